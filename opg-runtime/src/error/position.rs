//! Lines and columns, computed only when an error needs them.

use std::fmt;
use std::ops::Range;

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
    pub(crate) const START: Self = Self { line: 1, column: 1 };

    /// The position at the end of `range` in `text`, if this is the one at its start.
    pub(crate) fn after(self, text: &str, range: Range<usize>) -> Self {
        let (text, bytes) = (&text[range.clone()], &text.as_bytes()[range.start..]);
        let passed = text.as_bytes();
        let is_lone = |&at: &usize| bytes.get(at + 1) != Some(&b'\n');
        let lone_returns = memchr::memchr_iter(b'\r', passed).filter(is_lone).count();
        let line = self.line + memchr::memchr_iter(b'\n', passed).count() + lone_returns;
        let mut line_ends = memchr::memrchr2_iter(b'\n', b'\r', passed);
        let column = match line_ends.find(|at| bytes[*at] == b'\n' || is_lone(at)) {
            Some(end) => 1 + text[end + 1..].chars().count(),
            None => self.column + text.chars().count(),
        };
        Self { line, column }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "line {}, column {}", self.line, self.column)
    }
}
