//! How the committer gets past an error.
//!
//! No chunk recovers. One that meets an error ends before it and starts again after it, and the true
//! machine reads what lies between. Until the end of the dropped text is in view nothing is changed,
//! so the outcome does not depend on where a view ends.

use std::ops::Range;

use super::in_order::{InOrder, Stop};
use crate::checkpoint::{Journal, Occasion};
use crate::engine::{Damage, Erased, Failure, OpenList, Run, Timing};
use crate::error::{Error, Fault, Problem};
use crate::lex::{Cursor, Sought, Tokenizer, seek};
use crate::recovery::{Diagnosis, Skip};

impl<'a, 'v> InOrder<'a, 'v> {
    /// Whether the machine's failure is one that a list may take.
    pub(super) fn may_recover(&self) -> bool {
        let damage = self.prefix.machine.damage;
        self.job.input.has_sink && matches!(damage, Damage::Refused | Damage::Action(_))
    }

    /// Gets past the failure at the cursor, or ends the parse with it.
    pub(super) fn recover(
        &mut self,
        failure: Failure,
        tokenizer: &mut Tokenizer<'a, Erased<'a, 'v>>,
    ) -> Result<(), Stop> {
        let origin = self.prefix.lines.origin();
        let (skip, syntax_error) = match self.diagnose(tokenizer) {
            Diagnosis::NeedsText => (None, None),
            Diagnosis::Fatal(fault) => return Err(self.give_up(failure, fault)),
            Diagnosis::Element { list, end } => {
                let span = list.element_start.unwrap_or(origin + end.offset)..origin + end.offset;
                (Some(Skip { list, span, is_matched: false, mode: end.mode }), None)
            }
            Diagnosis::Syntax { list, fault, lost } => {
                let skip = self.find_skip(list, &lost);
                let fault = skip.as_ref().map(|it| own_fault(fault, origin + lost.end, it));
                (skip, fault)
            }
        };
        let Some(skip) = skip else {
            self.prefix.pending_failure = Some(failure);
            return Err(Stop::NeedsText);
        };
        let fault = match (failure, syntax_error) {
            (Failure::Stuck, Some(fault)) => fault,
            (failure, _) => failure.confirm(self.job.settings.max_depth),
        };

        let (driver, at) = (&self.job.driver(self.whole_text()), self.prefix.cursor);
        let machine = &mut self.prefix.machine;
        match self
            .job
            .actions
            .with_context(|context| Run::new(driver, machine, context).pass_skip(&skip, at))
        {
            Ok(cursor) => self.go_on(cursor, fault, &skip),
            // The list was only about to start, and an arm before it has failed.
            Err(failure) if skip.list.element_start.is_none() && self.may_recover() => {
                self.settle(failure, self.prefix.cursor, tokenizer)
            }
            Err(failure) => {
                failure.resume_panic();
                Err(fault.into())
            }
        }
    }

    fn diagnose(&mut self, tokenizer: &mut Tokenizer<'a, Erased<'a, 'v>>) -> Diagnosis {
        let (text, prefix) = (self.text(), &mut *self.prefix);
        tokenizer.widen(text);
        let lexer = &prefix.validator.tables.lexer;
        let mode_start = || prefix.mode_trail.last_switch(lexer, text, usize::MAX);
        prefix.validator.diagnose(&prefix.machine, tokenizer.lexer(), prefix.cursor, &mode_start)
    }

    /// Ends the parse with the error that `parse` would give from here.
    fn give_up(&mut self, failure: Failure, syntax_error: Option<Fault>) -> Stop {
        match (&failure, syntax_error) {
            (Failure::Stuck, Some(fault)) => fault.into(),
            (Failure::Action { timing: Timing::Token(_), .. }, _) => {
                failure.confirm(self.job.settings.max_depth).into()
            }
            _ => {
                self.prefix.validator.follow_failed(&self.prefix.machine);
                self.find_first_error(failure)
            }
        }
    }

