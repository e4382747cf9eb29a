//! Guessing which list a chunk lies in, where its tokens alone do not say.
//!
//! A large input is mostly one long list, and the parse so far shows which. A chunk tries each such
//! list at the token boundaries ahead of it, and starts at the first from which the list reads on
//! for a while. The committer verifies that, so a wrong guess only costs time.

use opg_tables::{List, Token};

use super::reading::Reading;
use super::slots::LOOKAHEAD;
use crate::engine::{LeftContext, Recognizer};
use crate::lex::{Cursor, Indentation, NoToken, Syntax, Tokenizer, guess};
use crate::text::Text;

/// A list must read on for so many tokens, or else for so many bytes or a whole chunk.
pub(super) const PROBE_TOKENS: usize = 128;
const PROBE_BYTES: usize = 4 << 10;
/// After an error, the tokens are known and a chunk has just been in the list. Each error pays for its probe.
pub(super) const PROBE_TOKENS_AFTER_ERROR: usize = 32;
/// The chunk starts at the first element after so many tokens. The committer parses those itself.
const SETTLING_TOKENS: usize = 16;
/// Readings whose first token ends this near are tried first. To follow all others, such as that of
/// a comment which is not there, takes nearly as long as the chunk.
const NEAR: usize = 2 << 10;
/// A search reaches at most this part of a chunk.
const SEARCHES_PER_CHUNK: usize = 4;
/// A search looks this far at first, and then farther by the factor.
const FIRST_REACH: usize = 1 << 10;
const REACH_GROWTH: usize = 8;
/// Failed probes may read so many tokens in one search.
const PROBE_BUDGET: usize = 64 * PROBE_TOKENS;

/// Where a chunk starts, and what it takes to lie before that.
#[derive(Debug, Clone)]
pub(crate) struct Start {
    pub cursor: Cursor,
    pub left: LeftContext,
    pub indentation: Indentation,
}

impl Start {
    /// From the unknown state, inside these blocks.
    pub fn unknown(cursor: Cursor, indentation: Indentation) -> Self {
        Self { cursor, left: LeftContext::Unknown, indentation }
    }
}

/// A list that a chunk may lie in, and the blocks that are open around its elements.
#[derive(Clone, PartialEq)]
pub(super) struct Assumption {
    pub list: List,
    pub indentation: Indentation,
}

/// A look for a place where one of some lists goes on.
pub(super) struct Search<'i, S> {
    pub syntax: S,
    pub text: Text<'i>,
    pub lists: Vec<Assumption>,
    pub chunk_size: usize,
    pub probe_tokens: usize,
}

impl<S: Syntax> Search<'_, S> {
    /// The first such place from `from` to before `limit`. `known` is the lexer's true state at
    /// `from`, if there is no doubt about that.
    pub fn run(&self, from: usize, limit: usize, known: Option<Cursor>) -> Option<Start> {
        let limit = limit.min(from + (self.chunk_size / SEARCHES_PER_CHUNK).max(LOOKAHEAD));
        if self.lists.is_empty() || from >= limit {
            return None;
        }
        let view = self.text.up_to(limit.saturating_add(self.chunk_size));
        let guess = |by: usize| {
            self.among(guess::distinct_starts(self.syntax, view, from, by), view, from, limit)
        };
        let past_closing = |by: usize| {
            let start = guess::start_past_closing(self.syntax.tables(), view, from, by)?;
            self.among(vec![start], view, from, limit)
        };
        let within = |by: usize| guess(by).or_else(|| past_closing(by));
        match known {
            Some(cursor) => self.among(vec![cursor], view, from, limit),
            None if from + NEAR < limit => within(from + NEAR).or_else(|| within(limit)),
            None => within(limit),
        }
    }

    fn among(
        &self,
        firsts: Vec<Cursor>,
        view: Text<'_>,
        from: usize,
        limit: usize,
    ) -> Option<Start> {
        let (tables, prober) = (self.syntax.tables(), &mut Tokenizer::new(self.syntax, view));
        let mut readings: Vec<Reading<'_, S>> =
            firsts.into_iter().map(|it| Reading::new(self.syntax, view, it)).collect();
        let (mut reach, mut budget) = (FIRST_REACH, PROBE_BUDGET);
        loop {
            let end = limit.min(from + reach);
            for Assumption { list, indentation } in &self.lists {
                let mut recognizer = Recognizer::new(tables, list.assuming);
                for reading in &mut readings {
                    let mut index = reading.tried;
                    while let Some(cursor) = reading.get(index).filter(|it| it.offset < end) {
                        if tables.can_end_with(*list, cursor.previous) {
                            prober.lexer().indentation = indentation.clone();
                            match self.probe(prober, &mut recognizer, *list, cursor, limit) {
                                Ok(cursor) => {
                                    let (left, indentation) =
                                        (LeftContext::Assumed(*list), indentation.clone());
                                    return Some(Start { cursor, left, indentation });
                                }
                                Err(spent) => budget = budget.checked_sub(spent)?,
                            }
                        }
                        index += 1;
                    }
                }
            }
            if end == limit {
                return None;
            }
            readings.iter_mut().for_each(|it| it.mark_tried(end));
            reach *= REACH_GROWTH;
        }
    }

    /// Reads `list` on from `start`. Gives a place to start if that works, or else after how many
    /// tokens it fails.
    fn probe(
        &self,
        tokenizer: &mut Tokenizer<'_, S>,
        recognizer: &mut Recognizer,
        list: List,
        start: Cursor,
        limit: usize,
    ) -> Result<Cursor, usize> {
        recognizer.undo();
        let (mut at, mut safest, mut is_settled) = (start, start, false);
        for count in 0..self.probe_tokens {
            let next = match tokenizer.next_expected(at, recognizer) {
                Ok(lexeme) if lexeme.token != Token::END => Cursor::after(lexeme),
                Err(NoToken::OutOfText) if count > 0 => break,
                _ => return Err(count),
            };
            // A probe that started inside an element has often come right by a later one.
            if recognizer.goes_on_with(list, at.previous, next.previous)
                && at.offset < limit
                && !is_settled
            {
                (safest, is_settled) = (at, count >= SETTLING_TOKENS);
            }
            recognizer.read_token(at.previous, next.previous, 0..0).ok_or(count)?;
            tokenizer.lexer().pass();
            at = next;
            if at.offset - start.offset >= self.chunk_size.min(PROBE_BYTES) {
                break;
            }
        }
        Ok(safest)
    }
}
