use opg_tests::command::{Demo, Scratch};
use opg_tests::ordinary_inputs::Format;

const XML: Demo = Demo(env!("CARGO_BIN_EXE_xml-demo"));
const SAMPLE: &str = include_str!("../../samples/seeds.xml");

#[test]
fn takes_ordinary_inputs() {
    let tags = ["<a>", "</a>"];
    Format {
        demo: XML,
        around_text: tags,
        container: tags,
        record: "<b/>",
        print: &["--xpath", "/"],
        each: (&["--each", "/a/*"], "<b/>"),
    }
    .check();
}

#[test]
fn counts_and_answers() {
    XML.prints(&[], SAMPLE, "11 elements, 10 attributes, depth 4");
    let query = |text, flags: &[&str], expected| {
        XML.prints(&[&["--xpath", text], flags].concat(), SAMPLE, expected)
    };
    query("//packet[@organic='no']/sow", &[], "<sow>August to <em>late</em> October</sow>");
    query("//packet[@organic='no']/sow", &["--text"], "August to late October");
    query("//name", &["--count"], "3");
    query(
        "//packet[3]/*/text()",
        &["--json"],
        r#"["Tomato & basil mix","Indoors, while nights are < 10 °C"]"#,
    );
    query("sum(//@price)", &["--json"], "[7.35]");
    query("-1 div 0", &["--json"], r#"["-Infinity"]"#);
    assert_eq!(XML.run(&["--xpath", "//@id", "--null"], SAMPLE).stdout, "p1\0p2\0p3\0");
    XML.run(&["--xpath", "//seed"], SAMPLE).is_failure(3, &[]);
    XML.once(&["--xpath", "//name", "--timing"], SAMPLE).is_failure(0, &["during the parse"]);
    XML.once(&["--xpath", "//name/..", "--timing"], SAMPLE).is_failure(0, &["on a tree"]);
    XML.once(&["--xpath", "//a[", "-"], SAMPLE).is_failure(2, &["the query:1:5"]);
    XML.once(&["--xpath", &"(".repeat(9000)], SAMPLE).is_failure(1, &["--max-query-depth"]);
    assert_eq!(
        XML.run(&["--canonical"], "<a z='\t' b='\"'><?p?><c/></a>").stdout,
        r#"<a b="&quot;" z=" "><?p ?><c></c></a>"#
    );
}

#[test]
fn decodes_as_declared() {
    let declared = |label: &str, text: &[u8]| {
        [format!("<?xml version='1.0' encoding='{label}'?><a>").as_bytes(), text, b"</a>"].concat()
    };
    let text = &["--xpath", "string(a)"];
    XML.prints(text, declared("ISO-8859-1", b"caf\xE9"), "café");
    XML.prints(text, declared("windows-1252", b"\x80"), "€");
    XML.prints(text, declared("Shift_JIS", b"\x93\xFA\x96\x7B"), "日本");
    XML.refuses(
        &[],
        declared("UTF-16", b""),
        &["declares the encoding UTF-16", "bytes are UTF-8", "--encoding"],
    );
    XML.prints(
        &["--xpath", "string(a)", "--encoding", "utf-8"],
        declared("UTF-16", "é".as_bytes()),
        "é",
    );
    XML.refuses(&[], declared("US-ASCII", "é".as_bytes()), &["not valid US-ASCII", "--encoding"]);
    let big_endian = String::from_utf8(declared("UTF-16LE", b"")).unwrap();
    XML.refuses(
        &[],
        Vec::from_iter(big_endian.encode_utf16().flat_map(u16::to_be_bytes)),
        &["declares"],
    );
    XML.refuses(&[], declared("klingon", b""), &["unknown encoding", ":1:31"]);
}

#[test]
fn namespaces_are_bound_or_ignored() {
    let text = r#"<a xmlns="urn:x" xmlns:p="urn:p"><p:b/></a>"#;
    XML.run(&["--xpath", "/a"], text).is_failure(3, &["--ns", "--ignore-namespaces"]);
    XML.prints(&["--xpath", "/x:a/p:b", "--ns", "x=urn:x"], text, r#"<p:b xmlns:p="urn:p"/>"#);
    XML.prints(&["--xpath", "/a/b", "--ignore-namespaces", "--count"], text, "1");
    XML.run(&["--xpath", "/q:a"], text).is_failure(2, &["`q`", "--ns"]);
}

#[test]
fn an_unknown_entity_matters_only_if_its_text_is_needed() {
    let text = r#"<!DOCTYPE a SYSTEM "d.dtd"><a><b>&uuml;</b><c>x</c></a>"#;
    XML.prints(&[], text, "3 elements, 0 attributes, depth 2");
    XML.prints(&["--xpath", "//c/text()"], text, "x");
    assert_eq!(XML.run(&["--canonical"], text).stdout, "<a><b>&uuml;</b><c>x</c></a>");
    for query in ["//b", "//b/text()", "count(//b[. = 'ü'])", "count(//c[../b = 'ü'])"] {
        XML.refuses(&["--xpath", query], text, &["&uuml;", ":1:34", "--dtd"]);
    }
    let twice = "<!DOCTYPE a SYSTEM 'd'><a><c>&e;</c>\r\n<b>1</b><b>é&e;</b></a>";
    let outcome = XML.run(&["--xpath", "//b", "--text", "--json"], twice);
    outcome.is_failure(1, &["&e;", ":2:13"]);
    assert_eq!(outcome.stdout, "[\"1\"]\n");
    let unneeded = "<!DOCTYPE a SYSTEM 'd'><a><b><c>&e;</c></b><b k='1'><c>x</c></b></a>";
    XML.prints(&["--each", "//b[@k]", "--field", "c=c"], unneeded, r#"{"c":"x"}"#);
    let dtd = Scratch::new(
        b"<?xml encoding='latin1'?><!ENTITY % all 'b|c'><!ELEMENT a (%all;)*><!ENTITY % u '\xFC'>\
          <![IGNORE[ <!ENTITY uuml 'no'> ]]><![INCLUDE[ <!ENTITY uuml '%u;'> ]]>",
    );
    XML.prints(&["--xpath", "//b/text()", "--dtd", dtd.path()], text, "ü");
}

#[test]
fn errors_name_their_cause() {
    for (text, phrases) in [
        ("<a>&#x0E;</a>", &[":1:4", "does not allow"][..]),
        ("<a>R & D</a>", &[":1:6", "`&amp;`"]),
        ("<a k='R & D'/>", &[":1:9", "`&amp;`"]),
        ("<a>1 < 2</a>", &[":1:6", "`&lt;`"]),
        ("\n<?xml version='1.0'?><a/>", &[":2:1", "very start"]),
        ("<a/>\n<b/>", &[":2:1", "second root"]),
        ("<?xml encoding='UTF-8'?><a/>", &["malformed XML declaration"]),
        ("<?xml version='1.0'><a/>", &["`?>`"]),
        ("<a><![CDATA[x</a>", &["`]]>`"]),
        (
            "<?xml version='1.0' standalone='yes'?><!DOCTYPE a [<!ENTITY % p '<!ENTITY e \"\">'>%p;]><a>&e;</a>",
            &["not declared"],
        ),
        ("<a/> b", &[":1:6", "text cannot follow"]),
        ("hello <a/>", &[":1:1", "before the root"]),
        ("<a><b></a>", &[":1:7", "`</a>`", "`<b>` at line 1, column 4"]),
        ("<a><b k=1/></a>", &[":1:4", "column 9", "quotes"]),
        ("<a k='1' k='2'/>", &[":1:10", "twice"]),
        ("<a><!-- a -- b --></a>", &["`--`"]),
        ("<a>&nbsp;</a>", &["`nbsp` is not declared", "--dtd"]),
        ("<a><b>", &["`<b>` at line 1, column 4 is still open"]),
    ] {
        XML.refuses(&[], text, phrases);
    }
    let far = format!("<a>\n<p:b/>{}</a>", "<c/>\n".repeat(3000));
    XML.refuses(&[], far, &[":2:2", "prefix `p`"]);
}

#[test]
fn entity_bombs_are_refused_before_they_go_off() {
    let laughs = String::from_iter(
        (1..12).map(|it| format!("<!ENTITY e{it} '{}'>", format!("&e{};", it - 1).repeat(10))),
    );
    let wide = format!("<!ENTITY e0 '{}'>", "x".repeat(50_000));
    for text in [
        format!("<!DOCTYPE a [<!ENTITY e0 'ha'>{laughs}]><a>&e11;</a>"),
        format!("<!DOCTYPE a [<!ENTITY e0 '<b/>'>{laughs}]><a>&e11;</a>"),
        format!("<!DOCTYPE a [<!ENTITY e0 'ha'>{laughs}]><a k='&e11;'/>"),
        format!("<!DOCTYPE a [{wide}]><a>{}</a>", "<b>&e0;</b>".repeat(50_000)),
        format!("<!DOCTYPE a [{wide}<!ATTLIST b k CDATA '&e0;'>]><a>{}</a>", "<b/>".repeat(50_000)),
    ] {
        for flags in [&[][..], &["--xpath", "/"], &["--xpath", "//text() | //@*"]] {
            XML.once(flags, &text).is_failure(1, &["--max-entity-growth"]);
        }
    }
    let chain = String::from_iter((1..5000).map(|it| format!("<!ENTITY e{it} '&e{};'>", it - 1)));
    XML.once(&[], format!("<!DOCTYPE a [<!ENTITY e0 ''>{chain}]><a>&e4999;</a>"))
        .is_failure(1, &["limit of 64"]);
    let many = format!("<!DOCTYPE a [<!ENTITY e 'word'>]><a>{}</a>", "&e;".repeat(1_000_000));
    assert_eq!(XML.once(&["--xpath", "string-length(a)"], many).stdout, "4000000\n");
}

#[test]
fn the_dtd_is_an_input_that_no_output_overwrites_and_whose_name_is_escaped() {
    let dtd = Scratch::new("<!ENTITY e 'x'>");
    let arguments = ["--dtd", dtd.path(), "--each", "/a/b", "--skip-bad", "--rejects", dtd.path()];
    XML.once(&arguments, "<a/>").is_failure(2, &["`--rejects` names the input"]);
    let outcome = XML.appending(&["--dtd", dtd.path(), "samples/seeds.xml"], &dtd);
    outcome.is_failure(2, &["standard output goes to the input"]);
    assert_eq!(outcome.stdout, "<!ENTITY e 'x'>");
    XML.once(&["--dtd", "a\x1B[2Jb"], "<a/>").is_failure(2, &["cannot read a?[2Jb"]);
}
