//! Where the ranges of a split file lie.
//!
//! A range has the items up to the first that ends at or after its border. The workers on both sides of
//! a border can each find that item by themselves.

use serde::{Deserialize, Serialize};

use super::file_set::FileNumber;

/// The head is parsed before the other ranges are laid out, since it shows what is open and how large records are.
const HEAD_BYTES: u64 = 16 << 10;
pub(super) const SMALLEST_RANGE_BYTES: u64 = 512 << 10;
const USUAL_RANGE_BYTES: u64 = 4 << 20;
const LARGEST_RANGE_BYTES: u64 = 64 << 20;
/// Two workers parse the few records at a border, so a range should have many.
const ITEMS_PER_RANGE: u64 = 64;

/// The place of a range in its file. The head is the first, and a file that is not split has only that.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct RangeNumber(pub u64);

impl RangeNumber {
    pub const HEAD: Self = Self(0);
}

/// A range among those of all files, in input order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct RangeId {
    pub file: FileNumber,
    pub number: RangeNumber,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Layout {
    /// Where the head ends.
    start: u64,
    pub range_size: u64,
    pub last: RangeNumber,
    /// The mean size of the head's items.
    pub item_size: u64,
    pub text_length: u64,
}

/// The border after the head, if the user has set this `range_size`.
pub(super) fn end_of_head(range_size: Option<u64>) -> u64 {
    range_size.map_or(HEAD_BYTES, |it| it.min(HEAD_BYTES))
}

impl Layout {
    /// For a text whose head ends at `start`, after so many `items`.
    pub fn new(
        start: u64,
        items: u64,
        text_length: u64,
        workers: u64,
        range_size: Option<u64>,
    ) -> Self {
        let (item_size, rest) = (start / items.max(1), text_length.saturating_sub(start));
        let wanted =
            item_size.saturating_mul(ITEMS_PER_RANGE).clamp(USUAL_RANGE_BYTES, LARGEST_RANGE_BYTES);
        // All workers have a range in the last round too.
        let rounds = rest.div_ceil(workers * wanted).max(1);
        let even = rest.div_ceil(workers * rounds).max(SMALLEST_RANGE_BYTES);
        let range_size = range_size.unwrap_or(even);
        Self {
            start,
            range_size,
            last: RangeNumber(rest.div_ceil(range_size).max(1)),
            item_size,
            text_length,
        }
    }

    /// The border before a range that is not the head.
    pub fn border_before(self, range: RangeNumber) -> u64 {
        self.start + (range.0 - 1) * self.range_size
    }

    /// The border after `range`. The last range has none.
    pub fn border_after(self, range: RangeNumber) -> Option<u64> {
        (range < self.last).then(|| self.start + range.0 * self.range_size)
    }
}
