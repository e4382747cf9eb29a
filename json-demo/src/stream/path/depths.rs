//! Sets of depths, with which a worker follows a route from a depth that it does not know.

use std::ops::{BitAnd, BitOrAssign};

use crate::stream::grammars::DEEPEST;

/// A set of depths up to [`DEEPEST`]. A value's depth is the number of containers around it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Depths(u8);

const _: () = assert!(DEEPEST < u8::BITS as usize);

impl Depths {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(u8::MAX);

    pub fn only(depth: usize) -> Self {
        if depth <= DEEPEST { Self(1 << depth) } else { Self::NONE }
    }

    pub fn contains(self, depth: usize) -> bool {
        self & Self::only(depth) != Self::NONE
    }

    /// The depths of the ancestor that lies `levels` above a value at these depths.
    pub fn above(self, levels: usize) -> Self {
        Self(self.0 >> levels)
    }
}

impl BitAnd for Depths {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOrAssign for Depths {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}
