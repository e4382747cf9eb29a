//! Deciding which results are selected, and putting them in document order.
//!
//! A result waits while an open ancestor may itself be a result, or has a condition that only its end can settle.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::mem;
use std::ops::Range;
use std::sync::Arc;

use opg_runtime::Position;

use super::Stream;
use super::ancestors::Frame;
use crate::downward::findings::Findings;
use crate::downward::steps::Steps;
use crate::fields::Row;
use crate::formatted::Formatted;
use crate::text::unknown_entity;
use crate::{Error, Reject};

/// What some events give, in order.
pub(super) enum Output {
    /// With the first field that has several matches in any of them.
    Results(Formatted, Option<usize>),
    /// There is a processing instruction at this offset.
    Passed(usize),
    Dropped(Reject),
    Failed(Error),
    /// This may belong with what waits in other batches.
    Waiting(Waiting),
    /// Nothing waits after this node.
    Release(NodeText),
}

/// All that has been found in the outermost element that holds results back.
#[derive(Default)]
pub(super) struct Waiting {
    candidates: Vec<Candidate>,
    /// By its start, the steps that each element has matched whose start tag did not settle them.
    matched: HashMap<usize, Steps, foldhash::fast::RandomState>,
    /// The first unknown entity whose text a predicate has read.
    unknown_entity: Option<String>,
}

/// A node that is a result if its ancestors have what it wants.
struct Candidate {
    span: Range<usize>,
    wants: Steps,
    /// `None` if the node is known to be selected.
    parent: Option<Arc<Frame>>,
    text: Row,
}

/// A copy of a node, to find an unknown entity in.
#[derive(Clone)]
pub(super) struct NodeText {
    pub offset: usize,
    pub position: Position,
    pub text: String,
}

impl Waiting {
    pub fn append(&mut self, mut later: Self) {
        self.candidates.append(&mut later.candidates);
        self.matched.extend(later.matched);
        self.unknown_entity = self.unknown_entity.take().or(later.unknown_entity);
    }

    /// Takes what was `found` in a child or an attribute of `parent`, which lies at `span` and has the text `node`.
    #[inline]
    pub fn add(
        &mut self,
        stream: &Stream<'_>,
        mut found: Findings,
        parent: &Arc<Frame>,
        span: Range<usize>,
        node: Option<&[u8]>,
    ) {
        if found.matched.any() {
            self.matched.insert(span.start, found.matched);
        }
        if let Some(name) = found.more.as_mut().and_then(|it| it.unknown_entity.take()) {
            self.unknown_entity.get_or_insert(name);
        }
        for (wants, item) in found.into_results().filter(|it| it.0.meets(parent.reach.onward)) {
            let text = stream.matcher.render(item, parent, node);
            let parent = parent.holds_results.then(|| Arc::clone(parent));
            self.candidates.push(Candidate { span: span.clone(), wants, parent, text });
        }
    }

    /// Gives the selected results to `outputs`, once the node has ended that `node` copies.
    #[inline]
    pub fn release(
        &mut self,
        stream: &Stream<'_>,
        node: &dyn Fn() -> NodeText,
        outputs: &mut Vec<Output>,
    ) {
        let mut candidates = mem::take(&mut self.candidates);
        if let Some(name) = self.unknown_entity.take() {
            let node = node();
            outputs.push(node.refuse(stream, &name, node.offset..node.offset + node.text.len()));
            candidates.clear();
        }
        // An element comes before what is inside it.
        candidates.sort_by_key(|it| (it.span.start, Reverse(it.span.end)));
        for Candidate { span, text: row, .. } in
            candidates.drain(..).filter(|it| self.is_selected(stream, it))
        {
            let (text, crowded) = row.finish();
            if let Some(name) =
                stream.matcher.dtd.may_lack_text.then(|| unknown_entity(&text)).flatten()
            {
                outputs.push(node().refuse(stream, name, span));
                continue;
            }
            if !matches!(outputs.last(), Some(Output::Results(..))) {
                outputs.push(Output::Results(Formatted::default(), None));
            }
            if let Some(Output::Results(buffer, first_crowded)) = outputs.last_mut() {
                buffer.push(&text, stream.format);
                *first_crowded = first_crowded.or(crowded);
            }
        }
        self.candidates = candidates;
        // Clearing takes time in proportion to the capacity, which one large element may have raised.
        if !self.matched.is_empty() {
            self.matched.clear();
            self.matched.shrink_to(1);
        }
    }

    fn is_selected(&self, stream: &Stream<'_>, candidate: &Candidate) -> bool {
        let Some(mut frame) = candidate.parent.as_deref() else { return true };
        let (plan, mut wants) = (stream.matcher.plan, candidate.wants);
        while let Some(parent) = frame.parent.as_deref().filter(|_| frame.holds_results) {
            let at_end = self.matched.get(&frame.start).copied().unwrap_or_default();
            wants = plan.lift(wants, (frame.allowed - plan.unsettled) | at_end, plan.down);
            frame = parent;
        }
        wants.meets(frame.reach.onward)
    }
}

impl NodeText {
    /// What becomes of the part of this node at `span`, which needs the text of the entity `name`.
    fn refuse(&self, stream: &Stream<'_>, name: &str, span: Range<usize>) -> Output {
        let (before, text) = self.text[..span.end - self.offset].split_at(span.start - self.offset);
        let (start, reference) = (self.position.past(before.as_bytes()), format!("&{name};"));
        // The reference may stand in another entity, or in a default.
        let at = text.find(&reference).map_or(0..0, |at| at..at + reference.len());
        let error =
            opg_runtime::Error::new(text, at, Error::UnknownEntity(name.to_owned()).to_string());
        let error = error.within(span.start, start);
        if stream.matcher.drops_unknown_entities {
            Output::Dropped(Reject {
                offset: span.start,
                line: start.line,
                error,
                text: text.into(),
            })
        } else {
            Output::Failed(Error::UnknownEntityAt(name.to_owned(), error.position()))
        }
    }
}
