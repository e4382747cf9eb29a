//! What the workers of a process share with its supervisor: the failure, and signs of their progress.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use timely::WorkerConfig;
use timely::worker::Worker;

use crate::failure::Failure;

/// The key of the health among a worker's settings.
const KEY: &str = "opg-timely.health";

#[derive(Debug, Default)]
pub(crate) struct Health {
    failure: OnceLock<Failure>,
    watched: Mutex<Vec<Watched>>,
}

/// Counts the starts and ends of a worker's steps, so it is odd during one.
#[derive(Debug, Clone, Default)]
pub(crate) struct StepWatch(Arc<AtomicU64>);

#[derive(Debug)]
struct Watched {
    worker: usize,
    watch: StepWatch,
    /// The count that the supervisor has seen last, and since when.
    count: u64,
    since: Instant,
}

impl Health {
    /// That of the cluster which runs `worker`. Without a cluster, it is a new one that nothing watches.
    pub fn of(worker: &Worker) -> Arc<Self> {
        worker.config().get::<Arc<Self>>(KEY).cloned().unwrap_or_default()
    }

    pub(super) fn install(self: &Arc<Self>, config: &mut WorkerConfig) {
        config.set(KEY.to_owned(), Arc::clone(self));
    }

    pub fn failure(&self) -> Option<&Failure> {
        self.failure.get()
    }

    /// Sets the failure, unless there is an earlier one.
    pub fn fail(&self, failure: Failure) {
        self.failure.get_or_init(|| failure);
    }

    /// A watch for the steps of one operator of `worker`.
    pub fn watch(&self, worker: usize) -> StepWatch {
        let watch = StepWatch::default();
        let watched = Watched { worker, watch: watch.clone(), count: 0, since: Instant::now() };
        self.watched.lock().unwrap_or_else(PoisonError::into_inner).push(watched);
        watch
    }

    /// A worker that all calls for the length of `timeout` have found in one step.
    pub(super) fn stalled_worker(&self, timeout: Duration) -> Option<usize> {
        let mut all = self.watched.lock().unwrap_or_else(PoisonError::into_inner);
        all.retain(|it| Arc::strong_count(&it.watch.0) > 1);
        all.iter_mut().find_map(|Watched { worker, watch, count, since }| {
            let latest = watch.0.load(Ordering::Relaxed);
            if latest != *count {
                (*count, *since) = (latest, Instant::now());
            }
            (latest % 2 == 1 && since.elapsed() > timeout).then_some(*worker)
        })
    }
}

impl StepWatch {
    pub fn during<T>(&self, step: impl FnOnce() -> T) -> T {
        self.0.fetch_add(1, Ordering::Relaxed);
        let result = step();
        self.0.fetch_add(1, Ordering::Relaxed);
        result
    }
}
