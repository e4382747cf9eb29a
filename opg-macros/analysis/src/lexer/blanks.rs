//! The bytes that can be passed over before a token, however the skips are spelled.
//!
//! `" "`, `r"\s+"` and `r"(\s|#.*)+"` all make a space such a byte: dropping it alone and lexing
//! again gives the same token as the longest match does.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::{LexState, LexStateId, Lexer, class_of};

const CONTINUATION: Range<usize> = 0x80..0xC0;

impl Lexer {
    /// The blanks of the mode with this first state, a bit for each; `None` if there are none.
    ///
    /// They hold for a lexer that gives up on entering a state inside a character.
    pub fn blanks(&self, start: LexStateId) -> Option<[u8; 32]> {
        let first = &self.states[start];
        if self.states.iter().any(|state| state.next.contains(&Some(start))) {
            return None;
        }
        let after_first: BTreeSet<LexStateId> = first.next.iter().flatten().copied().collect();
        let only_skips: BTreeMap<LexStateId, bool> =
            after_first.iter().map(|&id| (id, self.only_skips_from(id))).collect();
        let is_continuation = |byte: usize| !self.is_binary && CONTINUATION.contains(&byte);
        let is_given_up =
            |next: Option<LexStateId>| next.is_some_and(|it| self.is_inside_character(it));
        // A longer match from here must end where a match from the next byte would.
        let restarts = |id: LexStateId| {
            let mut edges = self.states[id].next.iter().zip(&first.next).enumerate();
            edges.all(|(byte, (&next, &anew))| match next {
                None => true,
                Some(next) if is_continuation(byte) => next == id,
                Some(_) if is_given_up(next) && is_given_up(anew) => true,
                Some(next) => anew == Some(next) && only_skips[&next],
            })
        };
        let blank_states: BTreeSet<LexStateId> = (after_first.iter().copied())
            .filter(|&id| self.states[id].accept().is_some() && only_skips[&id] && restarts(id))
            .collect();
        let is_blank = |byte: usize| first.next[byte].is_some_and(|it| blank_states.contains(&it));
        let has_wide_blank = (CONTINUATION.end..256).any(is_blank);
        class_of(|byte| if is_continuation(byte) { has_wide_blank } else { is_blank(byte) })
    }

    /// Whether every match from this state on is a whole skip that stays in its mode.
    fn only_skips_from(&self, from: LexStateId) -> bool {
        let only_skips = |id: LexStateId| {
            let state @ LexState { matches, mode, .. } = &self.states[id];
            !state.looks_ahead()
                && matches
                    .iter()
                    .all(|it| it.token.is_none() && !it.is_opening && it.next_mode == *mode)
        };
        // Most states accept a token themselves, so testing `from` first spares the search.
        only_skips(from) && self.reached_from([from], 0..256).into_iter().all(only_skips)
    }
}
