//! Numbering the items that the committer hands on, and closing them into batches.
//!
//! It looks at no single record, so its cost is for each chunk.

use std::mem;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use crate::checkpoint::{Checkpoint, FileNumber, Given, OpenHeaders, Rank};
use crate::engine::{Actions, Census, Erased, HeaderEffect, Values};
use crate::error::Error;
use crate::lex::Syntax;
use crate::pipeline::consume::{Batch, BatchHead, FileHead, Located, Part};
use crate::pipeline::load::Snapshot;
use crate::pipeline::plan::Density;
use crate::text::Text;

/// What an error takes, with its message and its excerpt.
const ERROR_BYTES: usize = 1536;
/// A record that owns memory is taken to need so much more, and so much for each byte of its text.
const OWNED_BYTES_PER_RECORD: usize = 64;
const OWNED_BYTES_PER_BYTE: f64 = 4.0;

/// The text that a batch's records may borrow from.
pub(super) type Borrowed<'v> = Mutex<Vec<Snapshot<'v>>>;

#[derive(Default)]
pub(super) struct Batcher<'v> {
    parts: Vec<Part<Values<'v>>>,
    /// The batches that are closed and not yet taken.
    pub closed: Vec<Batch<'v, Values<'v>>>,
    pub file: FileHead,
    /// The headers that are open after all items so far.
    pub headers: OpenHeaders,
    /// How many items the closed batches of this text give.
    length: u64,
    /// The items before the open batch, and all so far.
    before: Given,
    pub given: Given,
    /// The last item that a parse has given before this one was resumed, and how many this one
    /// has passed over for that.
    resumed_after: Rank,
    passed: u64,
    /// The items since their memory was last asked for.
    latest: Census,
    /// The last item is the first that ends at or after this offset. `None` once that has come.
    pub until: Option<usize>,
    /// The items up to that last one. `given` counts on, since the journal tells later notes by their counts.
    stop: Option<Given>,
}

impl<'v> Batcher<'v> {
    pub fn after(&Checkpoint { offset, given, .. }: &Checkpoint) -> Self {
        let start = Given { count: 0, last: Rank { end: offset, ties: 0 }, ending: None };
        Self { before: start, given: start, resumed_after: given, ..Self::default() }
    }

    /// The head of the text that follows this one, which has the number `file`.
    pub fn head_of_next(&self, file: FileNumber) -> FileHead {
        FileHead {
            number: file,
            first_index: self.file.first_index + self.length,
            ..self.file.clone()
        }
    }

    /// Whether it has had the last item that [`until`](Self::until) allows.
    pub fn has_stopped(&self) -> bool {
        self.stop.is_some()
    }

    /// Takes the records out of the true machine's `values`. With a `view`, it copies the text of
    /// the headers that stay open.
    pub fn add_records(
        &mut self,
        actions: Erased<'_, 'v>,
        values: &mut Values<'v>,
        view: Option<Text<'_>>,
    ) {
        let HeaderEffect { kept, opened } = actions.share_headers(values);
        self.headers.keep(kept);
        opened.into_iter().for_each(|site| self.headers.open(actions.tables(), site, view));
        // Taking none still ends the packing of rows, which must not last into a residue.
        let mut records = Values::default();
        actions.take_records(values, &mut records);
        let mut count_before = |end: usize| actions.count_records_before(end, &mut records);
        let all = count_before(usize::MAX);
        if all.count == 0 {
            return;
        }
        if let Some(until) = self.until.take_if(|it| *it <= all.last) {
            let before = count_before(until).count;
            let end = first_offset(until..all.last, |it| count_before(it + 1).count > before);
            let count = self.given.count + before as u64 + 1;
            self.stop = Some(Given { count, last: Rank { end, ties: 1 }, ending: None });
        }
        let earlier = self.given.last;
        // How many of the records are made before `end`, and how many items so far end just there.
        let mut around = |end: usize| {
            let (before, up_to) =
                (count_before(end).count as u64, count_before(end + 1).count as u64);
            (before, up_to - before, if earlier.end == end { earlier.ties } else { 0 })
        };
        if earlier < self.resumed_after {
            let (before, ties, earlier_ties) = around(self.resumed_after.end);
            self.passed += before + ties.min(self.resumed_after.ties.saturating_sub(earlier_ties));
        }
        let (_, ties, earlier_ties) = around(all.last);
        self.given.last = Rank { end: all.last, ties: earlier_ties + ties };
        self.given.count += all.count as u64;
        self.latest = self.latest.and(all);
        self.parts.push(Part::Records(records));
    }

    /// Adds an error whose item starts on `line`. The records in `values` must have been taken.
    pub fn add_error(
        &mut self,
        actions: Erased<'_, 'v>,
        values: &mut Values<'v>,
        error: Error,
        line: usize,
    ) {
        if self.has_stopped() {
            return self.given.add_error(&error);
        }
        let mut headers = Values::default();
        if actions.tables().records.as_ref().is_some_and(|it| it.has_headers) {
            actions.take_records(values, &mut headers);
        }
        self.headers.skipped_to =
            error.skipped().map_or(0, |it| it.end + usize::from(it.is_empty()));
        self.given.add_error(&error);
        self.stop = self.until.take_if(|it| *it <= self.given.last.end).map(|_| self.given);
        self.passed +=
            u64::from(error.skipped().is_some() && self.given.last <= self.resumed_after);
        self.latest.bytes += ERROR_BYTES;
        self.parts.push(Part::Error(error, line, headers));
    }

    /// Closes the open batch. `text` is called only if that has items to give.
    pub fn close(&mut self, text: impl FnOnce() -> (Option<Located<'v>>, Arc<Borrowed<'v>>)) {
        let after = self.stop.unwrap_or(self.given);
        let before = mem::replace(&mut self.before, after);
        let (passed, parts) = (self.passed, mem::take(&mut self.parts));
        let is_fatal = matches!(parts.last(), Some(Part::Error(it, ..)) if it.skipped().is_none());
        let length = (after.count - before.count.max(passed)) as usize + usize::from(is_fatal);
        if length > 0 {
            let (located, _borrowed) = text();
            self.length += length as u64;
            let head = BatchHead {
                file: self.file.clone(),
                length,
                before,
                after,
                passed,
                is_at_stop: self.has_stopped(),
                correction: None,
                located,
                _borrowed,
            };
            self.closed.push(Batch { parts: parts.into(), head });
        }
    }

    /// What the items since the last call are like. They came from `length` bytes.
    pub fn take_density(&mut self, length: usize) -> Density {
        let Census { count, bytes, owners, .. } = mem::take(&mut self.latest);
        let own_memory = 2 * owners > count;
        let owned = if own_memory { OWNED_BYTES_PER_BYTE } else { 0.0 };
        let memory_per_byte =
            owned + (bytes + owners * OWNED_BYTES_PER_RECORD) as f64 / length as f64;
        Density {
            memory_per_byte,
            own_memory,
            record_length: length.checked_div(count).unwrap_or(0),
        }
    }
}

/// The first of `offsets` for which `is_reached` holds, or else their end. It must hold for all later ones too.
fn first_offset(mut offsets: Range<usize>, mut is_reached: impl FnMut(usize) -> bool) -> usize {
    while !offsets.is_empty() {
        let middle = offsets.start.midpoint(offsets.end);
        offsets = if is_reached(middle) { offsets.start..middle } else { middle + 1..offsets.end };
    }
    offsets.end
}
