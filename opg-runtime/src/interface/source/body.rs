//! What follows the head of a source, and the ways to read it.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::mem;
use std::ops::Deref;

use crate::pipeline::{ByteSource, InMemory};
use crate::system::{Failing, PieceReader, read_some};

/// How many bytes [`Source::head`](super::Source::head) shows.
pub(super) const HEAD: usize = 1024;

pub(super) type Reader = Box<dyn Read + Send>;
/// A map or a copy of a file.
pub(super) type Whole = Box<dyn Deref<Target = [u8]> + Send + Sync>;

pub(super) enum Body {
    /// All bytes, those of the head among them.
    Whole(Whole),
    /// A regular file, which stands after the head.
    File(File),
    Stream(Stream),
    /// What a decompressor gives after the head.
    #[cfg(feature = "decompress")]
    Decompressed(PieceReader),
}

impl Body {
    /// Reads into `head` until that is `enough`, full or all. After an error it can be called again.
    pub fn extend(&mut self, head: &mut Vec<u8>, enough: impl Fn(&[u8]) -> bool) -> io::Result<()> {
        match self {
            Self::Whole(_) | Self::File(_) => Ok(()),
            Self::Stream(stream) => stream.extend(head, enough),
            #[cfg(feature = "decompress")]
            Self::Decompressed(pieces) => read_until(pieces, head, enough).map(drop),
        }
    }

    /// Reads the bytes that come after the head.
    pub fn read_on(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Whole(_) => Ok(0),
            Self::File(file) => file.read(buffer),
            Self::Stream(Stream(reader)) => {
                let count = reader.get_mut().read(buffer)?;
                // A terminal would wait for a second end of input.
                if count == 0 && !buffer.is_empty() {
                    *reader.get_mut() = Box::new(io::empty());
                }
                Ok(count)
            }
            #[cfg(feature = "decompress")]
            Self::Decompressed(pieces) => pieces.read(buffer),
        }
    }

    /// All bytes of a source with this `head`, but for the first `skipped`, for the pipeline.
    pub fn into_bytes(self, head: &[u8], skipped: usize) -> ByteSource<'static> {
        match self {
            Self::Whole(bytes) => {
                let span = skipped as u64..bytes.len() as u64;
                ByteSource::File(Box::new(InMemory(Loaded(bytes, 0))), span)
            }
            Self::File(file) => ByteSource::of_regular_file(file, Some(skipped as u64))
                .unwrap_or_else(|it| ByteSource::Reader(Self::File(it).into_reader(head, skipped))),
            stream @ Self::Stream(_) => ByteSource::Reader(stream.into_reader(head, skipped)),
            #[cfg(feature = "decompress")]
            decompressed @ Self::Decompressed(_) => {
                ByteSource::Pieces(decompressed.into_pieces(head, skipped))
            }
        }
    }

    /// The same bytes as a reader.
    pub fn into_reader(self, head: &[u8], skipped: usize) -> Reader {
        let head = Cursor::new(head[skipped..].to_vec());
        match self {
            Self::Whole(bytes) => Box::new(Cursor::new(Loaded(bytes, skipped))),
            Self::File(rest) => Box::new(head.chain(rest)),
            Self::Stream(rest) => Box::new(head.chain(rest.0.into_inner())),
            #[cfg(feature = "decompress")]
            Self::Decompressed(rest) => Box::new(head.chain(rest)),
        }
    }

    /// The same bytes in pieces.
    pub fn into_pieces(self, head: &[u8], skipped: usize) -> PieceReader {
        match self {
            #[cfg(feature = "decompress")]
            Self::Decompressed(mut pieces) => {
                pieces.unread(&head[skipped..]);
                pieces
            }
            body => PieceReader::of_reader(body.into_reader(head, skipped)),
        }
    }
}

/// A pipe or any other reader. It can be looked into through a shared reference.
pub(super) struct Stream(RefCell<Reader>);

impl Stream {
    pub fn new(reader: Reader) -> Self {
        Self(RefCell::new(reader))
    }

    fn extend(&self, head: &mut Vec<u8>, enough: impl Fn(&[u8]) -> bool) -> io::Result<()> {
        let mut reader = self.0.borrow_mut();
        // A terminal would wait for a second end of input.
        if read_until(&mut *reader, head, enough)? {
            *reader = Box::new(io::empty());
        }
        Ok(())
    }

    /// `head` with as much of the stream as fills it. Those bytes, and any error, are read again later.
    pub fn peek(&self, head: &[u8]) -> Vec<u8> {
        let mut longer = head.to_vec();
        let failure = Failing(self.extend(&mut longer, |_| false).err());
        let (peeked, mut reader) =
            (Cursor::new(longer[head.len()..].to_vec()), self.0.borrow_mut());
        let rest = mem::replace(&mut *reader, Box::new(io::empty()));
        *reader = Box::new(peeked.chain(failure).chain(rest));
        longer
    }
}

/// Reads into `head` until that is `enough` or full. Says whether `reader` has ended first.
fn read_until(
    reader: &mut dyn Read,
    head: &mut Vec<u8>,
    enough: impl Fn(&[u8]) -> bool,
) -> io::Result<bool> {
    let mut block = [0; HEAD];
    while head.len() < HEAD && !enough(head) {
        let block = &mut block[head.len()..];
        let count @ 1.. = read_some(reader, block)? else { return Ok(true) };
        head.extend(&block[..count]);
    }
    Ok(false)
}

/// Bytes in memory, from an offset on.
pub(super) struct Loaded(pub Whole, pub usize);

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
