//! Longest-match lexing from the tables.
//!
//! Generated code handles the common tokens. This lexer is the complete one: it backs up, knows
//! what the end of the text means, and takes linear time on any input.

use std::collections::HashSet;
use std::ops::Range;

use opg_tables::{Accept, LexState, LexerTables, Mode, Pattern, Token};

use super::{NoToken, scan, until};
use crate::text::{Beyond, Text};

/// A token found in the text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Lexeme {
    /// Its kind.
    pub token: Token,
    /// What matched.
    pub pattern: Pattern,
    /// The offset of its first byte.
    pub start: usize,
    /// The offset after its last byte.
    pub end: usize,
    /// The mode after it.
    pub mode: Mode,
}

/// The place just after a token: all that a chunk needs to know about what lies to its left.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Cursor {
    pub offset: usize,
    pub mode: Mode,
    pub previous: Token,
}

impl Cursor {
    pub const START: Self = Self { offset: 0, mode: Mode(0), previous: Token::END };

    #[inline(always)]
    pub fn after(lexeme: Lexeme) -> Self {
        Self { offset: lexeme.end, mode: lexeme.mode, previous: lexeme.token }
    }
}

/// How far the automaton got from some state and offset.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Walk {
    /// The end and meaning of the longest match on the way.
    pub longest: Option<(usize, Accept)>,
    pub reached: usize,
    pub state: LexState,
}

/// Runs the automaton from `state` at `at` until no token can match or `bytes` ends.
pub(crate) fn walk(tables: &LexerTables, mut state: LexState, bytes: &[u8], mut at: usize) -> Walk {
    let mut longest = None;
    loop {
        at = tables.run(state).map_or(at, |class| scan::skip_any(class, bytes, at));
        longest = tables.accept(state).map(|accept| (at, accept)).or(longest);
        match bytes.get(at).and_then(|&byte| tables.next(state, byte)) {
            Some(next) => (state, at) = (next, at + 1),
            None => return Walk { longest, reached: at, state },
        }
    }
}

/// Dead ends are remembered at offsets that are multiples of this.
const CHECKPOINT: usize = 64;

/// Finds tokens in one view of the input.
pub(crate) struct Lexer<'i> {
    pub(super) tables: &'static LexerTables,
    pub(super) input: Text<'i>,
    /// Places from which no match can be reached. Without them, a long false start that recurs
    /// at every token would take quadratic time.
    dead_ends: Option<HashSet<(usize, LexState)>>,
    /// No dead end is known after this offset.
    horizon: usize,
    /// Whether another false start has come before the horizon.
    has_recurrence: bool,
    /// The latest match that led to another mode.
    pub(super) last_switch: Option<Range<usize>>,
    match_start: (usize, Mode),
}

impl<'i> Lexer<'i> {
    pub fn new(tables: &'static LexerTables, input: Text<'i>) -> Self {
        Self {
            tables,
            input,
            dead_ends: None,
            horizon: 0,
            has_recurrence: false,
            last_switch: None,
            match_start: (0, Mode(0)),
        }
    }

