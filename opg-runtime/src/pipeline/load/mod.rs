//! Stage 1: loading. The input is handed out as numbered segments, in order, and whichever worker
//! takes one reads it, checks its UTF-8 and counts its lines.

mod buffer;
mod reader_thread;
mod seek;
mod source;
mod stream;
mod window;

use std::any::Any;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use buffer::{Buffer, HEADROOM, Spares};
use reader_thread::Inbox;
pub(crate) use source::{ByteSource, ReadAt};
use stream::CallerReads;
pub(super) use window::{Snapshot, Window};

use crate::system::lock;
use crate::text::WholeText;

/// No offset passes this, so that adding the length of a segment cannot overflow.
const LONGEST_INPUT: usize = usize::MAX - (16 << 20);
/// A segment that needs a buffer has no more bytes, whatever the chunk size.
const LARGEST_BUFFER: usize = 1 << 20;

/// A stream is read so far ahead, and a segment for each thread further. Twice as much saves some
/// wake-ups of its thread, but takes a one-thread reading past 4 MiB.
const READ_AHEAD_BYTES: usize = 1 << 20;

/// Why no segment follows.
pub(super) enum Ending {
    End,
    Failed(io::Error),
    TooLong,
    Panicked(Box<dyn Any + Send>),
}

/// The right to load one segment.
pub(super) struct Ticket {
    pub number: usize,
    span: Range<usize>,
    /// What a stream has given for it.
    filled: Option<Vec<u8>>,
    ending: Option<Ending>,
}

enum Kind<'t> {
    Memory(WholeText<'t>),
    /// With the position and the length that it had at first.
    File(Box<dyn ReadAt + 't>, Range<u64>),
    Stream(Arc<Inbox>, Mutex<CallerReads>),
}

pub(super) struct Loader<'t> {
    kind: Kind<'t>,
    is_binary: bool,
    spares: Spares,
    next: Mutex<Next>,
}

/// The segment that the next ticket is for.
struct Next {
    number: usize,
    offset: usize,
    length: usize,
    /// Whether a ticket for the last segment is out.
    is_over: bool,
}

impl<'t> Loader<'t> {
    /// Loads `source` from `offset` on. A stream must stand there already.
    pub fn new(source: ByteSource<'t>, offset: usize, is_binary: bool) -> Self {
        let spares = Spares::default();
        let stream = |reader: Option<Box<dyn Read + Send>>| {
            Kind::Stream(Inbox::new(spares.clone()), CallerReads::new(reader).into())
        };
        let kind = match source {
            ByteSource::Memory(text) => Kind::Memory(text),
            ByteSource::File(file, span) => Kind::File(file, span),
            ByteSource::Reader(reader) => stream(Some(reader)),
            ByteSource::CallersReader => stream(None),
        };
        let next = Mutex::new(Next { number: 0, offset, length: 1, is_over: false });
        Self { kind, is_binary, spares, next }
    }

