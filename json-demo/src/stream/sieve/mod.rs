//! A reader that takes the bad elements out of a document.
//!
//! `else skip` cannot do this. A line that was cut short takes the good lines after it for its own
//! contents, and where a bad element ends depends on its indentation, which no pattern knows.

mod bounds;
mod window;

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::mpsc::{self, Receiver, Sender};

use opg_runtime::{Error, Parser, Position};

use self::window::{Window, is_line_end, is_space};
use super::BadRecord;
use crate::check::{CheckElements, CheckMembers};

/// What stands for a bad element, so that later elements keep their indices.
pub(super) const PLACEHOLDER: &str = "-0E-0000000000";

/// How far an element is followed past a line that is not indented further than its first. Each element
/// that does not end there halves the distance, so that many lines that were cut short take little time.
const MOST_LOOKAHEAD_BYTES: usize = 8 << 20;
const LEAST_LOOKAHEAD_BYTES: usize = 16 << 10;

/// Checks each element at one depth, and replaces a bad one by a placeholder and white space.
/// Everything else is left for the parser to judge.
pub(super) struct Sieve<R> {
    window: Window<R>,
    /// The place of the next byte in the window, in the input, and in lines.
    start: usize,
    offset: usize,
    position: Position,
    /// The indentation of its line, if only white space and commas precede it there.
    indent: Option<usize>,
    /// The closing bracket of each open container above the elements.
    closings: Vec<u8>,
    /// The depth of the elements, until one is so bad that the parse has to end at it.
    depth: Option<usize>,
    lookahead: usize,
    /// The offset up to which elements are checked one by one, because a stretch of them has failed.
    doubted: usize,
    parsers: (Parser<CheckElements>, Parser<CheckMembers>),
    ready: VecDeque<u8>,
    /// How many bytes have been read from the sieve.
    written: usize,
    removed: Sender<(usize, BadRecord)>,
}

/// The bad elements, each with the offset of its placeholder in what the sieve gives.
#[derive(Debug)]
pub(super) struct Removed {
    receiver: Receiver<(usize, BadRecord)>,
    next: Option<(usize, BadRecord)>,
}

impl Removed {
    /// The sieve reads ahead, also past an error that ends the parse. So an element is reported only
    /// when the parse has reached an `end` after it.
    pub fn next_before(&mut self, end: usize) -> Option<BadRecord> {
        self.next = self.next.take().or_else(|| self.receiver.try_recv().ok());
        self.next.take_if(|it| it.0 < end).map(|it| it.1)
    }
}

impl<R: Read> Sieve<R> {
    pub fn new(reader: R, depth: usize) -> (Self, Removed) {
        let (removed, receiver) = mpsc::channel();
        // The parser that follows enforces the limit on depth.
        let parser = Parser::<()>::new().threads(1).max_depth(usize::MAX);
        let sieve = Self {
            window: Window::new(reader),
            start: 0,
            offset: 0,
            position: Position::START,
            indent: None,
            closings: Vec::new(),
            depth: Some(depth),
            lookahead: MOST_LOOKAHEAD_BYTES,
            doubted: 0,
            parsers: (parser.for_grammar(), parser.for_grammar()),
            ready: VecDeque::new(),
            written: 0,
            removed,
        };
        (sieve, Removed { receiver, next: None })
    }

    /// Hands on the next white space, token or element, if there is any. A step that fails changes nothing.
    fn step(&mut self) -> io::Result<bool> {
        let (at, byte) = self.window.token(self.start)?;
        let end = match byte {
            _ if at > self.start => at,
            None => return Ok(false),
            _ if self.depth == Some(self.closings.len()) && !self.closes_at(at)? => {
                return self.element().map(|()| true);
            }
            Some(b'"') => self.window.string_end(at + 1)?,
            Some(byte) => {
                match byte {
                    b'[' => self.closings.push(b']'),
                    b'{' => self.closings.push(b'}'),
                    b']' | b'}' => _ = self.closings.pop(),
                    _ => {}
                }
                at + 1
            }
        };
        self.keep(end);
        Ok(true)
    }

