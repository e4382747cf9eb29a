//! What only the first worker does: it compares all workers at the start, and decides the outcome.

use super::message::{FIRST_WORKER, Hello, Notice, Tally};
use crate::cluster::first_difference;
use crate::failure::Failure;

pub(super) struct Coordinator {
    workers: usize,
    hellos: Vec<Hello>,
    done: usize,
    tally: Tally,
}

/// What follows from the notices so far.
pub(super) enum Decision {
    Start,
    /// This worker sees other files than the first.
    Compare(usize),
    End(Result<u64, Failure>),
}

impl Coordinator {
    pub fn new(workers: usize) -> Self {
        Self { workers, hellos: Vec::new(), done: 0, tally: Tally::default() }
    }

    pub fn hear(&mut self, notice: Notice) -> Option<Decision> {
        match notice {
            Notice::Hello(hello) => {
                self.hellos.push(hello);
                (self.hellos.len() == self.workers).then(|| self.compare())
            }
            Notice::Done(tally) => {
                self.tally.add(tally);
                self.done += 1;
                (self.done == self.workers).then(|| Decision::End(self.outcome()))
            }
            Notice::Failed(failure) => Some(Decision::End(Err(failure))),
        }
    }

    fn compare(&mut self) -> Decision {
        self.hellos.sort_by_key(|it| it.worker);
        let first = &self.hellos[FIRST_WORKER];
        let difference = |hello @ &Hello { worker, .. }: &Hello| {
            let failed = |failure: Failure| Decision::End(Err(failure));
            let sides = [(FIRST_WORKER, &first.settings[..]), (worker, &hello.settings)];
            (hello.grammar != first.grammar)
                .then(|| failed(Failure::OtherGrammar { worker }))
                .or_else(|| first_difference("worker", sides).map(failed))
                .or_else(|| (hello.files != first.files).then_some(Decision::Compare(worker)))
        };
        self.hellos.iter().find_map(difference).unwrap_or(Decision::Start)
    }

    /// After an error of `map`, later files may be unread, so only that error is the same in every run.
    fn outcome(&mut self) -> Result<u64, Failure> {
        match std::mem::take(&mut self.tally) {
            Tally { map_error: Some((_, text)), .. } => Err(Failure::Map(text)),
            Tally { input_error: Some((_, text)), .. } => Err(Failure::Input(text)),
            Tally { items, .. } => Ok(items),
        }
    }
}
