//! An [`Interpreter`] as a grammar type, which the public API needs.

use std::cell::Cell;
use std::io::Read;

use opg_runtime::__private::{Gathered, HeaderChanges};
use opg_runtime::{
    Batch, Bidirectional, Checkpoint, CheckpointError, Checkpointing, Deterministic, Error,
    Grammar, Input, Lending, Parser, Place, Reading, Records, RecordsFrom, Streaming, Yielding,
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
        let interpreter = Interpreter::new(compiled);
        Self { interpreter, has_checkpoints: compiled.tables.checkpoints.is_some() }
    }

    /// The reading must be run on this thread, before it reads with another grammar.
    pub fn read<'c>(self, parser: &Parser<Self>, input: Input<'c>) -> Reading<'c, Self> {
        CURRENT.set(Some(self.interpreter));
        parser.read(input)
    }

    /// All items. Those whose index is a multiple of `stride` have a checkpoint, if the grammar has any.
    pub fn collect(self, way: Way, reading: Reading<'_, Self>, stride: u64) -> Vec<Seen> {
        way.collect(reading, |item, place| self.seen(item, place, stride))
    }

    /// One item for [`collect`](Self::collect).
    pub fn seen(self, item: Result<String, Error>, place: &Place<'_, Self>, stride: u64) -> Seen {
        CURRENT.set(Some(self.interpreter));
        let is_asked = self.has_checkpoints && place.index().is_multiple_of(stride);
        Seen {
            checkpoint: is_asked.then(|| place.checkpoint()),
            headers: place.headers().cloned().collect(),
            ..Seen::new(item, place)
        }
    }

    pub fn checkpoint_after(self, batch: &Batch<'_, '_, Self>) -> Checkpoint {
        CURRENT.set(Some(self.interpreter));
        batch.checkpoint()
    }
}

pub type ReaderItems = RecordsFrom<'static, Interpreted>;

impl Interpreter {
    /// A parser for this grammar, until another is made on this thread.
    pub fn parser(&'static self, settings: &Parser<()>) -> Parser<Interpreted> {
        CURRENT.set(Some(self));
        settings.for_grammar()
    }

    pub fn parse(
        &'static self,
        parser: &Parser<()>,
        text: impl AsRef<[u8]>,
    ) -> Result<String, Error> {
        self.parser(parser).parse_bytes(text.as_ref())
    }

    pub fn records<'a>(
        &'static self,
        parser: &Parser<()>,
        bytes: &'a [u8],
    ) -> Records<'a, 'a, Interpreted> {
        self.parser(parser).records_bytes(bytes).with_small_blocks()
    }

    pub fn records_from(
        &'static self,
        parser: &Parser<()>,
        reader: impl Read + Send + 'static,
    ) -> ReaderItems {
        self.parser(parser).records_from(reader)
    }

    pub fn resume(
        &'static self,
        parser: &Parser<()>,
        checkpoint: &Checkpoint,
        reader: impl Read + Send + 'static,
    ) -> Result<ReaderItems, CheckpointError> {
        self.parser(parser).resume(checkpoint, reader)
    }

    pub fn parse_recovering(
        &'static self,
        parser: &Parser<()>,
        bytes: &[u8],
    ) -> (Option<String>, Vec<Error>) {
        self.parser(parser).parse_recovering_bytes(bytes)
    }

    /// The syntax tree, as `Display` prints it.
    pub fn outline(&'static self, parser: &Parser<()>, text: &str) -> Result<String, Error> {
        self.parser(parser).syntax_tree(text).map(|tree| tree.to_string())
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
    type Header<'i> = String;

    fn take_headers<'i: 'c, 'c>(values: &mut Values) -> Option<HeaderChanges<String>> {
        Some(values.take_headers())
    }

    fn shorten_header<'a>(header: &'a Self::Header<'static>) -> &'a Self::Header<'a> {
        header
    }

    fn yielded<'a, 'i: 'c, 'c>(values: &'a mut Values) -> &'a mut dyn Gathered<String> {
        values.records()
    }
}

// SAFETY: every value is a `String` and the context is `()`, so nothing borrows.
unsafe impl Lending for Interpreted {}

// SAFETY: likewise.
unsafe impl Streaming for Interpreted {
    type Values = Values;
    type WindowActions<'c> = &'static Interpreter;
}

impl Checkpointing for Interpreted {}

impl Bidirectional for Interpreted {}
