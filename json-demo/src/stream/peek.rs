//! Choosing by its first character where to split a document that is printed whole.

use std::io::{self, BufRead, BufReader, Read};

use demo_cli::Feed;

/// A document that starts with more white space is taken for an array.
const PEEK_BYTES: usize = 4 << 10;

/// The depth at which a large document has its many small values as a rule: 1 in an array, and 2 in an
/// object. What is printed does not depend on it. Nothing of `feed` is used up.
pub(super) fn depth_for(feed: Feed) -> (usize, Feed) {
    match feed {
        Feed::File(file) => (peek(file.clone()).0, Feed::File(file)),
        Feed::Compressed(source) => depth_for(Feed::Reader(Box::new(source.into_reader()))),
        Feed::Reader(reader) => {
            let (depth, reader) = peek(reader);
            (depth, Feed::Reader(Box::new(reader)))
        }
    }
}

fn peek(reader: impl Read + Send) -> (usize, impl Read + Send) {
    let mut reader = BufReader::with_capacity(PEEK_BYTES, reader);
    let (mut head, mut failure) = (Vec::new(), None);
    while head.len() < PEEK_BYTES && head.trim_ascii_start().is_empty() {
        match reader.fill_buf() {
            Ok([]) => break,
            Ok(bytes) => head.extend_from_slice(bytes),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => {
                failure = Some(error);
                break;
            }
        }
        reader.consume(reader.buffer().len());
    }
    let is_object = head[..head.len().min(PEEK_BYTES)].trim_ascii_start().starts_with(b"{");
    (1 + usize::from(is_object), io::Cursor::new(head).chain(Failing(failure)).chain(reader))
}

/// Gives an error once, if it has one.
struct Failing(Option<io::Error>);

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}
