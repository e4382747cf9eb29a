//! What `Parser::read` promises about its closures: order, errors, panics and contexts.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use opg_runtime::{Batch, Error, ErrorKind, Input, Parser, Place, grammar};
use opg_tests::cuts::{default_cuts, parsers, random_parser};
use opg_tests::deadline::without_hanging;
use opg_tests::readers::Trickle;
use opg_tests::ways::{MEDIA, WAYS, Way};

grammar! {
    pub grammar Numbers -> File;
    token NUMBER: u64 = r"[0-9]+" =>? str::parse, "boom" => |_| fail("action"),
        r#""[^"]*""# => |text| text.len() as u64;
    rule File { yield (NUMBER "\n")* else skip "\n" }
}

/// Panics without a message on standard error.
fn fail<T>(payload: &'static str) -> T {
    resume_unwind(Box::new(payload))
}

fn payload_of<T>(work: impl FnOnce() -> T) -> Option<&'static str> {
    catch_unwind(AssertUnwindSafe(work)).err().map(|it| *it.downcast().unwrap())
}

pub fn numbers(count: u64) -> String {
    (0..count).map(|it| format!("{it}\n")).collect()
}

/// Calls `check` with the numbers below a count: a few at small cuts, and many at the default ones.
fn at_many_cuts<G>(mut check: impl FnMut(&Parser<G>, Input<'_>, u64, &mut Rng)) {
    let random = &mut Rng::with_seed(1);
    let small = Vec::from_iter((0..60).map(|_| (random_parser(random), 300)));
    for (parser, count) in default_cuts(random).into_iter().map(|it| (it, 60_000)).chain(small) {
        let (text, medium) = (numbers(count), MEDIA[random.usize(..MEDIA.len())]);
        check(&parser, medium.input(text.as_bytes(), random), count, random);
    }
}

/// The batch's numbers, unless `check` refuses one.
fn checked(
    batch: &Batch<'_, '_, Numbers>,
    check: impl Fn(u64) -> Result<(), u64>,
) -> Result<Vec<u64>, u64> {
    let mut all = Vec::new();
    batch.for_each(|item, _| check(*item.as_ref().unwrap()).map(|()| all.extend(item)))?;
    Ok(all)
}

#[test]
fn closures_see_no_item_of_a_wrong_speculation() {
    let quoted = format!("\"\n{}\"\n", "7\n".repeat(2000));
    let (text, random) = (format!("1\n{quoted}").repeat(50), &mut Rng::with_seed(1));
    let cuts = default_cuts::<Numbers>(random).into_iter().chain(parsers().skip(12));
    for (parser, way) in cuts.zip(WAYS.into_iter().cycle()) {
        let calls = AtomicUsize::new(0);
        let items = way.collect(parser.read(&text), |item: Result<u64, Error>, _| {
            calls.fetch_add(1, Relaxed);
            item.unwrap()
        });
        assert_eq!((items, calls.into_inner()), ([1, 4003].repeat(50), 100), "{way:?} {parser:?}");
    }
}

#[test]
fn for_each_stays_on_the_calling_thread_and_stops_at_its_first_error() {
    at_many_cuts::<Numbers>(|parser, input, count, random| {
        let (caller, first, mut next) = (thread::current().id(), random.u64(..count), 0);
        let result = parser.read(input).for_each(|item, _| {
            assert_eq!((item, thread::current().id()), (Ok(next), caller));
            next += 1;
            if next > first { Err(next - 1) } else { Ok(()) }
        });
        assert_eq!((result, next), (Err(first), first + 1), "{parser:?}");
    });
}

#[test]
fn fold_gives_the_error_of_the_earliest_item() {
    at_many_cuts::<Numbers>(|parser, input, count, random| {
        let (first, visited) = (random.u64(..count), AtomicUsize::new(0));
        let result = parser.read(input).fold(
            || (),
            |(), item, _| match item.unwrap() {
                number if number < first => Ok(_ = visited.fetch_add(1, Relaxed)),
                // Later items get the chance to fail first.
                number => Err(number).inspect_err(|_| thread::yield_now()),
            },
            |(), ()| {},
        );
        assert_eq!((result, visited.into_inner() as u64), (Err(first), first), "{parser:?}");
    });
}

#[test]
fn emit_has_every_batch_before_the_earliest_that_fails_or_panics() {
    at_many_cuts::<Numbers>(|parser, input, count, random| {
        let (first, first_panics) = (random.u64(..count), random.bool());
        let (failed_batch, mut emitted, mut result) = (Mutex::new(None), Vec::new(), Ok(()));
        let map = |batch: Batch<'_, '_, Numbers>| {
            let before = AtomicUsize::new(0);
            checked(&batch, |number| {
                let start = number - before.fetch_add(1, Relaxed) as u64;
                if number < first {
                    return Ok(());
                }
                if number == first {
                    *failed_batch.lock().unwrap() = Some(start);
                    thread::yield_now();
                }
                // Later batches fail in the other way.
                if (number == first) == first_panics { fail("map") } else { Err(number) }
            })
        };
        let caller = thread::current().id();
        let emit = |own: Vec<u64>| {
            assert_eq!(thread::current().id(), caller);
            emitted.extend(own);
            Ok(())
        };
        let payload = payload_of(|| result = parser.read(input).map_batches(map, emit));
        let wanted = if first_panics { (Some("map"), Ok(())) } else { (None, Err(first)) };
        assert_eq!((payload, result), wanted, "{parser:?}");
        assert!(
            emitted.into_iter().eq(0..failed_batch.into_inner().unwrap().unwrap()),
            "{parser:?}"
        );
    });
}

#[test]
fn an_error_of_emit_comes_before_that_of_a_later_map() {
    at_many_cuts::<Numbers>(|parser, input, _, _| {
        let mut calls = 0;
        let result = parser.read(input).map_batches(
            |batch| {
                let first = batch.for_each(|item, _| Err(item.unwrap())).unwrap_err();
                if first == 0 { Ok(()) } else { Err("map") }
            },
            |()| {
                calls += 1;
                Err("emit")
            },
        );
        assert_eq!((result, calls), (Err("emit"), 1), "{parser:?}");
    });
}

#[test]
fn a_panic_in_any_closure_reaches_the_caller() {
    let mut closures = ["visit", "init", "step", "emit"].into_iter().cycle();
    at_many_cuts::<Numbers>(|parser, input, count, random| {
        let (reading, closure, at) =
            (parser.read(input), closures.next().unwrap(), random.u64(..count));
        let visit = |number: u64| if number == at { fail(closure) } else { Ok::<(), u64>(()) };
        let payload = payload_of(|| match closure {
            "visit" => reading.for_each(|item, _| visit(item.unwrap())),
            "init" => reading.fold(|| fail("init"), |(), _, _| Ok(()), |(), ()| {}),
            "step" => reading.fold(|| (), |(), item, _| visit(item.unwrap()), |(), ()| {}),
            _ => reading.map_batches(
                |it| checked(&it, |_| Ok(())),
                |own| own.into_iter().try_for_each(visit),
            ),
        });
        assert_eq!(payload, Some(closure), "{parser:?}");
    });
}

#[test]
fn a_panic_in_an_action_comes_after_the_batches_before_it() {
    let text = format!("{}boom\n{}", numbers(200), numbers(200));
    for parser in parsers::<Numbers>() {
        let mut emitted = Vec::new();
        let emit = |own: Vec<u64>| {
            emitted.extend(own);
            Ok(())
        };
        let payload =
            payload_of(|| parser.read(&text).map_batches(|it| checked(&it, |_| Ok(())), emit));
        assert_eq!((payload, emitted), (Some("action"), Vec::from_iter(0..200)), "{parser:?}");
    }
}

#[test]
fn an_error_of_the_reader_is_the_last_item() {
    let random = &mut Rng::with_seed(1);
    for (parser, way) in parsers::<Numbers>().zip(WAYS.into_iter().cycle()) {
        let reading = parser.read(Input::reader(Trickle::new("1\n2\n3", random).failing()));
        let items = way.collect(reading, |item: Result<u64, Error>, place| {
            (item.map_err(|it| it.kind()), place.line(), place.checkpoint().offset())
        });
        assert_eq!(items, [(Ok(1), 1, 2), (Ok(2), 2, 4), (Err(ErrorKind::Io), 3, 4)], "{parser:?}");
    }
}

#[test]
fn a_slow_pipe_has_each_batch_emitted_before_it_gives_more() {
    let random = &mut Rng::with_seed(1);
    let cuts = Vec::from_iter(default_cuts::<Numbers>(random).into_iter().chain(parsers()));
    // The first part of the second kind is long enough to bring in all threads.
    for (parser, lead) in cuts.into_iter().enumerate().flat_map(|(index, parser)| {
        [
            (parser.clone(), 1),
            (parser.speculate(index % 3 > 0), if index < 4 { 50_000 } else { 300 }),
        ]
    }) {
        let emitted = without_hanging(move || {
            let (reader, mut writer) = io::pipe().unwrap();
            let (sender, batches) = std::sync::mpsc::channel();
            let dialogue = thread::spawn(move || {
                let mut emitted = 0;
                let parts = [(&*numbers(lead), lead as usize), ("1\n2", 1), ("\n", 1), ("?\n", 1)];
                let mut wanted = 0;
                for (part, count) in parts {
                    writer.write_all(part.as_bytes()).unwrap();
                    wanted += count;
                    while emitted < wanted {
                        emitted += batches.recv().unwrap();
                    }
                }
                drop(writer);
                emitted + batches.iter().sum::<usize>()
            });
            let reading = parser.read(Input::reader(reader));
            reading.map_batches(|it| Ok(it.len()), move |count: usize| sender.send(count)).unwrap();
            dialogue.join().unwrap()
        });
        assert_eq!(emitted as u64, lead + 3);
    }
}

#[test]
fn an_empty_input_has_no_batch_and_one_state() {
    let random = &mut Rng::with_seed(1);
    for (parser, medium) in parsers::<Numbers>().zip(MEDIA.into_iter().cycle()) {
        let mut read = || parser.read(medium.input(b"", random));
        assert_eq!(read().for_each(|item, _| Err(item)), Ok(()));
        assert_eq!(read().fold(|| 7, |_, item, _| Err(item), |_, _| panic!("a merge")), Ok(7));
        assert_eq!(read().map_batches(|it| Err::<(), _>(it.len()), |()| Err(0)), Ok(()));
    }
}

#[test]
fn the_items_of_a_batch_are_used_up() {
    let mut counts = (0, 0);
    let map = |batch: Batch<'_, '_, Numbers>| {
        Ok((checked(&batch, |_| Ok(()))?.len(), checked(&batch, |_| Ok(()))?.len()))
    };
    let emit = |(first, second)| {
        counts = (counts.0 + first, counts.1 + second);
        Ok::<(), u64>(())
    };
    Numbers::parser().read("1\n2\n").map_batches(map, emit).unwrap();
    assert_eq!(counts, (2, 0));
}

/// It has no `Default`.
pub struct Scale<'c>(&'c u64);

