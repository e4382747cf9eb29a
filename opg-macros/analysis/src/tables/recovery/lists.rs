//! What recovery needs to know about each list.

use std::collections::{BTreeMap, BTreeSet};

use opg_tables::{Mode, Recovery, RecoveryMethod, RecoveryRow, Token};

use super::{Contents, token};
use crate::normalize::{Neighbours, NonterminalId, OperatorForm, PlainGrammar, Symbol};
use crate::resolve::{Grammar, ModeId, TokenId};

pub(super) struct Lists {
    /// By recovery: first the declared ones, and then one that is implied for each list.
    pub all: Vec<ListFacts>,
    pub implied: BTreeMap<NonterminalId, Recovery>,
}

/// `RecoveryTables` explains the sets of tokens.
pub(super) struct ListFacts {
    /// Without its pattern.
    pub row: RecoveryRow,
    pub first_tokens: Vec<TokenId>,
    pub last_tokens: Vec<TokenId>,
    pub separators: Vec<TokenId>,
    pub terminators: Vec<TokenId>,
    pub inner_tokens: Vec<TokenId>,
    /// Lists that are spelled alike share their `else`, even if only some keep their values.
    nonterminals: Vec<NonterminalId>,
    /// The symbols that an element can start with, and all of its symbols.
    first_symbols: BTreeSet<Symbol>,
    symbols: BTreeSet<Symbol>,
}

impl Lists {
    pub fn new(
        grammar: &Grammar,
        plain: &PlainGrammar,
        form: &OperatorForm,
        neighbours: &Neighbours,
        contents: &Contents,
    ) -> Self {
        let adding = || plain.productions.iter().filter(|it| it.element.is_some());
        let facts = |ids: BTreeSet<NonterminalId>, row: RecoveryRow| {
            ListFacts::new(grammar, plain, neighbours, contents, Vec::from_iter(ids), row)
        };
        let mut all = Vec::new();
        for (id, it) in grammar.recoveries.iter_enumerated() {
            let heads = adding().filter(|it| it.recovery() == Some(id)).map(|it| it.head);
            let (dropped, resumed) = (token(it.dropped), it.resumed.map(token));
            let row = RecoveryRow { method: it.written.method, dropped, resumed, ..BLANK };
            all.push(facts(heads.collect(), row));
        }
        let mut implied = BTreeMap::new();
        for id in BTreeSet::from_iter(adding().map(|it| it.head)) {
            let mut list =
                facts([id].into(), RecoveryRow { list: Some(form.symbol_of(id)), ..BLANK });
            let last_tokens = neighbours.last(Symbol::Nonterminal(id));
            list.row.dropped = last_tokens.first().copied().map_or(Token::END, token);
            list.row.resumed = list.separators.first().copied().map(token);
            implied.insert(id, Recovery::at(all.len()));
            all.push(list);
        }
        for index in 0..all.len() {
            let outer = &all[index];
            let mut inner = implied.iter().filter(|(id, _)| outer.holds(**id, contents));
            all[index].row.holds_lookalike =
                inner.any(|(_, &it)| outer.looks_like(&all[usize::from(it)]));
        }
        Self { all, implied }
    }

    /// The lists that an element of the one at `index` can start with.
    pub fn leading(&self, index: usize, contents: &Contents) -> Vec<Recovery> {
        let starts_with = |&id: &NonterminalId| {
            self.all[index].first_symbols.iter().any(|&it| contents.starts_with(it, id))
        };
        let is_leading =
            |&other: &usize| other != index && self.all[other].nonterminals.iter().any(starts_with);
        (0..self.all.len()).filter(is_leading).map(Recovery::at).collect()
    }
}

const BLANK: RecoveryRow = RecoveryRow {
    method: RecoveryMethod::Recover,
    dropped: Token::END,
    resumed: None,
    list: None,
    pattern: None,
    holds_records: false,
    is_recursive: false,
    holds_lookalike: false,
    has_lines: false,
};

