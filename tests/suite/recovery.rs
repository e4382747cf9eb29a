//! `else skip`.

use std::io::Cursor;
use std::ops::ControlFlow;

use opg_runtime::{ErrorKind, Parser, grammar};
use opg_tests::cuts::{parse_at_all_cuts, same_at_all_cuts, statistics};

use crate::records::items;

grammar! {
    grammar Log -> File;
    skip " ";
    skip "{" -> Remark;
    #[must_close]
    mode Remark { skip "}" -> main; skip r"[^}]"; }
    token WORD = r#"[a-zé]+|"[^"]*""#;
    token NUMBER: u8 = r"[0-9]+" =>? str::parse;
    rule File { yield Entry* else skip r"\n" }
    rule Entry -> (&'i str, u8) { WORD "=" NUMBER "\n" }
}

/// The items, with only the dropped text and the position of each error.
fn brief(items: Vec<String>) -> Vec<String> {
    let shorten = |it: &str| {
        let (text, rest) = it.split_once(" at ")?;
        Some(format!("{text} {}", rest.split_once(" for ")?.1.split_once(':')?.0))
    };
    items.into_iter().map(|it| shorten(&it).unwrap_or(it)).collect()
}

#[test]
fn a_bad_element_is_dropped_up_to_the_pattern() {
    assert_eq!(
        brief(items!(Log, "a=1\nb=\n ?? c=2\nd = 300 \ne=4\nf=")),
        [
            r#"("a", 1)"#,
            r#""b=\n" line 2, column 3"#,
            r#""?? c=2\n" line 3, column 2"#,
            r#""d = 300 \n" line 4, column 5"#,
            r#"("e", 4)"#,
            r#""f=" line 6, column 3"#
        ]
    );
    assert_eq!(parse_at_all_cuts(Log, "a=1\nb=\nc=2\n").unwrap_err().skipped(), None);
}

#[test]
fn a_quote_that_never_closes_costs_one_line() {
    assert_eq!(
        brief(items!(Log, "\"a=1\nb=2\n")),
        [r#""\"a=1\n" line 1, column 1"#, r#"("b", 2)"#]
    );
}

#[test]
fn a_comment_that_never_closes_is_what_is_skipped() {
    assert_eq!(brief(items!(Log, "a=1\n{b=2\n")), [r#"("a", 1)"#, r#""{b=2\n" line 3, column 1"#]);
}

#[test]
fn bad_utf8_is_skipped_and_reported_once() {
    assert_eq!(
        brief(items!(Log, b"a\xE9=1\n\xFF\xFF\r\n\"b\nc=3\n\xF0\x9F\nd=4\n")),
        [
            "\"a\u{FFFD}=1\\n\" line 1, column 2",
            "\"\u{FFFD}\u{FFFD}\\r\\n\" line 2, column 1",
            r#""\"b\n" line 3, column 1"#,
            r#"("c", 3)"#,
            "\"\u{FFFD}\\n\" line 5, column 1",
            r#"("d", 4)"#
        ]
    );
    let error = Log::parser().records_bytes(b"a\xE9=1\n").next().unwrap().unwrap_err();
    assert_eq!(error.skipped_bytes(), Some(&b"a\xE9=1\n"[..]));
}

grammar! {
    grammar Nested -> File;
    skip " ";
    token NAME = r"[a-z]+";
    token NUMBER: u8 = r"[0-9]+" =>? str::parse;
    token "<" -> Inside;
    mode Inside { token TEXT = r"[a-z]+"; token ">" -> main; }
    rule File -> Vec<String> { "{" Call+ % ";" else skip ";" "}" }
    rule Call -> String {
        NAME "(" Argument* % "," else skip "," as Vec<u8> ")"
            =>? |name, all| if name == "bad" { Err("refused") } else { Ok(format!("{name}{all:?}")) },
    }
    rule Argument -> u8 { NUMBER, "<" TEXT ">" => |text| text.len() as u8 }
}

fn recovered(text: &str) -> (Option<String>, Vec<Option<&str>>) {
    let (value, errors) = same_at_all_cuts(|it: Parser<Nested>| it.parse_recovering(text));
    (
        value.map(|it| it.join(" ")),
        errors.iter().map(|it| it.skipped().map(|span| &text[span])).collect(),
    )
}

#[test]
fn the_innermost_open_list_takes_the_error() {
    for (text, value, skipped) in [
        ("{f(1, ? 2, 3); g ? (4); h()}", "f[1, 3] h[]", &["? 2,", "g ? (4);"][..]),
        ("{f(?,); g(1 2, 3)}", "f[] g[1, 3]", &["?,", "2,"]),
        ("{f(<a?b>, 2)}", "f[2]", &["<a?b>,"]),
        ("{f(?,,1)}", "f[1]", &["?,", ","]),
        ("{?;}", "", &["?;"]),
        // A failed action takes its element and nothing else.
        ("{f(300, 1); bad(2); g(2, 300)}", "f[1] g[2]", &["300", "bad(2)", "300"]),
        ("{bad()}", "", &["bad()"]),
    ] {
        assert_eq!(
            recovered(text),
            (Some(value.to_owned()), skipped.iter().copied().map(Some).collect()),
            "{text}"
        );
    }
}

#[test]
fn an_error_outside_all_lists_ends_the_parse_and_comes_once() {
    assert_eq!(recovered("? {f()}"), (None, vec![None]));
    assert_eq!(recovered("{f()} ?"), (None, vec![None]));
    assert_eq!(recovered("{f(1, <a"), (None, vec![None]));
    assert_eq!(recovered("{f(?)}"), (None, vec![Some("?)}"), None]));
}

grammar! {
    grammar Sheet -> File;
    token WORD = r"[a-z]+";
    rule File { yield Header yield Row* %% "\n" else skip r"\n+" }
    rule Header -> usize { "#"+ }
    rule Row -> usize { WORD+ % "," => |all| all.len() }
}

#[test]
fn a_list_is_open_where_its_first_element_could_start() {
    assert_eq!(
        brief(items!(Sheet, "###?\n\n\na,b\nc,d?\ne")),
        ["3", r#""?\n\n\n" line 1, column 4"#, "2", r#""c,d?\n" line 5, column 4"#, "1"]
    );
}

#[test]
fn errors_leave_the_work_parallel_and_are_found_without_reading_much_again() {
    for bad in ["b=?\n", "b=300\n"] {
        let text = ("key=1\n".repeat(999) + bad).repeat(40);
        let parser = Log::parser().threads(1).chunk_size(20_000);
        let (errors, went) =
            statistics(parser, |it| it.records(&text).filter(Result::is_err).count());
        assert_eq!((errors, went.paths.recoveries), (40, 40));
        assert!(went.paths.backed_out >= 30 && went.serial_bytes < text.len() / 5, "{went:?}");
        assert!(went.paths.replayed_bytes < 400, "{went:?}");
    }
}

#[test]
fn each_of_many_errors_has_its_true_place() {
    let text = "é=\r\n".repeat(40_000);
    let places = Log::parser().records(&text).map(|it| it.map_err(|it| (it.line(), it.column())));
    assert!(places.eq((1..=40_000).map(|line| Err((line, 3)))));
}

#[test]
fn errors_far_apart_in_a_reader_have_their_true_places() {
    let good = "\"é\r\né\ré\"=1\n".repeat(6000);
    let text =
        [good.as_bytes(), "é=?\n".as_bytes(), good.as_bytes(), b"ab\xFF\n"].concat().repeat(4);
    let expected = Vec::from_iter((1..=8).map(|it| (it * 18_001, 3)));
    for threads in [1, 2] {
        let mut places = Vec::new();
        let visit = |item: Result<(&str, u8), opg_runtime::Error>| {
            places.extend(item.err().map(|it| (it.line(), it.column())));
            Ok::<(), ()>(())
        };
        Log::parser().threads(threads).for_each_record(Cursor::new(text.clone()), visit).unwrap();
        assert_eq!(places, expected);
    }
}

#[test]
fn without_speculation_no_work_is_thrown_away_between_bad_bytes() {
    let text = ["key=1\n".repeat(12_000).as_bytes(), b"\xFF\n"].concat().repeat(30);
    let count = |it: &Parser<Log>| it.records_bytes(&text).filter(Result::is_err).count();
    let (errors, went) = statistics(Log::parser().threads(2).speculate(false), count);
    assert_eq!(errors, 30);
    assert!(went.discarded_chunks == 0, "{went:?}");
}

#[test]
fn bad_bytes_leave_the_work_parallel() {
    let text = ["key=1\n".repeat(999).as_bytes(), b"a\xFFb\xFF\n"].concat().repeat(300);
    let wanted = Vec::from_iter(Log::parser().threads(1).records_bytes(&text));
    let lines = wanted.iter().filter_map(|it| Some(it.as_ref().err()?.line()));
    assert!(lines.eq((1..=300).map(|it| it * 1000)));
    let parser = Log::parser().threads(1).chunk_size(100_000);
    let (items, went) = statistics(parser, |it| Vec::from_iter(it.records_bytes(&text)));
    assert!(items == wanted);
    assert!(went.paths.recoveries == 300 && went.serial_bytes < text.len() / 5, "{went:?}");

    for parser in [Log::parser().threads(2), Log::parser().threads(3).chunk_size(5000)] {
        let mut wanted = wanted.iter();
        let visit = |item: Result<(&str, u8), opg_runtime::Error>| {
            if wanted.next().is_some_and(|it| *it == item) { Ok(()) } else { Err(item.err()) }
        };
        let (result, went) =
            statistics(parser, |it| it.for_each_record(Cursor::new(text.clone()), visit));
        assert_eq!((result, wanted.len()), (Ok(()), 0));
        assert!(went.serial_bytes < text.len() / 3, "{went:?}");
    }
}

grammar! {
    grammar Lookback -> File;
    token SEEN: usize = "a" @span @input =>
        |_, span, input| (0..span.start).filter(|&at| input.text(at..at + 1).is_some()).count();
    rule File { yield Entry* else skip ";" }
    rule Entry -> usize { SEEN ";" }
}

#[test]
fn an_action_sees_back_to_where_the_parse_went_on_after_bad_bytes() {
    let text = [&b"a;a;a;\xFFaa;"[..], &b"a;".repeat(4), b"a\xFF;a;a;"].concat().repeat(3);
    let seen =
        |parser: &Parser<Lookback>| Vec::from_iter(parser.records_bytes(&text).map(Result::ok));
    let wanted = seen(&Lookback::parser());
    assert_eq!(
        wanted[..11],
        [
            Some(0),
            Some(2),
            Some(4),
            None,
            Some(0),
            Some(2),
            Some(4),
            Some(6),
            None,
            Some(0),
            Some(2)
        ]
    );
    for size in 1..text.len() {
        assert_eq!(seen(&Lookback::parser().threads(2).chunk_size(size)), wanted, "{size}");
    }
}

#[test]
fn bad_bytes_are_passed_by_the_pattern_of_their_own_list() {
    grammar! {
        grammar Calls -> File;
        token WORD = r"[a-z]+";
        rule File { yield Call* else skip "\n" }
        rule Call -> usize { WORD "(" Argument* else skip "," ")" "\n" => |_, all| all.len() }
        rule Argument -> &'i str { WORD "," }
    }
    let text = ["f(a,b,)\n".repeat(20).as_bytes(), b"f\xFF(a,b,)\n"].concat().repeat(100);
    let wanted = Vec::from_iter(Calls::parser().records_bytes(&text));
    let parser = Calls::parser().threads(1).chunk_size(2000);
    let (items, went) = statistics(parser, |it| Vec::from_iter(it.records_bytes(&text)));
    assert!(items == wanted && went.paths.recoveries == 100, "{went:?}");
}

#[test]
fn a_parse_can_be_cancelled_among_dense_bad_bytes() {
    let text = b"a\xFF\n".repeat(300_000);
    for threads in [1, 2] {
        let parser = Log::parser().threads(threads).on_progress(|it| {
            if it.bytes < 3000 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        let errors = Vec::from_iter(parser.records_bytes(&text).filter_map(Result::err));
        let last = errors.last().unwrap();
        assert_eq!((last.kind(), last.line()), (ErrorKind::Cancelled, errors.len()));
        assert!((1000..1500).contains(&errors.len()), "{}", errors.len());
    }
}
