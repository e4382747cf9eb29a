//! Running timely's workers so that a job always ends, and never with a wrong result.
//!
//! timely waits without end for a process that is absent or silent, and panics when it loses one. So the
//! processes [`connect`] by themselves, twice for each pair. timely gets one connection, as a [`link`] that never
//! shows it an error. The other carries heartbeats and failures between the [`supervisor`]s, which run on
//! the calling threads. Workers learn of a failure through their process's [`health`].

mod connect;
mod control;
mod health;
mod link;
mod settings;
mod supervisor;
mod workers;

use std::error::Error;
use std::fmt::Display;
use std::thread;
use std::time::Duration;

pub(crate) use health::Health;
pub(crate) use settings::first_difference;
use timely::Config;
use timely::worker::Worker;

use crate::failure::Failure;
use settings::Member;
use supervisor::Supervisor;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

/// Starts the workers of one process of a job, like [`timely::execute()`]. If any worker or process of
/// the job fails, dies, stalls or never starts, it ends with a [`Failure`] that names the cause.
///
/// ```
/// use std::time::Duration;
/// use opg_timely::{Cluster, timely::Config};
///
/// let config = Config::from_args(["-w", "3"].map(String::from).into_iter())?;
/// let cluster = Cluster::new(config).timeout(Duration::from_secs(10)).setting("the year", 2020);
/// assert_eq!(cluster.execute(|worker| Ok(worker.index()))?, [0, 1, 2]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Cluster {
    config: Config,
    timeout: Duration,
    settings: Vec<(String, String)>,
}

impl Cluster {
    /// The threads and processes that `config` names. Without a list of hosts, timely names ports on loopback.
    pub fn new(config: Config) -> Self {
        Self { config, timeout: DEFAULT_TIMEOUT, settings: Vec::new() }
    }

    /// How long to wait for a process to start, for a silent one, and for one step of a worker's parse. The default is 60 s.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Checks that the configuration can be started, which [`execute`](Self::execute) does too. A
    /// program can call this to tell a wrong command line from a failed job.
    ///
    /// # Errors
    ///
    /// If there are no threads, the process's index is not in the list of hosts, or an entry of that is empty.
    pub fn check(&self) -> Result<(), Failure> {
        Member::new(&self.config.communication, self.timeout, Vec::new()).map(drop)
    }

    /// Adds a setting of your own that must be the same in all processes. `name` appears in the failure.
    #[must_use]
    pub fn setting(mut self, name: &str, value: impl Display) -> Self {
        self.settings.push((name.to_owned(), value.to_string()));
        self
    }

    /// Calls `work` on each of this process's workers, and runs their dataflows to the end. Gives
    /// their values once all workers of all processes have succeeded, so print results only then.
    ///
    /// # Errors
    ///
    /// The first failure that this process meets or hears of, which includes an error or a panic of
    /// `work`. A worker that is stuck, or that waits in a loop of its own, is then left behind.
    pub fn execute<T: Send + 'static>(
        self,
        work: impl Fn(&mut Worker) -> Result<T, Box<dyn Error>> + Send + Sync + 'static,
    ) -> Result<Vec<T>, Failure> {
        let member = Member::new(&self.config.communication, self.timeout, self.settings)?;
        let mut supervisor = Supervisor::new(member);
        let started = supervisor
            .meet()
            .and_then(|links| workers::start(self.config, links, &supervisor, work));
        let workers = started.inspect_err(|it| supervisor.close(Some(it)))?;
        let result =
            supervisor.watch(workers.guards().iter().map(|it| it.thread().clone()).collect());
        supervisor.close(result.as_ref().err());
        if let Err(failure) = result {
            // Dropping the workers waits for them, and one may be stuck.
            _ = thread::Builder::new().spawn(move || workers.join());
            return Err(failure);
        }
        let value =
            |it: Result<Option<T>, String>| it.ok().flatten().expect("the worker has succeeded");
        Ok(workers.join().into_iter().map(value).collect())
    }
}
