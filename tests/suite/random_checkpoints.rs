//! Random grammars with records, resumed after every item and from guesses, against an unbroken run.

use std::collections::BTreeMap;

use fastrand::Rng;
use opg_runtime::__private::{confirm, guess_checkpoint};
use opg_runtime::{Checkpoint, Error, ErrorKind, Parser};
use opg_tests::cases;
use opg_tests::compiled::Compiled;
use opg_tests::cuts::random_parser;
use opg_tests::earley::{Claim, Reference, Step};
use opg_tests::interpreted::{Interpreted, ReaderItems};
use opg_tests::interpreter::Interpreter;
use opg_tests::random_grammar::{RandomGrammar, Symbol};
use opg_tests::readers::Trickle;
use opg_tests::ways::{MEDIA, Seen, WAYS, Way, assert_same};

use crate::random_records::{
    break_lines, bytes_of, draw_grammar, draw_text, read_plainly, with_line_breaks,
};

type Item = Result<String, Error>;
type Counts = BTreeMap<&'static str, usize>;

/// Those that have checkpoints.
pub fn grammars(
    seeds: std::ops::Range<u64>,
) -> impl Iterator<Item = (RandomGrammar, Compiled, String, Rng)> {
    seeds.filter_map(|seed| {
        let (grammar, mut random) = draw_grammar(seed);
        let grammar = grammar.without_waiting_values(&mut random);
        let grammar = if seed % 3 == 0 { grammar.with_every_form(&mut random) } else { grammar };
        let (compiled, source) =
            grammar.accepted().filter(|it| it.0.tables.checkpoints.is_some())?;
        Some((
            grammar,
            compiled,
            format!(
                "// {}seed {seed}\n{source}",
                if seed % 3 == 0 { "with every form, " } else { "" }
            ),
            random,
        ))
    })
}

/// Each item, where it ends, and the checkpoint after it.
fn run(mut items: ReaderItems) -> Vec<(Item, u64, Checkpoint)> {
    std::iter::from_fn(|| Some((items.next()?, items.offset(), items.checkpoint()))).collect()
}

fn resume(
    ours: &'static Interpreter,
    from: &Checkpoint,
    bytes: &[u8],
    random: &mut Rng,
) -> ReaderItems {
    let stored = Checkpoint::from_bytes(&from.to_bytes()).unwrap();
    assert_eq!(&stored, from);
    let rest = &bytes[stored.offset() as usize..];
    match random.bool() {
        true => ours.resume(&random_parser(random), &stored, Trickle::new(rest, random)),
        false => ours.resume(&Parser::new(), &stored, std::io::Cursor::new(rest.to_vec())),
    }
    .unwrap()
}

/// With the place that errors are not compared by.
fn shown(item: &Item) -> (&Item, Option<opg_runtime::Position>) {
    (item, item.as_ref().err().and_then(Error::outermost_open))
}

fn assert_rest(
    found: impl Iterator<Item = Item>,
    wanted: &[(Item, u64, Checkpoint)],
    case: &dyn Fn() -> String,
) {
    let found = Vec::from_iter(found);
    assert_eq!(
        Vec::from_iter(found.iter().map(shown)),
        Vec::from_iter(wanted.iter().map(|it| shown(&it.0))),
        "{}",
        case()
    );
}

#[test]
fn resuming_after_every_item_gives_the_items_of_an_unbroken_run() {
    let mut counts = Counts::new();
    for (mut grammar, compiled, source, mut random) in grammars(0..cases(200)) {
        let (ours, random) = (Interpreter::new(&compiled), &mut random);
        let has_empty =
            grammar.yielded().into_iter().any(|it| grammar.may_be_empty(&Symbol::Rule(it)));
        for _ in 0..4 {
            let text = draw_text(&grammar, &compiled, random, 40);
            let (bytes, case) = (bytes_of(&text), || format!("text {text:?}\n{source}"));
            let whole = run(ours.records_from(&Parser::new(), std::io::Cursor::new(bytes.clone())));
            let cut = run(ours.records_from(&random_parser(random), Trickle::new(&bytes, random)));
            assert_eq!(whole, cut, "{}", case());
            let is_plain = !has_empty && !source.starts_with("// with every form");
            let steps = Vec::from_iter(whole.iter().map(|it| Step::from(it.0.clone())));
            let recover = || Reference::new(&grammar).recover(&text, &Claim::new(&steps));
            if let Some((wanted, _)) = is_plain.then(recover).flatten() {
                assert_eq!(steps, wanted, "{}", case());
                *counts.entry("compared with the reference").or_default() += 1;
            }
            for (index, (item, end, checkpoint)) in whole.iter().enumerate() {
                let case = || format!("after item {index}, {checkpoint:?}\n{}", case());
                assert_rest(resume(ours, checkpoint, &bytes, random), &whole[index + 1..], &case);
                let what = match (item, checkpoint.offset() == *end) {
                    (Ok(_), true) => "at a record's end",
                    (Ok(_), false) => "before a record's end",
                    (Err(error), _) if error.skipped().is_none() => "after a fatal error",
                    (Err(_), true) => "at an error's end",
                    (Err(_), false) => "before an error's end",
                };
                *counts.entry(what).or_default() += 1;
            }
        }
    }
    println!("{counts:?}");
    assert!(counts.len() == 6 && counts.values().all(|&count| count >= 10), "{counts:?}");
}

