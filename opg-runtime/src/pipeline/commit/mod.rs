//! Stage 3: committing segments in input order, on the calling thread.
//!
//! The committer appends each segment to its window. For each of its [`slots`], [`verify`] checks the chunks
//! against the true stack, [`recombine`] joins them to it, and [`in_order`] parses whatever they
//! leave, with [`recover`] for errors. The items leave in batches, and the committer knows no sink.

mod batching;
mod in_order;
mod prefix;
mod recombine;
mod recover;
mod slots;
mod verify;

use std::any::Any;
use std::collections::VecDeque;
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use opg_tables::RecoveringLists;

use in_order::{InOrder, Stop};
use prefix::Prefix;
pub use recombine::Recombination;
use slots::{commit_in_view, plan_slots};

use super::consume::{Batch, FileHead};
use super::load::{Ending, Loader, Provenance, Window};
use super::parse::{Segment, Slot};
use super::plan::Density;
use super::{Job, Statistics};
use crate::checkpoint::{FileNumber, Restored};
use crate::engine::{Actions, Values};
use crate::error::{EXCERPT_MARGIN, Excerpt, Fault, Problem};
use crate::lex::Syntax;
use crate::text::{Beyond, Lookback, WholeText};

/// A token that the window cuts is lexed again with more text. Past this length, that waits until
/// the window has twice as much of it, so that a long token takes linear time.
const LONG_TOKEN_BYTES: usize = 64 << 10;

enum Phase<'v> {
    Parsing,
    /// The parse has failed, and its error waits for the rest of the line that it shows.
    Locating(Fault),
    /// With the value stacks, unless it has failed or they have been taken.
    Ended(Option<Values<'v>>),
    Panicked(Box<dyn Any + Send>),
}

/// The fields with values come before those with the buffers that they may borrow from.
pub(super) struct Committer<'v> {
    phase: Phase<'v>,
    /// The slots that are loaded and not committed.
    slots: VecDeque<Slot<'v>>,
    prefix: Prefix<'v>,
    window: Window<'v>,
    marks: Lookback<'v>,
    /// Why no segment follows the window, once that is known.
    ending: Option<Ending>,
    is_last_file: bool,
    /// In the current text: where the parse began, and how far it has loaded and tried to commit.
    pub first_offset: usize,
    loaded: usize,
    committed: usize,
    /// The size of the segments that are being loaded.
    pub segment_size: usize,
    pub density: Density,
}

impl<'v> Committer<'v> {
    pub fn new(job: Job<'_, 'v>, loader: &Loader<'v>, from: Option<Restored>) -> Self {
        let (mut prefix, mut window) = (Prefix::new(job), loader.first_window(0, &[]));
        let file = from.as_ref().map_or(FileNumber::FIRST, |it| it.checkpoint.file);
        let start = from.as_ref().map_or(0, |it| it.checkpoint.given_to());
        let has_items = loader.has_file(file) && loader.until.is_none_or(|it| start < it);
        let mut phase = if has_items { Phase::Parsing } else { Phase::Ended(None) };
        if let Some(Restored { checkpoint, .. }) = &from {
            window = loader.first_window(checkpoint.origin(), &checkpoint.surroundings.lead);
            if checkpoint.is_over {
                phase = Phase::Ended(None);
            }
        }
        from.into_iter().for_each(|it| prefix.start_at(it));
        prefix.items.file =
            FileHead { number: file, paths: loader.paths.clone(), ..FileHead::default() };
        prefix.items.until = loader.until;
        let offset = window.span().end;
        // Text that needs no check is all in view at once, so no token in it is lexed twice.
        if !job.input.drops_text && matches!(loader.memory(), Some(WholeText::Checked(_))) {
            window.reach(usize::MAX);
        }
        window.validate();
        Self {
            phase,
            slots: VecDeque::new(),
            prefix,
            window,
            marks: Lookback::new(&[], job.input.drops_text),
            ending: None,
            is_last_file: !loader.has_file(file.next()) || loader.until.is_some(),
            first_offset: offset,
            loaded: offset,
            committed: offset,
            segment_size: 1,
            density: Density::UNKNOWN,
        }
    }

    /// Starts anew for the text of `file`, and keeps what counts through all texts.
    fn start_file(&mut self, job: Job<'_, 'v>, loader: &Loader<'v>, file: FileNumber) {
        let mut next = Self::new(job, loader, Restored::start(job.actions.tables()));
        (next.segment_size, next.density) = (self.segment_size, self.density);
        next.is_last_file = !loader.has_file(file.next());
        next.prefix.items.file = self.prefix.items.head_of_next(file);
        next.prefix.statistics = self.statistics();
        next.prefix.earlier_bytes = self.prefix.earlier_bytes.saturating_add(self.loaded);
        next.prefix.stored_position = self.prefix.stored_position;
        self.prefix.lend_all_buffers();
        *self = next;
    }

    /// How many bytes it has been given, in all texts.
    pub fn bytes_loaded(&self) -> usize {
        self.prefix.earlier_bytes.saturating_add(self.loaded - self.first_offset)
    }

