//! Parsers that use every core on one input, generated from a short grammar.
//!
//! ```
//! opg_runtime::grammar! {
//!     grammar Total -> Sum;
//!
//!     skip r"\s+";
//!     token NUMBER: u64 = r"[0-9]+" =>? |text| text.parse();
//!
//!     rule Sum -> u64 {
//!         NUMBER+ % "," => |numbers| numbers.iter().sum(),
//!     }
//! }
//!
//! assert_eq!(Total::parse("1, 2, 3"), Ok(6));
//! assert_eq!(Total::parser().threads(2).chunk_size(1).parse("1, 2, 3"), Ok(6));
//! ```
//!
//! [`grammar!`] declares a grammar, [`Parser`] runs it, and [`Error`] says what is wrong with an
//! input. The value or the error is the same for every thread count, chunk size and
//! [`Recombination`].

// The layers, from the lowest up. Each uses only those before it, which `.ci/layers` checks.
mod system;

#[cfg(feature = "source")]
mod compression;

mod text;

mod error;

mod lex;

mod engine;

mod recovery;

mod checkpoint;

mod pipeline;

mod products;

mod reverse;

mod interface;

pub use checkpoint::{Checkpoint, CheckpointError, Correction};
pub use engine::{
    Bidirectional, Checkpointing, Collect, Deterministic, FromList, Grammar, Lending, Streaming,
    Yielding,
};
pub use error::{Error, ErrorKind, Located, Position};
#[cfg(feature = "arena")]
pub use interface::arena;
#[cfg(feature = "source")]
pub use interface::source;
pub use interface::{Batch, Batches, Input, Parser, Place, Reading, Records, RecordsFrom, number};
pub use opg_tables::TokenName;
pub use pipeline::{Progress, Recombination, Statistics};
pub use products::{
    Document, DocumentNode, InvalidEdit, Node, NodeKind, PrecedenceMatrix, Relation, SyntaxTree,
};
pub use text::{Mark, View};

/// Declares a grammar: a unit struct with `parse`, `parser` and `precedence` functions.
///
/// See the [crate's front page](crate) for an example, and `docs/language.md` in the repository
/// for the whole language.
#[macro_export]
macro_rules! grammar {
    ($($body:tt)*) => {
        $crate::__private::expand_grammar! { [$crate] $($body)* }
    };
}

/// Declares a part: tokens, rules and other items that any number of grammars can `use`.
///
/// ```
/// mod common {
///     opg_runtime::grammar_part! {
///         pub(crate) part numbers;
///         token NUMBER: u64 = r"[0-9]+" =>? str::parse;
///         rule Commas<X> -> Vec<X> { X* % "," }
///     }
/// }
///
/// opg_runtime::grammar! {
///     grammar List -> All;
///     use common::numbers;
///     rule All -> Vec<u64> { Commas<NUMBER> }
/// }
///
/// assert_eq!(List::parse("1,2"), Ok(vec![1, 2]));
/// ```
///
/// The items count as written in the place of the `use`, once however often the part is reached.
/// A part can use other parts, and a `pub` part can be used from another crate.
#[macro_export]
macro_rules! grammar_part {
    ($($body:tt)*) => {
        $crate::__private::expand_part! { [$crate] $($body)* }
    };
}

/// What generated code needs. Not part of the stable interface.
#[doc(hidden)]
pub mod __private {
    pub use opg_macros::{expand_grammar, expand_part};

    pub use opg_tables::{
        BackwardTables, ByteClass, ChartTables, CheckpointTables, ContextTables, Grid,
        IndentationTables, Keywords, LexerTables, Mode, Pattern, Production, Ragged, RecordTables,
        RecoveryTables, Shape, Symbol, Table, Tables, Until,
    };

    pub use crate::checkpoint::{confirm, guess_checkpoint};
    pub use crate::engine::{
        Absent, Actions, Census, Collect, Convert, CopyBudget, Count, Due, DueStep, Found,
        Gathered, Handle, Handover, HeaderChanges, HeaderEffect, Lane, OpenHeader, RecordStore,
        Rejection, Rows, Stack, Streaming, TableMove, Taker, TreeLane, Typed, WithHeaders, Yielded,
        detached,
    };
    pub use crate::interface::{DefaultContext, MakeContext};
    pub use crate::lex::{Match, Scanner, Stop, Syntax, has_text};
    pub use crate::products::matrix_of;
    pub use crate::reverse::check_meeting_at;
    pub use crate::text::{View, WholeText};

    pub use std::borrow::Cow;
    pub use std::boxed::Box;
    pub use std::clone::Clone;
    pub use std::default::Default;
    pub use std::marker::PhantomData;
    pub use std::ops::Range;
    pub use std::option::Option::{self, None, Some};
    pub use std::primitive::{bool, str, u8, u16, usize};
    pub use std::result::Result::{self, Err, Ok};
    pub use std::vec;
    pub use std::vec::Vec;
}
