//! Results in the bytes that the caller of an extraction wants them in.

use std::ops::Range;

/// Adds the text of one result to a buffer, in the caller's format. Any thread may call it.
pub(crate) type Format<'a> = &'a (dyn Fn(&str, &mut Vec<u8>) + Sync);

/// Consecutive results, as the `format` of [`Processor::extract_formatted`](crate::Processor::extract_formatted)
/// wrote them. There is at least one.
#[derive(Debug, Clone, Copy)]
pub struct Formatted<'a> {
    /// The results lie in `buffer` from `start` on, and each ends at its offset in `ends`.
    buffer: &'a [u8],
    start: usize,
    ends: &'a [usize],
}

impl<'a> Formatted<'a> {
    /// How many results there are.
    pub fn count(self) -> usize {
        self.ends.len()
    }

    /// The bytes of all results.
    pub fn bytes(self) -> &'a [u8] {
        &self.buffer[self.start..self.ends.last().map_or(self.start, |&end| end)]
    }

    /// The bytes of each result.
    pub(crate) fn each(self) -> impl Iterator<Item = &'a [u8]> {
        let starts = std::iter::once(self.start).chain(self.ends.iter().copied());
        starts.zip(self.ends).map(move |(start, &end)| &self.buffer[start..end])
    }
}

/// Owns formatted results.
#[derive(Default)]
pub(crate) struct FormattedBuffer {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl FormattedBuffer {
    pub fn count(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn push(&mut self, text: &str, format: Format<'_>) {
        format(text, &mut self.bytes);
        self.ends.push(self.bytes.len());
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }

    /// The results with these `numbers`.
    pub fn get(&self, numbers: Range<usize>) -> Formatted<'_> {
        let start = numbers.start.checked_sub(1).map_or(0, |before| self.ends[before]);
        Formatted { buffer: &self.bytes, start, ends: &self.ends[numbers] }
    }

    pub fn all(&self) -> Formatted<'_> {
        self.get(0..self.count())
    }
}

impl From<Formatted<'_>> for FormattedBuffer {
    fn from(results: Formatted<'_>) -> Self {
        let ends = results.ends.iter().map(|end| end - results.start).collect();
        Self { bytes: results.bytes().to_vec(), ends }
    }
}
