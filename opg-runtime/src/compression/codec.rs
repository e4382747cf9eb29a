//! What each compression format implements, and what they share.
//!
//! Neither what a decoder gives nor its error may depend on how much of the input is in view at a time.

use std::io;

use super::Format;
use crate::system::StreamFault;

/// A message shows so many of the bytes that follow the last stream.
const SHOWN_TRAILING_BYTES: usize = 16;

/// A stretch of the compressed data.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub bytes: &'a [u8],
    /// The offset of its first byte in the whole input.
    pub origin: u64,
    /// Whether the input ends with it.
    pub is_last: bool,
}

impl<'a> View<'a> {
    pub fn end(self) -> u64 {
        self.origin + self.bytes.len() as u64
    }

    /// Its bytes from `offset` in the whole input on.
    pub fn at(self, offset: u64) -> &'a [u8] {
        &self.bytes[(offset.min(self.end()) - self.origin) as usize..]
    }
}

/// A place in the compressed data, in bits, since a block of bzip2 can start at any.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Bit(pub u64);

impl Bit {
    pub fn of_byte(offset: u64) -> Self {
        Self(8 * offset)
    }

    /// The offset of the byte that it lies in.
    pub fn byte(self) -> u64 {
        self.0 / 8
    }
}

/// All that a decoder is told of its unit's place. A guess is right if it equals the true start.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct UnitStart {
    pub bit: Bit,
    /// For xz, the kind of checksum that the stream's header names.
    pub check: u8,
}

