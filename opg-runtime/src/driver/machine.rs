//! The shift-reduce loop.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::Driver;
use super::fragment::{Cause, Failure, Fragment, LeftContext, Piece, Role, Timing};
use super::handle::{Entry, Handle, Rejection};
use super::source::Source;
use crate::grammar::Actions;
use crate::tables::{Cell, Move, Production, State, Symbol};

/// Reduces all that it can decide, and sets the rest aside as residue.
pub(super) struct Machine<'i, A: Actions<'i>> {
    driver: Driver<A>,
    left: LeftContext,
    /// What to add to an offset to make it one in the whole input.
    origin: usize,
    values: A::Values,
    /// Never shrinks, so its length is the greatest height so far. The first entry is no symbol.
    entries: Vec<Entry>,
    at: Registers,
    /// If the lowest symbol continues a list: the terminal that it began with.
    continued_at: Option<Symbol>,
    frozen: Vec<Piece>,
    lookahead: Option<Piece>,
    failure: Option<Failure>,
}

/// What changes at every symbol. The loop works on a copy, which can stay in registers.
#[derive(Debug, Clone, Copy)]
struct Registers {
    top: usize,
    state: State,
    /// How many handles are known to be open.
    depth: u32,
    /// The end of the last token pushed.
    end: usize,
}

/// The machine has recorded its failure and stops.
struct Halt;

