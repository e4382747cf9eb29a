//! The Python example against Ruff's parser, both building their whole tree.

#[path = "../../opg-runtime/examples/python/checks.rs"]
mod checks;
#[path = "../../opg-runtime/examples/python/grammar.rs"]
mod grammar;
#[path = "../../opg-runtime/examples/python/lines.rs"]
mod lines;
#[path = "../../opg-runtime/examples/python/subject.rs"]
mod subject;

use std::fs;

use grammar::{Python, Statement};
use opg_formats::{Format, Printed};
use opg_runtime::Parser;

use crate::inputs::Input;
use crate::race::{Contestant, lap, race};
use crate::{Bench, formats, memory};

/// Where Debian 12 has the standard library.
const LIBRARY: &str = "/usr/lib/python3.11";

/// The library's top-level modules as one file, repeated to at least `size` bytes.
fn modules(size: usize) -> String {
    let mut paths =
        Vec::from_iter(fs::read_dir(LIBRARY).into_iter().flatten().flatten().map(|it| it.path()));
    paths.retain(|it| it.extension().is_some_and(|it| it == "py"));
    paths.sort();
    let code: String = paths.iter().flat_map(fs::read_to_string).collect();
    code.repeat(size.div_ceil(code.len().max(1)))
}

/// Ruff counts the statements of a line one by one.
fn count(statement: &Statement<'_>) -> u64 {
    if let Statement::Several(all) = statement { all.len() as u64 } else { 1 }
}

pub fn run(bench: &Bench) {
    let inputs = [Input::new("standard library", modules(1))];
    if inputs[0].text.is_empty() {
        return println!("Python is left out: there is no {LIBRARY}.\n");
    }
    let ours = |name: &str, parser: &Parser<()>| {
        let parser = parser.for_grammar::<Python>();
        Contestant::new(name, move |input| {
            memory::release();
            lap(
                || parser.parse(&input.text).expect("the input is Python"),
                |all| all.iter().map(count).sum(),
            )
        })
    };
    let peer = Contestant::new("ruff_python_parser", |input| {
        memory::release();
        lap(
            || ruff_python_parser::parse_module(&input.text).expect("the input is Python"),
            |parsed| parsed.suite().len() as u64,
        )
    });
    let [one, two] = &bench.parsers;
    let contestants = [ours("opg", two), ours("one thread: opg", one), peer];
    let table = race("Python", &contestants, &inputs, bench.rounds);
    table
        .compare(&[("opg", &["ruff_python_parser"]), ("one thread: opg", &["ruff_python_parser"])]);

    let python = Format {
        name: "Python",
        text: modules,
        parse: |parser, text| Ok(Box::new(Printed(parser.for_grammar::<Python>().parse(text)?))),
        syntax_tree: |parser, text| parser.for_grammar::<Python>().syntax_tree(text),
        parse_reader: None,
    };
    let log = opg_formats::all().into_iter().filter(|it| it.name.contains("log with"));
    formats::table(bench, "Tokens chosen by context", log.chain([python]), formats::Product::Value);
}
