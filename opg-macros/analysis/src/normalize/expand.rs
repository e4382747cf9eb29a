//! Spelling out options, choices and empty rules as plain productions.

use std::collections::{BTreeMap, BTreeSet};

use index_vec::IndexVec;

use super::lists::ListKey;
use super::{
    Direction, Operators, Production, Symbol, Term, Yields, headers, marks, records, steps,
};
use super::{GOAL, Nonterminal, NonterminalId, NonterminalKind, Operation, PlainGrammar, empties};
use crate::diagnostics::Diagnostics;
use crate::resolve::{ArmId, END, Grammar, Item, ItemKind, RuleId, TokenId, Type};
use crate::syntax::Class;

/// A run is split in two rather than spelled out in more ways than this.
const MAX_VARIANTS: usize = 16;
const MAX_PRODUCTIONS: usize = 8192;

/// The productions of every rule that the start rule uses. `None` if there is nothing to analyze.
pub fn normalize(
    grammar: &Grammar,
    operators: &Operators,
    direction: Direction,
    diagnostics: &mut Diagnostics,
) -> Option<PlainGrammar> {
    let start = grammar.start.rule.filter(|&start| grammar.rules[start].matches.anything())?;
    let mut expander = Expander {
        grammar,
        operators,
        plain: PlainGrammar {
            direction,
            nonterminals: IndexVec::new(),
            productions: IndexVec::new(),
        },
        rules: BTreeMap::new(),
        lists: BTreeMap::new(),
        records: BTreeMap::new(),
        entrances: Vec::new(),
        pending_rules: Vec::new(),
        pending_tails: Vec::new(),
        first_with_symbols: BTreeMap::new(),
        empties: BTreeMap::new(),
        reported: BTreeSet::new(),
        arm: None,
        diagnostics,
    };
    expander.add_nonterminal(NonterminalKind::Goal, String::new());
    for start in expander.rule(start) {
        let end = Term::Symbol(Symbol::Token(END));
        expander.add_production(GOAL, Term::Apply(Operation::Sequence, vec![start, end]));
    }
    while expander.expand_next() {
        if expander.plain.productions.len() > MAX_PRODUCTIONS {
            let message = format!(
                "this grammar is too large: with its options and choices spelled out \
                 it passes the limit of {MAX_PRODUCTIONS} productions"
            );
            expander.diagnostics.error(grammar.start.place, message);
            return None;
        }
    }
    expander.arm = None;
    expander.add_entrances();
    if empties::choose(&mut expander.plain, &expander.empties).is_none() {
        let message = "this grammar is too large: its rules that match nothing lead to each other in too many ways";
        expander.diagnostics.error(grammar.start.place, message);
        return None;
    }
    expander.plain.count_empty_records(grammar);
    marks::add(grammar, &mut expander.plain);
    if grammar.start.class != Class::General {
        records::report_late(grammar, &expander.plain, expander.diagnostics);
        headers::report_empty_arms(grammar, &expander.plain, expander.diagnostics);
        steps::add_postponed(&mut expander.plain);
    }
    Some(expander.plain)
}

pub(super) struct Expander<'a> {
    pub grammar: &'a Grammar,
    operators: &'a Operators,
    pub plain: PlainGrammar,
    rules: BTreeMap<RuleId, NonterminalId>,
    pub lists: BTreeMap<ListKey, NonterminalId>,
    /// Records and headers, and empty ones with their token, by their spelling.
    pub records: BTreeMap<String, NonterminalId>,
    /// Each way to match a record or a header, and the token for reading it alone.
    pub entrances: Vec<(TokenId, Term)>,
    pending_rules: Vec<RuleId>,
    pending_tails: Vec<(NonterminalId, Option<ArmId>, &'a [Item])>,
    first_with_symbols: BTreeMap<(NonterminalId, Vec<Symbol>), Option<ArmId>>,
    /// Every way in which a nonterminal matches nothing, the preferred one first.
    pub empties: BTreeMap<NonterminalId, Vec<Term>>,
    reported: BTreeSet<ArmId>,
    /// The arm being expanded.
    arm: Option<ArmId>,
    diagnostics: &'a mut Diagnostics,
}

impl<'a> Expander<'a> {
    fn expand_next(&mut self) -> bool {
        if let Some((tail, arm, items)) = self.pending_tails.pop() {
            self.arm = arm;
            for run in self.run(items) {
                self.add_production(tail, Term::Apply(Operation::Sequence, run));
            }
        } else if let Some(rule) = self.pending_rules.pop() {
            for &arm in &self.grammar.rules[rule].arms {
                self.arm = Some(arm);
                for run in self.run(&self.grammar.arms[arm].items) {
                    self.add_production(self.rules[&rule], Term::Apply(Operation::Arm(arm), run));
                }
            }
        } else {
            return false;
        }
        true
    }

