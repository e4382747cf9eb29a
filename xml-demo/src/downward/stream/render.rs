//! The text of a result, with what it needs of its ancestors.

use std::iter;

use super::ancestors::Frame;
use crate::Form;
use crate::downward::Matcher;
use crate::downward::findings::Item;
use crate::downward::plan::Column;
use crate::fields::{Fields, Row};
use crate::leaf::Kind;
use crate::patterns::SPACES;
use crate::tag::{Declaration, Tag, XML_NAMESPACE};
use crate::text::{Origin, flat_value};
use crate::tree::{Evaluator, Focus, Tree};
use crate::xpath::{AncestorAttribute, Axis};

impl Matcher<'_> {
    /// `node` is the text of the node that `item` was found in.
    pub(super) fn render(&self, item: Item, parent: &Frame, node: Option<&[u8]>) -> Row {
        // Tags that are kept become part of the tree, and bind their prefixes there.
        let (plan, bindings) = (self.plan, &|prefix: &str| {
            parent.declared(prefix).filter(|_| !self.plan.keeps_tags).cloned()
        });
        let (tree, depth) = match item {
            Item::Text(text) => return Row::from(text),
            Item::Row(row) if !plan.keeps_tags => return row,
            Item::Row(row) => {
                return row.filled(parent.inherited_cells.get_or_init(|| self.inherit(parent)));
            }
            Item::Element(excerpt) => (excerpt.tree(self.dtd, bindings), 0),
            Item::InPlace { tag_length } => {
                let source = node.and_then(|it| str::from_utf8(it).ok());
                let source = source.expect("a mark keeps the text of a result");
                let content = source[tag_length..].rsplit_once('<').map_or("", |it| it.0);
                if let Some(text) = (plan.form == Some(Form::Text))
                    .then(|| flat_value(content, Origin::Document))
                    .flatten()
                {
                    return Row::from(text.into_owned());
                }
                let ancestors = Vec::from_iter(parent.elements().take_while(|_| plan.keeps_tags));
                let source = inside_tags(&ancestors, source);
                (Tree::of_fragment(&source, Origin::Document, self.dtd, bindings), ancestors.len())
            }
        };
        let element = tree.first_descendant(depth);
        match &plan.fields {
            Some(fields) => {
                fields.row_or_unknown(&mut Evaluator::new(&tree, self.dtd), Focus::alone(element))
            }
            None => Row::from(tree.render(element, plan.form.unwrap_or(Form::Xml)).into_owned()),
        }
    }

    /// The cells of the columns that are attributes of `parent` or of its ancestors.
    fn inherit(&self, parent: &Frame) -> Vec<Row> {
        let cell = |fields: &Fields, (index, column): (usize, &Column)| {
            let Column::Inherited(path) = column else { return None };
            let mut cell = Row::default();
            fields.write(index, self.select(path, parent).into_iter(), &mut cell);
            Some(cell)
        };
        let columns = self.plan.columns.iter().enumerate();
        columns.filter_map(|it| cell(self.plan.fields.as_ref()?, it)).collect()
    }

    /// The values of the attributes that `path` selects for a child of `parent`, in document order.
    fn select(&self, path: &AncestorAttribute, parent: &Frame) -> Vec<String> {
        let tags = parent.elements().map(|it| (it.details.tag.as_str(), Some(it)));
        let tags = match path.element.axis {
            Axis::Parent => Vec::from_iter(tags.skip(path.skipped).take(1)),
            Axis::Ancestor => Vec::from_iter(tags.skip(path.skipped)),
            // The root may be the record itself, and then has no frame.
            _ => vec![(self.prolog.root_tag.as_str(), None)],
        };
        let mut values = Vec::new();
        for (text, frame) in tags.into_iter().rev() {
            let uri = |prefix: &str| match frame {
                _ if prefix == "xml" => XML_NAMESPACE,
                Some(frame) => frame.uri(prefix),
                None => {
                    Declaration::find(&self.prolog.root_declarations, prefix).map_or("", |it| it)
                }
            };
            let tag = Tag::read(text, Origin::Document, self.dtd, u64::MAX);
            let tag = tag.expect("the tag has been parsed before");
            if path.element.matches(Kind::Element, uri(tag.name.prefix()), tag.name.local()) {
                let wanted = tag.attributes.into_iter().filter(|it| {
                    let uri = if it.has_prefix() { uri(it.name().prefix()) } else { "" };
                    path.attribute.matches(Kind::Attribute, uri, it.name().local())
                });
                values.extend(wanted.map(|it| self.dtd.value(it, Origin::Document).into_owned()));
            }
        }
        values
    }
}

/// `source` between the start tags and the end tags of `ancestors`, of which the innermost comes first.
fn inside_tags(ancestors: &[&Frame], source: &str) -> String {
    let tags = ancestors.iter().map(|it| it.details.tag.as_str());
    let names =
        tags.clone().map(|tag| tag[1..tag.len() - 1].split(SPACES).next().unwrap_or_default());
    tags.rev().chain(iter::once(source)).chain(names.flat_map(|name| ["</", name, ">"])).collect()
}
