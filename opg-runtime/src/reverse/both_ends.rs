//! A check by two parsers, one from each end, that stop where they meet.
//!
//! The mirror's half counts only if the forward parser comes to the very boundary at which it has
//! stopped, and the two stacks fit. Otherwise the forward parser reads on, so every error is its own.

use std::sync::Mutex;

use opg_tables::Token;

use super::lexer::{BackwardLexer, Blocks};
use super::mirror::Mirror;
use crate::engine::Validator;
use crate::error::{Error, Fault, LineIndex, MaxDepth};
use crate::lex::{Cursor, ModeTrail, Syntax, Tokenizer};
use crate::pipeline::{Settings, Statistics};
use crate::text::{Text, WholeText};

/// Each parser claims so much of the text at a time.
const STRIDE: usize = 16 << 10;

struct Forward<'i, S> {
    validator: Validator,
    tokenizer: Tokenizer<'i, S>,
    input: Text<'i>,
    cursor: Cursor,
    /// Set once it has come to an error or to the end of the input.
    verdict: Option<Result<(), Fault>>,
}

/// The forward parser may read up to the first offset, and the mirror back to the second.
struct Claims(usize, usize);

impl<'i, S: Syntax> Forward<'i, S> {
    fn new(syntax: S, input: Text<'i>, max_depth: MaxDepth) -> Self {
        let (validator, tokenizer) =
            (Validator::new(syntax.tables(), max_depth), Tokenizer::new(syntax, input));
        Self { validator, tokenizer, input, cursor: Cursor::START, verdict: None }
    }

    /// Reads until a token ends at or after `stop`, or there is a verdict.
    fn read_to(&mut self, stop: usize) {
        let Validator { recognizer, max_depth, tables, .. } = &mut self.validator;
        while self.verdict.is_none() && self.cursor.offset < stop {
            let lexeme = self.tokenizer.next(self.cursor).ok().filter(|it| it.token != Token::END);
            let Some(lexeme) = lexeme.filter(|it| {
                let depth = recognizer.read_token(self.cursor.previous, it.token, it.start..it.end);
                depth.is_some_and(|it| it <= max_depth.0)
            }) else {
                recognizer.undo();
                let (lexer, input) = (&tables.lexer, self.input);
                let mode_start =
                    || ModeTrail::new(Cursor::START).last_switch(lexer, input, usize::MAX);
                let replay = self.validator.replay(input, self.cursor, None, None, &mode_start);
                self.verdict = Some(replay.map(drop));
                return;
            };
            recognizer.commit();
            self.cursor = Cursor::after(lexeme);
        }
    }

    /// The verdict, and whether it has needed the `mirror`.
    fn finish(mut self, mirror: Option<Mirror>) -> (Result<(), Error>, bool) {
        let Validator { recognizer, max_depth, .. } = &mut self.validator;
        if self.verdict.is_none()
            && mirror.is_some_and(|it| it.join(recognizer, self.cursor, *max_depth))
        {
            return (Ok(()), true);
        }
        self.read_to(usize::MAX);
        let verdict = self.verdict.unwrap_or(Ok(()));
        (verdict.map_err(|it| it.locate(self.input.text, &LineIndex::default())), false)
    }
}

/// Reads back for as long as `claim` allows. That is shown the boundaries of a block, and says how
/// many of them it may not read to.
fn read_back(
    syntax: impl Syntax,
    input: Text<'_>,
    stride: usize,
    claim: impl Fn(&[Cursor]) -> usize,
) -> Option<Mirror> {
    let blocks = Blocks { size: stride, largest: stride, looks_ahead: true };
    let mut lexer = BackwardLexer::new(syntax, WholeText::Checked(input.text), blocks);
    let mut mirror = Mirror::new(syntax.tables());
    loop {
        lexer.next_block()?;
        let withheld = claim(&lexer.boundaries);
        for &left in lexer.boundaries[withheld..].iter().rev() {
            mirror.read_to(left)?;
        }
        mirror.measure();
        if withheld > 0 || mirror.at == Some(Cursor::START) {
            return Some(mirror);
        }
    }
}

pub(crate) fn check_from_both_ends(
    settings: &Settings,
    syntax: impl Syntax,
    text: &str,
) -> Result<(), Error> {
    let input = WholeText::of_str(text, &syntax.tables().lexer).check();
    let (workers, stride) = (settings.workers(text.len()), settings.chunk_size.unwrap_or(STRIDE));
    let mut forward = Forward::new(syntax, input, settings.max_depth);
    let shared = Mutex::new((Claims(0, usize::MAX), None));
    let lock = || crate::system::lock(&shared);
    let claim_back = |boundaries: &[Cursor]| {
        let Claims(ahead, behind) = &mut lock().0;
        let withheld = boundaries.partition_point(|it| it.offset < *ahead);
        *behind = boundaries.get(withheld).map_or(*behind, |it| it.offset);
        withheld
    };
    let claim_ahead = |from: usize| {
        let Claims(ahead, behind) = &mut lock().0;
        *ahead = from.saturating_add(stride).min(*behind);
        (from < *behind).then_some(*ahead)
    };
    if workers.count() > 1 {
        let help = || {
            let half = read_back(syntax, input, stride, claim_back);
            lock().1 = half;
        };
        workers.scope(&help, &mut |start| {
            start();
            while let Some(stop) = claim_ahead(forward.cursor.offset)
                && forward.verdict.is_none()
            {
                forward.read_to(stop);
            }
            lock().0.0 = usize::MAX;
        });
    }
    let (result, is_joined) = forward.finish(lock().1.take());
    settings.finish(Statistics { chunks: 1 + usize::from(is_joined), ..Statistics::default() });
    result
}

/// The same on one thread, with the two meeting at the first boundary from `offset` on. It also says
/// whether their stacks were joined.
pub fn check_meeting_at(
    syntax: impl Syntax,
    text: &str,
    offset: usize,
    stride: usize,
    max_depth: u32,
) -> (Result<(), Error>, bool) {
    let input = WholeText::of_str(text, &syntax.tables().lexer).check();
    let half = read_back(syntax, input, stride, |all| all.partition_point(|it| it.offset < offset));
    let mut forward = Forward::new(syntax, input, MaxDepth(max_depth));
    forward.read_to(offset);
    forward.finish(half)
}
