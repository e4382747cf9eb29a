//! What the compiled lexer gives, and what it calls.

use opg_tables::{Accept, Keywords, Pattern, Tables};

use super::until;
use crate::text::Content;

/// Backing up further needs the table lexer, which remembers dead ends to stay linear.
const MAX_BACKING_UP: usize = 32;

/// The longest match at some offset, be it a token or a skip. It fits in two registers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Match {
    /// What matched.
    pub pattern: Pattern,
    /// The offset after it.
    pub end: usize,
}

impl Match {
    /// Leaves the answer to the tables.
    pub const NONE: Self = Self { pattern: Pattern(u16::MAX), end: 0 };

    /// [`NONE`](Self::NONE), where that is rare.
    #[inline(always)]
    pub fn give_up() -> Self {
        std::hint::cold_path();
        Self::NONE
    }

    /// A match of the pattern with this number.
    #[inline(always)]
    pub fn new(pattern: u16, end: usize) -> Self {
        Self { pattern: Pattern(pattern), end }
    }

    /// The whole match, if this one is an opening at `start`. Only for a binary lexer, since
    /// compiled code does not know its bytes to be text.
    #[inline(always)]
    pub fn closed(self, tables: &Tables, bytes: &[u8], start: usize) -> Self {
        match until::end(&tables.lexer, self.pattern, Content::Bytes(bytes), start..self.end) {
            Some(end) => Self { end, ..self },
            None => Self::give_up(),
        }
    }

    /// This match of a name at `start`, or that of the keyword which has the same text.
    #[inline(always)]
    pub fn or_keyword(self, keywords: &Keywords, bytes: &[u8], start: usize) -> Self {
        match bytes.get(start..).and_then(<[u8]>::first_chunk) {
            Some(text) => {
                Self { pattern: keywords.find(text, self.end - start, self.pattern), ..self }
            }
            None => Self::give_up(),
        }
    }

    /// Whether it is not [`NONE`](Self::NONE).
    #[inline(always)]
    pub fn is_found(self) -> bool {
        self.pattern != Self::NONE.pattern
    }

    /// The answer of a lexer that has passed this match and failed at `at`.
    #[inline(always)]
    pub fn unless_far_from(self, at: usize) -> Self {
        std::hint::cold_path();
        if at - self.end <= MAX_BACKING_UP { self } else { Self::NONE }
    }

    #[inline(always)]
    pub(crate) fn meaning(self, tables: &Tables) -> Option<Accept> {
        if self.is_found() { Some(tables.lexer.patterns.get(self.pattern)) } else { None }
    }
}

/// Whether `text` lies at `at`, if that much is in view.
#[inline(always)]
pub fn has_text<const LENGTH: usize>(bytes: &[u8], at: usize, text: &[u8; LENGTH]) -> Option<bool> {
    Some(bytes.get(at..at.wrapping_add(LENGTH))?.first_chunk()? == text)
}
