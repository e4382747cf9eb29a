//! The rows of the parse table, for a parser that may have started anywhere.
//!
//! A row is a *situation*: the states that the parser could be in, and how much of the stack is
//! its own. It makes a move only if all those states that accept the next symbol agree, and the
//! handle lies in its own part of the stack. Otherwise it freezes, and recombination decides.
//!
//! Each list also has a row that assumes it to be on top of the stack. The runtime may start a
//! chunk there, and verifies the assumption later.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};

use index_vec::{IndexVec, define_index_type, index_vec};
use opg_tables::{Cell, Move, State};

use super::doubts::{self, Doubts};
use super::lists::{self, Continuable};
use super::openness::{self, Openness};
use crate::automaton::{INITIAL, Item, StateId};
use crate::normalize::{ColumnId, GOAL, NonterminalId, OperatorSymbol};
use crate::normalize::{PlainGrammar, ProductionId};
use crate::precedence::{Decision, Solution};

define_index_type! { pub struct RowId = u32; }

const START: RowId = RowId::from_raw_unchecked(State::INITIAL.0 as u32);
const UNKNOWN: RowId = RowId::from_raw_unchecked(State::UNKNOWN.0 as u32);
const IN_LIST: RowId = RowId::from_raw_unchecked(State::IN_LIST.0 as u32);
/// Freezes at every symbol. It stands in for situations past the budget, which only costs speed.
const OPAQUE: RowId = RowId::from_raw_unchecked(3);
const SMALLEST_BUDGET: usize = 512;

pub type Rows = IndexVec<RowId, Row>;

#[derive(Default)]
pub struct Row {
    pub cells: Vec<Cell>,
    /// The columns at which it reduces with `Move::Take`, though the column may then be refused.
    pub doubtful: Vec<ColumnId>,
    /// Whether a parse from the start of the input can be in it.
    pub holds_everything: bool,
    /// Whether a parser can come back to it without freezing.
    pub is_ordinary: bool,
    pub openness: Openness,
    /// The state, if it stands for one alone.
    pub only_state: Option<StateId>,
    /// The symbol that leads to it, unless it lies below all of a chunk's.
    pub top: Option<OperatorSymbol>,
    /// That symbol, if it is a list in states that its assuming row allows for.
    pub open_list: Option<NonterminalId>,
    /// If its state is known: the productions that lack only their last symbol there.
    pub awaiting_last: Vec<ProductionId>,
}

pub struct Situations {
    pub rows: Rows,
    /// The row that assumes each list.
    pub assuming: BTreeMap<NonterminalId, RowId>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
struct Situation {
    states: Vec<StateId>,
    held: Held,
}

/// The parser's own part of the stack.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Held {
    /// All of every handle in progress.
    Everything,
    /// This many symbols. With none, the states are those after any pending reductions.
    Symbols(usize),
    /// The later part of a list, and this many symbols above it.
    Continuation(usize),
    /// Nothing, but this list is taken to lie on top and to go on.
    Assumed(NonterminalId),
}

