//! Choosing a token by what the parser can take next, under `#[contextual(tokens)]`.
//!
//! A stack that does not know its left context allows every token that might come. If the best match
//! among those proves to fit the true stack, it is also the best among the tokens that truly can come.

use opg_tables::{State, Symbol, Tables, Token};

use super::indentation::BlockChange;
use super::{Competition, Cursor, Lexeme, Lexer, NoToken};
use crate::text::Beyond;

/// A parser's stack, as far as the lexer asks about it.
pub(crate) trait Expectation {
    fn top_state(&self) -> State;

    /// Whether `symbol` surely cannot come.
    fn rules_out(&self, tables: &Tables, symbol: Symbol) -> bool;

    /// Whether `token` may come after the token `previous`.
    fn allows(&self, tables: &Tables, previous: Token, token: Token) -> bool {
        tables.pair(previous, token).is_some_and(|it| !self.rules_out(tables, it))
    }
}

/// Whether some input has `token` after `previous`, with at most indentation tokens between them.
pub(super) fn can_follow(tables: &Tables, previous: Token, token: Token) -> bool {
    let mut between =
        tables.lexer.indentation().into_iter().flat_map(|it| [it.indent(), it.dedent()]);
    tables.pair(previous, token).is_some()
        || between.any(|it| tables.pair(previous, it).and(tables.pair(it, token)).is_some())
}

impl Lexer<'_> {
    /// The token after `at` for a parser with `stack`. A parser that takes the token must call [`pass`](Self::pass).
    pub fn next_expected(
        &mut self,
        tables: &Tables,
        at: Cursor,
        stack: &impl Expectation,
    ) -> Result<Lexeme, NoToken> {
        if !tables.has_contextual_tokens() {
            return self.next(at.offset, at.mode, Competition::All);
        }
        let can_come = |token: Token| stack.allows(tables, at.previous, token);
        let found = self.next(at.offset, at.mode, Competition::Among(&can_come));
        self.after_indentation(at, found)
    }

    /// The indentation token that is due at `at` before `found`, or `found` if none is due.
    pub(super) fn after_indentation(
        &mut self,
        at: Cursor,
        found: Result<Lexeme, NoToken>,
    ) -> Result<Lexeme, NoToken> {
        let start = match found {
            _ if self.tables.indentation().is_none() => return found,
            // What comes after an indentation token does not compete before it.
            Ok(Lexeme { start, .. }) | Err(NoToken::NoMatch { start, .. }) => start,
            Err(NoToken::NoEnd { pattern, start, .. })
                if self.tables.patterns.get(pattern).token.is_some() =>
            {
                start
            }
            Err(_) => return found,
        };
        let (bytes, beyond) = (self.input.text.as_bytes(), self.input.beyond);
        // Bad UTF-8 is no blank, so it ends a line's indentation like any other text.
        let ends =
            beyond == Beyond::Nothing || beyond == Beyond::InvalidUtf8 && start < bytes.len();
        self.change = self.indentation.change(bytes, ends, at, start).ok_or(NoToken::OutOfText)?;
        match self.change {
            BlockChange::Misaligned(_) => Err(NoToken::Misaligned { start, mode: at.mode }),
            change => change.lexeme(self.tables, at).map_or(found, Ok),
        }
    }

    /// Moves past the latest token, which opens or closes a block if it is an indentation token.
    #[inline]
    pub fn pass(&mut self) {
        self.indentation.apply(self.change);
    }

    /// Whether a skip also matches where the line's first token was found. With fewer competitors, that
    /// token might then lie on another line.
    pub fn might_skip_further(&mut self) -> bool {
        let (start, mode) = self.match_start();
        match self.next_match(start, mode, Competition::Among(&|_| false)) {
            Ok((_, accept)) => accept.token.is_none(),
            Err(reason) => !matches!(reason, NoToken::NoMatch { .. }),
        }
    }
}
