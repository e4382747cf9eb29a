//! `yield` as a nonterminal, and which productions yield records.

use std::collections::BTreeSet;

use super::expand::{Expander, present_or_empty};
use super::{
    Direction, GOAL, NonterminalId, NonterminalKind, Operation, PlainGrammar, Symbol, Term,
};
use crate::diagnostics::Diagnostics;
use crate::resolve::{END, Grammar, Item, ItemKind, Operand};
use crate::syntax::Class;

impl<'a> Expander<'a> {
    pub(super) fn record(&mut self, item: &Item, record: &'a Operand) -> Vec<Term> {
        let kind = NonterminalKind::Record(item.text.clone(), record.kept.clone());
        let has_entrance =
            self.grammar.start.is_bidirectional && self.plain.direction == Direction::Forward;
        self.handed_on(item, record, kind, has_entrance)
    }

    /// The ways to match `item`, which is a `yield` or a `header` before `operand`.
    pub(super) fn handed_on(
        &mut self,
        item @ Item { text, .. }: &Item,
        operand: &'a Operand,
        kind: NonterminalKind,
        has_entrance: bool,
    ) -> Vec<Term> {
        let matches = self.grammar.matches_of(&operand.item);
        let ways = |id: NonterminalId| present_or_empty(id, matches.tokens, matches.empty);
        let id = self.records.get(text).copied().unwrap_or_else(|| {
            let id = self.add_nonterminal(kind, self.grammar.item_identity(item));
            self.records.insert(text.to_owned(), id);
            if let Some(&entrance) = self.grammar.entrances.get(text).filter(|_| has_entrance) {
                self.entrances.extend(ways(id).into_iter().map(|way| (entrance, way)));
            }
            let (is_split, is_optional) = (operand.kept.is_some(), operand.is_optional);
            let operation = match item.kind {
                ItemKind::Yield(_) => Operation::Yield { is_split, is_optional },
                _ => Operation::Header { opened: self.opens_headers().then_some(id), is_split },
            };
            for way in self.item(&operand.item) {
                self.add_production(id, Term::of(operation.clone(), way));
            }
            id
        });
        ways(id)
    }

    /// Lets an input be one record or header, after its entrance. That builds a record which the mirror
    /// has found, or a header from a checkpoint.
    pub(super) fn add_entrances(&mut self) {
        if self.entrances.is_empty() {
            return;
        }
        let alone = self.add_run(Vec::new(), "a record alone".to_owned());
        for (entrance, way) in std::mem::take(&mut self.entrances) {
            let both = vec![Term::Symbol(Symbol::Token(entrance)), way];
            self.add_production(alone, Term::Apply(Operation::Drop, both));
        }
        let whole = [Symbol::Nonterminal(alone), Symbol::Token(END)].map(Term::Symbol);
        self.add_production(GOAL, Term::Apply(Operation::Leave, whole.into()));
    }

    /// `run`, in which each empty record forms a nonterminal with the token after it, if more follows.
    pub(super) fn with_early_records(&mut self, items: &[&Item], run: Vec<Term>) -> Vec<Term> {
        let leaves: Vec<Vec<Symbol>> = run.iter().map(Term::leaves).collect();
        let (mut result, mut index) = (Vec::new(), 0);
        while index < run.len() {
            let mut filled = (index..run.len()).filter(|&it| !leaves[it].is_empty());
            let token = filled.next().filter(|&it| matches!(leaves[it][..], [Symbol::Token(_)]));
            let end = token.filter(|&it| {
                filled.next().is_some()
                    && self.grammar.start.class != Class::General
                    && items[index..it].iter().any(|item| self.may_yield(item))
            });
            result.push(match end {
                Some(end) => self.early_record(&items[index..=end], &run[index..=end]),
                None => run[index].clone(),
            });
            index = end.unwrap_or(index) + 1;
        }
        result
    }

    fn early_record(&mut self, items: &[&Item], terms: &[Term]) -> Term {
        let values: Vec<_> = items.iter().filter_map(|it| it.value.clone()).collect();
        let term = Term::Apply(Operation::Sequence, terms.to_vec());
        let texts: Vec<&str> = items.iter().map(|it| it.text.as_str()).collect();
        let key = format!("{texts:?} {:?} {}", term.leaves(), values.len());
        let id = self.records.get(&key).copied().unwrap_or_else(|| {
            let id = self.add_run(values, self.grammar.run_identity(items.iter().copied()));
            self.add_production(id, term);
            id
        });
        self.records.insert(key, id);
        Term::Symbol(Symbol::Nonterminal(id))
    }

    /// Whether `element` can make a record, or open a header that outlasts it.
    pub(super) fn may_yield(&self, element: &Item) -> bool {
        self.opens_headers() && element.has_header() || self.grammar.reaches_yield(element)
    }
}

/// What matches nothing gets its value only with the production around it. A record or a header
/// must not wait for that, or later records would overtake it.
pub(super) fn report_late(grammar: &Grammar, plain: &PlainGrammar, diagnostics: &mut Diagnostics) {
    let (mut blamed, outside) =
        (BTreeSet::new(), plain.down_to_records(&[Symbol::Nonterminal(GOAL)]));
    // The mirror finds only the outermost records.
    let counts = |id: NonterminalId| {
        plain.direction == Direction::Forward || outside.contains(&id) && !plain.is_record(id)
    };
    for production in
        plain.proper_productions().map(|id| &plain.productions[id]).filter(|it| counts(it.head))
    {
        let what = |term: &Term| match term {
            Term::Apply(Operation::Empty(id), _)
                if plain.nonterminals[*id].yields_when_empty.records > 0 =>
            {
                Some(("record", "yield"))
            }
            Term::Apply(Operation::Empty(_), _) if !plain.headers_opened(term).is_empty() => {
                Some(("header", "header"))
            }
            _ => None,
        };
        let mut parts = production.term.parts();
        let Some(words) = parts.find_map(what) else { continue };
        let later: Vec<&Term> = parts.filter(|it| matches!(it, Term::Symbol(_))).collect();
        if !matches!(later[..], [] | [Term::Symbol(Symbol::Token(_))]) {
            blamed.extend(production.arm.map(|arm| (arm, words)));
        }
    }
    for (arm, (noun, keyword)) in blamed {
        let side = if plain.direction == Direction::Forward { "after" } else { "before" };
        let message = format!(
            "a {noun} here can be empty, so a token must come straight {side} it, or nothing more in this arm\n\
             fix: make it match at least one token, and write `{keyword} X?` where it may be missing"
        );
        diagnostics.error(grammar.arms[arm].place, message);
    }
}

impl PlainGrammar {
    /// Whether the machine must be exact, and have the tables for records.
    pub fn has_records_or_recovery(&self) -> bool {
        self.nonterminals.indices().any(|it| self.is_record(it))
            || self.productions.iter().any(|it| it.recovery().is_some())
    }

    pub fn is_record(&self, id: NonterminalId) -> bool {
        matches!(self.nonterminals[id].kind, NonterminalKind::Record(..))
    }

    /// The nonterminals among `symbols` and inside them, but not inside records.
    pub fn down_to_records(&self, symbols: &[Symbol]) -> BTreeSet<NonterminalId> {
        let (mut seen, mut pending) = (BTreeSet::new(), symbols.to_vec());
        while let Some(symbol) = pending.pop() {
            if let Symbol::Nonterminal(id) = symbol
                && seen.insert(id)
                && !self.is_record(id)
            {
                let productions = self.nonterminals[id].productions.iter();
                pending.extend(productions.flat_map(|&it| &self.productions[it].symbols));
            }
        }
        seen
    }
}
