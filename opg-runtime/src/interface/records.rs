//! The methods of [`Parser`] that hand out records, and that get past errors.
#![allow(unsafe_code)]

use std::fmt;
use std::io::Read;
use std::iter::FusedIterator;

use super::{Input, Parser};
use crate::checkpoint::Restored;
use crate::engine::{Actions, Bidirectional, Deterministic, Grammar, Lending, Streaming, Yielding};
use crate::error::Error;
use crate::lex::Syntax;
use crate::pipeline::{ByteSource, Parse, Purpose};
use crate::products::{Items, recovering};
use crate::reverse::TwoEnded;
use crate::text::WholeText;

type Values<'i, 'c, G> = <<G as Grammar>::Actions<'i, 'c> as Actions<'i>>::Values;

/// The records and errors of an input in memory, from [`Parser::records`].
///
/// All threads parse the next few megabytes whenever the items have run out. For a `#[bidirectional]`
/// grammar it is double-ended, and reads from the back only as far as it must.
#[must_use = "nothing is parsed until an item is asked for"]
pub struct Records<'i: 'c, 'c, G: Yielding + 'c>(
    TwoEnded<'i, 'c, G::Actions<'i, 'c>, G::Record<'i>>,
);

/// The records and errors of a reader, from [`Parser::records_from`].
///
/// While the lower bound of `size_hint` is not 0, `next` does not wait for the reader.
#[must_use = "nothing is read until an item is asked for"]
pub struct RecordsFrom<'c, G: Yielding + 'c>(
    pub(super) Items<'c, Values<'static, 'c, G>, G::Record<'static>>,
);

