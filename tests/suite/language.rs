//! Tokens, rules, modes and contexts.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use opg_runtime::{Parser, grammar};
use opg_tests::cuts::{parse_at_all_cuts, same_at_all_cuts};

#[test]
fn options_groups_and_choices_pass_their_values() {
    type Parts<'i> = (bool, Option<&'i str>, usize, Option<(&'i str, u8)>, u8);
    grammar! {
        grammar G -> All;
        skip " ";
        token WORD = r"[a-z]+";
        token DIGIT: u8 = r"[0-9]" =>? str::parse;
        rule All -> Parts<'i> { "!"? WORD? "."* ("(" WORD "=" DIGIT ")")? ("+" DIGIT | "-" DIGIT) }
    }
    assert_eq!(parse_at_all_cuts(G, "+1"), Ok((false, None, 0, None, 1)));
    assert_eq!(
        parse_at_all_cuts(G, "! a ... (b=2) -3"),
        Ok((true, Some("a"), 3, Some(("b", 2)), 3))
    );
}

#[test]
fn twelve_optional_parts_keep_their_places() {
    grammar! {
        grammar G -> All;
        rule All -> Vec<bool> {
            "a"? "b"? "c"? "d"? "e"? "f"? "g"? "h"? "i"? "j"? "k"? "l"?
                => |a, b, c, d, e, f, g, h, i, j, k, l| vec![a, b, c, d, e, f, g, h, i, j, k, l],
        }
    }
    for mask in 0..1 << 12 {
        let present = Vec::from_iter((0..12).map(|bit| mask >> bit & 1 == 1));
        let text = String::from_iter(('a'..).zip(&present).filter(|it| *it.1).map(|it| it.0));
        assert_eq!(G::parser().threads(1).chunk_size(mask % 5).parse(&text), Ok(present));
    }
}

#[test]
fn an_empty_arm_has_an_empty_span_after_the_token_before_it() {
    grammar! {
        grammar G -> All;
        skip " ";
        rule All -> Vec<Range<usize>> { Gap "(" Gap ")" Gap @span => |a, b, c, all| vec![a, b, c, all] }
        rule Gap -> Range<usize> { () @span, "x" @span }
    }
    assert_eq!(parse_at_all_cuts(G, " (  ) "), Ok(vec![0..0, 2..2, 5..5, 1..5]));
    assert_eq!(parse_at_all_cuts(G, " x( x ) x "), Ok(vec![1..2, 4..5, 8..9, 1..9]));
}

#[test]
fn a_validator_still_runs_token_actions() {
    grammar! {
        grammar G -> All;
        skip " ";
        token BYTE: u8 = r"[0-9]+" =>? str::parse;
        rule All { BYTE* }
    }
    assert_eq!(parse_at_all_cuts(G, "1 2 255"), Ok(()));
    assert_eq!(parse_at_all_cuts(G, "1 256 300").unwrap_err().span(), 2..5);
}

#[test]
fn a_token_may_have_several_patterns_and_see_its_span() {
    grammar! {
        grammar G -> All;
        skip " ";
        token NUMBER: (u32, usize) =
            r"[0-9]+" @span =>? |text, span| text.parse().map(|value| (value, span.start)),
            r"0x[0-9a-f]+" =>? |text| u32::from_str_radix(&text[2..], 16).map(|value| (value, 0));
        rule All -> Vec<(u32, usize)> { NUMBER* }
    }
    assert_eq!(parse_at_all_cuts(G, "0xff 10"), Ok(vec![(255, 0), (10, 5)]));
}

#[test]
fn unicode_classes_and_case_folding_work() {
    grammar! {
        grammar G -> All;
        skip r"\s+";
        token SELECT = r"(?i)select";
        token GREEK = r"\p{Greek}+";
        token WORD = r"\w+";
        rule All -> Vec<char> { Kind* }
        rule Kind -> char { SELECT => |_| 's', GREEK => |_| 'g', WORD => |_| 'w' }
    }
    assert_eq!(
        parse_at_all_cuts(G, "SeLeCt\u{2003}λόγος λx selecté 語"),
        Ok(vec!['s', 'g', 'w', 'w', 'w'])
    );
}

#[test]
fn modes_survive_any_cut() {
    grammar! {
        grammar G -> Parts;
        token TEXT = r"[^<]+";
        token OPEN = "<" -> Tag;
        mode Tag {
            skip r"\s+";
            skip "/*" -> Comment;
            token NAME = r"[a-z]+";
            token QUOTED = r#""[^"]*""#;
            token "=";
            token ">" -> main;
        }
        #[may_end]
        mode Comment {
            skip r"[^*]+|\*";
            skip "*/" -> Tag;
        }
        rule Parts -> Vec<&'i str> { (TEXT | OPEN NAME ">" | "<" "=" QUOTED ">")* }
    }
    let text = r#"a = "b" ><c /* <d> " */ >e"<= "<f>">"#.repeat(9);
    assert_eq!(parse_at_all_cuts(G, &text), Ok([r#"a = "b" >"#, "c", "e\"", "\"<f>\""].repeat(9)));
    let error = parse_at_all_cuts(G, "a<").unwrap_err();
    assert_eq!(Vec::from_iter(error.expected().iter().map(|it| it.as_str())), ["NAME", "="]);
}

#[test]
fn a_context_may_borrow_and_is_made_once_for_each_worker() {
    grammar! {
        grammar G -> All;
        context &'c [String];
        skip " ";
        token WORD = r"[a-z]+";
        rule All -> Vec<Option<usize>> { Index* }
        rule Index -> Option<usize> { WORD @context => |word, known| known.iter().position(|it| it == word) }
    }
    let known = ["a".to_owned(), "b".to_owned()];
    let text = "b c a ".repeat(40);
    let result = same_at_all_cuts(|parser: Parser<G>| parser.parse_with(&text, || &known[..]));
    assert_eq!(result, Ok([Some(1), None, Some(0)].repeat(40)));
    assert_eq!(G::parser().parse_bytes_with(b"a", || &known[..]), Ok(vec![Some(0)]));

    let made = AtomicUsize::new(0);
    let factory = || {
        made.fetch_add(1, Ordering::Relaxed);
        &known[..]
    };
    G::parser().threads(3).chunk_size(2).parse_with(&text, factory).unwrap();
    assert!((1..=3).contains(&made.into_inner()));
}

#[test]
fn a_context_needs_no_default_and_may_mention_the_input() {
    struct Fallback<'i>(&'i str);
    grammar! {
        grammar G -> Word;
        context Fallback<'i>;
        token WORD = r"[a-z]+";
        rule Word -> &'i str { WORD? @context => |word, fallback| word.unwrap_or(fallback.0) }
    }
    assert_eq!(G::parser().parse_with("", || Fallback("none")), Ok("none"));
}

#[test]
fn subpatterns_are_filled_in() {
    grammar! {
        grammar G -> All;
        let DIGITS = r"[0-9]|_";
        let POINT = ".";
        let NUMBER = r"(?&DIGITS)+((?&POINT)(?&DIGITS)+)?";
        token RANGE = r"(?&NUMBER)(?&POINT){2}(?&NUMBER)";
        let SPACE = r" ";
        token OTHER = r"(?x) (?&NUMBER) (?&SPACE)? | \. | \(?&x";
        rule All -> Vec<&'i str> { (RANGE | OTHER)* }
    }
    assert_eq!(
        parse_at_all_cuts(G, "1_0.5..2(&x3 ..&x"),
        Ok(vec!["1_0.5..2", "(&x", "3 ", ".", ".", "&x"])
    );
}
