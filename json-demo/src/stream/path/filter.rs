//! The part of a route that lies above the whole values.

use super::depths::Depths;
use crate::pointer::Segment;
use crate::stream::shape::Route;

/// Tells at which depths the route enters a value with a given key or index.
pub(in crate::stream) struct Filter<'a> {
    /// The depth of the whole values.
    pub(super) depth: usize,
    /// The depths at which the route enters every value.
    pub(super) unconditional: Depths,
    /// The other depths, each with the segment that a value there has to match.
    segments: Vec<(usize, &'a Segment)>,
    /// The depth of the containers that hold the records, if there are such.
    pub(super) holders: Depths,
    /// Whether the route leads to one value of one document, so that a later duplicate key overrides.
    pub(super) is_lookup: bool,
}

impl<'a> Filter<'a> {
    pub fn new(Route { each, pointer }: Route<'a>, depth: usize) -> Self {
        let (mut unconditional, mut segments) = (Depths::only(0), Vec::new());
        for depth in 1..=depth {
            match each.unwrap_or(pointer).get(depth - 1) {
                Some(it) if each.is_none() || !it.is_wildcard() => segments.push((depth, it)),
                _ => unconditional |= Depths::only(depth),
            }
        }
        let holders = each.map_or(Depths::NONE, |it| Depths::only(it.len()));
        Self { depth, unconditional, segments, holders, is_lookup: each.is_none() && depth > 0 }
    }

    pub(super) fn entering_key(&self, key: &str) -> Depths {
        self.entering(|segment| segment.key == key)
    }

    pub(super) fn entering_index(&self, index: usize) -> Depths {
        self.entering(|segment| segment.index == Some(index))
    }

    fn entering(&self, matches: impl Fn(&Segment) -> bool) -> Depths {
        let mut depths = self.unconditional;
        for &(depth, _) in self.segments.iter().filter(|it| matches(it.1)) {
            depths |= Depths::only(depth);
        }
        depths
    }

    /// The one index that the route enters at a `depth` that is not unconditional.
    pub(super) fn index_at(&self, depth: usize) -> Option<usize> {
        self.segments.iter().find(|it| it.0 == depth)?.1.index
    }

    /// Whether the route passes over any value.
    pub(super) fn is_selective(&self) -> bool {
        !self.segments.is_empty()
    }
}
