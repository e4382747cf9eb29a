//! The grammar that builds a document in an arena.

use opg_runtime::arena::Allocator;
use opg_runtime::number;

use crate::string::{unescape, unquote};

/// A JSON value in an [`Arena`](opg_runtime::arena::Arena). Its numbers are converted, and it
/// needs no dropping.
#[derive(Debug, Clone, Copy, PartialEq)]
// With a whole word for the tag, a value is moved in three stores.
#[repr(u64)]
pub enum Node<'i> {
    /// `null`
    Null,
    /// `true` or `false`
    Bool(bool),
    /// An integer that fits, other than `-0`.
    Integer(i64),
    /// Any other number, as the nearest float.
    Float(f64),
    /// A string, with its escapes decoded.
    String(&'i str),
    /// An array.
    Array(&'i [Node<'i>]),
    /// An object's members in their order, duplicates included.
    Object(&'i [(&'i str, Node<'i>)]),
}

opg_runtime::grammar! {
    /// One JSON value, built in an arena.
    ///
    /// ```
    /// use json_demo::{Node, Nodes};
    ///
    /// let arena = opg_runtime::arena::Arena::new();
    /// let node = Nodes::parser().parse_with("[1, 2.5]", || arena.allocator())?;
    /// assert_eq!(node, Node::Array(&[Node::Integer(1), Node::Float(2.5)]));
    /// # Ok::<(), json_demo::Error>(())
    /// ```
    pub grammar Nodes -> Element;
    use crate::patterns::patterns;
    context Allocator<'i>;

    skip r"[ \t\r\n]+";

    token STRING: &'i str =
        r"(?&PLAIN_STRING)" => unquote,
        r"(?&STRING)" @context => |text, arena| arena.copy_str(&unescape(text));

    token NUMBER: Node<'i> =
        r"(?&INTEGER)" => integer,
        r"(?&NUMBER)" => float;

    rule Element -> Node<'i> {
        "null" => || Node::Null,
        "true" => || Node::Bool(true),
        "false" => || Node::Bool(false),
        NUMBER,
        STRING => Node::String,
        "[" Element* % "," as &'i [Node<'i>] in @context "]" => Node::Array,
        "{" (STRING ":" Element)* % "," as &'i [(&'i str, Node<'i>)] in @context "}" => Node::Object,
    }
}

#[inline(always)]
fn integer<'i>(text: &str) -> Node<'i> {
    match number::integer(text) {
        Ok(value) if value != 0 || text == "0" => Node::Integer(value),
        _ => Node::Float(crate::number::unusual_integer(text)),
    }
}

#[inline(always)]
fn float<'i>(text: &str) -> Node<'i> {
    Node::Float(number::float(text).unwrap_or(f64::NAN))
}
