//! What an error says.

use opg_runtime::{Error, ErrorKind, Parser, TokenName, grammar};
use opg_tests::cuts::same_at_all_cuts;

grammar! {
    grammar Lists -> Value;
    skip r"\s+";
    token BYTE: u8 = r"[0-9]+" =>? str::parse;
    token STRING = r#""[^"\t]*""#;
    rule Value -> usize {
        BYTE => usize::from,
        STRING => str::len,
        "[" Value* % "," "]" =>? |all| if all.len() > 2 { Err("too long") } else { Ok(all.len()) },
    }
}

fn error(bytes: impl AsRef<[u8]>) -> Error {
    same_at_all_cuts(|parser: Parser<Lists>| parser.max_depth(4).parse_bytes(bytes.as_ref()))
        .unwrap_err()
}

#[test]
fn each_kind_has_its_span_and_message() {
    use ErrorKind::*;
    let cases: [(&[u8], _, _, _); 9] = [
        (b"[1 22]", UnexpectedToken, 3..5, r#"unexpected BYTE `22`, expected "," or "]""#),
        (
            b"[[1], [2 ",
            UnexpectedEnd,
            9..9,
            r#"unexpected end of input, expected "," or "]"; the "[" at line 1, column 7 is still open"#,
        ),
        (b"[?]", InvalidToken, 1..2, r#"unexpected text `?`, expected BYTE, STRING, "[" or "]""#),
        (
            b"[\"a\tb\"]",
            InvalidToken,
            1..4,
            r"malformed STRING: '\t' cannot come at line 1, column 4",
        ),
        (
            b"[\"a\nb",
            InvalidToken,
            1..5,
            "the STRING that starts here is still open when the input ends at line 2, column 2",
        ),
        (b"[\"caf\xE9\"]", InvalidUtf8, 5..6, "invalid UTF-8"),
        (b"[256]", Action, 1..4, "number too large to fit in target type"),
        (b"[[1,2,3]]", Action, 1..8, "too long"),
        (b"[[[[[]]]]]", TooDeep, 4..5, "nested deeper than the limit of 4"),
    ];
    for (input, kind, span, message) in cases {
        let error = error(input);
        assert_eq!((error.kind(), error.span(), error.message()), (kind, span, message));
    }
    assert_eq!(error("1 1").expected(), [TokenName::EndOfInput]);
}

#[test]
fn the_first_error_from_the_left_wins() {
    assert_eq!(error(b"[1 1 \xFF").kind(), ErrorKind::UnexpectedToken);
    assert_eq!(error("[1 256]").kind(), ErrorKind::UnexpectedToken);
    assert_eq!(error("[256 1]").kind(), ErrorKind::Action);
    assert_eq!(error("[[1,2,3], 256]").message(), "too long");
    assert_eq!(
        error("[[1,2,3] 1]").kind(),
        ErrorKind::UnexpectedToken,
        "the next token is not valid"
    );
}

#[test]
fn every_line_end_counts_once_and_columns_are_characters() {
    for line_end in ["\n", "\r\n", "\r"] {
        let error = error(format!("[{line_end}{line_end}\"é語\" ?"));
        assert_eq!((error.line(), error.column()), (3, 6));
    }
}

#[test]
fn a_report_shows_a_short_safe_excerpt_with_a_caret() {
    let report =
        error(format!("[\"{}語\u{1B}\" 12, 3]\n", "x".repeat(100))).report("in.txt").to_string();
    let expected = [
        r#"error: unexpected BYTE `12`, expected "," or "]""#.to_owned(),
        " --> in.txt:1:107".to_owned(),
        "  |".to_owned(),
        format!(r#"1 | …{}語\u{{1b}}" 12, 3]"#, "x".repeat(44)),
        format!("  | {}^^", " ".repeat(55)),
    ];
    assert_eq!(report, expected.join("\n"));
}

#[test]
fn errors_and_parsers_cross_threads() {
    fn is_shareable<T: Clone + Send + Sync + 'static>(value: T) -> T {
        value
    }
    let error = is_shareable(is_shareable(Lists::parser()).parse("]").unwrap_err());
    let boxed: Box<dyn std::error::Error> = error.into();
    assert_eq!(
        boxed.to_string(),
        r#"line 1, column 1: unexpected "]", expected BYTE, STRING or "[""#
    );
}

#[test]
fn an_error_knows_the_outermost_open_construct_and_can_move() {
    let start = |error: &Error| error.outermost_open().map(|it| (it.line, it.column));
    for (text, wanted) in
        [(" [\n[1 2]]", Some((1, 2))), (" [\n[1 ?", Some((1, 2))), ("[1] 2", None)]
    {
        assert_eq!(
            same_at_all_cuts(|it: Parser<Lists>| start(&it.parse(text).unwrap_err())),
            wanted
        );
    }

    let before = "\n \r\n  ";
    let moved =
        error("[[1").within(before.len(), opg_runtime::Position::START.past(before.as_bytes()));
    let wanted = error(format!("{before}[[1"));
    assert_eq!(
        (moved.to_string(), moved.span(), start(&moved)),
        (wanted.to_string(), wanted.span(), start(&wanted))
    );
}

grammar! {
    grammar Wrapped -> Group;
    #[general] grammar WrappedGeneral -> Group;
    rule Group { Open "a" Close }
    rule Open { "(" }
    rule Close { ")" }
}

#[test]
fn an_opening_rule_of_one_token_has_its_name() {
    let error = same_at_all_cuts(|parser: Parser<Wrapped>| parser.parse("(a")).unwrap_err();
    assert!(error.message().ends_with("the \"(\" at line 1, column 1 is still open"), "{error}");
    assert_eq!(WrappedGeneral::parse("(a"), Err(error));
}
