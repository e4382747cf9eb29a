//! Longest-match lexing from the tables.
//!
//! Generated code handles the common tokens. This lexer is the complete one: it backs up, knows
//! what the end of the text means, and takes linear time on any input.

use std::collections::HashSet;
use std::ops::Range;

use opg_tables::{Accept, LexState, LexerTables, Mode, Pattern, Tables, Token};

use super::context::can_follow;
use super::indentation::{BlockChange, Indentation, LineState};
use super::walk::{CanCome, Competitors, Walk, Walker};
use super::{NoToken, until};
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
    pub(crate) line: LineState,
}

/// The place just after a token. With the [`Indentation`] there, it is all that the lexer carries on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Cursor {
    pub offset: usize,
    pub mode: Mode,
    pub previous: Token,
    pub line: LineState,
}

impl Cursor {
    pub const START: Self =
        Self { offset: 0, mode: Mode(0), previous: Token::END, line: LineState::Inside };

    #[inline(always)]
    pub fn after(lexeme: Lexeme) -> Self {
        Self { offset: lexeme.end, mode: lexeme.mode, previous: lexeme.token, line: lexeme.line }
    }

    /// A token without text at this place.
    pub fn made_up(self, token: Token) -> Lexeme {
        let Self { offset, mode, line, .. } = self;
        Lexeme { token, pattern: Pattern::NONE, start: offset, end: offset, mode, line }
    }
}

