//! What the committer notes about a batch, so that the batch can give a checkpoint after any item.
//!
//! The committer notes how the true stack has changed after each stride, chunk and error. A
//! checkpoint is traced from the last note before its item. If the stack there has no anchor whose
//! text is in view, an earlier checkpoint serves, with more items to pass over.

use std::collections::VecDeque;
use std::sync::Arc;

use super::restore::name_stack;
use super::trace::{Traced, Tracer, up_to_anchor};
use super::{Checkpoint, LONGEST_LEAD, OpenHeaders, Rank, Surroundings};
use crate::error::{Error, ErrorKind, LineIndex};
use crate::lex::{Cursor, Indentation, ModeTrail, Syntax};
use crate::text::{Beyond, Text};

/// The items up to some place, including those that a resumed parse has passed over.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Given {
    pub count: u64,
    pub last: Rank,
    /// Where the error lies that has ended the parse, if it would do so again.
    pub ending: Option<usize>,
}

impl Given {
    #[inline]
    pub fn add(&mut self, end: usize) {
        (self.count, self.last) = (self.count + 1, self.last.then(end));
    }

    /// Where the last of them ends. An error that has ended the parse counts from its start.
    #[inline]
    pub fn offset(self) -> usize {
        self.last.end.max(self.ending.unwrap_or(0))
    }

