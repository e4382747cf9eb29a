//! `else recover` and recovering trees: how much they save beside tree-sitter, and what errors cost.

pub mod costs;
pub mod quality;
