//! The one place where the compiled lexer hands over to the tables.

use opg_tables::{Accept, Mode, Tables, Token};

use super::scan::{Baseline, Fastest, Scanner};
use super::{Cursor, Lexeme, Lexer, Match, NoToken};
use crate::text::Text;

/// What a grammar matches.
///
/// Methods take `self` so that tables can also be given at run time. In generated code `Self`
/// has no size and everything folds to constants.
pub trait Syntax: Copy + Send + Sync {
    /// The constant tables.
    fn tables(self) -> &'static Tables;

    /// The match at `at`, from the part of the lexer that was compiled to code.
    fn lex(self, _scanner: impl Scanner, _bytes: &[u8], _at: usize, _mode: Mode) -> Match {
        Match::NONE
    }
}

/// The compiled lexer, for any processor.
#[inline(never)]
pub(crate) fn lex_anywhere(syntax: impl Syntax, bytes: &[u8], at: usize, mode: Mode) -> Match {
    syntax.lex(Baseline, bytes, at, mode)
}

impl Fastest {
    /// The compiled lexer, as one function for this processor.
    #[inline(always)]
    pub fn lex(self, syntax: impl Syntax, bytes: &[u8], at: usize, mode: Mode) -> Match {
        self.run(
            "",
            bytes,
            #[cfg_attr(not(debug_assertions), inline(always))]
            move |_, bytes| syntax.lex(self, bytes, at, mode),
        )
    }
}

/// The compiled lexer, with the tables behind it.
pub(crate) struct Tokenizer<'i, S> {
    syntax: S,
    lexer: Lexer<'i>,
}

impl<'i, S: Syntax> Tokenizer<'i, S> {
    pub fn new(syntax: S, input: Text<'i>) -> Self {
        Self { syntax, lexer: Lexer::new(&syntax.tables().lexer, input) }
    }

    /// Goes on in a view that shows at least as much.
    pub fn widen(&mut self, input: Text<'i>) {
        self.lexer.input = input;
    }

    /// The table lexer, with what it has learnt of the text.
    pub fn lexer(&mut self) -> &mut Lexer<'i> {
        &mut self.lexer
    }

    /// See [`Lexer::is_needed`].
    pub fn is_needed(&self, at: usize) -> bool {
        self.lexer.is_needed(at)
    }

    #[inline(always)]
    pub fn next(&mut self, at: Cursor) -> Result<Lexeme, NoToken> {
        let bytes = if self.lexer.is_backing_up(at.offset) {
            &[]
        } else {
            self.lexer.input.text.as_bytes()
        };
        let (mut start, mut mode) = (at.offset, at.mode);
        while let found @ Match { end, .. } = lex_anywhere(self.syntax, bytes, start, mode)
            && let Some(Accept { token, pattern, next_mode }) = found.meaning(self.syntax.tables())
        {
            if let Some(token) = token {
                return Ok(Lexeme { token, pattern, start, end, mode: next_mode });
            }
            (start, mode) = (end, next_mode);
        }
        self.lexer.next(at.offset, at.mode)
    }

    /// The first token boundary at or after `stop`, or the last one before what no input can hold.
    pub fn advance(&mut self, mut at: Cursor, stop: usize) -> Result<Cursor, Cursor> {
        while at.offset < stop {
            let lexeme = self.next(at).ok();
            let can_follow = |token| {
                token != Token::END && self.syntax.tables().pair(at.previous, token).is_some()
            };
            at = Cursor::after(lexeme.filter(|it| can_follow(it.token)).ok_or(at)?);
        }
        Ok(at)
    }
}
