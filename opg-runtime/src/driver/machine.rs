//! The shift-reduce loop.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::Driver;
use super::fragment::{Cause, Failure, Fragment, LeftContext, Piece, Role, Timing};
use super::handle::{Handle, Rejection};
use super::lane::{HEADROOM, Lane};
use super::source::{ResidueSource, Source, TextSource};
use super::stack::{self, Depths, Entry, Goto, Registers, Running};
use super::top::Top;
use crate::grammar::Actions;
use crate::lexer::Input;
use crate::scan::Fastest;
use crate::tables::{Cell, Move, Production, State, Symbol};

const FIRST_HEIGHT: usize = 16;

/// Reduces all that it can decide, and sets the rest aside as residue.
pub(super) struct Machine<'i, A: Actions<'i>> {
    driver: Driver<A>,
    input: Input<'i>,
    left: LeftContext,
    /// What to add to an offset to make it one in the whole input.
    origin: usize,
    values: A::Values,
    /// Never shrinks, so its length bounds the height so far. The first entry is no symbol.
    entries: Vec<Entry>,
    at: Registers,
    running: Running,
    depths: Depths,
    /// If the lowest symbol continues a list: the terminal that it began with.
    continued_at: Option<Symbol>,
    frozen: Vec<Piece>,
    lookahead: Option<Piece>,
    failure: Option<Failure>,
}

/// Why the machine cannot go on.
enum Halt {
    Stuck,
    Rejected(Rejection),
    NestedTooDeeply,
}

impl From<Rejection> for Halt {
    fn from(rejection: Rejection) -> Self {
        Self::Rejected(rejection)
    }
}

