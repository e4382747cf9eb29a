//! The true machine carrying out a [`Skip`].

use std::ops::Range;

use opg_tables::{Move, Pattern, RecoveryRow, Symbol, Token};

use super::Skip;
use crate::engine::machine::failure::Halt;
use crate::engine::{Actions, CopyBudget, Damage, Failure, Piece, Reopening, Run};
use crate::lex::{Cursor, Lexeme};

impl<'i, A: Actions<'i>> Run<'_, 'i, A> {
    /// Drops what the machine has read of `skip`, up to `cursor`, and gives the place after it.
    /// The tokens that it assumes are left to [`read_assumed`](Self::read_assumed).
    pub fn drop_text(&mut self, skip: &Skip, mut cursor: Cursor) -> Result<Cursor, Failure> {
        let (actions, machine, Skip { list, span, mode, line, .. }) =
            (self.driver.actions, &mut *self.machine, skip);
        let tables = actions.tables();
        let row = tables.recovery.recoveries.get(list.recovery);
        let mut discarded = A::Values::default();
        for entry in machine.entries[list.kept + 1..=machine.intact_height(tables)].iter().rev() {
            actions.transfer(entry.symbol, &mut machine.values, &mut discarded);
        }
        if list.kept < machine.top || machine.failed_at().is_some() {
            cursor = machine.entries[list.kept + 1].cursor();
            machine.set_offset(cursor.offset);
        }
        (machine.top, machine.damage) = (list.kept, Damage::None);
        actions.close_headers(
            span.start..machine.offset().wrapping_add(machine.origin),
            &mut machine.values,
        );

        let [start, end] = [span.start, span.end].map(|it| it.wrapping_sub(machine.origin));
        let dropped = Lexeme {
            token: row.dropped,
            pattern: Pattern::NONE,
            start,
            end,
            mode: *mode,
            line: *line,
        };
        cursor.offset = machine.offset();
        self.guarded(|run| {
            run.reopen(row, list.reopening, dropped, cursor).map_err(Halt::after_a_move)?;
            cursor = Cursor::after(dropped);
            run.machine.set_offset(end);
            row.resumed
                .filter(|_| skip.is_separated)
                .map_or(Ok(()), |it| run.assume(it, &mut cursor))
        })?;
        Ok(cursor)
    }

    /// Reads `tokens` at `cursor`, where the text lacks them.
    pub fn read_assumed(&mut self, tokens: &[Token], cursor: &mut Cursor) -> Result<(), Failure> {
        self.guarded(|run| tokens.iter().try_for_each(|&token| run.assume(token, cursor)))
    }

    fn assume(&mut self, token: Token, cursor: &mut Cursor) -> Result<(), Halt> {
        let symbol =
            self.driver.actions.tables().pair(cursor.previous, token).ok_or(Halt::Stuck)?;
        self.read_lexeme(symbol, cursor.made_up(token), cursor).map_err(Halt::after_a_move)
    }

    /// Brings the list to the top of the stack, with the text of `dropped` as its last element.
    fn reopen(
        &mut self,
        row: RecoveryRow,
        reopening: Reopening,
        dropped: Lexeme,
        mut cursor: Cursor,
    ) -> Result<(), Halt> {
        let first = match reopening {
            Reopening::OnTop => return Ok(()),
            Reopening::Dropped(symbol) => return self.read_lexeme(symbol, dropped, &mut cursor),
            Reopening::Separated(_) => {
                self.assume(row.resumed.ok_or(Halt::Stuck)?, &mut cursor)?;
                return self.assume(row.dropped, &mut cursor);
            }
            Reopening::Gathered(first) => first,
            Reopening::Starting(symbol) => {
                let cell = self.prepare(symbol)?;
                if cell.is(Move::Glue) {
                    self.push(
                        cell,
                        &Piece::flat(symbol, cursor.offset, dropped.start..cursor.offset),
                    )?;
                }
                self.machine.top + 1
            }
            Reopening::Extended(symbol) => self.prepare(symbol).map(|_| self.machine.top)?,
        };
        self.shift(Lexeme { token: Token::ERROR, ..dropped })?;
        self.gather(row.list.ok_or(Halt::Stuck)?, first, dropped.start..dropped.end)
    }

    /// In a syntax tree: makes one `list` of the symbols from the index `first` on, and of the error
    /// leaf at `span`, which has no symbol yet.
    fn gather(&mut self, list: Symbol, first: usize, span: Range<usize>) -> Result<(), Halt> {
        let (actions, machine) = (self.driver.actions, &mut *self.machine);
        let (tables, symbols) = (actions.tables(), &machine.entries[first..=machine.top]);
        let (before, start) =
            symbols.first().map_or((machine.offset(), span.start), |it| (it.before, it.start));
        for _ in symbols.iter().filter(|it| !tables.is_glue(it.symbol)) {
            let mut top = A::Values::default();
            actions.transfer(list, &mut machine.values, &mut top);
            actions.append(list, CopyBudget::NONE, &mut top, &mut machine.values);
        }
        machine.top = first - 1;
        let cell = tables.cell(machine.entries[machine.top].state, list);
        self.push(cell, &Piece::flat(list, before, start..span.end))
    }
}