grammar! {
    grammar Scaled -> File;
    context Scale<'c>;
    token NUMBER: u64 = r"[0-9]+" @context => |text, scale| text.parse::<u64>().unwrap() * scale.0;
    rule File { yield (NUMBER "\n")* }
}

#[test]
fn a_context_may_borrow_and_is_made_once_for_each_thread_at_most() {
    let (factor, text) = (3, numbers(60_000));
    for (threads, size) in [(1, 0), (1, 500), (2, 0), (3, 500)] {
        let (parser, made) =
            (Scaled::parser().threads(threads).chunk_size(size), AtomicUsize::new(0));
        let reading = parser.read(&text).context(|| {
            made.fetch_add(1, Relaxed);
            Scale(&factor)
        });
        let sum =
            reading.fold(|| 0, |sum, item, _| item.map(|it| *sum += it), |sum, it| *sum += it);
        assert_eq!(sum, Ok(3 * (0..60_000).sum::<u64>()));
        let made = made.into_inner();
        assert!((1..=threads + 1).contains(&made), "{made} contexts, {parser:?}");
    }
}

#[test]
fn a_panic_in_making_a_context_reaches_the_caller() {
    let text = numbers(300);
    for parser in parsers::<Scaled>() {
        let reading = || parser.read(&text).context(|| fail("context"));
        let payloads = [
            payload_of(|| reading().for_each(|item, _| item.map(drop))),
            payload_of(|| reading().fold(|| (), |(), item, _| item.map(drop), |(), ()| {})),
        ];
        assert_eq!(payloads, [Some("context"); 2], "{parser:?}");
    }
}

