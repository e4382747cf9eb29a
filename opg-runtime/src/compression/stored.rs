//! The compressed bytes in memory: from the decompressor's place to as far as it has read ahead.
//!
//! A read may block, and must not hold back bytes that could be decoded. So reading ahead is left to a
//! thread of its own. Nobody joins that: it ends with the first read after the bytes are dropped.

use std::io::{self, Read};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use super::codec::View;
use crate::system::{read_some, spawn_with};

const READ_AT_ONCE_BYTES: usize = 128 << 10;
/// How many reads the thread may be ahead by.
const QUEUED_READS: usize = 16;

type Reader = Box<dyn Read + Send>;

enum Supply {
    /// With a buffer to read into.
    Reader(Reader, Vec<u8>),
    /// The bytes of each read, and none at the end.
    Thread(Receiver<thread::Result<io::Result<Vec<u8>>>>),
    Ended,
}

pub(super) struct Stored {
    supply: Supply,
    bytes: Vec<u8>,
    origin: u64,
    /// What reading ahead has met. It is reported once the bytes before it are used up.
    failure: Option<thread::Result<io::Error>>,
}

impl Stored {
    pub fn new(reader: Reader) -> Self {
        let supply = Supply::Reader(reader, vec![0; READ_AT_ONCE_BYTES]);
        Self { supply, bytes: Vec::new(), origin: 0, failure: None }
    }

    pub fn view(&self) -> View<'_> {
        View {
            bytes: &self.bytes,
            origin: self.origin,
            is_last: matches!(self.supply, Supply::Ended),
        }
    }

    /// Lets go of the bytes before `offset`, once that is worth moving the others.
    pub fn release_before(&mut self, offset: u64) {
        let unused = (offset - self.origin) as usize;
        if unused > self.bytes.len() / 2 {
            self.bytes.drain(..unused);
            self.origin = offset;
        }
    }

    /// Waits for more bytes, or for the end. After an error it can be tried again.
    pub fn read_more(&mut self) -> io::Result<()> {
        match &mut self.supply {
            _ if self.failure.is_some() => {}
            Supply::Reader(reader, buffer) => match read_some(reader, buffer)? {
                0 => self.supply = Supply::Ended,
                count => self.bytes.extend(&buffer[..count]),
            },
            Supply::Thread(reads) => {
                let read = reads.recv().expect("the thread says why it ends");
                self.add(read);
            }
            Supply::Ended => {}
        }
        self.failure.take().map_or(Ok(()), |it| Err(it.unwrap_or_else(|it| resume_unwind(it))))
    }

    /// Adds bytes that have arrived, without waiting. Says whether the view has changed.
    pub fn read_ahead(&mut self) -> bool {
        let (Supply::Thread(reads), None) = (&self.supply, &self.failure) else { return false };
        reads.try_recv().map(|read| self.add(read)).is_ok()
    }

    fn add(&mut self, read: thread::Result<io::Result<Vec<u8>>>) {
        match read {
            Ok(Ok(bytes)) if bytes.is_empty() => self.supply = Supply::Ended,
            Ok(Ok(bytes)) => self.bytes.extend(bytes),
            Ok(Err(error)) => self.failure = Some(Ok(error)),
            Err(payload) => self.failure = Some(Err(payload)),
        }
    }

    /// Starts the thread that reads ahead, if the system has one to give.
    pub fn start_thread(&mut self) {
        self.supply = match std::mem::replace(&mut self.supply, Supply::Ended) {
            Supply::Reader(reader, buffer) => {
                let (sender, reads) = mpsc::sync_channel(QUEUED_READS);
                let read_all = move |(mut reader, mut buffer): (Reader, Vec<u8>)| loop {
                    let read =
                        || read_some(&mut reader, &mut buffer).map(|it| buffer[..it].to_vec());
                    let read = catch_unwind(AssertUnwindSafe(read));
                    let goes_on =
                        read.as_ref().is_ok_and(|it| !it.as_ref().is_ok_and(Vec::is_empty));
                    if sender.send(read).is_err() || !goes_on {
                        break;
                    }
                };
                match spawn_with("opg compressed", (reader, buffer), read_all) {
                    Ok(()) => Supply::Thread(reads),
                    Err((reader, buffer)) => Supply::Reader(reader, buffer),
                }
            }
            other => other,
        };
    }
}
