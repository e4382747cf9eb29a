//! Random grammars whose mirror is accepted, read from both ends.

use std::collections::{BTreeMap, VecDeque};

use fastrand::Rng;
use opg_runtime::{ErrorKind, Parser};
use opg_tests::cases;
use opg_tests::compiled::{Compiled, compile};
use opg_tests::cuts::random_parser;
use opg_tests::earley::{Outcome, Reference};
use opg_tests::interpreter::Interpreter;
use opg_tests::random_grammar::{RandomGrammar, spell_sentence};
use opg_tests::sentences::Sentences;

use crate::random_records::{bytes_of, draw_grammar, draw_text};

fn bidirectional(grammar: &RandomGrammar) -> Option<(Compiled, String)> {
    let source = grammar.source("#[contextual] #[bidirectional]");
    Some((compile(&source).ok()?, source))
}

fn sentence(grammar: &RandomGrammar, compiled: &Compiled, random: &mut Rng, most: usize) -> String {
    let length = random.usize(..most);
    let tokens = Sentences::new(&compiled.grammar).draw_long(random, length);
    let spell = |it| " ".repeat(random.usize(..3) / 2) + &grammar.tokens.spell(it, random);
    spell_sentence(compiled, &tokens).into_iter().map(spell).collect()
}

/// With all forms but `until`.
fn with_every_form(grammar: RandomGrammar, random: &mut Rng) -> RandomGrammar {
    let mut grammar = grammar.with_every_form(random);
    grammar.tokens.has_long_tokens = false;
    grammar
}

#[test]
fn a_check_agrees_with_the_reference_wherever_the_two_meet() {
    let mut counts = BTreeMap::<&str, usize>::new();
    for seed in 0..cases(400) {
        let random = &mut Rng::with_seed(seed);
        let mut grammar = RandomGrammar::new(random);
        if seed % 2 == 0 {
            grammar = with_every_form(grammar, random);
        }
        if seed % 5 == 0 {
            grammar = grammar.with_operators(random);
            // The statements with `#[greedy]` cannot be read backward.
            let statement = grammar.rules.len() - 3;
            grammar.rules[statement].arms.truncate(1);
        }
        grammar.rules.iter_mut().flat_map(|it| &mut it.arms).for_each(|it| it.is_fallible = false);
        let Some((compiled, source)) = bidirectional(&grammar) else { continue };
        let (ours, reference) = (Interpreter::new(&compiled), Reference::new(&grammar));
        *counts.entry("grammars with levels").or_default() +=
            usize::from(!grammar.levels.is_empty());
        for round in 0..10 {
            let text = match round % 2 {
                0 => sentence(&grammar, &compiled, random, 16),
                _ => draw_text(&grammar, &compiled, random, 16),
            };
            let case = || format!("seed {seed}, text {text:?}\n{source}");
            let parsed = ours.parse(&Parser::new(), &text);
            if text.len() < 100 && !text.contains(['!', '?', ';']) {
                assert_eq!(Outcome::from(parsed.clone()), reference.parse(&text), "{}", case());
            }
            let (wanted, depth) = (parsed.map(drop), random.usize(..40));
            let shallow = ours.parse(&Parser::new().max_depth(depth), &text).map(drop);
            for offset in (0..=text.trim_end().len()).take(100) {
                let stride = random.usize(1..30);
                let (found, is_joined) = ours.check_meeting_at(&text, offset, stride, 10_000);
                assert_eq!(found, wanted, "at {offset}, {}", case());
                assert!(
                    is_joined == wanted.is_ok() || text.contains('{'),
                    "at {offset}, {}",
                    case()
                );
                *counts.entry(if is_joined { "joined" } else { "read on" }).or_default() += 1;
                assert_eq!(
                    ours.check_meeting_at(&text, offset, stride, depth as u32).0,
                    shallow,
                    "at {offset}, depth {depth}, {}",
                    case()
                );
            }
            assert_eq!(
                ours.parser(&random_parser(random)).check_from_both_ends(&text),
                wanted,
                "{}",
                case()
            );
            *counts.entry("too deep").or_default() +=
                usize::from(shallow.is_err_and(|it| it.kind() == ErrorKind::TooDeep));
        }
    }
    println!("{counts:?}");
    assert!(counts.len() == 4 && counts.values().all(|&count| count >= 5), "{counts:?}");
}

