//! Going through the positions after an error for the nearest plausible candidate.

use std::ops::Range;

use opg_tables::Token;

use super::trial::{Candidate, LONG_TRIAL_TOKENS, SHORT_TRIAL_TOKENS};
use super::{NEAR_TOKENS, Search};
use crate::engine::OpenList;
use crate::lex::Syntax;
use crate::recovery::NeedsText;
use crate::recovery::lookahead::{Bracket, GroupEnd};

/// Which positions a scan tries.
pub(super) struct Scan {
    pub positions: Range<usize>,
    /// A group that closes before this position is passed over whole.
    group_limit: usize,
    /// Whether that also holds for the groups that are open at the error, or that the wrong token opens.
    passes_own_groups: bool,
    /// A candidate must read up to this position to be confirmed.
    least_reach: usize,
}

impl Scan {
    pub fn up_to(end: usize) -> Self {
        Self { positions: 0..end, group_limit: end, passes_own_groups: true, least_reach: 0 }
    }

    /// A scan that doubts the brackets at the error, for a candidate that gets as far as `least_reach`.
    pub fn for_rival(&self, positions: Range<usize>, least_reach: usize) -> Self {
        Self { positions, group_limit: self.group_limit, passes_own_groups: false, least_reach }
    }
}

#[derive(Default)]
pub(super) struct Found {
    pub best: Option<Candidate>,
    /// Whether the scan has passed over a group, and whether it has found no end for one.
    pub has_passed_group: bool,
    pub has_open_group: bool,
    /// The position after the latest group that opens among the tokens scanned.
    group_end: usize,
    /// For each number of stack symbols that a continuation keeps: the position after the groups that are open above those.
    own_group_ends: Vec<(usize, usize)>,
}

impl<S: Syntax> Search<'_, '_, S> {
    /// Finds the nearest plausible candidate, or one just after it that gets farther.
    pub(super) fn scan(&mut self, scan: &Scan) -> Result<Found, NeedsText> {
        let (mut found, mut last_rival) = (Found::default(), usize::MAX);
        for position in scan.positions.clone() {
            let Some(next) = self.lookahead.get(position)?.filter(|_| position <= last_rival)
            else {
                break;
            };
            let Some(token) = next.token.filter(|_| position > 0 || !self.is_lexical) else {
                continue;
            };
            let is_tried = position >= found.group_end || self.is_foreign(token);
            for index in (0..self.continuations.all.len()).take_while(|_| is_tried) {
                if let Some(candidate) =
                    self.candidate((position, token), index, scan, &mut found)?
                    && found.best.is_none_or(|it| candidate.beats(it))
                {
                    (found.best, last_rival) =
                        (Some(candidate), last_rival.min(candidate.last_rival()));
                    if candidate.is_confirmed {
                        return Ok(found);
                    }
                }
            }
            let opens_group = matches!(Bracket::of(self.tables, token), Bracket::Opens(_));
            if opens_group
                && position >= found.group_end
                && (scan.passes_own_groups || position > 0)
            {
                match self.lookahead.group_end(position, scan.group_limit)? {
                    GroupEnd::Closed(end) => {
                        (found.group_end, found.has_passed_group) = (end + 1, true)
                    }
                    GroupEnd::Broken(_) => {}
                    GroupEnd::Unknown => found.has_open_group = true,
                }
            }
        }
        Ok(found)
    }

    /// The candidate at `position` with the continuation that has this `index`, if that is plausible.
    fn candidate(
        &mut self,
        (position, token): (usize, Token),
        index: usize,
        scan: &Scan,
        found: &mut Found,
    ) -> Result<Option<Candidate>, NeedsText> {
        let continuation = &self.continuations.all[index];
        let is_guessed = self.tables.has_contextual_tokens();
        if continuation.keeps_element && position > 0
            || !is_guessed && continuation.fork.symbol_of(token).is_none()
        {
            return Ok(None);
        }
        let (list, is_foreign) = (continuation.list, self.is_foreign(token));
        let is_in_group = position < found.group_end
            || scan.passes_own_groups
                && position < self.end_of_own_groups(list, scan.group_limit, found)?;
        if is_in_group && !is_foreign {
            return Ok(None);
        }
        let length = match self.is_in_recursion {
            true => LONG_TRIAL_TOKENS,
            false if found.has_open_group => NEAR_TOKENS,
            false => SHORT_TRIAL_TOKENS,
        };
        let candidate = self.trial(position, index, scan.least_reach.max(position + length))?;
        Ok(candidate.filter(|it| it.ends_list || !is_in_group))
    }

    /// The position after the groups that are open in the element which `list` drops, as far as they close before `limit`.
    fn end_of_own_groups(
        &mut self,
        list: OpenList,
        limit: usize,
        found: &mut Found,
    ) -> Result<usize, NeedsText> {
        if let Some(&(_, end)) = found.own_group_ends.iter().find(|it| it.0 == list.kept) {
            return Ok(end);
        }
        // An outer list stays open through many errors, each of which would follow its groups again.
        let limit = if list.kept == self.list.kept { limit } else { limit.min(LONG_TRIAL_TOKENS) };
        let (mut open, mut from, mut end) = (self.open_brackets(list), 0, 0);
        while !open.is_empty() {
            let Some(closer) = self.lookahead.unmatched_closer(from..limit)? else {
                found.has_open_group = true;
                break;
            };
            from = closer.position + 1;
            match open.iter().rposition(|&it| it == closer.token) {
                Some(index) => {
                    open.truncate(index);
                    (end, found.has_passed_group) = (from, true);
                }
                // The wrong token itself may be a stray bracket.
                None if closer.position == 0 && closer.token != Token::END => {}
                None => break,
            }
        }
        found.own_group_ends.push((list.kept, end));
        Ok(end)
    }

    /// The closing brackets that the element which `list` drops still needs, the outermost first.
    fn open_brackets(&self, list: OpenList) -> Vec<Token> {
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
        open
    }
}
