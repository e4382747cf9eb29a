//! The headers that a machine opens and closes, beside its records.
//!
//! A machine logs each [`Change`]. A header that opens and closes in one chunk has no effect outside it,
//! so the worker *seals* those changes, and the committer never looks at them. It follows only the rest, and
//! *shares* the headers that stay open, since later batches need them too. [`replay`] finds an item's headers.

pub(crate) mod replay;

use std::mem;
use std::ops::{Deref, DerefMut, Range};
use std::sync::Arc;

use opg_tables::{Mode, Symbol};

use super::yielded::{Census, RecordStore};
use crate::text::NextCharacter;
use replay::HeaderChanges;

/// Which header has opened, and where in the whole input.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct HeaderSite {
    pub(crate) symbol: Symbol,
    /// The lexer's mode before it.
    pub(crate) mode: Mode,
    pub(crate) span: Range<usize>,
    /// The end of the handle that made it, which lies inside its arm even if `span` is empty.
    pub(crate) made_at: usize,
}

/// A header on the true stack, without its value.
#[derive(Debug, Clone)]
pub struct OpenHeader {
    pub(crate) site: HeaderSite,
    /// `None` if the parse gives no checkpoints, or if recovery has dropped a part of the header.
    pub(crate) text: Option<Arc<[u8]>>,
    /// What follows that text, if a lookahead may have tested it.
    pub(crate) next: NextCharacter,
}

/// What some text does to the open headers: the outermost `kept` stay, and then `opened` open.
#[derive(Debug, Default)]
pub struct HeaderEffect {
    pub(crate) kept: usize,
    pub(crate) opened: Vec<HeaderSite>,
}

/// A header that outlasts the batch in which it opened.
struct Shared<H> {
    made_at: usize,
    value: H,
    /// The text from a checkpoint that `value` may borrow, and is dropped before.
    _text: Option<Arc<[u8]>>,
}

/// The open headers, the outermost first.
type Open<H> = Arc<Vec<Arc<Shared<H>>>>;

struct Change<H> {
    made_at: usize,
    /// How many records that are made at the same offset come before it.
    ties: usize,
    kind: ChangeKind<H>,
}

enum ChangeKind<H> {
    Open(HeaderSite, H),
    OpenShared(Arc<Shared<H>>),
    /// Closes the headers that are made after this offset.
    CloseAfter(usize),
    /// An opening that has been moved to another list.
    Moved,
}

/// A store of records, with the changes of headers of type `H` between them.
pub struct WithHeaders<S, H> {
    records: S,
    /// Runs of changes in which every header closes. Of changes that are made at one offset, those
    /// of an earlier run come first, and those in `latest` last.
    sealed: Vec<Vec<Change<H>>>,
    latest: Vec<Change<H>>,
    /// On the true machine: the headers that were open before all changes, and at the latest sharing.
    before: Open<H>,
    open: Open<H>,
    /// Whether it has all records so far. While it reads a residue, the fragment still has some.
    has_all_records: bool,
}

impl<S: Default, H> Default for WithHeaders<S, H> {
    fn default() -> Self {
        let (records, sealed, latest) = Default::default();
        let open = Open::default();
        Self { records, sealed, latest, before: Arc::clone(&open), open, has_all_records: false }
    }
}

impl<S, H> Deref for WithHeaders<S, H> {
    type Target = S;

    #[inline(always)]
    fn deref(&self) -> &S {
        &self.records
    }
}

impl<S, H> DerefMut for WithHeaders<S, H> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut S {
        &mut self.records
    }
}

impl<S: RecordStore, H> WithHeaders<S, H> {
    #[inline(always)]
    fn log(&mut self, made_at: usize, kind: ChangeKind<H>) {
        let ties = self.records.count_from(made_at);
        super::push(&mut self.latest, Change { made_at, ties, kind });
    }

    /// Opens a header.
    #[inline(always)]
    pub fn open_header(&mut self, site: HeaderSite, value: H) {
        self.log(site.made_at, ChangeKind::Open(site, value));
    }

    /// Closes the headers that have opened in `span`, which ends where the machine is.
    #[inline]
    pub fn close_headers(&mut self, Range { start, end }: Range<usize>) {
        // A header without a record under it is forgotten at once, so that it takes no memory.
        while self.has_all_records
            && let Some(Change { made_at, ties, kind: ChangeKind::Open(..) }) = self.latest.last()
            && *made_at > start
            && self.records.count_from(*made_at) == *ties
        {
            self.latest.pop();
        }
        let last = self.latest.last().map(|it| it.made_at);
        let last = last.or_else(|| self.open.last().map(|it| it.made_at));
        if !self.has_all_records || last.is_some_and(|it| it > start) {
            self.log(end, ChangeKind::CloseAfter(start));
        }
    }

