//! State that each worker needs for itself, such as a grammar's context or the state of a fold.

use std::sync::Mutex;
use std::thread::{self, ThreadId};

use super::lock;

/// Lends values to threads, and makes one only when all others are in use.
pub(crate) struct PerThread<T> {
    /// Each with the thread that had it last, in whose cache it is likely to be.
    idle: Mutex<Vec<(ThreadId, T)>>,
}

impl<T> Default for PerThread<T> {
    fn default() -> Self {
        Self { idle: Mutex::default() }
    }
}

impl<T> PerThread<T> {
    pub fn lend<U>(&self, make: impl FnOnce() -> T, work: impl FnOnce(&mut T) -> U) -> U {
        let (thread, mut idle) = (thread::current().id(), lock(&self.idle));
        let own = idle.iter().position(|it| it.0 == thread);
        let spare = own.or(idle.len().checked_sub(1)).map(|index| idle.swap_remove(index).1);
        drop(idle);
        let mut value = spare.unwrap_or_else(make);
        let result = work(&mut value);
        lock(&self.idle).push((thread, value));
        result
    }

    /// Takes all values that are not lent.
    pub fn take_all(&self) -> Vec<T> {
        lock(&self.idle).drain(..).map(|it| it.1).collect()
    }
}
