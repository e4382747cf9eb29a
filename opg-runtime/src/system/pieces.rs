//! Streams that give their bytes in vectors, which can be handed on without a copy.

use std::fmt;
use std::io::{self, Read};

use super::Spawner;

/// What a pipe holds by default.
pub(crate) const PIPE_BYTES: usize = 64 << 10;

/// A stream that makes its bytes, as a decompressor does.
pub(crate) trait Pieces: Send {
    /// The next bytes, or `None` at the end. The piece may be empty.
    fn next_piece(&mut self) -> io::Result<Option<Vec<u8>>>;

    /// How many bytes of the input, as it is stored, the pieces so far were made from.
    fn stored_position(&self) -> u64;

    /// Lets the stream make later pieces ahead, on other threads.
    fn share_work(&mut self, _spawner: &Spawner) {}
}

/// The errors of a decoding stream that a parse treats in a way of their own, each with its message.
#[derive(Debug)]
pub(crate) enum StreamFault {
    /// The data ends in the middle, as a file does that is still written. A reader's own `UnexpectedEof`,
    /// as from a connection that broke, is no such case.
    CutShort(String),
    /// The text is complete, and bytes follow that are no part of it.
    Trailing(String),
}

impl StreamFault {
    pub fn in_error(error: &io::Error) -> Option<&Self> {
        error.get_ref()?.downcast_ref()
    }
}

impl fmt::Display for StreamFault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::CutShort(message) | Self::Trailing(message)) = self;
        formatter.write_str(message)
    }
}

impl std::error::Error for StreamFault {}

/// Each read of a reader as a piece.
struct Reads {
    reader: Box<dyn Read + Send>,
    bytes_read: u64,
}

impl Pieces for Reads {
    fn next_piece(&mut self) -> io::Result<Option<Vec<u8>>> {
        let mut piece = vec![0; PIPE_BYTES];
        let count = read_some(&mut self.reader, &mut piece)?;
        piece.truncate(count);
        self.bytes_read += count as u64;
        Ok((count > 0).then_some(piece))
    }

    fn stored_position(&self) -> u64 {
        self.bytes_read
    }
}

/// One read, which is tried again if a signal interrupts it.
pub(crate) fn read_some(reader: &mut dyn Read, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// A reader that gives an error once, if it has one, and then ends.
pub(crate) struct Failing(pub Option<io::Error>);

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

/// Pieces that can also be read, and put back.
pub(crate) struct PieceReader {
    pieces: Box<dyn Pieces>,
    /// The piece that is being read, and how many of its bytes have been.
    current: Vec<u8>,
    used: usize,
}

impl PieceReader {
    pub fn new(pieces: impl Pieces + 'static) -> Self {
        Self { pieces: Box::new(pieces), current: Vec::new(), used: 0 }
    }

    pub fn of_reader(reader: Box<dyn Read + Send>) -> Self {
        Self::new(Reads { reader, bytes_read: 0 })
    }

    /// Makes `bytes` the next to be given.
    pub fn unread(&mut self, bytes: &[u8]) {
        self.current.splice(..std::mem::take(&mut self.used), bytes.iter().copied());
    }
}

impl Pieces for PieceReader {
    fn next_piece(&mut self) -> io::Result<Option<Vec<u8>>> {
        if self.used == self.current.len() {
            return self.pieces.next_piece();
        }
        self.current.drain(..std::mem::take(&mut self.used));
        Ok(Some(std::mem::take(&mut self.current)))
    }

    fn stored_position(&self) -> u64 {
        self.pieces.stored_position()
    }

    fn share_work(&mut self, spawner: &Spawner) {
        self.pieces.share_work(spawner);
    }
}

impl Read for PieceReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.used == self.current.len() {
            let Some(piece) = self.pieces.next_piece()? else { return Ok(0) };
            (self.current, self.used) = (piece, 0);
        }
        (&self.current[self.used..]).read(buffer).inspect(|count| self.used += count)
    }
}
