//! Bytes that are checked as UTF-8 a block at a time, by whichever thread first needs them.
//!
//! A chunk so finds its text in the cache, and an early error does not wait for the rest. Blocks are
//! claimed in order. A thread waits only for one that another is checking at that moment. Text that
//! will be dropped has its lines counted at the same time.
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use opg_tables::LexerTables;

use super::milestones::Milestones;
use super::utf8::character_start;
use super::{Beyond, Content, Input, Marks, Place, Position};
use crate::system::Workers;

const BLOCK: usize = 64 << 10;

/// The text that a parse, or one window of it, may look at.
pub(crate) struct Text<'i> {
    bytes: &'i [u8],
    /// If so, all bytes are valid.
    is_binary: bool,
    /// How much of them is to be parsed, and what lies after that.
    length: usize,
    beyond: Beyond,
    /// The offset of `bytes` in the whole input.
    pub origin: usize,
    /// `None` if no text is ever dropped.
    marks: Option<&'i Marks>,
    /// So many bytes are known to be valid.
    valid: AtomicUsize,
    claims: Mutex<Claims>,
    block_done: Condvar,
}

#[derive(Default)]
struct Claims {
    /// Where the next block starts, and where each starts that is being checked.
    next: usize,
    open: Vec<usize>,
    first_fault: Option<usize>,
    waiting: usize,
    milestones: Milestones,
}

impl<'i> Text<'i> {
    /// The input of the lexer with these tables.
    pub fn of_bytes(bytes: &'i [u8], lexer: &LexerTables) -> Self {
        if lexer.is_binary { Self::of(Content::Bytes(bytes)) } else { Self::unchecked(bytes) }
    }

    pub fn of_str(text: &'i str, lexer: &LexerTables) -> Self {
        Self::of(if lexer.is_binary { Content::Bytes(text.as_bytes()) } else { text.into() })
    }

    pub fn of(content: Content<'i>) -> Self {
        let is_binary = matches!(content, Content::Bytes(_));
        Self { is_binary, valid: content.len().into(), ..Self::unchecked(content.as_bytes()) }
    }

    pub fn unchecked(bytes: &'i [u8]) -> Self {
        Self {
            bytes,
            is_binary: false,
            length: bytes.len(),
            beyond: Beyond::Nothing,
            origin: 0,
            marks: None,
            valid: AtomicUsize::new(0),
            claims: Mutex::default(),
            block_done: Condvar::new(),
        }
    }

    /// The same, as a part of an input that goes on after about `length` bytes of it.
    pub fn going_on_after(self, length: usize) -> Self {
        Self { length: self.boundary_from(length), beyond: Beyond::MoreText, ..self }
    }

    /// The same, as a later part of the input, such as a reader's window.
    pub fn at(self, origin: usize, marks: Option<&'i Marks>) -> Self {
        Self { origin, marks, ..self }
    }

    /// The same without its first `count` bytes. None of it is checked yet.
    pub fn without(&self, count: usize) -> Self {
        let Self { is_binary, length, beyond, origin, marks, .. } = *self;
        let (length, origin) = (length - count, origin + count);
        Self { is_binary, length, beyond, origin, marks, ..Self::unchecked(&self.bytes[count..]) }
    }

    /// The bytes to be parsed, whether they are valid or not, and whether the input ends with them.
    pub fn raw(&self) -> (&'i [u8], bool) {
        (&self.bytes[..self.length], self.beyond == Beyond::Nothing)
    }

    pub fn length(&self) -> usize {
        self.length
    }

    /// The first character boundary at or after `at`, if the text is valid there.
    pub fn boundary_from(&self, at: usize) -> usize {
        if self.is_binary {
            at.min(self.length)
        } else {
            character_start(&self.bytes[..self.length], at)
        }
    }

