//! What a grammar adds to a build, and how large grammars fare beside LALRPOP's.

use std::path::Path;
use std::process::Command;
use std::time::Duration;
use std::{fs, io};

use opg_formats::large::{C99, LargeGrammar, select_with_keywords};

use crate::external;
use crate::race::{header, lap, median};

const JSON: &str = r##"
    skip r"[ \t\r\n]+";
    token STRING = r#""([^"\\\x00-\x1F]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*""#;
    token NUMBER: f64 = r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?" =>? str::parse;
    enum R0 {
        "null" => Null, "true" => True, "false" => False, STRING => String, NUMBER => Number,
        "[" R0* % "," "]" => Array, "{" (STRING ":" R0)* % "," "}" => Object,
    }"##;

fn optionals() -> String {
    format!("struct R0 {{ {} }}", ('a'..='l').map(|it| format!("\"{it}\"? ")).collect::<String>())
}

/// 100 rules and 80 tokens, each rule with a value and two or three arms.
fn large() -> String {
    let rule = |index: usize| {
        let (keyword, other) = (index % 76, (index + 38) % 76);
        let [left, right] = [1, 2].map(|offset| (2 * index + offset).min(99));
        format!(
            r#"rule R{index} -> usize {{
                "k{keyword}" "(" R{left}* % "," ")" => |all| all.len(),
                "k{other}" NAME R{right}? => |name, more| name.len() + more.unwrap_or(0),
            }}"#
        )
    };
    r#"skip " "; token NAME = r"[a-z]+";"#.to_owned() + &(0..100).map(rule).collect::<String>()
}

const LALRPOP_DEPENDENCIES: &str = r#"
[dependencies]
lalrpop-util = { version = "0.22", features = ["lexer"] }
[build-dependencies]
lalrpop = "0.22"
"#;
/// Unless forced, LALRPOP would pass over a grammar that it has seen.
const LALRPOP_BUILD: &str = "fn main() {
    lalrpop::Configuration::new().force_build(true).use_cargo_dir_conventions().process().unwrap()
}";
const SAMPLE_BYTES: usize = 4 << 20;

/// How long the package in `folder` takes to build after `files` are written: in debug, and in release.
fn build_times(folder: &Path, files: &[(&str, &str)], rounds: usize) -> [Duration; 2] {
    ["dev", "release"].map(|profile| {
        let once = |_| {
            for (name, text) in files {
                fs::write(folder.join(name), text).expect("the target folder is writable");
            }
            let mut cargo = external::cargo(folder);
            lap(|| external::output_of(cargo.args(["build", "--profile", profile])), |_| 0).0
        };
        median((0..rounds).map(once).collect())
    })
}

/// A `main` that prints how many nanoseconds `parse` takes for the `text` of the file that it is given.
fn timing_main(parse: &str) -> String {
    format!(
        "fn main() {{
            let text = std::fs::read_to_string(std::env::args().nth(1).unwrap()).unwrap();
            let started = std::time::Instant::now();
            {parse}.unwrap();
            println!(\"{{}} 0\", started.elapsed().as_nanos());
        }}"
    )
}

/// The bytes of a program's sections of constants, as `size` of binutils reports them.
fn read_only_bytes(program: &Path) -> usize {
    let sections = external::output_of(Command::new("size").arg("-A").arg(program));
    let size = |line: &str| match Vec::from_iter(line.split_whitespace())[..] {
        [".rodata" | ".data.rel.ro", size, _] => size.parse::<usize>().ok(),
        _ => None,
    };
    sections.lines().filter_map(size).sum()
}

/// Builds and runs a program with `grammar`, and prints its row.
fn measure(
    name: &str,
    grammar: &LargeGrammar,
    folder: &Path,
    files: &[(&str, &str)],
    rounds: usize,
) -> io::Result<()> {
    let [debug, release] = build_times(folder, files, rounds).map(|it| it.as_secs_f64());
    let (program, sample) = (folder.join("target/release/user"), folder.join("sample"));
    fs::write(&sample, grammar.text(SAMPLE_BYTES))?;
    let time = median(
        (0..rounds)
            .map(|_| external::reported_lap(Command::new(&program).arg(&sample)).0)
            .collect(),
    );
    let speed = SAMPLE_BYTES as f64 / 1e6 / time.as_secs_f64();
    println!(
        "| {name} | {} | {debug:.1} | {release:.1} | {speed:.0} |",
        read_only_bytes(&program) / 1000
    );
    Ok(())
}

fn large_grammars(ours: &Path, rounds: usize) -> io::Result<()> {
    let theirs = &external::scratch_package_with("compile-lalrpop", LALRPOP_DEPENDENCIES)?;
    // This builds its dependencies, which are not timed.
    build_times(theirs, &[("build.rs", LALRPOP_BUILD), ("src/main.rs", "fn main() {}")], 1);
    let columns = ["read-only data, kB", "debug build, s", "release build, s", "one thread, MB/s"];
    println!("### Large grammars\n\n{}", header("Whole program", &[], &columns));
    for (name, grammar) in [("C99", C99), ("SELECT, 300 keywords", select_with_keywords(300))] {
        let main = timing_main("G::parser().threads(1).parse(&text)");
        let source = format!(
            "opg_runtime::grammar! {{ #[contextual] grammar G -> Start; {} }} {main}",
            grammar.for_opg()
        );
        measure(&format!("{name}: opg"), &grammar, ours, &[("src/main.rs", &source)], rounds)?;

        let main = timing_main("grammar::StartParser::new().parse(&text)");
        let source = format!("lalrpop_util::lalrpop_mod!(grammar); {main}");
        let files = [("src/main.rs", &*source), ("src/grammar.lalrpop", &grammar.for_lalrpop())];
        measure(&format!("{name}: LALRPOP"), &grammar, theirs, &files, rounds)?;
    }
    println!();
    Ok(())
}

pub fn run(rounds: usize) -> io::Result<()> {
    let folder = external::scratch_package("compile")?;
    let build = |source: &str| build_times(&folder, &[("src/main.rs", source)], rounds);
    // This builds the dependencies, which are not timed.
    build_times(&folder, &[("src/main.rs", "fn main() {}")], 1);
    let without = build("use opg_runtime as _; fn main() {}");
    println!(
        "### What a grammar adds to a build\n\n{}",
        header("Seconds", &[], &["debug", "release"])
    );
    for (name, grammar) in [
        ("JSON", JSON.to_owned()),
        ("12 optional parts", optionals()),
        ("100 rules, 80 tokens", large()),
    ] {
        let with = build(&format!(
            "opg_runtime::grammar! {{ grammar G -> R0; {grammar} }} fn main() {{ G::parse(\"\").ok(); }}"
        ));
        let [debug, release] = [0, 1].map(|it| with[it].saturating_sub(without[it]).as_secs_f64());
        println!("| {name} | {debug:.1} | {release:.1} |");
    }
    println!();
    large_grammars(&folder, rounds)
}
