//! What a grammar with `yield` or `else` adds to the tables.

use crate::packed::{Table, tables};

tables! {
    pub struct RecordTables {
        /// By symbol: whether its value may borrow from the input.
        pub borrows: Table<bool>,
        /// Whether the grammar has headers, and whether those may borrow.
        pub has_headers: bool,
        pub borrows_headers: bool,
        /// Whether a `yield.0` leaves a value that may borrow, which its record may share.
        pub splits_borrowing_pairs: bool,
    }
}
