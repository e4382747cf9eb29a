//! Counts the rows of CSV files by the values in one column, on any number of threads and hosts.
//!
//! `cargo run --release -p opg-timely --example csv_groups -- FILE... COLUMN [-w THREADS] [-n PROCESSES -p INDEX [-h HOSTFILE]]`

mod arguments;
mod output;
mod rows;

use std::cell::RefCell;
use std::error::Error;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::process::ExitCode;
use std::rc::Rc;

use arguments::{Arguments, USAGE};
use foldhash::HashMap;
use opg_runtime::Place;
use opg_timely::timely::dataflow::channels::pact::{Exchange, Pipeline};
use opg_timely::timely::dataflow::operators::Operator;
use opg_timely::timely::worker::Worker;
use opg_timely::{Files, Report};
use rows::{Csv, Wanted, unquote};

type Counts = HashMap<Vec<u8>, u64>;

/// Counts `row` under its field in the wanted column, as that is written.
fn count_row(counts: &mut Counts, row: &[&[u8]], place: &Place<'_, Csv>) -> Result<(), String> {
    let column = place.header().expect("the grammar puts rows under a header");
    // An empty line is a row only if there is one column. The empty record after the last line break is none, and no token follows it.
    if matches!(row, [[]]) && !(column.is_only_one && place.offset() > place.span().end as u64) {
        return Ok(());
    }
    let too_few =
        || format!("line {}, column 1: this row has too few fields for the column", place.line());
    let field = *row.get(column.index).ok_or_else(too_few)?;
    match counts.get_mut(field) {
        Some(count) => *count += 1,
        None => _ = counts.insert(field.to_vec(), 1),
    }
    Ok(())
}

/// Each worker counts its own rows, and then adds up all workers' counts for its share of the values.
fn count(
    worker: &mut Worker,
    files: &Files,
    column: Wanted,
) -> Result<(Counts, Report), Box<dyn Error>> {
    let totals = Rc::new(RefCell::new(Counts::default()));
    let outcome = worker.dataflow::<u64, _, _>(|scope| {
        let own = Rc::new(RefCell::new(Counts::default()));
        let (parser, counts) = (Csv::parser().threads(1), Rc::clone(&own));
        let (counted, outcome) = files.map_with(
            scope,
            parser,
            move || column.clone(),
            move |row, place| Ok(count_row(&mut counts.borrow_mut(), &row?, place)?),
        );
        let counts = counted.unary_frontier(Pipeline, "Send counts", |capability, _| {
            let mut capability = Some(capability);
            move |(input, frontier), output| {
                input.for_each(|_, _| {});
                if let Some(capability) = capability.take_if(|_| frontier.is_empty()) {
                    let values =
                        own.take().into_iter().map(|(field, count)| (unquote(&field), count));
                    output.session(&capability).give_iterator(values);
                }
            }
        });
        // Every process must send a value to the same worker.
        let hasher = BuildHasherDefault::<DefaultHasher>::new();
        let by_value = Exchange::new(move |(value, _): &(Vec<u8>, u64)| hasher.hash_one(value));
        let totals = Rc::clone(&totals);
        counts.container::<Vec<_>>().sink(by_value, "Add", move |(input, _)| {
            input.for_each(|_, counts| {
                for (value, count) in counts.drain(..) {
                    *totals.borrow_mut().entry(value).or_default() += count;
                }
            });
        });
        outcome
    });
    let report = outcome.complete(worker)?;
    Ok((totals.take(), report))
}

fn run(
    Arguments { files, column, cluster, guards_formulas, is_verbose }: Arguments,
) -> Result<(), Box<dyn Error>> {
    let shares = cluster.execute(move |worker| count(worker, &files, column.clone()))?;
    shares.iter().filter(|_| is_verbose).for_each(|(_, report)| eprintln!("{report:?}"));
    let totals = shares.into_iter().flat_map(|(totals, _)| totals).collect();
    Ok(output::write(totals, guards_formulas).map_err(|it| format!("cannot write: {it}"))?)
}

fn main() -> ExitCode {
    let (code, error) = match Arguments::parse(std::env::args_os().skip(1).collect()).map(run) {
        Ok(Ok(())) => return ExitCode::SUCCESS,
        Ok(Err(error)) => (1, error.to_string()),
        Err(error) => (2, format!("{error}\n{USAGE}")),
    };
    eprintln!("error: {error}");
    ExitCode::from(code)
}
