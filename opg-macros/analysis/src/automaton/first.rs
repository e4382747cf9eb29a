//! The columns with which the rest of an item can start.

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};

use super::Item;
use crate::normalize::{NonterminalId, OperatorForm, OperatorSymbol, PlainGrammar, TerminalId};

pub(super) struct FirstColumns(IndexVec<NonterminalId, FixedBitSet>);

impl FirstColumns {
    pub fn new(plain: &PlainGrammar, form: &OperatorForm) -> Self {
        let empty = FixedBitSet::with_capacity(form.columns.len());
        let mut first = Self(index_vec![empty; plain.nonterminals.len()]);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (head, nonterminal) in plain.nonterminals.iter_enumerated().rev() {
                for &production in &nonterminal.productions {
                    let columns = first.of_rest(form, Item { production, dot: 0 });
                    changed |= !columns.is_subset(&first.0[head]);
                    first.0[head].union_with(&columns);
                }
            }
        }
        first
    }

    /// Whether what follows the item's next symbol, which is glue, can start with `terminal`.
    pub fn follows_glue(&self, form: &OperatorForm, item: Item, terminal: TerminalId) -> bool {
        match form.bodies[item.production][item.dot + 1] {
            OperatorSymbol::Nonterminal(id) => self.0[id].contains(terminal.index()),
            symbol => symbol == OperatorSymbol::Terminal(terminal),
        }
    }

    /// Empty if the item is complete.
    pub fn of_rest(&self, form: &OperatorForm, item: Item) -> FixedBitSet {
        let mut columns = FixedBitSet::with_capacity(form.columns.len());
        match item.next(form) {
            None => {}
            Some(OperatorSymbol::Terminal(terminal)) => columns.insert(terminal.index()),
            Some(OperatorSymbol::Nonterminal(id)) => columns.union_with(&self.0[id]),
            Some(OperatorSymbol::Glue(glue)) => {
                let after = self.of_rest(form, Item { dot: item.dot + 1, ..item });
                columns.extend(
                    after.ones().map(|it| form.column(Some(glue), TerminalId::new(it)).index()),
                );
            }
        }
        columns
    }
}
