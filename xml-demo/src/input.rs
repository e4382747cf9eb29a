//! A document in memory or in a stream, and reading its prolog ahead.

use std::io::{self, Cursor, Read};
use std::mem;

use opg_runtime::source::Source;

use crate::Error;
use crate::body::Text;
use crate::prolog::Prolog;

/// The prolog is looked for in a head of this size, and then in ever larger ones.
const FIRST_HEAD: usize = 4 << 10;
const HEAD_GROWTH: usize = 4;
/// Up to this size a head is tried whenever a tag may have ended, in case the reader is slow.
const EAGER_HEAD: usize = 64 << 10;

/// A document as UTF-8, without a byte order mark.
#[non_exhaustive]
pub enum Input<'a> {
    /// All of it in memory.
    Bytes(&'a [u8]),
    /// A stream, of which only a few windows are held at a time.
    Reader(Box<dyn Read + 'a>),
    /// The same, which may be read on another thread. Results from it come as soon as its bytes do.
    Stream(Box<dyn Read + Send>),
    /// A file or a stream in any encoding. A [streamed](crate::Extraction::is_streamed) extraction reads
    /// and decompresses it on all threads.
    Source(Source),
}

impl<'a> From<&'a str> for Input<'a> {
    fn from(text: &'a str) -> Self {
        Self::Bytes(text.as_bytes())
    }
}

impl<'a> Input<'a> {
    /// `read` is given a head of the input, and whether that is all of it. Nothing is used up.
    pub(crate) fn prolog(
        &mut self,
        read: impl Fn(&[u8], bool) -> Result<Option<Prolog>, opg_runtime::Error>,
    ) -> Result<Prolog, Error> {
        if let Self::Source(source) = self {
            return Input::Reader(Box::new(source.look_ahead())).prolog(read);
        }
        let (mut head, mut length) = (Vec::new(), FIRST_HEAD);
        let prolog = loop {
            let (bytes, is_whole) = match self.text() {
                Text::Bytes(bytes) => (&bytes[..length.min(bytes.len())], bytes.len() < length),
                Text::Reader(reader) => {
                    let is_whole = read_more(reader, &mut head, length)?;
                    (&head[..], is_whole)
                }
            };
            if let Some(prolog) = read(bytes, is_whole)? {
                break prolog;
            }
            length *= if bytes.len() == length { HEAD_GROWTH } else { 1 };
        };
        *self = match mem::replace(self, Self::Bytes(&[])) {
            Self::Reader(rest) => Self::Reader(Box::new(Cursor::new(head).chain(rest))),
            Self::Stream(rest) => Self::Stream(Box::new(Cursor::new(head).chain(rest))),
            bytes => bytes,
        };
        Ok(prolog)
    }

    pub(crate) fn text(&mut self) -> Text<'_> {
        *self = match mem::replace(self, Self::Bytes(&[])) {
            Self::Source(source) => Self::Stream(Box::new(source.into_reader())),
            other => other,
        };
        match self {
            Self::Bytes(bytes) => Text::Bytes(bytes),
            Self::Reader(reader) => Text::Reader(reader),
            Self::Stream(reader) => Text::Reader(reader),
            Self::Source(_) => unreachable!("it has just become a stream"),
        }
    }

    /// All of it, which is read into `memory` if need be.
    pub(crate) fn load<'m>(mut self, memory: &'m mut Vec<u8>) -> io::Result<&'m [u8]>
    where
        'a: 'm,
    {
        if let Self::Bytes(bytes) = self {
            return Ok(bytes);
        }
        if let Text::Reader(reader) = self.text() {
            reader.read_to_end(memory)?;
        }
        Ok(memory)
    }
}

/// Reads until `head` is worth another try, or has `length` bytes. Tells whether the input has ended.
fn read_more(reader: &mut dyn Read, head: &mut Vec<u8>, length: usize) -> io::Result<bool> {
    let mut block = [0; FIRST_HEAD];
    while head.len() < length {
        let count = match reader.read(&mut block[..FIRST_HEAD.min(length - head.len())]) {
            Ok(0) => return Ok(true),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            count => count?,
        };
        head.extend(&block[..count]);
        if head.len() <= EAGER_HEAD && block[..count].contains(&b'>') {
            break;
        }
    }
    Ok(false)
}
