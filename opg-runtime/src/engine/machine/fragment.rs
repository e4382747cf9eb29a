//! What is left of a stretch of input once everything inside it is reduced.

use std::ops::Range;

use opg_tables::{List, Symbol};

use super::stack::Lexed;
use super::steps::Steps;

/// The residue of one chunk, or of several joined.
pub(crate) struct Fragment<V> {
    pub left: LeftContext,
    pub residue: Vec<Piece>,
    /// The values of the residue, the leftmost on top.
    pub values: V,
    /// For each piece that continues a left-recursive rule, the rightmost first: its steps.
    pub postponed: Vec<Vec<Steps<V>>>,
    /// The input was wrong or too deep here, or an action failed. Nothing else in the fragment
    /// then means anything, and only a parse in order can say what the error is.
    pub has_failed: bool,
    /// What a failed join did not use up. It is kept so that the caller's thread drops it.
    pub unread: Vec<Self>,
}

impl<V> Fragment<V> {
    /// The input up to a checkpoint.
    pub fn without_values(residue: Vec<Piece>) -> Self
    where
        V: Default,
    {
        let (values, postponed, unread) = Default::default();
        Self { left: LeftContext::Start, residue, values, postponed, has_failed: false, unread }
    }

    /// The same fragment in a text with `distance` more bytes before it, given a copy of its values.
    pub fn moved(&self, distance: usize, values: V) -> Self {
        let residue = self.residue.iter().map(|piece| piece.moved(distance)).collect();
        Self { residue, values, postponed: Vec::new(), unread: Vec::new(), ..*self }
    }
}

/// What is known about the input before a fragment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum LeftContext {
    Start,
    Unknown,
    /// A guess: it ends with an element of this list, which goes on.
    Assumed(List),
}

/// One symbol of a residue.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Piece {
    pub symbol: Symbol,
    /// If it is the later elements of a list: that list. `symbol` is then their first terminal.
    pub continues: Option<Symbol>,
    /// How deeply generated values nest in its value.
    pub nesting: u32,
    /// At most this many more handles than just before it were open inside it and the pieces
    /// that were frozen with it. Only the first of those has the number.
    pub rise: u32,
    /// The token before it, as in an [`Entry`](super::stack::Entry), and its end.
    pub lexed: Lexed,
    pub before: usize,
    pub start: usize,
    pub end: usize,
}

impl Piece {
    /// The same piece in a text with `distance` more bytes before it. Offsets wrap, since those
    /// of a reader's machine can lie before its window.
    pub fn moved(self, distance: usize) -> Self {
        let [before, start, end] =
            [self.before, self.start, self.end].map(|offset| offset.wrapping_add(distance));
        Self { before, start, end, ..self }
    }

    /// One in which nothing nests, and that continues no list.
    #[inline(always)]
    pub fn flat(symbol: Symbol, before: usize, Range { start, end }: Range<usize>) -> Self {
        let lexed = Lexed::default();
        Self { symbol, continues: None, nesting: 0, rise: 0, lexed, before, start, end }
    }
}
