//! What a run of siblings has found, grouped by what it wants of its ancestors.

use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;

use compact_str::CompactString;
use smallvec::SmallVec;

use super::steps::Steps;
use crate::dtd::Dtd;
use crate::fields::Row;
use crate::tag::{Bindings, Declaration};
use crate::text::Origin;
use crate::tree::Tree;
use crate::xpath::ExactSum;

#[derive(Debug, Clone, Default)]
pub(crate) struct Findings {
    /// For goals that only ask whether there is a node, the union of all wants will do.
    pub(super) exists: Steps,
    /// One for each set of wants, in the order of their first nodes.
    pub(super) totals: SmallVec<[(Steps, Total); 4]>,
    pub(super) more: Option<Box<More>>,
    /// In a stream, of the node that has just ended: the steps that it matches, if that was in doubt,
    /// and its item if it is a result.
    pub(super) matched: Steps,
    pub(super) own: Option<(Steps, Item)>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct More {
    /// In document order.
    pub items: VecDeque<Item>,
    /// The wants of the items, and how many in a row have them.
    pub runs: VecDeque<(Steps, usize)>,
    /// An entity whose text was read, and is not known.
    pub unknown_entity: Option<String>,
}

#[derive(Debug, Clone)]
pub(super) enum Total {
    Count(u64),
    Sum(ExactSum),
    /// With whether any other node comes after it.
    First(CompactString, bool),
}

#[derive(Debug, Clone)]
pub(crate) enum Item {
    Text(String),
    Element(Box<Excerpt>),
    /// In a stream: the element that has just ended, whose text is not copied.
    InPlace {
        tag_length: usize,
    },
    Row(Row),
}

/// An element as it is written. It is decoded only if it ends up in the answer.
#[derive(Debug, Clone)]
pub(crate) struct Excerpt {
    pub source: String,
    pub origin: Origin,
    /// The declarations of its ancestors, from the inside out.
    pub scopes: Vec<Arc<[Declaration]>>,
}

impl Excerpt {
    /// A tree whose first child it is. `outer` binds the prefixes that its known ancestors do not.
    pub fn tree(&self, dtd: &Dtd, outer: Bindings<'_>) -> Tree {
        let inner = |prefix: &str| self.scopes.iter().find_map(|it| Declaration::find(it, prefix));
        let bindings = |prefix: &str| inner(prefix).cloned().or_else(|| outer(prefix));
        Tree::of_fragment(&self.source, self.origin, dtd, &bindings)
    }
}

impl Findings {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        !(self.exists | self.matched).any()
            && self.totals.is_empty()
            && self.more.is_none()
            && self.own.is_none()
    }

    pub(super) fn more(&mut self) -> &mut More {
        self.more.get_or_insert_default()
    }

    /// Whether [`take_results`](Self::take_results) would take anything.
    #[inline]
    pub(super) fn has_results(&self, trunk: Steps) -> bool {
        let has_any = |more: &More| {
            more.unknown_entity.is_some() || more.runs.iter().any(|run| run.0.meets(trunk))
        };
        self.matched.any() || self.own.is_some() || self.more.as_deref().is_some_and(has_any)
    }

    /// Takes what a stream hands on. Items that want no step of the `trunk` stay, for a predicate or a list further up.
    #[inline]
    pub(super) fn take_results(&mut self, trunk: Steps) -> Self {
        let mut taken =
            Self { matched: mem::take(&mut self.matched), own: self.own.take(), ..Self::default() };
        if self.has_results(trunk)
            && let Some(more) = self.more.take()
        {
            let More { items, runs, unknown_entity } = *more;
            taken.more().unknown_entity = unknown_entity;
            for (wants, item) in Vec::from_iter(spell_out(&runs)).into_iter().zip(items).rev() {
                if wants.meets(trunk) { &mut taken } else { &mut *self }
                    .more()
                    .prepend_item(wants, item);
            }
        }
        taken
    }

    /// The texts among its items whose wants pass `test`.
    #[inline]
    pub(super) fn texts(&self, test: impl Fn(Steps) -> bool) -> impl Iterator<Item = &str> {
        let items = self.more.iter().flat_map(|it| it.wants().zip(&it.items));
        items.filter_map(move |(wants, item)| match item {
            Item::Text(text) if test(wants) => Some(&**text),
            _ => None,
        })
    }

