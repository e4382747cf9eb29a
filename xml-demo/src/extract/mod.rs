//! Giving a query's results as soon as they are known.

mod lookout;

use std::ops::Range;

use demo_cli::{PlainFile, Table};

use self::lookout::Lookout;
use crate::body::Setting;
use crate::downward::{Assumption, FileSearch, Follower, Ground, Matcher, Outflow, Plan};
use crate::fields::Fields;
use crate::formatted::{Format, Formatted, FormattedBuffer};
use crate::prolog::Prolog;
use crate::tree::{Evaluator, Focus};
use crate::xpath::{Operand, Selection};
use crate::{Error, Form, Input, Method, Processor, Query, Scalar};

/// A query, and what is to be made of the nodes that it selects.
#[derive(Debug, Clone)]
pub struct Extraction {
    query: Query,
    form: Form,
    columns: Option<(Table, Vec<Query>)>,
}

/// What [`Processor::extract`] gives.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Finding<'a> {
    /// A node in the form that was asked for, or its row without the line end.
    Text(&'a str),
    /// Several of those, which [`Processor::extract_formatted`] gives in place of [`Text`](Self::Text).
    Formatted(Formatted<'a>),
    /// The one result of a query that selects no nodes.
    Scalar(&'a Scalar),
    /// The number of results, for [`Form::Count`].
    Count(usize),
    /// No result. The input is well-formed up to the processing instruction at this offset.
    Passed(usize),
}

/// How an extraction went.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Extracted {
    /// How the query was answered.
    pub method: Method,
    /// Whether the document declares a default namespace, which names without a prefix do not match.
    pub may_miss_namespace: bool,
}

impl Extraction {
    /// The results of `query` in `form`.
    pub fn new(query: Query, form: Form) -> Self {
        Self { query, form, columns: None }
    }

    /// A row of `table` for each node, with one of `fields` for each column. A field is taken as a string,
    /// with the node as its context.
    pub fn rows(query: Query, table: Table, fields: Vec<Query>) -> Self {
        Self { query, form: Form::Xml, columns: Some((table, fields)) }
    }

    /// Whether its results can come during the parse, in bounded memory.
    pub fn is_streamed(&self) -> bool {
        self.resolve(|query| Ok(query.by_local_names())).is_ok_and(|it| self.plan(&it).is_some())
    }

    fn resolve(
        &self,
        resolve: impl Fn(&Query) -> Result<Operand, Error>,
    ) -> Result<Resolved, Error> {
        let Operand::Nodes(records) = resolve(&self.query)? else { return Ok(None) };
        let fields = self.columns.as_ref().map(|(table, queries)| {
            let operands: Result<Vec<Operand>, Error> = queries.iter().map(&resolve).collect();
            operands.map(|it| Fields::new(table.clone(), it.into_iter()))
        });
        Ok(Some((records, fields.transpose()?)))
    }

    fn plan(&self, resolved: &Resolved) -> Option<Plan> {
        let (records, fields) = resolved.as_ref().filter(|_| self.form != Form::Count)?;
        Plan::streamed(records, self.form, fields.as_ref())
    }
}

/// `None` if the query selects no nodes.
type Resolved = Option<(Selection, Option<Fields>)>;

struct Sink<'a, F> {
    visit: F,
    lookout: &'a Lookout,
    format: Format<'a>,
    /// Holds a result that is formatted on the calling thread.
    scratch: FormattedBuffer,
    unwatched: Option<Unwatched<'a>>,
}

/// An input that does not pass the lookout, and can be read again instead.
enum Unwatched<'a> {
    Bytes(&'a [u8]),
    File(PlainFile),
}

