//! The threads of a parse.

use std::error::Error as _;
use std::sync::{Arc, LazyLock, Mutex, OnceLock};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{PoolJob, Spawner, lock, scope};

/// Users' values may drop recursively, also inside an action on a worker.
const WORKER_STACK: usize = 16 << 20;

/// The pool of the parser that was dropped last. A loop that makes a parser for each input then
/// starts its threads only once.
static SPARE_POOL: Mutex<Option<ThreadPool>> = Mutex::new(None);

/// What a parser was asked to run on.
#[derive(Debug, Clone)]
pub(crate) enum Threads {
    CurrentPool,
    Caller,
    OwnPool(Arc<OwnPool>),
}

#[derive(Debug)]
pub(crate) struct OwnPool {
    size: usize,
    /// It starts with the first input that needs it, and is `None` if it cannot.
    pool: OnceLock<Option<ThreadPool>>,
}

impl Threads {
    pub fn new(count: usize) -> Self {
        match count {
            0 => Self::CurrentPool,
            1 => Self::Caller,
            size => Self::OwnPool(Arc::new(OwnPool { size, pool: OnceLock::new() })),
        }
    }

    /// Starts jobs on these threads. The current pool is that of the thread which starts the job.
    pub fn spawner(&self) -> Spawner {
        let threads = self.clone();
        Spawner::new(self.workers().count(), move |job| threads.workers().spawn(job))
    }

    pub fn workers(&self) -> Workers<'_> {
        match self {
            Self::Caller => Workers::Caller,
            Self::CurrentPool if has_current_pool() => Workers::CurrentPool,
            Self::CurrentPool => Workers::Caller,
            Self::OwnPool(own) => own.get().map_or(Workers::Caller, Workers::Pool),
        }
    }
}

/// Starts rayon's global pool if that is needed. Left to start by itself, it panics on failure.
fn has_current_pool() -> bool {
    static HAS_GLOBAL_POOL: LazyLock<bool> = LazyLock::new(|| {
        // Only an error of the system has a source; the other says that the pool is there already.
        // On WebAssembly, rayon's own start falls back on the calling thread, and must be left to it.
        cfg!(target_family = "wasm")
            || ThreadPoolBuilder::new().build_global().err().is_none_or(|it| it.source().is_none())
    });
    rayon::current_thread_index().is_some() || *HAS_GLOBAL_POOL
}

impl OwnPool {
    fn get(&self) -> Option<&ThreadPool> {
        let start = || {
            let mut spare = lock(&SPARE_POOL);
            let builder = ThreadPoolBuilder::new().num_threads(self.size).stack_size(WORKER_STACK);
            spare
                .take_if(|it| it.current_num_threads() == self.size)
                .or_else(|| builder.build().ok())
        };
        self.pool.get_or_init(start).as_ref()
    }
}

impl Drop for OwnPool {
    fn drop(&mut self) {
        if let Some(Some(pool)) = self.pool.take() {
            *lock(&SPARE_POOL) = Some(pool);
        }
    }
}

/// Where one parse runs.
#[derive(Debug, Clone, Copy)]
pub enum Workers<'a> {
    /// On the calling thread alone.
    Caller,
    /// Also on the rayon pool that it is called in, or else the global one.
    CurrentPool,
    /// Also on the parser's own pool.
    Pool(&'a ThreadPool),
}

impl Workers<'_> {
    pub(crate) fn count(self) -> usize {
        match self {
            Self::Caller => 1,
            Self::CurrentPool => rayon::current_num_threads(),
            Self::Pool(pool) => pool.current_num_threads(),
        }
    }

    /// Does `work` where rayon's parallel iterators use these workers.
    pub(crate) fn run<T: Send>(self, work: impl FnOnce() -> T + Send) -> T {
        match self {
            Self::Caller | Self::CurrentPool => work(),
            Self::Pool(pool) => pool.install(work),
        }
    }

    /// Leaves `job` to the pool. Without one it is dropped, so nothing may wait for it to start.
    pub(crate) fn spawn(self, job: PoolJob) {
        match self {
            Self::Caller => {}
            Self::CurrentPool => rayon::spawn(job),
            Self::Pool(pool) => pool.spawn(job),
        }
    }

    /// Runs `caller` on the calling thread. Each call of its argument asks a worker to run `help`.
    ///
    /// It waits for the workers that have started, and never for one that has not. So a pool that is
    /// busy with other work slows a parse down, and cannot block it.
    pub(crate) fn scope(self, help: &(dyn Fn() + Sync), caller: &mut dyn FnMut(&dyn Fn())) {
        match self {
            Self::Caller => caller(&|| {}),
            _ => scope::scope(help, caller, &|job| self.spawn(job)),
        }
    }

    /// The results of `work` for all `items`, in order. The calling thread takes part.
    pub(crate) fn map<T: Send, U: Send>(
        self,
        items: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator + Send>,
        work: impl Fn(T) -> U + Sync,
    ) -> Vec<U> {
        let items = items.into_iter().enumerate();
        let (count, items, done) = (items.len(), Mutex::new(items), Mutex::new(Vec::new()));
        let next = || lock(&items).next();
        let take_items = || {
            while let Some((index, item)) = next() {
                let result = work(item);
                lock(&done).push((index, result));
            }
        };
        self.scope(&take_items, &mut |call_worker| {
            (1..self.count().min(count)).for_each(|_| call_worker());
            take_items();
        });
        let mut done = std::mem::take(&mut *lock(&done));
        done.sort_unstable_by_key(|it| it.0);
        done.into_iter().map(|it| it.1).collect()
    }
}
