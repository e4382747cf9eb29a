//! `yield`, and the methods that hand out records.

use std::convert::Infallible;
use std::io::Cursor;
use std::ops::ControlFlow;

use fastrand::Rng;
use opg_runtime::{Error, ErrorKind, Parser, grammar};
use opg_tests::cuts::{parse_at_all_cuts, same_at_all_cuts, statistics};
use opg_tests::readers::Trickle;

/// Each item as `{:?}` or `{}` shows it, after checking that all methods and cuts agree.
macro_rules! items {
    ($grammar:ident, $text:expr) => {
        opg_tests::cuts::same_at_all_cuts(|parser: opg_runtime::Parser<$grammar>| {
            let (bytes, mut read): (&[u8], _) = ($text.as_ref(), Vec::new());
            let items = Vec::from_iter(
                parser.records_bytes(bytes).map(|it| it.map(|it| format!("{it:?}"))),
            );
            let reader = opg_tests::readers::Trickle::new(
                bytes,
                &mut fastrand::Rng::with_seed(bytes.len() as u64),
            );
            let Ok(()) =
                parser.for_each_record(reader, |item| -> Result<(), std::convert::Infallible> {
                    read.push(item.map(|it| format!("{it:?}")));
                    Ok(())
                });
            assert_eq!(read, items, "{parser:?}");
            items
        })
        .into_iter()
        .map(|item| {
            item.unwrap_or_else(|error| match error.skipped() {
                Some(span) => format!(
                    "{:?} at {span:?} for {error}",
                    String::from_utf8_lossy(&AsRef::<[u8]>::as_ref($text)[span.clone()])
                ),
                None => format!("{error}"),
            })
        })
        .collect::<Vec<String>>()
    };
}

pub(crate) use items;

grammar! {
    grammar Table -> File;
    token FIELD = r#"[a-zé]+|"[^"]*""#;
    rule File -> usize { yield Row+ % "\n" }
    rule Row -> Vec<&'i str> { FIELD* % "," }
}

