//! Reading a stream on the calling thread, because it cannot leave that or no thread can be started.

use std::io::Read;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::buffer::HEADROOM;
use super::ending::Ending;
use super::inbox::{Arrival, Inbox};
use super::reader_thread::Supply;
use crate::system::read_some;

/// A stream is slow if a segment takes longer than this, and than so much for each unparsed byte.
const SLOW: Duration = Duration::from_millis(5);
const SLOW_NANOS_PER_BYTE: u64 = 100;
/// At the start and after a slow read, the next might block. So many are then parsed one by one.
const EAGER_READS: u32 = 16;

/// The caller's part in reading a stream.
pub(super) struct CallerReads {
    /// The stream, if it could have left the calling thread and no thread has taken it.
    supply: Option<Supply>,
    state: State,
    eager_reads: u32,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    New,
    /// The last segment was full, so the next read is unlikely to block.
    Flowing,
    Slow,
    Over,
    OnThread,
}

impl CallerReads {
    pub fn new(supply: Option<Supply>) -> Self {
        Self { supply, state: State::New, eager_reads: EAGER_READS }
    }

    /// Hands a reader that can leave the calling thread to one of its own, the first time.
    pub fn start_thread(&mut self, inbox: &Arc<Inbox>) {
        if self.state == State::New {
            let is_movable = self.supply.is_some();
            self.supply = self.supply.take().and_then(|it| it.start_thread(inbox).err());
            let is_moved = is_movable && self.supply.is_none();
            self.state = if is_moved { State::OnThread } else { State::Flowing };
        }
    }

    pub fn has_thread(&self) -> bool {
        self.state == State::OnThread
    }

    pub fn is_flowing(&self) -> bool {
        self.state == State::Flowing
    }

    /// Reads a segment into `inbox`, from `lent` if it has no reader. Says whether it has.
    pub fn read_segment(
        &mut self,
        lent: Option<&mut dyn Read>,
        inbox: &Inbox,
        unparsed: usize,
    ) -> bool {
        let reader: &mut dyn Read = match (&mut self.supply, lent) {
            (Some(Supply::Reader(own)), _) => own,
            (Some(Supply::Files(files)), _) => {
                self.state = State::Slow;
                return files.step(inbox);
            }
            (None, Some(lent)) => lent,
            (None, None) => return false,
        };
        // WebAssembly may have no clock.
        let started = (!cfg!(target_family = "wasm")).then(Instant::now);
        let (mut bytes, mut end) = (inbox.spares.take(inbox.segment_length()), HEADROOM);
        let (state, ending) = loop {
            match read_some(reader, &mut bytes[end..]) {
                Ok(0) => break (State::Over, Some(Ending::End)),
                Ok(count) => end = bytes.len().min(end + count),
                Err(error) => break (State::Over, Some(Ending::Failed(error))),
            }
            if end == bytes.len() {
                break (State::Flowing, None);
            }
            let nanos = SLOW_NANOS_PER_BYTE.saturating_mul((unparsed + end - HEADROOM) as u64);
            if started.is_some_and(|it| it.elapsed() > SLOW + Duration::from_nanos(nanos)) {
                self.eager_reads = EAGER_READS;
            }
            if let Some(left) = self.eager_reads.checked_sub(1) {
                self.eager_reads = left;
                break (State::Slow, None);
            }
        };
        bytes.truncate(end);
        self.state = state;
        inbox.put(Arrival::Read(bytes));
        ending.into_iter().for_each(|it| inbox.end_text(it));
        true
    }
}
