//! xz. A unit is a block, and its start is guessed by a header with sizes, as `xz -T` writes them.
//!
//! liblzma decodes each block as the first of a stream of its own. The block's end is found from the
//! headers of its LZMA2 chunks. The stream's index and footer follow from its blocks, and are compared.

use liblzma::stream::{Action, Error, Stream};

use super::Format;
use super::codec::{
    Bit, Boundary, Codec, Container, DecodeError, Decoder, Next, Step, UnitEnd, UnitStart, View,
};

const STREAM_HEADER_BYTES: usize = 12;
/// The bits of a block's flags that say that it has both sizes, and those that count its further filters.
const HAS_SIZES: u8 = 0xC0;
const MORE_FILTERS: u8 = 0x03;
/// With both sizes and the usual filters, a block's header is no longer.
const LONGEST_GUESSED_HEADER_BYTES: usize = 32;

pub(super) const CODEC: Codec = Codec {
    format: Format::Xz,
    make_decoder: Block::boxed,
    has_runs: false,
    // `xz -T` writes blocks of 24 MiB by default, and of 48 MiB at level 7.
    most_held_bytes: 48 << 20,
};

pub(super) fn container() -> Box<dyn Container> {
    Box::new(Streams { boundary: Boundary::new(Format::Xz, 0), open: None })
}

fn crc32(bytes: &[u8]) -> [u8; 4] {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum().to_le_bytes()
}

fn stream_header(check: u8) -> Vec<u8> {
    [&b"\xFD7zXZ\0"[..], &[0, check], &crc32(&[0, check])].concat()
}

/// The length of the header of a block, from its first byte.
fn header_length(first: u8) -> usize {
    4 * (usize::from(first) + 1)
}

