//! Guessing where tokens start in the middle of the input. A wrong guess only costs time.

use std::collections::BTreeSet;

use opg_tables::{Accept, LexState, Mode, Tables, Token};

use super::context::can_follow;
use super::walk::Walker;
use super::{Competition, Cursor, Lexer, LineState, NoToken, Syntax, Tokenizer};
use crate::text::{Beyond, Text};

/// How much text a guess reads at first. It reads more only if no token ends there.
const WINDOW: usize = 256;
/// Readings that can meet have mostly met after so many bytes.
const SETTLING: usize = 48;
/// After an `until` token, a reading must have so many tokens to be believed. It is sought in so
/// many bytes, and all tries together may read them so many times.
const CONVINCING: usize = 6;
const CLOSING_REACH: usize = 4 << 10;
const CLOSING_EFFORT: usize = 16;

/// The token boundaries after `cut` under the likeliest state of the lexer there.
pub(crate) fn best_reading(
    tables: &'static Tables,
    text: Text<'_>,
    cut: usize,
    stride: usize,
) -> Vec<Cursor> {
    let cut = text.text.boundary_from(cut);
    let mut window = WINDOW.min(2 * stride);
    loop {
        let view = text.up_to(cut + window);
        let mut best: Vec<Cursor> = Vec::new();
        for from in first_matches(tables, view, cut) {
            let first = (from.previous != Token::END).then_some(from);
            let reading = read_on(tables, view, first, from, &best);
            if let Some(reading) = reading.filter(|reading| reading.len() > best.len()) {
                best = reading;
            }
        }
        if best.len() <= 2 {
            best = past_closing(tables, view, cut).unwrap_or(best);
        }
        if best.len() > 2 || window >= stride {
            return best;
        }
        window = stride.min(window * 8);
    }
}

/// An early token boundary between `cut` and `limit` for each state that the lexer could be in there.
pub(crate) fn distinct_starts(
    syntax: impl Syntax,
    input: Text<'_>,
    cut: usize,
    limit: usize,
) -> Vec<Cursor> {
    let (cut, view) = (input.text.boundary_from(cut), input.up_to(limit + 1));
    let settled = cut + SETTLING.min((limit - cut.min(limit)) / 2);
    let settle = |first: Cursor| Tokenizer::new(syntax, view).advance(first, settled).ok();
    let starts: BTreeSet<Cursor> = first_boundaries(syntax, view, cut).filter_map(settle).collect();
    starts.into_iter().collect()
}

/// A token boundary before `limit` that holds if `cut` lies inside an `until` token. A search that
/// finds none can take longer than parsing a chunk.
pub(crate) fn start_past_closing(
    tables: &'static Tables,
    input: Text<'_>,
    cut: usize,
    limit: usize,
) -> Option<Cursor> {
    let reading = past_closing(tables, input.up_to(limit + 1), input.text.boundary_from(cut))?;
    reading.get(reading.len() / 2).copied()
}

/// The token boundaries from the first place after `cut` at which the text makes sense, if the cut
/// may lie inside an `until` token. No state of the lexer tells where that would end.
fn past_closing(tables: &'static Tables, view: Text<'_>, cut: usize) -> Option<Vec<Cursor>> {
    let lexer = Some(&tables.lexer).filter(|it| it.has_openings())?;
    let patterns = (0..lexer.patterns.count()).filter(|&it| lexer.openings.get(it));
    let mut modes: Vec<Mode> = patterns.map(|it| lexer.patterns.get(it).next_mode).collect();
    modes.sort_unstable();
    modes.dedup();
    let view = view.up_to(cut + CLOSING_REACH);
    let (length, mut offset) = (view.text.len(), cut);
    let mut budget = CLOSING_EFFORT * length.saturating_sub(cut);
    while offset < length {
        for &mode in &modes {
            let (from, mut reading) = (Cursor { offset, mode, ..Cursor::START }, Vec::new());
            match extend(tables, view, from, &mut reading, &[]) {
                Ok(()) if reading.len() >= CONVINCING => return Some(reading),
                result => budget = budget.checked_sub(result.err().unwrap_or(length) - offset)?,
            }
        }
        offset = view.text.boundary_from(offset + 1);
    }
    None
}

