//! Parsing a batch of chunks on all workers, and keeping those that started at the right place.
//!
//! Workers parse slots from their guessed starts. One at a time is the *leader*: it follows the
//! true cursor from the left, keeps each chunk that starts there, and parses by itself wherever
//! none does. So a wrong guess never holds the parse up, and an error stops it at once.

use std::mem;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crossbeam_utils::CachePadded;

use super::slots::Slots;
use super::{Job, Progress};
use crate::driver::{Chunk, LeftContext};
use crate::grammar::Actions;
use crate::lexer::Cursor;

/// How far a chunk with a guessed start may look past its end to finish its last token.
const LOOKAHEAD: usize = 256;
/// After every so many bytes, a worker looks whether the leader has passed its chunk.
const STEP: usize = 16 << 10;
/// Guessing is given up when wrong guesses outnumber right ones by this many. Only those count
/// that were finished in time: where the leader outruns the others, exact starts cannot pay.
const PATIENCE: usize = 4;

pub(super) struct Batch<V> {
    /// One or more, each starting where the one before it ends.
    pub chunks: Vec<Chunk<V>>,
    pub discarded: usize,
    pub ending: Ending,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    /// At the end of the batch, the end of the input or a failure.
    Done,
    NeedsText,
    GuessesFail,
    Cancelled,
}

enum Slot<V> {
    Untouched,
    BeingParsed,
    Parsed(Chunk<V>),
    Used,
}

/// What only the leader touches.
struct Lead<V> {
    at: Cursor,
    kept: Vec<Chunk<V>>,
    misses: usize,
}

struct Board<V> {
    slots: Vec<Slot<V>>,
    /// No slot before this one is left to start.
    next: usize,
    /// `None` while a worker has it.
    lead: Option<Lead<V>>,
    ending: Option<Ending>,
}

struct Crew<'a, 'i, A: Actions<'i>> {
    job: &'a Job<'a, 'i, A>,
    slots: &'a Slots<'i, A>,
    board: CachePadded<Mutex<Board<A::Values>>>,
    /// No guessed chunk before this slot is wanted any more.
    passed: CachePadded<AtomicUsize>,
}

impl<'i, A: Actions<'i>> Job<'_, 'i, A> {
    pub(super) fn parse_batch(&self, slots: &Slots<'i, A>) -> Batch<A::Values> {
        let board = Board {
            slots: (0..slots.count).map(|_| Slot::Untouched).collect(),
            next: 1,
            lead: Some(Lead { at: slots.entry, kept: Vec::new(), misses: 0 }),
            ending: None,
        };
        let crew = Crew {
            job: self,
            slots,
            board: CachePadded::new(Mutex::new(board)),
            passed: CachePadded::default(),
        };
        match self.plan.threads.min(slots.count) {
            1 => crew.work(),
            workers => rayon::scope(|scope| {
                (1..workers).for_each(|_| scope.spawn(|_| crew.work()));
                crew.work();
            }),
        }
        let mut board = crew.board();
        Batch {
            chunks: board.lead.take().map(|lead| lead.kept).unwrap_or_default(),
            discarded: board.slots.iter().filter(|slot| matches!(slot, Slot::Parsed(_))).count(),
            ending: board.ending.unwrap_or(Ending::Done),
        }
    }
}

impl<'i, A: Actions<'i>> Crew<'_, 'i, A> {
    fn board(&self) -> MutexGuard<'_, Board<A::Values>> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work(&self) {
        let mut board = self.board();
        while board.ending.is_none() {
            if let Some(lead) = board.lead.take() {
                drop(board);
                board = self.lead(lead);
            }
            let slot = board.next;
            if board.ending.is_some() || slot >= self.slots.count {
                return;
            }
            (board.next, board.slots[slot]) = (slot + 1, Slot::BeingParsed);
            drop(board);
            let chunk = self.slots.start(slot).map(|start| self.parse_guessed(slot, start));
            board = self.board();
            board.slots[slot] = chunk.map_or(Slot::Used, Slot::Parsed);
        }
    }

    fn parse_guessed(&self, slot: usize, start: Cursor) -> Chunk<A::Values> {
        let stop = self.slots.stop(slot);
        let input = self.job.input.up_to(stop.saturating_add(LOOKAHEAD));
        let steps = (start.offset..stop.min(input.text.len())).step_by(STEP).skip(1).chain([stop]);
        let steps = steps.take_while(|_| self.passed.load(Ordering::Relaxed) <= slot);
        let driver = self.job.driver;
        self.job.contexts.lend(|context| {
            driver.parse_in_steps(LeftContext::Unknown, input, start, steps, context)
        })
    }

    /// Leads until the batch ends or the next chunk is in another worker's hands.
    fn lead(&self, mut lead: Lead<A::Values>) -> MutexGuard<'_, Board<A::Values>> {
        let ending = loop {
            let slot = self.slots.slot_of(lead.at.offset);
            if slot >= self.slots.count {
                break Ending::Done;
            }
            let start = self.slots.start(slot);
            let mut board = self.board();
            board.next = board.next.max(slot + 1);
            let (mut ready, was_parsed) = (None, matches!(board.slots[slot], Slot::Parsed(_)));
            if start == Some(lead.at) {
                if let Slot::BeingParsed = board.slots[slot] {
                    board.lead = Some(lead);
                    return board;
                }
                if let Slot::Parsed(chunk) = mem::replace(&mut board.slots[slot], Slot::Used) {
                    ready = Some(chunk);
                }
            }
            drop(board);

            let ahead = start.map(|start| start.offset).filter(|&offset| offset > lead.at.offset);
            let is_miss = start.is_some_and(|start| start != lead.at) && ahead.is_none();
            self.passed.store(slot + usize::from(is_miss), Ordering::Relaxed);
            lead.misses = if is_miss {
                lead.misses + usize::from(was_parsed)
            } else {
                lead.misses.saturating_sub(ahead.is_none().into())
            };
            let mut needs_text = false;
            let chunk = ready.unwrap_or_else(|| {
                let stop = ahead.unwrap_or_else(|| self.slots.stop(slot));
                let Job { driver, input, contexts, .. } = *self.job;
                let chunk = contexts.lend(|context| driver.parse(input, lead.at, stop, context));
                needs_text = chunk.exit.offset < stop;
                chunk
            });
            let is_over = chunk.is_last || chunk.fragment.failure.is_some();
            lead.at = chunk.exit;
            lead.kept.push(chunk);

            let progress = Progress { bytes: self.job.input.origin + lead.at.offset };
            if self.job.on_progress.is_some_and(|observer| observer(progress).is_break()) {
                break Ending::Cancelled;
            } else if is_over {
                break Ending::Done;
            } else if needs_text {
                break Ending::NeedsText;
            } else if lead.misses >= PATIENCE {
                break Ending::GuessesFail;
            }
        };
        self.passed.store(usize::MAX, Ordering::Relaxed);
        let mut board = self.board();
        (board.lead, board.ending) = (Some(lead), Some(ending));
        board
    }
}
