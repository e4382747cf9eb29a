//! Parsing from a reader, one window at a time, while the next window is read.
//!
//! A window holds all text from a little before the prefix's cursor on, and whatever a mark or an open
//! record keeps. Of earlier text only the places are remembered at which an error can still start.

use std::mem;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use opg_tables::LexerTables;

use super::journal::Occasion;
use super::supply::{Filling, Supply};
use super::window::{Retired, Window};
use super::{HeadStart, Reached};
use crate::checkpoint::Checkpoint;
use crate::engine::{
    Actions, Context, Damage, ErasedStreaming, Given, MakeContext, Outlet, Restored, Values,
    erase_streaming,
};
use crate::error::{Error, Excerpt, Fault, MaxRecordSize, Problem};
use crate::lex::Syntax;
use crate::schedule::{Contexts, Hints, Prefix, Settings};
use crate::text::{Marks, Text};

/// A larger window would leave the cache, and a smaller one would need small chunks.
pub(super) const WINDOW_PER_THREAD: usize = 2 << 20;

pub(crate) fn parse_reader<A, V: Default + Send, Context: Send, Output>(
    settings: &Settings,
    actions: A,
    supply: &mut dyn Supply,
    context: &(dyn Fn() -> Context + Sync),
) -> Result<Output, Error>
where
    A: for<'i> Actions<'i, Values = V, Context = Context, Output = Output>,
{
    erase_streaming(actions, context, |actions, context| {
        parse_windows(Tools { settings, actions, context }, supply)
    })
}

#[inline(never)]
fn parse_windows<'v>(tools: Tools<'_, 'v>, supply: &mut dyn Supply) -> Result<Values<'v>, Error> {
    let mut windows = Windows::new(tools);
    loop {
        if let Some(result) = windows.go_on(tools, supply, None) {
            return result;
        }
    }
}

/// What is the same for every window.
#[derive(Clone, Copy)]
pub(super) struct Tools<'a, 'v> {
    pub settings: &'a Settings,
    pub actions: ErasedStreaming<'a, 'v>,
    pub context: MakeContext<'a, 'v>,
}

/// A parse from a reader, between two windows.
///
/// Under [`lend_records`](super::lend_records) values borrow from the buffers. So the fields with
/// values come first and are dropped first, and no buffer is changed while a symbol borrows from it.
pub(super) struct Windows<'v> {
    prefix: Prefix<Values<'v>>,
    head_start: Option<HeadStart<Values<'v>>>,
    contexts: Vec<Context<'v>>,
    hints: Hints,
    marks: Marks,
    /// An error that waits for the rest of its line.
    last_words: Option<Fault>,
    /// Whether the window's text has run out, and whether `next` has been read.
    is_starved: bool,
    has_next: bool,
    threads: usize,
    window: Window,
    next: Window,
    retired: Vec<Retired>,
}

impl<'v> Windows<'v> {
    pub fn new(Tools { settings, actions, context }: Tools<'_, 'v>) -> Self {
        let (actions, contexts) = (actions.for_window(), &Contexts::new(context));
        let text = &Text::of_str("", &actions.tables().lexer);
        Self {
            prefix: Prefix::new(&settings.job(actions, text, settings.plan(actions, 0), contexts)),
            head_start: None,
            contexts: Vec::new(),
            hints: Hints::default(),
            marks: Marks::default(),
            last_words: None,
            is_starved: true,
            has_next: false,
            threads: 1,
            window: Window::new(),
            next: Window::new(),
            retired: Vec::new(),
        }
    }

    /// Makes a new one give checkpoints, and start at one. It has that text before it reads any.
    pub fn start_at(&mut self, start: Restored) {
        self.window =
            Window::holding(start.checkpoint.surroundings.lead.clone(), start.checkpoint.origin());
        self.is_starved = start.residue.is_empty();
        self.prefix.start_at(start);
    }

    /// The place after `given`, if it gives checkpoints.
    pub fn checkpoint(&self, tools: Tools<'_, 'v>, given: Given) -> Option<Checkpoint> {
        let mut journal = self.prefix.journal.as_ref()?.borrow_mut();
        Some(journal.checkpoint(
            tools.actions.for_window(),
            given,
            &self.window,
            &self.prefix.landmarks,
        ))
    }

    /// Starts the journal anew, before the window changes.
    fn turn_journal(&mut self, tools: Tools<'_, 'v>, given: Given) {
        let Self { prefix, window, last_words, .. } = self;
        let has_note = prefix.is_between_tokens() && last_words.is_none();
        if let Some(journal) = &mut prefix.journal {
            journal.get_mut().turn(
                tools.actions.for_window(),
                given,
                window,
                &prefix.landmarks,
                has_note,
            );
        }
        if has_note {
            prefix.log(Occasion::Progress, given.count);
        }
    }

