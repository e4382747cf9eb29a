//! The moves before a token: finding out which it is.

use std::hint::{black_box, cold_path};

use opg_tables::{ByteClass, Lexicon, Mode, Token};

use super::Lane;
use crate::engine::Actions;
use crate::lex::{Cursor, Match, Scanner, WithBitmaps, lex_anywhere};

impl<'i, S: Actions<'i>> Lane<'_, 'i, S> {
    /// The state on top of the stack.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn state(&self) -> u16 {
        self.top.get().state.0
    }

    /// The lexer's mode.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn mode(&self) -> u16 {
        if self.has_modes() { self.mode.0 } else { 0 }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn has_modes(&self) -> bool {
        self.driver.actions.tables().lexer.starts.count() > 1
    }

    /// The first byte of the next match, if that starts inside the chunk.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn peek(&self) -> Option<u8> {
        let bytes = self.bytes();
        let before_stop = &bytes[..self.stop.min(bytes.len())];
        if self.at < before_stop.len() {
            return Some(before_stop[self.at]);
        }
        cold_path();
        None
    }

    /// [`peek_past`](Self::peek_past) where one of a few bytes is `expected`, and mostly comes at once.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn peek_for(&mut self, expected: [u8; 2], blanks: &ByteClass) -> Option<u8> {
        // Given as constants, they lead straight to their cases.
        match self.peek()? {
            byte if byte == expected[0] => Some(expected[0]),
            byte if byte == expected[1] => Some(expected[1]),
            _ => self.peek_past(blanks),
        }
    }

    /// [`peek`](Self::peek), after passing any `blanks`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn peek_past(&mut self, blanks: &ByteClass) -> Option<u8> {
        let byte = self.peek()?;
        if !blanks.has(byte) {
            return Some(byte);
        }
        self.at += 1;
        let byte = self.peek()?;
        if !blanks.has(byte) {
            return Some(byte);
        }
        // The next token need not wait for the vector's answer, if a predicted branch gives it.
        let (start, end) = (self.at, self.scanner.skip_run(blanks, self.bytes(), self.at)?.at);
        self.at += self.indentation;
        if black_box(self.at) != end {
            cold_path();
            (self.at, self.indentation) = (end, end - start);
        }
        self.peek()
    }

    /// The end of a match that is only its first byte.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn after_byte(&self) -> usize {
        self.at + 1
    }

    /// What an inlined part of the lexer needs.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn lexer_input(&mut self) -> (impl Scanner, &'i [u8], usize) {
        let bytes = self.bytes();
        (WithBitmaps { scanner: self.scanner, bitmaps: &mut self.bitmaps }, bytes, self.at)
    }

    /// The mode of the compiled lexer for the lexicon with this number.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn compiled_mode(&self, lexicon: u16) -> Mode {
        Lexicon(lexicon).mode(Mode(self.mode()), self.driver.actions.tables().lexer.starts.count())
    }

    /// The next match, from the whole compiled lexer.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn lex(&self, lexicon: u16) -> Match {
        match self.recall() {
            Some(found) => found,
            None => {
                let (actions, bytes, at, mode) =
                    (self.driver.actions, self.bytes(), self.at, self.compiled_mode(lexicon));
                self.scanner.lex(actions, bytes, at, mode)
            }
        }
    }

    /// Keeps the next match, so that no token is lexed twice.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn remember(&mut self, found: Match) {
        self.progress.notes.waiting = (self.at, found);
    }

    /// The next match, if it was kept.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn recall(&self) -> Option<Match> {
        if self.progress.notes.waiting.0 == self.at {
            Some(self.progress.notes.waiting.1)
        } else {
            None
        }
    }

    /// Passes the next match if it is a skip.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pass_skip(&mut self, lexicon: u16) -> bool {
        cold_path();
        if self.at >= self.stop {
            return false;
        }
        let found =
            lex_anywhere(self.driver.actions, self.bytes(), self.at, self.compiled_mode(lexicon));
        let skip = found.meaning(self.driver.actions.tables()).filter(|it| it.token.is_none());
        if let Some(skip) = skip {
            (self.at, self.mode) = (found.end, skip.next_mode);
        }
        skip.is_some()
    }

    /// The symbol that `token` is after the previous one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn symbol_of(&self, token: u16) -> Option<u16> {
        let Cursor { previous, .. } = self.progress.lexed.cursor(self.progress.end);
        Some(self.driver.actions.tables().pair(previous, Token(token))?.0)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn bytes(&self) -> &'i [u8] {
        self.driver.input.text.as_bytes()
    }
}
