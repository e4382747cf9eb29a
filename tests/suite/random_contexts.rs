//! Random grammars with overlapping tokens and indentation, against the reference parser and at random cuts.

use std::collections::BTreeMap;

use fastrand::Rng;
use opg_runtime::{Error, ErrorKind, Parser};
use opg_tests::cases;
use opg_tests::compiled::{Compiled, compile};
use opg_tests::context_forms::ContextForms;
use opg_tests::cuts::{random_parser, statistics};
use opg_tests::earley::{Claim, Outcome, Reference, Step};
use opg_tests::interpreted::Interpreted;
use opg_tests::interpreter::Interpreter;
use opg_tests::random_grammar::{RandomGrammar, Symbol};
use opg_tests::readers::Trickle;
use opg_tests::record_forms::{Else, Skip};
use opg_tests::sentences::{Sentences, damage};
use opg_tests::trees::assert_lossless;
use opg_tests::ways::{MEDIA, Seen, WAYS, Way, assert_same};

use crate::random_checkpoints::placed;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Values,
    Records,
    Recovering,
}

struct Case {
    grammar: RandomGrammar,
    compiled: Compiled,
    source: String,
    random: Rng,
}

#[derive(Debug, Default)]
struct Counts(BTreeMap<&'static str, usize>);

impl Counts {
    fn add(&mut self, what: &'static str, count: impl Into<usize>) {
        *self.0.entry(what).or_default() += count.into();
    }

    fn assert_all_seen(&self, kinds: usize) {
        println!("{self:?}");
        assert!(self.0.len() == kinds && self.0.values().all(|&it| it >= 10), "{self:?}");
    }
}

/// Every other grammar has indentation.
fn grammars(kind: Kind, count: u64) -> impl Iterator<Item = Case> {
    (0..cases(count)).filter_map(move |seed| {
        let mut random = Rng::with_seed(seed);
        let (plain, line_break) = (RandomGrammar::new(&mut random), Skip::One(';'));
        let method =
            [Else::Recover, Else::Recover, Else::Skip(line_break), Else::SkipBefore(line_break)]
                [random.usize(..4)];
        let mut grammar = match (seed % 2, kind) {
            (0, _) => plain.with_blocks(
                &mut random,
                kind != Kind::Values,
                (kind == Kind::Recovering).then_some(method),
            ),
            (_, Kind::Values) if seed % 4 == 1 => plain,
            _ => plain.with_records(&mut random).with_every_else(&mut random),
        };
        grammar.for_each_symbol(|symbol| match symbol {
            Symbol::List { skip, .. } if kind != Kind::Recovering => *skip = None,
            Symbol::Yield(rule) | Symbol::Split(rule) if kind == Kind::Values => {
                *symbol = Symbol::Rule(*rule)
            }
            _ => {}
        });
        if kind != Kind::Values {
            grammar = if seed % 3 == 0 { grammar.with_headers(&mut random) } else { grammar };
            grammar = grammar.without_waiting_values(&mut random);
        }
        let grammar = grammar.with_contextual_tokens(&mut random);
        let source = grammar.accepted()?.1.replace("\";\"", r#""\n""#).replace("[;]", r"[\n]");
        Some(Case {
            compiled: compile(&source).unwrap(),
            grammar,
            source: format!("// seed {seed}\n{source}"),
            random,
        })
    })
}

impl Case {
    fn text(&mut self, length: usize, errors: usize) -> String {
        let Self { grammar, compiled, random, .. } = self;
        let length = random.usize(..length);
        let tokens = Sentences::new(&compiled.grammar).draw_long(random, length);
        let names = tokens
            .iter()
            .take(2 * length + 30)
            .map(|&it| compiled.grammar.tokens[it].name.to_string());
        let tokens = Vec::from_iter(names.map(|it| ContextForms::token_named(&it)));
        let mut bytes = grammar.tokens.by_context.unwrap().spell(&tokens, random).into_bytes();
        for _ in 0..errors {
            let mut tail = bytes.split_off(random.usize(..=bytes.len()));
            let rest = tail.split_off(tail.len().min(6));
            damage(random, &mut tail, b"  \n\n\t-1.if<?#");
            bytes.extend(tail.into_iter().chain(rest));
        }
        String::from_utf8(bytes).unwrap()
    }

    fn has_indentation(&self) -> bool {
        self.source.contains("indentation")
    }
}

/// The reference's `parse` runs no action on an invalid text, though one may fail before the syntax error.
fn agrees(ours: &Outcome, reference: &Outcome) -> bool {
    matches!((ours, reference), (Outcome::ActionError { span, .. }, Outcome::SyntaxError { offset, .. }) if span.end <= *offset)
        || ours == reference
}

#[test]
fn values_errors_and_trees_are_those_of_the_reference() {
    let mut counts = Counts::default();
    for mut it in grammars(Kind::Values, 400) {
        let (ours, reference) = (Interpreter::new(&it.compiled), Reference::new(&it.grammar));
        for (length, errors) in [(30, 0), (30, 0), (30, 0), (30, 1), (30, 1), (400, 0), (400, 1)] {
            let text = it.text(length, errors);
            let (source, random) = (&it.source, &mut it.random);
            let case = || format!("text {text:?}\n{source}");
            let whole = ours.parse(&Parser::new(), &text);
            if length == 30 {
                let (found, wanted) = (whole.clone().into(), reference.parse(&text));
                assert!(agrees(&found, &wanted), "{found:?}\nis not\n{wanted:?}\n{}", case());
                let outline = ours.outline(&random_parser(random), &text);
                assert_eq!(Outcome::from(outline), reference.outline(&text), "{}", case());
            }
            let (tree, errors) = ours.parser(&Parser::new()).syntax_tree_recovering(&text);
            assert_lossless(&tree, &errors);
            let cut = ours.parser(&random_parser(random)).syntax_tree_recovering(&text);
            assert!(cut == (tree, errors), "{}", case());
            let (depth, mut kept) = (random.usize(..8), 0);
            let shallow = ours.parse(&Parser::new().max_depth(depth), &text);
            for _ in 0..3 {
                let parser = random_parser(random);
                let (found, went) = statistics(parser.clone(), |it| ours.parse(it, &text));
                assert_eq!(found, whole, "{parser:?}\n{}", case());
                let read = ours.parser(&parser).parse_reader(Trickle::new(text.as_bytes(), random));
                assert_eq!(read, whole, "from a reader, {parser:?}\n{}", case());
                assert_eq!(
                    ours.parse(&parser.clone().max_depth(depth), &text),
                    shallow,
                    "{parser:?}\n{}",
                    case()
                );
                kept += went.paths.right_assumptions;
            }
            counts.add(
                if it.has_indentation() { "chunks kept in blocks" } else { "chunks kept" },
                kept,
            );
            let what = match &whole {
                Ok(_) if it.has_indentation() => "values with indentation",
                Ok(_) => "values",
                Err(error) if error.message().contains("indented like no block") => {
                    "misaligned lines"
                }
                Err(error) if error.kind() == ErrorKind::Action => "failed actions",
                Err(_) => "syntax errors",
            };
            counts.add(what, true);
        }
    }
    counts.assert_all_seen(7);
}

/// The items, after checking that no cut, no way of reading and no checkpoint changes them.
fn items_on_every_path(it: &mut Case, bytes: &[u8], counts: &mut Counts) -> Vec<Seen> {
    let (ours, source, random) = (Interpreted::new(&it.compiled), &it.source, &mut it.random);
    let case = || format!("text \"{}\"\n{source}", bytes.escape_ascii());
    let whole = ours.collect(Way::ForEach, ours.read(&Parser::new().threads(1), bytes.into()), 1);
    for way in WAYS {
        let (parser, medium) = (random_parser(random), MEDIA[random.usize(..MEDIA.len())]);
        let case = || format!("{way:?} {medium:?} {parser:?}\n{}", case());
        let read = |parser: &Parser<_>| {
            ours.collect(way, ours.read(parser, medium.input(bytes, random)), 1)
        };
        let (found, went) = statistics(parser.clone(), read);
        assert_same(&placed(&found), &placed(&whole), &case);
        counts.add("chunks kept", went.paths.right_assumptions);
        for _ in 0..found.len().min(2) {
            let after = random.usize(..found.len());
            let Some(checkpoint) = &found[after].checkpoint else { continue };
            let stored = opg_runtime::Checkpoint::from_bytes(&checkpoint.to_bytes()).unwrap();
            assert_eq!(&stored, checkpoint);
            let reading = ours.read(&parser, medium.input(bytes, random)).resume(&stored).unwrap();
            let case = || format!("after item {after}, {stored:?}\n{}", case());
            assert_same(
                &placed(&ours.collect(way, reading, 1)),
                &placed(&whole[after + 1..]),
                &case,
            );
            let what = if stored.to_bytes()[4] == 3 { "resumed in version 3" } else { "resumed" };
            counts.add(what, stored.offset() > 0);
        }
    }
    counts.add("records", whole.iter().filter(|it| it.item.is_ok()).count());
    counts.add("items with headers", whole.iter().filter(|it| !it.headers.is_empty()).count());
    whole
}

#[test]
fn records_are_those_of_the_reference_also_after_a_resume() {
    let mut counts = Counts::default();
    for mut it in grammars(Kind::Records, 300) {
        let reference = Reference::new(&it.grammar);
        let has_empty = it
            .grammar
            .yielded()
            .into_iter()
            .any(|rule| it.grammar.may_be_empty(&Symbol::Rule(rule)));
        for (length, errors) in [(30, 0), (30, 0), (30, 1), (400, 0)] {
            let text = it.text(length, errors);
            let items = items_on_every_path(&mut it, text.as_bytes(), &mut counts);
            if length > 30 || has_empty {
                continue;
            }
            let case = || format!("text {text:?}\n{}", it.source);
            let mut steps = Vec::from_iter(items.iter().map(|it| Step::from(it.item.clone())));
            let (mut wanted, _) = reference.recover(&text, &Claim::new(&steps)).unwrap();
            // An action's error also waits for the token after any indentation tokens.
            if let (
                Some(Step::Error { outcome: Outcome::SyntaxError { offset, .. }, .. }),
                Some(Step::Error { outcome: Outcome::ActionError { span, .. }, .. }),
            ) = (steps.last(), wanted.last())
                && it.has_indentation()
                && text[span.end..*offset]
                    .lines()
                    .all(|it| it.trim().is_empty() || it.trim().starts_with('#'))
            {
                _ = (steps.pop(), wanted.pop());
            }
            assert_same(&steps, &wanted, &case);
            if it.compiled.grammar.header.is_some() {
                let headers = Vec::from_iter(
                    items.iter().filter(|it| it.item.is_ok()).map(|it| it.headers.clone()),
                );
                assert!(
                    reference.headers(&text, &Claim::new(&steps)).unwrap().starts_with(&headers),
                    "{}",
                    case()
                );
            }
            counts.add("texts compared", true);
        }
    }
    counts.assert_all_seen(6);
}

#[test]
fn a_record_is_too_large_at_every_cut_or_at_none() {
    let mut counts = Counts::default();
    for mut it in grammars(Kind::Records, 150).chain(grammars(Kind::Recovering, 150)) {
        let (text, size) = (it.text(200, 1), it.random.usize(4..80));
        let (ours, source, random) = (Interpreted::new(&it.compiled), &it.source, &mut it.random);
        let items = |parser: Parser<_>, input| {
            ours.collect(Way::ForEach, ours.read(&parser.max_record_size(size), input), 1)
        };
        let whole = items(Parser::new().threads(1), text.as_bytes().into());
        for medium in MEDIA {
            let parser = random_parser(random);
            let case = || format!("{size} bytes, {medium:?} {parser:?}\ntext {text:?}\n{source}");
            let found = items(parser.clone(), medium.input(text.as_bytes(), random));
            assert_same(&placed(&found), &placed(&whole), &case);
        }
        for item in &whole {
            let is_too_large = |it: &Error| it.kind() == ErrorKind::TooLarge;
            counts.add("too large", item.item.as_ref().is_err_and(is_too_large));
            counts.add("records", item.item.is_ok());
        }
    }
    counts.assert_all_seen(2);
}

#[test]
fn recovery_gives_the_same_items_on_every_path() {
    let mut counts = Counts::default();
    for mut it in grammars(Kind::Recovering, 300) {
        for (length, errors, has_bad_bytes) in [(30, 1, false), (30, 3, true), (300, 6, false)] {
            let spoil = |byte| if byte == b'?' && has_bad_bytes { 0xFF } else { byte };
            let bytes = Vec::from_iter(it.text(length, errors).bytes().map(spoil));
            let items = items_on_every_path(&mut it, &bytes, &mut counts);
            let skipped =
                items.iter().filter_map(|it| it.item.as_ref().err()).filter_map(Error::skipped);
            counts.add(
                if it.has_indentation() { "recoveries in blocks" } else { "recoveries" },
                skipped.count(),
            );
        }
    }
    counts.assert_all_seen(7);
}
