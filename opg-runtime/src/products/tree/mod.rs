//! Concrete syntax trees.

mod build;
mod flatten;
mod part;
mod print;
mod recovering;
mod trivia;
mod walk;

use std::borrow::Cow;
use std::iter::successors;
use std::ops::Range;
use std::sync::OnceLock;

use opg_tables::{Rule, Tables, Token, TokenName};

pub(crate) use build::{Forests, TreeActions};
pub(crate) use flatten::flatten;
use part::Flat;
pub(crate) use part::Placed;
pub(crate) use recovering::syntax_tree_recovering;
pub(crate) use walk::NodeRef;

use crate::engine::TreeLane;
use crate::error::Error;
use crate::pipeline::Settings;
use crate::text::WholeText;

/// What a text looks like to its grammar, made by [`Parser::syntax_tree`](crate::Parser::syntax_tree).
///
/// There is a node for each token and each use of a rule, and in the tree of
/// [`Parser::syntax_tree_recovering`](crate::Parser::syntax_tree_recovering) a leaf for each dropped text. Options, groups and lists have none:
/// what they match becomes children of the rule. Nodes are numbered in preorder from the root, 0.
/// `Display` prints an indented outline.
#[derive(Clone)]
pub struct SyntaxTree<'i> {
    tables: &'static Tables,
    text: Cow<'i, str>,
    nodes: Vec<Flat>,
    columns: Columns,
    /// The text of its error leaves, in order.
    dropped: Vec<trivia::DroppedText>,
}

/// The arrays with one field of each node. Each is made when it is first asked for.
#[derive(Clone, Default)]
struct Columns {
    kinds: OnceLock<Vec<NodeKind>>,
    spans: OnceLock<Vec<Range<usize>>>,
    parents: OnceLock<Vec<u32>>,
}

/// A rule or a token of a grammar. [`SyntaxTree::name`] says which.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct NodeKind(u16);

impl NodeKind {
    fn of_token(token: Token) -> Self {
        Self(token.0 << 1)
    }

    fn of_rule(rule: Rule) -> Self {
        Self(rule.0 << 1 | 1)
    }

    /// Whether it is a token or dropped text, not a rule.
    pub fn is_token(self) -> bool {
        self.0 & 1 == 0
    }

    /// Whether it is the kind of text that recovery has dropped. Its name is `ERROR`.
    pub fn is_error(self) -> bool {
        self == Self::of_token(Token::ERROR)
    }

    /// Its name as a token, unless it is a rule.
    fn token_name(self, tables: &'static Tables) -> Option<TokenName> {
        match self.is_error() {
            true => Some(TokenName::Named("ERROR")),
            false => self.is_token().then(|| tables.name(Token(self.0 >> 1))),
        }
    }

    pub(crate) fn name(self, tables: &'static Tables) -> &'static str {
        self.token_name(tables)
            .map_or_else(|| tables.rule_names.text(self.0 >> 1), TokenName::as_str)
    }
}

pub(crate) fn syntax_tree<'i>(
    settings: &Settings,
    syntax: impl TreeLane,
    text: &'i str,
) -> Result<SyntaxTree<'i>, Error> {
    let root =
        super::parse(settings, TreeActions::<_>(syntax), WholeText::Checked(text.into()), &|| ())?;
    flatten(syntax.tables(), &root, Cow::Borrowed(text), settings.workers(text.len()))
}

impl SyntaxTree<'_> {
    /// The text that it is the tree of.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Each node's kind. The first call makes this array, as it does for the next two.
    pub fn kinds(&self) -> &[NodeKind] {
        self.columns.kinds.get_or_init(|| self.nodes.iter().map(|it| it.kind).collect())
    }

    /// Each node's bytes, as `@span` would give them.
    pub fn spans(&self) -> &[Range<usize>] {
        self.columns.spans.get_or_init(|| self.nodes.iter().map(|it| it.span()).collect())
    }

    /// Each node's parent. The root is its own.
    pub fn parents(&self) -> &[u32] {
        self.columns.parents.get_or_init(|| {
            let mut parents = vec![0; self.nodes.len()];
            for node in self.nodes() {
                node.children().for_each(|child| parents[child.index] = node.index as u32);
            }
            parents
        })
    }

    /// The name of a rule or a token, or the text of a literal.
    pub fn name(&self, kind: NodeKind) -> &'static str {
        kind.name(self.tables)
    }

    /// The start rule's node.
    pub fn root(&self) -> Node<'_> {
        Node { tree: self, index: 0 }
    }

    /// The node with this number.
    pub fn node(&self, index: usize) -> Option<Node<'_>> {
        (index < self.nodes.len()).then_some(Node { tree: self, index })
    }

    /// All nodes, in preorder.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Node<'_>> + ExactSizeIterator {
        (0..self.nodes.len()).map(|index| Node { tree: self, index })
    }

    /// The innermost node that holds the byte at `offset`.
    pub fn node_at(&self, offset: usize) -> Option<Node<'_>> {
        // An empty node may lie before its parent, so the search goes by the first token after each.
        let start_of = |index: usize| {
            self.nodes[index..]
                .iter()
                .map(|it| it.span())
                .find(|it| !it.is_empty())
                .map(|it| it.start)
        };
        let (mut low, mut high) = (0, self.nodes.len());
        while high - low > 1 {
            let middle = low.midpoint(high);
            *(if start_of(middle).is_some_and(|start| start <= offset) {
                &mut low
            } else {
                &mut high
            }) = middle;
        }
        successors(self.node(low), |node| node.parent()).find(|node| node.span().contains(&offset))
    }
}

impl PartialEq for SyntaxTree<'_> {
    fn eq(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.tables, other.tables);
        self.nodes == other.nodes
            && self.text == other.text
            && (&ours.rule_names, &ours.token_names, &ours.token_texts)
                == (&theirs.rule_names, &theirs.token_names, &theirs.token_texts)
    }
}

impl Eq for SyntaxTree<'_> {}

/// One node of a [`SyntaxTree`].
#[derive(Clone, Copy)]
pub struct Node<'t> {
    tree: &'t SyntaxTree<'t>,
    index: usize,
}

impl<'t> Node<'t> {
    /// Its number in preorder.
    pub fn index(self) -> usize {
        self.index
    }

    /// Its rule or token.
    pub fn kind(self) -> NodeKind {
        self.tree.nodes[self.index].kind
    }

    /// The name of its rule or token, or the text of its literal.
    pub fn name(self) -> &'static str {
        self.tree.name(self.kind())
    }

    /// Whether it is a leaf of text that recovery has dropped. That is empty if a token was only missing.
    pub fn is_error(self) -> bool {
        self.kind().is_error()
    }

    /// Its bytes.
    pub fn span(self) -> Range<usize> {
        self.tree.nodes[self.index].span()
    }

    /// Its text.
    pub fn text(self) -> &'t str {
        &self.tree.text[self.span()]
    }

    /// `None` for the root.
    pub fn parent(self) -> Option<Self> {
        (self.index > 0).then(|| Self { index: self.tree.parents()[self.index] as usize, ..self })
    }

    /// Its children, from left to right.
    pub fn children(self) -> impl Iterator<Item = Self> {
        let end_of = move |index: usize| index + self.tree.nodes[index].size as usize;
        let inside =
            move |index: usize| (index < end_of(self.index)).then_some(Self { index, ..self });
        successors(inside(self.index + 1), move |child| inside(end_of(child.index)))
    }
}

impl PartialEq for Node<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.tree, other.tree) && self.index == other.index
    }
}
