//! How the committer gets past an error.
//!
//! No chunk recovers. One that meets an error ends before it and starts again after it, and the true
//! machine reads what lies between. Until the end of the dropped text is in view nothing is changed,
//! so the outcome does not depend on where a view ends.

use std::mem;

use opg_tables::Token;

use super::in_order::{InOrder, Stop};
use crate::checkpoint::{Journal, Occasion};
use crate::engine::{Damage, Erased, Failure, Run, Timing};
use crate::error::{Error, Fault, Problem};
use crate::lex::{Cursor, ModeTrail, Syntax, Tokenizer};
use crate::recovery::{Diagnosis, Lookahead, NeedsText, RawView, Skip, SyntaxError};

impl<'a, 'v> InOrder<'a, 'v> {
    /// Whether the machine's failure is one that a list may take.
    pub(super) fn may_recover(&self) -> bool {
        let damage = self.prefix.machine.damage;
        self.job.input.has_sink && matches!(damage, Damage::Refused | Damage::Action(_))
    }

    /// Gets past the failure at the cursor, or ends the parse with it. Gives any failure that this leads to.
    pub(super) fn recover(
        &mut self,
        failure: Failure,
        tokenizer: &mut Tokenizer<'a, Erased<'a, 'v>>,
    ) -> Result<Option<Failure>, Stop> {
        let origin = self.prefix.lines.origin();
        self.advance_visible_end();
        let chosen = match self.diagnose(tokenizer) {
            Diagnosis::NeedsText => Err(NeedsText),
            Diagnosis::Fatal(fault) => return Err(self.give_up(failure, fault)),
            Diagnosis::Element { list, end, indentation } => {
                let span = list.element_start.unwrap_or(origin + end.offset)..origin + end.offset;
                Ok((Skip { line: end.line, indentation, ..Skip::new(list, span, end.mode) }, None))
            }
            Diagnosis::Syntax(error) => match self.choose_skip(&error, tokenizer) {
                Ok(Some(skip)) => {
                    let fault = own_fault(error.fault, origin + error.lost.end, &skip);
                    Ok((skip, Some(fault)))
                }
                Ok(None) => return Err(self.give_up(failure, Some(error.fault))),
                Err(NeedsText) => Err(NeedsText),
            },
        };
        let Ok((skip, syntax_error)) = chosen else {
            self.prefix.pending_failure = Some(failure);
            return Err(Stop::NeedsText);
        };
        let fault = match (failure, syntax_error) {
            (Failure::Stuck, Some(fault)) => fault,
            (failure, _) => failure.confirm(self.job.settings.max_depth),
        };

        if skip.is_indivisible || self.loses_anchor(&skip) {
            let text = self.whole_text();
            self.prefix.fix_checkpoint(self.job, self.window, text);
        }
        let (driver, at) = (&self.job.driver(self.whole_text()), self.prefix.cursor);
        let machine = &mut self.prefix.machine;
        match self
            .job
            .actions
            .with_context(|context| Run::new(driver, machine, context).drop_text(&skip, at))
        {
            Ok(cursor) => {
                self.go_on(cursor, fault, skip)?;
                self.read_assumed()
            }
            // Nothing was dropped, and an arm has failed that ends before the error.
            Err(failure) if skip.list.element_start.is_none() && self.may_recover() => {
                Ok(Some(failure))
            }
            Err(failure) => {
                failure.resume_panic();
                Err(fault.into())
            }
        }
    }

