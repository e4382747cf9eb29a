//! A stretch of text, divided at the cuts, and where a chunk may start in each part.

use std::sync::OnceLock;

use crate::lex::{Cursor, Syntax, guess};
use crate::text::Text;

/// Cuts closer together than this share the work of finding token boundaries.
const SHORTEST_STRIDE: usize = 32;

/// How far a chunk with a guessed start may look past its end to finish its last token.
pub(crate) const LOOKAHEAD: usize = 256;

/// Where the cuts lie.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Grid {
    first: usize,
    pub size: usize,
    pub count: usize,
}

impl Grid {
    pub fn start_of(self, slot: usize) -> usize {
        self.first + slot * self.size
    }

    /// The last slot takes all the rest of the text.
    pub fn end_of(self, slot: usize) -> usize {
        if slot + 1 == self.count { usize::MAX } else { self.start_of(slot + 1) }
    }
}

pub(crate) struct Slots<'i, S> {
    pub syntax: S,
    pub text: Text<'i>,
    /// The start of the first slot, if that is certain.
    pub entry: Option<Cursor>,
    pub grid: Grid,
    /// Whether all starts are certain.
    pub is_exact: bool,
    /// A multiple of a slot's size.
    stride: usize,
    /// For each stride: token boundaries from about its start on, found when first needed.
    readings: Vec<OnceLock<Vec<Cursor>>>,
}

impl<'i, S: Syntax> Slots<'i, S> {
    /// Slots of `size` bytes from `entry`, or else from the start of `text`, to its end.
    pub fn new(syntax: S, text: Text<'i>, entry: Option<Cursor>, size: usize) -> Self {
        let first = entry.map_or(0, |it| it.offset);
        let length = text.len() - first;
        let size = size.min(length).max(1);
        let count = length.div_ceil(size).max(1);
        let grid = Grid { first, size, count };
        let stride = SHORTEST_STRIDE.next_multiple_of(size);
        let strides = (count * size).div_ceil(stride);
        Self {
            syntax,
            text,
            entry,
            grid,
            is_exact: false,
            stride,
            readings: vec![OnceLock::new(); strides],
        }
    }

    /// Where the chunk of `slot` starts, if a token boundary is known or guessed in it.
    pub fn start(&self, slot: usize) -> Option<Cursor> {
        if slot == 0 && self.entry.is_some() {
            return self.entry;
        }
        let (grid, stride) = (self.grid, slot * self.grid.size / self.stride);
        let reading = self.readings.get(stride)?.get_or_init(|| self.guess(stride));
        let inside = &reading[reading.partition_point(|it| it.offset < grid.start_of(slot))..];
        // Readings that differ at first tend to agree later, so a late boundary is safer.
        let early = inside.partition_point(|it| it.offset < grid.start_of(slot) + grid.size / 2);
        let start = inside.get(early.saturating_sub(1)).copied();
        start.filter(|start| slot < grid.count && start.offset < grid.end_of(slot))
    }

    fn guess(&self, stride: usize) -> Vec<Cursor> {
        match self.entry {
            Some(entry) if stride == 0 => self.reading_from(entry),
            _ => guess::best_reading(
                self.syntax.tables(),
                self.text,
                self.stride_start(stride),
                self.stride,
            ),
        }
    }

    fn reading_from(&self, start: Cursor) -> Vec<Cursor> {
        let view = self.text.up_to(start.offset + 2 * SHORTEST_STRIDE);
        guess::read_on(self.syntax.tables(), view, Some(start), start, &[]).unwrap_or_default()
    }

    pub fn stride_count(&self) -> usize {
        self.readings.len()
    }

    pub fn stride_start(&self, stride: usize) -> usize {
        self.text.text.boundary_from(self.grid.first + stride * self.stride)
    }

    /// Replaces guessing in `stride` with its true first boundary, if it has one.
    pub fn set_exact(&mut self, stride: usize, start: Option<Cursor>) {
        self.readings[stride] =
            start.map(|start| self.reading_from(start)).unwrap_or_default().into();
    }
}