    /// Every way to match `items`.
    fn run(&mut self, items: &'a [Item]) -> Vec<Vec<Term>> {
        if !self.grammar.matches_of_run(items).anything() {
            return Vec::new();
        }
        let mut runs = vec![Vec::new()];
        let mut ordered: Vec<&Item> = items.iter().collect();
        let is_backward = self.plain.direction == Direction::Backward;
        if is_backward {
            ordered.reverse();
        }
        // Splitting the run would move the last operand into a production without the operator's level.
        // So the operator's variants do not count toward `MAX_VARIANTS`.
        let ends_in_rule = matches!(ordered.last(), Some(Item { kind: ItemKind::Rule(_), .. }));
        let operator =
            ordered.iter().position(|it| ends_in_rule && self.is_operator_with_levels(it));
        let mut operator_variants = 1;
        for (index, item) in ordered.iter().enumerate() {
            let rest = if is_backward { &items[..items.len() - index] } else { &items[index..] };
            let variants = self.count_variants(item);
            let so_far = runs.len() / operator_variants;
            let must_split = so_far > 1 && variants > 1 && so_far * variants > MAX_VARIANTS;
            let ways = if must_split { self.tail(rest) } else { self.item(item) };
            if operator == Some(index) {
                operator_variants = ways.len().max(1);
            }
            let extended = |run: &Vec<Term>, way: &Term| run.iter().chain([way]).cloned().collect();
            runs = runs.iter().flat_map(|run| ways.iter().map(|way| extended(run, way))).collect();
            if must_split {
                break;
            }
        }
        runs.into_iter().map(|run| self.with_early_records(&ordered, run)).collect()
    }

    /// Whether `item` is a choice of tokens, written here or in an operator rule, of which some have a level.
    fn is_operator_with_levels(&self, item: &Item) -> bool {
        matches!(item.kind, ItemKind::Rule(_) | ItemKind::Branches(_))
            && self.grammar.has_levels(item, |it, _| self.operators.contains(it))
    }

    /// About how many terms `item` gives, without making them.
    fn count_variants(&self, item: &Item) -> usize {
        let matches = self.grammar.matches_of(item);
        let present_or_not = usize::from(matches.empty) + usize::from(matches.tokens);
        match &item.kind {
            ItemKind::Rule(rule) if self.operators.contains(item) => {
                self.grammar.rules[*rule].arms.len()
            }
            ItemKind::Token(_) | ItemKind::Rule(_) | ItemKind::Yield(..) => present_or_not,
            ItemKind::Header(it) if self.opens_headers() || it.kept.is_some() => present_or_not,
            ItemKind::Header(header) => self.count_variants(&header.item),
            ItemKind::List(list) => present_or_not + usize::from(list.may_end_with_separator),
            ItemKind::Optional(inner) => 1 + self.count_variants(inner),
            ItemKind::Branches(branches) => {
                let product =
                    |so_far: usize, it| (so_far * self.count_variants(it)).min(MAX_PRODUCTIONS);
                branches.iter().map(|items| items.iter().fold(1, product)).sum()
            }
        }
    }

    /// Every way to match `item`. Each gives one value if the item has one.
    pub fn item(&mut self, item: &'a Item) -> Vec<Term> {
        let ways = match &item.kind {
            ItemKind::Token(token) => vec![Term::Symbol(Symbol::Token(*token))],
            ItemKind::Rule(rule) if self.operators.contains(item) => self.written_out(*rule),
            ItemKind::Rule(rule) => self.rule(*rule),
            ItemKind::Optional(inner) => {
                let mut ways = self.item(inner);
                let mut absent = Operation::Sequence;
                if let Some(value) = &item.value {
                    ways = ways.into_iter().map(|way| Term::of(Operation::Present, way)).collect();
                    absent = Operation::Absent(value.clone());
                }
                ways.push(Term::Apply(absent, Vec::new()));
                ways
            }
            ItemKind::Branches(branches) => {
                let runs = branches.iter().flat_map(|items| self.run(items));
                runs.map(|run| Term::Apply(Operation::Group, run)).collect()
            }
            ItemKind::List(list) => self.list(item, list),
            ItemKind::Yield(record) => self.record(item, record),
            ItemKind::Header(header) => self.header(item, header),
        };
        match item.value {
            Some(_) => ways,
            None => ways.into_iter().map(|way| Term::of(Operation::Drop, way)).collect(),
        }
    }

