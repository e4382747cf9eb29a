//! What supervisors tell each other, as lines of JSON, and the events that a supervisor waits for.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::sync::mpsc::Sender;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::settings::Introduction;
use crate::failure::Failure;

/// A line that is longer comes from something else than a supervisor.
const LONGEST_LINE_BYTES: u64 = 16 << 20;

/// What a connection is for.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Purpose {
    Control,
    Data,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Signal {
    Alive,
    /// All workers of the sender have succeeded.
    Done,
    Failed(Failure),
}

pub(super) enum Event {
    Connected(Purpose, Introduction, TcpStream),
    /// A try to connect to this process has failed, for this reason.
    Unreachable(usize, String),
    /// Another process answers at the address of the expected one.
    Misplaced {
        expected: usize,
        found: usize,
    },
    Heard(usize, Signal),
    /// The connection with this purpose to this process has ended.
    Closed(Purpose, usize),
    /// A worker of this process has ended, and any failure of it is in the health.
    WorkerEnded,
}

pub(super) fn write_line(mut stream: &TcpStream, value: &impl Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(value)?;
    line.push(b'\n');
    stream.write_all(&line)
}

pub(super) fn read_line<T: DeserializeOwned>(reader: &mut impl BufRead) -> io::Result<T> {
    let mut line = Vec::new();
    reader.take(LONGEST_LINE_BYTES).read_until(b'\n', &mut line)?;
    Ok(serde_json::from_slice(&line)?)
}

/// Turns the signals of `process` into events, until its control connection ends.
pub(super) fn listen(process: usize, stream: TcpStream, events: &Sender<Event>) {
    let mut reader = BufReader::new(stream);
    while let Ok(signal) = read_line(&mut reader) {
        _ = events.send(Event::Heard(process, signal));
    }
    _ = events.send(Event::Closed(Purpose::Control, process));
}
