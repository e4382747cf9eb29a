//! A stretch of the input in memory, with what is known of its UTF-8 and its lines.
//!
//! A worker checks the window of one segment. The committer appends that to its own window, and
//! checks only the few bytes where the two meet. So no thread waits for another's check.
#![allow(unsafe_code)]

use std::collections::VecDeque;
use std::ops::Range;

use super::buffer::{Buffer, SharedBytes};
use crate::text::{Beyond, Content, Position, Text, WholeText, utf8};

/// A block is checked and then counted while it is in the nearest cache.
const BLOCK_BYTES: usize = 16 << 10;
/// Blocks get shorter towards a segment's end, where the committer counts from the start of one.
const SHORTEST_BLOCK_BYTES: usize = 512;
/// A worker leaves the rest of its segment to the committer after so many stretches of bad UTF-8.
const MOST_FAULTS: usize = 256;
/// A segment this short is copied to the committer's window, so that a slow pipe fills few buffers.
const SHORT_SEGMENT_BYTES: usize = 4 << 10;

/// What a window's bytes are known to be without a check.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Binary,
    Utf8,
    Unchecked,
}

/// Bytes that are UTF-8 by themselves.
pub(crate) struct Block {
    /// In the whole input.
    pub span: Range<usize>,
    /// The position at their end, if they were a text of their own, and if that was counted.
    pub extent: Option<Position>,
}

enum Store<'t> {
    Input(&'t [u8]),
    Buffer(Buffer),
}

/// Invariant: the bytes of `start..valid`, and of each block, are UTF-8 unless the input is binary.
pub(crate) struct Window<'t> {
    store: Store<'t>,
    encoding: Encoding,
    /// All offsets are in the whole input. The store begins at `store_start`.
    store_start: usize,
    start: usize,
    valid: usize,
    end: usize,
    /// The blocks that `valid` has not passed, in order.
    blocks: VecDeque<Block>,
    /// Whether the input ends with the window.
    pub is_last: bool,
}

/// A window's bytes as they were at one time.
#[derive(Clone)]
pub(crate) struct Snapshot<'t> {
    bytes: SharedBytes<'t>,
    /// The window's part of `bytes`, of which so many are `valid`.
    range: Range<usize>,
    valid: usize,
    origin: usize,
    is_binary: bool,
    is_last: bool,
}

impl<'t> Window<'t> {
    /// The part `span` of an input in memory.
    pub(super) fn of_input(input: WholeText<'t>, span: Range<usize>) -> Self {
        let encoding = match input {
            WholeText::Checked(Content::Bytes(_)) => Encoding::Binary,
            WholeText::Checked(Content::Text(_)) => Encoding::Utf8,
            WholeText::Unchecked(_) => Encoding::Unchecked,
        };
        Self::new(Store::Input(input.bytes()), encoding, 0, span)
    }

    /// The bytes of `buffer`, which start at `start` in the whole input.
    pub(super) fn of_buffer(buffer: Buffer, start: usize, is_binary: bool) -> Self {
        let encoding = if is_binary { Encoding::Binary } else { Encoding::Unchecked };
        let end = start + buffer.bytes().len();
        Self::new(Store::Buffer(buffer), encoding, start, start..end)
    }

    fn new(store: Store<'t>, encoding: Encoding, store_start: usize, span: Range<usize>) -> Self {
        let (Range { start, end }, blocks) = (span, VecDeque::new());
        Self { store, encoding, store_start, start, valid: start, end, blocks, is_last: false }
    }

    pub fn span(&self) -> Range<usize> {
        self.start..self.end
    }

    fn bytes(&self, span: Range<usize>) -> &[u8] {
        let all = match &self.store {
            Store::Input(bytes) => bytes,
            Store::Buffer(buffer) => buffer.bytes(),
        };
        &all[span.start - self.store_start..span.end - self.store_start]
    }

