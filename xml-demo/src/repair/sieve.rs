//! Taking malformed records out of a document, so that the rest can be parsed as usual.
//!
//! A record is held until its tags are balanced, and then checked. If they cannot be, every element
//! that is still open in it is *doomed*, and the held pieces are gone through again: that finds the good
//! records which only seemed to lie inside one without an end tag.

use std::mem;
use std::sync::Arc;

use opg_runtime::{Error, ErrorKind, Parser, Position};

use super::Reject;
use super::pieces::{Block, Piece, Shape};
use crate::body::{Builder, Setting, Text};
use crate::check::Counter;
use crate::downward::{Plan, Reach};
use crate::dtd::Dtd;
use crate::patterns::is_start_tag;
use crate::prolog::{Allowances, Prolog};
use crate::syntax::STAND_IN_ROOT;
use crate::tag::{Declaration, Declarations, Tag};
use crate::text::Origin;

/// A record that holds a start tag of its own name, and takes this much memory, is taken to lack its end tag.
const LARGEST_NESTING: usize = 24 << 20;
const BYTES_PER_HELD_PIECE: usize = 24;
/// So many names of good records are remembered.
const MOST_NAMES: usize = 64;
/// Stands where a record was dropped, so that the parse can tell when it has come that far.
pub(super) const GAP: &[u8] = b"<?_?>";

#[derive(Clone)]
pub(super) struct Sieve {
    rules: Arc<(Plan, Allowances)>,
    /// Whether there may be several documents, whose roots may be records.
    is_joined: bool,
    /// A document's text from its first declaration on, until it is clear that its root is kept.
    prolog: Vec<u8>,
    dtd: Arc<Dtd>,
    /// The document, and the open elements around the records.
    ancestors: Vec<Ancestor>,
    state: State,
    held: Block,
    /// Of the good records so far.
    names: Vec<Vec<u8>>,
    /// Of the text that has been passed on or dropped.
    position: Position,
}

#[derive(Clone, Default, PartialEq)]
struct Ancestor {
    name: Vec<u8>,
    reach: Reach,
    /// All that are in scope, if it makes any.
    declarations: Option<Declarations>,
    /// The name of its latest child that is a record.
    record: Option<Vec<u8>>,
}

#[derive(Clone, PartialEq)]
enum State {
    Between,
    /// `open` has the numbers of the open start tags.
    Inside {
        open: Vec<usize>,
        is_nested: bool,
    },
    Skipping {
        is_in_tag: bool,
    },
    /// The parse is sure to fail, so the rest is passed on.
    Passing,
}

/// A held record that is gone through again, from the piece `next` on.
struct Backlog {
    pieces: Block,
    doomed: Vec<usize>,
    next: usize,
}

/// Repaired text, and what was done to get it.
#[derive(Default)]
pub(super) struct Sifted {
    pub text: Vec<u8>,
    /// The length of all earlier text.
    pub origin: usize,
    pub rejects: Vec<Reject>,
    pub kept: u64,
}

impl Sifted {
    pub fn offset(&self) -> usize {
        self.origin + self.text.len()
    }
}

impl Sieve {
    pub fn new(records: Plan, allowances: Allowances, is_joined: bool) -> Self {
        let ancestors = vec![Ancestor { reach: records.at_document(), ..Ancestor::default() }];
        let (rules, state, position) =
            (Arc::new((records, allowances)), State::Between, Position::START);
        let (prolog, dtd, held, names) = Default::default();
        Self { rules, is_joined, prolog, dtd, ancestors, state, held, names, position }
    }

    pub fn take(&mut self, piece: Piece<'_>, sifted: &mut Sifted) {
        let backlog = self.step(piece, false, sifted);
        self.catch_up(backlog, sifted);
    }

    /// Ends the input.
    pub fn finish(mut self, sifted: &mut Sifted) {
        while let State::Inside { .. } = self.state {
            let backlog = self.give_up(usize::MAX);
            self.catch_up(backlog, sifted);
        }
        if let State::Skipping { .. } = self.state {
            self.judge(sifted);
        }
        self.pass(b"", sifted);
    }

    /// Notes the name of the start `tag` that comes next, as taking it would. Tells whether nothing is held.
    pub fn prepare_for(&mut self, tag: Piece<'_>) -> bool {
        let is_between = self.state == State::Between && self.ancestors.len() > 1;
        is_between.then(|| self.note_start(tag)).is_some()
    }

    /// Whether it would do the same as `other` with any pieces, if neither holds any.
    pub fn is_like(&self, other: &Self) -> bool {
        (&self.ancestors, &self.names) == (&other.ancestors, &other.names)
            && Arc::ptr_eq(&self.dtd, &other.dtd)
    }

    /// A copy that counts lines and columns from here.
    pub fn at_start_of_text(&self) -> Self {
        Self { position: Position::START, ..self.clone() }
    }

    /// Takes over the state of such a `copy`, and the `later` text that it has sifted.
    pub fn go_on_as(&mut self, copy: Self, later: Sifted, sifted: &mut Sifted) {
        let (offset, start) = (sifted.offset(), self.position);
        sifted.rejects.extend(later.rejects.into_iter().map(|it| it.within(offset, start)));
        sifted.text.extend(later.text);
        sifted.kept += later.kept;
        *self = Self { position: copy.position.within(start), ..copy };
    }

