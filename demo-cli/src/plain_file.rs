//! A regular file that any number of threads read at once.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

/// The text of a regular file that needs neither decompressing nor decoding.
///
/// Each clone reads from a position of its own, so looking ahead or back disturbs no parse.
#[derive(Debug, Clone)]
pub struct PlainFile {
    file: Arc<File>,
    position: u64,
}

impl PlainFile {
    /// The text of `file` from its position on. Fails if `file` has no position, like a pipe.
    pub fn new(mut file: File) -> io::Result<Self> {
        Ok(Self { position: file.stream_position()?, file: Arc::new(file) })
    }

    /// The text after the next `count` bytes.
    #[must_use]
    pub fn after(&self, count: usize) -> Self {
        Self { file: Arc::clone(&self.file), position: self.position + count as u64 }
    }

    /// How many bytes are left to read.
    pub fn remaining(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len().saturating_sub(self.position))
    }

    fn to_file(&self) -> io::Result<File> {
        let mut file = self.file.try_clone()?;
        file.seek(SeekFrom::Start(self.position))?;
        Ok(file)
    }
}

impl Read for PlainFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = read_at(&self.file, buffer, self.position)?;
        self.position += count as u64;
        Ok(count)
    }
}

#[cfg(unix)]
fn read_at(file: &File, buffer: &mut [u8], position: u64) -> io::Result<usize> {
    std::os::unix::fs::FileExt::read_at(file, buffer, position)
}

#[cfg(windows)]
fn read_at(file: &File, buffer: &mut [u8], position: u64) -> io::Result<usize> {
    std::os::windows::fs::FileExt::seek_read(file, buffer, position)
}

/// Such a system has no threads that could move the position in between.
#[cfg(not(any(unix, windows)))]
fn read_at(mut file: &File, buffer: &mut [u8], position: u64) -> io::Result<usize> {
    file.seek(SeekFrom::Start(position))?;
    file.read(buffer)
}

/// All threads of the parse read the file, unless the process is out of file handles.
impl From<PlainFile> for opg_runtime::Input<'_> {
    fn from(text: PlainFile) -> Self {
        text.to_file().map_or_else(|_| Self::reader(text), Self::from)
    }
}
