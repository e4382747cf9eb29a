//! Stage 1: loading. The input is handed out as numbered segments, in order, and whichever worker
//! takes one reads it, checks its UTF-8 and counts its lines.

mod buffer;
mod ending;
mod files;
mod inbox;
mod reader_thread;
mod seek;
mod source;
mod stream;
mod window;

use std::io::Read;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use buffer::{Buffer, HEADROOM, Spares};
pub(super) use ending::{Ending, Provenance};
use files::FileWalk;
use inbox::{Arrival, Extent, Inbox};
use reader_thread::Supply;
#[cfg(feature = "decompress")]
pub(crate) use source::FileList;
#[cfg(feature = "source")]
pub(crate) use source::InMemory;
use source::ReadAt;
pub(crate) use source::{ByteSource, Texts};
use stream::CallerReads;
pub(super) use window::{Snapshot, Window};

use crate::checkpoint::FileNumber;
use crate::system::{Spawner, Threads, lock};
use crate::text::WholeText;

/// No offset passes this, so that adding the length of a segment cannot overflow.
const LONGEST_INPUT: usize = usize::MAX - (16 << 20);
/// A segment that needs a buffer has no more bytes, whatever the chunk size.
const LARGEST_BUFFER: usize = 1 << 20;

/// A stream is read so far ahead, and a segment for each thread further. Twice as much saves some
/// wake-ups of its thread, but takes a one-thread reading past 4 MiB.
const READ_AHEAD_BYTES: usize = 1 << 20;

/// The right to load one segment.
pub(super) struct Ticket {
    pub number: usize,
    file: FileNumber,
    /// In the text of that file.
    span: Range<usize>,
    /// What a stream has given for it.
    arrival: Option<Arrival>,
    ending: Option<Ending>,
}

enum Kind<'t> {
    Memory(WholeText<'t>),
    /// With the position and the length that it had at first.
    File(Box<dyn ReadAt + 't>, Range<u64>),
    Stream(Arc<Inbox>, Mutex<CallerReads>),
}

impl Kind<'_> {
    fn stream(spares: &Spares, supply: impl FnOnce(&Arc<Inbox>) -> Option<Supply>) -> Self {
        let inbox = Inbox::new(spares.clone());
        let reads = CallerReads::new(supply(&inbox));
        Self::Stream(inbox, reads.into())
    }

    fn walk(spares: &Spares, threads: &Threads, walk: impl FnOnce(Spawner) -> FileWalk) -> Self {
        Self::stream(spares, |inbox| {
            let inbox = Arc::clone(inbox);
            let spawner = Spawner::new(threads.workers().count(), move |job| inbox.put_job(job));
            Some(Supply::Files(Box::new(walk(spawner))))
        })
    }
}

pub(super) struct Loader<'t> {
    kind: Kind<'t>,
    pub paths: Arc<[PathBuf]>,
    /// Whether the input is read ahead into the buffers of its segments.
    pub is_reader: bool,
    /// [`Texts::until`].
    pub until: Option<usize>,
    /// The number after that of the last text.
    end_of_files: FileNumber,
    is_unfinished: bool,
    is_binary: bool,
    spares: Spares,
    next: Mutex<Next>,
    running_jobs: Arc<AtomicUsize>,
}

/// The segment that the next ticket is for.
struct Next {
    number: usize,
    file: FileNumber,
    offset: usize,
    length: usize,
}

impl<'t> Loader<'t> {
    /// Loads `texts` from `offset` in `file` on. A stream must stand there already.
    pub fn new(
        Texts { source, paths, is_unfinished, until }: Texts<'t>,
        (file, offset): (FileNumber, usize),
        is_binary: bool,
        threads: &Threads,
    ) -> Self {
        let spares = Spares::of_this_thread();
        let is_list = matches!(source, ByteSource::Files(_));
        let is_reader = matches!(source, ByteSource::Reader(_) | ByteSource::CallersReader);
        let end_of_files = if is_list { FileNumber(paths.len()) } else { file.next() };
        let kind = match source {
            ByteSource::Memory(text) => Kind::Memory(text),
            ByteSource::File(file, span) => Kind::File(file, span),
            ByteSource::Reader(reader) => Kind::stream(&spares, |_| Some(Supply::Reader(reader))),
            ByteSource::CallersReader => Kind::stream(&spares, |_| None),
            ByteSource::Pieces(pieces) => {
                Kind::walk(&spares, threads, |it| FileWalk::of_pieces(pieces, file, it))
            }
            ByteSource::Files(list) => Kind::walk(&spares, threads, |spawner| {
                FileWalk::of_list(list, Arc::clone(&paths), (file, offset), spawner)
            }),
        };
        let next = Mutex::new(Next { number: 0, file, offset, length: 1 });
        Self {
            kind,
            paths,
            is_reader,
            until,
            end_of_files,
            is_unfinished,
            is_binary,
            spares,
            next,
            running_jobs: Arc::default(),
        }
    }

