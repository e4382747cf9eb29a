//! What [`Parser::read`](crate::Parser::read) reads.

use std::fmt;
use std::fs::File;
use std::io::Read;

use opg_tables::LexerTables;

use crate::pipeline::ByteSource;
use crate::text::WholeText;

/// An input for [`Parser::read`](crate::Parser::read): text or bytes in memory, a file, or any reader.
///
/// A `&str`, a `&[u8]`, a [`File`] and a `Source` convert into one. All threads read those at once,
/// unless the file is a pipe or needs decoding.
///
/// ```no_run
/// use opg_runtime::Input;
///
/// let input = match std::env::args().nth(1) {
///     Some(path) => Input::from(std::fs::File::open(path)?),
///     None => Input::reader(std::io::stdin()),
/// };
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Input<'a>(Kind<'a>);

enum Kind<'a> {
    Text(&'a str),
    Bytes(&'a [u8]),
    Other(ByteSource<'a>),
}

impl<'a> Input<'a> {
    /// All that `reader` gives. It is read on a thread of its own, a few megabytes ahead at most.
    pub fn reader(reader: impl Read + Send + 'static) -> Self {
        Self::of(ByteSource::Reader(Box::new(reader)))
    }

    pub(crate) fn of(source: ByteSource<'a>) -> Self {
        Self(Kind::Other(source))
    }

    /// The input of a grammar with this `lexer`.
    pub(crate) fn into_source(self, lexer: &LexerTables) -> ByteSource<'a> {
        match self.0 {
            Kind::Text(text) => ByteSource::Memory(WholeText::of_str(text, lexer)),
            Kind::Bytes(bytes) => ByteSource::Memory(WholeText::of_bytes(bytes, lexer)),
            Kind::Other(source) => source,
        }
    }
}

impl<'a> From<&'a str> for Input<'a> {
    fn from(text: &'a str) -> Self {
        Self(Kind::Text(text))
    }
}

impl<'a> From<&'a String> for Input<'a> {
    fn from(text: &'a String) -> Self {
        Self(Kind::Text(text))
    }
}

impl<'a> From<&'a [u8]> for Input<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self(Kind::Bytes(bytes))
    }
}

impl<'a, const LENGTH: usize> From<&'a [u8; LENGTH]> for Input<'a> {
    fn from(bytes: &'a [u8; LENGTH]) -> Self {
        Self(Kind::Bytes(bytes))
    }
}

impl<'a> From<&'a Vec<u8>> for Input<'a> {
    fn from(bytes: &'a Vec<u8>) -> Self {
        Self(Kind::Bytes(bytes))
    }
}

/// The file from its position on.
impl From<File> for Input<'_> {
    fn from(file: File) -> Self {
        ByteSource::of_regular_file(file, None).map_or_else(Self::reader, Self::of)
    }
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Input").finish_non_exhaustive()
    }
}
