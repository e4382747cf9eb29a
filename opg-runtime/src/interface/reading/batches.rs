//! A reading that its caller drives, and whose items can wait until a guessed start is confirmed.

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;

use super::{Batch, Values};
use crate::checkpoint::{Checkpoint, Correction, OpenHeaders, confirm};
use crate::engine::{Checkpointing, TrueHeaders, Yielding};
use crate::error::Error;
use crate::lex::Syntax;
use crate::pipeline::{self, Parse};

/// The batches of a reading, from [`Reading::batches`](crate::Reading::batches). Nothing is parsed between two calls.
///
/// With it, parts of one input can be parsed at once: start each from a [guess](crate::Parser::guess),
/// hold its items with [`parse_ahead`](Self::parse_ahead), and [`confirm`](Self::confirm) them when the
/// part before it has stopped.
///
/// ```
/// opg_runtime::grammar! {
///     grammar Log -> File;
///     token NUMBER: u32 = r"[0-9]+" =>? str::parse;
///     rule File { yield (NUMBER "\n")* }
/// }
///
/// let (parser, text) = (Log::parser(), "7\n".repeat(1000));
/// let stop_of = |reading: opg_runtime::Reading<'_, Log>| {
///     let mut batches = reading.batches();
///     while batches.parse_ahead() {}
///     batches.stop().cloned().unwrap()
/// };
///
/// // The second half needs nothing of the first but a sample of what is open.
/// let like = stop_of(parser.read(&text).until(10));
/// let guess = parser.guess(&like, 900, &text.as_bytes()[900..]).unwrap();
/// let middle = stop_of(parser.read(&text).resume(&guess)?.until(1000));
/// let mut second_half = parser.read(&text).resume(&middle)?.batches();
/// while second_half.parse_ahead() {}
///
/// assert!(second_half.confirm(&stop_of(parser.read(&text).until(1000))));
/// let first_line = second_half.next_batch().unwrap().for_each(|_, place| Err(place.line()));
/// assert_eq!(first_line, Err(501));
/// # Ok::<(), opg_runtime::CheckpointError>(())
/// ```
#[must_use = "nothing is read until a batch is asked for"]
pub struct Batches<'c, G: Yielding + 'c> {
    /// The batch that was given last, and those that are parsed and not yet given.
    current: Option<pipeline::Batch<'c, Values<'c, G>>>,
    held: VecDeque<pipeline::Batch<'c, Values<'c, G>>>,
    true_headers: Option<TrueHeaders<G::Header<'static>>>,
    parse: Parse<'c, Values<'c, G>>,
    /// Whether the parse has ended or panicked.
    is_over: bool,
    /// Where the parse began, until that is confirmed.
    start: Option<Checkpoint>,
    stop: Option<Checkpoint>,
    fatal_error: Option<Error>,
    items_parsed: u64,
    /// What [`count_from`](Self::count_from) has set.
    files_before: usize,
    items_before: u64,
}

