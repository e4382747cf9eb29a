//! Random grammars against the reference parser, at random cuts.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use fastrand::Rng;
use opg_analysis::normalize::NonterminalKind;
use opg_analysis::resolve::TokenId;
use opg_runtime::{ErrorKind, Parser, Statistics};
use opg_tests::cases;
use opg_tests::compiled::{Compiled, compile};
use opg_tests::cuts::{random_parser, statistics};
use opg_tests::earley::{Outcome, Reference};
use opg_tests::interpreter::Interpreter;
use opg_tests::random_grammar::{ALPHABET, RandomGrammar, spell_sentence};
use opg_tests::sentences::{Sentences, damage};

fn grammar_count() -> u64 {
    cases(500)
}

fn draw_text(compiled: &Compiled, random: &mut Rng) -> String {
    let length = random.usize(..50);
    let tokens = Sentences::new(&compiled.grammar).draw(random, length);
    write_out(compiled, &tokens[..tokens.len().min(150)], random)
}

fn draw_long_text(compiled: &Compiled, random: &mut Rng) -> String {
    let length = random.usize(100..600);
    let tokens = Sentences::new(&compiled.grammar).draw_long(random, length);
    write_out(compiled, &tokens, random)
}

/// Half of the texts are damaged.
fn write_out(compiled: &Compiled, tokens: &[TokenId], random: &mut Rng) -> String {
    let mut characters = spell_sentence(compiled, tokens);
    if random.bool() {
        damage(random, &mut characters, &ALPHABET);
    }
    characters
        .iter()
        .map(|it| format!("{}{it}", " ".repeat(random.usize(..3) / 2)))
        .collect::<String>()
        + &" ".repeat(random.usize(..2))
}

/// The reference runs no action on an invalid text, but one may fail before the syntax error.
fn agrees(ours: &Outcome, reference: &Outcome) -> bool {
    match (ours, reference) {
        (Outcome::ActionError { span, .. }, Outcome::SyntaxError { offset, .. }) => {
            span.end < *offset
        }
        _ => ours == reference,
    }
}

fn rewritings(compiled: &Compiled, source: &str) -> Vec<&'static str> {
    let (plain, form) = (&compiled.analysis.plain, &compiled.analysis.form);
    let uses = [
        ("accepted", true),
        ("contextual", source.starts_with("#[contextual]")),
        ("empty rules", plain.nonterminals.iter().any(|it| it.empty.is_some())),
        (
            "factoring",
            plain.nonterminals.iter().any(|it| matches!(it.kind, NonterminalKind::Tail(_))),
        ),
        ("lists", plain.productions.iter().any(|it| it.continuation.is_some())),
        ("left recursion", plain.productions.iter().any(|it| it.postponed.is_some())),
        ("splitting", form.terminals.len() > compiled.grammar.tokens.len()),
        ("glue", form.columns.len() > form.terminals.len()),
    ];
    uses.into_iter().filter(|(_, is_used)| *is_used).map(|(name, _)| name).collect()
}

#[test]
fn accepted_grammars_parse_as_the_reference_does() {
    let mut counts = BTreeMap::new();
    for seed in 0..grammar_count() {
        let random = &mut Rng::with_seed(seed);
        let grammar = RandomGrammar::new(random);
        let Some((compiled, source)) = grammar.accepted() else { continue };
        rewritings(&compiled, &source)
            .into_iter()
            .for_each(|it| *counts.entry(it).or_insert(0) += 1);
        let (ours, reference) = (Interpreter::new(&compiled), Reference::new(&grammar));
        for _ in 0..12 {
            let text = draw_text(&compiled, random);
            let case = || format!("seed {seed}, text {text:?}\n{source}");
            let whole = ours.parse(&Parser::new(), &text);
            let (found, wanted) = (whole.clone().into(), reference.parse(&text));
            assert!(agrees(&found, &wanted), "{found:?}\nis not\n{wanted:?}\n{}", case());

            let outline = ours.outline(&random_parser(random), &text);
            assert_eq!(Outcome::from(outline), reference.outline(&text), "{}", case());

            let depth = random.usize(..8);
            let shallow = ours.parse(&Parser::new().max_depth(depth), &text);
            for _ in 0..3 {
                let parser = random_parser(random);
                assert_eq!(ours.parse(&parser, &text), whole, "{parser:?}\n{}", case());
                let parser = parser.max_depth(depth);
                assert_eq!(ours.parse(&parser, &text), shallow, "{parser:?}\n{}", case());
            }
        }
    }
    println!("of {} grammars: {counts:?}", grammar_count());
    assert!(counts.len() == 8 && counts.values().all(|&count| count >= 10), "{counts:?}");
}

