//! Records and errors in order: for an iterator, for a closure, or the errors beside the value.

use std::collections::{VecDeque, vec_deque};
use std::ops::ControlFlow;

use crate::checkpoint::{Checkpoint, Rank};
use crate::engine::{Gathered, Given, Outlet, Resumable};
use crate::error::{Error, ErrorKind};

/// A parse pauses by itself after a window. With more records or errors than this it does so at once,
/// although that throws away what helpers have done.
const MOST_RECORDS: usize = 1 << 20;
const MOST_ERRORS: usize = 1 << 14;

/// Finds the records among a grammar's values.
pub(crate) type Access<V, R> = fn(&mut V) -> &mut dyn Gathered<R>;

/// The items of a parse that runs whenever they have run out.
pub struct Items<'c, V, R> {
    current: vec_deque::IntoIter<(usize, R)>,
    queue: Queue<V, R>,
    /// `None` once it has panicked.
    parse: Option<Box<dyn Resumable<V> + 'c>>,
    is_over: bool,
    /// The last item that a parse has given before this one was resumed.
    passed: Rank,
}

struct Queue<V, R> {
    access: Access<V, R>,
    batches: VecDeque<Result<VecDeque<(usize, R)>, Error>>,
    /// Since the parse last paused.
    records: usize,
    errors: usize,
    given: Given,
}

fn go_on_if(condition: bool) -> ControlFlow<()> {
    if condition { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}

impl<V, R> Outlet<V> for Queue<V, R> {
    fn records(&mut self, values: &mut V) -> ControlFlow<()> {
        for run in (self.access)(values).take_runs() {
            self.records += run.len();
            self.batches.push_back(Ok(run));
        }
        go_on_if(self.records < MOST_RECORDS)
    }

    fn error(&mut self, error: Error) -> ControlFlow<()> {
        self.errors += 1;
        self.batches.push_back(Err(error));
        go_on_if(self.errors < MOST_ERRORS)
    }

    fn count(&self) -> u64 {
        self.given.count + (self.records + self.errors) as u64
    }

    fn given(&self) -> Given {
        self.given
    }
}

impl<V, R> Queue<V, R> {
    #[inline]
    fn give(&mut self, end: usize) {
        (self.given.count, self.given.last) = (self.given.count + 1, self.given.last.then(end));
    }

    fn give_error(&mut self, error: &Error) {
        match (error.skipped(), error.kind()) {
            (Some(skipped), _) => self.give(skipped.end),
            // These are no fault of the input, so a parse may be resumed before them.
            (None, ErrorKind::Io | ErrorKind::Cancelled) => {}
            (None, _) => self.given.ending = Some(error.span().start),
        }
    }

    /// Drops the items up to `last`.
    fn pass(&mut self, last: Rank) {
        while let Some(batch) = self.batches.front_mut() {
            let end = match batch {
                Ok(run) => run.front().map(|it| it.0),
                Err(error) => error.skipped().map(|it| it.end),
            };
            let Some(end) = end.filter(|&it| self.given.last.then(it) <= last) else { return };
            if !batch.as_mut().is_ok_and(|run| run.pop_front().is_some() && !run.is_empty()) {
                self.batches.pop_front();
            }
            self.give(end);
        }
    }
}

impl<'c, V, R> Items<'c, V, R> {
    pub(crate) fn new(parse: impl Resumable<V> + 'c, access: Access<V, R>) -> Self {
        let (batches, given) = Default::default();
        Self {
            current: VecDeque::new().into_iter(),
            queue: Queue { access, batches, records: 0, errors: 0, given },
            parse: Some(Box::new(parse)),
            is_over: false,
            passed: Rank::default(),
        }
    }

    /// The same for a parse that starts at `checkpoint`.
    pub(crate) fn after(mut self, checkpoint: &Checkpoint) -> Self {
        let &Checkpoint { offset, is_over, given, .. } = checkpoint;
        self.queue.given = Given {
            count: 0,
            last: Rank { end: offset, ties: 0 },
            ending: is_over.then_some(offset),
        };
        Self { is_over, passed: given, ..self }
    }

    /// [`RecordsFrom::checkpoint`](crate::RecordsFrom::checkpoint).
    pub fn checkpoint(&self) -> Checkpoint {
        let parse = self.parse.as_ref().expect("a parse that has panicked has no checkpoint");
        parse
            .checkpoint(self.queue.given)
            .expect("a reader's parse of this grammar has checkpoints")
    }

    /// [`RecordsFrom::offset`](crate::RecordsFrom::offset).
    #[inline]
    pub fn offset(&self) -> u64 {
        let Given { last, ending, .. } = self.queue.given;
        last.end.max(self.passed.end).max(ending.unwrap_or(0)) as u64
    }

    pub(crate) fn count_given(&self) -> u64 {
        self.queue.given.count
    }

    /// Whether it has given its last item.
    pub(crate) fn has_ended(&self) -> bool {
        self.parse.is_none() || self.is_over && self.size_hint().0 == 0
    }

    #[cold]
    fn next_batch(&mut self) -> Option<Result<VecDeque<(usize, R)>, Error>> {
        while self.queue.batches.is_empty() && !self.is_over {
            let mut parse = self.parse.take()?;
            (self.queue.records, self.queue.errors) = (0, 0);
            let ending = parse.go_on(&mut self.queue);
            (self.parse, self.is_over) = (Some(parse), ending.is_some());
            self.queue.batches.extend(ending.and_then(Result::err).map(Err));
            self.queue.pass(self.passed);
        }
        self.queue.batches.pop_front()
    }
}

impl<V, R> Iterator for Items<'_, V, R> {
    type Item = Result<R, Error>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some((end, record)) = self.current.next() {
                self.queue.give(end);
                return Some(Ok(record));
            }
            match self.next_batch()? {
                Ok(run) => self.current = run.into_iter(),
                Err(error) => {
                    self.queue.give_error(&error);
                    return Some(Err(error));
                }
            }
        }
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.current.len() + self.queue.batches.len(), None)
    }
}

