//! Arms that no input can match, because the lexer never gives two of their tokens in a row.

use std::collections::{BTreeMap, BTreeSet};

use super::{LexState, Lexer};
use crate::diagnostics::Diagnostics;
use crate::normalize::{Neighbours, NonterminalKind, PlainGrammar, Production, Symbol};
use crate::resolve::{ArmId, END, Grammar, MAIN_MODE, ModeId, TokenId};

pub fn warn_of_impossible_arms(
    grammar: &Grammar,
    plain: &PlainGrammar,
    lexer: &Lexer,
    diagnostics: &mut Diagnostics,
) {
    let has_skips = grammar.patterns.iter().any(|it| it.token.is_none());
    if grammar.start.has_contextual_tokens || grammar.modes.len() == 1 && has_skips {
        return;
    }
    let checker =
        Checker { grammar, lexer, neighbours: Neighbours::new(plain, grammar.tokens.len()) };
    // An arm is possible if any of its productions is.
    let mut verdicts: BTreeMap<ArmId, Option<String>> = BTreeMap::new();
    for production in plain.proper_productions().map(|id| &plain.productions[id]) {
        if let (NonterminalKind::Rule(_), Some(arm)) =
            (&plain.nonterminals[production.head].kind, production.arm)
            && verdicts.get(&arm).is_none_or(Option::is_some)
        {
            verdicts.insert(arm, checker.obstacle(production));
        }
    }
    for (arm, obstacle) in verdicts {
        if let Some(obstacle) = obstacle {
            diagnostics
                .warning(grammar.arms[arm].place, format!("no input matches this arm: {obstacle}"));
        }
    }
}

struct Checker<'a> {
    grammar: &'a Grammar,
    lexer: &'a Lexer,
    neighbours: Neighbours,
}

impl Checker<'_> {
    fn obstacle(&self, production: &Production) -> Option<String> {
        production.symbols.iter().enumerate().find_map(|(index, &symbol)| {
            let real = |mut tokens: Vec<TokenId>| {
                tokens.retain(|&it| !self.grammar.is_made_up(it));
                tokens
            };
            let before = real(self.neighbours.before(production, index));
            let missing = match symbol {
                Symbol::Token(token) => self.missing_in_mode(&before, token),
                Symbol::Nonterminal(_) => None,
            };
            missing.or_else(|| {
                let first = real(self.neighbours.first(symbol));
                (index > 0).then(|| self.run_together(&before, &first)).flatten()
            })
        })
    }

    fn modes_after(&self, token: TokenId) -> impl Iterator<Item = ModeId> {
        let patterns = self.grammar.patterns.iter().filter(move |it| it.token == Some(token));
        patterns.map(|it| it.next_mode).chain((token == END).then_some(MAIN_MODE))
    }

    fn missing_in_mode(&self, before: &[TokenId], token: TokenId) -> Option<String> {
        let grammar = self.grammar;
        let modes: BTreeSet<ModeId> = before.iter().flat_map(|&it| self.modes_after(it)).collect();
        let reachable: BTreeSet<ModeId> =
            modes.iter().flat_map(|&it| grammar.modes_within_reach(it)).collect();
        if grammar.patterns.iter().any(|it| it.token == Some(token) && reachable.contains(&it.mode))
        {
            return None;
        }
        let (mode, token) = (*modes.first()?, &grammar.tokens[token]);
        let (name, mode_name) = (&token.name, &grammar.modes[mode].name);
        let home = if mode == MAIN_MODE {
            "outside any mode".to_owned()
        } else {
            format!("in `mode {mode_name}`")
        };
        let fix = match &token.text {
            Some(text) => format!(
                "a literal can be in several modes, so also declare `token {text:?};` {home}"
            ),
            None => {
                format!("declare a second token with the same pattern {home}, and use that here")
            }
        };
        Some(format!("the lexer is in mode `{mode_name}` there, which has no {name}\nfix: {fix}"))
    }

    fn run_together(&self, before: &[TokenId], after: &[TokenId]) -> Option<String> {
        let name = |token: TokenId| &self.grammar.tokens[token].name;
        before.iter().all(|&left| after.iter().all(|&right| self.swallows(left, right))).then(
            || {
                format!(
                    "{} and {} always lex as one token, since nothing can stand between them\n\
                 fix: declare a skip, such as `skip r\"\\s+\";`, or put a token between them\n\
                 or: add `#[contextual(tokens)]` to the grammar, if what takes their text cannot come there",
                    name(before[0]),
                    name(after[0])
                )
            },
        )
    }

    /// Whether every first byte of `right` makes every match of `left` a longer match.
    fn swallows(&self, left: TokenId, right: TokenId) -> bool {
        let (patterns, states) = (&self.grammar.patterns, &self.lexer.states);
        let goes_on = |state: &LexState| {
            let Some(accept) = state.accept().filter(|it| it.token == Some(left)) else {
                return true;
            };
            let is_longer = |byte: usize| {
                state.next[byte].is_some_and(|it| {
                    states[it].accept().is_some() || self.lexer.is_inside_character(it)
                })
            };
            let first = &states[self.lexer.starts[accept.next_mode]];
            let starts_right = |byte: usize| {
                let later = self.lexer.reached_from(first.next[byte], 0..256);
                later.iter().any(|&it| states[it].ends(right))
            };
            !accept.is_opening
                && patterns.iter().all(|it| it.token.is_some() || it.mode != accept.next_mode)
                && (0..256).all(|byte| is_longer(byte) || !starts_right(byte))
        };
        let is_in_reach = self.missing_in_mode(&[left], right).is_none();
        is_in_reach && left != END && self.lexer.lookaheads.is_empty() && states.iter().all(goes_on)
    }
}
