//! `else recover`: a search for the nearest place from which the parse goes on.
//!
//! A *candidate* is a position after the error, with one of the [`Continuations`]. A [`trial`] parses on
//! from there without actions. A [`scan`] finds the nearest candidate that is plausible, and passes over
//! bracketed groups whole. If that candidate runs into another error, the cause may be one bracket too
//! many or too few, so two more scans look for the candidates that would cure that.
//!
//! The constants change which text is dropped. A parse that resumes from a checkpoint before an error
//! makes the search again, and must come to the same items.

mod continuations;
mod scan;
mod trial;

use opg_tables::{Move, Tables, Token};

use super::lookahead::LexerState;
use super::{Lookahead, NeedsText, Skip, SyntaxError};
use crate::engine::{OpenList, Recognizer, Reopening};
use crate::error::Problem;
use crate::lex::{Cursor, Syntax};
use continuations::{Continuations, Limits};
use scan::Scan;
use trial::{Candidate, LONG_TRIAL_TOKENS, RIVAL_POSITIONS, SHORT_TRIAL_TOKENS};

/// One error drops at most so many tokens, and a group that is longer counts as one that never closes.
/// The lookahead then takes 4 MB.
const MOST_DROPPED_TOKENS: usize = 100_000;
/// The first scan looks only this far, so that a bracket which never closes seldom costs more.
const NEAR_TOKENS: usize = 256;
/// So many closing brackets in a row may have lost their openers, as in `f(? x() end)`.
const MOST_UNMATCHED_CLOSERS: usize = 3;

struct Search<'a, 'i, S> {
    tables: &'static Tables,
    error: &'a SyntaxError,
    stack: &'a Recognizer,
    lookahead: Lookahead<'a, 'i, S>,
    continuations: Continuations<'a>,
    /// The innermost open list.
    list: OpenList,
    /// Whether any open list is recursive, so that the parse could go on for long at the wrong depth.
    is_in_recursion: bool,
    /// Whether the error is the lexer's. It would come again if the parse went on at the same place.
    is_lexical: bool,
}

pub(super) fn choose_skip<'a, S: Syntax>(
    error @ SyntaxError { fault, at, indentation, lists, follows_failed_action, .. }: &'a SyntaxError,
    stack: &'a Recognizer,
    mut lookahead: Lookahead<'a, '_, S>,
) -> Result<Option<Skip>, NeedsText> {
    let start = Cursor { offset: lookahead.view().origin + at.offset, ..*at };
    lookahead.start_at(LexerState { at: start, indentation: indentation.clone() });
    let mut first_with_text = 0;
    let is_at_end = loop {
        match lookahead.get(first_with_text)?.ok_or(NeedsText)?.token {
            Some(token) if stack.tables.lexer.is_indentation(token) => first_with_text += 1,
            token => break token == Some(Token::END),
        }
    };
    let (tables, limits) = (stack.tables, Limits { is_at_end, may_keep: !follows_failed_action });
    let mut search = Search {
        tables,
        error,
        stack,
        lookahead,
        continuations: Continuations::find(stack, at.previous, lists, limits),
        list: lists[0],
        is_in_recursion: lists
            .iter()
            .any(|it| tables.recovery.recoveries.get(it.recovery).is_recursive),
        is_lexical: !is_at_end
            && !matches!(*fault.problem, Problem::Unexpected { .. } | Problem::Misaligned { .. }),
    };
    match search.best()? {
        // The item is then the action's error, so tokens that are missing are left to an error of their own.
        Some(best) => search.skip_for(best, !follows_failed_action).map(Some),
        None if is_at_end => Ok(None),
        None => search.longest_skip().map(Some),
    }
}

impl<S: Syntax> Search<'_, '_, S> {
    fn best(&mut self) -> Result<Option<Candidate>, NeedsText> {
        let mut scan = Scan::up_to(NEAR_TOKENS);
        let mut found = self.scan(&scan)?;
        // Text that parses for long is not the inside of a group, unless groups can hold such text.
        let holds_lookalike =
            self.tables.recovery.recoveries.get(self.list.recovery).holds_lookalike;
        let is_outside = |it: Candidate| it.ends_list || it.is_confirmed && !holds_lookalike;
        if found.best.is_none_or(|it| found.has_open_group && !is_outside(it)) {
            scan = Scan::up_to(MOST_DROPPED_TOKENS);
            found = self.scan(&scan)?;
        }
        let mut best = found.best;
        if found.has_passed_group && best.is_none_or(|it| !it.is_confirmed || it.assumed > 0) {
            best = self.past_stray_opener(best, &scan)?.or(best);
        }
        match best.filter(|it| !it.is_confirmed && !it.ends_list) {
            Some(failing) => Ok(self.past_unmatched_closer(failing, &scan)?.or(best)),
            None => Ok(best),
        }
    }

