//! Shuttle's types, in the place of the runtime's `pipeline/sync.rs`.

pub use shuttle::sync::{Mutex, MutexGuard};
pub use shuttle::thread::{Thread, ThreadId, current, park};
