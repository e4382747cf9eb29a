//! The two things a machine reads: text, and the residue of another machine.

use std::vec;

use super::fragment::{Failure, Fragment, Piece, Role};
use super::handle::{Found, Rejection};
use crate::grammar::Actions;
use crate::lexer::{Beyond, Cursor, Input, Lexeme, Lexer, NoToken};
use crate::scan::Baseline;
use crate::tables::{Pattern, Symbol, Token};

pub(super) trait Source<'i, A: Actions<'i>> {
    /// Whether glue arrives as a piece of its own, or as part of the token after it.
    const GLUE_IS_A_PIECE: bool;

    fn next(&mut self) -> Option<Piece>;

    /// Gives the value of the latest piece to the machine.
    fn deliver(
        &mut self,
        piece: &Piece,
        values: &mut A::Values,
        context: &mut A::Context,
    ) -> Result<(), Rejection>;

    /// What cut the pieces short, if anything.
    fn take_failure(&mut self) -> Option<Failure>;
}

/// Lexes as the machine asks, so that there is no array of tokens.
pub(super) struct TextSource<'i, A> {
    actions: A,
    pub input: Input<'i>,
    /// The text as generated code sees it: empty while the table lexer is backing up.
    fast_view: &'i [u8],
    lexer: Lexer<'i>,
    pub cursor: Cursor,
    /// What the latest token matched.
    pattern: Pattern,
    pub stop: usize,
    reached_end: bool,
    is_stuck: bool,
}

impl<'i, A: Actions<'i>> TextSource<'i, A> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(actions: A, input: Input<'i>, cursor: Cursor, stop: usize) -> Self {
        let lexer = Lexer::new(&actions.tables().lexer, input);
        let fast_view = input.text.as_bytes();
        Self {
            actions,
            input,
            fast_view,
            lexer,
            cursor,
            pattern: Pattern(0),
            stop,
            reached_end: false,
            is_stuck: false,
        }
    }

    /// Where the next chunk must start, and whether there is none.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn exit(&self) -> (Cursor, bool) {
        (self.cursor, self.reached_end)
    }

    pub fn allows_lane(&self) -> bool {
        !self.fast_view.is_empty()
    }

    fn lex_from_tables(&mut self) -> Option<Lexeme> {
        match self.lexer.next(self.cursor.offset, self.cursor.mode) {
            Ok(lexeme) => {
                let backing_up = self.lexer.is_backing_up(lexeme.end);
                self.fast_view = if backing_up { &[] } else { self.input.text.as_bytes() };
                if lexeme.token == Token::END {
                    (self.reached_end, self.stop) = (true, 0);
                }
                Some(lexeme)
            }
            Err(reason) => {
                let can_resume = self.input.beyond == Beyond::MoreText;
                self.is_stuck = !(reason == NoToken::OutOfText && can_resume);
                None
            }
        }
    }
}

impl<'i, A: Actions<'i>> Source<'i, A> for TextSource<'i, A> {
    const GLUE_IS_A_PIECE: bool = false;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn next(&mut self) -> Option<Piece> {
        let Cursor { offset, mode, previous } = self.cursor;
        if offset >= self.stop && !self.lexer.is_needed(offset) {
            return None;
        }
        let lexeme = match self.actions.lex(Baseline, self.fast_view, offset, mode) {
            Some(lexeme) => lexeme,
            None => self.lex_from_tables()?,
        };
        let tables = self.actions.tables();
        let symbol = if tables.reads_pairs {
            tables.pair(previous, lexeme.token)
        } else {
            Some(Symbol(lexeme.token.0))
        };
        let Some(symbol) = symbol else {
            self.is_stuck = true;
            return None;
        };
        (self.cursor, self.pattern) = (Cursor::after(lexeme), lexeme.pattern);
        Some(Piece::of_token(symbol, offset, lexeme))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deliver(
        &mut self,
        piece: &Piece,
        values: &mut A::Values,
        context: &mut A::Context,
    ) -> Result<(), Rejection> {
        let Cursor { mode, previous: token, .. } = self.cursor;
        let lexeme =
            Lexeme { token, pattern: self.pattern, start: piece.start, end: piece.end, mode };
        self.actions.shift(values, Found { input: self.input, lexeme }, context)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn take_failure(&mut self) -> Option<Failure> {
        self.is_stuck.then_some(Failure::Stuck)
    }
}

pub(super) struct ResidueSource<A, V> {
    actions: A,
    pieces: vec::IntoIter<Piece>,
    values: V,
    failure: Option<Failure>,
}

impl<A, V> ResidueSource<A, V> {
    pub fn new(actions: A, fragment: Fragment<V>) -> Self {
        let Fragment { residue, values, failure, .. } = fragment;
        Self { actions, pieces: residue.into_iter(), values, failure }
    }
}

impl<'i, A: Actions<'i>> Source<'i, A> for ResidueSource<A, A::Values> {
    const GLUE_IS_A_PIECE: bool = true;

    fn next(&mut self) -> Option<Piece> {
        self.pieces.next()
    }

    fn deliver(
        &mut self,
        piece: &Piece,
        values: &mut A::Values,
        _: &mut A::Context,
    ) -> Result<(), Rejection> {
        match piece.role {
            Role::Continuation(list) => self.actions.append(list, &mut self.values, values),
            _ => self.actions.transfer(piece.symbol, &mut self.values, values),
        }
        Ok(())
    }

    fn take_failure(&mut self) -> Option<Failure> {
        self.failure.take()
    }
}
