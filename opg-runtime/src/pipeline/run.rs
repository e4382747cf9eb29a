//! A parse in progress, and its stages as the work queue sees them.

use std::io::Read;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::Duration;
use std::{mem, thread};

use super::commit::Committer;
use super::consume::Batch;
use super::load::{Loader, Texts, Ticket};
use super::parse::{self, Hints, Segment};
use super::plan::{Forecast, Stop};
use super::work_queue::{Limits, OrderedStages, ParallelStages, WorkQueue};
use super::{InputRules, Job, Purpose, Settings};
use crate::checkpoint::{OpenHeaders, Restored};
use crate::engine::{ErasedGrammar, Values};
use crate::lex::{Indentation, Syntax};
use crate::system::pages;
use crate::text::WholeText;

/// While the committer holds text back, a stream has so long for each byte of it to give more. Lexing
/// a long token again then takes no longer than reading it.
const PATIENCE_NANOS_PER_BYTE: u64 = 4;

/// About the time that a worker takes for a segment, so the caller is back when there is one to commit.
const REST_DURING_LOADS: Duration = Duration::from_micros(500);

/// Takes the batches of one run. Only `consume` runs on other threads.
pub(super) struct Sink<'s, 'v, T> {
    pub consume: &'s (dyn Fn(Batch<'v, Values<'v>>) -> T + Sync),
    /// Whether `consume` is work to share.
    pub is_parallel: bool,
    pub emit: &'s mut dyn FnMut(T) -> ControlFlow<()>,
    /// Whether the run returns after a few segments, or when it has emitted and would wait for input.
    pub pauses: bool,
}

/// Values may borrow from the buffers, so each of the fields drops its values before its buffers.
pub(super) struct Pipeline<'v> {
    committer: Committer<'v>,
    /// The segments that the last run has parsed ahead.
    parsed: Vec<Segment<'v>>,
    loader: Loader<'v>,
    hints: Hints,
    input: InputRules<'v>,
    settings: Settings,
    grammar: ErasedGrammar<'v>,
    pub has_ended: bool,
}

impl<'v> Pipeline<'v> {
    /// With a checkpoint to start `from`, its batches give checkpoints too.
    #[inline(never)]
    pub fn new(
        settings: Settings,
        grammar: ErasedGrammar<'v>,
        texts: Texts<'v>,
        purpose: Purpose,
        from: Option<Restored>,
    ) -> Self {
        let drops_text = matches!(purpose, Purpose::StreamedValue | Purpose::StreamedItems);
        let has_sink = matches!(purpose, Purpose::Items | Purpose::StreamedItems);
        if has_sink {
            pages::keep_freed_memory();
        }
        let start = from.as_ref().map(|it| (it.checkpoint.file, it.checkpoint.offset));
        let is_binary = grammar.actions().tables().lexer.is_binary;
        let loader = Loader::new(texts, start.unwrap_or_default(), is_binary, &settings.threads);
        let memory = loader.memory().map_or(&[][..], WholeText::bytes);
        let max_record_size = (drops_text && has_sink).then_some(settings.max_record_size);
        let (input, hints) =
            (InputRules { memory, drops_text, has_sink, max_record_size }, Hints::default());
        let job = Job {
            actions: grammar.actions(),
            settings: &settings,
            plan: settings.plan(0),
            input,
            hints: &hints,
        };
        let committer = Committer::new(job, &loader, from);
        Self {
            committer,
            parsed: Vec::new(),
            loader,
            hints,
            input,
            settings,
            grammar,
            has_ended: false,
        }
    }

    /// How many bytes of text it has loaded and committed.
    pub fn bytes_loaded(&self) -> usize {
        self.committer.bytes_loaded()
    }

