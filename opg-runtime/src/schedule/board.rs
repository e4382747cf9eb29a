//! Which slot each thread takes next.
//!
//! The *leader* goes through the slots in order, and *helpers* guess at those ahead of it. A slot
//! is open, then taken, then done. Helpers never wait: one that finds nothing to take returns to
//! its pool, and the leader calls for another when there is room again. The leader waits only for
//! a slot that a running helper has. So a busy pool can slow a parse, but never block it.
//!
//! The one exception is brief. Common allocators lock a thread's heap for each call, so a caller that
//! frees a helper's records while that helper makes more slows both several times over. A lone
//! helper's work is then done in *shifts* by two threads, each resting until its records are used.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crossbeam_utils::CachePadded;

use super::Plan;

/// How many slots for each thread may be guessed ahead of the leader. This bounds their memory.
const AHEAD_PER_THREAD: usize = 5;
/// After so many misses in a row, slots are left out between guesses: one, then twice as many.
const MISSES_FORGIVEN: u32 = 2;
const MOST_DOUBLINGS: u32 = 5;
/// A helper that is still busy when the leader has done this many other slots is being held up,
/// by the system or the allocator. The leader then parses its slot too.
const SLOTS_TO_OVERTAKE: usize = 2;

/// A caller that is slower than this to come to a slot frees too seldom to be in the way.
const LONGEST_REST: Duration = Duration::from_millis(3);

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Open,
    Taken,
    Done,
}

/// What the leader finds at its slot.
pub(super) enum Turn {
    /// Nobody has guessed at it, or not in time.
    Own,
    /// The same, because guesses have been failing.
    LeftOut,
    Guessed,
    /// A helper still has it. Meanwhile the leader is to guess at this one.
    Help(usize),
}

pub(super) struct Board {
    ledger: CachePadded<Mutex<Ledger>>,
    slot_done: Condvar,
    /// If helpers work in shifts.
    shift_change: Option<Condvar>,
    /// The leader's slot, for helpers to look at without the lock.
    leader: CachePadded<AtomicUsize>,
}

struct Ledger {
    slots: Vec<Status>,
    leader: usize,
    ahead: usize,
    /// How many more helpers may be called.
    idle_helpers: usize,
    busy_helpers: usize,
    /// Whether helpers leave the leader a share, which it parses with no guess and no join.
    leaves_share: bool,
    misses: u32,
}

impl Board {
    pub fn new(slots: usize, done: Range<usize>, plan: Plan<'_>, misses: u32) -> Self {
        let (threads, has_shifts) = (plan.threads, plan.threads == 2 && plan.frees_on_caller);
        let ledger = Ledger {
            slots: (0..slots)
                .map(|it| if done.contains(&it) { Status::Done } else { Status::Open })
                .collect(),
            leader: 0,
            ahead: threads * AHEAD_PER_THREAD,
            idle_helpers: threads - 1 + usize::from(has_shifts),
            busy_helpers: 0,
            leaves_share: !plan.guesses_every_slot,
            misses,
        };
        Self {
            ledger: Mutex::new(ledger).into(),
            slot_done: Condvar::new(),
            shift_change: has_shifts.then(Condvar::new),
            leader: CachePadded::default(),
        }
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Moves the leader to `slot`, and gives how many helpers it should now call.
    pub fn arrive(&self, slot: usize) -> usize {
        self.leader.store(slot, Ordering::Relaxed);
        let mut ledger = self.ledger();
        ledger.leader = slot;
        let wanted = ledger.open_slots().take(ledger.idle_helpers).count();
        ledger.idle_helpers -= wanted;
        if ledger.busy_helpers == 0 || slot == ledger.slots.len() {
            self.shift_change.iter().for_each(Condvar::notify_all);
        }
        wanted
    }

    /// What the leader is to do next, having `helped` with so many slots since it came to its
    /// own. It waits only if there is nothing else.
    pub fn turn(&self, may_overtake: bool, helped: usize) -> Turn {
        let mut ledger = self.ledger();
        loop {
            match ledger.slots[ledger.leader] {
                Status::Done => return Turn::Guessed,
                Status::Open if ledger.is_left_out(ledger.leader) => return Turn::LeftOut,
                Status::Open => return Turn::Own,
                Status::Taken if may_overtake && ledger.misses > 0 => return Turn::LeftOut,
                Status::Taken if may_overtake && helped >= SLOTS_TO_OVERTAKE => return Turn::Own,
                Status::Taken => match ledger.take(false) {
                    Some(slot) => return Turn::Help(slot),
                    None => {
                        ledger = self.slot_done.wait(ledger).unwrap_or_else(PoisonError::into_inner)
                    }
                },
            }
        }
    }

    /// The next slot for a helper, which has just done the slot `last`. With `None` it must return.
    pub fn take(&self, last: Option<usize>) -> Option<usize> {
        let mut ledger = self.ledger();
        ledger.busy_helpers -= usize::from(last.is_some());
        if let Some(change) = &self.shift_change {
            if last.is_some() {
                change.notify_all();
            }
            let rests = |it: &mut Ledger| {
                it.leader < it.slots.len()
                    && (it.busy_helpers > 0 || last.is_some_and(|last| it.leader <= last))
            };
            ledger = change
                .wait_timeout_while(ledger, LONGEST_REST, rests)
                .unwrap_or_else(PoisonError::into_inner)
                .0;
        }
        let (leaves_share, may_work) =
            (ledger.leaves_share, self.shift_change.is_none() || ledger.busy_helpers == 0);
        let slot = may_work.then(|| ledger.take(leaves_share)).flatten();
        ledger.idle_helpers += usize::from(slot.is_none());
        ledger.busy_helpers += usize::from(slot.is_some());
        slot
    }

    pub fn finish(&self, slot: usize) {
        self.ledger().slots[slot] = Status::Done;
        self.slot_done.notify_one();
    }

    /// Whether a helper is at work on `slot`.
    pub fn is_taken(&self, slot: usize) -> bool {
        self.ledger().slots[slot] == Status::Taken
    }

    /// Whether the leader can still use a guess at `slot`.
    pub fn wants(&self, slot: usize) -> bool {
        self.leader.load(Ordering::Relaxed) <= slot
    }

    /// Notes whether the guess at the leader's slot was of use, and gives the misses in a row.
    pub fn score(&self, is_hit: bool) -> u32 {
        let mut ledger = self.ledger();
        ledger.misses = if is_hit { 0 } else { ledger.misses.saturating_add(1) };
        ledger.misses
    }
}

impl Ledger {
    fn is_left_out(&self, slot: usize) -> bool {
        let doublings = self.misses.saturating_sub(MISSES_FORGIVEN).min(MOST_DOUBLINGS);
        // An input of one slot has no guess to leave out.
        doublings > 0 && slot % (1 << doublings) != 1 && self.slots.len() > 1
    }

    fn open_slots(&self) -> impl Iterator<Item = usize> {
        let ahead = (self.leader..self.slots.len()).skip(1).take(self.ahead);
        ahead.filter(|&slot| self.slots[slot] == Status::Open && !self.is_left_out(slot))
    }

    /// Passing over the nearest open slot gives a helper the time to finish before the leader comes.
    fn take(&mut self, leaves_share: bool) -> Option<usize> {
        let slot = self.open_slots().take(1 + usize::from(leaves_share)).last()?;
        self.slots[slot] = Status::Taken;
        Some(slot)
    }
}
