//! What a stack would do with a symbol, found without changing it.

use opg_tables::{Move, Production, State, Symbol, Tables};

use super::Machine;
use crate::lex::Expectation;

impl<V> Expectation for Machine<V> {
    fn top_state(&self) -> State {
        self.entries[self.top].state
    }

    fn rules_out(&self, tables: &Tables, symbol: Symbol) -> bool {
        refuses(tables, |index| self.entries[index].state, self.top, symbol)
    }
}

/// The state on top after the reductions that `symbol` leads to, which `visit` is shown.
/// `state` gives the states of the stack, up to the index `top`.
#[inline(always)]
pub(crate) fn reduce(
    tables: &Tables,
    state: impl Fn(usize) -> State,
    mut top: usize,
    symbol: Symbol,
    mut visit: impl FnMut(Production),
) -> State {
    // No production is empty, so only the top state is ever one that the stack does not have.
    let mut current = state(top);
    while let mut cell = tables.cell(current, symbol)
        && matches!(cell.kind(), Move::Take | Move::Check)
    {
        current = loop {
            visit(cell.production());
            let shape = tables.shape(cell.production());
            top -= usize::from(shape.length) - 1;
            cell = tables.goto(state(top - 1), shape.head);
            if !cell.is(Move::Close) {
                break cell.state();
            }
        };
    }
    current
}

/// Whether `symbol` is refused after the reductions that [`reduce`] finds.
#[inline(always)]
pub(crate) fn refuses(
    tables: &Tables,
    state: impl Fn(usize) -> State,
    top: usize,
    symbol: Symbol,
) -> bool {
    tables.cell(reduce(tables, state, top, symbol, drop), symbol).is(Move::Refuse)
}