/// The right recursion of the productions `free` is no depth.
pub fn build(
    plain: &PlainGrammar,
    solution: &Solution,
    free: &BTreeSet<ProductionId>,
) -> Situations {
    let states = &solution.automaton.states;
    let unknown = states.indices().filter(|&state| state != INITIAL).collect();
    let nowhere = Situation { states: Vec::new(), held: Held::Symbols(0) };
    let mut after: BTreeMap<NonterminalId, Vec<StateId>> = BTreeMap::new();
    for (id, state) in states.iter_enumerated() {
        if let Some(OperatorSymbol::Nonterminal(head)) = state.symbol {
            after.entry(head).or_default().push(id);
        }
    }
    let lists = &lists::survey(plain, solution);
    let mut builder = Builder {
        plain,
        solution,
        free,
        situations: index_vec![
            Situation { states: vec![INITIAL], held: Held::Everything },
            Situation { states: unknown, held: Held::Symbols(0) },
            nowhere.clone(),
            nowhere,
        ],
        known: HashMap::new(),
        budget: 0,
        pending: VecDeque::from([START, IN_LIST, OPAQUE]),
        restarts: VecDeque::from([UNKNOWN]),
        after,
        doubts: doubts::find(plain, solution),
        is_exact: plain.has_records_or_recovery(),
        lists,
        list_columns: lists.values().flat_map(|list| &list.columns).copied().collect(),
    };
    let mut assuming = BTreeMap::new();
    for (&list, Continuable { open_states, .. }) in lists {
        if !open_states.is_empty() {
            let situation = Situation { states: open_states.clone(), held: Held::Assumed(list) };
            assuming.insert(list, builder.situations.push(situation));
        }
    }
    builder.pending.extend(assuming.values());

    // The rows inside lists come first and have a budget of their own. They are what a chunk
    // falls back on, so the rows for an unknown state must not crowd them out.
    let mut rows = Rows::new();
    for is_for_restarts in [false, true] {
        builder.budget = SMALLEST_BUDGET.max(states.len());
        while let Some(id) = (builder.pending.pop_front())
            .or_else(|| is_for_restarts.then(|| builder.restarts.pop_front()).flatten())
        {
            let row = builder.row(id, &builder.situations[id].clone());
            rows.resize_with(builder.situations.len(), Row::default);
            rows[id] = row;
        }
    }
    Situations { rows, assuming }
}

struct Builder<'a> {
    plain: &'a PlainGrammar,
    solution: &'a Solution,
    free: &'a BTreeSet<ProductionId>,
    situations: IndexVec<RowId, Situation>,
    known: HashMap<Situation, RowId>,
    /// How many more rows may be made for parsers that do not know their state.
    budget: usize,
    /// The rows still to fill: those that a push leads to, and those that a freeze does.
    pending: VecDeque<RowId>,
    restarts: VecDeque<RowId>,
    /// The states in which each nonterminal is on top.
    after: BTreeMap<NonterminalId, Vec<StateId>>,
    doubts: Doubts,
    is_exact: bool,
    lists: &'a BTreeMap<NonterminalId, Continuable>,
    /// The columns with which any list can go on.
    list_columns: BTreeSet<ColumnId>,
}

