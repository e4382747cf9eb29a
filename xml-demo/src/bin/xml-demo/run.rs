//! The work on one input, and on each document in it.

use std::io::{Cursor, Read, Write};

use demo_cli::{Dropped, Failure, Sink, counted, note};
use opg_runtime::Position;
use opg_runtime::source::Source;
use xml_demo::{
    Document, Documents, Error, Extracted, Extraction, Finding, Input, Method, Processor, Query,
    Reject, Repair,
};

use crate::arguments::Arguments;
use crate::printer::Printer;
use crate::refusals::refuse;

const DEFAULT_NAMESPACE: &str = "note: the document has a default namespace, which a name without a prefix does not match\n\
     help: bind a prefix with `--ns PREFIX=URI`, or use `--ignore-namespaces`";

pub struct Run<'a> {
    pub arguments: &'a Arguments,
    pub processor: Processor,
    pub extraction: Option<&'a Extraction>,
    pub skipped: Option<&'a Query>,
    pub dropped: &'a mut Dropped,
    pub has_advised_list: &'a mut bool,
    pub file: demo_cli::Input,
    pub output: &'a mut Sink,
}

/// Where a document starts in its input.
#[derive(Clone, Copy)]
struct Start(usize, Position);

/// Why the work on a document has ended early.
enum Stop {
    Document(Error),
    Other(Failure),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Document(error)
    }
}

impl From<std::io::Error> for Stop {
    fn from(error: std::io::Error) -> Self {
        Self::Other(error.into())
    }
}

/// What was found in some documents.
#[derive(Default)]
struct Totals {
    has_results: bool,
    /// Whether one without results, or with the result 0, may owe that to a default namespace.
    may_miss_namespace: bool,
    method: Option<Method>,
}

