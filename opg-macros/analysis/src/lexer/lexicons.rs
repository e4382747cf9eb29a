//! The lexer that is compiled for a grammar whose tokens are chosen by context.
//!
//! Compiled code takes the longest match, and the parser then checks that it can come. That is right,
//! but a token such as free text would win everywhere, and read far each time. So each state of the
//! parser has a *lexicon*, which leaves out the long tokens that cannot come there, and those that hide a skip.

use std::collections::{BTreeSet, HashMap};

use index_vec::IndexVec;
use opg_tables::Lexicon;

use super::patterns::is_word;
use super::{LexState, LexStateId, Lexer, Overlaps, SKIPS, simplify};
use crate::resolve::{Grammar, TokenId};
use crate::syntax::Fixity;

/// Each may add a copy of the lexer's code. States that would need a further one use the tables.
const MOST_LEXICONS: usize = 24;

pub struct Lexicons<'a> {
    lexer: &'a Lexer,
    pub overlaps: Overlaps,
    /// The tokens that a lexicon may leave out, and those that each does.
    optional: BTreeSet<TokenId>,
    left_out: Vec<BTreeSet<TokenId>>,
}

impl<'a> Lexicons<'a> {
    pub fn new(grammar: &Grammar, lexer: &'a Lexer) -> Self {
        let overlaps = Overlaps::new(grammar, lexer);
        let words: BTreeSet<TokenId> = grammar
            .patterns
            .iter()
            .filter(|it| is_word(&it.text))
            .filter_map(|it| it.token)
            .collect();
        // A name hardly ever goes on after a keyword that matches. A state refuses a `nonassoc` token
        // which the next state may take, and both must find the same match.
        let is_optional = |&token: &TokenId| {
            let mut fallbacks = overlaps.fallbacks[token].ones().map(TokenId::new);
            fallbacks
                .any(|it| it == SKIPS || lexer.unbounded.contains(&token) && !words.contains(&it))
                && grammar.tokens[token].levels.iter().all(|it| it.fixity != Fixity::Nonassoc)
        };
        let optional = grammar.tokens.indices().filter(is_optional).collect();
        Self { lexer, overlaps, optional, left_out: Vec::new() }
    }

    /// Whether `token` is costly to match where it cannot come.
    pub fn may_read_far(&self, token: TokenId) -> bool {
        self.optional.contains(&token) && self.lexer.unbounded.contains(&token)
    }

    /// The lexicon of a state in which only the tokens that pass `can_come` can.
    pub fn for_state(&mut self, can_come: impl Fn(TokenId) -> bool) -> Option<Lexicon> {
        let left_out = self.optional.iter().copied().filter(|&it| !can_come(it)).collect();
        let known = self.left_out.iter().position(|it| *it == left_out);
        if known.is_none() && self.left_out.len() < MOST_LEXICONS {
            self.left_out.push(left_out);
            return Some(Lexicon::at(self.left_out.len() - 1));
        }
        known.map(Lexicon::at)
    }

    /// An automaton with all modes once for each lexicon. They share the states that they do not tell apart.
    pub fn lexer(&self) -> Lexer {
        type Key = (LexStateId, Vec<TokenId>);
        let Self { lexer: whole, overlaps, .. } = self;
        let (mut ids, mut keys) =
            (HashMap::<Key, LexStateId>::new(), IndexVec::<LexStateId, Key>::new());
        let mut id_of =
            |state: LexStateId, left_out: &[TokenId], keys: &mut IndexVec<LexStateId, Key>| {
                let matters = |&it: &TokenId| {
                    whole.states[state].ends(it) || overlaps.reachable[state].contains(it.index())
                };
                let key = (state, left_out.iter().copied().filter(matters).collect());
                *ids.entry(key).or_insert_with_key(|key| keys.push(key.clone()))
            };
        let mut lexer =
            Lexer { states: IndexVec::new(), starts: IndexVec::new(), ..(*whole).clone() };
        for left_out in self.left_out.iter().map(|it| Vec::from_iter(it.iter().copied())) {
            lexer.starts.extend(whole.starts.iter().map(|&it| id_of(it, &left_out, &mut keys)));
        }
        while let Some((id, left_out)) = keys.get(lexer.states.next_idx()).cloned() {
            let LexState { mode, next, mut matches } = whole.states[id].clone();
            matches.retain(|it| it.token.is_none_or(|it| !left_out.contains(&it)));
            matches.truncate(
                matches
                    .iter()
                    .position(|it| it.lookahead.is_none())
                    .map_or(usize::MAX, |it| it + 1),
            );
            let mut targets = Vec::with_capacity(next.len());
            for run in next.chunk_by(PartialEq::eq) {
                let target = run[0].map(|it| id_of(it, &left_out, &mut keys));
                targets.resize(targets.len() + run.len(), target);
            }
            lexer.states.push(LexState { mode, next: targets, matches });
        }
        simplify::simplify(lexer)
    }
}
