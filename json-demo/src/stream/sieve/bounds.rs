//! Where an element ends: by its brackets, or if it is bad, by its indentation.

use std::io::{self, Read};

use super::window::{is_line_end, is_space};
use super::{LEAST_LOOKAHEAD_BYTES, Sieve};

/// Elements that share a line are good or bad together, as far as they start in so many of its bytes.
const LINE_BYTES: usize = 1 << 20;

/// A check costs as much to start as it does for several hundred bytes, so short elements share one.
const STRETCH_BYTES: usize = 4 << 10;

fn is_opening(byte: u8) -> bool {
    matches!(byte, b'[' | b'{')
}

fn is_structural(byte: u8) -> bool {
    matches!(byte, b'"' | b'[' | b']' | b'{' | b'}' | b',' | b'\n' | b'\r')
}

impl<R: Read> Sieve<R> {
    /// Whether the innermost open container ends at `at`. If what follows could not follow that
    /// container, the bracket is taken for the end of an element that has lost its first.
    pub(super) fn closes_at(&mut self, at: usize) -> io::Result<bool> {
        if self.window.bytes.get(at) != self.closings.last() {
            return Ok(false);
        }
        Ok(match (&self.closings[..], self.window.token(at + 1)?) {
            ([_], (_, Some(b',' | b']' | b'}'))) => false,
            ([.., parent, _], (_, Some(next @ (b']' | b'}')))) => next == *parent,
            ([.., b'}', _], (comma, Some(b','))) => {
                !self.window.token(comma + 1)?.1.is_some_and(is_opening)
            }
            _ => true,
        })
    }

    /// The likely end of a later element, among lines that have arrived and are indented at least as
    /// far as this one. If all is valid up to there, judging each element alone would keep it too.
    pub(super) fn stretch_end(&self) -> Option<usize> {
        let (text, indent) = (&self.window.bytes[self.start..], self.indent?);
        let text = &text[..text.len().min(LEAST_LOOKAHEAD_BYTES)];
        let mut last = None;
        for end in memchr::memchr_iter(b'\n', text) {
            match text[end + 1..].iter().position(|&it| !is_space(it) || is_line_end(it)) {
                Some(next) if next > indent => {}
                Some(next) if next == indent && last.is_none_or(|it| it < STRETCH_BYTES) => {
                    last = text[..end].trim_ascii_end().ends_with(b",").then_some(end).or(last);
                }
                _ => break,
            }
        }
        Some(self.start + last?)
    }

    /// The end of the current element with its comma, if its brackets balance.
    pub(super) fn balanced_end(&mut self) -> io::Result<Option<usize>> {
        let (mut at, mut depth, mut limit) = (self.start, 0_usize, usize::MAX);
        // What is left of a bad line can look like good elements, so a line is judged as a whole.
        let mut is_on_first_line = self.indent.is_some();
        while at <= limit {
            let (found, byte) = self.window.find(at, is_structural)?;
            at = found + 1;
            match byte {
                None => return Ok((limit == usize::MAX).then_some(found)),
                Some(b'"') => at = self.window.string_end(at)?,
                Some(b'[' | b'{') => depth += 1,
                Some(b']' | b'}') if depth > 0 => depth -= 1,
                Some(b']' | b'}') => return Ok(self.closes_at(found)?.then_some(found)),
                Some(b',') if depth > 0 => {}
                Some(b',') => {
                    let is_alone = !is_on_first_line || at - self.start > LINE_BYTES;
                    let is_shown = |byte| byte != b' ' && byte != b'\t';
                    if is_alone || self.window.find(at, is_shown)?.1.is_none_or(is_line_end) {
                        return Ok(Some(at));
                    }
                }
                Some(_) => {
                    (at, is_on_first_line) = (self.window.token(at)?.0, false);
                    let byte = self.window.bytes.get(at);
                    let Some(indent) = byte.and(self.indent) else { continue };
                    let order = self.window.indent(at).cmp(&indent);
                    // A line that was cut short must not be completed by the brackets of its ancestors.
                    let is_nested = depth > 0 && self.closings.len() > 1;
                    if is_nested && order.is_lt() && byte == self.closings.last() {
                        return Ok(None);
                    }
                    limit = if order.is_le() { limit.min(at + self.lookahead) } else { limit };
                }
            }
        }
        Ok(None)
    }

    /// The end of the current element, which is bad, unless the text after it could be part of it.
    pub(super) fn bad_end(&mut self, balanced: Option<usize>) -> io::Result<Option<usize>> {
        let first = self.window.bytes[self.start];
        if let Some(indent) = self.indent {
            let end = self.indented_end(indent)?;
            // A bracket that ends the first line is closed further down, even without indentation.
            let opening = self.window.bytes[self.start..end].iter().position(|&it| is_opening(it));
            let is_cut = first == b'{' && self.window.token(end)?.1 == Some(first);
            let is_unindented = opening == Some(end - self.start - 1) && !is_cut;
            return Ok(Some(match balanced {
                Some(it) if is_unindented || it < end && self.closes_at(it)? => it,
                _ => end,
            }));
        }
        if let Some(end) = balanced {
            let is_word = !self.window.bytes[self.start..end].iter().any(|it| b"\"[{".contains(it));
            if is_word || self.window.token(end)?.1 == Some(first) || self.closes_at(end)? {
                return Ok(Some(end));
            }
        }
        let end = self.window.find(self.start, is_line_end)?.0;
        Ok((first == b'{' && self.window.token(end)?.1 == Some(first)).then_some(end))
    }

    /// The end of the current line, of the lines that are indented further, and of a bracket's line after those.
    fn indented_end(&mut self, indent: usize) -> io::Result<usize> {
        let (mut at, mut is_inside) = (self.start, false);
        loop {
            let end = self.window.find(at, is_line_end)?.0;
            let (next, Some(byte)) = self.window.token(end)? else { return Ok(end) };
            let order = self.window.indent(next).cmp(&indent);
            if order.is_lt() || order.is_eq() && !(is_inside && matches!(byte, b']' | b'}')) {
                return Ok(end);
            }
            (at, is_inside) = (next, order.is_gt());
        }
    }
}
