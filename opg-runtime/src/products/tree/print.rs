//! A tree as an outline, and for Graphviz.

use std::fmt::{self, Display, Formatter};

use opg_tables::TokenName;

use super::{Node, SyntaxTree};

/// Deeper nodes show their depth as a number, which keeps the outline linear in size.
const DEEPEST_INDENT: usize = 100;

impl Display for SyntaxTree<'_> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let mut open: Vec<usize> = Vec::new();
        for node in self.nodes() {
            while open.pop_if(|end| *end <= node.index).is_some() {}
            write!(formatter, "{:1$}", "", 2 * open.len().min(DEEPEST_INDENT))?;
            if open.len() > DEEPEST_INDENT {
                write!(formatter, "[{}] ", open.len())?;
            }
            writeln!(formatter, "{node:?}")?;
            open.push(node.index + self.nodes[node.index].size as usize);
        }
        Ok(())
    }
}

impl fmt::Debug for SyntaxTree<'_> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(self, formatter)
    }
}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let (kind, span) = (self.kind(), self.span());
        match kind.token_name(self.tree.tables) {
            Some(TokenName::Named(name)) => write!(formatter, "{name} {span:?} {:?}", self.text()),
            Some(literal) => write!(formatter, "{literal} {span:?}"),
            None => write!(formatter, "{} {span:?}", self.name()),
        }
    }
}

impl SyntaxTree<'_> {
    /// The tree in Graphviz's DOT language.
    pub fn graphviz(&self) -> impl Display {
        fmt::from_fn(|formatter| {
            writeln!(formatter, "digraph tree {{\n  ordering=out;")?;
            for node in self.nodes() {
                // Graphviz reads both backslash escapes and HTML entities in a label.
                let label = format!("{node:?}")
                    .replace('\\', r"\\")
                    .replace('"', "\\\"")
                    .replace('&', "&amp;");
                let shape = if node.kind().is_token() { "box" } else { "ellipse" };
                writeln!(formatter, "  n{} [shape={shape}, label=\"{label}\"];", node.index)?;
                node.parent().iter().try_for_each(|it| {
                    writeln!(formatter, "  n{} -> n{};", it.index, node.index)
                })?;
            }
            writeln!(formatter, "}}")
        })
    }
}
