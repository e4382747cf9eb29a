//! Rewriting rules to plain productions, none of them empty, and then to operator form.
//!
//! Each production keeps a [`Term`] that says how to compute its value from its symbols, so
//! actions, spans and messages always speak of the grammar as written.

mod empties;
mod expand;
mod headers;
mod lists;
mod marks;
mod neighbours;
mod operator_form;
mod operators;
mod records;
mod steps;
mod term;
mod waiting;

pub use headers::OpenedHeader;
use index_vec::{IndexVec, define_index_type};
pub use marks::{Brackets, Marks};
pub use neighbours::Neighbours;
pub use operator_form::{Column, ColumnId, OperatorForm, OperatorSymbol, Splitting, TerminalId};
pub use operators::{OperatorShape, Operators};
pub use term::{Operation, Symbol, Term};
pub use waiting::{Waiting, Yields};

pub use self::expand::normalize;
use crate::resolve::{ArmId, Grammar, RecoveryId, RuleId, Storage, TokenId, Type};

define_index_type! { pub struct NonterminalId = u32; }
define_index_type! { pub struct ProductionId = u32; }

/// Matches the start rule and the end of the input.
pub const GOAL: NonterminalId = NonterminalId::from_raw_unchecked(0);

/// Which way a parser reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Forward,
    /// That is the *mirror*. Its arms are reversed, and its terms only say where records are.
    Backward,
}

pub struct PlainGrammar {
    pub direction: Direction,
    pub nonterminals: IndexVec<NonterminalId, Nonterminal>,
    pub productions: IndexVec<ProductionId, Production>,
}

pub struct Nonterminal {
    pub kind: NonterminalKind,
    /// Its name in a checkpoint.
    pub identity: String,
    pub productions: Vec<ProductionId>,
    /// Its value where it matches nothing, if it can.
    pub empty: Option<Term>,
    pub yields_when_empty: Yields,
}

pub enum NonterminalKind {
    Goal,
    Rule(RuleId),
    /// `L = X | L separator X`. Equal lists share one.
    List {
        storage: Storage,
        text: String,
        is_separated: bool,
    },
    /// The end of a run with too many optional parts to spell out. It holds their values.
    Tail(Vec<Type>),
    /// `yield X` as it is spelled, and for `yield.0` the type of what stays.
    Record(String, Option<Type>),
    /// Likewise for `header X`.
    Header(String, Option<Type>),
}

/// Where a list's production has its element.
#[derive(Clone)]
pub struct Element {
    /// The list's `else`.
    pub recovery: Option<RecoveryId>,
    /// How many of its symbols come before the element.
    pub position: usize,
    /// If it has no element: the list's separators, none of which can come next.
    pub refuses: Vec<TokenId>,
}

pub struct Production {
    pub head: NonterminalId,
    /// The leaves of `term`.
    pub symbols: Vec<Symbol>,
    pub term: Term,
    /// The arm that it was made for. A shared list has the first arm that uses it.
    pub arm: Option<ArmId>,
    /// If it extends a list or is a left-recursive step: the production that starts a continuation
    /// instead. That one belongs to no nonterminal's `productions`.
    pub continuation: Option<ProductionId>,
    /// If it is a step: the production that extends a continuation instead, likewise.
    pub postponed: Option<ProductionId>,
    pub marks: Marks,
    pub element: Option<Element>,
}

impl Production {
    fn new(head: NonterminalId, symbols: Vec<Symbol>, term: Term, arm: Option<ArmId>) -> Self {
        let marks = Marks::default();
        Self { head, symbols, term, arm, continuation: None, postponed: None, marks, element: None }
    }

    /// The `else` of the list that it adds an element to.
    pub fn recovery(&self) -> Option<RecoveryId> {
        self.element.as_ref()?.recovery
    }

    /// The step that it stands for, if it postpones one.
    pub fn step(&self) -> Option<ProductionId> {
        match self.term {
            Term::Apply(Operation::Postpone(step), _) => Some(step),
            _ => None,
        }
    }
}

impl PlainGrammar {
    /// The arms of operator rules that are written into a production.
    pub fn inlined_arms(&self, production: &Production) -> impl Iterator<Item = ArmId> {
        let has_own = matches!(self.nonterminals[production.head].kind, NonterminalKind::Rule(_));
        let arms: Vec<ArmId> = production.term.arms().skip(has_own.into()).collect();
        arms.into_iter()
    }

    /// Whether `production` ends with its own rule, and that is no level of depth.
    pub fn recurs_freely(&self, grammar: &Grammar, production: &Production) -> bool {
        grammar.start.is_bidirectional
            && production.symbols.len() > 1
            && production.symbols.last() == Some(&Symbol::Nonterminal(production.head))
            && self.is_rule_without_value(grammar, production.head)
    }

    pub fn is_rule_without_value(&self, grammar: &Grammar, id: NonterminalId) -> bool {
        matches!(self.nonterminals[id].kind, NonterminalKind::Rule(it) if grammar.rules[it].value.is_none())
    }

    /// Whether a production's actions look at where the symbols inside it lie.
    pub fn has_inner_spans(&self, production: &Production, grammar: &Grammar) -> bool {
        production.term.parts().any(Term::is_empty_rule)
            || self.closes_headers(grammar, production)
            || self.inlined_arms(production).any(|arm| grammar.arms[arm].needs_span())
    }

    /// The types of the values that a symbol gives to the production that uses it.
    pub fn value_types(&self, grammar: &Grammar, symbol: Symbol) -> Vec<Type> {
        let value = match symbol {
            Symbol::Token(id) => {
                grammar.tokens[id].value.clone().filter(|_| grammar.tokens[id].is_kept)
            }
            Symbol::Nonterminal(id) => match &self.nonterminals[id].kind {
                NonterminalKind::Goal => {
                    grammar.start.rule.and_then(|start| grammar.rules[start].value.clone())
                }
                NonterminalKind::Rule(rule) => grammar.rules[*rule].value.clone(),
                NonterminalKind::Tail(values) => return values.clone(),
                NonterminalKind::Record(_, kept) | NonterminalKind::Header(_, kept) => kept.clone(),
                NonterminalKind::List { storage, .. } => match storage {
                    Storage::Dropped => None,
                    Storage::Counted => Some(Type::Count),
                    Storage::Stacked { built_as: Some(built), .. } => Some(built.clone()),
                    Storage::Stacked { element, .. } => Some(Type::List(Box::new(element.clone()))),
                    Storage::Collected { collector, .. } => Some(collector.clone()),
                },
            },
        };
        value.into_iter().collect()
    }

    /// The types of what lies on the stacks for a symbol. A list's elements do, until it ends.
    pub fn stacked_types(&self, grammar: &Grammar, symbol: Symbol) -> Vec<Type> {
        match symbol {
            Symbol::Nonterminal(id)
                if let NonterminalKind::List {
                    storage: Storage::Stacked { element, .. }, ..
                } = &self.nonterminals[id].kind =>
            {
                vec![element.clone()]
            }
            _ => self.value_types(grammar, symbol),
        }
    }

    /// The productions that make up the language.
    pub fn proper_productions(&self) -> impl Iterator<Item = ProductionId> {
        self.nonterminals.iter().flat_map(|it| it.productions.iter().copied())
    }
}
