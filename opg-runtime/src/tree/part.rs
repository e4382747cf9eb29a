//! A tree while it is built: arrays from the chunks, under the nodes that joining them made.
//!
//! Parts never change and hold only relative offsets, so a document shares them between versions.

use std::mem;
use std::ops::Range;
use std::sync::Arc;

use super::NodeKind;

/// A node inside a chunk. Rows are in postorder.
#[derive(Debug, Clone, Copy)]
pub(super) struct Row {
    pub kind: NodeKind,
    /// How many nodes its subtree has.
    pub size: u32,
    pub start: usize,
    pub end: usize,
}

/// A run of siblings.
pub(super) struct Part {
    pub nodes: usize,
    pub end: usize,
    pub content: Content,
}

pub(super) enum Content {
    Rows(Arc<Vec<Row>>, Range<usize>),
    /// A rule's node and its start, or else just the parts one after another.
    Branch(Option<(NodeKind, usize)>, Vec<Placed>),
}

#[derive(Clone)]
pub(crate) struct Placed {
    /// What to add to the part's offsets.
    pub(super) shift: usize,
    pub(super) part: Arc<Part>,
}

impl Placed {
    pub(super) fn rows(block: Arc<Vec<Row>>, range: Range<usize>) -> Self {
        let end = block[range.clone()].last().map_or(0, |row| row.end);
        Self {
            shift: 0,
            part: Arc::new(Part { nodes: range.len(), end, content: Content::Rows(block, range) }),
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

    /// The nodes at the top of the run that end after `offset`, from left to right.
    pub(crate) fn nodes_after(&self, offset: Option<usize>) -> impl Iterator<Item = Place<'_>> {
        Siblings { pending: vec![Pending::Part(self.shift, &self.part)], offset }
    }
}

/// Parts may lie inside each other as deeply as an expression is long.
impl Drop for Part {
    fn drop(&mut self) {
        let Content::Branch(_, children) = &mut self.content else { return };
        let mut pending = mem::take(children);
        while let Some(child) = pending.pop() {
            if let Some(Content::Branch(_, children)) =
                Arc::into_inner(child.part).as_mut().map(|it| &mut it.content)
            {
                pending.append(children);
            }
        }
    }
}

/// One node, wherever it is kept.
#[derive(Clone)]
pub(crate) struct Place<'a> {
    pub kind: NodeKind,
    pub span: Range<usize>,
    shift: usize,
    children: Children<'a>,
}

#[derive(Clone, Copy)]
enum Children<'a> {
    Rows(&'a [Row]),
    Parts(&'a [Placed]),
}

impl<'a> Place<'a> {
    /// Those that end after `offset`, if one is given.
    pub fn children_after(&self, offset: Option<usize>) -> impl Iterator<Item = Self> + use<'a> {
        let mut siblings = Siblings { pending: Vec::new(), offset };
        siblings.add(self.shift, self.children);
        siblings
    }
}

enum Pending<'a> {
    Part(usize, &'a Part),
    Node(Place<'a>),
}

struct Siblings<'a> {
    /// The next one last.
    pending: Vec<Pending<'a>>,
    offset: Option<usize>,
}

impl<'a> Siblings<'a> {
    fn add(&mut self, shift: usize, children: Children<'a>) {
        match children {
            Children::Parts(parts) => self
                .pending
                .extend(parts.iter().rev().map(|it| Pending::Part(shift + it.shift, &it.part))),
            Children::Rows(mut rows) => {
                while let Some((last, before)) = rows.split_last() {
                    let inside;
                    (rows, inside) = before.split_at(rows.len() - last.size as usize);
                    let span = shift + last.start..shift + last.end;
                    self.pending.push(Pending::Node(Place {
                        kind: last.kind,
                        span,
                        shift,
                        children: Children::Rows(inside),
                    }));
                }
            }
        }
    }
}

impl<'a> Iterator for Siblings<'a> {
    type Item = Place<'a>;

    fn next(&mut self) -> Option<Place<'a>> {
        loop {
            let is_passed = |end: usize| self.offset.is_some_and(|offset| end <= offset);
            match self.pending.pop()? {
                Pending::Node(place) if is_passed(place.span.end) => {}
                Pending::Node(place) => return Some(place),
                Pending::Part(shift, part) if is_passed(shift + part.end) => {}
                Pending::Part(shift, part) => match &part.content {
                    Content::Rows(block, range) => {
                        self.add(shift, Children::Rows(&block[range.clone()]))
                    }
                    Content::Branch(None, parts) => self.add(shift, Children::Parts(parts)),
                    &Content::Branch(Some((kind, start)), ref parts) => {
                        let span = shift + start..shift + part.end;
                        return Some(Place { kind, span, shift, children: Children::Parts(parts) });
                    }
                },
            }
        }
    }
}
