//! What a grammar that has checkpoints adds to the tables.

use crate::ids::{Symbol, Token};
use crate::packed::{Ragged, Table, rows, tables};

tables! {
    pub struct CheckpointTables {
        /// The [`digest`] of what the grammar matches and yields, as its one row.
        pub digest: Table<u64>,
        /// By token and by symbol: its name in a checkpoint.
        pub token_names: Ragged<u8>,
        pub symbol_names: Ragged<u8>,
        /// By symbol: the tokens that it can end with, if it is an *anchor*. That is a symbol
        /// without a value which holds records, or the skipped text that is a separator of such a list.
        pub anchor_ends: Ragged<Token>,
        /// By symbol, if it is a header: the made-up token after which the parser reads it alone.
        pub entrances: Table<Option<Token>>,
        /// By production.
        pub outcomes: Table<Outcome>,
        pub opened_headers: Ragged<HeaderRow>,
        /// Whether it can matter to a record where a symbol starts that has an earlier one inside.
        pub sees_open_starts: bool,
    }
}

rows! {
    /// What the caller can see of a reduction.
    pub struct Outcome {
        pub records: u32,
        /// Whether an action runs after the last of them, or at all if there are none.
        pub acts_last: bool,
        pub makes_list: bool,
        /// Whether it closes the headers that have opened since its first token.
        pub closes_headers: bool,
    }

    /// A header that a reduction opens.
    pub struct HeaderRow {
        pub symbol: Symbol,
        /// How many symbols of the handle lie after its start, and after its end.
        pub start: u16,
        pub end: u16,
    }
}

impl CheckpointTables {
    pub fn grammar(&self) -> u64 {
        self.digest.get(0_usize)
    }

    pub fn is_anchor(&self, symbol: Symbol) -> bool {
        self.anchor_ends.get(symbol).iter().len() > 0
    }

    pub fn can_end_with(&self, anchor: Symbol, token: Token) -> bool {
        self.anchor_ends.get(anchor).iter().any(|it| it == token)
    }
}

/// FNV-1a with 64 bits. Stored checkpoints hold it, so it must never change.
pub fn digest(bytes: &[u8]) -> u64 {
    const OFFSET_BASIS: u64 = 0xCBF2_9CE4_8422_2325;
    const PRIME: u64 = 0x100_0000_01B3;
    bytes.iter().fold(OFFSET_BASIS, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(PRIME))
}