impl Run<'_> {
    pub fn input(mut self, mut source: Source) -> Result<(), Failure> {
        if self.arguments.options.encoding.is_none() {
            xml_demo::apply_declared_encoding(&mut source).map_err(|it| refuse(&self.file, it))?;
            self.file.encoding = source.encoding();
        }
        self.file.for_stray_bytes = Some(match self.arguments.each {
            None => "`--replace-invalid` reads them as U+FFFD",
            Some(_) => {
                "`--skip-bad` drops their record, and `--replace-invalid` reads them as U+FFFD"
            }
        });
        let (mut totals, mut repair) = (Totals::default(), Repair::default());
        let outcome = self.documents(source, &mut repair, &mut totals);
        let outcome = outcome
            .and_then(|()| report(repair.take_rejects(usize::MAX), &self.file, self.dropped));
        self.dropped.keep(repair.kept());
        self.file.report_timing(totals.method.map(|method| match method {
            Method::DuringParse => "answered during the parse",
            _ => "answered on a tree",
        }));
        outcome?;
        if repair.replaced() > 0 {
            let count = counted(repair.replaced(), "character");
            note(format_args!("note: {}: replaced {count} with U+FFFD", self.file.name));
        }
        let hint = totals.may_miss_namespace.then_some(DEFAULT_NAMESPACE);
        if self.extraction.is_some() && !totals.has_results {
            return Err(Failure::NoMatch(hint.map(str::to_owned)));
        }
        hint.into_iter().for_each(note);
        Ok(())
    }

    fn is_repaired(&self) -> bool {
        self.skipped.is_some() || self.arguments.replace_invalid
    }

    /// Does the work on each document in `source`, after setting any `repair` that the flags ask for.
    fn documents(
        &mut self,
        source: Source,
        repair: &mut Repair,
        totals: &mut Totals,
    ) -> Result<(), Failure> {
        let start = Start(0, Position::START);
        let documents = match (self.arguments.documents, self.is_repaired(), source.mapped()) {
            (false, false, Some(bytes)) => {
                return self.document(Input::Bytes(bytes), repair, start, totals);
            }
            (false, false, None) if self.file.is_regular_file() => {
                return self.document(Input::Source(source), repair, start, totals);
            }
            (false, false, None) => {
                return self.document(
                    Input::Stream(Box::new(self.file.reader(source))),
                    repair,
                    start,
                    totals,
                );
            }
            (false, true, _) => {
                let reader;
                (reader, *repair) =
                    self.processor.repair_input(self.file.text(source), self.skipped);
                return self.document(Input::Stream(reader), repair, start, totals);
            }
            (true, false, _) => Documents::new(self.file.reader(source)),
            (true, true, _) => {
                let repaired =
                    self.processor.repair_documents(self.file.text(source), self.skipped);
                let documents;
                (documents, *repair) = repaired.map_err(|it| self.file.unreadable(&it))?;
                documents
            }
        };
        for Document { offset, position, head, rest, .. } in documents {
            report(repair.take_rejects(offset), &self.file, self.dropped)?;
            let input = match rest {
                Some(rest) => Input::Stream(Box::new(Cursor::new(head).chain(rest))),
                None => Input::Bytes(&head),
            };
            self.document(input, repair, Start(offset, position), totals)?;
        }
        Ok(())
    }

    fn document(
        &mut self,
        input: Input<'_>,
        repair: &Repair,
        start: Start,
        totals: &mut Totals,
    ) -> Result<(), Failure> {
        let outcome = match self.extraction {
            Some(extraction) => self.extract(input, extraction, repair, start, totals),
            None => self.describe(input),
        };
        let error = match outcome {
            Ok(()) => return Ok(()),
            Err(Stop::Document(error)) => error.within(start.0, start.1),
            Err(Stop::Other(failure)) => return Err(failure),
        };
        // The repair runs ahead, so what it has dropped after an error does not count.
        if let Error::Malformed(error) = &error {
            report(repair.take_rejects(error.span().start), &self.file, self.dropped)?;
        }
        Err(refuse(&self.file, error))
    }

    fn describe(&mut self, input: Input<'_>) -> Result<(), Stop> {
        let text = if self.arguments.canonical {
            self.processor.canonical(input)?
        } else {
            format!("{}\n", self.processor.check(input)?)
        };
        Ok(self.output.write_all(text.as_bytes())?)
    }

    fn extract(
        &mut self,
        input: Input<'_>,
        extraction: &Extraction,
        repair: &Repair,
        start: Start,
        totals: &mut Totals,
    ) -> Result<(), Stop> {
        let can_repeat = !self.is_repaired() && !self.arguments.documents;
        let mut printer = Printer::new(self.arguments, self.output);
        let layout = printer.layout;
        let format = |text: &str, buffer: &mut Vec<u8>| layout.format(text, buffer);
        let mut outcome = self.processor.extract_formatted(input, extraction, format, |finding| {
            let rejects = match finding {
                Finding::Passed(offset) => repair.take_rejects(start.0 + offset),
                Finding::Dropped(reject) => vec![reject.clone().within(start.0, start.1)],
                result => return Ok(printer.print(result)?),
            };
            report(rejects, &self.file, self.dropped).map_err(Stop::Other)
        });
        if matches!(outcome, Err(Stop::Document(Error::TooManyPrefixes)))
            && can_repeat
            && let Some(source) = self.file.reopen()
        {
            outcome = go_on_with_tree(&self.processor, source, extraction, &mut printer);
        }
        if !matches!(
            outcome,
            Err(Stop::Document(Error::Query(_)) | Stop::Other(Failure::Output(_)))
        ) {
            printer.finish(outcome.is_ok())?;
        }
        let Extracted { method, may_miss_namespace, crowded_field, .. } = outcome?;
        if let Some(field) = crowded_field.and_then(|it| self.arguments.table.columns().nth(it))
            && !std::mem::replace(self.has_advised_list, true)
        {
            let name = field.name;
            note(format_args!(
                "note: the field {name:?} has only the first of several matches; `--list` takes all"
            ));
        }
        totals.method = Some(method);
        totals.has_results |= printer.count > 0;
        totals.may_miss_namespace |= may_miss_namespace && (printer.count == 0 || printer.is_zero);
        Ok(())
    }
}

/// Reads a file once more, and prints the results that a stream has not.
fn go_on_with_tree(
    processor: &Processor,
    source: Source,
    extraction: &Extraction,
    printer: &mut Printer<'_>,
) -> Result<Extracted, Stop> {
    let (bytes, mut printed) = (source.load().map_err(Error::Io)?, 0..printer.count);
    let (processor, layout) = (processor.clone().always_build_tree(true), printer.layout);
    let format = |text: &str, buffer: &mut Vec<u8>| layout.format(text, buffer);
    // A tree gives its results one at a time.
    processor.extract_formatted(Input::Bytes(&bytes), extraction, format, |finding| {
        if printed.next().is_some() { Ok(()) } else { Ok(printer.print(finding)?) }
    })
}

fn report(
    rejects: Vec<Reject>,
    file: &demo_cli::Input,
    dropped: &mut Dropped,
) -> Result<(), Failure> {
    rejects.iter().try_for_each(|it| dropped.add(file, it.line, &it.error, &it.text))
}
