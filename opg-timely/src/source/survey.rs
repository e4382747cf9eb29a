//! Fingerprints of the files, by which workers find out that they see different ones.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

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

/// For each file, its fingerprint or why it cannot be read, once a worker has looked.
type Entries = Vec<OnceLock<Result<Fingerprint, String>>>;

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
            let length = read_sample(&files.paths[number], blocks, &mut sample)
                .map_err(|it| it.to_string())?;
            Ok(Fingerprint { length, digest: digest(&sample) })
        });
        Some(sample.len() as u64)
    }

    /// The fingerprints of a survey that is complete, or the first file that cannot be read.
    pub fn fingerprints(&self) -> Result<Vec<Fingerprint>, (FileNumber, String)> {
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

/// Adds to `sample` so many `blocks` at even distances, from the file's start to its end, and gives its length.
fn read_sample(path: &Path, blocks: u64, sample: &mut Vec<u8>) -> io::Result<u64> {
    // Opening a named pipe would wait for its writer.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut file = File::open(path)?;
    let length = file.metadata()?.len();
    let blocks = blocks.min(length.div_ceil(BLOCK_BYTES));
    let last_start = length.saturating_sub(BLOCK_BYTES);
    for block in 0..blocks {
        file.seek(SeekFrom::Start(block * last_start / (blocks - 1).max(1)))?;
        (&file).take(BLOCK_BYTES).read_to_end(sample)?;
    }
    Ok(length)
}
