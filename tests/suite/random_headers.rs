//! Random grammars with `header` against the reference parser: at every cut, on every worker, after a resume, and in a range.

use std::collections::BTreeMap;
use std::convert::Infallible;

use fastrand::Rng;
use opg_runtime::{Batches, Checkpoint, Parser, Reading};
use opg_tests::cases;
use opg_tests::cuts::random_parser;
use opg_tests::earley::{Claim, Reference, Step};
use opg_tests::interpreted::Interpreted;
use opg_tests::random_grammar::{RandomGrammar, Symbol};
use opg_tests::ways::{MEDIA, Seen, WAYS, Way, assert_same};

use crate::random_checkpoints::placed;
use crate::random_records::{break_lines, bytes_of, draw_text, with_line_breaks};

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

fn with_index(ours: Interpreted, batches: &mut Batches<'_, Interpreted>) -> Vec<(u64, Seen)> {
    let mut all = Vec::new();
    while let Some(batch) = batches.next_batch() {
        let before = all.len();
        let Ok(()) = batch.for_each(|item, place| {
            all.push((place.index(), ours.seen(item, place, 1)));
            Ok::<(), Infallible>(())
        });
        assert_eq!(all.len() - before, batch.len());
    }
    all
}

#[test]
fn a_range_between_two_offsets_has_the_items_of_the_whole_also_from_a_guess() {
    let mut counts = BTreeMap::<_, usize>::new();
    for seed in 0..cases(300) {
        let (grammar, mut random) = draw_grammar(seed);
        let grammar = match seed % 3 {
            0 => grammar.with_every_form(&mut random),
            _ => grammar.in_sections().without_waiting_values(&mut random),
        };
        let Some((compiled, source)) =
            grammar.accepted().filter(|it| it.0.tables.checkpoints.is_some())
        else {
            continue;
        };
        let (ours, random) = (Interpreted::new(&with_line_breaks(&source)), &mut random);
        // Texts in sections can be joined. Each has an error or two, so a longer one would seldom get past its first.
        let draw = |_| {
            let is_whole = |text: &String| {
                let items = ours.interpreter.records(&Parser::new(), text.as_bytes());
                items.filter_map(Result::err).all(|it| it.skipped().is_some())
            };
            (0..8).map(|_| draw_text(&grammar, &compiled, random, 120)).find(is_whole)
        };
        let text = match seed % 3 {
            0 => draw_text(&grammar, &compiled, random, 600),
            _ => (0..6).filter_map(draw).collect(),
        };
        let bytes = break_lines(&text, random);
        let read = |random: &mut Rng| {
            let medium = MEDIA[random.usize(..MEDIA.len())];
            ours.read(&random_parser(random), medium.input(&bytes, random))
        };
        let whole = ours.collect(Way::ForEach, read(random), 1);
        let ends = Way::ForEach.collect(read(random), |item, place| {
            item.err().is_none_or(|it| it.skipped().is_some()).then(|| place.offset())
        });
        let count_until = |offset: u64| {
            ends.iter().position(|&it| it >= Some(offset)).map_or(ends.len(), |it| it + 1)
        };
        // Pairs of items under as many headers, of which the first suggests wrong ones for the second.
        let misleads = |&(like, at): &(usize, usize)| {
            let [ours, theirs] = [like, at].map(|it| &whole[it].headers);
            ours != theirs && ours.len() == theirs.len() && ends[at] > ends[like]
        };
        let pairs = (0..whole.len()).flat_map(|at| (0..at).map(move |like| (like, at)));
        let pairs = Vec::from_iter(pairs.filter(misleads));
        for round in 0..if pairs.is_empty() { 4 } else { 24 } {
            let pair = random.choice(&pairs).filter(|_| round >= 4);
            let start = pair.and_then(|it| ends[it.1]);
            let start = start.unwrap_or_else(|| random.u64(1..=bytes.len() as u64 + 1));
            let end = random.u64(start..=bytes.len() as u64 + 1);
            let case = || format!("{start}..{end} of \"{}\"\n{source}", bytes.escape_ascii());
            let (first, last) = (count_until(start), count_until(end));
            let found =
                ours.collect(WAYS[random.usize(..WAYS.len())], read(random).until(start), 1);
            assert_same(&placed(&found), &placed(&whole[..first]), &case);

            let stop_of = |reading: Reading<'_, Interpreted>| {
                let mut batches = reading.until(start).batches();
                while batches.parse_ahead() {}
                batches.stop().cloned()
            };
            let Some(truth) = stop_of(read(random)) else { continue };
            let like = pair.map_or_else(|| random.usize(..first.div_ceil(3)), |it| it.0);
            let like = whole[like].checkpoint.as_ref().unwrap();
            let from =
                like.offset().max(start.saturating_sub(if pair.is_some() { 12 } else { 500 }));
            let from = random.u64(from.min(start - 1)..start);
            let parser = ours.interpreter.parser(&Parser::new());
            let guess = parser.guess(like, from, &bytes[from as usize..]);
            let guess = guess.and_then(|it| stop_of(read(random).resume(&it).unwrap()));
            let range = |from: &Checkpoint, random: &mut Rng| {
                read(random).resume(from).unwrap().until(end).batches()
            };
            let confirmed = guess.as_ref().and_then(|guess| {
                let mut batches = range(guess, random);
                batches.confirm(&truth).then_some(batches)
            });
            let is_confirmed = confirmed.is_some();
            let mut batches = confirmed.unwrap_or_else(|| range(&truth, random));
            batches.count_from(0, first as u64);
            let (indexes, found): (Vec<_>, Vec<_>) =
                with_index(ours, &mut batches).into_iter().unzip();
            assert_same(&placed(&found), &placed(&whole[first..last]), &case);
            assert!(indexes.into_iter().eq(first as u64..last as u64), "{}", case());
            let inner = random.choice(found.iter().zip(first + 1..).collect::<Vec<_>>());
            let inner = inner.and_then(|(seen, count)| Some((seen.checkpoint.as_ref()?, count)));
            for (checkpoint, count) in batches.stop().map(|it| (it, last)).into_iter().chain(inner)
            {
                let rest = ours.collect(Way::ForEach, read(random).resume(checkpoint).unwrap(), 1);
                assert_same(&placed(&rest), &placed(&whole[count..]), &case);
            }
            if let (true, Some(guess), Some(seen)) = (is_confirmed, &guess, found.first()) {
                let guessed = with_index(ours, &mut range(guess, random)).swap_remove(0).1;
                let mut count = |what, times| *counts.entry(what).or_default() += times;
                count("lines corrected", usize::from(guessed.line != seen.line));
                count("headers corrected", usize::from(guessed.headers != seen.headers));
                count("errors corrected", found.iter().filter(|it| it.item.is_err()).count());
            }
        }
    }
    println!("{counts:?}");
    assert!(counts.len() == 3 && counts.values().all(|&count| count >= 5), "{counts:?}");
}
