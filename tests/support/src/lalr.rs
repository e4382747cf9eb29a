//! The textbook test for LALR(1): build the sets of LR(1) items, and merge those with equal cores.

use std::collections::{BTreeMap, BTreeSet};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Symbol {
    Token(usize),
    Rule(usize),
}

/// By rule, its alternatives. Rule 0 is the start, and no alternative uses it.
pub type Rules = Vec<Vec<Vec<Symbol>>>;

/// A rule, one of its alternatives, and how many symbols of that have been read.
type Core = (usize, usize, usize);
/// A token, or `None` for the end of the input.
type Lookahead = Option<usize>;
type ItemSet = BTreeSet<(Core, Lookahead)>;

struct Builder<'a> {
    rules: &'a Rules,
    /// By rule: the tokens that it can start with, and `None` if it can be empty.
    first: Vec<BTreeSet<Lookahead>>,
}

pub fn is_lalr(rules: &Rules) -> bool {
    let builder = Builder::new(rules);
    let start = builder.closure((0..rules[0].len()).map(|it| ((0, it, 0), None)).collect());
    let (mut sets, mut pending) = (BTreeSet::from([start.clone()]), vec![start]);
    while let Some(set) = pending.pop() {
        let mut advanced: BTreeMap<Symbol, ItemSet> = BTreeMap::new();
        for (core @ (rule, alternative, dot), lookahead) in set {
            if let Some(&next) = builder.rest(core).first() {
                advanced.entry(next).or_default().insert(((rule, alternative, dot + 1), lookahead));
            }
        }
        let targets = advanced.into_values().map(|it| builder.closure(it));
        pending.extend(targets.filter(|it| sets.insert(it.clone())));
    }
    let mut merged: BTreeMap<BTreeSet<Core>, ItemSet> = BTreeMap::new();
    for set in sets {
        merged.entry(set.iter().map(|it| it.0).collect()).or_default().extend(set);
    }
    merged.values().all(|it| builder.has_one_move_for_each_token(it))
}

impl<'a> Builder<'a> {
    fn new(rules: &'a Rules) -> Self {
        let mut builder = Self { rules, first: vec![BTreeSet::new(); rules.len()] };
        loop {
            let of_rule = |all: &Vec<Vec<Symbol>>| {
                all.iter().flat_map(|it| builder.first_of(it, None)).collect()
            };
            let first: Vec<BTreeSet<Lookahead>> = rules.iter().map(of_rule).collect();
            if first == builder.first {
                return builder;
            }
            builder.first = first;
        }
    }

    fn rest(&self, (rule, alternative, dot): Core) -> &'a [Symbol] {
        &self.rules[rule][alternative][dot..]
    }

    /// What can come first in `symbols` followed by `after`.
    fn first_of(&self, symbols: &[Symbol], after: Lookahead) -> BTreeSet<Lookahead> {
        match *symbols {
            [] => BTreeSet::from([after]),
            [Symbol::Token(token), ..] => BTreeSet::from([Some(token)]),
            [Symbol::Rule(rule), ref rest @ ..] => {
                let mut first = self.first[rule].clone();
                if first.remove(&None) {
                    first.extend(self.first_of(rest, after));
                }
                first
            }
        }
    }

    fn closure(&self, mut set: ItemSet) -> ItemSet {
        let mut pending = Vec::from_iter(set.clone());
        while let Some((core, after)) = pending.pop() {
            let [Symbol::Rule(rule), ref rest @ ..] = *self.rest(core) else { continue };
            for lookahead in self.first_of(rest, after) {
                let items = (0..self.rules[rule].len()).map(|it| ((rule, it, 0), lookahead));
                pending.extend(items.filter(|&it| set.insert(it)));
            }
        }
        set
    }

    fn has_one_move_for_each_token(&self, set: &ItemSet) -> bool {
        // A move is the item to reduce, or `None` for a shift.
        let mut moves: BTreeMap<Lookahead, Option<Core>> = BTreeMap::new();
        set.iter().all(|&(core, lookahead)| {
            let (token, wanted) = match self.rest(core).first() {
                Some(Symbol::Rule(_)) => return true,
                Some(&Symbol::Token(token)) => (Some(token), None),
                None => (lookahead, Some(core)),
            };
            *moves.entry(token).or_insert(wanted) == wanted
        })
    }
}
