//! The job. Workers count the rows of each batch and turn them into CSV, and the caller puts the results in order.

use std::path::Path;
use std::sync::Arc;

use opg_runtime::{Error, Input, Parser};

use crate::dialect::Dialect;
use crate::files::WriteQueue;
use crate::grammar::{mysql, postgres};
use crate::records::{Declaration, Record, Target};
use crate::tables::Tables;
use crate::{Failure, csv};

#[derive(Debug, Default, PartialEq)]
pub struct Counts {
    pub tables: u64,
    pub rows: u64,
}

/// Counts the tables and rows of a dump, and writes the tables into `folder`. Each bad row of an `INSERT`
/// goes to `report`, and is left out. After any other error in the dump, the files hold all rows before it.
pub fn run(
    settings: &Parser<()>,
    dialect: Dialect,
    input: Input<'_>,
    folder: Option<&Path>,
    mut report: impl FnMut(Error),
) -> Result<Counts, Failure> {
    let queue = WriteQueue::default();
    let mut tables = folder.map(|it| Tables::create(it, dialect, &queue)).transpose()?;
    let mut total = Counts::default();

    let emit = |part: Part| {
        total.tables += part.counts.tables;
        total.rows += part.counts.rows;
        part.bad_rows.into_iter().for_each(&mut report);
        if let Some(tables) = &mut tables {
            part.steps.into_iter().try_for_each(|step| match step {
                Step::Declare(declaration) => tables.declare(declaration),
                Step::Append(rows) => tables.append(rows),
            })?;
        }
        part.error.map_or(Ok(()), |error| Err(Failure::Dump(error)))
    };
    // Each dialect's grammar is a type of its own.
    macro_rules! read {
        ($grammar:ty) => {
            settings.for_grammar::<$grammar>().read(input).map_batches(
                |batch| {
                    // Writing would be the slowest stage if the caller did it alone.
                    queue.work_off()?;
                    let mut part = Part::default();
                    let result = batch.for_each(|item, place| {
                        match item {
                            Ok(record) => {
                                part.count(&record);
                                if folder.is_some() {
                                    part.convert(dialect, record, place.header(), || place.line());
                                }
                            }
                            Err(error) if is_bad_row(&error) => part.bad_rows.push(error),
                            Err(error) => return Err(error),
                        }
                        Ok(())
                    });
                    Ok(Part { error: result.err(), ..part })
                },
                emit,
            )
        };
    }
    let read = match dialect {
        Dialect::MySql => read!(mysql::Dump),
        Dialect::Postgres => read!(postgres::Dump),
    };
    let written = tables.map_or(Ok(()), Tables::finish);
    read.and(written).map(|()| total)
}

/// Whether the dump can be read on after `error`. A quote too many or too few turns the code after it into
/// a string. If that has hidden the start of another statement, its rows would go to the wrong table.
fn is_bad_row(error: &Error) -> bool {
    let starts_insert = |text: &[u8]| {
        let verb =
            text.trim_ascii_start().split(u8::is_ascii_whitespace).next().unwrap_or_default();
        verb.eq_ignore_ascii_case(b"insert") || verb.eq_ignore_ascii_case(b"replace")
    };
    error
        .skipped_bytes()
        .is_some_and(|it| !it.split(|it| b";\n".contains(it)).skip(1).any(starts_insert))
}

/// What a worker makes of one batch.
#[derive(Default)]
struct Part {
    counts: Counts,
    steps: Vec<Step>,
    bad_rows: Vec<Error>,
    /// The error that ends the job.
    error: Option<Error>,
    /// A buffer for one row.
    row: Vec<u8>,
}

enum Step {
    Declare(Declaration),
    Append(Rows),
}

/// Consecutive rows of one table and one width.
pub struct Rows {
    pub target: Arc<Target>,
    /// The number of fields in each. It is `None` for the end of a `COPY`, which names a table even if it had no rows.
    pub width: Option<usize>,
    /// The line of the first in the dump.
    pub line: usize,
    pub csv: Vec<u8>,
}

impl Part {
    fn count(&mut self, record: &Record<'_>) {
        match record {
            Record::Values(_) | Record::Line(_) => self.counts.rows += 1,
            Record::Declaration(it) if matches!(**it, Declaration::Table { .. }) => {
                self.counts.tables += 1
            }
            _ => {}
        }
    }

    fn convert(
        &mut self,
        dialect: Dialect,
        record: Record<'_>,
        header: Option<&Arc<Target>>,
        line: impl Fn() -> usize,
    ) {
        self.row.clear();
        let width = match record {
            Record::Values(values) => Some(csv::write_values(dialect, &values, &mut self.row)),
            Record::Line(text) => Some(csv::write_copied(text, &mut self.row)),
            Record::EndOfCopy => None,
            Record::Declaration(declaration) => {
                return self.steps.push(Step::Declare(*declaration));
            }
            Record::Other => return,
        };
        let target = header.expect("the grammar puts rows under a header");
        match self.steps.last_mut() {
            Some(Step::Append(rows)) if rows.width == width && rows.target == *target => {
                rows.csv.extend(&self.row);
            }
            _ => {
                let rows =
                    Rows { target: Arc::clone(target), width, line: line(), csv: self.row.clone() };
                self.steps.push(Step::Append(rows));
            }
        }
    }
}
