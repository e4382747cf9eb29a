//! Making one well-formed document at a time out of a damaged stream, ahead of the parse.
//!
//! All of this keeps every line and column where it was. The input is cut into loose [`pieces`] on all threads.
//! Each worker also sifts its block, from the first tag at which it can [`guess`] the state of the [`sieve`].

mod documents;
mod guess;
mod pieces;
mod replace;
mod sieve;

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use opg_runtime::Position;

pub use self::documents::{Document, Documents};
use self::guess::{Guess, Sighting};
use self::pieces::{Block, Parts, Piece};
use self::sieve::{Sieve, Sifted};
use crate::downward::Plan;
use crate::text::Forbidden;
use crate::xpath::Operand;
use crate::{Form, Processor, Query};

/// A dropped record takes far more memory than the text that stands for it, so only about so many wait.
const MOST_REJECTS: usize = 4096;
const PAUSE: Duration = Duration::from_micros(200);

/// A malformed record that was dropped.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Reject {
    /// Where it was, in the repaired text.
    pub offset: usize,
    /// The line on which it starts.
    pub line: usize,
    /// What is wrong with it.
    pub error: opg_runtime::Error,
    /// All that was dropped, without white space at its end.
    pub text: Vec<u8>,
}

impl Reject {
    /// The same in a longer input, in which its text starts at `offset` and `start`.
    #[must_use]
    pub fn within(self, offset: usize, start: Position) -> Self {
        let (line, error) = (start.line + self.line - 1, self.error.within(offset, start));
        Self { offset: offset + self.offset, line, error, text: self.text }
    }
}

/// What has been done to a document so far. That runs ahead of its parse.
#[derive(Debug, Clone, Default)]
pub struct Repair(Arc<Mutex<Log>>);

#[derive(Debug, Default)]
struct Log {
    rejects: VecDeque<Reject>,
    /// Whether they are being taken during the parse.
    is_followed: bool,
    kept: u64,
    replaced: u64,
}

impl Repair {
    /// Takes the records that were dropped up to `offset` in the repaired text. From the first call on,
    /// the repair waits while some thousands have not been taken, or until this is dropped.
    pub fn take_rejects(&self, offset: usize) -> Vec<Reject> {
        let Log { rejects, is_followed, .. } = &mut *self.log();
        *is_followed = true;
        rejects.drain(..rejects.partition_point(|it| it.offset <= offset)).collect()
    }

    /// How many records were fine.
    pub fn kept(&self) -> u64 {
        self.log().kept
    }

    /// How many characters and references stand for U+FFFD now.
    pub fn replaced(&self) -> u64 {
        self.log().replaced
    }

    fn await_room(&self) {
        let is_full = |log: &Log| log.is_followed && log.rejects.len() > MOST_REJECTS;
        while is_full(&self.log()) && Arc::strong_count(&self.0) > 1 {
            thread::sleep(PAUSE);
        }
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A block as a worker leaves it.
#[derive(Default)]
struct Prepared {
    block: Block,
    replaced: u64,
    guess: Option<Guess>,
}

impl Query {
    /// Whether its steps, without their predicates, only go down and lead to elements.
    pub fn names_records(&self) -> bool {
        self.record_names().is_some()
    }

    fn record_names(&self) -> Option<Plan> {
        let Operand::Nodes(records) = self.by_local_names() else { return None };
        Plan::streamed(&records.without_predicates(), Form::Xml, None)
            .filter(Plan::selects_elements)
    }
}

impl Processor {
    /// The document in `reader` with U+FFFD for what XML does not allow, if this processor
    /// [replaces](Self::replace_invalid) that, and without the malformed ones among `records`.
    ///
    /// A record here is an outermost element below the root whose local name and those of its ancestors
    /// fit the query, which must [name records](Query::names_records).
    pub fn repair(
        &self,
        reader: impl Read + Send + 'static,
        records: Option<&Query>,
    ) -> (Box<dyn Read + Send>, Repair) {
        self.repair_input(opg_runtime::Input::reader(reader), records)
    }

    /// Like [`repair`](Self::repair), for an input that all threads may be able to read.
    pub fn repair_input(
        &self,
        input: opg_runtime::Input<'static>,
        records: Option<&Query>,
    ) -> (Box<dyn Read + Send>, Repair) {
        self.start_repair(input, records, false)
    }

    /// Like [`repair_input`](Self::repair_input), for joined documents. A root element can be a record too,
    /// and a malformed one is dropped with its document. Offsets are those of the whole repaired text.
    pub fn repair_documents(
        &self,
        input: opg_runtime::Input<'static>,
        records: Option<&Query>,
    ) -> io::Result<(Documents, Repair)> {
        let (reader, repair) = self.start_repair(input, records, true);
        let documents = Documents::new(reader);
        Ok((if records.is_some() { documents.after_gap()? } else { documents }, repair))
    }

    fn start_repair(
        &self,
        input: opg_runtime::Input<'static>,
        records: Option<&Query>,
        is_joined: bool,
    ) -> (Box<dyn Read + Send>, Repair) {
        let replaces = self.allowances.forbidden == Forbidden::Replaced;
        let add = move |piece: Piece<'_>, Prepared { block, replaced, .. }: &mut Prepared| {
            block.push(piece.shape, |text| match replaces {
                true => *replaced += replace::replace(piece, text),
                false => text.extend(piece.text),
            });
        };
        let (sighting, repair) = (Sighting::default(), Repair::default());
        let (seen, log) = (sighting.clone(), repair.clone());
        let blocks =
            pieces::blocks(&self.parser, input, add, move |it| it.guess = seen.guess(&it.block));
        let plan = records.and_then(Query::record_names);
        let mut sieve = plan.map(|it| Sieve::new(it, self.allowances.clone(), is_joined));
        let mut origin = 0;
        let next = move || {
            // No parse passes a dropped document, so nothing would make room for many of those.
            if !is_joined {
                log.await_room();
            }
            let (mut sifted, mut replaced) = (Sifted { origin, ..Sifted::default() }, 0);
            match (blocks.recv().ok(), &mut sieve) {
                (Some(Err(error)), _) => return Some(Err(error)),
                (Some(Ok(it)), None) => (sifted.text, replaced) = (it.block.text, it.replaced),
                (Some(Ok(it)), Some(sieve)) => {
                    sighting.sift(sieve, &it.block, it.guess, &mut sifted);
                    replaced = it.replaced;
                }
                (None, _) => sieve.take()?.finish(&mut sifted),
            }
            let mut log = log.log();
            (origin, log.kept, log.replaced) =
                (sifted.offset(), log.kept + sifted.kept, log.replaced + replaced);
            log.rejects.extend(sifted.rejects);
            Some(Ok(sifted.text))
        };
        (Box::new(Parts::new(next)), repair)
    }
}
