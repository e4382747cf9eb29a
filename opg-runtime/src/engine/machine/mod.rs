//! The shift-reduce loop, the only one that runs actions apart from the lane.
//!
//! Invariant: the value stacks hold the values of the frozen pieces, then of any postponed steps, then
//! of the symbols on the stack, each in order. A failure may break that; [`Damage`] says how far.

mod alone;
pub(crate) mod damage;
pub(crate) mod failure;
pub(crate) mod fragment;
pub(crate) mod paths;
pub(crate) mod preview;
mod residue;
pub(crate) mod stack;
pub(crate) mod steps;
pub(crate) mod text;

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};

use opg_tables::{Cell, Move, Production, RecoveringLists, State, Symbol};

use super::Driver;
use super::lane::Notes;
use crate::engine::{Actions, Found, Handle, Paths, Rejection};
use crate::error::MaxDepth;
use crate::lex::{Cursor, Lexeme};
use crate::text::View;
use damage::{Culprit, Damage};
use failure::{Cause, Failure, Halt, Timing};
use fragment::{Fragment, LeftContext, Piece};
use stack::{Entry, Running};
use steps::{StepLog, Steps};

const FIRST_HEIGHT: usize = 32;

/// A parse in progress. It reduces all that it can decide, and sets the rest aside as residue.
///
/// It borrows no text, so that a reader's machine can go from one window to the next.
pub(crate) struct Machine<V> {
    pub(crate) left: LeftContext,
    /// What to add to an offset on the stack to make it one in the whole input.
    pub(crate) origin: usize,
    pub values: V,
    /// Longer than the stack. The first entry is no symbol.
    pub(crate) entries: Vec<Entry>,
    pub(crate) top: usize,
    /// The offset of its cursor is the end of the last symbol. The rest is only right on the lane.
    pub(super) notes: Notes,
    /// More open handles than this are surely too many.
    pub(crate) depth_limit: u32,
    /// No more handles than this have been open since the last freeze.
    pub(crate) peak: u32,
    /// If the lowest symbol continues a list: the terminal that it began with.
    pub(crate) continued_at: Option<Symbol>,
    /// If that list is a left-recursive rule: its earlier steps, and its latest.
    pub(crate) steps: Vec<Steps<V>>,
    pub(crate) log: StepLog,
    pub(crate) frozen: Vec<Piece>,
    postponed: Vec<Vec<Steps<V>>>,
    pub damage: Damage,
    pub paths: Paths,
}

/// A machine at work on the text in view.
pub(crate) struct Run<'a, 'i, A: Actions<'i>> {
    pub(crate) driver: &'a Driver<'a, 'i, A>,
    pub(crate) machine: &'a mut Machine<A::Values>,
    pub(crate) context: &'a mut A::Context,
}

/// A move that needs no table.
pub(crate) enum Order {
    Shift(Lexeme),
    Reduce(Production),
}

impl<'i, A: Actions<'i>> Driver<'_, 'i, A> {
    /// A machine with nothing on its stack, after the token that ends at `offset`.
    pub fn machine(&self, left: LeftContext, offset: usize) -> Machine<A::Values> {
        let MaxDepth(limit) = self.max_depth;
        // Without its left context, a machine may count its lowest symbols as open when they are not.
        let lenient = limit + u32::from(self.actions.tables().longest_handle);
        let (state, depth_limit, peak) = match left {
            LeftContext::Start => (State::INITIAL, limit, limit),
            LeftContext::Unknown => (State::UNKNOWN, lenient, 0),
            LeftContext::Assumed(list) => (list.assuming, lenient, 0),
        };
        Machine {
            left,
            origin: self.input.origin,
            values: A::Values::default(),
            entries: vec![Entry::base(state); FIRST_HEIGHT],
            top: 0,
            notes: Notes::new(Cursor { offset, ..Cursor::START }),
            depth_limit,
            peak,
            continued_at: None,
            steps: Vec::new(),
            log: StepLog::default(),
            frozen: Vec::new(),
            postponed: Vec::new(),
            damage: Damage::None,
            paths: Paths::default(),
        }
    }
}

