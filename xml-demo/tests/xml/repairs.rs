//! `--skip-bad`, `--replace-invalid` and `--documents`.

use opg_tests::command::{Demo, Scratch};

const XML: Demo = Demo(env!("CARGO_BIN_EXE_xml-demo"));
const SKIP: [&str; 4] = ["--each", "/r/g/row", "--text", "--skip-bad"];

#[test]
fn a_malformed_record_is_reported_saved_and_skipped() {
    let rejects = Scratch::new("");
    let flags = [&SKIP[..], &["--rejects", rejects.path()]].concat();
    let bad: [&[u8]; 13] = [
        b"<row>R & D</row>",
        b"<row><a>x</row>",
        b"<row>x</a></row>",
        b"<row><a>cut",
        b"<row>no end",
        b"<row k='1' k='2'/>",
        b"<row k=1>x</row>",
        b"<row k='1<2'>x</row>",
        b"<row k='cut",
        b"<row>\xE9</row>",
        b"<row>\x0E\r\n</row>",
        b"<row><q:a/></row>",
        b"</row>",
    ];
    for record in bad {
        let parts =
            [b"<r xmlns:p='u'><g>\n<row>1</row>\n", record, b"\n<row p:k=''>2</row>\n", record];
        let text = [&parts.concat()[..], b"</g><g><row>3</row></g></r>"].concat();
        let outcome = XML.run(&flags, text);
        let case = format!("{} {outcome:?}", record.escape_ascii());
        assert_eq!((outcome.code, &*outcome.stdout), (0, "1\n2\n3\n"), "{case}");
        assert!(
            outcome.stderr.starts_with("warning: standard input:3: dropped a record"),
            "{case}"
        );
        assert!(outcome.stderr.ends_with("\ndropped 2 bad records\n"), "{case}");
        assert_eq!(
            std::fs::read(rejects.path()).unwrap(),
            [record, b"\n"].concat().repeat(2),
            "{case}"
        );
    }
}

#[test]
fn other_failures_keep_their_code_and_their_place() {
    let text = "<r><g><row>é&</row><row>1</row>&<row>&</row></g></r>";
    let outcome = XML.run(&SKIP, text);
    outcome.is_failure(1, &["line 1, column 13", "standard input:1:32"]);
    assert!(
        outcome.stdout == "1\n" && outcome.stderr.ends_with("\ndropped 1 bad record\n"),
        "{outcome:?}"
    );
    XML.refuses(&SKIP, "<r><g><row>1</row><row>cu", &["`<g>` at line 1, column 4 is still open"]);
    XML.refuses(&SKIP, "<r><g><row>&</row></g></r>", &["dropped 1 bad record"]);
    XML.run(&SKIP, "<r><g/></r>").is_failure(3, &["dropped 0 bad records"]);
    XML.once(&["--each", "//@k", "--skip-bad"], "").is_failure(2, &["end at elements"]);
    XML.once(&["--skip-bad"], "").is_failure(2, &["--each"]);
    let line = XML.first_line(&SKIP, "<r><g><row>&</row>", true);
    assert!(line.contains("dropped a record"), "{line}");
}

#[test]
fn good_records_are_kept_whatever_lies_around_them() {
    let nested = XML
        .run(&["--each", "//a", "--count", "--skip-bad"], "<r><a><a/><!--</a>--></a><a>&</a></r>");
    assert_eq!(nested.stdout, "2\n");
    let last =
        XML.run(&["--each", "/r/a[last()]", "--text", "--skip-bad"], "<r><a>1</a><a>&</a></r>");
    assert_eq!(last.stdout, "1\n");
    for (records, text) in [
        ("/r/*", "<r><node k='a'b'/>\n<way>2</way><way>3</way></r>"),
        ("/r/*", "<r><node><t>1</node><way>2</way><way>3</way></r>"),
        ("/r/*", "<r><way>2</way><node><t>1<way>3</way></r>"),
        ("//node | //way", "<r><node><t>1<way>2</way><way>3</way></r>"),
    ] {
        assert_eq!(
            XML.run(&["--each", records, "--text", "--skip-bad"], text).stdout,
            "2\n3\n",
            "{text}"
        );
    }
    let unclosed = format!("<r><g>{}</g></r>", "<row>x<row>1</row>".repeat(5000));
    let outcome = XML.once(&SKIP, unclosed);
    assert!(outcome.stdout == "1\n".repeat(5000) && outcome.stderr.ends_with("5000 bad records\n"));
    outcome.is_failure(0, &["an end tag is missing"]);
}

