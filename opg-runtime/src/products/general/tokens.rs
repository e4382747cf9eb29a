//! All tokens of the input, lexed in parallel from guessed starts that are then verified.

use opg_tables::Token;

use super::work::{STEPS_PER_ITEM, Work};
use crate::error::Problem;
use crate::lex::{Cursor, Lexeme, NoToken, Syntax, Tokenizer};
use crate::pipeline::{LOOKAHEAD, Plan, Slots, Statistics};
use crate::text::Text;

/// So many slots for each thread are lexed before the limit on work is looked at.
const SLOTS_PER_THREAD: usize = 4;
const LARGEST_SLOT_BYTES: usize = 256 << 10;

pub(super) struct Tokens {
    start: Cursor,
    /// The last is the end of the input, unless there is a failure.
    pub lexemes: Vec<Lexeme>,
    pub failure: Option<NoToken>,
}

impl Tokens {
    fn starting_at(start: Cursor) -> Self {
        Self { start, lexemes: Vec::new(), failure: None }
    }

    fn is_over(&self) -> bool {
        self.failure.is_some() || self.lexemes.last().is_some_and(|it| it.token == Token::END)
    }

    /// The place before the token `index`.
    pub fn cursor(&self, index: usize) -> Cursor {
        self.lexemes[..index].last().map_or(self.start, |&last| Cursor::after(last))
    }

    fn end(&self) -> Cursor {
        self.cursor(self.lexemes.len())
    }

    /// Lexes on until a token ends at or after `stop`.
    fn read_to(&mut self, tokenizer: &mut Tokenizer<'_, impl Syntax>, stop: usize) {
        let mut at = self.end();
        while at.offset < stop && !self.is_over() {
            match tokenizer.next(at) {
                Ok(lexeme) => {
                    self.lexemes.push(lexeme);
                    at = Cursor::after(lexeme);
                }
                Err(failure) => self.failure = Some(failure),
            }
        }
    }
}

pub(super) fn lex(
    syntax: impl Syntax,
    text: Text<'_>,
    plan: Plan<'_>,
    work: &Work<'_>,
    statistics: &mut Statistics,
) -> Result<Tokens, Problem> {
    let size = plan.chunk_size_for(text.len()).min(LARGEST_SLOT_BYTES);
    let mut all = Tokens::starting_at(Cursor::START);
    let mut tokenizer = Tokenizer::new(syntax, text);
    while !all.is_over() {
        let end = all.end().offset + size * plan.threads * SLOTS_PER_THREAD;
        let slots = Slots::new(syntax, text.up_to(end), Some(all.end()), size);
        let last = if end < text.len() { end } else { usize::MAX };
        let speculate = |slot: usize| {
            let entry = slots.start(slot).filter(|_| plan.cuts())?;
            let stop =
                slots.start(slot + 1).map_or(slots.grid.end_of(slot).min(last), |it| it.offset);
            let mut tokenizer = Tokenizer::new(syntax, text.up_to(stop.saturating_add(LOOKAHEAD)));
            let mut chunk = Tokens::starting_at(entry);
            chunk.read_to(&mut tokenizer, stop);
            Some(chunk)
        };
        for (slot, chunk) in
            plan.workers.map(0..slots.grid.count, speculate).into_iter().enumerate()
        {
            let counted = all.lexemes.len();
            // The tokens before a chunk's failure are as certain as any.
            if let Some(Tokens { start: entry, lexemes, .. }) = chunk {
                all.read_to(&mut tokenizer, entry.offset);
                if all.end() == entry && !all.is_over() {
                    all.lexemes.extend(lexemes);
                } else {
                    statistics.discarded_chunks += 1;
                }
            }
            all.read_to(&mut tokenizer, slots.grid.end_of(slot).min(last));
            statistics.chunks = if plan.cuts() { statistics.chunks + 1 } else { 1 };
            work.spend((all.lexemes.len() - counted) as u64 * STEPS_PER_ITEM)?;
            work.allow_tokens(all.lexemes.len())?;
        }
    }
    Ok(all)
}
