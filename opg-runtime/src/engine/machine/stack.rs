//! The symbols on the stack, and what a shift and a reduction do to them.

use opg_tables::{Cell, Mode, Production, State, Symbol, Tables, Token};

use super::fragment::Piece;
use crate::engine::Actions;
use crate::lex::{Cursor, LineState};

/// A symbol on the stack.
#[derive(Debug, Clone, Copy)]
#[repr(C)]
pub(crate) struct Entry {
    /// The state after the symbol.
    pub state: State,
    pub symbol: Symbol,
    /// How many handles are open up to here.
    pub depth: u32,
    pub nesting: u32,
    /// The token before it, and the lexer's mode there. An exact machine keeps them, so that it
    /// can go back.
    pub lexed: Lexed,
    /// The end of that token.
    pub before: usize,
    pub start: usize,
}

/// A token and the lexer's state after it. As one word, the lane mostly stores it as a constant.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Lexed(u32);

impl Lexed {
    /// The limit on the lexer's states keeps every mode below these bits.
    const MODE_SHIFT: u32 = 16;
    const LINE_SHIFT: u32 = 30;

    #[inline(always)]
    pub fn of(Cursor { previous, mode, line, .. }: Cursor) -> Self {
        Self(
            u32::from(previous.0)
                | u32::from(mode.0) << Self::MODE_SHIFT
                | (line as u32) << Self::LINE_SHIFT,
        )
    }

    /// The place after the token, if that ends at `offset`.
    #[inline(always)]
    pub fn cursor(self, offset: usize) -> Cursor {
        let mode = Mode(((self.0 % (1 << Self::LINE_SHIFT)) >> Self::MODE_SHIFT) as u16);
        let line = LineState::ALL[(self.0 >> Self::LINE_SHIFT) as usize];
        Cursor { offset, previous: Token(self.0 as u16), mode, line }
    }
}

/// The kind of action that is running, so that its failure can be given its place.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Running {
    Token,
    Arm,
}

impl Entry {
    /// What lies below the first symbol.
    pub const fn base(state: State) -> Self {
        Self {
            state,
            symbol: Symbol(0),
            depth: 0,
            nesting: 0,
            lexed: Lexed(0),
            before: 0,
            start: 0,
        }
    }

    #[inline(always)]
    pub fn set_lexer_state(&mut self, tables: &Tables, lexed: Lexed) {
        if tables.is_exact() {
            self.lexed = lexed;
        }
    }

    /// The place before the symbol.
    pub fn cursor(&self) -> Cursor {
        self.lexed.cursor(self.before)
    }

    /// The symbol as a piece that ends at `end`.
    pub fn piece(&self, end: usize) -> Piece {
        let Self { symbol, nesting, lexed, before, start, .. } = *self;
        Piece { nesting, lexed, ..Piece::flat(symbol, before, start..end) }
    }

    #[inline(always)]
    pub fn shift(&mut self, tables: &Tables, cell: Cell, depth: u32, piece: &Piece) {
        (self.state, self.symbol, self.depth) = (cell.state(), piece.symbol, depth);
        (self.before, self.start) = (piece.before, piece.start);
        self.set_nesting(tables, piece.nesting);
        self.set_lexer_state(tables, piece.lexed);
    }

    #[inline(always)]
    pub fn set_nesting(&mut self, tables: &Tables, nesting: u32) {
        if tables.tracks_nesting {
            self.nesting = nesting;
        }
    }
}

/// How deeply generated values would nest after reducing `handle`.
#[inline(always)]
pub(crate) fn nesting<'i>(
    actions: impl Actions<'i>,
    handle: &[Entry],
    production: Production,
) -> u32 {
    let tables = actions.tables();
    if !tables.tracks_nesting || !actions.runs_actions() {
        return 0;
    }
    tables.nesting(production, deepest(handle))
}

#[inline(always)]
pub(crate) fn deepest(entries: &[Entry]) -> u32 {
    entries.iter().fold(0, |deepest, it| it.nesting.max(deepest))
}