    pub fn input(&self) -> Text<'i> {
        self.input
    }

    /// Where the skips ended before the latest token, or before the text that made none, and in which mode.
    pub fn match_start(&self) -> (usize, Mode) {
        self.match_start
    }

    /// Whether generated code, which knows no dead ends, must stay out of the text at `at`.
    pub fn is_backing_up(&self, at: usize) -> bool {
        at < self.horizon
    }

    /// Whether a new lexer at `at` would have to find the same dead ends again. A chunk then goes
    /// on, or each would take time in proportion to all the text after it.
    pub fn is_needed(&self, at: usize) -> bool {
        self.has_recurrence && self.is_backing_up(at)
    }

    /// The first token after `at`, or [`Token::END`].
    pub fn next(&mut self, mut at: usize, mut mode: Mode) -> Result<Lexeme, NoToken> {
        loop {
            let (end, Accept { token, pattern, next_mode }) = self.next_match(at, mode)?;
            if let Some(token) = token {
                return Ok(Lexeme { token, pattern, start: at, end, mode: next_mode });
            }
            (at, mode) = (end, next_mode);
        }
    }

    /// The end and the meaning of the one match at `at`: a token, a skip or [`Token::END`].
    pub fn next_match(&mut self, at: usize, mode: Mode) -> Result<(usize, Accept), NoToken> {
        self.match_start = (at, mode);
        let length = self.input.text.len();
        if at >= length {
            let end = Accept { token: Some(Token::END), pattern: Pattern::NONE, next_mode: mode };
            return match self.input.beyond {
                Beyond::Nothing if self.tables.must_close.get(mode) => Err(NoToken::OpenMode(mode)),
                Beyond::Nothing => Ok((length, end)),
                Beyond::InvalidUtf8 | Beyond::MoreText => Err(NoToken::OutOfText),
            };
        }
        let (mut end, accept) = self.longest_match(at, mode)?;
        if self.tables.openings.get(accept.pattern) {
            end = self.close(accept.pattern, at..end)?;
        }
        if accept.next_mode != mode {
            self.last_switch = Some(at..end);
        }
        Ok((end, accept))
    }

    fn close(&self, pattern: Pattern, opening: Range<usize>) -> Result<usize, NoToken> {
        match until::end(self.tables, pattern, self.input.text, opening.clone()) {
            Some(end) if self.input.text.is_boundary(end) => Ok(end),
            None if self.input.beyond != Beyond::Nothing => Err(NoToken::OutOfText),
            _ => Err(NoToken::NoEnd { pattern, start: opening.start, end: opening.end }),
        }
    }

    fn longest_match(&mut self, start: usize, mode: Mode) -> Result<(usize, Accept), NoToken> {
        let bytes = self.input.text.as_bytes();
        let first = self.tables.starts.get(mode);
        let mut walk = self.walk_to_dead_end(first, start);
        if walk.longest.is_none() && self.is_backing_up(start) {
            // The error must not depend on what this lexer has seen before.
            walk = self::walk(self.tables, first, bytes, start);
        }
        let undecided = walk.reached == bytes.len()
            && match self.input.beyond {
                Beyond::Nothing => false,
                Beyond::InvalidUtf8 => self.tables.accept(walk.state).is_none(),
                Beyond::MoreText => self.tables.can_go_on(walk.state),
            };
        if undecided {
            return Err(NoToken::OutOfText);
        }
        let Walk { longest, reached, state } = walk;
        let (end, accept) = longest.ok_or(NoToken::NoMatch { start, reached, state, mode })?;
        self.has_recurrence =
            self.is_backing_up(start) && (self.has_recurrence || reached - end > CHECKPOINT / 8);
        if reached - end > CHECKPOINT {
            self.remember_dead_ends(first, start, end, reached);
        }
        Ok((end, accept))
    }

    fn walk_to_dead_end(&self, mut state: LexState, mut at: usize) -> Walk {
        let bytes = self.input.text.as_bytes();
        let mut longest = None;
        loop {
            let checkpoint = (at + 1).next_multiple_of(CHECKPOINT);
            let dead_ends = self.dead_ends.as_ref().filter(|_| checkpoint < self.horizon);
            let view = if dead_ends.is_some() { &bytes[..checkpoint] } else { bytes };
            let walk = self::walk(self.tables, state, view, at);
            (longest, state, at) = (walk.longest.or(longest), walk.state, walk.reached);
            if at < checkpoint || dead_ends.is_none_or(|known| known.contains(&(at, state))) {
                return Walk { longest, reached: at, state };
            }
        }
    }

    #[cold]
    fn remember_dead_ends(&mut self, first: LexState, start: usize, end: usize, reached: usize) {
        let bytes = self.input.text.as_bytes();
        let dead_ends = self.dead_ends.get_or_insert_default();
        if start >= self.horizon {
            dead_ends.clear();
        }
        let (mut state, mut at) = (first, start);
        for checkpoint in ((end + 1).next_multiple_of(CHECKPOINT)..reached).step_by(CHECKPOINT) {
            state = self::walk(self.tables, state, &bytes[..checkpoint], at).state;
            at = checkpoint;
            dead_ends.insert((at, state));
        }
        self.horizon = self.horizon.max(reached);
    }
}
