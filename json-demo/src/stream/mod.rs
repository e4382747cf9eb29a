//! Printing parts of an input of any size, as it is parsed.
//!
//! A grammar hands out every value at one depth whole, and the brackets and keys above as records of their
//! own. Workers format batches of these pieces. The calling thread follows only the containers that span
//! batches, and writes the text.

mod batches;
mod echo;
mod grammars;
mod path;
mod peek;
mod shape;

use std::io::{self, Read, Write};
use std::ops::ControlFlow;

use demo_cli::{Feed, Table};
use opg_runtime::{Error, Input, Parser};

use self::batches::Job;
use self::echo::{Echo, Passage, Style};
use self::grammars::{DEEPEST, Split};
use self::path::{Excerpt, Filter, Path};
use self::shape::{Form, Route, Shape};
use crate::{Layout, Pointer, Value};

/// How the values of an input follow each other.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Framing {
    /// There is one.
    #[default]
    Document,
    /// There are any number.
    Run,
    /// Each has a line of its own, so that a bad one can be dropped.
    Lines,
}

/// What to print of an input. By default that is every value, each on a line.
///
/// ```
/// let extraction = json_demo::Extraction::new().each("/stars".parse()?).pointer("/name".parse()?);
/// let (text, mut output) = (r#"{"stars": [{"name": "Vega"}, {"name": "Deneb"}]}"#, Vec::new());
/// let printed = extraction.print(&opg_runtime::Parser::new(), text.as_bytes(), &mut output, Err);
/// assert_eq!((printed.0.printed, &output[..]), (2, &b"\"Vega\"\n\"Deneb\"\n"[..]));
/// # Ok::<(), json_demo::InvalidPointer>(())
/// ```
#[derive(Debug, Clone)]
pub struct Extraction {
    framing: Framing,
    each: Option<Pointer>,
    pointer: Pointer,
    form: Form,
}

/// What an [`Extraction`] has met.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// How many values stood side by side, if the input is a run or lines.
    pub values: u64,
    /// How many results were printed.
    pub printed: u64,
    /// How many records lacked the pointer.
    pub left_out: u64,
    /// Whether the path of [`each`](Extraction::each) led to an array or an object.
    pub has_container: bool,
}

/// Why an [`Extraction`] has ended early.
#[derive(Debug)]
pub enum Stop<E> {
    /// The input is malformed, or cannot be read.
    Input(Error),
    /// The output cannot be written.
    Output(io::Error),
    /// The caller did not want to go on after a bad line.
    Caller(E),
}

/// What [`Extraction::print_files`] tells about each file. Files are numbered from 0.
pub trait FileReport {
    /// Why the caller does not want more of a file.
    type Error;

    /// How many files the input has.
    fn file_count(&self) -> usize;

    /// Takes a line that was dropped.
    fn bad_line(&mut self, file: usize, error: Error) -> Result<(), Self::Error>;

    /// Takes what a file has given, once that is printed. With `Break`, no later file is.
    fn end(
        &mut self,
        file: usize,
        tally: Tally,
        outcome: Result<(), Stop<Self::Error>>,
    ) -> ControlFlow<()>;
}

impl Tally {
    #[inline]
    fn add(&mut self, other: Self) {
        self.values += other.values;
        self.printed += other.printed;
        self.left_out += other.left_out;
        self.has_container |= other.has_container;
    }
}

impl Default for Extraction {
    fn default() -> Self {
        Self::new()
    }
}

impl Extraction {
    /// Prints one document, compactly.
    pub fn new() -> Self {
        let form = Form::Value { layout: Layout::Compact, is_raw: false };
        Self { framing: Framing::Document, each: None, pointer: Pointer::default(), form }
    }

    /// How the input's values follow each other.
    #[must_use]
    pub fn framing(self, framing: Framing) -> Self {
        Self { framing, ..self }
    }

    /// The records are the values in the arrays and objects that `pointer` leads to. In it, `*` matches
    /// every key and index, and each member with a repeated key counts.
    #[must_use]
    pub fn each(self, pointer: Pointer) -> Self {
        Self { each: Some(pointer), ..self }
    }

