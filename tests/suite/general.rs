//! `#[general]`.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use opg_runtime::{ErrorKind, Parser, grammar};
use opg_tests::cuts::{parse_at_all_cuts, same_at_all_cuts};

grammar! {
    #[general]
    grammar Palindromes -> Words;
    rule Words -> Vec<usize> { Word+ % "," }
    rule Word -> usize { "a" Word "a" => |n| n + 2, "b" Word "b" => |n| n + 2, ("a" | "b") => || 1 }
}

grammar! {
    #[general]
    grammar Ambiguous -> Expr;
    token NUMBER = r"[0-9]+";
    rule Expr -> String {
        Expr "+" Expr => |a, b| format!("({a}+{b})"),
        Expr "*" Expr => |a, b| format!("({a}*{b})"),
        NUMBER => String::from,
    }
}

#[test]
fn palindromes_parse_and_fail_at_the_right_place() {
    assert_eq!(parse_at_all_cuts(Palindromes, "aba,b,abbabba"), Ok(vec![3, 1, 7]));
    let error = parse_at_all_cuts(Palindromes, "aba,ab,a").unwrap_err();
    assert_eq!(error.to_string(), r#"line 1, column 7: unexpected ",", expected "a" or "b""#);
}

#[test]
fn the_earlier_arm_wins_and_then_the_longer_left_part() {
    assert_eq!(parse_at_all_cuts(Ambiguous, "1+2*3*4+5").unwrap(), "((1+((2*3)*4))+5)");
    grammar! {
        #[general]
        grammar G -> All;
        rule All -> (Vec<usize>, usize, bool, usize) { Piece* "," "a"* "a"? "a"* }
        rule Piece -> usize { "a" => || 1, "a" "a" "a" => || 3, "a" "b" => || 2 }
    }
    assert_eq!(parse_at_all_cuts(G, "aaaaaab,aaa"), Ok((vec![3, 1, 1, 2], 3, false, 0)));
}

#[test]
fn no_rule_is_repeated_over_one_span() {
    grammar! {
        #[general]
        grammar G -> A;
        rule A -> String { B => |b| format!("A{b}"), "x"? => |_| "a".to_owned() }
        rule B -> String { A => |a| format!("B{a}"), A A => |x, y| format!("[{x}{y}]"), "x"? => |_| "b".to_owned() }
    }
    assert_eq!(parse_at_all_cuts(G, "").unwrap(), "Ab");
    assert_eq!(parse_at_all_cuts(G, "x").unwrap(), "Ab");
    assert_eq!(parse_at_all_cuts(G, "xx").unwrap(), "A[AbAb]");
}

#[test]
fn actions_run_once() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    grammar! {
        #[general]
        grammar G -> Sum;
        rule Sum -> usize { Sum "+" Sum => |_, _| CALLS.fetch_add(1, Ordering::Relaxed), "1" => || 0 }
    }
    G::parser().threads(2).chunk_size(3).parse(&["1"; 20].join("+")).unwrap();
    assert_eq!(CALLS.load(Ordering::Relaxed), 19);
}

#[test]
fn work_is_limited_alike_at_every_cut() {
    let text = ["1"; 30].join("+");
    let passes = |steps| {
        same_at_all_cuts(|it: Parser<Ambiguous>| {
            it.max_work(steps).parse(&text).map_err(|it| it.kind())
        })
    };
    let (mut low, mut high) = (0, 1 << 20);
    while high - low > 1 {
        let middle = (low + high) / 2;
        *(if passes(middle).is_ok() { &mut high } else { &mut low }) = middle;
    }
    assert_eq!(passes(low), Err(ErrorKind::TooLarge));
}

#[test]
fn a_long_list_takes_linear_work_even_without_a_delimiter_before_it() {
    grammar! {
        #[general]
        grammar G -> File;
        rule File -> usize { "h" ";" ("i" ";")* }
    }
    let text = format!("h;{}", "i;".repeat(20_000));
    assert_eq!(
        G::parser().threads(2).chunk_size(1000).max_work(40_000 * 2000).parse(&text),
        Ok(20_000)
    );
    let words = ["abbba"; 20_000].join(",");
    let parser = Palindromes::parser().threads(2).chunk_size(1000).max_work(120_000 * 200);
    assert_eq!(parser.parse(&words), Ok(vec![5; 20_000]));
    assert_eq!(parser.parse(&(words + "b,")).unwrap_err().span().start, 120_000);
}

#[test]
fn depth_is_limited_and_a_parse_can_be_cancelled() {
    let deep = format!("{}a{}", "ab".repeat(30), "ba".repeat(30));
    let error = Palindromes::parser().max_depth(50).parse(&deep).unwrap_err();
    assert_eq!((error.kind(), error.span()), (ErrorKind::TooDeep, 50..51));
    let cancelled = Palindromes::parser().on_progress(|_| ControlFlow::Break(())).parse(&deep);
    assert_eq!(cancelled.unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn each_use_of_a_list_has_its_own_delimiters() {
    grammar! {
        #[general]
        grammar G -> File;
        rule File { ("i" ";")* Statement* }
        rule Statement { "x" ";", "{" Statement* "x"? "}" }
    }
    assert_eq!(
        G::parser().max_work(10_000 * 2000).parse(&format!("i;{}", "x;".repeat(5000))),
        Ok(())
    );
}

#[test]
fn an_early_syntax_error_comes_before_the_limit_on_work() {
    let error = Ambiguous::parser().max_work(100_000).parse(&"+1".repeat(500)).unwrap_err();
    assert_eq!((error.kind(), error.span()), (ErrorKind::UnexpectedToken, 0..1));
}
