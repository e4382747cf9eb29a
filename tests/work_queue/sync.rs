//! Shuttle's types, in the place of the runtime's `pipeline/sync.rs`.

pub use shuttle::sync::{Condvar, Mutex, MutexGuard};
pub use shuttle::thread::ThreadId;

pub fn current_thread() -> ThreadId {
    shuttle::thread::current().id()
}
