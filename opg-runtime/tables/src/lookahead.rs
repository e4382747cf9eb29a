//! `(?=C)` and `(?!C)` at the end of a pattern: a test of the next character.

use crate::ids::{Lookahead, Pattern};
use crate::lexer::LexerTables;
use crate::packed::rows;

rows! {
    /// A pattern that has matched, if its lookahead holds.
    pub struct MatchRow {
        pub pattern: Pattern,
        pub lookahead: Option<Lookahead>,
    }

    pub struct LookaheadRow {
        pub is_negated: bool,
        /// Whether its class has bytes, and not characters.
        pub is_binary: bool,
    }

    /// A part of a class, with both its ends.
    pub struct ClassRange {
        pub first: u32,
        pub last: u32,
    }
}

impl LexerTables {
    /// Whether `lookahead` holds before `rest`. If `rest` `may_grow`, that is `None` until a whole character is there.
    pub fn holds(&self, lookahead: Lookahead, rest: &[u8], may_grow: bool) -> Option<bool> {
        let LookaheadRow { is_negated, is_binary } = self.lookaheads.get(lookahead);
        let next = match rest.first() {
            None if may_grow => return None,
            None => None,
            Some(&byte) if is_binary || byte.is_ascii() => Some(u32::from(byte)),
            Some(_) => {
                let start = &rest[..rest.len().min(char::MAX_LEN_UTF8)];
                let character = start.utf8_chunks().next().and_then(|it| it.valid().chars().next());
                let is_cut = str::from_utf8(start).is_err_and(|it| it.error_len().is_none());
                if character.is_none() && is_cut && may_grow {
                    return None;
                }
                character.map(u32::from)
            }
        };
        let mut ranges = self.lookahead_classes.get(lookahead).iter();
        let is_member =
            |next: u32| ranges.find(|it| next <= it.last).is_some_and(|it| it.first <= next);
        Some(next.is_some_and(is_member) != is_negated)
    }
}
