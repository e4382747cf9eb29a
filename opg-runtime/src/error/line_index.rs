//! Turning offsets into positions, also when the text before a window is gone.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::excerpt::Excerpt;
use crate::text::{Content, Position};

/// An offset in the text in view, and its position.
type Place = (usize, Position);

/// No error has to count lines over more bytes than this, apart from those that none has passed.
const MILESTONE: usize = 16 << 10;

/// What is remembered of the input before the text in view.
#[derive(Debug, Clone)]
pub(crate) struct LineIndex {
    /// The offset and the position at which the text in view starts.
    origin: usize,
    start: Position,
    /// Whether the text just before that could have been part of an excerpt.
    is_cut: bool,
    /// Earlier places at which an error can still start. Each batch has a clone of the index.
    earlier: BTreeMap<usize, Arc<(Position, Excerpt)>>,
    /// The places that workers or earlier errors have counted up to, and the last at which one lay.
    milestones: RefCell<Vec<Place>>,
    latest: RefCell<Option<Place>>,
}

impl Default for LineIndex {
    fn default() -> Self {
        Self::starting_at(0, Position::START, BTreeMap::new())
    }
}

impl LineIndex {
    pub fn starting_at(
        origin: usize,
        start: Position,
        earlier: BTreeMap<usize, Arc<(Position, Excerpt)>>,
    ) -> Self {
        let (milestones, latest) = Default::default();
        Self { origin, start, is_cut: false, earlier, milestones, latest }
    }

    pub fn origin(&self) -> usize {
        self.origin
    }

    /// Whether `offset` is in view, with all that excerpts can show of the `margin` before it.
    pub fn shows(&self, offset: usize, margin: usize) -> bool {
        offset >= self.origin + if self.is_cut { margin } else { 0 }
    }

    /// Moves a span that an action chose to the nearest characters, and to none after `text`.
    pub(super) fn confine(&self, text: Content<'_>, span: Range<usize>) -> Range<usize> {
        let [start, end] = [span.start, span.end].map(|at| match at.checked_sub(self.origin) {
            Some(inside) => self.origin + text.boundary_from(inside),
            None => at,
        });
        start..end.max(start)
    }

    pub fn locate(&self, text: Content<'_>, span: Range<usize>) -> (Position, Excerpt) {
        if let Some((position, excerpt)) = self.earlier.get(&span.start).map(|it| &**it) {
            return (*position, excerpt.clone().with_length(span.len()));
        }
        let start = span.start.saturating_sub(self.origin);
        (self.position(text, start), Excerpt::new(text, start..start + span.len()))
    }

    /// The position of the byte at `offset` in the whole input.
    pub fn position_at(&self, text: Content<'_>, offset: usize) -> Position {
        match self.earlier.get(&offset) {
            Some(place) => place.0,
            None => self.position(text, offset.saturating_sub(self.origin)),
        }
    }

    /// Takes over a worker's count: `extent` is the position at the end of `block`, a part of the
    /// text in view, if that were a text of its own.
    pub fn learn(&self, text: Content<'_>, block: Range<usize>, extent: Position) {
        if self.milestones.borrow().last().is_none_or(|it| it.0 <= block.start) {
            let (at, position) = self.nearest(block.start);
            // As a rule it follows the last block, and then no byte of it need be fetched.
            let start =
                if at == block.start { position } else { position.after(text, at..block.start) };
            let end = extent.within(start);
            self.milestones.borrow_mut().push((block.end, end));
        }
    }

    /// The last place at or before `offset` that has been counted.
    fn nearest(&self, offset: usize) -> Place {
        let milestones = self.milestones.borrow();
        let milestone =
            milestones[..milestones.partition_point(|it| it.0 <= offset)].last().copied();
        let latest = self.latest.borrow().filter(|it| it.0 <= offset);
        milestone.max(latest).unwrap_or((0, self.start))
    }

    fn position(&self, text: Content<'_>, offset: usize) -> Position {
        let (mut at, mut position) = self.nearest(offset);
        let mut milestones = self.milestones.borrow_mut();
        while let next = text.boundary_from(milestones.last().map_or(0, |it| it.0) + MILESTONE)
            && (at..offset).contains(&next)
        {
            (at, position) = (next, position.after(text, at..next));
            milestones.push((at, position));
        }
        position = position.after(text, at..offset);
        // At the end of the text, a CR may yet prove to be half of a line end.
        if offset < text.len() {
            self.latest.replace_with(|latest| Some((offset, position)).max(*latest));
        }
        position
    }

    /// Prepares for the first `length` bytes of `text` to go. `open` are the offsets, in order,
    /// at which an error can still start.
    pub fn pass(&mut self, text: Content<'_>, length: usize, open: impl Iterator<Item = usize>) {
        let mut known = std::mem::take(&mut self.earlier);
        let advance = |from: Place, to: usize| {
            let (at, position) = self.nearest(to).max(from);
            (to, position.after(text, at..to))
        };
        let (mut place, mut start, mut earlier) = ((0, self.start), None, BTreeMap::new());
        for offset in open {
            if let Some(landmark) = known.remove(&offset) {
                earlier.insert(offset, landmark);
            } else if let Some(next) = offset.checked_sub(self.origin) {
                if length < next && start.is_none() {
                    place = advance(place, length);
                    start = Some(place);
                }
                place = advance(place, next);
                earlier
                    .entry(offset)
                    .or_insert_with(|| Arc::new((place.1, Excerpt::new(text, next..next))));
            }
        }
        let (_, start) = start.unwrap_or_else(|| advance(place, length));
        let later = self.milestones.take().into_iter().filter(|it| it.0 > length);
        let milestones = RefCell::new(later.map(|(at, it)| (at - length, it)).collect());
        *self = Self {
            is_cut: true,
            milestones,
            ..Self::starting_at(self.origin + length, start, earlier)
        };
    }

    /// Lets `bytes` go too, which need not be UTF-8. `next` is the byte after them.
    pub fn pass_raw(&mut self, bytes: &[u8], next: Option<u8>) {
        self.start = self.start.after_raw(bytes, next);
        (self.origin, self.is_cut) = (self.origin + bytes.len(), false);
    }
}
