//! The builder that matches a plan.

use std::borrow::Cow;
use std::sync::Arc;

use compact_str::CompactString;
use opg_runtime::{Collect, Mark, Parser};

use super::cases::{Bundle, Cases};
use super::findings::{Excerpt, Findings, Item, Total};
use super::plan::{NameTests, Plan};
use super::steps::Steps;
use super::visit::Subject;
use crate::body::{Body, Builder, Element, Scanner, Setting, Start, Text};
use crate::dtd::Dtd;
use crate::leaf::{Kind, Leaf};
use crate::markup::{Attribute, Name};
use crate::prolog::Prolog;
use crate::tag::{Declaration, XML_NAMESPACE};
use crate::text::{Origin, flat_value};
use crate::tree::{Node, Tree};
use crate::{Error, Form, Scalar};

/// What a plan has found in a whole document.
pub(crate) enum Matched {
    Scalar(Scalar),
    Items(Vec<Item>),
}

#[derive(Clone)]
pub(crate) struct Matcher<'a> {
    pub(super) plan: &'a Plan,
    pub(super) dtd: &'a Dtd,
    /// The root's declarations are *assumed* to hold, which spares matching by cases, until a tag
    /// binds one of their prefixes anew and sets the input's flag.
    pub(super) prolog: &'a Prolog,
    /// The class of no namespace, and that of an element without a prefix under the assumption.
    empty_class: usize,
    default_class: usize,
    wants_text: bool,
    /// In a stream, where this worker last made an event without a result.
    pub(super) last_report: usize,
    /// In a stream, whether what needs the text of an unknown entity is dropped, and is no error.
    pub drops_unknown_entities: bool,
}

pub(crate) struct Opened {
    pub(super) tested: Tested,
    pub(super) attributes: Bundle,
    tag_length: usize,
    /// A mark at its start, if its content will be read. A stream makes its own marks.
    _kept: Option<Box<Mark>>,
}

/// The steps whose test a name passes: in any case, and if its namespace is the right one.
#[derive(Clone, Copy)]
pub(super) struct Tested {
    pub surely: Steps,
    pub perhaps: Steps,
}

impl Tested {
    #[inline]
    pub fn all(self) -> Steps {
        self.surely | self.perhaps
    }

    /// Whether the node is the end of one field, and nothing else.
    #[inline]
    fn is_plain_field(self, plan: &Plan) -> bool {
        let is_one = self.surely.iter().count() == 1;
        is_one && !((self.surely - plan.of_plain_fields) | self.perhaps).any()
    }
}

impl<'a> Matcher<'a> {
    pub fn new(
        plan: &'a Plan,
        prolog @ Prolog { dtd, root_declarations: on_root, .. }: &'a Prolog,
    ) -> Self {
        let (empty_class, wants_text) = (plan.class_of(""), plan.can_select(Kind::Text));
        let default_class = plan.class_of(Declaration::find(on_root, "").map_or("", |it| it));
        Self {
            plan,
            dtd,
            prolog,
            empty_class,
            default_class,
            wants_text,
            last_report: 0,
            drops_unknown_entities: false,
        }
    }

    /// The answer, given the findings of the document's children. `None` if there were too many cases.
    pub fn finish(&self, Bundle(cases): Bundle) -> Result<Option<Matched>, Error> {
        let mut cases = *cases.unwrap_or_default();
        cases.bind(|_| Some(self.empty_class));
        let (plan, Cases::One(mut findings)) = (self.plan, cases) else { return Ok(None) };
        if let Some(name) = findings.more.as_mut().and_then(|more| more.unknown_entity.take()) {
            return Err(Error::UnknownEntity(name));
        }
        let Some(scalar) = &plan.scalar else {
            let starts = plan.goals.last().map_or(Steps::NONE, |goal| goal.starts);
            findings.lift(|wants| plan.settle(wants, plan.of_document) & starts);
            return Ok(Some(Matched::Items(
                findings.more.map_or(Vec::new(), |it| it.items.into()),
            )));
        };
        let value = scalar.evaluate(&mut |goal| {
            plan.read(&plan.goals[goal.0], None, plan.of_document, &findings)
        });
        Ok(Some(Matched::Scalar(value.into())))
    }

