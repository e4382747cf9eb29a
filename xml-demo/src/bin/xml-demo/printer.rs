//! Writing the results of a query on one document.

use std::io::{self, Write};

use demo_cli::{Sink, write_json_string};
use xml_demo::{Finding, Scalar};

use crate::arguments::Arguments;

#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    /// Each result ends with this byte.
    Ended(u8),
    Json,
    Count,
}

impl Layout {
    /// Adds a node's `text` to `buffer`. In JSON a comma comes first.
    pub fn format(self, text: &str, buffer: &mut Vec<u8>) {
        match self {
            Self::Count => {}
            Self::Ended(end) => {
                buffer.extend_from_slice(text.as_bytes());
                buffer.push(end);
            }
            Self::Json => {
                buffer.push(b',');
                write_json_string(buffer, text).expect("a vector takes all bytes");
            }
        }
    }
}

pub struct Printer<'a> {
    output: &'a mut Sink,
    pub layout: Layout,
    /// How many results it has been given, and whether the only one is the number 0.
    pub count: usize,
    pub is_zero: bool,
}

impl<'a> Printer<'a> {
    pub fn new(arguments: &Arguments, output: &'a mut Sink) -> Self {
        let layout = match arguments {
            Arguments { json: true, .. } => Layout::Json,
            Arguments { count: true, .. } => Layout::Count,
            Arguments { null, .. } => Layout::Ended(if *null { b'\0' } else { b'\n' }),
        };
        Self { output, layout, count: 0, is_zero: false }
    }

    pub fn print(&mut self, finding: Finding<'_>) -> io::Result<()> {
        match finding {
            Finding::Formatted(results) => self.write(results.bytes(), results.count()),
            Finding::Scalar(scalar) => {
                self.is_zero = *scalar == Scalar::Number(0.0);
                let is_string = match scalar {
                    Scalar::Number(number) => !number.is_finite(),
                    other => matches!(other, Scalar::String(_)),
                };
                let mut bytes = Vec::new();
                if self.layout == Layout::Json && !is_string {
                    write!(bytes, ",{scalar}")?;
                } else {
                    self.layout.format(&scalar.to_string(), &mut bytes);
                }
                self.write(&bytes, 1)
            }
            Finding::Count(count) => {
                self.count = count;
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Writes `count` formatted results. The first in JSON opens the array in place of its comma.
    fn write(&mut self, mut bytes: &[u8], count: usize) -> io::Result<()> {
        let is_first = self.count == 0;
        self.count += count;
        if is_first && self.layout == Layout::Json {
            self.output.write_all(b"[")?;
            bytes = &bytes[1..];
        }
        self.output.write_all(bytes)
    }

    /// An array is closed after an error too, but a count would be wrong.
    pub fn finish(&mut self, is_complete: bool) -> io::Result<()> {
        match self.layout {
            Layout::Json => self.output.write_all(if self.count == 0 { b"[]\n" } else { b"]\n" }),
            Layout::Count if is_complete => writeln!(self.output, "{}", self.count),
            _ => Ok(()),
        }
    }
}
