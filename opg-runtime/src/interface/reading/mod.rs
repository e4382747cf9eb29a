//! Reading records on all cores: [`Parser::read`] and what it gives.
#![allow(unsafe_code)]

mod batches;
mod place;

use std::fmt;
use std::marker::PhantomData;

pub use batches::Batches;
pub use place::{Batch, Place};

use super::{Input, Parser};
use crate::checkpoint::{Checkpoint, CheckpointError, FileNumber, Restored};
use crate::engine::{Actions, Checkpointing, Grammar, Lending};
use crate::error::Error;
use crate::lex::Syntax;
use crate::pipeline::{Parse, Settings, Texts};

type Values<'c, G> = <<G as Grammar>::Actions<'static, 'c> as Actions<'static>>::Values;

/// The items of an input, waiting to be visited, folded or mapped. [`Parser::read`] makes it.
///
/// An item is a record, or an error in its place. An error that ends the parse is the last item of its file.
/// The closures see each item exactly once, and only true ones, so they may have side effects.
/// If closures fail, the error is that of the earliest item; later items may have been visited.
///
/// `M` supplies the grammar's context; see [`context`](Self::context).
#[must_use = "nothing is read until `for_each`, `fold`, `map_batches` or `batches` is called"]
pub struct Reading<'c, G, M = DefaultContext> {
    settings: Settings,
    texts: Texts<'c>,
    from: Option<Restored>,
    make_context: M,
    grammar: PhantomData<fn() -> G>,
}

/// Makes a context for each worker that needs one.
#[diagnostic::on_unimplemented(
    message = "the grammar's context `{Context}` has no `Default`",
    note = "supply it, as in `parser.read(input).context(|| ...)`"
)]
pub trait MakeContext<Context>: Send + Sync {
    /// A new context.
    fn make(&self) -> Context;
}

/// Makes each context with `Default`.
#[derive(Debug, Clone, Copy)]
pub struct DefaultContext;

#[diagnostic::do_not_recommend]
impl<Context: Default> MakeContext<Context> for DefaultContext {
    fn make(&self) -> Context {
        Context::default()
    }
}

impl<Context, F: Fn() -> Context + Send + Sync> MakeContext<Context> for F {
    fn make(&self) -> Context {
        self()
    }
}

impl<G: Grammar + 'static> Parser<G> {
    /// Reads the records of `input` on all threads, in bounded memory. A record may borrow from the
    /// input for the length of the call that is given it.
    ///
    /// ```
    /// opg_runtime::grammar! {
    ///     grammar Log -> File;
    ///     token NUMBER: u64 = r"[0-9]+" =>? str::parse;
    ///     rule File { yield (NUMBER "\n")* }
    /// }
    ///
    /// let total = Log::parser().read("1\n20\n300\n").fold(
    ///     || 0,
    ///     |total, item, _place| item.map(|number| *total += number),
    ///     |total, other| *total += other,
    /// );
    /// assert_eq!(total, Ok(321));
    /// ```
    pub fn read<'c>(&self, input: impl Into<Input<'c>>) -> Reading<'c, G>
    where
        G: Lending,
    {
        let tables = G::Actions::<'static, 'static>::default().tables();
        Reading {
            settings: self.settings.clone(),
            texts: input.into().into_texts(&tables.lexer),
            from: Restored::start(tables),
            make_context: DefaultContext,
            grammar: PhantomData,
        }
    }
}

impl<'c, G: Lending + 'static, M> Reading<'c, G, M> {
    /// Supplies the grammar's context: `make` is called for each worker that needs one.
    pub fn context<F>(self, make: F) -> Reading<'c, G, F>
    where
        F: Fn() -> G::Context<'static, 'c> + Send + Sync + 'c,
    {
        let Self { settings, texts, from, grammar, .. } = self;
        Reading { settings, texts, from, make_context: make, grammar }
    }

    /// Starts after `checkpoint`. The input is given from its beginning: a file is read from the
    /// checkpoint on, and a stream is read past it at once. Offsets and lines are those of the whole input.
    /// Of a list of files, those before the checkpoint's are not opened.
    ///
    /// # Errors
    ///
    /// If the checkpoint is another grammar's, or the input is shorter than the checkpoint or
    /// differs from the text that the checkpoint holds.
    ///
    /// # Panics
    ///
    /// If this reading has been resumed already.
    pub fn resume(mut self, checkpoint: &Checkpoint) -> Result<Self, CheckpointError>
    where
        G: Checkpointing,
    {
        let is_new = self
            .from
            .as_ref()
            .is_none_or(|it| (it.checkpoint.file, it.checkpoint.offset) == (FileNumber::FIRST, 0));
        assert!(is_new, "a reading can be resumed only once");
        let tables = G::Actions::<'static, 'static>::default().tables();
        let from = Restored::new(tables, checkpoint, self.settings.max_depth)?;
        self.texts.seek(&from.checkpoint, tables.lexer.is_binary, &self.settings.threads)?;
        Ok(Self { from: Some(from), ..self })
    }

    /// Ends the reading with the first item that [ends](Place::offset) at or after `offset`, and loads
    /// little past that item. A reading that starts there, or later, gives none. Of a list of files, it reads
    /// only the file that it starts in.
    ///
    /// ```
    /// opg_runtime::grammar! {
    ///     grammar Log -> File;
    ///     token NUMBER: u32 = r"[0-9]+" =>? str::parse;
    ///     rule File { yield (NUMBER "\n")* }
    /// }
    ///
    /// let mut numbers = Vec::new();
    /// let reading = Log::parser().read("1\n20\n300\n").until(3);
    /// reading.for_each(|item, _| item.map(|number| numbers.push(number)))?;
    /// assert_eq!(numbers, [1, 20]);
    /// # Ok::<(), opg_runtime::Error>(())
    /// ```
    pub fn until(mut self, offset: u64) -> Self {
        self.texts.until = Some(offset.try_into().unwrap_or(usize::MAX));
        self
    }

    /// The length of the text, if [`resume`](Self::resume) goes to a checkpoint without reading what lies
    /// before it. That holds for text in memory, and for one regular file that is neither compressed nor decoded.
    /// A byte order mark that the input skips does not count.
    pub fn seekable_length(&self) -> Option<u64> {
        self.texts.source.seekable_length()
    }
}

