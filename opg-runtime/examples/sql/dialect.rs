//! Opening a dump, and finding its dialect.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use opg_runtime::Input;
use opg_runtime::source::Source;

use crate::grammar::{mysql, postgres};

/// The dialects differ mostly in their tokens. In MySQL, `'\'` is not yet a whole string.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    MySql,
    Postgres,
}

/// A dump names its writer within so many bytes.
const TITLE_BYTES: usize = 200;
/// A pipe can be read only once, so this much of it is kept to try the dialects on.
const SAMPLE_BYTES: usize = 16 << 20;

/// Opens a file or a pipe, compressed or not. A dump that names no writer is tried in both dialects.
pub fn open(path: &Path, dialect: Option<Dialect>) -> io::Result<(Dialect, Input<'static>)> {
    let is_stdin = path == "-" || path == "/dev/stdin";
    let is_file = !is_stdin && fs::metadata(path)?.is_file();
    let open = || match is_stdin {
        true => Source::decompress(io::stdin()),
        false => Source::decompress_file(File::open(path)?),
    };
    let mut source = open()?;
    let dialect = match dialect.or(named_in(&peek(&mut source, TITLE_BYTES)?)) {
        Some(dialect) => dialect,
        None if is_file => likelier(|| open().map(Input::from))?,
        None => match peek(&mut source, SAMPLE_BYTES)? {
            sample if sample.len() < SAMPLE_BYTES => likelier(|| Ok(Input::from(&sample)))?,
            sample => likelier(|| Ok(Input::from(&sample).unfinished()))?,
        },
    };
    Ok((dialect, source.into()))
}

fn peek(source: &mut Source, length: usize) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    let result = source.look_ahead().take(length as u64).read_to_end(&mut start);
    match result {
        Err(error) if source.decompressed_from().is_none() => Err(error),
        // The parse meets damaged data again, and reports it after the rows before it.
        _ => Ok(start),
    }
}

fn named_in(top: &[u8]) -> Option<Dialect> {
    let titles = [
        ("-- PostgreSQL database", Dialect::Postgres),
        ("-- MySQL dump", Dialect::MySql),
        ("-- MariaDB dump", Dialect::MySql),
    ];
    let top = String::from_utf8_lossy(top);
    titles.into_iter().find(|(title, _)| top.contains(title)).map(|(_, dialect)| dialect)
}

/// MySQL if the input is valid in that, and otherwise the dialect that gets further.
fn likelier<'a>(input: impl Fn() -> io::Result<Input<'a>>) -> io::Result<Dialect> {
    let Err(first) =
        mysql::Dump::parser().read(input()?).fold(|| (), |_, item, _| item.map(drop), |_, _| {})
    else {
        return Ok(Dialect::MySql);
    };
    match postgres::Dump::parser().read(input()?).fold(
        || (),
        |_, item, _| item.map(drop),
        |_, _| {},
    ) {
        Err(second) if second.span().start < first.span().start => Ok(Dialect::MySql),
        _ => Ok(Dialect::Postgres),
    }
}
