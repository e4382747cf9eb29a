//! Printing from several files that are read side by side, with the messages that each would give alone.

use std::io::Write;
use std::ops::ControlFlow;

use demo_cli::{Dropped, Failure, FileList, Input, Outcomes, Output, printable};
use json_demo::{Error, Extraction, FileReport, Stop, Tally};

use crate::{Arguments, drop_line};

struct Report<'a> {
    arguments: &'a Arguments,
    files: &'a FileList<'a>,
    dropped: &'a mut Dropped,
    /// The current file, once a message has needed it. Most files need none.
    opened: Option<Input>,
    outcomes: Outcomes,
}

pub fn print(
    arguments: &Arguments,
    extraction: &Extraction,
    files: &FileList<'_>,
    dropped: &mut Dropped,
    output: &mut Output,
) -> Result<(), Failure> {
    if let Some(table) = arguments.table.table() {
        output.get_mut().write_all(table.header())?;
    }
    let mut report =
        Report { arguments, files, dropped, opened: None, outcomes: Outcomes::default() };
    extraction.print_files(&files.parser, files.input(), output.get_mut(), &mut report);
    report.outcomes.worst()
}

impl Report<'_> {
    /// Fails for an archive, whose first item is an error.
    fn open(&mut self, file: usize) -> Result<Input, Failure> {
        self.opened.take().map(Ok).unwrap_or_else(|| {
            let (mut input, source) = self.files.open(file)?;
            self.arguments.introduce(&mut input, &source);
            Ok(input)
        })
    }

    fn conclude(
        &mut self,
        file: usize,
        tally: Tally,
        outcome: Result<(), Stop<Failure>>,
    ) -> Result<(), Failure> {
        match outcome {
            Err(Stop::Input(error)) => return Err(self.arguments.refuse(&self.open(file)?, error)),
            Err(Stop::Output(error)) => return Err(Failure::Output(error)),
            Err(Stop::Caller(failure)) => return Err(failure),
            // An empty file gets a note.
            Ok(()) if tally == Tally::default() => drop(self.open(file)?),
            Ok(()) => {}
        }
        self.arguments.conclude(&printable(self.files.paths()[file]), tally)
    }
}

impl FileReport for Report<'_> {
    type Error = Failure;

    fn file_count(&self) -> usize {
        self.files.paths().len()
    }

    fn bad_line(&mut self, file: usize, error: Error) -> Result<(), Failure> {
        let input = self.open(file)?;
        drop_line(self.opened.insert(input), &error, self.dropped)
    }

    fn end(
        &mut self,
        file: usize,
        tally: Tally,
        outcome: Result<(), Stop<Failure>>,
    ) -> ControlFlow<()> {
        self.dropped.keep(tally.values);
        let outcome = self.conclude(file, tally, outcome);
        self.opened = None;
        self.outcomes.add(outcome)
    }
}