/// The text outlasts many windows, the reader fails at any byte, and each checkpoint is a resumed run's.
#[test]
fn a_run_that_is_broken_off_again_and_again_gives_each_item_once() {
    let mut counts = Counts::new();
    for (grammar, compiled, source, mut random) in grammars(0..cases(300)) {
        let (ours, random) = (Interpreter::new(&compiled), &mut random);
        let mut text = draw_text(&grammar, &compiled, random, 900);
        for _ in 0..random.usize(..8) {
            let space = text.match_indices(' ').nth(random.usize(..100)).map(|it| it.0);
            space.into_iter().for_each(|at| text.insert_str(at, &" ".repeat(random.usize(..900))));
        }
        let (bytes, case) = (bytes_of(&text), || format!("text {text:?}\n{source}"));
        let whole = run(ours.records_from(&Parser::new(), std::io::Cursor::new(bytes.clone())));
        let (mut checkpoint, mut items) =
            (ours.records_from(&Parser::new(), std::io::empty()).checkpoint(), Vec::new());
        for _ in 0..8 {
            let from = checkpoint.offset() as usize;
            let to = random.usize(from..=bytes.len().min(from + 2000));
            let reader = Trickle::new(&bytes[from..to], random).failing();
            let mut part = ours.resume(&random_parser(random), &checkpoint, reader).unwrap();
            let most = if random.bool() { usize::MAX } else { random.usize(..200) };
            for item in part.by_ref().take(most) {
                match item {
                    Err(error) if error.kind() == ErrorKind::Io => {
                        *counts.entry("failed reads").or_default() += 1
                    }
                    // Its excerpt may be cut short.
                    Err(error) if error.skipped().is_none() => {
                        let wanted = whole.last().unwrap().0.clone().unwrap_err();
                        assert_eq!(
                            (error.span(), error.position()),
                            (wanted.span(), wanted.position()),
                            "{}",
                            case()
                        );
                        items.push(Err(wanted));
                    }
                    item => items.push(item),
                }
            }
            checkpoint = part.checkpoint();
            *counts.entry("far checkpoints").or_default() +=
                usize::from(checkpoint.offset() as usize > from + 700);
        }
        assert_rest(
            items.into_iter().chain(resume(ours, &checkpoint, &bytes, random)),
            &whole,
            &case,
        );
    }
    println!("{counts:?}");
    assert!(counts.len() == 2 && counts.values().all(|&count| count >= 10), "{counts:?}");
}

#[test]
fn what_follows_a_confirmed_guess_is_what_the_true_parse_gives() {
    let mut counts = Counts::new();
    for (grammar, compiled, source, mut random) in grammars(0..cases(150)) {
        let (ours, random) = (Interpreter::new(&compiled), &mut random);
        let text = draw_text(&grammar, &compiled, random, 500);
        let (bytes, case) = (bytes_of(&text), || format!("text {text:?}\n{source}"));
        let whole = run(ours.records_from(&Parser::new(), std::io::Cursor::new(bytes.clone())));
        for _ in 0..whole.len().min(4) {
            let like = &whole[random.usize(..whole.len().div_ceil(4))].2;
            let from = random.usize(like.offset() as usize..=bytes.len());
            let Some(guess) = guess_checkpoint(ours, like, from as u64, &bytes[from..]) else {
                continue;
            };
            let guessed = run(resume(ours, &guess, &bytes, random));
            let meeting = guessed.iter().enumerate().find_map(|(index, (.., guess))| {
                let mut truths =
                    whole.iter().enumerate().filter(|it| it.1.2.offset() == guess.offset());
                truths.find_map(|(at, truth)| Some((index, at, confirm(ours, guess, &truth.2)?)))
            });
            *counts
                .entry(if meeting.is_some() { "confirmed" } else { "never confirmed" })
                .or_default() += 1;
            let Some((index, at, correction)) = meeting else { continue };
            assert_eq!(guessed.len() - index, whole.len() - at, "{}", case());
            for ((item, end, later), wanted) in
                guessed.into_iter().skip(index + 1).zip(&whole[at + 1..])
            {
                let item = item.map_or_else(|it| correction.error(it).map(Err), |it| Some(Ok(it)));
                let later = correction.checkpoint(&later);
                assert!(
                    item.iter().all(|it| (it, end) == (&wanted.0, wanted.1)),
                    "{item:?} {wanted:?} {}",
                    case()
                );
                assert!(later.iter().all(|it| *it == wanted.2), "{later:?} {wanted:?} {}", case());
                *counts.entry("errors corrected").or_default() +=
                    usize::from(matches!(item, Some(Err(_))));
                *counts.entry("checkpoints corrected").or_default() += usize::from(later.is_some());
            }
        }
    }
    println!("{counts:?}");
    assert!(counts.len() == 4 && counts.values().all(|&count| count >= 10), "{counts:?}");
}

