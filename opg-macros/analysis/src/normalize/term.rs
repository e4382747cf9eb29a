//! How a production's value follows from its symbols.

use super::{NonterminalId, ProductionId};
use crate::resolve::{ArmId, TokenId, Type};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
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
    /// The value, or `()`, goes to the caller as a record. Of a pair that is split only the first
    /// part does, and the second stays.
    Yield {
        is_split: bool,
        /// Whether the record is the content of an `Option`, if that has any.
        is_optional: bool,
    },
    /// The value, or the first part of a split pair, becomes the header `opened` until its arm ends.
    /// If `opened` is `None`, that part is dropped.
    Header {
        opened: Option<NonterminalId>,
        is_split: bool,
    },
    /// Ends the parse of a record or a header by itself, which has no output.
    Leave,
    /// The values stay as they are, for the runtime to give to this step later. It has no children.
    Postpone(ProductionId),
}

impl Term {
    pub fn of(operation: Operation, child: Self) -> Self {
        Self::Apply(operation, vec![child])
    }

    /// This term and all inside it, each before its children.
    pub fn parts(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let term = pending.pop()?;
            if let Self::Apply(_, children) = term {
                pending.extend(children.iter().rev());
            }
            Some(term)
        })
    }

    pub fn is_empty_rule(&self) -> bool {
        matches!(self, Self::Apply(Operation::Empty(_), _))
    }

    /// The arms that it calls, the outermost first.
    pub fn arms(&self) -> impl Iterator<Item = ArmId> {
        self.parts().filter_map(|it| match it {
            Self::Apply(Operation::Arm(arm), _) => Some(*arm),
            _ => None,
        })
    }

    pub fn leaves(&self) -> Vec<Symbol> {
        self.parts()
            .filter_map(|it| if let Self::Symbol(it) = it { Some(*it) } else { None })
            .collect()
    }
}