    /// The longest valid start of `span`.
    fn check(&self, span: Range<usize>) -> Content<'_> {
        let bytes = self.bytes(span.clone());
        match self.encoding {
            Encoding::Binary => Content::Bytes(bytes),
            Encoding::Unchecked => utf8::valid_prefix(bytes).into(),
            Encoding::Utf8 => {
                let is_cut = bytes.first().is_some_and(|&it| utf8::is_continuation(it));
                let length = if is_cut { 0 } else { utf8::whole_characters(bytes) };
                // SAFETY: the bytes are part of a `&str`, and neither end lies inside a character.
                unsafe { str::from_utf8_unchecked(&bytes[..length]) }.into()
            }
        }
    }

    /// Finds the blocks of a new window.
    pub(super) fn find_blocks(&mut self, counts_lines: bool) {
        let is_free = self.encoding != Encoding::Unchecked && !counts_lines;
        let (mut at, mut faults) = (self.start, 0);
        while at < self.end && faults < MOST_FAULTS {
            let length = ((self.end - at) / 2).clamp(SHORTEST_BLOCK_BYTES, BLOCK_BYTES);
            let end = if is_free { self.end } else { self.end.min(at + length) };
            let text = self.check(at..end);
            let span = at..at + text.len();
            // Only the byte after a CR says whether it ends a line.
            let is_line_known = !text.as_bytes().ends_with(b"\r")
                || self.bytes(span.end..self.end).first().is_some_and(|&it| it != b'\n');
            let extent =
                (counts_lines && is_line_known).then(|| Position::START.after(text, 0..text.len()));
            faults += usize::from(span.is_empty());
            at = span.end.max(at + 1);
            self.blocks.extend((!span.is_empty()).then_some(Block { span, extent }));
        }
    }

    /// The stretches that blocks cover without a gap.
    pub fn valid_runs(&self) -> Vec<Text<'_>> {
        let mut spans: Vec<Range<usize>> = Vec::new();
        for Block { span, .. } in &self.blocks {
            match spans.last_mut().filter(|it| it.end == span.start) {
                Some(run) => run.end = span.end,
                None => spans.push(span.clone()),
            }
        }
        let text = |span: Range<usize>| {
            let is_all = self.is_last && span.end == self.end;
            // SAFETY: blocks tile the span.
            let text = unsafe { content(self.bytes(span.clone()), self.is_binary()) };
            let beyond = if is_all { Beyond::Nothing } else { Beyond::MoreText };
            Text { origin: span.start, beyond, ..Text::whole(text) }
        };
        spans.into_iter().map(text).collect()
    }

    fn is_binary(&self) -> bool {
        self.encoding == Encoding::Binary
    }

    /// Adds the window that follows this one, and gives how many bytes it has copied for that.
    pub fn append(&mut self, mut later: Self) -> usize {
        let (kept, added) = (self.end - self.start, later.end - later.start);
        let copied = match (&mut self.store, later.store) {
            (Store::Input(own), Store::Input(theirs)) => {
                assert!(std::ptr::eq(*own, theirs));
                0
            }
            (Store::Buffer(own), Store::Buffer(mut theirs)) => {
                assert!(self.end == later.store_start && self.encoding == later.encoding);
                let unused = self.start - self.store_start;
                let is_short = added < SHORT_SEGMENT_BYTES && own.has_room_for(added);
                if !is_short && theirs.try_prepend(&own.bytes()[unused..]) {
                    (*own, self.store_start) = (theirs, self.start);
                    kept
                } else {
                    self.store_start += own.append(theirs.bytes(), unused);
                    added
                }
            }
            _ => unreachable!("all windows of an input have one kind of store"),
        };
        if later.end >= self.end {
            (self.end, self.is_last) = (later.end, self.is_last || later.is_last);
        }
        self.blocks.append(&mut later.blocks);
        copied
    }

    /// Makes the window of an input in memory reach `end`, if the input does.
    pub fn reach(&mut self, end: usize) {
        if let Store::Input(all) = self.store {
            self.end = self.end.max(end.min(all.len()));
            self.is_last = self.end == all.len();
        }
    }

    /// Finds how far the window is valid, and gives the blocks that this has passed.
    pub fn validate(&mut self) -> Vec<Block> {
        let mut passed = Vec::new();
        loop {
            let gap_end = self.blocks.front().map_or(self.end, |it| it.span.start);
            if self.valid < gap_end {
                self.valid += self.check(self.valid..gap_end).len();
            }
            let Some(block) = self.blocks.pop_front_if(|it| it.span.start <= self.valid) else {
                return passed;
            };
            if block.span.start == self.valid {
                self.valid = block.span.end;
                passed.push(block);
            }
        }
    }

    /// Lets go of the bytes before `start`. Call [`validate`](Self::validate) after passing bad UTF-8.
    pub fn start_at(&mut self, start: usize) {
        assert!((self.start..=self.end).contains(&start));
        let is_cut =
            self.bytes(start..self.end).first().is_some_and(|&it| utf8::is_continuation(it));
        self.valid = if is_cut && !self.is_binary() { start } else { self.valid.max(start) };
        self.start = start;
    }

    pub fn snapshot(&self) -> Snapshot<'t> {
        let bytes = match &self.store {
            Store::Input(bytes) => SharedBytes::borrowed(bytes),
            Store::Buffer(buffer) => buffer.share(),
        };
        Snapshot {
            bytes,
            range: self.start - self.store_start..self.end - self.store_start,
            valid: self.valid - self.start,
            origin: self.start,
            is_binary: self.is_binary(),
            is_last: self.is_last,
        }
    }
}

