//! A worker's side of a route: the results in a batch, grouped by the containers that were open before it.

use std::mem;
use std::ops::Range;

use super::depths::Depths;
use super::filter::Filter;
use crate::stream::Tally;
use crate::stream::batches::Formatter;
use crate::stream::grammars::{Container, Piece};

/// The results in consecutive pieces.
pub(in crate::stream) struct Excerpt<'a> {
    filter: &'a Filter<'a>,
    pub(super) text: Vec<u8>,
    /// The values of each container that began earlier and ends here, from the innermost out.
    pub(super) closed: Vec<Siblings>,
    /// The values of the container that is around all later pieces.
    pub(super) last: Siblings,
    /// The containers that begin here and have not ended, from the outermost in.
    pub(super) open: Vec<Opened>,
}

/// Consecutive values of a container whose depth, and whose place on the route, the worker does not know.
#[derive(Default)]
pub(super) struct Siblings {
    /// Their depth, once a whole value has told it.
    depth: Option<usize>,
    pub count: usize,
    /// The results of all together, and those of each if the filter is selective.
    pub all: Results,
    pub each: Vec<Results>,
    /// Whether the first value starts before any key does.
    pub starts_without_key: bool,
    /// The number of each value whose key a segment names, with the depths at which the route enters it.
    pub named: Vec<(usize, Depths)>,
    /// The depths at which the route enters the value of the last key.
    pub last_key: Option<Depths>,
}

/// What some siblings give if the route enters them.
#[derive(Clone, Default)]
pub(super) struct Results {
    pub text: Range<usize>,
    pub tally: Tally,
    /// The depths of the siblings at which the route reaches a container of records in them.
    pub reach_holder: Depths,
}

pub(super) struct Opened {
    pub container: Container,
    /// The depths of the last sibling at which the route leads from that sibling to this container.
    pub on_route: Depths,
    pub count: usize,
    /// The depths at which the route enters the value of the last key.
    pub last_key: Depths,
}

impl<'a> Excerpt<'a> {
    pub fn new(filter: &'a Filter<'a>) -> Self {
        let (text, closed, last, open) = Default::default();
        Self { filter, text, closed, last, open }
    }

    /// Steps to the next value. Gives the depths of the last sibling at which the route leads to the value.
    #[inline]
    fn enter(&mut self) -> Depths {
        let levels = self.open.len();
        let Some(parent) = self.open.last_mut() else {
            self.last.starts_without_key |= self.last.last_key.is_none();
            self.last.count += 1;
            if self.filter.is_selective() {
                let text = self.text.len()..self.text.len();
                self.last.each.push(Results { text, ..Results::default() });
            }
            return Depths::ALL;
        };
        let entering = match parent.container {
            Container::Array => self.filter.entering_index(parent.count),
            Container::Object => parent.last_key,
        };
        parent.count += 1;
        let on_route = parent.on_route & entering.above(levels);
        if self.filter.is_lookup {
            self.override_result(on_route);
        }
        on_route
    }

    /// Forgets the last sibling's result if the route enters a duplicate key on the way to that result.
    fn override_result(&mut self, on_route: Depths) {
        if let Some(results) = self.last.each.last_mut()
            && self.last.depth.is_some_and(|it| on_route.contains(it))
        {
            (results.text.end, results.tally) = (results.text.start, Tally::default());
        }
    }

    /// Steps to a whole value, with its results as `written`.
    #[inline]
    fn print(&mut self, written: &[u8], tally: Tally) {
        let depth = self.filter.depth - self.open.len();
        self.last.depth = Some(depth);
        if self.enter().contains(depth) {
            let start = self.text.len();
            self.text.extend_from_slice(written);
            self.last.all.text.end = self.text.len();
            self.last.all.tally.add(tally);
            if let Some(results) = self.last.each.last_mut() {
                let is_first = results.text.is_empty();
                results.text = if is_first { start } else { results.text.start }..self.text.len();
                results.tally.add(tally);
            }
        }
    }

    fn open(&mut self, container: Container) {
        let on_route = self.enter();
        let reach_holder = on_route & self.filter.holders.above(self.open.len());
        self.last.all.reach_holder |= reach_holder;
        self.last.each.last_mut().into_iter().for_each(|it| it.reach_holder |= reach_holder);
        self.open.push(Opened { container, on_route, count: 0, last_key: Depths::NONE });
    }

    fn key(&mut self, key: &str) {
        let entering = self.filter.entering_key(key);
        if let Some(parent) = self.open.last_mut() {
            parent.last_key = entering;
        } else {
            self.last.last_key = Some(entering);
            if entering != self.filter.unconditional {
                self.last.named.push((self.last.count, entering));
            }
        }
    }

    fn close(&mut self) {
        if self.open.pop().is_none() {
            self.closed.push(mem::take(&mut self.last));
            self.last.all.text = self.text.len()..self.text.len();
        }
    }
}

impl Formatter for Excerpt<'_> {
    #[inline]
    fn add(&mut self, piece: Piece<'_>, _index: u64) {
        match piece {
            Piece::Whole(written, tally) => self.print(&written, tally),
            Piece::Open(container) => self.open(container),
            Piece::Key(key) => self.key(&key),
            Piece::Scalar(_) => _ = self.enter(),
            Piece::Close(_) => self.close(),
        }
    }
}
