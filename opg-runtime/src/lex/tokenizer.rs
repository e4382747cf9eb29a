//! The one place where the compiled lexer hands over to the tables.

use opg_tables::{Mode, Tables, Token};

use super::context::can_follow;
use super::scan::{Baseline, Fastest, Scanner};
use super::walk::Walker;
use super::{
    Competition, Cursor, Expectation, Indentation, Lexeme, Lexer, LineState, Match, NoToken,
};
use crate::text::Text;

/// What a grammar matches.
///
/// Methods take `self` so that tables can also be given at run time. In generated code `Self`
/// has no size and everything folds to constants.
pub trait Syntax: Copy + Send + Sync {
    /// The constant tables.
    fn tables(self) -> &'static Tables;

    /// The match at `at`, from the part of the lexer that was compiled to code, in one of its modes.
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

    /// The same with these blocks open.
    pub fn inside(mut self, indentation: Indentation) -> Self {
        self.lexer.indentation = indentation;
        self
    }

    /// The token after `at`, without a stack. If tokens are chosen by context it is a guess, and never an indentation token.
    #[inline(always)]
    pub fn next(&mut self, at: Cursor) -> Result<Lexeme, NoToken> {
        let competition = Competition::without_stack(self.syntax.tables(), at.previous);
        let is_certain = matches!(competition, Competition::All);
        match self.next_compiled(at, |mode| is_certain.then_some(mode)) {
            Some(lexeme) => Ok(lexeme),
            None => self.lexer.next(at.offset, at.mode, competition),
        }
    }

    /// See [`Lexer::next_expected`].
    #[inline]
    pub fn next_expected(
        &mut self,
        at: Cursor,
        stack: &impl Expectation,
    ) -> Result<Lexeme, NoToken> {
        let tables = self.syntax.tables();
        if !tables.has_contextual_tokens() {
            return self.next(at);
        }
        let found = self.next_compiled(at, |mode| tables.compiled_mode(stack.top_state(), mode));
        let can_come = |token: Token| stack.allows(tables, at.previous, token);
        if let Some(lexeme) = found {
            // Without a skip in its place, its line is known whether it can come or not.
            let has_line = at.line != LineState::Inside && !self.overlaps_skip(lexeme.token);
            let marked = has_line.then(|| self.lexer.after_indentation(at, Ok(lexeme)));
            if let Some(marked) = marked.filter(|it| *it != Ok(lexeme)) {
                return marked;
            } else if Walker::new(&tables.lexer, &self.lexer.input, Some(&can_come))
                .competes(Some(lexeme.token))
            {
                return self.lexer.after_indentation(at, Ok(lexeme));
            }
        }
        self.lexer.next_expected(tables, at, stack)
    }

    /// The token after `at` and the mode before it, if compiled code shows that no indentation token comes first.
    pub fn next_in_same_block(
        &mut self,
        at: Cursor,
        stack: &impl Expectation,
    ) -> Option<(Lexeme, Mode)> {
        let tables = self.syntax.tables();
        let found = self.next_compiled(at, |mode| tables.compiled_mode(stack.top_state(), mode));
        let lexeme = found.filter(|it| !self.overlaps_skip(it.token))?;
        (self.lexer.after_indentation(at, Ok(lexeme)) == Ok(lexeme))
            .then_some((lexeme, self.lexer.match_start.1))
    }

    fn overlaps_skip(&self, token: Token) -> bool {
        self.lexer.tables.context.as_ref().is_some_and(|it| it.tokens.get(token).overlaps_skip)
    }

    /// The token after `at`, if compiled code finds it in the modes that `compiled_mode` gives.
    #[inline(always)]
    fn next_compiled(
        &mut self,
        at: Cursor,
        compiled_mode: impl Fn(Mode) -> Option<Mode>,
    ) -> Option<Lexeme> {
        let bytes = Some(self.lexer.input.text.as_bytes())
            .filter(|_| !self.lexer.is_backing_up(at.offset))?;
        let (mut start, mut mode) = (at.offset, at.mode);
        loop {
            let found = lex_anywhere(self.syntax, bytes, start, compiled_mode(mode)?);
            let accept = found.meaning(self.syntax.tables())?;
            if let Some(lexeme) = self.lexer.lexeme(accept, start..found.end) {
                self.lexer.match_start = (start, mode);
                return Some(lexeme);
            }
            (start, mode) = (found.end, accept.next_mode);
        }
    }

    /// The first token boundary at or after `stop`, or the last one before what no input can hold.
    pub fn advance(&mut self, mut at: Cursor, stop: usize) -> Result<Cursor, Cursor> {
        while at.offset < stop {
            let lexeme = self.next(at).ok();
            let fits = |it: &Lexeme| {
                it.token != Token::END && can_follow(self.syntax.tables(), at.previous, it.token)
            };
            at = Cursor::after(lexeme.filter(fits).ok_or(at)?);
        }
        Ok(at)
    }
}
