//! Stage 2: parsing a segment on whichever thread has loaded it, without knowing what lies before it.
//!
//! The segment is divided into *slots* at the cuts. [`slots`] speculates on where a token ends in
//! each, [`assume`] on which list it lies in, by the committer's [`hints`], and [`chunks`] parses from there. [`exact`] finds the
//! true token ends instead.

mod assume;
mod chunks;
mod exact;
mod hints;
mod reading;
mod slots;

use std::panic::{AssertUnwindSafe, catch_unwind};

pub(super) use chunks::{Chunk, Chunker, FirstToken};
pub(super) use hints::Hints;
pub(crate) use slots::{LOOKAHEAD, Slots};

use super::Job;
use super::load::{Ending, Loader, Provenance, Ticket, Window};
use crate::engine::Erased;
use crate::lex::Cursor;
use crate::text::Text;

/// Valid text shorter than both this and half a chunk is left to the committer.
const SHORTEST_SPECULATED_BYTES: usize = 2 << 10;

/// A part of the input that is loaded and parsed. Its chunks may borrow from its window.
pub(super) struct Segment<'v> {
    pub slots: Vec<Slot<'v>>,
    pub window: Window<'v>,
    pub provenance: Provenance,
}

/// The text up to a cut, and what a worker has made of it.
pub(super) struct Slot<'v> {
    pub chunks: Vec<Chunk<'v>>,
    /// In the whole input.
    pub end: usize,
    pub treatment: Treatment,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Treatment {
    /// It needs no speculation, since it is the first or the only one.
    Direct,
    /// Speculation has been failing, or has too little to work on.
    LeftOut,
    Speculated,
}

impl Slot<'_> {
    pub fn without_chunks(end: usize, treatment: Treatment) -> Self {
        Self { chunks: Vec::new(), end, treatment }
    }
}

#[inline(never)]
pub(super) fn load_and_parse<'v>(
    job: Job<'_, 'v>,
    loader: &Loader<'v>,
    ticket: Ticket,
) -> Segment<'v> {
    let number = ticket.number;
    let (window, mut provenance) = loader.load(ticket, job.input.drops_text);
    let mut slots = Vec::new();
    if job.speculates() {
        // An action's panic is a failure of its chunk, but making a context can panic too.
        match catch_unwind(AssertUnwindSafe(|| speculate(job, &window, number))) {
            Ok(parsed) => slots = parsed,
            Err(payload) => provenance.ending = Some(Ending::Panicked(payload)),
        }
    }
    Segment { slots, window, provenance }
}

/// The slots of the segment with this `number`. Bad UTF-8 ends a chunk like any other error.
fn speculate<'v>(job: Job<'_, 'v>, window: &Window<'_>, number: usize) -> Vec<Slot<'v>> {
    let size = job.plan.chunk_size.unwrap_or(usize::MAX);
    let mut all = Vec::new();
    for text in window.valid_runs() {
        // The start of a later file needs no guess.
        let entry = (text.origin == 0).then_some(Cursor::START);
        let slots = Slots::new(job.actions, text, entry, size);
        let chunker = Chunker::new(job, &slots);
        all.extend((0..slots.grid.count).map(|slot| {
            let end = text.origin + slots.grid.end_of(slot).min(text.len());
            if number == 0 && slot == 0 && text.origin == window.span().start {
                Slot::without_chunks(end, Treatment::Direct)
            } else if entry.is_none() && text.len() < SHORTEST_SPECULATED_BYTES.min(size / 2)
                || job.hints.leaves_out(number * slots.grid.count + slot)
            {
                Slot::without_chunks(end, Treatment::LeftOut)
            } else {
                Slot { chunks: chunker.speculate(slot), end, treatment: Treatment::Speculated }
            }
        }));
    }
    all
}

/// The slots of `size` bytes from `entry` to the end of `text`, parsed on all workers from true starts.
pub(super) fn parse_from_exact_starts<'v>(
    job: Job<'_, 'v>,
    text: Text<'_>,
    entry: Cursor,
    size: usize,
) -> Vec<Slot<'v>> {
    let mut slots: Slots<'_, Erased<'_, 'v>> = Slots::new(job.actions, text, Some(entry), size);
    exact::fill(&mut slots, job.plan.workers);
    let chunker = Chunker::new(job, &slots);
    job.plan.workers.map(0..slots.grid.count, |slot| {
        let end = text.origin + slots.grid.end_of(slot).min(text.len());
        if slot == 0 && text.origin + entry.offset == 0 {
            return Slot::without_chunks(end, Treatment::Direct);
        }
        Slot { chunks: chunker.speculate(slot), end, treatment: Treatment::Speculated }
    })
}
