//! A limit on records and a large number of threads must add no work.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;
use opg_runtime::{Statistics, grammar};
use opg_tests::cuts::statistics;
use opg_tests::ways::{Medium, Way};

grammar! {
    grammar Lines -> File;
    context Option<&'c AtomicUsize>;
    token WORD: usize = r"[a-z]+" @context => |text, runs| {
        runs.inspect(|it| _ = it.fetch_add(1, Relaxed));
        text.len()
    };
    rule File { yield (WORD "\n")* }
}

#[test]
fn a_limit_that_is_not_reached_keeps_chunks_parallel() {
    let (text, random) = ("abcdefghi\n".repeat(200_000), &mut Rng::with_seed(1));
    for (threads, medium) in
        [(1, Medium::File), (2, Medium::Text), (8, Medium::File), (8, Medium::Reader)]
    {
        let [free, limited] = [usize::MAX, 4096].map(|limit| {
            let parser = Lines::parser().threads(threads).max_record_size(limit);
            let (items, went) = statistics(parser, |it| {
                Way::Fold
                    .collect(it.read(medium.input(text.as_bytes(), random)), |item, _| item.is_ok())
            });
            assert!(items == [true; 200_000]);
            went
        });
        let Statistics { chunks, serial_bytes, discarded_chunks, paths, .. } = limited;
        let case = format!("{threads} threads, {medium:?}\n{limited:?}\n{free:?}");
        assert!(chunks <= 2 * free.chunks && (threads == 1 || chunks >= 8), "{case}");
        assert!(serial_bytes < text.len() / 10 && discarded_chunks <= chunks / 10, "{case}");
        assert!(paths.tokens_off_lane < 4000, "{case}");
    }
}

#[test]
fn an_iterator_keeps_the_work_that_32_threads_have_done_ahead() {
    const COUNT: usize = 1_500_000;
    let (text, runs) = ("abcdefg\n".repeat(COUNT), AtomicUsize::new(0));
    let records = Lines::parser().threads(32).records_with(&text, || Some(&runs));
    assert_eq!(records.filter(|it| *it == Ok(7)).count(), COUNT);
    let runs = runs.into_inner();
    assert!((COUNT..COUNT + COUNT / 20).contains(&runs), "{runs}");
}