    fn known_class(&self, prefix: &str, is_assumed: bool) -> Option<usize> {
        if prefix == "xml" {
            return Some(self.plan.class_of(XML_NAMESPACE));
        }
        let class = || {
            Declaration::find(&self.prolog.root_declarations, prefix)
                .map(|uri| self.plan.class_of(uri))
        };
        is_assumed.then(|| if prefix.is_empty() { Some(self.default_class) } else { class() })?
    }

    /// Whether the root's declarations hold in `start`. An entity's elements may be used anywhere.
    #[inline(always)]
    fn is_assumed(&self, start: &Start<'_>) -> bool {
        let differs = |it: &Declaration| {
            self.known_class(&it.prefix, true)
                .is_some_and(|class| class != self.plan.class_of(&it.uri))
        };
        if start.declarations.iter().any(differs) {
            start.input.set_flag(start.offset);
        }
        start.origin == Origin::Document && !start.input.is_flag_set_before(start.offset + 1)
    }

    /// `unprefixed` is the class of a name without a prefix, if it is known.
    #[inline(always)]
    fn test(
        &self,
        tests: &NameTests,
        name: Name<'_>,
        unprefixed: Option<usize>,
        is_assumed: bool,
    ) -> Tested {
        let named = tests.named(&name.text.as_bytes()[name.local_start as usize..]);
        let (surely, perhaps) = (named & tests.anywhere, named - tests.anywhere);
        if !perhaps.any() {
            return Tested { surely, perhaps };
        }
        match if name.local_start == 0 {
            unprefixed
        } else {
            self.known_class(name.prefix(), is_assumed)
        } {
            Some(class) => {
                Tested { surely: surely | (perhaps & tests.by_class[class]), perhaps: Steps::NONE }
            }
            None if name.local_start > 0 => {
                Tested { surely, perhaps: perhaps - tests.by_class[self.empty_class] }
            }
            None => Tested { surely, perhaps },
        }
    }

    #[inline(always)]
    fn visit(&self, subject: &Subject<'_>, tests: &NameTests, tested: Tested, cases: &mut Cases) {
        match cases {
            Cases::One(findings) if !tested.perhaps.any() => {
                self.plan.visit(subject, tested.surely, findings)
            }
            _ => self.visit_cases(subject, tests, tested, cases),
        }
    }

    #[inline(never)]
    fn visit_cases(
        &self,
        subject: &Subject<'_>,
        tests: &NameTests,
        Tested { surely, perhaps }: Tested,
        cases: &mut Cases,
    ) {
        if perhaps.any() {
            cases.update_by(subject.name.prefix(), self.plan.classes(), |findings, class| {
                self.plan.visit(subject, surely | (perhaps & tests.by_class[class]), findings);
            });
        } else {
            cases.update(|findings| self.plan.visit(subject, surely, findings));
        }
    }

    #[inline(never)]
    fn visit_attribute(
        &self,
        attribute: Attribute<'_>,
        origin: Origin,
        is_assumed: bool,
        all: Bundle,
    ) -> Bundle {
        let (plan, name) = (self.plan, attribute.name());
        let tested = self.test(&plan.attributes, name, Some(self.empty_class), is_assumed);
        if ((tested.surely - plan.of_plain_comparisons) | tested.perhaps).any()
            || self.dtd.may_lack_text
        {
            return self.visit_any_attribute(attribute, origin, tested, all);
        }
        match plan.compare(tested.surely, &self.dtd.value(attribute, origin)) {
            Steps::NONE => all,
            passed => all.updated(|cases| cases.update(|findings| findings.exists |= passed)),
        }
    }

