//! Files as users have them, as a stream of what a closure makes of their items.

use std::error::Error as StdError;
use std::path::Path;

use opg_runtime::source::Encoding;
use opg_runtime::{Batch, Checkpointing, Error, Parser, Place};
use timely::dataflow::{Scope, StreamVec};
use timely::progress::Timestamp;

use crate::outcome::Outcome;
use crate::source::{self, FileSet, Format};

/// Regular files that every worker can open, and that do not change while they are read. They are
/// decompressed and decoded as by [`Input::open_all`](opg_runtime::Input::open_all).
///
/// Make it once for all workers of a process, which then share the work of comparing the files with
/// those of the other processes. The [crate's front page](crate) has an example.
#[derive(Debug, Clone)]
pub struct Files(FileSet);

impl Files {
    /// The files at `paths`. Each worker may have other paths for them, in the same order.
    pub fn new(paths: impl IntoIterator<Item: AsRef<Path>>) -> Self {
        let paths = paths.into_iter().map(|it| it.as_ref().to_owned()).collect();
        Self(FileSet::new(paths, Format::Detected { encoding: None, replaces_invalid: false }))
    }

    /// Cuts every plain file that is longer than `bytes` into ranges of that size; the first worker's setting counts.
    /// A worker holds the text and the records of two ranges. By default, or with 0, a range has 0.5 to
    /// 4 MiB, and up to 64 MiB for large records.
    #[must_use]
    pub fn range_size(self, bytes: u64) -> Self {
        Self(self.0.with_range_size(bytes))
    }

    /// Reads the files as `label`, like [`Input::encoding`](opg_runtime::Input::encoding). A file that is decoded is not split.
    #[must_use]
    pub fn encoding(mut self, label: Encoding) -> Self {
        if let Format::Detected { encoding, .. } = &mut self.0.format {
            *encoding = Some(label);
        }
        self
    }

    /// Reads invalid bytes as U+FFFD, like [`Input::replace_invalid`](opg_runtime::Input::replace_invalid). The files are then not split.
    #[must_use]
    pub fn replace_invalid(mut self) -> Self {
        if let Format::Detected { replaces_invalid, .. } = &mut self.0.format {
            *replaces_invalid = true;
        }
        self
    }

    /// What `map` makes of this worker's share of the items, at the earliest timestamp, and how the parse
    /// has ended. Every worker must call it. The workers are the threads, so give `parser` just one.
    ///
    /// `map` sees only true items, each once, and those of one file in order. A record may borrow for
    /// the length of the call. Its [`Place`] is that of `read`, except that `index` counts within each file.
    /// If `map` fails, the outcome is a [`Failure::Map`](crate::Failure::Map) with the error for the
    /// earliest item; later items may have been mapped.
    pub fn map<'scope, T: Timestamp, G, D: 'static>(
        &self,
        scope: Scope<'scope, T>,
        parser: Parser<G>,
        map: impl for<'i> FnMut(
            Result<G::Record<'i>, Error>,
            &Place<'_, G>,
        ) -> Result<D, Box<dyn StdError>>
        + 'static,
    ) -> (StreamVec<'scope, T, D>, Outcome)
    where
        G: Checkpointing + 'static,
        G::Context<'static, 'static>: Default,
    {
        self.map_with(scope, parser, G::Context::<'static, 'static>::default, map)
    }

    /// Like [`map`](Self::map), calling `context` whenever the parse needs one.
    pub fn map_with<'scope, T: Timestamp, G, D: 'static>(
        &self,
        scope: Scope<'scope, T>,
        parser: Parser<G>,
        context: impl Fn() -> G::Context<'static, 'static> + Send + Sync + 'static,
        mut map: impl for<'i> FnMut(
            Result<G::Record<'i>, Error>,
            &Place<'_, G>,
        ) -> Result<D, Box<dyn StdError>>
        + 'static,
    ) -> (StreamVec<'scope, T, D>, Outcome)
    where
        G: Checkpointing + 'static,
    {
        source::stream(scope, &self.0, parser, context, move |batch: Batch<'_, '_, G>, values| {
            batch.for_each(|item, place| map(item, place).map(|it| values.push(it)))
        })
    }
}
