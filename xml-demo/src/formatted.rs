//! Results in the bytes that the caller of an extraction wants them in.

/// Adds the text of one result to a buffer, in the caller's format. Any thread may call it.
pub(crate) type Format<'a> = &'a (dyn Fn(&str, &mut Vec<u8>) + Sync);

/// Consecutive results, as the `format` of [`Processor::extract_formatted`](crate::Processor::extract_formatted)
/// wrote them. There is at least one.
#[derive(Debug, Default)]
pub struct Formatted {
    bytes: Vec<u8>,
    /// Where each result ends.
    ends: Vec<usize>,
}

impl Formatted {
    /// How many results there are.
    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// The bytes of all results.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The bytes of each result.
    pub(crate) fn each(&self) -> impl Iterator<Item = &[u8]> {
        let starts = std::iter::once(0).chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(move |(start, &end)| &self.bytes[start..end])
    }

    #[inline]
    pub(crate) fn push(&mut self, text: &str, format: Format<'_>) {
        format(text, &mut self.bytes);
        self.ends.push(self.bytes.len());
    }
}
