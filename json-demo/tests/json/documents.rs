//! `--skip-bad` on a document.

use fastrand::Rng;
use json_demo::{Extraction, Notice, Texts};
use opg_tests::command::{Demo, Scratch};
use opg_tests::cuts::random_parser;
use opg_tests::readers::Trickle;

const JSON: Demo = Demo(env!("CARGO_BIN_EXE_json-demo"));
const ROW: &str = r#"{"id":7,"t":["a\"]",[1,2],{"id":8}],"u":{"v":"é"}}"#;

/// The records and the rejects of a run that succeeds.
fn sift(flags: &[&str], text: impl AsRef<[u8]>) -> (String, String) {
    let rejects = Scratch::new("");
    let outcome = JSON.run(&[flags, &["--skip-bad", "--rejects", rejects.path()]].concat(), text);
    assert_eq!(outcome.code, 0, "{outcome:?}");
    let saved = std::fs::read(rejects.path()).unwrap();
    (outcome.stdout, String::from_utf8_lossy(&saved).into_owned())
}

/// The same through the library, at random cuts, for an extraction that has to succeed.
fn sifted(each: &str, text: &[u8], random: &mut Rng) -> (String, Vec<Vec<u8>>) {
    let (each, mut output, mut rejects) = (each.parse().unwrap(), Vec::new(), Vec::new());
    let texts = Texts::sifted(Trickle::new(text, random), &each);
    let notify = |_, notice| match notice {
        Notice::Dropped(bad) => {
            rejects.push(bad.text);
            Ok(())
        }
        Notice::End(_, error) => error.map_or(Ok(()), Err),
    };
    let extraction = Extraction::new().each(each);
    let outcome = extraction.print_texts(&random_parser(random), texts, &mut output, notify).1;
    assert!(outcome.is_ok(), "{outcome:?} in {}", String::from_utf8_lossy(text));
    (String::from_utf8(output).unwrap(), rejects)
}

#[test]
fn a_valid_array_with_an_element_on_each_line_loses_nothing() {
    let flags = ["--each", "", "--skip-bad", "--field", "id=/id"];
    for end in ["\n", "\r\n", "\r"] {
        let outcome =
            JSON.run(&flags, ["\u{FEFF}[", "{\"id\":1},", "{\"id\":2}", "]", ""].join(end));
        assert_eq!((outcome.code, &*outcome.stdout), (0, "{\"id\":1}\n{\"id\":2}\n"));
        assert_eq!(outcome.stderr, "dropped 0 bad records\n");
    }
}

#[test]
fn a_bad_element_is_reported_saved_and_keeps_its_index() {
    let text = b"[\n{\"id\":1},\n{\"id\":tru},\n{\"id\":\"\xE9\"},\n{\"id\":4}\n]\n";
    let flags = ["--each", "", "--key", "at", "--field", "id=/id", "--csv"];
    let rejects = "{\"id\":tru},\n{\"id\":\"\u{FFFD}\"},\n";
    assert_eq!(sift(&flags, text), ("at,id\n0,1\n3,4\n".into(), rejects.into()));
    let phrases = [":3: dropped a record; line 3, column 7", ":4:", "dropped 2 bad records\n"];
    JSON.run(&["--each", "", "--skip-bad"], text).is_failure(0, &phrases);
    JSON.refuses(&["--each", "", "--skip-bad"], "[\n?,\n?\n]", &["dropped 2 bad records"]);
}

