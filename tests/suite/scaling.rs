//! That users' grammars take the parallel path and the lane, shown by counts.

use opg_formats::Format;
use opg_runtime::{ErrorKind, Parser, Statistics, grammar};
use opg_tests::cuts::{STRATEGIES, parse_at_all_cuts, same_at_all_cuts, statistics};

const SIZE: usize = 256 << 10;
const CHUNK: usize = 8 << 10;

/// On one thread with a chunk size, every chunk is guessed and the counts never vary.
fn cut<G>() -> Parser<G> {
    Parser::new().threads(1).chunk_size(CHUNK)
}

fn assert_parallel(name: &str, text: &str, statistics: Statistics) {
    assert!(statistics.chunks >= text.len() / CHUNK, "{name}: {statistics:?}");
    assert!(statistics.serial_bytes < text.len() / 12, "{name}: {statistics:?}");
    assert!(statistics.longest_residue < 200, "{name}: {statistics:?}");
}

pub fn has_lane() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx2");
    #[cfg(not(target_arch = "x86_64"))]
    true
}

#[test]
fn every_format_is_parsed_in_chunks_and_on_the_lane() {
    for Format { name, text, parse, parse_reader, .. } in opg_formats::all() {
        let text = text(SIZE);
        let digest = |parser: &Parser<()>| parse(parser, &text).unwrap().digest();
        let (whole, alone) = statistics(Parser::new().threads(1), digest);
        assert_eq!((alone.chunks, alone.serial_bytes), (1, 0), "{name}");
        for strategy in STRATEGIES {
            let (value, counts) = statistics(cut().recombination(strategy), digest);
            assert_eq!(value, whole, "{name}");
            assert_parallel(name, &text, counts);
            assert!(
                !has_lane() || counts.paths.tokens_off_lane < text.len() / 200,
                "{name}: {counts:?}"
            );
            let is_tree = strategy == STRATEGIES[1];
            assert_eq!(
                counts.paths.pairs_joined > counts.chunks / 3,
                is_tree,
                "{name}: {counts:?}"
            );
            assert_eq!(digest(&Parser::new().threads(2).recombination(strategy)), whole, "{name}");
            assert_eq!(
                digest(&Parser::new().threads(5).chunk_size(700).recombination(strategy)),
                whole,
                "{name}"
            );
        }
        assert_eq!(digest(&Parser::new().threads(2).speculate(false)), whole, "{name}");
        if let Some(parse_reader) = parse_reader {
            let (value, counts) =
                statistics(cut(), |it| parse_reader(it, text.as_bytes()).unwrap().digest());
            assert_eq!(value, whole, "{name}");
            assert_parallel(name, &text, counts);
        }
    }
}

#[test]
fn so_is_its_syntax_tree() {
    for Format { name, text, syntax_tree, .. } in opg_formats::all() {
        let text = text(SIZE / 2);
        let whole = syntax_tree(&Parser::new().threads(1), &text).unwrap();
        for strategy in STRATEGIES {
            let (tree, counts) =
                statistics(cut().recombination(strategy), |it| syntax_tree(it, &text));
            assert!(tree.unwrap() == whole, "{name}");
            assert_parallel(name, &text, counts);
        }
        assert!(syntax_tree(&Parser::new().threads(2), &text).unwrap() == whole, "{name}");
    }
}

