//! The grammar of a body that is matched as a stream: start tags are its headers, and findings its records.

use std::mem;
use std::ops::Range;

use opg_runtime::{Located, View};

use super::ancestors::{Ancestor, Details, Kept};
use crate::body::{Body, Opening, Scanner, body_tokens};
use crate::downward::cases::{Bundle, Cases};
use crate::downward::findings::Findings;
use crate::downward::matcher::{Matcher, Opened, Tested};
use crate::downward::steps::Steps;
use crate::markup::{Name, OwnedName};

type Forest = crate::body::Forest<Bundle>;
type Worker<'a> = Scanner<'a, Matcher<'a>>;

/// A start tag, the steps for its element's event, and the mark that keeps the text if that may be read.
type Begun = (Opening<Opened>, Steps, Option<Kept>);

/// Only an event under an element tells the consumer of it, who then drops its mark unless its ancestors
/// fit the query. So while text may be kept, there is an event at least this often.
const REPORT_DISTANCE: usize = 64 << 10;

/// A node, or a start tag, in which there is something for the consumer.
#[derive(Default)]
pub(super) struct Event {
    /// Its results and its matched steps, each with what it wants of the innermost header.
    pub found: Cases,
    /// If it is an element with an end tag: the steps that its start tag may allow.
    pub tested: Steps,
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

opg_runtime::grammar! {
    pub(super) grammar Events -> Document;
    use body_tokens;

    rule Document { yield.0 Whole }
    rule Whole -> (Box<Event>, ()) { Content* as Forest @span @input =>? whole }
    rule Content -> Forest { yield.0? Node, DOCTYPE }
    rule Node -> (Option<Box<Event>>, Forest) {
        TEXT @context => |forest, worker| worker.builder.event(forest, Steps::NONE, false),
        (EMPTY_TAG | COMMENT) @span @context => single,
        INSTRUCTION @span @context => instruction,
        Element ">" @context => |(forest, tested, _), worker| worker.builder.event(forest, tested, false),
    }
    rule Element -> (Forest, Steps, Option<Kept>) {
        yield.0? header.0 Started Content* as Forest END_TAG @span @input @context =>? element,
    }
    rule Started -> (Ancestor, (Option<Box<Event>>, Begun)) {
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
    worker: &mut Worker<'_>,
) -> (Option<Box<Event>>, Forest) {
    let is_due = worker.builder.is_report_due(span.start);
    worker.builder.event(forest, Steps::NONE, is_due)
}

fn instruction(
    forest: Forest,
    span: Range<usize>,
    worker: &mut Worker<'_>,
) -> (Option<Box<Event>>, Forest) {
    let (event, forest) = single(forest, span, worker);
    (Some(Box::new(Event { role: Role::Instruction, ..*event.unwrap_or_default() })), forest)
}

#[inline(always)]
fn element(
    (opening, tested, kept): Begun,
    children: Forest,
    end_tag: (OwnedName, usize),
    span: Range<usize>,
    input: View<'_>,
    worker: &mut Worker<'_>,
) -> Result<(Forest, Steps, Option<Kept>), Located> {
    Ok((Scanner::element(opening, children, end_tag, span, input, worker)?, tested, kept))
}

#[inline(always)]
fn started(
    mut opening: Opening<Opened>,
    span: Range<usize>,
    input: View<'_>,
    worker: &mut Worker<'_>,
) -> (Ancestor, (Option<Box<Event>>, Begun)) {
    let (matcher, tested) = (&mut worker.builder, opening.opened.tested);
    let is_dropped =
        matcher.drops_unknown_entities && has_unknown_entity(&mut opening.opened.attributes);
    let reported = if is_dropped { tested.all() | matcher.plan.holding() } else { tested.all() };
    let kept = reported.meets(matcher.kept_steps()).then(|| Kept::new(input.keep_from(span.start)));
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
                is_dropped,
            })
        });
    let mut event = None;
    if has_results || matcher.is_report_due(span.start) {
        let (found, rest) = matcher.take_results(opening.opened.attributes, Steps::NONE);
        (event, opening.opened.attributes) = (Some(found), rest);
    }
    (
        Ancestor::new(span.start, tested.all(), details, kept.as_ref()),
        (event, (opening, reported, kept)),
    )
}

#[inline]
fn has_unknown_entity(Bundle(cases): &mut Bundle) -> bool {
    let mut has_any = false;
    if let Some(cases) = cases {
        cases
            .update(|it| has_any |= it.more.as_ref().is_some_and(|it| it.unknown_entity.is_some()));
    }
    has_any
}

impl Matcher<'_> {
    /// The steps for which an element's text is kept. The place of an unknown entity is found in the
    /// text of the outermost result.
    #[inline(always)]
    fn kept_steps(&self) -> Steps {
        let holding = if self.dtd.may_lack_text { self.plan.holding() } else { Steps::NONE };
        self.plan.read_content | holding
    }

    #[inline(always)]
    fn is_report_due(&mut self, offset: usize) -> bool {
        let is_due = offset.abs_diff(self.last_report) > REPORT_DISTANCE && self.kept_steps().any();
        if is_due {
            self.last_report = offset;
        }
        is_due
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
        is_due: bool,
    ) -> (Option<Box<Event>>, Forest) {
        if let Some(root) = forest.root() {
            let (mut event, _) = self.take_results(mem::take(root), tested);
            event.role = Role::Root;
            return (Some(event), forest);
        }
        if !is_due && !tested.meets(self.plan.holding()) && !self.has_results(&forest.built) {
            return (None, forest);
        }
        let event;
        (event, forest.built) = self.take_results(forest.built, tested);
        (Some(event), forest)
    }

    /// The results in `bundle`, and the rest.
    #[inline(never)]
    fn take_results(&self, bundle: Bundle, tested: Steps) -> (Box<Event>, Bundle) {
        let mut event = Box::new(Event { tested, ..Event::default() });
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
