//! What a reader's parse notes about its window, so that it can give a checkpoint after any item.
//!
//! The in-order stage notes how the true stack has changed after each stride, chunk and error. A
//! checkpoint is traced from the last note before its item. If the stack there has no anchor whose
//! text is in view, an earlier checkpoint serves, with more items to pass over.

use std::collections::VecDeque;

use opg_tables::Tables;

use super::window::Window;
use crate::checkpoint::{Checkpoint, LONGEST_LEAD, Rank, Surroundings};
use crate::engine::{Given, Traced, Tracer, name_stack, up_to_anchor};
use crate::error::Landmarks;
use crate::lex::{Cursor, ModeTrail, Syntax, Tokenizer};
use crate::text::{Beyond, Content, Input, Text};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Occasion {
    Progress,
    Error,
    /// It has skipped bad UTF-8. No note follows in this window.
    ErrorBeforeNewView,
}

/// The state of the parse between two tokens, apart from its stack.
pub(super) struct Note {
    pub occasion: Occasion,
    /// In the whole input.
    pub cursor: Cursor,
    pub items: u64,
    pub mode_trail: ModeTrail,
}

/// How many symbols a stack has in common with the one before it, and its others.
struct Change(usize, Vec<Traced>);

/// A checkpoint, and how many items lie before its offset.
#[derive(Clone)]
struct Known(Checkpoint, u64);

pub(super) struct Journal {
    earlier: Known,
    notes: VecDeque<(Note, Change)>,
    /// The stack at the newest note, and at the last one that has been passed.
    newest: Vec<Traced>,
    passed: Vec<Traced>,
    /// That last note, and how far the text has been traced from it.
    current: Option<(Note, Option<Tracer>)>,
    /// The view, once its text has been needed.
    landmarks: Landmarks,
    text: Option<Copied>,
}

/// The valid text of a view. With a copy, it need not be checked again for each checkpoint.
enum Copied {
    Text(String, Beyond),
    Bytes(Vec<u8>),
}

impl Change {
    fn apply(&self, stack: &mut Vec<Traced>) {
        stack.truncate(self.0);
        stack.extend(&self.1);
    }
}

impl Copied {
    fn of(bytes: &[u8], tables: &Tables) -> Self {
        let Input { text, beyond, .. } = Text::of_bytes(bytes, &tables.lexer).at_least(usize::MAX);
        match text {
            Content::Text(text) => Self::Text(text.to_owned(), beyond),
            Content::Bytes(bytes) => Self::Bytes(bytes.to_vec()),
        }
    }

    /// The input may go on, but no token is read that the parse has not found complete.
    fn input(&self, origin: usize) -> Input<'_> {
        let (text, beyond) = match self {
            Self::Text(text, beyond) => (Content::Text(text), *beyond),
            Self::Bytes(bytes) => (Content::Bytes(bytes), Beyond::Nothing),
        };
        Input { text, origin, beyond, marks: None }
    }
}

impl Journal {
    pub fn new(start: Checkpoint, landmarks: Landmarks) -> Self {
        let (notes, newest, passed) = Default::default();
        Self {
            earlier: Known(start, 0),
            notes,
            newest,
            passed,
            current: None,
            landmarks,
            text: None,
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
            ..new
        };
        let changed = stack.enumerate().rev().take_while(|it| !is_shared(it));
        let mut changed: Vec<Traced> = changed.map(dated).collect();
        changed.reverse();
        let change = Change(height - changed.len(), changed);
        change.apply(&mut self.newest);
        self.notes.push_back((note, change));
    }

    /// Forgets the window, all of whose items have been `given`. The next view has the landmarks
    /// `next`. Unless it `has_note` at its start, it cannot give a checkpoint before its first item.
    pub fn turn(
        &mut self,
        syntax: impl Syntax,
        given: Given,
        window: &Window,
        next: &Landmarks,
        has_note: bool,
    ) {
        let anchor = up_to_anchor(syntax.tables(), &self.newest).last().map(|it| it.exit.offset);
        let is_lost = |it: usize| it > self.earlier.0.offset && !next.shows(it, LONGEST_LEAD);
        if !has_note || anchor.is_some_and(is_lost) {
            self.earlier = self.find(syntax, given, window, next);
        }
        self.notes.drain(..).for_each(|(_, change)| change.apply(&mut self.passed));
        (self.current, self.text) = (None, None);
        if self.landmarks.origin() != next.origin() {
            self.landmarks = next.clone();
        }
    }

    /// The place after `given`. The parse has gone on to a view with the landmarks `next`.
    pub fn checkpoint(
        &mut self,
        syntax: impl Syntax,
        given: Given,
        window: &Window,
        next: &Landmarks,
    ) -> Checkpoint {
        match given.ending {
            Some(offset) => self.earlier.0.over(offset),
            None => self.find(syntax, given, window, next).0,
        }
    }

    fn find(
        &mut self,
        syntax: impl Syntax,
        given: Given,
        window: &Window,
        next: &Landmarks,
    ) -> Known {
        self.pass_notes(given.count, next);
        // A resumed parse may not have got past the items that an earlier one gave.
        if given.last < self.earlier.0.given {
            return self.earlier.clone();
        }
        let Known(mut checkpoint, items) =
            self.trace(syntax, given, window).unwrap_or_else(|| self.earlier.clone());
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
    fn pass_notes(&mut self, count: u64, next: &Landmarks) {
        while let Some((note, change)) = self.notes.pop_front_if(|(note, _)| {
            let is_at_item = note.occasion != Occasion::Progress || self.current.is_none();
            note.items < count || note.items == count && is_at_item
        }) {
            change.apply(&mut self.passed);
            if note.occasion == Occasion::ErrorBeforeNewView {
                (self.landmarks, self.text) = (next.clone(), None);
            }
            self.current = Some((note, None));
        }
    }

    fn trace(&mut self, syntax: impl Syntax, given: Given, window: &Window) -> Option<Known> {
        let (tables, origin, (note, tracer)) =
            (syntax.tables(), self.landmarks.origin(), self.current.as_mut()?);
        let copy = || Copied::of(window.bytes_from(origin), tables);
        let tracer = tracer.get_or_insert_with(|| {
            Tracer::new(tables, self.passed.clone(), note.cursor, note.items)
        });
        if note.items < given.count {
            let input = self.text.get_or_insert_with(copy).input(origin);
            tracer.advance(&mut Tokenizer::new(syntax, input), origin, given.count);
        }
        let stack = up_to_anchor(tables, &tracer.stack);
        let &Traced { exit, items, .. } = stack.last()?;
        if exit.offset <= self.earlier.0.offset || !self.landmarks.shows(exit.offset, LONGEST_LEAD)
        {
            return None;
        }
        let input = self.text.get_or_insert_with(copy).input(origin);
        let mut checkpoint = name_stack(tables, stack.iter().copied(), exit);
        let in_view = Cursor { offset: exit.offset - origin, ..exit };
        checkpoint.switch = note.mode_trail.switch_before(&tables.lexer, input, in_view);
        checkpoint.surroundings =
            Surroundings::of(exit.offset, checkpoint.places(), input.text, &self.landmarks);
        Some(Known(checkpoint, items))
    }
}