impl Snapshot<'_> {
    /// All its bytes, whether they are valid or not.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes.get()[self.range.clone()]
    }

    /// How many bytes it has, without a character that the next segment will complete.
    pub fn complete_length(&self) -> usize {
        let bytes = self.bytes();
        if self.is_last || self.is_binary { bytes.len() } else { utf8::whole_characters(bytes) }
    }

    /// Whether the input ends after `length` of its bytes.
    pub fn ends_after(&self, length: usize) -> bool {
        self.is_last && length == self.range.len()
    }

    /// The valid text among its first `length` bytes, or up to the end of the character there.
    pub fn text_up_to(&self, length: usize) -> Text<'_> {
        // SAFETY: the window had found these bytes valid.
        let text = unsafe { content(&self.bytes()[..self.valid], self.is_binary) };
        let length = length.max(text.boundary_from(length));
        let beyond = if self.valid < length.min(self.complete_length()) {
            Beyond::InvalidUtf8
        } else if self.ends_after(self.valid) {
            Beyond::Nothing
        } else {
            Beyond::MoreText
        };
        Text { origin: self.origin, beyond, ..Text::whole(text) }.up_to(length)
    }

    pub fn text(&self) -> Text<'_> {
        self.text_up_to(usize::MAX)
    }
}

/// # Safety
///
/// `bytes` must be UTF-8 unless they are binary.
unsafe fn content(bytes: &[u8], is_binary: bool) -> Content<'_> {
    match is_binary {
        true => Content::Bytes(bytes),
        // SAFETY: the caller's promise.
        false => unsafe { str::from_utf8_unchecked(bytes) }.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pipeline::load::buffer::{HEADROOM, Spares};

    #[test]
    fn segments_that_are_checked_apart_agree_with_the_standard_library() {
        let (random, spares) = (&mut fastrand::Rng::with_seed(1), Spares::default());
        let parts: [&[u8]; 8] = [
            b"a",
            b"\r",
            b"\n",
            "é".as_bytes(),
            "😀".as_bytes(),
            &[b'x'; 900],
            b"\x80",
            b"\xE2\x82",
        ];
        for round in 0..300 {
            let parts = &parts[..if round % 2 == 0 { 6 } else { 8 }];
            let input: Vec<u8> =
                (0..400).flat_map(|_| *random.choice(parts).unwrap()).copied().collect();
            let mut window = Window::of_buffer(Buffer::holding(Vec::new()), 0, false);
            while window.end < input.len() {
                let length = (1 << random.usize(..16)).min(input.len() - window.end);
                let mut bytes = spares.take(length);
                bytes[HEADROOM..].copy_from_slice(&input[window.end..][..length]);
                let mut segment = Window::of_buffer(Buffer::new(bytes, &spares), window.end, false);
                segment.find_blocks(true);
                let earlier = window.snapshot();
                window.append(segment);
                for Block { span, extent } in window.validate() {
                    let rest = utf8::valid_prefix(&input[span.start..]);
                    let expected = Position::START.after(rest.into(), 0..span.len());
                    assert!(extent.is_none_or(|it| it == expected));
                }
                let bytes = &input[window.span()];
                let valid = bytes.utf8_chunks().next().map_or("", |it| it.valid());
                assert_eq!(window.snapshot().text().text.as_str(), valid);
                assert_eq!(earlier.bytes(), &input[earlier.origin..][..earlier.range.len()]);
                window.start_at(random.usize(window.start..=window.end));
            }
        }
    }
}
