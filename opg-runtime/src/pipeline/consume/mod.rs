//! Stage 4: a batch of verified items, as any thread can go through it.
//!
//! A batch has all that its items need: the text that they borrow, their numbers, and the means to
//! find their lines and checkpoints. None of that is worked out until it is asked for.

use std::cell::RefCell;
use std::ops::{ControlFlow, Range};
use std::path::PathBuf;
use std::sync::Arc;

use super::load::Snapshot;
use crate::checkpoint::{Checkpoint, Correction, FileNumber, Given, Journal};
use crate::engine::{
    Gathered, HeaderChanges, HeaderReplay, ItemHeaders, Moment, RecordSpan, TrueHeaders,
};
use crate::error::{Error, LineIndex, Position};
use crate::lex::Syntax;

/// Consecutive items. Its records may borrow from its text, and so are dropped first.
pub(crate) struct Batch<'v, V> {
    pub parts: RefCell<Vec<Part<V>>>,
    pub head: BatchHead<'v>,
}

pub(crate) enum Part<V> {
    /// Value stacks that hold nothing but records and their headers.
    Records(V),
    /// With the line on which its item starts, and value stacks that hold nothing but its headers.
    Error(Error, usize, V),
}

/// The text that a batch's items lie in.
#[derive(Clone, Default)]
pub(crate) struct FileHead {
    pub number: FileNumber,
    /// Those of all texts, if they have any.
    pub paths: Arc<[PathBuf]>,
    /// How many items the earlier texts have given.
    pub first_index: u64,
    /// How many files the caller counts before the first of `paths`.
    pub files_before: usize,
}

impl FileHead {
    /// Its number as the caller counts.
    pub fn counted_number(&self) -> FileNumber {
        FileNumber(self.files_before + self.number.0)
    }
}

/// All of a batch but its items.
pub(crate) struct BatchHead<'v> {
    pub file: FileHead,
    /// How many items it gives.
    pub length: usize,
    /// The items before it, and those up to its end.
    pub before: Given,
    pub after: Given,
    /// How many items a resumed parse has passed over, in this batch and before it.
    pub passed: u64,
    /// Whether [`Reading::until`](crate::Reading::until) ends the parse with it. Its parts may then hold more items than it gives.
    pub is_at_stop: bool,
    /// Makes its places true, if the parse has started from a guess that is now confirmed.
    pub(super) correction: Option<Arc<Correction>>,
    /// The text of its items, if the parse drops text. Otherwise nothing asks for a place.
    pub(super) located: Option<Located<'v>>,
    /// Keeps the text that its records may borrow from.
    pub(super) _borrowed: Arc<dyn Send + Sync + 'v>,
}

pub(super) struct Located<'v> {
    pub window: Snapshot<'v>,
    pub lines: LineIndex,
    pub journal: Option<Journal>,
    /// A copy of that, as far as the latest checkpoint has traced it, and the count of items there.
    pub traced: RefCell<Option<(u64, Journal)>>,
}

/// Where an item lies.
pub(crate) struct ItemPlace<'a> {
    pub index: u64,
    pub span: Range<usize>,
    /// The line of an error.
    line: Option<usize>,
    pub given: Given,
    pub head: &'a BatchHead<'a>,
}

impl<'v, V> Batch<'v, V> {
    pub(super) fn map<U>(self, convert: impl Fn(V) -> U) -> Batch<'v, U> {
        let part = |part: Part<V>| match part {
            Part::Records(values) => Part::Records(convert(values)),
            Part::Error(error, line, headers) => Part::Error(error, line, convert(headers)),
        };
        Batch {
            parts: Vec::from_iter(self.parts.take().into_iter().map(part)).into(),
            head: self.head,
        }
    }

    pub fn into_errors(self) -> Vec<Error> {
        let error =
            |part: Part<V>| if let Part::Error(error, ..) = part { Some(error) } else { None };
        self.parts.take().into_iter().filter_map(error).collect()
    }

    /// Whether `test` holds for any of its errors.
    pub fn has_error(&self, mut test: impl FnMut(&Error) -> bool) -> bool {
        self.parts.borrow().iter().any(|it| matches!(it, Part::Error(error, ..) if test(error)))
    }

    /// The error that ends its text's parse, if it has that.
    pub fn fatal_error(&self) -> Option<Error> {
        match self.parts.borrow().last()? {
            Part::Error(error, ..) if error.skipped().is_none() => Some(error.clone()),
            _ => None,
        }
    }

    /// Gives its errors and places their true lines. `correction` must be able to correct each error.
    pub fn correct(&mut self, correction: &Arc<Correction>) {
        for part in self.parts.get_mut() {
            if let Part::Error(error, line, _) = part {
                *error = correction.error(error.clone()).expect("the error can be corrected");
                *line = correction.line(*line);
            }
        }
        self.head.correction = Some(Arc::clone(correction));
    }

    /// Gives each item to `visit`, until that fails. `access` finds the records among the values,
    /// and `take_headers` their headers, of which `true_headers` replace any that were guessed.
    #[inline]
    pub fn for_each<R, H, E>(
        &self,
        access: fn(&mut V) -> &mut dyn Gathered<R>,
        take_headers: fn(&mut V) -> Option<HeaderChanges<H>>,
        true_headers: Option<&TrueHeaders<H>>,
        mut visit: impl FnMut(Result<R, Error>, ItemPlace<'_>, ItemHeaders<'_, H>) -> Result<(), E>,
    ) -> Result<(), E> {
        let (head, mut given) = (&self.head, self.head.before);
        for mut part in self.parts.take() {
            let (Part::Records(values) | Part::Error(_, _, values)) = &mut part;
            let changes = take_headers(values);
            let replay = changes.as_ref().map(|it| HeaderReplay::new(it, true_headers));
            let headers = |moment: Moment| ItemHeaders::new(replay.as_ref(), moment);
            match part {
                Part::Records(mut values) => {
                    let first = given.count;
                    for_each_record(access(&mut values), |span, record| {
                        given.add(span.made_at);
                        let ties = given.last.ties.min(given.count - first) as usize - 1;
                        let headers = headers(Moment { made_at: span.made_at, ties });
                        let place = head.place(given.count - 1, span.bytes(), None, given);
                        place.map_or(Ok(()), |it| visit(Ok(record), it, headers))
                    })?;
                }
                Part::Error(error, line, _) => {
                    let (number, span) = (given.count, error.skipped().unwrap_or(error.span()));
                    given.add_error(&error);
                    let place = head.place(number, span, Some(line), given);
                    place.map_or(Ok(()), |it| visit(Err(error), it, headers(Moment::AFTER_ALL)))?;
                }
            }
        }
        Ok(())
    }
}

