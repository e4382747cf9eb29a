//! An [`Interpreter`] as a grammar type, which the public API needs.

use std::cell::Cell;

use opg_runtime::__private::Gathered;
use opg_runtime::{
    Batch, Checkpoint, Checkpointing, Deterministic, Error, Grammar, Input, Lending, Parser, Place,
    Reading, Yielding,
};

use crate::compiled::Compiled;
use crate::interpreter::{Interpreter, Values};
use crate::ways::{Seen, Way};

thread_local! {
    /// The runtime makes a grammar's actions with `Default`, which finds them here.
    static CURRENT: Cell<Option<&'static Interpreter>> = const { Cell::new(None) };
}

impl Default for &'static Interpreter {
    fn default() -> Self {
        CURRENT.get().expect("a method of `Interpreted` has set it on this thread")
    }
}

#[derive(Clone, Copy)]
pub struct Interpreted {
    pub interpreter: &'static Interpreter,
    has_checkpoints: bool,
}

impl Interpreted {
    pub fn new(compiled: &Compiled) -> Self {
        let interpreter = Box::leak(Box::new(Interpreter::new(compiled)));
        Self { interpreter, has_checkpoints: compiled.tables.checkpoints.is_some() }
    }

    /// The reading must be run on this thread, before it reads with another grammar.
    pub fn read<'c>(self, parser: &Parser<Self>, input: Input<'c>) -> Reading<'c, Self> {
        CURRENT.set(Some(self.interpreter));
        parser.read(input)
    }

    /// All items. Those whose index is a multiple of `stride` have a checkpoint, if the grammar has any.
    pub fn collect(self, way: Way, reading: Reading<'_, Self>, stride: u64) -> Vec<Seen> {
        way.collect(reading, |item: Result<String, Error>, place: &Place<'_, Self>| {
            CURRENT.set(Some(self.interpreter));
            let is_asked = self.has_checkpoints && place.index().is_multiple_of(stride);
            Seen { checkpoint: is_asked.then(|| place.checkpoint()), ..Seen::new(item, place) }
        })
    }

    pub fn checkpoint_after(self, batch: &Batch<'_, '_, Self>) -> Checkpoint {
        CURRENT.set(Some(self.interpreter));
        batch.checkpoint()
    }
}

impl Grammar for Interpreted {
    type Output<'i> = String;
    type Context<'i: 'c, 'c> = ();
    type Actions<'i: 'c, 'c> = &'static Interpreter;
    const IS_BINARY: bool = false;
}

impl Deterministic for Interpreted {}

impl Yielding for Interpreted {
    type Record<'i> = String;

    fn yielded<'a, 'i: 'c, 'c>(values: &'a mut Values) -> &'a mut dyn Gathered<String> {
        values.records()
    }
}

// SAFETY: every value is a `String` and the context is `()`, so nothing borrows.
unsafe impl Lending for Interpreted {}

impl Checkpointing for Interpreted {}
