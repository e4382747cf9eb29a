//! Some fields of each record, as CSV or as JSON Lines.

use std::io::{self, Write};

use clap::{ArgGroup, ArgMatches, Command};

/// What a spreadsheet may take as the start of a formula, as OWASP lists it.
const FORMULA_STARTS: [char; 12] =
    ['=', '+', '-', '@', '\t', '\r', '\n', '\0', '＝', '＋', '－', '＠'];

const DEFAULT_JOINER: &str = ";";

/// The flags for fields.
#[derive(Debug, clap::Args)]
#[command(group = ArgGroup::new("columns").multiple(true))]
#[non_exhaustive]
pub struct TableOptions {
    // This comes first, because clap removes a flag from its matches when it fills the flag's field.
    #[command(flatten)]
    positions: Positions,
    /// A field of each record; repeat it for more
    #[arg(long, value_name = "NAME=X", value_parser = named, allow_hyphen_values = true)]
    #[arg(group = "columns")]
    pub field: Vec<(String, String)>,
    /// Like --field, with all matches: a JSON array, or in CSV their texts joined
    #[arg(long, value_name = "NAME=X", value_parser = named, allow_hyphen_values = true)]
    #[arg(group = "columns")]
    list: Vec<(String, String)>,
    /// With --csv, what comes between the matches of a --list [default: ;]
    #[arg(long, value_name = "TEXT", requires_all = ["list", "csv"], allow_hyphen_values = true)]
    join: Option<String>,
    /// Print the fields as CSV with a header, in place of one JSON object a line
    #[arg(long, requires = "columns")]
    pub csv: bool,
    /// With --csv, leave text that a spreadsheet could take for a formula as it is
    #[arg(long)]
    pub raw: bool,
}

fn named(text: &str) -> Result<(String, String), &'static str> {
    let (name, path) = text.split_once('=').ok_or("expected a name, `=` and the field's path")?;
    Ok((name.to_owned(), path.to_owned()))
}

/// Where each `--field` and then each `--list` stands on the command line.
#[derive(Debug)]
struct Positions(Vec<usize>);

impl clap::FromArgMatches for Positions {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let flags = ["field", "list"].into_iter();
        Ok(Self(flags.filter_map(|flag| matches.indices_of(flag)).flatten().collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|positions| *self = positions)
    }
}

impl clap::Args for Positions {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}

/// A column that `--field` or `--list` asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Column<'a> {
    /// The column's heading.
    pub name: &'a str,
    /// Where its values are in a record, in the demo's own notation.
    pub path: &'a str,
    /// Whether it holds all matches of the path.
    pub is_list: bool,
}

impl TableOptions {
    /// The columns, in the order of the command line.
    pub fn columns(&self) -> impl Iterator<Item = Column<'_>> {
        let flags = self.field.iter().chain(&self.list).enumerate();
        let mut flags: Vec<_> = flags.collect();
        flags.sort_by_key(|&(index, _)| self.positions.0.get(index));
        let fields = self.field.len();
        flags.into_iter().map(move |(at, (name, path))| Column {
            name,
            path,
            is_list: at >= fields,
        })
    }

    /// The table that the flags ask for, if they name a column.
    pub fn table(&self) -> Option<Table> {
        self.table_after(None)
    }

    /// Like [`table`](Self::table), with the column `first` of the program's own before the others.
    pub fn table_after(&self, first: Option<&str>) -> Option<Table> {
        let mut names = first.into_iter().chain(self.columns().map(|it| it.name)).peekable();
        names.peek()?;
        let table = if self.csv { Table::csv(names, !self.raw) } else { Table::json(names) };
        Some(Table { joiner: self.join.clone(), ..table })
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

impl<'a> Cell<'a> {
    fn text(self) -> &'a str {
        match self {
            Self::Missing => "",
            Self::Text(text) | Self::Untyped(text) | Self::Json(text) => text,
        }
    }

    #[inline]
    fn push_json(self, row: &mut Vec<u8>) {
        match self {
            Self::Missing => row.extend_from_slice(b"null"),
            Self::Text(text) | Self::Untyped(text) => push_json_string(row, text),
            Self::Json(text) => row.extend_from_slice(text.as_bytes()),
        }
    }
}

/// How rows are written.
#[derive(Debug, Clone)]
pub struct Table {
    header: Vec<u8>,
    /// For each column, what comes before its cell in an object.
    leads: Vec<Vec<u8>>,
    style: Style,
    joiner: Option<String>,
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
        Self { header: Vec::new(), leads, style: Style::Json, joiner: None }
    }

    /// CSV that is quoted as RFC 4180 says, with LF at the end of each row.
    pub fn csv<'a>(names: impl IntoIterator<Item = &'a str>, guards_formulas: bool) -> Self {
        let names: Vec<&str> = names.into_iter().collect();
        let leads = vec![Vec::new(); names.len()];
        let style = Style::Csv { guards_formulas };
        let table = Self { header: Vec::new(), leads, style, joiner: None };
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
            cell.push_json(row);
            return row.extend_from_slice(if is_last { b"}\n" } else { b"" });
        };
        let text = cell.text();
        let is_guarded = guards_formulas
            && match cell {
                Cell::Missing | Cell::Json(_) => false,
                Cell::Text(_) => text.starts_with(FORMULA_STARTS),
                Cell::Untyped(_) => text.starts_with(FORMULA_STARTS) && !is_number(text),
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

    /// Like [`write_cell`](Self::write_cell), for a list: a JSON array, or in CSV the joined texts.
    pub fn write_list<'a>(
        &self,
        index: usize,
        cells: impl IntoIterator<Item = Cell<'a>>,
        row: &mut Vec<u8>,
    ) {
        let cells: Vec<Cell<'_>> = cells.into_iter().collect();
        match (self.style, &cells[..]) {
            (Style::Json, _) => {
                let mut array = vec![b'['];
                for (at, cell) in cells.iter().enumerate() {
                    array.extend((at > 0).then_some(b','));
                    cell.push_json(&mut array);
                }
                array.push(b']');
                self.write_cell(index, Cell::Json(&String::from_utf8_lossy(&array)), row);
            }
            // A lone number stays a number, which needs no guard.
            (Style::Csv { .. }, &[only]) => self.write_cell(index, only, row),
            (Style::Csv { .. }, _) => {
                let texts: Vec<&str> = cells.iter().map(|cell| cell.text()).collect();
                let joined = texts.join(self.joiner.as_deref().unwrap_or(DEFAULT_JOINER));
                self.write_cell(index, Cell::Text(&joined), row);
            }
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
    // Some spreadsheets split at `;` or a tab, and would take what follows for a cell of its own.
    let is_separator = |it: u8| (it == b',') | (it == b';') | (it == b'\t');
    let is_special = |it: u8| is_separator(it) | (it == b'"') | (it == b'\n') | (it == b'\r');
    let is_quoted = is_quoted_anyway || has_any(bytes, is_special);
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
