//! What the work queue synchronises with. Its model test puts shuttle's types in their place.

pub(super) use std::sync::{Mutex, MutexGuard};
pub(super) use std::thread::{Thread, ThreadId, current, park};
