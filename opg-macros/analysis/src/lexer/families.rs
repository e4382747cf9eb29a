//! The parts of a mode's automaton that the first byte of a match tells apart.

use std::collections::{BTreeMap, BTreeSet};

use super::{LexStateId, Lexer};
use crate::resolve::PatternId;

/// Patterns that are tied together by their first bytes, such as the keywords and the names.
#[derive(Default)]
pub struct Family {
    pub first_bytes: BTreeSet<u8>,
    pub patterns: BTreeSet<PatternId>,
    /// All that its first bytes lead to.
    states: BTreeSet<LexStateId>,
}

impl Lexer {
    /// The families of the mode with this first state. No two share a first byte or a pattern.
    pub fn families(&self, start: LexStateId) -> Vec<Family> {
        let mut by_target: BTreeMap<LexStateId, BTreeSet<u8>> = BTreeMap::new();
        for (byte, next) in (0..=u8::MAX).zip(&self.states[start].next) {
            next.map(|next| by_target.entry(next).or_default().insert(byte));
        }
        let mut families: Vec<Family> = Vec::new();
        for (target, first_bytes) in by_target {
            let (mut family, mut pending) =
                (Family { first_bytes, ..Family::default() }, vec![target]);
            while let Some(id) = pending.pop() {
                let patterns = || self.states[id].matches.iter().map(|it| it.pattern);
                let is_tied = |other: &mut Family| {
                    other.states.contains(&id) || patterns().any(|it| other.patterns.contains(&it))
                };
                families.extract_if(.., is_tied).for_each(|other| family.absorb(other));
                if family.states.insert(id) {
                    family.patterns.extend(patterns());
                    pending.extend(self.states[id].targets());
                }
            }
            families.push(family);
        }
        families
    }
}

impl Family {
    fn absorb(&mut self, mut other: Self) {
        self.first_bytes.append(&mut other.first_bytes);
        self.patterns.append(&mut other.patterns);
        self.states.append(&mut other.states);
    }

    /// Its pattern, if every match is just its first byte.
    pub fn only_byte(&self, lexer: &Lexer) -> Option<PatternId> {
        let state = &lexer.states[*self.states.first().filter(|_| self.states.len() == 1)?];
        state
            .accept()
            .filter(|it| !it.is_opening && state.next.iter().all(Option::is_none))
            .map(|it| it.pattern)
    }
}
