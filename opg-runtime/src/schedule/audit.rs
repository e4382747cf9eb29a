//! Finding the error that a left-to-right parse meets first.
//!
//! Chunks know only that something is wrong, or that the input may be too deep. The audit reads
//! their residues with the true stack, and replays the text of those that do not pass.

use std::ops::Range;
use std::panic::resume_unwind;

use crate::driver::{Cause, Chunk, Failure, MaxDepth, Piece, Recognizer, Timing};
use crate::error::{Fault, Problem};
use crate::lexer::{Cursor, Input, Lexer, NoToken};
use crate::tables::{Mode, Tables, Token, TokenName};

/// What the audit needs of a chunk, kept while its values go on to be joined.
pub(super) struct Outline {
    entry: Cursor,
    /// `None` if the chunk failed or ends the input, so that a replay must go on to an end.
    exit: Option<usize>,
    residue: Vec<Piece>,
    height: usize,
    has_failed: bool,
}

impl Outline {
    pub fn of<V>(chunk: &Chunk<V>) -> Self {
        let has_failed = chunk.fragment.failure.is_some();
        Self {
            entry: chunk.entry,
            exit: (!has_failed && !chunk.is_last).then_some(chunk.exit.offset),
            residue: chunk.fragment.residue.clone(),
            height: chunk.fragment.height,
            has_failed,
        }
    }
}

/// Checks the chunks in `outlines`, which follow `stack` and whose join gave `failure`.
/// If the first thing to go wrong is an action's panic, it is resumed.
pub(super) fn audit(
    tables: &'static Tables,
    input: Input<'_>,
    max_depth: MaxDepth,
    stack: &[Piece],
    outlines: &[Outline],
    failure: Option<Failure>,
) -> Result<(), Fault> {
    let mut recognizer = Recognizer::new(tables);
    recognizer.read_residue(stack);
    recognizer.commit();
    let timing = match &failure {
        Some(Failure::Action { timing, .. }) => Some(*timing),
        _ => None,
    };
    let mut auditor = Auditor { tables, input, max_depth, recognizer, timing };
    for outline in outlines {
        if !auditor.passes(outline) && auditor.replay(outline)? == Replay::Done {
            break;
        }
    }
    match failure {
        None => Ok(()),
        Some(Failure::Stuck) => unreachable!("a chunk is stuck only on input that is wrong"),
        Some(Failure::Action { cause, .. }) => Err(match cause {
            Cause::Rejected(error) => error.into(),
            Cause::NestedTooDeeply { span } => Fault { span, problem: Problem::TooDeep(max_depth) },
            Cause::Panicked(payload) => resume_unwind(payload),
        }),
    }
}

struct Auditor<'i> {
    tables: &'static Tables,
    input: Input<'i>,
    max_depth: MaxDepth,
    recognizer: Recognizer,
    /// When the failed action counts, if one failed.
    timing: Option<Timing>,
}

#[derive(PartialEq)]
enum Replay {
    ChunkIsFine,
    /// The input is fine up to its end or up to the failed action.
    Done,
}

impl Auditor<'_> {
    /// Reads a chunk's residue, if that shows the chunk to be fine.
    fn passes(&mut self, outline: &Outline) -> bool {
        let end = outline.exit.map_or(usize::MAX, |exit| self.input.origin + exit);
        if outline.has_failed || self.timing.is_some_and(|timing| timing.offset() <= end) {
            return false;
        }
        let deepest = self.recognizer.read_residue(&outline.residue);
        let passes = deepest.is_some_and(|depth| self.allows(depth + outline.height));
        if passes {
            self.recognizer.commit();
        } else {
            self.recognizer.undo();
        }
        passes
    }

    fn allows(&self, depth: usize) -> bool {
        depth <= self.max_depth.0 as usize
    }

    fn replay(&mut self, outline: &Outline) -> Result<Replay, Fault> {
        let origin = self.input.origin;
        let mut lexer = Lexer::new(&self.tables.lexer, self.input);
        let mut at = outline.entry;
        while outline.exit.is_none_or(|exit| at.offset < exit) {
            let next = lexer.next(at.offset, at.mode);
            let lexeme = next.map_err(|reason| self.missing_token(at.previous, reason))?;
            let span = origin + lexeme.start..origin + lexeme.end;
            let read = self.recognizer.read_token(at.previous, lexeme.token, span.clone());
            let Some(depth) = read else {
                self.recognizer.undo();
                let expected = self.expected(at.previous, at.mode);
                let problem = match lexeme.token {
                    Token::END => Problem::EndsEarly { expected, unclosed: self.unclosed() },
                    token => Problem::Unexpected { found: self.tables.name(token), expected },
                };
                return Err(Fault { span, problem });
            };
            self.recognizer.commit();
            if matches!(self.timing, Some(Timing::Arm(end)) if end <= origin + at.offset) {
                return Ok(Replay::Done);
            }
            if !self.allows(depth) {
                return Err(Fault { span, problem: Problem::TooDeep(self.max_depth) });
            }
            let token_failed = matches!(self.timing, Some(Timing::Token(end)) if end <= span.end);
            if token_failed || lexeme.token == Token::END {
                return Ok(Replay::Done);
            }
            at = Cursor::after(lexeme);
        }
        Ok(Replay::ChunkIsFine)
    }

    fn missing_token(&mut self, previous: Token, reason: NoToken) -> Fault {
        let Input { text, origin, .. } = self.input;
        match reason {
            NoToken::OutOfText => {
                let end = origin + text.len();
                Fault { span: end..end + 1, problem: Problem::InvalidUtf8 }
            }
            NoToken::NoMatch { start, reached, state, mode } => {
                let outcome = self.tables.lexer.only_outcome(state).filter(|_| reached > start);
                let end = crate::utf8::boundary_from(text, reached + 1);
                let problem = Problem::NoToken {
                    last: text[..end].chars().next_back().unwrap_or_default(),
                    attempt: outcome.map(|token| self.tables.name(token)),
                    is_cut_off: reached == text.len(),
                    expected: self.expected(previous, mode),
                };
                Fault { span: origin + start..origin + end, problem }
            }
        }
    }

    fn expected(&mut self, previous: Token, mode: Mode) -> Vec<TokenName> {
        let tables = self.tables;
        let in_mode = tables.tokens().filter(|&token| tables.lexer.mode_has(mode, token));
        let fitting = in_mode.chain([Token::END]).filter(|&token| {
            let fits = self.recognizer.read_token(previous, token, 0..0).is_some();
            self.recognizer.undo();
            fits
        });
        fitting.map(|token| tables.name(token)).collect()
    }

    fn unclosed(&self) -> Option<(Option<TokenName>, Range<usize>)> {
        let (token, span) = self.recognizer.unclosed()?;
        Some((token.map(|token| self.tables.name(token)), span))
    }
}
