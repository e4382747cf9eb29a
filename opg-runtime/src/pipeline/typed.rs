//! The pipeline with a grammar's own types. It is the only place that erases them.
//!
//! Erased actions take their text to live as long as their type says. For a buffer that is not so,
//! and the pipeline answers for the difference: whatever holds values also holds the buffers that
//! they were made from, and drops the values first. Those are a segment with its chunks, the
//! committer with its stack and its open headers, and a batch with its records and theirs. If a record can share a value with the
//! stack, its batch also gets the buffers that the committer lets go of later.
#![allow(unsafe_code)]

use std::io::Read;
use std::marker::PhantomData;
use std::mem;
use std::ops::ControlFlow;

use super::consume::go_on_unless_failed;
use super::run::{Pipeline, Sink};
use super::{Batch, ByteSource, Purpose, Settings, Texts};
use crate::checkpoint::{OpenHeaders, Restored};
use crate::engine::{Actions, Erased, ErasedGrammar, Values};
use crate::error::Error;
use crate::system::PerThread;
use crate::text::{Text, WholeText};

/// A parse whose value stacks have the type `V`.
pub(crate) struct Parse<'v, V> {
    pipeline: Box<Pipeline<'v>>,
    values: PhantomData<fn() -> V>,
}

impl<'v, V: Default + Send + 'v> Parse<'v, V> {
    fn of(pipeline: Pipeline<'v>) -> Self {
        Self { pipeline: Box::new(pipeline), values: PhantomData }
    }

    /// A parse of `text`, all of which stays in view.
    pub fn in_memory<'i: 'v, A: Actions<'i, Values = V, Context: 'v> + 'v>(
        settings: Settings,
        actions: A,
        context: impl Fn() -> A::Context + Send + Sync + 'v,
        text: WholeText<'i>,
        purpose: Purpose,
    ) -> Self {
        // SAFETY: the actions see only parts of `text`, which does live for `'i`.
        let grammar = unsafe { ErasedGrammar::new(actions, context) };
        let source = ByteSource::Memory(text);
        Self::of(Pipeline::new(settings, grammar, source.into(), purpose, None))
    }

    /// A parse that drops the text of `source` as it goes, for values that cannot borrow.
    pub fn streaming<C: Send + 'v, A: for<'i> Actions<'i, Values = V, Context = C> + 'v>(
        settings: Settings,
        actions: A,
        context: impl Fn() -> C + Send + Sync + 'v,
        source: ByteSource<'v>,
    ) -> Self {
        // SAFETY: the values and the context have one type for every `'i`, so they hold no text.
        let grammar = unsafe { ErasedGrammar::new::<'static, A>(actions, context) };
        Self::of(Pipeline::new(settings, grammar, source.into(), Purpose::StreamedValue, None))
    }

    /// A parse that drops its `texts` as it goes, and hands on records that may borrow it.
    /// With a checkpoint to start `from`, it gives checkpoints too.
    ///
    /// # Safety
    ///
    /// The tables must mark each symbol whose value can borrow, and no context may be able to.
    /// Nothing that borrows may outlive its batch, nor be used from the values that the parse ends with.
    pub unsafe fn lending<A: Actions<'static, Values = V, Context: 'v> + 'v>(
        settings: Settings,
        actions: A,
        context: impl Fn() -> A::Context + Send + Sync + 'v,
        texts: Texts<'v>,
        from: Option<Restored>,
    ) -> Self {
        // SAFETY: the committer holds the buffers of the marked symbols, and the caller answers for the rest.
        let grammar = unsafe { ErasedGrammar::new(actions, context) };
        Self::of(Pipeline::new(settings, grammar, texts, Purpose::StreamedItems, from))
    }

    /// Takes the stacks out of `values`, which must come from this type's pipeline.
    fn typed(mut values: Values<'v>) -> V {
        // SAFETY: each constructor has erased actions whose values are `V`.
        mem::take(unsafe { values.get() })
    }

    pub fn has_ended(&self) -> bool {
        self.pipeline.has_ended
    }

    /// [`Pipeline::bytes_loaded`].
    pub fn bytes_loaded(&self) -> usize {
        self.pipeline.bytes_loaded()
    }

    /// [`Pipeline::values_of`]. The headers hold their own text.
    pub fn values_of(&self, headers: &OpenHeaders) -> Option<V> {
        self.pipeline.values_of(headers).map(Self::typed)
    }

    /// Runs a parse without a sink to its end. `reader` is that of [`ByteSource::CallersReader`].
    pub fn finish(mut self, reader: Option<&mut dyn Read>) -> Result<V, Error> {
        let mut error = None;
        let mut keep_error = |batch: Batch<'v, Values<'v>>| {
            error = batch.into_errors().pop();
            ControlFlow::Continue(())
        };
        let values = run_in_order(&mut self.pipeline, false, &mut keep_error, reader);
        values.map(Self::typed).ok_or_else(|| error.expect("a parse without values has an error"))
    }

    /// Gives each batch to `take` on the calling thread, and the values if the parse succeeds. If it
    /// `pauses`, it also returns after a few megabytes, or before it would wait for input.
    pub fn in_order(&mut self, pauses: bool, mut take: impl FnMut(Batch<'v, V>)) -> Option<V> {
        let emit = &mut |batch: Batch<'v, Values<'v>>| {
            take(batch.map(Self::typed));
            ControlFlow::Continue(())
        };
        run_in_order(&mut self.pipeline, pauses, emit, None).map(Self::typed)
    }

    /// Gives each batch to `visit` on the calling thread, until that fails.
    pub fn for_each_batch<E>(
        mut self,
        mut visit: impl FnMut(&Batch<'v, V>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut result = Ok(());
        let emit =
            &mut |it: Batch<'v, _>| go_on_unless_failed(&mut result, visit(&it.map(Self::typed)));
        run_in_order(&mut self.pipeline, false, emit, None);
        result
    }

    /// Gives each batch to `map` on any thread, and the results to `emit` in order, until either fails.
    pub fn map_batches<T: Send, E: Send>(
        mut self,
        map: impl Fn(&Batch<'v, V>) -> Result<T, E> + Sync,
        mut emit: impl FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut result = Ok(());
        let consume = &|batch: Batch<'v, Values<'v>>| map(&batch.map(Self::typed));
        let emit = &mut |it: Result<T, E>| go_on_unless_failed(&mut result, it.and_then(&mut emit));
        self.pipeline.run(Sink { consume, is_parallel: true, emit, pauses: false }, None);
        result
    }

    /// Gives each batch to `step` on any thread, with a state that no other thread has meanwhile.
    pub fn fold_batches<S: Send, E: Send>(
        self,
        init: impl Fn() -> S + Sync,
        step: impl Fn(&mut S, &Batch<'v, V>) -> Result<(), E> + Sync,
        mut merge: impl FnMut(&mut S, S),
    ) -> Result<S, E> {
        let states = PerThread::default();
        self.map_batches(|batch| states.lend(&init, |state| step(state, batch)), Ok)?;
        let merged = states.take_all().into_iter().reduce(|mut state, other| {
            merge(&mut state, other);
            state
        });
        Ok(merged.unwrap_or_else(init))
    }
}

/// Not generic, so that the pipeline is compiled once for all grammars.
#[inline(never)]
fn run_in_order<'v>(
    pipeline: &mut Pipeline<'v>,
    pauses: bool,
    emit: &mut dyn FnMut(Batch<'v, Values<'v>>) -> ControlFlow<()>,
    reader: Option<&mut dyn Read>,
) -> Option<Values<'v>> {
    pipeline.run(Sink { consume: &|batch| batch, is_parallel: false, emit, pauses }, reader)
}

/// The stacks that `engine` ends with, given erased `actions` and `text`. It must parse no other text.
pub(crate) fn with_erased<'i, A: Actions<'i>, E>(
    actions: A,
    context: &(dyn Fn() -> A::Context + Sync),
    text: Text<'i>,
    engine: impl for<'v> FnOnce(Erased<'_, 'v>, Text<'_>) -> Result<Values<'v>, E>,
) -> Result<A::Values, E> {
    // SAFETY: `text` does live for `'i`, and `engine` can get values from no other actions.
    let grammar = unsafe { ErasedGrammar::new(actions, context) };
    engine(grammar.actions(), text).map(Parse::typed)
}
