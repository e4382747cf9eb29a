//! The true machine, which has read everything from the start of the input, reading text itself.
//!
//! A chunk that has failed or is not valid is simply parsed again here. So every error is found by
//! this one machine, with the true stack, in the order of the text.

use std::mem;

use super::prefix::Prefix;
use crate::checkpoint::Occasion;
use crate::engine::{
    Actions, Erased, Failure, Fragment, LeftContext, Replay, Run, TextFeed, Validator, Values,
};
use crate::error::{Fault, Located, MaxRecordSize, Problem};
use crate::lex::{Cursor, Indentation, Syntax, Tokenizer};
use crate::pipeline::Job;
use crate::pipeline::load::Snapshot;
use crate::text::{Lookback, Text};

/// The validator catches up after every stride, and finding an error means reading one again slowly.
/// A stride is this part of the text so far, within these bounds.
const STRIDES_SO_FAR: usize = 32;
const SHORTEST_STRIDE_BYTES: usize = 2 << 10;
const LONGEST_STRIDE_BYTES: usize = 64 << 10;

/// Why the true machine does not go on.
pub(super) enum Stop {
    Finished,
    NeedsText,
    /// The view must start anew, after bytes that are not UTF-8.
    NeedsView,
    Failed(Fault),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Failed(fault)
    }
}

/// Validates chunks and commits them in input order, and parses what lies between them.
pub(super) struct InOrder<'a, 'v> {
    pub job: Job<'a, 'v>,
    pub prefix: &'a mut Prefix<'v>,
    pub window: &'a Snapshot<'v>,
    pub marks: &'a Lookback<'v>,
    /// The size of the chunks that workers are parsing.
    pub chunk_size: usize,
    /// Chunks that are valid and wait to be joined as a tree, and where the machine stands.
    pub waiting: Vec<Fragment<Values<'v>>>,
    pub joined_to: (Cursor, Indentation),
    /// Whether the validator has read the end of the input.
    pub is_over: bool,
}

impl<'a, 'v> InOrder<'a, 'v> {
    pub fn new(
        job: Job<'a, 'v>,
        prefix: &'a mut Prefix<'v>,
        window: &'a Snapshot<'v>,
        marks: &'a Lookback<'v>,
        chunk_size: usize,
    ) -> Self {
        let (waiting, joined_to, is_over) = (Vec::new(), prefix.lexer_state(), false);
        Self { job, prefix, window, marks, chunk_size, waiting, joined_to, is_over }
    }