impl<V: Default> Machine<V> {
    /// The end of the last symbol that it has read, in the text in view.
    pub fn offset(&self) -> usize {
        self.notes.cursor.offset
    }

    /// Makes the last symbol end at `offset`, after recovery has dropped or skipped text.
    pub fn set_offset(&mut self, offset: usize) {
        self.notes.cursor.offset = offset;
    }

    pub fn height(&self) -> usize {
        self.top
    }

    pub fn frozen_count(&self) -> usize {
        self.frozen.len()
    }

    /// The end of the token before the lowest symbol that this machine may still reduce.
    pub fn oldest_open(&self) -> Option<usize> {
        let lowest = 1 + usize::from(self.continued_at.is_some());
        (lowest <= self.top).then(|| self.entries[lowest].before)
    }

    pub fn postponed_count(&self) -> usize {
        self.log.count()
    }

    /// The symbols on the stack, the lowest first, with their offsets in the whole input.
    pub fn stack(&self) -> impl DoubleEndedIterator<Item = Piece> + ExactSizeIterator {
        (1..self.top + 1).map(|index| {
            let end = if index < self.top || matches!(self.damage, Damage::Action(_)) {
                self.entries[index + 1].before
            } else {
                self.notes.cursor.offset
            };
            self.entries[index].piece(end).moved(self.origin)
        })
    }

    /// Makes room for `count` more entries.
    pub(crate) fn reserve(&mut self, count: usize) {
        if self.top + count >= self.entries.len() {
            self.entries.resize(2 * (self.top + count), self.entries[0]);
        }
    }

    /// Makes the offsets on the stack count from `origin`, where the text in view now starts.
    fn move_to(&mut self, origin: usize) {
        let distance = origin - mem::replace(&mut self.origin, origin);
        if distance > 0 {
            let offsets = self.entries.iter_mut().flat_map(|it| [&mut it.before, &mut it.start]);
            offsets
                .chain([&mut self.notes.cursor.offset])
                .for_each(|it| *it = it.wrapping_sub(distance));
        }
    }

    /// Moves the stack to the residue and restarts from `state`.
    ///
    /// This is always safe: whoever reads the residue makes the same moves with more context. The
    /// values stay where they are, since later symbols only ever go on top of them.
    pub(crate) fn freeze<'i>(&mut self, actions: impl Actions<'i, Values = V>, state: State) {
        let mut frozen = mem::take(&mut self.frozen);
        let first = frozen.len();
        frozen.extend(self.stack());
        if let [lowest, above @ ..] = &mut frozen[first..] {
            lowest.rise = mem::take(&mut self.peak);
            if let Some(terminal) = self.continued_at.take() {
                // The reader must first end its handles before the terminal, as it would in text.
                let list = mem::replace(&mut lowest.symbol, terminal);
                lowest.continues = Some(list);
                if is_folded(actions, list) {
                    self.seal_steps(actions, above);
                    self.postponed.push(mem::take(&mut self.steps));
                }
            }
        }
        self.frozen = frozen;
        self.entries[0].state = state;
        self.top = 0;
    }

    /// Takes the latest steps' values off the stacks, from below those of the symbols `above`.
    pub(crate) fn seal_steps<'i>(
        &mut self,
        actions: impl Actions<'i, Values = V>,
        above: &[Piece],
    ) {
        if self.log.count() > 0 {
            let mut aside = V::default();
            above
                .iter()
                .rev()
                .for_each(|it| actions.transfer(it.symbol, &mut self.values, &mut aside));
            self.steps.push(self.log.seal(actions, &mut self.values));
            above.iter().for_each(|it| actions.transfer(it.symbol, &mut aside, &mut self.values));
        }
    }

    pub fn into_fragment<'i>(mut self, actions: impl Actions<'i, Values = V>) -> Fragment<V> {
        let (mut values, has_failed) = (V::default(), self.damage != Damage::None);
        if has_failed {
            // The stacks may not match the symbols, so they are kept only to be dropped.
            mem::swap(&mut values, &mut self.values);
            self.postponed.push(self.steps);
            self.frozen.clear();
        } else {
            self.freeze(actions, State::UNKNOWN);
            if actions.tables().is_exact() {
                actions.merge_records(&mut self.values, &mut values);
            }
        }
        // The reader of a residue goes from left to right, so the leftmost value must end up on top.
        for piece in self.frozen.iter().rev() {
            if !piece.continues.is_some_and(|list| is_folded(actions, list)) {
                let symbol = piece.continues.unwrap_or(piece.symbol);
                actions.transfer(symbol, &mut self.values, &mut values);
            }
        }
        self.postponed.reverse();
        let Self { left, frozen: residue, postponed, .. } = self;
        Fragment { left, residue, values, postponed, has_failed, unread: Vec::new() }
    }
}

