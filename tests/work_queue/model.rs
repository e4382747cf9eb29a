//! Stages that only check how the work queue calls them.

use std::cell::RefCell;
use std::mem;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use shuttle::sync::{Condvar, Mutex};
use shuttle::thread::{self, Thread};

use crate::work_queue::{Limits, OrderedStages, ParallelStages, WorkQueue};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Arrival {
    AtOnce,
    /// From another thread.
    Streamed,
    /// From another thread, and each segment only once all earlier batches are emitted.
    InDialogue,
    /// When the caller reads it.
    ReadByCaller,
}

#[derive(Debug, Clone)]
pub struct Scenario {
    pub workers: usize,
    pub capacity: usize,
    pub shares_batches: bool,
    /// How many batches each segment gives, and whether its commit holds them back.
    pub segments: Vec<(usize, bool)>,
    pub arrival: Arrival,
    /// How many of the called workers ever start.
    pub starting_workers: usize,
    /// After how many commits each run pauses.
    pub pause_after: usize,
    /// The batch at which `emit` breaks.
    pub breaks_at: usize,
    /// Whether a worker that consumes the first batch waits until all segments are taken.
    pub has_slow_batch: bool,
}

/// How often the executions have met the situations that the tests are about.
#[derive(Debug, Default)]
pub struct Reached {
    pub parsed_by_workers: AtomicUsize,
    pub consumed_by_workers: AtomicUsize,
    pub lost_calls: AtomicUsize,
    pub full_queues: AtomicUsize,
    pub taken_over: AtomicUsize,
    pub breaks_with_work_left: AtomicUsize,
    pub waits_for_input: AtomicUsize,
    pub slow_batches: AtomicUsize,
}

#[derive(Default)]
struct Counts {
    arrived: usize,
    taken: usize,
    /// The segments that are not committed, and the commits whose batches are not all emitted.
    in_flight: usize,
    consumed: Vec<usize>,
    emitted: usize,
}

struct Batch {
    number: usize,
    is_last_of_commit: bool,
}

struct Stages {
    scenario: Scenario,
    reached: &'static Reached,
    caller: Thread,
    counts: Mutex<Counts>,
    changed: Condvar,
    /// The workers that are in a stage.
    busy: AtomicUsize,
}

impl Stages {
    fn change<T>(&self, change: impl FnOnce(&mut Counts) -> T) -> T {
        let result = change(&mut self.counts.lock().unwrap());
        self.changed.notify_all();
        result
    }

    fn is_on_caller(&self) -> bool {
        thread::current().id() == self.caller.id()
    }

    fn wait_until(&self, holds: impl Fn(&Counts) -> bool) {
        drop(self.changed.wait_while(self.counts.lock().unwrap(), |it| !holds(it)));
    }

    /// Lets other threads run in the middle of a job.
    fn work(&self, by_workers: &AtomicUsize) {
        let is_worker = usize::from(!self.is_on_caller());
        by_workers.fetch_add(is_worker, Relaxed);
        assert!(self.busy.fetch_add(is_worker, Relaxed) + is_worker <= self.scenario.workers);
        drop(self.counts.lock());
        self.busy.fetch_sub(is_worker, Relaxed);
    }

    fn feed(&self) {
        let mut batches = 0;
        for (count, _) in &self.scenario.segments {
            self.change(|it| it.arrived += 1);
            self.caller.unpark();
            batches += count;
            if self.scenario.arrival == Arrival::InDialogue {
                self.wait_until(|it| it.emitted >= batches);
            }
        }
    }
}

impl ParallelStages for Stages {
    type Ticket = usize;
    type Segment = usize;
    type Batch = Batch;
    type Output = Batch;

    fn tickets_ready(&self, _: usize) -> usize {
        let counts = self.counts.lock().unwrap();
        counts.arrived - counts.taken
    }

    fn take_ticket(&self) -> usize {
        self.change(|it| {
            assert!(it.taken < it.arrived, "no ticket is ready");
            (it.taken, it.in_flight) = (it.taken + 1, it.in_flight + 1);
            // What the caller commits or emits has left the queue.
            assert!(it.in_flight <= self.scenario.capacity + 1, "{} in flight", it.in_flight);
            let is_full = it.in_flight > self.scenario.capacity;
            self.reached.full_queues.fetch_add(is_full.into(), Relaxed);
            it.taken - 1
        })
    }

    fn load_and_parse(&self, ticket: usize) -> usize {
        self.work(&self.reached.parsed_by_workers);
        ticket
    }

    fn consume(&self, batch: Batch) -> Batch {
        assert!(self.scenario.shares_batches || self.is_on_caller());
        self.work(&self.reached.consumed_by_workers);
        if self.scenario.has_slow_batch && batch.number == 0 && !self.is_on_caller() {
            self.reached.slow_batches.fetch_add(1, Relaxed);
            self.wait_until(|it| it.taken == self.scenario.segments.len());
        }
        self.change(|it| {
            assert!(!it.consumed.contains(&batch.number));
            it.consumed.push(batch.number);
        });
        batch
    }
}

struct Caller {
    stages: &'static Stages,
    committed: usize,
    rests: usize,
    pause_at: usize,
    /// How many batches have been handed on, and how many are held back.
    made: usize,
    held: usize,
    is_broken: bool,
}

