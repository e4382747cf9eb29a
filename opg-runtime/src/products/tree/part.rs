//! A tree while it is built: arrays from the chunks, under the nodes that joining them made.
//!
//! Parts never change and hold only relative offsets, so a document shares them between versions.

use std::ops::Range;
use std::sync::Arc;
use std::{iter, mem};

use super::NodeKind;

/// A node inside a chunk. Flat nodes are in postorder.
#[derive(Debug, Clone, Copy)]
pub(super) struct Flat {
    pub kind: NodeKind,
    /// How many nodes its subtree has.
    pub size: u32,
    pub start: usize,
    pub end: usize,
}

impl Flat {
    #[inline]
    pub fn new(kind: NodeKind, size: u32, Range { start, end }: Range<usize>) -> Self {
        Self { kind, size, start, end }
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
        let end = block[range.clone()].last().map_or(0, |flat| flat.end);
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
            Content::Block(block, range) => block[range.end - 1].start,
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
