//! A reader thread as a reader, for one whose reads are real work.

use std::io::{self, Read};
use std::panic::resume_unwind;

use super::{ByteSource, Ending, Loader};

const SEGMENT_BYTES: usize = 256 << 10;
const SEGMENTS_AHEAD: usize = 8;

pub(crate) struct ReadAhead {
    loader: Loader<'static>,
    /// The latest segment, of which so many bytes have been given, and what follows it.
    segment: Option<super::Snapshot<'static>>,
    given: usize,
    ending: Option<Ending>,
}

impl ReadAhead {
    pub fn new(reader: Box<dyn Read + Send>) -> Self {
        let loader = Loader::new(ByteSource::Reader(reader), 0, true);
        loader.tune(SEGMENT_BYTES, SEGMENTS_AHEAD);
        Self { loader, segment: None, given: 0, ending: None }
    }

    fn unread(&self) -> &[u8] {
        self.segment.as_ref().map_or(&[], |it| &it.bytes()[self.given..])
    }
}

impl Read for ReadAhead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread().is_empty() {
            let error = match self.ending.take() {
                None => {
                    if !self.loader.read_ahead(None, 0) {
                        self.loader.wait(None, None);
                    }
                    let (window, ending) = self.loader.load(self.loader.take_ticket(), false);
                    (self.segment, self.given, self.ending) = (Some(window.snapshot()), 0, ending);
                    continue;
                }
                Some(Ending::End) => {
                    self.ending = Some(Ending::End);
                    return Ok(0);
                }
                Some(Ending::Failed(error)) => error,
                Some(Ending::TooLong) => io::ErrorKind::FileTooLarge.into(),
                Some(Ending::Panicked(payload)) => {
                    self.ending = Some(Ending::Failed(io::Error::other("the reader has panicked")));
                    resume_unwind(payload)
                }
            };
            // A later read must not look like a clean end.
            self.ending = Some(Ending::Failed(io::Error::new(error.kind(), error.to_string())));
            return Err(error);
        }
        let count = self.unread().read(buffer)?;
        self.given += count;
        Ok(count)
    }
}
