//! From parts to arrays in preorder. Each chunk's rows go to a stretch of their own, in parallel.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use super::part::{Content, Placed, Row};
use super::{NodeKind, SyntaxTree};
use crate::error::{Error, Fault, Landmarks, Problem};
use crate::pages;
use crate::settings::Workers;
use crate::tables::Tables;

pub(crate) fn flatten<'i>(
    tables: &'static Tables,
    root: &Placed,
    text: Cow<'i, str>,
    workers: Workers<'_>,
) -> Result<SyntaxTree<'i>, Error> {
    let count = root.part.nodes;
    if u32::try_from(count).is_err() {
        return Err(Fault { span: 0..0, problem: Problem::TooManyNodes }
            .locate(&text, &Landmarks::default()));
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
            copies.into_par_iter().for_each(RowCopy::run);
        } else {
            copies.into_iter().for_each(RowCopy::run);
        }
        SyntaxTree { tables, text, kinds, spans, parents, ends }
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
    fn set(&mut self, index: usize, row: Row, shift: usize, parent: u32) {
        (self.kinds[index], self.spans[index]) = (row.kind, shift + row.start..shift + row.end);
        (self.parents[index], self.ends[index]) = (parent, self.first + index as u32 + row.size);
    }
}

struct RowCopy<'a> {
    rows: &'a [Row],
    shift: usize,
    parent: u32,
    to: Stretch<'a>,
}

/// Writes the nodes that joins made, and gives what is left to do.
fn place_branches<'a>(root: &'a Placed, mut rest: Stretch<'a>) -> Vec<RowCopy<'a>> {
    let (mut copies, mut pending) = (Vec::new(), vec![(root, 0, 0)]);
    while let Some((placed, shift, mut parent)) = pending.pop() {
        let (part, shift) = (&placed.part, shift + placed.shift);
        match &part.content {
            Content::Rows(block, range) => {
                copies.push(RowCopy {
                    rows: &block[range.clone()],
                    shift,
                    parent,
                    to: rest.take(range.len()),
                });
            }
            Content::Branch(node, children) => {
                if let &Some((kind, start)) = node {
                    let mut own = rest.take(1);
                    own.set(
                        0,
                        Row { kind, size: part.nodes as u32, start, end: part.end },
                        shift,
                        parent,
                    );
                    parent = own.first;
                }
                pending.extend(children.iter().rev().map(|child| (child, shift, parent)));
            }
        }
    }
    copies
}

impl RowCopy<'_> {
    /// In preorder, a node comes after its ancestors and all that ends before its subtree.
    fn run(mut self) {
        let mut ancestors: Vec<(usize, u32)> = Vec::new();
        for (index, &row) in self.rows.iter().enumerate().rev() {
            while ancestors.pop_if(|(first, _)| *first > index).is_some() {}
            let first = index + 1 - row.size as usize;
            let (place, parent) =
                (first + ancestors.len(), ancestors.last().map_or(self.parent, |it| it.1));
            self.to.set(place, row, self.shift, parent);
            if row.size > 1 {
                ancestors.push((first, self.to.first + place as u32));
            }
        }
    }
}
