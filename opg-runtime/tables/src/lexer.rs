//! The lexer's automaton.

use std::borrow::Cow;

use crate::class::ByteClass;
use crate::context::{ContextTables, IndentationTables};
use crate::ids::{LexState, Mode, Pattern, Token};
use crate::lookahead::{ClassRange, LookaheadRow, MatchRow};
use crate::packed::{Constant, Ragged, Table, rows, tables};

tables! {
    /// One automaton for all tokens of all modes. Unless it is binary, it relies on its input being UTF-8.
    pub struct LexerTables {
        /// By byte: its column in `transitions`.
        pub columns: Table<u8>,
        pub column_count: u16,
        /// By state and column.
        pub transitions: Table<Option<LexState>>,
        pub states: Table<LexStateRow>,
        pub patterns: Table<Accept>,
        /// The classes of bytes that are passed over many at a time.
        pub classes: Cow<'static, [ByteClass]>,
        /// By mode: its first state.
        pub starts: Table<LexState>,
        /// By mode: the tokens that can come next in it, the end of the input last.
        pub mode_tokens: Ragged<Token>,
        pub mode_names: Ragged<u8>,
        pub must_close: Table<bool>,
        /// By pattern: whether it is only an opening, whose end `until` finds.
        pub openings: Table<bool>,
        pub until: Until,
        /// Whether the input is any bytes.
        pub is_binary: bool,
        /// By state, if there is a lookahead or a context: the patterns that end there, the best first.
        pub matches: Ragged<MatchRow>,
        pub lookaheads: Table<LookaheadRow>,
        /// By lookahead, in rising order.
        pub lookahead_classes: Ragged<ClassRange>,
        /// By byte, if there is a lookahead: whether a match that has one can end with it.
        pub looks_past: Table<bool>,
        pub context: Option<ContextTables>,
    }
}

/// A grammar's `until` functions as one, which is given the pattern, the opening and the rest.
/// The analysis leaves it `Unused`, for generated code to fill in.
#[derive(Debug, Default, Clone, Copy)]
pub enum Until {
    #[default]
    Unused,
    Text(fn(Pattern, &str, &str) -> Option<usize>),
    Bytes(fn(Pattern, &[u8], &[u8]) -> Option<usize>),
}

impl From<&Until> for Constant<'_> {
    fn from(_: &Until) -> Self {
        Self::Until
    }
}

rows! {
    /// What a finished match means.
    pub struct Accept {
        /// `None` for skipped text.
        pub token: Option<Token>,
        pub pattern: Pattern,
        pub next_mode: Mode,
    }

    pub struct LexStateRow {
        /// Whether a pattern without a lookahead ends in it, and whether one with a lookahead does.
        pub accepts: bool,
        pub looks_ahead: bool,
        /// The best of the first kind. It means nothing unless it accepts.
        pub accept: Accept,
        /// The index in `classes` of the bytes on which it stays as it is; past their end if none.
        pub run: u16,
        /// The only token that it can still become.
        pub only_outcome: Option<Token>,
    }
}

impl LexerTables {
    pub fn all_states(&self) -> impl Iterator<Item = LexState> + use<> {
        (0..self.states.count()).map(LexState::at)
    }

    #[inline]
    pub fn next(&self, state: LexState, byte: u8) -> Option<LexState> {
        let column = usize::from(self.columns.get(byte));
        self.transitions.get(usize::from(state) * usize::from(self.column_count) + column)
    }

    #[inline]
    pub fn accept(&self, state: LexState) -> Option<Accept> {
        let row = self.states.get(state);
        row.accepts.then_some(row.accept)
    }

    /// The bytes that leave `state` as it is.
    #[inline]
    pub fn run(&self, state: LexState) -> Option<&ByteClass> {
        self.classes.get(usize::from(self.states.get(state).run))
    }

    #[inline]
    pub fn has_openings(&self) -> bool {
        !matches!(self.until, Until::Unused)
    }

    #[inline(always)]
    pub fn indentation(&self) -> Option<&IndentationTables> {
        self.context.as_ref()?.indentation.as_ref()
    }

    /// Whether it is an `INDENT` or a `DEDENT`.
    pub fn is_indentation(&self, token: Token) -> bool {
        self.indentation().is_some_and(|it| token == it.indent() || token == it.dedent())
    }

    pub fn can_go_on(&self, state: LexState) -> bool {
        (0..=u8::MAX).any(|byte| self.next(state, byte).is_some())
    }
}
