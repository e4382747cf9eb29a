//! The stack of symbols, and the two things that are done to it.

use super::fragment::Piece;
use crate::tables::{Cell, Move, Production, State, Symbol, Tables};

/// A symbol on the stack.
#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    /// The state after the symbol. Kept for terminals only, since only they lie below a handle.
    pub state: State,
    pub symbol: Symbol,
    /// How many handles are open. Kept for terminals only.
    pub depth: u32,
    pub nesting: u32,
    /// The end of the token before it.
    pub before: usize,
    pub start: usize,
}

/// What changes at every symbol.
#[derive(Debug, Clone, Copy)]
pub(super) struct Registers {
    pub top: usize,
    pub state: State,
    /// How many handles are known to be open.
    pub depth: u32,
    /// The end of the last token pushed.
    pub end: usize,
}

/// The action that ran last. It is noted beforehand, so that a panic can be given its place.
#[derive(Debug, Clone, Copy)]
pub(super) struct Checkpoint {
    pub top: usize,
    pub end: usize,
    pub running: Running,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Running {
    Token,
    Arm(Production),
    Append,
}

impl Registers {
    #[inline(always)]
    pub fn checkpoint(self, running: Running) -> Checkpoint {
        Checkpoint { top: self.top, end: self.end, running }
    }

    #[inline(always)]
    pub fn push(&mut self, tables: &Tables, entries: &mut [Entry], cell: Cell, piece: &Piece) {
        let (state, depth) = (cell.state(), self.depth + u32::from(cell.yields()));
        *self = Self { top: self.top + 1, state, depth, end: piece.end };
        let entry = &mut entries[self.top];
        (entry.state, entry.symbol, entry.depth) = (state, piece.symbol, depth);
        (entry.before, entry.start) = (piece.before, piece.start);
        if tables.tracks_nesting {
            entry.nesting = piece.nesting;
        }
    }

    /// How deeply generated values would nest after reducing the top `length` symbols.
    #[inline(always)]
    pub fn nesting(
        self,
        tables: &Tables,
        entries: &[Entry],
        production: Production,
        length: usize,
    ) -> u32 {
        if !tables.tracks_nesting {
            return 0;
        }
        let handle = &entries[self.top + 1 - length..=self.top];
        tables.nesting(production, handle.iter().fold(0, |deepest, it| it.nesting.max(deepest)))
    }

    /// Leaves one entry for the top `length` symbols. [`goto`](Self::goto) says what it is.
    #[inline(always)]
    pub fn merge(&mut self, tables: &Tables, entries: &mut [Entry], length: usize, nesting: u32) {
        self.top -= length - 1;
        if tables.tracks_nesting {
            entries[self.top].nesting = nesting;
        }
    }

    /// Makes the top entry the nonterminal `head`, or gives the production whose handle it ends.
    #[inline(always)]
    pub fn goto(
        &mut self,
        tables: &Tables,
        entries: &mut [Entry],
        head: Symbol,
    ) -> Option<Production> {
        let [.., below, top] = &mut entries[..=self.top] else {
            unreachable!("a handle has a base")
        };
        let cell = tables.cell(below.state, head);
        if cell.is(Move::Close) {
            return Some(cell.production());
        }
        (self.state, self.depth, top.symbol) = (cell.state(), below.depth, head);
        None
    }
}