impl<G: Grammar + 'static> Parser<G> {
    /// The records of `text` in the order of their ends, with each error in its place. An error that
    /// ends the parse is the last item.
    ///
    /// ```
    /// opg_runtime::grammar! {
    ///     grammar Log -> File;
    ///     token NUMBER: u8 = r"[0-9]+" =>? str::parse;
    ///     rule File { yield (NUMBER "\n")* else skip "\n" }
    /// }
    ///
    /// let items = Log::parser().records("1\n300\nthree\n4\n").map(|it| it.map_err(|it| it.line()));
    /// assert_eq!(Vec::from_iter(items), [Ok(1), Err(2), Err(3), Ok(4)]);
    /// ```
    pub fn records<'i>(&self, text: &'i str) -> Records<'i, 'i, G>
    where
        G: Yielding,
        G::Context<'i, 'i>: Default,
    {
        self.records_with(text, G::Context::<'i, 'i>::default)
    }

    /// The same for `bytes`, checking that they are UTF-8 unless the grammar has `#[bytes]`.
    pub fn records_bytes<'i>(&self, bytes: &'i [u8]) -> Records<'i, 'i, G>
    where
        G: Yielding,
        G::Context<'i, 'i>: Default,
    {
        self.records_bytes_with(bytes, G::Context::<'i, 'i>::default)
    }

    /// The records of `text`, calling `context` for each worker that needs one.
    pub fn records_with<'i: 'c, 'c>(
        &self,
        text: &'i str,
        context: impl Fn() -> G::Context<'i, 'c> + Send + Sync + 'c,
    ) -> Records<'i, 'c, G>
    where
        G: Yielding,
    {
        let actions = G::Actions::<'i, 'c>::default();
        let text = WholeText::of_str(text, &actions.tables().lexer);
        Records(TwoEnded::new(self.settings.clone(), actions, text, context, G::yielded))
    }

    /// The records of `bytes`, calling `context` for each worker that needs one.
    pub fn records_bytes_with<'i: 'c, 'c>(
        &self,
        bytes: &'i [u8],
        context: impl Fn() -> G::Context<'i, 'c> + Send + Sync + 'c,
    ) -> Records<'i, 'c, G>
    where
        G: Yielding,
    {
        let actions = G::Actions::<'i, 'c>::default();
        let text = WholeText::of_bytes(bytes, &actions.tables().lexer);
        Records(TwoEnded::new(self.settings.clone(), actions, text, context, G::yielded))
    }

    /// The records of `reader`, which is read on a thread of its own, a few megabytes ahead at most.
    pub fn records_from(&self, reader: impl Read + Send + 'static) -> RecordsFrom<'static, G>
    where
        G: Yielding + Streaming,
        G::Context<'static, 'static>: Default,
    {
        self.records_from_with(reader, G::Context::<'static, 'static>::default)
    }

    /// The records of `reader`, calling `context` for each worker that needs one.
    pub fn records_from_with<'c>(
        &self,
        reader: impl Read + Send + 'static,
        context: impl Fn() -> G::Context<'static, 'c> + Send + Sync + 'c,
    ) -> RecordsFrom<'c, G>
    where
        G: Yielding + Streaming,
    {
        let start = Restored::start(G::Actions::<'static, 'c>::default().tables());
        self.records_after(start, Box::new(reader), context)
    }

    pub(super) fn records_after<'c>(
        &self,
        from: Option<Restored>,
        reader: Box<dyn Read + Send>,
        context: impl Fn() -> G::Context<'static, 'c> + Send + Sync + 'c,
    ) -> RecordsFrom<'c, G>
    where
        G: Yielding + Streaming,
    {
        let (settings, actions) = (self.settings.clone(), G::Actions::<'static, 'c>::default());
        let start = from.as_ref().map(|it| it.checkpoint.clone());
        // SAFETY: no value or context of a `Streaming` grammar borrows.
        let parse = unsafe {
            Parse::lending(settings, actions, context, ByteSource::Reader(reader).into(), from)
        };
        RecordsFrom(Items::new(parse, G::yielded, start))
    }

    /// Calls `visit` with each item of `reader` on the calling thread, while the other threads parse
    /// on. A record may borrow from the text. It stops at the first `Err` that `visit` gives.
    pub fn for_each_record<E>(
        &self,
        reader: impl Read + Send + 'static,
        visit: impl for<'i> FnMut(Result<G::Record<'i>, Error>) -> Result<(), E>,
    ) -> Result<(), E>
    where
        G: Lending,
        G::Context<'static, 'static>: Default,
    {
        self.for_each_record_with(reader, G::Context::<'static, 'static>::default, visit)
    }

    /// The same, calling `context` for each worker that needs one.
    pub fn for_each_record_with<'c, E>(
        &self,
        reader: impl Read + Send + 'static,
        context: impl Fn() -> G::Context<'static, 'c> + Send + Sync + 'c,
        mut visit: impl for<'i> FnMut(Result<G::Record<'i>, Error>) -> Result<(), E>,
    ) -> Result<(), E>
    where
        G: Lending,
    {
        self.read(Input::reader(reader)).context(context).for_each(|item, _| visit(item))
    }

    /// Parses `text`, and gets past the errors that a list with an `else` takes. Gives the value,
    /// unless an error has ended the parse, and all errors in order.
    pub fn parse_recovering<'i>(&self, text: &'i str) -> (Option<G::Output<'i>>, Vec<Error>)
    where
        G: Deterministic,
        G::Context<'i, 'i>: Default,
    {
        self.parse_recovering_with(text, G::Context::<'i, 'i>::default)
    }

    /// The same, calling `context` for each worker that needs one.
    pub fn parse_recovering_with<'i: 'c, 'c>(
        &self,
        text: &'i str,
        context: impl Fn() -> G::Context<'i, 'c> + Send + Sync + 'c,
    ) -> (Option<G::Output<'i>>, Vec<Error>)
    where
        G: Deterministic,
    {
        let lexer = &G::Actions::<'i, 'c>::default().tables().lexer;
        self.recover(WholeText::of_str(text, lexer), context)
    }

    /// Like [`parse_recovering`](Self::parse_recovering), for bytes. Unless the grammar has `#[bytes]`,
    /// bad UTF-8 is an error that a list can take.
    pub fn parse_recovering_bytes<'i>(&self, bytes: &'i [u8]) -> (Option<G::Output<'i>>, Vec<Error>)
    where
        G: Deterministic,
        G::Context<'i, 'i>: Default,
    {
        self.parse_recovering_bytes_with(bytes, G::Context::<'i, 'i>::default)
    }

    /// Like [`parse_recovering_bytes`](Self::parse_recovering_bytes), calling `context` for each worker that needs one.
    pub fn parse_recovering_bytes_with<'i: 'c, 'c>(
        &self,
        bytes: &'i [u8],
        context: impl Fn() -> G::Context<'i, 'c> + Send + Sync + 'c,
    ) -> (Option<G::Output<'i>>, Vec<Error>)
    where
        G: Deterministic,
    {
        let lexer = &G::Actions::<'i, 'c>::default().tables().lexer;
        self.recover(WholeText::of_bytes(bytes, lexer), context)
    }

    fn recover<'i: 'c, 'c>(
        &self,
        text: WholeText<'i>,
        context: impl Fn() -> G::Context<'i, 'c> + Send + Sync + 'c,
    ) -> (Option<G::Output<'i>>, Vec<Error>) {
        let actions = G::Actions::<'i, 'c>::default();
        let (values, errors) = recovering(Parse::in_memory(
            self.settings.clone(),
            actions,
            context,
            text,
            Purpose::Items,
        ));
        (values.map(|mut it| actions.output(&mut it)), errors)
    }
}

impl<'i, G: Yielding> Iterator for Records<'i, '_, G> {
    type Item = Result<G::Record<'i>, Error>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<G: Yielding + Bidirectional> DoubleEndedIterator for Records<'_, '_, G> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.0.next_back()
    }
}

impl<G: Yielding> Records<'_, '_, G> {
    /// Reads from the back in blocks of the chunk size, for the runtime's tests on short texts.
    #[doc(hidden)]
    pub fn with_small_blocks(self) -> Self {
        Self(self.0.with_small_blocks())
    }
}

impl<G: Yielding> RecordsFrom<'_, G> {
    /// Where the last item that it has given ends in the input: a record, or the text that an error
    /// has skipped. An error that ends the parse counts from its start.
    #[inline]
    pub fn offset(&self) -> u64 {
        self.0.offset()
    }
}

impl<G: Yielding> Iterator for RecordsFrom<'_, G> {
    type Item = Result<G::Record<'static>, Error>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<G: Yielding> FusedIterator for Records<'_, '_, G> {}

impl<G: Yielding> FusedIterator for RecordsFrom<'_, G> {}

impl<G: Yielding> fmt::Debug for Records<'_, '_, G> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Records").finish_non_exhaustive()
    }
}

impl<G: Yielding> fmt::Debug for RecordsFrom<'_, G> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("RecordsFrom").finish_non_exhaustive()
    }
}