    #[inline(never)]
    fn visit_any_attribute(
        &self,
        attribute: Attribute<'_>,
        origin: Origin,
        mut tested: Tested,
        all: Bundle,
    ) -> Bundle {
        let (plan, name) = (self.plan, attribute.name());
        let decode = || self.dtd.value(attribute, origin);
        if tested.is_plain_field(plan) {
            let add = |it: &mut Findings| {
                it.add_total(tested.surely, Total::First(decode().into(), false))
            };
            return all.updated(|cases| cases.update(add));
        }
        tested.surely |= plan.on_any_self;
        let subject = Subject::new(Kind::Attribute, name, &decode, self.dtd.may_lack_text);
        let mut cases = Cases::default();
        self.visit(&subject, &plan.attributes, tested, &mut cases);
        if cases.is_empty() { all } else { all.updated(|it| it.append(&mut cases)) }
    }

    /// The steps of `possible` that the start tag alone does not rule out. No text is kept for the others.
    #[inline(never)]
    fn rule_out(&self, name: &str, possible: Steps, attributes: Option<&Cases>) -> Steps {
        match attributes.unwrap_or(&Cases::default()) {
            Cases::One(findings) => self.plan.guard_by_tag(Name::new(name), possible, findings),
            Cases::Several(_) => possible,
        }
    }

    #[inline(never)]
    fn close_blindly(&self, tested: Steps, bundle: Bundle) -> Bundle {
        bundle.updated(|cases| cases.update(|findings| self.plan.visit_blindly(tested, findings)))
    }

    #[inline(never)]
    fn close_matching(
        &self,
        tested: Tested,
        tag_length: usize,
        element: &Element<'_>,
        bundle: Bundle,
    ) -> Bundle {
        // Without the last `>`, which may not be in view yet. In a stream the text of an element that
        // cannot matter may be gone.
        let source = || element.input.text(element.first..element.last);
        let content = || {
            let rest = source().and_then(|it| it.get(tag_length..)).unwrap_or_default();
            &rest[..rest.bytes().rposition(|it| it == b'<').unwrap_or(0)]
        };
        let decode = || {
            flat_value(content(), element.origin).unwrap_or_else(|| {
                let tree = Tree::of_fragment(content(), element.origin, self.dtd, &|_| None);
                tree.string_value(Node::DOCUMENT).into_owned().into()
            })
        };
        if tested.is_plain_field(self.plan) {
            let add = |findings: &mut Findings| {
                findings.lift(|wants| self.plan.lift(wants, tested.surely, self.plan.down));
                findings.prepend_first(tested.surely, decode().into());
            };
            return bundle.updated(|cases| cases.update(add));
        }
        let is_handed_on = self.plan.is_streamed && element.origin == Origin::Document;
        let excerpt = |form: Form| {
            if is_handed_on {
                return Some(Item::InPlace { tag_length });
            }
            let is_plain = || memchr::memchr2(b'<', b'&', content().as_bytes()).is_none();
            let source = [source().filter(|_| form == Form::Xml || !is_plain())?, ">"].concat();
            Some(Item::Element(Box::new(Excerpt {
                source,
                origin: element.origin,
                scopes: Vec::new(),
            })))
        };
        let is_named = self.plan.reads_names || tested.perhaps.any();
        let name = if is_named { element.name.unpack() } else { CompactString::default() };
        let subject = Subject {
            excerpt: &excerpt,
            is_handed_on,
            ..Subject::new(Kind::Element, Name::new(&name), &decode, self.dtd.may_lack_text)
        };
        bundle.updated(|cases| self.visit(&subject, &self.plan.elements, tested, cases))
    }

    #[cold]
    fn pass_declarations(&self, declarations: &[Declaration], cases: &mut Cases) {
        let scope: Arc<[Declaration]> = declarations.into();
        cases.update(|findings| {
            for item in findings.more.iter_mut().flat_map(|more| &mut more.items) {
                if let Item::Element(excerpt) = item {
                    excerpt.scopes.push(scope.clone());
                }
            }
        });
        cases.bind(|prefix| {
            Declaration::find(declarations, prefix).map(|uri| self.plan.class_of(uri))
        });
    }
}

