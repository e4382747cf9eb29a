//! What workers tell each other, on a channel of timely's.

use std::rc::Rc;

use serde::{Deserialize, Serialize};
use timely::Bincode;
use timely::communication::{Bytesable, Pull, Push};
use timely::worker::Worker;

use super::file_set::FileNumber;
use super::layout::{Layout, RangeId, RangeNumber};
use super::plan::Splits;
use super::prefix::{SharedCheckpoint, Summary};
use super::survey::Fingerprint;
use crate::failure::Failure;

/// The worker that coordinates the start and the end.
pub(super) const FIRST_WORKER: usize = 0;

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Message {
    ToCoordinator(Notice),
    /// From the first worker to one whose files differ, which then says how.
    Compare(Vec<Fingerprint>),
    /// From the first worker to all, if they agree.
    Start(Splits),
    Parse(ParseNews),
    /// From the first worker to all, once: the number of items, or the failure.
    End(Result<u64, Failure>),
}

/// What a worker tells the first.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Notice {
    Hello(Hello),
    /// The worker has done its share.
    Done(Tally),
    /// The worker cannot go on.
    Failed(Failure),
}

/// All that a worker must have in common with the others.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Hello {
    pub worker: usize,
    /// The checkpoint before all input, which holds the grammar's digest.
    pub grammar: Vec<u8>,
    /// Names and values.
    pub settings: Vec<(String, String)>,
    /// The digest of all fingerprints.
    pub files: u64,
}

/// What some workers have found.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    pub items: u64,
    /// The earliest error that has ended a file's parse, and the earliest that `map` has given.
    pub input_error: Option<(RangeId, String)>,
    pub map_error: Option<(RangeId, String)>,
}

impl Tally {
    pub fn add(&mut self, other: Self) {
        self.items += other.items;
        self.input_error = self.input_error.take().into_iter().chain(other.input_error).min();
        self.map_error = self.map_error.take().into_iter().chain(other.map_error).min();
    }
}

/// What workers tell each other while they parse.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum ParseNews {
    /// To all: where the ranges of a file lie, and the summary of its head.
    Head(FileNumber, Layout, Summary),
    /// To the worker of the range `to`: the summary of some ranges that end with `from`.
    Summary { to: RangeId, from: RangeNumber, summary: Summary },
    /// To all: a range of the file has missed, and this is its true start.
    Missed(FileNumber, SharedCheckpoint),
    /// To all: the file's parse has ended in this range, so the later ones have no items.
    FileEnded(RangeId),
    /// To all: `map` has failed in this range, so nothing after it is needed, in any file.
    MapFailed(RangeId),
}

/// The channel lies outside the dataflow's edges, so a message costs no progress tracking.
pub(super) struct Post {
    pub worker: usize,
    outboxes: Vec<Box<dyn Push<Bincode<Message>>>>,
    inbox: Box<dyn Pull<Bincode<Message>>>,
    pub bytes_sent: u64,
}

impl Post {
    /// A message wakes the operator at `address`.
    pub fn new(worker: &Worker, address: Rc<[usize]>) -> Self {
        let (outboxes, inbox) = worker.allocate(worker.new_identifier(), address);
        Self { worker: worker.index(), outboxes, inbox, bytes_sent: 0 }
    }

    pub fn workers(&self) -> usize {
        self.outboxes.len()
    }

    pub fn send(&mut self, to: usize, message: Message) {
        let message = Bincode::from(message);
        self.bytes_sent += if to == self.worker { 0 } else { message.length_in_bytes() as u64 };
        self.outboxes[to].send(message);
        self.outboxes[to].done();
    }

    pub fn send_to_all(&mut self, message: &Message) {
        (0..self.workers()).for_each(|to| self.send(to, message.clone()));
    }

    pub fn notify(&mut self, notice: Notice) {
        self.send(FIRST_WORKER, Message::ToCoordinator(notice));
    }

    pub fn receive(&mut self) -> Option<Message> {
        self.inbox.recv().map(|it| it.payload)
    }
}
