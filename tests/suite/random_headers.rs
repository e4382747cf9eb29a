//! Random grammars with `header` against the reference parser: at every cut, on every worker, and after a resume.

use std::collections::BTreeMap;

use fastrand::Rng;
use opg_runtime::{Checkpoint, Parser};
use opg_tests::cases;
use opg_tests::cuts::random_parser;
use opg_tests::earley::{Claim, Reference, Step};
use opg_tests::interpreted::Interpreted;
use opg_tests::random_grammar::{RandomGrammar, Symbol};
use opg_tests::ways::{MEDIA, WAYS, Way, assert_same};

use crate::random_checkpoints::placed;
use crate::random_records::{bytes_of, draw_text};

fn draw_grammar(seed: u64) -> (RandomGrammar, Rng) {
    let random = &mut Rng::with_seed(seed);
    let grammar = RandomGrammar::new(random).with_records(random).with_headers(random);
    let grammar = if seed.is_multiple_of(2) { grammar.with_every_else(random) } else { grammar };
    (grammar.without_waiting_values(random), random.fork())
}

#[test]
fn items_have_the_headers_of_the_reference_at_every_cut() {
    let mut counts = BTreeMap::<_, usize>::new();
    for seed in 0..cases(400) {
        let (mut grammar, mut random) = draw_grammar(seed);
        let Some((compiled, source)) =
            grammar.accepted().filter(|it| it.0.grammar.header.is_some())
        else {
            continue;
        };
        // When an empty record or header is complete depends on more than the next token.
        let has_empty =
            grammar.yielded().into_iter().any(|it| grammar.may_be_empty(&Symbol::Rule(it)));
        let (ours, reference, random) =
            (Interpreted::new(&compiled), Reference::new(&grammar), &mut random);
        for length in [30, 30, 30, 500] {
            let text = draw_text(&grammar, &compiled, random, length);
            let (bytes, case) =
                (bytes_of(&text), || format!("seed {seed}, text {text:?}\n{source}"));
            let whole = ours.collect(
                Way::ForEach,
                ours.read(&Parser::new().threads(1), (&bytes).into()),
                5,
            );
            let steps = Vec::from_iter(whole.iter().map(|it| Step::from(it.item.clone())));
            let headers = Vec::from_iter(whole.iter().map(|it| it.headers.clone()));
            let claim = Claim::new(&steps).with_headers(&headers);
            if let Some(wanted) =
                (length == 30 && !has_empty).then(|| reference.headers(&text, &claim)).flatten()
            {
                assert_same(&headers, &wanted, &case);
                for seen in &whole {
                    let what = match (&seen.item, seen.headers.len()) {
                        (_, 0) => "items without a header",
                        (Ok(_), 1) => "records with a header",
                        (Ok(_), _) => "records with several",
                        (Err(error), _) if error.skipped().is_some() => {
                            "skipped errors with a header"
                        }
                        (Err(_), _) => "fatal errors with a header",
                    };
                    *counts.entry(what).or_default() += 1;
                }
            }
            let sizes = (1..bytes.len().min(12))
                .filter(|_| length == 30)
                .map(|it| Parser::new().chunk_size(it));
            let parsers = Vec::from_iter(sizes.chain((0..3).map(|_| random_parser(random))));
            for (parser, way) in parsers.iter().zip(WAYS.into_iter().cycle()) {
                let medium = MEDIA[random.usize(..MEDIA.len())];
                let found = ours.collect(way, ours.read(parser, medium.input(&bytes, random)), 5);
                assert_same(&found, &whole, &|| {
                    format!("{way:?} {medium:?} {parser:?}\n{}", case())
                });
            }
            *counts.entry("texts with empty records or headers").or_default() +=
                usize::from(has_empty);
        }
    }
    println!("{counts:?}");
    assert!(counts.len() == 6 && counts.values().all(|&count| count >= 10), "{counts:?}");
}

#[test]
fn a_resume_from_any_item_gives_the_same_headers() {
    let mut counts = BTreeMap::<_, usize>::new();
    for seed in 0..cases(400) {
        let (grammar, mut random) = draw_grammar(seed);
        let grammar = if seed % 3 == 0 { grammar.with_every_form(&mut random) } else { grammar };
        let Some((compiled, source)) = grammar.accepted() else { continue };
        if compiled.tables.checkpoints.is_none() || compiled.grammar.header.is_none() {
            continue;
        }
        let (ours, random) = (Interpreted::new(&compiled), &mut random);
        for length in [30, 30, 400] {
            let text = draw_text(&grammar, &compiled, random, length);
            let (bytes, case) =
                (bytes_of(&text), || format!("seed {seed}, text {text:?}\n{source}"));
            let whole = ours.collect(
                Way::ForEach,
                ours.read(&Parser::new().threads(1), (&bytes).into()),
                1,
            );
            for (after, seen) in whole.iter().enumerate().step_by(1 + whole.len() / 20) {
                let stored = seen.checkpoint.as_ref().unwrap().to_bytes();
                let checkpoint = Checkpoint::from_bytes(&stored).unwrap();
                let (parser, medium) = (random_parser(random), MEDIA[random.usize(..MEDIA.len())]);
                let case = || {
                    format!("after item {after}, {medium:?} {parser:?} {checkpoint:?}\n{}", case())
                };
                let reading = ours.read(&parser, medium.input(&bytes, random)).resume(&checkpoint);
                let reading = reading.unwrap_or_else(|error| panic!("{error}, {}", case()));
                let rest = ours.collect(WAYS[after % WAYS.len()], reading, 1);
                assert_same(&placed(&rest), &placed(&whole[after + 1..]), &case);
                *counts.entry(format!("version {}", stored[4])).or_default() += 1;
            }
        }
    }
    println!("{counts:?}");
    assert!(counts.len() == 2 && counts.values().all(|&count| count >= 100), "{counts:?}");
}
