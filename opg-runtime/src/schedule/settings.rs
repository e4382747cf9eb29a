//! The part of a parser that does not depend on its grammar: threads, sizes and observers.

use std::sync::Arc;

use crate::engine::Actions;
use crate::error::{MaxDepth, MaxRecordSize, MaxWork};
use crate::lex::Syntax;
use crate::schedule::{Contexts, Job, Plan, ProgressObserver, Recombination, Statistics};
use crate::system::{Threads, Workers};
use crate::text::Text;

const DEFAULT_MAX_DEPTH: MaxDepth = MaxDepth(10_000);
const DEFAULT_MAX_WORK: MaxWork = MaxWork(1 << 30);
const DEFAULT_MAX_RECORD_SIZE: MaxRecordSize = MaxRecordSize(512 << 20);
/// Below this many bytes, waking other threads costs more than it saves.
const PARALLEL_FROM: usize = 128 << 10;
const WORTH_HELPERS_BETWEEN_BAD_BYTES: usize = 1 << 20;
/// A byte takes the general engine at least this many times as long.
const GENERAL_COST: usize = 8;
const CHUNKS_PER_THREAD: usize = 8;
/// If their size is given.
const CHUNKS_PER_THREAD_IN_WINDOW: usize = 16;
/// Guessing and joining a chunk take as long as a fast grammar takes for so many bytes.
const CHUNK_COST: usize = 32 << 10;
const SMALLEST_CHUNK: usize = 32 << 10;
const LARGEST_CHUNK: usize = 512 << 10;
/// In bytes.
const RECORDS_PER_CHUNK: usize = 512 << 10;
/// Records that own memory are taken to need so many bytes for each of their text.
const OWNED_PER_BYTE: usize = 3;
const LARGEST_WINDOW: usize = 64 << 20;

#[derive(Clone)]
pub(crate) struct Settings {
    pub threads: Threads,
    pub chunk_size: Option<usize>,
    pub recombination: Recombination,
    pub max_depth: MaxDepth,
    pub max_work: MaxWork,
    pub max_record_size: MaxRecordSize,
    pub may_guess: bool,
    pub on_progress: Option<Arc<ProgressObserver>>,
    pub on_statistics: Option<Arc<dyn Fn(Statistics) + Send + Sync>>,
}

impl Settings {
    pub const DEFAULT: Self = Self {
        threads: Threads::CurrentPool,
        chunk_size: None,
        recombination: Recombination::Sequential,
        max_depth: DEFAULT_MAX_DEPTH,
        max_work: DEFAULT_MAX_WORK,
        max_record_size: DEFAULT_MAX_RECORD_SIZE,
        may_guess: true,
        on_progress: None,
        on_statistics: None,
    };

    /// The workers for `length` bytes.
    pub fn workers(&self, length: usize) -> Workers<'_> {
        if length <= self.chunk_size.unwrap_or(PARALLEL_FROM) {
            return Workers::Caller;
        }
        self.threads.workers()
    }

    /// How to parse `length` bytes.
    pub fn plan(&self, syntax: impl Syntax, length: usize) -> Plan<'_> {
        let is_costly = syntax.tables().chart.is_some() && self.chunk_size.is_none();
        let workers =
            self.workers(if is_costly { length.saturating_mul(GENERAL_COST) } else { length });
        let threads = workers.count();
        let chunk_size = self.chunk_size.unwrap_or(match (threads, &self.on_progress) {
            (1, None) => usize::MAX,
            (1, Some(_)) => LARGEST_CHUNK,
            _ => chunk_size_for(length / threads),
        });
        let Self { recombination, may_guess, .. } = *self;
        let guesses_every_slot = self.chunk_size.is_some();
        let is_timed = self.on_statistics.is_some();
        Plan {
            workers,
            threads,
            chunk_size,
            recombination,
            may_guess,
            guesses_every_slot,
            leads_on_worker: false,
            is_timed,
            frees_on_caller: false,
            pause_after: usize::MAX,
        }
    }

    /// How much text to take on at once, if by default each of `threads` gets `share` bytes.
    pub fn window_size(&self, share: usize, threads: usize) -> usize {
        let share =
            self.chunk_size.map_or(share, |it| it.saturating_mul(CHUNKS_PER_THREAD_IN_WINDOW));
        share.saturating_mul(threads).min(LARGEST_WINDOW)
    }

    pub fn job<'a, 'i, A: Actions<'i>>(
        &'a self,
        actions: A,
        text: &'a Text<'i>,
        plan: Plan<'a>,
        contexts: &'a Contexts<'a, A::Context>,
    ) -> Job<'a, 'i, A> {
        Job {
            actions,
            max_depth: self.max_depth,
            text,
            plan,
            contexts,
            on_progress: self.on_progress.as_deref(),
        }
    }

    pub fn finish(&self, statistics: Statistics) {
        if let Some(observer) = &self.on_statistics {
            observer(statistics);
        }
    }
}

/// Balances the cost of each chunk against the wait for the last, if a thread's share is `length`.
fn chunk_size_for(length: usize) -> usize {
    let balanced = length.isqrt() * CHUNK_COST.isqrt();
    balanced.min(length / CHUNKS_PER_THREAD).clamp(SMALLEST_CHUNK, LARGEST_CHUNK)
}

impl Plan<'_> {
    /// For helpers that cannot see past bytes that are not UTF-8: it calls none if more come soon.
    pub(super) fn fit_to_bad_bytes(&mut self, text: &Text<'_>) {
        let reach = text.length().min(WORTH_HELPERS_BETWEEN_BAD_BYTES);
        if self.threads > 1 && !self.guesses_every_slot && text.valid_to(reach).len() < reach {
            (self.workers, self.threads) = (Workers::Caller, 1);
        }
    }

    /// Makes chunks smaller where records are dense, since helpers hold those of several. The first
    /// `parsed` bytes of the input have given records of `taken` bytes.
    pub(super) fn fit_to_records(&mut self, taken: usize, parsed: usize) {
        if self.threads > 1 && !self.guesses_every_slot {
            let taken = taken.max(if self.frees_on_caller {
                parsed.saturating_mul(OWNED_PER_BYTE)
            } else {
                1
            });
            let fitting = (RECORDS_PER_CHUNK as f64 * parsed as f64 / taken as f64) as usize;
            self.chunk_size = self.chunk_size.min(fitting.max(SMALLEST_CHUNK / 2));
        }
    }
}
