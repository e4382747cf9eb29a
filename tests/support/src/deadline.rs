//! Turning a hang into a failure.

use std::panic::resume_unwind;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

/// What `work` gives. It runs on a thread of its own, and the test fails if it hangs.
pub fn without_hanging<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let (running, watch) = mpsc::channel::<()>();
    let worker = thread::spawn(move || {
        let _running = running;
        work()
    });
    let waited = watch.recv_timeout(Duration::from_secs(100));
    assert_eq!(waited, Err(RecvTimeoutError::Disconnected), "it hangs");
    worker.join().unwrap_or_else(|payload| resume_unwind(payload))
}