/// Whether a continuation of `list` is a run of postponed steps, and not a value.
pub(crate) fn is_folded<'i, A: Actions<'i>>(actions: A, list: Symbol) -> bool {
    actions.runs_actions() && actions.tables().is_left_recursive(list)
}

impl<'a, 'i, A: Actions<'i>> Run<'a, 'i, A> {
    pub fn new(
        driver: &'a Driver<'a, 'i, A>,
        machine: &'a mut Machine<A::Values>,
        context: &'a mut A::Context,
    ) -> Self {
        machine.move_to(driver.input.origin);
        Self { driver, machine, context }
    }

    /// An action's panic is kept like an error, since the text may yet prove wrong before it.
    pub(crate) fn guarded(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<(), Halt>,
    ) -> Result<(), Failure> {
        let outcome = catch_unwind(AssertUnwindSafe(|| work(self)));
        let Machine { origin, entries, top, notes, damage, .. } = self.machine;
        let actions = self.driver.actions;
        let is_exact =
            actions.tables().is_exact() || actions.recovering_lists() == RecoveringLists::All;
        *damage = match outcome {
            Ok(Ok(())) => Damage::None,
            Ok(Err(Halt::Refused)) if is_exact => Damage::Refused,
            Ok(Err(Halt::Rejected(_))) if matches!(damage, Damage::Action(_)) => *damage,
            _ => Damage::Total,
        };
        let end = notes.cursor.offset.wrapping_add(*origin);
        let cause = match outcome {
            Ok(Ok(())) => return Ok(()),
            Ok(Err(Halt::Stuck | Halt::Refused)) => return Err(Failure::Stuck),
            Ok(Err(Halt::NestedTooDeeply)) => {
                Cause::NestedTooDeeply { span: entries[*top].start.wrapping_add(*origin)..end }
            }
            Ok(Err(Halt::Rejected(Rejection(error)))) => Cause::Rejected(error),
            Err(payload) => Cause::Panicked(payload),
        };
        let timing = match notes.running {
            Running::Token => Timing::Token(end),
            Running::Arm => Timing::Arm(end),
        };
        Err(Failure::Action { timing, cause })
    }

    /// Reduces the handles that end before `symbol`, and gives the move that pushes it or its glue.
    #[inline]
    pub(crate) fn prepare(&mut self, symbol: Symbol) -> Result<Cell, Halt> {
        let (tables, mut has_reduced) = (self.driver.actions.tables(), false);
        loop {
            let machine = &mut *self.machine;
            let cell = tables.cell(machine.entries[machine.top].state, symbol);
            let state = |index: usize| machine.entries[index].state;
            match cell.kind() {
                Move::Shift | Move::Close | Move::Glue => return Ok(cell),
                kind @ (Move::Take | Move::Check)
                    if !has_reduced
                        && (kind == Move::Check
                            || self.driver.actions.must_check(state(machine.top), symbol))
                        && preview::refuses(tables, state, machine.top, symbol) =>
                {
                    return Err(Halt::Refused);
                }
                Move::Take | Move::Check => {}
                Move::Freeze => {
                    machine.freeze(self.driver.actions, cell.state());
                    continue;
                }
                Move::Continue => {
                    machine.continued_at = Some(machine.entries[1].symbol);
                    // The row that assumes a list knows more about it than the one for any list.
                    let base = &mut machine.entries[0].state;
                    if !matches!(machine.left, LeftContext::Assumed(it) if it.assuming == *base) {
                        *base = State::IN_LIST;
                    }
                }
                Move::Refuse => return Err(if has_reduced { Halt::Stuck } else { Halt::Refused }),
            }
            self.reduce(cell.production())?;
            has_reduced = true;
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, cell: Cell, piece: &Piece) -> Result<(), Halt> {
        let machine = &mut *self.machine;
        let below = machine.entries[machine.top].depth;
        let depth = below + u32::from(cell.opened);
        if depth > machine.depth_limit {
            return Err(Halt::Stuck);
        }
        machine.peak = machine.peak.max(depth).max(below.saturating_add(piece.rise));
        machine.reserve(1);
        (machine.top, machine.notes.cursor.offset) = (machine.top + 1, piece.end);
        machine.entries[machine.top].shift(self.driver.actions.tables(), cell, depth, piece);
        Ok(())
    }

    /// Reduces the handles that the symbol just pushed by `cell` ends, if it ends any.
    #[inline]
    pub(crate) fn close(&mut self, cell: Cell) -> Result<(), Halt> {
        if cell.is(Move::Close) { self.reduce(cell.production()) } else { Ok(()) }
    }

    /// Reduces the top handle, and then every handle that its result ends.
    pub(crate) fn reduce(&mut self, mut production: Production) -> Result<(), Halt> {
        loop {
            let head = self.apply(production)?;
            let Machine { entries, top, .. } = self.machine;
            let below = entries[*top - 1];
            let cell = self.driver.actions.tables().goto(below.state, head);
            if !cell.is(Move::Close) {
                let top = &mut entries[*top];
                (top.state, top.symbol, top.depth) = (cell.state(), head, below.depth);
                return Ok(());
            }
            production = cell.production();
        }
    }

    /// Runs the action of the top handle and pops all of it but the first entry. Gives its head.
    #[inline]
    pub(crate) fn apply(&mut self, production: Production) -> Result<Symbol, Halt> {
        let Self { driver, machine, context } = self;
        let Machine { values, entries, top, notes, log, .. } = machine;
        let (tables, stack) = (driver.actions.tables(), &mut entries[..=*top]);
        notes.running = Running::Arm;
        let handle = Handle::new(driver, stack, notes.cursor.offset);
        let shape = match log.reduce(driver.actions, values, production, handle, context) {
            Ok(shape) => shape,
            Err(rejection) => {
                machine.blame(tables, Culprit::Arm(production));
                return Err(rejection.into());
            }
        };
        *top -= usize::from(shape.length) - 1;
        let nesting = stack::nesting(driver.actions, &stack[*top..], production);
        stack[*top].set_nesting(tables, nesting);
        if nesting > driver.max_depth.0 { Err(Halt::NestedTooDeeply) } else { Ok(shape.head) }
    }

    /// Runs the action of the token just pushed.
    #[inline]
    pub(crate) fn shift(&mut self, lexeme: Lexeme) -> Result<(), Halt> {
        self.machine.notes.running = Running::Token;
        let found = Found { input: self.driver.input, view: View(&self.driver.input), lexeme };
        let actions = self.driver.actions;
        let result = actions.shift(found, &mut self.machine.values, self.context);
        Ok(result.inspect_err(|_| self.machine.blame(actions.tables(), Culprit::Symbol))?)
    }

    /// Makes moves that another engine has chosen.
    pub fn obey(&mut self, orders: impl Iterator<Item = Order>) -> Result<(), Failure> {
        self.guarded(|run| {
            orders.into_iter().try_for_each(|order| match order {
                Order::Shift(lexeme) => {
                    let (symbol, before) =
                        (Symbol(lexeme.token.0), run.machine.notes.cursor.offset);
                    let piece = Piece::flat(symbol, before, lexeme.start..lexeme.end);
                    run.push(Cell::REFUSE, &piece)?;
                    run.shift(lexeme)
                }
                Order::Reduce(production) => run.apply(production).map(drop),
            })
        })
    }
}
