//! The records that a machine has made, until the in-order stage hands them on.

use std::collections::VecDeque;
use std::mem;
use std::ops::ControlFlow;

use super::values;
use crate::checkpoint::{Checkpoint, Rank};
use crate::error::Error;

/// Records, each with the end of the handle that made it.
type Run<R> = VecDeque<(usize, R)>;

/// Takes such a record, and says whether it wants more.
pub type Taker<'a, R> = &'a mut dyn FnMut(usize, R) -> ControlFlow<()>;

/// A machine's records, as an outlet sees them.
pub trait Gathered<R> {
    /// Hands on all in order. After a `Break`, the rest are good only for dropping.
    fn drain(&mut self, take: Taker<'_, R>) -> ControlFlow<()>;

    /// Takes all, in runs that are not empty.
    fn take_runs(&mut self) -> Vec<Run<R>> {
        let mut run = Run::new();
        let _ = self.drain(&mut |end, record| {
            run.push_back((end, record));
            ControlFlow::Continue(())
        });
        Vec::from_iter((!run.is_empty()).then_some(run))
    }

    /// How much room they take.
    fn bytes(&self) -> usize;

    /// Whether dropping one is likely to free memory that a helper has allocated.
    fn holds_helpers_memory(&self) -> bool {
        mem::needs_drop::<R>()
    }
}

/// Records in the order in which a parse from the start makes them.
///
/// Each has the end of the handle that made it. Those ends never fall, and handles with one end lie
/// inside each other, so that a chunk has made the first of them and its reader the rest.
#[derive(Debug)]
pub struct Yielded<R> {
    /// Those of chunks stay in the vectors that they came in.
    earlier: Vec<Run<R>>,
    latest: Vec<(usize, R)>,
}

impl<R> Default for Yielded<R> {
    fn default() -> Self {
        Self { earlier: Vec::new(), latest: Vec::new() }
    }
}

impl<R> Yielded<R> {
    /// Adds the record of the handle that ends at `end`.
    #[inline(always)]
    pub fn push(&mut self, end: usize, record: R) {
        values::push(&mut self.latest, (end, record));
    }

    /// Takes those of a fragment, after its residue has been read.
    pub fn merge(&mut self, fragment: &mut Self) {
        let mut runs = fragment.take_runs();
        let Some(&(first, _)) = runs.first().and_then(Run::front) else { return };
        // The residue's records lie near the fragment's start as a rule, so few of that are moved.
        let later = self.latest.split_off(self.latest.partition_point(|it| it.0 < first));
        let mut pending = runs.iter_mut().peekable();
        for record in later {
            while let Some(run) = pending.peek_mut() {
                self.latest.extend(run.drain(..run.partition_point(|it| it.0 <= record.0)));
                if pending.next_if(|it| it.is_empty()).is_none() {
                    break;
                }
            }
            self.latest.push(record);
        }
        self.earlier.push(mem::take(&mut self.latest).into());
        self.earlier.extend(runs);
    }

    /// Drops those whose handles end at `end` or later.
    pub fn keep_before(&mut self, end: usize) {
        self.latest.truncate(self.latest.partition_point(|it| it.0 < end));
        for run in &mut self.earlier {
            run.truncate(run.partition_point(|it| it.0 < end));
        }
        self.earlier.retain(|run| !run.is_empty());
    }
}

impl<R> Gathered<R> for Yielded<R> {
    fn drain(&mut self, take: Taker<'_, R>) -> ControlFlow<()> {
        let mut latest = Run::from(mem::take(&mut self.latest));
        let take_all = |run: &mut Run<R>| run.drain(..).try_for_each(|(end, it)| take(end, it));
        let flow = self.earlier.iter_mut().chain([&mut latest]).try_for_each(take_all);
        // The next records go into the same memory.
        self.latest = latest.into();
        flow
    }

    fn take_runs(&mut self) -> Vec<Run<R>> {
        let latest = mem::take(&mut self.latest);
        self.earlier.drain(..).chain([latest.into()]).filter(|run| !run.is_empty()).collect()
    }

    fn bytes(&self) -> usize {
        (self.earlier.iter().map(Run::len).sum::<usize>() + self.latest.len())
            * size_of::<(usize, R)>()
    }
}

/// Where the in-order stage hands things on. After a `Break` the parse returns as soon as it can,
/// and may be resumed.
pub(crate) trait Outlet<V> {
    /// Takes the records that lie in `values`.
    fn records(&mut self, values: &mut V) -> ControlFlow<()>;

    /// Whether it is likely to free memory for each record, as it takes them.
    fn frees_records(&self) -> bool {
        false
    }

    /// The size of all records that it has taken, if it does not keep them.
    fn bytes_taken(&self) -> Option<usize> {
        None
    }

    /// How many items it has taken, if it is for a parse with checkpoints.
    fn count(&self) -> u64 {
        0
    }

    /// What its caller has been given. A parse goes on only when that is all.
    fn given(&self) -> Given {
        Given::default()
    }

    /// Takes an error that the parse has got past.
    fn error(&mut self, error: Error) -> ControlFlow<()>;
}

/// The items that a caller has been given, or that a resumed parse has passed over.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Given {
    pub count: u64,
    pub last: Rank,
    /// Where the error lies that has ended the parse, if it would do so again.
    pub ending: Option<usize>,
}

/// A parse that returns now and then.
pub(crate) trait Resumable<V>: Send {
    /// Gives the value stacks or the error that it ends with, once it does. It waits for input only
    /// before it hands anything on.
    fn go_on(&mut self, outlet: &mut dyn Outlet<V>) -> Option<Result<V, Error>>;

    /// The place after `given`, if it has checkpoints.
    fn checkpoint(&self, _given: Given) -> Option<Checkpoint> {
        None
    }
}
