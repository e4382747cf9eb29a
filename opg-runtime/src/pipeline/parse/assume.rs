//! Guessing which list a chunk lies in, where its tokens alone do not say.
//!
//! A large input is mostly one long list, and the parse so far shows which. A chunk tries each such
//! list at the token boundaries ahead of it, and starts at the first from which the list reads on
//! for a while. The committer verifies that, so a wrong guess only costs time.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard};

use opg_tables::{List, Token};

use super::slots::LOOKAHEAD;
use crate::engine::{LeftContext, Recognizer};
use crate::lex::{Cursor, NoToken, Syntax, Tokenizer, guess};
use crate::system::lock;
use crate::text::Text;

/// A list is worth assuming if it has been seen to last this part of a chunk.
const LONG_LISTS_PER_CHUNK: usize = 16;
/// It is forgotten after so many chunks without it.
const CHUNKS_REMEMBERED: usize = 16;
const MOST_LISTS: usize = 6;
/// Only so many symbols from the top of the true stack are looked at.
const SYMBOLS_OBSERVED: usize = 256;

/// After so many misses in a row, slots are left out between speculations: one, then twice as many.
const MISSES_FORGIVEN: u32 = 2;
const MOST_DOUBLINGS: u32 = 5;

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
/// It looks this far at first, and then farther by the factor.
const FIRST_REACH: usize = 1 << 10;
const REACH_GROWTH: usize = 8;
/// Failed probes may read so many tokens in one search.
const PROBE_BUDGET: usize = 64 * PROBE_TOKENS;

/// Where a chunk starts, and what it takes to lie before that.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Start {
    pub cursor: Cursor,
    pub left: LeftContext,
}

/// What the committer has learnt for the workers.
#[derive(Default)]
pub(crate) struct Hints {
    lists: Mutex<Lists>,
    /// Whether starting from the unknown state has been failing.
    assumes_at_once: AtomicBool,
    /// For how many slots in a row speculation was of no use.
    misses: AtomicU32,
    /// For so many more stretches the committer finds the true starts of chunks, and workers only load.
    exact_stretches: AtomicUsize,
    /// Whether an action has set the flag in the text that is committed.
    is_flag_set: AtomicBool,
}

#[derive(Default)]
struct Lists {
    /// The likeliest first: the innermost of those seen last.
    seen: Vec<Sighting>,
    /// The list of the latest wrong assumption.
    distrusted: Option<List>,
}

struct Sighting {
    list: List,
    length: usize,
    offset: usize,
}

impl Hints {
    pub fn is_flag_set(&self) -> bool {
        self.is_flag_set.load(Ordering::Relaxed)
    }

    pub fn note_flag(&self, is_set: bool) {
        self.is_flag_set.store(is_set, Ordering::Relaxed);
    }

    fn lists(&self) -> MutexGuard<'_, Lists> {
        lock(&self.lists)
    }

    /// Notes the long lists on the true stack at `offset` in the whole input.
    pub fn observe(&self, stack: &Recognizer, offset: usize, chunk_size: usize) {
        // Near the start of the input, no list has had the time to grow long.
        let long = (chunk_size / LONG_LISTS_PER_CHUNK).min(offset / 4);
        let oldest = offset.saturating_sub(chunk_size.saturating_mul(CHUNKS_REMEMBERED));
        let seen = &mut self.lists().seen;
        for (list, start) in stack.open_lists(SYMBOLS_OBSERVED).filter(|it| it.1 + long <= offset) {
            seen.retain(|it| it.list != list);
            seen.insert(0, Sighting { list, length: offset - start, offset });
        }
        seen.retain(|it| it.length >= long && it.offset >= oldest);
        seen.truncate(MOST_LISTS);
    }

    /// Notes how a chunk with this start fared.
    pub fn score(&self, left: LeftContext, is_hit: bool) {
        match left {
            LeftContext::Assumed(_) if is_hit => self.set_assuming(true),
            LeftContext::Assumed(list) => {
                self.lists().distrusted = Some(list);
                self.set_assuming(false);
            }
            // A list also tells a wrong reading of the tokens from the right one.
            _ if !is_hit => self.set_assuming(true),
            _ => {}
        }
    }

    /// Notes whether a slot's speculation was of use, and gives the misses in a row.
    pub fn score_slot(&self, is_hit: bool) -> u32 {
        let misses = if is_hit { 0 } else { self.misses.load(Ordering::Relaxed).saturating_add(1) };
        self.misses.store(misses, Ordering::Relaxed);
        misses
    }

    pub fn finds_exact_starts(&self) -> bool {
        self.exact_stretches.load(Ordering::Relaxed) > 0
    }

    pub fn find_exact_starts(&self, stretches: usize) {
        self.exact_stretches.store(stretches, Ordering::Relaxed);
        self.misses.store(0, Ordering::Relaxed);
    }

    pub fn count_exact_stretch(&self) {
        let left = self.exact_stretches.load(Ordering::Relaxed);
        self.exact_stretches.store(left.saturating_sub(1), Ordering::Relaxed);
    }

    /// Whether speculation has failed too often to be tried on the slot with this `number`.
    pub(super) fn leaves_out(&self, number: usize) -> bool {
        let misses = self.misses.load(Ordering::Relaxed);
        !number.is_multiple_of(1 << misses.saturating_sub(MISSES_FORGIVEN).min(MOST_DOUBLINGS))
    }

    pub fn assumes_at_once(&self) -> bool {
        self.assumes_at_once.load(Ordering::Relaxed)
    }

    pub(super) fn set_assuming(&self, at_once: bool) {
        self.assumes_at_once.store(at_once, Ordering::Relaxed);
    }

    /// The lists to try, in order. One that the chunk has just left comes last.
    pub(super) fn candidates(&self, just_left: LeftContext) -> Vec<List> {
        let Lists { seen, distrusted } = &*self.lists();
        let mut lists: Vec<List> = seen.iter().map(|it| it.list).collect();
        lists.sort_by_key(|&it| (just_left == LeftContext::Assumed(it), *distrusted == Some(it)));
        lists
    }
}

