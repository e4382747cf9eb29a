//! A worker's access to the files: readings of their ranges, and their failures.

use std::cell::Cell;
use std::error::Error as _;
use std::fmt::Display;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use opg_runtime::source::{Access, Source};
use opg_runtime::{Batches, Checkpoint, Checkpointing, Error, Grammar, Parser};

use super::file_set::{FileNumber, FileSet, Format};
use super::survey::Version;
use crate::failure::Failure;

const CHANGED: &str = "it has changed since the start";

type MakeContext<G> = Arc<dyn Fn() -> <G as Grammar>::Context<'static, 'static> + Send + Sync>;

pub(super) struct Reader<G: Grammar + 'static> {
    pub files: FileSet,
    pub parser: Parser<G>,
    context: MakeContext<G>,
    worker: usize,
    /// Those of the files at the survey, once that is complete.
    pub versions: Vec<Version>,
    pub bytes_read: Cell<u64>,
}

impl<G: Checkpointing + 'static> Reader<G> {
    pub fn new(files: FileSet, parser: Parser<G>, context: MakeContext<G>, worker: usize) -> Self {
        Self { files, parser, context, worker, versions: Vec::new(), bytes_read: Cell::new(0) }
    }

    /// Bytes that differ between grammars with different tokens or rules.
    pub fn grammar(&self) -> Vec<u8> {
        let context = Arc::clone(&self.context);
        let empty = self.parser.read("").context(move || context()).until(0).batches();
        empty.stop().expect("a reading until 0 stops at once").to_bytes()
    }

    /// The names and values of all settings that can change an item.
    pub fn settings(&self) -> Vec<(String, String)> {
        let settings = [
            ("the number of files", self.files.paths.len().to_string()),
            ("the encoding", self.files.format.to_string()),
            ("max_depth", self.parser.depth_limit().to_string()),
            ("max_record_size", self.parser.record_size_limit().to_string()),
        ];
        settings.map(|(name, value)| (name.to_owned(), value)).into()
    }

    /// The length of the text of `file`, if that can be split.
    pub fn seekable_length(&self, file: FileNumber) -> Result<Option<u64>, Failure> {
        let measure = || -> io::Result<Option<u64>> {
            // To start a reading of a compressed file would decompress its first block.
            let is_compressed = self.files.format != Format::Stored
                && Source::open(self.files.path(file), Access::Read)?.compression().is_some();
            let input = (!is_compressed).then(|| self.files.open(file)).transpose()?;
            Ok(input.and_then(|it| self.parser.read(it).seekable_length()))
        };
        measure().map_err(|it| self.unreadable(file, &it))
    }

    /// A reading of `file` `from` a checkpoint or its start, `until` a border or its end.
    pub fn read(
        &self,
        file: FileNumber,
        from: Option<&Checkpoint>,
        until: Option<u64>,
    ) -> Result<Batches<'static, G>, Failure> {
        let (input, context) = (self.files.open(file), Arc::clone(&self.context));
        let input = input.map_err(|it| self.unreadable(file, &it))?;
        let mut reading = self.parser.read(input).context(move || context());
        if let Some(checkpoint) = from {
            reading = reading.resume(checkpoint).map_err(|_| self.unreadable(file, &CHANGED))?;
        }
        if let Some(border) = until {
            reading = reading.until(border);
        }
        Ok(reading.batches())
    }

    /// The bytes in `span` of a seekable text that has `text_length`.
    pub fn bytes(
        &self,
        file: FileNumber,
        span: Range<u64>,
        text_length: u64,
    ) -> io::Result<Vec<u8>> {
        let (mut stored, mut bytes) = (self.files.open_stored(file)?, Vec::new());
        let byte_order_mark = self.versions[file.0].length.saturating_sub(text_length);
        stored.seek(SeekFrom::Start(byte_order_mark + span.start))?;
        bytes.reserve((span.end - span.start) as usize);
        stored.take(span.end - span.start).read_to_end(&mut bytes)?;
        self.count_read(bytes.len() as u64);
        Ok(bytes)
    }

    pub fn count_read(&self, bytes: u64) {
        self.bytes_read.set(self.bytes_read.get() + bytes);
    }

    /// Checks that a parse of `file` has ended for a reason that lies in its text: by the `error`, or at a border or
    /// its end. A file that is still the surveyed one now was that one while it was read.
    pub fn check_ending(&self, file: FileNumber, error: Option<&Error>) -> Result<(), Failure> {
        let cause = error.and_then(|it| it.source()?.downcast_ref::<io::Error>());
        // Damaged compressed data is an error of I/O too, but the system does not report it.
        if let Some(cause) = cause.filter(|it| it.raw_os_error().is_some()) {
            return Err(self.unreadable(file, cause));
        }
        match self.files.metadata(file) {
            Ok(metadata) if Version::of(&metadata) == self.versions[file.0] => Ok(()),
            Ok(_) => Err(self.unreadable(file, &CHANGED)),
            Err(error) => Err(self.unreadable(file, &error)),
        }
    }

    pub fn unreadable(&self, file: FileNumber, reason: &dyn Display) -> Failure {
        let reason = format!("{}: {reason}", self.files.path(file).display());
        Failure::Unreadable { worker: self.worker, reason }
    }
}
