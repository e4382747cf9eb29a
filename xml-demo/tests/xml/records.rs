//! `--each`, fields, and results that come as they are found.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use opg_runtime::Parser;
use opg_tests::command::{Demo, Scratch};
use xml_demo::{Error, Extraction, Form, Input, Processor, Query};

const XML: Demo = Demo(env!("CARGO_BIN_EXE_xml-demo"));
const SAMPLE: &str = include_str!("../../samples/seeds.xml");

#[test]
fn fields_make_objects_or_rows() {
    let flags = [
        "--each",
        "//packet[@price > 2]",
        "--field",
        "id=@id",
        "--field",
        "sow=sow",
        "--field",
        "x=x",
    ];
    let objects = r#"{"id":"p1","sow":"May, in full sun","x":null}
{"id":"p3","sow":"Indoors, while nights are < 10 °C","x":null}"#;
    XML.prints(&flags, SAMPLE, objects);
    let rows = "id,sow,x\np1,\"May, in full sun\",\np3,\"Indoors, while nights are < 10 °C\",";
    XML.prints(&[&flags[..], &["--csv"]].concat(), SAMPLE, rows);
    XML.prints(&["--each", "//em"], SAMPLE, "<em>late</em>");
    XML.run(&["--each", "//seed", "--field", "a=a"], SAMPLE).is_failure(3, &[]);
    XML.once(&["--each", "1"], SAMPLE).is_failure(2, &["needs nodes"]);
    XML.once(&["--each", "a", "--field", "f=["], SAMPLE).is_failure(2, &["the field f:1:1"]);
    XML.once(&["--xpath", "a", "--field", "f=a"], SAMPLE).is_failure(2, &["--field"]);
}

#[test]
fn a_field_is_any_expression() {
    for (field, column, method) in [
        ("count(*) + 1", "3\n3\n3", "during the parse"),
        ("name[1]", "Runner bean\nMâche\nTomato & basil mix", "during the parse"),
        ("name(*[last()])", "sow\nsow\nsow", "during the parse"),
        ("sow/em/../../@id", "\"\"\np2\n\"\"", "during the parse"),
        ("../@season", "spring\nspring\nspring", "during the parse"),
        (
            "concat(name(..), ancestor::*/@season, @id)",
            "cataloguespringp1\ncataloguespringp2\ncataloguespringp3",
            "during the parse",
        ),
        ("count(../packet)", "3\n3\n3", "on a tree"),
        ("last() - position()", "2\n1\n0", "on a tree"),
    ] {
        let flags = ["--each", "//packet", "--csv", "--field", &format!("f={field}")];
        XML.prints(&flags, SAMPLE, &format!("f\n{column}"));
        XML.once(&[&flags[..], &["--timing"]].concat(), SAMPLE).is_failure(0, &[method]);
    }
}

#[test]
fn text_does_not_become_a_formula_and_numbers_stay() {
    let flags = ["--each", "//@v", "--field", "v=.", "--csv"];
    let text = "<r><a v='=1'/><a v='-1.5e3'/><a v='+7'/><a v='-1+2'/><a v='-'/><a v='-inf'/></r>";
    XML.prints(&flags, text, "v\n'=1\n-1.5e3\n+7\n'-1+2\n'-\n'-inf");
    XML.prints(&[&flags[..], &["--raw"]].concat(), text, "v\n=1\n-1.5e3\n+7\n-1+2\n-\n-inf");
}

#[test]
fn results_come_before_an_error_and_while_the_pipe_is_open() {
    let outcome = XML.run(&["--xpath", "//b", "--json"], "<a><b/><b>1</b><b></a>");
    outcome.is_failure(1, &["does not match"]);
    assert_eq!(outcome.stdout, "[\"<b/>\",\"<b>1</b>\"]\n");

    let text = "<a k='1'><b xmlns='u'><c><d><e><page id='5'><t>x</t></page>";
    for (query, first) in [
        ("/a[@k]/u:b/*/u:d/u:e/u:page/u:t", "x"),
        ("//*[local-name()='page'][@id=5]", "x"),
        ("//*[self::u:page or self::z][u:t]/@id", "5"),
        ("//@k | //u:t", "1"),
    ] {
        assert_eq!(
            XML.first_line(&["--xpath", query, "--ns", "u=u", "--text"], text, false),
            first
        );
    }
}

