//! The in-order side of a stream: it follows the tags that workers have left, and gives the selected results in document order.
//!
//! A result waits while an open ancestor may itself be a result, or has a condition that only its end
//! can settle.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use compact_str::CompactString;
use opg_runtime::{Input, Mark, Parser};

use super::digest::{Candidate, Digest, Digester, Entry};
use super::events::{Event, Events, Found, Start};
use super::harvest::Harvest;
use super::matcher::Matcher;
use super::steps::Steps;
use super::top_down::Reach;
use crate::Error;
use crate::body::{Builder, Scanner, Setting};
use crate::formatted::{Format, Formatted, FormattedBuffer};
use crate::leaf::Leaf;
use crate::tag::{Declarations, XML_NAMESPACE};
use crate::text::unknown_entity;

/// Where a stream's results go.
pub(crate) trait Outflow {
    type Error: From<Error>;

    fn results(&mut self, results: Formatted<'_>) -> Result<(), Self::Error>;

    /// There is a processing instruction at `offset`, and all before it is well-formed.
    fn instruction(&mut self, offset: usize) -> Result<(), Self::Error>;

    /// The error for an unknown entity in the node at `span`.
    fn unknown_entity(&self, name: &str, span: Range<usize>) -> Error;

    /// No node before `offset` is still being read.
    fn passed(&mut self, offset: usize);
}

pub(crate) struct Follower<'a, O> {
    matcher: Matcher<'a>,
    format: Format<'a>,
    outflow: &'a mut O,
    /// The document and the open elements.
    frames: Vec<Frame>,
    /// How many frames were left at the outermost place in the current batch.
    fewest_frames: usize,
    /// For each prefix, its namespaces from the outermost declaration in; and each with its depth.
    scope: HashMap<CompactString, Vec<Arc<str>>, foldhash::fast::RandomState>,
    declared: Vec<(usize, CompactString)>,
    waiting: Vec<Waiting>,
    /// The mark that keeps the text of all open elements that are read, and a later one.
    keeping: Option<Mark>,
    newest: Option<Mark>,
    is_past_root: bool,
    declares_default_namespace: bool,
}

#[derive(Clone, Copy)]
struct Frame {
    reach: Reach,
    /// The steps that its start tag allows.
    possible: Steps,
    /// Whether results inside it must wait, and whether its text must be kept; also for an ancestor.
    holds: bool,
    keeps_text: bool,
    /// How many results were waiting when it began.
    earlier: usize,
}

struct Waiting {
    /// Of the innermost open element.
    wants: Steps,
    content: Content,
}

enum Content {
    Results(FormattedBuffer),
    /// A result with a reference to the entity of this name, and its node's span. It is an error if selected.
    UnknownEntity(String, Range<usize>),
}

impl<'a, O: Outflow> Follower<'a, O> {
    pub fn new(matcher: Matcher<'a>, format: Format<'a>, outflow: &'a mut O) -> Self {
        let reach = matcher.plan.at_document();
        let document =
            Frame { reach, possible: Steps::NONE, holds: false, keeps_text: false, earlier: 0 };
        Self {
            matcher,
            format,
            outflow,
            frames: vec![document],
            fewest_frames: 1,
            scope: HashMap::default(),
            declared: Vec::new(),
            waiting: Vec::new(),
            keeping: None,
            newest: None,
            is_past_root: false,
            declares_default_namespace: false,
        }
    }

