//! gzip (RFC 1952), BGZF among it. A unit is a run of members, and its start is guessed by a member's header.

use flate2::{Decompress, FlushDecompress, Status};
use memchr::memmem;

use super::Format;
use super::codec::{
    Boundary, Codec, Container, DecodeError, Decoder, Sequence, Step, UnitEnd, View,
};

/// The magic number, and deflate as the method.
const MEMBER_START: [u8; 3] = [0x1F, 0x8B, 8];
const RESERVED_FLAGS: u8 = 0xE0;
const WINDOW_BITS: u8 = 15;

pub(super) const CODEC: Codec = Codec {
    format: Format::Gzip,
    make_decoder: |start, stop| {
        Box::new(Members { inflate: Decompress::new_gzip(WINDOW_BITS), at: start.bit.byte(), stop })
    },
    has_runs: true,
    most_held_bytes: 8 << 20,
};

pub(super) fn container() -> Box<dyn Container> {
    let find_start = |bytes: &[u8]| {
        let has_known_flags = |at: &usize| {
            bytes.get(at + MEMBER_START.len()).is_some_and(|it| it & RESERVED_FLAGS == 0)
        };
        memmem::find_iter(bytes, &MEMBER_START).find(has_known_flags)
    };
    Box::new(Sequence { boundary: Boundary::new(Format::Gzip, 0), find_start })
}

struct Members {
    inflate: Decompress,
    at: u64,
    stop: u64,
}

impl Decoder for Members {
    fn decode(&mut self, view: View<'_>, output: &mut Vec<u8>) -> Result<Step, DecodeError> {
        let totals = |inflate: &Decompress| (inflate.total_in(), inflate.total_out());
        let before = totals(&self.inflate);
        let status = self.inflate.decompress_vec(view.at(self.at), output, FlushDecompress::None);
        self.at += self.inflate.total_in() - before.0;
        let status =
            status.map_err(|it| DecodeError::corrupt(it.message().unwrap_or("invalid data")))?;
        if status != Status::StreamEnd {
            return Ok(if totals(&self.inflate) == before {
                Step::NeedsInput
            } else {
                Step::GoesOn
            });
        }
        if self.at >= self.stop || Format::Gzip.starts(view.at(self.at)) != Some(true) {
            return Ok(Step::Ended(UnitEnd::at_byte(self.at)));
        }
        self.inflate = Decompress::new_gzip(WINDOW_BITS);
        Ok(Step::GoesOn)
    }

    fn position(&self) -> u64 {
        self.at
    }
}
