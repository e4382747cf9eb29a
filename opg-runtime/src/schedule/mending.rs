//! The in-order stage getting past an error.
//!
//! No chunk recovers. One that meets an error ends before it and starts again after it, and the true
//! machine reads what lies between. Until the end of the dropped text is in view nothing is changed,
//! so the outcome does not depend on where a view ends.

use std::ops::{ControlFlow, Range};

use super::in_order::{InOrder, Stop};
use super::journal::Occasion;
use super::views::Precedent;
use crate::engine::{Actions, Damage, Diagnosis, Failure, Gap, OpenList, Run, Timing};
use crate::error::{Error, Fault, Problem};
use crate::lex::{Cursor, Sought, Tokenizer, seek};

impl<'i, A: Actions<'i>> InOrder<'_, 'i, A> {
    /// Whether the machine's failure is one that a list may take.
    pub(super) fn may_mend(&self) -> bool {
        let damage = self.prefix.machine.damage;
        self.outlet.is_some() && matches!(damage, Damage::Refused | Damage::Action(_))
    }

    /// Gets past the failure at the cursor, or ends the parse with it.
    pub(super) fn mend(
        &mut self,
        failure: Failure,
        tokenizer: &mut Tokenizer<'i, A>,
    ) -> Result<(), Stop> {
        let origin = self.job.text.origin;
        let (gap, syntax_error) = match self.diagnose(tokenizer) {
            Diagnosis::NeedsText => (None, None),
            Diagnosis::Fatal(fault) => return Err(self.give_up(failure, fault)),
            Diagnosis::Element { list, end } => {
                let span = list.element_start.unwrap_or(origin + end.offset)..origin + end.offset;
                (Some(Gap { list, span, is_matched: false, mode: end.mode }), None)
            }
            Diagnosis::Syntax { list, fault, lost } => {
                let gap = self.find_gap(list, &lost);
                let fault = gap.as_ref().map(|it| own_fault(fault, origin + lost.end, it));
                (gap, fault)
            }
        };
        let Some(gap) = gap else {
            self.prefix.suspense = Some(failure);
            return Err(Stop::NeedsText);
        };
        let fault = match (failure, syntax_error) {
            (Failure::Stuck, Some(fault)) => fault,
            (failure, _) => failure.confirm(self.job.max_depth),
        };

        let (job, machine) = (self.job, &mut self.prefix.machine);
        let (driver, at) = (&job.driver_so_far(), self.prefix.cursor);
        match job.contexts.lend(|context| Run::new(driver, machine, context).pass_gap(&gap, at)) {
            Ok(cursor) => self.go_on(cursor, fault, &gap),
            // The list was only about to start, and an arm before it has failed.
            Err(failure) if gap.list.element_start.is_none() && self.may_mend() => {
                self.settle(failure, self.prefix.cursor, tokenizer)
            }
            Err(failure) => {
                failure.resume_panic();
                Err(fault.into())
            }
        }
    }

    fn diagnose(&mut self, tokenizer: &mut Tokenizer<'i, A>) -> Diagnosis {
        let (text, prefix) = (self.job.text, &mut *self.prefix);
        loop {
            let input = prefix.view(text);
            tokenizer.widen(input);
            let lexer = &prefix.auditor.tables.lexer;
            let mode_start = || prefix.mode_trail.last_switch(lexer, input, usize::MAX);
            match prefix.auditor.diagnose(
                &prefix.machine,
                tokenizer.lexer(),
                prefix.cursor,
                &mode_start,
            ) {
                Diagnosis::NeedsText if prefix.widen(text, input) => {}
                diagnosis => return diagnosis,
            }
        }
    }

    /// Ends the parse with the error that `parse` would give from here.
    fn give_up(&mut self, failure: Failure, syntax_error: Option<Fault>) -> Stop {
        match (&failure, syntax_error) {
            (Failure::Stuck, Some(fault)) => fault.into(),
            (Failure::Action { timing: Timing::Token(_), .. }, _) => {
                failure.confirm(self.job.max_depth).into()
            }
            _ => {
                self.prefix.auditor.follow_failed(&self.prefix.machine);
                self.audit(failure)
            }
        }
    }