    /// Goes through held pieces again. That may give more of them, which come first.
    fn catch_up(&mut self, backlog: Option<Backlog>, sifted: &mut Sifted) {
        let mut backlogs = Vec::from_iter(backlog);
        while let Some(Backlog { pieces, doomed, next }) = backlogs.last_mut() {
            let index = mem::replace(next, *next + 1);
            if index == pieces.len() {
                backlogs.pop();
            } else {
                let inner =
                    self.step(pieces.get(index), doomed.binary_search(&index).is_ok(), sifted);
                backlogs.extend(inner);
            }
        }
    }

    fn step(&mut self, piece: Piece<'_>, is_doomed: bool, sifted: &mut Sifted) -> Option<Backlog> {
        match self.state {
            State::Between => self.between(piece, is_doomed, sifted),
            State::Inside { .. } => return self.inside(piece, sifted),
            State::Skipping { .. } if self.follows_skip(piece) => {
                self.judge(sifted);
                self.between(piece, is_doomed, sifted);
            }
            State::Skipping { is_in_tag } => self.skip(piece, is_in_tag, sifted),
            State::Passing => self.pass(piece.text, sifted),
        }
        None
    }

    fn hold(&mut self, piece: Piece<'_>) {
        self.held.push(piece.shape, |text| text.extend(piece.text));
    }

    fn parent(&mut self) -> &mut Ancestor {
        self.ancestors.last_mut().expect("the document is never closed")
    }

    /// A bad record ends with an end tag of its name, or with `/>` if its start tag is broken.
    fn skip(&mut self, piece: Piece<'_>, is_in_tag: bool, sifted: &mut Sifted) {
        self.hold(piece);
        let is_in_tag = is_in_tag && piece.shape == Shape::Text;
        self.state = State::Skipping { is_in_tag };
        if piece.shape == Shape::End && Some(piece.name()) == self.parent().record.as_deref()
            || is_in_tag && piece.text.trim_ascii_end().ends_with(b"/>")
        {
            self.judge(sifted);
        }
    }

    /// Passes on any prolog that waits, and `text`.
    fn pass(&mut self, text: &[u8], sifted: &mut Sifted) {
        for text in [&mem::take(&mut self.prolog), text] {
            self.position = self.position.past(text);
            sifted.text.extend(text);
        }
    }

    fn enter(&mut self, tag: Piece<'_>, reach: Reach) {
        let may_declare =
            |text: &&str| text.contains("xmlns") || !self.dtd.attribute_lists.is_empty();
        // Only a tag that the lexer would take can be taken apart.
        let text = str::from_utf8(tag.text).ok().filter(may_declare).filter(|it| is_start_tag(it));
        let own = text.and_then(|it| Tag::read(it, Origin::Document, &self.dtd, u64::MAX).ok());
        let declarations = own.filter(|it| !it.declarations.is_empty()).map(|tag| {
            let mut all = [&tag.declarations[..], self.declarations()].concat();
            all.sort_by(|left, right| left.prefix.cmp(&right.prefix));
            all.dedup_by(|later, earlier| later.prefix == earlier.prefix);
            all
        });
        self.ancestors.push(Ancestor {
            name: tag.name().to_vec(),
            reach,
            declarations,
            record: None,
        });
    }

    fn declarations(&self) -> &[Declaration] {
        self.ancestors.iter().rev().find_map(|it| it.declarations.as_deref()).unwrap_or_default()
    }

    /// The reach of the element that starts with `tag`, unless that is a record.
    fn note_start(&mut self, tag: Piece<'_>) -> Option<Reach> {
        let (may_be_record, outer) =
            (self.is_joined || self.ancestors.len() > 1, self.parent().reach);
        let (reach, fits) = self.rules.0.at_name(outer, local(tag.name()));
        if !(fits && may_be_record) {
            return Some(reach);
        }
        tag.name().clone_into(self.parent().record.get_or_insert_default());
        None
    }

    fn between(&mut self, piece: Piece<'_>, is_doomed: bool, sifted: &mut Sifted) {
        if self.ancestors.len() == 1 && piece.starts_element() {
            let document = [&self.prolog, STAND_IN_ROOT.as_bytes()].concat();
            let Ok(Some(prolog)) = Prolog::read(&document, true, &self.rules.1) else {
                self.state = State::Passing;
                return self.pass(piece.text, sifted);
            };
            self.dtd = Arc::new(prolog.dtd);
        } else if self.ancestors.len() == 1
            && (piece.shape == Shape::Declaration || !self.prolog.is_empty())
        {
            return self.prolog.extend(piece.text);
        }
        if piece.starts_element() {
            match self.note_start(piece) {
                None => return self.begin(piece, is_doomed, sifted),
                Some(reach) if piece.shape == Shape::Start => self.enter(piece, reach),
                Some(_) => {}
            }
        } else if piece.shape == Shape::End
            && self.ancestors.pop_if(|it| it.name == piece.name()).is_none()
        {
            if self.parent().record.is_some()
                && self.ancestors.iter().all(|it| it.name != piece.name())
            {
                return self.begin(piece, true, sifted);
            }
            self.state = State::Passing;
        }
        self.pass(piece.text, sifted);
    }