/// Which tokens compete for the longest match.
#[derive(Clone, Copy)]
pub(crate) enum Competition<'a> {
    All,
    /// Only for a grammar whose tokens are chosen by context, as is the next.
    Among(CanCome<'a>),
    /// A guess without a stack, which prefers those that can follow this token, and takes free text last.
    Likely(&'a Tables, Token),
}

impl<'a> Competition<'a> {
    /// The best that can be done without a stack, after the token `previous`.
    #[inline(always)]
    pub fn without_stack(tables: &'a Tables, previous: Token) -> Self {
        if tables.has_contextual_tokens() { Self::Likely(tables, previous) } else { Self::All }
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
    dead_ends: Option<HashSet<(usize, LexState, Competitors)>>,
    /// No dead end is known after this offset.
    horizon: usize,
    /// Whether another false start has come before the horizon.
    has_recurrence: bool,
    /// The latest match that led to another mode.
    pub last_switch: Option<Range<usize>>,
    pub(super) match_start: (usize, Mode),
    /// The open blocks, and what the latest token would do to them.
    pub indentation: Indentation,
    pub change: BlockChange,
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
            indentation: Indentation::default(),
            change: BlockChange::None,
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

    /// The first token with text after `at`, or [`Token::END`].
    pub fn next(
        &mut self,
        mut at: usize,
        mut mode: Mode,
        competition: Competition<'_>,
    ) -> Result<Lexeme, NoToken> {
        loop {
            let (end, accept) = self.next_match(at, mode, competition)?;
            if let Some(lexeme) = self.lexeme(accept, at..end) {
                return Ok(lexeme);
            }
            (at, mode) = (end, accept.next_mode);
        }
    }

    /// The token of a match, unless that is a skip.
    #[inline(always)]
    pub(super) fn lexeme(
        &self,
        accept: Accept,
        Range { start, end }: Range<usize>,
    ) -> Option<Lexeme> {
        let Accept { token, pattern, next_mode: mode } = accept;
        let line = || LineState::after_token(self.tables, self.input.text.as_bytes(), end);
        token.map(|token| Lexeme { token, pattern, start, end, mode, line: line() })
    }

    /// The end and the meaning of the one match at `at`: a token, a skip or [`Token::END`].
    pub fn next_match(
        &mut self,
        at: usize,
        mode: Mode,
        competition: Competition<'_>,
    ) -> Result<(usize, Accept), NoToken> {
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
        let (mut end, accept) = match competition {
            Competition::All => self.longest_match(at, mode, None),
            Competition::Among(can_come) => self.longest_match(at, mode, Some(can_come)),
            Competition::Likely(tables, previous) => {
                self.likeliest_match(at, mode, tables, previous)
            }
        }?;
        if self.tables.openings.get(accept.pattern) {
            end = self.close(accept.pattern, at..end, mode)?;
        }
        if accept.next_mode != mode {
            self.last_switch = Some(at..end);
        }
        Ok((end, accept))
    }

    fn close(&self, pattern: Pattern, opening: Range<usize>, mode: Mode) -> Result<usize, NoToken> {
        match until::end(self.tables, pattern, self.input.text, opening.clone()) {
            Some(end) if self.input.text.is_boundary(end) => Ok(end),
            None if self.input.beyond != Beyond::Nothing => Err(NoToken::OutOfText),
            _ => Err(NoToken::NoEnd { pattern, start: opening.start, end: opening.end, mode }),
        }
    }

    fn likeliest_match(
        &mut self,
        start: usize,
        mode: Mode,
        tables: &Tables,
        previous: Token,
    ) -> Result<(usize, Accept), NoToken> {
        let follows = |token: Token| can_follow(tables, previous, token);
        let is_plain = |token: Token| {
            tables.lexer.context.as_ref().is_none_or(|it| !it.tokens.get(token).is_free_text)
        };
        for can_come in [&|it| is_plain(it) && follows(it), &follows, &is_plain] as [CanCome<'_>; 3]
        {
            match self.longest_match(start, mode, Some(can_come)) {
                Err(NoToken::NoMatch { .. }) => {}
                found => return found,
            }
        }
        self.longest_match(start, mode, None)
    }

    fn longest_match(
        &mut self,
        start: usize,
        mode: Mode,
        can_come: Option<CanCome<'_>>,
    ) -> Result<(usize, Accept), NoToken> {
        let (input, first) = (self.input, self.tables.starts.get(mode));
        let walker = &Walker::new(self.tables, &input, can_come);
        let mut walk = self.walk_to_dead_end(walker, first, start);
        if walk.longest.is_none() && self.is_backing_up(start) {
            // The error must not depend on what this lexer has seen before.
            walk = walker.walk(first, start, input.len());
        }
        if walker.is_undecided(walk) {
            return Err(NoToken::OutOfText);
        }
        let Walk { longest, reached, state } = walk;
        let (end, accept) = longest.ok_or(NoToken::NoMatch { start, reached, state, mode })?;
        self.has_recurrence =
            self.is_backing_up(start) && (self.has_recurrence || reached - end > CHECKPOINT / 8);
        if reached - end > CHECKPOINT {
            self.remember_dead_ends(walker, first, start..end, reached);
        }
        Ok((end, accept))
    }

    fn walk_to_dead_end(&self, walker: &Walker<'_>, mut state: LexState, mut at: usize) -> Walk {
        let mut longest = None;
        loop {
            let checkpoint = (at + 1).next_multiple_of(CHECKPOINT);
            let dead_ends = self.dead_ends.as_ref().filter(|_| checkpoint < self.horizon);
            let walk = walker.walk(
                state,
                at,
                if dead_ends.is_some() { checkpoint } else { self.input.len() },
            );
            (longest, state, at) = (walk.longest.or(longest), walk.state, walk.reached);
            let is_dead = |known: &HashSet<_>| {
                walker.competitors(state).is_some_and(|it| known.contains(&(at, state, it)))
            };
            if at < checkpoint || dead_ends.is_none_or(is_dead) {
                return Walk { longest, reached: at, state };
            }
        }
    }

    /// Notes that after the match `found` from the state `first`, there is no other up to `reached`.
    #[cold]
    fn remember_dead_ends(
        &mut self,
        walker: &Walker<'_>,
        first: LexState,
        found: Range<usize>,
        reached: usize,
    ) {
        let dead_ends = self.dead_ends.get_or_insert_default();
        if found.start >= self.horizon {
            dead_ends.clear();
        }
        let (mut state, mut at) = (first, found.start);
        for checkpoint in
            ((found.end + 1).next_multiple_of(CHECKPOINT)..reached).step_by(CHECKPOINT)
        {
            (state, at) = (walker.walk(state, at, checkpoint).state, checkpoint);
            dead_ends.extend(walker.competitors(state).map(|it| (at, state, it)));
        }
        self.horizon = self.horizon.max(reached);
    }
}
