//! Layer 7: sharing one input among threads. Cut, guess at the chunks, verify them in order, recombine.
//!
//! Nothing here can change a result: a guess is used only once it is verified, and whatever no guess
//! covers is parsed from the true stack. The constants for sizes only tune the speed.

mod assume;
mod backward;
mod board;
mod chunks;
mod contexts;
mod exact;
mod far_guess;
mod guess;
mod head_start;
mod in_order;
mod journal;
mod lending;
mod mending;
mod prefix;
mod pump;
#[cfg(feature = "decompress")]
mod read_ahead;
mod reader;
mod recombine;
mod relay;
mod settings;
mod slots;
mod statistics;
mod supply;
mod views;
mod whole;
mod window;

use std::mem;

pub(crate) use assume::Hints;
pub(crate) use backward::{BackwardLexer, Blocks, WholeText};
use chunks::Chunker;
pub(crate) use contexts::Contexts;
pub use far_guess::guess_checkpoint;
use head_start::HeadStart;
use in_order::{InOrder, Stop};
pub(crate) use lending::lend_records;
pub(crate) use prefix::Prefix;
#[cfg(feature = "decompress")]
pub(crate) use read_ahead::ReadAhead;
pub(crate) use reader::parse_reader;
pub use recombine::Recombination;
pub(crate) use relay::{Guess, Stage, Tally, relay};
pub(crate) use settings::Settings;
pub(crate) use slots::{LOOKAHEAD, Slots};
pub(crate) use statistics::ProgressObserver;
pub use statistics::{Progress, Statistics};
pub(crate) use supply::{SharedFile, Stream};
use views::Views;
pub(crate) use whole::in_memory;

use crate::engine::{Actions, Driver, Outlet};
use crate::error::{Fault, MaxDepth};
use crate::system::Workers;
use crate::text::{Input, Text};

/// Slots are laid out in batches, so that small chunks take little memory.
const BATCH_SLOTS_PER_THREAD: usize = 256;
/// Finding exact starts reads a whole batch before any of it is parsed, so those are shorter.
const EXACT_BATCH_SLOTS_PER_THREAD: usize = 16;
const EXACT_BATCHES_AFTER_FAILURE: usize = 8;

/// How to share out the work.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Plan<'a> {
    pub workers: Workers<'a>,
    pub threads: usize,
    /// `usize::MAX` if the input is not cut.
    pub chunk_size: usize,
    pub recombination: Recombination,
    pub may_guess: bool,
    /// Whether the leader too parses its slots as chunks, and not straight from the true stack.
    pub guesses_every_slot: bool,
    /// Whether the leader is another thread than the one that called the parser.
    pub leads_on_worker: bool,
    /// Whether anyone will ask for the time spent recombining.
    pub is_timed: bool,
    /// Whether the leader frees what helpers allocate, while they go on.
    pub frees_on_caller: bool,
    /// The parse pauses after about so many bytes.
    pub pause_after: usize,
}

/// How far one run has come. The next view starts at the prefix's origin.
pub(crate) enum Reached<T> {
    End(T),
    /// The parse needs more text than is in view.
    EndOfView,
    /// It can go on at once.
    Pause,
}

impl Plan<'_> {
    /// Whether any slot is parsed as a chunk.
    fn guesses(self) -> bool {
        self.threads > 1 || self.guesses_every_slot
    }
}

/// What the workers of one parse share.
pub(crate) struct Job<'a, 'i, A: Actions<'i>> {
    pub actions: A,
    pub max_depth: MaxDepth,
    pub text: &'a Text<'i>,
    pub plan: Plan<'a>,
    pub contexts: &'a Contexts<'a, A::Context>,
    pub on_progress: Option<&'a ProgressObserver>,
}

impl<'i, A: Actions<'i>> Copy for Job<'_, 'i, A> {}

