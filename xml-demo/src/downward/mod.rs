//! Answering a query that only looks downward, inside the grammar's actions.
//!
//! A chunk does not know its ancestors, so paths are matched from their ends upward. What a
//! subtree has found is grouped by what it *wants*: the set of steps such that it is selected if
//! the parent is a context node of one of them. Each element turns its children's wants into its
//! own, and drops what wants nothing any more.
//!
//! In a stream, the actions hand on each result with its wants as soon as they have it, and each start tag
//! with the steps that it may match. A worker then folds the elements that lie inside its batch, and formats
//! their results. The calling thread follows the remaining tags from the top down, and so knows which
//! results are selected.

mod assumption;
mod cases;
mod declarations;
mod digest;
mod events;
mod findings;
mod follower;
mod harvest;
mod matcher;
mod plan;
mod steps;
mod top_down;
mod visit;

pub(crate) use assumption::{Assumption, Ground};
pub(crate) use declarations::{FileSearch, XMLNS, first_declaration};
pub(crate) use findings::Item;
pub(crate) use follower::{Follower, Outflow};
pub(crate) use matcher::{Matched, Matcher};
pub(crate) use plan::Plan;
pub(crate) use top_down::Reach;
