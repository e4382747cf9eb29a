//! The loop on a process's calling thread. It meets the other processes, watches them and its own
//! workers, and tells them of a failure.
//!
//! A job has succeeded when all workers of this process have, and every other process has said `Done`.

use std::collections::BTreeMap;
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use super::connect;
use super::control::{self, Event, Purpose, Signal, write_line};
use super::health::Health;
use super::link::Link;
use super::settings::{Introduction, Member, first_difference};
use crate::failure::Failure;

/// A process sends so many heartbeats within the shortest timeout of any process, and at least one a second.
const HEARTBEATS_PER_TIMEOUT: u32 = 8;
const LONGEST_INTERVAL: Duration = Duration::from_secs(1);
/// A failing process closes both its connections. If that for data ends first, the cause has so long to arrive on the other.
const CAUSE_DELAY: Duration = Duration::from_secs(2);
/// A process that has failed at the start waits so long for the late ones, to tell them why.
const LATE_START: Duration = Duration::from_secs(5);
/// At the end, a process waits so long for its workers to stop, and for the others to take its last signal.
const PARTING: Duration = Duration::from_secs(2);

/// What is known of another process.
#[derive(Default)]
struct Other {
    control: Option<TcpStream>,
    data: Option<TcpStream>,
    /// Why the latest try to connect has failed.
    unreachable: Option<String>,
    last_heard: Option<Instant>,
    data_lost: Option<Instant>,
    is_done: bool,
    has_closed: bool,
}

impl Other {
    fn connection(&self, purpose: Purpose) -> Option<&TcpStream> {
        if purpose == Purpose::Control { self.control.as_ref() } else { self.data.as_ref() }
    }
}

pub(super) struct Supervisor {
    pub member: Member,
    pub health: Arc<Health>,
    pub sender: Sender<Event>,
    events: Receiver<Event>,
    others: BTreeMap<usize, Other>,
    /// The connections of processes that do not belong. They stay open, so that those get the reason.
    refused: Vec<TcpStream>,
    interval: Duration,
    last_beat: Instant,
    /// The workers of this process, and how many of them have ended.
    workers: Vec<Thread>,
    ended_workers: usize,
    /// Whether it has said that all of them have succeeded.
    is_done: bool,
}

impl Supervisor {
    pub fn new(member: Member) -> Self {
        let (sender, events) = mpsc::channel();
        Self {
            others: member.others().map(|it| (it, Other::default())).collect(),
            interval: LONGEST_INTERVAL.min(member.timeout() / HEARTBEATS_PER_TIMEOUT),
            refused: Vec::new(),
            member,
            health: Arc::default(),
            sender,
            events,
            last_beat: Instant::now(),
            workers: Vec::new(),
            ended_workers: 0,
            is_done: false,
        }
    }

    /// Waits for all other processes. Gives a link for each process but this one.
    pub fn meet(&mut self) -> Result<Vec<Option<Link>>, Failure> {
        let (process, started) = (self.member.process(), Instant::now());
        let cannot_start =
            |error: std::io::Error| Failure::CannotStart { process, reason: error.to_string() };
        let connecting = connect::start(&self.member, &self.sender).map_err(cannot_start)?;
        let mut patience = self.member.timeout();
        while let Some(absent) = self.first_absent() {
            if self.health.failure().is_some() {
                patience = patience.min(started.elapsed() + LATE_START);
            }
            if started.elapsed() >= patience {
                let listens_at =
                    Vec::from_iter(connecting.listens_at.iter().map(ToString::to_string))
                        .join(" or ");
                let reason = self.others[&absent].unreachable.clone();
                let reason = reason.unwrap_or(format!(
                    "it has not connected to process {process} at {listens_at}"
                ));
                let address = self.member.addresses[absent].clone();
                self.health.fail(Failure::Absent {
                    process: absent,
                    address,
                    waited: patience,
                    reason,
                });
                break;
            }
            self.turn();
        }
        self.check()?;
        if self.member.is_verbose {
            eprintln!("process {process}: initialization complete");
        }
        let link = |index: usize| {
            let stream =
                self.others.get(&index).and_then(|it| it.data.as_ref()).map(TcpStream::try_clone);
            Ok(stream
                .transpose()
                .map_err(cannot_start)?
                .map(|it| Link::new(it, index, self.sender.clone())))
        };
        (0..self.member.addresses.len()).map(link).collect()
    }

    fn first_absent(&self) -> Option<usize> {
        self.others.iter().find(|(_, it)| it.control.is_none() || it.data.is_none()).map(|it| *it.0)
    }

    /// Waits until the job has succeeded or failed. `workers` are the threads of this process.
    pub fn watch(&mut self, workers: Vec<Thread>) -> Result<(), Failure> {
        self.workers = workers;
        while !(self.is_done && self.others.values().all(|it| it.is_done)) {
            self.turn();
            self.check()?;
            if self.ended_workers == self.member.threads && !self.is_done {
                self.is_done = true;
                self.tell_all(&Signal::Done);
            }
        }
        Ok(())
    }