    /// Value stacks that hold only `headers`, parsed again from their text. `None` if an action refuses one.
    pub fn values_of(&self, headers: &OpenHeaders) -> Option<Values<'v>> {
        let Self { hints, input, settings, grammar, .. } = self;
        let (actions, mut values) = (grammar.actions(), Values::default());
        let job = Job { actions, settings, plan: settings.plan(0), input: *input, hints };
        job.restore_headers(headers, |_| Indentation::default(), &mut values).ok()?;
        Some(values)
    }

    /// Runs until the parse ends, or `sink` breaks or pauses. Gives the values if it succeeds. `reader` is that of
    /// [`ByteSource::CallersReader`](super::ByteSource::CallersReader).
    pub fn run<T: Send>(
        &mut self,
        sink: Sink<'_, 'v, T>,
        mut reader: Option<&mut dyn Read>,
    ) -> Option<Values<'v>> {
        let Self { committer, parsed, loader, hints, input, settings, grammar, .. } = self;
        let (mut flow, mut has_emitted) = (Flow::GoesOn, false);
        while matches!(flow, Flow::GoesOn | Flow::NeedsWorkers) && !committer.is_over() {
            let length = known_length(loader, committer);
            let plan = settings.plan(length);
            let job = Job { actions: grammar.actions(), settings, plan, input: *input, hints };
            let stages = Parallel { job, loader, consume: sink.consume };
            let (workers, capacity) = (plan.threads - 1, plan.capacity());
            let limits = Limits { workers, capacity, shares_batches: sink.is_parallel };
            let queue = WorkQueue::new(&stages, limits, mem::take(parsed));
            let mut ordered = Ordered {
                job,
                loader,
                committer,
                reader: reader.as_mut().map(|it| &mut **it as _),
                emit: &mut *sink.emit,
                pause_after: sink.pauses.then_some(plan.segments_per_pause()),
                has_emitted: false,
                is_shared: settings.is_worth_sharing(length),
                flow: Flow::GoesOn,
            };
            ordered.tune();
            plan.workers
                .scope(&|| queue.run_worker(), &mut |call| queue.run_caller(&mut ordered, call));
            (*parsed, flow, has_emitted) = (queue.take_parsed(), ordered.flow, ordered.has_emitted);
        }
        // An iterator gives its items before the panic that follows them.
        let must_wait = sink.pauses && has_emitted && committer.has_panicked();
        if !committer.is_over() || flow == Flow::Broken || must_wait {
            return None;
        }
        parsed.clear();
        let values = committer.take_values();
        settings.finish(committer.statistics());
        grammar.drop_contexts();
        self.has_ended = true;
        values
    }
}

fn known_length(loader: &Loader<'_>, committer: &Committer<'_>) -> usize {
    loader.length().map_or(committer.bytes_loaded(), |it| it.saturating_sub(committer.first_offset))
}

/// Why a run of the work queue ends before the parse does.
#[derive(Clone, Copy, PartialEq)]
enum Flow {
    GoesOn,
    /// A stream has proved long enough for more threads.
    NeedsWorkers,
    Paused,
    Broken,
}

struct Parallel<'a, 'v, T> {
    job: Job<'a, 'v>,
    loader: &'a Loader<'v>,
    consume: &'a (dyn Fn(Batch<'v, Values<'v>>) -> T + Sync),
}

impl<'v, T: Send> ParallelStages for Parallel<'_, 'v, T> {
    type Ticket = Ticket;
    type Segment = Segment<'v>;
    type Batch = Batch<'v, Values<'v>>;
    /// A panic waits for its turn like any result.
    type Output = thread::Result<T>;

    fn tickets_ready(&self, in_flight: usize) -> usize {
        self.loader.tickets_ready(in_flight)
    }

    fn take_ticket(&self) -> Ticket {
        self.loader.take_ticket()
    }

    fn load_and_parse(&self, ticket: Ticket) -> Segment<'v> {
        parse::load_and_parse(self.job, self.loader, ticket)
    }

    fn consume(&self, batch: Self::Batch) -> Self::Output {
        catch_unwind(AssertUnwindSafe(|| (self.consume)(batch)))
    }
}