fn with_every_form(seed: u64) -> (RandomGrammar, Rng) {
    let mut random = Rng::with_seed(seed);
    let grammar = RandomGrammar::new(&mut random).with_every_form(&mut random);
    (if seed.is_multiple_of(3) { grammar.with_operators(&mut random) } else { grammar }, random)
}

/// Some are damaged, and some are cut off anywhere, also inside a token.
fn draw_spelled_text(grammar: &RandomGrammar, compiled: &Compiled, random: &mut Rng) -> String {
    let length = random.usize(..40);
    let tokens = Sentences::new(&compiled.grammar).draw(random, length);
    let mut characters = spell_sentence(compiled, &tokens[..tokens.len().min(60)]);
    if random.u8(..4) == 0 {
        damage(random, &mut characters, &ALPHABET);
    }
    let mut text =
        String::from_iter(characters.into_iter().map(|it| grammar.tokens.spell(it, random)));
    if random.u8(..4) == 0 {
        text.truncate(random.usize(..=text.len()));
    }
    text
}

#[test]
fn every_form_parses_as_the_reference_does() {
    let mut counts = BTreeMap::new();
    for seed in 0..grammar_count() {
        let (grammar, mut random) = with_every_form(seed);
        let (random, reference) = (&mut random, Reference::new(&grammar));
        let general = (seed % 3 == 1).then(|| grammar.source("#[general]"));
        let general = general.map(|source| (compile(&source).unwrap(), source));
        for (compiled, source) in grammar.accepted().into_iter().chain(general) {
            let ours = Interpreter::new(&compiled);
            for _ in 0..12 {
                let text = draw_spelled_text(&grammar, &compiled, random);
                let case = || format!("seed {seed}, text {text:?}\n{source}");
                let whole = ours.parse(&Parser::new(), &text);
                for _ in 0..3 {
                    let parser = random_parser(random);
                    assert_eq!(ours.parse(&parser, &text), whole, "{parser:?}\n{}", case());
                }
                for start in (0..text.len())
                    .filter(|_| whole.is_ok())
                    .step_by(5)
                    .filter_map(|end| text.get(..end))
                {
                    let error = ours.parse(&Parser::new(), start).err();
                    let is_hopeless = error
                        .is_some_and(|it| it.kind() != ErrorKind::Action && !it.is_incomplete());
                    assert!(!is_hopeless, "{start:?}\n{}", case());
                }
                let is_general = source.contains("#[general]");
                let wanted = if is_general {
                    reference.parse_if_unambiguous(&text)
                } else {
                    Some(reference.parse(&text))
                };
                let (Some(wanted), found) = (wanted, whole.clone().into()) else { continue };
                assert!(agrees(&found, &wanted), "{found:?}\nis not\n{wanted:?}\n{}", case());
                let outline = ours.outline(&random_parser(random), &text);
                assert_eq!(Outcome::from(outline), reference.outline(&text), "{}", case());

                let has = |part: &str| whole.is_ok() && text.contains(part);
                let says = |part: &str| whole.as_ref().is_err_and(|it| it.message().contains(part));
                let reached = [
                    ("general", is_general && whole.is_ok()),
                    (
                        "parameters",
                        whole.is_ok()
                            && compiled.grammar.rules.iter().any(|it| !it.bindings.is_empty()),
                    ),
                    ("separators", whole.is_ok() && source.contains("% (")),
                    ("operator rules", has("+") && has("*")),
                    ("level", has("-") && has("*")),
                    ("greedy", has("??") && has(":")),
                    ("letter case", has("A")),
                    ("bytes", has("x") && grammar.tokens.is_binary),
                    ("until", has("x3") && grammar.tokens.has_long_tokens),
                    ("lazy", has(";;")),
                    ("no value", has("e") && grammar.tokens.has_names),
                    ("open token", says("`x") && says("end of input;")),
                    ("open mode", says("the Comment")),
                    ("name", says("an x")),
                ];
                reached
                    .into_iter()
                    .for_each(|(form, is)| *counts.entry(form).or_insert(0) += u32::from(is));
            }
        }
    }
    println!("texts by form: {counts:?}");
    assert!(counts.values().all(|&count| count >= 10), "{counts:?}");
}

