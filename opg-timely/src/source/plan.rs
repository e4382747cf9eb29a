//! Which files are split, and which worker reads each of the others.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use serde::{Deserialize, Serialize};

use super::file_set::FileNumber;
use super::layout::{RangeId, RangeNumber, SMALLEST_RANGE_BYTES};

/// A file stays whole if it is at most this part of a worker's share. That bounds both the imbalance and the number of split files.
const FILES_PER_SHARE: u64 = 4;

/// The first worker's choice of the files to split.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Splits {
    /// The size of a range, if the user has set it.
    pub range_size: Option<u64>,
    pub files: BTreeMap<FileNumber, Split>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Split {
    pub text_length: u64,
    /// The worker of its head. The ranges go to the following workers in turn.
    first_worker: usize,
}

impl Splits {
    /// Chooses among files with these stored `lengths`. `seekable_length` is `None` for one that can only be read from its start.
    pub fn choose<E>(
        lengths: &[u64],
        range_size: Option<u64>,
        workers: usize,
        seekable_length: impl Fn(FileNumber) -> Result<Option<u64>, E>,
    ) -> Result<Self, E> {
        let share = lengths.iter().sum::<u64>() / workers as u64;
        let longest_whole =
            range_size.unwrap_or((share / FILES_PER_SHARE).max(2 * SMALLEST_RANGE_BYTES));
        let (mut files, mut first_worker) = (BTreeMap::new(), 0);
        for file in (0..lengths.len()).filter(|&it| lengths[it] > longest_whole).map(FileNumber) {
            if let Some(text_length) = seekable_length(file)? {
                files.insert(file, Split { text_length, first_worker });
                // A file with fewer ranges than workers leaves the next ones to the next file.
                let ranges = text_length.div_ceil(range_size.unwrap_or(SMALLEST_RANGE_BYTES));
                let turns = if ranges < workers as u64 { ranges as usize } else { 1 };
                first_worker = (first_worker + turns) % workers;
            }
        }
        Ok(Self { range_size, files })
    }
}

/// What one worker has to read. Every worker works out its own from the same facts.
pub(super) struct Plan {
    pub splits: Splits,
    pub worker: usize,
    pub workers: usize,
    /// Its files that are not split, in order.
    pub whole_files: Vec<FileNumber>,
}

impl Plan {
    /// Gives out the whole files from the largest down, each to the worker that has the fewest bytes so far.
    pub fn new(splits: Splits, lengths: &[u64], worker: usize, workers: usize) -> Self {
        let all = (0..lengths.len()).map(FileNumber);
        let mut whole_files = Vec::from_iter(all.filter(|it| !splits.files.contains_key(it)));
        whole_files.sort_by_key(|it| Reverse(lengths[it.0]));
        let mut loads = BinaryHeap::from_iter((0..workers).map(|it| Reverse((0, it))));
        whole_files.retain(|file| {
            let mut least = loads.peek_mut().expect("there is a worker");
            let Reverse((load, taker)) = &mut *least;
            // Empty files are spread too.
            *load += lengths[file.0] + 1;
            *taker == worker
        });
        whole_files.sort();
        Self { splits, worker, workers, whole_files }
    }

    pub fn worker_of(&self, RangeId { file, number }: RangeId) -> usize {
        let turn = (number.0 % self.workers as u64) as usize;
        (self.splits.files[&file].first_worker + turn) % self.workers
    }

    /// This worker's first range of `file` after the head. Its later ones follow at a distance of the number of workers.
    pub fn first_range(&self, file: FileNumber) -> RangeNumber {
        let turn =
            (self.worker + self.workers - self.splits.files[&file].first_worker) % self.workers;
        RangeNumber(if turn == 0 { self.workers } else { turn } as u64)
    }
}
