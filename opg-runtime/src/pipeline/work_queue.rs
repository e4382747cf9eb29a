//! The work queue: which thread runs which stage next.
//!
//! Segments and batches wait in input order, and together there are at most `capacity` of them,
//! which bounds memory. Any thread parses a segment or consumes a batch. The caller also commits and
//! emits, and does that before anything else.
//!
//! A worker never waits: with nothing to do it returns to its pool, and the caller asks for another
//! when there is work again. The caller waits only for a job that a running worker has, so a busy
//! pool cannot block it. The caller parks, so that a stream which has new tickets can wake it too.
//!
//! This file uses nothing of the crate but `sync`, so that a test can model-check it with shuttle.

use std::collections::VecDeque;
use std::mem;
use std::ops::ControlFlow;

use super::sync::{Mutex, MutexGuard, Thread, ThreadId, current, park};

/// An allocator keeps for each thread the most that it has ever held, so no worker takes a large
/// part of the queue.
const MOST_SEGMENTS_OF_ONE_WORKER: usize = 3;

/// The stages that run on any thread. None of them may panic.
pub trait ParallelStages: Sync {
    type Ticket: Send;
    type Segment: Send;
    type Batch: Send;
    type Output: Send;

    /// How many tickets can be had, if `in_flight` segments are not yet committed. A thread that makes
    /// tickets ready when there were none must unpark the caller.
    fn tickets_ready(&self, in_flight: usize) -> usize;

    /// The right to load the next segment. It is called in input order.
    fn take_ticket(&self) -> Self::Ticket;

    fn load_and_parse(&self, ticket: Self::Ticket) -> Self::Segment;

    fn consume(&self, batch: Self::Batch) -> Self::Output;
}

/// The stages that run on the calling thread, in input order.
pub trait OrderedStages<P: ParallelStages> {
    /// Whether to commit more. If not, the run ends once all batches are emitted.
    fn goes_on(&mut self) -> bool;

    fn commit(&mut self, segment: P::Segment) -> Vec<P::Batch>;

    /// With `Break`, the run ends at once.
    fn emit(&mut self, output: P::Output) -> ControlFlow<()>;

    /// Whether emitting a batch frees memory for each record. Common allocators lock a thread's heap for
    /// each call, so the thread that has parsed the records then rests until they are emitted.
    fn frees_records(&self) -> bool;

    /// Reads a segment that only this thread can read, if that is due. Says whether it has.
    fn read_ahead(&mut self) -> bool;

    /// Rests for a moment if the pool is busy loading for this parse, and says whether it has. The workers
    /// that have been asked for then start as soon as those loads end.
    fn rest_during_loads(&mut self) -> bool;

    /// Waits for input, or commits what it has held back. Nothing is in flight.
    fn input_stalled(&mut self) -> Vec<P::Batch>;
}

/// How much a run may do at once.
#[derive(Clone, Copy)]
pub struct Limits {
    /// How many threads may help the caller.
    pub workers: usize,
    pub capacity: usize,
    /// Whether consuming is work to share. If not, the caller does it with the commit.
    pub shares_batches: bool,
}

pub struct WorkQueue<'a, P: ParallelStages> {
    stages: &'a P,
    limits: Limits,
    state: Mutex<State<P>>,
    caller: Thread,
}

struct State<P: ParallelStages> {
    /// Each with the thread that parsed it, or `None` while it is being parsed.
    segments: Numbered<Option<(ThreadId, P::Segment)>>,
    batches: Numbered<BatchState<P>>,
    /// Whether threads rest until their records are emitted, and whose are being emitted.
    rests: bool,
    last_committed: Option<ThreadId>,
    /// The workers that have been asked for and have not started, and those that are running.
    called: usize,
    running: usize,
    is_parsing_over: bool,
    /// Whether no job may start: for good, or while the caller waits for input. If a worker took
    /// that input, the caller would wait on.
    is_closed: bool,
    is_caller_waiting: bool,
}

enum BatchState<P: ParallelStages> {
    /// With the thread that parsed it, which has it in its cache and has allocated its records.
    Waiting(ThreadId, P::Batch),
    Taken,
    Consumed(P::Output),
}

/// A queue whose entries keep their numbers as earlier ones leave.
struct Numbered<T> {
    first: usize,
    entries: VecDeque<T>,
}

enum Job<P: ParallelStages> {
    Parse(usize, P::Ticket),
    Consume(usize, P::Batch),
}

