//! The grammar of a body that is matched as a stream: start tags are its headers, and findings its records.

use std::mem;
use std::ops::Range;

use opg_runtime::{Located, Mark, View};

use super::ancestors::{Ancestor, Details};
use crate::body::{Body, Opening, Scanner, body_tokens};
use crate::downward::cases::{Bundle, Cases};
use crate::downward::findings::Findings;
use crate::downward::matcher::{Matcher, Opened, Tested};
use crate::downward::steps::Steps;
use crate::markup::{Name, OwnedName};

type Forest = crate::body::Forest<Bundle>;
type Worker<'a> = Scanner<'a, Matcher<'a>>;

/// A mark is dear, and any earlier one keeps an element's text. So a worker makes one only this often.
const MARK_DISTANCE: usize = 16 << 10;

/// A node, or a start tag, in which there is something for the consumer.
#[derive(Default)]
pub(super) struct Event {
    /// Its results and its matched steps, each with what it wants of the innermost header.
    pub found: Cases,
    /// If it is an element with an end tag: the steps that its start tag may allow.
    pub tested: Steps,
    /// At its start.
    pub mark: Option<Mark>,
    pub role: Role,
}

#[derive(Default)]
pub(super) enum Role {
    #[default]
    Inner,
    Root,
    Instruction,
    /// The end of the document.
    End(Box<Body<Bundle>>),
}

body_tokens! {
    { pub(super) grammar Events -> Document; } Matcher<'c>, Opened;

    rule Document { yield.0 Whole }
    rule Whole -> (Box<Event>, ()) { Content* as Forest @span @input =>? whole }
    rule Content -> Forest { yield.0? Node, DOCTYPE }
    rule Node -> (Option<Box<Event>>, Forest) {
        TEXT @context => |forest, worker| worker.builder.event(forest, Steps::NONE, None),
        (EMPTY_TAG | COMMENT) @span @input @context => single,
        INSTRUCTION @span @input @context => instruction,
        Element ">" @context => |(forest, tested), worker| worker.builder.event(forest, tested, None),
    }
    rule Element -> (Forest, Steps) {
        yield.0? header.0 Started Content* as Forest END_TAG @span @input @context =>? element,
    }
    rule Started -> (Ancestor, (Option<Box<Event>>, Opening<Opened>)) {
        START_TAG @span @input @context => started,
    }
}

fn whole(all: Forest, span: Range<usize>, input: View<'_>) -> Result<(Box<Event>, ()), Located> {
    let role = Role::End(Box::new(Body::new(all, span.end, input)?));
    Ok((Box::new(Event { role, ..Event::default() }), ()))
}

#[inline(always)]
fn single(
    forest: Forest,
    span: Range<usize>,
    input: View<'_>,
    worker: &mut Worker<'_>,
) -> (Option<Box<Event>>, Forest) {
    let mark = worker.builder.mark(span.start, input);
    worker.builder.event(forest, Steps::NONE, mark)
}

fn instruction(
    forest: Forest,
    span: Range<usize>,
    input: View<'_>,
    worker: &mut Worker<'_>,
) -> (Option<Box<Event>>, Forest) {
    let (event, forest) = single(forest, span, input, worker);
    (Some(Box::new(Event { role: Role::Instruction, ..*event.unwrap_or_default() })), forest)
}

#[inline(always)]
fn element(
    opening: Opening<Opened>,
    children: Forest,
    end_tag: (OwnedName, usize),
    span: Range<usize>,
    input: View<'_>,
    worker: &mut Worker<'_>,
) -> Result<(Forest, Steps), Located> {
    let tested = opening.opened.tested.all();
    Ok((Scanner::element(opening, children, end_tag, span, input, worker)?, tested))
}

