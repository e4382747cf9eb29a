//! Records and errors one at a time, for an iterator, or the errors beside the value.

use std::collections::VecDeque;
use std::vec;

use crate::checkpoint::{Checkpoint, Given};
use crate::engine::Gathered;
use crate::error::Error;
use crate::lex::Syntax;
use crate::pipeline::{Batch, Parse};

/// Finds the records among a grammar's values.
pub(crate) type Access<V, R> = fn(&mut V) -> &mut dyn Gathered<R>;

/// The items of a parse that runs whenever they have run out. Their records must not borrow from
/// its buffers, since they outlive their batches.
pub(crate) struct Items<'c, V, R> {
    /// What is left of the current batch, each item with the place after it.
    items: vec::IntoIter<(Result<R, Error>, Given)>,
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
        let (items, current, later, given, has_panicked) = Default::default();
        Self { items, current, later, access, given, parse: Some(parse), has_panicked, start }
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
        let start = self.start.as_ref().map_or(0, |it| it.offset.max(it.given.end));
        self.given.last.end.max(start).max(self.given.ending.unwrap_or(0)) as u64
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
        let mut items = Vec::with_capacity(batch.head.length);
        let _ = batch.for_each(self.access, |item, place| {
            items.push((item, place.given));
            Ok::<(), ()>(())
        });
        self.items = items.into_iter();
        Some(())
    }
}

impl<'c, V: Default + Send + 'c, R> Iterator for Items<'c, V, R> {
    type Item = Result<R, Error>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (item, given) =
            self.items.next().or_else(|| self.next_batch().and(self.items.next()))?;
        self.given = given;
        Some(item)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.items.len() + self.later.len(), None)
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
