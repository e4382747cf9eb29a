//! A worker's side: following the route through the pieces of a batch.
//!
//! The headers give a worker the keys of the containers that were open before its batch, which it
//! *inherits*. They do not give its index in an inherited array. Where the route asks for one, the worker
//! takes every element that could have it, each in a part of its own, and the calling thread picks.

use std::mem;

use opg_runtime::Error;

use super::grammars::{Opening, Piece};
use super::shape::Shape;
use super::{Form, Tally, echo};
use crate::pointer::Name;

/// The text of a larger value becomes a part as it is. A copy would double the memory of its batch.
const COPIED_BYTES: usize = 1 << 10;

/// What a batch gives.
#[derive(Default)]
pub(super) struct Excerpt {
    pub file: usize,
    /// The offset of the end of its last item.
    pub end: usize,
    pub parts: Vec<Part>,
    /// The containers that are open after it, and how many of those were open before it.
    pub levels: Vec<Level>,
    pub inherited: usize,
}

/// The results in a stretch of a batch.
#[derive(Default)]
pub(super) struct Part {
    /// The depth and the count of each inherited array in which the route asks for an index.
    pub guesses: Vec<(usize, usize)>,
    pub text: Vec<u8>,
    /// Where a row lacks its record's index in an inherited array, and the count of that array there.
    pub holes: Vec<(usize, usize)>,
    pub tally: Tally,
    /// Whether a duplicate key voids what a lookup has found in earlier parts.
    pub overrides: bool,
    /// The error that follows.
    pub error: Option<Error>,
}

/// An open container.
pub(super) struct Level {
    pub is_array: bool,
    /// How many of its values have begun in this batch.
    pub count: usize,
    is_on_route: bool,
    /// Whether the route has the last key in an object.
    has_key: bool,
}

pub(super) struct Walker<'a> {
    shape: Shape<'a>,
    /// The last key, if rows start with theirs.
    key: String,
    part: Part,
    pub excerpt: Excerpt,
}

impl<'a> Walker<'a> {
    pub fn new(shape: Shape<'a>) -> Self {
        Self { shape, key: String::new(), part: Part::default(), excerpt: Excerpt::default() }
    }

    /// Enters what is open before the batch's first piece, from the outermost header in.
    pub fn inherit(&mut self, header: &Opening<'_>) {
        self.open(header, self.is_on_route());
        self.excerpt.inherited = self.excerpt.levels.len();
    }

    #[inline]
    pub fn add(&mut self, piece: Piece<'_>) {
        let extraction = self.shape.extraction;
        if let (true, &Form::Value { layout, is_raw }) = (extraction.is_echo(), &extraction.form) {
            let written =
                echo::write(&piece, &self.excerpt.levels, layout, is_raw, &mut self.part.text);
            written.expect("a vector takes all bytes");
        }
        match piece {
            Piece::Whole(text, tally) if !extraction.is_echo() && self.enter() => {
                self.take(text, tally)
            }
            Piece::Whole(..) => {}
            Piece::Scalar(_) => _ = self.enter(),
            Piece::Open(key @ Opening::Key(_)) => self.open(&key, false),
            Piece::Open(container) => {
                let (is_on_route, depth) = (self.enter(), self.excerpt.levels.len());
                let holds_records = extraction.each.as_ref().is_some_and(|it| it.0.len() == depth);
                self.part.tally.has_container |= is_on_route && holds_records;
                self.open(&container, is_on_route);
            }
            Piece::Close => {
                if self.excerpt.levels.len() == self.excerpt.inherited {
                    self.cut(None);
                    self.excerpt.inherited -= 1;
                }
                self.excerpt.levels.pop();
            }
        }
    }

    /// Adds a line that is not inside any container, whose one result `write` prints.
    #[inline]
    pub fn add_line(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        write(&mut self.part.text);
        self.part.tally.add(Tally { values: 1, printed: 1, ..Tally::default() });
    }

    fn open(&mut self, opening: &Opening<'_>, is_on_route: bool) {
        let levels = &mut self.excerpt.levels;
        let Opening::Key(key) = opening else {
            let is_array = matches!(opening, Opening::Array);
            return levels.push(Level { is_array, count: 0, is_on_route, has_key: false });
        };
        let depth = levels.len() - 1;
        levels[depth].has_key = self.shape.segment(depth).is_none_or(|it| it.key == *key);
        if self.shape.extraction.has_key {
            self.key.replace_range(.., key);
        }
    }

    /// Steps to the next value, and tells whether the route leads to it.
    #[inline]
    fn enter(&mut self) -> bool {
        let Some(depth) = self.excerpt.levels.len().checked_sub(1) else { return true };
        let count = self.excerpt.levels[depth].count;
        if self.guessed_index(depth).is_some_and(|it| count.saturating_sub(1) <= it) {
            self.cut(None);
        }
        self.excerpt.levels[depth].count += 1;
        let is_on_route = self.is_on_route();
        if is_on_route && self.shape.extraction.is_lookup() {
            self.part = Part { overrides: true, ..Part::default() };
        }
        is_on_route
    }

    /// Whether the route leads to the current value, or may do so.
    #[inline]
    fn is_on_route(&self) -> bool {
        let [outer @ .., parent] = &self.excerpt.levels[..] else { return true };
        let (depth, index) = (outer.len(), parent.count.saturating_sub(1));
        parent.is_on_route
            && match self.shape.segment(depth) {
                _ if !parent.is_array => parent.has_key,
                Some(it) if depth < self.excerpt.inherited => it.index >= Some(index),
                segment => segment.is_none_or(|it| it.index == Some(index)),
            }
    }

    /// The index that the route asks for at `depth`, if an inherited array lies there.
    #[inline]
    fn guessed_index(&self, depth: usize) -> Option<usize> {
        let is_guessed = depth < self.excerpt.inherited && self.excerpt.levels[depth].is_array;
        self.shape.segment(depth).filter(|_| is_guessed)?.index
    }

    #[inline]
    fn take(&mut self, text: Vec<u8>, tally: Tally) {
        let (Excerpt { levels, inherited, .. }, extraction) =
            (&self.excerpt, self.shape.extraction);
        let is_record = extraction.each.as_ref().is_some_and(|it| it.0.len() < levels.len());
        match levels.last().filter(|_| extraction.has_key && is_record && tally.printed > 0) {
            Some(it) if !it.is_array => {
                self.shape.write_key(Name::Key(&self.key), &mut self.part.text)
            }
            Some(it) if levels.len() == *inherited => {
                self.part.holes.push((self.part.text.len(), it.count))
            }
            Some(it) => self.shape.write_key(Name::Index(it.count - 1), &mut self.part.text),
            None => {}
        }
        if text.len() > COPIED_BYTES {
            self.cut(None);
            self.part.text = text;
        } else {
            self.part.text.extend_from_slice(&text);
        }
        self.part.tally.add(tally);
    }

    /// Ends the current part.
    pub fn cut(&mut self, error: Option<Error>) {
        let guessed = (0..self.excerpt.inherited).filter(|&it| self.guessed_index(it).is_some());
        let guesses = guessed.map(|depth| (depth, self.excerpt.levels[depth].count)).collect();
        self.excerpt.parts.push(Part { guesses, error, ..mem::take(&mut self.part) });
    }
}