    fn begin(&mut self, piece: Piece<'_>, is_doomed: bool, sifted: &mut Sifted) {
        self.hold(piece);
        match piece.shape {
            Shape::Empty => self.judge(sifted),
            Shape::Start if !is_doomed => {
                self.state = State::Inside { open: vec![0], is_nested: false }
            }
            shape => self.state = State::Skipping { is_in_tag: shape == Shape::Broken },
        }
    }

    fn inside(&mut self, piece: Piece<'_>, sifted: &mut Sifted) -> Option<Backlog> {
        self.hold(piece);
        let (State::Inside { open, is_nested }, held) = (&mut self.state, &self.held) else {
            return None;
        };
        *is_nested |= piece.starts_element() && piece.name() == held.get(0).name();
        open.extend((piece.shape == Shape::Start).then_some(held.len() - 1));
        if piece.shape == Shape::End
            && open.pop_if(|it| held.get(*it).name() == piece.name()).is_none()
            || piece.shape == Shape::Declaration && self.ancestors.len() == 1
        {
            return self.give_up(usize::MAX);
        }
        if open.is_empty() {
            self.judge(sifted);
        } else if *is_nested
            && held.text.len() + held.len() * BYTES_PER_HELD_PIECE > LARGEST_NESTING
        {
            return self.give_up(held.text.len() / 2);
        }
        None
    }

    /// Dooms the open elements that start before `end` in the held record, which is to be gone through again.
    fn give_up(&mut self, end: usize) -> Option<Backlog> {
        let State::Inside { open: mut doomed, .. } = mem::replace(&mut self.state, State::Between)
        else {
            return None;
        };
        doomed.retain(|&it| self.held.start(it) < end);
        Some(Backlog { pieces: mem::take(&mut self.held), doomed, next: 0 })
    }

    /// Whether `piece` is the parent's end tag, or surely starts another record or document. With a
    /// wildcard, a record's own children fit the query too.
    fn follows_skip(&self, piece: Piece<'_>) -> bool {
        let (Some(parent), records) = (self.ancestors.last(), &self.rules.0) else { return false };
        if !piece.starts_element() {
            return piece.shape == Shape::End && piece.name() == parent.name
                || piece.shape == Shape::Declaration && self.ancestors.len() == 1;
        }
        let name = piece.name();
        let is_known = || records.names_results() || self.names.iter().any(|it| it == name);
        Some(name) == parent.record.as_deref()
            || records.at_name(parent.reach, local(name)).1 && is_known()
    }

    /// Passes the held text on if it is a well-formed element, and otherwise drops it with any prolog.
    fn judge(&mut self, sifted: &mut Sifted) {
        let mut held = mem::take(&mut self.held);
        self.state = State::Between;
        if let Err(error) = self.check(&held.text) {
            let (mut text, offset, start) =
                (mem::take(&mut self.prolog), sifted.offset(), self.position);
            let error = error.within(text.len(), Position::START.past(&text));
            text.extend(held.text);
            self.position = start.past(&text);
            blank_out(&text, &mut sifted.text);
            text.truncate(text.trim_ascii_end().len());
            return sifted
                .rejects
                .push(Reject { offset: 0, line: 1, error, text }.within(offset, start));
        }
        self.pass(&held.text, sifted);
        sifted.kept += 1;
        let name = held.get(0).name();
        if self.names.len() < MOST_NAMES && self.names.iter().all(|it| it != name) {
            self.names.push(name.to_vec());
        }
        held.clear();
        self.held = held;
    }

    fn check(&self, text: &[u8]) -> Result<(), Error> {
        let setting = Setting::element(&Counter, &self.dtd, self.declarations());
        let parser = Parser::new().threads(1).max_depth(usize::MAX);
        Counter::parse(&parser, Text::Bytes(text), &setting).map(drop).map_err(|error| {
            // What has ended is only the record.
            let open = error
                .message()
                .rsplit_once("; ")
                .map(|it| format!("an end tag is missing; {}", it.1));
            match open.filter(|_| error.kind() == ErrorKind::UnexpectedEnd) {
                Some(message) => error.with_message(message),
                None => error,
            }
        })
    }
}

fn local(name: &[u8]) -> &[u8] {
    name.rsplit(|&it| it == b':').next().unwrap_or(name)
}

/// Adds a [`GAP`] and then white space, after which lines and columns are what they were after `text`.
fn blank_out(text: &[u8], output: &mut Vec<u8>) {
    let Position { line, column, .. } = Position::START.past(text);
    let spaces = (column - 1).saturating_sub(if line == 1 { GAP.len() } else { 0 });
    output.extend(GAP);
    // A last CR may be half of a line end.
    output.resize(output.len() + line - 1, if text.ends_with(b"\r") { b'\r' } else { b'\n' });
    output.resize(output.len() + spaces, b' ');
}
