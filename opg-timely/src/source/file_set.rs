//! The files of a parse, and how to open them.

use std::fmt;
use std::fs::{File, Metadata};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use opg_runtime::Input;
use opg_runtime::source::Encoding;
use serde::{Deserialize, Serialize};

use super::survey::SharedSurvey;

/// The place of a file in the list, from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct FileNumber(pub usize);

/// How the bytes of a file become its text.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Format {
    /// They are the text.
    Stored,
    /// As [`Input::open`] finds it.
    Detected { encoding: Option<Encoding>, replaces_invalid: bool },
}

#[derive(Debug, Clone)]
pub(crate) struct FileSet {
    pub(super) paths: Arc<[PathBuf]>,
    pub format: Format,
    pub(super) range_size: Option<u64>,
    pub(super) survey: SharedSurvey,
    /// A worker's handle on the one file of [`Format::Stored`], whose path may be gone by the time it is read.
    handle: Option<Arc<File>>,
}

impl FileSet {
    pub fn new(paths: Arc<[PathBuf]>, format: Format) -> Self {
        Self { paths, format, range_size: None, survey: SharedSurvey::default(), handle: None }
    }

    /// A size of 0 stands for the default.
    pub fn with_range_size(self, bytes: u64) -> Self {
        Self { range_size: (bytes > 0).then_some(bytes), ..self }
    }

    pub(super) fn path(&self, FileNumber(number): FileNumber) -> &Path {
        &self.paths[number]
    }

    /// The same files for one worker. A stored file is opened now, and any failure shows in the survey.
    pub(super) fn for_worker(&self) -> Self {
        let handle = (self.format == Format::Stored).then(|| self.open_stored(FileNumber(0)).ok());
        Self { handle: handle.flatten().map(Arc::new), ..self.clone() }
    }

    pub(super) fn metadata(&self, file: FileNumber) -> io::Result<Metadata> {
        self.handle.as_ref().map_or_else(|| self.path(file).metadata(), |it| it.metadata())
    }

    /// The file's bytes as they are stored, from their start.
    pub(super) fn open_stored(&self, file: FileNumber) -> io::Result<File> {
        // Opening a named pipe would wait for its writer.
        if !self.metadata(file)?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let Some(handle) = &self.handle else { return File::open(self.path(file)) };
        let mut copy = handle.try_clone()?;
        copy.rewind()?;
        Ok(copy)
    }

    pub(super) fn open(&self, file: FileNumber) -> io::Result<Input<'static>> {
        let Format::Detected { encoding, replaces_invalid } = self.format else {
            return Ok(self.open_stored(file)?.into());
        };
        let mut input = Input::open(self.path(file))?;
        if let Some(encoding) = encoding {
            input = input.encoding(encoding);
        }
        Ok(if replaces_invalid { input.replace_invalid() } else { input })
    }

    /// The text of an `error` in `file`. A [`SplitFile`](crate::SplitFile) has no other file, so it is not named.
    pub(super) fn describe(&self, file: FileNumber, error: &dyn fmt::Display) -> String {
        match self.format {
            Format::Stored => error.to_string(),
            Format::Detected { .. } => format!("{}: {error}", self.path(file).display()),
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Detected { encoding, replaces_invalid } = self else {
            return out.write_str("none");
        };
        let encoding = encoding.map_or("detected".to_owned(), |it| it.to_string());
        write!(
            out,
            "{encoding}{}",
            if *replaces_invalid { ", replacing invalid bytes" } else { "" }
        )
    }
}
