//! The precedence matrix, and the cells in which the states disagree.
//!
//! A cell is a terminal on top of the stack and the next column. A parser that starts anywhere
//! also sees whether a nonterminal lies between the two, so those cases are separate cells.
//! Many gaps share one glue, so glue on top counts together with the symbol below it.

use std::collections::{BTreeMap, BTreeSet};

use opg_tables::Relations;

use super::{Conflict, ConflictKind, Decision, Decisions, Stages};
use crate::automaton::{Item, State, StateId};
use crate::normalize::{ColumnId, OperatorSymbol};
use crate::resolve::TokenId;

fn union(a: Relations, b: Relations) -> Relations {
    Relations { yields: a.yields | b.yields, equal: a.equal | b.equal, takes: a.takes | b.takes }
}

/// Yields and equal both shift, so only takes can conflict.
fn is_conflict(cell: Relations) -> bool {
    cell.takes && (cell.yields || cell.equal)
}

/// The relations between the user's tokens, over all their uses.
pub type Matrix = BTreeMap<(TokenId, TokenId), Relations>;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct StackTop {
    /// `None` at the start of the input.
    top: Option<OperatorSymbol>,
    below_glue: Option<OperatorSymbol>,
    has_nonterminal_between: bool,
}

/// Adds a conflict for each cell in which one state shifts and another reduces.
pub(super) fn derive(
    stages: Stages<'_>,
    decisions: &Decisions,
    conflicts: &mut Vec<Conflict>,
) -> Matrix {
    let mut rows: BTreeMap<StackTop, (Vec<Relations>, Vec<StateId>)> = BTreeMap::new();
    for state in stages.automaton.states.indices() {
        let relations: Vec<(ColumnId, Relations)> = decisions[state]
            .iter()
            .map(|(&column, &it)| (column, stages.relations(state, column, it)))
            .collect();
        for row in stages.rows(state) {
            let empty = || (vec![Relations::default(); stages.form.columns.len()], Vec::new());
            let (cells, states) = rows.entry(row).or_insert_with(empty);
            relations
                .iter()
                .for_each(|(column, it)| cells[column.index()] = union(cells[column.index()], *it));
            states.push(state);
        }
    }

    let mut matrix = Matrix::new();
    for (row, (cells, states)) in &rows {
        for (column, &cell) in stages
            .form
            .columns
            .indices()
            .zip(cells)
            .filter(|(_, cell)| **cell != Relations::default())
        {
            if let Some(OperatorSymbol::Terminal(top)) = row.top {
                let tokens = (stages.form.terminals[top], stages.form.token_of(column));
                let all = matrix.entry(tokens).or_default();
                *all = union(*all, cell);
            }
            if is_conflict(cell) {
                let acting =
                    states.iter().filter_map(|&state| match *decisions[state].get(&column)? {
                        Decision::Reduce(production) if stages.form.is_renaming(production) => None,
                        decision => Some(stages.claims(state, column, decision)),
                    });
                let claims: Vec<_> = acting.flatten().collect();
                // Such an arm gives the symbol on top several levels on purpose: by `#[level]`, or as a line
                // break that can follow any operator.
                if claims.iter().any(|it| stages.has_hidden_level(it.item)) {
                    continue;
                }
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

impl Stages<'_> {
    fn rows(self, state: StateId) -> BTreeSet<StackTop> {
        let states = &self.automaton.states;
        let has_nonterminal_between =
            states[state].symbol.is_some_and(OperatorSymbol::is_nonterminal);
        let tops = if has_nonterminal_between { &states[state].predecessors[..] } else { &[state] };
        let mut rows = BTreeSet::new();
        for State { symbol, predecessors, .. } in tops.iter().map(|&it| &states[it]) {
            let row = StackTop { top: *symbol, below_glue: None, has_nonterminal_between };
            if let Some(OperatorSymbol::Glue(_)) = symbol {
                rows.extend(
                    predecessors
                        .iter()
                        .map(|&it| StackTop { below_glue: states[it].symbol, ..row }),
                );
            } else {
                rows.insert(row);
            }
        }
        rows
    }

    fn relations(self, state: StateId, column: ColumnId, decision: Decision) -> Relations {
        let none = Relations::default();
        match decision {
            Decision::Shift => {
                let items = self.automaton.shifting_items(self.form, state, column).into_iter();
                items
                    .map(|item| self.yields(item))
                    .map(|yields| Relations { yields, equal: !yields, ..none })
                    .fold(none, union)
            }
            Decision::Reduce(production) => {
                Relations { takes: !self.form.is_renaming(production), ..none }
            }
            Decision::Refuse => none,
        }
    }

    /// Whether the next token starts a phrase, rather than standing in the arm of the one before.
    pub(super) fn yields(self, item: Item) -> bool {
        let body = &self.form.bodies[item.production];
        let before_phrase = matches!(body[item.dot..], [OperatorSymbol::Glue(_), next, ..] if next.is_nonterminal());
        item.opens_handle(self.form) || before_phrase
    }
}
