//! The numbers by which tables refer to things.

use std::fmt;

use crate::packed::pack_as;

/// The macro's limits keep every number below this one, which stands for `None`.
const ABSENT: u16 = u16::MAX;

macro_rules! ids {
    ($($(#[$about:meta])* $name:ident,)*) => {$(
        $(#[$about])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u16);

        impl From<$name> for usize {
            #[inline(always)]
            fn from(id: $name) -> Self {
                id.0.into()
            }
        }

        impl $name {
            pub const fn at(index: usize) -> Self {
                Self(index as u16)
            }
        }

        pack_as!($name, u16, $name, |it: $name| it.0);
        pack_as!(Option<$name>, u16, |word| (word != ABSENT).then_some($name(word)), |it: Self| it.map_or(ABSENT, |it| it.0));
    )*};
}

ids! {
    /// A kind of token, as the user declared it.
    Token,
    /// A column of the parse table: a terminal, glue before a terminal, or a nonterminal.
    Symbol,
    /// A plain production, after rewriting.
    Production,
    /// A rule, as the user wrote it.
    Rule,
    /// One of the texts or expressions that make a token.
    Pattern,
    /// A lexer mode.
    Mode,
    /// A state of the lexer's automaton. Each belongs to one mode.
    LexState,
    /// A row of the parse table.
    State,
    /// A list that can take an error.
    Recovery,
    /// A test of the character after a match.
    Lookahead,
    /// The tokens that compiled code looks for in some states: all but the long ones that cannot come there.
    Lexicon,
}

impl Lexicon {
    /// The only one, unless tokens are chosen by context.
    pub const FIRST: Self = Self(0);

    /// Its copy of `mode` in the compiled lexer, if the grammar has `count` modes.
    #[inline(always)]
    pub fn mode(self, mode: Mode, count: usize) -> Mode {
        Mode::at(usize::from(self) * count + usize::from(mode))
    }
}

impl Token {
    /// Stands after the last token, and before the first.
    pub const END: Self = Self(0);
    /// Stands for dropped text in a syntax tree. No table has a row for it.
    pub const ERROR: Self = Self(u16::MAX >> 1);
}

impl Pattern {
    /// That of a token without text.
    pub const NONE: Self = Self(ABSENT);
}

impl State {
    /// At the start of the input.
    pub const INITIAL: Self = Self(0);
    /// Anywhere in the input.
    pub const UNKNOWN: Self = Self(1);
    /// Below the later part of a list whose start lies further left.
    pub const IN_LIST: Self = Self(2);
}

/// A token under the name that the grammar gives it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TokenName {
    /// A token written as its text, such as `"+"`.
    Literal(&'static str),
    /// A token declared with a name, such as `NUMBER`.
    Named(&'static str),
    /// The end of the input.
    EndOfInput,
}

impl TokenName {
    /// The name, or the literal's text without quotes.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Literal(text) | Self::Named(text) => text,
            Self::EndOfInput => "end of input",
        }
    }
}

impl fmt::Display for TokenName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Literal(text) => write!(formatter, "{text:?}"),
            _ => formatter.write_str(self.as_str()),
        }
    }
}
