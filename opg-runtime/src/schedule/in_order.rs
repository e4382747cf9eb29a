//! The in-order stage of a parse: the machine that has read everything from the start of the input.
//!
//! It reads text itself, or the residues of chunks that the auditor has passed. A chunk that failed
//! or does not pass is simply parsed again here, so every error is found by this one machine, with
//! the true stack, in the order of the text. Only from here does a record reach the caller.

use std::mem;
use std::time::Instant;

use super::Job;
use super::assume::Hints;
use super::chunks::Chunk;
use super::journal::Occasion;
use super::prefix::Prefix;
use super::recombine::Recombination;
use super::relay::{Stage, Tally, Waste};
use super::views::Views;
use crate::engine::{
    Actions, Failure, Fragment, LeftContext, Outlet, Replay, Run, TextFeed, Timing,
};
use crate::error::{Fault, Problem};
use crate::lex::{Cursor, Tokenizer};
use crate::schedule::Progress;

/// The auditor catches up after every stride, and finding an error means reading one again slowly.
/// A stride is this part of the text so far, within these bounds.
const STRIDES_SO_FAR: usize = 32;
const SHORTEST_STRIDE: usize = 2 << 10;
const LONGEST_STRIDE: usize = 64 << 10;
/// Records that own memory are freed while that is in the nearest cache.
const LONGEST_STRIDE_TO_FREE: usize = 8 << 10;
/// Logarithmic recombination joins so many chunks for each thread as one tree.
const CHUNKS_PER_TREE: usize = 4;
/// Exact starts take more than twice the work, so they pay only on this many threads or more,
/// and after so many misses in a row.
const THREADS_FOR_EXACT_STARTS: usize = 4;
const MISSES_BEFORE_EXACT_STARTS: u32 = 5;

/// Why the stage does not go on.
pub(super) enum Stop {
    Finished,
    NeedsText,
    /// The outlet has enough for now.
    Paused,
    /// The view must start anew, after bytes that are not UTF-8.
    NeedsView,
    /// The lexer's guesses keep failing.
    NeedsExactStarts,
    Failed(Fault),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Failed(fault)
    }
}

/// `result`, unless that would let the stage go on although the outlet has asked for a pause.
fn with_pause(result: Result<(), Stop>, handed_on: Result<(), Stop>) -> Result<(), Stop> {
    match result {
        Ok(()) | Err(Stop::NeedsView) => handed_on.and(result),
        Err(_) => result,
    }
}

/// A prefix at work on the text in view.
pub(super) struct InOrder<'a, 'i, A: Actions<'i>> {
    /// With the text of the current view.
    pub job: Job<'a, 'i, A>,
    views: &'a Views<'a, 'i>,
    /// Where that starts in the first, in whose offsets a relay speaks.
    view_start: usize,
    pub prefix: &'a mut Prefix<A::Values>,
    hints: &'a Hints,
    /// Without one, records are dropped and the first error ends the parse.
    pub outlet: Option<&'a mut dyn Outlet<A::Values>>,
    /// Chunks that have passed and wait to be joined as a tree, and where the machine stands.
    waiting: Vec<Fragment<A::Values>>,
    joined_to: Cursor,
    /// Whether the auditor has read the end of the input.
    is_over: bool,
    /// Whether the latest chunk to be thrown away did not start at a token's end.
    is_misread: bool,
    pub has_exact_starts: bool,
}