    /// A better candidate than `best` if an opening bracket at the error is a stray one. Its group then
    /// only seems to close, with a bracket that belongs to a construct around the list.
    fn past_stray_opener(
        &mut self,
        best: Option<Candidate>,
        first: &Scan,
    ) -> Result<Option<Candidate>, NeedsText> {
        let (end, reach) = best.map_or((first.positions.end, 0), |it| (it.position, it.reach));
        let rival = self.scan(&first.for_rival(0..end, reach + SHORT_TRIAL_TOKENS))?.best;
        Ok(rival.filter(|&rival| {
            best.is_none_or(|best| match best.is_confirmed {
                true => rival.is_confirmed && rival.assumed < best.assumed,
                false => rival.reach > best.reach,
            })
        }))
    }

    /// A better candidate than `best` if the error lies in a group whose opening bracket is missing.
    fn past_unmatched_closer(
        &mut self,
        best: Candidate,
        first: &Scan,
    ) -> Result<Option<Candidate>, NeedsText> {
        // `best` gets as far as the group's closing bracket, unless the group holds other things than
        // the list does. Those fail at once, or give the same error again.
        let (wrong, next_wrong) = (self.token(0)?, self.token(best.reach)?);
        let holds_other_things = next_wrong.is_some() && (next_wrong == wrong || !best.is_sure);
        let end =
            if holds_other_things { best.position + LONG_TRIAL_TOKENS } else { best.reach + 1 };
        let mut positions = best.position..end.min(MOST_DROPPED_TOKENS);
        for _ in 0..MOST_UNMATCHED_CLOSERS {
            let found = self.lookahead.unmatched_closer(positions.clone())?;
            let Some(after) = found.filter(|it| !it.breaks_group).map(|it| it.position + 1) else {
                break;
            };
            for position in positions.start..after - 1 {
                if self.token(position)?.is_some_and(|it| self.is_foreign(it)) {
                    return Ok(None);
                }
            }
            let scan =
                first.for_rival(after..after + RIVAL_POSITIONS, best.reach + SHORT_TRIAL_TOKENS);
            if let Some(rival) =
                self.scan(&scan)?.best.filter(|it| it.is_confirmed && it.assumed == 0)
            {
                return Ok(Some(rival));
            }
            positions = after..scan.positions.end.max(best.reach + 1);
        }
        Ok(None)
    }

    /// The token at `position`. `None` if it is invalid, or if there is none.
    fn token(&mut self, position: usize) -> Result<Option<Token>, NeedsText> {
        Ok(self.lookahead.get(position)?.and_then(|it| it.token))
    }

    /// Whether `token` is a sign that the innermost list has ended, since that cannot hold it at any depth.
    /// Under recursion it may as well belong to a construct that has lost its start.
    fn is_foreign(&self, token: Token) -> bool {
        !self.is_in_recursion
            && !self.tables.recovery.inner_tokens.get(self.list.recovery).contains(token)
    }

    fn skip_for(&mut self, candidate: Candidate, may_assume: bool) -> Result<Skip, NeedsText> {
        let skip =
            self.skip_to(self.continuations.all[candidate.continuation].list, candidate.position)?;
        let continuation = &self.continuations.all[candidate.continuation];
        Ok(match &self.continuations.closing_tokens[continuation.closing.clone()] {
            [] => Skip { is_separated: continuation.separator.is_some(), ..skip },
            closing if may_assume => {
                let assumed = closing.iter().copied().chain(continuation.separator).collect();
                Skip { assumed, is_indivisible: true, ..skip }
            }
            _ => skip,
        })
    }

    /// With no candidate, the innermost list drops all that it may. The next token is then an error of its own.
    fn longest_skip(&mut self) -> Result<Skip, NeedsText> {
        let mut position = 1;
        while position < MOST_DROPPED_TOKENS
            && self.lookahead.get(position)?.is_some_and(|it| it.token != Some(Token::END))
        {
            position += 1;
        }
        self.skip_to(self.list, position)
    }

    /// `list` drops its unfinished element, and the tokens before `position`.
    fn skip_to(&mut self, list: OpenList, position: usize) -> Result<Skip, NeedsText> {
        let first = self.lookahead.get(0)?.ok_or(NeedsText)?.span.start;
        let Cursor { offset: end, mode, .. } = self.lookahead.place_before(position);
        let span = list.element_start.unwrap_or(first.min(end))..end;
        // Reductions before a made-up token may complete records.
        let is_indivisible = match list.reopening {
            Reopening::Dropped(symbol) | Reopening::Separated(symbol)
                if list.element_start.is_none() =>
            {
                let cell = self.tables.cell(self.stack.frames[list.kept].state, symbol);
                matches!(cell.kind(), Move::Take | Move::Check)
            }
            _ => false,
        };
        Ok(Skip { is_indivisible, ..Skip::new(list, span, mode) })
    }
}
