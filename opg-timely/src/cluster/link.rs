//! The connection that timely gets. If it breaks, the supervisor hears of that, and timely sees an
//! orderly end: on an error its threads would panic, and take the workers with them.

use std::io::{self, BufReader, Cursor, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::mpsc::Sender;

use timely::communication::allocator::zero_copy::stream::Stream;
use timely::communication::networking::MessageHeader;

use super::control::{Event, Purpose};

/// The header with which timely ends a stream.
const LAST_HEADER: MessageHeader =
    MessageHeader { channel: 0, source: 0, target_lower: 0, target_upper: 0, length: 0, seqno: 0 };
/// timely's header is six big-endian numbers of 64 bits, of which this one is the length of what follows.
const LENGTH_FIELD: usize = 4;

pub(super) struct Link {
    stream: BufReader<TcpStream>,
    process: usize,
    events: Sender<Event>,
    /// The message that timely is reading. It gets only whole ones, so that the end can follow any.
    message: Cursor<Vec<u8>>,
    has_ended: bool,
}

impl Link {
    pub fn new(stream: TcpStream, process: usize, events: Sender<Event>) -> Self {
        Self {
            stream: BufReader::new(stream),
            process,
            events,
            message: Cursor::default(),
            has_ended: false,
        }
    }

    fn report_loss(&self) {
        _ = self.events.send(Event::Closed(Purpose::Data, self.process));
    }

    /// Reads the next message into `message`, and gives the length after its header.
    fn read_message(&mut self) -> io::Result<u64> {
        let message = self.message.get_mut();
        message.resize(LAST_HEADER.header_bytes(), 0);
        self.stream.read_exact(message)?;
        let length = u64::from_be_bytes(message.as_chunks().0[LENGTH_FIELD]);
        match (&mut self.stream).take(length).read_to_end(message)? as u64 == length {
            true => Ok(length),
            false => Err(io::ErrorKind::UnexpectedEof.into()),
        }
    }
}

impl Read for Link {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.message.position() == self.message.get_ref().len() as u64 && !self.has_ended {
            self.message.set_position(0);
            let length = self.read_message();
            self.has_ended = !matches!(length, Ok(1..));
            if length.is_err() {
                self.report_loss();
                self.message.get_mut().clear();
                LAST_HEADER.write_to(self.message.get_mut())?;
            }
        }
        self.message.read(buffer)
    }
}

impl Write for Link {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.stream.get_ref().write_all(bytes).is_err() {
            self.report_loss();
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Link {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(Self::new(self.stream.get_ref().try_clone()?, self.process, self.events.clone()))
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.stream.get_ref().set_nonblocking(nonblocking)
    }

    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        // The other process may have closed the connection already.
        _ = self.stream.get_ref().shutdown(how);
        Ok(())
    }
}
