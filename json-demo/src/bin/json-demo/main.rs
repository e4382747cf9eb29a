//! The `json-demo` command.

mod files;

use std::fmt::Display;
use std::io::{Cursor, Write};
use std::process::ExitCode;

use clap::Parser as _;
use demo_cli::{Access, Dropped, Failure, Feed, Input, Output, counted, note};
use json_demo::{
    Check, CheckEachLine, CheckLines, Error, Extraction, Framing, Layout, Pointer, Run, Stop,
    Tally, advice, last_values, last_values_of_feed,
};
use opg_runtime::source::Source;
use opg_runtime::{Collect, Grammar, Streaming, SyntaxTree};

/// Checks JSON on all cores and counts its objects, arrays, strings and numbers, or prints it, its
/// records, or a table of their fields.
///
/// Exit codes: 0 fine, 1 malformed input or a limit passed, 2 wrong usage or an I/O failure,
/// 3 nothing matched.
#[derive(clap::Parser)]
#[command(version)]
#[command(mut_arg("field", |it| it.value_name("NAME=POINTER").conflicts_with("pretty")))]
#[command(mut_arg("raw", |it| it.help(
    "Print strings without quotes; with --csv, leave text that looks like a formula as it is"
)))]
#[command(mut_arg("skip_bad", |it| it.help(
    "Take one value a line, report each bad line on standard error, and go on"
)))]
struct Arguments {
    /// Print the document without white space
    #[arg(long, conflicts_with = "pretty")]
    compact: bool,
    /// Print the document indented
    #[arg(long)]
    pretty: bool,
    /// Print one value of the document or of each record, such as /nights/0 (RFC 6901)
    #[arg(long, conflicts_with = "field")]
    pointer: Option<Pointer>,
    /// Print the syntax tree as an outline
    #[arg(long, conflicts_with_all = ["compact", "pretty", "pointer", "each", "field", "raw", "skip_bad", "last"])]
    tree: bool,
    /// Read JSON Lines, or any run of values
    #[arg(long)]
    lines: bool,
    /// With --lines, take only the last N values; of a plain file, little more than those is read
    #[arg(long, value_name = "N", requires = "lines")]
    last: Option<usize>,
    /// Print the values of this array or object, one a line; * matches every key or index, and '' is the document
    #[arg(long, value_name = "POINTER")]
    each: Option<Pointer>,
    #[command(flatten)]
    table: demo_cli::TableOptions,
    #[command(flatten)]
    skip: demo_cli::SkipOptions,
    #[command(flatten)]
    options: demo_cli::Options,
}

/// Records are made on one thread and freed on another, which glibc does slowly.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    demo_cli::run(|output| arguments.run(output))
}

impl Arguments {
    fn run(&self, output: &mut Output) -> Result<(), Failure> {
        let extraction = self.extraction()?;
        let mut dropped = self.skip.start(&self.options)?;
        let streamed =
            extraction.as_ref().filter(|it| self.last.is_none() && !it.takes_whole_document());
        if let Some((extraction, files)) = streamed.zip(self.options.file_list()) {
            let outcome = files::print(self, extraction, &files, &mut dropped, output);
            return dropped.conclude(outcome);
        }
        let mut header = self.table.table();
        let is_stream = extraction.is_some() && self.last.is_none() || self.skip.skip_bad;
        let access = if is_stream { Access::Stream } else { Access::Whole };
        let outcome = self.options.for_each_input(access, output, |mut input, source, output| {
            self.introduce(&mut input, &source);
            if let Some(table) = header.take() {
                output.get_mut().write_all(table.header())?;
            }
            match (&extraction, self.framing()) {
                (Some(extraction), _) => {
                    self.print(extraction, &input, source, &mut dropped, output)
                }
                (None, Framing::Lines) => check_each_line(&input, source, &mut dropped, output),
                (None, Framing::Run) if self.tree => {
                    print_tree::<CheckLines>(self, &input, source, output)
                }
                (None, Framing::Run) => check::<CheckLines>(self, &input, source, output),
                (None, _) if self.tree => print_tree::<Check>(self, &input, source, output),
                (None, _) => check::<Check>(self, &input, source, output),
            }
        });
        dropped.conclude(outcome)
    }