#[test]
fn places_and_batches_give_the_checkpoints_of_the_iterator() {
    let mut batch_count = 0;
    for (grammar, compiled, source, mut random) in grammars(0..cases(200)) {
        let (ours, random) = (Interpreted::new(&with_line_breaks(&source)), &mut random);
        for length in [40, 600] {
            let bytes = break_lines(&draw_text(&grammar, &compiled, random, length), random);
            let case = || format!("text \"{}\"\n{source}", bytes.escape_ascii());
            let reader = std::io::Cursor::new(bytes.clone());
            let whole = run(ours.interpreter.records_from(&Parser::new(), reader));
            let wanted = Vec::from_iter(whole.into_iter().map(|it| (it.0, Some(it.2))));
            for way in WAYS {
                let (parser, medium) = (random_parser(random), MEDIA[random.usize(..MEDIA.len())]);
                let case = || format!("{way:?} {medium:?} {parser:?}\n{}", case());
                let seen = ours.collect(way, ours.read(&parser, medium.input(&bytes, random)), 1);
                let found = Vec::from_iter(seen.into_iter().map(|it| (it.item, it.checkpoint)));
                assert_same(&found, &wanted, &case);
            }

            let (parser, mut given) = (random_parser(random), 0);
            let input = MEDIA[random.usize(..MEDIA.len())].input(&bytes, random);
            let Ok(()) = ours.read(&parser, input).map_batches(
                |batch| {
                    let (after, mut last) = (ours.checkpoint_after(&batch), None);
                    // A place must be able to go back behind the batch's checkpoint.
                    batch.for_each(|_, place| -> Result<(), std::convert::Infallible> {
                        last = Some((place.index() as usize, place.checkpoint()));
                        assert_eq!(
                            last.as_ref().map(|it| &it.1),
                            wanted[place.index() as usize].1.as_ref()
                        );
                        Ok(())
                    })?;
                    Ok::<_, std::convert::Infallible>((batch.len(), after, last))
                },
                |(length, after, last)| {
                    (given, batch_count) = (given + length, batch_count + 1);
                    assert_eq!(last, Some((given - 1, after)), "{parser:?}\n{}", case());
                    Ok(())
                },
            );
            assert_eq!(given, wanted.len(), "{parser:?}\n{}", case());
        }
    }
    assert!(batch_count > 300, "{batch_count}");
}

/// The items and their places, without checkpoints.
pub fn placed(items: &[Seen]) -> Vec<Seen> {
    items.iter().map(|it| Seen { checkpoint: None, ..it.clone() }).collect()
}

#[test]
fn a_resumed_reading_gives_the_rest_with_its_places() {
    let mut counts = Counts::new();
    for (grammar, compiled, source, mut random) in grammars(0..cases(150)) {
        let (ours, random) = (Interpreted::new(&with_line_breaks(&source)), &mut random);
        for length in [40, 40, 600] {
            let bytes = break_lines(&draw_text(&grammar, &compiled, random, length), random);
            let case = || format!("text \"{}\"\n{source}", bytes.escape_ascii());
            let whole = read_plainly((ours, &source), &bytes, 1, &case);
            for way in WAYS.into_iter().take(whole.len()) {
                let after = random.usize(..whole.len());
                let (parser, medium) = (random_parser(random), MEDIA[random.usize(..MEDIA.len())]);
                let checkpoint = whole[after].checkpoint.as_ref().unwrap();
                let case =
                    || format!("after item {after}, {way:?} {medium:?} {parser:?}\n{}", case());
                let reading = ours.read(&parser, medium.input(&bytes, random)).resume(checkpoint);
                let reading = reading.unwrap_or_else(|error| panic!("{error}, {}", case()));
                let rest = ours.collect(way, reading, 1);
                assert_same(&placed(&rest), &placed(&whole[after + 1..]), &case);

                // No later checkpoint lies before this one, so they can differ from an unbroken run's.
                let plainly = |from: &Checkpoint| {
                    let reading = ours.read(&Parser::new().threads(1), (&bytes).into());
                    ours.collect(Way::ForEach, reading.resume(from).unwrap(), 1)
                };
                assert_same(&rest, &plainly(checkpoint), &case);
                if let Some((next, later)) = rest.split_first() {
                    let again = plainly(next.checkpoint.as_ref().unwrap());
                    assert_same(&placed(&again), &placed(later), &case);
                }
                let is_early = (checkpoint.offset() as usize) < whole[after].span.end;
                let what = if is_early { "with items to pass over" } else { "at an item's end" };
                *counts.entry(what).or_default() += 1;
            }
        }
    }
    println!("{counts:?}");
    assert!(counts.len() == 2 && counts.values().all(|&count| count >= 10), "{counts:?}");
}
