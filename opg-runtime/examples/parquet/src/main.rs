//! Turns a CSV file, compressed or not, into Parquet: `cargo run --release -- INPUT OUTPUT`.
//! Workers build the Arrow batches and encode them, and one thread appends the results.
//!
//! The first line names the columns, which all hold strings. An empty field is null, and `""` is the empty string.

mod pages;

use std::borrow::Cow;
use std::fs::{self, File};
use std::panic::resume_unwind;
use std::path::Path;
use std::process::ExitCode;
use std::sync::{Arc, mpsc};
use std::thread;

use arrow_array::builder::StringBuilder;
use arrow_array::{ArrayRef, RecordBatch};
use opg_runtime::{Batch, Input};
use pages::{Appender, Pages};

type Failure = Box<dyn std::error::Error + Send + Sync>;
type Fields<'i> = Vec<Option<Cow<'i, str>>>;

/// So many encoded batches may wait while a row group is written.
const WAITING_BATCHES: usize = 64;

opg_runtime::grammar! {
    #[contextual]
    grammar Csv -> Table;

    #[name = "line break"]
    token BREAK: _ = r"\r?\n";
    #[name = "field"]
    token FIELD: Cow<'i, str> =
        r#"[^",\r\n]+"# => Cow::from,
        r#""[^"]*""# => |text| text[1..text.len() - 1].into(),
        r#"("[^"]*")+"# => |text| text[1..text.len() - 1].replace("\"\"", "\"").into();

    // The last line has no break, and is mostly empty. So even a table without rows has a record.
    rule Table { header Names yield Line* yield LastLine }
    rule Names -> Vec<String> { Row BREAK =>? names }
    rule Line -> Fields<'i> { Row BREAK }
    rule LastLine -> Fields<'i> { Row => |fields| if fields == [None] { Vec::new() } else { fields } }
    rule Row -> Fields<'i> { (FIELD?)+ % "," }
}

fn names(fields: Fields<'_>) -> Result<Vec<String>, String> {
    let names = Vec::from_iter(fields.into_iter().map(|it| it.unwrap_or_default().into_owned()));
    let mut seen = std::collections::HashSet::new();
    match names.iter().find(|it| !seen.insert(*it)) {
        Some(name) => Err(format!("two columns are named {name:?}")),
        None => Ok(names),
    }
}

fn to_arrow(batch: &Batch<'_, '_, Csv>) -> Result<RecordBatch, Failure> {
    let mut columns: Vec<(String, StringBuilder)> = Vec::new();
    batch.for_each(|item, place| -> Result<(), Failure> {
        let fields = item?;
        if columns.is_empty() {
            let names = place.header().expect("the grammar puts rows under a header");
            columns.extend(names.iter().map(|name| (name.clone(), StringBuilder::new())));
        }
        if fields.len() == columns.len() {
            columns
                .iter_mut()
                .zip(fields)
                .for_each(|((_, column), field)| column.append_option(field));
        } else if !matches!(fields[..], [] | [None]) {
            let (line, found, wanted) = (place.line(), fields.len(), columns.len());
            return Err(
                format!("line {line}: {found} fields, but the first line has {wanted}").into()
            );
        }
        Ok(())
    })?;
    let arrays =
        columns.into_iter().map(|(name, mut it)| (name, Arc::new(it.finish()) as ArrayRef, true));
    Ok(RecordBatch::try_from_iter_with_nullable(arrays)?)
}

/// The file is written on a thread of its own, so that the caller goes on handing out work meanwhile.
fn convert(input: Input<'_>, output: File) -> Result<i64, Failure> {
    let (sender, receiver) = mpsc::sync_channel(WAITING_BATCHES);
    let writer = thread::spawn(move || {
        let mut appender = Appender::new(output);
        receiver.into_iter().try_for_each(|pages| appender.append(pages))?;
        appender.finish()
    });
    let parsed = Csv::parser().read(input).map_batches(
        |batch| Pages::encode(&to_arrow(&batch)?).map_err(Some),
        // If the writer has stopped, its own error says why.
        move |pages| sender.send(pages).map_err(|_| None),
    );
    let written = writer.join().unwrap_or_else(|panic| resume_unwind(panic));
    parsed.err().flatten().map_or(written, Err)
}

/// `output` is replaced only by a whole file.
fn run(input: &Path, output: &Path) -> Result<i64, Failure> {
    let input = Input::open(input).map_err(|error| format!("cannot read {input:?}: {error}"))?;
    if fs::metadata(output).is_ok_and(|it| !it.is_file()) {
        return Err(format!("cannot write {output:?}: it is not a regular file").into());
    }
    let partial = output.with_added_extension(format!("{}.partial", std::process::id()));
    let file =
        File::create_new(&partial).map_err(|error| format!("cannot write {output:?}: {error}"))?;
    let rows = convert(input, file).inspect_err(|_| _ = fs::remove_file(&partial))?;
    fs::rename(partial, output)?;
    Ok(rows)
}

fn main() -> ExitCode {
    let [input, output] = &Vec::from_iter(std::env::args_os().skip(1))[..] else {
        eprintln!("usage: csv-to-parquet INPUT OUTPUT");
        return ExitCode::from(2);
    };
    match run(input.as_ref(), output.as_ref()) {
        Ok(rows) => {
            println!("{rows} rows");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
