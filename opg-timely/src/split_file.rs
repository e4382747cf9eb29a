//! One file as it is stored, as a stream of owned records.

use std::convert::Infallible;
use std::path::PathBuf;

use opg_runtime::{Batch, Checkpointing, Error, Parser, Streaming};
use timely::dataflow::{Scope, StreamVec};
use timely::progress::Timestamp;

use crate::outcome::Outcome;
use crate::source::{self, FileSet, Format};

/// A record or an error, and its place in the file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Item<R> {
    /// How many items come before it.
    pub index: u64,
    /// Where it ends, as [`Place::offset`](opg_runtime::Place::offset) says.
    pub offset: u64,
    /// An error has its line and column in the whole file. One that ends the parse is the last item.
    pub record: Result<R, Error>,
}

/// A worker's share of the items.
pub type Items<'scope, T, R> = StreamVec<'scope, T, Item<R>>;

/// One file that every worker can open, and that does not change while they read it. Its bytes are parsed
/// as they are stored, and its records must not borrow. [`Files`](crate::Files) has neither limit.
#[derive(Debug, Clone)]
pub struct SplitFile(FileSet);

impl SplitFile {
    /// The file at `path`. Each worker may have another path for it.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self(FileSet::new([path.into()].into(), Format::Stored))
    }

    /// Sets the size of a range, like [`Files::range_size`](crate::Files::range_size).
    #[must_use]
    pub fn range_size(self, bytes: u64) -> Self {
        Self(self.0.with_range_size(bytes))
    }

    /// This worker's share of the items, in order and at the earliest timestamp, and how the parse
    /// has ended. Every worker must call it. The workers are the threads, so give `parser` just one.
    pub fn records<'scope, T: Timestamp, G>(
        &self,
        scope: Scope<'scope, T>,
        parser: Parser<G>,
    ) -> (Items<'scope, T, G::Record<'static>>, Outcome)
    where
        G: Checkpointing + Streaming + 'static,
        G::Context<'static, 'static>: Default,
    {
        self.records_with(scope, parser, G::Context::<'static, 'static>::default)
    }

    /// Like [`records`](Self::records), calling `context` whenever the parse needs one.
    pub fn records_with<'scope, T: Timestamp, G>(
        &self,
        scope: Scope<'scope, T>,
        parser: Parser<G>,
        context: impl Fn() -> G::Context<'static, 'static> + Send + Sync + 'static,
    ) -> (Items<'scope, T, G::Record<'static>>, Outcome)
    where
        G: Checkpointing + Streaming + 'static,
    {
        source::stream(scope, &self.0, parser, context, |batch: Batch<'_, '_, G>, items| {
            let Ok(()) = batch.for_each_owned(|record, place| {
                items.push(Item { index: place.index(), offset: place.offset(), record });
                Ok::<(), Infallible>(())
            });
            Ok(())
        })
    }
}