#[test]
fn forbidden_characters_can_be_replaced() {
    for forbidden in ["&#x0E;", "\x0E", "&#xD83D;", "\u{FFFF}"] {
        let text = format!("<r><row t=\"a{forbidden}b\"/><row t=\"c\"/></r>");
        XML.refuses(&["--xpath", "//@t"], &text, &["--replace-invalid"]);
        let outcome = XML.run(&["--xpath", "//@t", "--replace-invalid"], &text);
        outcome.is_failure(0, &["replaced 1 character"]);
        assert_eq!(outcome.stdout, "a\u{FFFD}b\nc\n");
    }
    let outcome = XML.run(
        &["--xpath", "/r", "--text", "--replace-invalid"],
        b"<r>&#0;\xE9<![CDATA[&#0;\0]]></r>",
    );
    outcome.is_failure(0, &["replaced 3 characters"]);
    assert_eq!(outcome.stdout, "\u{FFFD}\u{FFFD}&#0;\u{FFFD}\n");
    let flags = ["--each", "//a", "--replace-invalid", "--encoding", "shift_jis"];
    assert_eq!(XML.run(&flags, b"<r><a>\x81</a><a/></r>").stdout, "<a>\u{FFFD}</a>\n<a/>\n");
    assert!(XML.first_line(&flags, "<r><a>&</a>\n", true).starts_with("error"));
    XML.refuses(&["--replace-invalid"], "<r>&#1;\x01&</r>", &[":1:9"]);
}

#[test]
fn joined_documents_are_read_in_turn() {
    let text = r#"<?xml version="1.0"?><a/><?xml version="1.0"?><a/>"#;
    XML.refuses(&[], text, &["a second document starts here", ":1:26", "--documents"]);
    XML.prints(
        &["--documents"],
        text,
        "1 element, 0 attributes, depth 1\n1 element, 0 attributes, depth 1",
    );

    let text = "<!DOCTYPE a [<!ENTITY e '1'>]><a><b>&e;</b></a><!--x-->\n<z/>\n\u{FEFF}<?xml version='1.0'?>\
                <!DOCTYPE a [<!ENTITY e '2'>]><a><b>&e;</b></a>\n";
    XML.prints(&["--documents", "--each", "//b", "--field", "b=.", "--csv"], text, "b\n1\n2");
    XML.refuses(&["--documents"], "<a/>\n<a/> <a><b></a>", &[":2:12", "`<b>` at line 2, column 9"]);
    let outcome =
        XML.run(&["--documents", "--each", "//b", "--skip-bad"], "<a><b/></a>\n<a>\n<b>&</b></a>");
    outcome.is_failure(0, &["input:3: dropped a record; line 3, column 4"]);
    XML.refuses(&["--documents"], "", &["is empty"]);
    assert_eq!(XML.first_line(&["--documents", "--xpath", "//b"], "<a/><a><b/>", false), "<b/>");
}

#[test]
fn a_root_that_is_a_record_is_dropped_with_its_document() {
    let rejects = Scratch::new("");
    let flags =
        ["--documents", "--each", "//page", "--text", "--skip-bad", "--rejects", rejects.path()];
    for declaration in ["", "<?xml version='1.0'?>\n"] {
        for bad in [
            "<page>R & D</page>",
            "<page><a></page>",
            "<page>cut",
            "<page k=1>x</page>",
            "<page>&e;</page>",
        ] {
            for place in 0..3 {
                let mut pages = vec!["<page>1</page>", "<page>2</page>"];
                pages.insert(place, bad);
                let text = String::from_iter(pages.iter().map(|it| format!("{declaration}{it}\n")));
                let outcome = XML.run(&flags, &text);
                assert_eq!((outcome.code, &*outcome.stdout), (0, "1\n2\n"), "{text} {outcome:?}");
                let line = 1 + place * (1 + declaration.lines().count());
                outcome.is_failure(
                    0,
                    &[&format!("input:{line}: dropped a record"), "dropped 1 bad record"],
                );
                assert_eq!(
                    std::fs::read_to_string(rejects.path()).unwrap(),
                    format!("{declaration}{bad}\n")
                );
            }
        }
    }
    XML.run(&flags, "<page>&</page><page>&</page>").is_failure(1, &["dropped 2 bad records"]);
}

