//! Replacing the leaves that edits touch.

use std::fmt;
use std::ops::Range;

use super::leaves::{Cutter, LOOKAHEAD};
use super::rope::Rope;
use crate::engine::TreeLane;
use crate::lex::Cursor;

type Edit<'a> = (Range<usize>, &'a str);

/// An edit that cannot be made.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct InvalidEdit {
    range: Range<usize>,
    reason: &'static str,
}

impl fmt::Display for InvalidEdit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "the range {:?} {}", self.range, self.reason)
    }
}

impl std::error::Error for InvalidEdit {}

/// The edits from left to right.
pub(super) fn check<'a>(
    rope: &Rope,
    edits: impl Iterator<Item = Edit<'a>>,
) -> Result<Vec<Edit<'a>>, InvalidEdit> {
    let mut edits: Vec<Edit<'a>> = edits.collect();
    edits.sort_by_key(|(range, _)| (range.start, range.end));
    let mut done = 0;
    for (range, _) in &edits {
        let reason = if range.start > range.end {
            "ends before it starts"
        } else if range.end > rope.length() {
            "is outside the text"
        } else if !rope.is_boundary(range.start) || !rope.is_boundary(range.end) {
            "cuts a character in two"
        } else if range.start < done {
            "overlaps another"
        } else {
            done = range.end;
            continue;
        };
        return Err(InvalidEdit { range: range.clone(), reason });
    }
    Ok(edits)
}

/// Whole leaves, and the edits inside them.
struct Region<'a> {
    leaves: Range<usize>,
    bytes: Range<usize>,
    entry: Cursor,
    edits: Vec<Edit<'a>>,
}

pub(super) fn apply(
    cutter: &Cutter<'_, impl TreeLane>,
    mut rope: Rope,
    edits: &[Edit<'_>],
) -> Rope {
    let regions = regions(&rope, edits, cutter.size);
    for region in &regions {
        rope = rope.forget_lookers(region.edits[0].0.start);
    }
    let replacements = cutter.workers.map(regions, |Region { leaves, bytes, entry, edits }| {
        let (mut text, mut done) = (String::new(), bytes.start);
        for (range, replacement) in edits {
            rope.copy(done..range.start, &mut text);
            text += replacement;
            done = range.end;
        }
        rope.copy(done..bytes.end, &mut text);
        let length = text.len();
        rope.copy(bytes.end..bytes.end + LOOKAHEAD, &mut text);
        let is_first = leaves.start == 0;
        (leaves, cutter.cut(&text, length, entry, is_first))
    });
    replacements.into_iter().rfold(rope, |rope, (leaves, new)| rope.splice(leaves, new))
}

/// No region can see into the next, so they can be parsed at the same time.
fn regions<'a>(rope: &Rope, edits: &[Edit<'a>], leaf_size: usize) -> Vec<Region<'a>> {
    let mut regions: Vec<Region<'a>> = Vec::new();
    for edit @ (range, _) in edits {
        let (first, mut last) = (rope.leaf_at(range.start), rope.leaf_at(range.end));
        // What is left of a leaf after a deletion joins the next, so that leaves stay large.
        let kept = range.start - first.span().start + last.span().end - range.end;
        if kept <= leaf_size / 4 {
            last = rope.leaf_at(last.span().end);
        }
        // The last leaf of all may be empty.
        if last.span().end == rope.length() {
            last = rope.leaf_at(rope.length());
        }
        let (leaves, bytes) = (first.index..last.index + 1, first.span().start..last.span().end);
        match regions.last_mut().filter(|it| bytes.start <= it.bytes.end + 2 * LOOKAHEAD) {
            Some(region) => {
                (region.leaves.end, region.bytes.end) =
                    (region.leaves.end.max(leaves.end), region.bytes.end.max(bytes.end));
                region.edits.push(edit.clone());
            }
            None => regions.push(Region {
                leaves,
                bytes,
                entry: first.entry,
                edits: vec![edit.clone()],
            }),
        }
    }
    regions
}
