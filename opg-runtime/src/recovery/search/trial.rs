//! Parsing on from one candidate, and judging it by how far it gets.

use opg_tables::Token;

use super::{NEAR_TOKENS, Search};
use crate::lex::Syntax;
use crate::recovery::NeedsText;
use crate::recovery::lookahead::Bracket;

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
        let Progress { reach, is_confirmed, completes } = self.parse(position, index, end)?;
        let count = reach - position;
        let Some(first) = self.token(position)?.filter(|_| count > 0) else { return Ok(None) };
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
        let mut progress = Progress { reach: position, is_confirmed: false, completes: false };
        while progress.reach < end
            && let Some(next) = self.lookahead.get(progress.reach)?
        {
            let Some(token) = next.token else { return Ok(progress) };
            if progress.reach == position {
                // What ends before the first token was complete already.
                fork.symbol_of(token).into_iter().for_each(|it| fork.reduce_before(it));
                fork.lowest = usize::MAX;
            }
            if fork.read(token).is_none() {
                return Ok(progress);
            }
            (progress.reach, progress.completes) = (progress.reach + 1, fork.lowest <= height);
        }
        Ok(Progress { is_confirmed: true, ..progress })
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