    /// The input, if it is in memory.
    pub fn memory(&self) -> Option<WholeText<'t>> {
        if let Kind::Memory(text) = self.kind { Some(text) } else { None }
    }

    /// How long the input is, if that is known before it is read.
    pub fn length(&self) -> Option<usize> {
        match &self.kind {
            Kind::Memory(text) => Some(text.bytes().len()),
            Kind::File(_, span) => Some((span.end - span.start).try_into().unwrap_or(usize::MAX)),
            Kind::Stream(..) => None,
        }
    }

    /// The window of a committer that has `lead`, the text from `start` up to the first segment.
    pub fn first_window(&self, start: usize, lead: &[u8]) -> Window<'t> {
        match self.kind {
            Kind::Memory(text) => Window::of_input(text, start..start + lead.len()),
            _ => Window::of_buffer(Buffer::holding(lead.to_vec()), start, self.is_binary),
        }
    }

    /// Sets the length of later segments, and for how many `threads` a stream is read ahead.
    pub fn tune(&self, mut length: usize, threads: usize) {
        if self.memory().is_none() {
            length = length.min(LARGEST_BUFFER);
        }
        lock(&self.next).length = length;
        if let Kind::Stream(inbox, _) = &self.kind {
            inbox.tune(length, threads + (READ_AHEAD_BYTES / (HEADROOM + length)).max(1));
        }
    }

    /// How many tickets can be had now, if `in_flight` segments are not yet committed.
    pub fn tickets_ready(&self, in_flight: usize) -> usize {
        let next = lock(&self.next);
        match (&self.kind, self.length()) {
            _ if next.is_over => 0,
            (Kind::Stream(inbox, _), _) => inbox.ready(),
            // A file that has grown is read on, one segment at a time.
            (_, Some(length)) if next.offset > length => usize::from(in_flight == 0),
            (_, length) => (length.unwrap_or(0) - next.offset) / next.length + 1,
        }
    }

    /// The next ticket, which must be ready.
    pub fn take_ticket(&self) -> Ticket {
        let mut next = lock(&self.next);
        let (start, number) = (next.offset, next.number);
        let (end, filled, mut ending) = match &self.kind {
            Kind::Memory(text) => {
                let end = start.saturating_add(next.length).min(text.bytes().len());
                (end, None, (end == text.bytes().len()).then_some(Ending::End))
            }
            // Reading one byte past the end shows that the file ends there.
            Kind::File(..) => {
                let left = self.length().and_then(|it| it.checked_sub(start));
                (start + next.length.min(left.unwrap_or(usize::MAX).saturating_add(1)), None, None)
            }
            Kind::Stream(inbox, _) => {
                let (bytes, ending) = inbox.take();
                (start + bytes.len() - HEADROOM, Some(bytes), ending)
            }
        };
        if end > LONGEST_INPUT {
            ending.get_or_insert(Ending::TooLong);
        }
        (next.number, next.offset, next.is_over) = (number + 1, end, ending.is_some());
        Ticket { number, span: start..end, filled, ending }
    }

    /// Reads and checks a segment, and says why the input ends with it, if it does.
    pub fn load(&self, ticket: Ticket, counts_lines: bool) -> (Window<'t>, Option<Ending>) {
        let Ticket { span, filled, mut ending, .. } = ticket;
        let of_vector = |bytes: Vec<u8>| {
            Window::of_buffer(Buffer::new(bytes, &self.spares), span.start, self.is_binary)
        };
        let mut window = match &self.kind {
            Kind::Memory(text) => Window::of_input(*text, span),
            Kind::File(file, stored) => {
                let mut bytes = self.spares.take(span.len());
                let position = stored.start + span.start as u64;
                let (count, result) = file.fill_at(&mut bytes[HEADROOM..], position);
                bytes.truncate(HEADROOM + count);
                if count < span.len() {
                    ending = Some(result.map_or_else(Ending::Failed, |()| Ending::End));
                }
                of_vector(bytes)
            }
            Kind::Stream(..) => of_vector(filled.expect("a stream's ticket has its bytes")),
        };
        window.is_last = matches!(ending, Some(Ending::End));
        window.find_blocks(counts_lines);
        (window, ending)
    }

    /// Reads one more segment of a stream that has no thread of its own, unless that may block
    /// while earlier bytes wait. `lent` is the reader of [`ByteSource::CallersReader`].
    pub fn read_ahead(&self, lent: Option<&mut dyn Read>, unparsed: usize) -> bool {
        let Kind::Stream(inbox, reads) = &self.kind else { return false };
        let mut reads = lock(reads);
        reads.start_thread(inbox);
        reads.is_flowing() && reads.read_segment(lent, inbox, unparsed)
    }

    /// Waits for a stream to give more, but no longer than `patience`. Says whether it has.
    pub fn wait(&self, lent: Option<&mut dyn Read>, patience: Option<Duration>) -> bool {
        let Kind::Stream(inbox, reads) = &self.kind else { return true };
        let mut reads = lock(reads);
        match reads.has_thread() {
            true => inbox.wait(patience),
            false => patience.is_none() && reads.read_segment(lent, inbox, 0),
        }
    }
}

impl Drop for Loader<'_> {
    fn drop(&mut self) {
        if let Kind::Stream(inbox, _) = &self.kind {
            inbox.abandon();
        }
    }
}