/// Long lists and runs of steps are what chunks assume and fold.
#[test]
fn long_sentences_parse_alike_on_every_path() {
    let mut counts = BTreeMap::new();
    for seed in 0..grammar_count() {
        let random = &mut Rng::with_seed(seed);
        let grammar = RandomGrammar::new(random);
        let grammar = if seed % 2 == 0 { grammar.with_lookalike() } else { grammar };
        let Some((compiled, source)) = grammar.accepted() else { continue };
        let ours = Interpreter::new(&compiled);
        let has_steps = compiled.analysis.plain.productions.iter().any(|it| it.postponed.is_some());
        let may_fail = source.contains("=>?");
        for round in 0..2 + 4 * usize::from(has_steps) + 12 * usize::from(may_fail) {
            let text = draw_long_text(&compiled, random);
            let depth = if random.u8(..4) == 0 { random.usize(2..12) } else { 10_000 };
            let whole = ours.parse(&Parser::new().max_depth(depth), &text);
            let ending = match &whole {
                Ok(_) => "a value",
                Err(error) if error.kind() == ErrorKind::Action => "a failed action",
                Err(_) => "an error",
            };
            // Few texts end in a failed action, so each is cut in more ways.
            for _ in 0..if ending == "a failed action" { 16 } else { 2 } {
                let parser = random_parser(random).max_depth(depth).chunk_size(random.usize(4..80));
                let case = format!("seed {seed}, {parser:?}, text {text:?}\n{source}");
                let (result, Statistics { paths, .. }) =
                    statistics(parser, |it| ours.parse(it, &text));
                assert_eq!(result, whole, "{case}");
                let taken = [
                    ("right assumptions", paths.right_assumptions),
                    ("wrong assumptions", paths.wrong_assumptions),
                    ("folds", paths.folded_steps),
                    ("joins in pairs", paths.pairs_joined),
                ];
                for (path, _) in taken.into_iter().filter(|(_, count)| *count > 0) {
                    *counts.entry((path, ending)).or_insert(0) += 1;
                }
            }
            if round > 0 {
                continue;
            }
            let tree = |parser: &Parser<()>| ours.parser(parser).syntax_tree(&text);
            let parser = random_parser(random).chunk_size(random.usize(4..80));
            assert!(
                tree(&parser) == tree(&Parser::new()),
                "seed {seed}, {parser:?}, text {text:?}\n{source}"
            );
        }
    }
    println!("parses by path and ending: {counts:?}");
    assert!(counts.len() == 12 && counts.values().all(|&count| count >= 5), "{counts:?}");
}

