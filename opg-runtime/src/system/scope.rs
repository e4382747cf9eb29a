//! A scope for borrowing jobs that, unlike rayon's, does not wait for a job that has not started.
#![allow(unsafe_code)]

use std::any::Any;
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use super::lock;

type Work<'a> = &'a (dyn Fn() + Sync);

struct Gate {
    state: Mutex<State>,
    all_left: Condvar,
}

struct State {
    /// `None` once the scope is closed. A job that starts after that does nothing.
    work: Option<Work<'static>>,
    /// How many jobs have taken `work` and not yet returned from it.
    running: usize,
    panic: Option<Box<dyn Any + Send>>,
}

/// Runs `caller`. Each call of its argument gives `spawn` a job that runs `work`, unless `caller`
/// has returned by the time that the job starts.
pub(super) fn scope(
    work: Work<'_>,
    caller: &mut dyn FnMut(&dyn Fn()),
    spawn: &dyn Fn(Box<dyn FnOnce() + Send>),
) {
    // SAFETY: a job uses `work` only while it counts as running. Below, also after a panic, `work`
    // is taken away and the count awaited before this function returns.
    let work = Some(unsafe { mem::transmute::<Work<'_>, Work<'static>>(work) });
    let state = Mutex::new(State { work, running: 0, panic: None });
    let gate = Arc::new(Gate { state, all_left: Condvar::new() });
    let start_job = || {
        let gate = Arc::clone(&gate);
        spawn(Box::new(move || gate.enter()));
    };
    let outcome = catch_unwind(AssertUnwindSafe(|| caller(&start_job)));

    let mut state = lock(&gate.state);
    state.work = None;
    let waited = gate.all_left.wait_while(state, |it| it.running > 0);
    let panic = waited.unwrap_or_else(PoisonError::into_inner).panic.take();
    if let Some(payload) = outcome.err().or(panic) {
        resume_unwind(payload);
    }
}

impl Gate {
    fn enter(&self) {
        let mut state = lock(&self.state);
        let Some(work) = state.work else { return };
        state.running += 1;
        drop(state);
        let mut panic = catch_unwind(AssertUnwindSafe(work)).err();
        let mut state = lock(&self.state);
        state.running -= 1;
        state.panic = state.panic.take().or_else(|| panic.take());
        self.all_left.notify_one();
    }
}
