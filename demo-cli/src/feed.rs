//! The ways in which a streamed input reaches the parser.

use std::io::Read;

use opg_runtime::source::Source;

use crate::PlainFile;

/// The UTF-8 text of an input that is parsed in bounded memory.
pub enum Feed {
    /// All threads read it.
    File(PlainFile),
    /// All threads decompress it.
    Compressed(Box<Source>),
    /// One thread reads it: a pipe, or text that is decoded.
    Reader(Box<dyn Read + Send>),
}

impl From<Feed> for opg_runtime::Input<'_> {
    fn from(feed: Feed) -> Self {
        match feed {
            Feed::File(file) => file.into(),
            Feed::Compressed(source) => (*source).into(),
            Feed::Reader(reader) => Self::reader(reader),
        }
    }
}
