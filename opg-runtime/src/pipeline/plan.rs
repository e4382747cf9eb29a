//! How a parse is shared out: on which threads, and in pieces of what size.

use super::Settings;
use crate::system::Workers;

/// Below this many bytes, waking other threads costs more than it saves.
const PARALLEL_FROM_BYTES: usize = 128 << 10;
/// Speculating on a chunk and joining it take as long as a fast grammar takes for so many bytes.
const CHUNK_COST_BYTES: usize = 32 << 10;
const CHUNKS_PER_THREAD: usize = 8;
const SMALLEST_CHUNK_BYTES: usize = 32 << 10;
const LARGEST_CHUNK_BYTES: usize = 512 << 10;
/// Chunks that are set to be smaller than [`SMALLEST_CHUNK_BYTES`] are loaded up to so many at once.
const MOST_CHUNKS_PER_SEGMENT: usize = 16;
/// A segment and its items are to take about this much memory, and so stay in a core's cache.
const BATCH_MEMORY_BYTES: usize = 704 << 10;
/// A reader's segments also wait in buffers of their own, which leaves less of a thread's 4 MiB for each.
const READER_BATCH_MEMORY_BYTES: usize = 384 << 10;
/// With no worker, a stream's read-ahead counts against the memory of one thread. With twice as
/// much, a reading at times took more than 4 MiB; with a quarter, CSV was a fifth slower.
const UNSHARED_BATCH_MEMORY_BYTES: usize = 176 << 10;
/// The size until the first items show how much memory they take, and the smallest after that.
const SMALLEST_BATCH_BYTES: usize = 3 << 10;
/// The segment that holds the offset of [`Stop`] reaches so far to each side of it: a few short records.
const STOP_MARGIN_BYTES: usize = 1 << 10;
/// The committer finishes the record that a cut lies in, so a segment should have many more.
const FEWEST_RECORDS: usize = 96;
/// Each thread has one segment in work, and one that waits for the caller. A few more bridge the
/// time in which the caller parses one itself.
const IN_FLIGHT_PER_THREAD: usize = 2;
const SPARE_IN_FLIGHT: usize = 3;
/// An iterator holds the items of so many segments for each worker.
const PAUSE_AFTER_PER_WORKER: usize = 8;
/// Exact starts and logarithmic recombination work on so many chunks for each thread at once.
const GATHERED_PER_THREAD: usize = 4;

/// The threads of a parse, and how it is cut.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Plan<'a> {
    pub workers: Workers<'a>,
    pub threads: usize,
    /// The size that the user has set.
    pub chunk_size: Option<usize>,
}

/// What is known of an input when the size of its next segments is chosen.
#[derive(Clone, Copy)]
pub(super) struct Forecast {
    /// Its length, or else how much of it has been read.
    pub length: usize,
    pub loaded: usize,
    pub is_in_memory: bool,
    pub is_reader: bool,
    /// Whether the committer gathers segments, which then take memory besides those in flight.
    pub gathers: bool,
    /// `None` unless its items are kept.
    pub density: Option<Density>,
    pub stop: Option<Stop>,
}

/// The offset after which a parse stops, and how far it has loaded.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    pub until: usize,
    pub loaded_to: usize,
}

impl Stop {
    /// One segment ends just before the stop, and the later ones start short and double. So little is
    /// read past the last item, and little is lexed again for its checkpoint.
    fn longest_segment(self) -> usize {
        let near = self.until.saturating_sub(STOP_MARGIN_BYTES);
        let past = self.loaded_to.checked_sub(near).map(|it| it.max(2 * STOP_MARGIN_BYTES));
        past.unwrap_or_else(|| near - self.loaded_to)
    }
}

/// What the latest items were like.
#[derive(Clone, Copy)]
pub(super) struct Density {
    /// How many bytes of memory they took for each byte of text.
    pub memory_per_byte: f64,
    /// Whether most of them own further memory.
    pub own_memory: bool,
    /// The bytes of text for each record.
    pub record_length: usize,
}

