//! Relying on the namespace declarations of the root.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::declarations::FileSearch;
use crate::tag::Declaration;

/// That no element binds a prefix of the root's in a way that the query can tell from the root's.
/// It spares matching by cases.
pub(crate) struct Assumption<'a> {
    pub on_root: &'a [Declaration],
    pub ground: Ground<'a>,
}

pub(crate) enum Ground<'a> {
    /// None. An input that breaks it has to be parsed again.
    Hope { is_broken: AtomicBool },
    /// No declaration but the root's ends before this offset.
    Until(&'a AtomicUsize),
    /// The same for the offset that a search of the file finds.
    Search(FileSearch),
}

impl Assumption<'_> {
    #[inline]
    pub(super) fn holds_until(&self, offset: usize) -> bool {
        match &self.ground {
            Ground::Hope { .. } => true,
            Ground::Until(end) => offset <= end.load(Ordering::Relaxed),
            Ground::Search(search) => search.is_clear_until(offset),
        }
    }

    pub fn is_broken(&self) -> bool {
        matches!(&self.ground, Ground::Hope { is_broken } if is_broken.load(Ordering::Relaxed))
    }
}
