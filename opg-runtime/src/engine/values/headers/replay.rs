//! Finding the headers of a batch's items, by going through its changes as far as an item asks.

use std::cell::{RefCell, RefMut};
use std::iter::Peekable;
use std::vec;

use super::{Change, ChangeKind, Open};

/// The headers that are open before a run of records, and how they change in it.
pub struct HeaderChanges<H> {
    pub(super) before: Open<H>,
    pub(super) runs: Vec<Vec<Change<H>>>,
}

/// The headers that are truly open where a parse has started from a guess. They stand in for the guessed ones.
pub(crate) struct TrueHeaders<H> {
    pub offset: usize,
    pub open: HeaderChanges<H>,
}

/// A place among the records of a run: after `ties` of those that are made at `made_at`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Moment {
    pub made_at: usize,
    pub ties: usize,
}

impl Moment {
    pub const AFTER_ALL: Self = Self { made_at: usize::MAX, ties: usize::MAX };
}

/// Gives the open headers at moments that never go back.
trait Lookup<H> {
    fn count_at(&self, moment: Moment) -> usize;

    /// The header inside `index` others, at the moment that was counted last.
    fn get(&self, index: usize) -> &H;
}

/// The headers of one item. Those of earlier items must not be asked for afterwards.
pub(crate) struct ItemHeaders<'a, H> {
    /// `None` if the grammar has no headers.
    lookup: Option<&'a dyn Lookup<H>>,
    moment: Moment,
}

impl<'a, H> ItemHeaders<'a, H> {
    #[inline]
    pub fn new(replay: Option<&'a HeaderReplay<'_, H>>, moment: Moment) -> Self {
        Self { lookup: replay.map(|it| it as &dyn Lookup<H>), moment }
    }

    /// The outermost first.
    #[inline]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &H> + ExactSizeIterator + Clone {
        let count = self.lookup.map_or(0, |it| it.count_at(self.moment));
        (0..count).map(|index| self.lookup.expect("it has counted a header").get(index))
    }
}

pub(crate) struct HeaderReplay<'a, H> {
    changes: &'a HeaderChanges<H>,
    truth: Option<&'a TrueHeaders<H>>,
    /// `None` until an item asks.
    state: RefCell<Option<State<'a, H>>>,
}

struct State<'a, H> {
    pending: Peekable<vec::IntoIter<&'a Change<H>>>,
    /// How many of the earlier headers are still open, and the later ones with the offsets at which they were made.
    kept: usize,
    opened: Vec<(usize, &'a H)>,
}

impl<'a, H> HeaderReplay<'a, H> {
    pub fn new(changes: &'a HeaderChanges<H>, truth: Option<&'a TrueHeaders<H>>) -> Self {
        Self { changes, truth, state: RefCell::new(None) }
    }

    #[inline]
    fn state(&self) -> RefMut<'_, State<'a, H>> {
        let start = || {
            let mut all: Vec<&Change<H>> = self.changes.runs.iter().flatten().collect();
            // The sort is stable, and only merges the runs.
            all.sort_by_key(|it| it.made_at);
            let kept = self.changes.before.len();
            State { pending: all.into_iter().peekable(), kept, opened: Vec::new() }
        };
        RefMut::map(self.state.borrow_mut(), |it| it.get_or_insert_with(start))
    }
}

impl<H> Lookup<H> for HeaderReplay<'_, H> {
    fn count_at(&self, moment: Moment) -> usize {
        let State { pending, kept, opened } = &mut *self.state();
        let is_due = |it: &&Change<H>| Moment { made_at: it.made_at, ties: it.ties } <= moment;
        while let Some(Change { made_at, kind, .. }) = pending.next_if(is_due) {
            match kind {
                ChangeKind::Open(_, value) => opened.push((*made_at, value)),
                ChangeKind::OpenShared(shared) => opened.push((*made_at, &shared.value)),
                ChangeKind::CloseAfter(offset) => {
                    while opened.pop_if(|it| it.0 > *offset).is_some() {}
                    while *kept > 0 && self.changes.before[*kept - 1].made_at > *offset {
                        *kept -= 1;
                    }
                }
                ChangeKind::Moved => {}
            }
        }
        *kept + opened.len()
    }

    fn get(&self, index: usize) -> &H {
        let state = self.state();
        match index.checked_sub(state.kept) {
            Some(later) => state.opened[later].1,
            None => {
                let header = &self.changes.before[index];
                let truth = self.truth.filter(|it| header.made_at <= it.offset);
                &truth.map_or(header, |it| &it.open.before[index]).value
            }
        }
    }
}
