//! Numbering the items that the committer hands on, and closing them into batches.
//!
//! It looks at no single record, so its cost is for each chunk.

use std::mem;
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
        let mut headers = Values::default();
        if actions.tables().records.as_ref().is_some_and(|it| it.has_headers) {
            actions.take_records(values, &mut headers);
        }
        self.headers.skipped_to =
            error.skipped().map_or(0, |it| it.end + usize::from(it.is_empty()));
        self.given.add_error(&error);
        self.passed +=
            u64::from(error.skipped().is_some() && self.given.last <= self.resumed_after);
        self.latest.bytes += ERROR_BYTES;
        self.parts.push(Part::Error(error, line, headers));
    }

    /// Closes the open batch. `text` is called only if that has items to give.
    pub fn close(&mut self, text: impl FnOnce() -> (Option<Located<'v>>, Arc<Borrowed<'v>>)) {
        let before = mem::replace(&mut self.before, self.given);
        let (after, passed, parts) = (self.given, self.passed, mem::take(&mut self.parts));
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
