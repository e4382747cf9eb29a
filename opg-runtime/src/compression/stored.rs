//! The compressed bytes in memory: from the decompressor's place to as far as it has read ahead.
//!
//! They stay in the blocks that they were read in, which tasks share. Only what the decompressor decodes
//! itself is copied into one piece.
//!
//! A read may block, and must not hold back bytes that could be decoded. So reading ahead is left to a
//! thread of its own. Nobody joins the thread, which ends with the first read after the bytes are dropped.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::mem;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::Duration;

use super::codec::View;
use crate::system::{PIPE_BYTES, read_some, spawn_with};

/// No start takes more bytes to recognise, and no decoder looks further past its unit.
pub(super) const MARGIN_BYTES: u64 = 32;
const READ_AT_ONCE_BYTES: usize = 128 << 10;
/// How many reads the thread may be ahead by.
const QUEUED_READS: usize = 16;
/// How long to wait for the read after one that has filled a pipe. That read is likely to follow at once,
/// and without its bytes the decompressor would decode units that the pool could.
const PATIENCE: Duration = Duration::from_millis(50);
/// After a unit that a task has decoded, so many bytes hold the headers before the next.
const FIRST_COPY_BYTES: usize = 256;

/// The bytes of one read, after the last [`MARGIN_BYTES`] before them. So any start lies wholly in a block.
struct Block {
    bytes: Vec<u8>,
    origin: u64,
    /// Takes the vector back for a later read, which then has no page faults.
    spares: Option<Sender<Vec<u8>>>,
}

impl Drop for Block {
    fn drop(&mut self) {
        self.spares.iter().for_each(|it| _ = it.send(mem::take(&mut self.bytes)));
    }
}

impl Block {
    fn new(bytes: Vec<u8>, origin: u64) -> Self {
        Self { bytes, origin, spares: None }
    }

    fn view(&self) -> View<'_> {
        View { bytes: &self.bytes, origin: self.origin, is_last: false }
    }
}

struct BlockReader {
    reader: Box<dyn Read + Send>,
    spares: (Sender<Vec<u8>>, Receiver<Vec<u8>>),
    /// The margin of the next block.
    margin: Block,
}

impl BlockReader {
    fn read(&mut self) -> io::Result<Option<Block>> {
        let (mut bytes, margin) =
            (self.spares.1.try_recv().unwrap_or_default(), &self.margin.bytes);
        bytes.resize(MARGIN_BYTES as usize + READ_AT_ONCE_BYTES, 0);
        bytes[..margin.len()].copy_from_slice(margin);
        let count @ 1.. = read_some(&mut self.reader, &mut bytes[margin.len()..])? else {
            return Ok(None);
        };
        let (length, origin) = (margin.len() + count, self.margin.origin);
        let block = if count < PIPE_BYTES {
            // Many short reads must not each hold a whole vector.
            let block = Block::new(bytes[..length].to_vec(), origin);
            _ = self.spares.0.send(bytes);
            block
        } else {
            bytes.truncate(length);
            Block { bytes, origin, spares: Some(self.spares.0.clone()) }
        };
        let origin = block.view().end().saturating_sub(MARGIN_BYTES);
        self.margin = Block::new(block.view().at(origin).to_vec(), origin);
        Ok(Some(block))
    }
}

type ReadResult = thread::Result<io::Result<Option<Block>>>;

enum Supply {
    Reader(BlockReader),
    Thread(Receiver<ReadResult>),
    Ended,
}

/// Some of the blocks, for a task.
pub(super) struct Shared(Vec<Arc<Block>>, Range<u64>);

impl Shared {
    /// The bytes that were asked for, as far as they had been read.
    pub fn concatenate(self) -> Vec<u8> {
        let Self(blocks, Range { start, end }) = self;
        let mut bytes = Vec::with_capacity((end - start) as usize);
        blocks.iter().for_each(|it| bytes.extend(it.view().at(start + bytes.len() as u64)));
        bytes.truncate((end - start) as usize);
        bytes
    }
}

pub(super) struct Stored {
    supply: Supply,
    blocks: VecDeque<Arc<Block>>,
    /// How far the input has been read.
    end: u64,
    /// Whether the latest read has filled a pipe, so that the next is worth waiting for.
    is_flowing: bool,
    /// What reading has met. It is reported once the bytes before it are used up.
    failure: Option<thread::Result<io::Error>>,
    /// The copy that the decompressor decodes from.
    window: Block,
}