impl ListFacts {
    fn new(
        grammar: &Grammar,
        plain: &PlainGrammar,
        neighbours: &Neighbours,
        contents: &Contents,
        nonterminals: Vec<NonterminalId>,
        row: RecoveryRow,
    ) -> Self {
        let (mut first_symbols, mut symbols, mut separators, mut last_tokens) =
            (BTreeSet::new(), BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
        for &id in nonterminals.iter().flat_map(|&it| &plain.nonterminals[it].productions) {
            let production = &plain.productions[id];
            let Some(position) = production.element.as_ref().map(|it| it.position) else {
                continue;
            };
            let (before, element) = production.symbols.split_at(position);
            first_symbols.extend(element.first());
            symbols.extend(element);
            last_tokens.extend(element.last().into_iter().flat_map(|&it| neighbours.last(it)));
            if let &[Symbol::Nonterminal(_), separator] = before {
                separators.extend(neighbours.first(separator));
            }
        }
        let real = |tokens: BTreeSet<TokenId>| -> Vec<TokenId> {
            tokens.into_iter().filter(|&it| !grammar.is_made_up(it)).collect()
        };
        let (separators, last_tokens) = (real(separators), real(last_tokens));
        let mut terminators = last_tokens.clone();
        if !separators.is_empty()
            || terminators.iter().any(|&it| grammar.tokens[it].value.is_some())
        {
            terminators.clear();
        }
        let mut this = Self {
            row: RecoveryRow { holds_records: holds_records(plain, &symbols), ..row },
            first_tokens: real(first_symbols.iter().flat_map(|&it| neighbours.first(it)).collect()),
            last_tokens,
            separators,
            terminators,
            inner_tokens: Vec::new(),
            nonterminals,
            first_symbols,
            symbols,
        };
        this.row.is_recursive = this.nonterminals.iter().any(|&it| this.holds(it, contents));
        if !this.row.is_recursive {
            this.inner_tokens =
                real(this.nonterminals.iter().flat_map(|&it| contents.tokens(it)).collect());
        }
        this
    }

    pub fn has_pattern(&self) -> bool {
        self.row.method != RecoveryMethod::Recover
    }

    /// Whether an element can hold `inner`.
    fn holds(&self, inner: NonterminalId, contents: &Contents) -> bool {
        self.symbols.iter().any(|&it| contents.holds(it, inner))
    }

    fn looks_like(&self, other: &Self) -> bool {
        let overlap =
            |ours: &[TokenId], theirs: &[TokenId]| ours.iter().any(|it| theirs.contains(it));
        overlap(&self.first_tokens, &other.first_tokens)
            && (self.separators == other.separators || overlap(&self.separators, &other.separators))
    }

    /// The modes that have the most of the tokens that an element can start with.
    pub fn modes(&self, grammar: &Grammar) -> Vec<Mode> {
        let count = |mode: ModeId| {
            let patterns = grammar.patterns.iter().filter(|it| it.mode == mode);
            let own: BTreeSet<TokenId> = patterns.filter_map(|it| it.token).collect();
            self.first_tokens.iter().filter(|it| own.contains(it)).count()
        };
        // Only a pattern can skip a switch of modes.
        let all = grammar.modes.indices().filter(|_| self.has_pattern());
        let most = all.clone().map(count).max();
        all.filter(|&it| Some(count(it)) == most).map(|it| Mode::at(it.index())).collect()
    }
}

/// Whether something in `symbols` repeats, and has a record inside.
fn holds_records(plain: &PlainGrammar, symbols: &BTreeSet<Symbol>) -> bool {
    if !plain.nonterminals.indices().any(|it| plain.is_record(it)) {
        return false;
    }
    let outside = plain.down_to_records(&Vec::from_iter(symbols.iter().copied()));
    outside.into_iter().filter(|&it| !plain.is_record(it)).any(|id| {
        let productions = plain.nonterminals[id].productions.iter();
        let symbols: Vec<Symbol> =
            productions.flat_map(|&it| &plain.productions[it].symbols).copied().collect();
        let inside = plain.down_to_records(&symbols);
        inside.contains(&id) && inside.iter().any(|&it| plain.is_record(it))
    })
}