/// Calls `visit` from inside the parse, whose helpers work on meanwhile.
pub(crate) fn for_each<V, R, E>(
    mut parse: impl Resumable<V>,
    access: Access<V, R>,
    visit: impl FnMut(Result<R, Error>) -> Result<(), E>,
) -> Result<(), E> {
    let mut visitor = Visitor { access, visit, result: Ok(()), bytes: 0, frees_records: false };
    while visitor.result.is_ok() {
        // The values that it ends with may borrow from its windows, so they go before it does.
        if let Some(result) = parse.go_on(&mut visitor) {
            let _ = result.map(drop).map_err(|error| visitor.error(error));
            break;
        }
    }
    visitor.result
}

struct Visitor<V, R, F, E> {
    access: Access<V, R>,
    visit: F,
    result: Result<(), E>,
    bytes: usize,
    frees_records: bool,
}

impl<V, R, F: FnMut(Result<R, Error>) -> Result<(), E>, E> Outlet<V> for Visitor<V, R, F, E> {
    fn records(&mut self, values: &mut V) -> ControlFlow<()> {
        if self.result.is_ok() {
            let records = (self.access)(values);
            self.bytes = self.bytes.saturating_add(records.bytes());
            self.frees_records = records.holds_helpers_memory();
            let _ = records.drain(&mut |_, record| {
                self.result = (self.visit)(Ok(record));
                go_on_if(self.result.is_ok())
            });
        }
        go_on_if(self.result.is_ok())
    }

    fn bytes_taken(&self) -> Option<usize> {
        Some(self.bytes)
    }

    fn frees_records(&self) -> bool {
        self.frees_records
    }

    fn error(&mut self, error: Error) -> ControlFlow<()> {
        if self.result.is_ok() {
            self.result = (self.visit)(Err(error));
        }
        go_on_if(self.result.is_ok())
    }
}

/// The values that `parse` ends with, unless it ends with an error, and all its errors.
pub(crate) fn recovering<V>(mut parse: impl Resumable<V>) -> (Option<V>, Vec<Error>) {
    let mut errors = Errors(Vec::new());
    loop {
        if let Some(result) = parse.go_on(&mut errors) {
            let values = result.map_err(|error| errors.0.push(error)).ok();
            return (values, errors.0);
        }
    }
}

struct Errors(Vec<Error>);

impl<V> Outlet<V> for Errors {
    fn records(&mut self, _: &mut V) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    fn error(&mut self, error: Error) -> ControlFlow<()> {
        self.0.push(error);
        ControlFlow::Continue(())
    }
}
