//! Lines of CSV as PostgreSQL writes them: NULL is an empty field, and the empty string is `""`.

use crate::dialect::Dialect;
use crate::records::Name;
use crate::values::{Value, unescape_field};

/// Appends a row of an `INSERT`, and gives its number of fields.
pub fn write_values(dialect: Dialect, values: &[Value<'_>], csv: &mut Vec<u8>) -> usize {
    let fields = values.iter().map(|it| Some(it).filter(|it| !matches!(it, Value::Null)));
    write_line(fields, |value, csv| value.unescape(dialect, csv), csv)
}

/// Appends a row of a `COPY`, and gives its number of fields.
pub fn write_copied(line: &[u8], csv: &mut Vec<u8>) -> usize {
    let line = line.strip_suffix(b"\r\n").or(line.strip_suffix(b"\n")).unwrap_or(line);
    let mut is_escaped = false;
    let fields = line.split(|&byte| {
        let ends_field = byte == b'\t' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        ends_field
    });
    write_line(fields.map(|it| Some(it).filter(|&it| it != br"\N")), unescape_field, csv)
}

pub fn header_line(columns: &[Name]) -> Vec<u8> {
    let mut csv = Vec::new();
    write_line(columns.iter().map(Some), |name, csv| csv.extend(name), &mut csv);
    csv
}

fn write_line<T>(
    fields: impl Iterator<Item = Option<T>>,
    write: impl Fn(T, &mut Vec<u8>),
    csv: &mut Vec<u8>,
) -> usize {
    let mut count = 0;
    for field in fields {
        if count > 0 {
            csv.push(b',');
        }
        count += 1;
        if let Some(field) = field {
            let start = csv.len();
            write(field, csv);
            quote_from(start, csv);
        }
    }
    csv.push(b'\n');
    count
}

/// Quotes the field that starts at `start`, if it needs that. PostgreSQL takes a bare `\.` for the end of the data.
fn quote_from(start: usize, csv: &mut Vec<u8>) {
    let field = &csv[start..];
    if matches!(field, b"" | br"\.")
        || field.iter().any(|it| matches!(it, b',' | b'"' | b'\r' | b'\n'))
    {
        for piece in csv.split_off(start).split(|&it| it == b'"') {
            // Two pieces in quotes side by side have a doubled quote between them.
            csv.push(b'"');
            csv.extend(piece);
            csv.push(b'"');
        }
    }
}
