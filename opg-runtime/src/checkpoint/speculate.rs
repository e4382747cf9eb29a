//! Guessing a checkpoint in the middle of an input, for a parse that has not seen what lies before it.
//!
//! An earlier checkpoint shows which symbols are likely to be open. The guess is the first token
//! boundary from which a stack like that reads on for long. A wrong one only costs time.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use opg_tables::{State, Token};

use super::restore::name_stack;
use super::trace::{Traced, checkpoint_tables};
use super::{Checkpoint, Landmark, Restored, Surroundings};
use crate::engine::{LeftContext, Piece, Recognizer};
use crate::error::{LineIndex, MaxDepth, Position};
use crate::lex::guess::first_boundaries;
use crate::lex::{Cursor, NoToken, Syntax, Tokenizer};
use crate::text::{Beyond, Text};

/// The lexer's state is guessed anew for each block of this size.
const BLOCK: usize = 8 << 10;
/// A stack should read on for so many bytes. Where errors are to be expected, it must for so many tokens.
const PROBE_BYTES: usize = 16 << 10;
const PROBE_TOKENS_WITH_RECOVERY: usize = 96;
/// After a probe of so many tokens has failed, no place that it has passed is tried.
const LONG_PROBE: usize = 32;
/// So many of the innermost anchors are tried.
const MOST_ANCHORS: usize = 3;

const ANY_DEPTH: MaxDepth = MaxDepth(u32::MAX);

/// A stack to try.
struct Candidate<'a> {
    residue: &'a [Piece],
    recognizer: Recognizer,
}

/// The token boundaries under one guess at the lexer's state, and whether the text ran out after them.
struct Reading(Vec<Cursor>, bool);

/// A place where a candidate reads on. Of those that fall short of a whole probe, the longest wins.
#[derive(Clone, Copy)]
struct Hit<'a> {
    /// How many bytes it lacks for a whole probe.
    lacking: usize,
    cursor: Cursor,
    /// The candidate's stack.
    residue: &'a [Piece],
}

/// [`Parser::guess`](crate::Parser::guess) for any grammar.
pub fn guess_checkpoint(
    syntax: impl Syntax,
    like: &Checkpoint,
    offset: u64,
    bytes: &[u8],
) -> Option<Checkpoint> {
    let (tables, offset) = (syntax.tables(), usize::try_from(offset).ok()?);
    offset.checked_add(bytes.len()).filter(|_| like.offset <= offset)?;
    // The tokens of a reading do not say which blocks are open.
    if tables.lexer.indentation().is_some() {
        return None;
    }
    let Restored { residue, .. } = Restored::new(tables, like, ANY_DEPTH).ok()?;
    let anchors = (0..residue.len())
        .rev()
        .filter(|&it| checkpoint_tables(tables).is_anchor(residue[it].symbol));
    let candidate = |top: usize| {
        let (residue, mut recognizer) = (&residue[..=top], Recognizer::new(tables, State::INITIAL));
        recognizer
            .passes(LeftContext::Start, residue, ANY_DEPTH)
            .then_some(Candidate { residue, recognizer })
    };
    let mut candidates: Vec<Candidate<'_>> =
        anchors.take(MOST_ANCHORS).filter_map(candidate).collect();
    let mut from = 0;
    while from < bytes.len() {
        // Each block is checked by itself, since it may start inside a character or hold bad UTF-8.
        let rest = &bytes[from..bytes.len().min(from + BLOCK + PROBE_BYTES)];
        let view = Text::of_bytes(rest, &tables.lexer);
        if let Some(hit) = search(syntax, &mut candidates, view) {
            return Some(checkpoint(syntax, like, Text { origin: offset + from, ..view }, hit));
        }
        from += BLOCK.min(view.text.len() + 1);
    }
    None
}

fn search<'a>(
    syntax: impl Syntax,
    candidates: &mut [Candidate<'a>],
    view: Text<'_>,
) -> Option<Hit<'a>> {
    let view = Text { beyond: Beyond::MoreText, ..view };
    let firsts: BTreeSet<Cursor> =
        first_boundaries(syntax, view, 0).filter(|it| it.offset <= BLOCK).collect();
    let mut readings: Vec<Reading> = Vec::new();
    for first in firsts {
        readings.push(read(syntax, view, first, &readings));
    }
    // At one offset, the innermost anchor wins, and then the first reading.
    let rank = |hit: &Hit<'_>| (hit.lacking, hit.cursor.offset, Reverse(hit.residue.len()));
    let mut best: Option<Hit<'a>> = None;
    for reading in &readings {
        for candidate in candidates.iter_mut() {
            let limit = best.filter(|it| it.lacking == 0).map_or(BLOCK, |it| it.cursor.offset);
            let hit = candidate.first_fit(syntax, reading, limit);
            best = best.into_iter().chain(hit).min_by_key(rank);
        }
    }
    best
}