#[test]
fn every_cut_and_every_lost_byte_of_a_line_drops_that_line_alone() {
    let random = &mut Rng::with_seed(1);
    let layouts = [
        ("", "[\n", "", "\n]\n"),
        ("", "[\r\n", "  ", "\r\n]"),
        ("/items", "{\"n\":1,\"items\":[\n", "", "\n]}\n"),
        ("/a/items", "{\n \"a\": {\n  \"items\": [\n", "   ", "\n  ]\n },\n \"n\": 1\n}\n"),
    ];
    for row in [ROW, r#"[1,[2,3],"x",4]"#] {
        let bytes = row.as_bytes();
        let cut = (1..row.len()).map(|end| (bytes[..end].to_vec(), false));
        let lost = (0..row.len()).map(|at| ([&bytes[..at], &bytes[at + 1..]].concat(), true));
        let is_bad = |it: &(Vec<u8>, bool)| json_demo::Check::parser().parse_bytes(&it.0).is_err();
        for (bad, has_comma) in cut.chain(lost).filter(is_bad) {
            for ((each, start, indent, end), place) in
                layouts.iter().flat_map(|it| [0, 1, 2].map(|at| (it, at)))
            {
                let mut lines = [",", ",", ""].map(|comma| format!("{row}{comma}").into_bytes());
                lines[place] = [&bad[..], if has_comma && place < 2 { b"," } else { b"" }].concat();
                let body = lines.join(format!("\n{indent}").as_bytes());
                let text = [start.as_bytes(), indent.as_bytes(), &body, end.as_bytes()].concat();
                let wanted = (format!("{row}\n{row}\n"), vec![lines[place].clone()]);
                assert_eq!(
                    sifted(each, &text, random),
                    wanted,
                    "{}",
                    String::from_utf8_lossy(&text)
                );
            }
        }
    }
}

#[test]
fn a_pretty_element_is_dropped_whole() {
    let random = &mut Rng::with_seed(2);
    let pretty = format!("{:#}", json_demo::parse(ROW).unwrap()).replace('\n', "\n    ");
    let is_lost = |it: &(usize, char)| it.0 > 0 && "\"[]{},:".contains(it.1);
    for (at, _) in pretty.char_indices().filter(is_lost) {
        let bad = [&pretty[..at], &pretty[at + 1..]].concat();
        for place in (0..3).filter(|_| json_demo::parse(&bad).is_err()) {
            let mut elements = [&*pretty; 3];
            elements[place] = &bad;
            let text = format!("{{\n  \"items\": [\n    {}\n  ]\n}}\n", elements.join(",\n    "));
            let (records, rejects) = sifted("/items", text.as_bytes(), random);
            assert_eq!((records, rejects.len()), (format!("{ROW}\n{ROW}\n"), 1), "{text}");
        }
    }
}

/// Sifts a valid document with random `spaces` between its tokens.
fn keeps_all(each: &str, spaces: &[&str], random: &mut Rng) {
    let plain = r#"{"a":[{"b":[1,2]},[[],{}],3,"x"],"c":{"d":[4],"e":null},"f":[],"g":5}"#;
    let mut space = || spaces[random.usize(..spaces.len())];
    let spaced = |it: char| match it {
        '[' | ']' | '{' | '}' | ',' | ':' => format!("{}{it}{}", space(), space()),
        _ => it.to_string(),
    };
    let text = String::from_iter(plain.chars().map(spaced));
    let (extraction, mut wanted) = (Extraction::new().each(each.parse().unwrap()), Vec::new());
    extraction.print(&random_parser(random), plain.as_bytes(), &mut wanted, Err).1.unwrap();
    let wanted = (String::from_utf8(wanted).unwrap(), Vec::new());
    assert_eq!(sifted(each, text.as_bytes(), random), wanted, "{each} in {text}");
}

#[test]
fn no_white_space_costs_an_element_of_the_document_and_no_line_break_a_deeper_one() {
    for seed in 0..opg_tests::cases(300) {
        let random = &mut Rng::with_seed(seed);
        keeps_all("", &["", "", "", " ", "\n", "\n", "\r\n  ", "\n\n\t"], random);
        for each in ["/*", "/a/*", "/*/*/b"] {
            keeps_all(each, &["", "", "\n", "\r\n", "\n \n"], random);
        }
    }
}

