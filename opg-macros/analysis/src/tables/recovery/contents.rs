//! What can lie inside each nonterminal.

use fixedbitset::FixedBitSet;

use crate::normalize::{NonterminalId, PlainGrammar, Symbol};
use crate::resolve::{Grammar, TokenId};
use crate::sets::spread;

/// Each field has a set for each nonterminal.
pub(super) struct Contents {
    tokens: Vec<FixedBitSet>,
    nonterminals: Vec<FixedBitSet>,
    left_corners: Vec<FixedBitSet>,
}

impl Contents {
    pub fn new(grammar: &Grammar, plain: &PlainGrammar) -> Self {
        let count = plain.nonterminals.len();
        let sets = |size: usize| vec![FixedBitSet::with_capacity(size); count];
        let mut this = Self {
            tokens: sets(grammar.tokens.len()),
            nonterminals: sets(count),
            left_corners: sets(count),
        };
        for production in plain.proper_productions().map(|id| &plain.productions[id]) {
            let head = production.head.index();
            for (index, &symbol) in production.symbols.iter().enumerate() {
                match symbol {
                    Symbol::Token(token) => this.tokens[head].insert(token.index()),
                    Symbol::Nonterminal(inner) => {
                        this.nonterminals[head].insert(inner.index());
                        this.left_corners[head].extend((index == 0).then_some(inner.index()));
                    }
                }
            }
        }
        let edges = |sets: &[FixedBitSet]| -> Vec<(usize, usize)> {
            (0..count).flat_map(|head| sets[head].ones().map(move |it| (it, head))).collect()
        };
        let (all, leftmost) = (edges(&this.nonterminals), edges(&this.left_corners));
        spread(&mut this.tokens, all.iter().copied());
        spread(&mut this.nonterminals, all);
        spread(&mut this.left_corners, leftmost);
        this
    }

    pub fn tokens(&self, id: NonterminalId) -> impl Iterator<Item = TokenId> {
        self.tokens[id.index()].ones().map(TokenId::new)
    }

    /// Whether `outer` is `inner`, or can hold it at any depth.
    pub fn holds(&self, outer: Symbol, inner: NonterminalId) -> bool {
        reaches(&self.nonterminals, outer, inner)
    }

    /// Whether `outer` is `inner`, or can start with it.
    pub fn starts_with(&self, outer: Symbol, inner: NonterminalId) -> bool {
        reaches(&self.left_corners, outer, inner)
    }
}

fn reaches(sets: &[FixedBitSet], outer: Symbol, inner: NonterminalId) -> bool {
    matches!(outer, Symbol::Nonterminal(it) if it == inner || sets[it.index()].contains(inner.index()))
}
