//! How an action reaches text before the text in view, and the marks that keep such text.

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
}

type Lease = (usize, Keeps, Weak<()>);

impl<'i> Lookback<'i> {
    pub fn new(input: &'i [u8], drops_text: bool) -> Self {
        Self { input, lowest_miss: usize::MAX.into(), leases: drops_text.then(Mutex::default) }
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
            let lease = Arc::new(());
            lock(leases).push((offset, keeps, Arc::downgrade(&lease)));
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

    /// Takes over the marks of a chunk that is committed.
    pub fn adopt(&self, chunk: &Lookback<'_>) {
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
