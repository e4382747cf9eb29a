//! Fingerprints of the files, by which workers find out that they see different ones.

use std::fs::{File, Metadata};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::file_set::{FileNumber, FileSet};

const BLOCK_BYTES: u64 = 4 << 10;
/// Each process reads the samples of all files, so those share this many blocks.
const BLOCKS_OF_ALL_FILES: u64 = 4096;
/// The last block of a compressed file holds a checksum as a rule, so the first and the last tell much.
const FEWEST_BLOCKS: u64 = 2;
const MOST_BLOCKS: u64 = 32;

/// A file's length, and the digest of some of its blocks.
#[derive(Debug, Clone, Copy, PartialEq, Hash, Serialize, Deserialize)]
pub(super) struct Fingerprint {
    pub length: u64,
    pub digest: u64,
}

/// What tells one host that a file has been changed or replaced. Other hosts have other values for the same contents.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Version {
    pub length: u64,
    modified: Option<SystemTime>,
    inode: u64,
}

impl Version {
    pub fn of(metadata: &Metadata) -> Self {
        #[cfg(unix)]
        let inode = std::os::unix::fs::MetadataExt::ino(metadata);
        #[cfg(not(unix))]
        let inode = 0;
        Self { length: metadata.len(), modified: metadata.modified().ok(), inode }
    }
}

/// For each file, its fingerprint and version, or why it cannot be read, once a worker has looked.
type Entries = Vec<OnceLock<Result<(Fingerprint, Version), String>>>;

/// The entries that the workers of one process fill together. They last only while a parse holds them, so
/// that a later parse looks at the files again.
#[derive(Debug, Clone, Default)]
pub(super) struct SharedSurvey(Arc<Mutex<Weak<Entries>>>);

/// One worker's way through the entries.
pub(super) struct Survey {
    entries: Arc<Entries>,
    /// Each worker starts at another file, and goes round.
    turns: Range<usize>,
}

impl Survey {
    pub fn new(files: &FileSet, worker: usize) -> Self {
        let count = files.paths.len();
        let mut shared = files.survey.0.lock().unwrap_or_else(PoisonError::into_inner);
        let entries = shared.upgrade().unwrap_or_else(|| Arc::new(vec![OnceLock::new(); count]));
        *shared = Arc::downgrade(&entries);
        let first = digest(&worker) as usize % count.max(1);
        Self { entries, turns: first..first + count }
    }

    /// Takes the fingerprint of one more file, and gives the bytes read for it. `None` if all are taken.
    pub fn step(&mut self, files: &FileSet) -> Option<u64> {
        let count = self.entries.len();
        let number = self
            .turns
            .by_ref()
            .map(|it| it % count)
            .find(|&it| self.entries[it].get().is_none())?;
        let blocks = (BLOCKS_OF_ALL_FILES / count as u64).clamp(FEWEST_BLOCKS, MOST_BLOCKS);
        let mut sample = Vec::new();
        self.entries[number].get_or_init(|| {
            let file = files.open_stored(FileNumber(number));
            let version = file
                .and_then(|it| read_sample(it, blocks, &mut sample))
                .map_err(|it| it.to_string())?;
            Ok((Fingerprint { length: version.length, digest: digest(&sample) }, version))
        });
        Some(sample.len() as u64)
    }

    /// The entries of a survey that is complete, or the first file that cannot be read.
    pub fn entries(&self) -> Result<(Vec<Fingerprint>, Vec<Version>), (FileNumber, String)> {
        let entries = self.entries.iter().map(|it| it.wait().clone()).enumerate();
        entries.map(|(number, entry)| entry.map_err(|it| (FileNumber(number), it))).collect()
    }
}

/// The hasher has no random key, so every process of one build gets the same digest.
pub(super) fn digest(value: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// Adds to `sample` so many `blocks` at even distances, from the file's start to its end.
fn read_sample(mut file: File, blocks: u64, sample: &mut Vec<u8>) -> io::Result<Version> {
    let version @ Version { length, .. } = Version::of(&file.metadata()?);
    let blocks = blocks.min(length.div_ceil(BLOCK_BYTES));
    let last_start = length.saturating_sub(BLOCK_BYTES);
    for block in 0..blocks {
        file.seek(SeekFrom::Start(block * last_start / (blocks - 1).max(1)))?;
        (&file).take(BLOCK_BYTES).read_to_end(sample)?;
    }
    Ok(version)
}