impl Density {
    pub const UNKNOWN: Self =
        Self { memory_per_byte: f64::INFINITY, own_memory: false, record_length: 0 };
}

impl Settings {
    /// The workers for `length` bytes.
    pub fn workers(&self, length: usize) -> Workers<'_> {
        if self.is_worth_sharing(length) { self.threads.workers() } else { Workers::Caller }
    }

    pub(super) fn is_worth_sharing(&self, length: usize) -> bool {
        length > self.chunk_size.unwrap_or(PARALLEL_FROM_BYTES)
    }

    /// How to parse `length` bytes.
    pub fn plan(&self, length: usize) -> Plan<'_> {
        let workers = self.workers(length);
        Plan { workers, threads: workers.count(), chunk_size: self.chunk_size }
    }
}

impl Plan<'_> {
    /// Whether the input has more than one chunk. By default, one thread needs no cut.
    pub fn cuts(self) -> bool {
        self.threads > 1 || self.chunk_size.is_some()
    }

    /// The size of a chunk in an input of `length` bytes. The default balances the cost of each
    /// chunk against the wait for the last.
    pub fn chunk_size_for(self, length: usize) -> usize {
        let share = length / self.threads;
        let balanced = (share.isqrt() * CHUNK_COST_BYTES.isqrt()).min(share / CHUNKS_PER_THREAD);
        let default = balanced.clamp(SMALLEST_CHUNK_BYTES, LARGEST_CHUNK_BYTES);
        self.chunk_size.unwrap_or(if self.cuts() { default } else { LARGEST_CHUNK_BYTES })
    }

    /// How many bytes to load at once.
    pub(super) fn segment_size(self, forecast: Forecast) -> usize {
        let longest = forecast.stop.map_or(usize::MAX, Stop::longest_segment);
        self.usual_segment_size(forecast).min(longest)
    }

    fn usual_segment_size(
        self,
        Forecast { length, loaded, is_in_memory, is_reader, gathers, density, .. }: Forecast,
    ) -> usize {
        if let Some(size) = self.chunk_size {
            // Early chunks are committed soon, since later ones speculate by what those have shown.
            let count = (SMALLEST_CHUNK_BYTES / size).min(loaded / size / 2);
            return size * count.clamp(1, MOST_CHUNKS_PER_SEGMENT);
        }
        let mut size = self.chunk_size_for(length);
        if !is_in_memory {
            // A short input then takes a short buffer.
            size = size.min(length.max(SMALLEST_CHUNK_BYTES));
        }
        let budget = match (gathers, self.cuts()) {
            (true, _) => BATCH_MEMORY_BYTES / GATHERED_PER_THREAD,
            (false, true) if is_reader => READER_BATCH_MEMORY_BYTES,
            (false, true) => BATCH_MEMORY_BYTES,
            (false, false) => UNSHARED_BATCH_MEMORY_BYTES,
        };
        let Some(Density { memory_per_byte, record_length, .. }) = density else { return size };
        let fitting = (budget as f64 / (1.0 + memory_per_byte)) as usize;
        size.min(
            fitting.max(record_length.saturating_mul(FEWEST_RECORDS)).max(SMALLEST_BATCH_BYTES),
        )
    }

    /// How many segments and batches may be in flight.
    pub(super) fn capacity(self) -> usize {
        IN_FLIGHT_PER_THREAD * self.threads + SPARE_IN_FLIGHT
    }

    /// After how many segments an iterator gets its items. Workers rest while it gives them, so
    /// that is seldom. One thread has nobody to wait for, and finds them still in its cache.
    pub(super) fn segments_per_pause(self) -> usize {
        1 + PAUSE_AFTER_PER_WORKER * (self.threads - 1)
    }

    /// How many chunks the committer works on at once, when it needs several.
    pub(super) fn gathered_chunks(self) -> usize {
        GATHERED_PER_THREAD * self.threads
    }
}
