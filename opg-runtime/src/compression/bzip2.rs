//! bzip2. A unit is a block, which starts with a 48-bit mark at any bit, and states no length.
//!
//! Its bits are shifted into a stream of their own for the `bzip2` crate. The mark can also occur inside
//! a block, so a block ends at the first mark by which the crate has begun to give its text.

use std::collections::VecDeque;

use bzip2::{Decompress, Status};

use super::Format;
use super::codec::{
    Bit, Boundary, Codec, Container, DecodeError, Decoder, Next, Step, UnitEnd, UnitStart, View,
};

const BLOCK_MARK: u64 = 0x3141_5926_5359;
const END_MARK: u64 = 0x1772_4538_5090;
const MARK_BITS: u64 = 48;
/// A checksum follows each mark.
const CHECKSUM_BITS: u64 = 32;
/// With the largest size of block, so that it fits every block.
const STREAM_HEADER: &[u8] = b"BZh9";

pub(super) const CODEC: Codec = Codec {
    format: Format::Bzip2,
    make_decoder: Block::boxed,
    has_runs: false,
    // A block has 900 kB, unless it has long runs of one byte.
    most_held_bytes: 4 << 20,
};

pub(super) fn container() -> Box<dyn Container> {
    Box::new(Streams::Between(Boundary::new(Format::Bzip2, 0)))
}

/// The `count` bits at `start`, if all are in view. They must be no more than 56.
fn bits(view: View<'_>, start: Bit, count: u64) -> Option<u64> {
    let length = (start.0 % 8 + count).div_ceil(8);
    let bytes = view.at(start.byte()).get(..length as usize)?;
    let word = bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
    Some(word >> (8 * length - start.0 % 8 - count) & ((1 << count) - 1))
}

/// The first of `marks` that starts at `from` or later.
fn find_mark(view: View<'_>, from: Bit, marks: &[u64]) -> Option<Bit> {
    // At any shift, the byte after a mark's first lies wholly in the mark.
    let mut can_be_second = [false; 256];
    for (mark, shift) in marks.iter().flat_map(|mark| (0..8).map(move |shift| (mark, shift))) {
        can_be_second[usize::from((mark >> (MARK_BITS - 16 + shift)) as u8)] = true;
    }
    let bytes = view.at(from.byte() + 1).iter().zip(from.byte()..);
    let firsts = bytes.filter(|it| can_be_second[usize::from(*it.0)]).map(|it| it.1);
    let mut starts = firsts.flat_map(|first| (8 * first..8 * first + 8).map(Bit));
    starts.find(|&it| it >= from && bits(view, it, MARK_BITS).is_some_and(|it| marks.contains(&it)))
}

enum Streams {
    Between(Boundary),
    /// Before a mark, with the combined checksum of the stream's blocks so far.
    Inside(Bit, u32),
}

impl Container for Streams {
    fn next_unit(&mut self, view: View<'_>) -> Result<Next, DecodeError> {
        loop {
            *self = match self {
                Self::Between(boundary) => match boundary.next_stream(view)? {
                    Next::Unit(it) => {
                        Self::Inside(Bit::of_byte(it.bit.byte() + STREAM_HEADER.len() as u64), 0)
                    }
                    other => return Ok(other),
                },
                &mut Self::Inside(bit, checksum) => {
                    let stated = bits(view, Bit(bit.0 + MARK_BITS), CHECKSUM_BITS);
                    match (bits(view, bit, MARK_BITS), stated) {
                        (_, None) => return Ok(Next::NeedsInput),
                        (Some(BLOCK_MARK), _) => {
                            return Ok(Next::Unit(UnitStart { bit, check: 0 }));
                        }
                        (Some(END_MARK), Some(it)) if it == u64::from(checksum) => {}
                        (Some(END_MARK), _) => {
                            return Err(DecodeError::corrupt("the checksum of a stream is wrong"));
                        }
                        _ => return Err(invalid_block()),
                    }
                    let end = (bit.0 + MARK_BITS + CHECKSUM_BITS).div_ceil(8);
                    Self::Between(Boundary::new(Format::Bzip2, end))
                }
            }
        }
    }

    fn pass_unit(&mut self, end: UnitEnd, _: u64) {
        if let Self::Inside(_, checksum) = *self {
            *self = Self::Inside(end.bit, checksum.rotate_left(1) ^ end.trailer_entry as u32);
        }
    }

    fn position(&self) -> u64 {
        match self {
            Self::Between(boundary) => boundary.offset,
            Self::Inside(bit, _) => bit.byte(),
        }
    }

    fn guess(&self, view: View<'_>, from: u64) -> Option<UnitStart> {
        find_mark(view, Bit::of_byte(from), &[BLOCK_MARK]).map(|bit| UnitStart { bit, check: 0 })
    }
}

fn invalid_block() -> DecodeError {
    DecodeError::corrupt("a block is invalid, or its checksum is wrong")
}

struct Block {
    decompress: Decompress,
    /// The checksum that the block states, once its header has been in view.
    checksum: Option<u64>,
    /// The shifted bytes that the crate has not taken, and where the next of them starts in the input.
    shifted: Vec<u8>,
    shifted_to: Bit,
    phase: Phase,
    /// The text that [`Self::complete`] has decoded, until there is room to give it.
    held: VecDeque<u8>,
}