impl<'c, G: Lending + 'static, M: MakeContext<G::Context<'static, 'c>> + 'c> Reading<'c, G, M> {
    fn start(self) -> Parse<'c, Values<'c, G>> {
        let Self { settings, texts, from, make_context, .. } = self;
        let actions = G::Actions::<'static, 'c>::default();
        // SAFETY: `Lending` vouches for the tables and the context. Below, records go only to closures
        // that work for any `'i`, which so cannot keep them, and the last values are only dropped.
        unsafe { Parse::lending(settings, actions, move || make_context.make(), texts, from) }
    }

    /// The items in batches that the caller asks for one at a time, for a scheduler of its own.
    /// See [`Batches`] for an example.
    pub fn batches(self) -> Batches<'c, G>
    where
        G: Checkpointing,
    {
        let from = self.from.as_ref().expect("the grammar has checkpoints");
        let start = from.checkpoint.clone();
        let is_at_stop = self.texts.until.is_some_and(|it| it <= start.given_to());
        Batches::new(self.start(), start, is_at_stop)
    }

    /// Calls `visit` with each item, in order, on the calling thread, while the other threads parse on.
    ///
    /// # Errors
    ///
    /// The first `Err` that `visit` gives.
    pub fn for_each<E>(
        self,
        mut visit: impl for<'i> FnMut(Result<G::Record<'i>, Error>, &Place<'_, G>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.start().for_each_batch(|items| Batch::new(items).for_each(&mut visit))
    }

    /// Folds the items on all threads. Each calls `step` with a state that no other is using, which
    /// `init` has made, and `merge` then combines the states. The result is the same for all settings if `step`
    /// and `merge` do not depend on the order. See [`Parser::read`] for an example.
    ///
    /// # Errors
    ///
    /// The `Err` that `step` gives for the earliest item.
    pub fn fold<S: Send, E: Send>(
        self,
        init: impl Fn() -> S + Sync,
        step: impl for<'i> Fn(&mut S, Result<G::Record<'i>, Error>, &Place<'_, G>) -> Result<(), E>
        + Sync,
        merge: impl FnMut(&mut S, S),
    ) -> Result<S, E> {
        let step_all = |state: &mut S, items: &_| {
            Batch::<G>::new(items).for_each(|item, place| step(state, item, place))
        };
        self.start().fold_batches(init, step_all, merge)
    }

    /// Calls `map` on all threads, each time with a run of consecutive items, and `emit` with its
    /// results, in input order, on the calling thread. A slow `emit` holds the reading back.
    ///
    /// ```
    /// use std::fmt::Write;
    ///
    /// opg_runtime::grammar! {
    ///     grammar Words -> File;
    ///     skip r"\s+";
    ///     token WORD = r"\S+";
    ///     rule File { yield WORD* }
    /// }
    ///
    /// let mut output = String::new();
    /// Words::parser().read("to be\nor not").map_batches(
    ///     |batch| {
    ///         let mut lines = String::new();
    ///         batch.for_each(|item, place| {
    ///             item.map(|word| _ = writeln!(lines, "{}: {word}", place.line()))
    ///         })?;
    ///         Ok::<String, opg_runtime::Error>(lines)
    ///     },
    ///     |lines| Ok(output.push_str(&lines)),
    /// )?;
    /// assert_eq!(output, "1: to\n1: be\n2: or\n2: not\n");
    /// # Ok::<(), opg_runtime::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The first `Err` of `map` or `emit`, in input order. `emit` has then had every earlier batch.
    pub fn map_batches<T: Send, E: Send>(
        self,
        map: impl Fn(Batch<'_, 'c, G>) -> Result<T, E> + Sync,
        emit: impl FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        self.start().map_batches(|items| map(Batch::new(items)), emit)
    }
}

impl<G, M> fmt::Debug for Reading<'_, G, M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Reading").finish_non_exhaustive()
    }
}
