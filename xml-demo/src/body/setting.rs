//! What goes into a parse of a body, and what comes out.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use opg_runtime::{Error, Located, Parser, View};

use super::characters::Run;
use super::{Builder, Forest, Text};
use crate::dtd::Dtd;
use crate::leaf::Leaf;
use crate::limits::Growth;
use crate::prolog::{self, Prolog};
use crate::tag::Declaration;
use crate::text::Origin;

/// What the workers of one parse share. Naming `Built` apart lets a builder's lifetime shrink.
pub(crate) struct Setting<'a, B: Builder, Built = <B as Builder>::Built> {
    pub(super) builder: &'a B,
    pub(super) dtd: &'a Dtd,
    pub(super) origin: Origin,
    pub(super) growth: Growth,
    /// `None` for a fragment, whose root is only a wrapper.
    pub(super) root: Option<Root<'a>>,
    /// The entities with markup that have been parsed, by name.
    pub(super) expansions: Arc<Mutex<Expansions<Built>>>,
}

#[derive(Clone, Copy)]
pub(super) struct Root<'a> {
    pub start: usize,
    /// All that are in scope there.
    pub declarations: &'a [Declaration],
}

type Expansions<T> = HashMap<String, Arc<Run<T>>>;

impl<'a, B: Builder> Setting<'a, B> {
    pub fn document(builder: &'a B, prolog: &'a Prolog, growth: Growth) -> Self {
        let root = Root { start: prolog.root_start, declarations: &prolog.root_declarations };
        Self { growth, root: Some(root), ..Self::fragment(builder, &prolog.dtd, Origin::Document) }
    }

    /// For one element of a document, whose ancestors make these `declarations`.
    pub fn element(builder: &'a B, dtd: &'a Dtd, declarations: &'a [Declaration]) -> Self {
        let root = Some(Root { start: 0, declarations });
        Self { root, ..Self::fragment(builder, dtd, Origin::Document) }
    }

    pub fn fragment(builder: &'a B, dtd: &'a Dtd, origin: Origin) -> Self {
        Self {
            builder,
            dtd,
            origin,
            growth: Growth::UNLIMITED,
            root: None,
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
