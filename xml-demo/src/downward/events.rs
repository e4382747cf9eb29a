//! The grammar of a body that is matched as a stream, and what its workers hand on.

use std::mem;
use std::ops::Range;

use opg_runtime::{Located, Mark, View};

use super::cases::{Bundle, ByCase, Cases};
use super::findings::Findings;
use super::harvest::{Harvest, Results};
use super::matcher::{Matcher, Opened, Tested};
use super::steps::Steps;
use crate::body::{Body, Opening, Scanner, body_tokens};
use crate::markup::{Name, OwnedName};
use crate::tag::Declarations;

type Forest = crate::body::Forest<Bundle>;
type Worker<'a> = Scanner<'a, Matcher<'a>>;

/// A mark is dear, and any earlier one keeps an element's text. So a worker makes one only this often.
const MARK_DISTANCE: usize = 16 << 10;

pub(super) enum Event {
    /// A start tag, with the steps that it allows.
    Open(Steps),
    OpenWith(Box<Start>),
    Close(Option<Box<Found>>),
    /// A node without children, or text with elements from an entity.
    Single(Option<Box<Found>>),
    Instruction(Box<Found>),
    End(Box<Body<Bundle>>),
}

/// A start tag with more to it. The harvest has the steps that it allows, and its attributes.
pub(super) struct Start {
    pub found: Found,
    pub declarations: Declarations,
}

pub(super) struct Found {
    pub harvest: ByCase<Harvest>,
    pub span: Range<usize>,
    pub is_root: bool,
    /// At its start.
    pub mark: Option<Mark>,
}

impl Event {
    #[inline]
    pub fn found(&mut self) -> Option<&mut Found> {
        match self {
            Self::OpenWith(start) => Some(&mut start.found),
            Self::Close(found) | Self::Single(found) => found.as_deref_mut(),
            Self::Instruction(found) => Some(found),
            Self::Open(_) | Self::End(_) => None,
        }
    }
}

impl Found {
    /// The matched steps of a harvest that has only one case, and its results, which it takes.
    #[inline]
    pub fn take_settled(&mut self) -> (Steps, Results) {
        match &mut self.harvest {
            ByCase::One(harvest) => (harvest.matched, mem::take(&mut harvest.results)),
            ByCase::Several { .. } => unreachable!("a settled harvest has one case"),
        }
    }
}

body_tokens! {
    { pub(super) grammar Events -> Document; } Matcher<'c>, Opened;

    rule Document { yield.0 Whole }
    rule Whole -> (Event, ()) { Content* as Forest @span @input =>? whole }
    rule Content -> Forest { yield.0 Single, yield.0 Closed, DOCTYPE }
    rule Single -> (Event, Forest) {
        TEXT @span @context => text,
        (EMPTY_TAG | COMMENT) @span @input @context => single,
        INSTRUCTION @span @input @context => instruction,
    }
    rule Closed -> (Event, Forest) { Element ">" @span @context => closed }
    rule Element -> Forest {
        yield.0 Started Content* as Forest END_TAG @span @input @context =>? Scanner::element,
    }
    rule Started -> (Event, Opening<Opened>) { START_TAG @span @input @context => started }
}

fn whole(all: Forest, span: Range<usize>, input: View<'_>) -> Result<(Event, ()), Located> {
    Ok((Event::End(Box::new(Body::new(all, span.end, input)?)), ()))
}

#[inline(always)]
fn text(forest: Forest, span: Range<usize>, worker: &mut Worker<'_>) -> (Event, Forest) {
    let (found, forest) = worker.builder.harvest(forest, span, None);
    (Event::Single(found), forest)
}

#[inline(always)]
fn single(
    forest: Forest,
    span: Range<usize>,
    input: View<'_>,
    worker: &mut Worker<'_>,
) -> (Event, Forest) {
    let mark = worker.builder.mark(span.start, input);
    let (found, forest) = worker.builder.harvest(forest, span, mark);
    (Event::Single(found), forest)
}

