//! The thread that fills the inbox while the parse goes on.
//!
//! Nobody joins the thread: once the inbox is abandoned, it ends with its current read. A read that
//! blocks must not keep earlier bytes from the parse. So only the first read of a segment goes
//! straight into its buffer, and later ones are copied there.

use std::io::{self, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::buffer::HEADROOM;
use super::ending::Ending;
use super::files::FileWalk;
use super::inbox::{Arrival, Inbox};
use crate::system::{PIPE_BYTES, read_some, spawn_with};

/// What an inbox is filled from.
pub(super) enum Supply {
    Reader(Box<dyn Read + Send>),
    Files(Box<FileWalk>),
}

impl Supply {
    /// Starts the thread, or gives the supply back if the system has none.
    pub fn start_thread(self, inbox: &Arc<Inbox>) -> Result<(), Self> {
        let inbox = Arc::clone(inbox);
        spawn_with("opg reader", self, move |mut supply| {
            if let Err(payload) = catch_unwind(AssertUnwindSafe(|| supply.fill(&inbox))) {
                inbox.end_text(Ending::Panicked(payload));
            }
        })
    }

    /// Goes on to the end, or until nobody wants more.
    fn fill(&mut self, inbox: &Inbox) {
        match self {
            Self::Reader(reader) => inbox.end_text(Ending::after(read_all(reader, inbox))),
            Self::Files(files) => while inbox.wait_for_room().is_some() && files.step(inbox) {},
        }
    }
}

fn read_all(reader: &mut dyn Read, inbox: &Inbox) -> io::Result<()> {
    let mut copied = Vec::new();
    while let Some(lacking) = inbox.wait_for_room() {
        if lacking == 0 {
            let mut segment = inbox.spares.take(inbox.segment_length());
            let count @ 1.. = read_some(reader, &mut segment[HEADROOM..])? else { break };
            segment.truncate(HEADROOM + count);
            inbox.put(Arrival::Read(segment));
        } else {
            copied.resize(PIPE_BYTES, 0);
            let block = &mut copied[..lacking.min(PIPE_BYTES)];
            let count @ 1.. = read_some(reader, block)? else { break };
            inbox.extend_last(&block[..count]);
        }
    }
    Ok(())
}
