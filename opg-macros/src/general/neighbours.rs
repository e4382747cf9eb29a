//! Which tokens can stand before and after each symbol. The chart keeps an item only between two
//! such tokens, which makes any token a delimiter where it can be one.

use fixedbitset::FixedBitSet;

use super::binary::{Binary, ChartSymbol, Join};
use crate::normalize::{GOAL, Symbol};
use crate::resolve::END;

const MAY_PRECEDE: u8 = 1;
const MAY_FOLLOW: u8 = 2;

/// By symbol and token.
pub(super) fn table(binary: &Binary) -> Vec<u8> {
    let before = adjacent(binary, |join| (join.left, join.right));
    let after = adjacent(binary, |join| (join.right, join.left));
    let row = |(before, after): (FixedBitSet, FixedBitSet)| {
        (0..binary.token_count)
            .map(move |it| u8::from(before[it]) * MAY_PRECEDE + u8::from(after[it]) * MAY_FOLLOW)
    };
    before.into_iter().zip(after).flat_map(row).collect()
}

/// The tokens on one side of each symbol. `sides` gives a join's part on that side, and its other.
fn adjacent(
    binary: &Binary,
    sides: impl Fn(&Join) -> (ChartSymbol, ChartSymbol),
) -> Vec<FixedBitSet> {
    let none = vec![FixedBitSet::with_capacity(binary.token_count); binary.symbol_count];
    let renamings = binary.renamings.iter().copied();

    // The token at each symbol's far end, which is next to whatever lies beyond it.
    let mut ends = none.clone();
    ends.iter_mut().take(binary.token_count).enumerate().for_each(|(token, set)| set.insert(token));
    let upward =
        renamings.clone().chain(binary.joins.iter().map(|join| (join.head, sides(join).1)));
    spread(&mut ends, upward.map(|(head, inner)| (inner, head)));

    let mut sets = none;
    sets[binary.symbol(Symbol::Nonterminal(GOAL)).index()].insert(END.index());
    for (near, far) in binary.joins.iter().map(&sides) {
        sets[far.index()].union_with(&ends[near.index()]);
    }
    spread(&mut sets, renamings.chain(binary.joins.iter().map(|join| (join.head, sides(join).0))));
    sets
}

/// Adds each edge's first set to its second, until nothing changes.
fn spread(sets: &mut [FixedBitSet], edges: impl Iterator<Item = (ChartSymbol, ChartSymbol)>) {
    let mut targets = vec![Vec::new(); sets.len()];
    edges.for_each(|(from, to)| targets[from.index()].push(to.index()));
    let mut pending: Vec<usize> = (0..sets.len()).collect();
    while let Some(from) = pending.pop() {
        let source = sets[from].clone();
        for &to in &targets[from] {
            if !source.is_subset(&sets[to]) {
                sets[to].union_with(&source);
                pending.push(to);
            }
        }
    }
}
