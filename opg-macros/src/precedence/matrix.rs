//! The precedence matrix, and the cells in which the states disagree.
//!
//! A cell is a terminal on top of the stack and the next column. A parser that starts anywhere
//! also sees whether a nonterminal lies between the two, so those cases are separate cells.

use std::collections::{BTreeMap, BTreeSet};

use super::{Conflict, ConflictKind, Decision, Decisions, View};
use crate::automaton::{Item, StateId};
use crate::normalize::{ColumnId, OperatorSymbol};
use crate::resolve::TokenId;

/// A set of the relations yields, equal and takes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Relations(pub u8);

impl Relations {
    const YIELDS: u8 = 1;
    const EQUAL: u8 = 2;
    const TAKES: u8 = 4;

    /// Yields and equal both shift, so only takes can conflict.
    fn conflict(self) -> bool {
        self.0 > Self::TAKES
    }
}

/// The relations between the user's tokens, over all their uses.
pub type Matrix = BTreeMap<(TokenId, TokenId), Relations>;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Row {
    /// `None` at the start of the input.
    top: Option<OperatorSymbol>,
    has_nonterminal_between: bool,
}

/// Adds a conflict for each cell in which one state shifts and another reduces.
pub(super) fn derive(
    view: View<'_>,
    decisions: &Decisions,
    conflicts: &mut Vec<Conflict>,
) -> Matrix {
    let mut rows: BTreeMap<Row, (Vec<Relations>, Vec<StateId>)> = BTreeMap::new();
    for state in view.automaton.states.indices() {
        let relations: Vec<(ColumnId, Relations)> = decisions[state]
            .iter()
            .map(|(&column, &it)| (column, view.relations(state, column, it)))
            .collect();
        for row in view.rows(state) {
            let empty = || (vec![Relations::default(); view.form.columns.len()], Vec::new());
            let (cells, states) = rows.entry(row).or_insert_with(empty);
            relations.iter().for_each(|(column, it)| cells[column.index()].0 |= it.0);
            states.push(state);
        }
    }

    let mut matrix = Matrix::new();
    for (row, (cells, states)) in &rows {
        for (column, &cell) in
            view.form.columns.indices().zip(cells).filter(|(_, cell)| cell.0 != 0)
        {
            if let Some(OperatorSymbol::Terminal(top)) = row.top {
                let tokens = (view.form.terminals[top], view.form.token_of(column));
                matrix.entry(tokens).or_default().0 |= cell.0;
            }
            if cell.conflict() {
                let acting =
                    states.iter().filter_map(|&state| match *decisions[state].get(&column)? {
                        Decision::Reduce(production) if view.form.is_renaming(production) => None,
                        decision => Some(view.claims(state, column, decision)),
                    });
                let claims: Vec<_> = acting.flatten().collect();
                let state = claims[0].state;
                conflicts.push(Conflict {
                    kind: ConflictKind::NeedsContext,
                    column,
                    claims,
                    state,
                });
            }
        }
    }
    matrix
}

impl View<'_> {
    fn rows(self, state: StateId) -> BTreeSet<Row> {
        let state = &self.automaton.states[state];
        if state.symbol.is_some_and(OperatorSymbol::is_nonterminal) {
            let tops = state.predecessors.iter().map(|&below| self.automaton.states[below].symbol);
            tops.map(|top| Row { top, has_nonterminal_between: true }).collect()
        } else {
            BTreeSet::from([Row { top: state.symbol, has_nonterminal_between: false }])
        }
    }

    fn relations(self, state: StateId, column: ColumnId, decision: Decision) -> Relations {
        Relations(match decision {
            Decision::Shift => {
                let items = self.automaton.shifting_items(self.form, state, column).into_iter();
                let bit =
                    |item| if self.yields(item) { Relations::YIELDS } else { Relations::EQUAL };
                items.fold(0, |bits, item| bits | bit(item))
            }
            Decision::Reduce(production) if !self.form.is_renaming(production) => Relations::TAKES,
            Decision::Reduce(_) | Decision::Refuse => 0,
        })
    }

    /// Whether the next token starts a phrase, rather than standing in the arm of the one before.
    pub(super) fn yields(self, item: Item) -> bool {
        let body = &self.form.bodies[item.production];
        let before_phrase = matches!(body[item.dot..], [OperatorSymbol::Glue(_), next, ..] if next.is_nonterminal());
        item.opens_handle(self.form) || before_phrase
    }
}