impl<'i, A: Actions<'i>> Clone for Job<'_, 'i, A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<'a, 'i, A: Actions<'i>> Job<'a, 'i, A> {
    pub fn driver(&self, input: Input<'i>) -> Driver<'a, 'i, A> {
        Driver {
            actions: self.actions,
            max_depth: self.max_depth,
            input,
            workers: self.plan.workers,
        }
    }

    /// A driver for text that has been read before.
    pub fn driver_so_far(&self) -> Driver<'a, 'i, A> {
        self.driver(self.text.at_least(0))
    }

    /// Adds the text in view to `prefix`, whose view may then start later. A head start that it does not get to is left where it is.
    pub fn run(
        &self,
        prefix: &mut Prefix<A::Values>,
        hints: &Hints,
        head_start: &mut Option<HeadStart<A::Values>>,
        outlet: Option<&mut dyn Outlet<A::Values>>,
    ) -> Result<Reached<A::Output>, Fault> {
        let (mut job, tables) = (*self, self.actions.tables());
        // A journal traces its checkpoints in one view.
        let may_share = job.plan.guesses() && job.plan.may_guess && prefix.journal.is_none();
        let recovery =
            prefix.precedent.filter(|it| may_share && it.is_steady).map(|it| it.recovery);
        if mem::take(&mut prefix.follows_bad_bytes) && recovery.is_none() {
            job.plan.fit_to_bad_bytes(job.text);
        }
        let views = &Views::new(job.text, tables.records.as_ref().zip(recovery));
        let mut stage = InOrder::new(job, views, prefix, hints, outlet.map(|it| it as _));
        let Err(stop) = job.run_batches(&mut stage, views, hints, head_start);
        match stop {
            Stop::Finished => Ok(Reached::End(self.actions.output(&mut prefix.machine.values))),
            Stop::Failed(fault) => Err(fault),
            Stop::NeedsText => Ok(Reached::EndOfView),
            Stop::Paused | Stop::NeedsView | Stop::NeedsExactStarts => Ok(Reached::Pause),
        }
    }

    fn run_batches(
        &self,
        stage: &mut InOrder<'_, 'i, A>,
        views: &Views<'_, 'i>,
        hints: &Hints,
        head_start: &mut Option<HeadStart<A::Values>>,
    ) -> Result<std::convert::Infallible, Stop> {
        let Self { actions, text, plan, .. } = *self;
        stage.resume()?;
        let pause = stage.cursor().offset.saturating_add(plan.pause_after);
        if plan.chunk_size == usize::MAX {
            stage.tally().statistics.chunks = 1;
            let result = stage.advance(pause);
            stage.pass(result)?;
        }
        if let Some(HeadStart { first, .. }) = *head_start {
            stage.advance(first)?;
        }
        let mut exact_batches: usize = 0;
        while stage.cursor().offset < pause && !stage.has_turned() {
            stage.has_exact_starts = plan.guesses() && (!plan.may_guess || exact_batches > 0);
            let per_thread = if stage.has_exact_starts {
                EXACT_BATCH_SLOTS_PER_THREAD
            } else {
                BATCH_SLOTS_PER_THREAD
            };
            let HeadStart { first, slot_size, guesses } = head_start.take().unwrap_or(HeadStart {
                first: stage.cursor().offset,
                slot_size: plan.chunk_size,
                guesses: Vec::new(),
            });
            let mut slots = Slots::new(
                actions,
                text,
                stage.cursor(),
                first,
                slot_size,
                (plan.threads * per_thread).min(plan.pause_after.div_ceil(slot_size)),
            );
            if stage.has_exact_starts {
                exact::fill(&mut slots, plan.workers);
            }
            let chunker = Chunker::new(self, &slots, hints);
            exact_batches = match relay(
                plan,
                slots.grid,
                guesses,
                &|slot, is_wanted| chunker.guess_in_views(views, slot, is_wanted),
                stage,
            ) {
                Ok(()) => exact_batches.saturating_sub(1),
                Err(Stop::NeedsExactStarts) => EXACT_BATCHES_AFTER_FAILURE,
                Err(stop) => return Err(stop),
            };
        }
        stage.join_waiting()?;
        Err(Stop::Paused)
    }
}
