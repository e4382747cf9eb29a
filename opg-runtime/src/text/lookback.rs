//! How an action reaches text before the text in view, the marks that keep such text, and the flag
//! by which an action tells later ones what it has seen.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, Weak};

use crate::system::lock;

/// A place in the input that stays within reach; see [`View`](crate::View). It costs nothing unless
/// the input is read piece by piece.
#[derive(Debug, Clone)]
pub struct Mark {
    offset: usize,
    _lease: Option<Arc<()>>,
}

impl Mark {
    /// The byte offset in the whole input.
    #[inline]
    pub fn offset(&self) -> usize {
        self.offset
    }
}

/// What a mark keeps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keeps {
    Text,
    Position,
}

/// The marks and the backward reads of one chunk's actions, or of the committer's.
///
/// A chunk sees only its own segment. If an action reads further back, the committer keeps the
/// chunk only if its own view would have given the same answer.
#[derive(Debug)]
pub(crate) struct Lookback<'i> {
    /// The whole input, if it is in memory.
    input: &'i [u8],
    /// The lowest offset that was asked for and is not in view, or `usize::MAX`.
    lowest_miss: AtomicUsize,
    /// `None` if no text is ever dropped.
    leases: Option<Mutex<Vec<Lease>>>,
    /// Where the flag has been set, and whether a chunk has taken it to be set before its start.
    flag: AtomicUsize,
    assumes_flag: bool,
}

const FLAG_NOT_SET: usize = usize::MAX;

type Lease = (usize, Keeps, Weak<()>);

impl<'i> Lookback<'i> {
    pub fn new(input: &'i [u8], drops_text: bool) -> Self {
        Self {
            input,
            lowest_miss: usize::MAX.into(),
            leases: drops_text.then(Mutex::default),
            flag: FLAG_NOT_SET.into(),
            assumes_flag: false,
        }
    }

    /// The same for a chunk, which guesses whether the flag is set before it.
    pub fn assuming_flag(self, is_set: bool) -> Self {
        Self { assumes_flag: is_set, ..self }
    }

    pub(super) fn set_flag(&self, offset: usize) {
        self.flag.fetch_min(offset, Ordering::Relaxed);
    }

    #[inline]
    pub fn is_flag_set_before(&self, offset: usize) -> bool {
        self.assumes_flag || self.flag.load(Ordering::Relaxed) < offset
    }

    /// Whether a `chunk` that starts at `offset` has guessed the flag right.
    pub fn confirms_flag(&self, chunk: &Lookback<'_>, offset: usize) -> bool {
        chunk.assumes_flag == self.is_flag_set_before(offset)
    }

    /// The bytes of a `span` that starts before the text in view.
    #[cold]
    pub(super) fn read(&self, span: Range<usize>) -> Option<&'i [u8]> {
        self.lowest_miss.fetch_min(span.start, Ordering::Relaxed);
        self.input.get(span)
    }

    /// Whether every backward read gave what a view from `origin` on would give.
    pub fn agrees_with_view_from(&self, origin: usize) -> bool {
        let lowest = self.lowest_miss.load(Ordering::Relaxed);
        lowest == usize::MAX || !self.input.is_empty() && lowest >= origin
    }

    #[inline]
    pub(super) fn mark(lookback: Option<&Self>, offset: usize, keeps: Keeps) -> Mark {
        let lease = |leases: &Mutex<Vec<Lease>>| {
            let (lease, mut leases) = (Arc::new(()), lock(leases));
            // Most marks are dropped before the next is made, so this keeps the list short.
            leases.pop_if(|(.., last)| last.strong_count() == 0);
            leases.push((offset, keeps, Arc::downgrade(&lease)));
            lease
        };
        Mark { offset, _lease: lookback.and_then(|it| it.leases.as_ref()).map(lease) }
    }

    /// Forgets the marks that have been dropped.
    pub fn prune(&self) {
        if let Some(leases) = &self.leases {
            lock(leases).retain(|(.., lease)| lease.strong_count() > 0);
        }
    }

    /// Takes over the marks and the flag of a chunk that is committed up to `end`.
    pub fn adopt(&self, chunk: &Lookback<'_>, end: usize) {
        let flag = chunk.flag.load(Ordering::Relaxed);
        self.set_flag(if flag < end { flag } else { FLAG_NOT_SET });
        if let (Some(own), Some(theirs)) = (&self.leases, &chunk.leases) {
            lock(own).append(&mut lock(theirs));
        }
    }

    /// The offsets of the living marks of one kind.
    pub fn living(&self, kind: Keeps) -> Vec<usize> {
        self.prune();
        let Some(leases) = &self.leases else { return Vec::new() };
        lock(leases).iter().filter(|it| it.1 == kind).map(|it| it.0).collect()
    }
}
