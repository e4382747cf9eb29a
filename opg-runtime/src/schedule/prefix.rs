//! All that a parse keeps of the input up to a cursor. It lasts from one view of the text to the next.

use std::cell::RefCell;

use super::Job;
use super::journal::{Journal, Note, Occasion};
use super::relay::Tally;
use super::views::Precedent;
use crate::engine::{
    Actions, Auditor, Damage, Failure, Fragment, LeftContext, Machine, Piece, Restored,
};
use crate::error::{EXCERPT_MARGIN, Landmarks};
use crate::lex::{Cursor, ModeTrail};
use crate::schedule::Statistics;
use crate::system::Workers;
use crate::text::{Input, Keeps, Marks, Text};

/// The text is checked this far past the cursor. A token that runs out of it is lexed again, so the
/// margin then grows for good.
const FIRST_MARGIN: usize = 128 << 10;
const MARGIN_GROWTH: usize = 4;
/// With checkpoints, up to this part of a window stays in view before the open record. The record
/// before that then ends in view as a rule, so no checkpoint has to be made in advance.
const WINDOWS_PER_KEPT_TEXT: usize = 512;

pub(crate) struct Prefix<V> {
    pub(super) machine: Machine<V>,
    /// It stands at `cursor`.
    pub(super) auditor: Auditor,
    /// In the text in view, which starts at the origin of `landmarks`.
    pub(super) cursor: Cursor,
    pub landmarks: Landmarks,
    margin: usize,
    /// Whether the last error, if it came in the last run, has passed bytes that are not UTF-8.
    pub(super) follows_bad_bytes: bool,
    pub(super) precedent: Option<Precedent>,
    pub(super) mode_trail: ModeTrail,
    /// A failure that only text beyond the view can settle.
    pub(super) suspense: Option<Failure>,
    pub(super) tally: Tally,
    /// What a leader on a worker throws away. A value may drop recursively, and only the caller's
    /// stack is sure to hold what it would hold on one thread.
    pub(super) debris: Vec<Fragment<V>>,
    /// If the parse gives checkpoints: its notes, and the stack of the one that it has yet to start from.
    pub(super) journal: Option<RefCell<Journal>>,
    pub(super) restored: Vec<Piece>,
}

impl<V: Default> Prefix<V> {
    pub fn new<'i, A: Actions<'i, Values = V>>(job: &Job<'_, 'i, A>) -> Self {
        Self {
            machine: job.driver_so_far().machine(LeftContext::Start, 0),
            auditor: Auditor::new(job.actions.tables(), job.max_depth),
            cursor: Cursor::START,
            landmarks: Landmarks::default(),
            margin: FIRST_MARGIN,
            follows_bad_bytes: false,
            precedent: None,
            mode_trail: ModeTrail::new(Cursor::START),
            suspense: None,
            tally: Tally::default(),
            debris: Vec::new(),
            journal: None,
            restored: Vec::new(),
        }
    }

    /// Makes a new one stand at a checkpoint, in a view that starts with its lead.
    pub(super) fn start_at(&mut self, Restored { checkpoint, residue, cursor }: Restored) {
        let (origin, is_binary) = (checkpoint.origin(), self.auditor.tables.lexer.is_binary);
        self.cursor = Cursor { offset: checkpoint.offset - origin, ..cursor };
        self.landmarks = checkpoint.surroundings.restore(origin, is_binary);
        self.mode_trail =
            ModeTrail::after(checkpoint.switch.clone().unwrap_or_default(), self.cursor);
        self.journal = Some(Journal::new(checkpoint, self.landmarks.clone()).into());
        self.restored = residue;
    }

    /// Whether the machine has read all up to the cursor, and no more.
    pub(super) fn is_between_tokens(&self) -> bool {
        self.restored.is_empty() && matches!(self.machine.damage, Damage::None | Damage::Refused)
    }

