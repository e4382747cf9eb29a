//! The command line of the examples that check a file.

use std::process::ExitCode;
use std::{env, fs};

use opg_runtime::Error;

/// All that is wrong with a file.
pub struct Errors(pub Vec<Error>);

impl From<Error> for Errors {
    fn from(error: Error) -> Self {
        Self(vec![error])
    }
}

/// Prints what `summarize` says of the file that is named. The exit code is 1 if that is errors,
/// and 2 if there is no file to read.
pub fn check_file(summarize: impl Fn(&[u8]) -> Result<String, Errors>) -> ExitCode {
    let Some(path) = env::args_os().nth(1) else {
        eprintln!("usage: cargo run --example {} -- FILE", env!("CARGO_CRATE_NAME"));
        return ExitCode::from(2);
    };
    let name = path.to_string_lossy();
    match fs::read(&path).map(|bytes| summarize(&bytes)) {
        Ok(Ok(summary)) => {
            println!("{summary}");
            ExitCode::SUCCESS
        }
        Ok(Err(Errors(errors))) => {
            errors.iter().for_each(|error| eprintln!("{}", error.report(&name)));
            ExitCode::FAILURE
        }
        Err(error) => {
            eprintln!("error: cannot read {name:?}: {error}");
            ExitCode::from(2)
        }
    }
}
