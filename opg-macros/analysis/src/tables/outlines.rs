//! How each production appears in a syntax tree, which shows the grammar as written.

use opg_tables::{Outline, PlainOutline, Ragged, Rule, Table};

use crate::normalize::{Operation, OperatorForm, PlainGrammar, Production, ProductionId, Term};
use crate::resolve::Grammar;

/// By production, and then by nonterminal where it matches nothing.
pub(super) fn build(
    grammar: &Grammar,
    plain: &PlainGrammar,
    form: &OperatorForm,
) -> Ragged<Outline> {
    let outline = |term: Option<&Term>, later: &mut dyn Iterator<Item = usize>| {
        let mut items = Vec::new();
        term.into_iter().for_each(|term| add(grammar, plain, term, later, &mut items));
        items
    };
    let productions = plain
        .productions
        .iter_enumerated()
        .map(|(id, it)| outline(Some(&it.term), &mut form.later_counts(id)));
    let empties =
        plain.nonterminals.iter().map(|it| outline(it.empty.as_ref(), &mut std::iter::empty()));
    productions.chain(empties).collect()
}

/// The short form of each production's outline, where it has one.
pub(super) fn plain_forms(plain: &PlainGrammar, outlines: &Ragged<Outline>) -> Table<PlainOutline> {
    let form = |(id, production): (ProductionId, &Production)| {
        let items = Vec::from_iter(outlines.get(id.index()).iter());
        let (rule, inside) = match &items[..] {
            [Outline::Open(rule), inside @ .., Outline::Close(_)] => (Some(*rule), inside),
            all => (None, all),
        };
        let is_plain = inside.iter().all(|it| matches!(it, Outline::Symbol(_)))
            && inside.last() == Some(&Outline::Symbol(0))
            && production.step().is_none();
        PlainOutline { symbols: if is_plain { inside.len() as u16 } else { 0 }, rule }
    };
    plain.productions.iter_enumerated().map(form).collect()
}

fn add(
    grammar: &Grammar,
    plain: &PlainGrammar,
    term: &Term,
    later: &mut dyn Iterator<Item = usize>,
    items: &mut Vec<Outline>,
) {
    match term {
        Term::Symbol(_) => items.push(Outline::Symbol(later.next().unwrap_or(0) as u16)),
        Term::Apply(Operation::Empty(id), _) => {
            items.push(Outline::Empty((plain.productions.len() + id.index()) as u16))
        }
        Term::Apply(operation, children) => {
            let rule = match operation {
                Operation::Arm(arm) => Some(Rule::at(grammar.arms[*arm].rule.index())),
                _ => None,
            };
            items.extend(rule.map(Outline::Open));
            children.iter().for_each(|child| add(grammar, plain, child, later, items));
            items.extend(rule.map(Outline::Close));
        }
    }
}
