//! `syntax_tree_recovering` and `trivia`.

use fastrand::Rng;
use opg_formats::damage::{Json, Language, Lua, score};
use opg_runtime::{ErrorKind, Parser, grammar};
use opg_tests::cases;
use opg_tests::corpus::corpus;
use opg_tests::cuts::{random_parser, same_at_all_cuts};
use opg_tests::interpreter::Interpreter;
use opg_tests::random_grammar::RandomGrammar;
use opg_tests::trees::assert_lossless;

use crate::random_records::{draw_grammar, draw_text};

fn outline<G: opg_runtime::Deterministic>(_: G, text: &str) -> (String, usize) {
    let (tree, errors) = same_at_all_cuts(|it: Parser<G>| it.syntax_tree_recovering(text));
    assert_lossless(&tree, &errors);
    (tree.to_string(), errors.len())
}

#[test]
fn dropped_text_is_a_leaf_among_the_elements() {
    let wanted = r#"Value 0..18
  "[" 0..1
  Value 1..2
    NUMBER 1..2 "1"
  "," 2..3
  ERROR 4..7 "? :"
  "," 7..8
  Value 9..18
    "{" 9..10
    Member 10..18
      STRING 10..13 "\"a\""
      ":" 13..14
      Value 15..18
        NUMBER 15..18 "2.5"
    ERROR 18..18 ""
"#;
    assert_eq!(outline(Json, r#"[1, ? :, {"a": 2.5 "#), (wanted.to_owned(), 2));
}

#[test]
fn what_no_list_takes_ends_the_tree() {
    let after = "Value 0..8\n  \"[\" 0..1\n  \"]\" 1..2\n  ERROR 3..8 \"] [1]\"\n";
    assert_eq!(outline(Json, "[] ] [1]"), (after.to_owned(), 1));
    assert_eq!(outline(Json, " ?"), ("Value 1..2\n  ERROR 1..2 \"?\"\n".to_owned(), 1));
    assert_eq!(outline(Json, ""), ("Value 0..0\n  ERROR 0..0 \"\"\n".to_owned(), 1));
}

#[test]
fn past_a_limit_the_rest_is_one_leaf() {
    let text = "[1,".repeat(50);
    let (tree, errors) =
        same_at_all_cuts(|it: Parser<Json>| it.max_depth(10).syntax_tree_recovering(&text));
    assert_lossless(&tree, &errors);
    assert!(errors.len() == 1 && errors[0].kind() == ErrorKind::TooDeep);
    assert_eq!(tree.nodes().next_back().unwrap().span(), errors[0].span().start..text.len());
}

#[test]
fn a_list_that_is_too_deep_to_recover_in_ends_the_tree() {
    for (depth, text) in (1..8)
        .flat_map(|it| ["[[[? 1]]]", "[[[1 ? 2]]]", "[[{? \"a\": 1}]]"].map(|text| (it, text)))
    {
        let (tree, errors) = Json::parser().max_depth(depth).syntax_tree_recovering(text);
        assert_lossless(&tree, &errors);
    }
}

#[test]
fn trivia_are_the_matches_of_skips_in_every_mode() {
    grammar! {
        grammar Notes -> All;
        skip r" +";
        skip "{" -> Remark;
        #[must_close]
        mode Remark { skip "}" -> main; skip r"[^}]+"; }
        token WORD = r"[a-z]+";
        rule All { (WORD ";")* }
    }
    let trivia = |text: &'static str| {
        let (tree, errors) = Notes::parser().syntax_tree_recovering(text);
        assert_lossless(&tree, &errors);
        Vec::from_iter(tree.trivia().map(|it| &text[it])).join("|")
    };
    assert_eq!(trivia(" a{x y};  {}"), " |{|x y|}|  |{|}");
    assert_eq!(trivia("a {x} ? ; {y}b; {z"), " |{|y|}| ");
}

#[test]
fn random_grammars_give_one_lossless_tree_at_every_cut() {
    let (mut valid, mut recovered, mut ended) = (0, 0, 0);
    for seed in 0..cases(300) {
        let (mut grammar, mut random) = draw_grammar(seed);
        if seed % 2 == 0 {
            grammar = RandomGrammar::new(&mut random);
        }
        let grammar = if seed % 3 == 0 { grammar.with_every_form(&mut random) } else { grammar };
        let Some((compiled, source)) = grammar.accepted().filter(|_| !grammar.tokens.is_binary)
        else {
            continue;
        };
        let (ours, random) = (Interpreter::new(&compiled), &mut random);
        for length in [10, 40, 40, 400] {
            let text = draw_text(&grammar, &compiled, random, length);
            let depth = if random.u8(..4) == 0 { random.usize(1..6) } else { 1000 };
            let whole = ours.parser(&Parser::new()).max_depth(depth);
            let (tree, errors) = whole.syntax_tree_recovering(&text);
            let case = || format!("seed {seed}, depth {depth}, text {text:?}\n{source}");
            let check = std::panic::AssertUnwindSafe(|| assert_lossless(&tree, &errors));
            assert!(std::panic::catch_unwind(check).is_ok(), "{}", case());
            match whole.syntax_tree(&text) {
                Ok(plain) => assert!(plain == tree && errors.is_empty(), "{}", case()),
                Err(first) => assert_eq!(
                    (first.span(), first.message()),
                    (errors[0].span(), errors[0].message()),
                    "{}",
                    case()
                ),
            }
            for _ in 0..2 {
                let parser = ours.parser(&random_parser(random)).max_depth(depth);
                assert_eq!(
                    parser.syntax_tree_recovering(&text),
                    (tree.clone(), errors.clone()),
                    "{parser:?}\n{}",
                    case()
                );
            }
            *match errors.last().map(|it| it.skipped()) {
                None => &mut valid,
                Some(Some(_)) => &mut recovered,
                Some(None) => &mut ended,
            } += 1;
        }
    }
    assert!([valid, recovered, ended].iter().all(|&it| it > 30), "{valid} {recovered} {ended}");
}

#[test]
fn any_text_comes_back_from_its_tree() {
    let pieces = Vec::from_iter(
        "if then end do ( ) { } [ ] [[ ]] --[[ -- \n \" ' \\ , : = x 1 é \0 function return until"
            .split(' ')
            .chain([" "]),
    );
    for seed in 0..cases(500) {
        let random = &mut Rng::with_seed(seed);
        let bytes = Vec::from_iter((0..random.usize(..60)).flat_map(|_| match random.u8(..8) {
            0 => vec![random.u8(..)],
            _ => pieces[random.usize(..pieces.len())].into(),
        }));
        let text = String::from_utf8_lossy(&bytes);
        let (tree, errors) = random_parser::<Lua>(random).syntax_tree_recovering(&text);
        assert_lossless(&tree, &errors);
        let (tree, errors) = random_parser::<Json>(random).syntax_tree_recovering(&text);
        assert_lossless(&tree, &errors);
    }
}

#[test]
#[ignore = "needs the corpus, and the Lua packages that .ci/run installs"]
fn one_changed_token_in_a_real_text_is_one_error_and_costs_one_element() {
    let json = |name: &'static str| {
        Language::json(
            name,
            &std::fs::read_to_string(corpus(&format!("bench/{name}.json"))).unwrap(),
        )
    };
    for language in [Language::lua(), json("twitter"), json("citm_catalog")] {
        let score = score(&language.cases(1000, 7), |text| language.outcome(text));
        assert!(
            score.one_error >= 0.85 && score.elements_kept >= 0.95,
            "{}: {score:?}",
            language.name
        );
    }
}
