//! Three fields of each record to CSV, as a whole process.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::inputs::{self, Input, filled, word, words};
use crate::race::{Contestant, Lap, race};
use crate::{Bench, external, records};

/// The records of an input, and their fields.
fn job(input: &Input) -> (&'static str, [&'static str; 3]) {
    match &*input.name {
        "small objects" => ("", ["/id", "/name", "/note"]),
        "twitter" => ("", ["/id_str", "/user/screen_name", "/text"]),
        "citm_catalog" => ("", ["/id", "/venueCode", "/logo"]),
        "articles" => ("article", ["@key", "title", "year"]),
        "posts" => ("row", ["@Id", "@Score", "@Body"]),
        _ => ("node", ["@id", "@lat", "@lon"]),
    }
}

/// Times a program that prints CSV. Its answer is a hash of the rows after the first `skipped`.
fn to_csv(command: &mut Command, input: &Input, skipped: usize) -> Lap {
    let path = input.path().with_extension("csv");
    command
        .arg(input.path())
        .stdout(File::create(&path).expect("the temporary folder is writable"));
    let started = Instant::now();
    assert!(command.status().expect("the program starts").success(), "{command:?}");
    (started.elapsed(), take_rows(&path, skipped))
}

/// Removes a CSV file, and gives a hash of its rows after the first `skipped`.
fn take_rows(path: &Path, skipped: usize) -> u64 {
    let mut hasher = DefaultHasher::new();
    let reader = csv::ReaderBuilder::new().has_headers(false).from_path(path);
    for row in reader.expect("it has been written").byte_records().skip(skipped) {
        row.expect("it is CSV").iter().for_each(|field| field.hash(&mut hasher));
    }
    std::fs::remove_file(path).expect("it has been written");
    hasher.finish()
}

/// DuckDB times itself, so starting Python does not count.
fn duckdb(python: PathBuf) -> Contestant<'static> {
    Contestant::new("DuckDB", move |input| {
        let (mut command, output) = (Command::new(&python), input.path().with_extension("csv"));
        command.arg(external::script("to_csv.py")).arg(job(input).1.join(","));
        let printed = external::output_of(command.arg(input.path()).arg(&output));
        (Duration::from_nanos(printed.parse().expect("it prints a number")), take_rows(&output, 0))
    })
}

fn demo(name: &'static str, program: &Path, threads: &'static str) -> Contestant<'static> {
    let program = program.to_owned();
    Contestant::new(name, move |input| {
        let ((record, fields), mut command) = (job(input), Command::new(&program));
        match record {
            "" => command.arg("--lines"),
            _ => command.arg(format!("--each=//{record}")),
        };
        command.args(fields.map(|it| format!("--field=f={it}")));
        to_csv(command.args(["--csv", "--raw", "--threads", threads]), input, 1)
    })
}

fn like_jq(name: &'static str, program: PathBuf) -> Contestant<'static> {
    Contestant::new(name, move |input| {
        let filter = format!("[{}] | @csv", job(input).1.join(", ").replace('/', "."));
        to_csv(Command::new(&program).args(["-r", &filter]), input, 0)
    })
}

fn xml_inputs(bench: &Bench) -> Vec<Input> {
    let (random, root) = (&mut Rng::with_seed(1), ["<all>\n", "\n", "\n</all>"]);
    let articles = filled(root, 2 * bench.size(), || {
        let authors: String = (0..random.usize(1..5))
            .map(|_| format!("<author>{}</author>\n", words(random, 3)))
            .collect();
        let (key, title, year, journal) =
            (word(random), words(random, 12), random.u32(1950..2026), words(random, 3));
        format!(
            "<article mdate=\"2024-03-01\" key=\"journals/{key}\">\n{authors}<title>{title}</title>\n\
             <pages>1-12</pages>\n<year>{year}</year>\n<journal>{journal}</journal>\n\
             <ee>https://example.org/{key}/{year}</ee>\n</article>"
        )
    });
    let posts = filled(root, 2 * bench.size(), || {
        let (id, score, title, length) =
            (random.u32(..), random.i8(..), words(random, 8), random.usize(20..200));
        format!(
            "  <row Id=\"{id}\" PostTypeId=\"1\" CreationDate=\"2024-03-01T12:00:00.000\" Score=\"{score}\" \
             Body=\"&lt;p&gt;{}&lt;/p&gt;&#xA;\" OwnerUserId=\"9\" Title=\"{title}\" AnswerCount=\"2\" />",
            words(random, length)
        )
    });
    let mut all = vec![Input::new("articles", articles), Input::new("posts", posts)];
    all.extend(
        inputs::xml(bench.corpus.as_deref(), 2 * bench.size())
            .into_iter()
            .filter(|it| it.name == "osm"),
    );
    all
}

pub fn run(bench: &Bench) {
    if let Some(program) = bench.peer(|| external::rust_program("json-demo", "")) {
        let mut contestants =
            vec![demo("opg", &program, "2"), demo("one thread: opg", &program, "1")];
        for name in ["jq", "jaq"] {
            contestants.extend(external::installed(name, "--version").map(|it| like_jq(name, it)));
        }
        contestants.extend(external::python_with("duckdb").map(duckdb));
        race(
            "JSON Lines to CSV, whole process",
            &contestants,
            &records::json_inputs(bench),
            bench.rounds,
        )
        .compare(&[
            ("opg", &["DuckDB"]),
            ("opg", &["jq"]),
            ("opg", &["jaq"]),
            ("opg", &["one"]),
        ]);
    }
    let programs =
        ["xml-demo", "xml-fields"].map(|it| bench.peer(|| external::rust_program(it, "")));
    if let [Some(program), Some(peer)] = programs {
        let theirs =
            Contestant::new("quick-xml", |it| to_csv(Command::new(&peer).arg(&it.name), it, 0));
        let contestants =
            [demo("opg", &program, "2"), demo("one thread: opg", &program, "1"), theirs];
        race("XML records to CSV, whole process", &contestants, &xml_inputs(bench), bench.rounds)
            .compare(&[("opg", &["quick-xml"]), ("opg", &["one"])]);
    }
}
