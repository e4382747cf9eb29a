//! The moves of the stack. Their arguments are constants from the table.

use std::hint::cold_path;

use opg_tables::{Mode, Pattern, Production, State, Symbol, Token};

use super::{Due, Handover, Lane, Wreck};
use crate::engine::machine::preview;
use crate::engine::machine::stack::{self, Entry, Lexed, Running};
use crate::engine::machine::steps::StepLog;
use crate::engine::{Actions, Driver, Found, Handle, Rejection};
use crate::lex::{Cursor, Lexeme, LineState, Syntax};
use crate::system::invariant;
use crate::text::Text;

/// One copy for each grammar, in which its tables are constants.
#[inline(never)]
fn refuses(syntax: impl Syntax, stack: &[Entry], symbol: Symbol) -> bool {
    preview::refuses(syntax.tables(), |index| stack[index].state, stack.len() - 1, symbol)
}

impl<'a, 'i, S: Actions<'i>> Lane<'a, 'i, S> {
    /// Whether so many more handles than on the stack may be open.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn may_open(&self, count: u32) -> bool {
        count <= self.spare_depth
    }

    /// Whether the next token, which is `symbol`, can come after the reductions that it leads to. Nothing may be staged.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn can_come(&mut self, symbol: u16) -> bool {
        let notes = &mut *self.progress.notes;
        if notes.checked != self.at
            && !refuses(self.driver.actions, self.top.stack(), Symbol(symbol))
        {
            notes.checked = self.at;
        }
        notes.checked == self.at
    }

    /// Fills `slot` for the next token or its glue.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn place(&mut self, slot: usize) {
        let entry = &mut self.top.ending_at_mut(slot, 1)[0];
        (entry.before, entry.start) = (self.progress.end, self.at);
        entry.set_nesting(self.driver.actions.tables(), 0);
        entry.set_lexer_state(self.driver.actions.tables(), self.progress.lexed);
    }

    /// Passes the match of `pattern` that ends at `end`, and gives it for its action.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn read(&mut self, token: u16, pattern: u16, end: usize, mode: u16) -> Found<'a, 'i> {
        let (token, pattern, mode) = (Token(token), Pattern(pattern), Mode(mode));
        let (tables, mut line) = (self.driver.actions.tables(), LineState::Inside);
        if tables.may_end_line(token) {
            line = LineState::after_token(&tables.lexer, self.bytes(), end);
            // The machine finds out whether indentation tokens are due.
            self.stop = if line == LineState::Inside { self.stop } else { 0 };
        }
        let lexeme = Lexeme { token, pattern, start: self.at, end, mode, line };
        (self.at, self.mode) = (end, mode);
        (self.progress.end, self.progress.lexed) = (end, Lexed::of(Cursor::after(lexeme)));
        Found { input: self.driver.input, view: self.view, lexeme }
    }

    /// Whether so many staged symbols can be pushed.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn has_room(&self, count: usize) -> bool {
        self.top.has_room(count)
    }

    /// Pushes the symbol in the first slot, whose state is looked up if it is not given.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn push(&mut self, symbol: u16, state: Option<u16>, opened: u32) {
        let state = match state {
            Some(state) => State(state),
            None => self.driver.actions.tables().cell(self.top.get().state, Symbol(symbol)).state(),
        };
        self.spare_depth -= opened;
        let entry = self.top.raise();
        (entry.state, entry.symbol, entry.depth) =
            (state, Symbol(symbol), self.most_open - self.spare_depth);
    }

    /// Lowers the top. The lowest entry that goes is then in the first slot.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pop(&mut self, count: usize) {
        self.top.lower(count);
        self.spare_depth = self.most_open - self.top.get().depth;
    }

    /// Notes how deeply the value of the handle that ends at `slot` will nest, unless that passes the limit.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn nest(&mut self, production: u16, slot: usize, length: usize) -> bool {
        let (tables, handle) = (self.driver.actions.tables(), self.top.ending_at_mut(slot, length));
        let nesting = stack::nesting(self.driver.actions, handle, Production(production));
        let fits = nesting <= self.driver.max_depth.0;
        if fits {
            handle[0].set_nesting(tables, nesting);
        }
        fits
    }

    /// The handle that ends at `slot`, for its action.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn handle(&mut self, slot: usize, length: usize) -> Handle<'_> {
        self.progress.running = Running::Arm;
        self.handle_and_log(slot, length).0
    }

    /// The same for an action that needs no span.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn bare_handle(&mut self) -> Handle<'_> {
        self.progress.running = Running::Arm;
        self.empty_handle()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn handle_and_log(
        &mut self,
        slot: usize,
        length: usize,
    ) -> (Handle<'_>, &mut StepLog) {
        let empty = self.empty_handle();
        (Handle { entries: self.top.ending_at_mut(slot, length), ..empty }, self.log)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn empty_handle(&self) -> Handle<'a> {
        let Driver { input: Text { origin, .. }, workers, .. } = self.driver;
        Handle { entries: &[], end: self.progress.end, origin, view: self.view, workers }
    }

    /// Follows that action.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn end_arm(&mut self) {
        self.progress.running = Running::Token;
    }

    /// Gives a token that has been [read](Self::read) to a tree's actions, which never fail.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn shift(&self, found: Found<'_, 'i>, values: &mut S::Values, context: &mut S::Context) {
        if self.driver.actions.shift(found, values, context).is_err() {
            invariant::broken();
        }
    }

    /// Gives a tree's actions the handle of `production`, which ends at `slot`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn reduce(
        &mut self,
        production: u16,
        slot: usize,
        length: usize,
        values: &mut S::Values,
        context: &mut S::Context,
    ) {
        let (actions, handle) = (self.driver.actions, self.handle_and_log(slot, length).0);
        if actions.reduce(Production(production), handle, values, context).is_err() {
            invariant::broken();
        }
    }

    /// Notes the step that `production` postpones. Its values stay on their stacks.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn postpone(&mut self, production: u16, slot: usize, length: usize) {
        let (tables, production) = (self.driver.actions.tables(), Production(production));
        let (handle, log) = self.handle_and_log(slot, length);
        log.note(tables, tables.postponed_step(production).unwrap_or(production), handle);
    }

    /// Passes on the result of the action for `production`, or for a token, after the symbols `staged`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn check<T>(
        &mut self,
        result: Result<T, Rejection>,
        staged: &'static [u16],
        production: Option<u16>,
    ) -> Result<T, Rejection> {
        if result.is_err() && self.driver.actions.tables().is_exact() {
            cold_path();
            let production = production.map(Production);
            self.progress.notes.wreck = Some(Wreck { top: self.top.index(), staged, production });
        }
        result
    }

    /// Marks the way to [`leave`](Self::leave) as a rare one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn stop(&self, staged: &'static [u16]) -> &'static [u16] {
        cold_path();
        staged
    }

    /// Gives the parse back to the machine.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn leave(&self, staged: &'static [u16], due: Option<Due>) -> Handover {
        Handover { top: self.top.index(), staged, due }
    }
}
