//! The body of a document, parsed in parallel.
//!
//! One grammar serves checking, querying and building a tree. Its actions, in [`Scanner`], apply
//! XML's rules and hand what is well-formed to a [`Builder`].

mod characters;
mod elements;
mod forest;
mod grammar;
mod namespaces;
mod scanner;
mod setting;

use opg_runtime::{Collect, Error, Parser, View};

pub(crate) use elements::{Opening, end_tag};
pub(crate) use forest::Forest;
pub(crate) use grammar::{body_tokens, whole_body};
pub(crate) use scanner::Scanner;
pub(crate) use setting::{Body, Setting, fragment};

use crate::dtd::Dtd;
use crate::leaf::{Kind, Leaf};
use crate::markup::{Attribute, Name, OwnedName};
use crate::tag::Declaration;
use crate::text::Origin;

/// What is made of a document, bottom-up. Each worker has one.
pub(crate) trait Builder: Send + Sync + Sized {
    /// What a run of siblings becomes.
    type Built: Collect<Self::Built> + Clone + Sync;
    /// What is kept of a start tag until its element ends.
    type Opened: Send;

    /// A builder for another worker.
    fn fork(&self) -> Self;

    /// Whether leaves of this kind are worth decoding.
    fn wants(&self, kind: Kind) -> bool;

    fn leaf(&mut self, leaf: &Leaf<'_>) -> Self::Built;

    /// It must take all attributes. If they turn out to need more rules, it is called again.
    fn open<'a>(
        &mut self,
        start: &Start<'a>,
        attributes: &mut impl Iterator<Item = Attribute<'a>>,
    ) -> Self::Opened;

    fn close(
        &mut self,
        opened: Self::Opened,
        children: Self::Built,
        element: Element<'_>,
    ) -> Self::Built;

    /// Runs this builder's own instance of the grammar; see [`whole_body`].
    fn parse(
        parser: &Parser<()>,
        text: Text<'_>,
        setting: &Setting<'_, Self>,
    ) -> Result<Body<Self::Built>, Error>;
}

pub(crate) enum Text<'a> {
    Bytes(&'a [u8]),
    Reader(&'a mut dyn std::io::Read),
}

/// A start tag.
pub(crate) struct Start<'a> {
    pub name: Name<'a>,
    pub declarations: &'a [Declaration],
    pub dtd: &'a Dtd,
    pub origin: Origin,
    pub input: View<'a>,
    pub offset: usize,
    pub length: usize,
    pub is_root: bool,
}

/// An element that has just ended.
#[derive(Clone, Copy)]
pub(crate) struct Element<'a> {
    pub name: &'a OwnedName,
    pub declarations: &'a [Declaration],
    pub origin: Origin,
    pub input: View<'a>,
    /// The offsets of its first `<` and its last `>`.
    pub first: usize,
    pub last: usize,
}
