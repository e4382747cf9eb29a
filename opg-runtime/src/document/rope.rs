//! The balanced tree of a document's pieces. Offsets inside a node are relative to its start.

use std::ops::Range;

use super::extent::Extent;
use crate::driver::Fragment;
use crate::lexer::Cursor;
use crate::tree::Forests;

pub(super) struct Rope {
    pub extent: Extent,
    pub pieces: usize,
    height: u8,
    /// The lexer's state that it was parsed from. The offset is 0.
    pub entry: Cursor,
    /// The lexer's state at its end, if every piece is parsed, has no error of its own, and starts
    /// as the one before it ends. The offset is 0.
    pub exit: Option<Cursor>,
    /// Its parse depends on no byte this far after its start.
    pub reach: usize,
    /// `None` until it is parsed or joined. Only a node with an exit is ever joined.
    pub fragment: Option<Fragment<Forests>>,
    pub content: Content,
}

pub(super) enum Content {
    Text(String),
    Pair(Box<[Rope; 2]>),
}

impl Default for Rope {
    fn default() -> Self {
        Self::unparsed(String::new(), Cursor::START)
    }
}

impl Rope {
    pub fn unparsed(text: String, entry: Cursor) -> Self {
        let (extent, entry) = (Extent::of(&text), Cursor { offset: 0, ..entry });
        Self {
            extent,
            pieces: 1,
            height: 0,
            entry,
            exit: None,
            reach: 0,
            fragment: None,
            content: Content::Text(text),
        }
    }

    pub fn length(&self) -> usize {
        self.extent.bytes
    }

    fn pair(left: Self, right: Self) -> Self {
        Self {
            extent: left.extent.then(right.extent),
            pieces: left.pieces + right.pieces,
            height: left.height.max(right.height) + 1,
            entry: left.entry,
            exit: right.exit.filter(|_| left.exit == Some(right.entry)),
            reach: left.reach.max(left.length() + right.reach),
            fragment: None,
            content: Content::Pair(Box::new([left, right])),
        }
    }

    /// Of one or more pieces.
    pub fn balanced(pieces: &mut impl ExactSizeIterator<Item = Self>, count: usize) -> Self {
        if count == 1 {
            return pieces.next().expect("the pieces were counted");
        }
        let left = Self::balanced(pieces, count / 2);
        Self::pair(left, Self::balanced(pieces, count - count / 2))
    }

    fn halves(self) -> [Self; 2] {
        match self.content {
            Content::Pair(halves) => *halves,
            Content::Text(_) => unreachable!("a node higher than another is a pair"),
        }
    }

    /// Keeps the heights of any two halves within one of each other.
    fn concatenate(left: Self, right: Self) -> Self {
        if left.height > right.height + 1 {
            let [first, second] = left.halves();
            Self::rotated(first, Self::concatenate(second, right))
        } else if right.height > left.height + 1 {
            let [first, second] = right.halves();
            Self::rotated(Self::concatenate(left, first), second)
        } else {
            Self::pair(left, right)
        }
    }

    /// For heights that differ by two at most.
    fn rotated(left: Self, right: Self) -> Self {
        let around = |first: Self, middle: Self, last: Self| {
            let [second, third] = middle.halves();
            Self::pair(Self::pair(first, second), Self::pair(third, last))
        };
        if left.height > right.height + 1 {
            let [outer, inner] = left.halves();
            if inner.height > outer.height {
                around(outer, inner, right)
            } else {
                Self::pair(outer, Self::pair(inner, right))
            }
        } else if right.height > left.height + 1 {
            let [inner, outer] = right.halves();
            if inner.height > outer.height {
                around(left, inner, outer)
            } else {
                Self::pair(Self::pair(left, inner), outer)
            }
        } else {
            Self::pair(left, right)
        }
    }

    /// Replaces one or more pieces.
    pub fn splice(self, pieces: Range<usize>, new: Self) -> Self {
        self.splice_some(pieces, &mut Some(new)).unwrap_or_default()
    }

    fn splice_some(self, pieces: Range<usize>, new: &mut Option<Self>) -> Option<Self> {
        if pieces.start >= self.pieces || pieces.end == 0 {
            return Some(self);
        } else if pieces.start == 0 && pieces.end >= self.pieces {
            return new.take();
        }
        let [left, right] = self.halves();
        let later =
            pieces.start.saturating_sub(left.pieces)..pieces.end.saturating_sub(left.pieces);
        [left.splice_some(pieces, new), right.splice_some(later, new)]
            .into_iter()
            .flatten()
            .reduce(Self::concatenate)
    }

    /// Forgets the parse of each piece that ends at or before `offset` and has looked at it.
    pub fn forget_lookers(self, offset: usize) -> Self {
        if self.reach <= offset {
            return self;
        }
        match self.content {
            Content::Text(text) if text.len() <= offset => Self::unparsed(text, self.entry),
            Content::Text(_) => self,
            Content::Pair(halves) => {
                let [left, right] = *halves;
                let right = match offset.checked_sub(left.length()) {
                    Some(later) => right.forget_lookers(later),
                    None => right,
                };
                Self::pair(left.forget_lookers(offset), right)
            }
        }
    }

    /// The piece that holds the byte at `offset`, or else the last.
    pub fn piece_at(&self, offset: usize) -> Found<'_> {
        let (mut node, mut index, mut before) = (self, 0, Extent::default());
        loop {
            match &node.content {
                Content::Text(text) => return Found { index, before, text, entry: node.entry },
                Content::Pair(halves) if offset < before.bytes + halves[0].length() => {
                    node = &halves[0]
                }
                Content::Pair(halves) => {
                    (node, index, before) =
                        (&halves[1], index + halves[0].pieces, before.then(halves[0].extent))
                }
            }
        }
    }

    pub fn is_boundary(&self, offset: usize) -> bool {
        let piece = self.piece_at(offset);
        piece.text.is_char_boundary(offset - piece.span().start)
    }

    /// The characters that start in `range`.
    pub fn text(&self, range: Range<usize>) -> String {
        let mut text =
            String::with_capacity(range.end.min(self.length()).saturating_sub(range.start));
        self.copy(range, &mut text);
        text
    }

    pub fn copy(&self, range: Range<usize>, into: &mut String) {
        match &self.content {
            _ if range.is_empty() || range.start >= self.length() => {}
            Content::Text(text) => into.push_str(
                &text[text.ceil_char_boundary(range.start)..text.ceil_char_boundary(range.end)],
            ),
            Content::Pair(halves) => {
                let [left, right] = &**halves;
                left.copy(range.clone(), into);
                right.copy(
                    range.start.saturating_sub(left.length())
                        ..range.end.saturating_sub(left.length()),
                    into,
                );
            }
        }
    }
}

/// A piece, and what lies before it.
pub(super) struct Found<'a> {
    pub index: usize,
    pub before: Extent,
    pub text: &'a str,
    pub entry: Cursor,
}

impl Found<'_> {
    pub fn span(&self) -> Range<usize> {
        self.before.bytes..self.before.bytes + self.text.len()
    }
}