    /// Tells the workers and the other processes of the `failure`, if there is one, and ends the connections.
    pub fn close(&mut self, failure: Option<&Failure>) {
        if let Some(failure) = failure {
            self.health.fail(failure.clone());
            self.workers.iter().for_each(Thread::unpark);
            self.tell_all(&Signal::Failed(failure.clone()));
        }
        // A connection that is closed with unread signals is reset, which may discard the last one sent.
        self.others
            .values()
            .flat_map(|it| &it.control)
            .for_each(|it| _ = it.shutdown(Shutdown::Write));
        let deadline = Instant::now() + PARTING;
        while (self.ended_workers < self.workers.len()
            || self.others.values().any(|it| it.control.is_some() && !it.has_closed))
            && let Some(left) = deadline.checked_duration_since(Instant::now())
            && let Ok(event) = self.events.recv_timeout(left)
        {
            self.take(event);
        }
        let streams = self.others.values().flat_map(|it| [&it.control, &it.data]).flatten();
        streams.for_each(|it| _ = it.shutdown(Shutdown::Both));
    }

    fn check(&self) -> Result<(), Failure> {
        self.health.failure().cloned().map_or(Ok(()), Err)
    }

    /// Takes the events of up to one interval, sends a heartbeat if it is due, and looks for what has timed out.
    fn turn(&mut self) {
        let mut event =
            self.events.recv_timeout(self.interval.saturating_sub(self.last_beat.elapsed())).ok();
        while let Some(next) = event {
            self.take(next);
            event = self.events.try_recv().ok();
        }
        let (waited, since_beat) = (self.member.timeout(), self.last_beat.elapsed());
        if since_beat >= self.interval {
            self.last_beat = Instant::now();
            self.tell_all(&Signal::Alive);
        }
        // This process has been paused itself, and its other threads have yet to catch up.
        if since_beat > waited / 2 {
            self.others
                .values_mut()
                .flat_map(|it| &mut it.last_heard)
                .for_each(|it| *it = Instant::now());
            return;
        }
        let has_passed =
            |since: Option<Instant>, limit: Duration| since.is_some_and(|it| it.elapsed() > limit);
        for (&process, other) in self.others.iter().filter(|(_, it)| !(self.is_done && it.is_done))
        {
            if other.has_closed || has_passed(other.data_lost, CAUSE_DELAY) {
                self.health.fail(Failure::Lost { process: Some(process) });
            } else if has_passed(other.last_heard, waited) {
                self.health.fail(Failure::Silent { process, waited });
            }
        }
        if let Some(worker) = self.health.stalled_worker(waited) {
            self.health.fail(Failure::Stalled { worker, waited });
        }
    }

    fn take(&mut self, event: Event) {
        match event {
            Event::Connected(purpose, introduction, stream) => {
                self.welcome(purpose, &introduction, stream)
            }
            Event::Unreachable(process, reason) => self.other(process).unreachable = Some(reason),
            Event::Misplaced { expected, found } => self.health.fail(Failure::OtherSettings(format!(
                "the list of hosts must be the same everywhere, but process {} finds process {found} at {}, where it expects process {expected}",
                self.member.process(),
                self.member.addresses[expected],
            ))),
            Event::Heard(process, Signal::Alive) => {
                self.other(process).last_heard = Some(Instant::now())
            }
            Event::Heard(process, Signal::Done) => self.other(process).is_done = true,
            Event::Heard(_, Signal::Failed(failure)) => self.health.fail(failure),
            Event::Closed(Purpose::Control, process) => self.other(process).has_closed = true,
            Event::Closed(Purpose::Data, process) => {
                _ = self.other(process).data_lost.get_or_insert_with(Instant::now)
            }
            Event::WorkerEnded => self.ended_workers += 1,
        }
    }

    fn other(&mut self, process: usize) -> &mut Other {
        self.others.get_mut(&process).expect("only a process of the list is dialled or listened to")
    }

    fn welcome(
        &mut self,
        purpose: Purpose,
        Introduction { process, timeout, settings }: &Introduction,
        stream: TcpStream,
    ) {
        let (process, own) = (*process, &self.member.introduction);
        let difference =
            first_difference("process", [(own.process, &own.settings), (process, settings)]);
        difference.into_iter().for_each(|it| self.health.fail(it));
        let Some(other) =
            self.others.get_mut(&process).filter(|it| it.connection(purpose).is_none())
        else {
            let repeated = format!("more than one process has the index {process} (-p)");
            self.health.fail(Failure::OtherSettings(repeated));
            if let (Purpose::Control, Some(failure)) = (purpose, self.health.failure()) {
                _ = write_line(&stream, &Signal::Failed(failure.clone()));
            }
            return self.refused.push(stream);
        };
        other.last_heard = Some(Instant::now());
        if purpose == Purpose::Control {
            self.interval = self.interval.min(*timeout / HEARTBEATS_PER_TIMEOUT);
            let events = self.sender.clone();
            let listen = |it: TcpStream| {
                thread::Builder::new().spawn(move || control::listen(process, it, &events))
            };
            if let Err(error) = stream
                .set_write_timeout(Some(PARTING))
                .and_then(|()| stream.try_clone())
                .and_then(listen)
            {
                self.health
                    .fail(Failure::CannotStart { process: own.process, reason: error.to_string() });
            }
        }
        match purpose {
            Purpose::Control => other.control = Some(stream),
            Purpose::Data => other.data = Some(stream),
        }
    }

    /// A connection that cannot be written to ends or falls silent too, and is noticed then.
    fn tell_all(&self, signal: &Signal) {
        self.others.values().flat_map(|it| &it.control).for_each(|it| _ = write_line(it, signal));
    }
}
