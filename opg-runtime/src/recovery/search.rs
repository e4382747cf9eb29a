//! `else recover`: a search for the nearest place from which the parse goes on.
//!
//! A *candidate* is a position after the error, with one of the [`Continuations`]. It is tried by
//! parsing on from there without actions. The nearest that gets somewhere wins, with bracketed groups
//! passed over whole. If it runs into another error, that may only follow from a bracket too many or too
//! few, so the candidates that would cure that are tried too.

use std::ops::Range;

use opg_tables::{Move, RecoveryRow, Tables, Token};

use super::continuations::{Continuations, Limits};
use super::lookahead::{Bracket, GroupEnd, UnmatchedCloser};
use super::{Lookahead, NeedsText, Skip, SyntaxError};
use crate::engine::{OpenList, Recognizer, Reopening};
use crate::error::Problem;
use crate::lex::{Cursor, Syntax};

/// One error drops at most so many tokens, and a group that is longer counts as one that never closes.
const MOST_DROPPED_TOKENS: usize = 100_000;
/// A candidate is confirmed once it has read so many tokens.
const SHORT_TRIAL_TOKENS: usize = 16;
/// In a recursive list it must read this many, since at the wrong depth it fails only at a later bracket.
const LONG_TRIAL_TOKENS: usize = 1024;
/// A group is first followed for so many tokens, and a candidate inside one that is still open must read as many.
const SHORT_GROUP_TOKENS: usize = 256;
/// A candidate so many positions after the nearest still wins if it gets farther.
const RIVAL_POSITIONS: usize = 3;
/// So many tokens that parse show that a list has ended, even inside a group that seems to close later.
const TOKENS_AFTER_LIST: usize = 3;
/// So many closing brackets in a row may have lost their openers.
const MOST_UNMATCHED_CLOSERS: usize = 3;

#[derive(Debug, Clone, Copy)]
struct Candidate {
    position: usize,
    continuation: usize,
    /// How many closing tokens that assumes.
    assumed: usize,
    /// The position of the first token that it has not read.
    reach: usize,
    /// Whether it has read as far as it was asked to, or to the end of the input.
    is_confirmed: bool,
    /// Whether it starts at a border between elements or completes something, so that it counts even if it soon fails.
    is_plausible: bool,
    /// Whether what it reads is surely meant that way, and is more than the wrong token.
    is_protected: bool,
    /// Whether it shows that the list has ended, so that no later candidate may go on in it.
    ends_list: bool,
}

/// Which positions a scan tries.
#[derive(Clone)]
struct Scan {
    positions: Range<usize>,
    /// A group that closes before this position is passed over whole.
    group_limit: usize,
    /// Whether that also holds for the groups that are open at the error, or that the wrong token opens.
    passes_own_groups: bool,
    /// A candidate must read up to this position to be confirmed.
    least_reach: usize,
}

struct Search<'a, 'i, S> {
    tables: &'static Tables,
    stack: &'a Recognizer,
    lookahead: Lookahead<'a, 'i, S>,
    continuations: Continuations<'a>,
    /// The innermost list.
    list: OpenList,
    follows_failed_action: bool,
    /// Whether any open list is recursive.
    is_in_recursion: bool,
    /// 1 if the lexer has failed, which it would do again; else 0.
    first_position: usize,
    /// Whether the latest scan has passed over a group, and whether it has found no end for one.
    has_passed_group: bool,
    has_open_group: bool,
}

pub(super) fn choose_skip<'a, S: Syntax>(
    SyntaxError { fault, at, lists, follows_failed_action, .. }: &SyntaxError,
    stack: &'a Recognizer,
    mut lookahead: Lookahead<'a, '_, S>,
) -> Result<Option<Skip>, NeedsText> {
    lookahead.start_at(Cursor { offset: lookahead.view().origin + at.offset, ..*at });
    let is_at_end = lookahead.get(0)?.ok_or(NeedsText)?.token == Some(Token::END);
    let is_token = matches!(*fault.problem, Problem::Unexpected { .. }) || is_at_end;
    let mut search = Search {
        tables: stack.tables,
        stack,
        lookahead,
        continuations: Continuations::find(
            stack,
            at.previous,
            lists,
            Limits { is_at_end, may_keep: !follows_failed_action },
        ),
        list: lists[0],
        follows_failed_action: *follows_failed_action,
        is_in_recursion: lists
            .iter()
            .any(|it| stack.tables.recovery.recoveries.get(it.recovery).is_recursive),
        first_position: usize::from(!is_token),
        has_passed_group: false,
        has_open_group: false,
    };
    match search.best()? {
        Some(candidate) => search.skip_for(candidate).map(Some),
        None if is_at_end => Ok(None),
        None => search.longest_skip().map(Some),
    }
}

