//! Finding token boundaries from right to left, a block at a time.
//!
//! From a cut, the text is lexed forward under every state of the lexer. A reading counts only if it
//! reaches the leftmost boundary that is known. On valid text the true one does, so all from where those
//! readings meet is exact. If they meet no sooner than that boundary, the cut moves further left.

use std::collections::BTreeSet;

use opg_tables::Token;

use crate::lex::guess::first_boundaries;
use crate::lex::{Cursor, NoToken, Syntax, Tokenizer};
use crate::text::{NextCharacter, Text, WholeText};

/// A reading that needs to look further than this past the known boundary does not count.
const LOOKAHEAD: usize = 1 << 10;
/// So many boundaries of a reading that has failed are remembered, for others that run into it.
const REMEMBERED: usize = 8;

pub(crate) struct BackwardLexer<'i, S> {
    syntax: S,
    text: WholeText<'i>,
    /// The leftmost boundary that is known; at first, the place after the end.
    known: Cursor,
    blocks: Blocks,
    /// Whether a reading of the latest block has failed in a token that reaches the known boundary.
    has_open_token: bool,
    /// The boundaries of the latest block that are still to be used, from left to right.
    pub boundaries: Vec<Cursor>,
}

/// How to cut the text.
#[derive(Clone, Copy)]
pub(crate) struct Blocks {
    /// The size of the next. They double up to `largest`, and past that while readings disagree.
    pub size: usize,
    pub largest: usize,
    /// Whether the tokens must be exact on broken text too, where one may truly reach across a boundary.
    pub looks_ahead: bool,
}

/// Why a block gives no boundary.
enum Miss {
    Unsettled,
    Broken,
}

impl<'i> WholeText<'i> {
    /// A view from `start` or earlier, in which the input ends at `end`. `None` if that is not UTF-8.
    pub(super) fn view(self, start: usize, end: usize) -> Option<Text<'i>> {
        let (text, origin) = match self {
            Self::Checked(text) => (text.get(0..end)?, 0),
            Self::Unchecked(bytes) => {
                (simdutf8::basic::from_utf8(&bytes[start..end]).ok()?.into(), start)
            }
        };
        Some(Text {
            text,
            origin,
            next: NextCharacter::of(&self.bytes()[end..]),
            ..Text::whole("")
        })
    }
}

impl<'i, S: Syntax> BackwardLexer<'i, S> {
    pub fn new(syntax: S, text: WholeText<'i>, blocks: Blocks) -> Self {
        let known = Cursor { offset: text.bytes().len(), ..Cursor::START };
        Self { syntax, text, known, blocks, has_open_token: false, boundaries: Vec::new() }
    }

    /// Fills in the boundaries of the next block, at least one, unless the text is broken there.
    /// After [`Cursor::START`] there is none.
    pub fn next_block(&mut self) -> Option<()> {
        // Between a block that is too short and one with broken text, there may be one that will do.
        let (mut too_short, mut too_long) = (0, None);
        loop {
            match self.settle(self.known.offset.saturating_sub(self.blocks.size)) {
                Ok(()) => break,
                Err(Miss::Unsettled) => too_short = self.blocks.size,
                // What looks whole in a shorter block may lie in a token that was cut off.
                Err(Miss::Broken) if self.has_open_token => return None,
                Err(Miss::Broken) => too_long = Some(self.blocks.size),
            }
            self.blocks.size = too_long.map_or(2 * too_short, |it| too_short.midpoint(it));
            (self.blocks.size > too_short).then_some(())?;
        }
        (self.known, self.blocks.size) =
            (self.boundaries[0], self.blocks.largest.min(2 * self.blocks.size));
        Some(())
    }

    fn settle(&mut self, cut: usize) -> Result<(), Miss> {
        let (cut, known) = (self.text.boundary_from(cut), self.known);
        let block = self.text.view(cut.min(known.offset), known.offset).ok_or(Miss::Broken)?;
        let mut firsts = BTreeSet::from([Cursor::START]);
        if cut > 0 {
            let moved = |it: Cursor| normal(Cursor { offset: block.origin + it.offset, ..it });
            firsts = first_boundaries(self.syntax, block, cut.min(known.offset) - block.origin)
                .map(moved)
                .collect();
        }
        let view = match self.text {
            WholeText::Checked(text) if self.blocks.looks_ahead => {
                Text::whole(text).up_to(known.offset + LOOKAHEAD)
            }
            _ => block,
        };
        let mut tokenizer = Tokenizer::new(self.syntax, view);
        let (mut failed, mut reading, mut meeting) = (Vec::new(), Vec::new(), None);
        self.boundaries.clear();
        self.has_open_token = false;
        for first in firsts {
            reading.clear();
            match self.read(&mut tokenizer, view.origin, first, &failed, &mut reading) {
                None => failed.extend(reading.iter().take(REMEMBERED)),
                Some(_) if meeting.is_none() => {
                    std::mem::swap(&mut self.boundaries, &mut reading);
                    meeting = Some(0);
                }
                index => meeting = meeting.max(index),
            }
        }
        self.boundaries.drain(..meeting.ok_or(Miss::Broken)?);
        if self.boundaries.is_empty() { Err(Miss::Unsettled) } else { Ok(()) }
    }

    /// Adds to `reading` the boundaries from `at` on, until it runs into the reading that counts or
    /// the known boundary. Gives the index of that place in the first.
    fn read(
        &mut self,
        tokenizer: &mut Tokenizer<'i, S>,
        origin: usize,
        mut at: Cursor,
        failed: &[Cursor],
        reading: &mut Vec<Cursor>,
    ) -> Option<usize> {
        let (others, mut index) = (&self.boundaries, 0);
        // An empty text starts where it ends.
        let mut may_arrive = at != Cursor::START;
        while !may_arrive || at != self.known {
            index += others[index..].iter().take_while(|it| it.offset < at.offset).count();
            if others.get(index) == Some(&at) {
                return Some(index);
            }
            let is_over = may_arrive && at.previous == Token::END;
            if is_over
                || at.offset > self.known.offset
                || reading.len() < REMEMBERED && failed.contains(&at)
            {
                return None;
            }
            reading.push(at);
            let lexeme = tokenizer.next(Cursor { offset: at.offset - origin, ..at });
            self.has_open_token |= matches!(lexeme, Err(NoToken::NoMatch { reached, .. }) if origin + reached >= self.known.offset);
            let lexeme = lexeme.ok()?;
            self.syntax.tables().pair(at.previous, lexeme.token)?;
            (at, may_arrive) =
                (normal(Cursor { offset: origin + lexeme.end, ..Cursor::after(lexeme) }), true);
        }
        Some(others.len())
    }
}

/// The mode does not matter after the end.
fn normal(cursor: Cursor) -> Cursor {
    if cursor.previous == Token::END {
        Cursor { offset: cursor.offset, ..Cursor::START }
    } else {
        cursor
    }
}
