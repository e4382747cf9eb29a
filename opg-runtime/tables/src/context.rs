//! The tables of a `#[contextual(tokens)]` grammar, in which a token competes only where it can come next.

use crate::ids::{Mode, State, Symbol, Token};
use crate::packed::{Ragged, Table, rows, tables};
use crate::parser::Tables;

tables! {
    pub struct ContextTables {
        pub tokens: Table<TokenRole>,
        /// By state of the lexer: the tokens that further bytes can make. `None` stands for all skips
        /// and reserved words, which always compete.
        pub reachable: Ragged<Option<Token>>,
        pub indentation: Option<IndentationTables>,
    }
}

tables! {
    pub struct IndentationTables {
        /// The numbers of the two tokens.
        pub indent: u16,
        pub dedent: u16,
        /// Whether each production closes just the blocks that it opens. The open blocks are then
        /// those whose `INDENT` is on the stack.
        pub is_paired: bool,
        /// Whether a skip can match where a line's first token does. Reductions for an indentation
        /// token may then change on which line the next token is found.
        pub may_skip_first_token: bool,
    }
}

rows! {
    pub struct TokenRole {
        pub is_reserved: bool,
        /// Whether it can start with a blank and be of any length. A guess takes it last.
        pub is_free_text: bool,
        /// Whether indentation tokens may be due after it.
        pub may_end_line: bool,
        /// Whether a skip can match where it does.
        pub overlaps_skip: bool,
    }
}

impl IndentationTables {
    pub fn indent(&self) -> Token {
        Token(self.indent)
    }

    pub fn dedent(&self) -> Token {
        Token(self.dedent)
    }
}

impl Tables {
    #[inline(always)]
    pub fn has_contextual_tokens(&self) -> bool {
        self.lexer.context.is_some()
    }

    #[inline(always)]
    pub fn may_end_line(&self, token: Token) -> bool {
        self.lexer.context.as_ref().is_some_and(|it| it.tokens.get(token).may_end_line)
    }

    /// The mode of the compiled lexer that serves `state` in `mode`. That lexer has all modes once for each lexicon.
    #[inline(always)]
    pub fn compiled_mode(&self, state: State, mode: Mode) -> Option<Mode> {
        match self.has_contextual_tokens() {
            true => Some(self.lexicons.get(state)?.mode(mode, self.lexer.starts.count())),
            false => Some(mode),
        }
    }

    /// 1 if `symbol` is an `INDENT`, -1 if it is a `DEDENT`, and else 0.
    pub fn blocks_opened_by(&self, symbol: Symbol) -> isize {
        let token = self.token_of(symbol).filter(|_| !self.is_glue(symbol));
        self.lexer.indentation().map_or(0, |it| {
            isize::from(token == Some(it.indent())) - isize::from(token == Some(it.dedent()))
        })
    }
}
