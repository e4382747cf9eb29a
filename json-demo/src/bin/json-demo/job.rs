//! Printing or checking one input.

use std::fmt::Display;
use std::io::{Cursor, Write};

use demo_cli::{Dropped, Failure, Input, Output};
use json_demo::{Error, Extraction, Framing, Notice, Run, Summary, Texts};
use opg_runtime::source::Source;
use opg_runtime::{Collect, Lending, Streaming};

use crate::arguments::Arguments;
use crate::messages::{drop_record, failure};

pub struct Job<'a> {
    pub arguments: &'a Arguments,
    pub input: &'a Input,
    pub framing: Framing,
    pub dropped: &'a mut Dropped,
    pub output: &'a mut Output,
}

impl Job<'_> {
    pub fn print(&mut self, extraction: &Extraction, source: Source) -> Result<(), Failure> {
        let Self { arguments, input, framing, .. } = *self;
        let is_sifted = arguments.skip.skip_bad && framing == Framing::Document;
        let texts = match (arguments.last, &arguments.each) {
            (Some(count), _) => Texts::reader(Cursor::new(self.tail(count, source)?)),
            (None, Some(each)) if is_sifted => Texts::sifted(input.reader(source), each),
            (None, _) => Texts::new(input.text(source), 1),
        };
        let refuse = |error| arguments.refuse(input, error);
        let notify = |_, notice| match notice {
            Notice::Dropped(bad) => drop_record(input, bad, self.dropped),
            Notice::End(tally, error) => {
                let records = tally.printed + tally.left_out;
                self.dropped.keep(if is_sifted { records } else { tally.values });
                input.report_timing(None);
                error.map_or_else(|| arguments.conclude(&input.name, tally), |it| Err(refuse(it)))
            }
        };
        let (extraction, output) = (extraction.clone().framing(framing), self.output.get_mut());
        let (_, outcome) = extraction.print_texts(&input.parser, texts, output, notify);
        outcome.map_err(|stop| failure(stop, refuse))
    }

    /// The text of the last `count` values.
    fn tail(&mut self, count: usize, source: Source) -> Result<Vec<u8>, Failure> {
        let Self { arguments, input, framing, .. } = *self;
        let (parser, refuse) = (&input.parser, |error| arguments.refuse(input, error));
        if let Some(bytes) = source.mapped() {
            return json_demo::last_values(parser, bytes, count).map(Vec::from).map_err(refuse);
        }
        let drop_line = |error: Error| drop_record(input, error.into(), self.dropped);
        let (tally, outcome) =
            json_demo::last_values_from(parser, input.reader(source), framing, count, drop_line);
        self.dropped.keep(tally.values);
        outcome.map_err(|stop| failure(stop, refuse))
    }

    /// Prints the counts or the syntax tree.
    pub fn check<G>(&mut self, source: Source) -> Result<(), Failure>
    where
        G: for<'i> Streaming<Output<'i>: Display, Context<'i, 'i> = ()>,
    {
        let (input, parser) = (self.input, self.input.parser.for_grammar::<G>());
        if self.arguments.tree {
            return input.with_text(source, |bytes| match str::from_utf8(bytes) {
                Ok(text) => self.show(parser.syntax_tree(text), ""),
                // This finds the first error, which need not be the bad byte.
                Err(_) => self.show(parser.parse_bytes(bytes), ""),
            })?;
        }
        match source.mapped() {
            Some(bytes) => self.show(parser.parse_bytes(bytes), "\n"),
            None => self.show(parser.parse_reader(input.reader(source)), "\n"),
        }
    }

    fn show(&mut self, outcome: Result<impl Display, Error>, end: &str) -> Result<(), Failure> {
        self.input.report_timing(None);
        let value = outcome.map_err(|error| self.arguments.refuse(self.input, error))?;
        Ok(write!(self.output, "{value}{end}")?)
    }

    pub fn check_each_line<G>(&mut self, source: Source) -> Result<(), Failure>
    where
        G: for<'i> Lending<Record<'i> = Summary, Context<'i, 'i> = ()> + 'static,
    {
        let (input, mut run) = (self.input, Run::default());
        let outcome = input.parser.for_grammar::<G>().read(input.text(source)).map_batches(
            |batch| {
                let (mut good, mut errors) = (Run::default(), Vec::new());
                batch.for_each(|item, _place| {
                    item.map_or_else(|error| errors.push(error), |summary| good.push(summary));
                    Ok::<(), Failure>(())
                })?;
                Ok((good, errors))
            },
            |(good, errors)| {
                run.append(good);
                errors.into_iter().try_for_each(|error| match error.skipped() {
                    Some(_) => drop_record(input, error.into(), self.dropped),
                    None => Err(input.refuse(error, None)),
                })
            },
        );
        self.dropped.keep(run.values);
        input.report_timing(None);
        outcome.and_then(|()| Ok(writeln!(self.output, "{run}")?))
    }
}
