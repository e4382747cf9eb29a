//! A stretch of input, which is text unless the grammar has `#[bytes]`.

use std::ops::Range;

#[derive(Debug, Clone, Copy)]
pub enum Content<'i> {
    Text(&'i str),
    /// Each byte counts as a character.
    Bytes(&'i [u8]),
}

impl<'i> Content<'i> {
    #[inline(always)]
    pub fn as_bytes(self) -> &'i [u8] {
        match self {
            Self::Text(text) => text.as_bytes(),
            Self::Bytes(bytes) => bytes,
        }
    }

    /// Nothing, if it is bytes.
    #[inline(always)]
    pub fn as_str(self) -> &'i str {
        match self {
            Self::Text(text) => text,
            Self::Bytes(_) => "",
        }
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.as_bytes().len()
    }

    /// `None` unless both ends are boundaries.
    #[inline]
    pub fn get(self, range: Range<usize>) -> Option<Self> {
        match self {
            Self::Text(text) => text.get(range).map(Self::Text),
            Self::Bytes(bytes) => bytes.get(range).map(Self::Bytes),
        }
    }

    /// Whether `at` is the start of a character, or the end.
    pub fn is_boundary(self, at: usize) -> bool {
        self.get(0..at).is_some()
    }

    /// The first boundary at or after `at`, or the end.
    pub fn boundary_from(self, at: usize) -> usize {
        match self {
            Self::Text(text) => text.ceil_char_boundary(at),
            Self::Bytes(bytes) => at.min(bytes.len()),
        }
    }

    /// Where the characters before `at` start, the nearest first.
    pub fn starts_before(self, at: usize) -> impl Iterator<Item = usize> {
        (0..at).rev().filter(move |&it| self.is_boundary(it))
    }

    /// How many characters lie in `range`.
    pub fn count(self, range: Range<usize>) -> usize {
        match self {
            Self::Text(text) => text[range].chars().count(),
            Self::Bytes(_) => range.len(),
        }
    }
}

impl<'i> From<&'i str> for Content<'i> {
    fn from(text: &'i str) -> Self {
        Self::Text(text)
    }
}
