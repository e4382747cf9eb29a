//! Records from right to left: the mirror's moves show where each lies, and the machine builds it.

use std::collections::VecDeque;

use opg_tables::{EmptyRecord, Production, Tables, Token};

use super::mirror::Mirror;
use crate::engine::validator::recognizer::Step;
use crate::lex::Cursor;

/// Where an outermost record lies.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RecordPlace {
    pub entrance: Token,
    /// The boundary before it.
    pub start: Cursor,
    pub end: usize,
}

/// A symbol on the mirror's stack: where it ends, and how many records were found before it.
#[derive(Clone, Copy)]
struct Phrase {
    end: usize,
    records: usize,
}

pub(crate) struct Places {
    mirror: Mirror,
    phrases: Vec<Phrase>,
    /// Those that have been found and not taken, from right to left.
    found: VecDeque<RecordPlace>,
    taken: usize,
}

impl Places {
    pub fn new(forward: &'static Tables) -> Self {
        Self { mirror: Mirror::new(forward), phrases: Vec::new(), found: VecDeque::new(), taken: 0 }
    }

    /// Reads back to the next boundary, and says whether that is the start of the input.
    pub fn read_to(&mut self, left: Cursor) -> Option<bool> {
        let right = self.mirror.at.unwrap_or(left);
        self.mirror.read_to(left)?;
        self.follow(left, right);
        // No record is ended by a token that cannot come.
        self.mirror.look_at(left)?;
        if left == Cursor::START {
            self.mirror.read(left)?;
        }
        self.follow(left, left);
        Some(left == Cursor::START)
    }

    /// Follows the moves for a token between two boundaries, whose reductions before it have been made.
    fn follow(&mut self, left: Cursor, right: Cursor) {
        while let Some(step) = self.mirror.recognizer.moves.as_mut().and_then(VecDeque::pop_front) {
            match step {
                Step::Push(_) => self
                    .phrases
                    .push(Phrase { end: right.offset, records: self.taken + self.found.len() }),
                Step::Reduce(production) => self.reduce(production, left),
            }
        }
    }

    fn reduce(&mut self, production: Production, at: Cursor) {
        let Mirror { tables, recognizer, .. } = &self.mirror;
        let first = self.phrases.len() - usize::from(recognizer.tables.shape(production).length);
        let (rightmost, leftmost) = (self.phrases[first], self.phrases[self.phrases.len() - 1]);
        for EmptyRecord { entrance, is_last } in tables.empty_records.get(production).iter() {
            let end = if is_last { at.offset } else { leftmost.end };
            self.found.push_back(RecordPlace {
                entrance,
                start: Cursor { offset: end, ..at },
                end,
            });
        }
        if let Some(entrance) = tables.productions.get(production).entrance {
            // Those inside it are built with it.
            self.found.truncate(rightmost.records - self.taken);
            self.found.push_back(RecordPlace { entrance, start: at, end: rightmost.end });
        }
        self.phrases.truncate(first + 1);
    }

    /// Takes those that surely lie in no other record.
    pub fn take(&mut self) -> impl Iterator<Item = RecordPlace> {
        let Mirror { tables, recognizer, .. } = &self.mirror;
        let may_be_inside = tables.has_nested_records && !self.found.is_empty();
        let open = may_be_inside.then(|| recognizer.lowest_kept(None, true)).flatten();
        let open = open.and_then(|frame| self.phrases.get(frame - 1));
        let count = open.map_or(self.found.len(), |it| it.records - self.taken);
        self.taken += count;
        self.found.drain(..count)
    }
}
