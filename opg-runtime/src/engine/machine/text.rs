//! A machine reading text. It lexes as it goes, so that there is no array of tokens.

use opg_tables::{Cell, MOST_STAGED, Mode, Move, Production, Symbol, Token};

use super::damage::{Culprit, Damage};
use super::failure::{Failure, Halt};
use super::fragment::{LeftContext, Piece};
use super::stack::Lexed;
use super::{Machine, Run};
use crate::engine::lane::top::Top;
use crate::engine::lane::{LaneStart, Notes, Wreck};
use crate::engine::{Actions, Driver, Due};
use crate::lex::{
    BlockChange, Cursor, Expectation, Fastest, Indentation, Lexeme, Lexer, LineState, Match,
    NoToken, Tokenizer,
};
use crate::text::Beyond;

/// How far a machine has read.
pub(crate) struct TextFeed<'i, A> {
    pub tokenizer: Tokenizer<'i, A>,
    pub cursor: Cursor,
    /// The next token is not wholly in view, or depends on text before the chunk.
    pub needs_text: bool,
    /// The end of the input has been read.
    pub is_over: bool,
    /// The offset at which no further `DEDENT` is known to be due.
    after_dedents: Option<usize>,
}

/// Where the lane's first match starts, its mode, and that match if it is known.
#[derive(Clone, Copy)]
struct LaneEntry {
    at: usize,
    mode: Mode,
    found: Option<Match>,
}

impl<'i, A: Actions<'i>> TextFeed<'i, A> {
    pub fn new(driver: &Driver<'_, 'i, A>, cursor: Cursor) -> Self {
        let tokenizer = Tokenizer::new(driver.actions, driver.input);
        Self { tokenizer, cursor, needs_text: false, is_over: false, after_dedents: None }
    }

    /// The same with these blocks open.
    pub fn inside(self, indentation: Indentation) -> Self {
        Self { tokenizer: self.tokenizer.inside(indentation), ..self }
    }

    /// Whether there is no more to read before `stop`. The `DEDENT`s after the last token are read too, so
    /// that the next chunk can start with the statement after a block.
    pub fn has_reached(&self, stop: usize) -> bool {
        let Cursor { offset, line, .. } = self.cursor;
        let is_whole = line == LineState::Inside || self.after_dedents == Some(offset);
        self.needs_text || self.is_over || self.is_past(stop) && is_whole
    }

    /// Where the lane may start. It knows no dead ends and no indentation.
    fn lane_start(&mut self, stack: &impl Expectation, stop: usize) -> Option<LaneEntry> {
        let Cursor { offset, mode, line, .. } = self.cursor;
        match line {
            _ if self.tokenizer.lexer().is_backing_up(offset) || offset >= stop => None,
            LineState::Inside => Some(LaneEntry { at: offset, mode, found: None }),
            _ => {
                let (Lexeme { pattern, start, end, .. }, mode) =
                    self.tokenizer.next_in_same_block(self.cursor, stack)?;
                Some(LaneEntry { at: start, mode, found: Some(Match { pattern, end }) })
            }
        }
    }

    fn is_past(&self, stop: usize) -> bool {
        self.cursor.offset >= stop && !self.tokenizer.is_needed(self.cursor.offset)
    }
}

impl<'i, A: Actions<'i>> Run<'_, 'i, A> {
    /// Reads until a token ends at or after `stop`, the text in view runs out, or the residue has
    /// more than `most_frozen` pieces.
    pub fn read_text(
        &mut self,
        feed: &mut TextFeed<'i, A>,
        stop: usize,
        most_frozen: usize,
    ) -> Result<(), Failure> {
        feed.tokenizer.widen(self.driver.input);
        let fastest = Fastest::detect();
        self.guarded(|run| {
            while !feed.has_reached(stop) && run.machine.frozen.len() <= most_frozen {
                if let Some(scanner) = fastest
                    && let Some(from) = feed.lane_start(run.machine, stop)
                {
                    run.run_lane(scanner, &mut feed.cursor, from, stop)?;
                    // The lane has stopped after a line break, and may go on at once.
                    if feed.cursor.line != LineState::Inside && feed.cursor.offset > from.at {
                        continue;
                    }
                }
                if !feed.has_reached(stop) {
                    run.read_token(feed, stop)?;
                }
            }
            Ok(())
        })
    }

    fn run_lane(
        &mut self,
        scanner: Fastest,
        cursor: &mut Cursor,
        from: LaneEntry,
        stop: usize,
    ) -> Result<(), Halt> {
        self.machine.reserve(2 * MOST_STAGED);
        self.machine.notes = Notes::new(*cursor);
        from.found.into_iter().for_each(|it| self.machine.notes.waiting = (from.at, it));
        let (Driver { actions, max_depth, input, workers }, machine) =
            (*self.driver, &mut *self.machine);
        let start = LaneStart {
            driver: &Driver { actions: (), max_depth, input, workers },
            scanner,
            from: (from.at, from.mode),
            stop,
            // The machine notes each new peak, so the lane needs only this one limit.
            most_open: machine.peak.min(machine.depth_limit),
            top: Top::new(&mut machine.entries, machine.top),
            notes: &mut machine.notes,
            log: &mut machine.log,
        };
        let handover = actions.enter_lane(start, &mut machine.values, self.context);
        *cursor = self.machine.notes.cursor;
        if let Some(wreck) = self.machine.notes.wreck {
            self.salvage(wreck)?;
        }
        let handover = handover?;
        self.machine.top = handover.top;
        handover.staged.iter().try_for_each(|&symbol| self.push_staged(Symbol(symbol)))?;
        match handover.due {
            None => Ok(()),
            Some(Due::Goto(head)) => self.push_staged(Symbol(head)),
            Some(Due::Reduce(production)) => {
                self.machine.top += 1;
                self.reduce(Production(production))
            }
        }
    }