impl<'i, A: Actions<'i>> Machine<'i, A> {
    pub fn new(
        driver: Driver<A>,
        input: Input<'i>,
        left: LeftContext,
        origin: usize,
        offset: usize,
    ) -> Self {
        let state = match left {
            LeftContext::Start => State::INITIAL,
            LeftContext::Unknown => State::UNKNOWN,
        };
        let base = Entry { state, symbol: Symbol(0), nesting: 0, before: 0, start: 0 };
        let at = Registers { top: 0, state, end: offset };
        Self {
            driver,
            input,
            left,
            origin,
            values: A::Values::default(),
            entries: vec![base; FIRST_HEIGHT],
            at,
            running: Running::Append,
            depths: Depths::default(),
            continued_at: None,
            frozen: Vec::new(),
            lookahead: None,
            failure: None,
        }
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    pub fn read_text(&mut self, source: &mut TextSource<'i, A>, context: &mut A::Context) {
        let fastest = Fastest::detect().filter(|_| A::HAS_LANE);
        self.guarded(source, |machine, source| {
            loop {
                if let Some(scanner) =
                    fastest.filter(|_| source.allows_lane() && !machine.depths.is_counting())
                {
                    machine.run_lane(scanner, source, context)?;
                }
                let Some(piece) = source.next() else { return Ok(()) };
                machine.feed(piece, source, context)?;
            }
        });
    }

    pub fn read_residue(&mut self, fragment: Fragment<A::Values>, context: &mut A::Context) {
        self.guarded(&mut ResidueSource::new(self.driver.actions, fragment), |machine, source| {
            while let Some(piece) = source.next() {
                machine.feed(piece, source, context)?;
            }
            Ok(())
        });
    }

    /// An action's panic is kept like an error, since the text may yet prove wrong before it.
    fn guarded<S: Source<'i, A>>(
        &mut self,
        source: &mut S,
        work: impl FnOnce(&mut Self, &mut S) -> Result<(), Halt>,
    ) {
        self.failure = match catch_unwind(AssertUnwindSafe(|| work(self, source))) {
            Ok(Ok(())) => source.take_failure(),
            Ok(Err(Halt::Stuck)) => Some(Failure::Stuck),
            Ok(Err(Halt::NestedTooDeeply)) => {
                let span = self.origin + self.entries[self.at.top].start..self.origin + self.at.end;
                Some(Failure::Action {
                    timing: Timing::Arm(span.end),
                    cause: Cause::NestedTooDeeply { span },
                })
            }
            Ok(Err(Halt::Rejected(Rejection(error)))) => {
                Some(self.give_up_action(Cause::Rejected(error)))
            }
            Err(payload) => Some(self.give_up_action(Cause::Panicked(payload.into()))),
        };
    }

    fn run_lane(
        &mut self,
        scanner: Fastest,
        source: &mut TextSource<'i, A>,
        context: &mut A::Context,
    ) -> Result<(), Halt> {
        let Driver { actions, max_depth } = self.driver;
        // A stack no higher than the limit cannot be too deep.
        let slots = self.entries.len().min(self.at.top.max(max_depth.0 as usize) + 1);
        let lane = Lane {
            syntax: actions,
            scanner,
            input: source.input,
            stop: source.stop,
            max_depth,
            top: Top::new(&mut self.entries[..slots], self.at.top),
            state: self.at.state,
            cursor: source.cursor,
            running: Running::Token,
            on_failure: (&mut self.at, &mut self.running),
        };
        let handover = scanner.run(
            #[cfg_attr(not(debug_assertions), inline(always))]
            || A::run_lane(lane, &mut self.values, context),
        )?;
        (self.at, source.cursor) = (handover.at, handover.cursor);
        handover.production.map_or(Ok(()), |production| self.reduce(production, context))
    }

    /// Reduces the handles that end before `piece`, pushes it, and reduces those that it ends.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn feed<S: Source<'i, A>>(
        &mut self,
        mut piece: Piece,
        source: &mut S,
        context: &mut A::Context,
    ) -> Result<(), Halt> {
        let tables = self.driver.actions.tables();
        loop {
            let cell = tables.cell(self.at.state, piece.symbol);
            match cell.kind() {
                Move::Shift | Move::Close | Move::Glue if piece.role != Role::Whole => {
                    return self.feed_partial(piece, source, context);
                }
                kind @ (Move::Shift | Move::Close) => {
                    self.push(cell, &piece)?;
                    self.running = Running::Token;
                    source.deliver(&piece, &mut self.values, context)?;
                    return if kind == Move::Close {
                        self.reduce(cell.production(), context)
                    } else {
                        Ok(())
                    };
                }
                Move::Glue => {
                    self.push(cell, &Piece { end: piece.before, ..piece })?;
                    if S::GLUE_IS_A_PIECE {
                        return Ok(());
                    }
                    piece.symbol = tables.after_glue(piece.symbol);
                }
                Move::Take => self.reduce(cell.production(), context)?,
                Move::Freeze => self.freeze(cell.state()),
                Move::Continue => {
                    self.continued_at = Some(self.entries[1].symbol);
                    self.entries[0].state = State::IN_LIST;
                    self.reduce(cell.production(), context)?;
                }
                Move::Refuse => return Err(Halt::Stuck),
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn push(&mut self, cell: Cell, piece: &Piece) -> Result<(), Halt> {
        let (tables, limit) = (self.driver.actions.tables(), self.driver.max_depth.0);
        if self.at.top >= limit as usize
            && self.depths.of(tables, &self.entries[..=self.at.top]) + u32::from(cell.yields())
                > limit
        {
            return Err(Halt::Stuck);
        }
        if self.at.top + HEADROOM >= self.entries.len() {
            self.entries.push(self.entries[0]);
        }
        self.at = Registers { top: self.at.top + 1, state: cell.state(), end: piece.end };
        self.entries[self.at.top].shift(tables, cell, piece);
        Ok(())
    }

    /// Reduces the top handle, and then every handle that its result ends.
    fn reduce(&mut self, mut production: Production, context: &mut A::Context) -> Result<(), Halt> {
        let Driver { actions, max_depth } = self.driver;
        let tables = actions.tables();
        loop {
            self.running = Running::Arm(production);
            let entries = &self.entries[..=self.at.top];
            let handle =
                Handle { entries, end: self.at.end, origin: self.origin, input: self.input };
            let shape = actions.reduce(&mut self.values, production, handle, context)?;
            self.at.top -= usize::from(shape.length) - 1;
            let nesting = stack::nesting::<A>(tables, &entries[self.at.top..], production);
            self.depths.forget_from(self.at.top, max_depth.0);
            let below = self.entries[self.at.top - 1].state;
            let top = &mut self.entries[self.at.top];
            top.set_nesting(tables, nesting);
            if nesting > max_depth.0 {
                top.symbol = shape.head;
                return Err(Halt::NestedTooDeeply);
            }
            match top.goto(tables, below, shape.head) {
                Goto::Reduce(next) => production = next,
                Goto::State(state) => {
                    self.at.state = state;
                    return Ok(());
                }
            }
        }
    }

    /// Takes a piece that is not a whole symbol, once the handles before it are reduced.
    fn feed_partial<S: Source<'i, A>>(
        &mut self,
        mut piece: Piece,
        source: &mut S,
        context: &mut A::Context,
    ) -> Result<(), Halt> {
        let Role::Continuation(list) = piece.role else {
            self.lookahead = Some(piece);
            return Ok(());
        };
        let top = &mut self.entries[self.at.top];
        if self.at.top > 0 && top.symbol == list {
            (top.nesting, self.at.end) = (top.nesting.max(piece.nesting), piece.end);
        } else if self.left == LeftContext::Start {
            return Err(Halt::Stuck);
        } else {
            self.freeze(State::IN_LIST);
            self.continued_at = Some(piece.symbol);
            piece = Piece { symbol: list, role: Role::Whole, ..piece };
            self.push(self.driver.actions.tables().cell(State::IN_LIST, list), &piece)?;
        }
        self.running = Running::Append;
        Ok(source.deliver(&piece, &mut self.values, context)?)
    }

    /// Moves the stack to the residue and restarts from `state`.
    fn freeze(&mut self, state: State) {
        let Registers { top, end, .. } = self.at;
        for index in 1..=top {
            let mut piece =
                self.piece(index, if index < top { self.entries[index + 1].before } else { end });
            if let Some(first) = self.continued_at.take() {
                (piece.symbol, piece.role) = (first, Role::Continuation(piece.symbol));
            }
            self.frozen.push(piece);
        }
        self.continued_at = None;
        self.entries[0].state = state;
        (self.at, self.depths) = (Registers { top: 0, state, end }, Depths::default());
    }

    fn piece(&self, index: usize, end: usize) -> Piece {
        let Entry { symbol, nesting, before, start, .. } = self.entries[index];
        let [before, start, end] = [before, start, end].map(|offset| self.origin + offset);
        Piece { symbol, role: Role::Whole, nesting, before, start, end }
    }

    /// Drops the symbols whose values a failed action took. Actions to their left must still run,
    /// since one of those may fail first.
    fn give_up_action(&mut self, cause: Cause) -> Failure {
        let tables = self.driver.actions.tables();
        let Registers { top, end, .. } = self.at;
        let (lost, timing) = match self.running {
            Running::Token => (1, Timing::Token(self.origin + end)),
            Running::Append => (0, Timing::Arm(self.origin + end)),
            Running::Arm(production) => {
                let kept = usize::from(tables.extends_list(production));
                (
                    usize::from(tables.shape(production).length) - kept,
                    Timing::Arm(self.origin + end),
                )
            }
        };
        self.at.top = top - lost;
        if lost > 0 {
            self.at.end = self.entries[self.at.top + 1].before;
            let piece = Piece { role: Role::Lookahead, ..self.piece(self.at.top + 1, self.at.end) };
            self.lookahead = tables.token_of(piece.symbol).map(|_| piece);
        }
        Failure::Action { timing, cause }
    }

    pub fn into_fragment(mut self) -> Fragment<A::Values> {
        self.freeze(State::UNKNOWN);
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