impl Stored {
    pub fn new(reader: Box<dyn Read + Send>) -> Self {
        let [margin, window] = [(); 2].map(|()| Block::new(Vec::new(), 0));
        let supply = Supply::Reader(BlockReader { reader, spares: mpsc::channel(), margin });
        Self { supply, blocks: VecDeque::new(), end: 0, is_flowing: false, failure: None, window }
    }

    pub fn end(&self) -> u64 {
        self.end
    }

    pub fn has_ended(&self) -> bool {
        matches!(self.supply, Supply::Ended)
    }

    /// The bytes at the decompressor's place.
    pub fn view(&self) -> View<'_> {
        let view = self.window.view();
        View { is_last: self.has_ended() && view.end() == self.end, ..view }
    }

    /// The blocks that reach past `offset`.
    fn blocks_after(&self, offset: u64) -> impl Iterator<Item = &Arc<Block>> {
        self.blocks.range(self.blocks.partition_point(|it| it.view().end() <= offset)..)
    }

    /// Bytes from `offset` on that reach past its margin, if they have been read.
    pub fn view_ahead(&self, offset: u64) -> Option<View<'_>> {
        self.blocks_after(offset + MARGIN_BYTES).next().map(|it| it.view())
    }

    pub fn share(&self, span: Range<u64>) -> Shared {
        let blocks = self.blocks_after(span.start).take_while(|it| it.origin < span.end);
        Shared(blocks.cloned().collect(), span)
    }

    /// Lets go of the bytes before `offset`, the decompressor's place.
    pub fn release_before(&mut self, offset: u64) {
        while self.blocks.pop_front_if(|it| it.view().end() <= offset).is_some() {}
        let Block { bytes, origin, .. } = &mut self.window;
        let unused = (offset - *origin) as usize;
        if unused > bytes.len() / 2 {
            bytes.drain(..unused.min(bytes.len()));
            *origin = offset;
        }
    }

    /// Waits until the view has more bytes, or is the last. After an error it can be tried again.
    pub fn widen_view(&mut self, is_decoding: bool) -> io::Result<()> {
        let end = self.window.view().end();
        if end == self.end && self.failure.is_none() {
            let read = match &mut self.supply {
                Supply::Reader(reader) => Ok(reader.read()),
                Supply::Thread(reads) => reads.recv().expect("the thread says why it ends"),
                Supply::Ended => Ok(Ok(None)),
            };
            self.add(read);
        }
        let Some(block) = self.blocks_after(end).next().cloned() else {
            return self
                .failure
                .take()
                .map_or(Ok(()), |it| Err(it.unwrap_or_else(|it| resume_unwind(it))));
        };
        let most =
            if is_decoding { usize::MAX } else { FIRST_COPY_BYTES.max(self.window.bytes.len()) };
        let more = block.view().at(end);
        self.window.bytes.extend(&more[..more.len().min(most)]);
        Ok(())
    }

    /// Adds bytes that have arrived, or are about to. Says whether anything has changed.
    pub fn read_ahead(&mut self) -> bool {
        let (Supply::Thread(reads), None) = (&self.supply, &self.failure) else { return false };
        let patience = if mem::take(&mut self.is_flowing) { PATIENCE } else { Duration::ZERO };
        reads.recv_timeout(patience).map(|read| self.add(read)).is_ok()
    }

    fn add(&mut self, read: ReadResult) {
        match read {
            Ok(Ok(Some(block))) => {
                (self.end, self.is_flowing) = (block.view().end(), block.bytes.len() >= PIPE_BYTES);
                self.blocks.push_back(block.into());
            }
            Ok(Ok(None)) => self.supply = Supply::Ended,
            Ok(Err(error)) => self.failure = Some(Ok(error)),
            Err(payload) => self.failure = Some(Err(payload)),
        }
    }

    /// Starts the thread that reads ahead, if the system has one to give.
    pub fn start_thread(&mut self) {
        let (sender, reads) = mpsc::sync_channel(QUEUED_READS);
        let read_all = move |mut reader: BlockReader| loop {
            let read = catch_unwind(AssertUnwindSafe(|| reader.read()));
            let is_last = matches!(read, Ok(Ok(None)) | Err(_));
            if sender.send(read).is_err() || is_last {
                break;
            }
        };
        self.supply = match mem::replace(&mut self.supply, Supply::Ended) {
            Supply::Reader(reader) => spawn_with("opg compressed", reader, read_all)
                .map_or_else(Supply::Reader, |()| Supply::Thread(reads)),
            other => other,
        };
    }
}
