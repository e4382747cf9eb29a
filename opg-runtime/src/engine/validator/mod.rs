//! Finding the error that a left-to-right parse meets first.
//!
//! A machine knows only that it is stuck, and by then it has reduced on a token that may be wrong.
//! The validator keeps the true stack as it was a little earlier, and reads on from there with care.

pub(crate) mod open_lists;
pub(crate) mod recognizer;

use std::ops::Range;

use opg_tables::{Mode, State, Tables, Token, TokenName};

use crate::engine::{Recognizer, Timing};
use crate::error::{Fault, MaxDepth, Opening, Problem};
use crate::lex::{
    Competition, Cursor, Expectation, Indentation, Lexeme, Lexer, NoToken, Surroundings,
};
use crate::text::{Beyond, Text};

/// A parse from the start of the input, without actions.
pub(crate) struct Validator {
    pub tables: &'static Tables,
    pub max_depth: MaxDepth,
    pub recognizer: Recognizer,
    /// The blocks that are open where it is to read on.
    pub indentation: Indentation,
    pub replayed_bytes: usize,
}

pub(crate) enum Replay {
    /// The input is fine as far as was asked.
    Done,
    /// The token after this place is not in view.
    NeedsText(Cursor),
}

impl Validator {
    pub fn new(tables: &'static Tables, max_depth: MaxDepth) -> Self {
        let recognizer = Recognizer::new(tables, State::INITIAL);
        Self {
            tables,
            max_depth,
            recognizer,
            indentation: Indentation::default(),
            replayed_bytes: 0,
        }
    }

    /// Reads text up to `exit`, to where a failed action counts, or else to the end of the input.
    /// `mode_start` finds the match that last switched the lexer's mode.
    pub fn replay(
        &mut self,
        input: Text<'_>,
        mut at: Cursor,
        exit: Option<usize>,
        timing: Option<Timing>,
        mode_start: &dyn Fn() -> Range<usize>,
    ) -> Result<Replay, Fault> {
        let (mut lexer, origin) = (Lexer::new(&self.tables.lexer, input), input.origin);
        lexer.indentation = self.indentation.clone();
        while exit.is_none_or(|exit| at.offset < exit) {
            let Some(lexeme) = self.next_token(&mut lexer, at, mode_start)? else {
                self.indentation = lexer.indentation;
                return Ok(Replay::NeedsText(at));
            };
            let span = origin + lexeme.start..origin + lexeme.end;
            let Some(depth) = self.recognizer.read_token(at.previous, lexeme.token, span.clone())
            else {
                self.recognizer.undo();
                return Err(self.unexpected(&lexer, at, lexeme));
            };
            // Offsets do not tell which of the indentation tokens at one place an arm has taken.
            if matches!(timing, Some(Timing::Arm(end)) if end <= origin + at.offset)
                && !self.tables.lexer.is_indentation(lexeme.token)
            {
                break;
            }
            if depth > self.max_depth.0 {
                // The token may have closed the very handles that it made too many.
                self.recognizer.undo();
                let problem = Problem::too_deep(self.max_depth, self.recognizer.recurring());
                return Err(Fault::new(span, problem));
            }
            self.recognizer.commit();
            if matches!(timing, Some(Timing::Token(end)) if end <= span.end)
                || lexeme.token == Token::END
            {
                break;
            }
            lexer.pass();
            at = Cursor::after(lexeme);
        }
        Ok(Replay::Done)
    }

    /// The token at `at`, unless it is not wholly in view.
    pub(crate) fn next_token(
        &mut self,
        lexer: &mut Lexer<'_>,
        at: Cursor,
        mode_start: &dyn Fn() -> Range<usize>,
    ) -> Result<Option<Lexeme>, Fault> {
        lexer.last_switch = None;
        let found = match lexer.next_expected(self.tables, at, &self.recognizer) {
            // The error names what the text would be anywhere else.
            Err(NoToken::NoMatch { start, mode, .. }) if self.tables.has_contextual_tokens() => {
                lexer.next(start, mode, Competition::All)
            }
            found => found,
        };
        match found {
            Ok(lexeme) => {
                self.replayed_bytes += lexeme.end - at.offset;
                Ok(Some(lexeme))
            }
            Err(NoToken::OutOfText) if lexer.input().beyond == Beyond::MoreText => Ok(None),
            Err(reason) => {
                let by_stack = || self.mode_start_by_stack(lexer, at);
                let mode_start =
                    if self.tables.has_contextual_tokens() { &by_stack } else { mode_start };
                let mut standstill =
                    Standstill { validator: self, previous: at.previous, mode_start };
                let fault = reason.fault(self.tables, lexer.input(), &mut standstill);
                Err(self.in_context(fault, lexer, at))
            }
        }
    }

    /// Where the mode has begun in which `lexer` has failed after `at`: at a skip since then, or else with the innermost open construct.
    fn mode_start_by_stack(&self, lexer: &Lexer<'_>, at: Cursor) -> Range<usize> {
        let origin = lexer.input().origin;
        let skip = lexer.last_switch.clone().filter(|it| it.start >= at.offset);
        let open = || self.recognizer.unclosed().map(|it| it.span);
        let here = origin + at.offset..origin + at.offset;
        skip.map(|it| origin + it.start..origin + it.end).or_else(open).unwrap_or(here)
    }

    /// The error for the latest token of `lexer`, which cannot come at `at`.
    pub(crate) fn unexpected(&self, lexer: &Lexer<'_>, at: Cursor, mut found: Lexeme) -> Fault {
        let (input, (start, _)) = (lexer.input(), lexer.match_start());
        if self.tables.lexer.is_indentation(found.token) {
            // The error belongs to the line that gives the token, and that may be the end of the input.
            let token = if input.ends_at(start) { Token::END } else { found.token };
            found = Lexeme { token, start, end: start, ..found };
        }
        let (expected, open) = (self.expected(at.previous, at.mode), self.recognizer.unclosed());
        let problem = Problem::unexpected(self.tables, found.token, expected, open);
        let span = input.origin + found.start..input.origin + found.end;
        self.in_context(Fault::new(span, problem), lexer, at)
    }

    /// Adds to a syntax error what is open around it, and whether more text could mend it.
    fn in_context(&self, fault: Fault, lexer: &Lexer<'_>, at: Cursor) -> Fault {
        let fault = Fault { outermost: self.recognizer.outermost_open(), ..fault };
        lexer.mark_if_incomplete(self.tables, at, fault)
    }

    fn expected(&self, previous: Token, mode: Mode) -> Vec<TokenName> {
        self.tables.expected(mode, |token| self.recognizer.allows(self.tables, previous, token))
    }
}

/// A validator whose lexer has failed after the token `previous`.
struct Standstill<'a> {
    validator: &'a Validator,
    previous: Token,
    mode_start: &'a dyn Fn() -> Range<usize>,
}

impl Surroundings for Standstill<'_> {
    fn expected(&mut self, mode: Mode) -> Vec<TokenName> {
        self.validator.expected(self.previous, mode)
    }

    fn unclosed(&self) -> Option<Opening> {
        self.validator.recognizer.unclosed()
    }

    fn mode_start(&self) -> Range<usize> {
        (self.mode_start)()
    }
}
