//! What a helper makes of a slot: one chunk as a rule, or a few if it has to start again.
//!
//! A chunk starts from the unknown state, or else from an assumed list. One that leaves too much to
//! recombination gives up within a few dozen tokens, and keeps what it has. So does an exact one
//! that meets an error.

use std::sync::OnceLock;

use opg_tables::{Mode, Symbol};

use super::Job;
use super::assume::{Hints, Search, Start};
use super::guess;
use super::relay::Guess;
use super::slots::{LOOKAHEAD, Slots};
use super::views::{self, LaterView, Views};
use crate::engine::{Actions, Damage, Fragment, LeftContext, Paths, Run, TextFeed};
use crate::lex::Cursor;

/// After every so many bytes, a chunk looks at its stack and whether it is still wanted.
const FIRST_STRIDE: usize = 1 << 10;
const LONGEST_STRIDE: usize = 16 << 10;
/// Any chunk may freeze so many symbols, and have so many on its stack, whatever its length.
const FREE_PIECES: usize = 32;
const FREE_HEIGHT: usize = 256;
/// In a large slot it may freeze more, since closing deep nesting costs less than a search.
const SLOT_BYTES_PER_FREE_PIECE: usize = 1 << 10;
/// Shorter steps take longer to set aside and fetch again than to parse in order.
const BYTES_PER_STEP: usize = 4;
/// A search for a list, or a start after giving up, reaches at most this part of a slot.
const SEARCHES_PER_SLOT: usize = 4;
/// A chunk shorter than this part of a slot has hardly paid for its start.
const WORTHWHILE_PER_SLOT: usize = 64;
/// A view with less than this part of a slot is left to the leader.
const VIEWS_PER_SLOT: usize = 128;

pub(super) type Guesses<V> = Vec<Guess<Chunk<V>>>;

/// How many bytes a chunk must parse for each further symbol that it leaves.
#[derive(Clone, Copy, PartialEq)]
enum Patience {
    /// While an assumption might do better.
    Short = 512,
    /// With fewer, joining would take about as long as parsing in order.
    Long = 128,
}

/// Why a chunk ends.
#[derive(Clone, Copy, PartialEq)]
enum Ending {
    /// It came as far as it could.
    Done,
    /// It failed or left too much, and another start may do better.
    GaveUp,
    /// Its steps are too short, from whatever start.
    ShortSteps,
}

/// A stretch of text and what it was reduced to.
pub(super) struct Chunk<V> {
    pub exit: Cursor,
    /// Whether it reached the end of the input.
    pub is_last: bool,
    /// If it has backed out of an error: the symbol that it took to come next.
    pub next: Option<Symbol>,
    pub fragment: Fragment<V>,
    pub paths: Paths,
}

pub(super) struct Chunker<'a, 'i, A: Actions<'i>> {
    job: &'a Job<'a, 'i, A>,
    slots: &'a Slots<'a, A>,
    hints: &'a Hints,
    /// By slot, fixed when first needed, so that the chunk before it can end just there.
    starts: Vec<OnceLock<Option<Start>>>,
}