impl<E: From<Error>, F: FnMut(Finding<'_>) -> Result<(), E>> Outflow for Sink<'_, F> {
    type Error = E;

    fn results(&mut self, results: Formatted<'_>) -> Result<(), E> {
        (self.visit)(Finding::Formatted(results))
    }

    fn instruction(&mut self, offset: usize) -> Result<(), E> {
        (self.visit)(Finding::Passed(offset))
    }

    fn unknown_entity(&self, name: &str, span: Range<usize>) -> Error {
        match &self.unwatched {
            Some(Unwatched::Bytes(bytes)) => self.lookout.catch_up(*bytes, name, span.clone()),
            Some(Unwatched::File(file)) => self.lookout.catch_up(file.clone(), name, span.clone()),
            None => {}
        }
        match self.lookout.find(name, span) {
            Some(position) => Error::UnknownEntityAt(name.to_owned(), position),
            None => Error::UnknownEntity(name.to_owned()),
        }
    }

    fn passed(&mut self, offset: usize) {
        self.lookout.forget_before(offset);
    }
}

impl<E: From<Error>, F: FnMut(Finding<'_>) -> Result<(), E>> Sink<'_, F> {
    fn result(&mut self, text: &str) -> Result<(), E> {
        self.scratch.clear();
        self.scratch.push(text, self.format);
        (self.visit)(Finding::Formatted(self.scratch.all()))
    }

    fn placed<T>(&self, result: Result<T, Error>) -> Result<T, Error> {
        result.map_err(|error| match error {
            Error::UnknownEntity(name) => self.unknown_entity(&name, 0..0),
            other => other,
        })
    }
}

impl Processor {
    /// Calls `visit` with each result in document order, until it fails. If the extraction
    /// [is streamed](Extraction::is_streamed), those that come before an error are given before it;
    /// an [`Input::Reader`] is then read into memory first, which an [`Input::Stream`] is not.
    ///
    /// ```
    /// use xml_demo::{Error, Extraction, Finding, Form, Processor, Query};
    ///
    /// let (extraction, mut names) = (Extraction::new(Query::new("//name")?, Form::Text), Vec::new());
    /// let text = "<all><name>Vega</name><name>Deneb</name><nam";
    /// let outcome = Processor::new().extract(text.into(), &extraction, |finding| {
    ///     if let Finding::Text(name) = finding {
    ///         names.push(name.to_owned());
    ///     }
    ///     Ok::<(), Error>(())
    /// });
    /// assert!(outcome.is_err() && names == ["Vega", "Deneb"]);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn extract<E: From<Error>>(
        &self,
        input: Input<'_>,
        extraction: &Extraction,
        mut visit: impl FnMut(Finding<'_>) -> Result<(), E>,
    ) -> Result<Extracted, E> {
        let copy = |text: &str, buffer: &mut Vec<u8>| buffer.extend_from_slice(text.as_bytes());
        self.extract_formatted(input, extraction, copy, |finding| match finding {
            Finding::Formatted(results) => results.each().try_for_each(|bytes| {
                visit(Finding::Text(str::from_utf8(bytes).expect("each result is a copy of text")))
            }),
            other => visit(other),
        })
    }

    /// Like [`extract`](Self::extract), but `format` adds the text of each node to a buffer, on any thread,
    /// and `visit` gets many results at once. `format` may also see nodes that turn out not to be selected.
    ///
    /// ```
    /// use xml_demo::{Error, Extraction, Finding, Form, Processor, Query};
    ///
    /// let (extraction, mut output) = (Extraction::new(Query::new("//name")?, Form::Text), Vec::new());
    /// let text = "<all><name>Vega</name><name>Deneb</name></all>";
    /// let line = |name: &str, buffer: &mut Vec<u8>| buffer.extend(name.bytes().chain([b'\n']));
    /// Processor::new().extract_formatted(text.into(), &extraction, line, |finding| {
    ///     if let Finding::Formatted(lines) = finding {
    ///         output.extend_from_slice(lines.bytes());
    ///     }
    ///     Ok::<(), Error>(())
    /// })?;
    /// assert_eq!(output, b"Vega\nDeneb\n");
    /// # Ok::<(), Error>(())
    /// ```
    pub fn extract_formatted<E: From<Error>>(
        &self,
        mut input: Input<'_>,
        extraction: &Extraction,
        format: impl Fn(&str, &mut Vec<u8>) + Sync,
        visit: impl FnMut(Finding<'_>) -> Result<(), E>,
    ) -> Result<Extracted, E> {
        let (prolog, mut memory, mut loaded) = (self.prolog(&mut input)?, Vec::new(), Vec::new());
        let input = self.within_limits(input, &prolog, &mut memory)?;
        let resolved = extraction.resolve(|query| query.resolve(&prolog.root_declarations))?;
        let plan = extraction.plan(&resolved).filter(|_| !self.always_builds_tree);

        let lookout = Lookout::new(&prolog, plan.is_some());
        let mut input = match input {
            Input::Stream(reader) => Input::Stream(Box::new(lookout.watch(reader))),
            Input::Reader(reader) if plan.is_none() => {
                Input::Reader(Box::new(lookout.watch(reader)))
            }
            file @ Input::File(_) => file,
            other => Input::Bytes(other.load(&mut loaded).map_err(Error::Io)?),
        };
        let unwatched = match &input {
            Input::Bytes(bytes) => Some(Unwatched::Bytes(bytes)),
            Input::File(file) => Some(Unwatched::File(file.clone())),
            Input::Reader(_) | Input::Stream(_) => None,
        };
        let scratch = FormattedBuffer::default();
        let sink = &mut Sink { visit, lookout: &lookout, format: &format, scratch, unwatched };
        let (method, declares_default_namespace) = match (plan, resolved) {
            (Some(plan), _) => (Method::DuringParse, self.stream(&plan, input, &prolog, sink)?),
            (None, Some((records, Some(fields)))) => {
                (Method::Tree, self.rows_on_tree(&records, &fields, &mut input, &prolog, sink)?)
            }
            _ => return self.give_answer(&mut input, prolog, extraction, sink),
        };
        let may_miss_namespace =
            declares_default_namespace && extraction.query.minds_default_namespace();
        Ok(Extracted { method, may_miss_namespace })
    }

    /// This and the next tell whether the document declares a default namespace.
    fn stream<E: From<Error>>(
        &self,
        plan: &Plan,
        input: Input<'_>,
        prolog: &Prolog,
        sink: &mut Sink<'_, impl FnMut(Finding<'_>) -> Result<(), E>>,
    ) -> Result<bool, E> {
        let lookout = sink.lookout;
        let watched = Ground::Until(&lookout.undeclared_until);
        let (input, ground) = match input {
            Input::Bytes(bytes) => {
                lookout.seek_declaration(bytes, 0);
                (bytes.into(), watched)
            }
            Input::File(file) if prolog.dtd.may_declare_namespaces() => (file.into(), watched),
            Input::File(file) => {
                let search = FileSearch::new(&file, prolog.root_tag.end);
                (file.into(), Ground::Search(search))
            }
            Input::Stream(reader) => (opg_runtime::Input::reader(reader), watched),
            Input::Reader(_) => unreachable!("a reader that is streamed has been loaded"),
        };
        let assumption = Assumption { on_root: &prolog.root_declarations, ground };
        let matcher = Matcher::new(plan, &prolog.dtd, Some(&assumption));
        let setting = Setting::document(&matcher, prolog, self.allowances.growth);
        Follower::new(matcher.clone(), sink.format, sink).run(
            &self.parser,
            input,
            &prolog.leaves,
            &setting,
        )
    }

    fn rows_on_tree<E: From<Error>>(
        &self,
        records: &Selection,
        fields: &Fields,
        input: &mut Input<'_>,
        prolog: &Prolog,
        sink: &mut Sink<'_, impl FnMut(Finding<'_>) -> Result<(), E>>,
    ) -> Result<bool, E> {
        let built = self.tree(input, prolog)?;
        let mut evaluator = Evaluator::new(&built.children, &prolog.dtd);
        let nodes = sink.placed(evaluator.nodes(records))?;
        for (position, &node) in (1..).zip(&nodes) {
            let row =
                fields.row_on_tree(&mut evaluator, Focus { node, position, size: nodes.len() });
            sink.result(&sink.placed(row)?)?;
        }
        Ok(built.declares_default_namespace)
    }

    fn give_answer<E: From<Error>>(
        &self,
        input: &mut Input<'_>,
        prolog: Prolog,
        Extraction { query, form, .. }: &Extraction,
        sink: &mut Sink<'_, impl FnMut(Finding<'_>) -> Result<(), E>>,
    ) -> Result<Extracted, E> {
        let answer = sink.placed(self.answer(input, prolog, query, *form))?;
        match answer.scalar() {
            _ if *form == Form::Count => (sink.visit)(Finding::Count(answer.count()))?,
            Some(scalar) => {
                sink.placed(answer.strings().try_for_each(|it| it.map(drop)))?;
                (sink.visit)(Finding::Scalar(scalar))?;
            }
            None => answer.strings().try_for_each(|text| sink.result(&sink.placed(text)?))?,
        }
        Ok(Extracted { method: answer.method(), may_miss_namespace: answer.may_miss_namespace() })
    }
}