fn instruction(
    mut forest: Forest,
    span: Range<usize>,
    input: View<'_>,
    worker: &mut Worker<'_>,
) -> (Event, Forest) {
    let mark = worker.builder.mark(span.start, input);
    let found;
    (found, forest.built) = worker.builder.found(forest.built, span, mark);
    (Event::Instruction(found), forest)
}

#[inline(always)]
fn closed(forest: Forest, span: Range<usize>, worker: &mut Worker<'_>) -> (Event, Forest) {
    let (found, forest) = worker.builder.harvest(forest, span, None);
    (Event::Close(found), forest)
}

#[inline(always)]
fn started(
    mut opening: Opening<Opened>,
    span: Range<usize>,
    input: View<'_>,
    worker: &mut Worker<'_>,
) -> (Event, Opening<Opened>) {
    let (matcher, tested) = (&mut worker.builder, opening.opened.tested);
    if opening.is_root() {
        // An earlier mark may have gone with a chunk that was discarded.
        matcher.last_mark = None;
    }
    let mark = matcher.mark(span.start, input);
    let is_usual = mark.is_none()
        && !tested.perhaps.any()
        && !matcher.may_have_harvest(&opening.opened.attributes)
        && opening.declarations().is_empty();
    if is_usual {
        return (Event::Open(tested.surely), opening);
    }
    let (name, declarations) = (opening.name.clone(), opening.declarations().to_vec());
    let found;
    (found, opening.opened.attributes) =
        matcher.start(name, tested, opening.opened.attributes, span, mark);
    (Event::OpenWith(Box::new(Start { found, declarations })), opening)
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
    fn may_have_harvest(&self, Bundle(cases): &Bundle) -> bool {
        cases
            .as_deref()
            .is_some_and(|it| !matches!(it, Cases::One(it) if !self.plan.has_harvest(it)))
    }

    #[inline(always)]
    fn harvest(
        &self,
        mut forest: Forest,
        span: Range<usize>,
        mark: Option<Box<Mark>>,
    ) -> (Option<Box<Found>>, Forest) {
        if let Some(root) = forest.root() {
            let (mut found, _) = self.found(mem::take(root), span, mark);
            found.is_root = true;
            return (Some(found), forest);
        }
        if mark.is_none() && !self.may_have_harvest(&forest.built) {
            return (None, forest);
        }
        let found;
        (found, forest.built) = self.found(forest.built, span, mark);
        (Some(found), forest)
    }

    /// The results in `bundle`, and the rest.
    #[inline(never)]
    fn found(
        &self,
        bundle: Bundle,
        span: Range<usize>,
        mark: Option<Box<Mark>>,
    ) -> (Box<Found>, Bundle) {
        let (harvest, mark) = (ByCase::One(Harvest::default()), mark.map(|it| *it));
        let mut found = Box::new(Found { harvest, span, is_root: false, mark });
        let take = |findings: &mut Findings| self.plan.harvest(findings);
        let rest = bundle.updated(|cases| found.harvest = cases.take(take));
        (found, rest)
    }

    /// What a start tag allows and the results among its `attributes`, and the rest of those.
    #[inline(never)]
    fn start(
        &self,
        name: OwnedName,
        Tested { surely, perhaps }: Tested,
        attributes: Bundle,
        span: Range<usize>,
        mark: Option<Box<Mark>>,
    ) -> (Found, Bundle) {
        let (plan, name) = (self.plan, name.unpack());
        let name = Name::new(&name);
        let allow = |findings: &mut Findings, tested: Steps| {
            findings.matched = plan.guard_by_tag(name, tested, findings);
        };
        let allowed = attributes.clone().updated(|cases| match perhaps {
            Steps::NONE => cases.update(|findings| allow(findings, surely)),
            _ => cases.update_by(name.prefix(), plan.classes(), |findings, class| {
                allow(findings, surely | (perhaps & plan.elements.by_class[class]));
            }),
        });
        let rest = attributes.updated(|cases| drop(cases.take(|findings| plan.harvest(findings))));
        (*self.found(allowed, span, mark).0, rest)
    }
}
