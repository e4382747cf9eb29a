//! A pool that is busy with other work may slow a parse down, and never blocks it.

use std::io::Cursor;
use std::sync::{Arc, Barrier, mpsc};
use std::thread;

use opg_runtime::{Input, Parser};
use opg_tests::cuts::STRATEGIES;
use opg_tests::deadline::without_hanging;
use opg_tests::ways::WAYS;
use rayon::ThreadPoolBuilder;
use rayon::prelude::*;

use crate::reading::{Numbers, numbers};

/// Enough for the default chunk size to ask for workers.
const COUNT: u64 = 50_000;
const SUM: u64 = COUNT * (COUNT - 1) / 2;

#[test]
fn records_can_feed_a_parallel_iterator_on_the_default_pool() {
    let sum = without_hanging(|| {
        let (sender, receiver) = mpsc::sync_channel(64);
        let producer = thread::spawn(move || {
            let text = Cursor::new(numbers(COUNT));
            Numbers::parser().for_each_record(text, |item| sender.send(item.unwrap()))
        });
        let sum: u64 = receiver.into_iter().par_bridge().sum();
        producer.join().unwrap().map(|()| sum)
    });
    assert_eq!(sum, Ok(SUM));
}

fn assert_reads_in_every_way(parser: &Parser<Numbers>) {
    let text = numbers(COUNT);
    for (way, strategy) in WAYS.into_iter().zip(STRATEGIES.into_iter().cycle()) {
        let parser = parser.clone().recombination(strategy);
        for (input, may_guess) in
            [(Input::from(&text), false), (Input::reader(Cursor::new(text.clone())), true)]
        {
            let reading = parser.clone().speculate(may_guess).read(input);
            assert_eq!(way.collect(reading, |item, _| item.unwrap()).iter().sum::<u64>(), SUM);
        }
        assert_eq!(parser.records(&text).map(Result::unwrap).sum::<u64>(), SUM);
        assert_eq!(parser.parse(&text), Ok(()));
    }
}

/// Runs `work` while `spawn` has started `count` jobs that all wait for it to end.
fn while_blocked(count: usize, spawn: impl Fn(Box<dyn FnOnce() + Send>), work: impl FnOnce()) {
    /// Frees the jobs also if `work` panics.
    struct Release(Arc<Barrier>);

    impl Drop for Release {
        fn drop(&mut self) {
            self.0.wait();
        }
    }

    let barrier = Arc::new(Barrier::new(count + 1));
    for barrier in vec![Arc::clone(&barrier); count] {
        spawn(Box::new(move || _ = [barrier.wait(), barrier.wait()]));
    }
    barrier.wait();
    let _release = Release(barrier);
    work();
}

#[test]
fn a_default_pool_whose_threads_are_all_blocked_is_not_waited_for() {
    without_hanging(|| {
        let read = || assert_reads_in_every_way(&Parser::new());
        while_blocked(rayon::current_num_threads(), rayon::spawn, read);
    });
}

#[test]
fn the_only_free_thread_of_a_pool_can_parse() {
    without_hanging(|| {
        let pool = ThreadPoolBuilder::new().num_threads(4).build().unwrap();
        let read = || pool.install(|| assert_reads_in_every_way(&Parser::new()));
        while_blocked(3, |job| pool.spawn(job), read);
    });
}

/// A thread that waits in a `join` runs other jobs of its pool, which may be the same reading's.
#[test]
fn a_step_may_use_the_pool_and_read_with_it() {
    let sum = without_hanging(|| {
        let (pool, text) = (ThreadPoolBuilder::new().num_threads(3).build().unwrap(), numbers(300));
        let parser = Numbers::parser().chunk_size(50);
        let add = |sum: &mut u64, other| *sum += other;
        let inner = || parser.read(&text).fold(|| 0, |sum, item, _| item.map(|it| *sum += it), add);
        pool.install(|| {
            parser.read(&text).fold(
                || 0,
                |sum, item, _| {
                    let (first, second) = rayon::join(inner, inner);
                    assert_eq!((first?, second?), (44_850, 44_850));
                    item.map(|it| *sum += it)
                },
                add,
            )
        })
    });
    assert_eq!(sum, Ok(44_850));
}
