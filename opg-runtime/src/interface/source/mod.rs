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

mod decoder;
#[cfg(feature = "decompress")]
mod decompress;
mod encoding;
mod format;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::mem;
use std::ops::Deref;
use std::path::Path;

pub use encoding::{Encoding, UnknownEncoding};
use format::Format;
use memmap2::Mmap;

use super::Input;
use crate::pipeline::{ByteSource, ReadAt};

/// How many bytes [`Source::head`] shows.
const HEAD: usize = 1024;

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
    head: Vec<u8>,
    body: Body,
    length: Option<u64>,
    encoding: Encoding,
    unpacked: Option<Format>,
}

type Reader = Box<dyn Read + Send>;
/// A map or a copy of a file.
type Whole = Box<dyn Deref<Target = [u8]> + Send + Sync>;

enum Body {
    Whole(Whole),
    /// A regular file, which stands after the head.
    File(File),
    /// What follows the head.
    Stream(Reader),
}

impl Source {
    fn new(head: Vec<u8>, body: Body, length: Option<u64>) -> Self {
        Self { encoding: Encoding::detect(&head), head, body, length, unpacked: None }
    }

    /// Opens a file, a named pipe or a device.
    pub fn open(path: impl AsRef<Path>, access: Access) -> io::Result<Self> {
        Self::of_file(File::open(path)?, |mut file| {
            if access == Access::Read {
                return Ok(None);
            }
            let mut bytes = Vec::new();
            file.read_to_end(&mut bytes)?;
            Ok(Some(Box::new(bytes)))
        })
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
        Self::of_file(File::open(path)?, |file| Ok(map(file).map(|it| Box::new(it) as _)))
    }

    /// `whole` gives all bytes of a regular file, unless that is to be read piece by piece.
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
            return Self::from_reader(file);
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

    /// Starts to read from `reader`, such as standard input.
    pub fn from_reader(reader: impl Read + Send + 'static) -> io::Result<Self> {
        let mut head = Vec::new();
        let rest = read_until(Box::new(reader), &mut head, |_| false)?;
        Ok(Self::new(head, Body::Stream(rest), None))
    }

    /// The first 1,024 bytes as they are stored, for a format that declares its own encoding.
    pub fn head(&self) -> &[u8] {
        &self.head
    }

    /// Waits until the head is `enough`, has 1,024 bytes, or is the whole input. Only a source that does
    /// not wait for a full head at once needs this.
    pub fn extend_head(&mut self, enough: impl Fn(&[u8]) -> bool) -> io::Result<()> {
        if let Body::Stream(rest) = &mut self.body {
            *rest = read_until(mem::replace(rest, Box::new(io::empty())), &mut self.head, enough)?;
        }
        Ok(())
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
        let skipped = self.mark_length() as u64;
        fn from<T>(skipped: u64, bytes: T) -> Cursor<T> {
            let mut cursor = Cursor::new(bytes);
            cursor.set_position(skipped);
            cursor
        }
        let stored: Reader = match self.body {
            Body::Whole(bytes) => Box::new(from(skipped, Loaded(bytes, 0))),
            Body::File(rest) => Box::new(from(skipped, self.head).chain(rest)),
            Body::Stream(rest) => Box::new(from(skipped, self.head).chain(rest)),
        };
        decoder::decode(stored, self.encoding)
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

/// Reads into `head` until that is `enough`, full or all, and gives a reader of the rest.
fn read_until(
    mut reader: Reader,
    head: &mut Vec<u8>,
    enough: impl Fn(&[u8]) -> bool,
) -> io::Result<Reader> {
    let mut block = [0; HEAD];
    while head.len() < HEAD && !enough(head) {
        match reader.read(&mut block[head.len()..]) {
            // A terminal would wait for a second end of input.
            Ok(0) => return Ok(Box::new(io::empty())),
            Ok(count) => head.extend(&block[head.len()..][..count]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(reader)
}

/// The text as [`Source::into_reader`] gives it. All threads read a regular file that needs no decoding.
impl From<Source> for Input<'_> {
    fn from(mut source: Source) -> Self {
        let (start, is_plain) = (source.mark_length() as u64, source.encoding == Encoding::UTF_8);
        source.body = match source.body {
            Body::Whole(bytes) if is_plain => {
                let span = start..bytes.len() as u64;
                return Self::of(ByteSource::File(Box::new(Loaded(bytes, 0)), span));
            }
            Body::File(file) if is_plain => match ByteSource::of_regular_file(file, Some(start)) {
                Ok(file) => return Self::of(file),
                Err(file) => Body::File(file),
            },
            body => body,
        };
        Self::reader(source.into_reader())
    }
}

/// Bytes in memory, from an offset on.
struct Loaded(Whole, usize);

impl Deref for Loaded {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0[self.1..]
    }
}

impl AsRef<[u8]> for Loaded {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl ReadAt for Loaded {
    fn read_at(&self, bytes: &mut [u8], position: u64) -> io::Result<usize> {
        let rest = usize::try_from(position).ok().and_then(|it| self.get(it..));
        rest.unwrap_or_default().read(bytes)
    }
}
