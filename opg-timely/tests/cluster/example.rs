//! `csv_groups`, as its users run it.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

use fastrand::Rng;

use crate::{file, flags, formats, outputs};

static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir("..").args([
        "build",
        "--quiet",
        "--profile",
        "test",
        "--example",
        "csv_groups",
    ]);
    assert!(cargo.status().unwrap().success());
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("../debug/examples/csv_groups")
});

fn start(path: &Path, column: &str, flags: &[String]) -> Child {
    let mut command = Command::new(&*PROGRAM);
    command
        .arg(path)
        .arg(column)
        .args(flags)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// Its exit code, output and last message.
fn finish(child: Child) -> (Option<i32>, String, String) {
    let output = outputs([child]).remove(0);
    let [printed, messages] =
        [output.stdout, output.stderr].map(|it| String::from_utf8_lossy(&it).into_owned());
    (
        output.status.code(),
        printed,
        messages.lines().rfind(|it| it.starts_with("error")).unwrap_or_default().to_owned(),
    )
}

fn alone(name: &str, text: &str, column: &str) -> (Option<i32>, String, String) {
    finish(start(&file(name, text), column, &[]))
}

#[test]
fn values_are_counted_as_they_read_and_printed_as_csv() {
    let text = "\u{FEFF}\"a\",b\r\nx,1\r\n\"x\",2\r\n\r\n\"y,\n\"\"z\",3\r\n,4\r\n";
    assert_eq!(alone("values", text, "a").1, ",1\nx,2\n\"y,\n\"\"z\",1\n");
    assert_eq!(alone("one-column", "\u{FEFF}a\n1\n\n1\n", "a").1, ",1\n1,2\n");
    assert_eq!(alone("header-only", "a,b", "b"), (Some(0), String::new(), String::new()));
}

#[test]
fn a_bad_file_gives_its_place_and_no_totals() {
    let cases = [
        ("a,b\n1,2\n3\n", "b", "line 3, column 1: this row has too few"),
        ("a\n\"x", "a", "line 2"),
        ("a,b\n", "c", r#"["a", "b"]"#),
    ];
    for (text, column, wanted) in cases {
        let (code, printed, message) = alone("bad", text, column);
        assert!(code == Some(1) && printed.is_empty() && message.contains(wanted), "{message}");
    }
}

#[test]
fn three_processes_print_each_total_once() {
    let text = formats::csv(&mut Rng::with_seed(1), 70_000, 5000);
    let mut wanted = BTreeMap::<String, usize>::new();
    for row in csv::Reader::from_reader(text.as_bytes()).records() {
        *wanted.entry(row.unwrap()[1].to_owned()).or_default() += 1;
    }
    let path = file("groups", &text);
    let children =
        Vec::from_iter(flags("groups", 3).iter().rev().map(|it| start(&path, "kind", it)));
    let printed = String::from_iter(children.into_iter().map(finish).map(|it| it.1));
    let mut lines = Vec::from_iter(printed.lines());
    lines.sort_unstable();
    assert_eq!(
        lines,
        Vec::from_iter(wanted.iter().map(|(value, count)| format!("{value},{count}")))
    );
}

#[test]
fn if_one_process_is_killed_the_others_fail_and_print_nothing() {
    // Seconds of work, of which the victim must do a third.
    let path = file("killed", "a,b\n".repeat(10_000_000));
    let flags = flags("killed", 3).into_iter().map(|it| [&it[..], &["-r".to_owned()]].concat());
    let mut children = Vec::from_iter(flags.map(|it| start(&path, "a", &it)));
    let mut messages = Vec::from_iter(
        children.iter_mut().map(|it| BufReader::new(it.stderr.take().unwrap()).lines()),
    );
    assert!(
        messages
            .iter_mut()
            .all(|lines| lines.any(|it| it.unwrap().ends_with("initialization complete")))
    );
    children[1].kill().unwrap();
    let ends = Vec::from_iter(children.into_iter().map(finish).map(|it| (it.0, it.1.len())));
    assert_eq!(ends, [(Some(1), 0), (None, 0), (Some(1), 0)]);
    assert!(messages[0].any(|it| it.unwrap().starts_with("error: process 1 has died")));
}

#[test]
fn a_process_without_the_file_or_with_another_stops_all() {
    let paths = [file("usual", "a\n1\n"), file("longer", "a\n1\n2\n"), "missing".into()];
    for odd in &paths[1..] {
        let children = Vec::from_iter(
            flags("odd", 2).iter().zip([&paths[0], odd]).map(|(it, path)| start(path, "a", it)),
        );
        for (code, printed, message) in children.into_iter().map(finish) {
            assert!(code == Some(1) && printed.is_empty() && !message.is_empty(), "{message}");
        }
    }
}

#[test]
fn formulas_are_guarded_as_in_the_demos() {
    let path = file("formulas", b"a\n=1+1\n-2\n\"@x;y\"\n+caf\xE9\n");
    let printed = |flags: &[String]| outputs([start(&path, "a", flags)]).remove(0).stdout;
    assert_eq!(printed(&[]), b"'+caf\xE9,1\n-2,1\n'=1+1,1\n\"'@x;y\",1\n");
    assert_eq!(printed(&["--raw".to_owned()]), b"+caf\xE9,1\n-2,1\n=1+1,1\n\"@x;y\",1\n");
}

#[test]
fn each_of_several_files_has_its_own_header() {
    let second = file("second.gz", opg_tests::packing::pack("gzip", b"b,a\n1,x\n2,y"));
    let child = start(&file("first", "a,b\nx,1\n"), second.to_str().unwrap(), &["a".to_owned()]);
    assert_eq!(finish(child).1, "x,2\ny,1\n");
}
