//! One unit on its way from compressed bytes to pieces of text, on whichever thread has it.

use std::collections::VecDeque;

use super::codec::{Codec, DecodeError, Decoder, Step, UnitStart, View};

/// The size of the largest segment, so that the pipeline seldom has to take a smaller one.
pub(super) const PIECE_BYTES: usize = 512 << 10;

/// A unit that is being decoded.
pub(super) struct Unit {
    /// `None` once the unit has ended, so that the thread which has used its memory frees that.
    decoder: Option<Box<dyn Decoder>>,
    /// The first byte that is still needed.
    pub position: u64,
    pub step: Result<Step, DecodeError>,
    /// What it has decoded and not yet given, and how many bytes it has decoded in all.
    pub pieces: VecDeque<Vec<u8>>,
    pub length: u64,
}

impl Unit {
    pub fn new(codec: &Codec, start: UnitStart, stop: u64) -> Self {
        let (decoder, position) = (Some((codec.make_decoder)(start, stop)), start.bit.byte());
        Self { decoder, position, step: Ok(Step::GoesOn), pieces: VecDeque::new(), length: 0 }
    }

    /// Decodes up to `count` more pieces.
    pub fn decode(&mut self, view: View<'_>, count: usize) {
        let Some(decoder) = &mut self.decoder else { return };
        self.step = Ok(Step::GoesOn);
        for _ in 0..count {
            let mut piece = Vec::with_capacity(PIECE_BYTES);
            while matches!(self.step, Ok(Step::GoesOn)) && piece.len() < piece.capacity() {
                self.step = decoder.decode(view, &mut piece);
            }
            if piece.len() < PIECE_BYTES / 2 {
                piece.shrink_to_fit();
            }
            self.length += piece.len() as u64;
            self.pieces.extend((!piece.is_empty()).then_some(piece));
            if !matches!(self.step, Ok(Step::GoesOn)) {
                break;
            }
        }
        self.position = decoder.position();
        self.decoder.take_if(|_| matches!(self.step, Ok(Step::Ended(_))));
    }
}
