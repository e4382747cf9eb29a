//! All that a parse keeps of the input up to its cursor: the true stack, and the text still needed.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::{Arc, Mutex, Weak};

use opg_tables::Token;

use super::batching::{Batcher, Borrowed};
use crate::checkpoint::{Journal, Note, Occasion, Restored};
use crate::engine::{Actions, Damage, Failure, LeftContext, Machine, Piece, Validator, Values};
use crate::error::{EXCERPT_MARGIN, Error, LineIndex};
use crate::lex::{Cursor, Indentation, ModeTrail, Syntax};
use crate::pipeline::consume::Located;
use crate::pipeline::load::Snapshot;
use crate::pipeline::{Job, Progress, Statistics};
use crate::recovery::TokenCache;
use crate::system::lock;
use crate::text::{Keeps, Lookback, Text};

/// With checkpoints, this part of the passed text stays in view before the open record. The record
/// before that then ends in view as a rule, so no checkpoint has to be made in advance.
const PASSED_BYTES_PER_KEPT_BYTE: usize = 64;

/// Its values may borrow from `borrowed`, and so come first.
pub(super) struct Prefix<'v> {
    pub machine: Machine<Values<'v>>,
    pub items: Batcher<'v>,
    /// Has checked the syntax up to `cursor`.
    pub validator: Validator,
    /// In the text in view, which starts at the origin of `lines`.
    pub cursor: Cursor,
    pub lines: LineIndex,
    pub mode_trail: ModeTrail,
    /// A failure that only text beyond the view can settle.
    pub pending_failure: Option<Failure>,
    /// The tokens that recovery has looked at, and those that it assumes and has yet to read.
    pub tokens_after_error: TokenCache,
    pub assumed: Vec<Token>,
    /// No view has to end before this offset in the whole input, for the limit on a record's size.
    pub visible_end: usize,
    /// Whether the latest chunk to be thrown away did not start at a token's end.
    pub is_misread: bool,
    pub statistics: Statistics,
    /// The length of the texts before this one, and the stored position of the latest segment that had one.
    pub earlier_bytes: usize,
    pub stored_position: Option<u64>,
    /// If the parse gives checkpoints: its notes, and the stack of the one that it has yet to start from.
    pub journal: Option<Journal>,
    pub restored: Vec<Piece>,
    /// The text that values may borrow from, each with the part of the input that was parsed in it.
    pub borrowed: Vec<(Range<usize>, Snapshot<'v>)>,
    /// If records can share a value with the stack: the text of the batches that may still be in use.
    lent: Vec<Weak<Borrowed<'v>>>,
}

impl<'v> Prefix<'v> {
    pub fn new(job: Job<'_, 'v>) -> Self {
        let mut validator = Validator::new(job.actions.tables(), job.settings.max_depth);
        validator.recognizer.recovering_lists = job.actions.recovering_lists();
        Self {
            machine: job.driver(Text::whole("")).machine(LeftContext::Start, 0),
            items: Batcher::default(),
            validator,
            cursor: Cursor::START,
            lines: LineIndex::default(),
            mode_trail: ModeTrail::new(Cursor::START),
            pending_failure: None,
            tokens_after_error: TokenCache::default(),
            assumed: Vec::new(),
            visible_end: 0,
            is_misread: false,
            statistics: Statistics::default(),
            earlier_bytes: 0,
            stored_position: None,
            journal: None,
            restored: Vec::new(),
            borrowed: Vec::new(),
            lent: Vec::new(),
        }
    }

    /// Enables checkpoints, and resumes from one. The view must start with its lead.
    pub fn start_at(&mut self, Restored { checkpoint, residue, cursor, headers }: Restored) {
        let (origin, is_binary) = (checkpoint.origin(), self.validator.tables.lexer.is_binary);
        self.cursor = Cursor { offset: checkpoint.offset - origin, ..cursor };
        self.validator.indentation = checkpoint.indentation.clone();
        self.lines = checkpoint.surroundings.restore(origin, is_binary);
        self.mode_trail =
            ModeTrail::after(checkpoint.switch.clone().unwrap_or_default(), self.cursor);
        self.items = Batcher::after(&checkpoint);
        self.items.headers = headers;
        self.journal = Some(Journal::new(checkpoint));
        self.restored = residue;
    }

