//! The ordinary moves, for generated code to make one after another.
//!
//! The machine's loop serves any table, and pays for that with a dispatch at every move. Generated
//! code knows which few moves can follow each token and each reduction, so it jumps between them
//! directly and hands values on in registers. It leaves every unusual move to the machine.

use std::mem::ManuallyDrop;

use super::MaxDepth;
use super::fragment::Piece;
use super::handle::{Found, Handle};
use super::stack::{self, Entry, Goto, Registers, Running};
use super::top::Top;
use crate::grammar::Actions;
use crate::lexer::{Cursor, Input, Lexeme};
use crate::scan::Fastest;
use crate::tables::{Move, Production, State, Symbol};

/// The machine keeps this many entries free, for a token and its glue.
pub(super) const HEADROOM: usize = 2;

/// A token is lexed again after each reduction that it causes, so long ones go to the machine.
const LONGEST_RELEXED: usize = 64;

/// A parse in progress, borrowed from the machine.
pub struct Lane<'a, 'i, S> {
    pub(super) syntax: S,
    pub(super) scanner: Fastest,
    pub(super) input: Input<'i>,
    pub(super) stop: usize,
    pub(super) max_depth: MaxDepth,
    pub(super) top: Top<'a, Entry>,
    pub(super) state: State,
    pub(super) cursor: Cursor,
    pub(super) running: Running,
    /// The machine's own, which are only written if an action fails.
    pub(super) on_failure: (&'a mut Registers, &'a mut Running),
}

/// Where generated code stopped.
pub struct Handover {
    pub(super) at: Registers,
    pub(super) cursor: Cursor,
    /// A reduction that is due.
    pub(super) production: Option<Production>,
}

/// What became of a token.
pub enum Offer {
    /// It is on the stack, and ends the handle of this production, if any.
    Pushed(Option<Production>),
    /// The top terminal takes precedence: this production must be reduced first.
    Takes(Production),
    /// The machine must deal with it.
    Declined,
}

impl<'i, S: Actions<'i>> Lane<'_, 'i, S> {
    /// The next token, if it is an ordinary one inside the chunk.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn lex(&mut self) -> Option<Lexeme> {
        self.running = Running::Token;
        let Cursor { offset, mode, .. } = self.cursor;
        if offset >= self.stop {
            return None;
        }
        self.syntax.lex(self.scanner, self.input.text.as_bytes(), offset, mode)
    }

    /// Whether the previous token is in a set, which has a bit for each.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn follows(&self, tokens: u64) -> bool {
        tokens.wrapping_shr(self.cursor.previous.0.into()) & 1 != 0
    }

    /// [`offer`](Self::offer) for a token whose symbol must be looked up.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn offer_by_pair(&mut self, lexeme: Lexeme) -> Offer {
        match self.syntax.tables().pair(self.cursor.previous, lexeme.token) {
            Some(symbol) => self.offer(lexeme, symbol),
            None => Offer::Declined,
        }
    }

    /// Pushes `lexeme` as `symbol`, if that is the next move.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn offer(&mut self, lexeme: Lexeme, symbol: Symbol) -> Offer {
        let tables = self.syntax.tables();
        let has_glue = tables.after_glue(symbol) != symbol;
        let mut piece = Piece::of_token(symbol, self.cursor.offset, lexeme);
        let mut cell = tables.cell(self.state, symbol);
        let entry = if !has_glue && cell.pushes() {
            let Some([entry]) = self.top.push() else { return Offer::Declined };
            entry
        } else if has_glue && cell.is(Move::Glue) {
            let (glue_cell, glue_piece) = (cell, piece);
            piece.symbol = tables.after_glue(symbol);
            cell = tables.cell(cell.state(), piece.symbol);
            let Some([glue, entry]) = cell.pushes().then(|| self.top.push()).flatten() else {
                return Offer::Declined;
            };
            glue.shift(tables, glue_cell, &glue_piece);
            entry
        } else if cell.is(Move::Take) && lexeme.end - self.cursor.offset <= LONGEST_RELEXED {
            return Offer::Takes(cell.production());
        } else {
            return Offer::Declined;
        };
        entry.shift(tables, cell, &piece);
        (self.state, self.cursor) = (cell.state(), Cursor::after(lexeme));
        Offer::Pushed(cell.is(Move::Close).then_some(cell.production()))
    }

    /// The token just pushed, for its action.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn found(&self, lexeme: Lexeme) -> Found<'i> {
        Found { input: self.input, lexeme }
    }

    /// How deeply the production's value will nest, unless that passes the limit.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn nesting(&self, production: Production, length: u16) -> Option<u32> {
        let nesting = stack::nesting::<S>(self.syntax.tables(), self.top.peek(length), production);
        (nesting <= self.max_depth.0).then_some(nesting)
    }

    /// The top handle, for the production's action.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn handle(&mut self, production: Production, length: u16) -> Handle<'_> {
        self.running = Running::Arm(production);
        let Self { input, cursor, .. } = *self;
        Handle { entries: self.top.peek(length), end: cursor.offset, origin: input.origin, input }
    }

    /// Pops a handle whose action has run.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn merge(&mut self, length: u16, nesting: u32) {
        self.running = Running::Token;
        self.top.merge(length).set_nesting(self.syntax.tables(), nesting);
    }

    /// Pushes the nonterminal `head` in its place, or gives the production whose handle it ends.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn goto(&mut self, head: Symbol) -> Option<Production> {
        let [below, top] = self.top.pair();
        match top.goto(self.syntax.tables(), below.state, head) {
            Goto::State(state) => self.state = state,
            Goto::Reduce(production) => return Some(production),
        }
        None
    }

    /// Gives the parse back to the machine, with a reduction still to make or not.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn leave(self, production: Option<Production>) -> Handover {
        let this = ManuallyDrop::new(self);
        let at = Registers { top: this.top.index(), state: this.state, end: this.cursor.offset };
        Handover { at, cursor: this.cursor, production }
    }
}

/// Only an action's error or panic drops a lane. Noting the place then costs the others nothing.
impl<S> Drop for Lane<'_, '_, S> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn drop(&mut self) {
        let (at, running) = &mut self.on_failure;
        (at.top, at.end, **running) = (self.top.index(), self.cursor.offset, self.running);
    }
}
