//! `grammar_part!`, `use` and `#[derive_all]`. `tests/ui` has their errors.
#![deny(warnings)]

use std::collections::BTreeSet;

use opg_formats::parts::Metres;
use opg_runtime::{Parser, grammar, grammar_part};
use opg_tests::cuts::same_at_all_cuts;

mod common {
    opg_runtime::grammar_part! {
        pub(crate) part numbers;
        skip " ";
        token NUMBER: u64 = r"[0-9]+" =>? str::parse;
        rule Commas<X> -> Vec<X> { X* % "," }
    }

    pub(crate) mod deeper {
        opg_runtime::grammar_part! {
            pub(crate) part sums;
            use super::numbers;
            precedence { left "+"; }
            rule Sum -> u64 { NUMBER, Sum "+" Sum => |a, b| a + b }
        }

        opg_runtime::grammar_part! {
            pub(crate) part tuples;
            use crate::parts::common::numbers;
            rule Tuple -> Vec<u64> { "(" Commas<Element> ")" }
        }
    }
}

#[test]
fn a_part_counts_once_by_whichever_paths_it_is_reached() {
    use common::numbers as renamed;
    grammar! {
        grammar G -> Tuple;
        use common::deeper::{sums, tuples};
        use renamed;
        use common::numbers;
        rule Element -> u64 { Sum }
    }
    assert_eq!(same_at_all_cuts(|it: Parser<G>| it.parse("(1 + 2, 4)")), Ok(vec![3, 4]));
}

#[test]
fn items_stand_in_the_place_of_their_use() {
    grammar_part! {
        part products;
        precedence { left "*"; }
        token SMALL: u64 = r"[0-9]" => |_| 2;
    }
    grammar_part! {
        part arithmetic;
        precedence { left "+"; }
        rule Value -> u64 { SMALL, Value "+" Value => |a, b| a + b, Value "*" Value => |a, b| a * b }
    }
    grammar! { grammar Usual -> Value; use arithmetic; use products; }
    grammar! { grammar Reversed -> Value; use products; use arithmetic; }
    assert_eq!((Usual::parse("0+0*0"), Reversed::parse("0+0*0")), (Ok(6), Ok(8)));
}

#[test]
fn what_is_left_unused_gives_no_warning() {
    grammar_part! {
        part spare;
        token WORD = r"[a-z]+";
        reserved "if";
        indentation INDENT DEDENT;
        precedence { left "^"; }
        mode Quoted { token TEXT = r"[^']+"; }
        rule Words -> usize { WORD* => |all| all.len() }
        rule Pair<X> { X X }
        enum Sign { "+" => Plus, "-" => Minus }
    }
    grammar_part! { part never_used; rule Nothing { () } }
    grammar! { grammar G -> S; use spare; rule S { "!" } }
    assert_eq!(G::parse("!"), Ok(()));
}

#[test]
fn a_part_may_repeat_a_skip_or_a_context_and_bring_a_token_that_never_wins() {
    grammar_part! { part words; context u8; skip " "; token WORD = r"[a-z]+"; }
    grammar! {
        #[derive_all(serde::Deserialize)]
        grammar G -> Pair;
        context u8;
        skip " ";
        token NAME = r"[a-z_]+";
        use words;
        struct Pair { NAME NAME }
    }
    assert_eq!(G::parse("a b_").unwrap(), serde_json::from_str(r#"["a", "b_"]"#).unwrap());
}

#[test]
fn a_public_part_keeps_the_paths_and_conditions_of_its_own_crate() {
    grammar! {
        grammar G -> Lengths;
        use opg_formats::parts::lengths;
        #[cfg(not(test))]
        use no_such::part;
    }
    assert_eq!(G::parse("1m+20m"), Ok(vec![Metres(1), Metres(20)]));
}

#[test]
fn a_grammar_has_the_same_checkpoints_in_parts() {
    grammar! {
        grammar InParts -> All;
        use common::numbers;
        rule All { yield NUMBER* % "," }
    }
    grammar! {
        grammar Whole -> All;
        skip " ";
        token NUMBER: u64 = r"[0-9]+" =>? str::parse;
        rule All { yield NUMBER* % "," }
    }
    let mut records = Whole::parser().records_from(&b"1, 2, 3"[..]);
    assert_eq!(records.next(), Some(Ok(1)));
    let checkpoint = records.checkpoint();
    let rest =
        InParts::parser().resume(&checkpoint, &b"1, 2, 3"[checkpoint.offset() as usize..]).unwrap();
    assert_eq!(Vec::from_iter(rest), [Ok(2), Ok(3)]);
}

#[test]
fn derive_all_reaches_every_generated_type() {
    grammar_part! {
        part shapes;
        #[serde(rename_all = "lowercase")]
        #[derive(Eq)]
        enum Shape { "o" => Round, "[" Shape "]" => Boxed }
    }
    grammar! {
        #[derive_all(serde::Serialize, Debug, PartialEq)]
        #[cfg_attr(test, derive_all(Eq, PartialOrd, Ord))]
        grammar G -> Named;
        use shapes;
        token NAME = r"[A-Z]+";
        #[no_derive]
        struct Named { NAME Shape => { name, shape } }
    }
    let named = G::parse("A[o]").unwrap();
    assert_eq!(serde_json::to_string(&named).unwrap(), r#"{"name":"A","shape":{"boxed":"round"}}"#);
    assert_eq!(BTreeSet::from([named, G::parse("A[o]").unwrap()]).len(), 1);
}