    /// What `list` drops if the text is wrong after `lost`. `None` if the view does not tell.
    fn find_skip(&self, list: OpenList, lost: &Range<usize>) -> Option<Skip> {
        let (text, records) = (self.text(), self.prefix.validator.record_tables());
        let bytes = &self.window.bytes()[..self.visible_end().max(text.len())];
        let is_all = self.window.ends_after(bytes.len());
        let (end, is_matched) = match seek(records, list.recovery, bytes, lost.end, is_all) {
            Sought::Match(end) => (end, true),
            Sought::Nowhere => (bytes.len(), false),
            Sought::NeedsText => return None,
        };
        // If the view is to start anew there, its line depends on what follows a CR.
        let is_line_unknown = end == bytes.len() && !is_all && bytes.ends_with(b"\r");
        let span = list.element_start.unwrap_or(text.origin + lost.start)..text.origin + end;
        let mode = records.mode_after(list.recovery, self.prefix.cursor.mode);
        (!is_line_unknown || text.len() >= end).then_some(Skip { list, span, is_matched, mode })
    }

    /// Hands on the error, and moves to `cursor` after the skipped span.
    fn go_on(&mut self, cursor: Cursor, fault: Fault, skip: &Skip) -> Result<(), Stop> {
        self.hand_on();
        let (text, prefix) = (self.whole_text(), &*self.prefix);
        let line = prefix.lines.position_at(text.text, skip.span.start).line;
        let (error, prefix) = (self.error(fault, skip), &mut *self.prefix);

        let is_valid = cursor.offset <= text.len();
        let next = if is_valid { cursor } else { Cursor { offset: 0, ..cursor } };
        prefix.mode_trail.jump(&prefix.validator.tables.lexer, text, prefix.cursor, next);
        prefix.validator.recognizer.follow(|| prefix.machine.stack());
        prefix.machine.paths.recoveries += 1;
        prefix.cursor = next;
        if is_valid {
            prefix.add_error(self.job, error, line);
            prefix.log(Occasion::Error);
            return Ok(());
        }
        // A view is one `&str`, so the next starts after the bytes that are not UTF-8.
        prefix.close_batch(self.job, self.window);
        prefix.journal.iter_mut().for_each(Journal::forget_notes);
        prefix.add_error(self.job, error, line);
        let bytes = self.window.bytes();
        prefix.move_origin(text, text.len(), text.origin + text.len(), Vec::new());
        prefix.lines.pass_raw(&bytes[text.len()..cursor.offset], bytes.get(cursor.offset).copied());
        prefix.log(Occasion::Error);
        Err(Stop::NeedsView)
    }

    fn error(&self, fault: Fault, Skip { list, span, .. }: &Skip) -> Error {
        let (text, records) = (self.whole_text(), self.prefix.validator.record_tables());
        // It must not show text that a slow reader might not have given yet.
        let is_action = matches!(*fault.problem, Problem::Action { .. });
        let end = if is_action { span.end } else { span.end.max(fault.span.end) } - text.origin;
        let is_kept = !records.recoveries.get(list.recovery).holds_records;
        let start = span.start.checked_sub(text.origin).filter(|_| is_kept);
        let bytes = start.map(|start| &self.window.bytes()[start..span.end - text.origin]);
        let fault = Fault { outermost: None, ..fault };
        fault.locate(text.up_to(end).text, &self.prefix.lines).skipping(span.clone(), bytes)
    }
}

/// The error for the text at `from`. Bad UTF-8 after the skipped span will be met again, and reported then.
fn own_fault(fault: Fault, from: usize, skip: &Skip) -> Fault {
    match *fault.problem {
        Problem::InvalidUtf8 if skip.span.end <= fault.span.start => {
            Fault::new(from..fault.span.end, Problem::RunsIntoInvalidUtf8)
        }
        _ => fault,
    }
}
