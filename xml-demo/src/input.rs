//! A document in memory or in a stream, and reading its prolog ahead.

use std::io::{self, Cursor, Read};

use crate::Error;
use crate::body::Text;
use crate::prolog::Prolog;

/// The prolog is looked for in a head of this size, and then in ever larger ones.
const FIRST_HEAD: usize = 4 << 10;
const HEAD_GROWTH: usize = 4;

/// A document as UTF-8, without a byte order mark.
#[non_exhaustive]
pub enum Input<'a> {
    /// All of it in memory.
    Bytes(&'a [u8]),
    /// A stream, of which only a few windows are held at a time.
    Reader(Box<dyn Read + 'a>),
}

impl<'a> From<&'a str> for Input<'a> {
    fn from(text: &'a str) -> Self {
        Self::Bytes(text.as_bytes())
    }
}

impl Input<'_> {
    /// `read` is given a head of the input, and whether that is all of it. Nothing is used up.
    pub(crate) fn prolog(
        &mut self,
        read: impl Fn(&[u8], bool) -> Result<Option<Prolog>, opg_runtime::Error>,
    ) -> Result<Prolog, Error> {
        let (mut head, mut length) = (Vec::new(), FIRST_HEAD);
        let prolog = loop {
            let bytes = match self {
                Self::Bytes(bytes) => &bytes[..length.min(bytes.len())],
                Self::Reader(reader) => {
                    reader.take((length - head.len()) as u64).read_to_end(&mut head)?;
                    &head
                }
            };
            if let Some(prolog) = read(bytes, bytes.len() < length)? {
                break prolog;
            }
            length *= HEAD_GROWTH;
        };
        if let Self::Reader(reader) = self {
            let rest = std::mem::replace(reader, Box::new(io::empty()));
            *reader = Box::new(Cursor::new(head).chain(rest));
        }
        Ok(prolog)
    }

    pub(crate) fn text(&mut self) -> Text<'_> {
        match self {
            Self::Bytes(bytes) => Text::Bytes(bytes),
            Self::Reader(reader) => Text::Reader(reader),
        }
    }
}