#[test]
fn an_unknown_entity_drops_only_a_record_that_needs_it() {
    let (rejects, bad) = (Scratch::new(""), "<row><t>é&e;</t></row>");
    let text =
        format!("<!DOCTYPE r SYSTEM 'd'><r><row><t>1</t>&e;</row>\n{bad}<row><t>2</t></row></r>");
    for records in ["//row", "//row[t != '']"] {
        let flags = [
            "--each",
            records,
            "--field",
            "t=t",
            "--csv",
            "--skip-bad",
            "--rejects",
            rejects.path(),
        ];
        let outcome = XML.run(&flags, &text);
        outcome.is_failure(
            0,
            &["input:2: dropped a record; line 2, column 10", "`&e;`", "dropped 1 bad"],
        );
        assert_eq!(outcome.stdout, "t\n1\n2\n");
        assert_eq!(std::fs::read_to_string(rejects.path()).unwrap(), format!("{bad}\n"));
    }
}

#[test]
fn workers_sift_a_long_document_as_one_thread_does() {
    let parts = [
        "<row>1</row>\n",
        "<row><row/></row>",
        "</g><g>",
        "</g><g xmlns:p='u'>",
        "<p:x/>",
        "<row p:k=''/>",
        "<row>&</row>",
        "<row>cut",
        "<!--<row>-->",
        "<h><row/></h>",
        "é\r\n",
    ];
    for seed in 0..opg_tests::cases(20) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let body = (0..2000)
            .map(|_| parts[if random.u8(..4) > 0 { 0 } else { random.usize(..parts.len()) }]);
        let text = format!("<r><g>{}</g></r>", String::from_iter(body));
        let repaired = |parser: opg_runtime::Parser<()>| {
            let (processor, records) =
                (xml_demo::Processor::new().parser(parser), xml_demo::Query::new("/r/g/row"));
            let (reader, repair) =
                processor.repair(std::io::Cursor::new(text.clone()), records.ok().as_ref());
            let text = std::io::read_to_string(reader).unwrap();
            (text, repair.kept(), format!("{:?}", repair.take_rejects(usize::MAX)))
        };
        let whole = repaired(opg_runtime::Parser::new().threads(1));
        let cut = opg_tests::cuts::random_parser(random).chunk_size(random.usize(1..2000));
        assert!(whole.1 > 1000 && repaired(cut) == whole, "seed {seed}");
    }
}

#[test]
fn an_instruction_without_data_hides_no_record() {
    let outcome = XML.run(&SKIP, "<r><g><?a?><row>&</row><row>1</row><?b?></g></r>");
    assert_eq!((outcome.code, &*outcome.stdout), (0, "1\n"));
}

#[test]
fn a_start_tag_whose_predicate_needs_an_unknown_entity_is_dropped_with_its_element() {
    let unknown = "<g id='&ouml;'><p>d</p><p>e</p></g>";
    let text = format!("<!DOCTYPE r SYSTEM 'r.dtd'><r>{unknown}<g id='3'><p>f</p></g></r>");
    for query in ["//g[@id!='ö']/p", "//g[@id='ö' or @id=3]/p", "//g[@id='ö' or @id=3]"] {
        let rejects = Scratch::new("");
        let flags = ["--each", query, "--text", "--skip-bad", "--rejects", rejects.path()];
        let outcome = XML.run(&flags, &text);
        assert_eq!((outcome.code, &*outcome.stdout), (0, "f\n"), "{query}");
        assert_eq!(std::fs::read_to_string(rejects.path()).unwrap(), format!("{unknown}\n"));
    }
}
