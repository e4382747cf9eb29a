//! Carrying over what a parse from a guess has given, once the guess has met the truth.
//!
//! A guess knows its offset and its text. It counts lines from its own start, and only pretends to
//! know where the symbols began that were open there, and what the open headers say.

use super::{Checkpoint, Landmark, Rank, Surroundings};
use crate::error::{Error, Position};
use crate::lex::Syntax;

/// Makes true what a parse has given after a confirmed guess. From [`Parser::confirm`](crate::Parser::confirm).
#[derive(Debug, Clone)]
pub struct Correction {
    guess: Checkpoint,
    truth: Checkpoint,
    /// Where the text truly starts in which the guess counts lines.
    start: Position,
}

/// [`Parser::confirm`](crate::Parser::confirm) for any grammar.
pub fn confirm(syntax: impl Syntax, guess: &Checkpoint, truth: &Checkpoint) -> Option<Correction> {
    let tables = syntax.tables().checkpoints.as_ref()?;
    let exact_from = if tables.sees_open_starts { 0 } else { truth.origin() };
    let may_differ =
        |(guessed, real): (usize, usize)| guessed == real || guessed.max(real) < exact_from;
    let is_same =
        shape(guess) == shape(truth) && guess.places().zip(truth.places()).all(may_differ);
    let (guessed, real) = (guess.surroundings.start, truth.surroundings.start);
    let column = if guessed.line == 1 { real.column.checked_sub(guessed.column)? } else { 0 };
    let start = Position { line: real.line.checked_sub(guessed.line)? + 1, column: column + 1 };
    is_same.then(|| Correction { guess: guess.clone(), truth: truth.clone(), start })
}

/// All that decides how a parse goes on.
fn shape(checkpoint: &Checkpoint) -> impl PartialEq {
    let Checkpoint { grammar, offset, is_over, given, mode, previous, switch, .. } = checkpoint;
    let names: Vec<&str> = checkpoint.symbols.iter().map(|it| it.name.as_str()).collect();
    // The text of a header has no say in the parse, but its place among the symbols decides when it closes.
    let height = |made_at: usize| checkpoint.symbols.partition_point(|it| it.span.start < made_at);
    let headers =
        Vec::from_iter(checkpoint.headers.iter().map(|it| (&it.name, height(it.made_at))));
    (
        grammar,
        offset,
        is_over,
        given,
        mode,
        previous,
        (checkpoint.line, &checkpoint.indentation),
        switch.is_some(),
        names,
        headers,
        &checkpoint.surroundings.lead,
    )
}

impl Correction {
    /// `error` with its true line and column. `None` if it has ended the parse, or speaks of the text
    /// before the guess; only a parse from the true checkpoint gives those.
    pub fn error(&self, error: Error) -> Option<Error> {
        self.can_correct(&error).then(|| error.within(0, self.start))
    }

    pub(crate) fn can_correct(&self, error: &Error) -> bool {
        let Surroundings { start, .. } = self.guess.surroundings;
        error.skipped().is_some_and(|it| it.start.min(error.span().start) >= self.guess.offset)
            && error.mentioned().is_none_or(|it| it > start)
    }

    /// The true position of `offset`, which the parse from the guess has at `guessed`.
    pub(crate) fn position(&self, offset: usize, guessed: Position) -> Position {
        let earlier = self.truth.surroundings.landmarks.get(&offset);
        earlier.map_or_else(|| guessed.within(self.start), |it| it.position)
    }

    /// The true line of an item that starts after the guess, on the line `guessed`.
    pub(crate) fn line(&self, guessed: usize) -> usize {
        self.start.line + guessed - 1
    }

    /// Like [`checkpoint`](Self::checkpoint), for the place after the item `last`. Where that cannot
    /// tell, the confirmed checkpoint serves, with all items up to `last` to pass over.
    pub(crate) fn checkpoint_after(&self, later: &Checkpoint, last: Rank) -> Checkpoint {
        self.checkpoint(later).unwrap_or_else(|| Checkpoint { given: last, ..self.truth.clone() })
    }

    /// The checkpoint that a parse from the start has at `later`. `None` if only that parse can tell.
    pub fn checkpoint(&self, later: &Checkpoint) -> Option<Checkpoint> {
        let (guess, truth, origin) = (&self.guess, &self.truth, self.guess.origin());
        if later.is_over || later.origin() < origin {
            return None;
        }
        // A symbol that was open at the guess has kept its height on the stack.
        let correct = |place: &mut usize, pair: Option<(usize, usize)>| {
            if *place < origin {
                *place = pair.filter(|it| it.0 == *place)?.1;
            }
            Some(())
        };
        let mut result = later.clone();
        for (index, symbol) in result.symbols.iter_mut().enumerate() {
            let pair = guess.symbols.get(index).zip(truth.symbols.get(index));
            correct(&mut symbol.span.start, pair.map(|(a, b)| (a.span.start, b.span.start)))?;
            correct(&mut symbol.span.end, pair.map(|(a, b)| (a.span.end, b.span.end)))?;
        }
        if later.switch.as_ref().is_some_and(|it| it.start < origin) {
            result.switch.clone_from(&truth.switch);
        }
        let inherited = result.headers.iter_mut().take_while(|it| it.made_at <= guess.offset);
        inherited.zip(&truth.headers).for_each(|(header, real)| header.clone_from(real));
        let landmark = |place: usize| {
            let found = if place < origin {
                truth.surroundings.landmarks.get(&place)?.clone()
            } else {
                let own = later.surroundings.landmarks.get(&place)?;
                Landmark { position: own.position.within(self.start), ..own.clone() }
            };
            Some((place, found))
        };
        result.surroundings.landmarks = result.places().filter_map(landmark).collect();
        result.surroundings.start = later.surroundings.start.within(self.start);
        Some(result)
    }
}
