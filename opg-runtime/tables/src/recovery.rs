//! The tables that tell which constructs are open on a stack, and how a parse goes on after an error.

use crate::grid::Grid;
use crate::ids::{LexState, Mode, Production, Recovery, Rule, Symbol, Token};
use crate::packed::{Ragged, Table, pack_as, rows, tables};

tables! {
    /// Each `else` has a [`Recovery`]. So has each list, for a syntax tree: those are *implied*, and come last.
    pub struct RecoveryTables {
        /// By state of a parse from the start: the productions that have begun there, or can with a nonterminal.
        pub items: Ragged<ItemRow>,
        /// By production.
        pub roles: Table<Role>,
        pub recoveries: Table<RecoveryRow>,
        pub declared_count: u16,
        /// By recovery: the modes in which its elements start, and the lists that one can start with.
        pub modes: Ragged<Mode>,
        pub leading: Ragged<Recovery>,
        /// By recovery, as is each set of tokens here: those that an element can start with.
        pub first_tokens: Ragged<Token>,
        pub separators: Ragged<Token>,
        /// The tokens that an element can end with, if there is no separator and none of them has a value.
        pub terminators: Ragged<Token>,
        /// The tokens that the list can hold at any depth, unless it is recursive.
        pub inner_tokens: Ragged<Token>,
        /// By token: the token that closes its bracketed group. For a closing bracket, that is itself.
        pub brackets: Table<Option<Token>>,
        /// The tokens that recovery may assume; and by state, those that help to end a construct there, the best first.
        pub assumable: Table<Token>,
        pub endings: Ragged<Token>,
        /// If the machine is not exact: by state and terminal, whether an exact one would have `Move::Check`.
        pub doubts: Grid<bool>,
        /// The start rule, as its only row.
        pub start_rule: Table<Rule>,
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
        /// If it adds an element to a list: the list's `else`, and its implied recovery.
        pub declared: Option<Recovery>,
        pub implied: Option<Recovery>,
        /// How many of its symbols come before the element: the list, a separator and glue.
        pub before_element: u16,
    }

    /// A declared recovery reads made-up tokens, which no text has. An implied one pushes the list itself.
    pub struct RecoveryRow {
        pub method: RecoveryMethod,
        /// Stands for an element that adds nothing. If implied, it is a token that the list can end with.
        pub dropped: Token,
        /// Stands for a separator. If implied, it is one.
        pub resumed: Option<Token>,
        /// The list's symbol, if implied.
        pub list: Option<Symbol>,
        /// The first state of its pattern, if it has one.
        pub pattern: Option<LexState>,
        /// Whether an element can hold any number of records. Its text is then not kept.
        pub holds_records: bool,
        /// Whether an element can hold the list itself.
        pub is_recursive: bool,
        /// Whether an element can hold a list whose text could be taken for more of this one.
        pub holds_lookalike: bool,
        /// Whether its elements are lines or blocks, so that indentation counts after dropped text.
        pub has_lines: bool,
    }
}

/// How a list finds the end of the text that it drops.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RecoveryMethod {
    /// `else recover`
    Recover,
    /// `else skip PATTERN`
    Skip,
    /// `else skip before PATTERN`
    SkipBefore,
}

pack_as!(RecoveryMethod, u8, RecoveryMethod::from_tag, |it: RecoveryMethod| it as u8);

impl RecoveryMethod {
    fn from_tag(tag: u8) -> Self {
        [Self::Recover, Self::Skip, Self::SkipBefore][usize::from(tag)]
    }
}

/// Which lists take an error.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RecoveringLists {
    /// Those with an `else`.
    Declared,
    /// All, as if each had `else recover`.
    All,
}

impl RecoveryTables {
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

    pub fn recoveries_of(&self, lists: RecoveringLists) -> impl Iterator<Item = Recovery> + use<> {
        let declared = usize::from(self.declared_count);
        match lists {
            RecoveringLists::Declared => 0..declared,
            RecoveringLists::All => declared..self.recoveries.count(),
        }
        .map(Recovery::at)
    }

    /// The recovery of the list that `production` adds an element to, if that is one of `lists`.
    #[inline]
    pub fn recovery_of(&self, production: Production, lists: RecoveringLists) -> Option<Recovery> {
        let Role { declared, implied, .. } = self.roles.get(production);
        if lists == RecoveringLists::All { implied } else { declared }
    }
}