    /// Parses a document that begins with `leaves`. Tells whether it declares a default namespace.
    pub fn run(
        mut self,
        parser: &Parser<()>,
        input: Input<'_>,
        leaves: &[Leaf<'_>],
        setting: &Setting<'_, Matcher<'_>>,
    ) -> Result<bool, O::Error> {
        self.outer_leaves(leaves)?;
        let (matcher, format) = (self.matcher.clone(), self.format);
        // The steps that went on from the parent of the latest records. They only steer the sharing of work.
        let likely = Mutex::new(Steps::NONE);
        let likely = || likely.lock().unwrap_or_else(PoisonError::into_inner);
        // `O::Error` need not be `Send`, so it cannot pass through `map_batches`.
        let mut failure = None;
        let reading = parser.for_grammar::<Events>().read(input).context(|| Scanner::new(setting));
        let (Ok(()) | Err(())) = reading.map_batches(
            |batch| {
                let mut digester = Digester::new(&matcher);
                let error = batch.for_each(|item, _place| item.map(|it| digester.add(it))).err();
                let likely = *likely();
                Ok(Digest { error, ..digester.finish(likely, format) })
            },
            |digest| {
                self.take(digest).map_err(|it| failure = Some(it))?;
                *likely() = self.frames[self.fewest_frames - 1].reach.onward;
                Ok(())
            },
        );
        failure.map_or(Ok(self.declares_default_namespace), Err)
    }

    fn take(&mut self, digest: Digest) -> Result<(), O::Error> {
        let Digest { entries, formatted, mut first_mark, last_mark, error } = digest;
        if self.keeping.is_none() {
            self.keeping = first_mark.take();
        }
        self.fewest_frames = self.frames.len();
        for entry in entries {
            match entry {
                Entry::Event(event) => self.follow(event)?,
                // The nodes around the root are read apart from the stream.
                _ if self.frames.len() == 1 => {}
                Entry::Formatted(wants, _) | Entry::Unformatted(wants, _)
                    if !wants.meets(self.top().reach.onward) => {}
                Entry::Formatted(wants, numbers) => self.give(wants, formatted.get(numbers))?,
                Entry::Unformatted(wants, candidates) => {
                    for candidate in candidates {
                        self.waiting.push(Waiting { wants, content: self.render(candidate) });
                        self.release()?;
                    }
                }
            }
        }
        if !self.is_past_root {
            self.newest = last_mark.or(first_mark).or(self.newest.take());
            self.let_go();
        }
        error.map_or(Ok(()), |it| Err(Error::from(it).into()))
    }

    fn follow(&mut self, event: Event) -> Result<(), O::Error> {
        let is_inside_root = self.frames.len() > 1;
        match event {
            Event::End(body) => {
                self.declares_default_namespace = body.declares_default_namespace;
                self.outer_leaves(&body.epilog)
            }
            // What follows the root is read once it is all there.
            _ if self.is_past_root => Ok(()),
            Event::Open(possible) => {
                self.open(possible);
                Ok(())
            }
            Event::OpenWith(start) => self.open_with(*start),
            Event::Close(found) => self.close(found),
            Event::Single(Some(found)) if is_inside_root || found.is_root => {
                self.is_past_root = found.is_root;
                self.single(*found)
            }
            Event::Instruction(found) if is_inside_root => {
                self.outflow.instruction(found.span.start)?;
                self.single(*found)
            }
            Event::Single(_) | Event::Instruction(_) => Ok(()),
        }
    }

    fn top(&self) -> &Frame {
        &self.frames[self.frames.len() - 1]
    }

    #[inline]
    fn open(&mut self, possible: Steps) {
        let (plan, parent) = (self.matcher.plan, *self.top());
        self.let_go();
        let reach = plan.at_element(parent.reach, possible);
        self.frames.push(Frame {
            reach,
            possible,
            holds: parent.holds || reach.matched.meets(plan.awaited | plan.of_results),
            keeps_text: parent.keeps_text || reach.matched.meets(plan.read_content),
            earlier: self.waiting.len(),
        });
    }

    /// Moves on to the newest mark, unless the text of an open element is needed.
    #[inline]
    fn let_go(&mut self) {
        if self.newest.is_some() && !self.top().keeps_text {
            self.keeping = self.newest.take();
            self.keeping.iter().for_each(|mark| self.outflow.passed(mark.offset()));
        }
    }

    fn open_with(&mut self, Start { found, declarations }: Start) -> Result<(), O::Error> {
        self.declare(declarations);
        let span = found.span.clone();
        let harvest = self.pick(found)?;
        self.open(harvest.matched);
        self.add(harvest, span, self.waiting.len())
    }

    fn declare(&mut self, declarations: Declarations) {
        for declaration in declarations {
            self.scope.entry(declaration.prefix.clone()).or_default().push(declaration.uri);
            self.declared.push((self.frames.len(), declaration.prefix));
        }
    }

    #[inline]
    fn close(&mut self, found: Option<Box<Found>>) -> Result<(), O::Error> {
        let Some(frame) = self.frames.pop() else { return Ok(()) };
        while let Some((_, prefix)) = self.declared.pop_if(|it| it.0 == self.frames.len()) {
            if self.scope.get_mut(&prefix).is_some_and(|it| it.pop().is_some() && it.is_empty()) {
                self.scope.remove(&prefix);
            }
        }
        self.is_past_root = self.frames.len() == 1;
        self.fewest_frames = self.fewest_frames.min(self.frames.len());
        if found.is_none() && frame.earlier == self.waiting.len() {
            return Ok(());
        }
        self.close_with(frame, found)
    }

    fn close_with(&mut self, frame: Frame, found: Option<Box<Found>>) -> Result<(), O::Error> {
        let (plan, span) = (self.matcher.plan, found.as_ref().map_or(0..0, |it| it.span.clone()));
        let mut harvest = found.map(|it| self.pick(*it)).transpose()?.unwrap_or_default();
        // Such an element cannot matter, and its text may have been gone.
        if frame.possible.meets(plan.read_content) && !frame.reach.matched.meets(plan.read_content)
        {
            harvest.unknown_entity = None;
        }
        let matched = (frame.possible - plan.unsettled) | harvest.matched;
        let onward = self.top().reach.onward;
        let is_dropped = |it: &mut Waiting| {
            it.wants = plan.lift(it.wants, matched, plan.down);
            !it.wants.meets(onward)
        };
        self.waiting.extract_if(frame.earlier.., is_dropped).for_each(drop);
        self.add(harvest, span, frame.earlier)
    }

    fn single(&mut self, found: Found) -> Result<(), O::Error> {
        let span = found.span.clone();
        self.add(self.pick(found)?, span, self.waiting.len())
    }

    /// The comments and processing instructions around the root.
    fn outer_leaves(&mut self, leaves: &[Leaf<'_>]) -> Result<(), O::Error> {
        leaves.iter().try_for_each(|leaf| {
            let plan = self.matcher.plan;
            let mut cases = self.matcher.leaf(leaf).0.unwrap_or_default();
            let harvest = cases.take(|findings| plan.harvest(findings));
            self.single(Found { harvest, span: 0..0, is_root: false, mark: None })
        })
    }

    fn uri(&self, prefix: &str) -> Option<&Arc<str>> {
        self.scope.get(prefix)?.last()
    }

    fn pick(&self, found: Found) -> Result<Harvest, Error> {
        let uri = |prefix: &str| match prefix {
            "xml" => XML_NAMESPACE,
            _ => self.uri(prefix).map_or("", |it| it),
        };
        found.harvest.pick(|it| self.matcher.plan.class_of(uri(it))).ok_or(Error::TooManyPrefixes)
    }

    /// Takes the results of a child or an attribute of the innermost open node. They come before those
    /// that wait from the index `at` on.
    fn add(&mut self, harvest: Harvest, span: Range<usize>, at: usize) -> Result<(), O::Error> {
        if let Some(name) = harvest.unknown_entity {
            return Err(self.outflow.unknown_entity(&name, span).into());
        }
        let (onward, length) = (self.top().reach.onward, self.waiting.len());
        for (wants, item) in harvest.results.into_iter().filter(|it| it.0.meets(onward)) {
            let content = self.render(Candidate { item, span: span.clone() });
            self.waiting.push(Waiting { wants, content });
        }
        let added = self.waiting.len() - length;
        self.waiting[at..].rotate_right(added);
        self.release()
    }

    /// Formats a result that no worker has, with the prefixes that are bound here.
    fn render(&self, Candidate { item, span }: Candidate) -> Content {
        let Matcher { plan, dtd, .. } = self.matcher;
        let text = plan.render(item, dtd, &|prefix| self.uri(prefix).cloned());
        if let Some(name) = dtd.may_lack_text.then(|| unknown_entity(&text)).flatten() {
            return Content::UnknownEntity(name.to_owned(), span);
        }
        let mut buffer = FormattedBuffer::default();
        buffer.push(&text, self.format);
        Content::Results(buffer)
    }

    /// Takes formatted results whose wants the innermost open element may meet.
    fn give(&mut self, wants: Steps, results: Formatted<'_>) -> Result<(), O::Error> {
        if !self.top().holds {
            return self.outflow.results(results);
        }
        self.waiting.push(Waiting { wants, content: Content::Results(results.into()) });
        Ok(())
    }

    /// Gives the waiting results, unless an open element holds them back.
    fn release(&mut self) -> Result<(), O::Error> {
        if self.top().holds {
            return Ok(());
        }
        self.waiting.drain(..).try_for_each(|it| match it.content {
            Content::Results(results) => self.outflow.results(results.all()),
            Content::UnknownEntity(name, span) => {
                Err(self.outflow.unknown_entity(&name, span).into())
            }
        })
    }
}
