//! Sharing the printing out: workers format batches, and the calling thread writes them in order.

use std::io::{self, Write};
use std::mem;
use std::ops::ControlFlow;

use demo_cli::Spool;
use opg_runtime::{Error, Input, Parser};

use super::grammars::{
    Depth0, Depth1, Depth2, Depth3, Depth4, Depth5, Lines, Piece, Run, Split, ValueWriter,
    WriteValue,
};
use super::{FileReport, Stop, Tally};

/// A worker's side: it formats consecutive pieces without knowing the pieces before them.
pub(super) trait Formatter: Send {
    /// Adds the piece that has the number `index` in the input.
    fn add(&mut self, piece: Piece<'_>, index: u64);
}

/// The calling thread's side: it knows what is open, and so completes what a worker has formatted.
pub(super) trait Writer<F> {
    fn write(&mut self, formatted: F, output: &mut impl Write) -> io::Result<()>;

    /// Called at the end of the input, and also after an error.
    fn finish(self, output: &mut impl Write) -> (Tally, io::Result<()>);
}

/// A formatted batch: the pieces before each error, and those after the last.
struct Formatted<F> {
    file: usize,
    interrupted: Vec<(F, Error)>,
    rest: F,
}

impl<F> Formatted<F> {
    fn write<E>(
        self,
        writer: &mut impl Writer<F>,
        output: &mut impl Write,
        mut on_bad_line: impl FnMut(Error) -> Result<(), E>,
    ) -> Result<(), Stop<E>> {
        for (formatted, error) in self.interrupted {
            writer.write(formatted, output).map_err(Stop::Output)?;
            match error.skipped() {
                Some(_) => on_bad_line(error).map_err(Stop::Caller)?,
                None => return Err(Stop::Input(error)),
            }
        }
        writer.write(self.rest, output).map_err(Stop::Output)
    }
}

/// An input, and how it is cut into pieces.
pub(super) struct Job<'a> {
    pub input: Input<'a>,
    pub split: Split,
    pub write_value: WriteValue<'a>,
}

/// Prints the input of `job`, up to any error that is more than a bad line.
pub(super) fn print<F: Formatter, E>(
    parser: &Parser<()>,
    job: Job<'_>,
    new_formatter: impl Fn() -> F + Sync,
    mut writer: impl Writer<F>,
    output: &mut impl Write,
    mut on_bad_line: impl FnMut(Error) -> Result<(), E>,
) -> (Tally, Result<(), Stop<E>>) {
    // `E` need not be `Send`, so it cannot pass through `map_batches`.
    let mut stop = None;
    format_batches(parser, job, &new_formatter, &mut |batch| {
        batch.write(&mut writer, output, &mut on_bad_line).map_err(|it| stop = Some(it))
    });
    let (tally, finished) = writer.finish(output);
    (tally, stop.map_or(finished.map_err(Stop::Output), Err))
}

/// Prints each file of `job` as [`print`] would, and tells `report` about it.
pub(super) fn print_files<F: Formatter, W: Writer<F>, R: FileReport>(
    parser: &Parser<()>,
    job: Job<'_>,
    new_formatter: impl Fn() -> F + Sync,
    new_writer: impl Fn() -> W,
    output: &mut impl Write,
    report: &mut R,
) {
    let (count, mut file, mut writer, mut outcome) = (report.file_count(), 0, new_writer(), Ok(()));
    // `go_to` ends the files before `next`, which need not have had a batch, and then writes any batch.
    let mut go_to = |next: usize, batch: Option<Formatted<F>>| {
        while file < next {
            let (tally, finished) = mem::replace(&mut writer, new_writer()).finish(output);
            let flushed = finished.and_then(|()| output.flush()).map_err(Stop::Output);
            report.end(file, tally, mem::replace(&mut outcome, Ok(())).and(flushed))?;
            file += 1;
        }
        if let Some(batch) = batch.filter(|_| outcome.is_ok()) {
            outcome = batch.write(&mut writer, output, |error| report.bad_line(file, error));
        }
        if matches!(outcome, Err(Stop::Output(_))) {
            report.end(file, Tally::default(), mem::replace(&mut outcome, Ok(())))?;
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    };
    let mut flow = ControlFlow::Continue(());
    format_batches(parser, job, &new_formatter, &mut |batch| {
        flow = go_to(batch.file, Some(batch));
        flow.continue_value().ok_or(())
    });
    if flow.is_continue() {
        let _ = go_to(count, None);
    }
}

/// Calls `emit` with each formatted batch in order, until it fails.
fn format_batches<F: Formatter>(
    parser: &Parser<()>,
    Job { input, split, write_value }: Job<'_>,
    new_formatter: &(dyn Fn() -> F + Sync),
    emit: &mut dyn FnMut(Formatted<F>) -> Result<(), ()>,
) {
    let value_writer = move || ValueWriter { write: write_value, spool: Spool::default() };
    macro_rules! by {
        ($grammar:ty) => {
            parser.for_grammar::<$grammar>().read(input).context(value_writer).map_batches(
                |batch| {
                    let (mut file, mut interrupted, mut rest) = (0, Vec::new(), new_formatter());
                    batch.for_each(|item, place| {
                        file = place.file_number();
                        match item {
                            Ok(piece) => rest.add(piece, place.index()),
                            Err(error) => {
                                interrupted.push((mem::replace(&mut rest, new_formatter()), error))
                            }
                        }
                        Ok(())
                    })?;
                    Ok(Formatted { file, interrupted, rest })
                },
                emit,
            )
        };
    }
    let (Ok(()) | Err(())) = match split {
        Split::Depth(0) => by!(Depth0),
        Split::Depth(1) => by!(Depth1),
        Split::Depth(2) => by!(Depth2),
        Split::Depth(3) => by!(Depth3),
        Split::Depth(4) => by!(Depth4),
        Split::Depth(_) => by!(Depth5),
        Split::Run => by!(Run),
        Split::Lines => by!(Lines),
    };
}
