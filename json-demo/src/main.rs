//! The `json-demo` command.

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;

use clap::Parser as _;
use demo_cli::{Failure, Input, Output};
use json_demo::{Check, CheckLines, Json, JsonLines, Layout, Pointer, advice};
use opg_runtime::source::Source;
use opg_runtime::{Grammar, Streaming, SyntaxTree};

/// Checks JSON on all cores and counts its objects, arrays, strings and numbers, or prints it.
///
/// Exit codes: 0 fine, 1 malformed input or a limit passed, 2 wrong usage or an I/O failure,
/// 3 nothing matched.
#[derive(clap::Parser)]
#[command(version)]
struct Arguments {
    /// Print the document without white space
    #[arg(long, conflicts_with = "pretty")]
    compact: bool,
    /// Print the document indented
    #[arg(long)]
    pretty: bool,
    /// Print one value, such as /nights/0 (RFC 6901)
    #[arg(long)]
    pointer: Option<Pointer>,
    /// Print the syntax tree as an outline
    #[arg(long, conflicts_with_all = ["compact", "pretty", "pointer"])]
    tree: bool,
    /// Read JSON Lines, or any run of values
    #[arg(long)]
    lines: bool,
    #[command(flatten)]
    options: demo_cli::Options,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    demo_cli::run(|output| {
        let (input, source) = arguments.options.open()?;
        if arguments.tree {
            print_tree(arguments.lines, &input, source, output)
        } else if arguments.compact || arguments.pretty || arguments.pointer.is_some() {
            print(&arguments, &input, source, output)
        } else if arguments.lines {
            check::<CheckLines>(&input, source, output)
        } else {
            check::<Check>(&input, source, output)
        }
    })
}

fn refuse(input: &Input, error: json_demo::Error) -> Failure {
    let help = advice(&error);
    input.refuse(error, help)
}

fn check<G>(input: &Input, source: Source, output: &mut Output) -> Result<(), Failure>
where
    G: Streaming,
    for<'i> G::Output<'i>: Display,
    for<'i> G::Context<'i, 'i>: Default,
{
    let parser = input.parser.for_grammar::<G>();
    let counts = match source.mapped() {
        Some(bytes) => parser.parse_bytes(bytes).map(|counts| counts.to_string()),
        None => parser.parse_reader(source.into_reader()).map(|counts| counts.to_string()),
    };
    input.report_timing(None);
    Ok(writeln!(output, "{}", counts.map_err(|error| refuse(input, error))?)?)
}

fn print_tree(
    has_lines: bool,
    input: &Input,
    source: Source,
    output: &mut Output,
) -> Result<(), Failure> {
    fn tree_of<'i, G: Grammar>(
        input: &Input,
        bytes: &'i [u8],
    ) -> Result<SyntaxTree<'i>, json_demo::Error>
    where
        G::Context<'i, 'i>: Default,
    {
        let parser = input.parser.for_grammar::<G>();
        match str::from_utf8(bytes) {
            Ok(text) => parser.syntax_tree(text),
            // This finds the first error, which need not be the bad byte.
            Err(_) => Err(parser.parse_bytes(bytes).err().expect("only UTF-8 parses")),
        }
    }
    let bytes = source.load().map_err(|error| input.unreadable(&error))?;
    let tree = if has_lines {
        tree_of::<CheckLines>(input, &bytes)
    } else {
        tree_of::<Check>(input, &bytes)
    };
    input.report_timing(None);
    Ok(write!(output, "{}", tree.map_err(|error| refuse(input, error))?)?)
}

fn print(
    arguments: &Arguments,
    input: &Input,
    source: Source,
    output: &mut Output,
) -> Result<(), Failure> {
    let bytes = source.load().map_err(|error| input.unreadable(&error))?;
    let values = if arguments.lines {
        input.parser.for_grammar::<JsonLines>().parse_bytes(&bytes)
    } else {
        input.parser.for_grammar::<Json>().parse_bytes(&bytes).map(|value| vec![value])
    };
    input.report_timing(None);
    // The process is about to end, and freeing a large tree takes as long as building it.
    let values = values.map_err(|error| refuse(input, error))?.leak();

    let layout = if arguments.pretty { Layout::Pretty } else { Layout::Compact };
    let pointer = arguments.pointer.clone().unwrap_or_default();
    let mut matches = values.iter().filter_map(|value| value.pointer(&pointer)).peekable();
    if matches.peek().is_none() && arguments.pointer.is_some() {
        return Err(Failure::NoMatch(Some("note: the pointer leads to no value".to_owned())));
    }
    for value in matches {
        value.write(output, layout)?;
        writeln!(output)?;
    }
    Ok(())
}
