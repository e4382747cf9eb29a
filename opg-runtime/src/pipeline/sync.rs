//! What the work queue synchronises with. Its model test puts shuttle's types in their place.

pub(super) use std::sync::{Condvar, Mutex, MutexGuard};
pub(super) use std::thread::ThreadId;

pub(super) fn current_thread() -> ThreadId {
    std::thread::current().id()
}
