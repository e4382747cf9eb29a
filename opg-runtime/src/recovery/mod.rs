//! Layer 7: getting past an error, with the true stack: which list drops what, and where the parse goes on.
//!
//! | Step | Module | Does |
//! | --- | --- | --- |
//! | 1 | [`diagnose`] | Finds the error, and the open lists that could take it. |
//! | 2 | [`pattern`] or [`search`] | Chooses the text to drop, for `else skip` or for `else recover`. |
//! | 3 | [`apply`] | Has the machine drop that text, and read made-up tokens in its place. |
//!
//! The first two change nothing but the validator's stack, so they can start again with more text.

mod apply;
mod diagnose;
mod fork;
mod lookahead;
mod pattern;
mod search;

use std::ops::Range;

use opg_tables::{Mode, RecoveryMethod, Token};

use crate::engine::{OpenList, Recognizer};
use crate::lex::{Indentation, LineState, Syntax, ends_with_break};
pub(crate) use diagnose::{Diagnosis, SyntaxError};
pub(crate) use lookahead::{Lookahead, NeedsText, RawView, TokenCache};

/// The text that a list drops, and how the parse goes on after it.
pub(crate) struct Skip {
    pub list: OpenList,
    /// In the whole input.
    pub span: Range<usize>,
    /// The lexer's state after it.
    pub mode: Mode,
    pub line: LineState,
    pub indentation: Indentation,
    /// Whether the list's separator is taken to come after it.
    pub is_separated: bool,
    /// The missing tokens that are taken to come after it, which end the constructs around the list.
    pub assumed: Vec<Token>,
    /// Whether a search has chosen several moves together, so that no checkpoint may lie between them.
    pub is_indivisible: bool,
}

impl Skip {
    /// The parse goes on with whatever follows `span`, inside a line and outside all blocks.
    pub fn new(list: OpenList, span: Range<usize>, mode: Mode) -> Self {
        let (line, indentation, assumed) = Default::default();
        Self {
            list,
            span,
            mode,
            line,
            indentation,
            is_separated: false,
            assumed,
            is_indivisible: false,
        }
    }
}

impl SyntaxError {
    /// What to drop, given the true `stack` before the error. `None` if the parse cannot go on.
    pub fn choose_skip<'a, S: Syntax>(
        &'a self,
        stack: &'a Recognizer,
        lookahead: Lookahead<'a, '_, S>,
    ) -> Result<Option<Skip>, NeedsText> {
        let view = lookahead.view();
        let skip = match stack.tables.recovery.recoveries.get(self.lists[0].recovery).method {
            RecoveryMethod::Recover => search::choose_skip(self, stack, lookahead)?,
            RecoveryMethod::Skip | RecoveryMethod::SkipBefore => {
                Some(pattern::choose_skip(self, stack, lookahead)?)
            }
        };
        Ok(skip.map(|skip| {
            let (line, indentation) =
                self.layout_after(stack, view, (skip.list, &skip.assumed), skip.span.end);
            Skip { line, indentation, ..skip }
        }))
    }

    /// What the lexer knows of lines and blocks once `list` has dropped the text up to `end`, and some tokens are assumed.
    fn layout_after(
        &self,
        stack: &Recognizer,
        view: RawView<'_>,
        (list, assumed): (OpenList, &[Token]),
        end: usize,
    ) -> (LineState, Indentation) {
        let (tables, end) = (stack.tables, end - view.origin);
        let has_lines = tables.recovery.recoveries.get(list.recovery).has_lines
            || assumed.iter().any(|&it| tables.may_end_line(it));
        // The text before the error may have left the view.
        let is_after_break = match end == self.at.offset {
            true => {
                matches!(self.at.line, LineState::AfterBreak | LineState::AfterDedent)
                    || tables.lexer.is_indentation(self.at.previous)
            }
            false => ends_with_break(&view.bytes[..end]),
        };
        (
            LineState::after_error(has_lines, is_after_break),
            self.indentation.without(stack.blocks_above(list.kept)),
        )
    }
}
