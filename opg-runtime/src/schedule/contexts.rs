//! The users' per-worker state.

use std::sync::{Mutex, PoisonError};

/// Lends contexts to workers, making one only when all others are in use.
pub(crate) struct Contexts<'a, C> {
    make: &'a (dyn Fn() -> C + Sync),
    idle: Mutex<Vec<C>>,
}

impl<'a, C> Contexts<'a, C> {
    pub fn new(make: &'a (dyn Fn() -> C + Sync)) -> Self {
        Self { make, idle: Mutex::default() }
    }

    pub fn lend<T>(&self, work: impl FnOnce(&mut C) -> T) -> T {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = idle().pop();
        let mut context = spare.unwrap_or_else(self.make);
        let result = work(&mut context);
        idle().push(context);
        result
    }
}