    /// Whether there is a text with this number.
    pub fn has_file(&self, file: FileNumber) -> bool {
        file < self.end_of_files
    }

    /// Loads little more of `file`, whose parse has ended.
    pub fn skip(&self, file: FileNumber) {
        if let Kind::Stream(inbox, _) = &self.kind {
            inbox.skip(file);
        }
    }

    /// Starts the jobs with which a stream decompresses ahead, and gives their number.
    pub fn start_jobs(&self, threads: &Threads) -> usize {
        let Kind::Stream(inbox, _) = &self.kind else { return 0 };
        let jobs = inbox.take_jobs();
        let count = jobs.len();
        for job in jobs {
            let running = Arc::clone(&self.running_jobs);
            threads.workers().spawn(Box::new(move || {
                running.fetch_add(1, Ordering::Relaxed);
                job();
                running.fetch_sub(1, Ordering::Relaxed);
            }));
        }
        count
    }

    /// How many threads of the pool are at those jobs.
    pub fn running_jobs(&self) -> usize {
        self.running_jobs.load(Ordering::Relaxed)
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
            _ if !self.has_file(next.file) => 0,
            (Kind::Stream(inbox, _), _) => inbox.ready(),
            // A file that has grown is read on, one segment at a time.
            (_, Some(length)) if next.offset > length => usize::from(in_flight == 0),
            (_, length) => (length.unwrap_or(0) - next.offset) / next.length + 1,
        }
    }

    /// The next ticket, which must be ready.
    pub fn take_ticket(&self) -> Ticket {
        let mut next = lock(&self.next);
        let Next { number, file, offset: start, .. } = *next;
        let (end, arrival, mut ending) = match &self.kind {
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
                let (arrival, ending) = inbox.take();
                (start.saturating_add(arrival.len()), Some(arrival), ending)
            }
        };
        (next.number, next.offset) = (number + 1, end);
        if ending.is_some() {
            (next.file, next.offset) = (file.next(), 0);
        } else if end > LONGEST_INPUT {
            // The committer ends the text here, and passes over its later segments.
            (next.offset, ending) = (start, Some(Ending::TooLong));
        }
        Ticket { number, file, span: start..end, arrival, ending }
    }

    /// Reads and checks a segment.
    pub fn load(&self, ticket: Ticket, counts_lines: bool) -> (Window<'t>, Provenance) {
        let Ticket { file, span, arrival, mut ending, .. } = ticket;
        let of_vector = |bytes: Vec<u8>| {
            Window::of_buffer(Buffer::new(bytes, &self.spares), span.start, self.is_binary)
        };
        let mut read = |from: &dyn ReadAt, position: u64| {
            let mut bytes = self.spares.take(span.len());
            let (count, result) = from.fill_at(&mut bytes[HEADROOM..], position);
            bytes.truncate(HEADROOM + count);
            if count < span.len() {
                ending = Some(Ending::after(result));
            }
            of_vector(bytes)
        };
        let (mut window, stored_position) = match (&self.kind, arrival) {
            (Kind::Memory(text), _) => (Window::of_input(*text, span.clone()), None),
            (Kind::File(file, stored), _) => {
                (read(&**file, stored.start + span.start as u64), None)
            }
            (_, Some(Arrival::Read(bytes))) => (of_vector(bytes), None),
            (_, Some(Arrival::Extent(Extent { bytes, span, stored_position }))) => {
                (read(&*bytes, span.start), Some(stored_position))
            }
            (Kind::Stream(..), None) => unreachable!("a stream's ticket has its bytes"),
        };
        if self.is_unfinished && !self.has_file(file.next()) {
            ending = ending.map(Ending::of_unfinished_text);
        }
        window.is_last = ending.as_ref().is_some_and(Ending::completes_text);
        window.find_blocks(counts_lines);
        (window, Provenance { file, stored_position, ending })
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
