//! Opening a file or a pipe and reading it as UTF-8. Needs the feature `source`.
//!
//! ```no_run
//! # opg_runtime::grammar! { grammar Words -> All; token WORD = r"\S+"; rule All { WORD* } }
//! use opg_runtime::source::Source;
//!
//! // SAFETY: nothing else writes to this file.
//! let source = unsafe { Source::map("words.txt")? };
//! match source.mapped() {
//!     Some(bytes) => Words::parser().parse_bytes(bytes)?,
//!     None => Words::parser().parse_reader(source.into_reader())?,
//! };
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod body;
mod decoder;
#[cfg(feature = "decompress")]
mod decompress;
mod encoding;
mod look_ahead;

use std::cell::OnceCell;
use std::fs::File;
use std::io::{self, Read};
use std::ops::Deref;
use std::path::Path;

use body::{Body, HEAD, Loaded, Reader, Stream, Whole};
pub(crate) use decoder::Decoding;
pub use encoding::{Encoding, UnknownEncoding};
use memmap2::Mmap;

use crate::compression::Format;
use crate::pipeline::ByteSource;
use crate::system::Failing;

/// How to get at a regular file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// Read all of it into a private copy, which [`Source::mapped`] then gives.
    #[deprecated = "this copies the whole file: call the `unsafe fn Source::map`, or use `Access::Read`"]
    Map,
    /// Read it piece by piece.
    Read,
}

/// An open input whose encoding is known.
pub struct Source {
    /// The bytes that have been read from the body.
    head: Vec<u8>,
    /// For a stream whose full head is read only when it is asked for.
    full_head: Option<OnceCell<Vec<u8>>>,
    body: Body,
    length: Option<u64>,
    encoding: Encoding,
    unpacked: Option<Format>,
}

impl Source {
    fn new(head: Vec<u8>, body: Body, length: Option<u64>) -> Self {
        let encoding = Encoding::detect(&head);
        Self { head, full_head: None, body, length, encoding, unpacked: None }
    }

    /// UTF-8 from `reader`, of which nothing is read yet.
    pub(crate) fn undetected(reader: Reader) -> Self {
        Self::new(Vec::new(), Body::Stream(Stream::new(reader)), None)
    }

    /// Like [`from_reader`](Self::from_reader), but a failure becomes the error of the first read.
    pub(crate) fn deferring_errors(reader: Reader) -> Self {
        Self::from_reader(reader).unwrap_or_else(|it| Self::undetected(Box::new(Failing(Some(it)))))
    }

    /// Opens a file, a named pipe or a device.
    pub fn open(path: impl AsRef<Path>, access: Access) -> io::Result<Self> {
        let whole = |mut file: &File| -> io::Result<Option<Whole>> {
            if access == Access::Read {
                return Ok(None);
            }
            let mut bytes = Vec::new();
            file.read_to_end(&mut bytes)?;
            Ok(Some(Box::new(bytes)))
        };
        Self::of_file(File::open(path)?, whole)?.with_short_head()
    }

    /// Maps a regular file into memory, which is fastest, and reads anything else like a pipe.
    ///
    /// # Safety
    ///
    /// No process may change the file while the source, or anything made from it, lives. Text that
    /// was checked as UTF-8 would no longer be, and a file that shrinks gives a bus error.
    #[allow(unsafe_code)]
    pub unsafe fn map(path: impl AsRef<Path>) -> io::Result<Self> {
        // SAFETY: the caller's promise is the one that a map needs.
        let map = |file: &File| unsafe { Mmap::map(file) }.ok();
        Self::of_file(File::open(path)?, |file| Ok(map(file).map(|it| Box::new(it) as _)))?
            .with_short_head()
    }

    /// `whole` gives all bytes of a regular file, unless that is to be read piece by piece. Nothing
    /// is read of any other file.
    fn of_file(
        file: File,
        whole: impl FnOnce(&File) -> io::Result<Option<Whole>>,
    ) -> io::Result<Self> {
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        // Files that the kernel makes up on the fly report no length.
        if !metadata.is_file() || metadata.len() == 0 {
            return Ok(Self::undetected(Box::new(file)));
        }
        let mut head = Vec::new();
        let body = match whole(&file)? {
            Some(bytes) => {
                head.extend(bytes.iter().take(HEAD));
                Body::Whole(bytes)
            }
            None => {
                (&file).take(HEAD as u64).read_to_end(&mut head)?;
                Body::File(file)
            }
        };
        Ok(Self::new(head, body, Some(metadata.len())))
    }

    /// Starts to read from `reader`, such as standard input. It waits only for the few bytes that tell
    /// the encoding and any compression.
    pub fn from_reader(reader: impl Read + Send + 'static) -> io::Result<Self> {
        Self::undetected(Box::new(reader)).with_short_head()
    }

