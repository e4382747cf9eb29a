//! What the committer tells the workers, so that they speculate well.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard};

use opg_tables::List;

use super::assume::Assumption;
use crate::engine::{LeftContext, Validator};
use crate::system::lock;

/// A list is worth assuming if it has been seen to last this part of a chunk.
const LONG_LISTS_PER_CHUNK: usize = 16;
/// A list is forgotten after so many chunks without it.
const CHUNKS_REMEMBERED: usize = 16;
const MOST_LISTS: usize = 6;
/// Only so many symbols from the top of the true stack are looked at.
const SYMBOLS_OBSERVED: usize = 256;

/// After so many misses in a row, slots are left out between speculations: one, then twice as many.
const MISSES_FORGIVEN: u32 = 2;
const MOST_DOUBLINGS: u32 = 5;

/// What the committer has learnt for the workers.
#[derive(Default)]
pub(crate) struct Hints {
    lists: Mutex<Lists>,
    /// Whether starting from the unknown state has been failing.
    assumes_at_once: AtomicBool,
    /// For how many slots in a row speculation was of no use.
    misses: AtomicU32,
    /// For so many more stretches the committer finds the true starts of chunks, and workers only load.
    exact_stretches: AtomicUsize,
    /// Whether an action has set the flag in the text that is committed.
    is_flag_set: AtomicBool,
}

#[derive(Default)]
struct Lists {
    /// The likeliest first: the innermost of those seen last.
    seen: Vec<SeenList>,
    /// The list of the latest wrong assumption.
    distrusted: Option<List>,
}

/// A list that was open at `offset`, and had been for `length` bytes.
struct SeenList {
    assumption: Assumption,
    length: usize,
    offset: usize,
}

impl Hints {
    pub fn is_flag_set(&self) -> bool {
        self.is_flag_set.load(Ordering::Relaxed)
    }

    pub fn note_flag(&self, is_set: bool) {
        self.is_flag_set.store(is_set, Ordering::Relaxed);
    }

    fn lists(&self) -> MutexGuard<'_, Lists> {
        lock(&self.lists)
    }

    /// Notes the long lists on the true stack at `offset` in the whole input.
    pub fn observe(
        &self,
        Validator { recognizer: stack, indentation, .. }: &Validator,
        offset: usize,
        chunk_size: usize,
    ) {
        // Near the start of the input, no list has had the time to grow long.
        let long = (chunk_size / LONG_LISTS_PER_CHUNK).min(offset / 4);
        let oldest = offset.saturating_sub(chunk_size.saturating_mul(CHUNKS_REMEMBERED));
        let seen = &mut self.lists().seen;
        for (list, frame) in stack.open_lists(SYMBOLS_OBSERVED) {
            if let Some(length) =
                offset.checked_sub(stack.frames[frame].start).filter(|&it| it >= long)
            {
                let assumption = Assumption {
                    list,
                    indentation: indentation.without(stack.blocks_above(frame)),
                };
                seen.retain(|it| it.assumption != assumption);
                seen.insert(0, SeenList { assumption, length, offset });
            }
        }
        seen.retain(|it| it.length >= long && it.offset >= oldest);
        seen.truncate(MOST_LISTS);
    }

    /// Notes how a chunk with this start fared.
    pub fn score(&self, left: LeftContext, is_hit: bool) {
        match left {
            LeftContext::Assumed(_) if is_hit => self.set_assuming(true),
            LeftContext::Assumed(list) => {
                self.lists().distrusted = Some(list);
                self.set_assuming(false);
            }
            // A list also tells a wrong reading of the tokens from the right one.
            _ if !is_hit => self.set_assuming(true),
            _ => {}
        }
    }

    /// Notes whether a slot's speculation was of use, and gives the misses in a row.
    pub fn score_slot(&self, is_hit: bool) -> u32 {
        let misses = if is_hit { 0 } else { self.misses.load(Ordering::Relaxed).saturating_add(1) };
        self.misses.store(misses, Ordering::Relaxed);
        misses
    }

    pub fn finds_exact_starts(&self) -> bool {
        self.exact_stretches.load(Ordering::Relaxed) > 0
    }

    pub fn find_exact_starts(&self, stretches: usize) {
        self.exact_stretches.store(stretches, Ordering::Relaxed);
        self.misses.store(0, Ordering::Relaxed);
    }

    pub fn count_exact_stretch(&self) {
        let left = self.exact_stretches.load(Ordering::Relaxed);
        self.exact_stretches.store(left.saturating_sub(1), Ordering::Relaxed);
    }

    /// Whether speculation has failed too often to be tried on the slot with this `number`.
    pub(super) fn leaves_out(&self, number: usize) -> bool {
        let misses = self.misses.load(Ordering::Relaxed);
        !number.is_multiple_of(1 << misses.saturating_sub(MISSES_FORGIVEN).min(MOST_DOUBLINGS))
    }

    pub fn assumes_at_once(&self) -> bool {
        self.assumes_at_once.load(Ordering::Relaxed)
    }

    pub(super) fn set_assuming(&self, at_once: bool) {
        self.assumes_at_once.store(at_once, Ordering::Relaxed);
    }

    /// The lists to try, in order. One that the chunk has just left comes last.
    pub(super) fn candidates(&self, just_left: LeftContext) -> Vec<Assumption> {
        let Lists { seen, distrusted } = &*self.lists();
        let mut lists: Vec<Assumption> = seen.iter().map(|it| it.assumption.clone()).collect();
        lists.sort_by_key(|it| {
            (just_left == LeftContext::Assumed(it.list), *distrusted == Some(it.list))
        });
        lists
    }
}