impl<T> Numbered<T> {
    fn pop_if(&mut self, is_ready: impl FnOnce(&mut T) -> bool) -> Option<T> {
        self.entries.pop_front_if(is_ready).inspect(|_| self.first += 1)
    }

    fn set(&mut self, number: usize, entry: T) {
        self.entries[number - self.first] = entry;
    }
}

impl<'a, P: ParallelStages> WorkQueue<'a, P> {
    /// A queue whose caller is the current thread. `parsed` has the segments that an earlier run has left.
    pub fn new(stages: &'a P, limits: Limits, parsed: Vec<P::Segment>) -> Self {
        let entries = parsed.into_iter().map(|it| Some((current().id(), it))).collect();
        let state = Mutex::new(State {
            segments: Numbered { first: 0, entries },
            batches: Numbered { first: 0, entries: VecDeque::new() },
            rests: false,
            last_committed: None,
            called: 0,
            running: 0,
            is_parsing_over: false,
            is_closed: false,
            is_caller_waiting: false,
        });
        Self { stages, limits, state, caller: current() }
    }

    /// The segments that are parsed and not committed. All workers must have returned.
    pub fn take_parsed(&self) -> Vec<P::Segment> {
        self.lock().segments.entries.drain(..).flatten().map(|it| it.1).collect()
    }

    fn lock(&self) -> MutexGuard<'_, State<P>> {
        self.state.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    /// A worker's whole part.
    pub fn run_worker(&self) {
        let (thread, mut state) = (current().id(), self.lock());
        (state.called, state.running) = (state.called - 1, state.running + 1);
        loop {
            let most = if state.rests { 1 } else { MOST_SEGMENTS_OF_ONE_WORKER };
            let may_parse = state.segments_of(thread) < most;
            let job = self.take_job(&mut state, thread, may_parse, true);
            // Waking the caller takes as long as several commits, so they are left to add up.
            let is_due = job.is_none() || 2 * self.segments_ready(&state) <= self.limits.capacity;
            if is_due && state.has_ordered_work() && mem::take(&mut state.is_caller_waiting) {
                self.caller.unpark();
            }
            let Some(job) = job else { break };
            drop(state);
            state = self.run_job(job, thread);
        }
        state.running -= 1;
    }

    /// The caller's whole part. `call_worker` asks for a thread to call [`Self::run_worker`].
    pub fn run_caller(&self, ordered: &mut impl OrderedStages<P>, call_worker: &dyn Fn()) {
        let thread = current().id();
        while self.step(ordered, call_worker, thread).is_continue() {}
        self.lock().is_closed = true;
    }

    fn step(
        &self,
        ordered: &mut impl OrderedStages<P>,
        call_worker: &dyn Fn(),
        thread: ThreadId,
    ) -> ControlFlow<()> {
        let goes_on = ordered.goes_on();
        let mut state = self.lock();
        state.is_parsing_over |= !goes_on;
        state.rests = !self.limits.shares_batches && ordered.frees_records();
        state.last_committed = state.last_committed.filter(|_| !state.batches.entries.is_empty());
        let idle = self.limits.workers - state.called - state.running;
        let ready = if idle > 0 { self.jobs_ready(&state) } else { 0 };
        // While the caller is behind, a worker would be woken for each job that it makes room for.
        let is_worth_waking = 2 * ready >= self.limits.capacity || !state.has_ordered_work();
        let wanted = if is_worth_waking { idle.min(ready.saturating_sub(state.called)) } else { 0 };
        if wanted > 0 {
            state.called += wanted;
            drop(state);
            (0..wanted).for_each(|_| call_worker());
            state = self.lock();
        }

        if let Some(BatchState::Consumed(output)) = state.batches.pop_if(|it| it.is_consumed()) {
            drop(state);
            return ordered.emit(output);
        }
        if state.is_parsing_over && state.batches.entries.is_empty() {
            return ControlFlow::Break(());
        }
        let may_commit = !state.is_parsing_over;
        if let Some((parser, segment)) =
            state.segments.pop_if(|it| may_commit && it.is_some()).flatten()
        {
            state.last_committed = Some(parser);
            drop(state);
            self.add_batches(ordered.commit(segment), parser);
            return ControlFlow::Continue(());
        }
        let threads = self.limits.workers + 1;
        if self.room(&state).min(threads) > self.stages.tickets_ready(state.segments.entries.len())
        {
            drop(state);
            if ordered.read_ahead() {
                return ControlFlow::Continue(());
            }
            state = self.lock();
        }
        if state.running == 0 && state.called > 0 && self.jobs_ready(&state) > 0 {
            drop(state);
            if ordered.rest_during_loads() {
                return ControlFlow::Continue(());
            }
            state = self.lock();
        }
        // The caller stays free to commit. It parses only once every worker has started, and leaves the
        // batches of other threads to them, unless no worker is running.
        let is_alone = state.running == 0;
        let may_parse = is_alone || state.running == self.limits.workers;
        if let Some(job) = self.take_job(&mut state, thread, may_parse, is_alone) {
            drop(state);
            drop(self.run_job(job, thread));
        } else if state.segments.entries.is_empty() && state.batches.entries.is_empty() {
            state.is_closed = true;
            drop(state);
            self.add_batches(ordered.input_stalled(), thread);
            self.lock().is_closed = false;
        } else if !state.has_ordered_work() {
            state.is_caller_waiting = true;
            drop(state);
            park();
        }
        ControlFlow::Continue(())
    }

