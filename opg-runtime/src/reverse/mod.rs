//! Layer 11: reading an input from its end, for `#[bidirectional]` grammars.
//!
//! [`lexer`] finds token boundaries from right to left, and [`mirror`] parses them with the tables of
//! the reversed grammar. [`places`] finds the records in that parse, for the double-ended iterator in
//! [`records`]. [`both_ends`] checks an input with one parser from each end.

mod both_ends;
mod lexer;
mod mirror;
mod places;
mod records;

pub(crate) use both_ends::check_from_both_ends;
pub use both_ends::check_meeting_at;
pub(crate) use records::TwoEnded;
