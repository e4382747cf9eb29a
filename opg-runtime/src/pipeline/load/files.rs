//! Handing out compressed or decoded texts, and lists of files, as segments that workers copy.
//!
//! The files after the current one are opened and decompressed ahead, on the pool. Their segments
//! follow each other without a gap, so small files are parsed side by side like the parts of a large one.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::ending::Ending;
use super::inbox::{Arrival, Extent, Inbox};
use super::source::{ByteSource, FileList, InMemory};
use crate::checkpoint::FileNumber;
use crate::system::{PieceReader, Pieces, Spawner, Task};

/// So much of a later file is decompressed ahead. The rest waits for the file's turn.
const PREFETCHED_BYTES: usize = 8 << 20;

/// A text that is being handed out.
struct OpenText {
    ready: VecDeque<Extent>,
    /// The stream after the ready extents, or else why the text ends with those.
    rest: Result<PieceReader, Ending>,
    /// How many of its bytes, as it is stored, have been handed out.
    stored_position: u64,
}

impl OpenText {
    /// `source` from `offset` on. A stream must stand there already.
    fn new(source: ByteSource<'static>, offset: usize) -> Self {
        let (ready, rest) = match source {
            ByteSource::File(file, Range { start, end }) => {
                let span = end.min(start + offset as u64)..end;
                let all = Extent { bytes: file.into(), span, stored_position: end };
                (VecDeque::from([all]), Err(Ending::End))
            }
            ByteSource::Reader(reader) => (VecDeque::new(), Ok(PieceReader::of_reader(reader))),
            ByteSource::Pieces(pieces) => (VecDeque::new(), Ok(pieces)),
            ByteSource::Memory(_) | ByteSource::Files(_) | ByteSource::CallersReader => {
                unreachable!("no file is opened as one of these")
            }
        };
        Self { ready, rest, stored_position: 0 }
    }

    /// Makes at least `length` more bytes ready, unless the text ends.
    fn fetch(&mut self, mut length: usize) {
        while let (Ok(pieces), 1..) = (&mut self.rest, length) {
            match pieces.next_piece() {
                Ok(Some(piece)) => {
                    length = length.saturating_sub(piece.len());
                    let (span, stored_position) = (0..piece.len() as u64, pieces.stored_position());
                    let bytes = Arc::new(InMemory(piece));
                    self.ready.push_back(Extent { bytes, span, stored_position });
                }
                end => self.rest = Err(Ending::after(end.map(drop))),
            }
        }
    }

    /// The next segment, of no more than `length` bytes. `None` at the end of the text.
    fn next_segment(&mut self, length: usize) -> Option<Extent> {
        let first = loop {
            self.fetch(usize::from(self.ready.is_empty()));
            if self.ready.pop_front_if(|it| it.span.is_empty()).is_none() {
                break self.ready.front_mut()?;
            }
        };
        // Equal parts leave no short segment at the end of each piece.
        let left = first.span.end - first.span.start;
        let parts = left.div_ceil(length as u64);
        let span = first.span.start..first.span.start + left.div_ceil(parts);
        first.span.start = span.end;
        self.stored_position += first.stored_position.saturating_sub(self.stored_position) / parts;
        Some(Extent {
            bytes: Arc::clone(&first.bytes),
            span,
            stored_position: self.stored_position,
        })
    }

    fn into_ending(self) -> Ending {
        self.rest.err().unwrap_or(Ending::End)
    }
}

/// Goes through the texts in order.
pub(super) struct FileWalk {
    current: Option<OpenText>,
    file: FileNumber,
    /// The stored bytes of all earlier files.
    stored_before: u64,
    /// The files that are being opened, and the numbers of those after them.
    ahead: VecDeque<Task<OpenText>>,
    unopened: Range<usize>,
    list: Option<(FileList, Arc<[PathBuf]>)>,
    spawner: Spawner,
}

impl FileWalk {
    /// Goes through one text.
    pub fn of_pieces(pieces: PieceReader, file: FileNumber, spawner: Spawner) -> Self {
        let (current, stored_before, ahead, unopened, list) = Default::default();
        let mut walk = Self { current, file, stored_before, ahead, unopened, list, spawner };
        walk.start_text(OpenText::new(ByteSource::Pieces(pieces), 0));
        walk
    }

    /// Goes through `paths` from `offset` in `file` on.
    pub fn of_list(
        mut list: FileList,
        paths: Arc<[PathBuf]>,
        (file, offset): (FileNumber, usize),
        spawner: Spawner,
    ) -> Self {
        let resumed = list.resumed.take().map(|it| OpenText::new(*it, offset));
        let unopened = file.0 + usize::from(resumed.is_some())..paths.len();
        let length = |path: &PathBuf| -> io::Result<u64> { Ok(path.metadata()?.len()) };
        let stored_before = paths[..file.0].iter().flat_map(length).sum();
        let (current, ahead, list) = (None, VecDeque::new(), Some((list, paths)));
        let mut walk = Self { current, file, stored_before, ahead, unopened, list, spawner };
        resumed.into_iter().for_each(|it| walk.start_text(it));
        walk
    }

    fn start_text(&mut self, mut text: OpenText) {
        text.rest.iter_mut().for_each(|it| it.share_work(&self.spawner));
        self.current = Some(text);
    }

    /// Has the next files opened, so that all threads have work.
    fn open_ahead(&mut self) {
        let Some((FileList { open, .. }, paths)) = &self.list else { return };
        let wanted = self.spawner.tasks_ahead() + usize::from(self.current.is_none());
        while self.ahead.len() < wanted
            && let Some(number) = self.unopened.next()
        {
            // To open a named pipe may block until the earlier files have been read.
            let is_next = self.ahead.is_empty() && self.current.is_none();
            let (open, is_early) = (Arc::clone(open), !is_next && paths[number].is_file());
            let task = Task::new(move || {
                let mut text = OpenText::new(open(FileNumber(number)), 0);
                text.fetch(if is_early { PREFETCHED_BYTES } else { 0 });
                text
            });
            if is_early {
                task.start(&self.spawner);
            }
            self.ahead.push_back(task);
        }
    }

    /// Puts the next segment, or the end of a text, into `inbox`. Says whether there was one.
    pub fn step(&mut self, inbox: &Inbox) -> bool {
        self.open_ahead();
        let Some(text) = &mut self.current else {
            return self.ahead.pop_front().map(|it| self.start_text(it.join())).is_some();
        };
        let is_wanted = !inbox.is_skipped(self.file);
        if let Some(mut extent) =
            is_wanted.then(|| text.next_segment(inbox.segment_length())).flatten()
        {
            extent.stored_position += self.stored_before;
            inbox.put(Arrival::Extent(extent));
        } else if let Some(text) = self.current.take() {
            (self.file, self.stored_before) =
                (self.file.next(), self.stored_before + text.stored_position);
            inbox.end_text(text.into_ending());
        }
        true
    }
}
