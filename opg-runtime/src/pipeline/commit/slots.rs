//! Going through the slots of the committer's window, with progress reports and batches between them.

use std::collections::VecDeque;

use super::in_order::{InOrder, Stop};
use crate::error::{Fault, Problem};
use crate::pipeline::parse::{self, Slot, Treatment};

/// Completes `slots`, so that they cover all up to `loaded`, and all that follows if that `is_all`.
pub(super) fn plan_slots<'v>(
    stage: &InOrder<'_, 'v>,
    slots: &mut VecDeque<Slot<'v>>,
    loaded: usize,
    is_all: bool,
) {
    let (job, text, entry) = (stage.job, stage.whole_text(), stage.prefix.cursor);
    let text = text.up_to(loaded.saturating_sub(text.origin));
    if job.finds_exact_starts() && slots.is_empty() && entry.offset < text.len() {
        slots.extend(parse::parse_from_exact_starts(job, text, entry, stage.chunk_size));
        job.hints.count_exact_stretch();
    }
    if slots.back().is_none_or(|it| it.end < loaded) {
        let is_whole = !job.plan.cuts() || text.origin + entry.offset == 0 && slots.is_empty();
        let treatment = if is_whole { Treatment::Direct } else { Treatment::LeftOut };
        slots.push_back(Slot::without_chunks(loaded, treatment));
    }
    if let Some(last) = slots.back_mut().filter(|_| is_all) {
        last.end = usize::MAX;
    }
}

/// Commits `slots` until the view must change, and closes a batch after every `batch_size` bytes.
pub(super) fn commit_in_view<'v>(
    stage: &mut InOrder<'_, 'v>,
    slots: &mut VecDeque<Slot<'v>>,
    batch_size: usize,
) -> Result<(), Stop> {
    let (job, mut batch_start) = (stage.job, stage.prefix.position().offset);
    while let count @ 1.. = slots.len() {
        let from = stage.prefix.position().offset;
        // A long token has led past this one.
        if slots.pop_front_if(|it| it.end <= from && it.chunks.is_empty()).is_some() {
            continue;
        }
        let mut result = stage.commit_slot(&mut slots[0], count > 1);
        let (bytes, statistics) = (stage.prefix.position().offset, &mut stage.prefix.statistics);
        if !matches!(result, Err(Stop::NeedsView)) {
            statistics.discarded_chunks += slots.pop_front().map_or(0, |it| it.chunks.len());
            statistics.chunks += usize::from(job.plan.cuts());
        }

        let observer = job.settings.on_progress.as_deref();
        let is_cancelled = observer.is_some_and(|it| it(stage.prefix.progress()).is_break());
        if is_cancelled && !matches!(result, Err(Stop::Failed(_))) {
            // An error in what is already parsed comes first.
            let earlier = stage.join_waiting().err().filter(|it| matches!(it, Stop::Failed(_)));
            result = Err(earlier.unwrap_or(Fault::new(bytes..bytes, Problem::Cancelled).into()));
        }
        result?;
        if count > 1 && stage.waiting.is_empty() && bytes >= batch_start.saturating_add(batch_size)
        {
            stage.prefix.close_batch(job, stage.window);
            stage.prefix.turn_journal(job, stage.window.text(), |_| ());
            batch_start = bytes;
        }
    }
    stage.catch_up()
}