impl<'c, G: Checkpointing + 'c> Batches<'c, G> {
    /// `parse` begins at `start`, which `is_at_stop` if [`Reading::until`](crate::Reading::until) leaves it no item.
    pub(super) fn new(
        parse: Parse<'c, Values<'c, G>>,
        start: Checkpoint,
        is_at_stop: bool,
    ) -> Self {
        Self {
            current: None,
            held: VecDeque::new(),
            true_headers: None,
            parse,
            is_over: false,
            stop: is_at_stop.then(|| start.clone()),
            start: Some(start),
            fatal_error: None,
            items_parsed: 0,
            files_before: 0,
            items_before: 0,
        }
    }

    /// The next batch, which is parsed now unless it is held. `None` at the end of the reading.
    pub fn next_batch(&mut self) -> Option<Batch<'_, 'c, G>> {
        self.current = None;
        while self.held.is_empty() && self.parse_ahead() {}
        let batch = self.current.insert(self.held.pop_front()?);
        batch.head.file.files_before = self.files_before;
        batch.head.file.first_index += self.items_before;
        Some(Batch { items: batch, true_headers: self.true_headers.as_ref() })
    }

    /// Parses on for at most a few megabytes, and holds the items with their text. `false` if the reading has ended.
    pub fn parse_ahead(&mut self) -> bool {
        if self.is_over {
            return false;
        }
        // This stays set if an action panics.
        self.is_over = true;
        self.parse.in_order(true, |batch| {
            self.items_parsed += batch.head.length as u64;
            self.fatal_error = self.fatal_error.take().or_else(|| batch.fatal_error());
            if batch.head.is_at_stop {
                self.stop = Some(Batch::<G>::new(&batch).checkpoint());
            }
            self.held.push_back(batch);
        });
        self.is_over = self.parse.has_ended();
        !self.is_over
    }

    /// How many batches are parsed and not yet given.
    pub fn held(&self) -> usize {
        self.held.len()
    }

    /// How many items have been parsed, whether given or held.
    pub fn items_parsed(&self) -> u64 {
        self.items_parsed
    }

    /// How many bytes of text have been loaded for them.
    pub fn bytes_loaded(&self) -> u64 {
        self.parse.bytes_loaded() as u64
    }

    /// The place after the last item, once [`Reading::until`](crate::Reading::until) has ended the reading.
    /// `None` before that, and if the input or an error has ended it.
    pub fn stop(&self) -> Option<&Checkpoint> {
        self.stop.as_ref()
    }

    /// The first error so far that has ended the parse of a file. It is an item too.
    pub fn fatal_error(&self) -> Option<&Error> {
        self.fatal_error.as_ref()
    }

    /// Numbers the files of later batches from `file_number`, and their items from `index`, for a
    /// reading that is a part of a larger one.
    pub fn count_from(&mut self, file_number: usize, index: u64) {
        (self.files_before, self.items_before) = (file_number, index);
    }

    /// Whether [`confirm`](Self::confirm) can correct all that is held. It cannot correct an error
    /// that has ended the parse, or that speaks of the text before the start.
    pub fn is_confirmable(&self) -> bool {
        self.start.as_ref().and_then(|it| self.correction(it)).is_some()
    }

    /// Parses to the end of a reading that has started from a guess, and checks that the guess is the
    /// same place as `truth`. If so, the held items get their true lines, headers and checkpoints. If
    /// not, nothing changes, and only a reading from `truth` gives the true items. A reading is confirmed only once.
    pub fn confirm(&mut self, truth: &Checkpoint) -> bool {
        while self.parse_ahead() {}
        let tables = G::Actions::<'static, 'static>::default().tables();
        let Some(correction) = self.correction(truth).map(Arc::new) else { return false };
        let headers = OpenHeaders::load(tables, &truth.headers);
        let Some(mut values) = headers.and_then(|it| self.parse.values_of(&it)) else {
            return false;
        };
        self.true_headers =
            G::take_headers(&mut values).map(|open| TrueHeaders { offset: truth.offset, open });
        self.held.iter_mut().for_each(|it| it.correct(&correction));
        self.stop = self.stop.as_ref().and_then(|it| correction.checkpoint(it));
        self.start = None;
        true
    }

    /// The correction from the start to `truth`, if it can correct the held errors and the stop.
    fn correction(&self, truth: &Checkpoint) -> Option<Correction> {
        let correction =
            confirm(G::Actions::<'static, 'static>::default(), self.start.as_ref()?, truth)?;
        let is_foreign = |error: &Error| !correction.can_correct(error);
        let is_complete = !self.held.iter().any(|it| it.has_error(is_foreign))
            && self.stop.iter().all(|it| correction.checkpoint(it).is_some());
        is_complete.then_some(correction)
    }
}

impl<G: Yielding> fmt::Debug for Batches<'_, G> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Batches").field("held", &self.held.len()).finish_non_exhaustive()
    }
}
