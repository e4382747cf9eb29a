//! A worker's side of a stream: it reduces a batch of events to the little that needs their ancestors.
//!
//! An element that starts and ends in the batch is *folded*: its tags go, and its results get the wants
//! that they have of its parent. What remains is the tags of elements that span batches, and between them
//! groups of results with equal wants, which the worker formats.
//!
//! An event that depends on how ancestors bind prefixes, or that has to be reported in order, stays as it
//! is, and so do the tags around it.

use std::collections::VecDeque;
use std::mem;
use std::ops::Range;

use opg_runtime::Mark;

use super::cases::ByCase;
use super::events::{Event, Found};
use super::findings::Item;
use super::matcher::Matcher;
use super::steps::Steps;
use crate::formatted::{Format, FormattedBuffer};
use crate::tag::Declaration;
use crate::text::unknown_entity;

/// What is left of a batch for the calling thread.
#[derive(Default)]
pub(super) struct Digest {
    pub entries: Vec<Entry>,
    pub formatted: FormattedBuffer,
    /// The batch's first mark, and its last if it has several. Any earlier mark keeps an element's text.
    pub first_mark: Option<Mark>,
    pub last_mark: Option<Mark>,
    /// The error that ends the parse after the entries.
    pub error: Option<opg_runtime::Error>,
}

/// Results are given with what they want of the innermost open element.
pub(super) enum Entry {
    Event(Event),
    /// The results with these numbers in the digest's buffer.
    Formatted(Steps, Range<usize>),
    /// Results that are unlikely to be selected, or that hold an unknown entity.
    Unformatted(Steps, Vec<Candidate>),
}

/// A node that is a result if its ancestors have what it wants.
pub(super) struct Candidate {
    pub item: Item,
    pub span: Range<usize>,
}

/// An entry while its batch is being folded.
enum Draft {
    Event(Event),
    /// So many consecutive candidates have these wants.
    Group(Steps, usize),
}

/// A start tag after which there are only groups.
struct Foldable {
    /// The steps that it allows.
    possible: Steps,
    /// How many drafts and candidates come before it.
    drafts: usize,
    candidates: usize,
}

pub(super) struct Digester<'a> {
    matcher: &'a Matcher<'a>,
    drafts: Vec<Draft>,
    /// Those of all groups, in order.
    candidates: Vec<Candidate>,
    open: Vec<Foldable>,
    /// So many more elements are open that match no step and have no result yet. Most never need a draft.
    unnoticed: usize,
    digest: Digest,
}

impl<'a> Digester<'a> {
    pub fn new(matcher: &'a Matcher<'a>) -> Self {
        let (drafts, candidates, open, digest) = Default::default();
        Self { matcher, drafts, candidates, open, unnoticed: 0, digest }
    }

    #[inline(always)]
    pub fn add(&mut self, event: Event) {
        match event {
            Event::Single(None) => {}
            Event::Open(Steps::NONE) => self.unnoticed += 1,
            Event::Close(None) if self.unnoticed > 0 => self.unnoticed -= 1,
            _ => return self.fold(event),
        }
        // These own nothing, and to find that out again would take a call for each.
        mem::forget(event);
    }

    #[inline(never)]
    fn fold(&mut self, mut event: Event) {
        self.notice();
        if let Some(mark) = event.found().and_then(|it| it.mark.take()) {
            let Digest { first_mark, last_mark, .. } = &mut self.digest;
            *(if first_mark.is_none() { first_mark } else { last_mark }) = Some(mark);
        }
        let is_settled = event.found().is_none_or(|it| self.is_settled(it));
        match event {
            Event::Open(possible) => self.open(possible, event),
            Event::OpenWith(mut start) if is_settled => {
                let (possible, results) = start.found.take_settled();
                let span = start.found.span.clone();
                self.open(possible, Event::OpenWith(start));
                results.into_iter().for_each(|it| self.push(it, span.clone()));
            }
            Event::Single(Some(mut found)) if is_settled => {
                let (_, results) = found.take_settled();
                results.into_iter().for_each(|it| self.push(it, found.span.clone()));
            }
            Event::Close(found) if is_settled && !self.open.is_empty() => self.close(found),
            _ => {
                self.open.clear();
                self.drafts.push(Draft::Event(event));
            }
        }
    }

    fn notice(&mut self) {
        for _ in 0..mem::take(&mut self.unnoticed) {
            self.open(Steps::NONE, Event::Open(Steps::NONE));
        }
    }

    /// Whether nothing but its wants ties `found` to its ancestors.
    #[inline]
    fn is_settled(&self, found: &Found) -> bool {
        let ByCase::One(harvest) = &found.harvest else { return false };
        let needs_bindings = harvest.results.iter().any(|it| matches!(it.1, Item::Element(_)));
        !found.is_root
            && harvest.unknown_entity.is_none()
            && (!needs_bindings || self.knows_bindings(&found.span))
    }