impl<S: Syntax> Search<'_, '_, S> {
    fn row(&self, list: OpenList) -> RecoveryRow {
        self.tables.recovery.recoveries.get(list.recovery)
    }

    fn best(&mut self) -> Result<Option<Candidate>, NeedsText> {
        let mut scan = Scan {
            positions: 0..MOST_DROPPED_TOKENS,
            group_limit: SHORT_GROUP_TOKENS,
            passes_own_groups: true,
            least_reach: 0,
        };
        let mut nearest = self.scan(&Scan { positions: 0..SHORT_GROUP_TOKENS, ..scan.clone() })?;
        // Text that parses for long is not the inside of a group, unless groups can hold such text.
        let is_outside = |it: Candidate| it.is_confirmed && !self.row(self.list).holds_lookalike;
        if nearest.is_none_or(|it| self.has_open_group && !is_outside(it) && !it.ends_list) {
            scan.group_limit = MOST_DROPPED_TOKENS;
            nearest = self.scan(&scan)?;
        }
        let mut best = nearest;
        let is_in_doubt = |it: Candidate| !it.is_confirmed || it.assumed > 0;
        if self.has_passed_group && best.is_none_or(is_in_doubt) {
            best = self.without_own_groups(best, &scan)?.or(best);
        }
        match best {
            Some(found) if !found.is_confirmed && !found.ends_list => {
                Ok(self.after_lost_opener(found, &scan)?.or(best))
            }
            _ => Ok(best),
        }
    }

    /// A better candidate than `best` if an opening bracket at the error is a stray one. Its group then
    /// seems to close with a bracket that belongs to a construct around the list.
    fn without_own_groups(
        &mut self,
        best: Option<Candidate>,
        scan: &Scan,
    ) -> Result<Option<Candidate>, NeedsText> {
        let (end, reach) = best.map_or((scan.positions.end, 0), |it| (it.position, it.reach));
        let least_reach = reach + SHORT_TRIAL_TOKENS;
        let rival =
            self.scan(&Scan { positions: 0..end, passes_own_groups: false, least_reach, ..*scan })?;
        Ok(rival.filter(|&rival| {
            best.is_none_or(|best| match best.is_confirmed {
                true => rival.is_confirmed && rival.assumed < best.assumed,
                false => rival.reach > best.reach,
            })
        }))
    }

    /// A better candidate than `best` if the error lies in a group whose opening bracket is missing.
    fn after_lost_opener(
        &mut self,
        best: Candidate,
        scan: &Scan,
    ) -> Result<Option<Candidate>, NeedsText> {
        // The closing bracket itself makes `best` fail, unless the group holds other things than the list does.
        // Those give the same error again, or fail at once.
        let (wrong, next_wrong) = (self.token(0)?, self.token(best.reach)?);
        let is_other_content = next_wrong.is_some() && (next_wrong == wrong || !best.is_protected);
        let end = if is_other_content { best.position + LONG_TRIAL_TOKENS } else { best.reach + 1 };
        let (mut from, mut limit) = (best.position, end.min(MOST_DROPPED_TOKENS));
        for _ in 0..MOST_UNMATCHED_CLOSERS {
            let found = self.lookahead.unmatched_closer(from, limit)?.filter(|it| !it.breaks_group);
            let Some(UnmatchedCloser { position: closer, .. }) = found else { break };
            if self.has_foreign_token(from..closer)? {
                break;
            }
            (from, limit) = (closer + 1, (closer + 1 + RIVAL_POSITIONS).max(best.reach + 1));
            let (positions, least_reach) =
                (from..from + RIVAL_POSITIONS, best.reach + SHORT_TRIAL_TOKENS);
            let rival =
                self.scan(&Scan { positions, passes_own_groups: false, least_reach, ..*scan })?;
            if let Some(rival) = rival.filter(|&it| it.is_confirmed && it.assumed == 0) {
                return Ok(Some(rival));
            }
        }
        Ok(None)
    }

    /// Whether `token` shows that the innermost list has ended, since that cannot hold it at any depth.
    /// In a recursive list it may as well belong to a construct that has lost its start.
    fn is_foreign(&self, token: Token) -> bool {
        !self.is_in_recursion
            && !self.tables.recovery.inner_tokens.get(self.list.recovery).contains(token)
    }

