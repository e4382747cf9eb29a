//! Lists, collectors, and lists that continue across chunks.

use std::collections::{BTreeMap, HashSet};

use opg_runtime::arena::{Allocator, Arena};
use opg_runtime::grammar;
use opg_tests::cuts::{STRATEGIES, parse_at_all_cuts, statistics};

grammar! {
    grammar Numbers -> Array;
    skip r"\s+";
    token NUMBER: u32 = r"[0-9]+" =>? str::parse;
    rule Array -> Vec<u32> { "[" NUMBER* %% "," "]", "(" NUMBER* ")" }
}

#[test]
fn a_flat_million_leaves_a_short_residue_at_any_chunk_size() {
    let numbers = Vec::from_iter(0..1_000_000);
    let texts = Vec::from_iter(numbers.iter().map(u32::to_string));
    for text in [
        format!("[{}]", texts.join(",")),
        format!("[\n  {},\n]", texts.join(",\n  ")),
        format!("({})", texts.join(" ")),
    ] {
        for (chunk_size, strategy) in [10_000, 1_000_000].into_iter().zip(STRATEGIES) {
            let parser =
                Numbers::parser().threads(2).chunk_size(chunk_size).recombination(strategy);
            let (result, statistics) = statistics(parser, |parser| parser.parse(&text));
            assert!(result.unwrap() == numbers);
            assert!(statistics.chunks >= text.len() / chunk_size, "{statistics:?}");
            assert!(statistics.longest_residue <= 6, "{statistics:?}");
        }
    }
}

#[test]
fn a_trailing_separator_needs_an_element() {
    assert_eq!(parse_at_all_cuts(Numbers, "[1, 2,]"), Ok(vec![1, 2]));
    assert_eq!(parse_at_all_cuts(Numbers, "[,]").unwrap_err().span(), 1..2);
}

#[test]
fn standard_collectors_keep_the_last_duplicate() {
    grammar! {
        grammar G -> All;
        skip " ";
        token WORD = r"[a-z]+";
        token CHAR: char = r"[A-Z]" =>? str::parse;
        rule All -> (BTreeMap<&'i str, char>, HashSet<char>, String, String, ()) {
            (WORD "=" CHAR)* as BTreeMap<&'i str, char> ";" CHAR* as HashSet<char> ";"
            WORD+ % "," as String "!" CHAR* as String "?" "."* as (),
        }
    }
    let map = BTreeMap::from([("a", 'Z'), ("b", 'Y')]);
    let expected = (map, HashSet::from(['A', 'B']), "abc".to_owned(), "XY".to_owned(), ());
    assert_eq!(parse_at_all_cuts(G, "a=X b=Y a=Z; A B A; a,b,c! X Y ? .."), Ok(expected));
}

#[test]
fn lists_go_into_an_arena() {
    grammar! {
        grammar G -> Rows;
        context Allocator<'i>;
        token WORD: &'i str = r"[a-z]+" @context => |word, arena| arena.copy_str(&word.to_uppercase());
        rule Rows -> &'i [&'i [&'i str]] { Row+ as &'i [&'i [&'i str]] in @context }
        rule Row -> &'i [&'i str] { WORD* % "," as &'i [&'i str] in @context ";" }
    }
    let mut arena = Arena::new();
    for rows in [1, 100_000, 3] {
        let text = "a,bc;;".repeat(rows);
        for chunk_size in [0, 11] {
            let parser = G::parser().threads(2).chunk_size(chunk_size);
            let parsed = parser.parse_with(&text, || arena.allocator());
            assert!(parsed.unwrap() == [&["A", "BC"][..], &[]].repeat(rows));
        }
        arena.reset();
    }
}

#[test]
fn elements_may_be_empty_between_separators() {
    grammar! {
        grammar G -> Row;
        token WORD = r"[a-z]+";
        rule Row -> Vec<Option<&'i str>> { (WORD?)+ % "," }
    }
    assert_eq!(parse_at_all_cuts(G, ""), Ok(vec![None]));
    assert_eq!(parse_at_all_cuts(G, ",a,,b,"), Ok(vec![None, Some("a"), None, Some("b"), None]));
}

#[test]
fn long_lists_inside_long_lists_keep_their_order() {
    grammar! {
        grammar G -> Tree;
        token NUMBER: u32 = r"[0-9]+" =>? str::parse;
        enum Tree { NUMBER => Leaf, "[" Tree* % "," "]" => Branch }
    }
    let leaves = |count: u32| Vec::from_iter((0..count).map(Tree::Leaf));
    let text = |count: u32| Vec::from_iter((0..count).map(|it| it.to_string())).join(",");
    let whole = format!("[{},[{}],{},[{}]]", text(1500), text(9000), text(3000), text(1100));
    let inner = |count| vec![Tree::Branch(leaves(count))];
    let expected = Tree::Branch([leaves(1500), inner(9000), leaves(3000), inner(1100)].concat());
    for chunk_size in [0, 900, 7000, 20_000] {
        assert!(
            G::parser().threads(2).chunk_size(chunk_size).parse(&whole) == Ok(expected.clone())
        );
    }
}
