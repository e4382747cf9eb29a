//! Layer 10: what a parse can give. Each product is a set of actions or an engine
//! on top of the layers below.

mod document;
mod general;
mod precedence;
mod records;
mod tree;
mod value;

pub use document::{Document, DocumentNode, InvalidEdit};
pub use precedence::{PrecedenceMatrix, Relation, matrix_of};
pub(crate) use records::{Access, Items, recovering};
pub use tree::{Node, NodeKind, SyntaxTree};
pub(crate) use tree::{syntax_tree, syntax_tree_recovering};
pub(crate) use value::parse;