#[test]
fn every_grammar_parses_on_the_general_engine_as_the_reference_does() {
    let (mut ambiguous, mut unique) = (0, 0);
    for seed in 0..grammar_count() / 2 {
        let random = &mut Rng::with_seed(seed);
        let grammar = RandomGrammar::new(random);
        let source = grammar.source("#[general]");
        let compiled = compile(&source).unwrap_or_else(|errors| panic!("{errors:?}\n{source}"));
        let (ours, reference) = (Interpreter::new(&compiled), Reference::new(&grammar));
        for _ in 0..6 {
            let text = String::from_iter(draw_text(&compiled, random).chars().take(40));
            let case = || format!("seed {seed}, text {text:?}\n{source}");
            let (whole, outline) =
                (ours.parse(&Parser::new(), &text), ours.outline(&Parser::new(), &text));
            assert_eq!(ours.parse(&random_parser(random), &text), whole, "{}", case());
            match reference.parse_if_unambiguous(&text) {
                Some(wanted) => {
                    assert_eq!(Outcome::from(whole), wanted, "{}", case());
                    assert_eq!(Outcome::from(outline), reference.outline(&text), "{}", case());
                    unique += 1;
                }
                None => {
                    assert!(outline.is_ok_and(|it| !repeats_a_rule(&it)), "{}", case());
                    ambiguous += 1;
                }
            }
        }
    }
    println!("{unique} texts with at most one derivation, {ambiguous} with several");
    assert!(unique > ambiguous && ambiguous > 100);
}

/// Whether a node of the outline has the name and span of one of its ancestors.
fn repeats_a_rule(outline: &str) -> bool {
    let mut path = Vec::new();
    outline.lines().any(|line| {
        path.truncate((line.len() - line.trim_start().len()) / 2);
        path.push(line.trim_start());
        path[..path.len() - 1].contains(&line.trim_start())
    })
}

/// A block that declares a grammar and checks its results against the interpreter's.
pub fn checks(
    source: &str,
    compiled: &Compiled,
    texts: impl IntoIterator<Item = String>,
) -> String {
    let mut block = format!("{{ opg_runtime::grammar! {{ #[__tree_lane] {source} }}\n");
    for text in texts {
        let result =
            Interpreter::new(compiled).parse(&Parser::new(), &text).map_err(|it| it.to_string());
        writeln!(block, "check::<Random>({text:?}, {result:?});").unwrap();
        if !compiled.tables.lexer.is_binary {
            let outline = Interpreter::new(compiled).outline(&Parser::new(), &text).ok();
            let hash = outline.map(|it| BuildHasherDefault::<DefaultHasher>::new().hash_one(it));
            writeln!(block, "check_tree::<Random>({text:?}, {hash:?});").unwrap();
        }
    }
    block + "}\n"
}

/// The test above interprets the terms. This one compiles some grammars, to cover `codegen` too.
#[test]
fn generated_code_computes_what_the_interpreter_does() {
    let mut program = [
        include_str!("random_grammars/prelude.rs"),
        include_str!("../support/src/arm_value.rs"),
        include_str!("../support/src/counted.rs"),
        "fn main() {\n",
    ]
    .concat();
    let accepted = (0..).filter_map(|seed| {
        let grammar = RandomGrammar::new(&mut Rng::with_seed(seed));
        let (compiled, source) =
            if seed % 4 == 0 { grammar.with_lookalike() } else { grammar }.accepted()?;
        (rewritings(&compiled, &source).len() > 3).then_some((source, compiled))
    });
    let random = &mut Rng::with_seed(0);
    for (source, compiled) in accepted.take(cases(12) as usize) {
        program += &checks(
            &source,
            &compiled,
            (0..20).map(|it| if it < 3 { draw_long_text } else { draw_text }(&compiled, random)),
        );
    }
    for seed in 0..cases(4) {
        let source = RandomGrammar::new(&mut Rng::with_seed(seed)).source("#[general]");
        let compiled = compile(&source).unwrap();
        program += &checks(
            &source,
            &compiled,
            (0..10).map(|_| draw_text(&compiled, random).chars().take(40).collect()),
        );
    }
    let accepted = (0..).map(with_every_form).filter_map(|(it, _)| Some((it.accepted()?, it)));
    for ((compiled, source), grammar) in accepted.take(cases(8) as usize) {
        program += &checks(
            &source,
            &compiled,
            (0..20).map(|_| draw_spelled_text(&grammar, &compiled, random)),
        );
    }
    program += &crate::random_records::compiled_checks(cases(8) as usize);
    program += &crate::lexer::compiled_checks(cases(20) as usize);
    program += &crate::lexer::keyword_checks(cases(12));
    let path = format!("{}/random_grammars.rs", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&path, program + "}\n").unwrap();
    trybuild::TestCases::new().pass(path);
}
