//! What a worker does with a whole value: it finds the records inside, and formats them.

use std::borrow::Cow;

use demo_cli::{Cell, Table};

use super::sieve::PLACEHOLDER;
use super::{Extraction, Field, Form, Tally};
use crate::pointer::{Name, Segment};
use crate::{Layout, Value};

/// An extraction, and the place of the whole values in it.
#[derive(Clone, Copy)]
pub(super) struct Shape<'a> {
    pub extraction: &'a Extraction,
    /// How many containers are around a whole value.
    pub depth: usize,
    pub is_sifted: bool,
}

impl Shape<'_> {
    /// Adds the results in `value` to `text`, and counts them.
    #[inline]
    pub fn print(&self, value: &Value<'_>, text: &mut Vec<u8>) -> Tally {
        let Extraction { each, pointer, .. } = self.extraction;
        let mut tally = Tally { values: 1, ..Tally::default() };
        let pointer = if each.is_some() { &pointer.0 } else { &pointer.0[self.depth..] };
        let mut print_record =
            |name: Option<Name<'_>>, record: &Value<'_>, tally: &mut Tally| match record
                .follow(pointer)
            {
                _ if self.is_sifted
                    && matches!(record, Value::Number(it) if it.as_str() == PLACEHOLDER) => {}
                None => tally.left_out += 1,
                Some(result) => {
                    tally.printed += 1;
                    self.write(name, result, text);
                }
            };
        match each.as_ref().and_then(|it| it.0.get(self.depth..)) {
            None => print_record(None, value, &mut tally),
            Some(segments) => value.for_each_match(segments, &mut |holder| {
                tally.has_container |= matches!(holder, Value::Array(_) | Value::Object(_));
                holder.children().for_each(|(name, it)| print_record(Some(name), it, &mut tally));
            }),
        }
        tally
    }

    /// A row starts with its record's `name`, which for a whole value is left to those who know it.
    #[inline]
    fn write(&self, name: Option<Name<'_>>, value: &Value<'_>, text: &mut Vec<u8>) {
        match &self.extraction.form {
            Form::Row { table, fields } => {
                name.into_iter().for_each(|it| self.write_key(it, text));
                write_fields(
                    table,
                    (usize::from(self.extraction.has_key)..).zip(fields),
                    value,
                    text,
                );
            }
            &Form::Value { layout, is_raw } => {
                write_value(value, layout, is_raw && !self.extraction.is_echo(), text);
            }
        }
    }

    /// Starts a row with this key or index, if the table has a column for that.
    #[inline]
    pub fn write_key(&self, name: Name<'_>, row: &mut Vec<u8>) {
        let Extraction { form: Form::Row { table, .. }, has_key: true, .. } = self.extraction
        else {
            return;
        };
        match name {
            Name::Key(key) => table.write_cell(0, Cell::Text(key), row),
            Name::Index(index) => table.write_cell(0, Cell::Json(&index.to_string()), row),
        }
    }

    /// The segment that a value in `depth + 1` containers has to match, unless any value will do.
    #[inline]
    pub fn segment(&self, depth: usize) -> Option<&Segment> {
        match &self.extraction.each {
            Some(each) => each.0.get(depth).filter(|it| !it.is_wildcard()),
            None => self.extraction.pointer.0.get(depth),
        }
    }
}

/// Writes a value and the end of its line; if `is_raw`, a string as its bare text.
pub(super) fn write_value(value: &Value<'_>, layout: Layout, is_raw: bool, text: &mut Vec<u8>) {
    match value {
        Value::String(string) if is_raw => text.extend_from_slice(string.as_bytes()),
        _ => value.write(text, layout).expect("a vector takes all bytes"),
    }
    text.push(b'\n');
}

#[inline]
fn write_fields<'a>(
    table: &Table,
    columns: impl Iterator<Item = (usize, &'a Field)>,
    record: &Value<'_>,
    row: &mut Vec<u8>,
) {
    for (column, field) in columns {
        match field {
            Field::One(pointer) => write_one(table, column, record.pointer(pointer), row),
            Field::List(pointer) => {
                let mut all = Vec::new();
                record.for_each_match(&pointer.0, &mut |it| all.push((it, text_of(it))));
                table.write_list(column, all.iter().map(|(value, text)| cell(value, text)), row);
            }
        }
    }
}

#[inline]
pub(super) fn write_one(
    table: &Table,
    column: usize,
    value: Option<&Value<'_>>,
    row: &mut Vec<u8>,
) {
    match value {
        Some(value) => table.write_cell(column, cell(value, &text_of(value)), row),
        None => table.write_cell(column, Cell::Missing, row),
    }
}

#[inline]
fn text_of<'a>(value: &'a Value<'_>) -> Cow<'a, str> {
    match value {
        Value::Null => "".into(),
        Value::Bool(it) => if *it { "true" } else { "false" }.into(),
        Value::Number(number) => number.as_str().into(),
        Value::String(text) => Cow::Borrowed(text),
        Value::Array(_) | Value::Object(_) => value.to_string().into(),
    }
}

#[inline]
fn cell<'a>(value: &Value<'_>, text: &'a str) -> Cell<'a> {
    match value {
        Value::Null => Cell::Missing,
        Value::String(_) => Cell::Text(text),
        _ => Cell::Json(text),
    }
}
