//! The segments that a stream has given, on their way from its thread to the workers.

use std::collections::VecDeque;
use std::mem;
use std::ops::Range;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::{self, Thread};
use std::time::Duration;

use super::buffer::{HEADROOM, Spares};
use super::ending::Ending;
use super::source::ReadAt;
use crate::checkpoint::FileNumber;
use crate::system::{PoolJob, lock};

/// The bytes of a segment.
pub(super) enum Arrival {
    /// Bytes that have been read into a vector from the spares, after its headroom.
    Read(Vec<u8>),
    /// Bytes that the worker which takes the segment has yet to copy.
    Extent(Extent),
}

/// A part of a file, or of a piece that a decompressor has made.
pub(super) struct Extent {
    pub bytes: Arc<dyn ReadAt>,
    pub span: Range<u64>,
    /// How many bytes of the input, as it is stored, lie before its end.
    pub stored_position: u64,
}

impl Arrival {
    pub fn len(&self) -> usize {
        match self {
            Self::Read(bytes) => bytes.len() - HEADROOM,
            Self::Extent(Extent { span, .. }) => (span.end - span.start) as usize,
        }
    }
}

pub(super) struct Inbox {
    state: Mutex<State>,
    /// The reader thread waits for room, and the caller for a segment or a job.
    changed: Condvar,
    pub spares: Spares,
}

#[derive(Default)]
struct State {
    /// Each with the reason why its text ends with it, if that is known.
    segments: VecDeque<(Arrival, Option<Ending>)>,
    /// The jobs that the thread wants started. Only the caller can name the pool that it runs in.
    jobs: Vec<PoolJob>,
    /// The thread that runs the work queue. It parks while it waits for a worker, and must not miss new work.
    caller: Option<Thread>,
    segment_length: usize,
    most_segments: usize,
    /// The latest file whose parse has ended early.
    skipped: Option<FileNumber>,
    is_abandoned: bool,
}

impl State {
    fn has_work(&self) -> bool {
        !self.segments.is_empty() || !self.jobs.is_empty()
    }

    fn room_in_last(&self) -> usize {
        match self.segments.back() {
            Some((last @ Arrival::Read(_), None)) => self.segment_length.saturating_sub(last.len()),
            _ => 0,
        }
    }

    /// Whether a thread that has filled the inbox goes on. Waking it for each segment would cost more
    /// than reading that.
    fn wants_more(&self) -> bool {
        self.is_abandoned || 2 * self.segments.len() <= self.most_segments
    }
}

impl Inbox {
    pub fn new(spares: Spares) -> Arc<Self> {
        Arc::new(Self { state: Mutex::default(), changed: Condvar::new(), spares })
    }

    /// Makes a change, and wakes whoever has been waiting for it.
    fn change<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = lock(&self.state);
        let (had_work, wanted_more) = (state.has_work(), state.wants_more());
        let result = change(&mut state);
        let has_new_work = !had_work && state.has_work();
        if has_new_work || !wanted_more && state.wants_more() {
            self.changed.notify_all();
        }
        if has_new_work && let Some(caller) = &state.caller {
            caller.unpark();
        }
        result
    }

    /// Sets the sizes, and takes the current thread for the caller: an iterator may move between threads.
    pub fn tune(&self, segment_length: usize, most_segments: usize) {
        self.change(|it| {
            (it.segment_length, it.most_segments) = (segment_length, most_segments);
            it.caller = Some(thread::current());
        });
    }

    pub fn abandon(&self) {
        self.change(|it| it.is_abandoned = true);
    }

    pub fn skip(&self, file: FileNumber) {
        lock(&self.state).skipped = Some(file);
    }

    pub fn is_skipped(&self, file: FileNumber) -> bool {
        lock(&self.state).skipped == Some(file)
    }

    /// How many segments can be taken.
    pub fn ready(&self) -> usize {
        lock(&self.state).segments.len()
    }

    pub fn segment_length(&self) -> usize {
        lock(&self.state).segment_length
    }

    pub fn put(&self, segment: Arrival) {
        self.change(|it| it.segments.push_back((segment, None)));
    }

    /// Adds `bytes` to the last segment. The parse may have taken that during the read.
    pub fn extend_last(&self, bytes: &[u8]) {
        self.change(|state| match state.segments.back_mut() {
            Some((Arrival::Read(last), None)) => last.extend_from_slice(bytes),
            _ => {
                let mut segment = self.spares.take(state.segment_length);
                segment.truncate(HEADROOM);
                segment.extend_from_slice(bytes);
                state.segments.push_back((Arrival::Read(segment), None));
            }
        });
    }

    /// Ends the current text: with its last segment if that is still here, and else with an empty one.
    pub fn end_text(&self, ending: Ending) {
        self.change(|state| match state.segments.back_mut() {
            Some((_, last @ None)) => *last = Some(ending),
            _ => state.segments.push_back((Arrival::Read(self.spares.take(0)), Some(ending))),
        });
    }

    /// The next segment, which must be ready.
    pub fn take(&self) -> (Arrival, Option<Ending>) {
        self.change(|it| it.segments.pop_front()).expect("a ticket is taken only when it is ready")
    }

    pub fn put_job(&self, job: PoolJob) {
        self.change(|it| it.jobs.push(job));
    }

    pub fn take_jobs(&self) -> Vec<PoolJob> {
        mem::take(&mut lock(&self.state).jobs)
    }

    /// Waits for a segment or a job, but no longer than `patience`. Says whether there is one.
    pub fn wait(&self, patience: Option<Duration>) -> bool {
        let (state, lacks_work) = (lock(&self.state), |it: &mut State| !it.has_work());
        let state = match patience {
            None => {
                self.changed.wait_while(state, lacks_work).unwrap_or_else(PoisonError::into_inner)
            }
            Some(patience) => {
                let waited = self.changed.wait_timeout_while(state, patience, lacks_work);
                waited.unwrap_or_else(PoisonError::into_inner).0
            }
        };
        state.has_work()
    }

    /// Waits until there is room for more. Gives how many bytes the last segment lacks, or `None` if
    /// nobody wants more.
    pub fn wait_for_room(&self) -> Option<usize> {
        let mut state = lock(&self.state);
        if state.segments.len() >= state.most_segments && state.room_in_last() == 0 {
            let waited = self.changed.wait_while(state, |it| !it.wants_more());
            state = waited.unwrap_or_else(PoisonError::into_inner);
        }
        (!state.is_abandoned).then(|| state.room_in_last())
    }
}