#[test]
fn a_place_has_the_text_and_the_position_of_its_record() {
    opg_runtime::grammar! {
        grammar Pairs -> File;
        skip r"\s+";
        token WORD: _ = r"[a-zé]+";
        rule File { yield (WORD "=" WORD)* else skip "\n" }
    }
    let text = "é = a  b=\n c\n?\nd=e";
    for parser in opg_tests::cuts::parsers::<Pairs>() {
        let found = Way::Fold.collect(parser.read(Input::reader(text.as_bytes())), |_, place| {
            let text = str::from_utf8(place.bytes()?).unwrap();
            Some(format!("{}: {text}", place.position()?))
        });
        let found = Vec::from_iter(found.iter().map(Option::as_deref));
        let wanted =
            ["line 1, column 1: é = a", "line 1, column 8: b=\n c", "line 4, column 1: d=e"];
        assert_eq!(found, [Some(wanted[0]), Some(wanted[1]), None, Some(wanted[2])]);
    }
}

#[test]
fn a_place_has_the_text_of_a_split_token() {
    opg_runtime::grammar! {
        grammar Split -> File;
        skip " ";
        token WORD: (usize, ()) = r"[a-z]+" => |it| (it.len(), ());
        rule File { (yield.0 WORD)* }
    }
    let words = Vec::from_iter((0..40).map(|it| "x".repeat(200 + it)));
    let text = words.join(&" ".repeat(300));
    for parser in opg_tests::cuts::parsers::<Split>() {
        let input = Input::reader(std::io::Cursor::new(text.clone()));
        let found =
            Way::Fold.collect(parser.read(input), |_, place| place.bytes().map(<[u8]>::len));
        assert_eq!(found, Vec::from_iter(words.iter().map(|it| Some(it.len()))));
    }
}

