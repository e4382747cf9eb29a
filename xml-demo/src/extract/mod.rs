//! Giving a query's results as soon as they are known.

mod references;

use std::cell::RefCell;

use demo_cli::Table;

use self::references::{References, Watch};
use crate::body::Text;
use crate::downward::stream::{Stream, Streamed};
use crate::downward::{Matcher, Plan};
use crate::fields::{Field, Fields};
use crate::formatted::{Format, Formatted};
use crate::prolog::Prolog;
use crate::tree::{Evaluator, Focus};
use crate::xpath::{Operand, Selection};
use crate::{Error, Form, Input, Method, Processor, Query, Reject, Scalar};

/// A query, and what is to be made of the nodes that it selects.
#[derive(Debug, Clone)]
pub struct Extraction {
    query: Query,
    form: Form,
    columns: Option<(Table, Vec<Query>)>,
    /// The numbers of the columns that hold all matches.
    lists: Vec<usize>,
    drops_unknown_entities: bool,
}

/// What [`Processor::extract`] gives.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Finding<'a> {
    /// A node in the form that was asked for, or its row without the line end.
    Text(&'a str),
    /// Several of those, which [`Processor::extract_formatted`] gives in place of [`Text`](Self::Text).
    Formatted(&'a Formatted),
    /// The one result of a query that selects no nodes.
    Scalar(&'a Scalar),
    /// The number of results, for [`Form::Count`].
    Count(usize),
    /// No result. The input is well-formed up to the processing instruction at this offset.
    Passed(usize),
    /// No result, because of [`drop_unknown_entities`](Extraction::drop_unknown_entities).
    Dropped(&'a Reject),
}

/// How an extraction went.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Extracted {
    /// How the query was answered.
    pub method: Method,
    /// Whether the document declares a default namespace, which names without a prefix do not match.
    pub may_miss_namespace: bool,
    /// The number of the first field that has matched several nodes, and so has left some out.
    pub crowded_field: Option<usize>,
}

impl Extraction {
    /// The results of `query` in `form`.
    pub fn new(query: Query, form: Form) -> Self {
        Self { query, form, columns: None, lists: Vec::new(), drops_unknown_entities: false }
    }

    /// A row of `table` for each node, with one of `fields` for each column. A field is taken as a string,
    /// with the node as its context.
    pub fn rows(query: Query, table: Table, fields: Vec<Query>) -> Self {
        Self { columns: Some((table, fields)), ..Self::new(query, Form::Xml) }
    }

    /// Makes the field with this number, counted from 0, a list of all its matches.
    #[must_use]
    pub fn list(mut self, field: usize) -> Self {
        self.lists.push(field);
        self
    }

    /// With `true`, a [streamed](Self::is_streamed) result that needs the text of an unknown entity is
    /// given as [`Finding::Dropped`], and is no error.
    #[must_use]
    pub fn drop_unknown_entities(self, drops: bool) -> Self {
        Self { drops_unknown_entities: drops, ..self }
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
            let field = |(index, query): (usize, &Query)| {
                Ok(Field::new(resolve(query)?, self.lists.contains(&index)))
            };
            let all: Result<Vec<Field>, Error> = queries.iter().enumerate().map(field).collect();
            all.map(|all| Fields { table: table.clone(), all })
        });
        Ok(Some((records, fields.transpose()?)))
    }

    fn extracted(
        &self,
        method: Method,
        Streamed { declares_default_namespace, crowded_field }: Streamed,
    ) -> Extracted {
        let may_miss_namespace = declares_default_namespace && self.query.minds_default_namespace();
        Extracted { method, may_miss_namespace, crowded_field }
    }

    fn plan(&self, resolved: &Resolved) -> Option<Plan> {
        let (records, fields) = resolved.as_ref().filter(|_| self.form != Form::Count)?;
        Plan::streamed(records, self.form, fields.as_ref())
    }
}

