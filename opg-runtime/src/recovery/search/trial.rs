//! Parsing on from one candidate, and judging it by how far it gets.

use opg_tables::Token;

use super::{NEAR_TOKENS, Search};
use crate::lex::{Cursor, LenientToken, LineState, Syntax};
use crate::recovery::NeedsText;
use crate::recovery::fork::Fork;
use crate::recovery::lookahead::{Bracket, LexerState};

/// A candidate is confirmed once it has read so many tokens.
pub(super) const SHORT_TRIAL_TOKENS: usize = 16;
/// Under recursion it must read this many, since at the wrong depth it fails only at a later bracket.
pub(super) const LONG_TRIAL_TOKENS: usize = 1024;
/// A candidate so many positions after the nearest still wins if it gets farther.
pub(super) const RIVAL_POSITIONS: usize = 3;
/// So many tokens make a candidate plausible although it completes nothing; fewer do if the first is a keyword.
/// Lower numbers take more tails of bad elements for new ones, and higher ones merge more neighbouring errors.
const PLAUSIBLE_TOKENS: usize = 8;
const PLAUSIBLE_TOKENS_FROM_KEYWORD: usize = 3;
/// So many tokens from a foreign one on show that the list has ended.
const TOKENS_AFTER_LIST: usize = 3;

/// A position from which the parse could go on.
#[derive(Debug, Clone, Copy)]
pub(super) struct Candidate {
    pub position: usize,
    /// The index of its continuation, and how many closing tokens that assumes.
    pub continuation: usize,
    pub assumed: usize,
    /// The position of the first token that it has not read.
    pub reach: usize,
    /// Whether it has read as far as it was asked to, or to the end of the input.
    pub is_confirmed: bool,
    /// Whether it starts at a border between elements or completes one, with more than the wrong token.
    pub is_sure: bool,
    /// Whether it shows that the innermost list has ended. It then wins even inside a group, since later
    /// records would be given to the wrong construct.
    pub ends_list: bool,
}

/// How far some tokens parse.
struct Progress {
    first: Option<Token>,
    reach: usize,
    is_confirmed: bool,
    /// Whether they complete an element of the list that they start in, or something around it.
    completes: bool,
}

impl<S: Syntax> Search<'_, '_, S> {
    /// Parses from `position` up to `end`, with the continuation that has this `index`. `None` if that is not plausible.
    pub(super) fn trial(
        &mut self,
        position: usize,
        index: usize,
        end: usize,
    ) -> Result<Option<Candidate>, NeedsText> {
        let Progress { first, reach, is_confirmed, completes } =
            self.parse(position, index, end)?;
        let count = reach - position;
        let Some(first) = first.filter(|_| count > 0) else { return Ok(None) };
        let is_sure = completes || self.is_at_border(position, first, index, count)?;
        let is_keyword = !self.tables.token_texts.text(first).is_empty()
            && Bracket::of(self.tables, first) == Bracket::None;
        let is_long =
            count >= if is_keyword { PLAUSIBLE_TOKENS_FROM_KEYWORD } else { PLAUSIBLE_TOKENS };
        let is_foreign = self.is_foreign(first);
        Ok((is_confirmed || is_sure || is_long || is_foreign).then(|| Candidate {
            position,
            continuation: index,
            assumed: self.continuations.all[index].closing.len(),
            reach,
            is_confirmed,
            is_sure: is_sure && reach > 1,
            ends_list: is_foreign && (is_confirmed || count >= TOKENS_AFTER_LIST),
        }))
    }

    fn parse(&mut self, position: usize, index: usize, end: usize) -> Result<Progress, NeedsText> {
        let mut fork = self.continuations.all[index].fork.clone();
        let height = fork.height();
        let mut progress =
            Progress { first: None, reach: position, is_confirmed: false, completes: false };
        let mut own_place =
            self.tables.has_contextual_tokens().then(|| self.resumption(position, index));
        // Guessed tokens may be longer than a trial's own, so it counts those too.
        for _ in position..end {
            let Some(next) = self.lookahead.get(progress.reach)?.filter(|_| progress.reach < end)
            else {
                break;
            };
            let (token, reach) = match &mut own_place {
                Some(place) => {
                    self.lex_own_token(place, &fork, (position, index), progress.reach)?
                }
                None => (next.token, progress.reach + 1),
            };
            let Some(token) = token else { return Ok(progress) };
            if progress.first.is_none() {
                // What ends before the first token was complete already.
                fork.symbol_of(token).into_iter().for_each(|it| fork.reduce_before(it));
                (fork.lowest, progress.first) = (usize::MAX, Some(token));
            }
            if fork.read(token).is_none() {
                return Ok(progress);
            }
            (progress.reach, progress.completes) = (reach, fork.lowest <= height);
            if token == Token::END {
                break;
            }
        }
        Ok(Progress { is_confirmed: true, ..progress })
    }

