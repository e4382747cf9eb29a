//! Where a window's bytes come from.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::mem;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::system::{Workers, pages};

/// A file is read in pieces of this size, each by whichever thread is free.
const PIECE: usize = 256 << 10;
/// A stream's first read asks for this much, and each later one for as much as it has given.
const FIRST_READ: usize = 8 << 10;
/// A stream is slow if a window takes longer than this, and than so much for each byte in it.
const SLOW: Duration = Duration::from_millis(5);
const SLOW_NANOS_PER_BYTE: u64 = 100;
/// At the start and after a slow read, the next might block. So many are then parsed one by one.
const EAGER_READS: u32 = 16;

/// Why reading stopped.
pub(crate) enum Filling {
    Full,
    /// There may be more, but not at once.
    Slow,
    End,
    Failed(io::Error),
}

/// What a window asks for.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    /// How many bytes at the start of the buffer are to be left for it.
    pub headroom: usize,
    pub length: usize,
    /// How many bytes the parse may have to look at again with each filling.
    pub held: usize,
    pub workers: Workers<'a>,
}

pub(crate) trait Supply {
    /// Makes `bytes` hold new bytes after its headroom: about as many as asked for, if it is full.
    fn fill(&mut self, bytes: &mut Vec<u8>, request: Request<'_>) -> Filling;
}

/// A reader, which only the calling thread can use.
pub(crate) struct Stream<R> {
    reader: R,
    eager_reads: u32,
}

impl<R> Stream<R> {
    pub fn new(reader: R) -> Self {
        Self { reader, eager_reads: EAGER_READS }
    }

    /// Whether to parse the `length` bytes of a window that was begun at `started`.
    fn is_slow(&mut self, started: Option<Instant>, length: usize) -> bool {
        let patience =
            SLOW + Duration::from_nanos(SLOW_NANOS_PER_BYTE.saturating_mul(length as u64));
        if started.is_some_and(|it| it.elapsed() > patience) {
            self.eager_reads = EAGER_READS;
        }
        self.eager_reads.checked_sub(1).map(|left| self.eager_reads = left).is_some()
    }
}

impl<R: Read> Supply for Stream<R> {
    fn fill(
        &mut self,
        bytes: &mut Vec<u8>,
        Request { headroom, length, held, .. }: Request<'_>,
    ) -> Filling {
        // WebAssembly may have no clock.
        let started = (!cfg!(target_family = "wasm")).then(Instant::now);
        let (mut end, full) = (headroom, headroom + length);
        let filling = loop {
            if end == full {
                break Filling::Full;
            }
            if bytes.len() <= end {
                bytes.resize(full.min(end + FIRST_READ.max(end - headroom)), 0);
            }
            let room = full.min(bytes.len());
            match self.reader.read(&mut bytes[end..room]) {
                Ok(0) => break Filling::End,
                Ok(count) => end = room.min(end + count),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => break Filling::Failed(error),
            }
            if end < room && self.is_slow(started, held + end - headroom) {
                break Filling::Slow;
            }
        };
        bytes.resize(end, 0);
        filling
    }
}

/// A file, which all threads read at once if it is a regular one.
pub(crate) struct SharedFile<'a> {
    file: &'a File,
    /// What is left of it, going by its length. The rest, if any, is read as a stream.
    left: u64,
    stream: Stream<&'a File>,
}

impl<'a> SharedFile<'a> {
    pub fn new(mut file: &'a File) -> Self {
        let length =
            file.metadata().ok().filter(|it| it.is_file() && cfg!(unix)).map(|it| it.len());
        let left = length.and_then(|it| it.checked_sub(file.stream_position().ok()?));
        Self { file, left: left.unwrap_or(0), stream: Stream::new(file) }
    }

    fn read_all(&mut self, bytes: &mut [u8], workers: Workers<'_>) -> io::Result<()> {
        let (start, length) = (self.file.stream_position()?, bytes.len() as u64);
        let pieces = Mutex::new((bytes.chunks_mut(PIECE).zip((start..).step_by(PIECE)), Ok(())));
        let lock = || pieces.lock().unwrap_or_else(PoisonError::into_inner);
        workers.share(&|| {
            while let Some((piece, offset)) = { lock().0.next() } {
                if let Err(error) = read_at(self.file, piece, offset) {
                    lock().1 = Err(error);
                }
            }
        });
        mem::replace(&mut lock().1, Ok(()))?;
        self.file.seek(io::SeekFrom::Start(start + length)).map(drop)
    }
}

impl Supply for SharedFile<'_> {
    fn fill(&mut self, bytes: &mut Vec<u8>, request: Request<'_>) -> Filling {
        let Request { headroom: kept, length, workers, .. } = request;
        let sure = length.min(usize::try_from(self.left).unwrap_or(usize::MAX));
        if bytes.capacity() < kept + sure {
            // Fresh zeros cost nothing until the thread that reads into them touches them.
            *bytes = pages::zeros(kept + sure);
        }
        bytes.resize(kept + sure, 0);
        // After a failure, the stream finds out just how far the file can be read.
        let read =
            if sure > 0 && self.read_all(&mut bytes[kept..], workers).is_ok() { sure } else { 0 };
        self.left = if read == sure { self.left - sure as u64 } else { 0 };
        self.stream.fill(bytes, Request { headroom: kept + read, length: length - read, ..request })
    }
}

#[cfg(unix)]
fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(not(unix))]
fn read_at(_: &File, _: &mut [u8], _: u64) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
