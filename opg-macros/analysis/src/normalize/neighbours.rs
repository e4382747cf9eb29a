//! Which tokens can stand next to which.

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};

use super::{GOAL, NonterminalId, PlainGrammar, Production, Symbol};
use crate::resolve::{END, TokenId};

type TokenSets = IndexVec<NonterminalId, FixedBitSet>;

pub struct Neighbours {
    first: TokenSets,
    last: TokenSets,
    before: TokenSets,
}

impl Neighbours {
    pub fn new(plain: &PlainGrammar, token_count: usize) -> Self {
        let empty = index_vec![FixedBitSet::with_capacity(token_count); plain.nonterminals.len()];
        let mut this = Self { first: empty.clone(), last: empty.clone(), before: empty };
        this.before[GOAL].insert(END.index());
        let productions: Vec<&Production> =
            plain.proper_productions().map(|id| &plain.productions[id]).collect();
        let size = |sets: &TokenSets| sets.iter().map(|set| set.count_ones(..)).sum::<usize>();

        let mut known = 0;
        loop {
            for Production { head, symbols, .. } in productions.iter().rev() {
                add_edge(&mut this.first, *head, symbols[0]);
                add_edge(&mut this.last, *head, symbols[symbols.len() - 1]);
            }
            for production in &productions {
                for (index, &symbol) in production.symbols.iter().enumerate() {
                    if let Symbol::Nonterminal(inner) = symbol {
                        let before = this.before(production, index);
                        this.before[inner].extend(before.into_iter().map(TokenId::index));
                    }
                }
            }
            let total = size(&this.first) + size(&this.last) + size(&this.before);
            if std::mem::replace(&mut known, total) == total {
                return this;
            }
        }
    }

    pub fn first(&self, symbol: Symbol) -> Vec<TokenId> {
        edge(&self.first, symbol)
    }

    pub fn starts_with(&self, id: NonterminalId, token: TokenId) -> bool {
        self.first[id].contains(token.index())
    }

    pub fn last(&self, symbol: Symbol) -> Vec<TokenId> {
        edge(&self.last, symbol)
    }

    /// The tokens that can come just before a production's symbol.
    pub fn before(&self, production: &Production, index: usize) -> Vec<TokenId> {
        match index {
            0 => edge(&self.before, Symbol::Nonterminal(production.head)),
            _ => self.last(production.symbols[index - 1]),
        }
    }
}

fn edge(sets: &TokenSets, symbol: Symbol) -> Vec<TokenId> {
    match symbol {
        Symbol::Token(token) => vec![token],
        Symbol::Nonterminal(id) => sets[id].ones().map(TokenId::new).collect(),
    }
}

fn add_edge(sets: &mut TokenSets, head: NonterminalId, symbol: Symbol) {
    match symbol {
        Symbol::Token(token) => sets[head].insert(token.index()),
        Symbol::Nonterminal(id) => {
            let inner = sets[id].clone();
            sets[head].union_with(&inner);
        }
    }
}

/// Classes of pairs of tokens, merged as in union-find.
pub(super) struct PairClasses {
    token_count: usize,
    parents: Vec<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct PairClass(usize);

impl PairClasses {
    pub fn new(token_count: usize) -> Self {
        Self { token_count, parents: (0..token_count * token_count).collect() }
    }

    /// Puts every pair of a token from `left` and a token from `right` in one class.
    pub fn merge(&mut self, left: &[TokenId], right: &[TokenId]) {
        let root = self.class(left[0], right[0]).0;
        for &previous in left {
            for &token in right {
                let other = self.class(previous, token).0;
                self.parents[other] = root;
            }
        }
    }

    pub fn class(&mut self, previous: TokenId, token: TokenId) -> PairClass {
        let mut at = previous.index() * self.token_count + token.index();
        while self.parents[at] != at {
            self.parents[at] = self.parents[self.parents[at]];
            at = self.parents[at];
        }
        PairClass(at)
    }
}