impl Builder<'_> {
    fn row(&mut self, id: RowId, situation: &Situation) -> Row {
        let Solution { form, automaton, decisions, .. } = self.solution;
        let filler =
            if id == OPAQUE { Cell::new(Move::Freeze, UNKNOWN.index()) } else { Cell::REFUSE };
        let mut cells = vec![filler; form.columns.len() + self.plain.nonterminals.len()];

        let mut by_column: IndexVec<ColumnId, Vec<(StateId, Decision)>> =
            index_vec![Vec::new(); form.columns.len()];
        let mut gotos: BTreeMap<NonterminalId, Vec<StateId>> = BTreeMap::new();
        for &state in &situation.states {
            for (&column, &decision) in &decisions[state] {
                let counts = match situation.held {
                    Held::Symbols(0) => decision == Decision::Shift,
                    Held::Assumed(list) => self.lists[&list].columns.contains(&column),
                    _ => true,
                };
                if counts {
                    by_column[column].push((state, decision));
                }
            }
            for (&symbol, &target) in &automaton.states[state].transitions {
                if let OperatorSymbol::Nonterminal(head) = symbol {
                    gotos.entry(head).or_default().push(target);
                }
            }
        }
        let mut doubtful = Vec::new();
        for (column, votes) in by_column.iter_enumerated().filter(|(_, votes)| !votes.is_empty()) {
            let mut cell = self.cell(situation.held, column, votes);
            if cell.is(Move::Take) && votes.iter().any(|it| self.doubts.contains(&(it.0, column))) {
                match self.is_exact {
                    true => cell = Cell::new(Move::Check, cell.target.into()),
                    false => doubtful.push(column),
                }
            }
            cells[column.index()] = cell;
        }

        let mut held = situation.held.and_one_more();
        if id == IN_LIST {
            gotos = self.after.clone();
            gotos.retain(|head, _| self.lists.contains_key(head));
            held = Held::Continuation(0);
        } else if let Held::Assumed(list) = situation.held {
            gotos = BTreeMap::from([(list, situation.states.clone())]);
            held = Held::Continuation(0);
        }
        let goto_cells = &mut cells[form.columns.len()..];
        for (head, targets) in gotos {
            goto_cells[head.index()] = self.enter(targets, held);
        }
        if situation.states == [INITIAL] {
            goto_cells[GOAL.index()] = Cell::new(Move::Shift, OPAQUE.index());
        }
        let is_ordinary = id == IN_LIST || self.can_recur(situation);
        let is_base = matches!(situation.held, Held::Symbols(0) | Held::Assumed(_));
        let top = situation.states.first().and_then(|&it| automaton.states[it].symbol);
        let is_open =
            |list: &Continuable| situation.states.iter().all(|it| list.open_states.contains(it));
        let open_list = match top {
            Some(OperatorSymbol::Nonterminal(head)) => {
                self.lists.get(&head).is_some_and(is_open).then_some(head)
            }
            _ => None,
        };
        let (top, holds_everything) =
            (top.filter(|_| !is_base), situation.held == Held::Everything);
        let row = Row {
            cells,
            doubtful,
            holds_everything,
            is_ordinary,
            top,
            open_list,
            ..Row::default()
        };
        let [only] = situation.states[..] else { return row };
        let state = &automaton.states[only];
        let awaiting_last = (state.kernel.iter())
            .filter(|item| item.dot + 1 == form.bodies[item.production].len())
            .map(|item| item.production)
            .collect();
        Row {
            only_state: Some(only),
            openness: openness::of(self.plain, self.solution, only),
            awaiting_last,
            ..row
        }
    }

    fn can_recur(&self, Situation { states, held }: &Situation) -> bool {
        let mut items = states.iter().flat_map(|&it| &self.solution.automaton.states[it].kernel);
        match *held {
            Held::Everything | Held::Assumed(_) => true,
            Held::Symbols(_) => false,
            Held::Continuation(count) => items.any(|item| {
                let extends = self.plain.productions[item.production].continuation.is_some();
                item.dot <= count + usize::from(extends)
            }),
        }
    }

    fn cell(&mut self, held: Held, column: ColumnId, votes: &[(StateId, Decision)]) -> Cell {
        let Solution { form, automaton, .. } = self.solution;
        let agreed = Some(votes[0].1).filter(|&first| votes.iter().all(|&(_, it)| it == first));
        match agreed {
            Some(Decision::Refuse) => Cell::REFUSE,
            Some(Decision::Shift) => {
                let targets: BTreeSet<StateId> = votes
                    .iter()
                    .map(|&(state, _)| automaton.shifted(form, state, column))
                    .collect();
                let mut opens = votes.iter().map(|&(state, _)| {
                    self.opens_level(state, automaton.shifted(form, state, column))
                });
                let yields = opens.clone().any(|it| it);
                // A chunk's count of open handles may be too high only for its lowest few symbols.
                if held == Held::Everything && opens.any(|it| it != yields) {
                    return Cell::new(Move::Freeze, self.restart(column, votes).index());
                }
                let cell = self.enter(targets.into_iter().collect(), held.and_one_more());
                let is_glue = cell.is(Move::Shift) && form.columns[column].glue.is_some();
                let cell = if is_glue { Cell::new(Move::Glue, cell.target.into()) } else { cell };
                Cell { opened: yields.into(), ..cell }
            }
            Some(Decision::Reduce(production))
                if let Some(production) = self.reducible(held, production) =>
            {
                Cell::new(Move::Take, production.index())
            }
            Some(Decision::Reduce(production))
                if let Some(continuation) = self.plain.productions[production].continuation
                    && held == Held::Symbols(form.bodies[continuation].len()) =>
            {
                Cell::new(Move::Continue, continuation.index())
            }
            _ => Cell::new(Move::Freeze, self.restart(column, votes).index()),
        }
    }

    /// What to reduce for `production`, if its handle lies in the parser's own part of the stack.
    fn reducible(&self, held: Held, id: ProductionId) -> Option<ProductionId> {
        let (production, length) =
            (&self.plain.productions[id], self.solution.form.bodies[id].len());
        match held {
            Held::Everything => Some(id),
            Held::Symbols(count) | Held::Continuation(count) if length <= count => Some(id),
            Held::Continuation(count) if length == count + 1 => {
                production.continuation.map(|_| production.postponed.unwrap_or(id))
            }
            _ => None,
        }
    }

    /// The move that pushes a symbol which leads to `states`.
    fn enter(&mut self, mut states: Vec<StateId>, mut held: Held) -> Cell {
        let Solution { form, automaton, .. } = self.solution;
        states.sort_unstable();
        states.dedup();
        let items = || states.iter().flat_map(|&state| &automaton.states[state].kernel);
        if let Held::Symbols(count) | Held::Continuation(count) = held
            && items().all(|item| item.dot <= count)
        {
            held = Held::Everything;
        }
        let first = automaton.states[states[0]].kernel[0];
        if first.next(form).is_none()
            && items().all(|&it| it == first)
            && let Some(production) = self.reducible(held, first.production)
        {
            return Cell::new(Move::Close, production.index());
        }
        Cell::new(Move::Shift, self.intern(Situation { states, held }).unwrap_or(OPAQUE).index())
    }

    /// Where to start again after freezing before `column`. For a list it pays to know more than
    /// nothing: whatever is reduced first, the states that could then push `column`.
    fn restart(&mut self, column: ColumnId, votes: &[(StateId, Decision)]) -> RowId {
        if !self.list_columns.contains(&column) {
            return UNKNOWN;
        }
        let mut states = BTreeSet::new();
        let mut heads = BTreeSet::new();
        let mut pending = votes.to_vec();
        while let Some((state, decision)) = pending.pop() {
            match decision {
                Decision::Shift => drop(states.insert(state)),
                Decision::Reduce(production)
                    if heads.insert(self.plain.productions[production].head) =>
                {
                    let after = self
                        .after
                        .get(&self.plain.productions[production].head)
                        .into_iter()
                        .flatten();
                    pending.extend(
                        after.filter_map(|&it| {
                            Some((it, *self.solution.decisions[it].get(&column)?))
                        }),
                    );
                }
                Decision::Reduce(_) | Decision::Refuse => {}
            }
        }
        let situation = Situation { states: states.into_iter().collect(), held: Held::Symbols(0) };
        self.intern(situation).unwrap_or(UNKNOWN)
    }

    fn intern(&mut self, situation: Situation) -> Option<RowId> {
        if let Some(&row) = self.known.get(&situation) {
            return Some(row);
        }
        if situation.states.len() != 1 || situation.held != Held::Everything {
            self.budget = self.budget.checked_sub(1)?;
        }
        let row = self.situations.push(situation.clone());
        let is_restart = situation.held == Held::Symbols(0);
        if is_restart { &mut self.restarts } else { &mut self.pending }.push_back(row);
        self.known.insert(situation, row);
        Some(row)
    }

    /// Whether the shift from `source` to `target` opens a handle that counts as depth.
    fn opens_level(&self, source: StateId, target: StateId) -> bool {
        let Solution { form, automaton, .. } = self.solution;
        let mut opened = automaton.states[target].kernel.iter().filter(|&&item| {
            let is_goal = self.plain.productions[item.production].head == GOAL;
            !is_goal && Item { dot: item.dot - 1, ..item }.opens_handle(form)
        });
        // A later round takes the level of the one before it. After a leading nonterminal, the state
        // no longer tells which round it is.
        let is_free = |item: &Item| self.free.contains(&item.production);
        let awaits_round =
            |item: &Item| is_free(item) && item.dot + 1 == form.bodies[item.production].len();
        let is_round = |item: &Item| {
            is_free(item)
                && (item.dot > 1 || automaton.states[source].kernel.iter().any(awaits_round))
        };
        opened.clone().next().is_some() && !opened.any(is_round)
    }
}

impl Held {
    fn and_one_more(self) -> Self {
        match self {
            Self::Everything => self,
            Self::Assumed(_) => Self::Symbols(1),
            Self::Symbols(count) => Self::Symbols(count + 1),
            Self::Continuation(count) => Self::Continuation(count + 1),
        }
    }
}
