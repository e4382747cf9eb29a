//! The runtime's work queue under seeded schedules of shuttle, which also finds deadlocks.

mod model;
mod sync;
#[path = "../../opg-runtime/src/pipeline/work_queue.rs"]
mod work_queue;

use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use model::{Arrival, Reached, Scenario};
use shuttle::scheduler::{PctScheduler, RandomScheduler};
use shuttle::{Config, FailurePersistence, Runner};

const SCHEDULES: usize = 12;

fn draw(random: &mut Rng) -> Scenario {
    Scenario {
        workers: random.usize(..4),
        capacity: random.usize(1..6),
        shares_batches: random.u8(..4) > 0,
        segments: (0..random.usize(1..8))
            .map(|_| (random.usize(..3), random.u8(..4) == 0))
            .collect(),
        arrival: [Arrival::AtOnce, Arrival::Streamed, Arrival::ReadByCaller][random.usize(..3)],
        starting_workers: usize::MAX,
        pause_after: usize::MAX,
        breaks_at: usize::MAX,
        has_slow_batch: false,
    }
}

/// Runs random scenarios, each as `vary` changes it, under many schedules.
fn explore(vary: impl Fn(&mut Scenario, &mut Rng)) -> &'static Reached {
    let reached: &Reached = Box::leak(Box::default());
    for seed in 0..opg_tests::cases(60) {
        let random = &mut Rng::with_seed(seed);
        let mut scenario = draw(random);
        vary(&mut scenario, random);
        println!("seed {seed}: {scenario:?}");
        // A scheduler by priorities needs more than one thread.
        let has_feeder = matches!(scenario.arrival, Arrival::Streamed | Arrival::InDialogue);
        let execute = move || model::execute(&scenario, reached);
        let mut config = Config::new();
        (config.failure_persistence, config.stack_size) = (FailurePersistence::None, 256 << 10);
        if has_feeder {
            let by_priorities = PctScheduler::new_from_seed(seed, 3, SCHEDULES);
            Runner::new(by_priorities, config.clone()).run(execute.clone());
        }
        Runner::new(RandomScheduler::new_from_seed(seed, SCHEDULES), config).run(execute);
    }
    reached
}

#[track_caller]
fn assert_often(count: &AtomicUsize) {
    assert!(count.load(Ordering::Relaxed) >= 50, "{count:?}");
}

#[test]
fn each_batch_is_consumed_once_and_emitted_in_order_within_the_capacity() {
    let reached = explore(|_, _| {});
    assert_often(&reached.parsed_by_workers);
    assert_often(&reached.consumed_by_workers);
    assert_often(&reached.full_queues);
}

#[test]
fn workers_that_never_start_are_not_waited_for() {
    assert_often(&explore(|it, random| it.starting_workers = random.usize(..3)).lost_calls);
}

#[test]
fn nothing_is_committed_or_emitted_after_a_break() {
    assert_often(&explore(|it, random| it.breaks_at = random.usize(..4)).breaks_with_work_left);
}

#[test]
fn a_run_takes_over_the_segments_that_a_paused_one_has_parsed() {
    assert_often(&explore(|it, random| it.pause_after = random.usize(1..4)).taken_over);
}

#[test]
fn no_worker_takes_the_input_that_the_caller_waits_for() {
    let reached = explore(|it, random| {
        it.arrival = if random.bool() { Arrival::InDialogue } else { Arrival::Streamed };
        it.workers = it.workers.max(1);
    });
    assert_often(&reached.waits_for_input);
    assert_often(&reached.parsed_by_workers);
}

#[test]
fn segments_that_arrive_during_a_slow_batch_are_taken() {
    let reached = explore(|it, _| {
        (it.arrival, it.has_slow_batch, it.capacity) = (Arrival::Streamed, true, 100);
    });
    assert_often(&reached.slow_batches);
}
