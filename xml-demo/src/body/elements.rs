//! The actions for tags, and for the elements that they open and close.

use std::mem;
use std::ops::Range;

use opg_runtime::{Located, View};

use super::forest::Rare;
use super::namespaces::Needs;
use super::{Builder, Element, Forest, Scanner, Setting, Start};
use crate::limits::check_growth;
use crate::markup::{Attribute, Name, OwnedName, PlainSplitter, SLACK, Splitter};
use crate::tag::{Declaration, Declarations, Tag, UsualAttributes, is_bound};

/// A start tag whose element has not ended.
pub(crate) struct Opening<T> {
    pub name: OwnedName,
    pub opened: T,
    unusual: Option<Box<Unusual>>,
}

impl<T> Opening<T> {
    #[inline]
    pub fn declarations(&self) -> &[Declaration] {
        self.unusual.as_ref().map_or(&[], |it| &it.declarations)
    }
}

struct Unusual {
    declarations: Declarations,
    needs: Needs,
    growth: u64,
    is_root: bool,
}

#[inline(always)]
pub(crate) fn end_tag(token: &str, span: Range<usize>, input: View<'_>) -> (OwnedName, usize) {
    let name = token["</".len()..].trim_ascii_end();
    (OwnedName::new(name, input.bytes_from(span.start + "</".len())), span.start)
}

impl<'a, B: Builder> Scanner<'a, B> {
    #[inline(always)]
    pub fn start_tag(
        token: &str,
        span: Range<usize>,
        input: View<'_>,
        this: &mut Self,
    ) -> Result<Opening<B::Opened>, Located> {
        this.open(token, span, input, Splitter::new)
    }

    /// A start tag that a [`PlainSplitter`] can take apart.
    #[inline(always)]
    pub fn plain_tag(
        token: &str,
        span: Range<usize>,
        input: View<'_>,
        this: &mut Self,
    ) -> Result<Opening<B::Opened>, Located> {
        this.open(token, span, input, PlainSplitter::new)
    }

    #[inline(always)]
    fn open<'t, Split: Iterator<Item = Attribute<'t>>>(
        &mut self,
        token: &'t str,
        span: Range<usize>,
        input: View<'t>,
        split: impl FnOnce(&'t str, &'t [u8]) -> (Name<'t>, Split),
    ) -> Result<Opening<B::Opened>, Located>
    where
        'a: 't,
    {
        let (onward, on_root) = (input.bytes_from(span.start), self.on_root);
        if onward.len() >= token.len() + SLACK
            && let (name, splitter) = split(token, onward)
            && self.is_usual(name, span.start)
            && is_bound(name, on_root)
        {
            let start = self.start(name, &[], &span, input);
            let mut attributes = UsualAttributes::new(splitter, onward, on_root, &mut self.hashes);
            let opened = self.builder.open(&start, &mut attributes);
            if !attributes.is_unusual {
                let name = OwnedName::new(name.text, &onward[1..]);
                return Ok(Opening { name, opened, unusual: None });
            }
        }
        Ok(*self.unusual_tag(token, span, input)?)
    }

    /// A start tag that is only a name without a prefix.
    #[inline(always)]
    pub fn bare_tag(
        token: &str,
        span: Range<usize>,
        input: View<'_>,
        this: &mut Self,
    ) -> Result<Opening<B::Opened>, Located> {
        let name = Name { text: &token[1..token.len() - 1], local_start: 0 };
        if !this.is_usual(name, span.start) {
            return Ok(*this.unusual_tag(token, span, input)?);
        }
        let opened =
            this.builder.open(&this.start(name, &[], &span, input), &mut std::iter::empty());
        Ok(Opening {
            name: OwnedName::new(name.text, input.bytes_from(span.start + 1)),
            opened,
            unusual: None,
        })
    }

    #[inline(always)]
    fn is_usual(&self, name: Name<'_>, start: usize) -> bool {
        start != self.root_start
            && !(self.has_attribute_lists
                && self.setting.dtd.attribute_lists.contains_key(name.text))
    }

    #[inline(never)]
    fn unusual_tag(
        &mut self,
        token: &str,
        span: Range<usize>,
        input: View<'_>,
    ) -> Result<Box<Opening<B::Opened>>, Located> {
        let Setting { dtd, origin, growth, .. } = *self.setting;
        let mut tag = Tag::read(token, origin, dtd, growth.allowance(span.end))
            .map_err(|flaw| flaw.locate(span.start))?;
        if self.is_wrapper(span.start) {
            (tag.attributes, tag.declarations, tag.growth) = Default::default();
        }
        let start = self.start(tag.name, &tag.declarations, &span, input);
        let opened = self.builder.open(&start, &mut tag.attributes.iter().copied());
        let (needs, is_root) = (Needs::of(&tag, &start, self.on_root), start.is_root);
        let Tag { name, declarations, growth, .. } = tag;
        let is_usual = needs.is_empty() && declarations.is_empty() && growth == 0 && !is_root;
        let unusual =
            (!is_usual).then(|| Box::new(Unusual { declarations, needs, growth, is_root }));
        Ok(Box::new(Opening { name: OwnedName::new(name.text, &[]), opened, unusual }))
    }

    #[inline(always)]
    fn start<'t>(
        &self,
        name: Name<'t>,
        declarations: &'t [Declaration],
        span: &Range<usize>,
        input: View<'t>,
    ) -> Start<'t>
    where
        'a: 't,
    {
        let (Setting { dtd, origin, .. }, is_root) = (self.setting, span.start == self.root_start);
        Start {
            name,
            declarations,
            dtd,
            origin: *origin,
            input,
            offset: span.start,
            length: span.end - span.start,
            is_root,
        }
    }

