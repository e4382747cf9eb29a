//! A syntax tree for any text: every list takes errors, and what none takes ends the tree.

use std::borrow::Cow;

use opg_tables::Token;

use super::trivia::DroppedText;
use super::{Flat, NodeKind, Placed, SyntaxTree, TreeActions, flatten};
use crate::engine::TreeLane;
use crate::error::Error;
use crate::lex::Cursor;
use crate::pipeline::{Parse, Purpose, Settings};
use crate::products::recovering;
use crate::text::WholeText;

pub(crate) fn syntax_tree_recovering<'i>(
    settings: &Settings,
    syntax: impl TreeLane,
    text: &'i str,
) -> (SyntaxTree<'i>, Vec<Error>) {
    let (actions, input) = (TreeActions::<_, true>(syntax), WholeText::Checked(text.into()));
    let parse = Parse::in_memory(settings.clone(), actions, || (), input, Purpose::Items);
    let (forests, mut errors) = recovering(parse);
    let mut forests = forests.unwrap_or_default();

    let (tables, workers) = (syntax.tables(), settings.workers(text.len()));
    let start_rule = NodeKind::of_rule(tables.recovery.start_rule.get(0_usize));
    let tree_of = |parts: Vec<Placed>| {
        flatten(tables, &root(start_rule, parts), Cow::Borrowed(text), workers)
    };
    let mut tree = match tree_of(forests.take_parts()) {
        Ok(tree) => SyntaxTree { dropped: forests.dropped, ..tree },
        Err(too_large) => {
            errors = vec![too_large];
            tree_of(Vec::new()).expect("one node is not too many")
        }
    };
    if errors.last().is_some_and(|it| it.skipped().is_none()) {
        // Recovery makes its leaf first, and may then find the list too deep to go on.
        let reported = errors.iter().rev().find_map(Error::skipped);
        let unreported = tree.dropped.pop_if(|it| Some(&it.span) != reported.as_ref());
        let start = unreported.map_or_else(|| tree.add_last_leaf(), |it| it.span.start);
        tree.drop_the_rest(start);
    }
    (tree, errors)
}

/// The start rule's node. If an error has ended the parse before that was whole, it is made of the `parts` on the stack.
fn root(start_rule: NodeKind, parts: Vec<Placed>) -> Placed {
    let mut nodes = parts.iter().flat_map(Placed::nodes);
    let first = nodes.next().map(|it| (it.kind, it.span.start));
    let is_whole = first.is_some_and(|it| it.0 == start_rule) && nodes.next().is_none();
    drop(nodes);
    let end = parts.iter().map(|it| it.shift + it.part.end).max().unwrap_or(0);
    let own = (start_rule, first.map_or(0, |it| it.1)..end);
    Placed::branch((!is_whole).then_some(own), parts)
}

impl SyntaxTree<'_> {
    /// Adds an empty error leaf to the root, after the last leaf and its trivia. Gives its offset.
    fn add_last_leaf(&mut self) -> usize {
        let mut start = self.root().span().end;
        for span in self.trivia() {
            if span.start > start {
                break;
            }
            start = start.max(span.end);
        }
        let (root, count) = (self.nodes[0], self.nodes.len());
        let root_start = if count == 1 { start } else { root.span().start };
        self.nodes[0] = Flat::new(root.kind, count as u32 + 1, root_start..root.span().end);
        self.nodes.push(Flat::new(NodeKind::of_token(Token::ERROR), 1, start..start));
        start
    }

    /// Gives all text from `start` on to the last node, which is an error leaf of the root.
    fn drop_the_rest(&mut self, start: usize) {
        let (last, end) = (self.nodes.len() - 1, self.text.len());
        self.dropped.push(DroppedText { span: start..end, mode: Cursor::START.mode });
        for index in [0, last] {
            let node = self.nodes[index];
            self.nodes[index] = Flat::new(node.kind, node.size, node.span().start..end);
        }
    }
}
