//! The flags, and what they ask for.

use std::io::{BufRead, BufReader, Read};

use demo_cli::{Column, Failure, Table, note};
use json_demo::{Extraction, Field, Framing, Layout, Pointer};
use opg_runtime::source::Source;

/// An input with a CR and no line feed in so many bytes has CR for its line ends.
const FIRST_LINE_BYTES: u64 = 1 << 20;

/// Checks JSON on all cores and counts its objects, arrays, strings and numbers, or prints it, its
/// records, or a table of their fields.
///
/// Exit codes: 0 fine, 1 malformed input or a limit passed, 2 wrong usage or an I/O failure,
/// 3 nothing matched.
#[derive(clap::Parser)]
#[command(version)]
#[command(mut_arg("field", |it| it.value_name("NAME=POINTER").conflicts_with("pretty")))]
#[command(mut_arg("list", |it| it.value_name("NAME=POINTER").conflicts_with("pretty")))]
#[command(mut_arg("raw", |it| it.help(
    "Print strings without quotes; with --csv, leave text that looks like a formula as it is"
)))]
#[command(mut_arg("skip_bad", |it| it.help(
    "Report each bad line, or with --each each bad element of a document, on standard error, and go on"
)))]
pub struct Arguments {
    /// Print the document without white space
    #[arg(long, conflicts_with = "pretty")]
    compact: bool,
    /// Print the document indented
    #[arg(long)]
    pretty: bool,
    /// Print one value of the document or of each record, such as /nights/0 (RFC 6901)
    #[arg(long, conflicts_with = "columns")]
    pub pointer: Option<Pointer>,
    /// Print the syntax tree as an outline
    #[arg(long, conflicts_with_all = ["compact", "pretty", "pointer", "each", "columns", "raw", "skip_bad", "last"])]
    pub tree: bool,
    /// Read JSON Lines, or any run of values
    #[arg(long)]
    pub lines: bool,
    /// With --lines, take only the last N values; of a plain file, little more than those is read
    #[arg(long, value_name = "N", requires = "lines")]
    pub last: Option<usize>,
    /// Print the values of this array or object, one a line; * matches every key or index, and '' is the document
    #[arg(long, value_name = "POINTER")]
    pub each: Option<Pointer>,
    /// With --each, a first field that holds the record's key or index
    #[arg(
        long,
        value_name = "NAME",
        requires = "each",
        conflicts_with = "pretty",
        group = "columns"
    )]
    key: Option<String>,
    /// With --each and --skip-bad, read one document even if its first line is more than [ or {
    #[arg(long, requires = "each", conflicts_with = "lines")]
    document: bool,
    #[command(flatten)]
    pub table: demo_cli::TableOptions,
    #[command(flatten)]
    pub skip: demo_cli::SkipOptions,
    #[command(flatten)]
    pub options: demo_cli::Options,
}

impl Arguments {
    /// How the values of `source` follow each other. Under `--skip-bad` its first line decides.
    pub fn framing(&self, source: &mut Source) -> Framing {
        if self.framing_by_flags() != Framing::FedLines {
            return self.framing_by_flags();
        }
        let (mut text, mut head) =
            (BufReader::new(source.look_ahead().take(FIRST_LINE_BYTES)), Vec::new());
        // The parse meets any error of reading again.
        while head.trim_ascii().is_empty()
            && text.read_until(b'\n', &mut head).is_ok_and(|it| it > 0)
        {}
        let head = head.trim_ascii_start();
        match head.split(|&it| it == b'\r').next().map(<[u8]>::trim_ascii_end) {
            Some(b"[" | b"{") if self.each.is_some() && !self.lines => Framing::Document,
            _ if head.contains(&b'\r') && !head.ends_with(b"\n") => Framing::Lines,
            _ => Framing::FedLines,
        }
    }

    /// The framing of an input whose first line does not speak for another.
    pub fn framing_by_flags(&self) -> Framing {
        match (self.skip.skip_bad && !self.document, self.lines) {
            (true, _) => Framing::FedLines,
            (_, true) => Framing::Run,
            _ => Framing::Document,
        }
    }

    pub fn table(&self) -> Option<Table> {
        self.table.table_after(self.key.as_deref())
    }

    /// `None` if no value is to be printed.
    pub fn extraction(&self) -> Result<Option<Extraction>, Failure> {
        let layout = if self.pretty { Layout::Pretty } else { Layout::Compact };
        let mut extraction = Extraction::new()
            .framing(self.framing_by_flags())
            .pointer(self.pointer.clone().unwrap_or_default())
            .values(layout, self.table.raw);
        if let Some(each) = &self.each {
            extraction = extraction.each(each.clone());
        }
        if let Some(table) = self.table() {
            let fields: Vec<Field> = self.table.columns().map(field).collect::<Result<_, _>>()?;
            if fields.iter().any(|it| matches!(it, Field::One(path) if path.has_wildcard())) {
                note("note: in a `--field`, `*` is only the key \"*\"; `--list` takes all matches");
            }
            return Ok(Some(extraction.columns(table, fields, self.key.is_some())));
        }
        let has_path = self.pointer.is_some() || self.each.is_some() || self.last.is_some();
        Ok((has_path || self.compact || self.pretty || self.table.raw).then_some(extraction))
    }
}

fn field(Column { name, path, is_list }: Column<'_>) -> Result<Field, Failure> {
    let refuse = |error| Failure::Unusable(format!("error: in the field {name:?}: {error}"));
    path.parse().map(if is_list { Field::List } else { Field::One }).map_err(refuse)
}