    /// Takes this part of each record, and leaves out a record without it.
    #[must_use]
    pub fn pointer(self, pointer: Pointer) -> Self {
        Self { pointer, ..self }
    }

    /// Prints values in this layout; if `is_raw`, a string as its bare text.
    #[must_use]
    pub fn values(self, layout: Layout, is_raw: bool) -> Self {
        Self { form: Form::Value { layout, is_raw }, ..self }
    }

    /// Prints a row of `table`, but not its header, with a field for each of its columns.
    #[must_use]
    pub fn rows(self, table: Table, fields: Vec<Pointer>) -> Self {
        Self { form: Form::Row { table, fields }, ..self }
    }

    /// Prints what `reader` gives, up to any error. `on_bad_line` gets each line that was dropped.
    pub fn print<E>(
        &self,
        parser: &Parser<()>,
        reader: impl Read + Send + 'static,
        output: &mut impl Write,
        on_bad_line: impl FnMut(Error) -> Result<(), E>,
    ) -> (Tally, Result<(), Stop<E>>) {
        self.print_feed(parser, Feed::Reader(Box::new(reader)), output, on_bad_line)
    }

    /// Like [`print`](Self::print), for a `feed` that may be a file, which all threads then read.
    pub fn print_feed<E>(
        &self,
        parser: &Parser<()>,
        feed: Feed,
        output: &mut impl Write,
        on_bad_line: impl FnMut(Error) -> Result<(), E>,
    ) -> (Tally, Result<(), Stop<E>>) {
        let (route, split) = (self.route(), self.split());
        if let (Split::Depth(0), &Form::Value { layout, is_raw }) = (split, &self.form) {
            let (depth, feed) = peek::depth_for(feed);
            let write_value = &|value: &Value<'_>, text: &mut Vec<u8>| {
                shape::write_value(value, depth, layout, is_raw, text);
                Tally::default()
            };
            let job = Job { input: feed.into(), split: Split::Depth(depth), write_value };
            let passage = || Passage::new(Style { depth, layout, is_raw });
            return batches::print(parser, job, passage, Echo::new(), output, on_bad_line);
        }
        let filter = Filter::new(route, split.depth());
        let shape = Shape::new(route.after(split.depth()), &self.form);
        let (excerpt, path) = (|| Excerpt::new(&filter), Path::new(&filter));
        let write_value = &|value: &Value<'_>, text: &mut Vec<u8>| shape.print(value, text);
        batches::print(
            parser,
            Job { input: feed.into(), split, write_value },
            excerpt,
            path,
            output,
            on_bad_line,
        )
    }

    /// Prints each of the files of `input`, which are read side by side.
    pub fn print_files(
        &self,
        parser: &Parser<()>,
        input: Input<'_>,
        output: &mut impl Write,
        report: &mut impl FileReport,
    ) {
        let (route, split) = (self.route(), self.split());
        let filter = Filter::new(route, split.depth());
        let shape = Shape::new(route.after(split.depth()), &self.form);
        let write_value = &|value: &Value<'_>, text: &mut Vec<u8>| shape.print(value, text);
        let (excerpt, path) = (|| Excerpt::new(&filter), || Path::new(&filter));
        batches::print_files(
            parser,
            Job { input, split, write_value },
            excerpt,
            path,
            output,
            report,
        );
    }

    /// Whether it takes a document as one value. [`print_files`](Self::print_files) would hold all of
    /// that in memory, and [`print`](Self::print) does not.
    pub fn takes_whole_document(&self) -> bool {
        self.split() == Split::Depth(0)
    }

    fn split(&self) -> Split {
        match self.framing {
            Framing::Document => Split::Depth(self.route().len().min(DEEPEST)),
            Framing::Run => Split::Run,
            Framing::Lines => Split::Lines,
        }
    }

    fn route(&self) -> Route<'_> {
        Route { each: self.each.as_ref().map(|it| &it.0[..]), pointer: &self.pointer.0 }
    }
}