#[test]
fn a_record_that_could_go_on_is_complete_only_at_the_next_valid_token() {
    assert_eq!(items!(Table, "a,b\nc"), [r#"["a", "b"]"#, r#"["c"]"#]);
    let error = "line 2, column 2: unexpected text `?`, expected \"\\n\", \",\" or end of input";
    assert_eq!(items!(Table, "a\nc?"), [r#"["a"]"#, error]);
}

#[test]
fn empty_records_keep_their_place() {
    assert_eq!(items!(Table, "\na\n\n"), ["[]", r#"["a"]"#, "[]", "[]"]);
    assert_eq!(items!(Table, ""), ["[]"]);
    assert_eq!(parse_at_all_cuts(Table, "\na\n\n"), Ok(4));
}

grammar! {
    grammar Groups -> List;
    token DIGIT: u32 = r"[0-9]" =>? str::parse;
    rule List -> u32 { yield.0 Sum }
    rule Sum -> (u32, u32) { "(" (DIGIT | List)* ")" => |all| (all.len() as u32, all.into_iter().sum()) }
}

#[test]
fn a_split_pair_is_a_record_and_a_value() {
    assert_eq!(items!(Groups, "(1(23)()4)"), ["2", "0", "4"]);
    assert_eq!(parse_at_all_cuts(Groups, "(1(23)()4)"), Ok(10));

    // What stays in the parse does not count as one record.
    let text = format!("({})", "(1)".repeat(1000));
    let mut items = Groups::parser().max_record_size(20).records_from(Cursor::new(text));
    assert_eq!((items.size_hint().0, items.next()), (0, Some(Ok(1))));
    assert!(items.size_hint().0 > 0);
    assert_eq!(items.last(), Some(Ok(1000)));
}

grammar! {
    grammar Headed -> File;
    token FIELD = r"[a-z]+";
    rule File { yield Line "\n" (yield Line "\r" "\n")* }
    enum Line { "#" => Header, FIELD? => Row }
}

#[test]
fn an_empty_record_does_not_wait_for_the_rest_of_its_arm() {
    let items = items!(Headed, "\n#\r\n\r?");
    assert_eq!(items[..3], ["Row(None)", "Header", "Row(None)"]);
    assert_eq!(items.len(), 4);
}

grammar! {
    grammar Dump -> File;
    skip r"\s+";
    token NAME = r"[a-z]+";
    token NUMBER: u8 = r"[0-9]+" =>? str::parse;
    rule File { yield Header yield Group* }
    enum Item { NUMBER => Number }
    rule Header -> Item { NUMBER ":" => Item::Number }
    rule Group -> Item { NAME "(" (yield Item | yield Group)* ")" => |name, count| Item::Number((name.len() + count) as u8) }
}

#[test]
fn records_at_any_depth_come_in_the_order_of_their_ends() {
    let numbers = |text: &str| {
        Vec::from_iter(items!(Dump, text).into_iter().map(|it| it.replace("Number", "")))
    };
    assert_eq!(numbers("9: abc(7 a(8) 6) ab()"), ["(9)", "(7)", "(8)", "(2)", "(6)", "(6)", "(2)"]);
    assert_eq!(
        numbers("9: a(7 300 1)"),
        ["(9)", "(7)", "line 1, column 8: number too large to fit in target type"]
    );
    // Nothing could extend the group, so it does not wait for the next token.
    assert_eq!(numbers("9: a() )")[..2], ["(9)", "(1)"]);
    assert_eq!(
        same_at_all_cuts(|it: Parser<Dump>| it.syntax_tree("1: a()").unwrap().to_string())
            .lines()
            .count(),
        8
    );
}

grammar! {
    grammar Sums -> File;
    context &'c u32;
    token NUMBER: u32 = r"[0-9]+" @context =>? |text, scale| text.parse().map(|it: u32| it * **scale);
    rule File { yield Sum* % ";" }
    rule Sum -> u32 { NUMBER, Sum "+" NUMBER => |a, b| a + b, "(" Sum ")" }
}

#[test]
fn each_method_has_a_form_for_contexts() {
    let (text, scale) = ("1+2;(3)+4;5)", 10);
    let items = same_at_all_cuts(|parser: Parser<Sums>| {
        let items = Vec::from_iter(parser.records_with(text, || &scale));
        assert!(parser.records_bytes_with(text.as_bytes(), || &scale).eq(items.clone()));
        assert!(parser.records_from_with(text.as_bytes(), || &scale).eq(items.clone()));
        let mut total = 0;
        let result =
            parser.for_each_record_with(text.as_bytes(), || &scale, |it| it.map(|it| total += it));
        assert_eq!((total, result), (100, parser.parse_reader_with(text.as_bytes(), || &scale)));
        items
    });
    // Only a bracket may come before `)`, so the last sum has no valid token after it.
    assert_eq!(Vec::from_iter(items.into_iter().map(Result::ok)), [Some(30), Some(70), None]);
}

fn rows(count: usize) -> String {
    String::from_iter((0..count).map(|it| format!("{},\"b\nc\",é\n", "a".repeat(1 + it % 7))))
}

#[test]
fn borrowed_records_may_be_longer_than_many_windows() {
    let long = format!("{}\"{}\"\n", "abc,".repeat(30_000), "x,\n".repeat(30_000));
    let text = [rows(500), long.clone(), rows(500), long].concat();
    let expected = Vec::from_iter(Table::parser().records(&text).map(|it| it.unwrap().join("|")));
    for (threads, size) in [(1, 16), (2, 100), (2, 2000), (2, 0)] {
        let mut found = expected.iter();
        let compare = |row: Result<Vec<&str>, Error>| {
            row.map(|it| assert_eq!(Some(&it.join("|")), found.next()))
        };
        Table::parser()
            .threads(threads)
            .chunk_size(size)
            .for_each_record(Cursor::new(text.clone()), compare)
            .unwrap();
        assert_eq!(found.next(), None);
    }
}

#[test]
fn chunks_make_the_records_on_the_lane() {
    let text = rows(20_000).replace('é', "e");
    let (count, went) =
        statistics(Table::parser().threads(1).chunk_size(8000), |it| it.records(&text).count());
    assert_eq!(count, 20_001);
    assert!(went.serial_bytes < text.len() / 20 && went.paths.tokens_off_lane < 2000, "{went:?}");
}

#[test]
fn a_record_from_a_reader_has_a_limit() {
    let text = format!("a\nb,\"{}\"\nc", "x".repeat(1000));
    let items = |limit| {
        same_at_all_cuts(|parser: Parser<Table>| {
            let (reader, mut items) = (Trickle::new(&text, &mut Rng::with_seed(2)), Vec::new());
            let Ok(()) = parser.max_record_size(limit).for_each_record(
                reader,
                |it| -> Result<(), Infallible> {
                    items.push(it.map(|row| row.len()).map_err(|it| (it.kind(), it.to_string())));
                    Ok(())
                },
            );
            items
        })
    };
    assert_eq!(items(1005), [Ok(1), Ok(2), Ok(1)]);
    let message = "line 2, column 1: what starts here is still open after the limit of 1004 bytes for a record; \
                   `max_record_size` raises it";
    assert_eq!(items(1004), [Ok(1), Err((ErrorKind::TooLarge, message.to_owned()))]);
}

#[test]
fn cancelling_is_the_last_item() {
    let text = rows(1000);
    let stop = |it: opg_runtime::Progress| {
        if it.bytes > 5000 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let items = Vec::from_iter(Table::parser().chunk_size(100).on_progress(stop).records(&text));
    assert!(items.len() < 1000 && items[..items.len() - 1].iter().all(Result::is_ok));
    assert_eq!(items[items.len() - 1].as_ref().unwrap_err().kind(), ErrorKind::Cancelled);
}

grammar! {
    grammar Bulky -> File;
    token DIGIT: [u64; 8] = r"[0-9]" => |_| [0; 8];
    rule File { yield DIGIT* }
}

#[test]
fn dense_records_get_small_chunks() {
    let text = Cursor::new("1".repeat(6 << 20));
    let (_, went) =
        statistics(Bulky::parser().threads(2), |it| it.for_each_record(text, |it| it.map(drop)));
    assert!(went.chunks > 300, "{went:?}");
}

grammar! {
    grammar Nested -> File;
    token WORD: String = r"[a-z]+" => String::from;
    rule File { yield Outer* }
    rule Outer -> Vec<String> { "(" Item* ")" }
    rule Item -> String { WORD, yield Inner => || "row".to_owned(), "<" WORD* ">" => |all| all.concat() }
    rule Inner -> Vec<String> { "[" WORD* % "," "]" }
}

#[test]
fn lists_are_packed_on_their_way_to_the_caller() {
    use opg_runtime::Yielding;
    let size = |store: &dyn opg_runtime::__private::Gathered<Vec<&str>>| size_of_val(store);
    let packed = size_of::<opg_runtime::__private::Rows<&str>>();
    assert_eq!(size(Table::yielded(&mut Default::default())), packed);
    let rows =
        [r#"["b", "c"]"#, "[]", r#"["a", "row", "d", "row"]"#, "[]", r#"["e"]"#, r#"["row"]"#];
    assert_eq!(items!(Nested, "(a[b,c]<d>[])()([e])"), rows);
    let long = format!("([a][{}b][c])", "a,".repeat(300));
    assert_eq!(Vec::from_iter(items!(Nested, &long).iter().map(String::len)), [5, 1505, 5, 21]);
}

#[test]
fn an_action_that_refuses_an_empty_input_gives_its_own_error() {
    opg_runtime::grammar! {
        grammar Table -> File;
        skip " ";
        token NAME = r"[a-z]+";
        rule File { Names (";" yield NAME)* }
        rule Names -> () { NAME* =>? |names| names.first().map(drop).ok_or("no names") }
    }
    for text in ["", "  "] {
        let items = Vec::from_iter(Table::parser().records(text));
        assert_eq!(items, [Err(Table::parse(text).unwrap_err())]);
        assert_eq!(items[0].as_ref().unwrap_err().message(), "no names");
    }
}
