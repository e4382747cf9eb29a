//! Answering a query that only looks downward, inside the grammar's actions.
//!
//! A chunk does not know its ancestors, so paths are matched from their ends upward. What a
//! subtree has found is grouped by what it *wants*: the set of steps such that it is selected if
//! the parent is a context node of one of them. Each element turns its children's wants into its
//! own, and drops what wants nothing any more.

mod cases;
mod findings;
mod matcher;
mod plan;
mod steps;
pub(crate) mod stream;
mod top_down;
mod visit;

pub(crate) use findings::Item;
pub(crate) use matcher::{Matched, Matcher};
pub(crate) use plan::Plan;
pub(crate) use top_down::Reach;