/// Calls `visit` directly where it can: through a pointer, a short record takes a twentieth longer.
#[inline]
fn for_each_record<R, E>(
    records: &mut dyn Gathered<R>,
    mut visit: impl FnMut(RecordSpan, R) -> Result<(), E>,
) -> Result<(), E> {
    if !records.is_packed() {
        return records
            .take_runs()
            .into_iter()
            .flatten()
            .try_for_each(|(span, it)| visit(span, it));
    }
    let mut result = Ok(());
    _ = records.drain(&mut |span, record| go_on_unless_failed(&mut result, visit(span, record)));
    result
}

/// Keeps the `latest` result of a callback, and says whether to go on.
#[inline]
pub(super) fn go_on_unless_failed<E>(
    result: &mut Result<(), E>,
    latest: Result<(), E>,
) -> ControlFlow<()> {
    let Err(error) = latest else { return ControlFlow::Continue(()) };
    *result = Err(error);
    ControlFlow::Break(())
}

impl BatchHead<'_> {
    /// The place of the item with this `number`, unless a resumed parse passes over that item, or it lies past the stop.
    #[inline]
    fn place(
        &self,
        number: u64,
        span: Range<usize>,
        line: Option<usize>,
        given: Given,
    ) -> Option<ItemPlace<'_>> {
        if self.is_at_stop && number >= self.after.count {
            return None;
        }
        Some(ItemPlace {
            index: self.file.first_index + number.checked_sub(self.passed)?,
            span,
            line,
            given,
            head: self,
        })
    }

    /// The place after `given`, which lies in this batch, if the parse gives checkpoints.
    pub fn checkpoint(&self, syntax: impl Syntax, given: Given) -> Option<Checkpoint> {
        let Located { window, lines, journal, traced } = self.located.as_ref()?;
        // A journal only goes forward.
        let traced_so_far = traced.take().filter(|it| it.0 <= given.count);
        let mut journal = traced_so_far.map(|it| it.1).or_else(|| journal.clone())?;
        let mut checkpoint = journal.checkpoint(syntax, given, window.text(), lines);
        traced.replace(Some((given.count, journal)));
        if let Some(correction) = &self.correction {
            checkpoint = correction.checkpoint_after(&checkpoint, given.last);
        }
        Some(Checkpoint { file: self.file.counted_number(), ..checkpoint })
    }

    /// The position of `offset`, if the parse gives places.
    fn position_at(&self, offset: usize) -> Option<Position> {
        let Located { window, lines, .. } = self.located.as_ref()?;
        let position = lines.position_at(window.text().text, offset);
        Some(self.correction.as_ref().map_or(position, |it| it.position(offset, position)))
    }
}

impl ItemPlace<'_> {
    /// The text of a record, if it is in view.
    pub fn bytes(&self) -> Option<&[u8]> {
        let text = self.head.located.as_ref().filter(|_| self.line.is_none())?.window.text();
        text.text
            .as_bytes()
            .get(self.span.start.checked_sub(text.origin)?..self.span.end - text.origin)
    }

    pub fn position(&self) -> Option<Position> {
        self.bytes().and_then(|_| self.head.position_at(self.span.start))
    }

    pub fn line(&self) -> usize {
        let line = self.line.or_else(|| Some(self.head.position_at(self.span.start)?.line));
        line.expect("a parse that gives places keeps a line index")
    }
}