/// A reading that runs into a `known` one goes on as that does.
fn read(syntax: impl Syntax, view: Text<'_>, mut at: Cursor, known: &[Reading]) -> Reading {
    let (mut tokenizer, mut boundaries) = (Tokenizer::new(syntax, view), Vec::new());
    loop {
        for Reading(others, has_run_out) in known.iter().filter(|_| boundaries.len() < LONG_PROBE) {
            if let Ok(index) = others.binary_search_by_key(&at.offset, |it| it.offset)
                && others[index] == at
            {
                boundaries.extend(&others[index..]);
                return Reading(boundaries, *has_run_out);
            }
        }
        boundaries.push(at);
        match tokenizer.next(at) {
            Ok(lexeme) if lexeme.token != Token::END => at = Cursor::after(lexeme),
            other => return Reading(boundaries, other == Err(NoToken::OutOfText)),
        }
    }
}

impl<'a> Candidate<'a> {
    /// The first boundary up to the offset `limit` from which it reads on.
    fn first_fit(
        &mut self,
        syntax: impl Syntax,
        reading: &Reading,
        limit: usize,
    ) -> Option<Hit<'a>> {
        let (tables, Reading(boundaries, has_run_out)) = (syntax.tables(), reading);
        let enough = if tables.recovers() { PROBE_TOKENS_WITH_RECOVERY } else { usize::MAX };
        let (top, mut index) = (self.residue.last()?.symbol, 0);
        while let Some(first) = boundaries.get(index).filter(|it| it.offset <= limit) {
            let mut count = 0;
            if checkpoint_tables(tables).can_end_with(top, first.previous) {
                let pairs = boundaries[index..]
                    .windows(2)
                    .take_while(|it| it[0].offset < first.offset + PROBE_BYTES);
                let fits = |it: &&[Cursor]| {
                    self.recognizer.read_token(it[0].previous, it[1].previous, 0..0).is_some()
                };
                count = pairs.take_while(fits).count();
                self.recognizer.undo();
                let lacking =
                    PROBE_BYTES.saturating_sub(boundaries[index + count].offset - first.offset);
                let is_cut = *has_run_out && count > 0 && index + count + 1 == boundaries.len();
                if lacking == 0 || count >= enough || is_cut {
                    return Some(Hit { lacking, cursor: *first, residue: self.residue });
                }
            }
            index += if count < LONG_PROBE { 1 } else { count };
        }
        None
    }
}

/// The checkpoint at `hit` in `view`, whose stack is taken from `like`.
fn checkpoint(syntax: impl Syntax, like: &Checkpoint, view: Text<'_>, hit: Hit<'_>) -> Checkpoint {
    let Hit { cursor, residue, .. } = hit;
    let (tables, exit) =
        (syntax.tables(), Cursor { offset: view.origin + cursor.offset, ..cursor });
    let stack = residue.iter().enumerate().map(|(index, &Piece { symbol, start, end, .. })| {
        let offset = if index + 1 == residue.len() { exit.offset } else { end };
        Traced { symbol, start, exit: Cursor { offset, ..exit }, items: 0, may_be_anchor: true }
    });
    let mut guess = name_stack(tables, stack, exit);
    let known_to = residue.last().map_or(0, |it| it.end);
    guess.headers = like.headers.iter().filter(|it| it.made_at <= known_to).cloned().collect();
    let switch = like.switch.clone().unwrap_or_default();
    guess.switch = tables.lexer.must_close.get(cursor.mode).then_some(switch);
    let lines = LineIndex::starting_at(view.origin, Position::START, Default::default());
    guess.surroundings = Surroundings::of(exit.offset, std::iter::empty(), view.text, &lines);
    // A guess cannot know the places before its text, so each gets a landmark before all text.
    let earlier = guess.places().filter(|&it| it < guess.origin());
    guess.surroundings.landmarks = earlier.map(|it| (it, Landmark::BLANK)).collect();
    guess
}