fn push_varint(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

struct Streams {
    /// Its offset is also the place inside an open stream.
    boundary: Boundary,
    open: Option<OpenStream>,
}

struct OpenStream {
    check: u8,
    blocks: u64,
    /// The index's entries for those blocks.
    records: Vec<u8>,
}

impl OpenStream {
    /// The index and the footer with which the stream must end. The format allows only one spelling.
    fn trailer(&self) -> Vec<u8> {
        let mut index = vec![0];
        push_varint(&mut index, self.blocks);
        index.extend(&self.records);
        index.resize(index.len().next_multiple_of(4), 0);
        let fields = [&(index.len() as u32 / 4).to_le_bytes()[..], &[0, self.check]].concat();
        [&index[..], &crc32(&index), &crc32(&fields), &fields, b"YZ"].concat()
    }
}

impl Container for Streams {
    fn next_unit(&mut self, view: View<'_>) -> Result<Next, DecodeError> {
        loop {
            let Some(stream) = &self.open else {
                let next = self.boundary.next_stream(view)?;
                let Next::Unit(_) = next else { return Ok(next) };
                let Some(header) = view.at(self.boundary.offset).get(..STREAM_HEADER_BYTES) else {
                    return Ok(Next::NeedsInput);
                };
                let check = header[7] & 0x0F;
                if header != stream_header(check) {
                    return Err(DecodeError::corrupt("the header of a stream is invalid"));
                }
                self.boundary.offset += STREAM_HEADER_BYTES as u64;
                self.open = Some(OpenStream { check, blocks: 0, records: Vec::new() });
                continue;
            };
            let (offset, check) = (self.boundary.offset, stream.check);
            let (rest, trailer) = match view.at(offset) {
                [] => return Ok(Next::NeedsInput),
                rest @ [0, ..] => (rest, stream.trailer()),
                _ => return Ok(Next::Unit(UnitStart { bit: Bit::of_byte(offset), check })),
            };
            if rest.iter().zip(&trailer).any(|(found, expected)| found != expected) {
                return Err(DecodeError::corrupt("the index or the footer of a stream is invalid"));
            }
            if rest.len() < trailer.len() {
                return Ok(Next::NeedsInput);
            }
            (self.boundary, self.open) =
                (Boundary::new(Format::Xz, offset + trailer.len() as u64), None);
        }
    }

    fn pass_unit(&mut self, end: UnitEnd, length: u64) {
        self.boundary.offset = end.bit.byte();
        if let Some(OpenStream { blocks, records, .. }) = &mut self.open {
            *blocks += 1;
            push_varint(records, end.trailer_entry);
            push_varint(records, length);
        }
    }

    fn position(&self) -> u64 {
        self.boundary.offset
    }

    fn guess(&self, view: View<'_>, from: u64) -> Option<UnitStart> {
        // Every part of the format has a multiple of four bytes.
        let from = from.next_multiple_of(4);
        let bytes = view.at(from);
        let is_header = |&(index, &[first, flags, ..]): &(usize, &[u8; 4])| {
            flags & !MORE_FILTERS == HAS_SIZES
                && header_length(first) <= LONGEST_GUESSED_HEADER_BYTES
                && (bytes[4 * index..]
                    .get(..header_length(first))
                    .and_then(<[u8]>::split_last_chunk))
                .is_some_and(|(fields, checksum)| crc32(fields) == *checksum)
        };
        let (index, _) = bytes.as_chunks().0.iter().enumerate().find(is_header)?;
        let check = self.open.as_ref().map_or(0, |it| it.check);
        Some(UnitStart { bit: Bit::of_byte(from + 4 * index as u64), check })
    }
}

struct Block {
    lzma: Result<Stream, Error>,
    start: u64,
    check: u8,
    at: u64,
    /// The end of the part that liblzma is being given: the header, a chunk, or the padding and checksum.
    part_end: u64,
    /// How many bytes the chunks so far say that they hold, unless a filter keeps some back.
    stated_length: Option<u64>,
    /// What the index has for its size, once the last chunk is known.
    unpadded_size: Option<u64>,
}

impl Block {
    fn boxed(UnitStart { bit, check }: UnitStart, _: u64) -> Box<dyn Decoder> {
        let lzma = Stream::new_stream_decoder(u64::MAX, 0).and_then(|mut lzma| {
            lzma.process(&stream_header(check), &mut [], Action::Run).map(|_| lzma)
        });
        let (start, stated_length, unpadded_size) = (bit.byte(), None, None);
        Box::new(Self {
            lzma,
            start,
            check,
            at: start,
            part_end: start,
            stated_length,
            unpadded_size,
        })
    }

    /// Finds the end of the part that `bytes` start with. Says whether they were enough for that.
    fn measure_part(&mut self, bytes: &[u8]) -> Result<bool, DecodeError> {
        let size = |high: u8, low: u8| u64::from(u16::from_be_bytes([high, low])) + 1;
        let (length, held) = match *bytes {
            [first, flags, ..] if self.at == self.start => {
                self.stated_length = (flags & MORE_FILTERS == 0).then_some(0);
                (header_length(first) as u64, 0)
            }
            _ if self.at == self.start => return Ok(false),
            // The end of the chunks.
            [0, ..] => {
                let before_padding = self.at + 1 - self.start;
                let checksum = if self.check == 0 { 0 } else { 4 << ((self.check - 1) / 3) };
                self.unpadded_size = Some(before_padding + checksum);
                (1 + before_padding.next_multiple_of(4) - before_padding + checksum, 0)
            }
            // A stored chunk, and a compressed one, which from 0xC0 on has a byte of properties.
            [1 | 2, high, low, ..] => (3 + size(high, low), size(high, low)),
            [control @ 0x80..=0xFF, held_high, held_low, high, low, ..] => (
                5 + u64::from(control >= 0xC0) + size(high, low),
                (u64::from(control & 0x1F) << 16) + size(held_high, held_low),
            ),
            [3..0x80, ..] => return Err(damage(Error::Data)),
            _ => return Ok(false),
        };
        self.part_end += length;
        self.stated_length = self.stated_length.map(|it| it + held);
        Ok(true)
    }
}

fn damage(error: Error) -> DecodeError {
    match error {
        Error::Mem => DecodeError::NoMemory(None),
        Error::Options => DecodeError::corrupt("a block has options that liblzma does not know"),
        _ => DecodeError::corrupt("a block is invalid, or its checksum is wrong"),
    }
}

impl Decoder for Block {
    fn decode(&mut self, view: View<'_>, output: &mut Vec<u8>) -> Result<Step, DecodeError> {
        let lzma = self.lzma.as_mut().map_err(|it| damage(*it))?;
        let (input, before) = (view.at(self.at), (lzma.total_in(), lzma.total_out()));
        let part = &input[..input.len().min((self.part_end - self.at) as usize)];
        lzma.process_vec(part, output, Action::Run).map_err(damage)?;
        self.at += lzma.total_in() - before.0;
        if (lzma.total_in(), lzma.total_out()) != before {
            return Ok(Step::GoesOn);
        }
        if self.at < self.part_end {
            return Ok(Step::NeedsInput);
        }
        // liblzma would read on past a damaged chunk, for as long as it has input and room.
        if self.stated_length.is_some_and(|it| it != lzma.total_out()) {
            return Err(damage(Error::Data));
        }
        if let Some(trailer_entry) = self.unpadded_size {
            return Ok(Step::Ended(UnitEnd { bit: Bit::of_byte(self.at), trailer_entry }));
        }
        Ok(if self.measure_part(input)? { Step::GoesOn } else { Step::NeedsInput })
    }

    fn position(&self) -> u64 {
        self.at
    }
}
