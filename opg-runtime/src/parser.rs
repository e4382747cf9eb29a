//! The public entry point: settings, and the methods that parse.

use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, OnceLock};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::driver::{Driver, MaxDepth};
use crate::error::Error;
use crate::grammar::{Actions, Grammar};
use crate::lexer::{Beyond, Input};
use crate::schedule::{Contexts, Job, Plan, Recombination, Statistics};
use crate::utf8;

const DEFAULT_MAX_DEPTH: MaxDepth = MaxDepth(10_000);
/// Below this many bytes, waking other threads costs more than it saves.
const PARALLEL_FROM: usize = 128 << 10;
const CHUNKS_PER_THREAD: usize = 16;
const SMALLEST_CHUNK: usize = 32 << 10;
const LARGEST_CHUNK: usize = 1 << 20;
/// Workers drop values after an error, and users' values may drop recursively.
const WORKER_STACK: usize = 16 << 20;

/// A reusable parser for the grammar `G`, made by `G::parser()`.
///
/// Apart from [`max_depth`](Self::max_depth), no setting changes the value or the error.
pub struct Parser<G> {
    settings: Settings,
    grammar: PhantomData<fn() -> G>,
}

/// The part of a [`Parser`] that does not depend on its grammar.
#[derive(Clone)]
struct Settings {
    threads: Threads,
    chunk_size: Option<usize>,
    recombination: Recombination,
    max_depth: MaxDepth,
    on_statistics: Option<Arc<dyn Fn(Statistics) + Send + Sync>>,
}

#[derive(Debug, Clone)]
enum Threads {
    CurrentPool,
    Caller,
    /// The pool starts with the first input that needs it, and is `None` if it cannot.
    OwnPool(usize, Arc<OnceLock<Option<ThreadPool>>>),
}

impl<G> Parser<G> {
    /// A parser with the default settings.
    pub const fn new() -> Self {
        let settings = Settings {
            threads: Threads::CurrentPool,
            chunk_size: None,
            recombination: Recombination::Sequential,
            max_depth: DEFAULT_MAX_DEPTH,
            on_statistics: None,
        };
        Self { settings, grammar: PhantomData }
    }

    /// Parses on this many threads, which the parser's clones share. With 1, all work is done on
    /// the calling thread. The default, 0, uses the current rayon pool.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = match threads {
            0 => Threads::CurrentPool,
            1 => Threads::Caller,
            _ => Threads::OwnPool(threads, Arc::default()),
        };
        self
    }

    /// Cuts the input about every `bytes` bytes, at any thread count; tokens stay whole.
    /// By default, or with 0, the size follows from the input's length and the thread count.
    #[must_use]
    pub fn chunk_size(mut self, bytes: usize) -> Self {
        self.settings.chunk_size = (bytes > 0).then_some(bytes);
        self
    }

    /// Chooses how chunks are joined.
    #[must_use]
    pub fn recombination(mut self, recombination: Recombination) -> Self {
        self.settings.recombination = recombination;
        self
    }

    /// Limits how many constructs may be open at once, and how deeply generated `enum` and
    /// `struct` values may nest. The default is 10,000.
    #[must_use]
    pub fn max_depth(mut self, depth: usize) -> Self {
        self.settings.max_depth = MaxDepth(depth.min(u32::MAX as usize - 1) as u32);
        self
    }

    /// Calls `observer` at the end of every parse, successful or not.
    #[must_use]
    pub fn on_statistics(mut self, observer: impl Fn(Statistics) + Send + Sync + 'static) -> Self {
        self.settings.on_statistics = Some(Arc::new(observer));
        self
    }

    /// The same settings, and the same threads, for another grammar.
    pub fn for_grammar<Other>(&self) -> Parser<Other> {
        Parser { settings: self.settings.clone(), grammar: PhantomData }
    }
}