    /// Whether the root's declarations are the only ones up to the end of `span`.
    fn knows_bindings(&self, span: &Range<usize>) -> bool {
        self.matcher.assumption.is_some_and(|it| it.holds_until(span.end))
    }

    #[inline]
    fn open(&mut self, possible: Steps, event: Event) {
        let (drafts, candidates) = (self.drafts.len(), self.candidates.len());
        self.open.push(Foldable { possible, drafts, candidates });
        self.drafts.push(Draft::Event(event));
    }

    #[inline]
    fn push(&mut self, (wants, item): (Steps, Item), span: Range<usize>) {
        self.candidates.push(Candidate { item, span });
        match self.drafts.last_mut() {
            Some(Draft::Group(last, count)) if *last == wants => *count += 1,
            _ => self.drafts.push(Draft::Group(wants, 1)),
        }
    }

    /// Folds the innermost open element, which ends with `found`.
    fn close(&mut self, found: Option<Box<Found>>) {
        let Some(Foldable { possible, drafts: tag, candidates: first }) = self.open.pop() else {
            return;
        };
        let (plan, span) = (self.matcher.plan, found.as_ref().map_or(0..0, |it| it.span.clone()));
        let (matched, own) = found.map(|mut it| it.take_settled()).unwrap_or_default();
        let matched = (possible - plan.unsettled) | matched;

        let mut groups = smallvec::SmallVec::<[(Steps, usize); 4]>::new();
        let (mut kept, mut seen) = (first, first);
        for draft in self.drafts.drain(tag..) {
            let Draft::Group(wants, count) = draft else { continue };
            let wants = plan.lift(wants, matched, plan.down);
            if wants.any() {
                if kept < seen {
                    (0..count).for_each(|it| self.candidates.swap(kept + it, seen + it));
                }
                kept += count;
                groups.push((wants, count));
            }
            seen += count;
        }
        self.candidates.truncate(kept);

        // The element comes before what is inside it.
        let own_count = own.len();
        own.into_iter().for_each(|it| self.push(it, span.clone()));
        self.candidates[first..].rotate_right(own_count);
        for (wants, count) in groups {
            match self.drafts.last_mut() {
                Some(Draft::Group(last, earlier)) if *last == wants => *earlier += count,
                _ => self.drafts.push(Draft::Group(wants, count)),
            }
        }
    }

    /// Formats the results that are known by their names, or that want one of the `likely` steps.
    /// To write out every element that a wildcard could match would mostly be in vain.
    pub fn finish(mut self, likely: Steps, format: Format<'_>) -> Digest {
        self.notice();
        let is_named = self.matcher.plan.names_results();
        let mut candidates = VecDeque::from(mem::take(&mut self.candidates));
        for draft in mem::take(&mut self.drafts) {
            match draft {
                Draft::Event(mut event) => {
                    event
                        .found()
                        .into_iter()
                        .filter(|_| is_named)
                        .for_each(|it| self.render_in(it));
                    self.digest.entries.push(Entry::Event(event));
                }
                Draft::Group(wants, count) if is_named || wants.meets(likely) => {
                    candidates.drain(..count).for_each(|it| self.format(wants, it, format));
                }
                Draft::Group(wants, count) => {
                    let group = candidates.drain(..count).collect();
                    self.digest.entries.push(Entry::Unformatted(wants, group));
                }
            }
        }
        self.digest
    }

    /// The text of `item`, if no element but the root declares a prefix around it.
    #[inline]
    fn render(&self, item: Item) -> String {
        let Matcher { plan, dtd, assumption, .. } = self.matcher;
        plan.render(item, dtd, &|prefix| {
            Declaration::find(assumption.as_ref()?.on_root, prefix).cloned()
        })
    }

    /// Writes out the elements among the results of an event that was not folded.
    fn render_in(&self, found: &mut Found) {
        if let ByCase::One(harvest) = &mut found.harvest
            && self.knows_bindings(&found.span)
        {
            for (_, item) in &mut harvest.results {
                *item = Item::Text(self.render(mem::replace(item, Item::Text(String::new()))));
            }
        }
    }

    #[inline]
    fn format(&mut self, wants: Steps, Candidate { item, span }: Candidate, format: Format<'_>) {
        let text = self.render(item);
        let Digest { entries, formatted, .. } = &mut self.digest;
        if self.matcher.dtd.may_lack_text && unknown_entity(&text).is_some() {
            let candidate = Candidate { item: Item::Text(text), span };
            return entries.push(Entry::Unformatted(wants, vec![candidate]));
        }
        formatted.push(&text, format);
        let end = formatted.count();
        match entries.last_mut() {
            Some(Entry::Formatted(last, numbers)) if *last == wants => numbers.end = end,
            _ => entries.push(Entry::Formatted(wants, end - 1..end)),
        }
    }
}
