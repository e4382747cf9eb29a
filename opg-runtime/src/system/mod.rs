//! Layer 1: what the runtime needs of the machine. It knows nothing of text or grammars.

pub(crate) mod invariant;
pub(crate) mod pages;
mod per_thread;
#[cfg_attr(not(feature = "source"), allow(dead_code))]
mod pieces;
mod scope;
mod task;
mod workers;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use per_thread::PerThread;
pub(crate) use pieces::{Failing, PIPE_BYTES, PieceReader, Pieces, StreamFault, read_some};
pub(crate) use task::{PoolJob, Spawner, Task, spawn_with};
pub(crate) use workers::{Threads, Workers};

/// Locks `mutex` even after a panic, which reaches the caller by another way.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
