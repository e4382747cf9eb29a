//! Random documents, printed as streams, against the tree and against jq.

use std::io::Write;
use std::process::{Command, Stdio};

use demo_cli::Table;
use fastrand::Rng;
use json_demo::{Extraction, Field, Framing, Layout, Texts};
use opg_tests::command::Scratch;
use opg_tests::cuts::random_parser;
use opg_tests::readers::Trickle;

fn document(random: &mut Rng, depth: usize, repeats_keys: bool) -> String {
    let mut keys = ["a", "b", "0", r"\u00e9"];
    random.shuffle(&mut keys);
    let (kind, count) = (random.u8(..if depth == 0 { 1 } else { 7 }), random.usize(..4));
    let values = (0..count).map(|index| match kind {
        0 => String::new(),
        1..4 => document(random, depth - 1, repeats_keys),
        _ => {
            let key = keys[if repeats_keys { index / 2 } else { index }];
            format!("\"{key}\": {}", document(random, depth - 1, repeats_keys))
        }
    });
    let inside = Vec::from_iter(values).join(",\n");
    match kind {
        0 => ["null", "true", "-1.5", "7", r#""x""#, r#""\"],\\""#, r#""\né""#][random.usize(..7)]
            .to_owned(),
        1..4 => format!("[{inside}]"),
        _ => format!("{{{inside}}}"),
    }
}

fn segments(random: &mut Rng, most: usize, choices: &[&'static str]) -> Vec<&'static str> {
    (0..random.usize(..=most)).map(|_| choices[random.usize(..choices.len())]).collect()
}

fn pointer(segments: &[&str]) -> json_demo::Pointer {
    String::from_iter(segments.iter().map(|it| format!("/{it}"))).parse().unwrap()
}

fn printed(extraction: &Extraction, text: &str, random: &mut Rng) -> String {
    let (parser, reader) = (random_parser(random), Trickle::new(text.as_bytes(), random));
    let mut output = Vec::new();
    extraction.print(&parser, reader, &mut output, Err).1.unwrap();

    // A file has other batches, and often one for the whole text.
    let (scratch, mut from_file) = (Scratch::new(text), Vec::new());
    let file = Texts::new(std::fs::File::open(&scratch.0).unwrap(), 1);
    let ignore = |_, _| Ok::<(), ()>(());
    extraction.print_texts(&random_parser(random), file, &mut from_file, ignore).1.unwrap();
    assert_eq!(output, from_file, "{text}");
    String::from_utf8(output).unwrap()
}

#[test]
fn a_stream_prints_what_the_tree_does() {
    let mut found = 0;
    for seed in 0..opg_tests::cases(400) {
        let random = &mut Rng::with_seed(seed);
        let text = document(random, 7, true);
        let value = json_demo::parse(&text).unwrap();
        let pretty = Extraction::new().values(Layout::Pretty, false);
        assert_eq!(printed(&pretty, &text, random), format!("{value:#}\n"), "{text}");

        let path = pointer(&segments(random, 6, &["a", "0", "0", "0", "1"]));
        let wanted = value.pointer(&path).map(|it| format!("{it}\n")).unwrap_or_default();
        assert_eq!(printed(&Extraction::new().pointer(path), &text, random), wanted, "{text}");

        // In a run of values, each is a tree.
        let path = segments(random, 6, &["*", "*", "*", "*", "*", "*", "0", "a"]);
        let each = Extraction::new().each(pointer(&path));
        let records = printed(&each, &text, random);
        assert_eq!(records, printed(&each.clone().framing(Framing::Run), &text, random), "{text}");
        let lists = vec![Field::List(pointer(&["*"]))];
        let keyed = each.columns(Table::json(["key", "all"]), lists, true);
        let rows = printed(&keyed, &text, random);
        assert_eq!(rows, printed(&keyed.framing(Framing::Run), &text, random), "{text}");
        found += usize::from(!wanted.is_empty()) + usize::from(!records.is_empty());
    }
    assert!(found as u64 > opg_tests::cases(200), "{found}");
}

#[test]
#[ignore = "needs jq"]
fn fields_of_each_record_agree_with_jq() {
    let step = |segment: &&str| match *segment {
        "*" => "| .[]?".to_owned(),
        "0" => r#"| (arrays | .[:1][]), (objects | select(has("0")) | .["0"])"#.to_owned(),
        key => format!(r#"| objects | select(has("{key}")) | .["{key}"]"#),
    };
    let path = |segments: &[&str]| format!(". {}", String::from_iter(segments.iter().map(step)));
    let mut rows = 0;
    for seed in 0..320 {
        let random = &mut Rng::with_seed(seed);
        let (text, each) =
            (document(random, 7, false), segments(random, 5, &["*", "*", "*", "0", "a"]));
        let fields = [(); 2].map(|()| segments(random, 2, &["a", "0", "é"]));
        let [x, y] = fields.each_ref().map(|it| path(it));
        let filter = format!("{} | .[]? | {{x: [{x}][0], y: [{y}][0]}}", path(&each));
        let mut command = Command::new("jq");
        let mut jq = command
            .args(["-c", &filter])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        jq.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
        let wanted = String::from_utf8(jq.wait_with_output().unwrap().stdout).unwrap();

        let fields = fields.map(|it| pointer(&it)).into();
        let extraction =
            Extraction::new().each(pointer(&each)).rows(Table::json(["x", "y"]), fields);
        assert_eq!(printed(&extraction, &text, random), wanted, "{filter} on {text}");
        rows += wanted.lines().count();
    }
    assert!(rows > 300, "{rows}");
}

#[test]
fn fields_without_a_tree_are_those_of_the_tree() {
    let (mut found, mut errors) = (0, 0);
    for seed in 0..opg_tests::cases(400) {
        let random = &mut Rng::with_seed(seed);
        let line = |_| document(random, 4, true).replace('\n', "") + "\n";
        let mut text = String::from_iter((0..20).map(line)).into_bytes();
        if random.bool() {
            let at = random.usize(..text.len());
            text[at] = *random.choice(b"]}:,\"0\r\n\xFF").unwrap();
        }
        let mut path = || {
            let keys = ["a", "b", "0", "é", "1", ""];
            pointer(&[&keys[random.usize(..4)..][..1], &segments(random, 2, &keys)].concat())
        };
        let fields = [path(), path(), path()].map(Field::One);
        let framing = [Framing::Run, Framing::FedLines][seed as usize % 2];
        let mut print = |names: &[&str], fields: Vec<Field>| {
            let table = Table::json(names.iter().copied());
            let extraction = Extraction::new().framing(framing).columns(table, fields, false);
            let (parser, reader) = (random_parser(random), Trickle::new(&text, random));
            let (mut output, mut dropped) = (Vec::new(), Vec::new());
            let keep = |error| {
                dropped.push(error);
                Ok::<(), ()>(())
            };
            let (tally, end) = extraction.print(&parser, reader, &mut output, keep);
            (String::from_utf8(output).unwrap(), tally, dropped, format!("{end:?}"))
        };
        let projected = print(&["x", "y", "z"], fields.to_vec());
        // A list is always taken from a tree.
        let mut of_tree = print(
            &["x", "y", "z", "none"],
            [&fields[..], &[Field::List(pointer(&["?"]))]].concat(),
        );
        of_tree.0 = of_tree.0.replace(r#","none":[]"#, "");
        assert_eq!(projected, of_tree, "{fields:?} of {}", text.escape_ascii());
        found += projected.0.lines().filter(|it| !it.starts_with(r#"{"x":null"#)).count();
        errors += usize::from(!projected.2.is_empty() || projected.3 != "Ok(())");
    }
    assert!(found > 400 && errors > 100, "{found}, {errors}");
}