    /// Its own item and then the others, each with its wants.
    #[inline]
    pub(super) fn into_results(self) -> impl Iterator<Item = (Steps, Item)> {
        let others = self.more.map(|it| Vec::from_iter(it.wants()).into_iter().zip(it.items));
        self.own.into_iter().chain(others.into_iter().flatten())
    }

    /// Takes all that `later` has.
    #[inline]
    pub(super) fn append(&mut self, later: &mut Self) {
        self.exists |= later.exists;
        later.totals.drain(..).for_each(|(wants, total)| self.add_total(wants, total));
        if let Some(later) = later.more.take() {
            match &mut self.more {
                Some(more) => more.append(*later),
                None => self.more = Some(later),
            }
        }
    }

    /// Replaces all wants, and drops what is left with none.
    #[inline]
    pub(super) fn lift(&mut self, lift: impl Fn(Steps) -> Steps) {
        self.exists = lift(self.exists);
        let mut is_any_left = false;
        for (wants, _) in &mut self.totals {
            *wants = lift(*wants);
            is_any_left |= wants.any();
        }
        if !is_any_left {
            self.totals.clear();
        } else if self.totals.len() > 1 {
            self.merge_totals();
        }
        self.more.take_if(|more| !more.lift(&lift));
    }

    #[inline]
    pub(super) fn add_total(&mut self, wants: Steps, later: Total) {
        match (self.totals.iter_mut().find(|it| it.0 == wants).map(|it| &mut it.1), later) {
            (None, later) => self.totals.push((wants, later)),
            (Some(Total::Count(count)), Total::Count(more)) => *count += more,
            (Some(Total::Sum(sum)), Total::Sum(more)) => sum.add(more),
            (Some(Total::First(_, has_more)), _) => *has_more = true,
            (Some(_), _) => {}
        }
    }

    /// Adds the text of a node that comes before all others.
    #[inline]
    pub(super) fn prepend_first(&mut self, wants: Steps, text: CompactString) {
        if self.totals.is_empty() {
            return self.totals.push((wants, Total::First(text, false)));
        }
        self.totals.insert(0, (wants, Total::First(text, false)));
        self.merge_totals();
    }

    /// Makes one of the totals that want the same, and drops those that want nothing.
    #[inline(never)]
    fn merge_totals(&mut self) {
        let totals = &mut self.totals;
        totals.retain(|it| it.0.any());
        if (1..totals.len()).any(|last| totals[..last].iter().any(|it| it.0 == totals[last].0)) {
            mem::take(totals).into_iter().for_each(|(wants, total)| self.add_total(wants, total));
        }
    }
}

impl More {
    pub fn prepend_item(&mut self, wants: Steps, item: Item) {
        self.items.push_front(item);
        match self.runs.front_mut() {
            Some((first, length)) if *first == wants => *length += 1,
            _ => self.runs.push_front((wants, 1)),
        }
    }

    /// Each item's wants.
    pub fn wants(&self) -> impl Iterator<Item = Steps> {
        spell_out(&self.runs)
    }

    #[inline(never)]
    fn append(&mut self, mut later: Self) {
        self.unknown_entity = self.unknown_entity.take().or(later.unknown_entity);
        if let Some((last, length)) = self.runs.back_mut() {
            *length += later.runs.pop_front_if(|(first, _)| first == last).map_or(0, |it| it.1);
        }
        concatenate(&mut self.runs, later.runs);
        concatenate(&mut self.items, later.items);
    }

    /// Whether anything is left.
    #[inline(never)]
    fn lift(&mut self, lift: &dyn Fn(Steps) -> Steps) -> bool {
        self.runs.iter_mut().for_each(|run| run.0 = lift(run.0));
        if self.runs.iter().any(|run| !run.0.any()) {
            let mut all_wants = spell_out(&self.runs);
            self.items.retain(move |_| all_wants.next().is_some_and(Steps::any));
            self.runs.retain(|run| run.0.any());
        }
        !self.items.is_empty() || self.unknown_entity.is_some()
    }
}

/// What each item of some runs wants.
fn spell_out(runs: &VecDeque<(Steps, usize)>) -> impl Iterator<Item = Steps> {
    runs.iter().flat_map(|&(wants, length)| std::iter::repeat_n(wants, length))
}

/// Moves the shorter of the two, so that a long answer is not copied at every level.
fn concatenate<T>(earlier: &mut VecDeque<T>, mut later: VecDeque<T>) {
    if earlier.len() < later.len() {
        mem::swap(earlier, &mut later);
        later.into_iter().rev().for_each(|it| earlier.push_front(it));
    } else {
        earlier.append(&mut later);
    }
}