impl<'i, A: Actions<'i>> Machine<'i, A> {
    pub fn new(driver: Driver<A>, left: LeftContext, origin: usize, offset: usize) -> Self {
        let state = match left {
            LeftContext::Start => State::INITIAL,
            LeftContext::Unknown => State::UNKNOWN,
        };
        let mut entries = Vec::with_capacity(24);
        entries.push(Entry { state, symbol: Symbol(0), depth: 0, nesting: 0, before: 0, start: 0 });
        Self {
            driver,
            left,
            origin,
            values: A::Values::default(),
            entries,
            at: Registers { top: 0, state, depth: 0, end: offset },
            continued_at: None,
            frozen: Vec::new(),
            lookahead: None,
            failure: None,
        }
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    #[inline(always)]
    pub fn run<S: Source<'i, A>>(&mut self, source: &mut S, context: &mut A::Context) {
        let mut at = self.at;
        while let Some(piece) = source.next() {
            if self.feed(&mut at, piece, source, context).is_err() {
                return;
            }
        }
        self.at = at;
        self.failure = source.take_failure();
    }

    /// Reduces the handles that end before `piece`, pushes it, and reduces those that it ends.
    #[inline(always)]
    fn feed<S: Source<'i, A>>(
        &mut self,
        at: &mut Registers,
        mut piece: Piece,
        source: &mut S,
        context: &mut A::Context,
    ) -> Result<(), Halt> {
        let tables = self.driver.actions.tables();
        loop {
            let cell = tables.cell(at.state, piece.symbol);
            let pushes = cell.is(Move::Shift) || cell.is(Move::Close);
            if piece.role != Role::Whole && (pushes || cell.is(Move::Glue)) {
                *at = self.feed_partial(*at, piece, source, context)?;
                return Ok(());
            }
            if pushes {
                self.push(at, cell, &piece)?;
                if let Err(cause) = guard(|| source.deliver(&piece, &mut self.values, context)) {
                    return Err(self.fail_token(*at, cause));
                }
                if cell.is(Move::Shift) {
                    return Ok(());
                }
            } else if cell.is(Move::Glue) {
                self.push(at, cell, &Piece { end: piece.before, ..piece })?;
                if S::GLUE_IS_A_PIECE {
                    return Ok(());
                }
                piece.symbol = tables.after_glue(piece.symbol);
                continue;
            } else if !cell.is(Move::Take) {
                *at = self.meet_left_edge(*at, cell)?;
                if cell.is(Move::Freeze) {
                    continue;
                }
            }
            self.reduce(at, cell.production(), context)?;
            if pushes {
                return Ok(());
            }
        }
    }

    #[inline(always)]
    fn push(&mut self, at: &mut Registers, cell: Cell, piece: &Piece) -> Result<(), Halt> {
        let (state, depth) = (cell.state(), at.depth + u32::from(cell.yields()));
        if depth > self.driver.max_depth.0 {
            return Err(self.fail(*at, Failure::Stuck));
        }
        let Piece { symbol, nesting, before, start, end, .. } = *piece;
        *at = Registers { top: at.top + 1, state, depth, end };
        if at.top >= self.entries.len() {
            self.grow();
        }
        let entry = &mut self.entries[at.top];
        (entry.state, entry.symbol, entry.depth) = (state, symbol, depth);
        (entry.before, entry.start) = (before, start);
        if self.driver.actions.tables().tracks_nesting {
            entry.nesting = nesting;
        }
        Ok(())
    }

    #[cold]
    fn grow(&mut self) {
        self.entries.push(self.entries[0]);
    }

    /// Reduces the top handle, and then every handle that its result ends.
    #[inline(always)]
    fn reduce(
        &mut self,
        at: &mut Registers,
        mut production: Production,
        context: &mut A::Context,
    ) -> Result<(), Halt> {
        let actions = self.driver.actions;
        let tables = actions.tables();
        loop {
            let (top, end) = (at.top, at.end);
            let handle = Handle { entries: &self.entries, top, end, origin: self.origin };
            let values = &mut self.values;
            let shape = match guard(|| actions.reduce(values, production, handle, context)) {
                Ok(shape) => shape,
                Err(cause) => return Err(self.fail_arm(*at, production, cause)),
            };
            at.top = top + 1 - usize::from(shape.length);
            self.entries[at.top].symbol = shape.head;
            if tables.tracks_nesting {
                self.track_nesting(*at, production, top)?;
            }
            let below = &self.entries[at.top - 1];
            let cell = tables.cell(below.state, shape.head);
            if !cell.is(Move::Close) {
                (at.state, at.depth) = (cell.state(), below.depth);
                return Ok(());
            }
            production = cell.production();
        }
    }

    #[inline(always)]
    fn track_nesting(
        &mut self,
        at: Registers,
        production: Production,
        last: usize,
    ) -> Result<(), Halt> {
        let deepest = self.entries[at.top..=last].iter().map(|entry| entry.nesting).max();
        let nesting = self.driver.actions.tables().nesting(production, deepest.unwrap_or(0));
        self.entries[at.top].nesting = nesting;
        if nesting <= self.driver.max_depth.0 {
            return Ok(());
        }
        let span = self.origin + self.entries[at.top].start..self.origin + at.end;
        let timing = Timing::Arm(span.end);
        Err(self.fail(at, Failure::Action { timing, cause: Cause::NestedTooDeeply { span } }))
    }

    /// Makes the moves that are not part of an ordinary parse.
    #[cold]
    fn meet_left_edge(&mut self, at: Registers, cell: Cell) -> Result<Registers, Halt> {
        if cell.is(Move::Freeze) {
            Ok(self.freeze(at, cell.state()))
        } else if cell.is(Move::Continue) {
            self.continued_at = Some(self.entries[1].symbol);
            self.entries[0].state = State::IN_LIST;
            Ok(at)
        } else {
            Err(self.fail(at, Failure::Stuck))
        }
    }

    /// Takes a piece that is not a whole symbol, once the handles before it are reduced.
    fn feed_partial<S: Source<'i, A>>(
        &mut self,
        mut at: Registers,
        piece: Piece,
        source: &mut S,
        context: &mut A::Context,
    ) -> Result<Registers, Halt> {
        let Role::Continuation(list) = piece.role else {
            self.lookahead = Some(piece);
            return Ok(at);
        };
        let mut part = piece;
        if at.top > 0 && self.entries[at.top].symbol == list {
            let entry = &mut self.entries[at.top];
            entry.nesting = entry.nesting.max(piece.nesting);
            at.end = piece.end;
        } else if self.left == LeftContext::Start {
            return Err(self.fail(at, Failure::Stuck));
        } else {
            at = self.freeze(at, State::IN_LIST);
            self.continued_at = Some(piece.symbol);
            part = Piece { symbol: list, role: Role::Whole, ..piece };
            let cell = self.driver.actions.tables().cell(at.state, list);
            self.push(&mut at, cell, &part)?;
        }
        match guard(|| source.deliver(&part, &mut self.values, context)) {
            Ok(()) => Ok(at),
            Err(cause) => {
                Err(self.fail(at, Failure::Action { timing: Timing::Arm(at.end), cause }))
            }
        }
    }

    /// Moves the stack to the residue and restarts from `state`.
    fn freeze(&mut self, at: Registers, state: State) -> Registers {
        for index in 1..=at.top {
            let end = if index < at.top { self.entries[index + 1].before } else { at.end };
            let mut piece = self.piece(index, end);
            if let Some(first) = self.continued_at.take() {
                (piece.symbol, piece.role) = (first, Role::Continuation(piece.symbol));
            }
            self.frozen.push(piece);
        }
        self.continued_at = None;
        self.entries[0].state = state;
        Registers { top: 0, state, depth: 0, end: at.end }
    }

    fn piece(&self, index: usize, end: usize) -> Piece {
        let Entry { symbol, nesting, before, start, .. } = self.entries[index];
        let [before, start, end] = [before, start, end].map(|offset| self.origin + offset);
        Piece { symbol, role: Role::Whole, nesting, before, start, end }
    }

    #[cold]
    fn fail(&mut self, at: Registers, failure: Failure) -> Halt {
        self.at = at;
        self.failure = Some(failure);
        Halt
    }

    #[cold]
    fn fail_token(&mut self, at: Registers, cause: Cause) -> Halt {
        let timing = Timing::Token(self.origin + at.end);
        self.fail_without(at, 1, Failure::Action { timing, cause })
    }

    #[cold]
    fn fail_arm(&mut self, at: Registers, production: Production, cause: Cause) -> Halt {
        let tables = self.driver.actions.tables();
        let lost = tables.shape(production).length - u16::from(tables.extends_list(production));
        let timing = Timing::Arm(self.origin + at.end);
        self.fail_without(at, lost.into(), Failure::Action { timing, cause })
    }

    /// Fails, dropping the top symbols, whose values are gone. Actions to their left must still
    /// run, since one of those may fail first.
    fn fail_without(&mut self, at: Registers, lost: usize, failure: Failure) -> Halt {
        let first_lost = at.top + 1 - lost;
        let end = self.entries[first_lost].before;
        let piece = Piece { role: Role::Lookahead, ..self.piece(first_lost, end) };
        self.lookahead = self.driver.actions.tables().token_of(piece.symbol).map(|_| piece);
        self.fail(Registers { top: first_lost - 1, end, ..at }, failure)
    }

    pub fn into_fragment(mut self) -> Fragment<A::Values> {
        self.freeze(self.at, State::UNKNOWN);
        let mut values = A::Values::default();
        for piece in self.frozen.iter().rev() {
            let symbol =
                if let Role::Continuation(list) = piece.role { list } else { piece.symbol };
            self.driver.actions.transfer(symbol, &mut self.values, &mut values);
        }
        self.frozen.extend(self.lookahead);
        let (left, height) = (self.left, self.entries.len());
        Fragment { left, residue: self.frozen, values, height, failure: self.failure }
    }
}

/// Runs user code. Its panic is kept like an error, since the text may yet prove wrong before it.
#[inline(always)]
fn guard<T>(action: impl FnOnce() -> Result<T, Rejection>) -> Result<T, Cause> {
    match catch_unwind(AssertUnwindSafe(action)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(Rejection(rejection))) => {
            let (span, message) = *rejection;
            Err(Cause::Rejected { span, message })
        }
        Err(payload) => Err(Cause::Panicked(payload)),
    }
}
