//! All tokens of the input, lexed in parallel from guessed starts that are then verified.

use rayon::prelude::*;

use super::work::{STEPS_PER_ITEM, Work};
use crate::error::Problem;
use crate::grammar::{Actions, Syntax};
use crate::lexer::{Cursor, Input, Lexeme, NoToken, Tokenizer};
use crate::schedule::{Job, Slots, Statistics};
use crate::tables::Token;

const SLOTS_PER_THREAD: usize = 16;
const LARGEST_SLOT: usize = 1 << 20;
/// How far a guessed chunk may look past its end.
const LOOKAHEAD: usize = 256;

pub(super) struct Tokens {
    /// The last is the end of the input, unless there is a failure.
    pub lexemes: Vec<Lexeme>,
    pub failure: Option<NoToken>,
}

impl Tokens {
    fn is_over(&self) -> bool {
        self.failure.is_some() || self.lexemes.last().is_some_and(|it| it.token == Token::END)
    }

    /// The place before the token `index`.
    pub fn cursor(&self, index: usize) -> Cursor {
        self.lexemes[..index].last().map_or(Cursor::START, |&last| Cursor::after(last))
    }
}

pub(super) fn lex<'i, A: Actions<'i>>(
    job: &Job<'_, 'i, A>,
    work: &Work<'_>,
    statistics: &mut Statistics,
) -> Result<Tokens, Problem> {
    let (syntax, input, plan) = (job.driver.actions, job.input, job.plan);
    let mut all = Tokens { lexemes: Vec::new(), failure: None };
    let mut tokenizer = Tokenizer::new(syntax, input);
    while !all.is_over() {
        let (known, size) = (all.lexemes.len(), plan.chunk_size.min(LARGEST_SLOT));
        let count = if plan.threads > 1 { plan.threads * SLOTS_PER_THREAD } else { 1 };
        let slots = Slots::new(syntax, input, all.cursor(known), size, count);
        let guess = |slot: usize| {
            Some((slots.start(slot)?, guessed(syntax, input, slots.start(slot)?, slots.stop(slot))))
        };
        let guesses: Vec<_> = if count > 1 {
            (0..slots.count).into_par_iter().map(guess).collect()
        } else {
            vec![None]
        };
        for (slot, guess) in guesses.into_iter().enumerate() {
            match guess {
                Some((start, lexemes))
                    if start == all.cursor(all.lexemes.len()) && !all.is_over() =>
                {
                    all.lexemes.extend(lexemes)
                }
                other => statistics.discarded_chunks += usize::from(other.is_some()),
            }
            let at = all.cursor(all.lexemes.len());
            if !all.is_over() {
                all.failure = read(&mut tokenizer, at, slots.stop(slot), &mut all.lexemes).err();
                statistics.chunks += 1;
            }
        }
        work.spend((all.lexemes.len() - known) as u64 * STEPS_PER_ITEM)?;
        work.allow_tokens(all.lexemes.len())?;
    }
    Ok(all)
}

/// The tokens that are certain if `start` is right.
fn guessed(syntax: impl Syntax, input: Input<'_>, start: Cursor, stop: usize) -> Vec<Lexeme> {
    let mut lexemes = Vec::new();
    let _ = read(
        &mut Tokenizer::new(syntax, input.up_to(stop.saturating_add(LOOKAHEAD))),
        start,
        stop,
        &mut lexemes,
    );
    lexemes
}

fn read<S: Syntax>(
    tokenizer: &mut Tokenizer<'_, S>,
    mut at: Cursor,
    stop: usize,
    lexemes: &mut Vec<Lexeme>,
) -> Result<(), NoToken> {
    while at.offset < stop {
        let lexeme = tokenizer.next(at)?;
        lexemes.push(lexeme);
        if lexeme.token == Token::END {
            break;
        }
        at = Cursor::after(lexeme);
    }
    Ok(())
}
