//! Arms that no input can match, because the lexer never gives two of their tokens in a row.

use std::collections::BTreeSet;

use index_vec::IndexVec;

use super::{LexState, Lexer, is_word};
use crate::diagnostics::{Diagnostic, Diagnostics};
use crate::normalize::{Neighbours, NonterminalKind, PlainGrammar, Production, Symbol};
use crate::resolve::{END, Grammar, MAIN_MODE, ModeId, Pattern, PatternId, TokenId};

pub fn warn_of_impossible_arms(
    grammar: &Grammar,
    plain: &PlainGrammar,
    lexer: &Lexer,
    diagnostics: &mut Diagnostics,
) {
    let checker = Checker {
        grammar,
        lexer,
        neighbours: Neighbours::new(plain, grammar.tokens.len()),
        before_skips: tokens_before_skips(grammar, lexer),
    };
    // An arm is possible if any of its productions is.
    for production in plain.proper_productions().map(|id| &plain.productions[id]) {
        if let (NonterminalKind::Rule(_), Some(arm)) =
            (&plain.nonterminals[production.head].kind, production.arm)
        {
            let is_checked = !grammar.start.has_contextual_tokens;
            let warning =
                is_checked.then(|| checker.obstacle(production)).flatten().map(|it| Diagnostic {
                    place: grammar.arms[arm].place,
                    message: format!("no input matches this arm: {it}"),
                });
            diagnostics.judge_arm(arm.index(), warning);
        }
    }
}

/// The tokens that some skip can follow, and so keep apart from the next token.
fn tokens_before_skips(grammar: &Grammar, lexer: &Lexer) -> BTreeSet<TokenId> {
    let first_bytes = |mode: ModeId| {
        let is_skip = |id: &PatternId| grammar.patterns[*id].token.is_none();
        let families = lexer.families(lexer.starts[mode]).into_iter();
        Vec::from_iter(
            families.filter(|it| it.patterns.iter().any(is_skip)).flat_map(|it| it.first_bytes),
        )
    };
    let first_bytes: IndexVec<ModeId, Vec<u8>> = lexer.starts.indices().map(first_bytes).collect();
    let token = |state: &LexState| {
        let accept = state.accept()?;
        let ends = |&byte: &u8| !lexer.lengthens(state, byte.into());
        accept.token.filter(|_| first_bytes[accept.next_mode].iter().any(ends))
    };
    lexer.states.iter().filter_map(token).collect()
}

impl Lexer {
    /// Whether `byte` makes the match that ends in `state` a longer one.
    fn lengthens(&self, state: &LexState, byte: usize) -> bool {
        state.next[byte]
            .is_some_and(|it| self.states[it].accept().is_some() || self.is_inside_character(it))
    }
}

struct Checker<'a> {
    grammar: &'a Grammar,
    lexer: &'a Lexer,
    neighbours: Neighbours,
    before_skips: BTreeSet<TokenId>,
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
                Symbol::Token(token) if self.grammar.modes.len() > 1 => {
                    self.missing_in_mode(&before, token)
                }
                _ => None,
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
        if !before.iter().all(|&left| after.iter().all(|&right| self.swallows(left, right))) {
            return None;
        }
        let name = |token: TokenId| &self.grammar.tokens[token].name;
        let (left, right) = (name(*before.first()?), name(*after.first()?));
        Some(match self.catch_all(before[0]) {
            Some(token) if token == before[0] => format!(
                "{left} also takes the text of {right}, since the longest match wins\n\
                 fix: leave the first character of {right} out of the pattern of {left}"
            ),
            Some(token) => format!(
                "{0} takes the text of {left} and {right}, since the longest match wins\n\
                 fix: add `#[contextual(tokens)]` to the grammar, so that {0} competes only where it can come\n\
                 or: declare {0} in a mode, which the token before it switches to",
                name(token)
            ),
            None => {
                // `#[contextual(tokens)]` would not help a keyword, which never matches before a letter.
                let is_keyword = |it: &Pattern| it.token == Some(before[0]) && is_word(&it.text);
                let by_context = match self.grammar.patterns.iter().any(is_keyword) {
                    true => "",
                    false => {
                        "\nor: add `#[contextual(tokens)]` to the grammar, if what takes their text cannot come there"
                    }
                };
                format!(
                    "{left} and {right} always lex as one token, since nothing can stand between them\n\
                     fix: declare a skip, such as `skip r\"\\s+\";`, or put a token between them{by_context}"
                )
            }
        })
    }

    /// The token that matches `left` and a space after it. No skip can then end `left`.
    fn catch_all(&self, left: TokenId) -> Option<TokenId> {
        let mut ends = self.lexer.states.iter().filter(|it| it.ends(left));
        ends.find_map(|it| self.lexer.states[it.next[usize::from(b' ')]?].accept()?.token)
    }

    /// Whether every first byte of `right`, and of a skip, makes every match of `left` a longer match.
    fn swallows(&self, left: TokenId, right: TokenId) -> bool {
        if left == END || self.before_skips.contains(&left) || !self.lexer.lookaheads.is_empty() {
            return false;
        }
        let states = &self.lexer.states;
        let goes_on = |state: &LexState| {
            let Some(accept) = state.accept().filter(|it| it.token == Some(left)) else {
                return true;
            };
            let first = &states[self.lexer.starts[accept.next_mode]];
            let starts_right = |byte: usize| {
                let later = self.lexer.reached_from(first.next[byte], 0..256);
                later.iter().any(|&it| states[it].ends(right))
            };
            !accept.is_opening
                && (0..256).all(|byte| self.lexer.lengthens(state, byte) || !starts_right(byte))
        };
        self.missing_in_mode(&[left], right).is_none() && states.iter().all(goes_on)
    }
}
