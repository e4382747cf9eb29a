//! Lines and columns.

use std::fmt;
use std::iter::zip;
use std::ops::Range;

use super::Content;

/// A place in a text. A line ends at LF, CR LF or a lone CR.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Position {
    /// Counted from 1.
    pub line: usize,
    /// Counted from 1, in characters, or in bytes under `#[bytes]`.
    pub column: usize,
}

impl Position {
    /// The start of a text.
    pub const START: Self = Self { line: 1, column: 1 };

    /// The position at the end of `bytes`, if this is the one at their start. A CR at their end counts
    /// as a line end, and a stretch that is not UTF-8 as a character.
    #[must_use]
    pub fn past(self, bytes: &[u8]) -> Self {
        match simdutf8::basic::from_utf8(bytes) {
            Ok(text) => self.after(text.into(), 0..text.len()),
            Err(_) => self.after_raw(bytes, None),
        }
    }

    /// The same place in a longer text, in which its own starts at `start`.
    #[must_use]
    pub fn within(self, start: Self) -> Self {
        match self.line {
            1 => Self { column: start.column + self.column - 1, ..start },
            _ => Self { line: start.line + self.line - 1, ..self },
        }
    }

    /// The position at the end of `range` in `text`, if this is the one at its start.
    pub(crate) fn after(self, text: Content<'_>, range: Range<usize>) -> Self {
        let (passed, bytes) = (&text.as_bytes()[range.clone()], &text.as_bytes()[range.start..]);
        let line = self.line + count_line_ends(bytes, passed.len());
        let ends_at = |&at: &usize| ends_line(bytes[at], *bytes.get(at + 1).unwrap_or(&0));
        let last_end = || memchr::memrchr2_iter(b'\n', b'\r', passed).find(ends_at);
        let column = match (line > self.line).then(last_end).flatten() {
            Some(end) => 1 + text.count(range.start + end + 1..range.end),
            None => self.column + text.count(range),
        };
        Self { line, column }
    }

    /// The same over `bytes` of which any may be no UTF-8, and so count as a character.
    pub(crate) fn after_raw(self, bytes: &[u8], next: Option<u8>) -> Self {
        let (bytes, in_line_end) = match bytes.strip_suffix(b"\r") {
            Some(before) if next == Some(b'\n') => (before, 1),
            _ => (bytes, 0),
        };
        let mut end = self;
        for chunk in bytes.utf8_chunks() {
            end = end.after(chunk.valid().into(), 0..chunk.valid().len());
            end.column += usize::from(!chunk.invalid().is_empty());
        }
        Self { column: end.column + in_line_end, ..end }
    }
}

#[inline(always)]
fn ends_line(byte: u8, next: u8) -> bool {
    (byte == b'\n') | (byte == b'\r') & (next != b'\n')
}

/// How many of the first `length` of `bytes` end a line. A reader's every byte passes through here.
fn count_line_ends(bytes: &[u8], length: usize) -> usize {
    /// A count of so many fits in a byte, and the compiler makes vectors of the loop.
    const BLOCK: usize = 224;
    if memchr::memchr(b'\r', &bytes[..length]).is_none() {
        return memchr::memchr_iter(b'\n', &bytes[..length]).count();
    }
    let is_end = |(&byte, &next): (&u8, &u8)| u8::from(ends_line(byte, next));
    let later = bytes.get(1..).unwrap_or_default();
    let (mut count, mut done) = (0, 0);
    for (block, next) in zip(bytes[..length].as_chunks::<BLOCK>().0, later.as_chunks::<BLOCK>().0) {
        count += usize::from(zip(block, next).map(is_end).fold(0, u8::wrapping_add));
        done += BLOCK;
    }
    let rest = zip(&bytes[done..length], later[done..].iter().chain(&[0]));
    count + rest.map(is_end).map(usize::from).sum::<usize>()
}

impl fmt::Display for Position {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "line {}, column {}", self.line, self.column)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn line_ends_are_counted_across_blocks() {
        let random = &mut fastrand::Rng::with_seed(1);
        for length in 0..700 {
            let bytes: Vec<u8> =
                (0..length + random.usize(..2)).map(|_| b"\r\n\na"[random.usize(..4)]).collect();
            let ends = (0..length).filter(|&at| {
                matches!(bytes[at..], [b'\n', ..] | [b'\r'] | [b'\r', b'\r' | b'a', ..])
            });
            assert_eq!(count_line_ends(&bytes, length), ends.count());
            assert_eq!(count_line_ends(&vec![b'\n'; length], length), length);
        }
    }
}
