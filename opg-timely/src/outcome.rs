//! How a parse has ended.

use std::cell::{Cell, OnceCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::sync::Arc;

use timely::worker::Worker;

use crate::cluster::Health;
use crate::failure::{Failure, panic_message};

/// How timely's workers panic when it has lost a connection that no [`Cluster`](crate::Cluster) watches.
const LOST_CONNECTION: &str = "MergeQueue poisoned.";

/// How the parse of [`Files`](crate::Files) or a [`SplitFile`](crate::SplitFile) has ended. It is a failure on all workers or on none.
#[derive(Debug, Clone, Default)]
#[must_use = "after a failure the stream ends early, and only this tells"]
pub struct Outcome(Rc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    result: OnceCell<Result<Report, Failure>>,
    is_read: Cell<bool>,
    health: Arc<Health>,
}

/// A failure that the worker has never looked at fails its cluster, since the dataflow has had only a part of the items.
impl Drop for Shared {
    fn drop(&mut self) {
        if let Some(Err(failure)) = self.result.take().filter(|_| !self.is_read.get()) {
            self.health.fail(failure);
        }
    }
}

/// What one worker has done for a parse that has reached the end of all files.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The items of all workers.
    pub items: u64,
    /// The files that this worker has read whole.
    pub whole_files: u64,
    /// Its ranges of the files that are split.
    pub ranges: u64,
    /// Those ranges for which it had no guess or a wrong one, so that all later ranges had to wait.
    pub missed_ranges: u64,
    /// The longest chain of messages, each waiting for the one before it, that any of its ranges has waited for.
    pub longest_chain: u64,
    /// The bytes that it has read from files.
    pub bytes_read: u64,
    /// The bytes that it has sent to other workers, without timely's own headers.
    pub bytes_sent: u64,
}

impl Outcome {
    pub(crate) fn new(health: Arc<Health>) -> Self {
        Self(Rc::new(Shared { result: OnceCell::new(), is_read: Cell::new(false), health }))
    }

    /// `None` until this worker's stream has ended, or its cluster has failed.
    pub fn get(&self) -> Option<Result<Report, Failure>> {
        self.0.is_read.set(self.0.result.get().is_some());
        self.0.health.failure().cloned().map(Err).or_else(|| self.0.result.get().cloned())
    }

    /// Runs `worker` until there is an outcome. If the cluster has failed, the worker's dataflows can
    /// never complete, so they are dropped.
    ///
    /// # Errors
    ///
    /// If the parse has not reached the end of all files.
    pub fn wait(&self, worker: &mut Worker) -> Result<Report, Failure> {
        self.run_while(worker, |_| self.0.result.get().is_none())
    }

    /// Like [`wait`](Self::wait), but runs `worker` on until all its dataflows are complete, so that their results can be used.
    ///
    /// # Errors
    ///
    /// If the parse has not reached the end of all files, or the cluster fails meanwhile.
    pub fn complete(&self, worker: &mut Worker) -> Result<Report, Failure> {
        self.wait(worker)?;
        self.run_while(worker, Worker::has_dataflows)
    }

    fn run_while(
        &self,
        worker: &mut Worker,
        goes_on: impl Fn(&Worker) -> bool,
    ) -> Result<Report, Failure> {
        while self.0.health.failure().is_none() && goes_on(worker) {
            match catch_unwind(AssertUnwindSafe(|| worker.step_or_park(None))) {
                Ok(_) => {}
                Err(payload) if panic_message(&*payload) == Some(LOST_CONNECTION) => {
                    self.0.health.fail(Failure::Lost { process: None });
                }
                Err(payload) => resume_unwind(payload),
            }
        }
        if self.0.health.failure().is_some() {
            worker.installed_dataflows().into_iter().for_each(|it| worker.drop_dataflow(it));
        }
        self.get().expect("the parse has ended, or the cluster has failed")
    }

    pub(crate) fn set(&self, result: Result<Report, Failure>) {
        self.0.result.get_or_init(|| result);
    }
}
