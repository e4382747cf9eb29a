//! The symbols on the stack, and what a shift and a reduction do to them.

use super::fragment::Piece;
use crate::grammar::Actions;
use crate::tables::{Cell, Move, Production, State, Symbol, Tables};

/// A symbol on the stack.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Entry {
    /// The state after the symbol. Kept for terminals only, since only they lie below a handle.
    pub state: State,
    pub symbol: Symbol,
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
    /// The end of the last token pushed.
    pub end: usize,
}

/// The action that is running, so that its failure can be given its place.
#[derive(Debug, Clone, Copy)]
pub(super) enum Running {
    Token,
    Arm(Production),
    Append,
}

/// What follows a reduction.
pub(super) enum Goto {
    State(State),
    /// The new symbol ends the handle of this production.
    Reduce(Production),
}

impl Entry {
    #[inline(always)]
    pub fn shift(&mut self, tables: &Tables, cell: Cell, piece: &Piece) {
        (self.state, self.symbol) = (cell.state(), piece.symbol);
        (self.before, self.start) = (piece.before, piece.start);
        self.set_nesting(tables, piece.nesting);
    }

    #[inline(always)]
    pub fn set_nesting(&mut self, tables: &Tables, nesting: u32) {
        if tables.tracks_nesting {
            self.nesting = nesting;
        }
    }

    /// Makes the first entry of a reduced handle the nonterminal `head`.
    #[inline(always)]
    pub(super) fn goto(&mut self, tables: &Tables, below: State, head: Symbol) -> Goto {
        let cell = tables.cell(below, head);
        if cell.is(Move::Close) {
            return Goto::Reduce(cell.production());
        }
        self.symbol = head;
        Goto::State(cell.state())
    }
}

/// How deeply generated values would nest after reducing `handle`.
#[inline(always)]
pub(crate) fn nesting<'i, A: Actions<'i>>(
    tables: &Tables,
    handle: &[Entry],
    production: Production,
) -> u32 {
    if !tables.tracks_nesting || !A::BUILDS_GENERATED_TYPES {
        return 0;
    }
    tables.nesting(production, handle.iter().fold(0, |deepest, it| it.nesting.max(deepest)))
}

/// Counts open handles. There are no more of them than symbols, so it is needed only while the
/// stack is higher than the limit.
#[derive(Default)]
pub(super) struct Depths(Vec<(State, u32)>);

impl Depths {
    pub fn is_counting(&self) -> bool {
        !self.0.is_empty()
    }

    /// How many handles are known to be open on `stack`.
    pub fn of(&mut self, tables: &Tables, stack: &[Entry]) -> u32 {
        if self.0.is_empty() {
            self.0.push((stack[0].state, 0));
        }
        let (mut state, mut depth) = self.0[self.0.len() - 1];
        for entry in &stack[self.0.len()..] {
            let cell = tables.cell(state, entry.symbol);
            let opens = cell.yields() && tables.token_of(entry.symbol).is_some();
            (state, depth) = (cell.state(), depth + u32::from(opens));
            self.0.push((state, depth));
        }
        depth
    }

    /// The entries from `index` on have changed. Well below `limit` counting stops, so that
    /// starting again is rare enough to be cheap.
    pub fn forget_from(&mut self, index: usize, limit: u32) {
        self.0.truncate(if index <= limit as usize / 2 + 1 { 0 } else { index });
    }
}
