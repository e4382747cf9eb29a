//! Why a job has not reached its end.

use std::any::Any;
use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// Why a job has not reached its end. Its text names the cause, and the worker or process.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Failure {
    /// An error has ended the parse of a file. This is the text of the earliest such error, which is
    /// also the last item of its file. All other files have been read.
    Input(String),
    /// The closure of [`Files::map`](crate::Files::map) has failed. This is the text of its error for the earliest item.
    Map(String),
    /// A worker cannot open or read a file.
    #[non_exhaustive]
    Unreadable {
        /// The worker's index.
        worker: usize,
        /// The path, and what is wrong.
        reason: String,
    },
    /// A worker sees another length of a file than the first worker does.
    #[non_exhaustive]
    OtherLength {
        /// The worker's index.
        worker: usize,
        /// The length that it sees.
        length: u64,
        /// The length that the first worker sees.
        first_length: u64,
        /// If there are several files: the file's place in the list, from 0, and the worker's path of it.
        file: Option<(usize, String)>,
    },
    /// A worker sees other bytes in a file than the first worker does.
    #[non_exhaustive]
    OtherContents {
        /// The worker's index.
        worker: usize,
        /// The worker's path of the file.
        path: String,
    },
    /// A worker has a grammar with other tokens or rules than the first worker.
    #[non_exhaustive]
    OtherGrammar {
        /// The worker's index.
        worker: usize,
    },
    /// Two processes, or two workers, differ in a setting that must be the same. The text names both values.
    OtherSettings(String),
    /// An action or a closure has panicked.
    #[non_exhaustive]
    Panicked {
        /// The worker's index.
        worker: usize,
        /// The message of the panic.
        message: String,
    },
    /// The closure of [`Cluster::execute`](crate::Cluster::execute) has given an error of its own.
    #[non_exhaustive]
    Job {
        /// The worker's index.
        worker: usize,
        /// The text of the error.
        reason: String,
    },
    /// A process cannot start its workers, or cannot listen at its address.
    #[non_exhaustive]
    CannotStart {
        /// The process's index.
        process: usize,
        /// What is wrong.
        reason: String,
    },
    /// A process has not come to the start in time.
    #[non_exhaustive]
    Absent {
        /// The process's index.
        process: usize,
        /// Its entry in the list of hosts.
        address: String,
        /// How long it was waited for.
        waited: Duration,
        /// Why the latest try to reach it has failed, or where it was to connect.
        reason: String,
    },
    /// A process has sent nothing for too long.
    #[non_exhaustive]
    Silent {
        /// The process's index.
        process: usize,
        /// How long it was waited for.
        waited: Duration,
    },
    /// A process has died, or the connection to it is broken.
    #[non_exhaustive]
    Lost {
        /// The process's index. Only a [`Cluster`](crate::Cluster) knows it.
        process: Option<usize>,
    },
    /// A worker has been stuck for too long in a read, an action or its `map`.
    #[non_exhaustive]
    Stalled {
        /// The worker's index.
        worker: usize,
        /// How long it was waited for.
        waited: Duration,
    },
}

impl Failure {
    pub(crate) fn of_panic(worker: usize, payload: &(dyn Any + Send)) -> Self {
        let message = panic_message(payload).unwrap_or("no message").to_owned();
        Self::Panicked { worker, message }
    }
}

pub(crate) fn panic_message(payload: &(dyn Any + Send)) -> Option<&str> {
    let formatted = || payload.downcast_ref::<String>().map(String::as_str);
    payload.downcast_ref::<&str>().copied().or_else(formatted)
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        const OTHER_FILES: &str = "the workers see different files";
        match self {
            Self::Input(text) | Self::Map(text) | Self::OtherSettings(text) => out.write_str(text),
            Self::Unreadable { worker, reason } => {
                write!(out, "worker {worker} cannot read {reason}")
            }
            Self::OtherLength { worker, length, first_length, file } => {
                let file = file.as_ref().map_or("it".to_owned(), |(number, path)| {
                    format!("file {} of the list, which worker {worker} has at {path},", number + 1)
                });
                write!(
                    out,
                    "{OTHER_FILES}: {file} has {first_length} bytes for worker 0, and {length} for worker {worker}"
                )
            }
            Self::OtherContents { worker, path } => {
                write!(
                    out,
                    "{OTHER_FILES}: {path} has other contents for worker {worker} than for worker 0"
                )
            }
            Self::OtherGrammar { worker } => {
                write!(
                    out,
                    "workers 0 and {worker} have different grammars; run one build on all hosts"
                )
            }
            Self::Panicked { worker, message } => {
                write!(out, "worker {worker} has panicked: {message}")
            }
            Self::Job { worker, reason } => write!(out, "worker {worker} has failed: {reason}"),
            Self::CannotStart { process, reason } => {
                write!(out, "process {process} cannot start: {reason}")
            }
            Self::Absent { process, address, waited, reason } => {
                write!(
                    out,
                    "process {process} at {address} has not joined within {waited:?}: {reason}"
                )
            }
            Self::Silent { process, waited } => {
                write!(out, "process {process} has been silent for {waited:?}")
            }
            Self::Lost { process } => {
                let process = process.map_or("a process".to_owned(), |it| format!("process {it}"));
                write!(out, "{process} has died, or the connection to it is broken")
            }
            Self::Stalled { worker, waited } => {
                write!(
                    out,
                    "worker {worker} has been stuck for {waited:?} in a read, an action or its map"
                )
            }
        }
    }
}

impl std::error::Error for Failure {}
