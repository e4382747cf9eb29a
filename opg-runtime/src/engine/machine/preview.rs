//! What a stack would do with a symbol, found without changing it.

use opg_tables::{Move, Production, State, Symbol, Tables};

/// Whether `symbol` is refused after the reductions that it leads to, which `visit` is shown.
/// `state` gives the states of the stack, up to the index `top`.
pub(crate) fn refuses(
    tables: &Tables,
    state: impl Fn(usize) -> State,
    mut top: usize,
    symbol: Symbol,
    mut visit: impl FnMut(Production),
) -> bool {
    // No production is empty, so only the top state is ever one that the stack does not have.
    let mut cell = tables.cell(state(top), symbol);
    while cell.is(Move::Take) || cell.is(Move::Check) {
        let goto = loop {
            visit(cell.production());
            let shape = tables.shape(cell.production());
            top -= usize::from(shape.length) - 1;
            cell = tables.cell(state(top - 1), shape.head);
            if !cell.is(Move::Close) {
                break cell.state();
            }
        };
        cell = tables.cell(goto, symbol);
    }
    cell.is(Move::Refuse)
}
