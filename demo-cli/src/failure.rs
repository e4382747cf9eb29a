//! The ways in which a run can fail.

use std::io;
use std::process::ExitCode;

use crate::note;

/// Why a program ends without success. Each kind has its exit code.
#[derive(Debug)]
pub enum Failure {
    /// 1: the input is malformed or passes a limit. The text is the whole report.
    Malformed(String),
    /// 2: wrong usage, or the input cannot be read. The text is the whole report.
    Unusable(String),
    /// 2, or 0 if the reader of the output has gone.
    Output(io::Error),
    /// 3: nothing matched. The text, if any, may explain why.
    NoMatch(Option<String>),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}

impl Failure {
    pub(crate) fn report(self) -> ExitCode {
        let (code, text) = match self {
            Self::Malformed(report) => (1, Some(report)),
            Self::Unusable(report) => (2, Some(report)),
            Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => (0, None),
            Self::Output(error) => (2, Some(format!("error: cannot write the output: {error}"))),
            Self::NoMatch(hint) => (3, hint),
        };
        text.into_iter().for_each(note);
        ExitCode::from(code)
    }
}