    /// What `list` drops if the text is wrong after `lost`. `None` if the view does not tell.
    fn find_gap(&self, list: OpenList, lost: &Range<usize>) -> Option<Gap> {
        let (text, records) = (self.job.text, self.prefix.auditor.record_tables());
        let (bytes, is_all) = text.raw();
        let (end, is_matched) = match seek(records, list.recovery, bytes, lost.end, is_all) {
            Sought::Match(end) => (end, true),
            Sought::Nowhere => (bytes.len(), false),
            Sought::NeedsText => return None,
        };
        // If the view is to start anew there, its line depends on what follows a CR.
        let is_line_unknown = end == bytes.len() && !is_all && bytes.ends_with(b"\r");
        let span = list.element_start.unwrap_or(text.origin + lost.start)..text.origin + end;
        let mode = records.mode_after(list.recovery, self.prefix.cursor.mode);
        (!is_line_unknown || text.valid_to(end).len() >= end).then_some(Gap {
            list,
            span,
            is_matched,
            mode,
        })
    }

    /// Hands on the error, and moves to `cursor` after the gap.
    fn go_on(&mut self, cursor: Cursor, fault: Fault, gap: &Gap) -> Result<(), Stop> {
        let (text, handed_on) = (self.job.text, self.hand_on());
        let error = self.error(fault, gap);
        let flow = self.outlet.as_mut().map(|it| it.error(error));

        let (prefix, input) = (&mut *self.prefix, text.at_least(cursor.offset));
        let is_valid = cursor.offset <= input.text.len();
        let next = if is_valid { cursor } else { Cursor { offset: 0, ..cursor } };
        prefix.mode_trail.jump(&prefix.auditor.tables.lexer, input, prefix.cursor, next);
        prefix.auditor.recognizer.follow(|| prefix.machine.stack());
        prefix.machine.paths.recoveries += 1;
        (prefix.cursor, prefix.follows_bad_bytes) = (next, !is_valid);
        if !is_valid {
            let recovery = gap.list.recovery;
            let is_steady = prefix.precedent.is_none_or(|it| it.recovery == recovery);
            prefix.precedent = Some(Precedent { recovery, is_steady });
            // A view is one `&str`, so the next starts after the bytes that are not UTF-8.
            let (valid, bytes) = (input.text.len(), text.raw().0);
            prefix.pass(input, valid, text.origin + valid, Vec::new(), self.job.plan.workers);
            prefix
                .landmarks
                .pass_raw(&bytes[valid..cursor.offset], bytes.get(cursor.offset).copied());
        }
        self.log(if is_valid { Occasion::Error } else { Occasion::ErrorBeforeNewView });
        handed_on?;
        match flow {
            Some(ControlFlow::Break(())) => Err(Stop::Paused),
            _ if !is_valid => Err(Stop::NeedsView),
            _ => Ok(()),
        }
    }

    fn error(&self, fault: Fault, Gap { list, span, .. }: &Gap) -> Error {
        let (text, records) = (self.job.text, self.prefix.auditor.record_tables());
        // It must not show text that a slow reader might not have given yet.
        let is_action = matches!(*fault.problem, Problem::Action { .. });
        let end = if is_action { span.end } else { span.end.max(fault.span.end) } - text.origin;
        let valid = text.valid_to(end);
        let shown = valid.get(0..valid.boundary_from(end)).unwrap_or(valid);
        let is_kept = !records.recoveries.get(list.recovery).holds_records;
        let start = span.start.checked_sub(text.origin).filter(|_| is_kept);
        let bytes = start.map(|start| &text.raw().0[start..span.end - text.origin]);
        self.prefix.landmarks.learn(text, fault.span.start.saturating_sub(text.origin));
        let fault = Fault { outermost: None, ..fault };
        fault.locate(shown, &self.prefix.landmarks).skipping(span.clone(), bytes)
    }
}

/// The error for the text at `from`. Bad UTF-8 after the gap will be met again, and reported then.
fn own_fault(fault: Fault, from: usize, gap: &Gap) -> Fault {
    match *fault.problem {
        Problem::InvalidUtf8 if gap.span.end <= fault.span.start => {
            Fault::new(from..fault.span.end, Problem::RunsIntoInvalidUtf8)
        }
        _ => fault,
    }
}
