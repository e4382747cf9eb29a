//! The segments that a stream has given, and the thread that reads them while the parse goes on.
//!
//! Nobody joins the thread: once the inbox is abandoned, it ends with its current read. A read that
//! blocks must not keep earlier bytes from the parse. So only the first read of a segment goes
//! straight into its buffer, and later ones are copied there.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError, mpsc};
use std::thread;
use std::time::Duration;

use super::Ending;
use super::buffer::{HEADROOM, Spares};
use crate::system::lock;

/// What a pipe holds by default.
const COPIED_READ_BYTES: usize = 64 << 10;

pub(super) struct Inbox {
    state: Mutex<State>,
    /// The thread waits for room, and the caller for bytes, so never both at once.
    changed: Condvar,
    pub spares: Spares,
}

#[derive(Default)]
struct State {
    /// Each starts with headroom.
    segments: VecDeque<Vec<u8>>,
    ending: Option<Ending>,
    segment_length: usize,
    most_segments: usize,
    is_abandoned: bool,
}

impl State {
    fn ready(&self) -> usize {
        self.segments.len().max(usize::from(self.ending.is_some()))
    }

    fn room_in_last(&self) -> usize {
        self.segments
            .back()
            .map_or(0, |it| (HEADROOM + self.segment_length).saturating_sub(it.len()))
    }

    fn is_full(&self) -> bool {
        self.segments.len() >= self.most_segments && self.room_in_last() == 0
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
        let was = (state.ready() > 0, state.wants_more());
        let result = change(&mut state);
        if !was.0 && state.ready() > 0 || !was.1 && state.wants_more() {
            self.changed.notify_all();
        }
        result
    }

    pub fn tune(&self, segment_length: usize, most_segments: usize) {
        self.change(|it| (it.segment_length, it.most_segments) = (segment_length, most_segments));
    }

    pub fn abandon(&self) {
        self.change(|it| it.is_abandoned = true);
    }

    /// How many segments can be taken.
    pub fn ready(&self) -> usize {
        lock(&self.state).ready()
    }

    pub fn segment_length(&self) -> usize {
        lock(&self.state).segment_length
    }

    pub fn put(&self, segment: Option<Vec<u8>>, ending: Option<Ending>) {
        self.change(|it| {
            it.segments.extend(segment);
            it.ending = ending;
        });
    }

    /// The next segment, which must be ready, and the stream's ending if that comes after it.
    pub fn take(&self) -> (Vec<u8>, Option<Ending>) {
        let (segment, ending) = self
            .change(|it| (it.segments.pop_front(), it.ending.take_if(|_| it.segments.is_empty())));
        (segment.unwrap_or_else(|| self.spares.take(0)), ending)
    }

    /// Waits for a segment, but no longer than `patience`. Says whether one is ready.
    pub fn wait(&self, patience: Option<Duration>) -> bool {
        let (state, is_empty) = (lock(&self.state), |it: &mut State| it.ready() == 0);
        let state = match patience {
            None => {
                self.changed.wait_while(state, is_empty).unwrap_or_else(PoisonError::into_inner)
            }
            Some(patience) => {
                let waited = self.changed.wait_timeout_while(state, patience, is_empty);
                waited.unwrap_or_else(PoisonError::into_inner).0
            }
        };
        state.ready() > 0
    }

    /// Starts the thread that reads `reader`, or gives that back if the system has no thread.
    pub fn start_thread(
        self: &Arc<Self>,
        reader: Box<dyn Read + Send>,
    ) -> Option<Box<dyn Read + Send>> {
        let (inbox, (sender, receiver)) =
            (Arc::clone(self), mpsc::channel::<Box<dyn Read + Send>>());
        let work = move || {
            let Ok(mut reader) = receiver.recv() else { return };
            let ending = match catch_unwind(AssertUnwindSafe(|| inbox.read_all(&mut reader))) {
                Ok(Ok(())) => Ending::End,
                Ok(Err(error)) => Ending::Failed(error),
                Err(payload) => Ending::Panicked(payload),
            };
            inbox.put(None, Some(ending));
        };
        match thread::Builder::new().name("opg reader".to_owned()).spawn(work) {
            Ok(_) => sender.send(reader).err().map(|it| it.0),
            Err(_) => Some(reader),
        }
    }

    /// Reads to the end, or until nobody wants more.
    fn read_all(&self, reader: &mut dyn Read) -> io::Result<()> {
        let mut copied = Vec::new();
        loop {
            let mut state = lock(&self.state);
            if state.is_full() {
                let waited = self.changed.wait_while(state, |it| !it.wants_more());
                state = waited.unwrap_or_else(PoisonError::into_inner);
            }
            if state.is_abandoned {
                return Ok(());
            }
            let (room, length) = (state.room_in_last(), state.segment_length);
            drop(state);
            let result = if room == 0 {
                self.read_new(reader, length)
            } else {
                copied.resize(COPIED_READ_BYTES, 0);
                let result = reader.read(&mut copied[..room.min(COPIED_READ_BYTES)]);
                result.inspect(|&count| self.extend_last(&copied[..count]))
            };
            match result {
                Ok(0) => return Ok(()),
                Err(error) if error.kind() != io::ErrorKind::Interrupted => return Err(error),
                _ => {}
            }
        }
    }

    fn read_new(&self, reader: &mut dyn Read, length: usize) -> io::Result<usize> {
        let mut segment = self.spares.take(length);
        let count = reader.read(&mut segment[HEADROOM..])?;
        segment.truncate(HEADROOM + count);
        self.put((count > 0).then_some(segment), None);
        Ok(count)
    }

    fn extend_last(&self, bytes: &[u8]) {
        self.change(|state| {
            // The parse may have taken the last segment during the read.
            if state.segments.is_empty() && !bytes.is_empty() {
                let mut segment = self.spares.take(state.segment_length);
                segment.truncate(HEADROOM);
                state.segments.push_back(segment);
            }
            state.segments.back_mut().into_iter().for_each(|it| it.extend_from_slice(bytes));
        });
    }
}
