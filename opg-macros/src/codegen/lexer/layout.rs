//! Which of the lexer's states become code, and how that code nests.

use std::collections::{BTreeMap, BTreeSet};

use opg_analysis::lexer::{LexState, LexStateId, Lexer};

use super::keywords::Lookup;

const MAX_STATES: usize = 320;
const MAX_DISTANCE: usize = 24;

/// The compiled states of one family, and how they nest.
pub(super) struct Layout {
    pub start: LexStateId,
    first_bytes: BTreeSet<u8>,
    /// The states of these keywords have no code.
    pub keywords: Option<Lookup>,
    /// Positions in reverse postorder.
    pub order: BTreeMap<LexStateId, usize>,
    pub dominators: BTreeMap<LexStateId, LexStateId>,
    /// States that more than one earlier state leads to.
    pub joins: BTreeSet<LexStateId>,
    /// States that a later state leads back to.
    pub loops: BTreeSet<LexStateId>,
    /// Rust cannot jump into the middle of a loop, so a cycle with several ways in is cut at one of
    /// these. Every way to them leads through `switch`, a made-up state.
    pub entries: BTreeSet<LexStateId>,
    pub switch: LexStateId,
}

impl Layout {
    pub fn new(lexer: &Lexer, start: LexStateId, first_bytes: &BTreeSet<u8>) -> Self {
        let mut layout = Self {
            start,
            first_bytes: first_bytes.clone(),
            keywords: Lookup::of(lexer, start, first_bytes),
            order: BTreeMap::new(),
            dominators: BTreeMap::new(),
            joins: BTreeSet::new(),
            loops: BTreeSet::new(),
            entries: BTreeSet::new(),
            switch: lexer.states.next_idx(),
        };
        let mut successors = compiled_states(lexer, &layout);
        while let Err(entry) = layout.nest(&successors) {
            layout.entries.insert(entry);
            successors.entry(layout.switch).or_default();
            for (&state, next) in &mut successors {
                if state == layout.switch {
                    next.insert(entry);
                } else if next.remove(&entry) {
                    next.insert(layout.switch);
                }
            }
        }
        // Even a single state may lead to it for several entries.
        layout.joins.extend(layout.entries.first().map(|_| layout.switch));
        layout
    }

    /// The states that have code, without the switch.
    pub fn states(&self) -> impl Iterator<Item = LexStateId> {
        self.order.keys().copied().filter(|&it| it != self.switch)
    }

    /// Fails with a state at which a cycle has one of several ways in.
    fn nest(&mut self, successors: &Successors) -> Result<(), LexStateId> {
        let mut sorted = Vec::new();
        postorder(self.start, successors, &mut BTreeSet::from([self.start]), &mut sorted);
        sorted.reverse();
        self.order = sorted.iter().copied().zip(0..).collect();
        (self.dominators, self.joins, self.loops) = Default::default();
        for &state in &sorted {
            for &next in successors[&state].iter().filter(|next| successors.contains_key(next)) {
                if self.order[&next] > self.order[&state] {
                    self.add_forward_edge(state, next);
                } else if self.dominates(next, state) {
                    self.loops.insert(next);
                } else if next == self.switch {
                    let is_later = |it: &LexStateId| self.order[it] > self.order[&next];
                    return Err(self
                        .dominators_of(state)
                        .take_while(is_later)
                        .last()
                        .unwrap_or(state));
                } else {
                    return Err(next);
                }
            }
        }
        Ok(())
    }

    /// The transitions of a state, as far as they belong to this family.
    pub fn edges(
        &self,
        state: &LexState,
        id: LexStateId,
    ) -> impl Iterator<Item = (u8, LexStateId)> {
        let edges =
            (0..=u8::MAX).zip(&state.next).filter_map(|(byte, next)| Some((byte, (*next)?)));
        let keywords = self.keywords.as_ref().filter(|_| id == self.start);
        let past_keywords = move |(byte, next): (u8, LexStateId)| {
            (byte, keywords.filter(|it| it.first_bytes.contains(&byte)).map_or(next, |it| it.name))
        };
        edges
            .filter(move |(byte, _)| id != self.start || self.first_bytes.contains(byte))
            .map(past_keywords)
    }

    pub fn has_one_way_in(&self, state: LexStateId) -> bool {
        [&self.joins, &self.loops, &self.entries].iter().all(|it| !it.contains(&state))
    }

    fn add_forward_edge(&mut self, mut from: LexStateId, to: LexStateId) {
        if let Some(&other) = self.dominators.get(&to) {
            self.joins.insert(to);
            while !self.dominates(from, other) {
                from = self.dominators[&from];
            }
        }
        self.dominators.insert(to, from);
    }

    fn dominates(&self, above: LexStateId, below: LexStateId) -> bool {
        self.dominators_of(below).any(|it| it == above)
    }

    /// From the state itself up to the start.
    fn dominators_of(&self, state: LexStateId) -> impl Iterator<Item = LexStateId> {
        std::iter::successors(Some(state), |it| self.dominators.get(it).copied())
    }
}

type Successors = BTreeMap<LexStateId, BTreeSet<LexStateId>>;

/// The states nearest to `start` that lie between characters, each with the others it leads to.
fn compiled_states(lexer: &Lexer, layout: &Layout) -> Successors {
    let mut successors = Successors::new();
    let mut layer = BTreeSet::from([layout.start]);
    for _ in 0..MAX_DISTANCE {
        for state in std::mem::take(&mut layer) {
            if successors.len() < MAX_STATES
                && !successors.contains_key(&state)
                && !lexer.is_inside_character(state)
            {
                let next = layout.edges(&lexer.states[state], state).map(|(_, next)| next);
                let next: BTreeSet<LexStateId> = next.filter(|&next| next != state).collect();
                layer.extend(&next);
                successors.insert(state, next);
            }
        }
    }
    successors
}

fn postorder(
    state: LexStateId,
    successors: &Successors,
    seen: &mut BTreeSet<LexStateId>,
    sorted: &mut Vec<LexStateId>,
) {
    for &next in &successors[&state] {
        if successors.contains_key(&next) && seen.insert(next) {
            postorder(next, successors, seen, sorted);
        }
    }
    sorted.push(state);
}
