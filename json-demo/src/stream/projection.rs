//! Fields of JSON Lines without a tree of each line.
//!
//! An action does not know the keys around its value. So the grammar notes where each member lies
//! whose key occurs in any field's pointer, at any depth, and builds nothing else. The fields are then
//! picked from those notes, and only their own text is decoded.

use demo_cli::{Cell, Table};
use opg_runtime::{Collect, grammar, grammar_part};

use super::shape::write_one;
use super::{Extraction, Field, Form, Framing};
use crate::Json;
use crate::pointer::Segment;
use crate::string::{unescape, unquote};

/// The fields of an extraction, each as a path of keys.
pub(super) struct Projection<'a> {
    table: &'a Table,
    /// The different keys in all paths.
    keys: Vec<&'a str>,
    /// The [`filter_bit`] of each of those. It rules out most other keys at once.
    filter: u64,
    paths: Vec<(&'a [Segment], Vec<KeyNumber>)>,
}

/// The place of a key in [`Projection::keys`].
#[derive(Clone, Copy, PartialEq)]
struct KeyNumber(usize);

/// A member with a wanted key.
pub(super) struct Note<'i> {
    key: KeyNumber,
    value: Written<'i>,
    /// How many notes lie inside its value. They come just before it.
    inside: usize,
}

/// The notes of an object's members, in the order of their ends. Nothing inside an array is noted.
#[derive(Default)]
pub(super) struct Notes<'i>(Vec<Note<'i>>);

/// A value as it is written.
#[derive(Clone, Copy)]
pub(super) enum Written<'i> {
    Null,
    /// A number, `true` or `false`.
    Word(&'i str),
    /// A string with its quotes.
    Plain(&'i str),
    Escaped(&'i str),
    /// Where an array or an object starts and ends in the input.
    Array([usize; 2]),
    Object([usize; 2]),
}

pub(super) type Element<'i> = (Written<'i>, Notes<'i>);
type Member<'i> = Option<(KeyNumber, Element<'i>)>;

#[inline(always)]
fn alone(value: Written<'_>) -> Element<'_> {
    (value, Notes::default())
}

#[inline(always)]
fn member<'i>(
    key: Written<'i>,
    value: Element<'i>,
    projection: &mut &Projection<'_>,
) -> Member<'i> {
    Some((projection.number_of(key)?, value))
}

impl<'i> Collect<Member<'i>> for Notes<'i> {
    #[inline(always)]
    fn push(&mut self, member: Member<'i>) {
        if let Some((key, (value, Self(inside)))) = member {
            let note = Note { key, value, inside: inside.len() };
            if !inside.is_empty() {
                self.0.extend(inside);
            }
            self.0.push(note);
        }
    }

    fn append(&mut self, mut later: Self) {
        self.0.append(&mut later.0);
    }
}

grammar_part! {
    /// `Whole`, which is a value with its notes. It has the tokens and the constructs of the rule that prints a tree, so its errors are the same.
    part noting;
    use crate::patterns::patterns;
    context &'c Projection<'c>;

    token STRING: Written<'i> = r"(?&PLAIN_STRING)" => Written::Plain, r"(?&STRING)" => Written::Escaped;
    token NUMBER: Written<'i> = r"(?&NUMBER)" => Written::Word;
    use crate::patterns::run_on;

    rule Whole -> Element<'i> { Element }
    rule Element -> Element<'i> {
        "null" => || alone(Written::Null),
        "true" => || alone(Written::Word("true")),
        "false" => || alone(Written::Word("false")),
        (NUMBER | STRING) => alone,
        "[" Unnoted* % "," "]" @span => |_, span| alone(Written::Array([span.start, span.end])),
        "{" Member* % "," as Notes<'i> "}" @span => |notes, span| (Written::Object([span.start, span.end]), notes),
    }
    rule Unnoted { Element }
    rule Member -> Member<'i> { STRING ":" Element @context => member }
}

grammar! {
    pub(super) grammar ProjectedRun -> Values;
    use noting;
    skip r"[ \t\r\n]+";
    rule Values { yield Whole* }
}

