//! Records from pipes and endless readers, with callers that are slow, stop or panic.

use std::io::{self, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::Duration;

use opg_runtime::{ErrorKind, Input, Parser, grammar};
use opg_tests::cuts::random_parser;
use opg_tests::deadline::without_hanging;
use opg_tests::ways::{MEDIA, WAYS, Way};

grammar! {
    grammar Numbers -> File;
    token NUMBER: u32 = r"[0-9]+" =>? str::parse, "boom" => |_| panic!("in an action");
    token TEXT: u32 = r#""[^"]*""# => |text| text.len() as u32;
    rule File { yield ((NUMBER | TEXT) ";")* else skip ";" }
}

/// Repeats a text for ever, and tells how much it gives. The channel closes when it is dropped.
struct Endless(&'static [u8], usize, Sender<usize>);

fn endless(text: &'static str) -> (Endless, Receiver<usize>) {
    let (sender, receiver) = mpsc::channel();
    (Endless(text.as_bytes(), 0, sender), receiver)
}

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        buffer.iter_mut().zip(self.1..).for_each(|(byte, at)| *byte = self.0[at % self.0.len()]);
        self.1 += buffer.len();
        let _ = self.2.send(buffer.len());
        Ok(buffer.len())
    }
}

#[test]
fn an_item_comes_while_the_pipe_is_still_open() {
    let (reader, mut writer) = io::pipe().unwrap();
    let mut records = Numbers::parser().records_from(reader);
    for (text, item) in [
        ("1;2", Ok(1)),
        (";", Ok(2)),
        ("?;", Err(ErrorKind::InvalidToken)),
        ("99999999999;", Err(ErrorKind::Action)),
    ] {
        writer.write_all(text.as_bytes()).unwrap();
        assert_eq!(records.next().unwrap().map_err(|it| it.kind()), item);
    }
    // Its thread is blocked in `read`, and is not waited for.
    drop(records);

    let (reader, mut writer) = io::pipe().unwrap();
    writer.write_all(b"7;").unwrap();
    assert_eq!(Numbers::parser().for_each_record(reader, Err), Err(Ok(7)));
}

#[test]
fn parse_reader_gives_its_error_while_the_pipe_is_still_open() {
    let (reader, mut writer) = io::pipe().unwrap();
    let feeder = thread::spawn(move || {
        for _ in 0..40 {
            writer.write_all(&b"12;".repeat(5000)).unwrap();
            thread::sleep(Duration::from_millis(10));
        }
        writer.write_all(b"?\n").unwrap();
        writer
    });
    assert_eq!(Numbers::parser().parse_reader(reader).unwrap_err().span().start, 600_000);
    feeder.join().unwrap();
}

#[test]
fn a_caller_that_stalls_holds_the_reader_back_and_one_that_stops_ends_it() {
    let (reader, given) = endless("1234567;");
    let result = Numbers::parser().threads(2).for_each_record(reader, |_| {
        thread::sleep(Duration::from_millis(200));
        Err("enough")
    });
    assert_eq!(result, Err("enough"));
    assert!(given.iter().sum::<usize>() <= 8 << 20);

    let (reader, given) = endless("?;");
    assert_eq!(
        Numbers::parser().threads(2).records_from(reader).take(100).filter(Result::is_err).count(),
        100
    );
    assert!(given.iter().sum::<usize>() <= 8 << 20);
}

#[test]
fn a_quote_that_never_closes_ends_at_the_limit() {
    let (reader, given) = endless("x");
    let parser = Numbers::parser().threads(2).max_record_size(10 << 20);
    let items = Vec::from_iter(
        parser
            .records_from(b"1;\"".chain(reader))
            .map(|it| it.map_err(|it| (it.kind(), it.column()))),
    );
    assert_eq!(items, [Ok(1), Err((ErrorKind::TooLarge, 3))]);
    assert!(given.iter().sum::<usize>() <= 40 << 20);
}

#[test]
fn an_io_error_comes_after_the_records_before_it() {
    let reader =
        opg_tests::readers::Trickle::new("1;2;3", &mut fastrand::Rng::with_seed(1)).failing();
    let items = Vec::from_iter(
        Numbers::parser().records_from(reader).map(|it| it.map_err(|it| (it.kind(), it.skipped()))),
    );
    assert_eq!(items, [Ok(1), Ok(2), Err((ErrorKind::Io, None))]);
}

struct Panicking;

impl Read for Panicking {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        panic!("in the reader")
    }
}

#[test]
fn a_panic_reaches_the_caller_after_the_records_before_it() {
    let run = |reader: Box<dyn Read + Send>, most| {
        let mut count = 0;
        let visit = |_| {
            count += 1;
            if count == most { panic!("in the closure") } else { Ok::<(), ()>(()) }
        };
        let parser = Numbers::parser().threads(2).chunk_size(100);
        let payload =
            catch_unwind(AssertUnwindSafe(|| parser.for_each_record(reader, visit))).unwrap_err();
        (*payload.downcast_ref::<&str>().unwrap(), count)
    };
    let (reader, given) = endless("1;");
    assert_eq!(run(Box::new(reader), 5000), ("in the closure", 5000));
    assert!(given.iter().sum::<usize>() < 1 << 20);
    let text = io::Cursor::new("1;".repeat(300) + "boom;2;");
    assert_eq!(run(Box::new(text), 0), ("in an action", 300));
    assert_eq!(run(Box::new(b"1;2;".chain(Panicking)), 0), ("in the reader", 2));
}

grammar! {
    grammar Lines -> File;
    token LINE: String = r"[^\n]+" => String::from;
    rule File { yield (LINE "\n")* }
}

#[test]
fn a_cut_character_near_the_limit_gives_one_error_in_every_run() {
    const BYTES: &[u8] = b"ok\nabcdef\xC3";
    let items = |parser: Parser<Lines>, input: Input<'_>, way: Way| {
        way.collect(parser.read(input), |item: Result<String, _>, _| item)
    };
    without_hanging(move || {
        let random = &mut fastrand::Rng::with_seed(1);
        for limit in 5..=11 {
            let whole = items(Parser::new().max_record_size(limit), BYTES.into(), Way::ForEach);
            assert!(matches!(&whole[..], [Ok(line), Err(_)] if line == "ok"), "{whole:?}");
            if limit == 9 {
                let error = whole[1].as_ref().unwrap_err();
                assert_eq!((error.kind(), error.span().start), (ErrorKind::InvalidUtf8, 9));
            }
            for round in 0..if limit == 9 { 300 } else { 30 } {
                let parser = if round % 4 == 0 { Parser::new() } else { random_parser(random) };
                let parser = parser.max_record_size(limit);
                assert_eq!(Vec::from_iter(parser.records_from(BYTES)), whole, "{parser:?}");
                let input = MEDIA[round % MEDIA.len()].input(BYTES, random);
                assert_eq!(items(parser.clone(), input, WAYS[round % 3]), whole, "{parser:?}");
            }
        }
    });
}