impl Builder for Matcher<'_> {
    type Built = Bundle;
    type Opened = Opened;

    fn fork(&self) -> Self {
        self.clone()
    }

    #[inline]
    fn wants(&self, kind: Kind) -> bool {
        if kind == Kind::Text { self.wants_text } else { self.plan.can_select(kind) }
    }

    #[inline(never)]
    fn leaf(&mut self, leaf: &Leaf<'_>) -> Bundle {
        let decode = || Cow::Borrowed(&*leaf.value);
        let subject = Subject::new(
            leaf.kind,
            Name { text: &leaf.name, local_start: 0 },
            &decode,
            self.dtd.may_lack_text,
        );
        let tested = self.plan.of_leaf(leaf.kind, &leaf.name);
        Bundle::default()
            .updated(|it| it.update(|findings| self.plan.visit(&subject, tested, findings)))
    }

    #[inline(always)]
    fn open<'t>(
        &mut self,
        start: &Start<'t>,
        all: &mut impl Iterator<Item = Attribute<'t>>,
    ) -> Opened {
        let (plan, mut attributes) = (self.plan, Bundle::default());
        let is_assumed = self.is_assumed(start);
        let unprefixed = is_assumed.then_some(self.default_class);
        let tested = self.test(&plan.elements, start.name, unprefixed, is_assumed);
        // Only an element that is a context node of an attribute step can pass its attributes on.
        let may_matter = tested.all().meets(plan.before_attributes);
        for attribute in all {
            if may_matter && plan.attributes.named(attribute.local()).any() {
                attributes = self.visit_attribute(attribute, start.origin, is_assumed, attributes);
            }
        }
        let mut possible = tested.all();
        if start.is_root {
            possible = possible & plan.of_root;
        }
        if possible.meets(plan.settled_by_tag)
            && (plan.is_streamed || possible.meets(plan.read_content))
            && !tested.perhaps.meets(plan.selfish)
        {
            possible = self.rule_out(start.name.text, possible, attributes.0.as_deref());
        }
        let tested =
            Tested { surely: tested.surely & possible, perhaps: tested.perhaps & possible };
        let kept = (possible.meets(plan.read_content) && !plan.is_streamed)
            .then(|| Box::new(start.input.keep_from(start.offset)));
        Opened { tested, attributes, tag_length: start.length, _kept: kept }
    }

    #[inline(always)]
    fn close(&mut self, opened: Opened, children: Bundle, element: Element<'_>) -> Bundle {
        let (Opened { tested, attributes: mut bundle, tag_length, .. }, plan) = (opened, self.plan);
        bundle.push(children);
        if ((tested.surely - plan.blind) | tested.perhaps).any() {
            // A copy, so that only this branch needs the element in memory.
            let name = element.name.clone();
            bundle = self.close_matching(
                tested,
                tag_length,
                &Element { name: &name, ..element },
                bundle,
            );
        } else if bundle.0.is_some() || tested.surely.meets(plan.last - plan.guarded) {
            bundle = self.close_blindly(tested.surely, bundle);
        }
        if !element.declarations.is_empty() {
            bundle = bundle.updated(|cases| self.pass_declarations(element.declarations, cases));
        }
        bundle
    }

    fn parse(
        parser: &Parser<()>,
        text: Text<'_>,
        setting: &Setting<'_, Self>,
    ) -> Result<Body<Bundle>, opg_runtime::Error> {
        type Worker<'c> = Scanner<'c, Matcher<'c>>;
        type Built = Bundle;
        type Forest = crate::body::Forest<Built>;
        opg_runtime::grammar! { grammar Xml -> Document; use crate::body::whole_body; }

        let (parser, worker) = (parser.for_grammar::<Xml>(), || Scanner::new(setting));
        match text {
            Text::Bytes(bytes) => parser.parse_bytes_with(bytes, worker),
            Text::Reader(reader) => parser.parse_reader_with(reader, worker),
        }
    }
}