impl<'a, 'i, A: Actions<'i>> InOrder<'a, 'i, A> {
    pub fn new(
        job: Job<'a, 'i, A>,
        views: &'a Views<'a, 'i>,
        prefix: &'a mut Prefix<A::Values>,
        hints: &'a Hints,
        outlet: Option<&'a mut dyn Outlet<A::Values>>,
    ) -> Self {
        let (waiting, joined_to) = (Vec::new(), prefix.cursor);
        Self {
            job,
            views,
            view_start: 0,
            prefix,
            hints,
            outlet,
            waiting,
            joined_to,
            is_over: false,
            is_misread: false,
            has_exact_starts: false,
        }
    }

    /// Reads the stack of a checkpoint, or decides on an error that was waiting for this view.
    pub fn resume(&mut self) -> Result<(), Stop> {
        if let residue @ [_, ..] = &self.prefix.restored[..] {
            // Its depth has been checked.
            self.prefix.auditor.recognizer.passes(
                LeftContext::Start,
                residue,
                None,
                self.job.max_depth,
            );
            self.waiting.push(Fragment::without_values(mem::take(&mut self.prefix.restored)));
            return self.join_waiting();
        }
        let Some(failure) = self.prefix.suspense.take() else { return Ok(()) };
        let mut tokenizer = Tokenizer::new(self.job.actions, self.job.text.at_least(0));
        self.settle(failure, self.prefix.cursor, &mut tokenizer)
    }

    /// Deals with a failure of the machine at `at`. If the parse goes on, that is at the cursor.
    pub fn settle(
        &mut self,
        failure: Failure,
        at: Cursor,
        tokenizer: &mut Tokenizer<'i, A>,
    ) -> Result<(), Stop> {
        // No error takes back a record that the true machine has made.
        let handed_on = self.hand_on();
        if !self.may_mend() {
            return Err(self.stop_at(failure));
        }
        self.prefix.cursor = at;
        let mended = self.mend(failure, tokenizer);
        self.joined_to = self.prefix.cursor;
        with_pause(mended, handed_on)
    }

    /// Ends the parse with `failure`, or with a wrong token before it.
    fn stop_at(&mut self, failure: Failure) -> Stop {
        // With recovery the text before an action is never wrong, and the token after it is another matter.
        let recovers = self.outlet.is_some() && self.job.actions.tables().recovers();
        match failure {
            Failure::Action { .. } if recovers => failure.confirm(self.job.max_depth).into(),
            _ => self.audit(failure),
        }
    }

    /// Gives the machine's records to the outlet.
    pub fn hand_on(&mut self) -> Result<(), Stop> {
        let (actions, values) = (self.job.actions, &mut self.prefix.machine.values);
        if actions.tables().is_exact() {
            let flow = self.outlet.as_mut().map(|it| it.records(values));
            actions.keep_records_before(0, values);
            if flow.is_some_and(|it| it.is_break()) {
                return Err(Stop::Paused);
            }
        }
        Ok(())
    }

    pub fn log(&mut self, occasion: Occasion) {
        self.prefix.log(occasion, self.outlet.as_ref().map_or(0, |it| it.count()));
    }

    /// Finds what a left-to-right parse meets first after the cursor: `failure`, or a wrong token.
    pub fn audit(&mut self, failure: Failure) -> Stop {
        let timing = if let Failure::Action { timing, .. } = failure { Some(timing) } else { None };
        loop {
            let input = self.prefix.view(self.job.text);
            let Prefix { auditor, cursor, mode_trail, .. } = self.prefix;
            let mode_start =
                || mode_trail.last_switch(&self.job.actions.tables().lexer, input, usize::MAX);
            match auditor.replay(input, *cursor, None, timing, &mode_start) {
                Err(fault) => return fault.into(),
                Ok(Replay::Done) => return failure.confirm(auditor.max_depth).into(),
                Ok(Replay::NeedsText(at)) => *cursor = at,
            }
            if !self.prefix.widen(self.job.text, input) {
                self.prefix.suspense = Some(failure);
                return Stop::NeedsText;
            }
        }
    }

    fn throw_away(&mut self, fragment: Fragment<A::Values>) {
        if self.job.plan.leads_on_worker {
            self.prefix.debris.push(fragment);
        }
    }

    fn observe(&mut self) {
        // A chunk that waits may yet fail, and the parse go on from inside it.
        self.prefix.mode_trail.pass(&self.job.actions.tables().lexer, self.joined_to);
        let offset = self.job.text.origin + self.prefix.cursor.offset;
        if self.job.plan.guesses() {
            self.hints.observe(&self.prefix.auditor.recognizer, offset, self.job.plan.chunk_size);
        }
    }

    /// Whether it has left the view that it began in.
    pub fn has_turned(&self) -> bool {
        self.view_start > 0
    }

    /// Goes on in the view that helpers have, if they have guessed its start.
    fn turn(&mut self) -> Result<(), Stop> {
        let start = self.view_start + self.prefix.landmarks.origin() - self.job.text.origin;
        let view = self.views.up_to(start).find(|it| it.entry.offset == start);
        (self.job.text, self.view_start) = (&view.ok_or(Stop::NeedsView)?.text, start);
        self.prefix.tally.statistics.paths.shared_views += 1;
        Ok(())
    }

    fn read_to(&mut self, stop: usize) -> Result<(), Stop> {
        self.join_waiting()?;
        let job @ Job { text, contexts, .. } = self.job;
        let mut feed = TextFeed::new(&job.driver_so_far(), self.prefix.cursor);
        let longest =
            if job.plan.frees_on_caller { LONGEST_STRIDE_TO_FREE } else { LONGEST_STRIDE };
        while !feed.has_reached(stop) {
            let offset = feed.cursor.offset;
            let stride = (text.origin + offset) / STRIDES_SO_FAR;
            let stride_end = stop.min(offset + stride.clamp(SHORTEST_STRIDE, longest));
            let driver = &job.driver(self.prefix.view(text));
            let machine = &mut self.prefix.machine;
            if self.outlet.as_ref().is_some_and(|it| it.bytes_taken().is_some()) {
                job.actions.pack_records(&mut machine.values);
            }
            let result = contexts.lend(|context| {
                Run::new(driver, machine, context).read_text(&mut feed, stride_end, usize::MAX)
            });
            feed.needs_text = feed.needs_text && !self.prefix.widen(text, driver.input);
            if let Err(failure) = result {
                self.settle(failure, feed.cursor, &mut feed.tokenizer)?;
                feed.cursor = self.prefix.cursor;
                continue;
            }
            (self.prefix.cursor, self.joined_to) = (feed.cursor, feed.cursor);
            let handed_on = self.hand_on();
            if feed.is_over {
                return Err(Stop::Finished);
            }
            self.prefix.auditor.recognizer.follow(|| self.prefix.machine.stack());
            self.observe();
            self.log(Occasion::Progress);
            handed_on?;
        }
        if feed.needs_text { Err(Stop::NeedsText) } else { Ok(()) }
    }

    /// Brings the machine up to the cursor.
    pub fn join_waiting(&mut self) -> Result<(), Stop> {
        if self.waiting.is_empty() {
            return Ok(());
        }
        let (job, statistics) = (self.job, &mut self.prefix.tally.statistics);
        let started = job.plan.is_timed.then(Instant::now);
        statistics.paths.pairs_joined += self.waiting.len() - 1;
        let mut joined = job.recombine(mem::take(&mut self.waiting));
        if joined.has_failed {
            self.throw_away(joined);
            // An action failed out of order. The text is still in view, so it is read again.
            let stop =
                if mem::take(&mut self.is_over) { usize::MAX } else { self.prefix.cursor.offset };
            self.prefix.cursor = self.joined_to;
            self.prefix.auditor.recognizer.follow(|| self.prefix.machine.stack());
            return self.read_to(stop);
        }
        let machine = &mut self.prefix.machine;
        let result = job
            .contexts
            .lend(|it| Run::new(&job.driver_so_far(), machine, it).read_fragment(&mut joined));
        statistics.recombining += started.map(|it| it.elapsed()).unwrap_or_default();
        let entry = mem::replace(&mut self.joined_to, self.prefix.cursor);
        self.throw_away(joined);
        let (verified, handed_on) = (job.text.origin + self.prefix.cursor.offset, self.hand_on());
        match result {
            Ok(()) if self.is_over => Err(Stop::Finished),
            Ok(()) => {
                self.log(Occasion::Progress);
                handed_on
            }
            // A residue does not say how the lexer stood there, so its text is lexed once more.
            Err(failure) if self.may_mend() => {
                let mut tokenizer = Tokenizer::new(job.actions, self.prefix.view(job.text));
                let at =
                    tokenizer.advance(entry, self.prefix.machine.offset()).unwrap_or_else(|it| it);
                self.is_over = false;
                with_pause(self.settle(failure, at, &mut tokenizer), handed_on)
            }
            // Only an arm that ends at the cursor can lack a valid token after it.
            Err(failure @ Failure::Action { timing: Timing::Arm(end), .. })
                if end == verified && !self.is_over =>
            {
                Err(self.stop_at(failure))
            }
            Err(failure) => Err(failure.confirm(job.max_depth).into()),
        }
    }
}

