//! Layer 8: what a parse can give. Each product is a set of actions or an engine
//! on top of the layers below.

mod both_ends;
mod document;
mod general;
mod precedence;
mod records;
mod reverse;
mod tree;
mod value;

pub(crate) use both_ends::check_from_both_ends;
pub use both_ends::check_meeting_at;
pub use document::{Document, DocumentNode, InvalidEdit};
pub use precedence::{PrecedenceMatrix, Relation, matrix_of};
pub use records::Items;
pub(crate) use records::recovering;
pub(crate) use reverse::TwoEnded;
pub(crate) use tree::syntax_tree;
pub use tree::{Node, NodeKind, SyntaxTree};
pub(crate) use value::parse;
