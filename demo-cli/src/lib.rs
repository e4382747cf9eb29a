//! The flags, messages and exit codes that opg's demos share.

mod accents;
mod dropped;
mod failure;
mod input;
mod inputs;
mod meter;
mod options;
mod output;
mod spool;
mod table;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

pub use dropped::{Dropped, SkipOptions};
pub use failure::Failure;
pub use input::{Access, Input, printable};
pub use inputs::{FileList, Outcomes};
pub use options::Options;
pub use output::{Output, Sink};
pub use spool::{Spool, Spooled};
pub use table::{Cell, Column, Table, TableOptions, write_json_string};

/// Runs a program's work, reports its failure and gives its exit code.
pub fn run(work: impl FnOnce(&mut Output) -> Result<(), Failure>) -> ExitCode {
    let mut output = BufWriter::new(Sink::new());
    let result = work(&mut output);
    // A failure without words has been reported, and the output flushed before it.
    let is_settled = result.as_ref().is_err_and(Failure::is_reported);
    let flushed = if is_settled { Ok(()) } else { output.flush().map_err(Failure::from) };
    flushed.and(result).map_or_else(|failure| failure.report().exit_code(), |()| ExitCode::SUCCESS)
}

/// Writes a line to standard error. If that fails there is nowhere left to say so.
pub fn note(line: impl std::fmt::Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// "1 object", "2 objects".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
