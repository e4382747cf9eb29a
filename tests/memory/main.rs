//! How much memory a reading holds.

mod counting;

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use counting::peak_of;
use opg_runtime::{Batch, Input, grammar};
use opg_tests::command::Scratch;
use opg_tests::cuts::STRATEGIES;
use opg_tests::packing::{FORMATS, pack};

const MIB: usize = 1 << 20;
/// The docs' "a few megabytes for each thread".
const PER_THREAD: usize = 4 * MIB;
/// Logarithmic recombination gathers as many chunks again, and copies their records as it joins them.
const PER_THREAD_BY_STRATEGY: [usize; 2] = [PER_THREAD, 3 * PER_THREAD];

grammar! {
    grammar Rows -> File;
    token FIELD = r#"[a-z]+|"[^"]*""#;
    rule File { yield Row* else skip "\n" }
    rule Row -> Vec<&'i str> { FIELD+ % "," "\n" }
}

/// Repeats a text for ever, and counts what it gives.
struct Endless {
    block: Vec<u8>,
    given: Arc<AtomicUsize>,
}

fn endless(text: &str) -> (Endless, Arc<AtomicUsize>) {
    let given = Arc::<AtomicUsize>::default();
    (Endless { block: text.repeat(65_536 / text.len()).into(), given: Arc::clone(&given) }, given)
}

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (&self.block[self.given.load(Relaxed) % self.block.len()..]).read(buffer)?;
        self.given.fetch_add(count, Relaxed);
        Ok(count)
    }
}

/// Returns once `progress` stands still, or has passed `most`.
fn stall(progress: &AtomicUsize, most: usize) {
    let mut last = usize::MAX;
    while last != progress.load(Relaxed) && progress.load(Relaxed) <= most {
        last = progress.load(Relaxed);
        thread::sleep(Duration::from_millis(100));
    }
}

fn long_line() -> String {
    format!("{}\n", "abcdefgh".repeat(30))
}

/// Stalls once `after` bytes of an endless repetition of `line` are read: in `emit`, or in `map`.
fn assert_held_back(line: &str, after: usize) {
    let mut excesses = Vec::new();
    for (threads, strategy, in_map) in [(1, 0, false), (2, 1, false), (8, 0, false), (8, 0, true)] {
        let parser = Rows::parser().threads(threads).recombination(STRATEGIES[strategy]);
        let ((reader, given), bound) = (endless(line), threads * PER_THREAD_BY_STRATEGY[strategy]);
        let has_stalled = AtomicBool::new(false);
        let stall_if_due = |end: usize| {
            if end < after || has_stalled.swap(true, Relaxed) {
                return Ok(());
            }
            stall(&given, end + bound);
            Err(given.load(Relaxed) - end)
        };
        let map = |batch: Batch<'_, '_, Rows>| {
            let end = batch.checkpoint().offset() as usize;
            // The caller reads on only while a worker is the one that stalls.
            let is_worker = rayon::current_thread_index().is_some();
            if in_map && is_worker { stall_if_due(end).map(|()| end) } else { Ok(end) }
        };
        let emit = |end| if in_map && end < 4 * after { Ok(()) } else { stall_if_due(end) };
        let mut ahead = Ok(());
        let peak = peak_of(|| ahead = parser.read(Input::reader(reader)).map_batches(map, emit));
        let case = format!(
            "{peak} held, {ahead:?} ahead, {threads} threads, strategy {strategy}, in map: {in_map}"
        );
        excesses.extend((peak > bound || ahead.unwrap_err() > bound).then_some(case));
    }
    assert!(excesses.is_empty(), "{excesses:#?}");
}

#[test]
fn a_stall_holds_back_a_stream_of_long_records() {
    assert_held_back(&long_line(), 12 * MIB);
}

#[test]
fn a_stall_holds_back_a_stream_of_short_records() {
    assert_held_back("a,b\n", MIB);
}

#[test]
fn a_stall_holds_back_a_stream_of_errors() {
    assert_held_back("?\n", 200_000);
}

#[test]
fn an_emit_that_stalls_holds_back_the_mapping_of_text_in_memory() {
    let peak = peak_of(|| {
        let (text, mapped) = (long_line().repeat(32 * MIB / 241), AtomicUsize::new(0));
        let map = |batch: Batch<'_, '_, Rows>| Ok(mapped.fetch_add(batch.len() * 241, Relaxed));
        let result = Rows::parser().threads(2).read(&text).map_batches(map, |_| {
            stall(&mapped, 2 * PER_THREAD);
            Err(mapped.load(Relaxed))
        });
        assert!(result.unwrap_err() <= 2 * PER_THREAD, "{result:?}");
    });
    assert!(peak <= 32 * MIB + 2 * PER_THREAD, "{peak}");
}

