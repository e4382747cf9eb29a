//! The lexer's automaton, as tables.

use crate::scan::ByteClass;
use crate::tables::{Mode, Pattern, Token, Words};

/// A state of the lexer's automaton. Each belongs to one mode.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct LexState(u16);

/// What a finished match means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Accept {
    /// `None` for skipped text.
    pub token: Option<Token>,
    pub pattern: Pattern,
    pub next_mode: Mode,
}

/// One automaton for all tokens of all modes. It assumes that its input is UTF-8.
#[derive(Debug)]
pub struct LexerTables {
    /// By byte: its column in `transitions`.
    pub columns: &'static [u8; 256],
    /// The length of a row of `transitions`.
    pub column_count: usize,
    /// By state and column: the next state, if any.
    pub transitions: Words,
    /// By state, each optional: the next mode if it accepts, the token it accepts, its index in
    /// `runs`, the only token that it can still become, and the pattern it accepts.
    pub states: Words,
    /// The classes of bytes on which a state stays as it is.
    pub runs: &'static [ByteClass],
    /// By mode: its first state.
    pub starts: Words,
    /// By mode and token: whether the mode has the token.
    pub mode_tokens: &'static [&'static [u8]],
}

impl LexerTables {
    const STATE_WORDS: usize = 5;

    pub(crate) fn start(&self, mode: Mode) -> LexState {
        LexState(self.starts.get(usize::from(mode.0)))
    }

    pub(crate) fn all_states(&self) -> impl Iterator<Item = LexState> + use<> {
        (0..).take(self.states.len() / Self::STATE_WORDS).map(LexState)
    }

    #[inline]
    pub(crate) fn next(&self, state: LexState, byte: u8) -> Option<LexState> {
        let column = usize::from(self.columns[usize::from(byte)]);
        self.transitions.optional(usize::from(state.0) * self.column_count + column).map(LexState)
    }

    #[inline]
    pub(crate) fn accept(&self, state: LexState) -> Option<Accept> {
        let next_mode = Mode(self.field(state, 0)?);
        let pattern = Pattern(self.field(state, 4)?);
        Some(Accept { token: self.field(state, 1).map(Token), pattern, next_mode })
    }

    /// Skips the bytes that leave `state` as it is.
    #[inline]
    pub(crate) fn skip_run(&self, state: LexState, bytes: &[u8], at: usize) -> usize {
        self.field(state, 2).map_or(at, |run| self.runs[usize::from(run)].skip_any(bytes, at))
    }

    pub(crate) fn only_outcome(&self, state: LexState) -> Option<Token> {
        self.field(state, 3).map(Token)
    }

    pub(crate) fn can_go_on(&self, state: LexState) -> bool {
        (0..=u8::MAX).any(|byte| self.next(state, byte).is_some())
    }

    pub(crate) fn mode_has(&self, mode: Mode, token: Token) -> bool {
        self.mode_tokens[usize::from(mode.0)][usize::from(token.0)] != 0
    }

    #[inline]
    fn field(&self, state: LexState, field: usize) -> Option<u16> {
        self.states.optional(usize::from(state.0) * Self::STATE_WORDS + field)
    }
}