    fn with_short_head(mut self) -> io::Result<Self> {
        self.body.extend(&mut self.head, is_detectable)?;
        Ok(Self {
            encoding: Encoding::detect(&self.head),
            full_head: Some(OnceCell::new()),
            ..self
        })
    }

    /// The first 1,024 bytes as they are stored, for a format that declares its own encoding. From a
    /// stream it waits for them, unless [`extend_head`](Self::extend_head) has said how many are enough.
    pub fn head(&self) -> &[u8] {
        match (&self.full_head, &self.body) {
            (Some(full), Body::Stream(stream)) => full.get_or_init(|| stream.peek(&self.head)),
            _ => &self.head[..self.head.len().min(HEAD)],
        }
    }

    /// Waits until the head is `enough`, has 1,024 bytes, or is the whole input. After an error nothing
    /// is lost, and it can be called again.
    pub fn extend_head(&mut self, enough: impl Fn(&[u8]) -> bool) -> io::Result<()> {
        let known = self.full_head.take().and_then(OnceCell::into_inner).map_or(0, |it| it.len());
        self.body.extend(&mut self.head, |head| head.len() >= known && enough(head))
    }

    /// The name of the format that it is decompressed from, if it is.
    pub fn decompressed_from(&self) -> Option<&'static str> {
        self.unpacked.map(Format::name)
    }

    /// The stored size in bytes, if it is known.
    pub fn length(&self) -> Option<u64> {
        self.length
    }

    /// The name of the compression or archive format, such as `gzip`, if the input is in one.
    pub fn compression(&self) -> Option<&'static str> {
        Format::of(&self.head).map(Format::name)
    }

    /// UTF-8, unless a byte order mark or the zeros in the first character say UTF-16 or UTF-32.
    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// Reads the input as `encoding`. A label without a byte order keeps the one detected.
    pub fn set_encoding(&mut self, encoding: Encoding) {
        self.encoding = encoding.with_order_of(self.encoding);
    }

    fn mark_length(&self) -> usize {
        let mark = self.encoding.byte_order_mark();
        if self.head.starts_with(mark) { mark.len() } else { 0 }
    }

    /// The whole text without its byte order mark, if it is mapped and needs no decoding.
    pub fn mapped(&self) -> Option<&[u8]> {
        match &self.body {
            Body::Whole(map) if self.encoding == Encoding::UTF_8 => {
                Some(&map[self.mark_length()..])
            }
            _ => None,
        }
    }

    /// The text as UTF-8, without its byte order mark. Where the input breaks the rules of its
    /// encoding the reader gives a byte that is not UTF-8, so that a parser reports the place, and goes on.
    pub fn into_reader(self) -> impl Read + Send + 'static {
        let skipped = self.mark_length();
        if self.encoding == Encoding::UTF_8 {
            return self.body.into_reader(&self.head, skipped);
        }
        let stored = self.body.into_pieces(&self.head, skipped);
        Box::new(decoder::decode(stored, self.encoding, Decoding::default()))
    }

    /// The text for the pipeline.
    pub(crate) fn into_text(mut self, decoding: Decoding) -> ByteSource<'static> {
        decoding.encoding.into_iter().for_each(|it| self.set_encoding(it));
        // More bytes may yet make a byte order mark, or a signature, of these few.
        if decoding.is_unfinished && !self.head.is_empty() && !is_detectable(&self.head) {
            return ByteSource::Reader(Box::new(io::empty()));
        }
        let skipped = self.mark_length();
        if self.encoding == Encoding::UTF_8 && !decoding.replaces_invalid {
            return self.body.into_bytes(&self.head, skipped);
        }
        let stored = self.body.into_pieces(&self.head, skipped);
        ByteSource::Pieces(decoder::decode(stored, self.encoding, decoding))
    }

    /// All that [`into_reader`](Self::into_reader) gives, copied only if it has to be.
    pub fn load(self) -> io::Result<impl Deref<Target = [u8]> + Send + Sync> {
        let start = self.mark_length();
        match self.body {
            Body::Whole(bytes) if self.encoding == Encoding::UTF_8 => Ok(Loaded(bytes, start)),
            _ => {
                let mut bytes = Vec::new();
                self.into_reader().read_to_end(&mut bytes)?;
                Ok(Loaded(Box::new(bytes), 0))
            }
        }
    }
}

/// Whether no further byte can change the encoding or the compression that `head` shows.
fn is_detectable(head: &[u8]) -> bool {
    Encoding::is_detectable(head) && Format::is_detectable(head)
}