#[test]
fn the_flag_is_set_by_the_true_text_alone() {
    opg_runtime::grammar! {
        grammar Flagged -> File;
        skip r"'[^']*'";
        token SET: () = "!" @span @input => |_, span, input| input.set_flag(span.start);
        token ASK: bool = "?" @span @input => |_, span, input| input.is_flag_set_before(span.start);
        rule File { (yield ASK | SET)* }
    }
    let half = "?'?!?!?!?!'".repeat(2000);
    let text = format!("{half}!{half}");
    for parser in opg_tests::cuts::parsers::<Flagged>() {
        let found = Way::MapBatches.collect(parser.read(&text[..]), |item, _| item.unwrap());
        assert!(found == [[false; 2000], [true; 2000]].concat(), "{parser:?}");
    }
    let text = format!("!{}", "?".repeat(100_000));
    let parser = Flagged::parser().threads(2).chunk_size(1000);
    let (count, went) = opg_tests::cuts::statistics(parser, |it| it.records(&text).count());
    assert!(count == 100_000 && went.serial_bytes < text.len() / 4, "{went:?}");
}

#[test]
fn text_that_arrives_during_a_long_step_is_parsed_meanwhile() {
    let parser = Numbers::parser().threads(4).chunk_size(50);
    let was_checked = move || {
        let (reader, mut writer) = io::pipe().unwrap();
        writer.write_all(numbers(60).as_bytes()).unwrap();
        let (writer, has_seen_late_text) = (Mutex::new(Some(writer)), AtomicBool::new(false));
        let step = |was_checked: &mut bool, item: Result<u64, Error>, _: &Place<'_, _>| {
            let number = item?;
            has_seen_late_text.fetch_or(number == 777, Relaxed);
            let writer = writer.lock().unwrap().take_if(|_| number == 59);
            // A step on the calling thread keeps that from committing, so the reading is tried again.
            if let Some(mut writer) = writer.filter(|_| rayon::current_thread_index().is_some()) {
                thread::sleep(Duration::from_millis(20));
                writer.write_all(b"777\n").unwrap();
                while !has_seen_late_text.load(Relaxed) {
                    thread::sleep(Duration::from_millis(1));
                }
                *was_checked = true;
            }
            Ok::<(), Error>(())
        };
        parser.read(Input::reader(reader)).fold(|| false, step, |all, other| *all |= other).unwrap()
    };
    assert!(without_hanging(move || (0..10_000).any(|_| was_checked())));
}
