//! What the arms as written say about each production, beyond its value.

use super::{Neighbours, NonterminalKind, Operation, PlainGrammar, Production, Symbol, Term};
use crate::resolve::{Grammar, TokenId};

#[derive(Debug, Clone, Copy, Default)]
pub struct Marks {
    /// The token that `#[level]` names.
    pub level: Option<TokenId>,
    /// Whether a `#[greedy]` arm ends with it.
    pub is_greedy: bool,
    pub brackets: Option<Brackets>,
}

/// The indexes of two symbols of a production, such as `do` and `end`. An input that stops between
/// them has left the first open.
#[derive(Debug, Clone, Copy)]
pub struct Brackets {
    pub opener: usize,
    pub closer: usize,
}

pub(super) fn add(grammar: &Grammar, plain: &mut PlainGrammar) {
    let neighbours = Neighbours::new(plain, grammar.tokens.len());
    for id in plain.proper_productions().collect::<Vec<_>>() {
        let production = &plain.productions[id];
        // A list is shared, and its end is no arm's.
        let is_list =
            matches!(plain.nonterminals[production.head].kind, NonterminalKind::List { .. });
        let arms = production.arm.filter(|_| !is_list).into_iter().chain(production.term.arms());
        let level = { arms }.find_map(|arm| grammar.arms[arm].level);
        plain.productions[id].marks = Marks {
            level,
            is_greedy: ends_greedily(grammar, plain, &production.term),
            brackets: brackets(grammar, plain, &neighbours, production),
        };
    }
}

fn ends_greedily(grammar: &Grammar, plain: &PlainGrammar, term: &Term) -> bool {
    let (mut pending, mut seen) = (vec![term], Vec::new());
    while let Some(term) = pending.pop() {
        match term {
            Term::Apply(Operation::Arm(arm), _) if grammar.arms[*arm].is_greedy => return true,
            Term::Apply(Operation::Empty(id), _) if !seen.contains(id) => {
                seen.push(*id);
                pending.extend(&plain.nonterminals[*id].empty);
            }
            Term::Apply(_, children) => {
                let last = children.iter().rposition(|it| !it.leaves().is_empty());
                pending.extend(&children[last.unwrap_or(0)..]);
            }
            Term::Symbol(_) => {}
        }
    }
    false
}

fn brackets(
    grammar: &Grammar,
    plain: &PlainGrammar,
    neighbours: &Neighbours,
    Production { head, symbols, .. }: &Production,
) -> Option<Brackets> {
    let is_literal =
        |symbol: Symbol| matches!(symbol, Symbol::Token(it) if grammar.tokens[it].text.is_some());
    let is_repeat = symbols[0] == Symbol::Nonterminal(*head);
    let (opener, must_be_literal) = match plain.nonterminals[*head].kind {
        NonterminalKind::Goal | NonterminalKind::Tail(_) => return None,
        NonterminalKind::Rule(_) | NonterminalKind::Record(..) | NonterminalKind::Header(..) => {
            (usize::from(is_repeat), is_repeat)
        }
        NonterminalKind::List { is_separated, .. } => {
            (usize::from(is_repeat) + usize::from(is_repeat && is_separated), true)
        }
    };
    let opens_with_literal = is_literal(*symbols.get(opener)?);
    let closes = |index: usize| match symbols[index] {
        symbol if index + 1 < symbols.len() => opens_with_literal && is_literal(symbol),
        symbol @ Symbol::Token(_) => !must_be_literal || is_literal(symbol),
        symbol => matches!(neighbours.last(symbol)[..], [only] if is_literal(Symbol::Token(only))),
    };
    let closer = (opener + 1..symbols.len()).rfind(|&index| closes(index))?;
    (opens_with_literal || !must_be_literal).then_some(Brackets { opener, closer })
}
