//! A reader on a thread of its own, so that a parse can take what has arrived while it blocks.
//!
//! The thread reads one window ahead and then waits, so a slow caller holds it back. Nobody joins
//! it: once the pump is gone, it ends with its current read. If no thread can be started, the parse
//! does the reading itself.
//!
//! A read that blocks must not keep earlier bytes from the parse. So only the first read of a
//! window goes straight into its buffer, and later ones are copied there. Once the buffers have
//! gone round, a file needs only one.

use std::any::Any;
use std::io::{self, Read};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;
use std::{mem, thread};

use super::supply::{Filling, Request, Supply};
use super::window::HEADROOM;
use crate::system::pages;

/// A later read asks for at most this much, which stays in the cache until it is copied.
const BLOCK: usize = 128 << 10;
/// While the parse holds a long token, it waits so long for each byte of it for more to arrive.
/// Lexing that token again then takes no longer than the reading.
const NANOS_PER_HELD_BYTE: u64 = 4;
const SHORTEST_WAIT: Duration = Duration::from_micros(200);

type Reader = Box<dyn Read + Send>;

pub(super) struct Pump {
    /// Until a thread has taken it.
    reader: Option<Reader>,
    shared: Arc<Shared>,
}

#[derive(Default)]
struct Shared {
    tank: Mutex<Tank>,
    /// Only one side ever waits: the thread for room, or the parse for bytes.
    changed: Condvar,
}

#[derive(Default)]
struct Tank {
    /// With a window's headroom.
    bytes: Vec<u8>,
    /// The buffer that the parse gave back. Its old bytes spare the zeroing before a read.
    spare: Vec<u8>,
    capacity: usize,
    ending: Option<Ending>,
    is_abandoned: bool,
}

enum Ending {
    End,
    Failed(io::Error),
    Panicked(Box<dyn Any + Send>),
}

impl Tank {
    fn length(&self) -> usize {
        self.bytes.len().saturating_sub(HEADROOM)
    }

    fn room(&self) -> usize {
        self.capacity.saturating_sub(self.length())
    }

    fn add(&mut self, block: &[u8]) {
        // The parse may have taken the earlier bytes during the read.
        if self.bytes.is_empty() {
            self.bytes = mem::take(&mut self.spare);
            self.bytes.resize(HEADROOM, 0);
        }
        if block.len() == BLOCK {
            let room = self.room();
            pages::reserve(&mut self.bytes, room);
        }
        self.bytes.extend_from_slice(block);
    }
}

impl Shared {
    fn tank(&self) -> MutexGuard<'_, Tank> {
        self.tank.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_while<'a>(
        &self,
        tank: MutexGuard<'a, Tank>,
        condition: impl FnMut(&mut Tank) -> bool,
    ) -> MutexGuard<'a, Tank> {
        self.changed.wait_while(tank, condition).unwrap_or_else(PoisonError::into_inner)
    }

    /// Reads to the end, or until nobody wants more.
    fn run(&self, reader: &mut dyn Read) -> io::Result<()> {
        let mut block = vec![0; BLOCK];
        loop {
            let mut tank = self.wait_while(self.tank(), |it| it.room() == 0 && !it.is_abandoned);
            if tank.is_abandoned {
                return Ok(());
            }
            let (room, spare) =
                (tank.room(), (tank.length() == 0).then(|| mem::take(&mut tank.spare)));
            drop(tank);
            let result = match spare {
                Some(bytes) => self.read_first(reader, bytes, room),
                None => reader.read(&mut block[..room.min(BLOCK)]).inspect(|&count| {
                    self.tank().add(&block[..count]);
                }),
            };
            match result {
                Ok(0) => return Ok(()),
                Err(error) if error.kind() != io::ErrorKind::Interrupted => return Err(error),
                _ => self.changed.notify_all(),
            }
        }
    }

    fn read_first(
        &self,
        reader: &mut dyn Read,
        mut bytes: Vec<u8>,
        room: usize,
    ) -> io::Result<usize> {
        bytes.resize(bytes.len().max(HEADROOM + BLOCK).min(HEADROOM + room), 0);
        let count = reader.read(&mut bytes[HEADROOM..])?;
        bytes.truncate(HEADROOM + count);
        self.tank().bytes = bytes;
        Ok(count)
    }
}

impl Pump {
    pub fn new(reader: Reader) -> Self {
        Self { reader: Some(reader), shared: Arc::default() }
    }

    /// Gives the reader back if there is no thread for it.
    fn start(&self, reader: Reader) -> Option<Reader> {
        let (shared, (sender, receiver)) = (Arc::clone(&self.shared), mpsc::channel::<Reader>());
        let work = move || {
            let Ok(mut reader) = receiver.recv() else { return };
            let ending = match catch_unwind(AssertUnwindSafe(|| shared.run(&mut reader))) {
                Ok(Ok(())) => Ending::End,
                Ok(Err(error)) => Ending::Failed(error),
                Err(payload) => Ending::Panicked(payload),
            };
            shared.tank().ending = Some(ending);
            shared.changed.notify_all();
        };
        match thread::Builder::new().name("opg reader".to_owned()).spawn(work) {
            Ok(_) => sender.send(reader).err().map(|it| it.0),
            Err(_) => Some(reader),
        }
    }
}

/// Reads once on the calling thread, and on until it has as much as the parse holds.
fn read_here(reader: &mut dyn Read, bytes: &mut Vec<u8>, held: usize) -> Filling {
    let mut block = vec![0; BLOCK];
    bytes.resize(HEADROOM, 0);
    while bytes.len() <= HEADROOM + held.saturating_sub(BLOCK) {
        match reader.read(&mut block) {
            Ok(0) => return Filling::End,
            Ok(count) => bytes.extend_from_slice(&block[..count]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Filling::Failed(error),
        }
    }
    Filling::Slow
}

impl Supply for Pump {
    fn fill(&mut self, bytes: &mut Vec<u8>, Request { length, held, .. }: Request<'_>) -> Filling {
        self.shared.tank().capacity = length;
        self.reader = self.reader.take().and_then(|reader| self.start(reader));
        if let Some(reader) = &mut self.reader {
            return read_here(reader, bytes, held);
        }
        let shared = &*self.shared;
        shared.changed.notify_all();
        let mut tank =
            shared.wait_while(shared.tank(), |it| it.length() == 0 && it.ending.is_none());
        let patience = Duration::from_nanos(NANOS_PER_HELD_BYTE.saturating_mul(held as u64));
        if patience >= SHORTEST_WAIT {
            let is_short = |it: &mut Tank| it.length() < held.min(length) && it.ending.is_none();
            let waited = shared.changed.wait_timeout_while(tank, patience, is_short);
            tank = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
        // What came before a panic is parsed first.
        let is_due =
            |it: &mut Ending, is_empty: bool| is_empty || !matches!(it, Ending::Panicked(_));
        let is_empty = tank.length() == 0;
        let ending = tank.ending.take_if(|it| is_due(it, is_empty));
        tank.spare = mem::replace(bytes, mem::take(&mut tank.bytes));
        bytes.resize(bytes.len().max(HEADROOM), 0);
        drop(tank);
        shared.changed.notify_all();
        match ending {
            None => Filling::Slow,
            Some(Ending::End) => Filling::End,
            Some(Ending::Failed(error)) => Filling::Failed(error),
            Some(Ending::Panicked(payload)) => resume_unwind(payload),
        }
    }
}

impl Drop for Pump {
    fn drop(&mut self) {
        self.shared.tank().is_abandoned = true;
        self.shared.changed.notify_all();
    }
}