    /// Parses on, after reading if it must. Gives the result if the parse ends.
    pub fn go_on(
        &mut self,
        tools @ Tools { settings, .. }: Tools<'_, 'v>,
        supply: &mut dyn Supply,
        outlet: Option<&mut dyn Outlet<Values<'v>>>,
    ) -> Option<Result<Values<'v>, Error>> {
        self.turn_journal(tools, outlet.as_ref().map(|it| it.given()).unwrap_or_default());
        if mem::take(&mut self.is_starved) {
            self.take_next(settings, supply);
        }
        let lexer = &tools.actions.for_window().tables().lexer;
        let result =
            match self.last_words.take().map_or_else(|| self.parse(tools, supply, outlet), Err) {
                Ok(values) => Ok(values?),
                Err(fault) => Err(self.locate(fault, lexer)?),
            };
        settings.finish(self.prefix.statistics());
        self.contexts.clear();
        Some(result)
    }

    /// A token longer than a window is lexed again with each, so then they double.
    fn next_length(&self, settings: &Settings) -> usize {
        let size = settings.window_size(WINDOW_PER_THREAD, self.threads);
        size.max(self.window.bytes().len().saturating_sub(size))
    }

    fn take_next(&mut self, settings: &Settings, supply: &mut dyn Supply) {
        let borrowed = self.borrowed_spans();
        let is_lent = |span: &Range<usize>| {
            borrowed.iter().any(|it| it.start < span.end && span.start < it.end)
        };
        self.retired
            .extract_if(.., |it| !is_lent(&it.span))
            .for_each(|it| self.next.reuse(it.bytes));
        if !mem::take(&mut self.has_next) {
            let (length, held) = (self.next_length(settings), self.window.bytes().len());
            let workers = settings.workers(if self.threads > 1 { usize::MAX } else { 0 });
            self.next.fill(supply, length, held, workers);
        }
        let is_lent = is_lent(&self.window.span());
        self.retired.extend(self.window.continue_with(&mut self.next, is_lent));
    }

    /// The symbols whose values may borrow. A value is made of its own tokens alone, and each of
    /// those lay wholly in the buffer from which it was read.
    fn borrowed_spans(&self) -> Vec<Range<usize>> {
        let Some(records) = &self.prefix.auditor.tables.records else { return Vec::new() };
        // After a panic, the stacks may hold values of symbols that are gone.
        if self.prefix.machine.damage == Damage::Total {
            return Vec::from([const { 0..usize::MAX }]);
        }
        let symbols = self.prefix.machine.stack().filter(|it| records.borrows.get(it.symbol));
        symbols.map(|it| it.start..it.end).collect()
    }

    /// Parses the window, and gives the values if the input ends in it.
    fn parse(
        &mut self,
        Tools { settings, actions, context }: Tools<'_, 'v>,
        supply: &mut dyn Supply,
        outlet: Option<&mut dyn Outlet<Values<'v>>>,
    ) -> Result<Option<Values<'v>>, Fault> {
        let mut plan = settings.plan(actions.for_window(), self.window.bytes().len());
        if let Some(outlet) = &outlet {
            plan.frees_on_caller = outlet.frees_records();
            if let Some(taken) = outlet.bytes_taken() {
                plan.fit_to_records(
                    taken,
                    self.prefix.landmarks.origin() + self.prefix.cursor.offset,
                );
            }
        } else {
            plan.leads_on_worker = matches!(self.window.stop, Filling::Full) && plan.threads > 1;
        }
        self.threads = self.threads.max(plan.threads);
        let length = self.next_length(settings);
        let Self { prefix, head_start, hints, marks, window, next, .. } = self;
        let (lexer, origin) = (&actions.for_window().tables().lexer, prefix.landmarks.origin());
        let limit = outlet.is_some().then_some(settings.max_record_size);
        let sight = limit.map_or(usize::MAX, |it| sight(prefix, it).saturating_sub(origin));
        // A checkpoint may lie in a record that has passed the limit.
        let sight = sight.max(prefix.cursor.offset);
        let text = &text_of(window.bytes(), &window.stop, lexer, sight).at(origin, Some(marks));
        let contexts = Contexts::with(context, mem::take(&mut self.contexts));
        let job = settings.job(actions.for_window(), text, plan, &contexts);
        let mut run = |outlet: Option<&mut dyn Outlet<Values<'v>>>| {
            let reached = job.run(prefix, hints, head_start, outlet)?;
            if let (Reached::EndOfView, Some(limit)) = (&reached, limit)
                && text.length() < window.bytes().len()
            {
                check_size(prefix, limit, origin + text.length())?;
            }
            match (prefix.landmarks.origin() - origin, &reached) {
                _ if !window.has_more() => {}
                (_, Reached::End(_)) | (1.., Reached::Pause) => {}
                (0, _) => prefix.let_go(text, limit.is_some(), marks, plan.workers),
                (passed, _) => {
                    prefix.let_go(&text.without(passed), limit.is_some(), marks, plan.workers)
                }
            }
            Ok::<_, Fault>(reached)
        };

        let (mut reached, mut next_start) = (Ok(Reached::Pause), None);
        if plan.leads_on_worker {
            let is_busy = AtomicBool::new(true);
            let mut work = || {
                reached = run(None);
                is_busy.store(false, Ordering::Relaxed);
            };
            plan.workers.run_beside(&mut work, &mut || {
                next.fill(supply, length, 0, plan.workers);
                if plan.may_guess && !marks.has_missed() && matches!(next.stop, Filling::Full) {
                    // The window may start inside a character.
                    let cut = Text::of_bytes(next.bytes(), lexer).boundary_from(1);
                    let text = text_of(&next.bytes()[cut..], &next.stop, lexer, usize::MAX);
                    let text = &text.at(window.span().end + cut, Some(marks));
                    let job = settings.job(actions.for_window(), text, plan, &contexts);
                    let start = HeadStart::new(&job, hints, &|| is_busy.load(Ordering::Relaxed));
                    // Its view lacks what marks keep of earlier windows.
                    next_start = Some(start.moved(cut))
                        .filter(|it| !it.guesses.is_empty() && !marks.has_missed());
                }
            });
        } else {
            reached = run(outlet);
        }
        let has_seen_all = text.length() >= whole_characters(window.bytes(), lexer);
        prefix.debris.clear();
        (self.contexts, self.has_next) = (contexts.into_idle(), plan.leads_on_worker);
        window.start_at(prefix.landmarks.origin());
        *head_start = next_start.map(|it| it.moved(window.bytes().len()));
        match reached? {
            Reached::End(values) => Ok(Some(values)),
            Reached::EndOfView if has_seen_all => self.starve(lexer).map(|()| None),
            Reached::EndOfView | Reached::Pause => Ok(None),
        }
    }

    /// Notes that the window's text has run out. That is an error if the reader has failed.
    fn starve(&mut self, lexer: &LexerTables) -> Result<(), Fault> {
        match mem::replace(&mut self.window.stop, Filling::End) {
            Filling::Failed(error) => {
                let valid = Text::of_bytes(self.window.bytes(), lexer).valid_to(usize::MAX).len();
                let end = self.prefix.landmarks.origin() + valid;
                return Err(Fault::new(end..end, Problem::Io(error)));
            }
            Filling::Slow => {
                // Its last chunk goes on in the next window.
                let chunks = &mut self.prefix.tally.statistics.chunks;
                *chunks = chunks.saturating_sub(1);
            }
            Filling::Full | Filling::End => {}
        }
        self.is_starved = true;
        Ok(())
    }

    /// The error, unless the reader has yet to give the text that it shows.
    fn locate(&mut self, fault: Fault, lexer: &LexerTables) -> Option<Error> {
        let (bytes, landmarks) = (self.window.bytes(), &self.prefix.landmarks);
        let text = Text::of_bytes(bytes, lexer).valid_to(usize::MAX);
        let start =
            fault.span.start.checked_sub(landmarks.origin()).map(|it| text.boundary_from(it));
        let may_grow = self.window.has_more() && text.len() == whole_characters(bytes, lexer);
        let is_urgent = matches!(*fault.problem, Problem::Cancelled);
        if may_grow && !is_urgent && start.is_some_and(|it| !Excerpt::is_settled(text, it)) {
            (self.last_words, self.is_starved) = (Some(fault), true);
            return None;
        }
        Some(fault.locate(text, landmarks))
    }
}

