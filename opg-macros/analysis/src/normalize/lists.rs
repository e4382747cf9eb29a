//! A list as plain productions: `L = X | L separator X`.
//!
//! Under an `else` a made-up token is one more element, and another one more separator. So the
//! table itself says how the parse goes on after an error.

use opg_tables::RecoveryMethod;

use super::expand::{Expander, present_or_empty};
use super::{Direction, Element, NonterminalId, NonterminalKind, Operation, Symbol, Term};
use crate::resolve::{Item, List, RecoveryId, Storage, TokenId, Type};
use crate::syntax::Class;

/// What makes two lists the same nonterminal.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ListKey {
    /// On the general engine each use is apart, so that it keeps its own delimiters.
    usage: Option<*const List>,
    element: String,
    separator: Option<String>,
    recovery: Option<RecoveryId>,
    value: Option<String>,
}

fn without_value(token: TokenId) -> Term {
    Term::of(Operation::Drop, Term::Symbol(Symbol::Token(token)))
}

fn is_empty(term: &Term) -> bool {
    term.leaves().is_empty()
}

impl<'a> Expander<'a> {
    pub(super) fn list(&mut self, item: &'a Item, list: &'a List) -> Vec<Term> {
        let key = ListKey {
            usage: (self.grammar.start.class == Class::General).then_some(list),
            element: list.element.text.clone(),
            separator: list.separator.as_ref().map(|it| it.text.clone()),
            recovery: list.recovery,
            value: match &list.storage {
                Storage::Collected { collector, .. } => {
                    Some(format!("as {}", self.grammar.spell(collector)))
                }
                _ => item.value.as_ref().map(|it| self.grammar.spell(it)),
            },
        };
        let id = self.lists.get(&key).copied().unwrap_or_else(|| self.define_list(item, list));
        self.lists.insert(key, id);

        let nonterminal = &self.plain.nonterminals[id];
        let is_empty_element = self.empties.contains_key(&id) && !list.may_be_empty;
        let mut ways = present_or_empty(id, !nonterminal.productions.is_empty(), is_empty_element);
        if let (true, Some(separator), Some(whole)) =
            (list.may_end_with_separator, &list.separator, ways.first().cloned())
        {
            let ending = self.item(separator).into_iter();
            ways.extend(ending.map(|it| match self.plain.direction {
                Direction::Forward => Term::Apply(Operation::Sequence, vec![whole.clone(), it]),
                Direction::Backward => Term::Apply(Operation::Sequence, vec![it, whole.clone()]),
            }));
        }
        if list.may_be_empty {
            ways.push(Term::Apply(Operation::WholeList(id), Vec::new()));
        }
        ways
    }

    fn define_list(&mut self, item: &'a Item, list: &'a List) -> NonterminalId {
        let kind = NonterminalKind::List {
            storage: list.storage.clone(),
            text: item.text.clone(),
            is_separated: list.separator.is_some(),
        };
        let id = self.add_nonterminal(kind, self.grammar.elements_identity(list));
        let recovery = list.recovery.filter(|_| {
            self.grammar.start.class != Class::General
                && self.plain.direction == Direction::Forward
                && self.grammar.matches_of(item).tokens
        });
        let made_up = recovery.map(|it| &self.grammar.recoveries[it]);
        let mut elements: Vec<Term> = self
            .item(&list.element)
            .into_iter()
            .map(|it| Term::of(Operation::Element, it))
            .collect();
        elements.extend(made_up.map(|it| without_value(it.dropped)));
        let separators = list.separator.as_ref().map(|it| self.item(it)).unwrap_or_default();
        let resumed = made_up.and_then(|it| it.resumed).map(without_value);

        let mut add = Adder { expander: self, id, recovery };
        for first in &elements {
            if !is_empty(first) {
                add.start(Vec::new(), first);
                continue;
            }
            add.expander.add_production(id, Term::of(Operation::WholeList(id), first.clone()));
            for before in add.expander.after_empty(list, first, &separators) {
                elements.iter().for_each(|second| add.start(before.clone(), second));
            }
        }
        // An empty element needs a separator.
        if list.separator.is_none() {
            elements.iter().filter(|it| !is_empty(it)).for_each(|it| add.extend(None, Some(it)));
        }
        for separator in separators.iter().chain(&resumed) {
            elements.iter().for_each(|it| add.extend(Some(separator), Some(it)));
        }
        // Only `else skip` takes a separator with it and cannot know what comes next.
        let may_end = made_up.is_some_and(|it| it.written.method == RecoveryMethod::Skip);
        if let Some(resumed) = resumed.filter(|_| may_end && !elements.iter().any(is_empty)) {
            add.extend(Some(&resumed), None);
            let ending = self.plain.nonterminals[id].productions.last().copied();
            let tokens = separators.iter().flat_map(Term::leaves).filter_map(|it| match it {
                Symbol::Token(token) => Some(token),
                Symbol::Nonterminal(_) => None,
            });
            if let Some(element) = ending.and_then(|it| self.plain.productions[it].element.as_mut())
            {
                element.refuses = tokens.collect();
            }
        }
        id
    }

    /// Each way to match an empty `first` element and a separator. If it may be a record, they are a
    /// nonterminal of their own, which is reduced before the next record is.
    fn after_empty(&mut self, list: &List, first: &Term, separators: &[Term]) -> Vec<Vec<Term>> {
        let ways = separators.iter().map(|it| vec![first.clone(), it.clone()]);
        if separators.is_empty()
            || self.grammar.start.class == Class::General
            || !self.may_yield(&list.element)
        {
            return ways.collect();
        }
        let value = list.element.value.clone().unwrap_or(Type::Tuple(Vec::new()));
        let symbols = format!("start of {}", self.grammar.elements_identity(list));
        let start = self.add_run(vec![value], symbols);
        for way in ways {
            self.add_production(start, Term::Apply(Operation::Sequence, way));
        }
        vec![vec![Term::Symbol(Symbol::Nonterminal(start))]]
    }
}

/// Adds the productions of one list.
struct Adder<'e, 'a> {
    expander: &'e mut Expander<'a>,
    id: NonterminalId,
    recovery: Option<RecoveryId>,
}

impl Adder<'_, '_> {
    fn start(&mut self, before: Vec<Term>, element: &Term) {
        self.add(Operation::StartList, before, Some(element));
    }

    fn extend(&mut self, separator: Option<&Term>, element: Option<&Term>) {
        let list = Term::Symbol(Symbol::Nonterminal(self.id));
        let before = [list].into_iter().chain(separator.cloned()).collect();
        if self.add(Operation::ExtendList, before, element) {
            let step = separator.into_iter().chain(element).cloned().collect();
            let continuation =
                self.expander.production(self.id, Term::Apply(Operation::StartList, step));
            let productions = &mut self.expander.plain.productions;
            let extension = productions.last_idx();
            productions[extension].continuation = Some(productions.push(continuation));
        }
    }

    fn add(
        &mut self,
        operation: Operation,
        mut children: Vec<Term>,
        element: Option<&Term>,
    ) -> bool {
        let position = children.iter().map(|it| it.leaves().len()).sum();
        children.extend(element.cloned());
        let is_added = self.expander.add_production(self.id, Term::Apply(operation, children));
        if let Some(added) = self.expander.plain.productions.last_mut().filter(|_| is_added) {
            added.element =
                Some(Element { recovery: self.recovery, position, refuses: Vec::new() });
        }
        is_added
    }
}