/// The first token boundary after `cut`, for each state that the lexer could be in there. If nothing
/// lies beyond the view, the true one is among them.
pub(crate) fn first_boundaries(
    syntax: impl Syntax,
    view: Text<'_>,
    cut: usize,
) -> impl Iterator<Item = Cursor> {
    first_matches(syntax.tables(), view, cut).into_iter().filter_map(move |after| {
        match after.previous {
            Token::END => Tokenizer::new(syntax, view).next(after).ok().map(Cursor::after),
            _ => Some(after),
        }
    })
}

/// The places at which a match that spans `cut` can end inside the view. After a skip, the previous token is [`Token::END`].
fn first_matches(tables: &'static Tables, view: Text<'_>, cut: usize) -> Vec<Cursor> {
    let walker = Walker::new(&tables.lexer, &view, None);
    let bytes = view.text.as_bytes();
    let mut matches = Vec::new();
    let mut at = cut.min(bytes.len());
    // Each state, and the longest match on the way to it, which it backs up to if it finds no other.
    let accepted = |state: LexState, at: usize| walker.accept(state, at).map(|it| (at, it));
    let mut states: Vec<_> = tables.lexer.all_states().map(|it| (it, accepted(it, at))).collect();
    // Most states die or merge within a few bytes; only the rest are run one by one.
    for &byte in bytes.iter().skip(cut).take(4) {
        at += 1;
        states.retain_mut(|(state, longest)| match tables.lexer.next(*state, byte) {
            Some(next) => {
                (*state, *longest) = (next, accepted(next, at).or(*longest));
                true
            }
            None => {
                matches.extend(*longest);
                false
            }
        });
        states.sort_unstable_by_key(|&(state, longest)| {
            (state, longest.map(|it| (it.0, it.1.pattern)))
        });
        states.dedup();
    }
    for (state, longest) in states {
        let walk = walker.walk(state, at, bytes.len());
        if walk.reached < bytes.len() || view.beyond == Beyond::Nothing {
            matches.extend(walk.longest.or(longest));
        }
    }
    matches
        .retain(|&(end, it)| view.text.is_boundary(end) && !tables.lexer.openings.get(it.pattern));
    matches.dedup();
    let after = |(offset, Accept { token, next_mode, .. }): (usize, Accept)| Cursor {
        offset,
        mode: next_mode,
        previous: token.unwrap_or(Token::END),
        line: LineState::after_token(&tables.lexer, bytes, offset),
    };
    // The longest match of all may be free text in every state, and the start of a line is a fair guess then.
    let rest = bytes.get(cut..).filter(|_| tables.has_contextual_tokens());
    let next_line = rest.and_then(|it| memchr::memchr(b'\n', it)).map(|it| cut + it + 1);
    let starts = next_line.into_iter().chain(rest.map(|_| cut));
    matches
        .into_iter()
        .map(after)
        .chain(starts.map(|offset| Cursor { offset, ..Cursor::START }))
        .collect()
}

/// The token boundaries from `from` to the end of the view, starting with `first`, unless the
/// grammar forbids them. A reading that runs into `known` goes on as that does.
pub(crate) fn read_on(
    tables: &'static Tables,
    view: Text<'_>,
    first: Option<Cursor>,
    from: Cursor,
    known: &[Cursor],
) -> Option<Vec<Cursor>> {
    let mut reading: Vec<Cursor> = first.into_iter().collect();
    extend(tables, view, from, &mut reading, known).ok().map(|()| reading)
}

/// Fails with how far it has looked.
fn extend(
    tables: &'static Tables,
    view: Text<'_>,
    mut from: Cursor,
    reading: &mut Vec<Cursor>,
    known: &[Cursor],
) -> Result<(), usize> {
    let mut lexer = Lexer::new(&tables.lexer, view);
    loop {
        if let Ok(index) = known.binary_search_by_key(&from.offset, |start| start.offset)
            && reading.last() == Some(&known[index])
        {
            reading.extend(&known[index + 1..]);
            return Ok(());
        }
        let lexeme = match lexer.next(
            from.offset,
            from.mode,
            Competition::without_stack(tables, from.previous),
        ) {
            Ok(lexeme) if lexeme.token != Token::END => lexeme,
            Ok(_) | Err(NoToken::OutOfText) => return Ok(()),
            Err(NoToken::NoMatch { reached, .. }) => return Err(reached),
            Err(_) => return Err(view.text.len()),
        };
        if !reading.is_empty() && !can_follow(tables, from.previous, lexeme.token) {
            return Err(lexeme.end);
        }
        from = Cursor::after(lexeme);
        reading.push(from);
    }
}