    fn is_wrapper(&self, start: usize) -> bool {
        self.setting.root.is_none() && start == self.root_start
    }

    #[inline(always)]
    pub fn empty_tag(
        token: &str,
        span: Range<usize>,
        input: View<'_>,
        this: &mut Self,
    ) -> Result<Forest<B::Built>, Located> {
        let opening = Self::start_tag(token, span.clone(), input, this)?;
        this.close(opening, Forest::default(), span.start..span.end - ">".len(), input)
    }

    #[inline(always)]
    pub fn plain_empty_tag(
        token: &str,
        span: Range<usize>,
        input: View<'_>,
        this: &mut Self,
    ) -> Result<Forest<B::Built>, Located> {
        let opening = Self::plain_tag(token, span.clone(), input, this)?;
        this.close(opening, Forest::default(), span.start..span.end - ">".len(), input)
    }

    #[inline(always)]
    pub fn element(
        opening: Opening<B::Opened>,
        children: Forest<B::Built>,
        (end_name, end_start): (OwnedName, usize),
        span: Range<usize>,
        input: View<'_>,
        this: &mut Self,
    ) -> Result<Forest<B::Built>, Located> {
        if opening.name != end_name {
            return Err(this.mismatch([opening.name, end_name], span.start, end_start..span.end));
        }
        this.close(opening, children, span, input)
    }

    #[cold]
    fn mismatch(&self, names: [OwnedName; 2], start: usize, end_tag: Range<usize>) -> Located {
        let [name, end_name] = names.map(|it| it.unpack());
        match self.setting.root {
            Some(_) => {
                let message =
                    format!("the end tag `</{end_name}>` does not match the start tag `<{name}>`");
                Located::new(end_tag, message).referring_to(start)
            }
            None if self.is_wrapper(start) => {
                Located::new(end_tag, format!("`</{end_name}>` has no start tag"))
            }
            None => Located::new(end_tag, format!("`<{name}>` has no end tag")),
        }
    }

    /// `span` leaves out the last `>`.
    #[inline(always)]
    fn close(
        &mut self,
        opening: Opening<B::Opened>,
        children: Forest<B::Built>,
        span: Range<usize>,
        input: View<'_>,
    ) -> Result<Forest<B::Built>, Located> {
        let Opening { name, opened, unusual } = opening;
        let Some(unusual) = unusual else {
            let element = Element {
                name: &name,
                declarations: &[],
                origin: self.setting.origin,
                input,
                first: span.start,
                last: span.end,
            };
            return Ok(Forest {
                built: self.builder.close(opened, children.built, element),
                rare: children.rare,
            });
        };
        Ok(*self.close_unusual(Box::new((name, opened, children)), *unusual, span, input)?)
    }

    #[inline(never)]
    #[expect(clippy::boxed_local, reason = "the box keeps the caller's values in registers")]
    fn close_unusual(
        &mut self,
        parts: Box<(OwnedName, B::Opened, Forest<B::Built>)>,
        Unusual { declarations, needs, growth, is_root }: Unusual,
        span: Range<usize>,
        input: View<'_>,
    ) -> Result<Box<Forest<B::Built>>, Located> {
        let (name, opened, mut forest) = *parts;
        if !self.is_wrapper(span.start) {
            let element = Element {
                name: &name,
                declarations: &declarations,
                origin: self.setting.origin,
                input,
                first: span.start,
                last: span.end,
            };
            forest.built = self.builder.close(opened, forest.built, element);
        }
        let declares_default_namespace =
            Declaration::find(&declarations, "").is_some_and(|uri| !uri.is_empty());
        forest.add_rare(Box::new(Rare { needs, growth, declares_default_namespace, root: None }));
        if !declarations.is_empty() {
            forest.rare().needs.bind(&declarations)?;
        }
        if is_root {
            if self.setting.root.is_some() {
                forest.rare().needs.require_none()?;
            }
            check_growth(forest.rare().growth, self.setting.growth.allowance(span.end))
                .map_err(|message| Located::new(span.start..span.start + 1, message))?;
            forest.rare().root = Some((mem::take(&mut forest.built), input.keep_from(span.end)));
        }
        Ok(Box::new(forest))
    }
}
