//! What the closures of a [`Reading`](crate::Reading) are given: batches, and the places of items.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::Values;
use crate::checkpoint::{Checkpoint, Given};
use crate::engine::{Checkpointing, ItemHeaders, Streaming, TrueHeaders, Yielding};
use crate::error::{Error, Position};
use crate::pipeline::{self, BatchHead, ItemPlace};

/// Where an item lies in the input of the grammar `G`. Nothing is worked out until it is asked for.
///
/// ```
/// opg_runtime::grammar! {
///     grammar Log -> File;
///     token NUMBER: u8 = r"[0-9]+" =>? str::parse;
///     rule File { (yield NUMBER "\n")* }
/// }
///
/// let mut places = Vec::new();
/// Log::parser().read("7\n42\n").for_each(|item, place| {
///     places.push((item?, place.index(), place.span(), place.line()));
///     Ok::<(), opg_runtime::Error>(())
/// })?;
/// assert_eq!(places, [(7, 0, 0..1, 1), (42, 1, 2..4, 2)]);
/// # Ok::<(), opg_runtime::Error>(())
/// ```
pub struct Place<'a, G: Yielding>(ItemPlace<'a>, ItemHeaders<'a, G::Header<'static>>);

impl<G: Yielding> Place<'_, G> {
    /// The item's number, from 0 at the start of this reading. Errors count as items.
    #[inline]
    pub fn index(&self) -> u64 {
        self.0.index
    }

    /// The item's bytes: a record's, those that an error has skipped, or else the error's own span.
    #[inline]
    pub fn span(&self) -> Range<usize> {
        self.0.span.clone()
    }

    /// Where the item ends, as [`Reading::until`](crate::Reading::until) counts. That is the end of
    /// [`span`](Self::span), except for an empty record, which ends with the token that completes it,
    /// and for an error that ends the parse, which counts from its start.
    #[inline]
    pub fn offset(&self) -> u64 {
        self.0.given.offset() as u64
    }

    /// The line on which [`span`](Self::span) starts, counted from 1.
    pub fn line(&self) -> usize {
        self.0.line()
    }

    /// The line and column at which [`span`](Self::span) starts, if [`bytes`](Self::bytes) has the item.
    pub fn position(&self) -> Option<Position> {
        self.0.position()
    }

    /// The text of a record. That of a `yield.0` is sure to be there only if it is one token, or if a mark from
    /// [`View::keep_from`](crate::View::keep_from) keeps it. For an error, see [`Error::skipped_bytes`].
    pub fn bytes(&self) -> Option<&[u8]> {
        self.0.bytes()
    }

    /// The innermost header that is open at the item: the value of a `header X` earlier in an arm around it.
    ///
    /// ```
    /// opg_runtime::grammar! {
    ///     grammar Stock -> File;
    ///     skip r"\s+";
    ///     token WORD = r"[a-z]+";
    ///     rule File { Shelf* }
    ///     rule Shelf { header WORD "{" yield WORD* "}" }
    /// }
    ///
    /// let mut lines = Vec::new();
    /// Stock::parser().read("fruit { fig plum } nuts { pecan }").for_each(|item, place| {
    ///     lines.push(format!("{}: {}", place.header().unwrap_or(&"?"), item?));
    ///     Ok::<(), opg_runtime::Error>(())
    /// })?;
    /// assert_eq!(lines, ["fruit: fig", "fruit: plum", "nuts: pecan"]);
    /// # Ok::<(), opg_runtime::Error>(())
    /// ```
    #[inline]
    pub fn header(&self) -> Option<&G::Header<'_>> {
        self.headers().next_back()
    }

    /// All headers that are open at the item, the outermost first.
    #[inline]
    pub fn headers(
        &self,
    ) -> impl DoubleEndedIterator<Item = &G::Header<'_>> + ExactSizeIterator + Clone {
        self.1.iter().map(G::shorten_header)
    }

    /// The file that the item lies in, if the input was opened by its path.
    pub fn path(&self) -> Option<&Path> {
        self.0.head.file.paths.get(self.0.head.file.number.0).map(PathBuf::as_path)
    }

    /// The place of that file in the list that `Input::open_all` was given, from 0. For any other input it is 0.
    pub fn file_number(&self) -> usize {
        self.0.head.file.counted_number().0
    }

    /// The place after the item, for [`Reading::resume`](crate::Reading::resume). After an error of
    /// I/O or of cancelling, it is the place before the error.
    pub fn checkpoint(&self) -> Checkpoint
    where
        G: Checkpointing,
    {
        checkpoint::<G>(self.0.head, self.0.given)
    }
}

fn checkpoint<G: Checkpointing>(head: &BatchHead<'_>, given: Given) -> Checkpoint {
    let checkpoint = head.checkpoint(G::Actions::<'static, 'static>::default(), given);
    checkpoint.expect("a reading of this grammar has checkpoints")
}

/// Consecutive items, for the `map` of [`Reading::map_batches`](crate::Reading::map_batches), or from [`Batches`](crate::Batches).
/// It has at least one, and all lie in one file. Where batches end depends on the threads and the timing.
pub struct Batch<'b, 'c, G: Yielding + 'c> {
    pub(super) items: &'b pipeline::Batch<'c, Values<'c, G>>,
    pub(super) true_headers: Option<&'b TrueHeaders<G::Header<'static>>>,
}

impl<'b, 'c, G: Yielding> Batch<'b, 'c, G> {
    pub(super) fn new(items: &'b pipeline::Batch<'c, Values<'c, G>>) -> Self {
        Self { items, true_headers: None }
    }

    /// How many items it has.
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.items.head.length
    }

    /// Calls `visit` with each item in order, and stops at the first `Err` that it gives.
    /// The items are used up, so a second call visits none.
    #[inline]
    pub fn for_each<E>(
        &self,
        mut visit: impl for<'i> FnMut(Result<G::Record<'i>, Error>, &Place<'_, G>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.lend_each(|item, place| visit(item, place))
    }

    /// Like [`for_each`](Self::for_each), for a grammar whose records do not borrow. Generic code can
    /// then keep them.
    #[inline]
    pub fn for_each_owned<E>(
        &self,
        visit: impl FnMut(Result<G::Record<'static>, Error>, &Place<'_, G>) -> Result<(), E>,
    ) -> Result<(), E>
    where
        G: Streaming,
    {
        self.lend_each(visit)
    }

    /// A record that borrows lives only as long as the batch, whatever its type says.
    #[inline]
    fn lend_each<E>(
        &self,
        mut visit: impl FnMut(Result<G::Record<'static>, Error>, &Place<'_, G>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.items.for_each(
            G::yielded,
            G::take_headers,
            self.true_headers,
            |item, place, headers| visit(item, &Place(place, headers)),
        )
    }

    /// The place after its last item, for [`Reading::resume`](crate::Reading::resume).
    pub fn checkpoint(&self) -> Checkpoint
    where
        G: Checkpointing,
    {
        checkpoint::<G>(&self.items.head, self.items.head.after)
    }
}

impl<G: Yielding> fmt::Debug for Place<'_, G> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Place");
        fields.field("index", &self.index()).field("span", &self.span()).finish_non_exhaustive()
    }
}

impl<G: Yielding> fmt::Debug for Batch<'_, '_, G> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Batch").field("len", &self.len()).finish_non_exhaustive()
    }
}
