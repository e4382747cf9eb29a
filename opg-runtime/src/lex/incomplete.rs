//! Whether a syntax error is only due to the input ending inside a token.
//!
//! That token is the one at fault, as in `[tru`, or the one before it, as in `[1.`: there the lexer has
//! backed up to `1`, and the error is at the dot. Either way the automaton can read on to the end of the
//! input. No parse goes past such a token before it has seen that end, so the answer is the same for any cuts.

use std::collections::BTreeSet;

use opg_tables::{Accept, LexState, LexerTables, Tables, Token};

use super::{Cursor, Lexer};
use crate::error::{Fault, Problem};
use crate::text::Beyond;

/// The open token is looked for only if the input ends within so many bytes of the error. Many errors
/// in a long input would otherwise each read all the rest.
const MOST_BYTES_AFTER_ERROR: usize = 16 << 10;
/// So many bytes of the token before the error are read again, to find the state in which that token ended.
const PREVIOUS_TOKEN_BYTES: usize = 16;

impl Lexer<'_> {
    /// Notes in `fault` whether more text could mend it. The fault is about this lexer's latest match after `at`.
    pub fn mark_if_incomplete(&self, tables: &'static Tables, at: Cursor, fault: Fault) -> Fault {
        let input = self.input();
        let (start, mode) = self.match_start();
        let bytes = input.text.as_bytes();
        let is_near_end = input.beyond == Beyond::Nothing
            && input.origin + bytes.len() <= fault.span.end.saturating_add(MOST_BYTES_AFTER_ERROR);
        let (Problem::Unexpected { expected, .. } | Problem::NoToken { expected, .. }) =
            &*fault.problem
        else {
            return fault;
        };
        let can_become = |state: LexState, from: usize, fits: &dyn Fn(Token) -> bool| {
            let last =
                bytes[from..].iter().try_fold(state, |it, &byte| tables.lexer.next(it, byte));
            last.is_some_and(|it| leads_to(&tables.lexer, it, |it| it.token.is_none_or(fits)))
        };
        let is_own_open = || {
            let is_expected = |token: Token| expected.contains(&tables.label(token));
            can_become(tables.lexer.starts.get(mode), start, &is_expected)
        };
        // The stack before the previous token is gone, so any longer token is taken to fit in its place.
        let is_previous_open = || {
            let competes = |token: Token| token == at.previous || !tables.has_contextual_tokens();
            let states = states_after(tables, &bytes[..at.offset], at.previous);
            !states.is_empty() && states.into_iter().all(|it| can_become(it, at.offset, &competes))
        };
        // Only an indentation token has no text, and nothing after it on its line can change it.
        let is_incomplete =
            is_near_end && !fault.span.is_empty() && (is_own_open() || is_previous_open());
        Fault { is_incomplete, ..fault }
    }
}

/// The matches that end in `state`.
fn matches(tables: &LexerTables, state: LexState) -> Vec<Accept> {
    match tables.matches.rows.is_empty() {
        true => Vec::from_iter(tables.accept(state)),
        false => {
            tables.matches.get(state).iter().map(|it| tables.patterns.get(it.pattern)).collect()
        }
    }
}

/// Whether further bytes can make a match from `state` that `fits`.
fn leads_to(tables: &LexerTables, state: LexState, fits: impl Fn(Accept) -> bool) -> bool {
    let ends_well = |state: LexState| matches(tables, state).into_iter().any(&fits);
    let (mut seen, mut pending) = (BTreeSet::new(), vec![state]);
    while let Some(from) = pending.pop() {
        let targets = (0..=u8::MAX).filter_map(|byte| tables.next(from, byte));
        pending.extend(targets.filter(|&it| seen.insert(it)));
        if seen.contains(&from) && ends_well(from) {
            return true;
        }
    }
    // The next character may be all that a lookahead lacks.
    tables.states.get(state).looks_ahead && ends_well(state)
}

/// The states in which `token` can have ended with the end of `before`. Its start is not known, so the
/// automaton reads the last few bytes of the line from every state at once.
fn states_after(tables: &Tables, before: &[u8], token: Token) -> BTreeSet<LexState> {
    let lexer = &tables.lexer;
    let last = &before[before.len().saturating_sub(PREVIOUS_TOKEN_BYTES)..];
    // A parse that resumes from a checkpoint has no earlier line in view.
    let line = last.rsplit(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
    let mut states: BTreeSet<LexState> = lexer.all_states().collect();
    if line.len() < PREVIOUS_TOKEN_BYTES {
        let after_break = states.iter().flat_map(|&it| b"\r\n".map(|byte| lexer.next(it, byte)));
        states = after_break.flatten().chain(lexer.starts.iter()).collect();
    }
    // The automaton does not know where an `until` token ends, or text that recovery drops.
    let may_start_anywhere = lexer.has_openings() || tables.recovers();
    for &byte in line {
        let may_start =
            may_start_anywhere || states.iter().any(|&it| may_end_before(tables, it, byte));
        let sources = states.into_iter().chain(lexer.starts.iter().filter(|_| may_start));
        states = sources.filter_map(|it| lexer.next(it, byte)).collect();
    }
    let is_whole = |it: Accept| it.token == Some(token) && !lexer.openings.get(it.pattern);
    states.retain(|&it| matches(lexer, it).into_iter().any(is_whole));
    states
}

/// Whether a match that ends in `state` can be the longest one, if `byte` comes next.
fn may_end_before(tables: &Tables, state: LexState, byte: u8) -> bool {
    let longer = tables.lexer.next(state, byte).and_then(|it| tables.lexer.accept(it));
    let is_beaten = |shorter: &Accept| {
        longer.is_some_and(|it| it.token == shorter.token || !tables.has_contextual_tokens())
    };
    !matches(&tables.lexer, state).iter().all(is_beaten)
}