    /// Notes that state in the journal, with the number of `items` so far.
    pub(super) fn log(&mut self, occasion: Occasion, items: u64) {
        if let Some(journal) = &mut self.journal {
            let cursor =
                Cursor { offset: self.landmarks.origin() + self.cursor.offset, ..self.cursor };
            let note = Note { occasion, cursor, items, mode_trail: self.mode_trail.clone() };
            journal.get_mut().add(note, self.machine.traced(cursor, items));
        }
    }

    pub fn statistics(&self) -> Statistics {
        let mut statistics = self.tally.statistics;
        statistics.paths += self.machine.paths;
        statistics.paths.replayed_bytes += self.auditor.replayed_bytes;
        statistics
    }

    /// A view that reaches well past the cursor.
    pub(super) fn view<'i>(&self, text: &Text<'i>) -> Input<'i> {
        text.at_least(self.cursor.offset.saturating_add(self.margin))
    }

    /// Makes the next view wider than `input`, if there is more text.
    pub(super) fn widen(&mut self, text: &Text<'_>, input: Input<'_>) -> bool {
        let has_more = text.has_more_than(input);
        self.margin = self.margin.saturating_mul(if has_more { MARGIN_GROWTH } else { 1 });
        has_more
    }

    /// Where the open record starts in the whole input, or else the cursor. It never goes back.
    pub(super) fn record_start(&mut self) -> usize {
        let cursor = self.landmarks.origin() + self.cursor.offset;
        if !self.auditor.tables.is_exact() || self.machine.damage == Damage::Total {
            return cursor;
        }
        self.auditor.follow_failed(&self.machine);
        self.auditor.recognizer.outermost_record().map_or(cursor, |it| it.min(cursor))
    }

    /// Lets go of as much of the start of `text` as nothing needs, be it a mark or an open record.
    pub(super) fn let_go(
        &mut self,
        text: &Text<'_>,
        has_outlet: bool,
        marks: &Marks,
        workers: Workers<'_>,
    ) {
        let origin = text.origin;
        // Without recovery, a waiting error may speak of any place.
        if !has_outlet && self.suspense.is_some() {
            return;
        }
        let input = Input { text: text.valid_to(usize::MAX), ..text.at_least(0) };
        let needed = if has_outlet { self.record_start() } else { origin + self.cursor.offset };
        let needed =
            marks.living(Keeps::Text).into_iter().fold(needed, usize::min).saturating_sub(origin);
        // A place needs a margin on each side, unless it is remembered with its excerpt.
        let kept = if self.journal.is_some() { needed / WINDOWS_PER_KEPT_TEXT } else { 0 };
        let length = input.text.boundary_from(needed.saturating_sub(kept + 2 * EXCERPT_MARGIN));
        if length > 0 {
            let next = Cursor { offset: self.cursor.offset - length, ..self.cursor };
            self.mode_trail.jump(&self.auditor.tables.lexer, input, self.cursor, next);
            self.cursor = next;
            let mut open = marks.living(Keeps::Position);
            open.extend(self.suspense.iter().flat_map(Failure::places));
            self.landmarks.learn(text, length);
            self.pass(input, length, origin + length + EXCERPT_MARGIN, open, workers);
        }
    }

    /// Moves the view's start on by `length`. Of `open`, and of the places that the stack can still
    /// speak of, it remembers those up to `last`.
    pub(super) fn pass(
        &mut self,
        input: Input<'_>,
        length: usize,
        last: usize,
        mut open: Vec<usize>,
        workers: Workers<'_>,
    ) {
        open.extend(self.machine.stack().flat_map(|it| [it.before, it.start]));
        open.extend(self.machine.failed_at());
        open.extend(self.mode_trail.mode_start(&self.auditor.tables.lexer));
        open.retain(|&it| it <= last);
        open.sort_unstable();
        self.landmarks.pass(input.text, length, open.into_iter(), workers);
    }
}
