//! Streams a dump from MySQL, MariaDB or PostgreSQL, and counts its tables and rows or writes them as CSV:
//! `cargo run --release --example sql -- [--tables DIR] [--dialect mysql|postgres] FILE`.
//!
//! Start with `grammar.rs` and `job.rs`. `docs/sql-dumps.md` describes the output.

mod csv;
mod dialect;
mod files;
mod grammar;
mod job;
mod records;
mod tables;
#[cfg(test)]
mod tests;
mod values;

use std::path::PathBuf;
use std::process::ExitCode;
use std::{env, io};

use dialect::Dialect;
use opg_runtime::Parser;

#[derive(Debug)]
enum Failure {
    Dump(opg_runtime::Error),
    /// Rows that do not fit their table's file.
    Rows {
        line: usize,
        message: String,
    },
    Read(io::Error),
    Write(PathBuf, io::Error),
}

struct Options {
    file: PathBuf,
    folder: Option<PathBuf>,
    dialect: Option<Dialect>,
}

fn options() -> Option<Options> {
    let (mut file, mut folder, mut dialect) = (None, None, None);
    let mut arguments = env::args_os().skip(1);
    while let Some(argument) = arguments.next() {
        match argument.to_str() {
            Some("--tables") => folder = Some(arguments.next().filter(|it| !it.is_empty())?.into()),
            Some("--dialect") => match arguments.next()?.to_str()? {
                "mysql" | "mariadb" => dialect = Some(Dialect::MySql),
                "postgres" | "postgresql" => dialect = Some(Dialect::Postgres),
                _ => return None,
            },
            Some(flag) if flag.starts_with("--") => return None,
            _ if file.is_some() => return None,
            _ => file = Some(argument.into()),
        }
    }
    Some(Options { file: file?, folder, dialect })
}

/// The exit code is 1 for a malformed dump, and 2 if a file cannot be read or written.
fn main() -> ExitCode {
    let Some(Options { file, folder, dialect }) = options() else {
        eprintln!(
            "usage: cargo run --example sql -- [--tables DIR] [--dialect mysql|postgres] FILE"
        );
        return ExitCode::from(2);
    };
    let (name, mut bad_rows) = (file.to_string_lossy(), 0_u64);
    let report = |error: opg_runtime::Error| {
        eprintln!("{}", error.report(&name));
        bad_rows += 1;
    };
    let counts =
        dialect::open(&file, dialect).map_err(Failure::Read).and_then(|(dialect, input)| {
            job::run(&Parser::new(), dialect, input, folder.as_deref(), report)
        });
    let (code, message) = match counts {
        Ok(job::Counts { tables, rows }) if bad_rows > 0 => {
            (1, format!("{tables} tables, {rows} rows, {bad_rows} errors"))
        }
        Ok(job::Counts { tables, rows }) => {
            println!("{tables} tables, {rows} rows");
            return ExitCode::SUCCESS;
        }
        Err(Failure::Dump(error)) => {
            let cause = std::error::Error::source(&error).and_then(|it| it.downcast_ref());
            (cause.map_or(1, exit_code), error.report(&name).to_string())
        }
        Err(Failure::Rows { line, message }) => {
            (1, format!("error: {message}\n --> {}:{line}", name.escape_debug()))
        }
        Err(Failure::Read(error)) => {
            (exit_code(&error), format!("error: cannot read {name:?}: {error}"))
        }
        Err(Failure::Write(path, error)) => (2, format!("error: cannot write {path:?}: {error}")),
    };
    eprintln!("{message}");
    ExitCode::from(code)
}

/// Compressed data that is damaged or cut short is a malformed dump.
fn exit_code(error: &io::Error) -> u8 {
    if matches!(error.kind(), io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof) {
        1
    } else {
        2
    }
}