impl<'a, 'i, A: Actions<'i>> Chunker<'a, 'i, A> {
    pub fn new(job: &'a Job<'a, 'i, A>, slots: &'a Slots<'a, A>, hints: &'a Hints) -> Self {
        Self { job, slots, hints, starts: vec![OnceLock::new(); slots.grid.count] }
    }

    pub fn guess(&self, slot: usize, is_wanted: &dyn Fn() -> bool) -> Guesses<A::Values> {
        let Some(start) = self.start(slot) else { return Vec::new() };
        let stop = self.start(slot + 1).map_or(self.slots.grid.end_of(slot), |it| it.cursor.offset);
        self.guess_from(start, stop, is_wanted)
    }

    /// The same in those of `views` that reach into the slot. Their entries are offsets in the first
    /// view, and their exits in their own.
    pub fn guess_in_views(
        &self,
        views: &Views<'_, 'i>,
        slot: usize,
        is_wanted: &dyn Fn() -> bool,
    ) -> Guesses<A::Values> {
        let grid = self.slots.grid;
        let (first, end) = (grid.start_of(slot), grid.end_of(slot).min(self.job.text.length()));
        let mut guesses = self.guess(slot, is_wanted);
        for LaterView { text, entry } in views.up_to(end).take_while(|_| is_wanted()) {
            let (from, stop) = (first.saturating_sub(entry.offset), end - entry.offset);
            let limit = views::fault_before(text, stop).unwrap_or(stop);
            if limit <= from + grid.size / VIEWS_PER_SLOT {
                continue;
            }
            let job = &Job { text, ..*self.job };
            let chunker = Chunker { job, slots: self.slots, hints: self.hints, starts: Vec::new() };
            let known = (from == 0).then_some(Cursor { offset: 0, ..*entry });
            let start = (chunker.search(from, limit, known, LeftContext::Unknown))
                .or(known.map(|cursor| Start { cursor, left: LeftContext::Unknown }))
                .or_else(|| chunker.unknown_start(from, limit));
            for mut guess in
                start.into_iter().flat_map(|it| chunker.guess_from(it, stop, is_wanted))
            {
                guess.entry.offset += entry.offset;
                guesses.push(guess);
            }
        }
        guesses
    }

    fn guess_from(
        &self,
        mut start: Start,
        stop: usize,
        is_wanted: &dyn Fn() -> bool,
    ) -> Guesses<A::Values> {
        let (mut guesses, grid) = (Vec::new(), self.slots.grid);
        let limit = stop.min(self.job.text.length());
        let (mut patience, mut gap) = (Patience::Short, 0);
        loop {
            let (chunk, ending) = self.parse(start, stop, patience, is_wanted);
            let (exit, has_backed_out) = (chunk.exit, chunk.paths.backed_out > 0);
            let has_failed = chunk.fragment.has_failed || has_backed_out;
            if chunk.fragment.has_failed || !chunk.fragment.residue.is_empty() {
                guesses.push(Guess { entry: start.cursor, work: chunk });
            }
            if ending != Ending::GaveUp || !is_wanted() {
                return guesses;
            }

            // Each short chunk makes the gap to the next try longer, so there are few tries.
            let worthwhile = (grid.size / WORTHWHILE_PER_SLOT).max(1);
            let is_short = exit.offset - start.cursor.offset < worthwhile;
            let mut from = exit.offset + if is_short { gap } else { 0 };
            gap = if is_short { (4 * gap).max(worthwhile) } else { 0 };
            let is_sure = from == exit.offset && !has_failed && self.slots.is_exact;
            let (mut known, mut just_left) = (is_sure.then_some(exit), start.left);
            if let Some(resumed) =
                has_backed_out.then(|| self.past_error(from, limit, exit.mode)).flatten()
            {
                (from, known, just_left) = (resumed.offset, Some(resumed), LeftContext::Unknown);
            } else if has_backed_out && views::fault_before(self.job.text, limit).is_some() {
                return guesses;
            }
            start = match self.search(from, limit, known, just_left) {
                Some(assumed) => assumed,
                None if patience == Patience::Short && !has_failed => {
                    patience = Patience::Long;
                    Start { cursor: exit, left: LeftContext::Unknown }
                }
                None => match self.unknown_start(from + gap, limit) {
                    Some(start) => start,
                    None => return guesses,
                },
            };
        }
    }

    fn start(&self, slot: usize) -> Option<Start> {
        let find = || {
            let lexed = self.slots.start(slot);
            if self.hints.assumes_at_once() {
                let known = lexed.filter(|_| self.slots.is_exact);
                let from = known.map_or(self.slots.grid.start_of(slot), |it| it.offset);
                let limit = self.slots.grid.end_of(slot).min(self.job.text.length());
                match self.search(from, limit, known, LeftContext::Unknown) {
                    Some(assumed) => return Some(assumed),
                    None => self.hints.set_assuming(false),
                }
            }
            lexed.map(|cursor| Start { cursor, left: LeftContext::Unknown })
        };
        *self.starts.get(slot)?.get_or_init(find)
    }

    fn search(
        &self,
        from: usize,
        limit: usize,
        known: Option<Cursor>,
        left: LeftContext,
    ) -> Option<Start> {
        let (&Job { actions, text, .. }, chunk_size) = (self.job, self.slots.grid.size);
        // Under a wrong assumption, actions would see phrases that are not there.
        let lists = if self.job.plan.may_guess { self.hints.candidates(left) } else { Vec::new() };
        let reach = (chunk_size / SEARCHES_PER_SLOT).max(LOOKAHEAD);
        Search { syntax: actions, text, lists, chunk_size }.run(
            from,
            limit.min(from + reach),
            known,
        )
    }

    /// Where the parse is likely to go on after an error at `from`: after the first pattern that matches.
    fn past_error(&self, from: usize, limit: usize, mode: Mode) -> Option<Cursor> {
        let (records, view) =
            (self.job.actions.tables().records.as_ref()?, self.job.text.up_to(limit));
        records.all_recoveries().fold(None, |first: Option<Cursor>, recovery| {
            let bytes = &view.text.as_bytes()[..first.map_or(view.text.len(), |it| it.offset)];
            views::past_error(records, recovery, bytes, from, mode).or(first)
        })
    }

    fn unknown_start(&self, from: usize, limit: usize) -> Option<Start> {
        let Job { actions, text, .. } = *self.job;
        if from >= limit || !self.job.plan.may_guess {
            return None;
        }
        let reading = guess::best_reading(actions.tables(), text, from, limit - from);
        let cursor = reading.into_iter().rfind(|it| from < it.offset && it.offset < limit)?;
        Some(Start { cursor, left: LeftContext::Unknown })
    }

    fn parse(
        &self,
        Start { cursor: entry, left }: Start,
        stop: usize,
        patience: Patience,
        is_wanted: &dyn Fn() -> bool,
    ) -> (Chunk<A::Values>, Ending) {
        let driver = &self.job.driver(self.job.text.up_to(stop.saturating_add(LOOKAHEAD)));
        let (mut machine, mut feed) =
            (driver.machine(left, entry.offset), TextFeed::new(driver, entry));
        driver.actions.pack_records(&mut machine.values);
        let size = self.slots.grid.size;
        let free_pieces =
            (size / SLOT_BYTES_PER_FREE_PIECE).clamp(FREE_PIECES, FREE_HEIGHT).min(size / 4 + 2);
        let ending = self.job.contexts.lend(|context| {
            while !feed.has_reached(stop) {
                let (offset, length) = (feed.cursor.offset, feed.cursor.offset - entry.offset);
                let earned = length / patience as usize;
                let most_frozen = free_pieces + earned;
                if machine.postponed_count() > FREE_HEIGHT + length / BYTES_PER_STEP {
                    return Ending::ShortSteps;
                }
                let is_dense =
                    machine.frozen_count() > most_frozen || machine.height() > FREE_HEIGHT + earned;
                let stride_end = stop.min(offset + length.clamp(FIRST_STRIDE, LONGEST_STRIDE));
                if is_dense
                    || !is_wanted()
                    || Run::new(driver, &mut machine, context)
                        .read_text(&mut feed, stride_end, most_frozen)
                        .is_err()
                {
                    return Ending::GaveUp;
                }
            }
            Ending::Done
        });
        let is_undone = matches!(machine.damage, Damage::Action(_));
        let kept_to = machine.back_out(driver.actions, feed.cursor);
        let next = kept_to.filter(|_| is_undone).and_then(|at| {
            driver.actions.tables().pair(at.previous, feed.tokenizer.next(at).ok()?.token)
        });
        let paths = Paths { backed_out: kept_to.iter().len(), ..machine.paths };
        let (exit, fragment) =
            (kept_to.unwrap_or(feed.cursor), machine.into_fragment(driver.actions));
        (Chunk { exit, is_last: feed.is_over, next, fragment, paths }, ending)
    }
}
