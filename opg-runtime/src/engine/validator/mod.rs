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
use crate::lex::{Cursor, Lexeme, Lexer, NoToken, Surroundings};
use crate::text::{Beyond, Text};

/// A parse from the start of the input, without actions.
pub(crate) struct Validator {
    pub tables: &'static Tables,
    pub max_depth: MaxDepth,
    pub recognizer: Recognizer,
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
        Self { tables, max_depth, recognizer, replayed_bytes: 0 }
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
        while exit.is_none_or(|exit| at.offset < exit) {
            let Some(lexeme) = self.next_token(&mut lexer, at, mode_start)? else {
                return Ok(Replay::NeedsText(at));
            };
            let span = origin + lexeme.start..origin + lexeme.end;
            let Some(depth) = self.recognizer.read_token(at.previous, lexeme.token, span.clone())
            else {
                self.recognizer.undo();
                return Err(self.unexpected(input, at, lexeme));
            };
            if matches!(timing, Some(Timing::Arm(end)) if end <= origin + at.offset) {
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
        match lexer.next(at.offset, at.mode) {
            Ok(lexeme) => {
                self.replayed_bytes += lexeme.end - at.offset;
                Ok(Some(lexeme))
            }
            Err(NoToken::OutOfText) if lexer.input().beyond == Beyond::MoreText => Ok(None),
            Err(reason) => {
                let mut standstill =
                    Standstill { validator: self, previous: at.previous, mode_start };
                let fault = reason.fault(self.tables, lexer.input(), &mut standstill);
                Err(Fault { outermost: self.recognizer.outermost_open(), ..fault })
            }
        }
    }

    /// The error for a token that cannot come at `at`.
    pub(crate) fn unexpected(&self, input: Text<'_>, at: Cursor, found: Lexeme) -> Fault {
        let (expected, open) = (self.expected(at.previous, at.mode), self.recognizer.unclosed());
        let problem = Problem::unexpected(self.tables, found.token, expected, open);
        let span = input.origin + found.start..input.origin + found.end;
        Fault { outermost: self.recognizer.outermost_open(), ..Fault::new(span, problem) }
    }

    fn expected(&self, previous: Token, mode: Mode) -> Vec<TokenName> {
        self.tables.expected(mode, |token| {
            self.tables.pair(previous, token).is_some_and(|it| !self.recognizer.refuses(it))
        })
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