#[test]
fn records_come_in_reverse_and_once_from_either_end() {
    let mut counts = BTreeMap::<&str, usize>::new();
    for seed in 0..cases(300) {
        let (mut grammar, mut random) = draw_grammar(seed);
        let random = &mut random;
        if seed % 3 == 0 {
            grammar = with_every_form(grammar, random);
        }
        let Some((compiled, source)) =
            bidirectional(&grammar).filter(|it| it.0.grammar.record.is_some())
        else {
            continue;
        };
        let ours = Interpreter::new(&compiled);
        for round in 0..8 {
            let text = match round % 4 {
                0 => draw_text(&grammar, &compiled, random, 60),
                _ => sentence(&grammar, &compiled, random, 60),
            };
            let (bytes, case) =
                (bytes_of(&text), || format!("seed {seed}, text {text:?}\n{source}"));
            let forward = Vec::from_iter(ours.records(&Parser::new(), &bytes));
            let (sender, parses) = std::sync::mpsc::channel();
            let parser = random_parser(random).on_statistics(move |_| _ = sender.send(()));
            let backward = Vec::from_iter(ours.records(&parser, &bytes).rev());
            if forward.iter().any(Result::is_err) {
                // Only the actions of records run from the back.
                let is_syntax = |it: &Result<_, opg_runtime::Error>| {
                    it.as_ref().is_err_and(|it| it.kind() != ErrorKind::Action)
                };
                assert!(
                    backward.iter().any(Result::is_err) || !forward.iter().any(is_syntax),
                    "{}",
                    case()
                );
                *counts.entry("broken texts").or_default() += 1;
                continue;
            }
            assert!(
                backward.iter().eq(forward.iter().rev()),
                "{backward:?}\n{forward:?}\n{}",
                case()
            );
            assert_eq!(parses.try_iter().count(), 0, "{}", case());
            *counts.entry("records").or_default() += forward.len();

            let (mut items, mut wanted) = (ours.records(&parser, &bytes), VecDeque::from(forward));
            let bias = random.u8(1..8);
            for _ in 0..wanted.len() + 4 {
                match random.u8(..8) < bias {
                    true => assert_eq!(items.next(), wanted.pop_front(), "{}", case()),
                    false => assert_eq!(items.next_back(), wanted.pop_back(), "{}", case()),
                }
            }
        }
    }
    println!("{counts:?}");
    assert!(counts["broken texts"] >= 50 && counts["records"] >= 1000, "{counts:?}");
}

/// The forward parser is the reference here, since the mirror must refuse just what it does.
#[test]
fn random_levels_let_both_ends_accept_the_same() {
    let (mut grammars, mut refused) = (0, 0);
    for seed in 0..cases(60) {
        let random = &mut Rng::with_seed(seed);
        let mut levels = Vec::from_iter(["+", "-", "<"].map(|it| {
            format!("{} {it:?};", random.choice(["left", "right", "nonassoc"]).unwrap())
        }));
        let (prefix, postfix) =
            (random.choice(["-", "~"]).unwrap(), random.choice(["!", "!", "+"]).unwrap());
        levels.extend([format!("prefix {prefix:?};"), format!("postfix {postfix:?};")]);
        random.shuffle(&mut levels);
        let source = format!(
            r#"#[contextual] #[bidirectional] grammar G -> E; precedence {{ {} }}
            rule E {{ "n", E "+" E, E "-" E, E "<" E, {prefix:?} E, E {postfix:?} }}"#,
            levels.join(" ")
        );
        let Ok(compiled) = compile(&source) else { continue };
        let ours = Interpreter::new(&compiled);
        grammars += 1;
        for _ in 0..100 {
            let step = |_| {
                let [before, after] = [prefix, postfix].map(|it| it.repeat(random.usize(..5) / 3));
                format!("{before}n{after}{}", random.choice(["+", "-", "<", "<"]).unwrap())
            };
            let text = String::from_iter((0..4).map(step)) + "n";
            let wanted = ours.parse(&Parser::new(), &text).map(drop);
            refused += usize::from(wanted.is_err());
            for offset in 0..text.len() {
                assert_eq!(
                    ours.check_meeting_at(&text, offset, 4, 1000),
                    (wanted.clone(), wanted.is_ok()),
                    "{text} at {offset}\n{source}"
                );
            }
        }
    }
    assert!(grammars >= 15 && refused >= 100, "{grammars} {refused}");
}
