//! A tree while it is built: arrays from the chunks, under the nodes that joining them made.
//!
//! Parts never change and hold only relative offsets, so a document shares them between versions.

use std::ops::Range;
use std::sync::Arc;
use std::{iter, mem};

use super::NodeKind;

/// No offset in a tree is larger. It takes 40 bits.
pub(super) const LARGEST_OFFSET: u64 = (1 << 40) - 1;

/// A node in 16 bytes, since touching fresh memory takes much of a tree's time. Inside a chunk,
/// flat nodes are in postorder, and in the finished tree in preorder.
#[derive(Debug, Clone, Copy, PartialEq)]
#[repr(C)]
pub(super) struct Flat {
    /// The low 32 bits of its start and its end, and then the high 8 of each.
    low: [u32; 2],
    high: [u8; 2],
    pub kind: NodeKind,
    /// How many nodes its subtree has.
    pub size: u32,
}

impl Flat {
    #[inline]
    pub fn new(kind: NodeKind, size: u32, Range { start, end }: Range<usize>) -> Self {
        let offsets = [start as u64, end as u64];
        Self {
            low: offsets.map(|it| it as u32),
            high: offsets.map(|it| (it >> u32::BITS) as u8),
            kind,
            size,
        }
    }

    #[inline]
    pub fn span(self) -> Range<usize> {
        let offset = |side: usize| {
            (u64::from(self.high[side]) << u32::BITS | u64::from(self.low[side])) as usize
        };
        offset(0)..offset(1)
    }

    /// The same node, so many bytes later.
    #[inline]
    pub fn shifted(self, distance: usize) -> Self {
        let Range { start, end } = self.span();
        Self::new(self.kind, self.size, start + distance..end + distance)
    }
}

/// The subtrees of a run of siblings, each as its root and the nodes below that.
pub(super) fn last_to_first(mut flats: &[Flat]) -> impl Iterator<Item = (&Flat, &[Flat])> {
    iter::from_fn(move || {
        flats.split_off(flats.len() - flats.last()?.size as usize..)?.split_last()
    })
}

/// A run of siblings.
pub(super) struct Part {
    pub nodes: usize,
    pub end: usize,
    pub content: Content,
}

pub(super) enum Content {
    Block(Arc<Vec<Flat>>, Range<usize>),
    /// A rule's node and its start, or else just the parts one after another.
    Branch(Option<(NodeKind, usize)>, Vec<Placed>),
    /// A left-recursive rule and its start. The parts are its innermost node, and then one for each
    /// step, which lacks its first child: the node before it. So steps can be built apart.
    Fold(usize, Vec<Placed>),
}

/// What the later part of a list or a left-recursive rule is made of.
#[derive(Debug, Clone, Copy)]
pub(super) enum Sequel {
    Elements,
    Steps,
}

#[derive(Clone)]
pub(crate) struct Placed {
    /// What to add to the part's offsets.
    pub(super) shift: usize,
    pub(super) part: Arc<Part>,
}

impl Placed {
    pub(super) fn block(block: Arc<Vec<Flat>>, range: Range<usize>) -> Self {
        let end = block[range.clone()].last().map_or(0, |flat| flat.span().end);
        Self {
            shift: 0,
            part: Arc::new(Part { nodes: range.len(), end, content: Content::Block(block, range) }),
        }
    }

    pub(super) fn branch(node: Option<(NodeKind, Range<usize>)>, mut children: Vec<Self>) -> Self {
        children.retain(|child| child.part.nodes > 0);
        let nodes = children.iter().map(|child| child.part.nodes).sum::<usize>()
            + usize::from(node.is_some());
        let last_end = children.last().map_or(0, |last| last.shift + last.part.end);
        let end = node.as_ref().map_or(last_end, |(_, span)| span.end);
        let content = Content::Branch(node.map(|(kind, span)| (kind, span.start)), children);
        Self { shift: 0, part: Arc::new(Part { nodes, end, content }) }
    }

    pub(super) fn continued(earlier: Self, sequel: Sequel, later: Self) -> Self {
        let Sequel::Steps = sequel else { return Self::branch(None, vec![earlier, later]) };
        let start = match &earlier.part.content {
            Content::Block(block, range) => block[range.end - 1].span().start,
            Content::Branch(node, _) => node.map_or(0, |(_, start)| start),
            Content::Fold(start, _) => *start,
        };
        let (nodes, end) = (earlier.part.nodes + later.part.nodes, later.shift + later.part.end);
        let content = Content::Fold(earlier.shift + start, vec![earlier, later]);
        Self { shift: 0, part: Arc::new(Part { nodes, end, content }) }
    }
}

/// Parts may lie inside each other as deeply as an expression is long.
impl Drop for Part {
    fn drop(&mut self) {
        let (Content::Branch(_, children) | Content::Fold(_, children)) = &mut self.content else {
            return;
        };
        let mut pending = mem::take(children);
        while let Some(child) = pending.pop() {
            if let Some(Content::Branch(_, children) | Content::Fold(_, children)) =
                Arc::into_inner(child.part).as_mut().map(|it| &mut it.content)
            {
                pending.append(children);
            }
        }
    }
}

#[cfg(all(test, target_pointer_width = "64"))]
mod tests {
    use super::*;

    #[test]
    fn a_node_of_sixteen_bytes_keeps_offsets_past_four_gigabytes() {
        let span = (5 << 32) - 1..LARGEST_OFFSET as usize - 2;
        let flat = Flat::new(NodeKind(7), 1, span.clone()).shifted(2);
        assert_eq!((flat.span(), size_of::<Flat>()), (span.start + 2..span.end + 2, 16));
    }
}
