//! From parts to one array in preorder. Each chunk's flat nodes go to a stretch of their own, in parallel.

use std::borrow::Cow;

use opg_tables::Tables;
use rayon::prelude::*;

use super::part::{Content, Flat, LARGEST_OFFSET, Part, Placed, last_to_first};
use super::{Columns, NodeKind, SyntaxTree};
use crate::error::{Error, Fault, LineIndex, Problem};
use crate::system::{Workers, pages};

pub(crate) fn flatten<'i>(
    tables: &'static Tables,
    root: &Placed,
    text: Cow<'i, str>,
    workers: Workers<'_>,
) -> Result<SyntaxTree<'i>, Error> {
    let count = root.part.nodes;
    if u32::try_from(count).is_err() || text.len() as u64 > LARGEST_OFFSET {
        return Err(
            Fault::new(0..0, Problem::TreeTooLarge).locate((*text).into(), &LineIndex::default())
        );
    }
    Ok(workers.run(|| {
        let in_parallel = workers.count() > 1;
        let mut nodes = filled(Flat::new(NodeKind(0), 0, 0..0), count, in_parallel);
        let copies = place_branches(root, Stretch { first: 0, nodes: &mut nodes });
        if in_parallel {
            copies.into_par_iter().for_each(BlockCopy::run);
        } else {
            copies.into_iter().for_each(BlockCopy::run);
        }
        SyntaxTree { tables, text, nodes, columns: Columns::default(), dropped: Vec::new() }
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
    nodes: &'a mut [Flat],
}

impl Stretch<'_> {
    fn take(&mut self, count: usize) -> Self {
        let nodes = self.nodes.split_off_mut(..count).expect("the parts have counted their nodes");
        self.first += count as u32;
        Self { first: self.first - count as u32, nodes }
    }
}

/// Flat nodes from one block, and where they go.
struct BlockCopy<'a> {
    flats: &'a [Flat],
    shift: usize,
    /// If the flat nodes are steps of a fold: its start, and where their own nodes go, the last one first.
    steps: Option<(usize, Stretch<'a>)>,
    to: Stretch<'a>,
}

/// A part that still needs its place in the tree.
struct Unplaced<'a> {
    part: &'a Part,
    shift: usize,
    steps: Option<(usize, Stretch<'a>)>,
}

impl<'a> Unplaced<'a> {
    fn new(placed: &'a Placed, shift: usize) -> Self {
        Self { part: &placed.part, shift: shift + placed.shift, steps: None }
    }
}

/// Writes the nodes that joins made, and gives what is left to do.
fn place_branches<'a>(root: &'a Placed, mut rest: Stretch<'a>) -> Vec<BlockCopy<'a>> {
    let (mut copies, mut pending) = (Vec::new(), vec![Unplaced::new(root, 0)]);
    while let Some(Unplaced { part, shift, steps }) = pending.pop() {
        match &part.content {
            Content::Block(block, range) => {
                let to =
                    rest.take(range.len() - steps.as_ref().map_or(0, |(_, it)| it.nodes.len()));
                copies.push(BlockCopy { flats: &block[range.clone()], shift, steps, to });
            }
            Content::Branch(node, children) => {
                if let &Some((kind, start)) = node {
                    let (start, own) = steps.unwrap_or_else(|| (shift + start, rest.take(1)));
                    let size = rest.first + part.nodes as u32 - 1 - own.first;
                    own.nodes[0] = Flat::new(kind, size, start..shift + part.end);
                }
                pending.extend(children.iter().rev().map(|child| Unplaced::new(child, shift)));
            }
            Content::Fold(start, _) => unfold(part, shift, shift + start, &mut rest, &mut pending),
        }
    }
    copies
}

/// In preorder all nodes of a fold's steps come first, the last step's before the others.
fn unfold<'a>(
    fold: &'a Part,
    shift: usize,
    start: usize,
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
        pending.push(Unplaced { part, shift, steps });
    }
}

impl BlockCopy<'_> {
    fn run(mut self) {
        let counts = &mut Vec::new();
        let Some((start, own)) = self.steps.take() else { return self.copy(self.flats, 0, counts) };
        let mut end = self.to.nodes.len();
        for (index, (&node, children)) in last_to_first(self.flats).enumerate() {
            let size = self.to.first + end as u32 - own.first - index as u32;
            own.nodes[index] = Flat::new(node.kind, size, start..self.shift + node.span().end);
            end -= children.len();
            self.copy(children, end, counts);
        }
    }

    /// In preorder, a node comes after its ancestors and all that ends before its subtree.
    ///
    /// Going backwards, an ancestor ends at the leaf with which its subtree starts. So each node counts itself
    /// at that leaf, and the depth follows without a stack, whose pops no processor would predict.
    fn copy(&mut self, flats: &[Flat], at: usize, starting_at: &mut Vec<u32>) {
        let (to, mut depth) = (&mut self.to.nodes[at..at + flats.len()], 0);
        starting_at.clear();
        starting_at.resize(flats.len(), 0);
        for (index, flat) in flats.iter().enumerate().rev() {
            let first = index + 1 - flat.size as usize;
            to[first + depth] = flat.shifted(self.shift);
            starting_at[first] += 1;
            depth = depth + 1 - starting_at[index] as usize;
        }
    }
}
