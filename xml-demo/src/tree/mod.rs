//! A whole document in flat arrays, for the queries that cannot be answered during the parse.

mod axes;
mod evaluate;
mod link;
mod record;
mod sweep;
mod write;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use compact_str::CompactString;
pub(crate) use evaluate::{Evaluator, Focus};
pub(crate) use record::Recorder;

use crate::Form;
use crate::body::{Setting, fragment};
use crate::dtd::Dtd;
use crate::leaf::Kind;
use crate::markup::Name;
use crate::tag::{Bindings, XML_NAMESPACE};
use crate::text::Origin;

/// Nodes lie in document order: an element, its namespace declarations, its attributes, its
/// children. Each takes 20 bytes and its text.
#[derive(Debug, Default)]
pub(crate) struct Tree {
    labels: Vec<Label>,
    links: Vec<Links>,
    /// Each node's value starts where that of the node before it ends.
    text_ends: Vec<usize>,
    text: String,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
struct Label {
    kind: Kind,
    name: CompactString,
    local_start: u32,
    uri: Arc<str>,
}

#[derive(Debug, Clone, Copy)]
struct Links {
    label: u32,
    parent: u32,
    /// The first node after its subtree.
    end: u32,
}

/// Ordered as in the document.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Node {
    index: u32,
    /// For a namespace node of the element at `index`: what declares it. That is the document
    /// itself for the prefix `xml`.
    declaration: Option<u32>,
}

impl Node {
    pub const DOCUMENT: Self = Self::at(0);

    const fn at(index: u32) -> Self {
        Self { index, declaration: None }
    }
}

impl Tree {
    /// The tree of well-formed content, under ancestors that bind prefixes so.
    pub fn of_fragment(content: &str, origin: Origin, dtd: &Dtd, inherited: Bindings<'_>) -> Self {
        let recorder = Recorder::default();
        let parsed = fragment(content, &Setting::fragment(&recorder, dtd, origin));
        recorder.finish(&parsed.expect("the content has been parsed before").built, inherited)
    }

    fn label(&self, index: u32) -> &Label {
        &self.labels[self.links[index as usize].label as usize]
    }

    fn subtree(&self, index: u32) -> Range<u32> {
        index..self.links[index as usize].end
    }

    fn own_text(&self, index: u32) -> &str {
        let index = index as usize;
        &self.text[self.text_ends[index.saturating_sub(1)]..self.text_ends[index]]
    }

    pub fn kind(&self, node: Node) -> Kind {
        if node.declaration.is_some() { Kind::Namespace } else { self.label(node.index).kind }
    }

    fn name(&self, node: Node) -> Name<'_> {
        if node.declaration == Some(0) {
            return Name::new("xml");
        }
        let label = self.label(node.declaration.unwrap_or(node.index));
        Name { text: &label.name, local_start: label.local_start }
    }

    fn uri(&self, node: Node) -> &str {
        &self.label(node.declaration.unwrap_or(node.index)).uri
    }

    pub fn string_value(&self, node: Node) -> Cow<'_, str> {
        match node.declaration {
            Some(0) => XML_NAMESPACE.into(),
            Some(declaration) => self.own_text(declaration).into(),
            None if matches!(self.kind(node), Kind::Element | Kind::Document) => {
                let texts =
                    self.subtree(node.index).filter(|&it| self.label(it).kind == Kind::Text);
                texts.fold(Cow::Borrowed(""), |value, text| value + self.own_text(text))
            }
            None => self.own_text(node.index).into(),
        }
    }

    /// A node as a query's result.
    pub fn render(&self, node: Node, form: Form) -> Cow<'_, str> {
        match self.kind(node) {
            Kind::Element | Kind::Document if form == Form::Xml => self.xml(node).into(),
            _ => self.string_value(node),
        }
    }

    /// An element's nodes of one kind that stand in its start tag.
    fn in_tag(&self, element: u32, kind: Kind) -> impl Iterator<Item = u32> {
        let inside = self.subtree(element).skip(1).take_while(|&it| self.is_in_tag(it));
        inside.filter(move |&it| self.label(it).kind == kind)
    }

    /// The node `first` and its later siblings, as far as they start before `end`.
    fn siblings(&self, first: u32, end: u32) -> impl Iterator<Item = u32> {
        let inside = move |index: u32| (index < end).then_some(index);
        std::iter::successors(inside(first), move |&it| inside(self.subtree(it).end))
    }

    /// The document's first child, or the first child of that `depth` times over.
    pub fn first_descendant(&self, depth: usize) -> Node {
        Node::at((0..=depth).fold(0, |parent, _| self.first_child(parent)))
    }

    /// The end of the subtree, if there is no child.
    fn first_child(&self, index: u32) -> u32 {
        let end = self.subtree(index).end;
        (index + 1..end).find(|&it| !self.is_in_tag(it)).unwrap_or(end)
    }

    fn is_in_tag(&self, index: u32) -> bool {
        matches!(self.label(index).kind, Kind::Attribute | Kind::Namespace)
    }
}