    /// Whether `skip` drops bad UTF-8 inside a larger element. A checkpoint lies before that element,
    /// and the view is about to start anew after it.
    fn loses_anchor(&self, skip: &Skip) -> bool {
        let (text, prefix) = (self.whole_text(), &*self.prefix);
        skip.span.end > text.origin + text.len()
            && prefix.machine.damage == Damage::Refused
            && prefix.validator.recognizer.outermost_record().is_some_and(|it| it < skip.span.start)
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
            // An arm that matches an empty input runs after the end has been read, and no token follows that.
            (Failure::Action { .. }, _) if self.prefix.cursor.previous == Token::END => {
                failure.confirm(self.job.settings.max_depth).into()
            }
            _ => {
                self.prefix.validator.follow_failed(&self.prefix.machine);
                // With more text, the search for the error starts again from the machine's stack, and so from this place.
                let state = self.prefix.lexer_state();
                let stop = self.find_first_error(failure);
                self.prefix.move_to(state);
                stop
            }
        }
    }

    /// What to drop for `error`. `None` if the parse cannot go on.
    fn choose_skip(
        &mut self,
        error: &SyntaxError,
        tokenizer: &mut Tokenizer<'a, Erased<'a, 'v>>,
    ) -> Result<Option<Skip>, NeedsText> {
        let (text, window) = (self.text(), self.window);
        let bytes = &window.bytes()[..self.visible_end().max(text.len())];
        let (origin, is_all) = (text.origin, window.ends_after(bytes.len()));
        let is_at_limit = self.is_at_limit();
        let (stack, cache) =
            (&self.prefix.validator.recognizer, &mut self.prefix.tokens_after_error);
        let view = RawView { bytes, origin, is_all, is_at_limit };
        let skip =
            error.choose_skip(stack, Lookahead::new(stack.tables, cache, tokenizer, view))?;
        // If the view is to start anew at the end of the bytes, its line depends on what follows a CR.
        let is_line_unknown = |it: &Skip| {
            it.span.end == origin + bytes.len()
                && text.len() < bytes.len()
                && !is_all
                && bytes.ends_with(b"\r")
        };
        if skip.as_ref().is_some_and(is_line_unknown) { Err(NeedsText) } else { Ok(skip) }
    }

    /// Hands on the error, and moves to `cursor` after the skipped span.
    fn go_on(&mut self, cursor: Cursor, fault: Fault, skip: Skip) -> Result<(), Stop> {
        self.hand_on();
        let (text, prefix) = (self.whole_text(), &*self.prefix);
        let line = prefix.lines.position_at(text.text, skip.span.start).line;
        let (error, prefix) = (self.error(fault, &skip), &mut *self.prefix);
        let tables = self.job.actions.tables();
        let occasion = match skip.is_indivisible {
            true => Occasion::Repair { is_finished: skip.assumed.is_empty() },
            false => Occasion::Error,
        };

        let is_valid = cursor.offset <= text.len();
        let next = if is_valid { cursor } else { Cursor { offset: 0, ..cursor } };
        match next.mode == prefix.cursor.mode {
            true => prefix.mode_trail.jump(&tables.lexer, text, prefix.cursor, next),
            false => prefix.mode_trail = ModeTrail::after(skip.span, next),
        }
        prefix.validator.recognizer.follow(|| prefix.machine.stack());
        prefix.machine.paths.recoveries += 1;
        prefix.move_to((next, skip.indentation));
        prefix.assumed = skip.assumed;
        if is_valid {
            prefix.add_error(self.job, error, line);
            prefix.log(occasion);
            return Ok(());
        }
        // A view is one `&str`, so the next starts after the bytes that are not UTF-8.
        prefix.close_batch(self.job, self.window);
        prefix.journal.iter_mut().for_each(Journal::forget_notes);
        prefix.add_error(self.job, error, line);
        let bytes = self.window.bytes();
        prefix.move_origin(text, text.len(), text.origin + text.len(), Vec::new());
        prefix.lines.pass_raw(&bytes[text.len()..cursor.offset], bytes.get(cursor.offset).copied());
        prefix.log(occasion);
        Err(Stop::NeedsView)
    }

    /// Reads the tokens that the latest error assumes. They come after its item, since they may close
    /// its headers. Gives the failure of an action that they lead to.
    pub(super) fn read_assumed(&mut self) -> Result<Option<Failure>, Stop> {
        let tokens = mem::take(&mut self.prefix.assumed);
        if tokens.is_empty() {
            return Ok(None);
        }
        let (driver, mut cursor) = (&self.job.driver(self.whole_text()), self.prefix.cursor);
        let (machine, offset) = (&mut self.prefix.machine, driver.input.origin + cursor.offset);
        let read =
            |context: &mut _| Run::new(driver, machine, context).read_assumed(&tokens, &mut cursor);
        let result = self.job.actions.with_context(read);
        self.hand_on();
        let prefix = &mut *self.prefix;
        prefix.cursor = cursor;
        self.joined_to = prefix.lexer_state();
        match result {
            Ok(()) => {
                prefix.validator.recognizer.follow(|| prefix.machine.stack());
                prefix.log(Occasion::Repair { is_finished: true });
                Ok(None)
            }
            // The search has tried these tokens, so only their depth can be wrong.
            Err(Failure::Stuck) => {
                let problem =
                    Problem::TooDeep { limit: self.job.settings.max_depth, recurring: None };
                Err(Fault::new(offset..offset, problem).into())
            }
            Err(failure) => Ok(Some(failure)),
        }
    }

    fn error(&self, fault: Fault, Skip { list, span, .. }: &Skip) -> Error {
        let (text, tables) = (self.whole_text(), &self.job.actions.tables().recovery);
        // It must not show text that a slow reader might not have given yet.
        let is_action = matches!(*fault.problem, Problem::Action { .. });
        let end = if is_action { span.end } else { span.end.max(fault.span.end) } - text.origin;
        let is_kept = !tables.recoveries.get(list.recovery).holds_records;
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
