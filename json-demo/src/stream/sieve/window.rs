//! The text that the sieve has read and not yet handed on.

use std::io::{self, Read};

const READ_BYTES: usize = 64 << 10;

/// A buffer that grows as far as a search needs.
pub(super) struct Window<R> {
    reader: R,
    pub bytes: Vec<u8>,
    /// Whether a search may wait for the reader. If not, it fails with `WouldBlock`.
    pub may_wait: bool,
}

pub(super) fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

pub(super) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

impl<R: Read> Window<R> {
    pub fn new(reader: R) -> Self {
        Self { reader, bytes: Vec::new(), may_wait: true }
    }

    /// The first byte from `at` on that `is_wanted`, and its place; or else the end of the input.
    #[inline]
    pub fn find(
        &mut self,
        mut at: usize,
        is_wanted: impl Fn(u8) -> bool,
    ) -> io::Result<(usize, Option<u8>)> {
        loop {
            if let Some(skipped) = self.bytes[at..].iter().position(|&it| is_wanted(it)) {
                return Ok((at + skipped, Some(self.bytes[at + skipped])));
            }
            at = self.bytes.len();
            if self.fill()? == 0 {
                return Ok((at, None));
            }
        }
    }

    #[cold]
    fn fill(&mut self) -> io::Result<usize> {
        if !self.may_wait {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        let mut block = [0; READ_BYTES];
        self.reader.read(&mut block).inspect(|&count| self.bytes.extend_from_slice(&block[..count]))
    }

    /// The first byte from `at` on that is no white space.
    pub fn token(&mut self, at: usize) -> io::Result<(usize, Option<u8>)> {
        self.find(at, |it| !is_space(it))
    }

    /// The end of the string that is open at `at`, or of its line if it does not close.
    #[inline]
    pub fn string_end(&mut self, mut at: usize) -> io::Result<usize> {
        loop {
            at = match self.find(at, |it| matches!(it, b'"' | b'\\' | b'\n' | b'\r'))? {
                (quote, Some(b'"')) => return Ok(quote + 1),
                (escape, Some(b'\\')) => match self.find(escape + 1, |_| true)? {
                    (escaped, Some(b'"' | b'\\')) => escaped + 1,
                    (other, _) => other,
                },
                (end, _) => return Ok(end),
            };
        }
    }

    /// The indentation of a token that is the first of its line.
    pub fn indent(&self, token: usize) -> usize {
        self.bytes[..token].iter().rev().take_while(|&&it| !is_line_end(it)).count()
    }
}
