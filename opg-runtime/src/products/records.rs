//! Records and errors one at a time, for an iterator, or the errors beside the value.

use std::collections::{VecDeque, vec_deque};
use std::ops::ControlFlow;
use std::vec;

use crate::checkpoint::{Checkpoint, Given, Rank};
use crate::engine::{Gathered, RecordSpan};
use crate::error::Error;
use crate::lex::Syntax;
use crate::pipeline::{Batch, BatchHead, Ended, Parse, Part};

/// Finds the records among a grammar's values.
pub(crate) type Access<V, R> = fn(&mut V) -> &mut dyn Gathered<R>;

/// The items of a parse that runs whenever they have run out. Their records must not borrow from
/// its buffers, since they outlive their batches.
pub struct Items<'c, V, R> {
    /// What is left of the current batch: of one run of records, of its part, and the later parts.
    run: vec_deque::IntoIter<(RecordSpan, R)>,
    runs: vec::IntoIter<VecDeque<(RecordSpan, R)>>,
    parts: vec::IntoIter<Part<V>>,
    head: Option<BatchHead<'c>>,
    batches: VecDeque<Batch<'c, V>>,
    access: Access<V, R>,
    given: Given,
    /// `None` once it has ended or panicked.
    parse: Option<Parse<'c, V>>,
    has_panicked: bool,
    /// Where the parse began, if it gives checkpoints.
    start: Option<Checkpoint>,
}

impl<'c, V: Default + Send + 'c, R> Items<'c, V, R> {
    pub(crate) fn new(
        parse: Parse<'c, V>,
        access: Access<V, R>,
        start: Option<Checkpoint>,
    ) -> Self {
        let (runs, parts, batches, given) = Default::default();
        let (run, parse) = (VecDeque::new().into_iter(), Some(parse));
        Self {
            run,
            runs,
            parts,
            head: None,
            batches,
            access,
            given,
            parse,
            has_panicked: false,
            start,
        }
    }

    /// [`RecordsFrom::checkpoint`](crate::RecordsFrom::checkpoint).
    pub fn checkpoint(&self, syntax: impl Syntax) -> Checkpoint {
        assert!(!self.has_panicked, "a parse that has panicked has no checkpoint");
        let checkpoint = match &self.head {
            Some(head) => head.checkpoint(syntax, self.given),
            None => self.start.clone(),
        };
        checkpoint.expect("a reader's parse of this grammar has checkpoints")
    }

    /// [`RecordsFrom::offset`](crate::RecordsFrom::offset).
    #[inline]
    pub fn offset(&self) -> u64 {
        let Given { last: Rank { end, .. }, ending, .. } = self.given;
        let start = self.start.as_ref().map_or(0, |it| it.offset.max(it.given.end));
        end.max(start).max(ending.unwrap_or(0)) as u64
    }

    pub(crate) fn count_given(&self) -> u64 {
        self.given.count
    }

    /// Whether it has given its last item.
    pub(crate) fn has_ended(&self) -> bool {
        self.parse.is_none() && self.size_hint().0 == 0
    }

    /// The next item, if that is not in the current run.
    #[cold]
    fn next_after_run(&mut self) -> Option<Result<R, Error>> {
        loop {
            let passed = self.head.as_ref().map_or(0, |it| it.passed);
            let is_new = self.given.count >= passed;
            if let Some((span, record)) = self.run.next() {
                self.given.add(span.made_at);
                if is_new {
                    return Some(Ok(record));
                }
            } else if let Some(run) = self.runs.next() {
                self.run = run.into_iter();
            } else {
                match self.parts.next() {
                    Some(Part::Records(mut values)) => {
                        self.runs = (self.access)(&mut values).take_runs().into_iter();
                    }
                    Some(Part::Error(error, _)) => {
                        self.given.add_error(&error);
                        if is_new {
                            return Some(Err(error));
                        }
                    }
                    None => {
                        let Batch { parts, head } = self.next_batch()?;
                        (self.given, self.parts) = (head.before, parts.take().into_iter());
                        self.head = Some(head);
                    }
                }
            }
        }
    }

    fn next_batch(&mut self) -> Option<Batch<'c, V>> {
        while self.batches.is_empty() {
            let mut parse = self.parse.take()?;
            self.has_panicked = true;
            let ended = parse.in_order(true, |batch| {
                self.batches.push_back(batch);
                ControlFlow::Continue(())
            });
            (self.parse, self.has_panicked) = (ended.is_none().then_some(parse), false);
        }
        self.batches.pop_front()
    }
}

impl<'c, V: Default + Send + 'c, R> Iterator for Items<'c, V, R> {
    type Item = Result<R, Error>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let Some((span, record)) = self.run.next() else { return self.next_after_run() };
        self.given.add(span.made_at);
        Some(Ok(record))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.run.len() + self.runs.len() + self.parts.len() + self.batches.len(), None)
    }
}

/// The values that `parse` ends with, unless it ends with an error, and all its errors.
pub(crate) fn recovering<'c, V: Default + Send + 'c>(
    mut parse: Parse<'c, V>,
) -> (Option<V>, Vec<Error>) {
    let mut errors = Vec::new();
    let ended = parse.in_order(false, |batch| {
        errors.extend(batch.parts.take().into_iter().filter_map(|part| match part {
            Part::Error(error, _) => Some(error),
            Part::Records(_) => None,
        }));
        ControlFlow::Continue(())
    });
    (if let Some(Ended::With(values)) = ended { Some(values) } else { None }, errors)
}