impl UnitStart {
    pub fn at_byte(offset: u64) -> Self {
        Self { bit: Bit::of_byte(offset), check: 0 }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct UnitEnd {
    pub bit: Bit,
    /// What the end of the stream says of the unit: a checksum for bzip2, and a size for xz.
    pub trailer_entry: u64,
}

impl UnitEnd {
    pub fn at_byte(offset: u64) -> Self {
        Self { bit: Bit::of_byte(offset), trailer_entry: 0 }
    }
}

/// How far a call of a [`Decoder`] has come.
#[derive(Debug, Clone, Copy)]
pub(super) enum Step {
    GoesOn,
    NeedsInput,
    Ended(UnitEnd),
}

/// What comes next in the data.
pub(super) enum Next {
    Unit(UnitStart),
    NeedsInput,
    End,
}

/// Decodes one unit, as its bytes come into view.
pub(super) trait Decoder: Send {
    /// Adds to `output`, which has room, and does not grow it. What it adds before an error counts.
    fn decode(&mut self, view: View<'_>, output: &mut Vec<u8>) -> Result<Step, DecodeError>;

    /// The first byte that it still needs.
    fn position(&self) -> u64;
}

/// Makes the decoder of a unit. A run of members or frames ends with the first to reach `stop`.
pub(super) type MakeDecoder = fn(start: UnitStart, stop: u64) -> Box<dyn Decoder>;

/// What is fixed for a format.
pub(super) struct Codec {
    pub format: Format,
    pub make_decoder: MakeDecoder,
    /// Whether a unit is a run, which can take in as many members or frames as suits.
    pub has_runs: bool,
    /// A unit that is decoded ahead is suspended after so many bytes, however far it expands.
    pub most_held_bytes: usize,
}

/// Reads and checks the headers and trailers between units, in order.
pub(super) trait Container: Send {
    fn next_unit(&mut self, view: View<'_>) -> Result<Next, DecodeError>;

    /// Moves past the unit that `next_unit` gave, which has decoded to `length` bytes.
    fn pass_unit(&mut self, end: UnitEnd, length: u64);

    /// The first byte that it still needs.
    fn position(&self) -> u64;

    /// The first place from the byte `from` on that looks like the start of a unit.
    fn guess(&self, view: View<'_>, from: u64) -> Option<UnitStart>;
}

/// Why the data cannot be decoded any further.
#[derive(Debug, Clone)]
pub(super) enum DecodeError {
    CutShort,
    Corrupt(String),
    /// The offset and the first of the bytes that follow a complete stream and start no other.
    Trailing(u64, Vec<u8>),
    /// The same for the last bytes of the input, if they could be the start of a stream.
    CutShortOrTrailing(u64, Vec<u8>),
    /// With the bytes that were needed, if the codec tells.
    NoMemory(Option<u64>),
}

impl DecodeError {
    pub fn corrupt(reason: impl ToString) -> Self {
        Self::Corrupt(reason.to_string())
    }

    pub fn to_error(&self, format: Format) -> io::Error {
        use io::ErrorKind::{InvalidData, OutOfMemory, UnexpectedEof};
        let (kind, predicate) = match self {
            Self::CutShort => (UnexpectedEof, "is cut short".to_owned()),
            Self::Corrupt(reason) => (InvalidData, format!("is damaged: {reason}")),
            Self::Trailing(offset, bytes) => {
                let shown = bytes.escape_ascii();
                (
                    InvalidData,
                    format!(
                        "is complete, but trailing bytes follow at offset {offset}: \"{shown}\""
                    ),
                )
            }
            Self::CutShortOrTrailing(offset, bytes) => {
                let shown = bytes.escape_ascii();
                (
                    UnexpectedEof,
                    format!("is cut short, or has trailing bytes at offset {offset}: \"{shown}\""),
                )
            }
            Self::NoMemory(Some(bytes)) => {
                let mebibytes = bytes.div_ceil(1 << 20);
                (
                    OutOfMemory,
                    format!(
                        "needs {mebibytes} MiB of memory for its window, which is not available"
                    ),
                )
            }
            Self::NoMemory(None) => (OutOfMemory, "needs more memory than is available".to_owned()),
        };
        let message = format!("the {} data {predicate}", format.name());
        match self {
            Self::CutShort | Self::CutShortOrTrailing(..) => {
                io::Error::new(kind, StreamFault::CutShort(message))
            }
            Self::Trailing(..) => io::Error::new(kind, StreamFault::Trailing(message)),
            Self::Corrupt(_) | Self::NoMemory(_) => io::Error::new(kind, message),
        }
    }
}

/// The place before a stream or after one, where the format's own tool may accept zero bytes.
pub(super) struct Boundary {
    format: Format,
    pub offset: u64,
    zeros: u64,
}

impl Boundary {
    pub fn new(format: Format, offset: u64) -> Self {
        Self { format, offset, zeros: 0 }
    }

    /// Passes any padding. `Next::Unit` gives the start of the stream that follows.
    pub fn next_stream(&mut self, view: View<'_>) -> Result<Next, DecodeError> {
        if self.format != Format::Zstd {
            let zeros = view.at(self.offset).iter().take_while(|&&it| it == 0).count() as u64;
            (self.offset, self.zeros) = (self.offset + zeros, self.zeros + zeros);
        }
        // xz pads by fours, also between streams. gzip and bzip2 accept any zeros, but only at the end.
        let (may_end, may_go_on) = match self.format {
            Format::Xz => (self.zeros.is_multiple_of(4), self.zeros.is_multiple_of(4)),
            _ => (true, self.zeros == 0),
        };
        let rest = view.at(self.offset);
        match self.format.starts(rest) {
            _ if rest.is_empty() && !view.is_last => Ok(Next::NeedsInput),
            _ if rest.is_empty() && may_end => Ok(Next::End),
            _ if rest.is_empty() => {
                Err(DecodeError::corrupt("its padding is no multiple of four bytes"))
            }
            Some(true) if may_go_on => Ok(Next::Unit(UnitStart::at_byte(self.offset))),
            None if may_go_on && view.is_last => {
                Err(DecodeError::CutShortOrTrailing(self.offset, rest.to_vec()))
            }
            None if may_go_on => Ok(Next::NeedsInput),
            _ if rest.len() < SHOWN_TRAILING_BYTES && !view.is_last => Ok(Next::NeedsInput),
            _ => Err(DecodeError::Trailing(
                self.offset,
                rest[..rest.len().min(SHOWN_TRAILING_BYTES)].to_vec(),
            )),
        }
    }
}

/// The container of gzip and zstd, whose members and frames follow each other with nothing around them.
pub(super) struct Sequence {
    pub boundary: Boundary,
    /// The offset of the first likely member or frame in some bytes.
    pub find_start: fn(&[u8]) -> Option<usize>,
}

impl Container for Sequence {
    fn next_unit(&mut self, view: View<'_>) -> Result<Next, DecodeError> {
        self.boundary.next_stream(view)
    }

    fn pass_unit(&mut self, end: UnitEnd, _: u64) {
        self.boundary.offset = end.bit.byte();
    }

    fn position(&self) -> u64 {
        self.boundary.offset
    }

    fn guess(&self, view: View<'_>, from: u64) -> Option<UnitStart> {
        (self.find_start)(view.at(from)).map(|it| UnitStart::at_byte(from + it as u64))
    }
}
