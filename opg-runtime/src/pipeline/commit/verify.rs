//! Checking a speculated chunk against the true stack, and keeping it if it is right.

use super::in_order::{InOrder, Stop};
use super::recombine::Recombination;
use crate::engine::{Fragment, LeftContext, Recognizer};
use crate::error::MaxRecordSize;
use crate::lex::{Cursor, Syntax, Tokenizer};
use crate::pipeline::parse::{Chunk, Chunker, FirstToken, Slot, Treatment};
use crate::pipeline::{Job, Slots};

/// Exact starts take more than twice the work, so they pay only on this many threads or more,
/// and after so many misses in a row.
const THREADS_FOR_EXACT_STARTS: usize = 4;
const MISSES_BEFORE_EXACT_STARTS: u32 = 5;
/// The committer then finds them for so many stretches, before workers speculate again.
const EXACT_STRETCHES: usize = 32;

impl<'v> InOrder<'_, 'v> {
    /// Commits the chunks of `slot`, and parses what they leave of it. If it stops, those that it has
    /// not come to are still in the slot. With `has_next`, the rest may wait for the next slot.
    pub fn commit_slot(&mut self, slot: &mut Slot<'v>, has_next: bool) -> Result<(), Stop> {
        let (from, mut parallel) = (self.prefix.position().offset, 0);
        let mut result = Ok(());
        // Workers now assume a list, but this slot was parsed without one. Its miss says nothing about
        // the assumption, and must not count towards exact starts.
        let is_stale = self.job.hints.assumes_at_once()
            && slot.chunks.first().is_some_and(|it| it.fragment.left == LeftContext::Unknown);
        while result.is_ok()
            && let Some(chunk) = slot.chunks.first()
        {
            result = self.come_to(chunk.entry.offset);
            if result.is_ok() {
                result = self.offer(slot.chunks.remove(0), &mut parallel);
            }
        }
        let may_wait = has_next && !self.waiting.is_empty();
        if result.is_ok() && self.prefix.position().offset < slot.end && !may_wait {
            result = self.advance(slot.end);
        }

        let length = self.prefix.position().offset.saturating_sub(from);
        match slot.treatment {
            // Such a slot is not serial, except for a token of many slots.
            Treatment::Direct if !self.job.plan.cuts() => parallel = length,
            Treatment::Direct => parallel = self.chunk_size.saturating_mul(2),
            Treatment::Speculated if matches!(result, Ok(()) | Err(Stop::NeedsText)) => {
                let is_hit = parallel > length / 4;
                if is_hit || !is_stale {
                    self.score(is_hit);
                }
            }
            _ => {}
        }
        self.prefix.statistics.serial_bytes += length.saturating_sub(parallel);
        result
    }

    fn score(&mut self, is_hit: bool) {
        let Job { hints, plan, .. } = self.job;
        if hints.score_slot(is_hit) >= MISSES_BEFORE_EXACT_STARTS
            && self.prefix.is_misread
            && plan.threads >= THREADS_FOR_EXACT_STARTS
            && !hints.finds_exact_starts()
        {
            hints.find_exact_starts(EXACT_STRETCHES);
        }
    }

    /// Parses up to `entry`, the offset at which a chunk starts. Between two waiting chunks that
    /// gives another chunk, so that one tree can join them all.
    fn come_to(&mut self, entry: usize) -> Result<(), Stop> {
        if self.prefix.position().offset < entry && !self.waiting.is_empty() {
            let (text, cursor) = (self.whole_text(), self.prefix.cursor);
            let stop = entry - text.origin;
            let slots = Slots::new(self.job.actions, text, Some(cursor), usize::MAX);
            let bridge = Chunker::new(self.job, &slots).bridge(
                cursor,
                self.prefix.validator.indentation.clone(),
                stop,
            );
            if !bridge.fragment.residue.is_empty() {
                self.accept(bridge)?;
            }
        }
        if self.prefix.position().offset < entry { self.advance(entry) } else { Ok(()) }
    }

    /// Commits `chunk` if it is right, and adds to `parallel` the bytes that this saves reading.
    fn offer(&mut self, chunk: Chunk<'v>, parallel: &mut usize) -> Result<(), Stop> {
        let (entry, left) = (chunk.entry, chunk.fragment.left);
        let starts_here = self.prefix.position() == entry
            && self.prefix.validator.indentation == chunk.indentation[0];
        let result = if starts_here { self.accept(chunk) } else { Ok(false) };
        let is_kept = !matches!(result, Ok(false));
        self.job.hints.score(left, is_kept);
        let (offset, statistics) = (self.prefix.position().offset, &mut self.prefix.statistics);
        let is_assumed = usize::from(matches!(left, LeftContext::Assumed(_)));
        if is_kept {
            *parallel += offset.saturating_sub(entry.offset);
            statistics.paths.right_assumptions += is_assumed;
        } else {
            self.prefix.is_misread = !starts_here;
            statistics.discarded_chunks += 1;
            statistics.paths.wrong_assumptions += is_assumed;
        }
        result.map(drop)
    }

    /// Moves on over `chunk`, which starts at the cursor, and says whether it could.
    fn accept(&mut self, chunk: Chunk<'v>) -> Result<bool, Stop> {
        let (Fragment { left, residue, has_failed, .. }, job) = (&chunk.fragment, self.job);
        let origin = self.prefix.lines.origin();
        // Whether a chunk that has read up to `offset` has surely not seen past the open record's limit.
        let fits = |stack: &Recognizer, offset: usize| {
            job.input.max_record_size.filter(|_| job.actions.tables().is_exact()).is_none_or(
                |limit @ MaxRecordSize(size)| {
                    let seen = offset.saturating_add(limit.chunk_reach());
                    seen <= self.prefix.visible_end
                        || stack.outermost_record().is_none_or(|it| seen <= it.saturating_add(size))
                },
            )
        };
        let true_first_token = || {
            let validator = &self.prefix.validator;
            let mut tokenizer = Tokenizer::new(job.actions, self.whole_text())
                .inside(validator.indentation.clone());
            FirstToken::find(&mut tokenizer, self.prefix.cursor, &validator.recognizer)
        };
        let starts_alike = chunk.first_token.is_none_or(|it| it == true_first_token());
        let (recognizer, limit) = (&mut self.prefix.validator.recognizer, job.settings.max_depth);
        if *has_failed
            || !starts_alike
            || !chunk.lookback.agrees_with_view_from(origin)
            || !self.marks.confirms_flag(&chunk.lookback, chunk.entry.offset)
            || !recognizer.passes_if(*left, residue, chunk.next, limit, &fits)
        {
            return Ok(false);
        }
        self.marks.adopt(&chunk.lookback, chunk.exit.offset);
        let statistics = &mut self.prefix.statistics;
        let is_token = |symbol| job.actions.tables().token_of(symbol).is_some();
        let tokens = residue.iter().filter(|it| it.continues.is_none() && is_token(it.symbol));
        statistics.serial_bytes += tokens.map(|it| it.end - it.before).sum::<usize>();
        statistics.longest_residue = statistics.longest_residue.max(residue.len());
        statistics.paths += chunk.paths;

        self.prefix.cursor = Cursor { offset: chunk.exit.offset - origin, ..chunk.exit };
        [_, self.prefix.validator.indentation] = chunk.indentation;
        self.is_over = chunk.is_last;
        self.waiting.push(chunk.fragment);
        self.observe();
        let is_due = match job.settings.recombination {
            Recombination::Sequential => true,
            // Each chunk may have a bridge before it.
            Recombination::Logarithmic => self.waiting.len() >= 2 * job.plan.gathered_chunks(),
        };
        if is_due || self.is_over {
            self.catch_up()?;
        }
        Ok(true)
    }
}
