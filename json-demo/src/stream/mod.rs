//! Printing parts of an input of any size, as it is parsed.
//!
//! A grammar hands out every value at one depth whole, and the brackets and keys above as records and
//! headers. A worker learns from the headers where its batch lies, and keeps what is on the route. The calling
//! thread supplies only the indices in arrays that span batches, and writes the text.

mod batches;
mod echo;
mod grammars;
mod joiner;
mod projection;
mod shape;
mod sieve;
mod walker;

use std::io::{self, Read, Write};

use demo_cli::Table;
use opg_runtime::{Error, Input, Parser};

use self::sieve::{Removed, Sieve};
use crate::{Layout, Pointer};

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
    /// Like `Lines`, but only a line feed ends a line, and a lone CR is white space.
    FedLines,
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
    has_key: bool,
}

#[derive(Debug, Clone)]
enum Form {
    Value { layout: Layout, is_raw: bool },
    Row { table: Table, fields: Vec<Field> },
}

/// What a column of a table holds.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Field {
    /// The value that this pointer leads to.
    One(Pointer),
    /// All values that this pointer leads to. In it, `*` matches every key and index.
    List(Pointer),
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

/// The input of [`Extraction::print_texts`].
#[derive(Debug)]
pub struct Texts<'a> {
    input: Input<'a>,
    count: usize,
    /// The elements that a sieve has taken out of the input.
    removed: Option<Removed>,
}

impl<'a> Texts<'a> {
    /// An input of `count` files, or of one text.
    pub fn new(input: impl Into<Input<'a>>, count: usize) -> Self {
        Self { input: input.into(), count, removed: None }
    }

    /// One text, which one thread reads.
    pub fn reader(reader: impl Read + Send + 'static) -> Self {
        Self::new(Input::reader(reader), 1)
    }

    /// One document, without the bad elements of the containers at the depth of `each`.
    /// It is for an extraction with that path and [`Framing::Document`].
    pub fn sifted(reader: impl Read + Send + 'static, each: &Pointer) -> Self {
        let (sieve, removed) = Sieve::new(reader, each.0.len() + 1);
        Self { removed: Some(removed), ..Self::reader(sieve) }
    }
}

/// What [`Extraction::print_texts`] tells about a text.
#[derive(Debug)]
pub enum Notice {
    /// A line or an element has been dropped.
    Dropped(BadRecord),
    /// The text has been printed and flushed, up to this error if there is one.
    End(Tally, Option<Error>),
}

/// A line or an element that has been dropped.
#[derive(Debug)]
pub struct BadRecord {
    /// The line on which it starts.
    pub line: usize,
    /// What is wrong with it.
    pub error: Error,
    /// Its bytes.
    pub text: Vec<u8>,
}

/// The line that `error` has skipped.
impl From<Error> for BadRecord {
    fn from(error: Error) -> Self {
        Self { line: error.line(), text: error.skipped_bytes().unwrap_or_default().to_vec(), error }
    }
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
        let (framing, each, pointer, has_key) = Default::default();
        Self { framing, each, pointer, form, has_key }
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
        self.columns(table, fields.into_iter().map(Field::One).collect(), false)
    }

    /// Like [`rows`](Self::rows), with lists. If `has_key`, the table has one more column before the
    /// fields, for the record's key or index in the container that [`each`](Self::each) leads to,
    /// which must then be set.
    #[must_use]
    pub fn columns(self, table: Table, fields: Vec<Field>, has_key: bool) -> Self {
        Self { form: Form::Row { table, fields }, has_key, ..self }
    }

    /// Prints what `reader` gives, up to any error. `on_bad_line` gets each line that was dropped.
    pub fn print<E>(
        &self,
        parser: &Parser<()>,
        reader: impl Read + Send + 'static,
        output: &mut impl Write,
        mut on_bad_line: impl FnMut(Error) -> Result<(), E>,
    ) -> (Tally, Result<(), Stop<E>>) {
        let (texts, mut end) = (Texts::reader(reader), None);
        let stopped = self.print_texts(parser, texts, output, |_, notice| {
            match notice {
                Notice::Dropped(bad) => on_bad_line(bad.error)?,
                Notice::End(tally, error) => {
                    end = Some((tally, error.map(Stop::Input).map_or(Ok(()), Err)))
                }
            }
            Ok(())
        });
        end.unwrap_or(stopped)
    }

    /// Whether it prints one document whole.
    #[inline]
    fn is_echo(&self) -> bool {
        let is_value = matches!(self.form, Form::Value { .. });
        self.framing == Framing::Document
            && self.each.is_none()
            && self.pointer.0.is_empty()
            && is_value
    }

    /// Whether it prints one value inside one document.
    #[inline]
    fn is_lookup(&self) -> bool {
        self.framing == Framing::Document && self.each.is_none() && !self.pointer.0.is_empty()
    }
}
