//! What a worker does with a value: it finds the results inside, and formats them.

use demo_cli::{Cell, Table};

use super::Tally;
use crate::pointer::Segment;
use crate::{Layout, Pointer, Value};

/// The way from a value to its results.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Route<'a> {
    /// To the containers whose values are the records. Without it, the value is the one record.
    pub each: Option<&'a [Segment]>,
    /// From a record to its result.
    pub pointer: &'a [Segment],
}

impl Route<'_> {
    /// How deep the records lie or, without `each`, the result.
    pub fn len(self) -> usize {
        self.each.map_or(self.pointer.len(), |each| each.len() + 1)
    }

    /// What is left of it at `depth`, which is at most its length.
    pub fn after(self, depth: usize) -> Self {
        match self.each {
            Some(each) => Self { each: each.get(depth..), ..self },
            None => Self { pointer: &self.pointer[depth..], ..self },
        }
    }
}

#[derive(Debug, Clone)]
pub(super) enum Form {
    Value { layout: Layout, is_raw: bool },
    Row { table: Table, fields: Vec<Pointer> },
}

pub(super) struct Shape<'a> {
    route: Route<'a>,
    form: &'a Form,
}

impl<'a> Shape<'a> {
    pub fn new(route: Route<'a>, form: &'a Form) -> Self {
        Self { route, form }
    }

    /// Adds the results in `value` to `text`, and counts them.
    pub fn print(&self, value: &Value<'_>, text: &mut Vec<u8>) -> Tally {
        let mut tally = Tally { values: 1, ..Tally::default() };
        self.visit(value, self.route.each, text, &mut tally);
        tally
    }

    /// It recurses once for each segment.
    fn visit(
        &self,
        value: &Value<'_>,
        each: Option<&[Segment]>,
        text: &mut Vec<u8>,
        tally: &mut Tally,
    ) {
        let Some(each) = each else {
            let result = value.follow(self.route.pointer);
            let count = if result.is_some() { &mut tally.printed } else { &mut tally.left_out };
            *count += 1;
            return result.into_iter().for_each(|it| self.write(it, text));
        };
        let (wanted, rest) = (each.first().filter(|it| !it.is_wildcard()), each.get(1..));
        match value {
            Value::Array(elements) => {
                let is_wanted = |index: usize| wanted.is_none_or(|it| it.index == Some(index));
                for (_, element) in elements.iter().enumerate().filter(|it| is_wanted(it.0)) {
                    self.visit(element, rest, text, tally);
                }
            }
            Value::Object(members) => {
                let is_wanted = |key: &str| wanted.is_none_or(|it| it.key == key);
                for (_, member) in members.iter().filter(|it| is_wanted(&it.0)) {
                    self.visit(member, rest, text, tally);
                }
            }
            _ => return,
        }
        tally.has_container |= each.is_empty();
    }

    fn write(&self, value: &Value<'_>, text: &mut Vec<u8>) {
        match self.form {
            &Form::Value { layout, is_raw } => write_value(value, 0, layout, is_raw, text),
            Form::Row { table, fields } => {
                for (index, field) in fields.iter().enumerate() {
                    let nested;
                    let cell = match value.pointer(field) {
                        None | Some(Value::Null) => Cell::Missing,
                        Some(Value::String(text)) => Cell::Text(text),
                        Some(Value::Number(number)) => Cell::Json(number.as_str()),
                        Some(Value::Bool(it)) => Cell::Json(if *it { "true" } else { "false" }),
                        Some(other) => {
                            nested = other.to_string();
                            Cell::Json(&nested)
                        }
                    };
                    table.write_cell(index, cell, text);
                }
            }
        }
    }
}

/// Writes a value that lies in `depth` others, and the end of its line if that is none.
pub(super) fn write_value(
    value: &Value<'_>,
    depth: usize,
    layout: Layout,
    is_raw: bool,
    text: &mut Vec<u8>,
) {
    match value {
        Value::String(string) if is_raw && depth == 0 => text.extend_from_slice(string.as_bytes()),
        _ => value.write_inside(depth, text, layout).expect("a vector takes all bytes"),
    }
    text.extend((depth == 0).then_some(b'\n'));
}
