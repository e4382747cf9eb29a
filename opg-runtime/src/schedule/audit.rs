//! Finding the error that a left-to-right parse meets first.
//!
//! Chunks know only that something is wrong, or that the input may be too deep. The audit reads
//! their residues with the true stack, and replays the text of those that do not pass.

use std::ops::Range;
use std::panic::resume_unwind;
use std::sync::PoisonError;

use crate::driver::{Cause, Chunk, Failure, MaxDepth, Piece, Recognizer, Timing};
use crate::error::{Fault, Problem};
use crate::lexer::{Beyond, Cursor, Input, Lexer, NoToken};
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
/// `end` is where they end. If an action failed, the verdict on it is left in suspense.
pub(super) fn audit(
    tables: &'static Tables,
    input: Input<'_>,
    max_depth: MaxDepth,
    stack: &[Piece],
    outlines: &[Outline],
    mut end: Cursor,
    failure: Option<Failure>,
) -> Result<Option<Suspense>, Fault> {
    let timing = match &failure {
        Some(Failure::Action { timing, .. }) => Some(*timing),
        _ => None,
    };
    let mut auditor = Auditor { timing, ..Auditor::new(tables, max_depth) };
    auditor.recognizer.read_residue(stack);
    auditor.recognizer.commit();
    let mut is_confirmed = false;
    for outline in outlines {
        let exit = outline.exit.map_or(usize::MAX, |exit| input.origin + exit);
        let is_suspect = outline.has_failed || timing.is_some_and(|timing| timing.offset() <= exit);
        let passes = !is_suspect && auditor.passes(&outline.residue, outline.height);
        match if passes {
            Replay::ChunkIsFine
        } else {
            auditor.replay(input, outline.entry, outline.exit)?
        } {
            Replay::ChunkIsFine => continue,
            Replay::NeedsText(at) => end = at,
            Replay::Done => is_confirmed = true,
        }
        break;
    }
    match failure {
        None => Ok(None),
        Some(Failure::Stuck) => unreachable!("a chunk is stuck only on input that is wrong"),
        Some(Failure::Action { cause, .. }) if is_confirmed => Err(fault_of(cause, max_depth)),
        Some(Failure::Action { cause, .. }) => {
            Suspense { auditor, at: end, cause }.resume(input).map(Some)
        }
    }
}

/// An arm's failure, which counts only if the next token is valid. That may not be read yet.
pub(super) struct Suspense {
    auditor: Auditor,
    at: Cursor,
    cause: Cause,
}

impl Suspense {
    /// The error, unless it takes yet more text. `input` must start where it did before.
    pub fn resume(mut self, input: Input<'_>) -> Result<Self, Fault> {
        match self.auditor.replay(input, self.at, None)? {
            Replay::NeedsText(at) => Ok(Self { at, ..self }),
            _ => Err(fault_of(self.cause, self.auditor.max_depth)),
        }
    }
}

/// An action's panic is resumed here.
fn fault_of(cause: Cause, max_depth: MaxDepth) -> Fault {
    match cause {
        Cause::Rejected(error) => error.into(),
        Cause::NestedTooDeeply { span } => Fault { span, problem: Problem::TooDeep(max_depth) },
        Cause::Panicked(payload) => {
            resume_unwind(payload.into_inner().unwrap_or_else(PoisonError::into_inner))
        }
    }
}

/// A parse from the start of the input, without actions.
pub(crate) struct Auditor {
    tables: &'static Tables,
    max_depth: MaxDepth,
    recognizer: Recognizer,
    /// When the failed action counts, if one failed.
    timing: Option<Timing>,
}

pub(crate) enum Replay {
    ChunkIsFine,
    /// The input is fine up to its end or up to the failed action.
    Done,
    /// The token after this place is not in view.
    NeedsText(Cursor),
}

impl Auditor {
    pub fn new(tables: &'static Tables, max_depth: MaxDepth) -> Self {
        Self { tables, max_depth, recognizer: Recognizer::new(tables), timing: None }
    }

    /// Reads a chunk's residue, if that shows the chunk to be fine.
    pub fn passes(&mut self, residue: &[Piece], height: usize) -> bool {
        let deepest = self.recognizer.read_residue(residue);
        let passes = deepest.is_some_and(|depth| self.allows(depth + height));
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

    /// Reads a chunk's text, up to `exit` or else to the end of the input.
    pub fn replay(
        &mut self,
        input: Input<'_>,
        mut at: Cursor,
        exit: Option<usize>,
    ) -> Result<Replay, Fault> {
        let (tables, origin) = (self.tables, input.origin);
        let mut lexer = Lexer::new(&tables.lexer, input);
        while exit.is_none_or(|exit| at.offset < exit) {
            let next = lexer.next(at.offset, at.mode);
            if next == Err(NoToken::OutOfText) && input.beyond == Beyond::MoreText {
                return Ok(Replay::NeedsText(at));
            }
            let lexeme = next.map_err(|reason| {
                Fault::of_lexer(tables, input, reason, |mode| self.expected(at.previous, mode))
            })?;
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

    fn expected(&mut self, previous: Token, mode: Mode) -> Vec<TokenName> {
        self.tables.expected(mode, |token| {
            let fits = self.recognizer.read_token(previous, token, 0..0).is_some();
            self.recognizer.undo();
            fits
        })
    }

    fn unclosed(&self) -> Option<(Option<TokenName>, Range<usize>)> {
        let (token, span) = self.recognizer.unclosed()?;
        Some((token.map(|token| self.tables.name(token)), span))
    }
}
