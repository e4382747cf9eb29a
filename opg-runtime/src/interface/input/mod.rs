//! What [`Parser::read`](crate::Parser::read) reads.

#[cfg(feature = "source")]
mod decoding;
#[cfg(feature = "decompress")]
mod files;

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;

use opg_tables::LexerTables;

#[cfg(feature = "source")]
use super::source::{Decoding, Source};
use crate::pipeline::{ByteSource, Texts};
use crate::text::WholeText;

/// An input for [`Parser::read`](crate::Parser::read): text or bytes in memory, a file, or any reader.
///
/// A `&str`, a `&[u8]`, a [`File`] and a `Source` convert into one. All threads read those at once,
/// unless the file is a pipe or needs decoding. With the feature `decompress`, `Input::open` and
/// `Input::open_all` take paths, and decompress what they find.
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
pub struct Input<'a> {
    kind: Kind<'a>,
    paths: Arc<[PathBuf]>,
    is_unfinished: bool,
    #[cfg(feature = "source")]
    decoding: Decoding,
}

enum Kind<'a> {
    Text(&'a str),
    Bytes(&'a [u8]),
    File(File),
    Reader(Box<dyn Read + Send>),
    #[cfg(feature = "source")]
    Source(Box<Source>),
    /// A file that may be compressed.
    #[cfg(feature = "decompress")]
    Opened(File),
    /// Such a file for each of the paths.
    #[cfg(feature = "decompress")]
    Listed,
}

impl<'a> Input<'a> {
    fn of(kind: Kind<'a>) -> Self {
        Self {
            kind,
            paths: Arc::default(),
            is_unfinished: false,
            #[cfg(feature = "source")]
            decoding: Decoding::default(),
        }
    }

    /// All that `reader` gives. It is read on a thread of its own, a few megabytes ahead at most.
    pub fn reader(reader: impl Read + Send + 'static) -> Self {
        Self::of(Kind::Reader(Box::new(reader)))
    }

    /// Says that the text may still grow, as a log does. Its present end is then no error and completes
    /// nothing: an item that more text could change is not given. A later
    /// [`resume`](crate::Reading::resume) from the last item's checkpoint gives it. Of several files,
    /// only the last may grow.
    ///
    /// ```
    /// use opg_runtime::Input;
    ///
    /// opg_runtime::grammar! {
    ///     grammar Words -> File;
    ///     skip " ";
    ///     token WORD = r"[a-z]+";
    ///     rule File { yield WORD* }
    /// }
    ///
    /// let mut words = Vec::new();
    /// let input = Input::from("one two thr").unfinished();
    /// Words::parser().read(input).for_each(|item, _| item.map(|it| words.push(it.to_owned())))?;
    /// assert_eq!(words, ["one", "two"]);
    /// # Ok::<(), opg_runtime::Error>(())
    /// ```
    #[must_use]
    pub fn unfinished(self) -> Self {
        Self { is_unfinished: true, ..self }
    }

    /// The input of a grammar with this `lexer`.
    pub(crate) fn into_texts(self, lexer: &LexerTables) -> Texts<'a> {
        let (paths, is_unfinished) = (Arc::clone(&self.paths), self.is_unfinished);
        #[cfg(feature = "source")]
        let (decoding, kind) = {
            let asked = if lexer.is_binary { Decoding::default() } else { self.decoding };
            (Decoding { is_unfinished, ..asked }, self.kind.decoded(asked))
        };
        #[cfg(not(feature = "source"))]
        let kind = self.kind;
        let source = match kind {
            Kind::Text(text) => ByteSource::Memory(WholeText::of_str(text, lexer)),
            Kind::Bytes(bytes) => ByteSource::Memory(WholeText::of_bytes(bytes, lexer)),
            Kind::File(file) => ByteSource::of_regular_file(file, None)
                .unwrap_or_else(|it| ByteSource::Reader(Box::new(it))),
            Kind::Reader(reader) => ByteSource::Reader(reader),
            #[cfg(feature = "source")]
            Kind::Source(source) => source.into_text(decoding),
            #[cfg(feature = "decompress")]
            Kind::Opened(file) => files::contents(Ok(file), decoding, lexer.is_binary),
            #[cfg(feature = "decompress")]
            Kind::Listed => files::list(Arc::clone(&paths), decoding, lexer.is_binary),
        };
        Texts { source, paths, is_unfinished, until: None }
    }
}

impl<'a> From<&'a str> for Input<'a> {
    fn from(text: &'a str) -> Self {
        Self::of(Kind::Text(text))
    }
}

impl<'a> From<&'a String> for Input<'a> {
    fn from(text: &'a String) -> Self {
        Self::of(Kind::Text(text))
    }
}

impl<'a> From<&'a [u8]> for Input<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self::of(Kind::Bytes(bytes))
    }
}

impl<'a, const LENGTH: usize> From<&'a [u8; LENGTH]> for Input<'a> {
    fn from(bytes: &'a [u8; LENGTH]) -> Self {
        Self::of(Kind::Bytes(bytes))
    }
}

impl<'a> From<&'a Vec<u8>> for Input<'a> {
    fn from(bytes: &'a Vec<u8>) -> Self {
        Self::of(Kind::Bytes(bytes))
    }
}

/// The file from its position on.
impl From<File> for Input<'_> {
    fn from(file: File) -> Self {
        Self::of(Kind::File(file))
    }
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Input").finish_non_exhaustive()
    }
}