#[test]
fn each_shape_takes_the_path_that_is_meant_for_it() {
    let paths = |name: &str| {
        let format = opg_formats::all().into_iter().find(|it| it.name == name).unwrap();
        let text = (format.text)(SIZE);
        statistics(cut(), |it| (format.parse)(it, &text).is_ok()).1.paths
    };
    for name in ["lookalike rows", "soft keyword", "table fields", "long expression"] {
        let paths = paths(name);
        assert!(paths.right_assumptions >= 30 && paths.wrong_assumptions == 0, "{name}: {paths:?}");
    }
    assert!(paths("left recursion").folded_steps > SIZE / 18 * 9 / 10);
    // Steps of seven bytes are parsed in order, which is faster than folding them.
    let dense = opg_formats::all().into_iter().find(|it| it.name == "dense recursion").unwrap();
    let text = (dense.text)(4 * SIZE);
    let went = statistics(cut().chunk_size(8 * CHUNK), |it| (dense.parse)(it, &text).is_ok()).1;
    assert!(went.paths.folded_steps < text.len() / 7 / 10, "{went:?}");
    assert_eq!(paths("large map").right_assumptions, 0);
}

#[test]
fn what_cannot_be_shared_is_parsed_once_on_the_lane_and_counted() {
    grammar! {
        grammar G -> Odd;
        token TEXT = r#""[^"]*""#;
        rule Odd { Even "a", "b", TEXT }
        rule Even { Odd "," }
    }
    let text = format!("b{}", ",a".repeat(SIZE / 2));
    let (result, counts) = statistics(cut::<G>(), |it| it.parse(&text));
    assert_eq!(result, Ok(()));
    assert!(counts.serial_bytes > SIZE * 9 / 10, "{counts:?}");
    assert!(!has_lane() || counts.paths.tokens_off_lane < SIZE / 100, "{counts:?}");

    let text = format!("\"{}\"", "a".repeat(SIZE));
    assert!(statistics(cut::<G>(), |it| it.parse(&text)).1.serial_bytes > SIZE * 9 / 10);
}

#[test]
fn steps_too_short_to_pay_are_tried_once_in_a_slot() {
    grammar! {
        grammar G -> Count;
        rule Count -> usize { "a" => || 0, Count "," "c" => |count| count + 1 }
    }
    let text = "a".to_owned() + &",c".repeat(1 << 20);
    let parser = G::parser().threads(1).chunk_size(64 << 10);
    let (result, counts) = statistics(parser, |it| it.parse(&text));
    assert_eq!(result, Ok(1 << 20));
    assert!((1..1 << 15).contains(&counts.paths.folded_steps), "{counts:?}");
}

#[test]
fn postponed_steps_see_their_spans_in_order_and_can_fail() {
    grammar! {
        grammar G -> Log;
        skip " ";
        token NUMBER: u8 = r"[0-9]+" =>? str::parse;
        rule Log -> String {
            NUMBER => |number| number.to_string(),
            Log Sign NUMBER @span => |log, sign, number, span| format!("{log} {sign}{number}@{span:?}"),
            Log "[" NUMBER* "]" =>? |log, all| if all.is_empty() { Err("empty") } else { Ok(format!("{log} {all:?}")) },
        }
        rule Sign -> String { "-" => || "-".to_owned(), () @span => |span| format!("<{}>", span.end) }
    }
    let log = "1 <1>2@0..3 -3@0..6 [4, 5] <12>6@0..15";
    assert_eq!(parse_at_all_cuts(G, "1 2 -3 [4 5]  6").as_deref(), Ok(log));
    let good = "1 -2 [3] 4 ".repeat(30);
    let span = |text: String| {
        same_at_all_cuts(|it: Parser<G>| it.parse_reader(text.as_bytes())).unwrap_err().span()
    };
    assert_eq!(span(format!("{good}[] {good}999")), 0..332);
    assert_eq!(span(format!("{good}999 {good}[]")), 330..333);
    assert_eq!(span(format!("{good}[] ]")), 333..334);
}

grammar! {
    grammar Lisp -> Forms;
    skip " ";
    rule Forms { Form* }
    rule Form { "a", "(" Form* ")" }
}