impl<G: Grammar> Parser<G> {
    /// Parses `text`.
    pub fn parse<'i>(&self, text: &'i str) -> Result<G::Output<'i>, Error>
    where
        G::Context<'i, 'i>: Default,
    {
        self.parse_with(text, G::Context::<'i, 'i>::default)
    }

    /// Parses `bytes`, checking that they are UTF-8.
    pub fn parse_bytes<'i>(&self, bytes: &'i [u8]) -> Result<G::Output<'i>, Error>
    where
        G::Context<'i, 'i>: Default,
    {
        self.parse_bytes_with(bytes, G::Context::<'i, 'i>::default)
    }

    /// Parses `text`, calling `context` for each worker that needs one.
    pub fn parse_with<'i: 'c, 'c>(
        &self,
        text: &'i str,
        context: impl Fn() -> G::Context<'i, 'c> + Sync,
    ) -> Result<G::Output<'i>, Error> {
        let actions = G::Actions::<'i, 'c>::default();
        self.settings.run(text.len(), |plan| {
            self.settings.parse(actions, plan, Input::whole(text), &context)
        })
    }

    /// Parses `bytes`, checking that they are UTF-8 and calling `context` for each worker that
    /// needs one.
    pub fn parse_bytes_with<'i: 'c, 'c>(
        &self,
        bytes: &'i [u8],
        context: impl Fn() -> G::Context<'i, 'c> + Sync,
    ) -> Result<G::Output<'i>, Error> {
        parse_with_actions(self, G::Actions::<'i, 'c>::default(), bytes, &context)
    }
}

/// Parses `bytes` with the settings of `parser` and any actions.
pub fn parse_with_actions<'i, G, A: Actions<'i>>(
    parser: &Parser<G>,
    actions: A,
    bytes: &'i [u8],
    context: &(dyn Fn() -> A::Context + Sync),
) -> Result<A::Output, Error> {
    parser.settings.run(bytes.len(), |plan| {
        let text = utf8::valid_prefix(bytes, plan.threads > 1);
        let beyond = if text.len() < bytes.len() { Beyond::InvalidUtf8 } else { Beyond::Nothing };
        parser.settings.parse(actions, plan, Input { text, origin: 0, beyond }, context)
    })
}

impl Settings {
    /// Plans the work for `length` bytes, and does it in the right pool.
    fn run<T: Send>(&self, length: usize, work: impl FnOnce(Plan) -> T + Send) -> T {
        let is_small = length <= self.chunk_size.unwrap_or(PARALLEL_FROM);
        let planned = |threads: usize| {
            let chunk_size = self.chunk_size.unwrap_or(match threads {
                1 => usize::MAX,
                _ => (length / (threads * CHUNKS_PER_THREAD)).clamp(SMALLEST_CHUNK, LARGEST_CHUNK),
            });
            work(Plan { threads, chunk_size, recombination: self.recombination })
        };
        match &self.threads {
            _ if is_small => planned(1),
            Threads::Caller => planned(1),
            Threads::CurrentPool => rayon::scope(|_| planned(rayon::current_num_threads())),
            Threads::OwnPool(threads, pool) => {
                let builder =
                    ThreadPoolBuilder::new().num_threads(*threads).stack_size(WORKER_STACK);
                match pool.get_or_init(|| builder.build().ok()) {
                    Some(pool) => pool.install(|| planned(pool.current_num_threads())),
                    None => planned(1),
                }
            }
        }
    }

    fn parse<'i, A: Actions<'i>>(
        &self,
        actions: A,
        plan: Plan,
        input: Input<'i>,
        context: &(dyn Fn() -> A::Context + Sync),
    ) -> Result<A::Output, Error> {
        let driver = Driver { actions, max_depth: self.max_depth };
        let mut statistics = Statistics::default();
        let result =
            Job { driver, input, plan, contexts: &Contexts::new(context) }.run(&mut statistics);
        if let Some(observer) = &self.on_statistics {
            observer(statistics);
        }
        result
    }
}

impl<G> Default for Parser<G> {
    fn default() -> Self {
        Self::new()
    }
}

impl<G> Clone for Parser<G> {
    fn clone(&self) -> Self {
        self.for_grammar()
    }
}

impl<G> fmt::Debug for Parser<G> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Settings { threads, chunk_size, recombination, max_depth, .. } = &self.settings;
        formatter
            .debug_struct("Parser")
            .field("threads", threads)
            .field("chunk_size", chunk_size)
            .field("recombination", recombination)
            .field("max_depth", &max_depth.0)
            .finish_non_exhaustive()
    }
}