#[test]
fn memory_does_not_grow_with_the_input() {
    let line = &long_line();
    let count = 32 * MIB / line.len();
    for threads in [1, 2] {
        let reader = endless(line).0.take((count * line.len()) as u64);
        let peak = peak_of(|| {
            let last_line = Rows::parser().threads(threads).read(Input::reader(reader)).fold(
                || 0,
                |last: &mut usize, item, place| item.map(|_| *last = place.line().max(*last)),
                |last, other| *last = other.max(*last),
            );
            assert_eq!(last_line, Ok(count));
        });
        assert!(peak <= threads * PER_THREAD, "{peak} bytes on {threads} threads");
    }
}

#[test]
fn data_that_expands_a_thousandfold_is_held_back_by_a_stalled_emit() {
    // What `docs/input.md` allows for a unit of each format. The test's allocator does not see those in C.
    for (format, held) in FORMATS.into_iter().zip([8 * MIB, 4 * MIB, 48 * MIB, 32 * MIB]) {
        let mut file = None;
        peak_of(|| {
            let member = pack(format, long_line().repeat(2 * held / 241).as_bytes());
            file = Some(Scratch::new(member.repeat(12)));
        });
        let (file, threads) = (file.unwrap(), 2);
        let peak = peak_of(|| {
            let reading = Rows::parser().threads(threads).read(Input::open(file.path()).unwrap());
            let stopped = reading.for_each(|_, place| {
                if place.span().start < 2 * MIB {
                    return Ok(());
                }
                // Only so that the work ahead has the time to fill what it may.
                thread::sleep(Duration::from_secs(1));
                Err(())
            });
            assert_eq!(stopped, Err(()));
        });
        let bound = threads * PER_THREAD + (threads + 3) * (held + held / 2 + 4 * MIB);
        assert!(peak <= bound, "{format}: {peak} of {bound}");
    }
}

/// The most memory that this process has had resident.
#[cfg(target_os = "linux")]
fn resident_peak() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let kibibytes = status.split("VmHWM:").nth(1).and_then(|it| it.split_whitespace().next());
    kibibytes.unwrap().parse::<usize>().unwrap() << 10
}

/// A buffer that grows has capacity that is never touched, so this goes by resident memory.
/// Each case runs in a process of its own.
#[test]
#[cfg(target_os = "linux")]
fn a_quote_that_never_closes_holds_little_more_than_the_limit() {
    use opg_runtime::ErrorKind;
    use opg_tests::ways::WAYS;

    const CASES: [(usize, usize); 3] = [(1, 48 * MIB), (2, 34 * MIB), (4, 64 * MIB)];
    let Ok(case) = std::env::var("OPG_QUOTE_CASE") else {
        for case in 0..CASES.len() {
            let mut command = std::process::Command::new(std::env::current_exe().unwrap());
            command.arg("a_quote_that_never_closes").env("OPG_QUOTE_CASE", case.to_string());
            let report = String::from_utf8(command.output().unwrap().stdout).unwrap();
            assert!(report.contains("ok. 1 passed"), "{report}");
        }
        return;
    };
    let case: usize = case.parse().unwrap();
    let ((threads, limit), (reader, given)) = (CASES[case], endless(&long_line()));
    let (parser, before) =
        (Rows::parser().threads(threads).max_record_size(limit), resident_peak());
    let items = WAYS[case]
        .collect(parser.read(Input::reader(b"a\n\"".chain(reader))), |item, _| {
            item.map(|it| it.len()).map_err(|it| it.kind())
        });
    assert_eq!(items, [Ok(1), Err(ErrorKind::TooLarge)]);
    let (held, read) = (resident_peak() - before, given.load(Relaxed));
    let bound = limit + limit / 8 + threads * PER_THREAD;
    assert!(held <= bound && read <= bound, "{held} held and {read} read, limit {limit}");
}

#[test]
fn recovery_holds_little_however_many_errors_and_open_brackets_there_are() {
    grammar! {
        grammar Blocks -> Block;
        skip " ";
        token NAME = r"[a-z]+";
        rule Block { "{" (yield Call | Block)* else recover "}" }
        rule Call -> &'i str { NAME "(" ")" ";" }
    }
    // After a bracket that never closes, a batch holds the errors of a whole lookahead.
    let [usual, after_bracket] = [32 * MIB + 2 * PER_THREAD, 128 * MIB];
    for (piece, bound) in [("?", usual), ("(", usual), ("( a(); ", after_bracket)] {
        let length = 3 * MIB;
        let [small, large] = [length / 10, length].map(|length| {
            let reader = Input::reader(b"{".chain(endless(piece).0.take(length as u64)));
            peak_of(|| {
                let ended =
                    Blocks::parser().threads(2).read(reader).for_each(|item, _| match item {
                        Err(error) if error.skipped().is_none() => Err(error),
                        _ => Ok(()),
                    });
                assert_eq!(ended, Ok(()));
            })
        });
        assert!(large <= bound, "{piece}: {small} and {large}");
    }
}