struct Ordered<'a, 'v, T> {
    job: Job<'a, 'v>,
    loader: &'a Loader<'v>,
    committer: &'a mut Committer<'v>,
    reader: Option<&'a mut dyn Read>,
    emit: &'a mut dyn FnMut(T) -> ControlFlow<()>,
    /// If the run pauses: after how many more segments.
    pause_after: Option<usize>,
    has_emitted: bool,
    /// Whether the plan was made for a long input.
    is_shared: bool,
    flow: Flow,
}

impl<T> Ordered<'_, '_, T> {
    fn tune(&mut self) {
        let Job { plan, input, .. } = self.job;
        let size = plan.segment_size(Forecast {
            length: known_length(self.loader, self.committer),
            loaded: self.committer.bytes_loaded(),
            gathers: self.job.needs_several_chunks(),
            is_in_memory: self.loader.memory().is_some(),
            is_reader: self.loader.is_reader,
            density: input.has_sink.then_some(self.committer.density),
            stop: self
                .loader
                .until
                .map(|it| Stop { until: it, loaded_to: self.committer.loaded_to() }),
        });
        self.committer.segment_size = size;
        self.loader.tune(size, plan.threads);
    }
}

impl<'v, T: Send> OrderedStages<Parallel<'_, 'v, T>> for Ordered<'_, 'v, T> {
    fn goes_on(&mut self) -> bool {
        self.committer.count_load_jobs(self.loader.start_jobs(&self.job.settings.threads));
        let length = known_length(self.loader, self.committer);
        let needs_workers = !self.is_shared && self.job.settings.is_worth_sharing(length);
        match self.pause_after {
            Some(left) if left == 0 || self.has_emitted && needs_workers => {
                self.flow = Flow::Paused
            }
            _ if needs_workers => self.flow = Flow::NeedsWorkers,
            _ => {}
        }
        self.flow == Flow::GoesOn && !self.committer.is_over()
    }

    fn commit(&mut self, segment: Segment<'v>) -> Vec<Batch<'v, Values<'v>>> {
        let batches = self.committer.receive(self.job, self.loader, segment);
        self.pause_after = self.pause_after.map(|it| it.saturating_sub(1));
        self.has_emitted |= !batches.is_empty();
        self.tune();
        batches
    }

    fn emit(&mut self, output: thread::Result<T>) -> ControlFlow<()> {
        let flow = (self.emit)(output.unwrap_or_else(|payload| resume_unwind(payload)));
        if flow.is_break() {
            self.flow = Flow::Broken;
        }
        flow
    }

    fn frees_records(&self) -> bool {
        self.committer.density.own_memory && self.pause_after.is_none()
    }

    fn read_ahead(&mut self) -> bool {
        self.loader
            .read_ahead(self.reader.as_mut().map(|it| &mut **it as _), self.committer.held_back())
    }

    fn rest_during_loads(&mut self) -> bool {
        // Loads that run side by side make text faster than the caller alone could parse it.
        let is_loading = self.loader.running_jobs() > 1;
        if is_loading {
            thread::sleep(REST_DURING_LOADS);
        }
        is_loading
    }

    fn input_stalled(&mut self) -> Vec<Batch<'v, Values<'v>>> {
        if self.has_emitted && self.pause_after.is_some() {
            self.flow = Flow::Paused;
            return Vec::new();
        }
        let held = self.committer.held_back() as u64;
        let patience =
            (held > 0).then(|| Duration::from_nanos(held.saturating_mul(PATIENCE_NANOS_PER_BYTE)));
        if self.loader.wait(self.reader.as_mut().map(|it| &mut **it as _), patience) {
            return Vec::new();
        }
        let batches = self.committer.flush(self.job);
        self.has_emitted |= !batches.is_empty();
        batches
    }
}