    /// The indexes in `latest` of the headers that it leaves open, and the lowest offset after which it closes any.
    fn unclosed(&self) -> (Vec<usize>, usize) {
        let (mut unclosed, mut lowest) = (Vec::<usize>::new(), usize::MAX);
        for (index, change) in self.latest.iter().enumerate() {
            if let ChangeKind::CloseAfter(offset) = change.kind {
                while unclosed.pop_if(|it| self.latest[*it].made_at > offset).is_some() {}
                lowest = lowest.min(offset);
            } else {
                unclosed.push(index);
            }
        }
        (unclosed, lowest)
    }

    /// Seals all changes but the openings that have no closing. A fragment closes no header from before it.
    fn seal(&mut self) {
        let (unclosed, _) = self.unclosed();
        if unclosed.len() < self.latest.len() {
            let mut run = mem::take(&mut self.latest);
            self.latest.extend(unclosed.into_iter().map(|index| {
                let change = &mut run[index];
                Change { kind: mem::replace(&mut change.kind, ChangeKind::Moved), ..*change }
            }));
            self.sealed.push(run);
        }
    }

    /// Applies the true machine's changes to its open headers. Call it once before each [`take`](RecordStore::take).
    pub fn share_headers(&mut self) -> HeaderEffect {
        let (unclosed, lowest) = self.unclosed();
        let kept = self.open.partition_point(|it| it.made_at <= lowest);
        let mut effect = HeaderEffect { kept, opened: Vec::new() };
        if kept < self.open.len() || !unclosed.is_empty() {
            let open = Arc::make_mut(&mut self.open);
            open.truncate(kept);
            for index in unclosed {
                let kind = &mut self.latest[index].kind;
                let ChangeKind::Open(site, value) = mem::replace(kind, ChangeKind::Moved) else {
                    unreachable!("a header is shared only once")
                };
                let shared = Arc::new(Shared { made_at: site.made_at, value, _text: None });
                *kind = ChangeKind::OpenShared(Arc::clone(&shared));
                open.push(shared);
                effect.opened.push(site);
            }
        }
        effect
    }

    /// Opens `header` from a checkpoint, with the value that `alone` has made of its text.
    pub fn restore_header(&mut self, header: &OpenHeader, alone: &mut Self) {
        let Some(Change { kind: ChangeKind::Open(_, value), .. }) = alone.latest.pop() else {
            unreachable!("a header that is read alone is the last change")
        };
        let shared = Shared { made_at: header.site.made_at, value, _text: header.text.clone() };
        // Without this, each header would copy the list.
        self.before = Open::default();
        Arc::make_mut(&mut self.open).push(Arc::new(shared));
        self.before = Arc::clone(&self.open);
    }

    /// Takes the changes of a batch's part, to be replayed.
    pub fn take_changes(&mut self) -> HeaderChanges<H> {
        let mut runs = mem::take(&mut self.sealed);
        runs.push(mem::take(&mut self.latest));
        HeaderChanges { before: Arc::clone(&self.before), runs }
    }
}

impl<S: RecordStore, H> RecordStore for WithHeaders<S, H> {
    fn merge(&mut self, fragment: &mut Self) {
        fragment.seal();
        // At one offset, the fragment has made the inner handles, and this machine the outer ones.
        let count_before = |end: usize| fragment.records.census(end).count;
        for Change { made_at, ties, .. } in &mut self.latest {
            *ties += count_before(*made_at + 1) - count_before(*made_at);
        }
        self.latest.splice(..0, fragment.latest.drain(..));
        self.latest.sort_by_key(|it| it.made_at);
        self.sealed.append(&mut fragment.sealed);
        self.records.merge(&mut fragment.records);
    }

    fn take(&mut self) -> Self {
        let (before, open) = (Arc::clone(&self.open), Arc::clone(&self.open));
        let (records, sealed, latest) = Default::default();
        mem::replace(self, Self { records, sealed, latest, before, open, has_all_records: false })
    }

    fn keep_before(&mut self, end: usize) {
        for run in self.sealed.iter_mut().chain([&mut self.latest]) {
            run.truncate(run.partition_point(|it| it.made_at < end));
        }
        self.sealed.retain(|run| !run.is_empty());
        self.records.keep_before(end);
    }

    fn census(&self, end: usize) -> Census {
        let changes = self.sealed.iter().chain([&self.latest]).map(|run| size_of_val(&run[..]));
        self.records.census(end).and(Census { bytes: changes.sum(), ..Census::default() })
    }

    fn count_from(&self, start: usize) -> usize {
        self.records.count_from(start)
    }

    fn pack(&mut self) {
        self.has_all_records = true;
        self.records.pack();
    }
}
