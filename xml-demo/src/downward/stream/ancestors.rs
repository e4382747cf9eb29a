//! The open elements around a result: what each start tag says, and what follows from all of them.

use std::iter;
use std::sync::{Arc, Mutex, OnceLock, Weak};

use compact_str::CompactString;
use opg_runtime::Mark;

use crate::downward::cases::{Bundle, Cases};
use crate::downward::findings::Findings;
use crate::downward::steps::Steps;
use crate::downward::{Matcher, Reach};
use crate::fields::Row;
use crate::tag::{Declaration, Declarations, XML_NAMESPACE};

/// A mark at an open element's start. It ends with the element, or as soon as the element's frame shows
/// that its text is not read.
pub(super) struct Kept(Arc<Mutex<Option<Mark>>>);

/// The header that a start tag makes, without knowing the tags before it.
pub(super) struct Ancestor {
    start: usize,
    /// The steps that the tag may allow.
    tested: Steps,
    details: Option<Box<Details>>,
    kept: Weak<Mutex<Option<Mark>>>,
    /// Made by the first event under it. `None` if the tag has too many cases.
    frame: OnceLock<Option<Arc<Frame>>>,
}

/// What most start tags do not have.
#[derive(Clone, Default)]
pub(super) struct Details {
    /// The steps that the tag allows, if they may depend on how prefixes are bound.
    pub allowed: Option<Bundle>,
    pub declarations: Declarations,
    /// The tag as it is written, if a field reads ancestors.
    pub tag: CompactString,
    /// Whether a predicate has read an unknown entity in the tag, so that the element is dropped whole.
    pub is_dropped: bool,
}

/// The document or an open element, with all that its ancestors decide.
#[derive(Default)]
pub(super) struct Frame {
    pub parent: Option<Arc<Frame>>,
    pub start: usize,
    pub details: Details,
    /// The steps that its start tag allows.
    pub allowed: Steps,
    pub reach: Reach,
    /// Whether it or an ancestor may be a result, or has a condition that only its end settles.
    pub holds_results: bool,
    /// Whether it is the root element, or inside that.
    pub is_in_root: bool,
    /// The cells that its children's rows take from their ancestors' attributes.
    pub inherited_cells: OnceLock<Vec<Row>>,
}

impl Kept {
    pub fn new(mark: Mark) -> Self {
        Self(Arc::new(Mutex::new(Some(mark))))
    }
}

impl Ancestor {
    #[inline(always)]
    pub fn new(
        start: usize,
        tested: Steps,
        details: Option<Box<Details>>,
        kept: Option<&Kept>,
    ) -> Self {
        let kept = kept.map_or(Weak::new(), |it| Arc::downgrade(&it.0));
        Self { start, tested, details, kept, frame: OnceLock::new() }
    }
}

impl Frame {
    /// The frame of the innermost of `headers`, where this is the document's.
    pub fn innermost<'a>(
        self: &'a Arc<Self>,
        headers: impl DoubleEndedIterator<Item = &'a Ancestor> + ExactSizeIterator + Clone,
        matcher: &Matcher<'_>,
    ) -> Option<&'a Arc<Self>> {
        let known = headers.clone().rposition(|it| it.frame.get().is_some());
        headers.skip(known.unwrap_or(0)).try_fold(self, |parent, header| {
            header.frame.get_or_init(|| parent.child(header, matcher).map(Arc::new)).as_ref()
        })
    }

    fn child(self: &Arc<Self>, header: &Ancestor, matcher: &Matcher<'_>) -> Option<Self> {
        let (plan, mut child) = (matcher.plan, Self::default());
        (child.parent, child.start) = (Some(Arc::clone(self)), header.start);
        child.details = header.details.as_deref().cloned().unwrap_or_default();
        child.allowed = match child.details.allowed.take() {
            Some(Bundle(cases)) => child.pick(*cases.unwrap_or_default(), matcher)?.matched,
            None => header.tested,
        };
        child.reach = plan.at_element(self.reach, child.allowed);
        child.holds_results = self.holds_results
            || child.details.is_dropped
            || child.reach.matched.meets(plan.holding());
        let is_read = plan.reads_content_of(self.reach, header.tested)
            || child.holds_results && matcher.dtd.may_lack_text;
        if !is_read && let Some(kept) = header.kept.upgrade() {
            *kept.lock().unwrap_or_else(|it| it.into_inner()) = None;
        }
        child.is_in_root = self.is_in_root || header.start == matcher.prolog.root_start;
        Some(child)
    }

    /// This frame and those of its ancestors, the innermost first, without the document's.
    pub fn elements(&self) -> impl Iterator<Item = &Self> {
        iter::successors(Some(self), |it| it.parent.as_deref()).filter(|it| it.parent.is_some())
    }

    pub fn declared(&self, prefix: &str) -> Option<&Arc<str>> {
        self.elements().find_map(|it| Declaration::find(&it.details.declarations, prefix))
    }

    /// The namespace of a name with `prefix`.
    pub fn uri(&self, prefix: &str) -> &str {
        if prefix == "xml" { XML_NAMESPACE } else { self.declared(prefix).map_or("", |it| it) }
    }

    /// The case that holds here. `None` if there were too many.
    #[inline]
    pub fn pick(&self, mut cases: Cases, matcher: &Matcher<'_>) -> Option<Findings> {
        cases.bind(|prefix| Some(matcher.plan.class_of(self.uri(prefix))));
        if let Cases::One(findings) = cases { Some(findings) } else { None }
    }
}

/// Dropping a long chain of frames by recursion could overflow the stack.
impl Drop for Frame {
    fn drop(&mut self) {
        let mut parent = self.parent.take();
        while let Some(mut frame) = parent.and_then(Arc::into_inner) {
            parent = frame.parent.take();
        }
    }
}
