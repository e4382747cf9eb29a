//! The positions at which blocks of a text end, from counts that threads make in any order.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Position;

/// An offset in the text in view, and its position.
pub(crate) type Place = (usize, Position);

#[derive(Default)]
pub(super) struct Milestones {
    /// Counted from the start of the text.
    placed: Vec<Place>,
    /// The blocks after one that is still being counted, by their starts, and counted from there.
    waiting: BTreeMap<usize, Place>,
}

impl Milestones {
    /// `extent` is the position at the end of `block`, if that were a text of its own.
    pub fn add(&mut self, block: Range<usize>, extent: Position) {
        self.waiting.insert(block.start, (block.end, extent));
        while let (at, position) = self.placed.last().copied().unwrap_or((0, Position::START))
            && let Some((end, extent)) = self.waiting.remove(&at)
        {
            self.placed.push((end, extent.within(position)));
        }
    }

    /// Those after the offset `passed`, up to `last`.
    pub fn between(&self, passed: usize, last: usize) -> &[Place] {
        let later = &self.placed[self.placed.partition_point(|it| it.0 <= passed)..];
        &later[..later.partition_point(|it| it.0 <= last)]
    }
}
