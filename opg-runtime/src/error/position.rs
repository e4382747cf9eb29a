//! Lines and columns, computed only when an error needs them.

use std::fmt;

/// A place in a text. A line ends at LF, CR LF or a lone CR.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Position {
    /// Counted from 1.
    pub line: usize,
    /// Counted in characters from 1.
    pub column: usize,
}

impl Position {
    /// The position of the byte at `offset` in `text`.
    pub(crate) fn of(text: &str, offset: usize) -> Self {
        let bytes = text.as_bytes();
        let before = &bytes[..offset];
        let is_lone = |&at: &usize| bytes.get(at + 1) != Some(&b'\n');
        let lone_returns = memchr::memchr_iter(b'\r', before).filter(is_lone).count();
        let line = 1 + memchr::memchr_iter(b'\n', before).count() + lone_returns;
        let line_start = memchr::memrchr2_iter(b'\n', b'\r', before)
            .find(|at| bytes[*at] == b'\n' || is_lone(at))
            .map_or(0, |at| at + 1);
        Self { line, column: 1 + text[line_start..offset].chars().count() }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "line {}, column {}", self.line, self.column)
    }
}
