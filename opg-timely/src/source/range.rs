//! One range on its way from a guess to its true items.

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};

use opg_runtime::{Batches, Checkpoint, Checkpointing};

use super::guess::{guess_start, is_astray};
use super::layout::{Layout, RangeId};
use super::prefix::{Node, SharedCheckpoint, Summary};
use super::reader::Reader;
use crate::failure::Failure;

/// Where most ranges miss, guessing again after each miss would only read more.
const MOST_GUESSES: usize = 3;

/// A range that a worker has begun, and whose items are not yet known to be true.
pub(super) struct PendingRange<G: Checkpointing + 'static> {
    pub id: RangeId,
    pub layout: Layout,
    pub node: Node,
    speculation: Speculation<G>,
    guesses: usize,
    wants_guess: bool,
}

enum Speculation<G: Checkpointing + 'static> {
    /// The true start was known before the range was begun.
    Needless,
    /// The parse from this guess is under way.
    Parsing(Checkpoint, Batches<'static, G>),
    Parsed(Checkpoint, Batches<'static, G>),
    /// There is no guess, or its parse cannot be true.
    Failed,
}

/// A parse that gives true items: of a range, a head or a whole file.
pub(super) struct TrueParse<G: Checkpointing + 'static> {
    pub id: RangeId,
    pub batches: Batches<'static, G>,
    pub extent: Extent,
    /// Whether it has come to its end. It may still hold items.
    pub has_ended: bool,
}

pub(super) enum Extent {
    WholeFile,
    Head,
    /// With the items before it, and the chain of messages that it has waited for.
    Range {
        node: Node,
        layout: Layout,
        items_before: u64,
        chain: u64,
    },
}

impl<G: Checkpointing + 'static> PendingRange<G> {
    /// A range that still needs a guess, unless its true start `is_known`.
    pub fn new(id: RangeId, layout: Layout, is_known: bool) -> Self {
        let speculation = if is_known { Speculation::Needless } else { Speculation::Failed };
        Self {
            id,
            layout,
            node: Node::new(id.number),
            speculation,
            guesses: 0,
            wants_guess: !is_known,
        }
    }

    /// Has the start guessed again, since an earlier range has missed and so shown something else to be open.
    pub fn doubt(&mut self) {
        self.wants_guess |= (1..MOST_GUESSES).contains(&self.guesses);
    }

    /// Whether it has work to do before its true start is of use.
    pub fn is_speculating(&self) -> bool {
        self.wants_guess || matches!(self.speculation, Speculation::Parsing(..))
    }

    /// Does a little of that work. `like` is a true checkpoint from before the range.
    pub fn speculate(&mut self, like: &Checkpoint, reader: &Reader<G>) {
        if mem::take(&mut self.wants_guess) {
            self.guesses += 1;
            unless_panic(|| self.guess(like, reader));
        } else {
            self.parse_ahead(reader);
        }
    }

    /// Starts a parse from a new guess, unless that is the same as the earlier one.
    fn guess(&mut self, like: &Checkpoint, reader: &Reader<G>) {
        let Some(guess) = guess_start(reader, self.id, self.layout, like) else { return };
        if let Speculation::Parsing(earlier, _) | Speculation::Parsed(earlier, _) =
            &self.speculation
            && reader.parser.confirm(earlier, &guess).is_some()
        {
            return;
        }
        if let Ok(batches) =
            reader.read(self.id.file, Some(&guess), self.layout.border_after(self.id.number))
        {
            self.speculation = Speculation::Parsing(guess, batches);
        }
    }

    /// Parses a little further from the guess. At the range's end, its summary starts the prefix sum.
    fn parse_ahead(&mut self, reader: &Reader<G>) {
        let Speculation::Parsing(guess, mut batches) =
            mem::replace(&mut self.speculation, Speculation::Failed)
        else {
            unreachable!("only a range that is being parsed is parsed further")
        };
        let loaded = batches.bytes_loaded();
        let goes_on = unless_panic(|| batches.parse_ahead());
        reader.count_read(batches.bytes_loaded() - loaded);
        self.speculation = match goes_on {
            Some(true) if !is_astray(&batches, self.layout) => Speculation::Parsing(guess, batches),
            Some(false) if batches.is_confirmable() => {
                if let Some(end) = batches.stop().cloned().map(SharedCheckpoint::new) {
                    self.node.begin(Summary {
                        guess: Some(SharedCheckpoint::new(guess.clone())),
                        end,
                        items: batches.items_parsed(),
                        chain: 0,
                    });
                }
                Speculation::Parsed(guess, batches)
            }
            _ => Speculation::Failed,
        };
    }

    /// The true parse of the range from its true `start`, and whether the range has missed. Only a range
    /// that has not missed has its items ready.
    pub fn settle(
        self,
        start: &Summary,
        reader: &Reader<G>,
    ) -> Result<(TrueParse<G>, bool), Failure> {
        let Self { id, layout, node, speculation, .. } = self;
        let has_waited = !matches!(speculation, Speculation::Needless);
        let confirmed = match speculation {
            Speculation::Parsed(_, mut batches) => batches.confirm(&start.end.0).then_some(batches),
            _ => None,
        };
        let has_missed = has_waited && confirmed.is_none();
        let parse_again =
            || reader.read(id.file, Some(&start.end.0), layout.border_after(id.number));
        let batches = confirmed.map_or_else(parse_again, Ok)?;
        let chain = if has_waited { start.chain } else { 0 };
        let extent = Extent::Range { node, layout, items_before: start.items, chain };
        Ok((TrueParse::new(id, batches, extent), has_missed))
    }
}

impl<G: Checkpointing + 'static> TrueParse<G> {
    pub fn new(id: RangeId, mut batches: Batches<'static, G>, extent: Extent) -> Self {
        let items_before =
            if let Extent::Range { items_before, .. } = extent { items_before } else { 0 };
        batches.count_from(id.file.0, items_before);
        Self { id, batches, extent, has_ended: false }
    }
}

/// An action may panic on text that is wrongly read. If it is rightly read, the true parse panics again.
fn unless_panic<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}
