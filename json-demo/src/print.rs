//! Writing a value as JSON, without recursion.

use std::borrow::Cow;
use std::io::{self, Write};
use std::{fmt, slice};

use demo_cli::write_json_string;

use crate::Value;

/// How much white space is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// None.
    Compact,
    /// A line for each element and member, indented by two spaces a level.
    Pretty,
}

/// The rest of an array or an object.
enum Open<'a, 'i> {
    Array(slice::Iter<'a, Value<'i>>),
    Object(slice::Iter<'a, (Cow<'i, str>, Value<'i>)>),
}

impl Value<'_> {
    /// Writes the value. Numbers keep their spelling.
    pub fn write(&self, output: &mut impl Write, layout: Layout) -> io::Result<()> {
        let mut open: Vec<Open<'_, '_>> = Vec::new();
        let mut is_first = self.write_start(output, &mut open)?;
        while let Some(innermost) = open.last_mut() {
            let (next, end) = match innermost {
                Open::Array(rest) => (rest.next().map(|value| (None, value)), b"]"),
                Open::Object(rest) => (rest.next().map(|(key, value)| (Some(key), value)), b"}"),
            };
            let Some((key, value)) = next else {
                open.pop();
                if !std::mem::take(&mut is_first) {
                    new_line(output, layout, open.len())?;
                }
                output.write_all(end)?;
                continue;
            };
            if !is_first {
                output.write_all(b",")?;
            }
            new_line(output, layout, open.len())?;
            if let Some(key) = key {
                write_key(output, layout, key)?;
            }
            is_first = value.write_start(output, &mut open)?;
        }
        Ok(())
    }
}

impl<'i> Value<'i> {
    /// Writes a scalar or an opening bracket, and tells whether it was a bracket.
    fn write_start<'a>(
        &'a self,
        output: &mut impl Write,
        open: &mut Vec<Open<'a, 'i>>,
    ) -> io::Result<bool> {
        let (text, rest) = match self {
            Self::Null => ("null", None),
            Self::Bool(true) => ("true", None),
            Self::Bool(false) => ("false", None),
            Self::Number(number) => (number.as_str(), None),
            Self::String(text) => return write_json_string(output, text).map(|()| false),
            Self::Array(elements) => ("[", Some(Open::Array(elements.iter()))),
            Self::Object(members) => ("{", Some(Open::Object(members.iter()))),
        };
        output.write_all(text.as_bytes())?;
        Ok(rest.map(|rest| open.push(rest)).is_some())
    }
}

pub(crate) fn write_key(output: &mut impl Write, layout: Layout, key: &str) -> io::Result<()> {
    write_json_string(output, key)?;
    output.write_all(if layout == Layout::Pretty { b": " } else { b":" })
}

pub(crate) fn new_line(output: &mut impl Write, layout: Layout, depth: usize) -> io::Result<()> {
    if layout == Layout::Pretty {
        output.write_all(b"\n")?;
        (0..depth).try_for_each(|_| output.write_all(b"  "))?;
    }
    Ok(())
}

/// Compact JSON; `{:#}` is pretty.
impl fmt::Display for Value<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut bytes = Vec::new();
        let layout = if formatter.alternate() { Layout::Pretty } else { Layout::Compact };
        self.write(&mut bytes, layout).map_err(|_| fmt::Error)?;
        formatter.write_str(&String::from_utf8_lossy(&bytes))
    }
}
