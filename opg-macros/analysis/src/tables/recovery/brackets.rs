//! Which tokens open and close bracketed groups, such as `(` and `)`, or `do`, `if` and `end`.
//!
//! A closing token and its openers must be *balanced*: every input has as many of the one as of the
//! others together. Each production gives a linear equation for that, and a search finds the openers.

use std::collections::{BTreeMap, BTreeSet};

use index_vec::{IndexVec, index_vec};

use super::Contents;
use crate::normalize::{GOAL, Neighbours, NonterminalId, PlainGrammar, Production, Symbol};
use crate::resolve::{END, Grammar, TokenId};

/// The search for one token's openers gives up after so many steps. Lua's `end` takes about twenty.
const MOST_STEPS: usize = 4096;

/// By token: the token that closes its group. For a closing bracket, that is itself.
pub(super) type Brackets = IndexVec<TokenId, Option<TokenId>>;

/// How often each token counts in a sum. None counts zero times.
type Counts = BTreeMap<TokenId, i64>;

/// How much two tokens of a production look like a pair of brackets. The least is the likeliest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Likelihood {
    /// Whether their texts lack a pair of mirrored characters, such as `(` and `)`.
    is_unmirrored: bool,
    symbols_after: usize,
    /// Whether something else lies between the opener and what nests.
    is_apart: bool,
    symbols_before: usize,
}

pub(super) fn find(
    grammar: &Grammar,
    plain: &PlainGrammar,
    neighbours: &Neighbours,
    contents: &Contents,
) -> Brackets {
    let is_real = |it: &Symbol| !matches!(*it, Symbol::Token(token) if grammar.is_made_up(token));
    let productions: Vec<&Production> =
        (plain.proper_productions().map(|id| &plain.productions[id]))
            .filter(|it| it.symbols.iter().all(is_real))
            .collect();
    let mut pairs = possible_pairs(grammar, plain, &productions, neighbours, contents);
    pairs.sort_unstable();

    let (mut brackets, mut tried) = (index_vec![None; grammar.tokens.len()], BTreeSet::new());
    let equations = if pairs.is_empty() { BTreeSet::new() } else { equations(&productions) };
    for &(_, closer, _) in &pairs {
        if brackets[closer].is_some() || !tried.insert(closer) {
            continue;
        }
        let mut seen = BTreeSet::from([closer]);
        let candidates = pairs.iter().filter(|it| it.1 == closer).map(|it| it.2);
        let candidates: Vec<TokenId> =
            candidates.filter(|&it| brackets[it].is_none() && seen.insert(it)).collect();
        if let Some(openers) = solve(&equations, closer, &candidates) {
            openers.into_iter().chain([closer]).for_each(|it| brackets[it] = Some(closer));
        }
    }
    brackets
}

/// Each closer with an opener that stands before it in a production. Unless the two mirror each other,
/// they must be able to nest.
fn possible_pairs(
    grammar: &Grammar,
    plain: &PlainGrammar,
    productions: &[&Production],
    neighbours: &Neighbours,
    contents: &Contents,
) -> Vec<(Likelihood, TokenId, TokenId)> {
    let only = |mut tokens: Vec<TokenId>| {
        tokens.retain(|&it| it != END && !grammar.is_made_up(it));
        tokens.pop().filter(|_| tokens.is_empty())
    };
    let ends = |symbol: Symbol| [only(neighbours.first(symbol)), only(neighbours.last(symbol))];
    let known: IndexVec<NonterminalId, [Option<TokenId>; 2]> =
        plain.nonterminals.indices().map(|id| ends(Symbol::Nonterminal(id))).collect();
    let ends = |symbol: Symbol| match symbol {
        Symbol::Token(token) => [Some(token).filter(|&it| it != END); 2],
        Symbol::Nonterminal(id) => known[id],
    };
    let has = |token: TokenId, character: char| {
        grammar.tokens[token].text.as_ref().is_some_and(|it| it.contains(character))
    };
    let mut pairs = Vec::new();
    for Production { head, symbols, .. } in productions {
        for (last, first) in (0..symbols.len()).flat_map(|last| (0..last).map(move |it| (last, it)))
        {
            let ([Some(opener), _], [_, Some(closer)]) =
                (ends(symbols[first]), ends(symbols[last]))
            else {
                continue;
            };
            let is_mirrored = [('(', ')'), ('[', ']'), ('{', '}')]
                .iter()
                .any(|&(left, right)| has(opener, left) && has(closer, right));
            let nesting =
                symbols[first + 1..=last].iter().position(|&it| contents.holds(it, *head));
            if is_mirrored || nesting.is_some() {
                let symbols_after = symbols.len() - 1 - last;
                let likelihood = Likelihood {
                    is_unmirrored: !is_mirrored,
                    symbols_after,
                    is_apart: nesting != Some(0),
                    symbols_before: first,
                };
                pairs.push((likelihood, closer, opener));
            }
        }
    }
    pairs
}

