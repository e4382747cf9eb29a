//! A batch's stretch of text, divided at the cuts, and where a chunk may start in each part.

use std::sync::OnceLock;

use super::guess;
use crate::grammar::Syntax;
use crate::lexer::{Cursor, Input};
use crate::utf8;

/// Cuts closer together than this share the work of finding token boundaries.
const SHORTEST_STRIDE: usize = 32;

pub(crate) struct Slots<'i, S> {
    pub syntax: S,
    pub input: Input<'i>,
    /// The start of the first slot, which is certain.
    pub entry: Cursor,
    pub count: usize,
    size: usize,
    /// A multiple of `size`.
    stride: usize,
    /// For each stride: token boundaries from about its start on, found when first needed.
    readings: Vec<OnceLock<Vec<Cursor>>>,
}

impl<'i, S: Syntax> Slots<'i, S> {
    /// At most `count` slots of `size` bytes.
    pub fn new(syntax: S, input: Input<'i>, entry: Cursor, size: usize, count: usize) -> Self {
        let length = input.text.len() - entry.offset;
        let size = size.min(length).max(1);
        let count = count.min(length.div_ceil(size)).max(1);
        let stride = SHORTEST_STRIDE.next_multiple_of(size);
        let strides = if count == 1 { 0 } else { (count * size).div_ceil(stride) };
        Self { syntax, input, entry, count, size, stride, readings: vec![OnceLock::new(); strides] }
    }

    /// The slot that `offset` lies in; `count` or more if it is past the batch.
    pub fn slot_of(&self, offset: usize) -> usize {
        let slot = (offset - self.entry.offset) / self.size;
        if self.holds_the_end() { slot.min(self.count - 1) } else { slot }
    }

    fn holds_the_end(&self) -> bool {
        self.cut(self.count) >= self.input.text.len()
    }

    fn cut(&self, slot: usize) -> usize {
        self.entry.offset + slot * self.size
    }

    /// Where the chunk of `slot` starts, if a token boundary is known or guessed in it.
    pub fn start(&self, slot: usize) -> Option<Cursor> {
        if slot == 0 {
            return Some(self.entry);
        }
        let stride = slot * self.size / self.stride;
        let reading = self.readings.get(stride)?.get_or_init(|| self.guess(stride));
        let inside = &reading[reading.partition_point(|it| it.offset < self.cut(slot))..];
        // Readings that differ at first tend to agree later, so a late boundary is safer.
        let early = inside.partition_point(|it| it.offset < self.cut(slot) + self.size / 2);
        let start = inside.get(early.saturating_sub(1)).copied();
        start.filter(|start| slot < self.count && self.slot_of(start.offset) == slot)
    }

    /// The chunk of `slot` ends with the first token that reaches this offset.
    pub fn stop(&self, slot: usize) -> usize {
        if slot + 1 == self.count && self.holds_the_end() {
            return usize::MAX;
        }
        self.start(slot + 1).map_or(self.cut(slot + 1), |start| start.offset)
    }

    fn guess(&self, stride: usize) -> Vec<Cursor> {
        match stride {
            0 => self.reading_from(self.entry),
            _ => guess::best_reading(
                self.syntax.tables(),
                self.input,
                self.stride_start(stride),
                self.stride,
            ),
        }
    }

    fn reading_from(&self, start: Cursor) -> Vec<Cursor> {
        let view = self.input.up_to(start.offset + 2 * SHORTEST_STRIDE);
        guess::read_on(self.syntax.tables(), view, Some(start), start, &[]).unwrap_or_default()
    }

    pub fn stride_count(&self) -> usize {
        self.readings.len()
    }

    pub fn stride_start(&self, stride: usize) -> usize {
        utf8::boundary_from(self.input.text, self.entry.offset + stride * self.stride)
    }

    /// Replaces guessing in `stride` with its true first boundary, if it has one.
    pub fn set_exact(&mut self, stride: usize, start: Option<Cursor>) {
        self.readings[stride] =
            start.map(|start| self.reading_from(start)).unwrap_or_default().into();
    }
}
