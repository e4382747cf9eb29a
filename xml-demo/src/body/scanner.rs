//! The actions of the body's grammar.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use compact_str::CompactString;
use opg_runtime::{Error, Located, Parser, View};

use super::characters::Run;
use super::forest::Rare;
use super::namespaces::Needs;
use super::{Builder, Declaration, Declarations, Element, Forest, Name, Tag, TagPlace, Text};
use crate::dtd::Dtd;
use crate::leaf::{Kind, Leaf};
use crate::limits::{Growth, check_growth};
use crate::prolog::{self, Prolog};
use crate::text::Origin;

/// What the workers of one parse share. Naming `Built` apart lets a builder's lifetime shrink.
pub(crate) struct Setting<'a, B: Builder, Built = <B as Builder>::Built> {
    pub(super) builder: &'a B,
    pub(super) dtd: &'a Dtd,
    pub(super) origin: Origin,
    pub(super) growth: Growth,
    /// `None` for a fragment, whose root is only a wrapper.
    prolog: Option<&'a Prolog>,
    /// The entities with markup that have been parsed, by name.
    pub(super) expansions: Arc<Mutex<Expansions<Built>>>,
}

type Expansions<T> = HashMap<String, Arc<Run<T>>>;

impl<'a, B: Builder> Setting<'a, B> {
    pub fn document(builder: &'a B, prolog: &'a Prolog, growth: Growth) -> Self {
        Self {
            growth,
            prolog: Some(prolog),
            ..Self::fragment(builder, &prolog.dtd, Origin::Document)
        }
    }

    pub fn fragment(builder: &'a B, dtd: &'a Dtd, origin: Origin) -> Self {
        Self {
            builder,
            dtd,
            origin,
            growth: Growth::UNLIMITED,
            prolog: None,
            expansions: Arc::default(),
        }
    }
}

const WRAPPER: [&str; 2] = ["<_>", "</_>"];

/// Parses content that is not a document: an entity's text, or a copy of an element.
pub(crate) fn fragment<B: Builder>(
    content: &str,
    setting: &Setting<'_, B>,
) -> Result<Forest<B::Built>, Error> {
    let parser = Parser::new().threads(1).max_depth(usize::MAX);
    B::parse(&parser, Text::Bytes(WRAPPER.join(content).as_bytes()), setting).map(|body| body.root)
}

/// The root element and what follows it.
pub(crate) struct Body<T> {
    pub root: Forest<T>,
    pub epilog: Vec<Leaf<'static>>,
    pub declares_default_namespace: bool,
}

impl<T: Default> Body<T> {
    pub fn new(all: Forest<T>, end: usize, input: View<'_>) -> Result<Self, Located> {
        let mut rare = all.rare.unwrap_or_default();
        let (built, mark) =
            rare.root.take().ok_or_else(|| Located::new(end..end, "no root element"))?;
        let start = mark.offset() + ">".len();
        let after = input.text(start..end).expect("the root's mark keeps what follows it");
        let epilog = prolog::epilog(after).map_err(|flaw| flaw.locate(start))?;
        let declares_default_namespace = rare.declares_default_namespace;
        Ok(Self { root: Forest { built, rare: Some(rare) }, epilog, declares_default_namespace })
    }
}

/// A start tag whose element has not ended.
pub(crate) struct Opening<T> {
    name: CompactString,
    local_start: u32,
    /// `None` for the wrapper of a fragment.
    opened: Option<T>,
    unusual: Option<Box<Unusual>>,
}

struct Unusual {
    declarations: Declarations,
    needs: Needs,
    growth: u64,
}

/// One worker's state.
pub(crate) struct Scanner<'a, B: Builder> {
    pub(super) setting: &'a Setting<'a, B>,
    pub(super) builder: B,
    root_start: usize,
    root_declarations: &'a [Declaration],
}

impl<'a, B: Builder> Scanner<'a, B> {
    pub fn new(setting: &'a Setting<'a, B>) -> Self {
        let root_start = setting.prolog.map_or(0, |it| it.root_start);
        let root_declarations = setting.prolog.map_or(&[][..], |it| &it.root_declarations);
        Self { setting, builder: setting.builder.fork(), root_start, root_declarations }
    }

    /// Text without a reference or a CDATA section.
    #[inline(always)]
    pub fn plain_text(&mut self, text: &str) -> Forest<B::Built> {
        let origin = self.setting.origin;
        self.leaf(Kind::Text, || Leaf::text(origin.normalise(text)))
    }

    pub fn comment(&mut self, token: &str) -> Forest<B::Built> {
        let origin = self.setting.origin;
        self.leaf(Kind::Comment, || Leaf::comment(token, origin))
    }

    pub fn instruction(&mut self, token: &str, start: usize) -> Result<Forest<B::Built>, Located> {
        if start < self.root_start {
            return Ok(Forest::default());
        }
        let leaf =
            Leaf::instruction(token, self.setting.origin).map_err(|flaw| flaw.locate(start))?;
        Ok(self.leaf(Kind::Instruction, || leaf))
    }