#[test]
fn a_depth_limit_that_is_kept_costs_nothing() {
    let text = "(a (a a (a (a a) a)) a) ".repeat(SIZE / 24);
    let least = (1..).find(|&depth| Lisp::parser().max_depth(depth).parse(&text).is_ok()).unwrap();
    let (result, counts) = statistics(cut::<Lisp>().max_depth(least), |it| it.parse(&text));
    assert_eq!((result, counts.discarded_chunks, counts.paths.replayed_bytes), (Ok(()), 0, 0));
    assert!(!has_lane() || counts.paths.tokens_off_lane < SIZE / 200, "{counts:?}");
}

#[test]
fn a_late_error_is_found_by_reading_little_again() {
    let text = "(a a) ".repeat(SIZE / 6) + ")";
    let (result, counts) = statistics(Lisp::parser().threads(1), |it| it.parse(&text));
    assert_eq!(result.unwrap_err().span().end, text.len());
    assert!(counts.paths.replayed_bytes <= SIZE / 30, "{counts:?}");
}

#[test]
fn bytes_are_checked_in_blocks_that_no_result_shows() {
    let first_view = 128 << 10;
    for offset in first_view - 3..first_view + 2 {
        let before = " ".repeat(offset);
        for after in ["a (a) a", ") é and more", "é"] {
            let text = before.clone() + after;
            assert_eq!(Lisp::parser().parse_bytes(text.as_bytes()), Lisp::parse(&text));
        }
        let error =
            Lisp::parser().parse_bytes(&[before.as_bytes(), b"\xC3 a"].concat()).unwrap_err();
        assert_eq!((error.kind(), error.span().start), (ErrorKind::InvalidUtf8, offset));
    }
}

#[test]
fn a_grammar_past_the_budget_for_straight_code_stays_on_the_lane() {
    grammar! {
        grammar G -> All;
        rule All -> usize { Item* => |all| all.iter().sum() }
        rule Item -> usize {
            "x" => || 1,
            "(" ("a" | "b" | "c" | "d" | "e" | "f" | "g" | "h" | "i" | "j" | "k" | "l" | "m" | "n" | "o")? ")" => |_| 2,
            Long "!" => || 3,
        }
        rule Long { "0" P, "1" P, "2" P, "3" P, "4" P, "5" P, "6" P, "7" P, "8" P, "9" P }
        rule P {
            "p" "a"? "b"? "c"? "d"?, "q" "a"? "b"? "c"? "d"?, "r" "a"? "b"? "c"? "d"?, "s" "a"? "b"? "c"? "d"?,
            "t" "a"? "b"? "c"? "d"?, "u" "a"? "b"? "c"? "d"?, "v" "a"? "b"? "c"? "d"?, "w" "a"? "b"? "c"? "d"?,
            "y" "a"? "b"? "c"? "d"?, "z" "a"? "b"? "c"? "d"?,
        }
    }
    let text = "x(a)9zabcd!0p!".repeat(1000);
    let (result, counts) = statistics(G::parser(), |it| it.parse(&text));
    assert_eq!(result, Ok(9000));
    for text in [&text[..700], "x(a)9zabcd!0pba!", "x(a)9zabcd!0p"] {
        assert_eq!(parse_at_all_cuts(G, text).ok(), (text.len() == 700).then_some(450));
    }
    assert!(!has_lane() || counts.paths.tokens_off_lane < 20, "{counts:?}");
}

#[test]
fn too_much_right_recursion_is_named() {
    grammar! { grammar Direct -> S; rule S { "a" S, "b" } }
    grammar! { #[general] grammar General -> S; rule S { "a" S, "b" } }
    let message = "nested deeper than the limit of 10000: `S` ends with itself, so each round is a level; \
                   a list, written with `*` or `+`, has no such limit";
    let text = "a".repeat(11_000) + "b";
    assert_eq!(parse_at_all_cuts(Direct, &text).unwrap_err().message(), message);
    assert_eq!(General::parse(&text).unwrap_err().message(), message);
    assert_eq!(
        Lisp::parse(&"(".repeat(11_000)).unwrap_err().message(),
        "nested deeper than the limit of 10000"
    );
}
