//! The prefix sum that gives each range its true start.
//!
//! A [`Summary`] says how a parse gets from the start of some ranges to their end. Two neighbours
//! combine if the first ends where the second has guessed its start, so combining them is also what
//! verifies a guess. Their items add up, and so do their lines, which the checkpoints hold.
//!
//! The ranges form a Fenwick tree. Range `r` combines its own summary with those that it gets from
//! `r - 1`, `r - 2`, `r - 4` and so on, down to `r` less its lowest bit. Before that last one it sends what it
//! has *up*, to `r` plus its lowest bit. The last one reaches back to the start of the file, so the result is the
//! true end of `r`, which it sends *down* to the ranges that need it. A chain of messages goes up and then down,
//! so it is at most twice as long as the logarithm of the ranges.
//!
//! Where two summaries do not combine, `r` waits for the true end of `r - 1` instead. Its own true end then
//! goes up too, and takes the place of all that lies before it.

use std::collections::BTreeMap;
use std::iter;
use std::sync::Arc;

use opg_runtime::{Checkpoint, Checkpointing, Parser};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::layout::RangeNumber;

/// A checkpoint in a message, which many messages can share.
#[derive(Clone)]
pub(super) struct SharedCheckpoint(pub Arc<Checkpoint>);

impl SharedCheckpoint {
    pub fn new(checkpoint: Checkpoint) -> Self {
        Self(Arc::new(checkpoint))
    }
}

/// How a parse gets through some consecutive ranges.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Summary {
    /// The guess that it starts from. `None` if it starts with the file, and so is true.
    pub guess: Option<SharedCheckpoint>,
    pub end: SharedCheckpoint,
    pub items: u64,
    /// How many messages, each waiting for the one before it, it has taken to get here.
    pub chain: u64,
}

impl Summary {
    fn is_true(&self) -> bool {
        self.guess.is_none()
    }

    /// The summary of these ranges and the `later` ones, if those start where these end.
    pub fn then<G: Checkpointing + 'static>(
        &self,
        later: &Self,
        parser: &Parser<G>,
    ) -> Option<Self> {
        let correction = parser.confirm(&later.guess.as_ref()?.0, &self.end.0)?;
        Some(Self {
            guess: self.guess.clone(),
            end: SharedCheckpoint::new(correction.checkpoint(&later.end.0)?),
            items: self.items + later.items,
            chain: self.chain.max(later.chain),
        })
    }
}

/// The summaries that a range has been sent, by their senders.
#[derive(Default)]
pub(super) struct Received {
    /// The first of each sender. Not taking a later one keeps the chains the same for any timing.
    first: BTreeMap<RangeNumber, Summary>,
    /// The true end of the range before it.
    pub start: Option<Summary>,
}

impl Received {
    pub fn add(&mut self, to: RangeNumber, from: RangeNumber, summary: Summary) {
        if summary.is_true() && from.0 + 1 == to.0 {
            self.start = Some(summary.clone());
        }
        self.first.entry(from).or_insert(summary);
    }
}

/// A summary, and the range to send it to.
pub(super) type Outgoing = Vec<(RangeNumber, Summary)>;

/// One range's part in the prefix sum.
pub(super) struct Node {
    range: RangeNumber,
    /// Its own summary combined with those of the `distance - 1` ranges before it. `None` unless it can combine more.
    sum: Option<Summary>,
    distance: u64,
    has_sent_up: bool,
    has_sent_down: bool,
}

impl Node {
    pub fn new(range: RangeNumber) -> Self {
        Self { range, sum: None, distance: 1, has_sent_up: false, has_sent_down: false }
    }

    /// Starts the sum with the summary of the range's `own` parse from a guess.
    pub fn begin(&mut self, own: Summary) {
        (self.sum, self.distance) = (Some(own), 1);
    }

    /// Whether it waits for a summary to combine.
    pub fn is_combining(&self) -> bool {
        self.sum.is_some()
    }

    /// Combines as many of the `received` summaries as it can.
    pub fn combine<G: Checkpointing + 'static>(
        &mut self,
        received: &Received,
        parser: &Parser<G>,
    ) -> Outgoing {
        let mut outgoing = Outgoing::new();
        while let Some(sum) = &self.sum {
            if self.distance == self.lowest_bit() && !self.has_sent_up {
                outgoing.push((self.parent(), sum.clone()));
                self.has_sent_up = true;
            }
            let Some(earlier) = received.first.get(&RangeNumber(self.range.0 - self.distance))
            else {
                break;
            };
            (self.sum, self.distance) = (earlier.then(sum, parser), 2 * self.distance);
            if let Some(end) = self.sum.take_if(|it| it.is_true()) {
                outgoing.extend(self.finish(end));
            }
        }
        outgoing
    }

    /// Sends the range's true `end` to all that need it, unless that has been done.
    pub fn finish(&mut self, end: Summary) -> Outgoing {
        if std::mem::replace(&mut self.has_sent_down, true) {
            return Outgoing::new();
        }
        // The next range needs it as its start in any case.
        let distances =
            iter::successors(Some(1), |it| Some(2 * it).filter(|&it| it < self.lowest_bit()));
        let mut receivers = Vec::from_iter(distances.map(|it| RangeNumber(self.range.0 + it)));
        receivers.extend((!self.has_sent_up).then(|| self.parent()));
        receivers.dedup();
        receivers.into_iter().map(|it| (it, end.clone())).collect()
    }

    fn lowest_bit(&self) -> u64 {
        1 << self.range.0.trailing_zeros()
    }

    fn parent(&self) -> RangeNumber {
        RangeNumber(self.range.0 + self.lowest_bit())
    }
}

impl Serialize for SharedCheckpoint {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.to_bytes().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for SharedCheckpoint {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Checkpoint::from_bytes(&Vec::deserialize(deserializer)?)
            .map(Self::new)
            .map_err(de::Error::custom)
    }
}