    /// The offset in the current text up to which it has been given segments.
    pub fn loaded_to(&self) -> usize {
        self.loaded
    }

    /// If it is gathering segments before it commits them: how many bytes it has not parsed.
    pub fn held_back(&self) -> usize {
        let unparsed = self.loaded.saturating_sub(self.prefix.position().offset);
        if self.committed < self.loaded { unparsed.max(1) } else { 0 }
    }

    pub fn is_over(&self) -> bool {
        self.is_last_file && matches!(self.phase, Phase::Ended(_)) || self.has_panicked()
    }

    pub fn has_panicked(&self) -> bool {
        matches!(self.phase, Phase::Panicked(_))
    }

    /// The values of a parse that is over, unless it has failed. A panic is resumed here.
    pub fn take_values(&mut self) -> Option<Values<'v>> {
        match mem::replace(&mut self.phase, Phase::Ended(None)) {
            Phase::Panicked(payload) => resume_unwind(payload),
            Phase::Ended(values) => values,
            Phase::Parsing | Phase::Locating(_) => None,
        }
    }

    pub fn statistics(&self) -> Statistics {
        let (Prefix { machine, validator, .. }, mut statistics) =
            (&self.prefix, self.prefix.statistics);
        statistics.chunks = statistics.chunks.max(1);
        statistics.paths += machine.paths;
        statistics.paths.replayed_bytes += validator.replayed_bytes;
        statistics.paths.tokens_tried += self.prefix.tokens_after_error.uses;
        statistics
    }

    pub fn count_load_jobs(&mut self, count: usize) {
        self.prefix.statistics.paths.load_jobs += count;
    }

    /// Takes the next segment, and gives the batches that are complete with it.
    pub fn receive(
        &mut self,
        job: Job<'_, 'v>,
        loader: &Loader<'v>,
        segment: Segment<'v>,
    ) -> Vec<Batch<'v, Values<'v>>> {
        let Provenance { file, stored_position, .. } = segment.provenance;
        if file != self.prefix.items.file.number {
            self.start_file(job, loader, file);
        }
        self.prefix.stored_position = stored_position.or(self.prefix.stored_position);
        if matches!(self.phase, Phase::Ended(_)) {
            loader.skip(file);
            if let Some(Ending::Panicked(payload)) = segment.provenance.ending {
                self.phase = Phase::Panicked(payload);
            }
            return Vec::new();
        }
        if self.committed == self.loaded && matches!(self.phase, Phase::Parsing) {
            self.let_go(job);
        }
        let Segment { mut slots, window, provenance: Provenance { ending, .. } } = segment;
        let cut_token = self.committed.saturating_sub(self.prefix.position().offset);
        let is_in_long_token = cut_token > LONG_TOKEN_BYTES
            && window.span().end - self.committed < cut_token
            && window.span().end <= self.prefix.visible_end;
        if is_in_long_token {
            // Its chunks lie in the token as a rule, and would only fill memory.
            slots.clear();
        } else if slots.iter().any(|it| !it.chunks.is_empty()) && job.input.drops_text {
            self.prefix.borrowed.push((window.span(), window.snapshot()));
        }
        self.slots.extend(slots);
        (self.loaded, self.ending) = (window.span().end, ending);
        self.prefix.statistics.paths.copied_bytes += self.window.append(window);

        let stretch = job.plan.gathered_chunks().saturating_mul(self.chunk_size(job));
        // Early chunks are committed soon, since later ones speculate by what those have shown.
        let stretch = stretch.min(self.committed - self.first_offset);
        let is_gathering = job.needs_several_chunks() && self.loaded - self.committed < stretch;
        if (is_in_long_token || is_gathering) && self.ending.is_none() {
            return Vec::new();
        }
        self.flush(job)
    }

    fn chunk_size(&self, job: Job<'_, 'v>) -> usize {
        job.plan.chunk_size.unwrap_or(self.segment_size)
    }

    /// Drops the text and the buffers that nothing needs any more.
    fn let_go(&mut self, job: Job<'_, 'v>) {
        if job.input.drops_text {
            let window = self.window.snapshot();
            self.prefix.release_buffers();
            self.prefix
                .turn_journal(job, window.text(), |it| it.let_go(job, window.text(), &self.marks));
            self.window.start_at(self.prefix.lines.origin());
        }
    }

    /// Commits all that is loaded, and gives the batches of that. A panic waits until they are emitted.
    pub fn flush(&mut self, job: Job<'_, 'v>) -> Vec<Batch<'v, Values<'v>>> {
        let from = self.prefix.position().offset;
        let phase = mem::replace(&mut self.phase, Phase::Parsing);
        let go_on = || {
            self.validate();
            let result = match phase {
                Phase::Locating(fault) => Err(fault.into()),
                _ => self.commit_slots(job),
            };
            self.conclude(job, result)
        };
        self.phase = catch_unwind(AssertUnwindSafe(go_on)).unwrap_or_else(Phase::Panicked);
        // How far the parse has run past its last item depends on the cuts, so nothing there counts.
        if self.prefix.items.has_stopped() {
            self.phase = Phase::Ended(None);
        }
        let unseen = self.slots.drain(..).map(|it| it.chunks.len());
        self.prefix.statistics.discarded_chunks += unseen.sum::<usize>();
        self.committed = self.loaded;
        self.prefix.close_batch(job, &self.window.snapshot());
        if let length @ 1.. = self.prefix.position().offset.saturating_sub(from) {
            self.density = self.prefix.items.take_density(length);
        }
        mem::take(&mut self.prefix.items.closed)
    }

    /// Extends the valid text of the window, and takes over the lines that workers have counted in it.
    fn validate(&mut self) {
        let (blocks, window) = (self.window.validate(), self.window.snapshot());
        let text = window.text();
        for (span, extent) in blocks.into_iter().filter_map(|it| Some((it.span, it.extent?))) {
            let block = span.start - text.origin..span.end - text.origin;
            self.prefix.lines.learn(text.text, block, extent);
        }
    }

    fn commit_slots(&mut self, job: Job<'_, 'v>) -> Result<(), Stop> {
        let (chunk_size, mut is_planned) = (self.chunk_size(job), false);
        loop {
            let (window, from) = (self.window.snapshot(), self.prefix.position().offset);
            if job.input.drops_text {
                self.prefix.borrowed.push((from..self.loaded, window.clone()));
            }
            let mut stage = InOrder::new(job, &mut self.prefix, &window, &self.marks, chunk_size);
            let result = stage.catch_up().and_then(|()| {
                if !mem::replace(&mut is_planned, true) {
                    plan_slots(&stage, &mut self.slots, self.loaded, self.ending.is_some());
                }
                commit_in_view(&mut stage, &mut self.slots, self.segment_size)
            });
            drop(stage);
            if matches!(result, Err(Stop::NeedsText)) && self.prefix.position().offset == from {
                // Nothing was read, so the buffer of a long token is free to grow in place.
                self.prefix.borrowed.pop_if(|_| job.input.drops_text);
            }
            self.window.start_at(self.prefix.lines.origin());
            self.validate();
            if !matches!(result, Err(Stop::NeedsView)) {
                return result;
            }
        }
    }

    /// Whether the window ends where a text that may still grow ends now.
    fn is_unfinished(&self) -> bool {
        matches!(self.ending, Some(Ending::Unfinished))
    }

    /// What follows from the `result` of committing the window.
    fn conclude(&mut self, job: Job<'_, 'v>, result: Result<(), Stop>) -> Phase<'v> {
        let failure = self.ending.take_if(|it| !matches!(it, Ending::End | Ending::Unfinished));
        let fault = match (result, failure) {
            (Err(Stop::Finished), None) => {
                return Phase::Ended(Some(mem::take(&mut self.prefix.machine.values)));
            }
            (Err(Stop::Failed(fault)), None) => fault,
            // The thread that has panicked loads no later file.
            (_, Some(Ending::Panicked(payload))) if !self.is_last_file => {
                return Phase::Panicked(payload);
            }
            (Err(Stop::Failed(fault)), Some(_)) => {
                self.ending = Some(Ending::End);
                fault
            }
            (_, None) if self.ending.is_none() => return Phase::Parsing,
            (_, None) if self.is_unfinished() => return Phase::Ended(None),
            (_, None) => unreachable!("the end of the input ends the parse"),
            (_, Some(Ending::Panicked(payload))) => return Phase::Panicked(payload),
            (_, Some(ending)) => {
                self.ending = Some(Ending::End);
                let problem = if let Ending::Failed(it) = ending {
                    Problem::Io(it)
                } else {
                    Problem::InputTooLong
                };
                let end = self.window.snapshot().text().len() + self.prefix.lines.origin();
                Fault::new(end..end, problem)
            }
        };
        self.locate(job, fault)
    }

    /// Ends the parse with `fault`, unless the input has yet to give the text that its error shows.
    fn locate(&mut self, job: Job<'_, 'v>, fault: Fault) -> Phase<'v> {
        if !job.input.drops_text {
            self.window.reach(fault.reach().saturating_add(EXCERPT_MARGIN));
            self.validate();
        }
        let (window, lines) = (self.window.snapshot(), &self.prefix.lines);
        let text = window.text();
        let start = fault.span.start.checked_sub(text.origin).map(|it| text.text.boundary_from(it));
        let may_grow =
            (self.ending.is_none() || self.is_unfinished()) && text.beyond == Beyond::MoreText;
        let is_urgent = matches!(*fault.problem, Problem::Cancelled);
        if may_grow && !is_urgent && start.is_some_and(|it| !Excerpt::is_settled(text.text, it)) {
            return if self.is_unfinished() { Phase::Ended(None) } else { Phase::Locating(fault) };
        }
        // Cancelling ends the whole reading, and any other error only its text.
        self.is_last_file |= is_urgent;
        let error = fault.locate(text.text, lines);
        let line = error.line();
        self.prefix.add_error(job, error, line);
        // A syntax tree keeps what was read before the error.
        let keeps_values = job.actions.recovering_lists() == RecoveringLists::All;
        Phase::Ended(keeps_values.then(|| mem::take(&mut self.prefix.machine.values)))
    }
}
