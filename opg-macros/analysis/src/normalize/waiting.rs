//! Which symbols hold records, and which values wait on the stack while one is made.
//!
//! A checkpoint holds no values. So below a symbol that holds records, each symbol must have no value,
//! or one that is only dropped.

use std::collections::BTreeSet;

use super::{NonterminalKind, Operation, PlainGrammar, Production, Symbol, Term};
use crate::resolve::{ArmId, Grammar, Storage};

/// What reducing a production hands out.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Yields {
    pub records: usize,
    /// Whether an action runs after the last of them, or at all if there are none.
    pub acts_last: bool,
}

/// A value that is needed after a later `yield`.
pub struct Waiting {
    pub symbol: Symbol,
    pub arm: Option<ArmId>,
    /// Whether it is the list so far, of which the record is to be an element.
    pub is_own_list: bool,
}

impl PlainGrammar {
    /// For each symbol of `production`: whether it has a value that is used.
    pub fn used_symbols(&self, grammar: &Grammar, production: &Production) -> Vec<bool> {
        let (mut used, mut pending) = (Vec::new(), vec![(&production.term, true)]);
        while let Some((term, is_wanted)) = pending.pop() {
            match term {
                Term::Symbol(symbol) => {
                    let has_value = !self.value_types(grammar, *symbol).is_empty();
                    used.push(has_value && (is_wanted || self.storage(*symbol).is_some()));
                }
                Term::Apply(operation, children) => {
                    let is_wanted = match operation {
                        Operation::Drop | Operation::Leave => false,
                        Operation::Yield { .. } | Operation::Header { .. } => true,
                        Operation::Arm(arm) => {
                            grammar.rules[grammar.arms[*arm].rule].value.is_some()
                        }
                        Operation::StartList | Operation::ExtendList => {
                            self.storage(Symbol::Nonterminal(production.head))
                                != Some(&Storage::Dropped)
                        }
                        _ => is_wanted,
                    };
                    pending.extend(children.iter().rev().map(|it| (it, is_wanted)));
                }
            }
        }
        used
    }

    pub fn storage(&self, symbol: Symbol) -> Option<&Storage> {
        let Symbol::Nonterminal(id) = symbol else { return None };
        match &self.nonterminals[id].kind {
            NonterminalKind::List { storage, .. } => Some(storage),
            _ => None,
        }
    }

    pub fn yields(&self, grammar: &Grammar, term: &Term) -> Yields {
        let Term::Apply(operation, children) = term else { return Yields::default() };
        let own = match operation {
            Operation::Yield { .. } => Yields { records: 1, acts_last: false },
            Operation::Arm(arm) => Yields {
                records: 0,
                acts_last: grammar.rules[grammar.arms[*arm].rule].value.is_some(),
            },
            Operation::Empty(id) => self.nonterminals[*id].yields_when_empty,
            _ => Yields::default(),
        };
        let all = children.iter().map(|it| self.yields(grammar, it)).chain([own]);
        all.fold(Yields::default(), |earlier, later| Yields {
            records: earlier.records.saturating_add(later.records),
            acts_last: later.acts_last || earlier.acts_last && later.records == 0,
        })
    }

    /// Fills in [`Nonterminal::yields_when_empty`](super::Nonterminal). Those terms have no cycles.
    pub(super) fn count_empty_records(&mut self, grammar: &Grammar) {
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for id in self.nonterminals.indices() {
                let Some(term) = &self.nonterminals[id].empty else { continue };
                let yields = self.yields(grammar, term);
                has_changed |=
                    std::mem::replace(&mut self.nonterminals[id].yields_when_empty, yields)
                        != yields;
            }
        }
    }

    /// The records, and the nonterminals that can have one inside.
    pub fn record_holders(&self, grammar: &Grammar) -> BTreeSet<Symbol> {
        let productions = || self.proper_productions().map(|it| &self.productions[it]);
        let head = |it: &Production| Symbol::Nonterminal(it.head);
        let yielding = productions().filter(|it| self.yields(grammar, &it.term).records > 0);
        let (mut holders, mut known) = (BTreeSet::from_iter(yielding.map(head)), 0);
        while std::mem::replace(&mut known, holders.len()) < holders.len() {
            for production in productions() {
                if production.symbols.iter().any(|it| holders.contains(it)) {
                    holders.insert(head(production));
                }
            }
        }
        holders
    }

    /// The first value that keeps the grammar from having checkpoints.
    pub fn waiting_value(&self, grammar: &Grammar) -> Option<Waiting> {
        let holders = self.record_holders(grammar);
        self.proper_productions().map(|it| &self.productions[it]).find_map(|production| {
            let Production { symbols, arm, head, .. } = production;
            let is_own_list =
                |it: Symbol| it == Symbol::Nonterminal(*head) && self.storage(it).is_some();
            // A list's later elements may be records also if this production has none.
            let last = symbols.iter().rposition(|it| holders.contains(it))?;
            let used = self.used_symbols(grammar, production).into_iter().zip(symbols);
            let (_, (_, &symbol)) = used
                .enumerate()
                .find(|&(index, (is_used, &it))| is_used && (index < last || is_own_list(it)))?;
            Some(Waiting { symbol, arm: *arm, is_own_list: is_own_list(symbol) })
        })
    }
}
