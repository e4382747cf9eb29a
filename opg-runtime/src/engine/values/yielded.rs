//! The records that a machine has made, until the committer puts them into a batch.

use std::collections::VecDeque;
use std::mem;
use std::ops::{ControlFlow, Range};

use crate::engine::values;

/// Where a record lies in the whole input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RecordSpan {
    start: usize,
    end: usize,
    /// The end of the handle that made the record, which orders the records. It lies after `end`
    /// only for a record that matches nothing.
    pub(crate) made_at: usize,
}

impl RecordSpan {
    #[inline(always)]
    pub(crate) fn new(Range { start, end }: Range<usize>, made_at: usize) -> Self {
        Self { start, end, made_at }
    }

    pub(crate) fn bytes(self) -> Range<usize> {
        self.start..self.end
    }
}

/// Consecutive records.
type Run<R> = VecDeque<(RecordSpan, R)>;

/// Takes a record, and says whether it wants more.
pub type Taker<'a, R> = &'a mut dyn FnMut(RecordSpan, R) -> ControlFlow<()>;

/// A machine's records, as their consumer sees them.
pub trait Gathered<R> {
    /// Whether each record has yet to be made, so that [`take_runs`](Self::take_runs) would keep all at once.
    fn is_packed(&self) -> bool {
        false
    }

    /// Hands on all in order. After a `Break`, the rest are good only for dropping.
    fn drain(&mut self, take: Taker<'_, R>) -> ControlFlow<()>;

    /// Takes all, in runs that are not empty.
    fn take_runs(&mut self) -> Vec<Run<R>> {
        let mut run = Run::new();
        let _ = self.drain(&mut |span, record| {
            run.push_back((span, record));
            ControlFlow::Continue(())
        });
        Vec::from_iter((!run.is_empty()).then_some(run))
    }
}

/// Where a machine keeps its records. Each is *made at* the end of the handle that makes it.
pub trait RecordStore: Default {
    /// Takes the records of a fragment, after its residue has been read.
    fn merge(&mut self, fragment: &mut Self);

    /// Takes all, for a batch.
    fn take(&mut self) -> Self {
        mem::take(self)
    }

    /// Drops the records that are made at `end` or later.
    fn keep_before(&mut self, end: usize);

    /// Counts the records that are made before `end`.
    fn census(&self, end: usize) -> Census;

    /// How many records are made at `start` or later. It takes time in proportion to that.
    fn count_from(&self, start: usize) -> usize;

    /// Says that the machine reads only text from now on, until its records are taken or merged.
    fn pack(&mut self) {}
}

/// What the committer needs to know of some records. Finding it visits none of them.
#[derive(Debug, Clone, Copy, Default)]
pub struct Census {
    pub(crate) count: usize,
    /// Where the last was made.
    pub(crate) last: usize,
    /// About how much memory they take.
    pub(crate) bytes: usize,
    /// How many are likely to own further memory.
    pub(crate) owners: usize,
}

impl Census {
    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            last: self.last.max(other.last),
            bytes: self.bytes + other.bytes,
            owners: self.owners + other.owners,
        }
    }
}

/// The `records` whose handles end before `end`. As a rule that is nearly all, and the rest are in
/// another core's cache, so it looks at the last two before it searches.
pub(crate) fn made_before<T>(records: &[T], end: usize, span: fn(&T) -> RecordSpan) -> &[T] {
    let is_before = |record: &T| span(record).made_at < end;
    let late = records.iter().rev().take(2).position(is_before);
    &records[..late.map_or_else(|| records.partition_point(is_before), |it| records.len() - it)]
}

/// Records in the order in which a parse from the start makes them.
///
/// The ends of their handles never fall, and handles with one end lie inside each other, so that a
/// chunk has made the first of them and its reader the rest.
#[derive(Debug)]
pub struct Yielded<R> {
    /// The records of chunks stay in the vectors that they came in.
    earlier: Vec<Run<R>>,
    latest: Vec<(RecordSpan, R)>,
}

impl<R> Default for Yielded<R> {
    fn default() -> Self {
        Self { earlier: Vec::new(), latest: Vec::new() }
    }
}

impl<R> Yielded<R> {
    /// Adds a record of the handle that ends at `made_at`.
    #[inline(always)]
    pub fn push(&mut self, span: Range<usize>, made_at: usize, record: R) {
        values::push(&mut self.latest, (RecordSpan::new(span, made_at), record));
    }
}

impl<R> RecordStore for Yielded<R> {
    fn merge(&mut self, fragment: &mut Self) {
        let mut runs = fragment.take_runs();
        let Some((first, _)) = runs.first().and_then(Run::front) else { return };
        // The residue's records lie near the fragment's start as a rule, so few of that are moved.
        let later = self.latest.partition_point(|it| it.0.made_at < first.made_at);
        let mut pending = runs.iter_mut().peekable();
        for record in self.latest.split_off(later) {
            while let Some(run) = pending.peek_mut() {
                let before = run.partition_point(|it| it.0.made_at <= record.0.made_at);
                self.latest.extend(run.drain(..before));
                if pending.next_if(|it| it.is_empty()).is_none() {
                    break;
                }
            }
            self.latest.push(record);
        }
        self.earlier.push(mem::take(&mut self.latest).into());
        self.earlier.extend(runs);
    }

    fn keep_before(&mut self, end: usize) {
        self.latest.truncate(self.latest.partition_point(|it| it.0.made_at < end));
        for run in &mut self.earlier {
            run.truncate(run.partition_point(|it| it.0.made_at < end));
        }
        self.earlier.retain(|run| !run.is_empty());
    }

    #[inline]
    fn count_from(&self, start: usize) -> usize {
        let all = self.earlier.iter().flatten().chain(&self.latest);
        all.rev().take_while(|it| it.0.made_at >= start).count()
    }

    fn census(&self, end: usize) -> Census {
        let earlier = self.earlier.iter().flat_map(|it| <[_; 2]>::from(it.as_slices()));
        let of_slice = |all: &[(RecordSpan, R)]| {
            let counted = made_before(all, end, |it| it.0);
            Census {
                count: counted.len(),
                last: counted.last().map_or(0, |it| it.0.made_at),
                bytes: size_of_val(counted),
                owners: if mem::needs_drop::<R>() { counted.len() } else { 0 },
            }
        };
        earlier.map(of_slice).fold(of_slice(&self.latest), Census::and)
    }
}

impl<R> Gathered<R> for Yielded<R> {
    fn drain(&mut self, take: Taker<'_, R>) -> ControlFlow<()> {
        let take_all = |run: Run<R>| run.into_iter().try_for_each(|(span, it)| take(span, it));
        self.take_runs().into_iter().try_for_each(take_all)
    }

    fn take_runs(&mut self) -> Vec<Run<R>> {
        let latest = mem::take(&mut self.latest);
        self.earlier.drain(..).chain([latest.into()]).filter(|run| !run.is_empty()).collect()
    }
}
