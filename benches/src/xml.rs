//! Checking XML, and downward XPath as a whole process.

use std::path::PathBuf;
use std::process::Command;

use opg_runtime::Parser;
use quick_xml::events::Event;
use xml_demo::{Form, Processor, Query};

use crate::inputs::{self, Input};
use crate::race::{Contestant, Lap, Table, lap, race};
use crate::{Bench, external, memory};

/// A query that each file has many answers to, and that no peer needs a prefix for.
fn query(input: &Input) -> &'static str {
    match &*input.name {
        "vk" => "count(//type[@category='struct']/member)",
        "kraus-tei" => "count(//@who)",
        "treebank" => "count(//Node[@Cat='noun'])",
        _ => "count(//tag[@k='name'])",
    }
}

pub fn run(bench: &Bench) -> Vec<Table> {
    let inputs = inputs::xml(bench.corpus.as_deref(), 2 * bench.size());
    let [one, two] = &bench.parsers;
    let mut checks = vec![
        Contestant::new("opg", |input| check(two, input)),
        Contestant::new("one thread: opg", |input| check(one, input)),
        Contestant::new("quick-xml", |input| {
            lap(|| events(input.bytes()).expect("valid XML"), |&it| it)
        }),
    ];
    if !bench.quick {
        checks.push(Contestant::new("roxmltree", |input| {
            let parse = || roxmltree::Document::parse(str::from_utf8(input.bytes()).ok()?).ok();
            lap(
                || parse().expect("valid XML"),
                |it| it.descendants().filter(|it| it.is_element()).count() as u64,
            )
        }));
    }
    let checks = race("XML check", &checks, &inputs, bench.rounds);
    checks.compare(&[("opg", &["quick-xml"]), ("opg", &["one"])]);

    let count = |input: &Input| {
        let query = Query::new(query(input)).expect("a valid query");
        Processor::new().parser(two.clone()).query(input.text.as_str().into(), &query, Form::Text)
    };
    let peak = inputs.iter().map(|input| memory::measure(|| count(input)).peak).max().unwrap_or(0);
    println!("A downward count holds at most {:.2} MB of heap.\n", peak as f64 / 1e6);
    if bench.quick {
        return vec![checks];
    }
    let process = |name, flags: &'static [&str], program: Option<PathBuf>| {
        let program = program?;
        Some(Contestant::new(name, move |input| {
            external::whole_process(
                Command::new(&program).args(flags).arg(query(input)).arg(input.path()),
            )
        }))
    };
    let programs = [
        process(
            "opg",
            &["--threads", "2", "--xpath"],
            bench.peer(|| external::rust_program("xml-demo", "")),
        ),
        process(
            "without AVX2: opg",
            &["--threads", "2", "--xpath"],
            bench.peer(|| external::rust_program("xml-demo", "--cfg opg_without_avx2")),
        ),
        process(
            "for this processor: opg",
            &["--threads", "2", "--xpath"],
            bench.peer(|| external::rust_program("xml-demo", "-C target-cpu=native")),
        ),
        process("sxq", &[], bench.peer(|| external::installed("sxq", "--help"))),
        process("pugixml", &[], bench.peer(|| external::cpp_program("pugixml"))),
        process(
            "xmllint",
            &["--huge", "--nowarning", "--xpath"],
            bench.peer(|| external::installed("xmllint", "--version")),
        ),
    ];
    let queries: Vec<Contestant<'_>> = programs.into_iter().flatten().collect();
    let queries = race("Downward XPath, whole process", &queries, &inputs, bench.rounds);
    queries.compare(&[
        ("opg", &["sxq"]),
        ("opg", &["pugixml"]),
        ("without", &["opg"]),
        ("for this", &["opg"]),
    ]);
    vec![checks, queries]
}

pub fn check(parser: &Parser<()>, input: &Input) -> Lap {
    let processor = Processor::new().parser(parser.clone());
    lap(|| processor.check(input.text.as_str().into()).expect("valid XML"), |it| it.elements)
}

/// Reads all events and attributes, and counts the elements.
fn events(bytes: &[u8]) -> Option<u64> {
    let (mut reader, mut elements) = (quick_xml::Reader::from_str(str::from_utf8(bytes).ok()?), 0);
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => {
                tag.attributes().try_for_each(|attribute| attribute.map(drop)).ok()?;
                elements += 1;
            }
            Event::Eof => return Some(elements),
            _ => {}
        }
    }
}
