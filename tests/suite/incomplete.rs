//! What an error tells a tool: whether more text could mend it, and which other places it speaks of.

use std::io::Cursor;

use opg_runtime::{Error, Located, Parser, Position, grammar};
use opg_tests::cuts::same_at_all_cuts;

grammar! {
    grammar Plain -> Program;
    #[contextual(tokens)] grammar ByContext -> Program;
    #[general] grammar General -> Program;
    skip r"\s+";
    skip r"/\*(?s:.)*?\*/";
    token NAME = r"[a-z]+";
    token NUMBER = r"[0-9]+(\.[0-9]+)?(e-?[0-9]+)?";
    token STRING = r#""[^"\t]*""#;
    token HERE = "<<" until |_, rest| Some(rest.find(">>")? + 2);
    token TWICE: () = r"=[0-9]" @span =>? |_, span| Err(Located::new(span, "declared before").referring_to(0));
    rule Program { Function* }
    rule Function { "fn" "{" Value* % "/" "}" }
    rule Value { NUMBER, STRING, HERE, TWICE, "TRUE", NAME "(" Value* % "," ")" }
}

/// The error, which is the same on every engine, at every cut and from a reader.
fn error(text: &str) -> Option<Error> {
    let error = same_at_all_cuts(|it: Parser<Plain>| it.parse(text)).err();
    assert_eq!(
        same_at_all_cuts(|it: Parser<Plain>| it.parse_reader(Cursor::new(text))).err(),
        error
    );
    assert_eq!(General::parse(text).err(), error, "{text}");
    error
}

#[test]
fn every_start_of_a_valid_text_is_valid_or_incomplete() {
    let text = "fn { g(1.25e-3, \"é\n\") / /* a } comment */ TRUE / <<x>> }\nfn {} /* c */";
    assert_eq!(error(text), None);
    for start in (0..text.len()).filter_map(|end| text.get(..end)) {
        assert!(error(start).is_none_or(|it| it.is_incomplete()), "{start}");
        let by_context = same_at_all_cuts(|it: Parser<ByContext>| it.parse(start));
        assert!(by_context.err().is_none_or(|it| it.is_incomplete()), "{start}");
    }
}

#[test]
fn a_text_that_no_more_can_mend_is_not_incomplete() {
    let texts = [
        "}",
        "fn {} }",
        "fn { 1 \"open",
        "fn { 1 TRU",
        "fn { 1 <<open",
        "fn { \"a\t",
        "fn { 1.5.",
        "fn { 1. ",
        "fn { 1 .",
        "fn { 1 1 ",
        "g",
        "fn { ?",
        "fn { =1",
    ];
    for text in texts {
        assert!(!error(text).unwrap().is_incomplete(), "{text}");
    }
}

#[test]
fn a_label_marks_the_place_that_the_message_names() {
    let cases = [
        ("fn { g(1 }", "the \"(\" at line 1, column 7 is still open", 6..7, "this is still open"),
        ("fn { g(1)", "the \"{\" at line 1, column 4 is still open", 3..4, "this is still open"),
        ("fn", "the \"fn\" at line 1, column 1 is still open", 0..2, "this is still open"),
        ("fn { \"a\t", "cannot come at line 1, column 8", 7..8, r"'\t' cannot come here"),
        ("fn { \"a", "ends at line 1, column 8", 7..7, "the input ends here"),
        ("fn { =1", "declared before at line 1, column 1", 0..0, "the message refers to this"),
    ];
    for (text, ending, span, label) in cases {
        let error = error(text).unwrap();
        assert!(error.message().ends_with(ending), "{error}");
        assert_eq!(Vec::from_iter(error.labels()), [(span.clone(), label.to_owned())]);
        let moved = error.within(10, Position::START);
        assert_eq!(moved.labels().next().unwrap().0, span.start + 10..span.end + 10);
    }
    assert_eq!(error("}").unwrap().labels().count(), 0);
    assert_eq!(Plain::parse("fn { g(1 }").unwrap_err().outermost_open(), Some(Position::START));
}

#[test]
fn miette_gets_the_span_and_the_labels() {
    let report = miette::Report::new(Plain::parse("fn { g(1 }").unwrap_err());
    let labels = report
        .labels()
        .unwrap()
        .map(|it| (it.offset(), it.primary(), it.label().map(str::to_owned)));
    assert_eq!(
        Vec::from_iter(labels),
        [(9, true, None), (6, false, Some("this is still open".to_owned()))]
    );
}

#[test]
fn a_token_with_counted_digits_is_open_and_a_wrong_indentation_is_not() {
    grammar! {
        grammar Dates -> Values;
        #[contextual(tokens)] grammar Blocks -> Lines;
        skip " ";
        indentation INDENT DEDENT;
        token NUMBER: _ = r"[0-9]+";
        token DATE: _ = r"[0-9]{4}-[0-9]{2}";
        rule Values { (NUMBER | DATE)* }
        rule Lines { (NUMBER "\n" | ":" "\n" INDENT Lines DEDENT)+ }
    }
    let in_dates = |text: &str| {
        same_at_all_cuts(|it: Parser<Dates>| it.parse(text)).unwrap_err().is_incomplete()
    };
    assert!(["2020-", "2020-0", "1 22 333 4444 55555 2020-"].into_iter().all(in_dates));
    assert!(!["202-", "20200-", "2020-01-"].into_iter().any(in_dates));
    let in_blocks = |text: &str| {
        same_at_all_cuts(|it: Parser<Blocks>| it.parse(text)).unwrap_err().is_incomplete()
    };
    assert_eq!([":\n", ":\n 1", "1\n 1", ":\n1"].map(in_blocks), [true, true, false, false]);
}