#[test]
fn bad_lines_among_many_good_ones_are_found() {
    let random = &mut Rng::with_seed(3);
    let bad = [r#"{"t":[1,"#, r#"{"t":["#, "{", r#"{"t":"x},"#, r#""t":1},"#];
    let lines =
        (0..1000).map(|at| if at % 97 == 5 { bad[at % 5].into() } else { format!("{ROW},") });
    let text = format!("[\n{}\n0\n]", Vec::from_iter(lines).join("\n"));
    let (records, rejects) = sifted("", text.as_bytes(), random);
    assert!(records == format!("{ROW}\n").repeat(1000 - 11) + "0\n");
    assert!(rejects.iter().eq((5..1000).step_by(97).map(|at| bad[at % 5].as_bytes())));
}

#[test]
fn other_layouts_drop_only_the_bad_element() {
    for (text, reject) in [
        (r#"[{"a":1},{"a":NaN},{"a":3}]"#, "{\"a\":NaN},"),
        (r#"[{"a":1},NaN,{"a":3}]"#, "NaN,"),
        ("[{\"a\":[0,\n {\"a\":1},\n {\"a\":3}]", "{\"a\":[0,"),
        ("[\n{\"a\":1}\n,{\"a\":[2\n,{\"a\":3}\n]", "{\"a\":[2"),
        ("[\n{\"a\":1},\n{\"a\":2}\n{\"a\":3}\n]", "{\"a\":2}"),
        ("[\n{\"a\":1},\n{\"a\":3},\n{\"a\":x}]", "{\"a\":x}"),
        ("[\n{\"a\":1},\n{\n\"a\":[\n2,\nx\n]\n},\n{\"a\":3}\n]", "{\n\"a\":[\n2,\nx\n]\n},"),
        ("{\n\"x\":{\"a\":1},\n\"y\":{\"a\":,\n\"z\":{\"a\":3}\n}", "\"y\":{\"a\":,"),
    ] {
        let wanted = ("{\"a\":1}\n{\"a\":3}\n".into(), format!("{reject}\n"));
        assert_eq!(sift(&["--each", "", "--document"], text), wanted, "{text}");
    }
}

#[test]
fn an_error_outside_the_elements_ends_the_document_at_its_true_place() {
    let flags = ["--each", "/*", "--skip-bad", "--document"];
    for (text, place, count) in [
        ("{\"a\":[\n1,\n?,\n2\n],\n\"b\" [\n?,\n3\n]}", ":6:5", 1),
        ("{\"a\":[\n1,\n2,\n{\"cut\":", ":4:", 1),
        // Without lines, nothing tells where an element with a lost quote ends.
        (r#"{"a":[1,2,{"b:["c",3]},4]}"#, ":1:17", 0),
    ] {
        let outcome = JSON.run(&flags, text);
        outcome
            .is_failure(1, &[&format!("standard input{place}"), &format!("dropped {count} bad")]);
        assert_eq!(outcome.stdout, "1\n2\n");
    }
}

#[test]
fn the_first_line_of_each_file_decides_unless_a_flag_does() {
    let files = ["[\n1,\n?,\n2\n]", "[3]\n?\n[4]\n"].map(Scratch::new);
    let outcome = JSON.once(&["--each", "", "--skip-bad", files[0].path(), files[1].path()], "");
    assert_eq!((outcome.code, &*outcome.stdout), (0, "1\n2\n3\n4\n"));
    assert_eq!(sift(&["--each", "", "--lines"], "[\n[1]\n"), ("1\n".into(), "[\n".into()));
    let wide = Vec::from_iter("[\n1,\n?\n]".encode_utf16().flat_map(u16::to_le_bytes));
    assert_eq!(sift(&["--each", ""], wide), ("1\n".into(), "?\n".into()));
    JSON.once(&["--document"], "").is_failure(2, &["--each"]);
}

#[test]
fn elements_come_while_the_document_is_open() {
    let flags = ["--each", "", "--skip-bad"];
    assert_eq!(JSON.first_line(&flags, "[\n{},\n{\"a\":", false), "{}");
}