#[inline(always)]
fn started(
    mut opening: Opening<Opened>,
    span: Range<usize>,
    input: View<'_>,
    worker: &mut Worker<'_>,
) -> (Ancestor, (Option<Box<Event>>, Opening<Opened>)) {
    let (matcher, tested) = (&mut worker.builder, opening.opened.tested);
    if opening.is_root() {
        // An earlier mark may have gone with a chunk that was discarded.
        matcher.last_mark = None;
    }
    let mark = matcher.mark(span.start, input);
    let has_results = matcher.has_results(&opening.opened.attributes);
    let is_in_doubt = tested.perhaps.any() || has_results;
    let details = (is_in_doubt || matcher.plan.keeps_tags || !opening.declarations().is_empty())
        .then(|| {
            let tag =
                input.text(span.clone()).filter(|_| matcher.plan.keeps_tags).unwrap_or_default();
            let allowed = is_in_doubt.then(|| {
                matcher.allowed(opening.name.clone(), tested, opening.opened.attributes.clone())
            });
            Box::new(Details {
                allowed,
                declarations: opening.declarations().to_vec(),
                tag: tag.into(),
            })
        });
    let mut event = None;
    if has_results || mark.is_some() {
        let (found, rest) = matcher.take_results(opening.opened.attributes, Steps::NONE, mark);
        (event, opening.opened.attributes) = (Some(found), rest);
    }
    (Ancestor::new(span.start, tested.all(), details), (event, opening))
}

impl Matcher<'_> {
    #[inline(always)]
    fn mark(&mut self, offset: usize, input: View<'_>) -> Option<Box<Mark>> {
        self.last_mark.is_none_or(|it| offset.wrapping_sub(it) > MARK_DISTANCE).then(|| {
            self.last_mark = Some(offset);
            Box::new(input.keep_from(offset))
        })
    }

    #[inline(always)]
    fn has_results(&self, Bundle(cases): &Bundle) -> bool {
        cases
            .as_deref()
            .is_some_and(|it| !matches!(it, Cases::One(it) if !it.has_results(self.plan.trunk)))
    }

    /// An element for which results may be waiting always has an event.
    #[inline(always)]
    fn event(
        &self,
        mut forest: Forest,
        tested: Steps,
        mark: Option<Box<Mark>>,
    ) -> (Option<Box<Event>>, Forest) {
        if let Some(root) = forest.root() {
            let (mut event, _) = self.take_results(mem::take(root), tested, mark);
            event.role = Role::Root;
            return (Some(event), forest);
        }
        if mark.is_none() && !tested.meets(self.plan.holding()) && !self.has_results(&forest.built)
        {
            return (None, forest);
        }
        let event;
        (event, forest.built) = self.take_results(forest.built, tested, mark);
        (Some(event), forest)
    }

    /// The results in `bundle`, and the rest.
    #[inline(never)]
    fn take_results(
        &self,
        bundle: Bundle,
        tested: Steps,
        mark: Option<Box<Mark>>,
    ) -> (Box<Event>, Bundle) {
        let mut event = Box::new(Event { tested, mark: mark.map(|it| *it), ..Event::default() });
        let rest =
            bundle.updated(|all| event.found = all.take(|it| it.take_results(self.plan.trunk)));
        (event, rest)
    }

    /// The steps that a start tag allows, as the matched steps of each case.
    #[inline(never)]
    fn allowed(
        &self,
        name: OwnedName,
        Tested { surely, perhaps }: Tested,
        attributes: Bundle,
    ) -> Bundle {
        let (plan, name) = (self.plan, name.unpack());
        let name = Name::new(&name);
        let allow = |findings: &mut Findings, tested: Steps| {
            *findings = Findings {
                matched: plan.guard_by_tag(name, tested, findings),
                ..Findings::default()
            };
        };
        attributes.updated(|cases| match perhaps {
            Steps::NONE => cases.update(|findings| allow(findings, surely)),
            _ => cases.update_by(name.prefix(), plan.classes(), |findings, class| {
                allow(findings, surely | (perhaps & plan.elements.by_class[class]));
            }),
        })
    }
}
