//! The tokens that recovery may assume where they are missing, to end the constructs around a list.

use std::collections::BTreeSet;

use index_vec::{IndexVec, index_vec};

use super::Contents;
use super::brackets::Brackets;
use crate::automaton::{Item, StateId};
use crate::normalize::{
    Neighbours, NonterminalId, OperatorSymbol, PlainGrammar, Production, Symbol,
};
use crate::precedence::Solution;
use crate::resolve::{END, Grammar, TokenId};

/// By state: the tokens that go on with a production there, the one with the least left to do first.
pub(super) struct Endings(IndexVec<StateId, Vec<TokenId>>);

impl Endings {
    pub fn new(
        grammar: &Grammar,
        plain: &PlainGrammar,
        Solution { form, automaton, .. }: &Solution,
        neighbours: &Neighbours,
        contents: &Contents,
        brackets: &Brackets,
    ) -> Self {
        let closes = |id: TokenId| brackets[id] == Some(id);
        // These come by themselves where they are due.
        let is_implied = |id: TokenId| {
            id == END
                || grammar.declared_indentation.is_some_and(|it| id == it.indent || id == it.dedent)
        };
        // A token that no text stands behind can give no value, and must not stand for one.
        let is_assumable = |id: TokenId| {
            let token = &grammar.tokens[id];
            let is_punctuation = token.value.is_none() || token.text.is_some() || closes(id);
            is_punctuation && !token.is_kept && !is_implied(id) && !grammar.is_made_up(id)
        };
        let stand_ins = stand_ins(grammar, plain, &is_assumable);
        let assumed = |symbol: &OperatorSymbol| match *symbol {
            OperatorSymbol::Terminal(it) => Some(form.terminals[it]).filter(|&it| is_assumable(it)),
            OperatorSymbol::Nonterminal(id) => stand_ins[id],
            OperatorSymbol::Glue(_) => None,
        };
        let rest = |&Item { production, dot }: &Item| {
            form.bodies[production][dot..]
                .iter()
                .filter(|it| !matches!(it, OperatorSymbol::Glue(_)))
        };
        // Another round of left recursion ends nothing.
        let starts_something = |item: &Item| {
            let Production { head, symbols, .. } = &plain.productions[item.production];
            item.dot == 0 || item.dot == 1 && contents.starts_with(symbols[0], *head)
        };
        let ending = |item: &Item| {
            let next = assumed(rest(item).next()?).filter(|_| !starts_something(item))?;
            let is_whole = rest(item).all(|it| assumed(it).is_some());
            (is_whole || closes(next)).then_some((!is_whole, rest(item).count(), next))
        };
        // The text could go on with what such a token starts, which would be a repair.
        let can_start = |item: &Item, token: TokenId| match rest(item).next() {
            Some(&OperatorSymbol::Nonterminal(id))
                if stand_ins[id].is_none() || starts_something(item) =>
            {
                neighbours.starts_with(id, token)
            }
            Some(&OperatorSymbol::Terminal(id)) => {
                starts_something(item) && form.terminals[id] == token
            }
            _ => false,
        };
        let of_state = |kernel: &[Item]| {
            let (ranked, mut seen) =
                (BTreeSet::from_iter(kernel.iter().filter_map(ending)), BTreeSet::new());
            let tokens = ranked.into_iter().map(|it| it.2).filter(|&it| seen.insert(it));
            tokens.filter(|&token| !kernel.iter().any(|it| can_start(it, token))).collect()
        };
        Self(automaton.states.iter().map(|it| of_state(&it.kernel)).collect())
    }

    pub fn of(&self, state: StateId) -> impl Iterator<Item = TokenId> {
        self.0[state].iter().copied()
    }

    pub fn all(&self) -> impl Iterator<Item = TokenId> {
        BTreeSet::from_iter(self.0.iter().flatten().copied()).into_iter()
    }
}

/// For each rule that has no value and is only a choice of assumable tokens: the first of those.
fn stand_ins(
    grammar: &Grammar,
    plain: &PlainGrammar,
    is_assumable: &dyn Fn(TokenId) -> bool,
) -> IndexVec<NonterminalId, Option<TokenId>> {
    let mut found = index_vec![None; plain.nonterminals.len()];
    for (id, nonterminal) in plain.nonterminals.iter_enumerated() {
        let tokens =
            nonterminal.productions.iter().map(|&it| match plain.productions[it].symbols[..] {
                [Symbol::Token(token)] if is_assumable(token) => Some(token),
                _ => None,
            });
        if plain.is_rule_without_value(grammar, id) {
            found[id] = tokens.collect::<Option<Vec<TokenId>>>().and_then(|it| it.first().copied());
        }
    }
    found
}
