//! Guessing at a reader's next window while the leader is still in the one before it.
//!
//! Helpers run out of slots before the leader does, and would wait for it at the end of each window.
//! They go on here instead, and stop with what they have as soon as the leader is through.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use super::chunks::{Chunker, Guesses};
use super::relay::Guess;
use super::{Hints, Job, Slots};
use crate::engine::Actions;
use crate::lex::Cursor;

/// Enough to bridge the leader's last slots.
const SLOTS_PER_THREAD: usize = 2;

/// The guesses at the first slots of a grid that starts at `first`.
pub(crate) struct HeadStart<V> {
    pub(super) first: usize,
    pub(super) slot_size: usize,
    /// By slot, from the second on. The first is the leader's, who alone will know how it starts.
    pub(super) guesses: Vec<Guesses<V>>,
}

impl<V: Send> HeadStart<V> {
    /// Has the workers guess at the text of `job` once they are free, while that `is_wanted`.
    pub(super) fn new<'i, A: Actions<'i, Values = V>>(
        job: &Job<'_, 'i, A>,
        hints: &Hints,
        is_wanted: &(dyn Fn() -> bool + Sync),
    ) -> Self {
        let (plan, most) = (job.plan, job.plan.threads * SLOTS_PER_THREAD);
        // The slot after the last tells that one where to end.
        let slots = Slots::new(job.actions, job.text, Cursor::START, 0, plan.chunk_size, most + 2);
        let (chunker, next) = (Chunker::new(job, &slots, hints), AtomicUsize::new(1));
        let done = Mutex::new(Vec::new());
        let help = || {
            while is_wanted()
                && let slot = next.fetch_add(1, Ordering::Relaxed)
                && slot + 1 < slots.grid.count
            {
                let guesses = chunker.guess(slot, is_wanted);
                done.lock().unwrap_or_else(PoisonError::into_inner).push((slot, guesses));
            }
        };
        plan.workers.lead(&help, &mut |start| (1..plan.threads).for_each(|_| start()));
        let mut done = done.into_inner().unwrap_or_else(PoisonError::into_inner);
        done.sort_by_key(|&(slot, _)| slot);
        let guesses = done.into_iter().map(|(_, guesses)| guesses).collect();
        Self { first: 0, slot_size: slots.grid.size, guesses }
    }

    /// The same in a view with `distance` more bytes before it.
    pub(super) fn moved(mut self, distance: usize) -> Self {
        self.first += distance;
        for Guess { entry, work } in self.guesses.iter_mut().flatten() {
            entry.offset += distance;
            work.exit.offset += distance;
        }
        self
    }
}
