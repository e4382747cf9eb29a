//! The ordinary moves, for generated code to make one after another.
//!
//! The machine's loop serves any table, and pays for that with a dispatch at every move. Generated
//! code knows which few moves can follow each token and each reduction, so it jumps between them
//! directly and hands values on in registers. It leaves every unusual move to the machine.

use super::MaxDepth;
use super::fragment::Piece;
use super::handle::{Found, Handle};
use super::stack::{Checkpoint, Entry, Registers, Running};
use crate::grammar::Syntax;
use crate::lexer::{Cursor, Input, Lexeme};
use crate::scan::Fastest;
use crate::tables::{Mode, Move, Production, Symbol, Token};

/// The machine keeps this many entries free, for a token and its glue.
pub(super) const HEADROOM: usize = 2;

/// A parse in progress, borrowed from the machine.
pub struct Lane<'a, 'i, S> {
    pub(super) syntax: S,
 pub(super) scanner: Fastest,
    pub(super) input: Input<'i>,
    pub(super) stop: usize,
    pub(super) max_depth: MaxDepth,
    pub(super) entries: &'a mut [Entry],
    pub(super) at: Registers,
    pub(super) mode: Mode,
    pub(super) previous: Token,
    pub(super) checkpoint: &'a mut Checkpoint,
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

impl<'i, S: Syntax> Lane<'_, 'i, S> {
    /// The next token, if it is an ordinary one inside the chunk.
    #[inline(always)]
    pub fn lex(&self) -> Option<Lexeme> {
        if self.at.end >= self.stop {
            return None;
        }
        self.syntax.lex(self.scanner, self.input.text.as_bytes(), self.at.end, self.mode)
    }

    /// Pushes `lexeme` if that is the next move. `is_plain` says that it never has glue and is
    /// always the same terminal.
    #[inline(always)]
    pub fn offer(&mut self, lexeme: Lexeme, token: Token, is_plain: bool) -> Offer {
        let tables = self.syntax.tables();
        let symbol =
            if is_plain { Some(Symbol(token.0)) } else { tables.pair(self.previous, token) };
        let Some(symbol) = symbol else { return Offer::Declined };
        let mut piece = Piece::of_token(symbol, self.at.end, lexeme);
        let mut cell = tables.cell(self.at.state, symbol);
        let has_room = self.at.top + HEADROOM < self.entries.len()
            && self.at.depth + (HEADROOM as u32) <= self.max_depth.0;
        if !is_plain && cell.is(Move::Glue) {
            let glue = (cell, piece);
            piece.symbol = tables.after_glue(symbol);
            cell = tables.cell(cell.state(), piece.symbol);
            if !(has_room && cell.pushes()) {
                return Offer::Declined;
            }
            self.at.push(tables, self.entries, glue.0, &glue.1);
        } else if !(has_room && cell.pushes()) {
            return if cell.is(Move::Take) {
                Offer::Takes(cell.production())
            } else {
                Offer::Declined
            };
        }
        self.at.push(tables, self.entries, cell, &piece);
        (self.mode, self.previous) = (lexeme.mode, token);
        Offer::Pushed(cell.is(Move::Close).then_some(cell.production()))
    }

    /// The token just pushed, for its action.
    #[inline(always)]
    pub fn found(&mut self, lexeme: Lexeme) -> Found<'i> {
        *self.checkpoint = self.at.checkpoint(Running::Token);
        Found { input: self.input, lexeme }
    }

    /// How deeply the production's value will nest, unless that passes the limit.
    #[inline(always)]
    pub fn nesting(&self, production: Production, length: usize) -> Option<u32> {
        let nesting = self.at.nesting(self.syntax.tables(), self.entries, production, length);
        (nesting <= self.max_depth.0).then_some(nesting)
    }

    /// The top handle, for the production's action. `runs_user_code` says that there is one.
    #[inline(always)]
    pub fn handle(&mut self, production: Production, runs_user_code: bool) -> Handle<'_> {
        if runs_user_code {
            *self.checkpoint = self.at.checkpoint(Running::Arm(production));
        }
        Handle {
            entries: self.entries,
            top: self.at.top,
            end: self.at.end,
            origin: self.input.origin,
            input: self.input,
        }
    }

    /// Pops a handle whose action has run.
    #[inline(always)]
    pub fn merge(&mut self, length: usize, nesting: u32) {
        self.at.merge(self.syntax.tables(), self.entries, length, nesting);
    }

    /// Pushes the nonterminal `head` in its place, or gives the production whose handle it ends.
    #[inline(always)]
    pub fn goto(&mut self, head: Symbol) -> Option<Production> {
        self.at.goto(self.syntax.tables(), self.entries, head)
    }

    /// Gives the parse back to the machine, with a reduction still to make or not.
    #[inline(always)]
    pub fn leave(self, production: Option<Production>) -> Handover {
        let cursor = Cursor { offset: self.at.end, mode: self.mode, previous: self.previous };
        Handover { at: self.at, cursor, production }
    }
}
