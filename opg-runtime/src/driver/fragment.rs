//! What is left of a stretch of input once everything inside it is reduced.

use std::any::Any;
use std::ops::Range;
use std::sync::Mutex;

use crate::error::Located;
use crate::lexer::Lexeme;
use crate::tables::Symbol;

/// The residue of one chunk, or of several joined.
pub(crate) struct Fragment<V> {
    pub left: LeftContext,
    pub residue: Vec<Piece>,
    /// The values of the residue, the leftmost on top.
    pub values: V,
    /// At no point inside were more symbols than this open on top of the residue before it.
    pub height: usize,
    /// Why parsing stopped after the residue, if it did.
    pub failure: Option<Failure>,
}

/// What is known about the input before a fragment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum LeftContext {
    Start,
    Unknown,
}

/// One symbol of a residue.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Piece {
    pub symbol: Symbol,
    pub role: Role,
    /// How deeply generated values nest in its value.
    pub nesting: u32,
    /// The end of the token before it.
    pub before: usize,
    pub start: usize,
    pub end: usize,
}

impl Piece {
    /// The same piece in a text with `distance` more bytes before it.
    pub fn moved(self, distance: usize) -> Self {
        Self {
            before: self.before + distance,
            start: self.start + distance,
            end: self.end + distance,
            ..self
        }
    }

    #[inline(always)]
    pub fn of_token(symbol: Symbol, before: usize, lexeme: Lexeme) -> Self {
        Self { symbol, role: Role::Whole, nesting: 0, before, start: lexeme.start, end: lexeme.end }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Whole,
    /// Later elements of this list. The piece's own symbol is the terminal they begin with.
    Continuation(Symbol),
    /// The terminal at a failure. It has no value, but ends handles to its left.
    Lookahead,
}

pub(crate) enum Failure {
    /// The input is wrong or too deep, here or earlier. Only a replay can say where and why.
    Stuck,
    /// An action failed. This is the error unless the input is wrong before `timing`.
    Action { timing: Timing, cause: Cause },
}

/// When an action counts in a left-to-right parse.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Timing {
    /// At the token that ends at this offset.
    Token(usize),
    /// Once the token after this offset is known to be valid.
    Arm(usize),
}

impl Timing {
    pub fn offset(self) -> usize {
        match self {
            Self::Token(end) | Self::Arm(end) => end,
        }
    }
}

pub(crate) enum Cause {
    Rejected(Located),
    NestedTooDeeply {
        span: Range<usize>,
    },
    /// The lock only lets a fragment be shared between threads.
    Panicked(Mutex<Box<dyn Any + Send>>),
}
