//! Ordinary moves that are looked up at run time, where no code was written for them.

use opg_tables::{Accept, Mode, Move, Production, Shape, Symbol};

use super::{Due, Handover, Lane};
use crate::engine::machine::stack::Running;
use crate::engine::{Actions, Rejection};
use crate::lex::Match;

/// What came of [`Lane::read_by_table`].
#[derive(Debug, Clone, Copy)]
pub enum TableMove {
    /// A token is on the stack.
    Pushed,
    /// The symbol in the first slot ends the handle of this production. Its value is on its stack.
    Reduce(u16),
    /// Nothing was done.
    Unusual,
}

impl<'i, S: Actions<'i>> Lane<'_, 'i, S> {
    /// A whole lane, for a grammar that has no code for it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn run_by_table(
        &mut self,
        values: &mut S::Values,
        context: &mut S::Context,
    ) -> Result<Handover, Rejection> {
        let due = loop {
            match self.read_by_table(values, context)? {
                TableMove::Pushed => {}
                TableMove::Reduce(production) => {
                    match self.finish(Due::Reduce(production), values, context)? {
                        None => {}
                        left => break left,
                    }
                }
                TableMove::Unusual => break None,
            }
        };
        Ok(self.leave(&[], due))
    }

    /// The next token's move, in a state that has no code of its own.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn read_by_table(
        &mut self,
        values: &mut S::Values,
        context: &mut S::Context,
    ) -> Result<TableMove, Rejection> {
        let tables = self.driver.actions.tables();
        let (found, token, next_mode) = loop {
            let found = match self.recall() {
                _ if self.at >= self.stop => Match::NONE,
                Some(found) => found,
                None => match tables.compiled_mode(self.top.get().state, Mode(self.mode())) {
                    Some(mode) => {
                        self.driver.actions.lex(self.scanner, self.bytes(), self.at, mode)
                    }
                    None => Match::NONE,
                },
            };
            let Some(Accept { token, next_mode, .. }) = found.meaning(tables) else {
                return Ok(TableMove::Unusual);
            };
            match token {
                Some(token) => break (found, token, next_mode),
                None => (self.at, self.mode) = (found.end, next_mode),
            }
        };
        let Some(mut symbol) = self.symbol_of(token.0).map(Symbol) else {
            return Ok(TableMove::Unusual);
        };
        let mut cell = tables.cell(self.top.get().state, symbol);
        if cell.is(Move::Take) || cell.is(Move::Check) {
            let is_sure = cell.is(Move::Take)
                && !self.driver.actions.must_check(self.top.get().state, symbol);
            if !is_sure && !self.can_come(symbol.0) {
                return Ok(TableMove::Unusual);
            }
            self.remember(found);
            self.pop(1);
            return Ok(TableMove::Reduce(cell.production().0));
        }
        let glue = cell.is(Move::Glue).then_some((symbol, cell));
        if glue.is_some() {
            symbol = tables.after_glue(symbol);
            cell = tables.cell(cell.state(), symbol);
        }
        let opened = cell.opened + glue.map_or(0, |it| it.1.opened);
        if !((cell.is(Move::Shift) || cell.is(Move::Close))
            && self.may_open(opened.into())
            && self.has_room(2))
        {
            return Ok(TableMove::Unusual);
        }
        if let Some((glue, cell)) = glue {
            self.place(0);
            self.push(glue.0, Some(cell.state().0), cell.opened.into());
        }
        self.place(0);
        let found = self.read(token.0, found.pattern.0, found.end, next_mode.0);
        self.check(self.driver.actions.shift(found, values, context), &[], None)?;
        if cell.is(Move::Close) {
            return Ok(TableMove::Reduce(cell.production().0));
        }
        self.push(symbol.0, Some(cell.state().0), cell.opened.into());
        Ok(TableMove::Pushed)
    }

    /// Makes moves from the tables until the symbol in the first slot, or what it becomes, is pushed.
    /// Gives a move that the machine must make, if it comes to that.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn finish(
        &mut self,
        mut due: Due,
        values: &mut S::Values,
        context: &mut S::Context,
    ) -> Result<Option<Due>, Rejection> {
        let tables = self.driver.actions.tables();
        loop {
            due = match due {
                Due::Goto(head) => {
                    let cell = tables.goto(self.top.get().state, Symbol(head));
                    if !cell.is(Move::Close) {
                        if !self.has_room(1) {
                            return Ok(Some(due));
                        }
                        self.push(head, Some(cell.state().0), 0);
                        return Ok(None);
                    }
                    Due::Reduce(cell.production().0)
                }
                Due::Reduce(production) => {
                    let Shape { length, head } = tables.shape(Production(production));
                    if !self.nest(production, 0, length.into()) {
                        return Ok(Some(due));
                    }
                    self.progress.running = Running::Arm;
                    let actions = self.driver.actions;
                    let (handle, log) = self.handle_and_log(0, length.into());
                    let result =
                        log.reduce(actions, values, Production(production), handle, context);
                    self.check(result, &[], Some(production))?;
                    self.end_arm();
                    self.pop(usize::from(length) - 1);
                    Due::Goto(head.0)
                }
            }
        }
    }
}