/// Elements without end, which counts what it gives.
struct Endless(Arc<AtomicUsize>);

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let record = b"<page id='5'><t>x</t></page>";
        let given = self.0.fetch_add(buffer.len(), Ordering::Relaxed);
        buffer.iter_mut().zip(given..).for_each(|(byte, at)| *byte = record[at % record.len()]);
        Ok(buffer.len())
    }
}

/// `tests/huge` measures the memory.
#[test]
fn an_endless_document_gives_results_all_along() {
    let given = Arc::<AtomicUsize>::default();
    let reader = b"<all><pages>".chain(Endless(Arc::clone(&given)));
    let extraction = Extraction::new(Query::new("/all/pages/*").unwrap(), Form::Text);
    let processor =
        Processor::new().parser(Parser::new().threads(2).chunk_size(500).max_record_size(1000));
    let mut wanted = 0..3000;
    let outcome = processor.extract(Input::Stream(Box::new(reader)), &extraction, |_| {
        wanted.next().map(drop).ok_or(Error::TooManyNodes)
    });
    assert!(matches!(outcome, Err(Error::TooManyNodes)), "{outcome:?}");
    assert!(given.load(Ordering::Relaxed) < 16 << 20);
}

#[test]
fn a_file_with_too_many_prefixes_goes_on_with_a_tree() {
    let declarations = String::from_iter((0..12).map(|it| format!(" xmlns:p{it}='u'")));
    let children = String::from_iter((0..12).map(|it| format!("<p{it}:c/>")));
    let text = format!("<r><g{declarations}><a k='1'><p0:c/></a><a k='2'>{children}</a></g></r>");
    let (flags, file) = (["--xpath", "//a[u:c]/@k", "--ns", "u=u"], Scratch::new(&text));
    assert_eq!(XML.once(&[&flags[..], &[file.path()]].concat(), "").stdout, "1\n2\n");
    XML.once(&flags, text).is_failure(1, &["too many prefixes"]);
}

#[test]
fn an_element_gets_only_the_declarations_that_it_uses() {
    let declarations = String::from_iter((0..200).map(|it| format!(" xmlns:p{it}='u{it}'")));
    let text = format!("<r{declarations}><a p7:k='1'/><g xmlns:p7='v'><a p7:k='2'/></g></r>");
    XML.prints(
        &["--each", "//a"],
        text,
        "<a xmlns:p7=\"u7\" p7:k=\"1\"/>\n<a xmlns:p7=\"v\" p7:k=\"2\"/>",
    );
}

/// In quadratic time these would take hours.
#[test]
fn sideways_predicates_take_many_siblings() {
    let text = format!(
        "<r>{}</r>",
        String::from_iter((0..60_000).map(|it| format!("<e x='{}'/>", it / 2)))
    );
    for (predicate, count) in [
        ("not(@x = preceding-sibling::*/@x)", "30000"),
        ("count(preceding-sibling::e) = 7", "1"),
        ("number(@x) = following::e/@x", "30000"),
        ("sum(following-sibling::e/@x) = 0 or preceding::z", "1"),
    ] {
        let outcome = XML.once(&["--xpath", &format!("//e[{predicate}]"), "--count"], &text);
        assert_eq!(outcome.stdout.trim_end(), count, "{predicate}");
    }
}

#[test]
fn many_batches_of_a_file_give_the_results_of_a_pipe() {
    let records = |numbers: std::ops::Range<usize>| {
        String::from_iter(numbers.map(|it| format!("<r n='{it}'><v>{it}</v></r>")))
    };
    let (first, hidden, last) = (records(0..12_000), records(0..9), records(12_000..13_000));
    let text = format!("<all><g>{first}<k/></g><g xmlns='u'>{hidden}</g><g>{last}</g></all>");
    let numbers = |end: usize| Vec::from_iter((0..end).map(|it| format!("\"{it}\""))).join(",");
    for (query, end) in [("//v", 13_000), ("//r/*", 13_000), ("//g[k]/r/@n", 12_000)] {
        XML.prints(&["--xpath", query, "--text", "--json"], &text, &format!("[{}]", numbers(end)));
    }
}

