//! The limit on work and memory.
//!
//! What is counted depends on the tokens alone, so whether the limit is passed does not depend on
//! how the work is shared out.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use crate::error::{MaxWork, Problem};
use crate::pipeline::{Progress, ProgressObserver};

/// What keeping a phrase or a token counts as.
pub(super) const STEPS_PER_ITEM: u64 = 16;
/// Keeps the numbers of tokens and phrases within 32 bits.
const HIGHEST: u64 = (1 << 30) * STEPS_PER_ITEM;

pub(super) struct Work<'a> {
    limit: MaxWork,
    spent: AtomicU64,
    observer: Option<&'a ProgressObserver>,
    bytes_done: Mutex<usize>,
    is_cancelled: AtomicBool,
}

impl<'a> Work<'a> {
    pub fn new(limit: MaxWork, observer: Option<&'a ProgressObserver>) -> Self {
        Self { limit, spent: 0.into(), observer, bytes_done: 0.into(), is_cancelled: false.into() }
    }

    pub fn spend(&self, steps: u64) -> Result<(), Problem> {
        if self.is_cancelled.load(Ordering::Relaxed) {
            return Err(Problem::Cancelled);
        }
        let spent = self.spent.fetch_add(steps, Ordering::Relaxed).saturating_add(steps);
        if spent > self.limit.0 { Err(Problem::TooMuchWork(self.limit)) } else { Ok(()) }
    }

    /// Refuses more tokens than positions can count.
    pub fn allow_tokens(&self, count: usize) -> Result<(), Problem> {
        let is_too_many = count as u64 * STEPS_PER_ITEM > HIGHEST;
        if is_too_many { Err(Problem::TooMuchWork(MaxWork(HIGHEST))) } else { Ok(()) }
    }

    pub fn report(&self, more_bytes: usize) {
        let Some(observer) = self.observer else { return };
        let mut bytes = crate::system::lock(&self.bytes_done);
        *bytes += more_bytes;
        if !self.is_cancelled.load(Ordering::Relaxed)
            && observer(Progress { bytes: *bytes, stored_bytes: *bytes as u64 }).is_break()
        {
            self.is_cancelled.store(true, Ordering::Relaxed);
        }
    }
}