    /// Prepares the messages about an input that has just been opened.
    fn introduce(&self, input: &mut Input, source: &Source) {
        input.for_stray_bytes = self.lines.then_some(SKIP_BAD);
        // As a run of values it is valid, and yet it is seldom meant.
        if source.head().is_empty() && self.framing() != Framing::Document {
            note(format_args!("note: {} is empty", input.name));
        }
    }

    fn framing(&self) -> Framing {
        match (self.skip.skip_bad, self.lines) {
            (true, _) => Framing::Lines,
            (_, true) => Framing::Run,
            _ => Framing::Document,
        }
    }

    /// `None` if no value is to be printed.
    fn extraction(&self) -> Result<Option<Extraction>, Failure> {
        let layout = if self.pretty { Layout::Pretty } else { Layout::Compact };
        let mut extraction = Extraction::new()
            .framing(self.framing())
            .pointer(self.pointer.clone().unwrap_or_default())
            .values(layout, self.table.raw);
        if let Some(each) = &self.each {
            extraction = extraction.each(each.clone());
        }
        if let Some(table) = self.table.table() {
            let fields = self.table.field.iter().map(|(name, pointer)| {
                let refuse =
                    |error| Failure::Unusable(format!("error: in the field {name:?}: {error}"));
                pointer.parse().map_err(refuse)
            });
            return Ok(Some(extraction.rows(table, fields.collect::<Result<_, _>>()?)));
        }
        let has_path = self.pointer.is_some() || self.each.is_some() || self.last.is_some();
        Ok((has_path || self.compact || self.pretty || self.table.raw).then_some(extraction))
    }

    fn print(
        &self,
        extraction: &Extraction,
        input: &Input,
        source: Source,
        dropped: &mut Dropped,
        output: &mut Output,
    ) -> Result<(), Failure> {
        let feed = match self.last {
            Some(count) => {
                Feed::Reader(Box::new(Cursor::new(self.tail(count, input, source, dropped)?)))
            }
            None => input.feed(source),
        };
        let drop_line = |error: Error| drop_line(input, &error, dropped);
        let (tally, outcome) =
            extraction.print_feed(&input.parser, feed, output.get_mut(), drop_line);
        if self.last.is_none() {
            dropped.keep(tally.values);
        }
        input.report_timing(None);
        outcome.map_err(|stop| self.failure(input, stop))?;
        self.conclude(&input.name, tally)
    }

    /// The text of the last `count` values.
    fn tail(
        &self,
        count: usize,
        input: &Input,
        source: Source,
        dropped: &mut Dropped,
    ) -> Result<Vec<u8>, Failure> {
        if let Some(bytes) = source.mapped() {
            return last_values(&input.parser, bytes, count)
                .map(<[u8]>::to_vec)
                .map_err(|it| self.refuse(input, it));
        }
        let drop_line = |error: Error| drop_line(input, &error, dropped);
        let (tally, outcome) = last_values_of_feed(
            &input.parser,
            input.feed(source),
            self.framing(),
            count,
            drop_line,
        );
        dropped.keep(tally.values);
        outcome.map_err(|stop| self.failure(input, stop))
    }

    fn failure(&self, input: &Input, stop: Stop<Failure>) -> Failure {
        match stop {
            Stop::Input(error) => self.refuse(input, error),
            Stop::Output(error) => Failure::Output(error),
            Stop::Caller(failure) => failure,
        }
    }

    fn conclude(&self, name: &str, tally: Tally) -> Result<(), Failure> {
        let remark = |text: &str| format!("note: {name}: {text}");
        if self.each.is_some() && !tally.has_container {
            let hint = remark("`--each` leads to no array or object; `--each ''` is the document");
            return Err(Failure::NoMatch(Some(hint)));
        }
        if self.pointer.is_some() && tally.printed == 0 {
            return Err(Failure::NoMatch(Some(remark("the pointer leads to no value"))));
        }
        if tally.left_out > 0 {
            note(remark(&format!(
                "left out {} without the pointer",
                counted(tally.left_out, "value")
            )));
        }
        Ok(())
    }

