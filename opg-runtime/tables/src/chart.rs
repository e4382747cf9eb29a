//! The chart engine's tables.

use crate::ids::{Production, Symbol, Token};
use crate::packed::{Ragged, Table, pack_as, rows, tables};

tables! {
    /// A grammar in binary form. Its symbols are the tokens, then the nonterminals, then helpers.
    pub struct ChartTables {
        /// By right symbol.
        pub joins: Ragged<Join>,
        /// By symbol: what it makes alone.
        pub renamings: Ragged<Symbol>,
        /// By symbol and token.
        pub delimiters: Table<Delimiters>,
        /// By nonterminal: its productions, the preferred one first.
        pub choices: Ragged<Production>,
        /// By nonterminal, for a list: the symbols of its first element and of a later one.
        pub lists: Ragged<Symbol>,
        /// By production.
        pub ranks: Table<Rank>,
        pub members: Ragged<Member>,
        pub ends: Table<Ends>,
        /// Whether renamings can lead from a symbol back to it.
        pub has_cycles: bool,
    }
}

rows! {
    /// What a symbol makes with the one before it.
    pub struct Join {
        pub left: Symbol,
        pub head: Symbol,
        pub guard: Guard,
    }

    /// Whether a token can stand next to a symbol.
    pub struct Delimiters {
        pub may_precede: bool,
        pub may_follow: bool,
    }

    pub struct Rank {
        /// Of several derivations, that with the lowest wins.
        pub of_arm: u16,
        /// The indexes of the symbols between which it is left open. They are equal if it has none.
        pub opener: u16,
        pub closer: u16,
    }

    /// What the tokens of a production's phrases are like. A list that it extends does not count.
    pub struct Ends {
        /// Its first and last symbol, where those are tokens.
        pub first: Option<Token>,
        pub last: Option<Token>,
        /// How many symbols it has, and whether all are tokens.
        pub length: u16,
        pub has_only_tokens: bool,
    }

    /// One symbol of a production.
    pub struct Member {
        pub symbol: Symbol,
        /// Its number in the arm as written.
        pub number: u16,
        /// The symbol for all that follows it. Means nothing for the last.
        pub rest: Symbol,
    }
}

/// What the priorities of a join's start, middle and end must be like. This balances lists.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Guard {
    None,
    MiddleIsLowest,
    EndAboveMiddle,
    StartAboveMiddle,
}

const GUARDS: [Guard; 4] =
    [Guard::None, Guard::MiddleIsLowest, Guard::EndAboveMiddle, Guard::StartAboveMiddle];

pack_as!(Guard, u8, |byte| GUARDS[usize::from(byte) % GUARDS.len()], |it| it as u8);
