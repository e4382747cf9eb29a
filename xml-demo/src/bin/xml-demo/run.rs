//! The work on one input, and on each document in it.

use std::io::{Cursor, Read, Write};

use demo_cli::{Dropped, Failure, Feed, Sink, counted, note};
use opg_runtime::Position;
use opg_runtime::source::Source;
use xml_demo::{
    Document, Documents, Error, Extracted, Extraction, Finding, Input, Method, Processor, Query,
    Repair,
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
    replaced: u64,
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
        let (mut totals, start) = (Totals::default(), Start(0, Position::START));
        let outcome = if self.arguments.documents {
            Documents::new(self.file.reader(source))
                .try_for_each(|it| self.one_of_many(it, &mut totals))
        } else if let Some(bytes) = source.mapped() {
            self.document(Input::Bytes(bytes), start, &mut totals)
        } else {
            let input = match self.file.feed(source) {
                Feed::File(file) if self.is_repaired() => Input::Stream(Box::new(file)),
                Feed::File(file) => Input::File(file),
                Feed::Compressed(source) => Input::Stream(Box::new(source.into_reader())),
                Feed::Reader(reader) => Input::Stream(reader),
            };
            self.document(input, start, &mut totals)
        };
        self.file.report_timing(totals.method.map(|method| match method {
            Method::DuringParse => "answered during the parse",
            _ => "answered on a tree",
        }));
        outcome?;
        if totals.replaced > 0 {
            let count = counted(totals.replaced, "character");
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

    fn one_of_many(&mut self, document: Document, totals: &mut Totals) -> Result<(), Failure> {
        let Document { offset, position, head, rest, .. } = document;
        let input = match rest {
            Some(rest) => Input::Stream(Box::new(Cursor::new(head).chain(rest))),
            None if self.is_repaired() => Input::Stream(Box::new(Cursor::new(head))),
            None => Input::Bytes(&head),
        };
        self.document(input, Start(offset, position), totals)
    }

    fn document(
        &mut self,
        input: Input<'_>,
        start: Start,
        totals: &mut Totals,
    ) -> Result<(), Failure> {
        let (input, repair) = match input {
            Input::Stream(reader) if self.is_repaired() => {
                let (reader, repair) = self.processor.repair(reader, self.skipped);
                (Input::Stream(reader), repair)
            }
            other => (other, Repair::default()),
        };
        let outcome = match self.extraction {
            Some(extraction) => self.extract(input, extraction, &repair, start, totals),
            None => self.describe(input),
        };
        // The repair runs ahead, so what it has dropped after an error does not count.
        let reached = match &outcome {
            Ok(()) => Some(usize::MAX),
            Err(Stop::Document(Error::Malformed(error))) => Some(error.span().start),
            Err(_) => None,
        };
        reached
            .map_or(Ok(()), |it| report_rejects(&repair, it, start, &self.file, self.dropped))?;
        self.dropped.keep(repair.kept());
        totals.replaced += repair.replaced();
        outcome.map_err(|stop| match stop {
            Stop::Document(error) => refuse(&self.file, error.within(start.0, start.1)),
            Stop::Other(failure) => failure,
        })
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
        let mut outcome =
            self.processor.extract_formatted(input, extraction, format, |finding| match finding {
                Finding::Passed(offset) => {
                    report_rejects(repair, offset, start, &self.file, self.dropped)
                        .map_err(Stop::Other)
                }
                result => Ok(printer.print(result)?),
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
        let Extracted { method, may_miss_namespace, .. } = outcome?;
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

fn report_rejects(
    repair: &Repair,
    reached: usize,
    Start(offset, position): Start,
    file: &demo_cli::Input,
    dropped: &mut Dropped,
) -> Result<(), Failure> {
    repair.take_rejects(reached).into_iter().try_for_each(|reject| {
        let (line, error) =
            (position.line + reject.line - 1, reject.error.within(offset, position));
        dropped.add(file, line, &error, &reject.text)
    })
}