impl<'i, A: Actions<'i>> Stage for InOrder<'_, 'i, A> {
    type Work = Chunk<A::Values>;
    type Stop = Stop;

    fn cursor(&self) -> Cursor {
        Cursor { offset: self.view_start + self.prefix.cursor.offset, ..self.prefix.cursor }
    }

    fn advance(&mut self, stop: usize) -> Result<(), Stop> {
        loop {
            match self.read_to(stop.saturating_sub(self.view_start)) {
                Err(Stop::NeedsView) => self.turn()?,
                result => return result,
            }
        }
    }

    fn accept(&mut self, chunk: Self::Work) -> Result<Option<Self::Work>, Stop> {
        let (Fragment { left, residue, has_failed, .. }, job) = (&chunk.fragment, self.job);
        if *has_failed
            || !self.prefix.auditor.recognizer.passes(*left, residue, chunk.next, job.max_depth)
        {
            return Ok(Some(chunk));
        }
        self.hints.score(*left, true);
        // A head start has checked its text as part of another view.
        job.text.valid_to(chunk.exit.offset);
        let statistics = &mut self.prefix.tally.statistics;
        let is_token = |symbol| job.actions.tables().token_of(symbol).is_some();
        let tokens = residue.iter().filter(|it| it.continues.is_none() && is_token(it.symbol));
        statistics.serial_bytes += tokens.map(|it| it.end - it.before).sum::<usize>();
        statistics.longest_residue = statistics.longest_residue.max(residue.len());
        statistics.paths += chunk.paths;
        statistics.paths.right_assumptions += usize::from(matches!(left, LeftContext::Assumed(_)));

        (self.prefix.cursor, self.is_over) = (chunk.exit, chunk.is_last);
        self.waiting.push(chunk.fragment);
        self.observe();
        let is_due = match job.plan.recombination {
            Recombination::Sequential => true,
            Recombination::Logarithmic => self.waiting.len() >= job.plan.threads * CHUNKS_PER_TREE,
        };
        if is_due || self.is_over {
            self.join_waiting()?;
        }
        Ok(None)
    }

