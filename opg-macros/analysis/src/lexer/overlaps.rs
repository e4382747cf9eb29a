//! Which tokens can match the same text, for a grammar that chooses among them by context.

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};

use super::{Accept, LexStateId, Lexer};
use crate::resolve::{END, Grammar, TokenId};

/// Stands for any skip in a set of tokens, since the end of the input is never matched.
pub const SKIPS: TokenId = END;

pub struct Overlaps {
    /// By state: the tokens that further bytes can make.
    pub reachable: IndexVec<LexStateId, FixedBitSet>,
    /// By token: the others that may match instead where it cannot come. They are shorter, or lose the tie.
    pub fallbacks: IndexVec<TokenId, FixedBitSet>,
    /// The tokens that can end in a line break, if the grammar has indentation.
    pub line_ends: BTreeSet<TokenId>,
}

fn bit_of(accept: &Accept) -> usize {
    accept.token.unwrap_or(SKIPS).index()
}

impl Overlaps {
    pub fn new(grammar: &Grammar, lexer: &Lexer) -> Self {
        let none = FixedBitSet::with_capacity(grammar.tokens.len());
        let (passed, mut fallbacks) =
            (passed(lexer, &none), index_vec![none.clone(); grammar.tokens.len()]);
        for (state, passed) in lexer.states.iter().zip(&passed) {
            for (rank, accept) in state.matches.iter().enumerate() {
                let Some(token) = accept.token.filter(|&it| !grammar.tokens[it].is_reserved) else {
                    continue;
                };
                fallbacks[token].union_with(passed);
                fallbacks[token].extend(state.matches[rank..].iter().map(bit_of));
                fallbacks[token].remove(token.index());
            }
        }
        let line_ends =
            grammar.indentation().map(|_| line_ends(grammar, lexer)).unwrap_or_default();
        Self { reachable: reachable(lexer, &none), fallbacks, line_ends }
    }

    /// Whether `token` can start with a blank and be of any length.
    pub fn is_free_text(&self, lexer: &Lexer, token: TokenId) -> bool {
        let mut after_blank =
            lexer.starts.iter().filter_map(|&it| lexer.states[it].next[usize::from(b' ')]);
        lexer.unbounded.contains(&token)
            && after_blank.any(|it| self.reachable[it].contains(token.index()))
    }
}

/// Adds `more` to `set`, and says whether that has grown.
fn grow(set: &mut FixedBitSet, more: &FixedBitSet) -> bool {
    let is_new = !more.is_subset(set);
    set.union_with(more);
    is_new
}

fn reachable(lexer: &Lexer, none: &FixedBitSet) -> IndexVec<LexStateId, FixedBitSet> {
    let mut sources: IndexVec<LexStateId, BTreeSet<LexStateId>> =
        index_vec![BTreeSet::new(); lexer.states.len()];
    for (id, state) in lexer.states.iter_enumerated() {
        state.targets().into_iter().for_each(|it| _ = sources[it].insert(id));
    }
    let mut sets = index_vec![none.clone(); lexer.states.len()];
    let mut pending: BTreeSet<LexStateId> = lexer.states.indices().collect();
    while let Some(id) = pending.pop_last() {
        let mut from_here = sets[id].clone();
        from_here.extend(lexer.states[id].matches.iter().map(bit_of));
        pending.extend(sources[id].iter().filter(|&&it| grow(&mut sets[it], &from_here)));
    }
    sets
}

/// By state: the matches that may lie on the way to it.
fn passed(lexer: &Lexer, none: &FixedBitSet) -> IndexVec<LexStateId, FixedBitSet> {
    let mut sets = index_vec![none.clone(); lexer.states.len()];
    let mut pending: BTreeSet<LexStateId> = lexer.states.indices().collect();
    while let Some(id) = pending.pop_first() {
        let state = &lexer.states[id];
        let mut edges: Vec<(u8, LexStateId)> = (0..=u8::MAX)
            .zip(&state.next)
            .filter_map(|(byte, next)| Some((byte, (*next)?)))
            .collect();
        if !state.looks_ahead() {
            edges.dedup_by_key(|it| it.1);
        }
        for (byte, next) in edges {
            let holding =
                state.matches.iter().filter(|&&it| lexer.holds_before(it, byte) != Some(false));
            let mut on_the_way = sets[id].clone();
            on_the_way.extend(holding.map(bit_of));
            pending.extend(grow(&mut sets[next], &on_the_way).then_some(next));
        }
    }
    sets
}

fn line_ends(grammar: &Grammar, lexer: &Lexer) -> BTreeSet<TokenId> {
    let after_break =
        lexer.states.iter().flat_map(|state| b"\n\r".map(|it| state.next[usize::from(it)]));
    let matched = after_break.flatten().flat_map(|it| &lexer.states[it].matches).map(|it| it.token);
    let open_ended = grammar.patterns.iter().filter(|it| it.until.is_some()).map(|it| it.token);
    matched.chain(open_ended).flatten().collect()
}