/// Where the limit on the open record lies in the whole input. No view reaches further, so no way of
/// splitting the reads gets past it.
fn sight(prefix: &mut Prefix<Values<'_>>, MaxRecordSize(size): MaxRecordSize) -> usize {
    prefix.record_start().saturating_add(size)
}

/// Fails if the open record has taken up all that it may, when the text has run out at `end`.
fn check_size(
    prefix: &mut Prefix<Values<'_>>,
    limit: MaxRecordSize,
    end: usize,
) -> Result<(), Fault> {
    if end < sight(prefix, limit) {
        return Ok(());
    }
    let start = prefix.record_start();
    Err(Fault::new(start..start, Problem::RecordTooLarge(limit)))
}

/// The text of a window, of which the parse is to see about `sight` bytes at most.
fn text_of<'i>(bytes: &'i [u8], stop: &Filling, lexer: &LexerTables, sight: usize) -> Text<'i> {
    let text = Text::of_bytes(bytes, lexer);
    match stop {
        Filling::End if text.boundary_from(sight) == bytes.len() => text,
        _ => text.going_on_after(sight.min(whole_characters(bytes, lexer))),
    }
}

/// The length of `bytes` without a character that they cut in two.
fn whole_characters(bytes: &[u8], lexer: &LexerTables) -> usize {
    let is_cut = |&start: &usize| {
        str::from_utf8(&bytes[start..])
            .is_err_and(|it| it.valid_up_to() == 0 && it.error_len().is_none())
    };
    let mut last = (bytes.len().saturating_sub(3)..bytes.len()).filter(|_| !lexer.is_binary);
    last.find(is_cut).unwrap_or(bytes.len())
}