    fn rule(&mut self, rule: RuleId) -> Vec<Term> {
        if !self.rules.contains_key(&rule) {
            let identity = self.grammar.rules[rule].identity.clone();
            let nonterminal = self.add_nonterminal(NonterminalKind::Rule(rule), identity);
            self.rules.insert(rule, nonterminal);
            self.pending_rules.push(rule);
        }
        let matches = self.grammar.rules[rule].matches;
        present_or_empty(self.rules[&rule], matches.tokens, matches.empty)
    }

    fn written_out(&mut self, rule: RuleId) -> Vec<Term> {
        let mut ways = Vec::new();
        for &arm in &self.grammar.rules[rule].arms {
            let runs = self.run(&self.grammar.arms[arm].items).into_iter();
            ways.extend(runs.map(|run| Term::Apply(Operation::Arm(arm), run)));
        }
        ways
    }

    fn tail(&mut self, items: &'a [Item]) -> Vec<Term> {
        let values = items.iter().filter_map(|item| item.value.clone()).collect();
        let tail = self.add_run(values, self.grammar.run_identity(items));
        self.pending_tails.push((tail, self.arm, items));
        let matches = self.grammar.matches_of_run(items);
        present_or_empty(tail, matches.tokens, matches.empty)
    }

    /// A nonterminal for some symbols of an arm, which holds their `values`.
    pub fn add_run(&mut self, values: Vec<Type>, symbols: String) -> NonterminalId {
        self.add_nonterminal(NonterminalKind::Tail(values), format!("({symbols})"))
    }

    pub fn add_nonterminal(&mut self, kind: NonterminalKind, identity: String) -> NonterminalId {
        self.plain.nonterminals.push(Nonterminal {
            kind,
            identity,
            productions: Vec::new(),
            empty: None,
            yields_when_empty: Yields::default(),
        })
    }

    pub fn production(&self, head: NonterminalId, term: Term) -> Production {
        Production::new(head, term.leaves(), term, self.arm)
    }

    /// Whether it became a production: it has symbols, and no other term has the same.
    pub fn add_production(&mut self, head: NonterminalId, term: Term) -> bool {
        let production = self.production(head, term);
        let key = (head, production.symbols.clone());
        if production.symbols.is_empty() {
            self.empties.entry(head).or_default().push(production.term.clone());
        }
        if let Some(&earlier) = self.first_with_symbols.get(&key) {
            self.report_ambiguity(earlier, &production.symbols);
            return false;
        }
        self.first_with_symbols.insert(key, self.arm);
        if production.symbols.is_empty() {
            return false;
        }
        let id = self.plain.productions.push(production);
        self.plain.nonterminals[head].productions.push(id);
        true
    }

    fn report_ambiguity(&mut self, earlier: Option<ArmId>, symbols: &[Symbol]) {
        let (Some(first), Some(second)) = (earlier, self.arm) else { return };
        let arms = &self.grammar.arms;
        // On the general engine the earlier of the two wins.
        if arms[first].is_faulty
            || arms[second].is_faulty
            || self.grammar.start.class == Class::General
        {
            return;
        }
        let names = symbols.iter().map(|&symbol| match symbol {
            Symbol::Token(token) => self.grammar.tokens[token].name.to_string(),
            Symbol::Nonterminal(id) => match &self.plain.nonterminals[id].kind {
                NonterminalKind::Rule(rule) => self.grammar.rules[*rule].name.to_string(),
                NonterminalKind::List { text, .. }
                | NonterminalKind::Record(text, _)
                | NonterminalKind::Header(text, _) => text.clone(),
                NonterminalKind::Goal | NonterminalKind::Tail(_) => "...".to_owned(),
            },
        });
        let text = match names.collect::<Vec<_>>().join(" ") {
            text if text.is_empty() => "empty input".to_owned(),
            text => format!("`{text}`"),
        };
        for (arm, other) in [(first, second), (second, first)] {
            let message = if arm == other {
                format!(
                    "this arm is ambiguous: it matches {text} in two ways\n\
                     fix: leave only one, for example `(A A?)?` in place of `A? A?`"
                )
            } else {
                format!(
                    "two arms cannot be told apart: this one and `{}` both match {text}\n\
                     fix: let only one of them match it",
                    arms[other].text
                )
            };
            if self.reported.insert(arm) {
                self.diagnostics.error(arms[arm].place, message);
            }
        }
    }
}

pub(super) fn present_or_empty(
    nonterminal: NonterminalId,
    present: bool,
    empty: bool,
) -> Vec<Term> {
    let present = present.then_some(Term::Symbol(Symbol::Nonterminal(nonterminal)));
    let empty = empty.then_some(Term::Apply(Operation::Empty(nonterminal), Vec::new()));
    present.into_iter().chain(empty).collect()
}