    /// The cursor, and the blocks that are open there.
    pub fn lexer_state(&self) -> (Cursor, Indentation) {
        (self.cursor, self.validator.indentation.clone())
    }

    pub fn move_to(&mut self, state: (Cursor, Indentation)) {
        (self.cursor, self.validator.indentation) = state;
    }

    /// The cursor, in the whole input.
    pub fn position(&self) -> Cursor {
        Cursor { offset: self.lines.origin() + self.cursor.offset, ..self.cursor }
    }

    pub fn progress(&self) -> Progress {
        let bytes = self.earlier_bytes.saturating_add(self.position().offset);
        Progress { bytes, stored_bytes: self.stored_position.unwrap_or(bytes as u64) }
    }

    /// Notes the state of the parse in the journal. The machine must stand at the cursor.
    pub fn log(&mut self, occasion: Occasion) {
        let (cursor, items) = (self.position(), self.items.given.count);
        if let Some(journal) = &mut self.journal {
            let (mode_trail, headers) = (self.mode_trail.clone(), self.items.headers.clone());
            let indentation = self.validator.indentation.clone();
            let note = Note { occasion, cursor, indentation, items, mode_trail, headers };
            journal.add(note, self.machine.traced(self.validator.tables, cursor, items));
        }
    }

    /// Adds an error whose item starts on `line`, under the headers that are open.
    pub fn add_error(&mut self, job: Job<'_, 'v>, error: Error, line: usize) {
        self.items.add_error(job.actions, &mut self.machine.values, error, line);
    }

    /// Closes the batch of the items so far, which lie in `window`.
    pub fn close_batch(&mut self, job: Job<'_, 'v>, window: &Snapshot<'v>) {
        let Self { items, lines, journal, borrowed, lent, .. } = self;
        items.close(|| {
            let (journal, traced) = (journal.clone(), RefCell::default());
            let located =
                || Located { window: window.clone(), lines: lines.clone(), journal, traced };
            let text = Arc::new(Mutex::new(borrowed.iter().map(|it| it.1.clone()).collect()));
            let records = job.actions.tables().records.as_ref();
            if job.input.drops_text && records.is_some_and(|it| it.splits_borrowing_pairs) {
                lent.push(Arc::downgrade(&text));
            }
            (job.input.drops_text.then(located), text)
        });
    }

    /// Starts the journal anew after a batch in `text` has been closed. `shorten` may drop the start of
    /// the view, and the journal then keeps what it needs of that.
    pub fn turn_journal(
        &mut self,
        job: Job<'_, 'v>,
        text: Text<'_>,
        shorten: impl FnOnce(&mut Self),
    ) {
        let before = self.journal.as_ref().map(|_| self.lines.clone());
        shorten(self);
        let is_between_tokens = self.restored.is_empty()
            && matches!(self.machine.damage, Damage::None | Damage::Refused);
        if let (Some(journal), Some(before)) = (&mut self.journal, &before) {
            let given = self.items.given;
            journal.turn(job.actions, given, (text, before), &self.lines, is_between_tokens);
        }
        if is_between_tokens {
            self.log(Occasion::Progress);
        }
    }

    /// Closes the batch, and makes the checkpoint at the cursor the one that later items fall back on.
    pub fn fix_checkpoint(&mut self, job: Job<'_, 'v>, window: &Snapshot<'v>, text: Text<'_>) {
        if self.journal.is_some() {
            self.close_batch(job, window);
            self.journal.iter_mut().for_each(Journal::forget_notes);
            self.log(Occasion::Progress);
            let (given, lines) = (self.items.given, &self.lines);
            self.journal.iter_mut().for_each(|it| it.fix(job.actions, given, text, lines));
        }
    }

    /// Where the open record starts in the whole input, or else the cursor. It never goes back.
    pub fn record_start(&mut self) -> usize {
        let cursor = self.position().offset;
        if !self.validator.tables.is_exact() || self.machine.damage == Damage::Total {
            return cursor;
        }
        self.validator.follow_failed(&self.machine);
        self.validator.recognizer.outermost_record().map_or(cursor, |it| it.min(cursor))
    }

