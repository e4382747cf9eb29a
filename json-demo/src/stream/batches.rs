//! Sharing the printing out: workers format batches, and the calling thread writes them in order.

use std::io::{self, Write};

use demo_cli::Spool;
use opg_runtime::{Error, Input, Parser};

use super::grammars::{
    Depth0, Depth1, Depth2, Depth3, Depth4, Depth5, Lines, Piece, Run, Split, ValueWriter,
    WriteValue,
};
use super::{Stop, Tally};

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
    interrupted: Vec<(F, Error)>,
    rest: F,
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
    let mut write = |Formatted { interrupted, rest }| {
        for (formatted, error) in interrupted {
            writer.write(formatted, output).map_err(Stop::Output)?;
            match error.skipped() {
                Some(_) => on_bad_line(error).map_err(Stop::Caller)?,
                None => return Err(Stop::Input(error)),
            }
        }
        writer.write(rest, output).map_err(Stop::Output)
    };
    // `E` need not be `Send`, so it cannot pass through `map_batches`.
    let mut stop = None;
    format_batches(parser, job, &new_formatter, &mut |batch| {
        write(batch).map_err(|it| stop = Some(it))
    });
    let (tally, finished) = writer.finish(output);
    (tally, stop.map_or(finished.map_err(Stop::Output), Err))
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
                    let (mut interrupted, mut rest) = (Vec::new(), new_formatter());
                    batch.for_each(|item, place| {
                        match item {
                            Ok(piece) => rest.add(piece, place.index()),
                            Err(error) => interrupted
                                .push((std::mem::replace(&mut rest, new_formatter()), error)),
                        }
                        Ok(())
                    })?;
                    Ok(Formatted { interrupted, rest })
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