impl Caller {
    fn is_over(&self) -> bool {
        self.committed == self.stages.scenario.segments.len()
    }

    fn flush(&mut self) -> Vec<Batch> {
        let numbers = self.made..self.made + mem::take(&mut self.held);
        self.made = numbers.end;
        numbers.map(|number| Batch { number, is_last_of_commit: number + 1 == self.made }).collect()
    }
}

impl OrderedStages<Stages> for Caller {
    fn goes_on(&mut self) -> bool {
        assert!(!self.is_broken);
        !self.is_over() && self.committed < self.pause_at
    }

    fn commit(&mut self, segment: usize) -> Vec<Batch> {
        assert!(self.goes_on());
        assert_eq!(segment, self.committed);
        let (count, holds_back) = self.stages.scenario.segments[segment];
        (self.committed, self.held) = (segment + 1, self.held + count);
        let batches = if holds_back && !self.is_over() { Vec::new() } else { self.flush() };
        self.stages.change(|it| it.in_flight -= usize::from(batches.is_empty()));
        batches
    }

    fn emit(&mut self, batch: Batch) -> ControlFlow<()> {
        assert!(!self.is_broken);
        self.stages.change(|it| {
            assert!(batch.number == it.emitted && it.consumed.contains(&batch.number));
            it.emitted += 1;
            it.in_flight -= usize::from(batch.is_last_of_commit);
        });
        self.is_broken = batch.number == self.stages.scenario.breaks_at;
        if self.is_broken { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn frees_records(&self) -> bool {
        self.committed % 3 != 1
    }

    fn rest_during_loads(&mut self) -> bool {
        // A load ends by itself, so the caller rests only for a while.
        self.rests += 1;
        self.rests % 3 == 1
    }

    fn read_ahead(&mut self) -> bool {
        let Scenario { arrival, segments, .. } = &self.stages.scenario;
        self.stages.change(|it| {
            // A segment that is held back stands for a slow read, after which the next might block.
            let is_due = *arrival == Arrival::ReadByCaller
                && segments.get(it.arrived).is_some_and(|it| !it.1);
            it.arrived += usize::from(is_due);
            is_due
        })
    }

    fn input_stalled(&mut self) -> Vec<Batch> {
        assert_eq!(self.stages.change(|it| it.in_flight), 0);
        if self.held > 0 {
            self.stages.change(|it| it.in_flight += 1);
            return self.flush();
        }
        if self.stages.scenario.arrival == Arrival::ReadByCaller {
            self.stages.change(|it| it.arrived += 1);
        }
        self.stages.reached.waits_for_input.fetch_add(1, Relaxed);
        self.stages.wait_until(|it| it.arrived > it.taken);
        Vec::new()
    }
}

/// One execution. Shuttle's threads borrow nothing, so what they share is leaked.
pub fn execute(scenario: &Scenario, reached: &'static Reached) {
    let Scenario { workers, capacity, shares_batches, arrival, .. } = *scenario;
    let stages: &Stages = Box::leak(Box::new(Stages {
        scenario: scenario.clone(),
        reached,
        caller: thread::current(),
        counts: Mutex::default(),
        changed: Condvar::new(),
        busy: AtomicUsize::new(0),
    }));
    match arrival {
        Arrival::AtOnce => stages.feed(),
        Arrival::Streamed | Arrival::InDialogue => drop(thread::spawn(|| stages.feed())),
        Arrival::ReadByCaller => {}
    }

    let mut caller =
        Caller { stages, committed: 0, rests: 0, pause_at: 0, made: 0, held: 0, is_broken: false };
    let mut parsed = Vec::new();
    while !caller.is_over() && !caller.is_broken {
        reached.taken_over.fetch_add(parsed.len(), Relaxed);
        caller.pause_at = caller.committed.saturating_add(scenario.pause_after);
        let limits = Limits { workers, capacity, shares_batches };
        let queue: &WorkQueue<_> = Box::leak(Box::new(WorkQueue::new(stages, limits, parsed)));
        let started = RefCell::new(Vec::new());
        queue.run_caller(&mut caller, &|| {
            if started.borrow().len() < scenario.starting_workers {
                started.borrow_mut().push(thread::spawn(|| queue.run_worker()));
            } else {
                reached.lost_calls.fetch_add(1, Relaxed);
            }
        });
        started.take().into_iter().for_each(|it| it.join().unwrap());
        parsed = queue.take_parsed();
        let (taken, emitted) = stages.change(|it| (it.taken, it.emitted));
        assert_eq!(parsed, Vec::from_iter(caller.committed..taken));
        assert!(caller.is_broken || emitted == caller.made);
    }

    let all: usize = scenario.segments.iter().map(|it| it.0).sum();
    let (emitted, consumed) = stages.change(|it| (it.emitted, it.consumed.len()));
    assert_eq!(emitted, all.min(scenario.breaks_at.saturating_add(1)));
    let has_work_left = consumed > emitted || !parsed.is_empty();
    assert!(caller.is_broken || !has_work_left);
    reached.breaks_with_work_left.fetch_add(has_work_left.into(), Relaxed);
}
