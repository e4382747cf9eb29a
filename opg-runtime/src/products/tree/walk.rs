//! Walking a tree in its parts, without flattening it.

use std::ops::Range;
use std::sync::Arc;

use super::NodeKind;
use super::part::{Content, Flat, Part, Placed, last_to_first};

/// One node, wherever it is kept.
#[derive(Clone)]
pub(crate) struct NodeRef<'a> {
    pub kind: NodeKind,
    pub span: Range<usize>,
    shift: usize,
    children: Children<'a>,
    /// If it is a step of a fold: what makes its first child.
    earlier: Option<FoldStart<'a>>,
}

/// The start of a fold, as a list of runs from the last to the first. None of them is empty.
#[derive(Clone)]
struct FoldStart<'a> {
    start: usize,
    shift: usize,
    run: Children<'a>,
    before: Option<Arc<Self>>,
}

impl<'a> FoldStart<'a> {
    /// The outermost node.
    fn last(mut self) -> NodeRef<'a> {
        let start = self.start;
        let (node, earlier) = loop {
            match self.run {
                Children::Flat([before @ .., last]) => {
                    let (run, inside) = before.split_at(before.len() + 1 - last.size as usize);
                    let node = NodeRef::of_flat(last, inside, self.shift);
                    break (node, self.shortened(Children::Flat(run)));
                }
                Children::Parts([before @ .., Placed { shift, part }]) => {
                    let (shift, earlier) =
                        (self.shift + shift, self.shortened(Children::Parts(before)));
                    if let Some(node) = NodeRef::of_branch(part, shift) {
                        break (node, earlier);
                    }
                    self = Self { start, shift, run: part.inside(), before: earlier.map(Arc::new) };
                }
                _ => unreachable!("no run of a fold is empty"),
            }
        };
        NodeRef { span: start..node.span.end, earlier, ..node }
    }

    fn shortened(self, run: Children<'a>) -> Option<Self> {
        match run {
            Children::Flat([]) | Children::Parts([]) => self.before.map(Arc::unwrap_or_clone),
            _ => Some(Self { run, ..self }),
        }
    }
}

impl Placed {
    /// The nodes at the top of the run, from left to right.
    pub(crate) fn nodes(&self) -> impl Iterator<Item = NodeRef<'_>> {
        Siblings { pending: vec![Pending::Part(self.shift, &self.part)], offset: None }
    }
}

#[derive(Clone, Copy)]
enum Children<'a> {
    Flat(&'a [Flat]),
    Parts(&'a [Placed]),
}

impl Part {
    /// What it holds, apart from a node of its own.
    fn inside(&self) -> Children<'_> {
        match &self.content {
            Content::Block(block, range) => Children::Flat(&block[range.clone()]),
            Content::Branch(_, parts) | Content::Fold(_, parts) => Children::Parts(parts),
        }
    }
}

impl<'a> NodeRef<'a> {
    fn of_flat(flat: &Flat, inside: &'a [Flat], shift: usize) -> Self {
        let span = flat.shifted(shift).span();
        Self { kind: flat.kind, span, shift, children: Children::Flat(inside), earlier: None }
    }

    /// The node of `part`, if that is a rule's branch.
    fn of_branch(part: &'a Part, shift: usize) -> Option<Self> {
        let Content::Branch(Some((kind, start)), _) = part.content else { return None };
        let span = shift + start..shift + part.end;
        Some(Self { kind, span, shift, children: part.inside(), earlier: None })
    }

    /// Those that end after `offset`, if one is given.
    pub fn children_after(&self, offset: Option<usize>) -> impl Iterator<Item = Self> + use<'a> {
        let mut siblings = Siblings { pending: Vec::new(), offset };
        siblings.add(self.shift, self.children);
        siblings.pending.extend(self.earlier.clone().map(|steps| Pending::Node(steps.last())));
        siblings
    }
}

enum Pending<'a> {
    Part(usize, &'a Part),
    Node(NodeRef<'a>),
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
            Children::Flat(flats) => {
                for (root, inside) in last_to_first(flats) {
                    self.pending.push(Pending::Node(NodeRef::of_flat(root, inside, shift)));
                }
            }
        }
    }
}

impl<'a> Iterator for Siblings<'a> {
    type Item = NodeRef<'a>;

    fn next(&mut self) -> Option<NodeRef<'a>> {
        loop {
            let is_passed = |end: usize| self.offset.is_some_and(|offset| end <= offset);
            match self.pending.pop()? {
                Pending::Node(place) if is_passed(place.span.end) => {}
                Pending::Node(place) => return Some(place),
                Pending::Part(shift, part) if is_passed(shift + part.end) => {}
                Pending::Part(shift, part) => match part.content {
                    Content::Block(..) | Content::Branch(None, _) => self.add(shift, part.inside()),
                    Content::Branch(Some(_), _) => return NodeRef::of_branch(part, shift),
                    Content::Fold(start, _) => {
                        let (start, run) = (shift + start, part.inside());
                        return Some(FoldStart { start, shift, run, before: None }.last());
                    }
                },
            }
        }
    }
}
