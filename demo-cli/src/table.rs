//! Some fields of each record, as CSV or as JSON Lines.

use std::io::{self, Write};

/// What a spreadsheet may take as the start of a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// The flags for fields.
#[derive(Debug, clap::Args)]
#[non_exhaustive]
pub struct TableOptions {
    /// A field of each record; repeat it for more
    #[arg(long, value_name = "NAME=X", value_parser = named, allow_hyphen_values = true)]
    pub field: Vec<(String, String)>,
    /// Print the fields as CSV with a header, in place of one JSON object a line
    #[arg(long, requires = "field")]
    pub csv: bool,
    /// With --csv, leave text that a spreadsheet could take for a formula as it is
    #[arg(long)]
    pub raw: bool,
}

fn named(text: &str) -> Result<(String, String), &'static str> {
    let (name, path) = text.split_once('=').ok_or("expected a name, `=` and the field's path")?;
    Ok((name.to_owned(), path.to_owned()))
}

impl TableOptions {
    /// The table that the flags ask for, if they name a field.
    pub fn table(&self) -> Option<Table> {
        let names = self.field.iter().map(|(name, _)| name.as_str());
        let table = || if self.csv { Table::csv(names, !self.raw) } else { Table::json(names) };
        (!self.field.is_empty()).then(table)
    }
}

/// The value of a field.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// None.
    Missing,
    /// A string.
    Text(&'a str),
    /// Text from a format without types, which may spell a number.
    Untyped(&'a str),
    /// Any other JSON value, as it is written.
    Json(&'a str),
}

/// How rows are written.
#[derive(Debug, Clone)]
pub struct Table {
    header: Vec<u8>,
    /// For each column, what comes before its cell in an object.
    leads: Vec<Vec<u8>>,
    style: Style,
}

#[derive(Debug, Clone, Copy)]
enum Style {
    Json,
    Csv { guards_formulas: bool },
}

impl Table {
    /// One JSON object a line. There is at least one name.
    pub fn json<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let lead = |(index, name): (usize, &str)| {
            let mut lead = vec![if index == 0 { b'{' } else { b',' }];
            push_json_string(&mut lead, name);
            lead.push(b':');
            lead
        };
        let leads = names.into_iter().enumerate().map(lead).collect();
        Self { header: Vec::new(), leads, style: Style::Json }
    }

    /// CSV that is quoted as RFC 4180 says, with LF at the end of each row.
    pub fn csv<'a>(names: impl IntoIterator<Item = &'a str>, guards_formulas: bool) -> Self {
        let names: Vec<&str> = names.into_iter().collect();
        let leads = vec![Vec::new(); names.len()];
        let table = Self { header: Vec::new(), leads, style: Style::Csv { guards_formulas } };
        let mut header = Vec::new();
        for (index, name) in names.into_iter().enumerate() {
            table.write_cell(index, Cell::Text(name), &mut header);
        }
        Self { header, ..table }
    }

    /// What comes before the first row.
    pub fn header(&self) -> &[u8] {
        &self.header
    }

    /// Adds a row's cell in the column `index`, and after the last the end of the row.
    #[inline]
    pub fn write_cell(&self, index: usize, cell: Cell<'_>, row: &mut Vec<u8>) {
        let is_last = index + 1 == self.leads.len();
        let Style::Csv { guards_formulas } = self.style else {
            row.extend_from_slice(&self.leads[index]);
            match cell {
                Cell::Missing => row.extend_from_slice(b"null"),
                Cell::Text(text) | Cell::Untyped(text) => push_json_string(row, text),
                Cell::Json(text) => row.extend_from_slice(text.as_bytes()),
            }
            return row.extend_from_slice(if is_last { b"}\n" } else { b"" });
        };
        let (text, is_guarded) = match cell {
            Cell::Missing => ("", false),
            Cell::Text(text) => (text, guards_formulas && text.starts_with(FORMULA_STARTS)),
            Cell::Untyped(text) => {
                (text, guards_formulas && text.starts_with(FORMULA_STARTS) && !is_number(text))
            }
            Cell::Json(text) => (text, false),
        };
        if index > 0 {
            row.push(b',');
        }
        // Readers skip an empty line.
        let is_blank_row = text.is_empty() && self.leads.len() == 1;
        push_csv_field(row, text, is_guarded, is_blank_row);
        if is_last {
            row.push(b'\n');
        }
    }
}

fn is_number(text: &str) -> bool {
    let text = text.trim_end_matches([' ', '\t', '\r', '\n']);
    text.bytes().all(|it| b"0123456789+-.eE".contains(&it)) && text.parse::<f64>().is_ok()
}

#[inline]
fn push_csv_field(row: &mut Vec<u8>, text: &str, is_guarded: bool, is_quoted_anyway: bool) {
    let (bytes, mut done) = (text.as_bytes(), 0);
    let is_quoted = is_quoted_anyway
        || has_any(bytes, |it| (it == b',') | (it == b'"') | (it == b'\n') | (it == b'\r'));
    if !is_quoted && !is_guarded {
        return row.extend_from_slice(bytes);
    }
    row.extend(is_quoted.then_some(b'"'));
    row.extend(is_guarded.then_some(b'\''));
    for at in memchr::memchr_iter(b'"', bytes) {
        // The quote ends this part and starts the next, so it comes twice.
        row.extend_from_slice(&bytes[done..=at]);
        done = at;
    }
    row.extend_from_slice(&bytes[done..]);
    row.extend(is_quoted.then_some(b'"'));
}

/// Blocks of a fixed size are tested with vectors. The last overlaps the one before it.
#[inline]
fn has_any(bytes: &[u8], test: impl Fn(u8) -> bool) -> bool {
    let in_block =
        |block: &[u8; 16]| block.iter().fold(0, |found, &it| found | u8::from(test(it))) != 0;
    match bytes.last_chunk() {
        Some(last) => in_block(last) || bytes.as_chunks().0.iter().any(in_block),
        None => bytes.iter().any(|&it| test(it)),
    }
}

fn push_json_string(row: &mut Vec<u8>, text: &str) {
    write_json_string(row, text).expect("a vector takes all bytes");
}

/// Writes `text` as a JSON string.
pub fn write_json_string(output: &mut impl Write, text: &str) -> io::Result<()> {
    let is_special = |byte: u8| (byte < 0x20) | (byte == b'"') | (byte == b'\\');
    output.write_all(b"\"")?;
    let mut rest = text.as_bytes();
    let is_plain = !has_any(rest, is_special);
    while !is_plain && let Some(at) = rest.iter().position(|&it| is_special(it)) {
        output.write_all(&rest[..at])?;
        match rest[at] {
            b'\n' => output.write_all(b"\\n"),
            b'\r' => output.write_all(b"\\r"),
            b'\t' => output.write_all(b"\\t"),
            control @ ..0x20 => write!(output, "\\u{control:04x}"),
            other => output.write_all(&[b'\\', other]),
        }?;
        rest = &rest[at + 1..];
    }
    output.write_all(rest)?;
    output.write_all(b"\"")
}