    /// All valid text of the window.
    pub fn whole_text(&self) -> Text<'a> {
        Text { lookback: Some(self.marks), ..self.window.text() }
    }

    /// How much of the window may be read without the open record passing its limit.
    pub fn visible_end(&self) -> usize {
        let visible_end = self.prefix.visible_end.saturating_sub(self.prefix.lines.origin());
        // A checkpoint may lie in a record that has passed the limit.
        visible_end.max(self.prefix.cursor.offset).min(self.window.complete_length())
    }

    /// The text up to the visible end. No view reaches further, so no way of cutting the input gets past the limit.
    pub fn text(&self) -> Text<'a> {
        Text { lookback: Some(self.marks), ..self.window.text_up_to(self.visible_end()) }
    }

    /// Moves the visible end on for the record that is open now, unless no chunk of the window comes near it.
    pub fn advance_visible_end(&mut self) {
        let limit = self.job.input.max_record_size;
        let end = self.prefix.lines.origin() + self.window.bytes().len();
        if self.prefix.visible_end < end.saturating_add(limit.map_or(0, MaxRecordSize::chunk_reach))
        {
            self.prefix.visible_end =
                limit.map_or(usize::MAX, |it| self.prefix.record_start().saturating_add(it.0));
        }
    }

    /// Whether the window has bytes that the visible end hides.
    pub fn is_at_limit(&self) -> bool {
        let seen = self.text().len().max(self.visible_end());
        self.prefix.visible_end <= self.prefix.lines.origin() + seen
            && seen < self.window.bytes().len()
    }

    /// Does `step` until it no longer runs into the visible end, or the open record has passed its limit.
    fn within_limit(&mut self, step: impl Fn(&mut Self) -> Result<(), Stop>) -> Result<(), Stop> {
        loop {
            let result = self.resume().and_then(|()| step(self));
            let visible_end = self.prefix.visible_end;
            let is_at_limit = matches!(result, Err(Stop::NeedsText)) && self.is_at_limit();
            let Some(limit) = self.job.input.max_record_size.filter(|_| is_at_limit) else {
                return result;
            };
            self.advance_visible_end();
            if self.prefix.visible_end == visible_end {
                let start = self.prefix.record_start();
                return Err(Fault::new(start..start, Problem::RecordTooLarge(limit)).into());
            }
        }
    }

    /// Parses until a token ends at or after `stop`, an offset in the whole input.
    pub fn advance(&mut self, stop: usize) -> Result<(), Stop> {
        let stop = stop.saturating_sub(self.prefix.lines.origin());
        self.within_limit(|this| this.read_to(stop))
    }

    /// Joins the waiting chunks, and settles whatever is pending.
    pub fn catch_up(&mut self) -> Result<(), Stop> {
        self.within_limit(Self::join_waiting)
    }

    /// Reads the stack of a checkpoint, or goes on with a recovery that was waiting for another view.
    fn resume(&mut self) -> Result<(), Stop> {
        if let residue @ [_, ..] = &self.prefix.restored[..] {
            // Its depth has been checked.
            let limit = self.job.settings.max_depth;
            self.prefix.validator.recognizer.passes(LeftContext::Start, residue, limit);
            self.waiting.push(Fragment::without_values(mem::take(&mut self.prefix.restored)));
            self.restore_headers()?;
            return self.join_waiting();
        }
        let pending = self.read_assumed()?.or_else(|| self.prefix.pending_failure.take());
        pending.map_or(Ok(()), |failure| self.settle_at_cursor(failure))
    }

    /// Parses the text of a checkpoint's headers, and opens them.
    fn restore_headers(&mut self) -> Result<(), Fault> {
        let (job, offset) = (self.job, self.prefix.position().offset);
        let Prefix { machine, items, validator: Validator { recognizer, indentation, .. }, .. } =
            self.prefix;
        let blocks_at = |offset: usize| indentation.inside(recognizer.blocks_at(offset));
        let restored = job.restore_headers(&items.headers, blocks_at, &mut machine.values);
        restored.map_err(|message| Located::new(offset..offset, message).into())
    }

    /// Like [`settle`](Self::settle), for a failure that no running tokenizer has met.
    pub fn settle_at_cursor(&mut self, failure: Failure) -> Result<(), Stop> {
        self.advance_visible_end();
        let (at, indentation) = self.prefix.lexer_state();
        self.settle(
            failure,
            at,
            &mut Tokenizer::new(self.job.actions, self.text()).inside(indentation),
        )
    }

    /// Deals with a failure of the machine at `at`. If the parse goes on, that is at the cursor.
    pub fn settle(
        &mut self,
        failure: Failure,
        at: Cursor,
        tokenizer: &mut Tokenizer<'a, Erased<'a, 'v>>,
    ) -> Result<(), Stop> {
        let (mut next, mut at) = (Some(failure), at);
        while let Some(failure) = next {
            // No error takes back a record that the true machine has made.
            self.hand_on();
            if !self.may_recover() {
                return Err(self.stop_at(failure));
            }
            self.prefix.move_to((at, tokenizer.lexer().indentation.clone()));
            let result = self.recover(failure, tokenizer);
            self.joined_to = self.prefix.lexer_state();
            (at, tokenizer.lexer().indentation) = self.prefix.lexer_state();
            next = result?;
        }
        Ok(())
    }

    /// Ends the parse with `failure`, or with a wrong token before it.
    pub fn stop_at(&mut self, failure: Failure) -> Stop {
        // With recovery the text before an action is never wrong, and the token after it is another matter.
        let recovers = self.job.input.has_sink && self.job.actions.tables().recovers();
        match failure {
            Failure::Action { .. } if recovers => {
                failure.confirm(self.job.settings.max_depth).into()
            }
            _ => self.find_first_error(failure),
        }
    }

    /// Moves the machine's records to the open batch, or drops them if nothing takes them.
    pub fn hand_on(&mut self) {
        let view = self.prefix.journal.is_some().then(|| self.whole_text());
        let (actions, Prefix { machine, items, .. }) = (self.job.actions, &mut *self.prefix);
        match (actions.tables().is_exact(), self.job.input.has_sink) {
            (true, true) => items.add_records(actions, &mut machine.values, view),
            (true, false) => actions.keep_records_before(0, &mut machine.values),
            (false, _) => {}
        }
    }

    /// Finds what a left-to-right parse meets first after the cursor: `failure`, or a wrong token.
    pub fn find_first_error(&mut self, failure: Failure) -> Stop {
        let timing = if let Failure::Action { timing, .. } = failure { Some(timing) } else { None };
        let (text, lexer) = (self.text(), &self.job.actions.tables().lexer);
        let Prefix { validator, cursor, mode_trail, pending_failure, .. } = self.prefix;
        let mode_start = || mode_trail.last_switch(lexer, text, usize::MAX);
        match validator.replay(text, *cursor, None, timing, &mode_start) {
            Err(fault) => fault.into(),
            Ok(Replay::Done) => failure.confirm(validator.max_depth).into(),
            Ok(Replay::NeedsText(at)) => {
                (*cursor, *pending_failure) = (at, Some(failure));
                Stop::NeedsText
            }
        }
    }

    /// Tells the workers what the true stack looks like now.
    pub fn observe(&mut self) {
        // A chunk that waits may yet fail, and the parse go on from inside it.
        self.prefix.mode_trail.pass(&self.job.actions.tables().lexer, self.joined_to.0);
        if self.job.plan.cuts() {
            let offset = self.prefix.position().offset;
            self.job.hints.note_flag(self.marks.is_flag_set_before(offset));
            self.job.hints.observe(&self.prefix.validator, offset, self.chunk_size);
        }
    }

    /// Parses until a token ends at or after `stop`, an offset in the text in view.
    pub fn read_to(&mut self, stop: usize) -> Result<(), Stop> {
        self.join_waiting()?;
        self.advance_visible_end();
        let (job @ Job { actions, .. }, text) = (self.job, self.text());
        let (at, indentation) = self.prefix.lexer_state();
        let mut feed = TextFeed::new(&job.driver(text), at).inside(indentation);
        while !feed.has_reached(stop) {
            // Recovery may have moved the visible end on.
            let (driver, offset) = (&job.driver(self.text()), feed.cursor.offset);
            let stride = (text.origin + offset) / STRIDES_SO_FAR;
            let stride_end =
                stop.min(offset + stride.clamp(SHORTEST_STRIDE_BYTES, LONGEST_STRIDE_BYTES));
            let machine = &mut self.prefix.machine;
            if job.input.has_sink {
                actions.pack_records(&mut machine.values);
            }
            let result = actions.with_context(|context| {
                Run::new(driver, machine, context).read_text(&mut feed, stride_end, usize::MAX)
            });
            if let Err(failure) = result {
                self.settle(failure, feed.cursor, &mut feed.tokenizer)?;
                feed.cursor = self.prefix.cursor;
                continue;
            }
            self.joined_to = (feed.cursor, feed.tokenizer.lexer().indentation.clone());
            self.prefix.move_to(self.joined_to.clone());
            self.hand_on();
            if feed.is_over {
                return Err(Stop::Finished);
            }
            self.prefix.validator.recognizer.follow(|| self.prefix.machine.stack());
            self.observe();
            self.prefix.log(Occasion::Progress);
        }
        if feed.needs_text { Err(Stop::NeedsText) } else { Ok(()) }
    }
}
