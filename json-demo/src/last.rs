//! The last values of a run, as text that is a run in turn.

use std::io::{self, Read, Write};

use opg_runtime::{Error, Parser};

use crate::{Extraction, Framing, Stop, Tally};

opg_runtime::grammar! {
    #[bidirectional]
    grammar Starts -> Values;
    skip r"[ \t\r\n]+";
    token STRING: _ = r"(?&STRING)";
    token NUMBER: _ = r"(?&NUMBER)";
    use crate::patterns::run_on;

    rule Values { yield Start* }
    rule Start -> usize { Element @span => |span| span.start }
    rule Element {
        "null", "true", "false", NUMBER, STRING,
        "[" Element* % "," "]",
        "{" (STRING ":" Element)* % "," "}",
    }
}

/// The end of `bytes` that holds their last `count` values. It reads little more than that.
///
/// ```
/// let tail = json_demo::last_values(&opg_runtime::Parser::new(), b"1 [2,\n3] 4\n", 2);
/// assert_eq!(tail, Ok(&b"[2,\n3] 4\n"[..]));
/// ```
///
/// # Errors
///
/// If it meets malformed text on the way back: the first error in `bytes`.
pub fn last_values<'i>(
    parser: &Parser<()>,
    bytes: &'i [u8],
    count: usize,
) -> Result<&'i [u8], Error> {
    let mut starts = parser.for_grammar::<Starts>().records_bytes(bytes).rev().take(count);
    Ok(&bytes[starts.try_fold(bytes.len(), |_, start| start)?..])
}

/// The last `count` values of `reader`, a line for each. It reads all, as [`Extraction::print`] does.
pub fn last_values_from<E>(
    parser: &Parser<()>,
    reader: impl Read + Send + 'static,
    framing: Framing,
    count: usize,
    on_bad_line: impl FnMut(Error) -> Result<(), E>,
) -> (Tally, Result<Vec<u8>, Stop<E>>) {
    let mut tail = Tail { bytes: Vec::new(), kept: 0, count };
    let extraction = Extraction::new().framing(framing);
    let (tally, outcome) = extraction.print(parser, reader, &mut tail, on_bad_line);
    tail.trim();
    (tally, outcome.map(|()| tail.bytes))
}

/// Keeps the last `count` lines that are written to it.
struct Tail {
    bytes: Vec<u8>,
    /// The length after the last trimming. Waiting until that has doubled keeps the time linear.
    kept: usize,
    count: usize,
}

impl Tail {
    fn trim(&mut self) {
        if let Some(end) = memchr::memrchr_iter(b'\n', &self.bytes).nth(self.count) {
            self.bytes.drain(..=end);
        }
        self.kept = self.bytes.len();
    }
}

impl Write for Tail {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes.extend_from_slice(bytes);
        if self.bytes.len() > 2 * self.kept {
            self.trim();
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