    pub fn doctype(&self, start: usize) -> Result<Forest<B::Built>, &'static str> {
        let is_in_prolog = start < self.root_start;
        is_in_prolog
            .then(Forest::default)
            .ok_or("a document type declaration must come before the root element")
    }

    #[inline(always)]
    pub(super) fn leaf<'t>(
        &mut self,
        kind: Kind,
        leaf: impl FnOnce() -> Leaf<'t>,
    ) -> Forest<B::Built> {
        if self.builder.wants(kind) {
            Forest::new(self.builder.leaf(&leaf()))
        } else {
            Forest::default()
        }
    }

    #[inline(always)]
    pub fn start_tag(
        &mut self,
        token: &str,
        start: usize,
        input: View<'_>,
    ) -> Result<Opening<B::Opened>, Located> {
        let place = TagPlace { input, start, is_root: start == self.root_start };
        if place.is_root && self.setting.prolog.is_none() {
            return Ok(Opening { name: "_".into(), local_start: 0, opened: None, unusual: None });
        }
        let mut tag = self.tag(token);
        let (opened, unusual) = self.open(&mut tag, place)?;
        Ok(Opening {
            name: tag.name.text.into(),
            local_start: tag.name.local_start,
            opened: Some(opened),
            unusual,
        })
    }

    #[inline(always)]
    pub fn empty_tag(
        &mut self,
        token: &str,
        start: usize,
        input: View<'_>,
    ) -> Result<Forest<B::Built>, Located> {
        let mut tag = self.tag(token);
        let (opened, unusual) =
            self.open(&mut tag, TagPlace { input, start, is_root: start == self.root_start })?;
        self.close(
            tag.name,
            Some(opened),
            unusual,
            Forest::default(),
            start..start + token.len() - 1,
            input,
        )
    }

    #[inline(always)]
    pub fn element(
        &mut self,
        opening: Opening<B::Opened>,
        children: Forest<B::Built>,
        (end_name, end_start): (CompactString, usize),
        span: Range<usize>,
        input: View<'_>,
    ) -> Result<Forest<B::Built>, Located> {
        let Opening { name, local_start, opened, unusual } = opening;
        if name != end_name {
            return Err(self.mismatch(
                &name,
                &end_name,
                opened.is_none(),
                span.start,
                end_start..span.end,
            ));
        }
        self.close(Name { text: &name, local_start }, opened, unusual, children, span, input)
    }

    #[cold]
    fn mismatch(
        &self,
        name: &str,
        end_name: &str,
        is_wrapper: bool,
        start: usize,
        end_tag: Range<usize>,
    ) -> Located {
        match self.setting.prolog {
            Some(_) => {
                let message =
                    format!("the end tag `</{end_name}>` does not match the start tag `<{name}>`");
                Located::new(end_tag, message).referring_to(start)
            }
            None if is_wrapper => {
                Located::new(end_tag, format!("`</{end_name}>` has no start tag"))
            }
            None => Located::new(end_tag, format!("`<{name}>` has no end tag")),
        }
    }

    #[inline(always)]
    fn tag<'t>(&self, token: &'t str) -> Tag<'t>
    where
        'a: 't,
    {
        Tag::new(token, self.setting.origin, self.setting.dtd)
    }

    #[inline(always)]
    fn open(
        &mut self,
        tag: &mut Tag<'_>,
        place: TagPlace<'_>,
    ) -> Result<(B::Opened, Option<Box<Unusual>>), Located> {
        let allowance = self.setting.growth.allowance(place.start + tag.text.len());
        tag.read(allowance).map_err(|flaw| flaw.locate(place.start))?;
        let opened = self.builder.open(tag, place)?;
        let is_usual = !tag.has_prefixes && tag.declarations.is_empty() && tag.growth == 0;
        Ok((opened, if is_usual { None } else { self.unusual(tag, place) }))
    }

    #[inline(never)]
    fn unusual(&self, tag: &mut Tag<'_>, place: TagPlace<'_>) -> Option<Box<Unusual>> {
        let needs = Needs::of(tag, place, self.root_declarations);
        let (declarations, growth) = (std::mem::take(&mut tag.declarations), tag.growth);
        let is_needed = !needs.is_empty() || !declarations.is_empty() || growth > 0;
        is_needed.then(|| Box::new(Unusual { declarations, needs, growth }))
    }

    /// `span` leaves out the last `>`.
    #[inline(always)]
    fn close(
        &mut self,
        name: Name<'_>,
        opened: Option<B::Opened>,
        unusual: Option<Box<Unusual>>,
        mut forest: Forest<B::Built>,
        span: Range<usize>,
        input: View<'_>,
    ) -> Result<Forest<B::Built>, Located> {
        if let Some(opened) = opened {
            let declarations = unusual.as_ref().map_or(&[][..], |it| &it.declarations);
            let element =
                Element { name, declarations, origin: self.setting.origin, input, last: span.end };
            forest.built = self.builder.close(opened, forest.built, element);
        }
        if unusual.is_some() || span.start == self.root_start {
            forest = self.close_unusual(forest, unusual, span, input)?;
        }
        Ok(forest)
    }

    #[inline(never)]
    fn close_unusual(
        &self,
        mut forest: Forest<B::Built>,
        unusual: Option<Box<Unusual>>,
        span: Range<usize>,
        input: View<'_>,
    ) -> Result<Forest<B::Built>, Located> {
        if let Some(Unusual { declarations, needs, growth }) = unusual.map(|it| *it) {
            let default = Declaration::find(&declarations, "");
            let declares_default_namespace = default.is_some_and(|uri| !uri.is_empty());
            forest.add_rare(Box::new(Rare {
                needs,
                growth,
                declares_default_namespace,
                root: None,
            }));
            if !declarations.is_empty() {
                forest.rare().needs.bind(&declarations)?;
            }
        }
        if span.start == self.root_start {
            if self.setting.prolog.is_some() {
                forest.rare().needs.require_none()?;
            }
            check_growth(forest.rare().growth, self.setting.growth.allowance(span.end))
                .map_err(|message| Located::new(span.start..span.start + 1, message))?;
            forest.rare().root =
                Some((std::mem::take(&mut forest.built), input.keep_from(span.end)));
        }
        Ok(forest)
    }
}
