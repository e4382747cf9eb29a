//! What a grammar with `yield` or `else skip` adds to the tables.

use crate::ids::{LexState, Mode, Production, Recovery, Symbol, Token};
use crate::packed::{Ragged, Table, rows, tables};

tables! {
    pub struct RecordTables {
        /// By state, if it is known: the productions that have begun there, or can with a nonterminal.
        pub items: Ragged<ItemRow>,
        /// By production.
        pub roles: Table<Role>,
        /// By symbol: whether its value may borrow from the input.
        pub borrows: Table<bool>,
        /// Whether the grammar has headers, and whether those may borrow.
        pub has_headers: bool,
        pub borrows_headers: bool,
        /// Whether a `yield.0` leaves a value that may borrow, which its record may share.
        pub splits_borrowing_pairs: bool,
        pub recoveries: Table<RecoveryRow>,
        /// By recovery: the modes in which its elements start, and the lists that one can start with.
        pub modes: Ragged<Mode>,
        pub leading: Ragged<Recovery>,
        /// One automaton for all patterns, on any bytes: by byte its column, and then by state and
        /// column the next state.
        pub columns: Table<u8>,
        pub column_count: u16,
        pub transitions: Table<Option<LexState>>,
        pub accepts: Table<bool>,
    }
}

rows! {
    /// A production of which `dot` symbols have been read.
    pub struct ItemRow {
        pub production: Production,
        pub dot: u16,
        /// The nonterminal that comes next, if one does.
        pub next: Option<Symbol>,
    }

    pub struct Role {
        /// Whether all of it is handed on, so that a reader keeps its text.
        pub is_record: bool,
        /// Whether it is a header, whose text a checkpoint holds.
        pub is_header: bool,
        /// The list that it adds an element to, if that has `else skip`.
        pub recovery: Option<Recovery>,
        /// How many of its symbols come before the element: the list, a separator and glue.
        pub before_element: u16,
    }

    /// Recovery reads made-up tokens, which no text has.
    pub struct RecoveryRow {
        /// Stands for an element that adds nothing.
        pub dropped: Token,
        /// Stands for a separator after which the list may also end.
        pub resumed: Option<Token>,
        /// The first state of its pattern.
        pub start: LexState,
        /// Whether an element can hold any number of records. Its text is then not kept.
        pub holds_records: bool,
    }
}

impl RecordTables {
    #[inline]
    pub fn next(&self, state: LexState, byte: u8) -> Option<LexState> {
        let column = usize::from(self.columns.get(byte));
        self.transitions.get(usize::from(state) * usize::from(self.column_count) + column)
    }

    /// The mode in which a list goes on after an error that was met in `current`.
    pub fn mode_after(&self, recovery: Recovery, current: Mode) -> Mode {
        let mut modes = self.modes.get(recovery).iter();
        modes.clone().find(|&it| it == current).or(modes.next()).unwrap_or(current)
    }

    pub fn all_recoveries(&self) -> impl Iterator<Item = Recovery> + use<> {
        (0..self.recoveries.count()).map(Recovery::at)
    }
}