grammar! {
    pub(super) grammar ProjectedFedLines -> All;
    use noting;
    use super::grammars::fed_lines;
}

impl<'a> Projection<'a> {
    /// `None` unless `extraction` prints a row of single fields for each of many values.
    pub fn of(extraction: &'a Extraction) -> Option<Self> {
        let Extraction {
            framing: Framing::Run | Framing::FedLines,
            each: None,
            pointer,
            form,
            has_key: false,
        } = extraction
        else {
            return None;
        };
        let Form::Row { table, fields } = form else { return None };
        let mut projection = Self { table, keys: Vec::new(), filter: 0, paths: Vec::new() };
        for field in fields {
            match field {
                Field::One(path) if !path.0.is_empty() => projection.add(&path.0),
                _ => return None,
            }
        }
        pointer.0.is_empty().then_some(projection)
    }

    fn add(&mut self, path: &'a [Segment]) {
        let number = |Segment { key, .. }: &'a Segment| {
            self.filter |= filter_bit(key.len(), key.bytes().next().unwrap_or(b'"'));
            KeyNumber(self.keys.iter().position(|it| it == key).unwrap_or_else(|| {
                self.keys.push(key);
                self.keys.len() - 1
            }))
        };
        let numbers = path.iter().map(number).collect();
        self.paths.push((path, numbers));
    }

    #[inline(always)]
    fn number_of(&self, key: Written<'_>) -> Option<KeyNumber> {
        match key {
            Written::Plain(text)
                if self.filter & filter_bit(text.len() - 2, text.as_bytes()[1]) == 0 =>
            {
                None
            }
            Written::Plain(text) => self.find(unquote(text)),
            Written::Escaped(text) => self.find(&unescape(text)),
            _ => unreachable!("a key is a string"),
        }
    }

    #[inline]
    fn find(&self, key: &str) -> Option<KeyNumber> {
        self.keys.iter().position(|it| *it == key).map(KeyNumber)
    }

    /// Adds the row of a whole value. `text_of` gives the text of a part of it.
    #[inline]
    pub fn write<'t>(
        &self,
        (whole, Notes(notes)): &Element<'_>,
        text_of: impl Fn([usize; 2]) -> &'t [u8],
        row: &mut Vec<u8>,
    ) {
        for (column, (path, keys)) in self.paths.iter().enumerate() {
            let (mut members, mut value, mut followed) = (&notes[..], *whole, 0);
            while let Some((note, inside)) =
                keys.get(followed).and_then(|&it| last_member(members, it))
            {
                (members, value, followed) = (inside, note.value, followed + 1);
            }
            let mut write = |cell: Cell<'_>| self.table.write_cell(column, cell, row);
            match (value, &path[followed..]) {
                (Written::Array(span), rest) | (Written::Object(span), rest @ []) => {
                    // The text has passed the limit on depth already.
                    let tree =
                        Json::parser().threads(1).max_depth(usize::MAX).parse_bytes(text_of(span));
                    write_one(
                        self.table,
                        column,
                        tree.expect("the text has been checked").follow(rest),
                        row,
                    );
                }
                (Written::Word(text), []) => write(Cell::Json(text)),
                (Written::Plain(text), []) => write(Cell::Text(unquote(text))),
                (Written::Escaped(text), []) => write(Cell::Text(&unescape(text))),
                (Written::Null, []) | (_, [_, ..]) => write(Cell::Missing),
            }
        }
    }
}

/// One bit for a key of this `length` and `first` byte. After an empty key comes its quote.
#[inline(always)]
fn filter_bit(length: usize, first: u8) -> u64 {
    1_u64.rotate_left((length as u32).wrapping_mul(7).wrapping_add(first.into()))
}

/// The last of an object's own members that has `key`, and the notes inside it.
#[inline]
fn last_member<'a, 'i>(
    mut notes: &'a [Note<'i>],
    key: KeyNumber,
) -> Option<(&'a Note<'i>, &'a [Note<'i>])> {
    loop {
        let (note, before) = notes.split_last()?;
        let (earlier, inside) = before.split_at(before.len() - note.inside);
        if note.key == key {
            return Some((note, inside));
        }
        notes = earlier;
    }
}