    fn add_batches(&self, batches: Vec<P::Batch>, parser: ThreadId) {
        let entry = |batch: P::Batch| match self.limits.shares_batches {
            true => BatchState::Waiting(parser, batch),
            false => BatchState::Consumed(self.stages.consume(batch)),
        };
        let entries: Vec<BatchState<P>> = batches.into_iter().map(entry).collect();
        self.lock().batches.entries.extend(entries);
    }

    /// How many more segments may be in flight.
    fn room(&self, state: &State<P>) -> usize {
        let in_flight = state.segments.entries.len() + state.batches.entries.len();
        if state.is_parsing_over { 0 } else { self.limits.capacity.saturating_sub(in_flight) }
    }

    fn segments_ready(&self, state: &State<P>) -> usize {
        self.room(state).min(self.stages.tickets_ready(state.segments.entries.len()))
    }

    fn jobs_ready(&self, state: &State<P>) -> usize {
        let waiting = state.batches.entries.iter().filter(|it| it.parser().is_some());
        waiting.count() + self.segments_ready(state)
    }

    /// A batch that `thread` has parsed, or else a new segment, or else another thread's batch.
    fn take_job(
        &self,
        state: &mut State<P>,
        thread: ThreadId,
        may_parse: bool,
        may_steal: bool,
    ) -> Option<Job<P>> {
        if state.is_closed {
            return None;
        }
        let own = state.batches.entries.iter().position(|it| it.parser() == Some(thread));
        if own.is_none() && may_parse && self.segments_ready(state) > 0 {
            let number = state.segments.first + state.segments.entries.len();
            state.segments.entries.push_back(None);
            return Some(Job::Parse(number, self.stages.take_ticket()));
        }
        let Numbered { first, entries } = &mut state.batches;
        let index =
            own.or_else(|| entries.iter().position(|it| may_steal && it.parser().is_some()))?;
        match mem::replace(&mut entries[index], BatchState::Taken) {
            BatchState::Waiting(_, batch) => Some(Job::Consume(*first + index, batch)),
            _ => None,
        }
    }

    fn run_job(&self, job: Job<P>, thread: ThreadId) -> MutexGuard<'_, State<P>> {
        match job {
            Job::Parse(number, ticket) => {
                let segment = self.stages.load_and_parse(ticket);
                let mut state = self.lock();
                state.segments.set(number, Some((thread, segment)));
                state
            }
            Job::Consume(number, batch) => {
                let output = self.stages.consume(batch);
                let mut state = self.lock();
                state.batches.set(number, BatchState::Consumed(output));
                state
            }
        }
    }
}

impl<P: ParallelStages> State<P> {
    /// How many of the segments that `thread` has parsed are waiting, or being emitted.
    fn segments_of(&self, thread: ThreadId) -> usize {
        let waiting = self.segments.entries.iter().flatten().filter(|it| it.0 == thread);
        waiting.count() + usize::from(self.rests && self.last_committed == Some(thread))
    }

    /// Whether the caller has something to emit or to commit.
    fn has_ordered_work(&self) -> bool {
        self.batches.entries.front().is_some_and(BatchState::is_consumed)
            || !self.is_parsing_over && self.segments.entries.front().is_some_and(Option::is_some)
    }
}

impl<P: ParallelStages> BatchState<P> {
    fn is_consumed(&self) -> bool {
        matches!(self, Self::Consumed(_))
    }

    /// The thread that parsed it, if it waits to be consumed.
    fn parser(&self) -> Option<ThreadId> {
        if let Self::Waiting(thread, _) = self { Some(*thread) } else { None }
    }
}