    pub fn add_error(&mut self, error: &Error) {
        match (error.skipped(), error.kind()) {
            (Some(skipped), _) => self.add(skipped.end),
            // These are no fault of the input, so a parse may be resumed before them.
            (None, ErrorKind::Io | ErrorKind::Cancelled) => {}
            (None, _) => self.ending = Some(error.span().start),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Occasion {
    Progress,
    Error,
    /// Recovery has made moves that it chose together. A parse that resumed between them would not make the rest.
    Repair {
        is_finished: bool,
    },
}

impl Occasion {
    /// Whether a checkpoint may end with a symbol that has changed on this occasion.
    fn allows_anchor(self, is_top: bool) -> bool {
        !matches!(self, Self::Repair { is_finished } if !(is_top && is_finished))
    }
}

/// The state of the parse between two tokens, apart from its stack.
#[derive(Clone)]
pub(crate) struct Note {
    pub occasion: Occasion,
    /// In the whole input.
    pub cursor: Cursor,
    pub indentation: Indentation,
    pub items: u64,
    pub mode_trail: ModeTrail,
    pub headers: OpenHeaders,
}

/// How many symbols a stack has in common with the one before it, and its others.
#[derive(Clone)]
struct Change(usize, Vec<Traced>);

/// A checkpoint, and how many items lie before its offset.
#[derive(Clone)]
struct Known(Checkpoint, u64);

#[derive(Clone)]
pub(crate) struct Journal {
    earlier: Arc<Known>,
    notes: VecDeque<(Note, Change)>,
    /// The stack at the newest note, and at the last one that has been passed.
    newest: Vec<Traced>,
    passed: Vec<Traced>,
    newest_headers: OpenHeaders,
    /// That last note, and how far the text has been traced from it.
    current: Option<(Note, Option<Tracer>)>,
}

impl Change {
    fn apply(&self, stack: &mut Vec<Traced>) {
        stack.truncate(self.0);
        stack.extend(&self.1);
    }
}

impl Journal {
    pub fn new(start: Checkpoint) -> Self {
        let (notes, newest, passed, newest_headers) = Default::default();
        Self {
            earlier: Known(start, 0).into(),
            notes,
            newest,
            passed,
            newest_headers,
            current: None,
        }
    }

    /// Adds a note with the true `stack`.
    pub fn add(
        &mut self,
        note: Note,
        stack: impl DoubleEndedIterator<Item = Traced> + ExactSizeIterator,
    ) {
        let (height, is_error) = (stack.len(), note.occasion != Occasion::Progress);
        // An error is part of the top symbol, and comes after all below.
        let is_shared = |(index, new): &(usize, Traced)| {
            let old = self.newest.get(*index).filter(|_| !is_error || index + 1 < height);
            old.is_some_and(|it| {
                (it.symbol, it.start, it.exit) == (new.symbol, new.start, new.exit)
            })
        };
        let dated = |(index, new): (usize, Traced)| Traced {
            items: new.items - u64::from(is_error && index + 1 < height),
            may_be_anchor: new.may_be_anchor && note.occasion.allows_anchor(index + 1 == height),
            ..new
        };
        let changed = stack.enumerate().rev().take_while(|it| !is_shared(it));
        let mut changed: Vec<Traced> = changed.map(dated).collect();
        changed.reverse();
        let change = Change(height - changed.len(), changed);
        change.apply(&mut self.newest);
        self.newest_headers = note.headers.clone();
        self.notes.push_back((note, change));
    }

    /// Forgets the notes of a closed batch, which ends with `given` and lies in `view`. The next has the
    /// line index `next`. Unless it `has_note` at its start, it cannot give a checkpoint before its first item.
    pub fn turn(
        &mut self,
        syntax: impl Syntax,
        given: Given,
        (text, lines): (Text<'_>, &LineIndex),
        next: &LineIndex,
        has_note: bool,
    ) {
        let anchor = up_to_anchor(syntax.tables(), &self.newest, &self.newest_headers)
            .last()
            .map(|it| it.exit.offset);
        let is_lost = |it: usize| it > self.earlier.0.offset && !next.shows(it, LONGEST_LEAD);
        if !has_note || anchor.is_some_and(is_lost) {
            self.fix(syntax, given, text, lines);
        }
        self.forget_notes();
    }

    /// Makes the checkpoint after `given` now, for later items that have no anchor of their own.
    pub fn fix(&mut self, syntax: impl Syntax, given: Given, text: Text<'_>, lines: &LineIndex) {
        self.earlier = self.find(syntax, given, text, lines).into();
    }

    pub fn forget_notes(&mut self) {
        self.notes.drain(..).for_each(|(_, change)| change.apply(&mut self.passed));
        self.current = None;
    }

    /// The place after `given`, which lies in `text`.
    pub fn checkpoint(
        &mut self,
        syntax: impl Syntax,
        given: Given,
        text: Text<'_>,
        lines: &LineIndex,
    ) -> Checkpoint {
        match given.ending {
            Some(offset) => self.earlier.0.over(offset),
            None => self.find(syntax, given, text, lines).0,
        }
    }

    fn find(
        &mut self,
        syntax: impl Syntax,
        given: Given,
        text: Text<'_>,
        lines: &LineIndex,
    ) -> Known {
        self.pass_notes(given.count);
        // A resumed parse may not have got past the items that an earlier one gave.
        if given.last < self.earlier.0.given {
            return Known::clone(&self.earlier);
        }
        let Known(mut checkpoint, items) =
            self.trace(syntax, given, text, lines).unwrap_or_else(|| Known::clone(&self.earlier));
        let ties = given.count - items;
        checkpoint.given = if checkpoint.offset < given.last.end {
            given.last
        } else if ties > 0 {
            Rank { ties, ..given.last }
        } else {
            Rank::default()
        };
        Known(checkpoint, items)
    }

    /// Goes to the last note that does not lie after the item with the number `count`.
    fn pass_notes(&mut self, count: u64) {
        while let Some((note, change)) = self.notes.pop_front_if(|(note, _)| {
            let is_at_item = note.occasion != Occasion::Progress || self.current.is_none();
            note.items < count || note.items == count && is_at_item
        }) {
            change.apply(&mut self.passed);
            self.current = Some((note, None));
        }
    }

    fn trace(
        &mut self,
        syntax: impl Syntax,
        given: Given,
        text: Text<'_>,
        lines: &LineIndex,
    ) -> Option<Known> {
        let (tables, origin, (note, tracer)) =
            (syntax.tables(), text.origin, self.current.as_mut()?);
        // The input may go on, but no token is read that the parse has not found complete.
        let beyond = if text.beyond == Beyond::MoreText { Beyond::Nothing } else { text.beyond };
        let input = Text { beyond, ..text };
        let tracer = tracer.get_or_insert_with(|| Tracer::new(tables, self.passed.clone(), note));
        // The tokens that come next are not in the text.
        if !matches!(note.occasion, Occasion::Repair { is_finished: false, .. }) {
            tracer.advance(syntax, input, given.count);
        }
        let stack = up_to_anchor(tables, &tracer.stack, &tracer.headers);
        let &Traced { exit, items, .. } = stack.last()?;
        if exit.offset <= self.earlier.0.offset || !lines.shows(exit.offset, LONGEST_LEAD) {
            return None;
        }
        let mut checkpoint = name_stack(tables, stack.iter().copied(), exit);
        let blocks_above =
            tracer.stack[stack.len()..].iter().map(|it| tables.blocks_opened_by(it.symbol));
        checkpoint.indentation = tracer.indentation.without(blocks_above.sum());
        checkpoint.headers = tracer.headers.store(tables, exit.offset);
        let in_view = Cursor { offset: exit.offset - origin, ..exit };
        checkpoint.switch = note.mode_trail.switch_before(&tables.lexer, input, in_view);
        checkpoint.surroundings =
            Surroundings::of(exit.offset, checkpoint.places(), input.text, lines);
        Some(Known(checkpoint, items))
    }
}
