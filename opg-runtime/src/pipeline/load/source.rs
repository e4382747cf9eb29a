//! The kinds of input that the pipeline loads from.

use std::borrow::Borrow;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use crate::checkpoint::FileNumber;
use crate::system::{Failing, PieceReader};
use crate::text::WholeText;

/// All that a parse reads: one text, or the texts of several files.
pub(crate) struct Texts<'t> {
    pub source: ByteSource<'t>,
    /// One for each text, or none for a single text without a name.
    pub paths: Arc<[PathBuf]>,
    /// Whether the last text may still grow.
    pub is_unfinished: bool,
    /// The parse ends with the first item of its first text that ends at or after this offset.
    pub until: Option<usize>,
}

impl<'t> From<ByteSource<'t>> for Texts<'t> {
    fn from(source: ByteSource<'t>) -> Self {
        Self { source, paths: Arc::default(), is_unfinished: false, until: None }
    }
}

/// The files of [`Texts::paths`], each of which is opened shortly before its turn.
pub(crate) struct FileList {
    pub open: Arc<dyn Fn(FileNumber) -> ByteSource<'static> + Send + Sync>,
    /// The file that a checkpoint lies in, already opened and checked against the checkpoint.
    pub resumed: Option<Box<ByteSource<'static>>>,
}

/// Where the bytes of an input come from.
pub(crate) enum ByteSource<'t> {
    Memory(WholeText<'t>),
    /// Bytes that all threads read at once, and the positions at which the input starts and ends.
    File(Box<dyn ReadAt + 't>, Range<u64>),
    /// A stream that gets a thread of its own.
    Reader(Box<dyn Read + Send>),
    /// A stream that gets a thread too, and makes its bytes in vectors of its own, as a decompressor does.
    #[cfg_attr(not(feature = "source"), allow(dead_code))]
    Pieces(PieceReader),
    #[cfg_attr(not(feature = "decompress"), allow(dead_code))]
    Files(FileList),
    /// A stream that cannot leave the calling thread, and is lent to each run of the pipeline.
    CallersReader,
}

/// Bytes that can be read at any position, by many threads at once.
pub(crate) trait ReadAt: Send + Sync {
    fn read_at(&self, bytes: &mut [u8], position: u64) -> io::Result<usize>;

    /// Reads until `bytes` are full, the input ends or reading fails. Gives how many it has read.
    fn fill_at(&self, bytes: &mut [u8], position: u64) -> (usize, io::Result<()>) {
        let mut count = 0;
        while count < bytes.len() {
            match self.read_at(&mut bytes[count..], position + count as u64) {
                Ok(0) => break,
                Ok(more) => count += more,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return (count, Err(error)),
            }
        }
        (count, Ok(()))
    }
}

/// Bytes in memory.
pub(crate) struct InMemory<B>(pub B);

impl<B: AsRef<[u8]> + Send + Sync> ReadAt for InMemory<B> {
    fn read_at(&self, bytes: &mut [u8], position: u64) -> io::Result<usize> {
        let rest = usize::try_from(position).ok().and_then(|it| self.0.as_ref().get(it..));
        rest.unwrap_or_default().read(bytes)
    }
}

struct RegularFile<F>(F);

impl<F: Borrow<File> + Send + Sync> ReadAt for RegularFile<F> {
    #[cfg(unix)]
    fn read_at(&self, bytes: &mut [u8], position: u64) -> io::Result<usize> {
        std::os::unix::fs::FileExt::read_at(self.0.borrow(), bytes, position)
    }

    #[cfg(not(unix))]
    fn read_at(&self, _: &mut [u8], _: u64) -> io::Result<usize> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

impl<'t> ByteSource<'t> {
    /// An input whose first read fails.
    pub fn failing(error: io::Error) -> Self {
        Self::Reader(Box::new(Failing(Some(error))))
    }

    /// The length of the text, if any part of it can be loaded without the parts before it.
    pub fn seekable_length(&self) -> Option<u64> {
        match self {
            Self::Memory(text) => Some(text.bytes().len() as u64),
            Self::File(_, span) => Some(span.end - span.start),
            Self::Reader(_) | Self::Pieces(_) | Self::Files(_) | Self::CallersReader => None,
        }
    }

    /// `file` from `start` on, or else from its position, if it is a regular one. Otherwise it is given back.
    pub fn of_regular_file<F: Borrow<File> + Send + Sync + 't>(
        file: F,
        start: Option<u64>,
    ) -> Result<Self, F> {
        let mut handle: &File = file.borrow();
        let metadata = handle.metadata().ok().filter(|it| it.is_file() && cfg!(unix));
        // A file that the kernel makes up on the fly reports no length.
        let span = metadata
            .and_then(|it| Some(start.or_else(|| handle.stream_position().ok())?..it.len()));
        match span.filter(|it| !it.is_empty()) {
            Some(span) => Ok(Self::File(Box::new(RegularFile(file)), span)),
            None => Err(file),
        }
    }
}