    fn refuse(&self, input: &Input, error: Error) -> Failure {
        let (help, line) = (advice(&error), error.line());
        let start = error.outermost_open().filter(|it| self.lines && it.line < line);
        match (input.refuse(error, help), start) {
            (Failure::Malformed(report), Some(start)) => Failure::Malformed(format!(
                "{report}\nnote: the unfinished value began at {start}\nhelp: {SKIP_BAD}"
            )),
            (failure, _) => failure,
        }
    }
}

const SKIP_BAD: &str = "if each value has a line of its own, `--skip-bad` drops the bad ones";

fn drop_line(input: &Input, error: &Error, dropped: &mut Dropped) -> Result<(), Failure> {
    let help = advice(error).map(|help| format!(" ({help})")).unwrap_or_default();
    let advised = error.clone().with_message(format_args!("{}{help}", error.message()));
    dropped.add(input, error.line(), &advised, error.skipped_bytes().unwrap_or_default())
}

fn check<G>(
    arguments: &Arguments,
    input: &Input,
    source: Source,
    output: &mut Output,
) -> Result<(), Failure>
where
    G: Streaming,
    for<'i> G::Output<'i>: Display,
    for<'i> G::Context<'i, 'i>: Default,
{
    let parser = input.parser.for_grammar::<G>();
    let counts = match source.mapped() {
        Some(bytes) => parser.parse_bytes(bytes).map(|counts| counts.to_string()),
        None => parser.parse_reader(input.reader(source)).map(|counts| counts.to_string()),
    };
    input.report_timing(None);
    Ok(writeln!(output, "{}", counts.map_err(|error| arguments.refuse(input, error))?)?)
}

fn check_each_line(
    input: &Input,
    source: Source,
    dropped: &mut Dropped,
    output: &mut Output,
) -> Result<(), Failure> {
    let (parser, mut run) = (input.parser.for_grammar::<CheckEachLine>(), Run::default());
    let outcome = parser.read(input.feed(source)).map_batches(
        |batch| {
            // Each error comes with the good lines before it, which count even if it ends the run.
            let (mut interrupted, mut rest) = (Vec::new(), Run::default());
            batch.for_each(|item, _place| {
                match item {
                    Ok(summary) => rest.push(summary),
                    Err(error) => interrupted.push((std::mem::take(&mut rest), error)),
                }
                Ok::<(), Failure>(())
            })?;
            Ok((interrupted, rest))
        },
        |(interrupted, rest)| {
            for (before, error) in interrupted {
                run.append(before);
                match error.skipped() {
                    Some(_) => drop_line(input, &error, dropped)?,
                    None => return Err(input.refuse(error, None)),
                }
            }
            run.append(rest);
            Ok(())
        },
    );
    dropped.keep(run.values);
    input.report_timing(None);
    outcome.and_then(|()| Ok(writeln!(output, "{run}")?))
}

fn print_tree<G: Grammar>(
    arguments: &Arguments,
    input: &Input,
    source: Source,
    output: &mut Output,
) -> Result<(), Failure>
where
    for<'i> G::Context<'i, 'i>: Default,
{
    let parser = input.parser.for_grammar::<G>();
    input.with_text(source, |bytes| {
        let tree: Result<SyntaxTree<'_>, Error> = match str::from_utf8(bytes) {
            Ok(text) => parser.syntax_tree(text),
            // This finds the first error, which need not be the bad byte.
            Err(_) => Err(parser.parse_bytes(bytes).err().expect("only UTF-8 parses")),
        };
        input.report_timing(None);
        Ok(write!(output, "{}", tree.map_err(|error| arguments.refuse(input, error))?)?)
    })?
}
