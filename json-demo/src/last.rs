//! The last values of a run, as text that is a run in turn.

use std::collections::VecDeque;
use std::io::{self, Read, Write};

use demo_cli::Feed;
use opg_runtime::{Error, Parser};

use crate::patterns::json_grammar;
use crate::{Extraction, Framing, Stop, Tally};

json_grammar! {
    #[bidirectional]
    grammar Starts -> Values;
    skip r"[ \t\r\n]+";
    token STRING: _ = r"(?&STRING)";
    token NUMBER: _ = r"(?&NUMBER)";
    #[allow(unused)] #[name = "word"] token RUN_ON: _ = r"(?&RUN_ON)";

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
    last_values_of_feed(parser, Feed::Reader(Box::new(reader)), framing, count, on_bad_line)
}

/// Like [`last_values_from`], for a `feed` that may be a file, which all threads then read.
pub fn last_values_of_feed<E>(
    parser: &Parser<()>,
    feed: Feed,
    framing: Framing,
    count: usize,
    on_bad_line: impl FnMut(Error) -> Result<(), E>,
) -> (Tally, Result<Vec<u8>, Stop<E>>) {
    let mut tail = Tail { bytes: VecDeque::new(), lengths: VecDeque::new(), open: 0, count };
    let (tally, outcome) =
        Extraction::new().framing(framing).print_feed(parser, feed, &mut tail, on_bad_line);
    (tally, outcome.map(|()| tail.bytes.into()))
}

/// Keeps the last `count` lines that are written to it.
struct Tail {
    bytes: VecDeque<u8>,
    /// Those of its whole lines, and of the one that is being written.
    lengths: VecDeque<usize>,
    open: usize,
    count: usize,
}

impl Write for Tail {
    fn write(&mut self, mut bytes: &[u8]) -> io::Result<usize> {
        let length = bytes.len();
        if let Some(end) = memchr::memrchr_iter(b'\n', bytes).nth(self.count) {
            // The lines after `end` push out all earlier ones.
            self.bytes.clear();
            self.lengths.clear();
            (self.open, bytes) = (0, &bytes[end + 1..]);
        }
        while !bytes.is_empty() {
            bytes = &bytes[self.push_line(bytes)..];
        }
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Tail {
    /// Takes `bytes` up to their first line end, and tells how many it took.
    fn push_line(&mut self, bytes: &[u8]) -> usize {
        let length = memchr::memchr(b'\n', bytes).map_or(bytes.len(), |it| it + 1);
        self.bytes.extend(&bytes[..length]);
        self.open += length;
        if bytes[..length].ends_with(b"\n") {
            self.lengths.push_back(std::mem::take(&mut self.open));
            if self.lengths.len() > self.count {
                self.bytes.drain(..self.lengths.pop_front().unwrap_or(0));
            }
        }
        length
    }
}