    /// The lexer's state if the parse goes on at `position`, with the continuation that has this `index`.
    fn resumption(&self, position: usize, index: usize) -> LexerState {
        let (continuation, at) =
            (&self.continuations.all[index], self.lookahead.place_before(position));
        let assumed = &self.continuations.closing_tokens[continuation.closing.clone()];
        let assumed = [assumed, continuation.separator.as_slice()].concat();
        let (line, indentation) = self.error.layout_after(
            self.stack,
            self.lookahead.view(),
            (continuation.list, &assumed),
            at.offset,
        );
        LexerState { at: Cursor { line, ..at }, indentation }
    }

    /// The next token of a trial from `position` that lexes by context, and the `reach` after it. Only a token with text moves that on.
    fn lex_own_token(
        &mut self,
        place: &mut LexerState,
        fork: &Fork<'_>,
        (position, index): (usize, usize),
        mut reach: usize,
    ) -> Result<(Option<Token>, usize), NeedsText> {
        let (before, next) = (place.at, self.lookahead.next_expected(place, fork)?);
        let token =
            next.filter(|it| !self.starts_inside_line(before, it, index)).and_then(|it| it.token);
        if token.is_some_and(|it| !self.tables.lexer.is_indentation(it)) {
            while self
                .lookahead
                .get(reach)?
                .is_some_and(|it| it.span.start < place.at.offset || token == Some(Token::END))
            {
                reach += 1;
            }
            reach = reach.max(position + 1);
        }
        Ok((token, reach))
    }

    /// Whether `next` would start an element in the rest of a dropped line, though the elements are lines.
    fn starts_inside_line(&self, before: Cursor, next: &LenientToken, index: usize) -> bool {
        let (view, continuation) = (self.lookahead.view(), &self.continuations.all[index]);
        let skipped = &view.bytes[before.offset - view.origin..next.span.start - view.origin];
        let list = continuation.list.recovery;
        let starts_element = |token: Token| {
            let is_outer = !self.tables.recovery.recoveries.get(list).has_lines;
            self.tables.recovery.first_tokens.get(list).contains(token)
                || is_outer && !next.span.is_empty()
        };
        before.line == LineState::AfterError
            && memchr::memchr2(b'\n', b'\r', skipped).is_none()
            && next.token.is_some_and(starts_element)
    }

    /// Whether the `count` tokens that parse from `first` on start with the list's separator or its end,
    /// or come after a token that ends its elements.
    fn is_at_border(
        &mut self,
        position: usize,
        first: Token,
        index: usize,
        count: usize,
    ) -> Result<bool, NeedsText> {
        let previous = if position > 0 { self.token(position - 1)? } else { None };
        let (tables, continuation) = (&self.tables.recovery, &self.continuations.all[index]);
        let list = continuation.list.recovery;
        Ok(match tables.separators.get(list).contains(first) {
            _ if !continuation.closing.is_empty() || continuation.separator.is_some() => false,
            true => count > 1,
            false => {
                !tables.first_tokens.get(list).contains(first)
                    || previous.is_some_and(|it| tables.terminators.get(list).contains(it))
            }
        })
    }
}

impl Candidate {
    /// The last position of a candidate that can still win. Assumed closing tokens are the boldest guess,
    /// so they must hold up for longer.
    pub fn last_rival(self) -> usize {
        match (self.ends_list, self.assumed) {
            (true, _) => self.position,
            (false, 0) => self.position + RIVAL_POSITIONS,
            (false, _) => {
                self.reach.clamp(self.position + RIVAL_POSITIONS, self.position + NEAR_TOKENS)
            }
        }
    }

    /// Whether it is better than `nearer`. To get farther only by dropping the next error too is not.
    pub fn beats(self, nearer: Self) -> bool {
        let drops_next_error = self.position > nearer.position && self.position + 1 >= nearer.reach;
        self.reach > nearer.reach
            && (self.assumed < nearer.assumed || !(nearer.is_sure && drops_next_error))
    }
}