    /// All that is valid so far. That reaches `end`, unless the bytes or a fault come first.
    pub fn valid_to(&self, end: usize) -> Content<'i> {
        if self.is_binary {
            return Content::Bytes(self.bytes);
        }
        let (end, mut valid) = (end.min(self.bytes.len()), self.valid.load(Ordering::Acquire));
        if valid < end {
            valid = self.check(end);
        }
        // SAFETY: blocks that are UTF-8 tile these bytes, and so the whole is.
        Content::Text(unsafe { std::str::from_utf8_unchecked(&self.bytes[..valid]) })
    }

    /// A view that reaches `end` if any can.
    pub fn at_least(&self, end: usize) -> Input<'i> {
        let (text, origin, marks) = (self.valid_to(end.min(self.length)), self.origin, self.marks);
        match text.get(0..self.length) {
            Some(text) => Input { text, origin, beyond: self.beyond, marks },
            None if text.len() < end => Input { text, origin, beyond: Beyond::InvalidUtf8, marks },
            None => Input { text, origin, beyond: Beyond::MoreText, marks },
        }
    }

    /// A view that ends at about `end`, whatever has been checked, so that a wrong guess cannot read far.
    pub fn up_to(&self, end: usize) -> Input<'i> {
        self.at_least(end.saturating_add(1)).up_to(end)
    }

    /// Whether a wider view than `input` would show more.
    pub fn has_more_than(&self, input: Input<'_>) -> bool {
        input.beyond == Beyond::MoreText && input.text.len() < self.length
    }

    /// Checks all of it, on all workers.
    pub fn check_all(&self, workers: Workers<'_>) {
        workers.share(&|| _ = self.valid_to(usize::MAX));
    }

    /// The places after the offset `passed`, up to `last`, to which it has counted from its start.
    pub fn milestones(&self, passed: usize, last: usize) -> Vec<Place> {
        self.claims().milestones.between(passed, last).to_vec()
    }

    fn claims(&self) -> MutexGuard<'_, Claims> {
        self.claims.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// No block ends inside a character or a line end.
    fn block_from(&self, start: usize) -> Range<usize> {
        let end = character_start(self.bytes, start + BLOCK);
        start..end + usize::from(self.bytes[end - 1..].starts_with(b"\r\n"))
    }

    #[cold]
    fn check(&self, end: usize) -> usize {
        let mut claims = self.claims();
        loop {
            let valid =
                claims.open.iter().chain(&claims.first_fault).fold(claims.next, |a, &b| a.min(b));
            self.valid.store(valid, Ordering::Release);
            if valid >= end || claims.first_fault == Some(valid) {
                return valid;
            }
            if claims.next >= end || claims.first_fault.is_some() {
                claims.waiting += 1;
                claims = self.block_done.wait(claims).unwrap_or_else(PoisonError::into_inner);
                claims.waiting -= 1;
                continue;
            }
            let block = self.block_from(claims.next);
            claims.next = block.end;
            claims.open.push(block.start);
            drop(claims);
            let checked = simdutf8::compat::from_utf8(&self.bytes[block.clone()]);
            let fault = checked.err().map(|it| block.start + it.valid_up_to());
            // At the end of the bytes, a CR may yet prove to be half of a line end.
            let is_counted = self.marks.is_some() && block.end < self.bytes.len();
            let extent = checked.ok().filter(|_| is_counted).map(Position::at_end_of);
            claims = self.claims();
            if let Some(extent) = extent {
                claims.milestones.add(block.clone(), extent);
            }
            claims.open.retain(|&start| start != block.start);
            claims.first_fault = claims.first_fault.into_iter().chain(fault).min();
            if claims.waiting > 0 {
                self.block_done.notify_all();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn milestones_are_where_counting_from_the_start_leads() {
        let (random, marks) = (&mut fastrand::Rng::with_seed(1), &Marks::default());
        for parts in [&["\r", "\n", "\r\n", "é"][..], &["a", "😀"], &["\n", "abc"], &["\r\n"]] {
            let whole: String = (0..6 * BLOCK).map(|_| *random.choice(parts).unwrap()).collect();
            let whole = format!("a{whole}");
            let text = Text::unchecked(whole.as_bytes()).at(0, Some(marks));
            text.check_all(Workers::CurrentPool);
            let places = text.milestones(0, usize::MAX);
            assert!(places.len() >= 5);
            for &(at, position) in &places {
                assert_eq!(position, Position::at_end_of(&whole[..at]));
                assert_eq!(position, Position::START.after(whole.as_str().into(), 0..at));
            }
            assert_eq!(text.milestones(places[0].0, places[2].0), places[1..3]);
        }
    }

    #[test]
    fn agrees_with_the_standard_library_around_a_block_boundary() {
        let endings: [&[u8]; 5] =
            ["😀é".as_bytes(), b"\xF0\x9F\x98x", b"\x80", b"\xF0\x9F\x98\x80\x80\x80", b"\xE2\x82"];
        for ending in endings {
            for padding in 5 * BLOCK - 6..5 * BLOCK + 2 {
                let bytes = [&vec![b'a'; padding], ending, &[b'a'; BLOCK], b"\xFF"].concat();
                let expected = bytes.utf8_chunks().next().unwrap().valid().len();
                for workers in [Workers::Caller, Workers::CurrentPool] {
                    let text = Text::unchecked(&bytes);
                    assert_eq!(text.at_least(1).text.len(), BLOCK);
                    text.check_all(workers);
                    let all = text.at_least(usize::MAX);
                    assert_eq!((all.text.len(), all.beyond), (expected, Beyond::InvalidUtf8));
                }
            }
        }
    }
}