    fn element(&mut self) -> io::Result<()> {
        if let Some(end) = (self.offset >= self.doubted).then(|| self.stretch_end()).flatten() {
            match self.is_good(end) {
                true => self.keep(end),
                false => self.doubted = self.offset + (end - self.start),
            }
            return Ok(());
        }
        let balanced = self.balanced_end()?;
        if let Some(end) = balanced.filter(|&end| self.is_good(end)) {
            self.keep(end);
        } else if let Some(end) = self.bad_end(balanced)? {
            self.drop(end)?;
            self.lookahead =
                (self.lookahead >> u8::from(balanced.is_none())).max(LEAST_LOOKAHEAD_BYTES);
        } else {
            self.depth = None;
        }
        Ok(())
    }

    /// An element that spells the placeholder is reported, since it would otherwise vanish unseen.
    fn is_good(&self, end: usize) -> bool {
        let placeholder =
            memchr::memmem::find(&self.window.bytes[self.start..end], PLACEHOLDER.as_bytes());
        placeholder.is_none() && self.error_before(end).is_none()
    }

    fn error_before(&self, end: usize) -> Option<Error> {
        let text = &self.window.bytes[self.start..end];
        match self.closings.last() {
            Some(b']') => self.parsers.0.parse_bytes(text).err(),
            _ => self.parsers.1.parse_bytes(text).err(),
        }
    }

    fn keep(&mut self, end: usize) {
        self.ready.extend(&self.window.bytes[self.start..end]);
        self.advance(end);
    }

    /// Reports the text up to `end`, and blanks it out so that the text after it keeps its lines and columns.
    fn drop(&mut self, end: usize) -> io::Result<()> {
        let text = self.window.bytes[self.start..end].trim_ascii_end().to_vec();
        let end = match self.window.token(end)? {
            (comma, Some(b',')) if !text.ends_with(b",") => comma + 1,
            _ => end,
        };
        let (next, byte) = self.window.token(end)?;
        let is_last = byte.is_none() || self.closes_at(next)?;
        let error = self.error_before(self.start + text.len()).unwrap_or_else(|| {
            let text = String::from_utf8_lossy(&text);
            Error::new(&text, text.len()..text.len(), "expected \",\" or the end of the container")
        });
        let error = error.within(self.offset, self.position);
        // Nobody listens once the printing has ended.
        let _ = self.removed.send((
            self.written + self.ready.len(),
            BadRecord { line: self.position.line, error, text },
        ));

        let key = if self.closings.last() == Some(&b'}') { "\"\":" } else { "" };
        let marks = [key, PLACEHOLDER, if is_last { "" } else { "," }].concat();
        self.ready.extend(marks.as_bytes());
        for (at, character) in
            String::from_utf8_lossy(&self.window.bytes[self.start..end]).chars().enumerate()
        {
            let line_end = u8::try_from(character).ok().filter(|&it| is_line_end(it));
            self.ready.extend(line_end.or((at >= marks.len()).then_some(b' ')));
        }
        self.advance(end);
        Ok(())
    }

    fn advance(&mut self, end: usize) {
        let text = &self.window.bytes[self.start..end];
        let is_telling = |byte: u8| is_line_end(byte) || !is_space(byte) && byte != b',';
        if let Some(last) = text.iter().rposition(|&it| is_telling(it)) {
            let blanks = text[last + 1..].iter().take_while(|&&it| it != b',').count();
            self.indent = is_line_end(text[last]).then_some(blanks);
        }
        (self.position, self.offset) = (self.position.past(text), self.offset + text.len());
        self.start = end;
    }
}

impl<R: Read> Read for Sieve<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.start > self.window.bytes.len() / 2 {
            self.window.bytes.drain(..std::mem::take(&mut self.start));
        }
        while self.ready.len() < buffer.len() {
            // What is ready must not wait for a slow pipe. The step that needs more text is made again.
            self.window.may_wait = self.ready.is_empty();
            match self.step() {
                Ok(true) => {}
                Err(error) if self.ready.is_empty() => return Err(error),
                Ok(false) | Err(_) => break,
            }
        }
        self.ready.read(buffer).inspect(|count| self.written += count)
    }
}
