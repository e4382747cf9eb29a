//! Parsing a batch of chunks on all workers, and keeping those that started at the right place.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use crossbeam_utils::CachePadded;

use super::{Job, Statistics, guess};
use crate::driver::Chunk;
use crate::grammar::Actions;
use crate::lexer::Cursor;

/// How far a chunk with a guessed start may look past its end to finish its last token.
const LOOKAHEAD: usize = 256;

/// The chunks of a batch as they come in.
struct Results<V> {
    chunks: Vec<Option<Chunk<V>>>,
    /// This many chunks are known to have started at the right place.
    verified: usize,
}

impl<V> Results<V> {
    /// Stores a chunk and tells whether the batch is now known to hold an error.
    fn record(&mut self, index: usize, chunk: Chunk<V>, starts: &[Cursor]) -> bool {
        self.chunks[index] = Some(chunk);
        while let Some(Some(chunk)) = self.chunks.get(self.verified) {
            if chunk.fragment.failure.is_some() {
                return true;
            }
            if starts.get(self.verified + 1) != Some(&chunk.exit) {
                break;
            }
            self.verified += 1;
        }
        false
    }
}

impl<'i, A: Actions<'i>> Job<'_, 'i, A> {
    /// One or more chunks, each starting where the one before it ends, from `entry` to about
    /// `stop` or the first failure.
    pub(super) fn parse_batch(
        &self,
        entry: Cursor,
        stop: usize,
        statistics: &mut Statistics,
    ) -> Vec<Chunk<A::Values>> {
        if self.input.text.len() - entry.offset <= self.plan.chunk_size {
            return vec![self.parse_from(entry, stop)];
        }
        let tables = self.driver.actions.tables();
        let starts = guess::starts(tables, self.input, entry, stop, self.plan);
        let mut kept: Vec<Chunk<A::Values>> = Vec::with_capacity(starts.len());
        let mut at = entry;
        for chunk in self.parse_all(&starts, stop) {
            let is_over = |kept: &[Chunk<A::Values>]| {
                kept.last().is_some_and(|last| last.is_last || last.fragment.failure.is_some())
            };
            if at.offset < chunk.entry.offset && !is_over(&kept) {
                let gap = self.parse_from(at, chunk.entry.offset);
                at = gap.exit;
                kept.push(gap);
            }
            if at == chunk.entry && !is_over(&kept) {
                at = chunk.exit;
                kept.push(chunk);
            } else {
                statistics.discarded_chunks += 1;
            }
        }
        kept
    }

    fn parse_from(&self, entry: Cursor, stop: usize) -> Chunk<A::Values> {
        self.contexts.lend(|context| self.driver.parse(self.input, entry, stop, context))
    }

    /// Parses from each start to the next. Only the first start is certain.
    fn parse_all(&self, starts: &[Cursor], stop: usize) -> impl Iterator<Item = Chunk<A::Values>> {
        let next = CachePadded::new(AtomicUsize::new(0));
        let chunks = starts.iter().map(|_| None).collect();
        let results = CachePadded::new(Mutex::new(Results { chunks, verified: 0 }));
        let work = || {
            while let index = next.fetch_add(1, Ordering::Relaxed)
                && let Some(&entry) = starts.get(index)
            {
                let stop = starts.get(index + 1).map_or(stop, |start| start.offset);
                let visible = if index == 0 { usize::MAX } else { stop.saturating_add(LOOKAHEAD) };
                let input = self.input.up_to(visible);
                let chunk =
                    self.contexts.lend(|context| self.driver.parse(input, entry, stop, context));
                let mut results = results.lock().unwrap_or_else(PoisonError::into_inner);
                if results.record(index, chunk, starts) {
                    next.store(starts.len(), Ordering::Relaxed);
                }
            }
        };
        match self.plan.threads.min(starts.len()) {
            1 => work(),
            workers => rayon::scope(|scope| {
                (1..workers).for_each(|_| scope.spawn(|_| work()));
                work();
            }),
        }
        let results = results.into_inner().into_inner().unwrap_or_else(PoisonError::into_inner);
        results.chunks.into_iter().flatten()
    }
}
