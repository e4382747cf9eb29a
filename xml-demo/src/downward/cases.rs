//! Findings that depend on how ancestors bind some prefixes.
//!
//! A query tells only a few classes of namespace apart, so a subtree is matched once for each
//! class that each such prefix could be in. The ancestor that declares a prefix picks its case.

use std::mem;

use compact_str::CompactString;
use opg_runtime::Collect;

use super::findings::Findings;

const MAX_CASES: usize = 1024;

/// The cases of a run of siblings, which as a rule has found nothing. The parser moves these about all
/// the time, and one word stays in a register.
#[derive(Debug, Clone, Default)]
pub(crate) struct Bundle(pub(super) Option<Box<Cases>>);

#[derive(Debug, Clone)]
#[expect(
    clippy::large_enum_variant,
    reason = "nearly all are `One`, and a bundle boxes them already"
)]
pub(crate) enum Cases {
    One(Findings),
    Several(Box<Table>),
}

/// A case's number has a digit in base `classes` for each prefix, the first prefix's lowest.
/// It has no case at all if there would be too many.
#[derive(Debug, Clone, Default)]
pub(crate) struct Table {
    prefixes: Vec<CompactString>,
    classes: usize,
    cases: Vec<Findings>,
}

impl Default for Cases {
    #[inline]
    fn default() -> Self {
        Self::One(Findings::default())
    }
}

impl Cases {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        matches!(self, Self::One(findings) if findings.is_empty())
    }

    #[inline(always)]
    pub(super) fn update(&mut self, mut update: impl FnMut(&mut Findings)) {
        match self {
            Self::One(findings) => update(findings),
            Self::Several(table) => table.cases.iter_mut().for_each(update),
        }
    }

    /// What `take` takes out of each case. Cases that are then all empty become one.
    #[inline]
    pub(super) fn take(&mut self, mut take: impl FnMut(&mut Findings) -> Findings) -> Self {
        let table = match self {
            Self::One(findings) => return Self::One(take(findings)),
            Self::Several(table) => table,
        };
        let cases = table.cases.iter_mut().map(take).collect();
        let taken = Table { prefixes: table.prefixes.clone(), classes: table.classes, cases };
        if table.cases.iter().all(Findings::is_empty) {
            *self = Self::default();
        }
        Self::Several(Box::new(taken))
    }

    /// `update` is given the class of `prefix` in each case.
    pub(super) fn update_by(
        &mut self,
        prefix: &str,
        classes: usize,
        mut update: impl FnMut(&mut Findings, usize),
    ) {
        let table = self.table(classes);
        table.split_on(prefix);
        let digit = table.digit_of(prefix);
        table.cases.iter_mut().enumerate().for_each(|(case, it)| update(it, digit(case)));
    }

    /// Keeps the cases that agree with `class_of`, for the prefixes that it knows.
    #[inline]
    pub(super) fn bind(&mut self, class_of: impl Fn(&str) -> Option<usize>) {
        let Self::Several(table) = self else { return };
        for prefix in table.prefixes.clone() {
            let Some(class) = class_of(&prefix) else { continue };
            let (digit, mut cases) = (table.digit_of(&prefix), 0..);
            table.cases.retain(|_| cases.next().map(&digit) == Some(class));
            table.prefixes.retain(|it| *it != prefix);
        }
        if table.cases.len() == 1 {
            *self = Self::One(table.cases.remove(0));
        }
    }

    fn table(&mut self, classes: usize) -> &mut Table {
        if let Self::One(findings) = self {
            *self = Self::Several(Box::new(Table {
                prefixes: Vec::new(),
                classes,
                cases: vec![mem::take(findings)],
            }));
        }
        match self {
            Self::Several(table) => table,
            Self::One(_) => unreachable!("it has just become a table"),
        }
    }

    #[inline(never)]
    fn append_several(&mut self, later: Self) {
        let mut later = match later {
            Self::One(later) => return self.update(|findings| findings.append(&mut later.clone())),
            Self::Several(later) if self.is_empty() => return *self = Self::Several(later),
            Self::Several(later) => *later,
        };
        let table = self.table(later.classes);
        later.prefixes.iter().for_each(|prefix| table.split_on(prefix));
        table.prefixes.iter().for_each(|prefix| later.split_on(prefix));
        if table.cases.len() != later.cases.len() {
            return *table = Table { classes: later.classes, ..Table::default() };
        }
        table
            .cases
            .iter_mut()
            .zip(later.cases)
            .for_each(|(findings, mut later)| findings.append(&mut later));
    }
}

impl Table {
    fn digit_of(&self, prefix: &str) -> impl Fn(usize) -> usize + use<> {
        let (classes, place) =
            (self.classes, self.prefixes.iter().take_while(|it| **it != prefix).count());
        move |case| case / classes.pow(place as u32) % classes
    }

    fn split_on(&mut self, prefix: &str) {
        let Err(place) = self.prefixes.binary_search_by(|it| it.as_str().cmp(prefix)) else {
            return;
        };
        if !(1..=MAX_CASES).contains(&(self.cases.len() * self.classes)) {
            return *self = Self { classes: self.classes, ..Self::default() };
        }
        self.prefixes.insert(place, prefix.into());
        let blocks = self.cases.chunks(self.classes.pow(place as u32));
        self.cases = blocks
            .flat_map(|it| std::iter::repeat_n(it, self.classes))
            .flatten()
            .cloned()
            .collect();
    }
}

impl Cases {
    /// Takes all that `later` has.
    #[inline]
    pub(super) fn append(&mut self, later: &mut Self) {
        match (self, later) {
            (Self::One(findings), Self::One(later)) => findings.append(later),
            (this, later) => this.append_several(mem::take(later)),
        }
    }
}

impl Bundle {
    /// The same after `update`.
    #[inline]
    pub(super) fn updated(self, update: impl FnOnce(&mut Cases)) -> Self {
        let mut cases = self.0.unwrap_or_default();
        update(&mut cases);
        Self((!cases.is_empty()).then_some(cases))
    }

    /// It cannot unwind, so that the bundles on the hot path need not be ready to be dropped.
    #[inline(never)]
    extern "C" fn join(mut earlier: Box<Cases>, mut later: Box<Cases>) -> Box<Cases> {
        earlier.append(&mut later);
        earlier
    }
}

impl Collect<Self> for Bundle {
    #[inline(always)]
    fn push(&mut self, Self(later): Self) {
        if let Some(later) = later {
            self.0 = Some(match self.0.take() {
                Some(earlier) => Self::join(earlier, later),
                None => later,
            });
        }
    }

    fn append(&mut self, later: Self) {
        self.push(later);
    }
}
