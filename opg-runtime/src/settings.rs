//! The part of a parser that does not depend on its grammar: threads, sizes and observers.

use std::sync::{Arc, OnceLock};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::driver::{Driver, MaxDepth};
use crate::error::{Error, Landmarks};
use crate::general::{self, MaxWork};
use crate::grammar::Actions;
use crate::lexer::Input;
use crate::schedule::{Contexts, Job, Plan, Prefix, ProgressObserver, Recombination, Statistics};

const DEFAULT_MAX_DEPTH: MaxDepth = MaxDepth(10_000);
/// Below this many bytes, waking other threads costs more than it saves.
const PARALLEL_FROM: usize = 128 << 10;
/// A byte takes the general engine at least this many times as long.
const GENERAL_COST: usize = 8;
const CHUNKS_PER_THREAD: usize = 16;
const SMALLEST_CHUNK: usize = 32 << 10;
const LARGEST_CHUNK: usize = 1 << 20;
/// Workers drop values after an error, and users' values may drop recursively.
const WORKER_STACK: usize = 16 << 20;

#[derive(Clone)]
pub(crate) struct Settings {
    pub threads: Threads,
    pub chunk_size: Option<usize>,
    pub recombination: Recombination,
    pub max_depth: MaxDepth,
    pub max_work: MaxWork,
    pub may_guess: bool,
    pub on_progress: Option<Arc<ProgressObserver>>,
    pub on_statistics: Option<Arc<dyn Fn(Statistics) + Send + Sync>>,
}

#[derive(Debug, Clone)]
pub(crate) enum Threads {
    CurrentPool,
    Caller,
    /// The pool starts with the first input that needs it, and is `None` if it cannot.
    OwnPool(usize, Arc<OnceLock<Option<ThreadPool>>>),
}

/// Where a parse runs.
#[derive(Clone, Copy)]
pub(crate) enum Workers<'a> {
    Caller,
    CurrentPool,
    Pool(&'a ThreadPool),
}

impl Workers<'_> {
    pub fn count(self) -> usize {
        match self {
            Self::Caller => 1,
            Self::CurrentPool => rayon::current_num_threads(),
            Self::Pool(pool) => pool.current_num_threads(),
        }
    }

    pub fn run<T: Send>(self, work: impl FnOnce() -> T + Send) -> T {
        match self {
            Self::Caller => work(),
            Self::CurrentPool => rayon::scope(|_| work()),
            Self::Pool(pool) => pool.install(work),
        }
    }

    /// Does `work` on the workers, and meanwhile `errand` on the calling thread.
    pub fn run_beside<'a>(self, work: impl FnOnce() + Send + 'a, errand: impl FnOnce()) {
        let pool = match self {
            Self::Caller => {
                work();
                return errand();
            }
            Self::CurrentPool => None,
            Self::Pool(pool) => Some(pool),
        };
        let both = |scope: &rayon::Scope<'a>| {
            scope.spawn(|_| work());
            errand();
        };
        match pool {
            Some(pool) => pool.in_place_scope(both),
            None => rayon::in_place_scope(both),
        }
    }
}

impl Settings {
    pub const DEFAULT: Self = Self {
        threads: Threads::CurrentPool,
        chunk_size: None,
        recombination: Recombination::Sequential,
        max_depth: DEFAULT_MAX_DEPTH,
        max_work: MaxWork::DEFAULT,
        may_guess: true,
        on_progress: None,
        on_statistics: None,
    };

    /// The workers for `length` bytes.
    pub fn workers(&self, length: usize) -> Workers<'_> {
        match &self.threads {
            _ if length <= self.chunk_size.unwrap_or(PARALLEL_FROM) => Workers::Caller,
            Threads::Caller => Workers::Caller,
            Threads::CurrentPool => Workers::CurrentPool,
            Threads::OwnPool(threads, pool) => {
                let builder =
                    ThreadPoolBuilder::new().num_threads(*threads).stack_size(WORKER_STACK);
                pool.get_or_init(|| builder.build().ok())
                    .as_ref()
                    .map_or(Workers::Caller, Workers::Pool)
            }
        }
    }

    pub fn job<'a, 'i, A: Actions<'i>>(
        &'a self,
        actions: A,
        input: Input<'i>,
        threads: usize,
        contexts: &'a Contexts<'a, A::Context>,
    ) -> Job<'a, 'i, A> {
        let share = input.text.len() / (threads * CHUNKS_PER_THREAD);
        let chunk_size = self.chunk_size.unwrap_or(match (threads, &self.on_progress) {
            (1, None) => usize::MAX,
            (1, Some(_)) => LARGEST_CHUNK,
            _ => share.clamp(SMALLEST_CHUNK, LARGEST_CHUNK),
        });
        let Self { recombination, max_depth, may_guess, .. } = *self;
        let plan = Plan { threads, chunk_size, recombination, may_guess };
        let on_progress = self.on_progress.as_deref();
        Job { driver: Driver { actions, max_depth }, input, plan, contexts, on_progress }
    }

    /// Parses an input that is wholly in memory. `input` runs on the workers, and is told whether
    /// there are several.
    pub fn parse<'i, A: Actions<'i>>(
        &self,
        actions: A,
        length: usize,
        input: impl FnOnce(bool) -> Input<'i> + Send,
        context: &(dyn Fn() -> A::Context + Sync),
    ) -> Result<A::Output, Error> {
        let is_costly = actions.tables().chart.is_some() && self.chunk_size.is_none();
        let workers =
            self.workers(if is_costly { length.saturating_mul(GENERAL_COST) } else { length });
        workers.run(|| {
            let input = input(workers.count() > 1);
            let mut prefix = Prefix::default();
            let contexts = Contexts::new(context);
            let job = self.job(actions, input, workers.count(), &contexts);
            let result = if A::MAY_BE_GENERAL
                && let Some(chart) = actions.tables().chart
            {
                general::parse(&job, chart, self.max_work, &mut prefix.statistics).map(Some)
            } else {
                job.run(&mut prefix)
            };
            self.finish(prefix.statistics);
            let value = result.map_err(|fault| fault.locate(input.text, &Landmarks::default()))?;
            Ok(value.expect("an input that is wholly in view needs no more text"))
        })
    }

    pub fn finish(&self, statistics: Statistics) {
        if let Some(observer) = &self.on_statistics {
            observer(statistics);
        }
    }
}