#[derive(Clone, Copy)]
enum Phase {
    /// No mark before this place ends the block.
    Searching(Bit),
    /// The crate has been given all before this mark.
    AtMark(Bit),
    /// The crate has been given this mark too, and fails unless the block ends just before it.
    PastMark(Bit),
    /// The input has ended, and `shifted` has its last bits with zeros after them.
    Padded,
    /// `held` has the text of a block that those bits have completed.
    Completed,
}

impl Block {
    fn boxed(start: UnitStart, _: u64) -> Box<dyn Decoder> {
        Box::new(Self {
            decompress: Decompress::new(false),
            checksum: None,
            held: VecDeque::new(),
            shifted: STREAM_HEADER.to_vec(),
            shifted_to: start.bit,
            phase: Phase::Searching(Bit(start.bit.0 + MARK_BITS)),
        })
    }

    /// Shifts whole bytes until they reach `end`, or as many as are in view. Says whether there were any.
    fn shift_to(&mut self, view: View<'_>, end: Bit) -> bool {
        let (bytes, shift) = (view.at(self.shifted_to.byte()), self.shifted_to.0 % 8);
        let in_view = bytes.len().saturating_sub(usize::from(shift > 0));
        let count = (end.0.saturating_sub(self.shifted_to.0).div_ceil(8) as usize).min(in_view);
        let pair = |at: usize| u16::from_be_bytes([bytes[at], *bytes.get(at + 1).unwrap_or(&0)]);
        self.shifted.extend((0..count).map(|at| (pair(at) >> (8 - shift)) as u8));
        self.shifted_to.0 += 8 * count as u64;
        count > 0
    }

    /// Shifts all up to the first mark from `from` on, or else all that cannot be the start of one.
    fn search(&mut self, view: View<'_>, from: Bit) -> Step {
        if let Some(mark) = find_mark(view, from, &[BLOCK_MARK, END_MARK]) {
            self.shift_to(view, mark);
            self.phase = Phase::AtMark(mark);
            return Step::GoesOn;
        }
        let end = Bit::of_byte(view.end());
        let searched = Bit(end.0.saturating_sub(MARK_BITS)).max(from);
        self.phase = Phase::Searching(searched);
        if self.shift_to(view, if view.is_last { end } else { searched }) {
            return Step::GoesOn;
        }
        let (true, &[last]) = (view.is_last, view.at(self.shifted_to.byte())) else {
            return Step::NeedsInput;
        };
        self.shifted.push(last << (self.shifted_to.0 % 8));
        self.phase = Phase::Padded;
        Step::GoesOn
    }

    /// Decodes the padded bits. The zeros can pass for the end of a block that is cut short, so its text
    /// is held until the checksum has shown that it is whole.
    fn complete(&mut self) -> Result<(), DecodeError> {
        let mut text = Vec::new();
        while text.len() == text.capacity() {
            text.reserve(1 << 16);
            let last_bits = std::mem::take(&mut self.shifted);
            self.decompress
                .decompress_vec(&last_bits, &mut text)
                .map_err(|_| DecodeError::CutShort)?;
        }
        (self.held, self.phase) = (text.into(), Phase::Completed);
        Ok(())
    }
}

impl Decoder for Block {
    fn decode(&mut self, view: View<'_>, output: &mut Vec<u8>) -> Result<Step, DecodeError> {
        let own_checksum = || bits(view, Bit(self.shifted_to.0 + MARK_BITS), CHECKSUM_BITS);
        self.checksum = self.checksum.or_else(own_checksum);
        let Some(trailer_entry) = self.checksum else { return Ok(Step::NeedsInput) };

        match self.phase {
            Phase::Padded => self.complete()?,
            Phase::Completed if self.held.is_empty() => return Ok(Step::NeedsInput),
            _ => {}
        }
        if let count @ 1.. = self.held.len().min(output.capacity() - output.len()) {
            output.extend(self.held.drain(..count));
            return Ok(Step::GoesOn);
        }

        let (taken_before, length) = (self.decompress.total_in(), output.len());
        match self.decompress.decompress_vec(&self.shifted, output) {
            Ok(Status::MemNeeded) => return Err(DecodeError::NoMemory(None)),
            Ok(Status::StreamEnd) | Err(_) => return Err(invalid_block()),
            Ok(_) => {}
        }
        let taken =
            self.shifted.drain(..(self.decompress.total_in() - taken_before) as usize).len();
        if taken > 0 || output.len() > length {
            return Ok(Step::GoesOn);
        }
        Ok(match self.phase {
            Phase::Searching(from) => self.search(view, from),
            Phase::AtMark(mark) if self.decompress.total_out() == 0 => {
                self.search(view, Bit(mark.0 + 1))
            }
            Phase::AtMark(mark) => {
                self.shift_to(view, Bit(mark.0 + MARK_BITS));
                self.phase = Phase::PastMark(mark);
                Step::GoesOn
            }
            Phase::PastMark(bit) => Step::Ended(UnitEnd { bit, trailer_entry }),
            Phase::Padded | Phase::Completed => Step::NeedsInput,
        })
    }

    fn position(&self) -> u64 {
        match self.phase {
            Phase::Searching(bit) | Phase::AtMark(bit) | Phase::PastMark(bit) => {
                bit.min(self.shifted_to).byte()
            }
            Phase::Padded | Phase::Completed => self.shifted_to.byte(),
        }
    }
}
