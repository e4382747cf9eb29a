//! What is left of a machine after a failure. Of an exact one, that is enough to go on from.

use opg_tables::{Production, Tables};

use super::Machine;
use crate::engine::Actions;
use crate::lex::Cursor;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Damage {
    None,
    /// What comes next is wrong, and no move has been made on it.
    Refused,
    /// An action has failed. The last symbol that was read lies in the slot above the top, and
    /// has no value.
    Action(Culprit),
    /// The value stacks may not match the symbols, and are good only for dropping.
    Total,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Culprit {
    /// The action that was to give the last symbol its value: a token's, or a postponed step's.
    Symbol,
    /// That of the handle which the last symbol ends. It has used up the handle's values.
    Arm(Production),
}

impl<V: Default> Machine<V> {
    /// Notes that the action for the symbol on top has failed.
    pub(crate) fn blame(&mut self, tables: &Tables, culprit: Culprit) {
        if tables.is_exact() {
            (self.top, self.damage) = (self.top - 1, Damage::Action(culprit));
        }
    }

    /// How many symbols of the stack still have their values.
    pub(crate) fn intact_height(&self, tables: &Tables) -> usize {
        let Damage::Action(Culprit::Arm(production)) = self.damage else { return self.top };
        let row = tables.productions.get(production);
        let keeps_list = row.extends_list && !tables.is_left_recursive(row.shape.head);
        self.top + 1 + usize::from(keeps_list) - usize::from(row.shape.length)
    }

    /// How many `INDENT`s it has read that no `DEDENT` has closed, if those come in pairs.
    pub fn open_blocks(&self, tables: &Tables) -> isize {
        let read = &self.entries[1..=self.top + self.failed_at().iter().len()];
        read.iter().map(|it| tables.blocks_opened_by(it.symbol)).sum()
    }

    /// Where the symbol in the slot starts in the whole input, if there is one.
    pub fn failed_at(&self) -> Option<usize> {
        let start = || self.entries[self.top + 1].start.wrapping_add(self.origin);
        matches!(self.damage, Damage::Action(_)).then(start)
    }

    /// Makes a chunk that has failed at `cursor` end just before that, and gives where. The symbols
    /// that it keeps were reduced for the token after them, so that must be verified too.
    pub fn back_out<'i>(
        &mut self,
        actions: impl Actions<'i, Values = V>,
        mut cursor: Cursor,
    ) -> Option<Cursor> {
        let tables = actions.tables();
        match self.damage {
            Damage::None | Damage::Total => return None,
            Damage::Refused => {}
            Damage::Action(_) => {
                self.top = self.intact_height(tables);
                self.top -=
                    usize::from(self.top > 0 && tables.is_glue(self.entries[self.top].symbol));
                self.continued_at = self.continued_at.filter(|_| self.top > 0);
                cursor = self.entries[self.top + 1].cursor();
                actions.keep_records_before(self.origin + cursor.offset + 1, &mut self.values);
            }
        }
        (self.damage, self.notes.cursor.offset) = (Damage::None, cursor.offset);
        Some(cursor)
    }
}