/// A look for a place where one of some lists goes on.
pub(super) struct Search<'i, S> {
    pub syntax: S,
    pub text: Text<'i>,
    pub lists: Vec<List>,
    pub chunk_size: usize,
    pub probe_tokens: usize,
}

/// The token boundaries under one guess at the lexer's state, found as they are needed.
struct Reading<'i, S> {
    tokenizer: Tokenizer<'i, S>,
    boundaries: Vec<Cursor>,
    /// `Some(true)` if the text in view has run out, and `Some(false)` if the next token is wrong.
    ending: Option<bool>,
    /// How many boundaries have been tried.
    tried: usize,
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
        let reading = |first: Cursor| Reading {
            tokenizer: Tokenizer::new(self.syntax, view),
            boundaries: vec![first],
            ending: None,
            tried: 0,
        };
        let mut readings: Vec<Reading<'_, S>> = firsts.into_iter().map(reading).collect();
        let (mut reach, mut budget) = (FIRST_REACH, PROBE_BUDGET);
        loop {
            let end = limit.min(from + reach);
            for &list in &self.lists {
                let mut recognizer = Recognizer::new(self.syntax.tables(), list.assuming);
                for reading in &mut readings {
                    let mut index = reading.tried;
                    while let Some(cursor) = reading.get(index).filter(|it| it.offset < end) {
                        if self.syntax.tables().can_end_with(list, cursor.previous) {
                            match self.probe(&mut recognizer, list, reading, index, limit) {
                                Ok(cursor) => {
                                    return Some(Start {
                                        cursor,
                                        left: LeftContext::Assumed(list),
                                    });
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
            for reading in &mut readings {
                reading.tried = reading.boundaries.partition_point(|it| it.offset < end);
            }
            reach *= REACH_GROWTH;
        }
    }

    /// Reads `list` on from a boundary. Gives a place to start if that works, or else after how many
    /// tokens it fails.
    fn probe(
        &self,
        recognizer: &mut Recognizer,
        list: List,
        reading: &mut Reading<'_, S>,
        first: usize,
        limit: usize,
    ) -> Result<Cursor, usize> {
        recognizer.undo();
        let start = reading.boundaries[first];
        let (mut at, mut safest, mut is_settled) = (start, start, false);
        for count in 0..self.probe_tokens {
            let Some(next) = reading.get(first + count + 1) else {
                return if reading.ending == Some(true) && count > 0 {
                    Ok(safest)
                } else {
                    Err(count)
                };
            };
            // A probe that started inside an element has often found its feet by a later one.
            if recognizer.goes_on_with(list, at.previous, next.previous)
                && at.offset < limit
                && !is_settled
            {
                (safest, is_settled) = (at, count >= SETTLING_TOKENS);
            }
            recognizer.read_token(at.previous, next.previous, 0..0).ok_or(count)?;
            at = next;
            if at.offset - start.offset >= self.chunk_size.min(PROBE_BYTES) {
                break;
            }
        }
        Ok(safest)
    }
}

impl<S: Syntax> Reading<'_, S> {
    fn get(&mut self, index: usize) -> Option<Cursor> {
        while self.ending.is_none() && self.boundaries.len() <= index {
            match self.tokenizer.next(self.boundaries[self.boundaries.len() - 1]) {
                Ok(lexeme) if lexeme.token != Token::END => {
                    self.boundaries.push(Cursor::after(lexeme))
                }
                other => self.ending = Some(other == Err(NoToken::OutOfText)),
            }
        }
        self.boundaries.get(index).copied()
    }
}