    fn discard(&mut self, chunk: Self::Work, why: Waste) {
        let left = chunk.fragment.left;
        self.throw_away(chunk.fragment);
        if why == Waste::Unseen {
            return;
        }
        self.is_misread = why == Waste::Misread;
        self.hints.score(left, false);
        let paths = &mut self.prefix.tally.statistics.paths;
        paths.wrong_assumptions += usize::from(matches!(left, LeftContext::Assumed(_)));
    }

    fn pass(&mut self, result: Result<(), Stop>) -> Result<(), Stop> {
        let origin = match result {
            Err(Stop::Paused) => return result,
            Err(Stop::NeedsView) => self.prefix.landmarks.origin(),
            _ => self.job.text.origin,
        };
        let (job, bytes) = (self.job, origin + self.prefix.cursor.offset);
        let is_cancelled =
            job.on_progress.is_some_and(|observer| observer(Progress { bytes }).is_break());
        if is_cancelled && !matches!(result, Err(Stop::Failed(_))) {
            // An error in what is already parsed comes first.
            if let Err(Stop::Failed(fault)) = self.join_waiting() {
                return Err(fault.into());
            }
            return Err(Fault::new(bytes..bytes, Problem::Cancelled).into());
        }
        let could_be_exact = !self.has_exact_starts && job.plan.threads >= THREADS_FOR_EXACT_STARTS;
        let misses = &mut self.prefix.tally.misses;
        if result.is_ok()
            && could_be_exact
            && self.is_misread
            && *misses >= MISSES_BEFORE_EXACT_STARTS
        {
            *misses = 0;
            return Err(Stop::NeedsExactStarts);
        }
        result
    }

    fn tally(&mut self) -> &mut Tally {
        &mut self.prefix.tally
    }
}
