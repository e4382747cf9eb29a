//! Work that is done ahead by a pool, or else by the thread that needs its result.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, LazyLock, Mutex, mpsc};
use std::thread;

use super::lock;

pub(crate) type PoolJob = Box<dyn FnOnce() + Send>;

/// A way to start jobs on the threads of a parser.
#[derive(Clone)]
pub(crate) struct Spawner {
    threads: usize,
    spawn: Arc<dyn Fn(PoolJob) + Send + Sync>,
}

impl Spawner {
    pub fn new(threads: usize, spawn: impl Fn(PoolJob) + Send + Sync + 'static) -> Self {
        Self { threads, spawn: Arc::new(spawn) }
    }

    /// How many tasks keep all threads at work while the oldest is waited for. One thread needs none.
    pub fn tasks_ahead(&self) -> usize {
        const SPARE_TASKS: usize = 2;
        if self.threads > 1 { self.threads + SPARE_TASKS } else { 0 }
    }
}

type Outcome<T> = Mutex<Option<thread::Result<T>>>;
type Work<T> = Box<dyn FnOnce() -> Outcome<T> + Send>;

/// A result that is computed once. Dropping the task cancels it, unless it has started.
pub(crate) struct Task<T>(Arc<LazyLock<Outcome<T>, Work<T>>>);

impl<T: Send + 'static> Task<T> {
    pub fn new(work: impl FnOnce() -> T + Send + 'static) -> Self {
        let work = || Mutex::new(Some(catch_unwind(AssertUnwindSafe(work))));
        Self(Arc::new(LazyLock::new(Box::new(work))))
    }

    /// Asks a thread of the pool to do the work.
    pub fn start(&self, spawner: &Spawner) {
        let task = Arc::downgrade(&self.0);
        (spawner.spawn)(Box::new(move || _ = task.upgrade().inspect(|it| _ = LazyLock::force(it))));
    }

    /// The result. It waits only for a thread that has started on the work, and otherwise does the
    /// work itself, so a busy pool cannot block it.
    pub fn join(self) -> T {
        let outcome = lock(&self.0).take().expect("a task is joined once");
        outcome.unwrap_or_else(|payload| resume_unwind(payload))
    }
}

/// Does `work` with `value` on a new thread that nobody joins. Gives `value` back if the system has no thread.
pub(crate) fn spawn_with<T: Send + 'static>(
    name: &str,
    value: T,
    work: impl FnOnce(T) + Send + 'static,
) -> Result<(), T> {
    let (sender, receiver) = mpsc::channel::<T>();
    match thread::Builder::new().name(name.to_owned()).spawn(move || receiver.recv().map(work)) {
        Ok(_) => sender.send(value).map_err(|it| it.0),
        Err(_) => Err(value),
    }
}
