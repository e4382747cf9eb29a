//! Records and errors one at a time, for an iterator, or the errors beside the value.

use std::collections::{VecDeque, vec_deque};

use crate::checkpoint::{Checkpoint, Given};
use crate::engine::{Gathered, RecordSpan};
use crate::error::Error;
use crate::lex::Syntax;
use crate::pipeline::{Batch, Parse, Part};

/// Finds the records among a grammar's values.
pub(crate) type Access<V, R> = fn(&mut V) -> &mut dyn Gathered<R>;

type Run<R> = vec_deque::IntoIter<(RecordSpan, R)>;

/// The items of a parse that runs whenever they have run out. Their records must not borrow from
/// its buffers, since they outlive their batches.
pub(crate) struct Items<'c, V, R> {
    /// What is left of the current batch: of one run of records, and its later runs and errors.
    run: Run<R>,
    rest: VecDeque<Result<Run<R>, Error>>,
    current: Option<Batch<'c, V>>,
    later: VecDeque<Batch<'c, V>>,
    access: Access<V, R>,
    pub(crate) given: Given,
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
        let (rest, current, later, given, has_panicked) = Default::default();
        let (run, parse) = (VecDeque::new().into_iter(), Some(parse));
        Self { run, rest, current, later, access, given, parse, has_panicked, start }
    }

    /// [`RecordsFrom::checkpoint`](crate::RecordsFrom::checkpoint).
    pub fn checkpoint(&self, syntax: impl Syntax) -> Checkpoint {
        assert!(!self.has_panicked, "a parse that has panicked has no checkpoint");
        let traced = self.current.as_ref().and_then(|it| it.head.checkpoint(syntax, self.given));
        traced
            .or_else(|| self.start.clone())
            .expect("a reader's parse of this grammar has checkpoints")
    }

    /// [`RecordsFrom::offset`](crate::RecordsFrom::offset).
    #[inline]
    pub fn offset(&self) -> u64 {
        self.given.offset().max(self.start.as_ref().map_or(0, Checkpoint::given_to)) as u64
    }

    /// Whether it has given its last item.
    pub(crate) fn has_ended(&self) -> bool {
        self.parse.is_none() && self.size_hint().0 == 0
    }

    /// Goes on to the next batch, and runs the parse if there is none.
    #[cold]
    fn next_batch(&mut self) -> Option<()> {
        while self.later.is_empty() {
            let mut parse = self.parse.take()?;
            self.has_panicked = true;
            parse.in_order(true, |batch| self.later.push_back(batch));
            (self.parse, self.has_panicked) = (Some(parse).filter(|it| !it.has_ended()), false);
        }
        let batch = self.current.insert(self.later.pop_front()?);
        for part in batch.parts.take() {
            match part {
                Part::Records(mut values) => {
                    let runs = (self.access)(&mut values).take_runs();
                    self.rest.extend(runs.into_iter().map(|it| Ok(it.into_iter())));
                }
                Part::Error(error, ..) => self.rest.push_back(Err(error)),
            }
        }
        self.given = batch.head.before;
        // A resumed parse passes over the items that an earlier one has given.
        (self.given.count..batch.head.passed).for_each(|_| drop(self.next()));
        Some(())
    }
}

impl<'c, V: Default + Send + 'c, R> Iterator for Items<'c, V, R> {
    type Item = Result<R, Error>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some((span, record)) = self.run.next() {
                self.given.add(span.made_at);
                return Some(Ok(record));
            }
            match self.rest.pop_front() {
                Some(Ok(run)) => self.run = run,
                Some(Err(error)) => {
                    self.given.add_error(&error);
                    return Some(Err(error));
                }
                None => self.next_batch()?,
            }
        }
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.run.len() + self.rest.len() + self.later.len(), None)
    }
}

/// The values that `parse` ends with, unless it ends with an error, and all its errors.
pub(crate) fn recovering<'c, V: Default + Send + 'c>(
    mut parse: Parse<'c, V>,
) -> (Option<V>, Vec<Error>) {
    let mut errors = Vec::new();
    let values = parse.in_order(false, |batch| errors.extend(batch.into_errors()));
    (values, errors)
}
