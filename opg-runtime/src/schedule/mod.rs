//! Running a parse: cut, parse the chunks, verify their starts, recombine, and check.

mod audit;
mod contexts;
mod exact;
mod guess;
mod recombine;
mod slots;
mod workers;

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

pub use recombine::Recombination;

use crate::driver::{Chunk, Driver, Fragment};
use crate::error::{Fault, Problem};
use crate::grammar::Actions;
use crate::lexer::{Cursor, Input};
pub(crate) use audit::{Auditor, Replay};
use audit::{Outline, Suspense};
pub(crate) use contexts::Contexts;
pub(crate) use slots::Slots;
use workers::{Batch, Ending};

/// Chunks are parsed and joined in batches, which bounds the memory that residues take.
const BATCH_CHUNKS_PER_THREAD: usize = 128;

/// Finding exact starts reads a whole batch before any of it is parsed, so those are shorter.
const EXACT_BATCH_CHUNKS_PER_THREAD: usize = 8;
const EXACT_BATCHES_AFTER_FAILURE: usize = 8;

/// How far a parse has come, for [`Parser::on_progress`](crate::Parser::on_progress).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// How many bytes are parsed.
    pub bytes: usize,
}

pub(crate) type ProgressObserver = dyn Fn(Progress) -> ControlFlow<()> + Send + Sync;

/// How a parse went, for [`Parser::on_statistics`](crate::Parser::on_statistics).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// How many chunks made up the result.
    pub chunks: usize,
    /// How many chunks were parsed from a wrongly guessed start and thrown away.
    pub discarded_chunks: usize,
    /// The most symbols that any chunk left to recombination.
    pub longest_residue: usize,
    /// The time spent joining chunks.
    pub recombining: Duration,
}

/// How to share out the work.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Plan {
    /// If more than one, the parse runs inside a rayon pool.
    pub threads: usize,
    pub chunk_size: usize,
    pub recombination: Recombination,
    pub may_guess: bool,
}

/// What the workers of one parse share.
pub(crate) struct Job<'a, 'i, A: Actions<'i>> {
    pub driver: Driver<A>,
    pub input: Input<'i>,
    pub plan: Plan,
    pub contexts: &'a Contexts<'a, A::Context>,
    pub on_progress: Option<&'a ProgressObserver>,
}

/// Everything from the start of the input up to a cursor, joined.
pub(crate) struct Prefix<V> {
    fragment: Option<Fragment<V>>,
    /// In the text in view.
    pub cursor: Cursor,
    is_complete: bool,
    needs_text: bool,
    suspense: Option<Suspense>,
    /// How many of the next batches find exact starts, because guesses have been failing.
    exact_batches: usize,
    pub statistics: Statistics,
}

impl<V> Prefix<V> {
    /// Whether an error is waiting for one more token. Until then no text may be dropped.
    pub fn is_in_suspense(&self) -> bool {
        self.suspense.is_some()
    }

    /// The offsets before the cursor at which a later error can still start.
    pub fn open_offsets(&self) -> impl Iterator<Item = usize> {
        self.fragment.iter().flat_map(|it| &it.residue).flat_map(|it| [it.before, it.start])
    }
}

impl<V> Default for Prefix<V> {
    fn default() -> Self {
        Self {
            fragment: None,
            cursor: Cursor::START,
            is_complete: false,
            needs_text: false,
            suspense: None,
            exact_batches: 0,
            statistics: Statistics::default(),
        }
    }
}

impl<'i, A: Actions<'i>> Job<'_, 'i, A> {
    /// Adds the text in view to `prefix`, and gives the value if the input ends with it.
    pub fn run(&self, prefix: &mut Prefix<A::Values>) -> Result<Option<A::Output>, Fault> {
        if let Some(suspense) = prefix.suspense.take() {
            prefix.suspense = Some(suspense.resume(self.input)?);
        }
        while !prefix.is_in_suspense() {
            self.extend(prefix)?;
            if let Some(fragment) = prefix.fragment.as_mut().filter(|_| prefix.is_complete) {
                return Ok(Some(self.driver.actions.output(&mut fragment.values)));
            }
            if prefix.needs_text {
                break;
            }
        }
        Ok(None)
    }

    /// Adds one batch of chunks to `prefix`.
    fn extend(&self, prefix: &mut Prefix<A::Values>) -> Result<(), Fault> {
        let is_exact = !self.plan.may_guess || prefix.exact_batches > 0;
        let per_thread =
            if is_exact { EXACT_BATCH_CHUNKS_PER_THREAD } else { BATCH_CHUNKS_PER_THREAD };
        let count = self.plan.threads * per_thread;
        let slots =
            Slots::new(self.driver.actions, self.input, prefix.cursor, self.plan.chunk_size, count);
        let slots = if is_exact && self.plan.threads > 1 { exact::fill(slots) } else { slots };
        let Batch { chunks, discarded, ending } = self.parse_batch(&slots);
        prefix.needs_text = ending == Ending::NeedsText;
        prefix.exact_batches = match ending {
            Ending::GuessesFail => EXACT_BATCHES_AFTER_FAILURE,
            _ => prefix.exact_batches.saturating_sub(1),
        };

        let statistics = &mut prefix.statistics;
        statistics.discarded_chunks += discarded;
        statistics.chunks += chunks.len();
        let outlines: Vec<Outline> = chunks.iter().map(Outline::of).collect();
        for Chunk { exit, is_last, fragment, .. } in &chunks {
            statistics.longest_residue = statistics.longest_residue.max(fragment.residue.len());
            (prefix.cursor, prefix.is_complete) = (*exit, *is_last);
        }
        let earlier = prefix.fragment.take();
        let stack = earlier.as_ref().map(|fragment| fragment.residue.clone()).unwrap_or_default();
        let fragments = earlier.into_iter().chain(chunks.into_iter().map(|chunk| chunk.fragment));

        let started = (statistics.chunks > 1).then(Instant::now);
        let mut joined = self.recombine(fragments.collect());
        statistics.recombining += started.map_or(Duration::ZERO, |started| started.elapsed());

        let max_depth = self.driver.max_depth;
        if joined.failure.is_some() || joined.height > max_depth.0 as usize {
            let tables = self.driver.actions.tables();
            let failure = joined.failure.take();
            prefix.suspense = audit::audit(
                tables,
                self.input,
                max_depth,
                &stack,
                &outlines,
                prefix.cursor,
                failure,
            )?;
        }
        if ending == Ending::Cancelled {
            let offset = self.input.origin + prefix.cursor.offset;
            return Err(Fault { span: offset..offset, problem: Problem::Cancelled });
        }
        joined.height = 0;
        prefix.fragment = Some(joined);
        Ok(())
    }
}
