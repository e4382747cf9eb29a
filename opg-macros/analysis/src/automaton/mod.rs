//! The handle automaton: sets of items that read handles from left to right, with lookaheads.
//!
//! It is LALR(1), except that a [`Refinement`] keeps apart the states that some conflict needs
//! kept apart. That gives the power of canonical LR(1) for a fraction of its states.

mod first;
mod lookaheads;
mod states;

use std::collections::{BTreeMap, BTreeSet};

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, define_index_type};

use crate::normalize::{
    Column, ColumnId, NonterminalId, OperatorForm, OperatorSymbol, PlainGrammar, ProductionId,
};

define_index_type! { pub struct StateId = u32; }

pub const INITIAL: StateId = StateId::from_raw_unchecked(0);
pub const MAX_STATES: usize = 8192;

/// A production of which `dot` symbols have been read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Item {
    pub production: ProductionId,
    pub dot: usize,
}

pub struct State {
    /// The symbol that leads here; none for the initial state.
    pub symbol: Option<OperatorSymbol>,
    pub kernel: Vec<Item>,
    pub transitions: BTreeMap<OperatorSymbol, StateId>,
    pub predecessors: Vec<StateId>,
    /// The columns on which a symbol can be pushed.
    pub shifts: FixedBitSet,
    /// The productions that are complete here, with the columns that can follow each.
    pub reductions: BTreeMap<ProductionId, FixedBitSet>,
}

/// What to keep apart beyond the items of a state.
#[derive(Debug, Default)]
pub struct Refinement {
    /// States differ if one of these can follow an item in one but not in the other.
    pub columns: BTreeSet<ColumnId>,
    /// A state in which one of these renamings is complete has one predecessor.
    pub renamings: BTreeSet<ProductionId>,
}

pub struct Automaton {
    pub states: IndexVec<StateId, State>,
    first: first::FirstColumns,
}

impl Automaton {
    /// `None` if it would have more than [`MAX_STATES`] states.
    pub fn build(
        plain: &PlainGrammar,
        form: &OperatorForm,
        refinement: &Refinement,
    ) -> Option<Self> {
        let first = first::FirstColumns::new(plain, form);
        let mut states = states::build(plain, form, &first, refinement)?;
        lookaheads::add(plain, form, &mut states);
        Some(Self { states, first })
    }

    pub fn goto(&self, state: StateId, nonterminal: NonterminalId) -> Option<StateId> {
        self.states[state].transitions.get(&OperatorSymbol::Nonterminal(nonterminal)).copied()
    }

    /// The states that can lie `count` symbols below `state`.
    pub fn earlier(&self, state: StateId, count: usize) -> BTreeSet<StateId> {
        (0..count).fold(BTreeSet::from([state]), |states, _| {
            states.iter().flat_map(|&it| &self.states[it].predecessors).copied().collect()
        })
    }

    /// The state after pushing what `column` stands for.
    pub fn shifted(&self, form: &OperatorForm, state: StateId, column: ColumnId) -> StateId {
        self.states[state].transitions[&form.pushed_for(column)]
    }

    /// The items of `state` that can go on with `column`.
    pub fn shifting_items(
        &self,
        form: &OperatorForm,
        state: StateId,
        column: ColumnId,
    ) -> Vec<Item> {
        let advanced = self.states[self.shifted(form, state, column)].kernel.iter();
        let items = advanced.map(|item| Item { dot: item.dot - 1, ..*item });
        let Column { glue, terminal } = form.columns[column];
        items.filter(|&it| glue.is_none() || self.first.follows_glue(form, it, terminal)).collect()
    }
}

impl Item {
    pub fn next(self, form: &OperatorForm) -> Option<OperatorSymbol> {
        form.bodies[self.production].get(self.dot).copied()
    }

    /// Whether the next symbol is the first terminal of the handle.
    pub fn opens_handle(self, form: &OperatorForm) -> bool {
        self.dot == 0 || self.dot == 1 && form.bodies[self.production][0].is_nonterminal()
    }
}
