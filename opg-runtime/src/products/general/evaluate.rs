//! Running a grammar's actions on the chosen derivation, once each and from left to right.

use opg_tables::Production;

use super::derivation::Event;
use crate::engine::{Driver, Erased, LeftContext, Order, Run, Values};
use crate::error::{Fault, Problem};
use crate::lex::{Lexeme, Syntax};

pub(super) fn evaluate<'v>(
    driver: &Driver<'_, '_, Erased<'_, 'v>>,
    lexemes: &[Lexeme],
    moves: &[Vec<Event>],
) -> Result<Values<'v>, Fault> {
    let (actions, limit) = (driver.actions, driver.max_depth);
    let (mut moves, mut lexemes) = (moves.iter().flatten().copied(), lexemes.iter().copied());
    let mut depth = 0;
    let orders = std::iter::from_fn(|| {
        loop {
            match moves.next()? {
                Event::Open => depth += 1,
                Event::Shift if depth > limit.0 => return None,
                Event::Shift => return lexemes.next().map(Order::Shift),
                Event::Reduce(production, was_open) => {
                    depth -= u32::from(was_open);
                    return Some(Order::Reduce(production));
                }
            }
        }
    });
    let values = obey(driver, orders)?;
    // The orders end before the last token only where it is too deep.
    let Some(Lexeme { start, end, .. }) = lexemes.next() else {
        return Ok(values);
    };
    let rules = closing(moves).filter_map(|it| actions.tables().productions.get(it).recurring);
    let problem =
        Problem::too_deep(limit, rules.map(|rule| actions.tables().rule_names.text(rule)));
    Err(Fault::new(start..end, problem))
}

/// Runs the actions of some moves, and gives the values that they leave.
pub(super) fn obey<'v>(
    driver: &Driver<'_, '_, Erased<'_, 'v>>,
    orders: impl Iterator<Item = Order>,
) -> Result<Values<'v>, Fault> {
    let mut machine = driver.machine(LeftContext::Start, 0);
    let result = driver.actions.with_context(|it| Run::new(driver, &mut machine, it).obey(orders));
    result.map(|()| machine.values).map_err(|failure| failure.confirm(driver.max_depth))
}

/// The productions of the handles that are open before `moves`.
fn closing(moves: impl Iterator<Item = Event>) -> impl Iterator<Item = Production> {
    let mut opened: usize = 0;
    moves.filter_map(move |next| {
        match next {
            Event::Open => opened += 1,
            Event::Reduce(production, true) if opened == 0 => return Some(production),
            Event::Reduce(_, true) => opened -= 1,
            Event::Reduce(_, false) | Event::Shift => {}
        }
        None
    })
}
