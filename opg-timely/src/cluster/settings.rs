//! What a process says of itself, and how the settings of two are compared.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use timely::CommunicationConfig;

use crate::failure::Failure;

/// One process of a job.
#[derive(Clone)]
pub(super) struct Member {
    pub introduction: Introduction,
    /// Those of all processes, or none if there is only this one.
    pub addresses: Vec<String>,
    pub threads: usize,
    pub is_verbose: bool,
}

/// What a process tells each other one when they connect.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Introduction {
    pub process: usize,
    pub timeout: Duration,
    /// Names and values that must be the same in all processes.
    pub settings: Vec<(String, String)>,
}

impl Member {
    pub fn new(
        config: &CommunicationConfig,
        timeout: Duration,
        own_settings: Vec<(String, String)>,
    ) -> Result<Self, Failure> {
        let (threads, process, addresses, is_verbose) = match config.clone() {
            CommunicationConfig::Thread => (1, 0, Vec::new(), false),
            CommunicationConfig::Process(threads) | CommunicationConfig::ProcessBinary(threads) => {
                (threads, 0, Vec::new(), false)
            }
            CommunicationConfig::Cluster { threads, process, addresses, report, .. } => {
                (threads, process, addresses, report)
            }
        };
        let cannot_start =
            |reason: &str| Err(Failure::CannotStart { process, reason: reason.to_owned() });
        if threads == 0 {
            return cannot_start("-w must be at least 1");
        } else if process >= addresses.len().max(1) {
            return cannot_start("-p counts from 0, and must be less than -n");
        } else if let Some(blank) = addresses.iter().position(|it| it.trim().is_empty()) {
            return cannot_start(&format!("line {} of the list of hosts is empty", blank + 1));
        }
        let common = [
            ("the version of opg-timely", env!("CARGO_PKG_VERSION").to_owned()),
            ("the number of processes (-n)", addresses.len().to_string()),
            ("the number of threads (-w)", threads.to_string()),
        ];
        let settings = common
            .map(|(name, value)| (name.to_owned(), value))
            .into_iter()
            .chain(own_settings)
            .collect();
        Ok(Self {
            introduction: Introduction { process, timeout, settings },
            addresses,
            threads,
            is_verbose,
        })
    }

    pub fn process(&self) -> usize {
        self.introduction.process
    }

    pub fn timeout(&self) -> Duration {
        self.introduction.timeout
    }

    /// The indexes of the other processes.
    pub fn others(&self) -> impl Iterator<Item = usize> {
        (0..self.addresses.len()).filter(|&it| it != self.process())
    }
}

/// The failure for the first setting in which two `sides` differ. Each has an index, and is a `role` such as "worker".
pub(crate) fn first_difference(
    role: &str,
    mut sides: [(usize, &[(String, String)]); 2],
) -> Option<Failure> {
    // Both sides then say the same.
    sides.sort_by_key(|it| it.0);
    let [(first, ours), (second, theirs)] = sides;
    let at = (0..ours.len().max(theirs.len())).find(|&it| ours.get(it) != theirs.get(it))?;
    let name = &ours.get(at).or(theirs.get(at))?.0;
    let [ours, theirs] = [ours, theirs]
        .map(|all| all.get(at).filter(|it| it.0 == *name).map_or("not set", |it| &it.1));
    Some(Failure::OtherSettings(format!(
        "{name} must be the same everywhere, but is {ours} for {role} {first}, and {theirs} for {role} {second}"
    )))
}
