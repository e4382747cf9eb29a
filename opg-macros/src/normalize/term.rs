//! How a production's value follows from its symbols.

use super::NonterminalId;
use crate::resolve::{ArmId, TokenId, Type};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Symbol {
    Token(TokenId),
    Nonterminal(NonterminalId),
}

/// A tree whose leaves are a production's symbols. Each term gives zero or more values.
#[derive(Debug, Clone)]
pub enum Term {
    Symbol(Symbol),
    Apply(Operation, Vec<Term>),
}

/// What is done with the values of a term's children.
#[derive(Debug, Clone)]
pub enum Operation {
    /// They are passed on as they are.
    Sequence,
    /// They become one: a tuple, if there are several.
    Group,
    Drop,
    /// They are the arguments of this arm.
    Arm(ArmId),
    /// An option that matched: `Some` of the value, or `true`.
    Present,
    /// An option of this type that did not match.
    Absent(Type),
    /// The value of a nonterminal where it matches nothing.
    Empty(NonterminalId),
    /// An element of a list: the value, or `()`.
    Element,
    /// A whole list of this kind with these elements, made without a stack.
    WholeList(NonterminalId),
    /// They are the first elements of the production's list.
    StartList,
    /// They are further elements. The list itself is the first child, and gives no value.
    ExtendList,
}

impl Term {
    pub fn of(operation: Operation, child: Self) -> Self {
        Self::Apply(operation, vec![child])
    }

    pub fn leaves(&self) -> Vec<Symbol> {
        match self {
            Self::Symbol(symbol) => vec![*symbol],
            Self::Apply(_, children) => children.iter().flat_map(Self::leaves).collect(),
        }
    }
}
