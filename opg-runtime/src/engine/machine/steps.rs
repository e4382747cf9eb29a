//! The steps of a left-recursive rule that a chunk has read but cannot take.
//!
//! `Total "," Group` needs the value of all that came before. So a chunk leaves the value of each
//! `Group` where it is and notes the step, and the machine that has the `Total` takes them in order.

use std::{mem, slice};

use opg_tables::{Production, Shape, Tables};

use super::Run;
use super::damage::Culprit;
use super::failure::Halt;
use super::stack::{self, Entry, Running};
use crate::engine::{Actions, Handle, Rejection, values};
use crate::error::MaxDepth;

#[derive(Clone, Copy)]
struct Step {
    production: Production,
    /// How deeply generated values nest in its symbols after the first.
    nesting: u32,
    end: usize,
}

/// Steps whose values still lie on a machine's stacks.
#[derive(Default)]
pub struct StepLog {
    steps: Vec<Step>,
    /// For the steps with inner spans: where the token before each later symbol ends, and where
    /// that symbol starts.
    places: Vec<[usize; 2]>,
}

/// A run of steps with its values, the leftmost on top.
pub(crate) struct Steps<V> {
    log: StepLog,
    values: V,
}

/// A run of steps that are to be taken on the value of the first entry.
pub struct Fold<'a> {
    log: &'a StepLog,
    /// All but the entries and the end.
    handle: Handle<'a>,
    entries: &'a mut [Entry],
    /// Where the latest step ends, which is the place of a failure.
    end: &'a mut usize,
    max_depth: MaxDepth,
}

/// A step that is being taken.
pub struct DueStep<'a, 'log> {
    production: Production,
    /// All but the entries.
    handle: Handle<'a>,
    /// That of the value so far, and room for the others.
    entries: &'a mut [Entry],
    places: &'a mut slice::Iter<'log, [usize; 2]>,
}

impl<'a> DueStep<'a, '_> {
    /// Which step it is.
    #[inline(always)]
    pub fn production(&self) -> Production {
        self.production
    }

    /// Its handle, given its length and whether it has inner spans.
    #[inline(always)]
    pub fn handle(self, length: usize, has_places: bool) -> Handle<'a> {
        let entries = &mut self.entries[..length];
        if has_places {
            for (entry, place) in entries[1..].iter_mut().zip(self.places) {
                [entry.before, entry.start] = place.map(|it| it.wrapping_sub(self.handle.origin));
            }
        }
        Handle { entries, ..self.handle }
    }
}

impl StepLog {
    pub(crate) fn productions(&self) -> impl DoubleEndedIterator<Item = Production> {
        self.steps.iter().map(|it| it.production)
    }

    pub(crate) fn count(&self) -> usize {
        self.steps.len()
    }

    /// Runs the action of `production`, or notes the step if it postpones one.
    #[inline(always)]
    pub(crate) fn reduce<'i, A: Actions<'i>>(
        &mut self,
        actions: A,
        values: &mut A::Values,
        production: Production,
        handle: Handle<'_>,
        context: &mut A::Context,
    ) -> Result<Shape, Rejection> {
        let tables = actions.tables();
        match tables.postponed_step(production).filter(|_| actions.runs_actions()) {
            Some(step) => self.note(tables, step, handle),
            None => return act(actions, values, production, handle, context),
        }
        Ok(tables.shape(production))
    }

    #[inline(always)]
    pub(crate) fn note(&mut self, tables: &Tables, production: Production, handle: Handle<'_>) {
        if !tables.productions.get(production).has_work {
            return;
        }
        let (entries, end, origin) = (handle.entries, handle.end, handle.origin);
        let later = || &entries[entries.len() + 1 - usize::from(tables.shape(production).length)..];
        let nesting = if tables.tracks_nesting { stack::deepest(later()) } else { 0 };
        if tables.productions.get(production).has_inner_spans {
            self.places.extend(
                later()
                    .iter()
                    .map(|entry| [entry.before, entry.start].map(|it| it.wrapping_add(origin))),
            );
        }
        values::push(&mut self.steps, Step { production, nesting, end: end.wrapping_add(origin) });
    }

    /// Takes the steps noted so far, and their values from the top of `stacks`.
    pub(crate) fn seal<'i, A: Actions<'i>>(
        &mut self,
        actions: A,
        stacks: &mut A::Values,
    ) -> Steps<A::Values> {
        let mut values = A::Values::default();
        actions.stash_steps(self, stacks, &mut values);
        Steps { log: mem::take(self), values }
    }
}

/// Out of line, so that all actions are compiled into it once and not into each caller.
#[inline(never)]
fn act<'i, A: Actions<'i>>(
    actions: A,
    values: &mut A::Values,
    production: Production,
    handle: Handle<'_>,
    context: &mut A::Context,
) -> Result<Shape, Rejection> {
    actions.reduce(production, handle, values, context)
}

impl<'i, A: Actions<'i>> Run<'_, 'i, A> {
    /// Takes `steps` on the value of the top symbol. That leaves its state as it is.
    pub(crate) fn fold(
        &mut self,
        Steps { log, values }: &mut Steps<A::Values>,
    ) -> Result<(), Halt> {
        let Self { driver, machine, context } = self;
        machine.reserve(driver.actions.tables().longest_handle.into());
        machine.notes.running = Running::Arm;
        machine.paths.folded_steps += log.steps.len();
        let fold = Fold {
            log,
            handle: Handle::new(driver, &[], 0),
            entries: &mut machine.entries[machine.top..],
            end: &mut machine.notes.cursor.offset,
            max_depth: driver.max_depth,
        };
        let result = driver.actions.take_steps(fold, values, &mut machine.values, context);
        if let Err(Halt::Rejected(_)) = result {
            machine.blame(driver.actions.tables(), Culprit::Symbol);
        }
        result
    }
}

impl Fold<'_> {
    #[inline(always)]
    pub(crate) fn run(
        self,
        tables: &Tables,
        mut take: impl FnMut(DueStep<'_, '_>) -> Result<(), Rejection>,
    ) -> Result<(), Halt> {
        let (entries, places) = (self.entries, &mut self.log.places.iter());
        for &Step { production, nesting, end } in &self.log.steps {
            *self.end = end.wrapping_sub(self.handle.origin);
            let handle = Handle { end: *self.end, ..self.handle };
            take(DueStep { production, handle, entries, places })?;
            if tables.tracks_nesting {
                entries[0].nesting = tables.nesting(production, entries[0].nesting.max(nesting));
                if entries[0].nesting > self.max_depth.0 {
                    return Err(Halt::NestedTooDeeply);
                }
            }
        }
        Ok(())
    }
}
