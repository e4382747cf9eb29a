//! The bad records that `--skip-bad` drops: reporting, saving and counting them.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use opg_runtime::{Error, ErrorKind};
use same_file::Handle;

use crate::failure::worse;
use crate::input::printable;
use crate::options::regular_file;
use crate::{Failure, Input, Options, counted, note};

/// The flags for bad records.
#[derive(Debug, clap::Args)]
#[non_exhaustive]
pub struct SkipOptions {
    /// Report each malformed record on standard error, and go on
    #[arg(long)]
    pub skip_bad: bool,
    /// Save the text that --skip-bad drops in this file
    #[arg(long, value_name = "FILE", requires = "skip_bad")]
    rejects: Option<PathBuf>,
}

/// What has been dropped from all inputs so far.
#[derive(Debug)]
pub struct Dropped {
    is_allowed: bool,
    rejects: Option<(String, File)>,
    bad: u64,
    good: u64,
}

impl SkipOptions {
    /// Creates the file for rejects. It refuses a run whose output or rejects would go into an input,
    /// or into each other.
    pub fn start(&self, options: &Options) -> Result<Dropped, Failure> {
        self.start_beside(options, &[])
    }

    /// Like [`start`](Self::start), for a program that also reads the files `others`.
    pub fn start_beside(&self, options: &Options, others: &[&Path]) -> Result<Dropped, Failure> {
        let refuse = |cause: String| Failure::Unusable(format!("error: {cause}"));
        let is_regular = |it: &Handle| it.as_file().metadata().is_ok_and(|it| it.is_file());
        let output = Handle::stdout().ok().filter(is_regular);
        if let Some(name) = output.as_ref().and_then(|it| options.input_named(it, others)) {
            return Err(refuse(format!("standard output goes to the input ({name})")));
        }
        let create = |path: &PathBuf| {
            // The file is created before the comparison, since an input may have the same new name.
            let (name, is_new) = (printable(path), path.symlink_metadata().is_err());
            let file = File::options().write(true).create(true).truncate(false).open(path);
            let cause = match regular_file(path) {
                Some(it) if options.input_named(&it, others).is_some() => {
                    format!("the input {name}")
                }
                Some(it) if output.as_ref() == Some(&it) => {
                    format!("{name}, which standard output goes to")
                }
                _ => {
                    // A run that can read nothing must not cost the rejects of an earlier one.
                    let failure = |error: io::Error| unwritable(&name, &error);
                    let file = file.map_err(failure)?;
                    if path.is_file() && options.has_readable_input() {
                        file.set_len(0).map_err(failure)?;
                    }
                    return Ok((name, file));
                }
            };
            if is_new {
                let _ = std::fs::remove_file(path);
            }
            Err(refuse(format!("`--rejects` names {cause}")))
        };
        let rejects = self.rejects.as_ref().map(create).transpose()?;
        Ok(Dropped { is_allowed: self.skip_bad, rejects, bad: 0, good: 0 })
    }
}

fn unwritable(name: &str, error: &io::Error) -> Failure {
    Failure::Unusable(format!("error: cannot write {name}: {error}"))
}

impl Dropped {
    /// Reports a record that starts on `line`, and saves its text.
    pub fn add(
        &mut self,
        input: &Input,
        line: usize,
        error: &Error,
        text: &[u8],
    ) -> Result<(), Failure> {
        self.bad += 1;
        let mut error = error.clone();
        if error.kind() == ErrorKind::InvalidUtf8 {
            error = error.with_message(input.invalid_bytes());
        }
        let warning = format!("warning: {}:{line}: dropped a record; {error}\n", input.name);
        // No record is to be lost unseen.
        let written = io::stderr().write_all(warning.as_bytes());
        written.map_err(|error| unwritable("standard error", &error))?;
        let Some((name, file)) = &mut self.rejects else { return Ok(()) };
        let end: &[u8] = if matches!(text.last(), Some(b'\n' | b'\r')) { b"" } else { b"\n" };
        file.write_all(&[text, end].concat()).map_err(|error| unwritable(name, &error))
    }

    /// Counts records that were fine.
    pub fn keep(&mut self, count: u64) {
        self.good += count;
    }

    /// Has the last word on standard error, and fails if every record was bad.
    pub fn conclude(self, outcome: Result<(), Failure>) -> Result<(), Failure> {
        let outcome = outcome.map_err(Failure::report);
        if !self.is_allowed || outcome.as_ref().is_err_and(Failure::is_closed_output) {
            return outcome;
        }
        note(format_args!("dropped {}", counted(self.bad, "bad record")));
        let is_all_bad = self.bad > 0 && self.good == 0;
        if is_all_bad { worse(outcome, Err(Failure::Malformed(String::new()))) } else { outcome }
    }
}