/// The sums that must be zero if each opener counts 1, their closer -1 and every other token 0.
fn equations(productions: &[&Production]) -> BTreeSet<Counts> {
    // The first phrase found for a nonterminal stands for it, and all its others must come to the same.
    let mut phrases: BTreeMap<NonterminalId, Counts> = BTreeMap::new();
    let (mut equations, mut pending) = (BTreeSet::new(), productions.to_vec());
    let mut count = usize::MAX;
    while std::mem::replace(&mut count, pending.len()) > pending.len() {
        pending.retain(|Production { head, symbols, .. }| {
            let is_known =
                |it: &Symbol| !matches!(it, Symbol::Nonterminal(id) if !phrases.contains_key(id));
            if !symbols.iter().all(is_known) {
                return true;
            }
            let mut sum = Counts::new();
            for symbol in symbols {
                match symbol {
                    Symbol::Token(token) => add(&mut sum, &Counts::from([(*token, 1)]), 1),
                    Symbol::Nonterminal(id) => add(&mut sum, &phrases[id], 1),
                }
            }
            let phrase = phrases.entry(*head).or_insert_with(|| sum.clone());
            add(&mut sum, phrase, -1);
            equations.insert(sum);
            false
        });
    }
    equations.extend(phrases.remove(&GOAL));
    equations
}

fn add(sum: &mut Counts, counts: &Counts, factor: i64) {
    for (&token, &count) in counts {
        let total = sum.remove(&token).unwrap_or(0).wrapping_add(count.wrapping_mul(factor));
        sum.extend((total != 0).then_some((token, total)));
    }
}

/// Those of the `candidates` that balance `closer`. An earlier one is preferred to all later ones.
fn solve(
    equations: &BTreeSet<Counts>,
    closer: TokenId,
    candidates: &[TokenId],
) -> Option<Vec<TokenId>> {
    // By how many candidates must be decided first: each equation's counts for the closer and for those.
    let mut due = vec![BTreeSet::new(); candidates.len() + 1];
    for equation in equations {
        let count = |token: &TokenId| equation.get(token).copied().unwrap_or(0);
        let needed = candidates.iter().rposition(|it| count(it) != 0).map_or(0, |it| it + 1);
        due[needed]
            .insert((count(&closer), Vec::from_iter(candidates[..needed].iter().map(count))));
    }
    let mut opens: Vec<bool> = Vec::new();
    for _ in 0..MOST_STEPS {
        let holds = |(closers, counts): &(i64, Vec<i64>)| {
            let openers = counts.iter().zip(&opens).filter(|it| *it.1);
            openers.fold(0_i64, |sum, it| sum.wrapping_add(*it.0)) == *closers
        };
        if !due[opens.len()].iter().all(holds) {
            while !opens.pop()? {}
            opens.push(false);
        } else if opens.len() < candidates.len() {
            opens.push(true);
        } else {
            let openers = candidates.iter().zip(opens).filter(|it| it.1).map(|it| *it.0);
            return Some(Vec::from_iter(openers)).filter(|it| !it.is_empty());
        }
    }
    None
}