    /// Brings the stack to where an action has failed on the lane.
    #[cold]
    fn salvage(&mut self, Wreck { top, staged, production }: Wreck) -> Result<(), Halt> {
        let tables = self.driver.actions.tables();
        self.machine.top = top;
        staged.iter().try_for_each(|&symbol| self.push_staged(Symbol(symbol)))?;
        if production.is_none() {
            let Machine { entries, top, notes, .. } = &*self.machine;
            let token = tables.pair(entries[top + 1].cursor().previous, notes.cursor.previous);
            let symbol = token.ok_or(Halt::Stuck)?;
            if tables.is_glue(symbol) && !tables.is_glue(entries[*top].symbol) {
                self.push_staged(symbol)?;
            }
            self.machine.entries[self.machine.top + 1].symbol = tables.after_glue(symbol);
        }
        self.machine.damage = Damage::Action(production.map_or(Culprit::Symbol, Culprit::Arm));
        Ok(())
    }

    /// Pushes a symbol that the lane has left in the slot above the top.
    fn push_staged(&mut self, symbol: Symbol) -> Result<(), Halt> {
        let Machine { entries, top, notes, .. } = &*self.machine;
        let piece = Piece { symbol, ..entries[top + 1].piece(notes.cursor.offset) };
        let cell = self.driver.actions.tables().cell(entries[*top].state, symbol);
        self.push(cell, &piece)?;
        self.close(cell)
    }

    #[inline]
    fn read_token(&mut self, feed: &mut TextFeed<'i, A>, stop: usize) -> Result<(), Halt> {
        let (Driver { actions, input, .. }, is_past) = (*self.driver, feed.is_past(stop));
        let found = feed.tokenizer.next_expected(feed.cursor, self.machine);
        let lexer = feed.tokenizer.lexer();
        if is_past && !(found.is_ok() && lexer.change == BlockChange::Dedent) {
            feed.after_dedents = Some(feed.cursor.offset);
            return Ok(());
        }
        let lexeme = match found {
            Ok(lexeme) => lexeme,
            Err(NoToken::OutOfText) if input.beyond == Beyond::MoreText => {
                feed.needs_text = true;
                return Ok(());
            }
            Err(_) => return Err(Halt::Refused),
        };
        if self.is_doubtful(lexeme, lexer) {
            feed.needs_text = true;
            return Ok(());
        }
        let symbol =
            actions.tables().pair(feed.cursor.previous, lexeme.token).ok_or(Halt::Refused)?;
        self.machine.paths.tokens_off_lane += 1;
        let cell = self.push_lexeme(symbol, lexeme, &mut feed.cursor)?;
        lexer.pass();
        self.shift(lexeme)?;
        self.close(cell)?;
        feed.is_over = lexeme.token == Token::END;
        Ok(())
    }

    /// Whether a machine that lacks its left context should leave a token, which it has chosen by context, to one that has it.
    #[inline]
    fn is_doubtful(&self, lexeme: Lexeme, lexer: &mut Lexer<'_>) -> bool {
        let (tables, machine) = (self.driver.actions.tables(), &*self.machine);
        let Some(context) =
            tables.lexer.context.as_ref().filter(|_| machine.left != LeftContext::Start)
        else {
            return false;
        };
        match lexer.change {
            // Free text wins wherever it might come, and a wrong token would cost the whole chunk.
            BlockChange::None => {
                context.tokens.get(lexeme.token).is_free_text
                    && tables.lexicons.get(machine.top_state()).is_none()
            }
            // The validator sees an indentation token, but not the token on whose line it rests.
            _ => lexer.might_skip_further(),
        }
    }

    /// Reads a token that is `symbol` at `cursor`, which passes it once it is on the stack.
    pub(crate) fn read_lexeme(
        &mut self,
        symbol: Symbol,
        lexeme: Lexeme,
        cursor: &mut Cursor,
    ) -> Result<(), Halt> {
        let cell = self.push_lexeme(symbol, lexeme, cursor)?;
        self.shift(lexeme)?;
        self.close(cell)
    }

    /// Makes the moves up to the one that pushes the token, and gives that.
    #[inline]
    fn push_lexeme(
        &mut self,
        symbol: Symbol,
        lexeme: Lexeme,
        cursor: &mut Cursor,
    ) -> Result<Cell, Halt> {
        let tables = self.driver.actions.tables();
        let lexed = Lexed::of(*cursor);
        let mut piece =
            Piece { lexed, ..Piece::flat(symbol, cursor.offset, lexeme.start..lexeme.end) };
        let mut cell = self.prepare(symbol)?;
        if cell.is(Move::Glue) {
            self.push(cell, &Piece { end: cursor.offset, ..piece })?;
            piece.symbol = tables.after_glue(symbol);
            cell = self.prepare(piece.symbol).map_err(Halt::after_a_move)?;
        }
        self.push(cell, &piece)?;
        *cursor = Cursor::after(lexeme);
        Ok(cell)
    }
}
