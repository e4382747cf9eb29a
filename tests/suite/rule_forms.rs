//! Start rules, parameters, separators, operators, `#[greedy]`, `#[cfg]` and `#[error]`.

use std::collections::BTreeSet;
use std::num::ParseIntError;

use opg_runtime::{ErrorKind, Located, Parser, grammar};
use opg_tests::compiled::compile;
use opg_tests::cuts::{parse_at_all_cuts, same_at_all_cuts, statistics};

#[test]
fn starts_share_their_rules_and_types_but_not_their_class_or_what_they_borrow() {
    grammar! {
        grammar File -> Bindings;
        /// One value.
        grammar Formula -> Value;
        #[general]
        grammar Mirror -> Word;
        token NAME = r"[a-z]+";
        token DIGIT: u8 = r"[0-9]" =>? str::parse;
        rule Bindings -> Vec<(&'i str, Value)> { (NAME "=" Value)* % ";" }
        enum Value { DIGIT => Digit, "-" Value => Minus }
        rule Word -> u8 { "." Word ".", "." => || 0, DIGIT }
    }
    let minus = Value::Minus(Box::new(Value::Digit(1)));
    assert_eq!(parse_at_all_cuts(File, "a=-1"), Ok(vec![("a", minus.clone())]));
    assert_eq!(Formula::parser().parse_reader(&b"-1"[..]), Ok(minus));
    assert_eq!(parse_at_all_cuts(Formula, "a=1").unwrap_err().span(), 0..1);
    assert_eq!(parse_at_all_cuts(Mirror, "....."), Ok(0));
}

#[test]
fn a_parameter_stands_for_a_symbol_and_for_its_type() {
    grammar! {
        grammar G -> Term;
        token KEY = r"[a-z]+";
        rule List<X, Separator> -> Vec<X> { X* % Separator }
        rule Commas<X> -> Vec<X> { List<X, ","> }
        rule Round<X> -> X { "(" X ")" }
        rule Set<X> -> BTreeSet<X> { X+ % "|" as BTreeSet<X> }
        rule Last<X> -> Option<X> { Commas<X> => |mut all: Vec<X>| all.pop() }
        enum Term {
            "-" Round<Term> => Minus,
            "[" Commas<Term> "]" => List,
            "{" Commas<(KEY "=" Term)> "}" => Map,
            "<" Round<Set<KEY>> Last<KEY "!"> ">" => Keys,
        }
    }
    let keys = Term::Keys(BTreeSet::from(["a", "b"]), Some("d"));
    let list = Term::List(vec![Term::Minus(Box::new(keys)), Term::Map(Vec::new())]);
    assert_eq!(
        parse_at_all_cuts(G, "{k=[-(<(b|a|b)c!,d!>),{}]}"),
        Ok(Term::Map(vec![("k", list)]))
    );
    let tree = G::parser().syntax_tree("[]").unwrap();
    assert_eq!(
        Vec::from_iter(tree.nodes().map(|it| it.name())),
        ["Term", "[", "Commas", "List", "]"]
    );
}

#[test]
fn a_separator_may_be_one_of_several() {
    grammar! {
        grammar G -> All;
        token NAME = r"[a-z]+";
        rule All -> (Vec<&'i str>, Vec<Option<&'i str>>) { NAME* %% ("," | ";") "/" (NAME?)+ % ("," | ";") }
    }
    assert_eq!(
        parse_at_all_cuts(G, "a,b;c;/;d,"),
        Ok((vec!["a", "b", "c"], vec![None, Some("d"), None]))
    );
    assert_eq!(parse_at_all_cuts(G, "a,;/").unwrap_err().span(), 2..3);
}

grammar! {
    #[contextual]
    grammar Query -> Expr;
    skip " ";
    token NAME: String = r"[a-z]" => String::from;
    precedence {
        left "or"; left "and"; prefix "not"; nonassoc "between" "is";
        left "+" "-"; left "*"; prefix "-" "++"; left CALL; postfix "!" "++";
    }
    rule Expr -> String {
        NAME,
        Expr Infix Expr => |a, it, b| format!("({a} {it} {b})"),
        Prefix Expr => |it, a| format!("({it:?} {a})"),
        Expr Postfix => |a, at| format!("({a} @{at})"),
        #[level("between")]
        Expr "not"? "between" Expr "and" Expr => |a, not, b, c| format!("({a} {} {b}..{c})", if not { "out" } else { "in" }),
        #[level(CALL)]
        Expr "." Expr => |a, b| format!("{a}.{b}"),
    }
    rule Infix -> &'static str { Sign, "*" => || "*", "and" => || "&", "or" => || "|", #[level("is")] "is" "not"? "like" => |_| "~" }
    rule Sign -> &'static str { "+" => || "+", "-" => || "-" }
    enum Prefix { "-" => Minus, "not" => Not, "++" => Next }
    rule Postfix -> usize { ("!" | "++") @span => |span| span.start }
}

#[test]
fn an_arm_has_the_level_of_its_operator_or_of_its_attribute() {
    let cases = [
        ("a - b + c * d", "((a - b) + (c * d))"),
        ("- a * b or not c + d", "(((Minus a) * b) | (Not (c + d)))"),
        ("++ a ++ * b !", "((Next (a @5)) * (b @12))"),
        ("a + b between c and d + e and f", "(((a + b) in c..(d + e)) & f)"),
        ("not a not between b and c", "(Not (a out b..c))"),
        ("- a . b . c", "(Minus a.b.c)"),
    ];
    for (text, wanted) in cases {
        assert_eq!(parse_at_all_cuts(Query, text).as_deref(), Ok(wanted));
    }
    assert!(Query::parse("a between b and c between d and e").is_err());
    let tree = same_at_all_cuts(|parser: Parser<Query>| {
        parser.syntax_tree("a+-b").map(|it| it.to_string())
    });
    let wanted = "Expr 0..4\n  Expr 0..1\n    NAME 0..1 \"a\"\n  Infix 1..2\n    Sign 1..2\n      \"+\" 1..2\n  \
                  Expr 2..4\n    Prefix 2..3\n      \"-\" 2..3\n    Expr 3..4\n      NAME 3..4 \"b\"\n";
    assert_eq!(tree.unwrap(), wanted);
}

#[test]
fn a_long_run_of_an_operator_rule_is_folded_with_its_spans_and_errors() {
    grammar! {
        grammar G -> Sum;
        skip " ";
        token NUMBER: usize = r"[0-9]+" =>? str::parse;
        precedence { left "+" "?"; }
        rule Sum -> usize { NUMBER, Sum Plus Sum => |a, at, b| a + at + b }
        rule Plus -> usize { "+" @span => |span| span.start, "?" =>? || Err("no") }
    }
    let text = "1000".to_owned() + &" + 1000".repeat(300);
    let wanted = 301_000 + text.match_indices('+').map(|it| it.0).sum::<usize>();
    assert_eq!(parse_at_all_cuts(G, &text), Ok(wanted));
    assert!(statistics(G::parser().chunk_size(200), |it| it.parse(&text)).1.paths.folded_steps > 0);
    let error = parse_at_all_cuts(G, &format!("{text} ? {text}")).unwrap_err();
    assert_eq!(error.span(), text.len() + 1..text.len() + 2);
}

#[test]
fn a_greedy_arm_reads_on() {
    grammar! {
        grammar Optional -> A;
        grammar Empty -> B;
        #[contextual]
        grammar Calls -> Statements;
        rule A -> String { "x" => String::new, #[greedy] "i" A ("e" A)? => |a, b| format!("({a}{b:?})") }
        rule B -> String { "x" => String::new, "i" B Else => |a, b| format!("({a}{b:?})") }
        rule Else -> Option<String> { #[greedy] () => || None, "e" B => Some }

        rule Statements -> usize { Statement* }
        // The arm that ends is two rules above the choice.
        rule Statement { #[greedy] "x" "=" Value, #[greedy] Callee "(" ")" }
        rule Value { Callee, "-" Value }
        rule Callee { "x", "(" Value ")", Callee "(" ")" }
    }
    assert_eq!(parse_at_all_cuts(Optional, "iixex").unwrap(), r#"((Some(""))None)"#);
    assert_eq!(parse_at_all_cuts(Empty, "iixex"), Optional::parse("iixex"));
    assert_eq!(parse_at_all_cuts(Calls, "x=-x()()x()()x=x"), Ok(3));
    assert_eq!(parse_at_all_cuts(Calls, "x=x(x)()").unwrap_err().span(), 4..5);
    assert!(
        compile(r#"grammar G -> S; rule S { #[greedy] A, B } rule A { "x" } rule B { "x" }"#)
            .is_err()
    );
}

#[test]
fn cfg_works_on_every_declaration() {
    grammar! {
        grammar G -> All;
        #[cfg(any())]
        grammar Never -> Missing;
        #[cfg(test)] skip " ";
        #[cfg(not(test))] skip "-";
        #[cfg(all(test, any()))] token WORD = r"[a-z]+";
        #[cfg_attr(test, ignore_case)]
        #[cfg(not(all(test, any())))] token WORD = r"[x-z]+";
        #[cfg(any())] rule All { "never" }
        #[cfg(any())] mode Other { token "?"; }
        rule All -> Vec<Item<'i>> { Item* }
        #[cfg_attr(test, derive(Eq))]
        enum Item { WORD => Word, #[cfg(any())] "b" Missing => B, #[cfg(test)] "c" => C }
    }
    assert_eq!(parse_at_all_cuts(G, "xY c"), Ok(vec![Item::Word("xY"), Item::C]));
    assert!(G::parse("b").is_err() && G::parse("c-c").is_err() && G::parse("never").is_err());
}

#[derive(Debug, PartialEq)]
enum Wrong {
    Number(ParseIntError),
    Zero,
}

impl From<ParseIntError> for Wrong {
    fn from(error: ParseIntError) -> Self {
        Self::Number(error)
    }
}

impl std::fmt::Display for Wrong {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{self:?}")
    }
}

#[test]
fn an_actions_error_keeps_its_type() {
    grammar! {
        #[error(Wrong)]
        grammar G -> All;
        token BYTE: u8 = r"[0-9]+" =>? str::parse, r"x[0-9]+" =>? |text| Ok(text[1..].parse::<u8>()? / 2);
        rule All -> Vec<u8> { Ratio* % "," }
        rule Ratio -> u8 {
            BYTE "/" BYTE =>? |a, b| a.checked_div(b).ok_or(Wrong::Zero),
            "!" =>? || Err(Located::new(0..1, "here")),
        }
    }
    let error = |text| parse_at_all_cuts(G, text).unwrap_err();
    assert_eq!(parse_at_all_cuts(G, "x8/2"), Ok(vec![2]));
    assert_eq!(error("1/1,1/0").downcast_ref(), Some(&Wrong::Zero));
    for text in ["1/1,1/256", "1/1,1/x256"] {
        let error = error(text);
        assert!(matches!(error.downcast_ref(), Some(Wrong::Number(_))));
        assert_eq!((error.kind(), error.span().start), (ErrorKind::Action, 6));
        assert!(
            error.downcast_ref::<ParseIntError>().is_none()
                && std::error::Error::source(&error).is_none()
        );
    }
    assert_eq!(error("1/1,!").span(), 0..1);
    assert_eq!(error("1//").downcast_ref::<Wrong>(), None);
}

#[test]
fn new_words_are_keywords_only_in_their_place() {
    grammar! {
        grammar G -> until;
        token bytes = r"a";
        rule until { greedy level }
        rule greedy { bytes }
        rule level { "b" }
    }
    assert_eq!(G::parse("ab"), Ok(()));
}

#[test]
fn a_list_after_a_token_that_also_starts_its_elements_needs_no_attribute() {
    grammar! {
        grammar G -> S;
        skip " ";
        token ATOM = r"[a-z]+";
        rule S -> usize { "(" ATOM Item* ")" => |_, items| items }
        rule Item { ATOM, S }
    }
    assert_eq!(parse_at_all_cuts(G, "(a b (c) (d e) f)"), Ok(4));
}

#[test]
fn a_block_that_lacks_its_end_is_named_on_both_engines() {
    grammar! {
        #[contextual]
        grammar G -> Block;
        #[general]
        grammar General -> Block;
        skip " ";
        rule Block { Statement* }
        rule Statement {
            "do" Block "end" ";"?,
            "if" "a"? "b"? "c"? "d"? "e"? "then" Block "end",
            "repeat" Block "until" Value,
            "let" "x",
            "let" "fn" Block "end",
            Head Block "end",
            "<" ("[" Value "]")+ % "," ">",
        }
        rule Head { "while" Value ":" }
        rule Value { "x", "-" Value, Value2 "(" Value? ")" }
        rule Value2 { "f", Value2 "." "f" }
    }
    let cases = [
        ("do do end", 1),
        ("do if a b then let x", 4),
        ("do repeat let x", 4),
        ("do repeat until - x", 1),
        ("do repeat until -", 1),
        ("do let fn do end;", 4),
        ("do while x: let x", 4),
        ("do repeat until f.f(x", 20),
        ("do <[x], [x", 10),
        ("do <[x], [x>", 10),
    ];
    for (text, column) in cases {
        let error = parse_at_all_cuts(G, text).unwrap_err();
        assert!(
            error.message().ends_with(&format!("column {column} is still open")),
            "{text}: {error}"
        );
        assert_eq!(General::parse(text), Err(error));
    }
}