#[test]
fn a_field_takes_any_attribute_of_an_ancestor_during_the_parse() {
    let text = "<osm v='6'><way id='1'><nd ref='a'/><g k='x'><nd ref='b'/></g></way><way><nd ref='c'/></way></osm>";
    let fields = [
        "--field",
        "up=../@id",
        "--field",
        "ref=@ref",
        "--field",
        "way=ancestor::way/@id",
        "--field",
        "v=/osm/@v",
        "--list",
        "all=ancestor::*/@*",
    ];
    let flags = [&["--each", "//nd", "--csv"], &fields[..]].concat();
    XML.prints(&flags, text, "up,ref,way,v,all\n1,a,1,6,\"6;1\"\n,b,1,6,\"6;1;x\"\n,c,,6,6");
    XML.once(&[&flags[..], &["--timing"]].concat(), text).is_failure(0, &["during the parse"]);
    XML.prints(
        &["--each", "/osm", "--field", "v=/osm/@v", "--field", "up=../@v"],
        text,
        r#"{"v":"6","up":null}"#,
    );
    let entity = "<!DOCTYPE r [<!ENTITY e '<g id=\"2\"><nd/></g>'>]><r id='1'>&e;</r>";
    XML.prints(&["--each", "//nd", "--field", "up=../@id"], entity, r#"{"up":"2"}"#);
}

#[test]
fn a_list_has_all_matches_and_a_field_says_that_there_are_more() {
    let text = "<r><a><t>1</t><b><t>2</t></b><t>3</t></a><a><t>4</t><t>5</t></a><a/></r>";
    let each = |flags: &[&'static str]| [&["--each", "//a"], flags].concat();
    XML.prints(
        &each(&["--list", "t=t"]),
        text,
        "{\"t\":[\"1\",\"3\"]}\n{\"t\":[\"4\",\"5\"]}\n{\"t\":[]}",
    );
    XML.prints(&each(&["--list", "t=.//t", "--csv", "--join", "|"]), text, "t\n1|2|3\n4|5\n\"\"");
    XML.prints(&each(&["--list", "t=t[last()]", "--csv"]), text, "t\n3\n5\n\"\"");
    for (field, notes) in
        [("t=t", 1), ("t=t[position() < 3]", 1), ("t=t | ../a/t", 1), ("t=t[1]", 0), ("t=b/t", 0)]
    {
        let outcome = XML.run(&each(&["--field", field]), text);
        assert_eq!(
            (outcome.code, outcome.stderr.matches("`--list`").count()),
            (0, notes),
            "{field}"
        );
    }
}

/// `tests/huge` measures the memory.
#[test]
fn only_the_outermost_of_nested_namesakes_is_read() {
    let inner = "x".repeat(200_000);
    let text = format!("<r>{}{inner}{}</r>", "<a>".repeat(400), "</a>".repeat(400));
    let formatted = AtomicUsize::new(0);
    let count =
        |text: &str, _: &mut Vec<u8>| _ = formatted.fetch_add(text.len(), Ordering::Relaxed);
    let extraction = Extraction::new(Query::new("/r/a").unwrap(), Form::Text);
    Processor::new()
        .extract_formatted(text.as_str().into(), &extraction, count, |_| Ok::<(), Error>(()))
        .unwrap();
    assert_eq!(formatted.into_inner(), inner.len());
}

/// The outer `v` is kept only until a worker sees that it cannot be a result.
#[test]
fn the_calling_thread_copies_little_of_a_stream() {
    let records = "<r><v>some text</v><w n='1'/></r>".repeat(60_000);
    let text = format!("<all><v><g>{records}</g></v></all>");
    for query in ["//r/v", "//r/w", "//r/w/@n"] {
        let parser = Parser::new().threads(4).chunk_size(16_000);
        let (count, counts) = opg_tests::cuts::statistics(parser, |parser| {
            let (extraction, mut count) =
                (Extraction::new(Query::new(query).unwrap(), Form::Xml), 0);
            let input = Input::Stream(Box::new(io::Cursor::new(text.clone())));
            let processor = Processor::new().parser(parser.clone());
            processor
                .extract(input, &extraction, |_| {
                    count += 1;
                    Ok::<(), Error>(())
                })
                .unwrap();
            count
        });
        assert_eq!(count, 60_000);
        assert!(counts.paths.copied_bytes < text.len() / 3, "{query}: {counts:?}");
    }
}
