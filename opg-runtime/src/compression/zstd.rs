//! zstd (RFC 8878). A unit is a run of frames, and its start is guessed by a frame's magic number.

use memchr::memmem;
use zstd::zstd_safe::zstd_sys::ZSTD_ErrorCode;
use zstd::zstd_safe::{self, DCtx, DParameter, ErrorCode, FrameHeaderStatus, InBuffer, OutBuffer};

use super::Format;
use super::codec::{
    Boundary, Codec, Container, DecodeError, Decoder, Sequence, Step, UnitEnd, UnitStart, View,
};

const MAGIC: [u8; 4] = [0x28, 0xB5, 0x2F, 0xFD];
/// As `zstd --long=31` writes, which dumps often use. Only such a file takes that much memory.
const LARGEST_WINDOW_LOG: u32 = if usize::BITS < 64 { 30 } else { 31 };

pub(super) const CODEC: Codec = Codec {
    format: Format::Zstd,
    make_decoder: Frames::boxed,
    has_runs: true,
    // `pzstd` writes frames of 8 MiB by default, and of 32 MiB at level 19.
    most_held_bytes: 32 << 20,
};

pub(super) fn container() -> Box<dyn Container> {
    let find_start = |bytes: &[u8]| memmem::find(bytes, &MAGIC);
    Box::new(Sequence { boundary: Boundary::new(Format::Zstd, 0), find_start })
}

/// The size in the window descriptor of the frame that `bytes` start with, or 0. libzstd does not tell
/// it for a frame whose window it refuses.
fn stated_window(bytes: &[u8]) -> u64 {
    let Some(&descriptor) = bytes.get(MAGIC.len() + 1) else { return 0 };
    (8 + u64::from(descriptor & 7)) << (7 + (descriptor >> 3))
}

struct Frames {
    context: DCtx<'static>,
    at: u64,
    stop: u64,
    state: State,
    /// The end of the header or the block that libzstd is being given, and whether a block follows that.
    part_end: u64,
    has_more_blocks: bool,
    /// The size of the current frame's window.
    window: u64,
}

/// A call of libzstd that fails does not say what it has written. So no call both reads and writes.
#[derive(Clone, Copy, PartialEq)]
enum State {
    BeforeFrame,
    Reading,
    Writing,
}

impl Frames {
    fn boxed(start: UnitStart, stop: u64) -> Box<dyn Decoder> {
        let mut context = DCtx::create();
        let limit = context.set_parameter(DParameter::WindowLogMax(LARGEST_WINDOW_LOG));
        limit.expect("libzstd allows this window");
        let (at, state) = (start.bit.byte(), State::BeforeFrame);
        Box::new(Self { context, at, stop, state, part_end: at, has_more_blocks: false, window: 0 })
    }

    /// What libzstd is given next, if that is in view. Blocks go in whole: otherwise the text that a
    /// damaged block gives would depend on where the reads have cut the block.
    fn next_part<'a>(&mut self, view: View<'a>) -> Option<&'a [u8]> {
        let input = view.at(self.at);
        if self.at == self.part_end && self.has_more_blocks {
            let &[low, middle, high] = input.first_chunk()?;
            let header = u32::from_le_bytes([low, middle, high, 0]);
            let is_one_byte_repeated = header >> 1 & 3 == 1;
            self.part_end += 3 + if is_one_byte_repeated { 1 } else { u64::from(header >> 3) };
            self.has_more_blocks = header & 1 == 0;
        }
        let part = match self.part_end.saturating_sub(self.at) {
            // A checksum, or the contents of a frame that is skipped.
            0 => input,
            length => input.get(..length as usize).or(view.is_last.then_some(input))?,
        };
        (!part.is_empty()).then_some(part)
    }

    fn damage(&self, code: ErrorCode) -> DecodeError {
        let causes = [
            ZSTD_ErrorCode::ZSTD_error_memory_allocation,
            ZSTD_ErrorCode::ZSTD_error_frameParameter_windowTooLarge,
        ];
        if self.window > 0 && causes.into_iter().any(|it| zstd_safe::is_error_kind(code, it)) {
            return DecodeError::NoMemory(Some(self.window));
        }
        DecodeError::corrupt(zstd_safe::get_error_name(code))
    }
}

impl Decoder for Frames {
    fn decode(&mut self, view: View<'_>, output: &mut Vec<u8>) -> Result<Step, DecodeError> {
        let (input, length) = (view.at(self.at), output.len());
        let result = match self.state {
            State::BeforeFrame => {
                self.window = stated_window(input);
                let header = zstd_safe::get_frame_header(input).map_err(|it| self.damage(it))?;
                let FrameHeaderStatus::Complete(header) = header else {
                    return Ok(Step::NeedsInput);
                };
                self.has_more_blocks = input.starts_with(&MAGIC);
                self.part_end =
                    self.at + if self.has_more_blocks { header.headerSize.into() } else { 0 };
                (self.window, self.state) = (header.windowSize, State::Reading);
                return Ok(Step::GoesOn);
            }
            State::Reading => {
                let Some(input) = self.next_part(view) else { return Ok(Step::NeedsInput) };
                let (mut input, no_room): (_, &mut [u8]) = (InBuffer::around(input), &mut []);
                let result =
                    self.context.decompress_stream(&mut OutBuffer::around(no_room), &mut input);
                (self.at, self.state) = (self.at + input.pos() as u64, State::Writing);
                result
            }
            State::Writing => {
                let mut room = OutBuffer::around_pos(output, length);
                let result = self.context.decompress_stream(&mut room, &mut InBuffer::around(&[]));
                if output.len() < output.capacity() {
                    self.state = State::Reading;
                }
                result
            }
        };
        if result.map_err(|it| self.damage(it))? > 0 {
            return Ok(Step::GoesOn);
        }
        self.state = State::BeforeFrame;
        let goes_on = self.at < self.stop && Format::Zstd.starts(view.at(self.at)) == Some(true);
        Ok(if goes_on { Step::GoesOn } else { Step::Ended(UnitEnd::at_byte(self.at)) })
    }

    fn position(&self) -> u64 {
        self.at
    }
}
