//! The balanced tree of a document's leaves. Offsets inside a node are relative to its start.

use std::ops::Range;

use super::extent::Extent;
use crate::engine::Fragment;
use crate::lex::Cursor;
use crate::products::tree::Forests;

pub(super) struct Rope {
    pub extent: Extent,
    pub leaves: usize,
    height: u8,
    /// The lexer's state that it was parsed from. The offset is 0.
    pub entry: Cursor,
    /// The lexer's state at its end, if every leaf is parsed, has no error of its own, and starts
    /// as the one before it ends. The offset is 0.
    pub exit: Option<Cursor>,
    /// Its parse depends on no byte this far after its start.
    pub reach: usize,
    /// `None` until it is parsed or joined. Only a node with an exit is ever joined.
    pub fragment: Option<Fragment<Forests>>,
    pub content: Branching,
}

pub(super) enum Branching {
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
            leaves: 1,
            height: 0,
            entry,
            exit: None,
            reach: 0,
            fragment: None,
            content: Branching::Text(text),
        }
    }

    pub fn length(&self) -> usize {
        self.extent.bytes
    }

    pub fn pair(left: Self, right: Self) -> Self {
        Self {
            extent: left.extent.then(right.extent),
            leaves: left.leaves + right.leaves,
            height: left.height.max(right.height) + 1,
            entry: left.entry,
            exit: right.exit.filter(|_| left.exit == Some(right.entry)),
            reach: left.reach.max(left.length() + right.reach),
            fragment: None,
            content: Branching::Pair(Box::new([left, right])),
        }
    }

    /// Of one or more leaves.
    pub fn balanced(leaves: &mut impl ExactSizeIterator<Item = Self>, count: usize) -> Self {
        if count == 1 {
            return leaves.next().expect("the leaves were counted");
        }
        let left = Self::balanced(leaves, count / 2);
        Self::pair(left, Self::balanced(leaves, count - count / 2))
    }

    fn halves(self) -> [Self; 2] {
        match self.content {
            Branching::Pair(halves) => *halves,
            Branching::Text(_) => unreachable!("a node higher than another is a pair"),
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

    /// Replaces one or more leaves.
    pub fn splice(self, leaves: Range<usize>, new: Self) -> Self {
        self.splice_some(leaves, &mut Some(new)).unwrap_or_default()
    }

    fn splice_some(self, leaves: Range<usize>, new: &mut Option<Self>) -> Option<Self> {
        if leaves.start >= self.leaves || leaves.end == 0 {
            return Some(self);
        } else if leaves.start == 0 && leaves.end >= self.leaves {
            return new.take();
        }
        let [left, right] = self.halves();
        let later =
            leaves.start.saturating_sub(left.leaves)..leaves.end.saturating_sub(left.leaves);
        [left.splice_some(leaves, new), right.splice_some(later, new)]
            .into_iter()
            .flatten()
            .reduce(Self::concatenate)
    }

    /// Forgets the parse of each leaf that ends at or before `offset` and has looked at it.
    pub fn forget_lookers(self, offset: usize) -> Self {
        if self.reach <= offset {
            return self;
        }
        match self.content {
            Branching::Text(text) if text.len() <= offset => Self::unparsed(text, self.entry),
            Branching::Text(_) => self,
            Branching::Pair(halves) => {
                let [left, right] = *halves;
                let right = match offset.checked_sub(left.length()) {
                    Some(later) => right.forget_lookers(later),
                    None => right,
                };
                Self::pair(left.forget_lookers(offset), right)
            }
        }
    }

    /// The leaf that holds the byte at `offset`, or else the last.
    pub fn leaf_at(&self, offset: usize) -> LeafAt<'_> {
        let (mut node, mut index, mut before) = (self, 0, Extent::EMPTY);
        loop {
            match &node.content {
                Branching::Text(text) => return LeafAt { index, before, text, entry: node.entry },
                Branching::Pair(halves) if offset < before.bytes + halves[0].length() => {
                    node = &halves[0]
                }
                Branching::Pair(halves) => {
                    (node, index, before) =
                        (&halves[1], index + halves[0].leaves, before.then(halves[0].extent))
                }
            }
        }
    }

    pub fn is_boundary(&self, offset: usize) -> bool {
        let leaf = self.leaf_at(offset);
        leaf.text.is_char_boundary(offset - leaf.span().start)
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
            Branching::Text(text) => into.push_str(
                &text[text.ceil_char_boundary(range.start)..text.ceil_char_boundary(range.end)],
            ),
            Branching::Pair(halves) => {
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

/// A leaf, and what lies before it.
pub(super) struct LeafAt<'a> {
    pub index: usize,
    pub before: Extent,
    pub text: &'a str,
    pub entry: Cursor,
}

impl LeafAt<'_> {
    pub fn span(&self) -> Range<usize> {
        self.before.bytes..self.before.bytes + self.text.len()
    }
}
