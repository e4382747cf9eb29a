//! From parts to arrays in preorder. Each chunk's flat nodes go to a stretch of their own, in parallel.

use std::borrow::Cow;
use std::ops::Range;

use opg_tables::Tables;
use rayon::prelude::*;

use super::part::{Content, Flat, Part, Placed, last_to_first};
use super::{NodeKind, SyntaxTree};
use crate::error::{Error, Fault, LineIndex, Problem};
use crate::system::{Workers, pages};

pub(crate) fn flatten<'i>(
    tables: &'static Tables,
    root: &Placed,
    text: Cow<'i, str>,
    workers: Workers<'_>,
) -> Result<SyntaxTree<'i>, Error> {
    let count = root.part.nodes;
    if u32::try_from(count).is_err() {
        return Err(
            Fault::new(0..0, Problem::TooManyNodes).locate((*text).into(), &LineIndex::default())
        );
    }
    Ok(workers.run(|| {
        let in_parallel = workers.count() > 1;
        let (mut kinds, mut spans) =
            (filled(NodeKind(0), count, in_parallel), filled(0..0, count, in_parallel));
        let (mut parents, mut ends) =
            (filled(0, count, in_parallel), filled(0, count, in_parallel));
        let all = Stretch {
            first: 0,
            kinds: &mut kinds,
            spans: &mut spans,
            parents: &mut parents,
            ends: &mut ends,
        };
        let copies = place_branches(root, all);
        if in_parallel {
            copies.into_par_iter().for_each(BlockCopy::run);
        } else {
            copies.into_iter().for_each(BlockCopy::run);
        }
        SyntaxTree { tables, text, kinds, spans, parents, ends, dropped: Vec::new() }
    }))
}

fn filled<T: Clone + Send>(value: T, count: usize, in_parallel: bool) -> Vec<T> {
    let mut vector = pages::vector(count);
    if in_parallel {
        vector.par_extend(rayon::iter::repeat_n(value, count));
    } else {
        vector.resize(count, value);
    }
    vector
}

/// Consecutive nodes of the tree.
struct Stretch<'a> {
    first: u32,
    kinds: &'a mut [NodeKind],
    spans: &'a mut [Range<usize>],
    parents: &'a mut [u32],
    ends: &'a mut [u32],
}

impl Stretch<'_> {
    fn take(&mut self, count: usize) -> Self {
        fn front<'a, T>(slice: &mut &'a mut [T], count: usize) -> &'a mut [T] {
            slice.split_off_mut(..count).expect("the parts have counted their nodes")
        }
        self.first += count as u32;
        Self {
            first: self.first - count as u32,
            kinds: front(&mut self.kinds, count),
            spans: front(&mut self.spans, count),
            parents: front(&mut self.parents, count),
            ends: front(&mut self.ends, count),
        }
    }

    #[inline]
    fn set(&mut self, index: usize, flat: Flat, shift: usize, parent: u32) {
        (self.kinds[index], self.spans[index]) = (flat.kind, shift + flat.start..shift + flat.end);
        (self.parents[index], self.ends[index]) = (parent, self.first + index as u32 + flat.size);
    }
}

/// Flat nodes from one block, and where they go.
struct BlockCopy<'a> {
    flats: &'a [Flat],
    shift: usize,
    parent: u32,
    /// If the flat nodes are steps of a fold: its start, and where their own nodes go, the last one first.
    steps: Option<(usize, Stretch<'a>)>,
    to: Stretch<'a>,
}

/// A part that still needs its place in the tree.
struct Unplaced<'a> {
    part: &'a Part,
    shift: usize,
    parent: u32,
    steps: Option<(usize, Stretch<'a>)>,
}

impl<'a> Unplaced<'a> {
    fn new(placed: &'a Placed, shift: usize, parent: u32) -> Self {
        Self { part: &placed.part, shift: shift + placed.shift, parent, steps: None }
    }
}

/// Writes the nodes that joins made, and gives what is left to do.
fn place_branches<'a>(root: &'a Placed, mut rest: Stretch<'a>) -> Vec<BlockCopy<'a>> {
    let (mut copies, mut pending) = (Vec::new(), vec![Unplaced::new(root, 0, 0)]);
    while let Some(Unplaced { part, shift, mut parent, steps }) = pending.pop() {
        match &part.content {
            Content::Block(block, range) => {
                let to =
                    rest.take(range.len() - steps.as_ref().map_or(0, |(_, it)| it.kinds.len()));
                copies.push(BlockCopy { flats: &block[range.clone()], shift, parent, steps, to });
            }
            Content::Branch(node, children) => {
                if let &Some((kind, start)) = node {
                    let (start, mut own) = steps.unwrap_or_else(|| (shift + start, rest.take(1)));
                    let size = rest.first + part.nodes as u32 - 1 - own.first;
                    own.set(0, Flat { kind, size, start, end: shift + part.end }, 0, parent);
                    parent = own.first;
                }
                pending
                    .extend(children.iter().rev().map(|child| Unplaced::new(child, shift, parent)));
            }
            Content::Fold(start, _) => {
                unfold(part, shift, shift + start, parent, &mut rest, &mut pending)
            }
        }
    }
    copies
}

/// In preorder all nodes of a fold's steps come first, the last step's before the others.
fn unfold<'a>(
    fold: &'a Part,
    shift: usize,
    start: usize,
    mut parent: u32,
    rest: &mut Stretch<'a>,
    pending: &mut Vec<Unplaced<'a>>,
) {
    let mut runs = vec![(fold, shift)];
    while let Some((part, shift)) = runs.pop() {
        let count = match &part.content {
            Content::Fold(_, parts) | Content::Branch(None, parts) => {
                runs.extend(parts.iter().map(|it| (&*it.part, shift + it.shift)));
                continue;
            }
            Content::Branch(Some(_), _) => 1,
            Content::Block(block, range) => last_to_first(&block[range.clone()]).count(),
        };
        // The innermost node is whole.
        let steps = (!runs.is_empty()).then(|| (start, rest.take(count)));
        pending.push(Unplaced { part, shift, parent, steps });
        parent = rest.first.saturating_sub(1);
    }
}

impl BlockCopy<'_> {
    fn run(mut self) {
        let ancestors = &mut Vec::new();
        let Some((start, mut own)) = self.steps.take() else {
            return self.copy(self.flats, 0, self.parent, ancestors);
        };
        let (mut end, mut parent) = (self.to.kinds.len(), self.parent);
        for (index, (&node, children)) in last_to_first(self.flats).enumerate() {
            let size = self.to.first + end as u32 - own.first - index as u32;
            own.set(index, Flat { size, start, end: self.shift + node.end, ..node }, 0, parent);
            (end, parent) = (end - children.len(), own.first + index as u32);
            self.copy(children, end, parent, ancestors);
        }
    }

    /// In preorder, a node comes after its ancestors and all that ends before its subtree.
    fn copy(&mut self, flats: &[Flat], at: usize, parent: u32, ancestors: &mut Vec<(usize, u32)>) {
        ancestors.clear();
        for (index, &flat) in flats.iter().enumerate().rev() {
            while ancestors.pop_if(|(first, _)| *first > index).is_some() {}
            let first = index + 1 - flat.size as usize;
            let (place, parent) =
                (at + first + ancestors.len(), ancestors.last().map_or(parent, |it| it.1));
            self.to.set(place, flat, self.shift, parent);
            if flat.size > 1 {
                ancestors.push((first, self.to.first + place as u32));
            }
        }
    }
}