    fn has_foreign_token(&mut self, positions: Range<usize>) -> Result<bool, NeedsText> {
        for position in positions {
            if self.token(position)?.is_some_and(|it| self.is_foreign(it)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// `None` if it is invalid, or if there is none.
    fn token(&mut self, position: usize) -> Result<Option<Token>, NeedsText> {
        Ok(self.lookahead.get(position)?.and_then(|it| it.token))
    }

    /// The nearest plausible candidate, or one just after it that gets farther.
    fn scan(&mut self, scan: &Scan) -> Result<Option<Candidate>, NeedsText> {
        (self.has_passed_group, self.has_open_group) = (false, false);
        let (mut best, mut last_rival): (Option<Candidate>, _) = (None, usize::MAX);
        let mut groups_end = 0;
        // By how many symbols of the stack a continuation keeps: where the groups end that it leaves open.
        let mut own_groups: Vec<(usize, usize)> = Vec::new();
        for position in scan.positions.clone() {
            let Some(bracket) = self.lookahead.bracket(position)? else { break };
            let Some(token) = self.token(position)?.filter(|_| position >= self.first_position)
            else {
                continue;
            };
            if position > last_rival {
                break;
            }
            let is_foreign = self.is_foreign(token);
            for index in (0..self.continuations.all.len())
                .take_while(|_| is_foreign || position >= groups_end)
            {
                let continuation = &self.continuations.all[index];
                if continuation.keeps_element && position > 0
                    || continuation.fork.symbol_of(token).is_none()
                {
                    continue;
                }
                let list = continuation.list;
                if scan.passes_own_groups && own_groups.iter().all(|it| it.0 != list.kept) {
                    own_groups.push((list.kept, self.end_of_own_groups(list, scan.group_limit)?));
                }
                let is_in_group = position < groups_end
                    || own_groups.iter().any(|it| it.0 == list.kept && position < it.1);
                if is_in_group && !is_foreign {
                    continue;
                }
                let mut candidate = self.trial(position, index, scan.least_reach)?;
                candidate.ends_list = is_foreign
                    && (candidate.is_confirmed || candidate.reach >= position + TOKENS_AFTER_LIST);
                let counts = candidate.ends_list
                    || !is_in_group
                        && (candidate.is_plausible || is_foreign && candidate.reach > position);
                if counts && best.is_none_or(|it| candidate.beats(it)) {
                    if candidate.is_confirmed {
                        return Ok(Some(candidate));
                    }
                    last_rival = last_rival.min(candidate.last_rival());
                    best = Some(candidate);
                }
            }
            if matches!(bracket, Bracket::Opens(_))
                && position >= groups_end
                && (scan.passes_own_groups || position > 0)
            {
                match self.lookahead.group_end(position, scan.group_limit)? {
                    GroupEnd::Closed(end) => (groups_end, self.has_passed_group) = (end + 1, true),
                    GroupEnd::Broken(_) => {}
                    GroupEnd::Unknown => self.has_open_group = true,
                }
            }
        }
        Ok(best)
    }

    /// The position after the groups that are open in the element which `list` drops, as far as they close before `limit`.
    fn end_of_own_groups(&mut self, list: OpenList, limit: usize) -> Result<usize, NeedsText> {
        let (tables, mut open) = (self.tables, Vec::new());
        for frame in
            self.stack.frames[list.kept + 1..].iter().filter(|it| !tables.is_glue(it.symbol))
        {
            let token = tables.token_of(frame.symbol).or(tables.states.get(frame.state).wrapped);
            match token.map_or(Bracket::None, |it| Bracket::of(tables, it)) {
                Bracket::Opens(closer) => open.push(closer),
                Bracket::Closes(closer) => _ = open.pop_if(|it| *it == closer),
                Bracket::None => {}
            }
        }
        // An outer list stays open through many errors, each of which would follow its groups again.
        let limit = if list.kept == self.list.kept { limit } else { limit.min(LONG_TRIAL_TOKENS) };
        let (mut from, mut end) = (0, 0);
        while !open.is_empty() {
            let Some(UnmatchedCloser { position, token: closer, .. }) =
                self.lookahead.unmatched_closer(from, limit)?
            else {
                self.has_open_group = true;
                break;
            };
            from = position + 1;
            match open.iter().rposition(|&it| it == closer) {
                Some(index) => (end, self.has_passed_group, _) = (from, true, open.drain(index..)),
                // The wrong token itself may be a stray bracket.
                None if position == 0 && closer != Token::END => {}
                None => break,
            }
        }
        Ok(end)
    }

    /// Parses on from `position`, with the continuation that has this index.
    fn trial(
        &mut self,
        position: usize,
        index: usize,
        least_reach: usize,
    ) -> Result<Candidate, NeedsText> {
        let continuation = &self.continuations.all[index];
        let (mut fork, list) = (continuation.fork.clone(), continuation.list);
        let assumed = continuation.closing.len();
        let assumes_nothing = assumed == 0 && continuation.separator.is_none();
        let length = match self.is_in_recursion {
            true => LONG_TRIAL_TOKENS,
            false if self.has_open_group => SHORT_GROUP_TOKENS,
            false => SHORT_TRIAL_TOKENS,
        };
        let (height, mut reach, mut completed_at) = (fork.height(), position, None);
        let is_confirmed = loop {
            let next = if reach < least_reach.max(position + length) {
                self.lookahead.get(reach)?
            } else {
                None
            };
            let Some(next) = next else { break true };
            let Some((token, symbol)) = next.token.and_then(|it| Some((it, fork.symbol_of(it)?)))
            else {
                break false;
            };
            if reach == position {
                // What ends before the first token was complete already.
                fork.reduce_before(symbol);
                fork.lowest = usize::MAX;
            }
            if fork.read(token).is_none() {
                break false;
            }
            reach += 1;
            completed_at = completed_at.or((fork.lowest <= height).then_some(reach));
        };
        let count = reach - position;
        let is_sure =
            completed_at.is_some() || self.is_at_border(list, position, count, assumes_nothing)?;
        let starts_with_keyword = self.token(position)?.is_some_and(|it| {
            !self.tables.token_texts.text(it).is_empty()
                && Bracket::of(self.tables, it) == Bracket::None
        });
        let is_plausible =
            is_confirmed || is_sure || count >= if starts_with_keyword { 3 } else { 8 };
        let is_protected = is_sure && reach > 1;
        Ok(Candidate {
            position,
            continuation: index,
            assumed,
            reach,
            is_confirmed,
            is_plausible,
            is_protected,
            ends_list: false,
        })
    }

    /// Whether the `count` tokens that parse from `position` on come after a terminator of `list`, or start with its separator or its end.
    fn is_at_border(
        &mut self,
        list: OpenList,
        position: usize,
        count: usize,
        assumes_nothing: bool,
    ) -> Result<bool, NeedsText> {
        let tables = &self.tables.recovery;
        let Some(token) = self.token(position)?.filter(|_| count > 0 && assumes_nothing) else {
            return Ok(false);
        };
        let previous = if position > 0 { self.token(position - 1)? } else { None };
        Ok(match tables.separators.get(list.recovery).contains(token) {
            true => count > 1,
            false => {
                !tables.first_tokens.get(list.recovery).contains(token)
                    || previous.is_some_and(|it| tables.terminators.get(list.recovery).contains(it))
            }
        })
    }

    fn skip_for(
        &mut self,
        Candidate { position, continuation, .. }: Candidate,
    ) -> Result<Skip, NeedsText> {
        let skip = self.skip_to(self.continuations.all[continuation].list, position)?;
        let Continuations { all, closing_tokens, .. } = &self.continuations;
        let (closing, separator) =
            (&closing_tokens[all[continuation].closing.clone()], all[continuation].separator);
        Ok(match closing {
            [] => Skip { is_separated: separator.is_some(), ..skip },
            // The item is the failed action's, so the missing tokens are left to an error of their own.
            _ if self.follows_failed_action => skip,
            _ => Skip {
                assumed: closing.iter().copied().chain(separator).collect(),
                is_indivisible: true,
                ..skip
            },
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

impl Candidate {
    /// The last position of a candidate that can still win. Assumed closing tokens are the boldest guess,
    /// so they must hold up for longer.
    fn last_rival(self) -> usize {
        match (self.ends_list, self.assumed) {
            (true, _) => self.position,
            (false, 0) => self.position + RIVAL_POSITIONS,
            (false, _) => self
                .reach
                .clamp(self.position + RIVAL_POSITIONS, self.position + SHORT_GROUP_TOKENS),
        }
    }

    /// Whether it is better than `nearer`. To get farther only by dropping what that has completed is not.
    fn beats(self, nearer: Self) -> bool {
        let drops_past_error = self.position > nearer.position && self.position + 1 >= nearer.reach;
        self.reach > nearer.reach
            && (self.assumed < nearer.assumed || !(nearer.is_protected && drops_past_error))
    }
}