    /// Lets go of the buffers that no open header and no value on the stack borrows from. A value is made of its own
    /// tokens alone, and each of those lay wholly in the buffer from which it was read.
    pub fn release_buffers(&mut self) {
        let Some(records) = &self.validator.tables.records else { return self.borrowed.clear() };
        // After a panic, the stacks may hold values of symbols that are gone.
        if self.machine.damage != Damage::Total {
            let symbols = self.machine.stack().filter(|it| records.borrows.get(it.symbol));
            let spans: Vec<Range<usize>> = symbols.map(|it| it.start..it.end).collect();
            let headers = self.items.headers.iter().filter(|_| records.borrows_headers);
            let headers: Vec<Range<usize>> = headers.map(|it| it.site.span.clone()).collect();
            let is_unused = |(parsed, _): &mut (Range<usize>, _)| {
                [&spans, &headers].iter().all(|spans| {
                    let first = spans.partition_point(|it| it.end <= parsed.start);
                    spans.get(first).is_none_or(|it| it.start >= parsed.end)
                })
            };
            let released = Vec::from_iter(self.borrowed.extract_if(.., is_unused).map(|it| it.1));
            self.lend(&released);
        }
    }

    /// Prepares for being dropped while batches are still in use.
    pub fn lend_all_buffers(&mut self) {
        self.lend(&Vec::from_iter(self.borrowed.iter().map(|it| it.1.clone())));
    }

    /// Through a shared cell, a later action may have put text from `buffers` into an earlier record.
    fn lend(&mut self, buffers: &[Snapshot<'v>]) {
        let keep = |text: Arc<Borrowed<'v>>| lock(&text).extend_from_slice(buffers);
        self.lent.retain(|text| text.upgrade().map(keep).is_some());
    }

    /// Lets go of as much of the start of `text` as nothing needs, be it a mark or an open record.
    pub fn let_go(&mut self, job: Job<'_, 'v>, text: Text<'_>, marks: &Lookback<'_>) {
        let has_sink = job.input.has_sink;
        // Without recovery, a pending failure may speak of any place.
        if !has_sink && self.pending_failure.is_some() {
            return;
        }
        let needed = if has_sink { self.record_start() } else { self.position().offset };
        // The last token is reduced only once the next is read. If it then becomes a `yield.0` record,
        // `Place::bytes` needs its text.
        let is_token = |it: &Piece| has_sink && self.validator.tables.token_of(it.symbol).is_some();
        let last_token = self.machine.stack().next_back().filter(is_token).map(|it| it.start);
        let needed =
            marks.living(Keeps::Text).into_iter().chain(last_token).fold(needed, usize::min);
        let needed = needed.saturating_sub(text.origin);
        // A place needs a margin on each side, unless it is remembered with its excerpt.
        let kept = if self.journal.is_some() { needed / PASSED_BYTES_PER_KEPT_BYTE } else { 0 };
        let length = text.text.boundary_from(needed.saturating_sub(kept + 2 * EXCERPT_MARGIN));
        if length > 0 {
            let next = Cursor { offset: self.cursor.offset - length, ..self.cursor };
            self.mode_trail.jump(&self.validator.tables.lexer, text, self.cursor, next);
            self.cursor = next;
            let mut open = marks.living(Keeps::Position);
            open.extend(self.pending_failure.iter().flat_map(Failure::places));
            self.move_origin(text, length, text.origin + length + EXCERPT_MARGIN, open);
        }
    }

    /// Moves the view's start on by `length`. Of `open`, and of the places that the stack can still
    /// speak of, it remembers those up to `last`.
    pub fn move_origin(
        &mut self,
        text: Text<'_>,
        length: usize,
        last: usize,
        mut open: Vec<usize>,
    ) {
        open.extend(self.machine.stack().flat_map(|it| [it.before, it.start]));
        open.extend(self.machine.failed_at());
        open.extend(self.mode_trail.mode_start(&self.validator.tables.lexer));
        open.retain(|&it| it <= last);
        open.sort_unstable();
        self.lines.pass(text.text, length, open.into_iter());
    }
}
