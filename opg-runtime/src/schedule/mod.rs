//! Running a parse: cut, parse the chunks, verify their starts, recombine, and check.

mod audit;
mod contexts;
mod guess;
mod recombine;
mod workers;

use std::time::{Duration, Instant};

pub use recombine::Recombination;

use crate::driver::{Chunk, Driver, Fragment};
use crate::error::{Error, Fault};
use crate::grammar::Actions;
use crate::lexer::{Cursor, Input};
use audit::Outline;
pub(crate) use contexts::Contexts;

/// Chunks are parsed and joined in batches, which bounds the memory that residues take.
const BATCH_CHUNKS_PER_THREAD: usize = 128;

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
}

/// What the workers of one parse share.
pub(crate) struct Job<'a, 'i, A: Actions<'i>> {
    pub driver: Driver<A>,
    pub input: Input<'i>,
    pub plan: Plan,
    pub contexts: &'a Contexts<'a, A::Context>,
}

/// Everything from the start of the input up to a cursor, joined.
pub(crate) struct Prefix<V> {
    fragment: Option<Fragment<V>>,
    cursor: Cursor,
    is_complete: bool,
}

impl<V> Default for Prefix<V> {
    fn default() -> Self {
        Self { fragment: None, cursor: Cursor::START, is_complete: false }
    }
}

impl<'i, A: Actions<'i>> Job<'_, 'i, A> {
    /// Parses an input that is wholly in view.
    pub fn run(&self, statistics: &mut Statistics) -> Result<A::Output, Error> {
        let mut prefix = Prefix::default();
        loop {
            self.extend(&mut prefix, statistics).map_err(|fault| fault.locate(self.input.text))?;
            if let Some(fragment) = prefix.fragment.as_mut().filter(|_| prefix.is_complete) {
                return Ok(self.driver.actions.output(&mut fragment.values));
            }
        }
    }

    /// Adds one batch of chunks to `prefix`.
    fn extend(
        &self,
        prefix: &mut Prefix<A::Values>,
        statistics: &mut Statistics,
    ) -> Result<(), Fault> {
        let Plan { threads, chunk_size, .. } = self.plan;
        let batch_size = chunk_size.saturating_mul(threads * BATCH_CHUNKS_PER_THREAD);
        let end = prefix.cursor.offset.saturating_add(batch_size);
        let stop = if end >= self.input.text.len() { usize::MAX } else { end };
        let chunks = self.parse_batch(prefix.cursor, stop, statistics);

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
            audit::audit(tables, self.input, max_depth, &stack, &outlines, joined.failure.take())?;
        }
        joined.height = 0;
        prefix.fragment = Some(joined);
        Ok(())
    }
}