/// `None` if the query selects no nodes.
type Resolved = Option<(Selection, Option<Fields>)>;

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
        mut visit: impl FnMut(Finding<'_>) -> Result<(), E>,
    ) -> Result<Extracted, E> {
        let (prolog, mut memory, mut loaded) = (self.prolog(&mut input)?, Vec::new(), Vec::new());
        let input = self.within_limits(input, &prolog, &mut memory)?;
        let resolved = extraction.resolve(|query| query.resolve(&prolog.root_declarations))?;
        // An element from an entity has ancestors that are no headers.
        let is_usable = |plan: &Plan| {
            !(self.always_builds_tree || plan.keeps_tags && prolog.dtd.has_markup_entities())
        };
        let Some(plan) = extraction.plan(&resolved).filter(is_usable) else {
            let mut late = Late { extraction, format: &format, visit: &mut visit };
            return self.extract_after_parse(input, prolog, resolved, &mut late);
        };
        let input = match input {
            Input::Stream(reader) => opg_runtime::Input::reader(reader),
            Input::Source(source) => source.into(),
            other => other.load(&mut loaded).map_err(Error::Io)?.into(),
        };
        let mut matcher = Matcher::new(&plan, &prolog);
        matcher.drops_unknown_entities = extraction.drops_unknown_entities;
        let stream = Stream { matcher, format: &format };
        let streamed = stream.run(&self.parser, input, self.allowances.growth, &mut visit)?;
        Ok(extraction.extracted(Method::DuringParse, streamed))
    }

    /// Gives the results of an extraction that is not streamed.
    fn extract_after_parse<E: From<Error>>(
        &self,
        mut input: Input<'_>,
        prolog: Prolog,
        resolved: Resolved,
        late: &mut Late<'_, E>,
    ) -> Result<Extracted, E> {
        let references = RefCell::new(References::new());
        let (mut input, bytes) = match input.text() {
            Text::Bytes(bytes) => (Input::Bytes(bytes), bytes),
            Text::Reader(it) if prolog.dtd.may_lack_text => {
                (Input::Reader(Box::new(Watch(it, &references))), &[][..])
            }
            Text::Reader(it) => (Input::Reader(Box::new(it)), &[][..]),
        };
        let place = |error: Error| {
            let Error::UnknownEntity(name) = error else { return error };
            references.borrow_mut().note(bytes);
            match references.borrow().first.get(name.as_bytes()) {
                Some(&position) => Error::UnknownEntityAt(name, position),
                None => Error::UnknownEntity(name),
            }
        };
        let Extraction { query, form, .. } = late.extraction;
        if let Some((records, Some(fields))) = resolved {
            let built = self.tree(&mut input, &prolog)?;
            let mut evaluator = Evaluator::new(&built.children, &prolog.dtd);
            let mut streamed = Streamed {
                declares_default_namespace: built.declares_default_namespace,
                crowded_field: None,
            };
            let nodes = evaluator.nodes(&records).map_err(place)?;
            for (position, &node) in (1..).zip(&nodes) {
                let row =
                    fields.row_on_tree(&mut evaluator, Focus { node, position, size: nodes.len() });
                let (text, crowded) = row.map_err(place)?.finish();
                streamed.crowded_field = streamed.crowded_field.or(crowded);
                late.give(&text)?;
            }
            return Ok(late.extraction.extracted(Method::Tree, streamed));
        }
        let answer = self.answer(&mut input, prolog, query, *form).map_err(place)?;
        match answer.scalar() {
            _ if *form == Form::Count => (late.visit)(Finding::Count(answer.count()))?,
            Some(scalar) => {
                answer.strings().try_for_each(|it| it.map(drop)).map_err(place)?;
                (late.visit)(Finding::Scalar(scalar))?;
            }
            None => answer.strings().try_for_each(|text| late.give(&text.map_err(place)?))?,
        }
        Ok(Extracted {
            method: answer.method(),
            may_miss_namespace: answer.may_miss_namespace(),
            crowded_field: None,
        })
    }
}

/// Where results go that come after the parse.
struct Late<'a, E> {
    extraction: &'a Extraction,
    format: Format<'a>,
    visit: &'a mut dyn FnMut(Finding<'_>) -> Result<(), E>,
}

impl<E> Late<'_, E> {
    fn give(&mut self, text: &str) -> Result<(), E> {
        let mut result = Formatted::default();
        result.push(text, self.format);
        (self.visit)(Finding::Formatted(&result))
    }
}
