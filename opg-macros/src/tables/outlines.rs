//! How each production appears in a syntax tree, which shows the grammar as written.

use super::word;
use crate::normalize::{Operation, OperatorForm, OperatorSymbol, PlainGrammar, Term};
use crate::resolve::Grammar;

/// Each step is one of these and a number. The runtime's `tree::outline` has the same list.
const SYMBOL: u16 = 0;
const EMPTY: u16 = 1;
const OPEN: u16 = 2;
const CLOSE: u16 = 3;

/// By production, and then by nonterminal where it matches nothing.
pub(super) fn build(grammar: &Grammar, plain: &PlainGrammar, form: &OperatorForm) -> Vec<Vec<u16>> {
    let outline = |term: Option<&Term>, body: &[OperatorSymbol]| {
        let visible =
            (0..body.len()).filter(|&index| !matches!(body[index], OperatorSymbol::Glue(_)));
        // A symbol's number is the place after it, counted from the right.
        let mut places = visible.map(|index| word(body.len() - index - 1));
        let mut steps = Vec::new();
        term.into_iter().for_each(|term| add(grammar, plain, term, &mut places, &mut steps));
        steps
    };
    let productions =
        plain.productions.iter().zip(&form.bodies).map(|(it, body)| outline(Some(&it.term), body));
    productions.chain(plain.nonterminals.iter().map(|it| outline(it.empty.as_ref(), &[]))).collect()
}

fn add(
    grammar: &Grammar,
    plain: &PlainGrammar,
    term: &Term,
    places: &mut dyn Iterator<Item = u16>,
    steps: &mut Vec<u16>,
) {
    match term {
        Term::Symbol(_) => steps.extend([SYMBOL, places.next().unwrap_or(0)]),
        Term::Apply(Operation::Empty(id), _) => {
            steps.extend([EMPTY, word(plain.productions.len() + id.index())])
        }
        Term::Apply(operation, children) => {
            let rule = if let Operation::Arm(arm) = operation {
                Some(word(grammar.arms[*arm].rule.index()))
            } else {
                None
            };
            steps.extend(rule.into_iter().flat_map(|rule| [OPEN, rule]));
            children.iter().for_each(|child| add(grammar, plain, child, places, steps));
            steps.extend(rule.into_iter().flat_map(|rule| [CLOSE, rule]));
        }
    }
}
