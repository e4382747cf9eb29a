//! The lane as a graph of small steps. Equal steps are one node, so equal code is written once.
//!
//! A *root* is a place where the parser's whole state is on its stack. After it, symbols are
//! *staged*: they lie in slots above the top, and their states are known only to the code. The latest
//! symbol is *in flight*, in the slot after those, and its value is carried from node to node.

use std::collections::{BTreeMap, HashMap};

use index_vec::{IndexVec, define_index_type};
use opg_analysis::normalize::{self, NonterminalId, ProductionId};
use opg_analysis::resolve::{PatternId, TokenId};
use opg_tables::{Lexicon, State, Symbol};

define_index_type! { pub struct NodeId = u32; }
define_index_type! { pub struct RootId = u32; }

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// Lexes one of these patterns, and carries its end on.
    Row {
        lexicon: Lexicon,
        cases: Vec<(PatternId, NodeId)>,
        staged: Vec<Symbol>,
    },
    /// Takes the next token's move from the tables, and goes on with these reductions by itself.
    ByTable {
        cases: Vec<(ProductionId, NodeId)>,
    },
    /// Branches on the symbol that the previous token makes of this one.
    BySymbol {
        token: TokenId,
        cases: Vec<(Symbol, NodeId)>,
        otherwise: NodeId,
    },
    /// Branches on the state on top of the stack.
    ByState {
        cases: Vec<(Vec<State>, NodeId)>,
        otherwise: NodeId,
    },
    /// Puts a token in flight, after its glue, if so many more handles than on the stack may be open.
    Read {
        pattern: PatternId,
        staged: Vec<Symbol>,
        has_glue: bool,
        opened: u8,
        next: NodeId,
    },
    /// Leaves the lane unless `symbol` can come after the reductions that it leads to.
    Check {
        symbol: Symbol,
        next: NodeId,
    },
    /// Puts the last symbol back in flight, from the stack or from a slot.
    Take {
        last: normalize::Symbol,
        is_staged: bool,
        next: NodeId,
    },
    /// Runs an action, and takes `popped` entries off the stack.
    Reduce {
        production: ProductionId,
        staged: Vec<Symbol>,
        popped: usize,
        next: NodeId,
    },
    /// Pushes the carried value.
    Keep {
        symbol: normalize::Symbol,
        next: NodeId,
    },
    /// Pushes the staged symbols.
    Commit {
        staged: Vec<Staged>,
        next: NodeId,
    },
    Jump(Target),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Staged {
    pub symbol: Symbol,
    /// `None` if it must be looked up.
    pub state: Option<State>,
    pub opened: u8,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Target {
    Root(RootId),
    /// The root of the state on top of the stack.
    AnyRoot,
    /// The move for this nonterminal, which is in flight above an unknown state.
    Goto(NonterminalId),
    /// These two work from the tables, with all values on their stacks.
    AnyGoto(NonterminalId),
    AnyReduction(ProductionId),
    Machine(Vec<Symbol>),
}

pub(super) struct Root {
    /// With none, it is the last root and serves all that have no other.
    pub states: Vec<State>,
    pub start: NodeId,
    pub is_list: bool,
}

/// A node comes after all that it leads to, except through a jump.
#[derive(Default)]
pub(super) struct Graph {
    pub nodes: IndexVec<NodeId, Node>,
    ids: HashMap<Node, NodeId>,
    pub roots: IndexVec<RootId, Root>,
    pub gotos: BTreeMap<NonterminalId, NodeId>,
}

impl Node {
    /// Each is there once for each place in the node's code that leads to it.
    pub fn successors(&self) -> Vec<NodeId> {
        match self {
            Self::Row { cases, .. } => cases.iter().map(|it| it.1).collect(),
            Self::ByTable { cases } => cases.iter().map(|it| it.1).collect(),
            Self::BySymbol { cases, otherwise, .. } => {
                cases.iter().map(|it| it.1).chain([*otherwise]).collect()
            }
            Self::ByState { cases, otherwise } => {
                cases.iter().map(|it| it.1).chain([*otherwise]).collect()
            }
            Self::Read { next, .. }
            | Self::Check { next, .. }
            | Self::Take { next, .. }
            | Self::Reduce { next, .. }
            | Self::Keep { next, .. }
            | Self::Commit { next, .. } => vec![*next],
            Self::Jump(_) => Vec::new(),
        }
    }

    pub fn takes_value(&self) -> bool {
        !matches!(
            self,
            Self::Row { .. }
                | Self::ByTable { .. }
                | Self::Check { .. }
                | Self::Take { .. }
                | Self::Commit { .. }
        )
    }
}

impl Graph {
    pub fn add(&mut self, node: Node) -> NodeId {
        *self.ids.entry(node).or_insert_with_key(|node| self.nodes.push(node.clone()))
    }

    pub fn jump(&mut self, target: Target) -> NodeId {
        self.add(Node::Jump(target))
    }

    /// Forgets the nodes from `first` on.
    pub fn truncate(&mut self, first: NodeId) {
        self.nodes.drain(first..).for_each(|node| _ = self.ids.remove(&node));
    }

    pub fn leads_to_goto(&self, node: NodeId) -> bool {
        let node = &self.nodes[node];
        matches!(node, Node::Jump(Target::Goto(_)))
            || node.successors().into_iter().any(|it| self.leads_to_goto(it))
    }

    /// Whether the token that leads to `node` may have to wait for a reduction.
    pub fn may_take(&self, node: NodeId) -> bool {
        match &self.nodes[node] {
            Node::Check { .. } | Node::Take { .. } => true,
            branch @ (Node::BySymbol { .. } | Node::ByState { .. }) => {
                branch.successors().into_iter().any(|it| self.may_take(it))
            }
            _ => false,
        }
    }
}
