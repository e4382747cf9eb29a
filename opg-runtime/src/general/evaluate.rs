//! Running a grammar's actions on the chosen derivation, once each and from left to right.

use super::derivation::Move;
use crate::driver::{self, Entry, Found, Handle, Rejection};
use crate::error::{Fault, Problem};
use crate::grammar::Actions;
use crate::lexer::Lexeme;
use crate::schedule::Job;
use crate::tables::{State, Symbol};

pub(super) fn evaluate<'i, A: Actions<'i>>(
    job: &Job<'_, 'i, A>,
    lexemes: &[Lexeme],
    moves: &[Vec<Move>],
    context: &mut A::Context,
) -> Result<A::Output, Fault> {
    let (actions, max_depth, input) = (job.driver.actions, job.driver.max_depth, job.input);
    let too_deep = |span| Fault { span, problem: Problem::TooDeep(max_depth) };
    let (mut values, mut entries) = (A::Values::default(), Vec::new());
    let (mut lexemes, mut end, mut depth) = (lexemes.iter(), 0, 0);
    for &next in moves.iter().flatten() {
        match next {
            Move::Open => depth += 1,
            Move::Shift => {
                let &lexeme = lexemes.next().expect("a derivation shifts each token once");
                if depth > max_depth.0 {
                    return Err(too_deep(lexeme.start..lexeme.end));
                }
                let symbol = Symbol(lexeme.token.0);
                entries.push(Entry {
                    state: State::INITIAL,
                    symbol,
                    nesting: 0,
                    before: end,
                    start: lexeme.start,
                });
                end = lexeme.end;
                actions.shift(&mut values, Found { input, lexeme }, context).map_err(rejected)?;
            }
            Move::Reduce(production, was_open) => {
                let handle = Handle { entries: &entries, end, origin: 0, input };
                let shape =
                    actions.reduce(&mut values, production, handle, context).map_err(rejected)?;
                let first = entries.len() - usize::from(shape.length);
                entries[first].nesting =
                    driver::nesting::<A>(actions.tables(), &entries[first..], production);
                if entries[first].nesting > max_depth.0 {
                    return Err(too_deep(entries[first].start..end));
                }
                entries.truncate(first + 1);
                depth -= u32::from(was_open);
            }
        }
    }
    Ok(actions.output(&mut values))
}

/// Runs the actions of the tokens before a syntax error, since one of them may fail first.
pub(super) fn check_tokens<'i, A: Actions<'i>>(
    job: &Job<'_, 'i, A>,
    lexemes: &[Lexeme],
    context: &mut A::Context,
) -> Result<(), Fault> {
    let mut values = A::Values::default();
    let mut shift = |&lexeme| {
        job.driver.actions.shift(&mut values, Found { input: job.input, lexeme }, context)
    };
    lexemes.iter().try_for_each(&mut shift).map_err(rejected)
}

fn rejected(Rejection(error): Rejection) -> Fault {
    error.into()
}
