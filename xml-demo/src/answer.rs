//! What a query gives.

use std::borrow::Cow;

use crate::downward::{Item, Matched};
use crate::dtd::Dtd;
use crate::text::require_known;
use crate::tree::{Node, Tree};
use crate::{Error, Form, Scalar};

/// How a query was answered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Inside the grammar's actions, without a tree.
    DuringParse,
    /// On a tree of the whole document.
    Tree,
}

/// The results of a query, in document order.
#[derive(Debug)]
pub struct Answer {
    pub(crate) results: Results,
    pub(crate) form: Form,
    pub(crate) method: Method,
    pub(crate) may_miss_namespace: bool,
    pub(crate) dtd: Dtd,
}

#[derive(Debug)]
pub(crate) enum Results {
    Scalar(Scalar),
    Count(usize),
    Items(Vec<Item>),
    Nodes(Tree, Vec<Node>),
}

impl From<Matched> for Results {
    fn from(matched: Matched) -> Self {
        match matched {
            Matched::Scalar(scalar) => Self::Scalar(scalar),
            Matched::Items(items) => Self::Items(items),
        }
    }
}

impl Results {
    pub fn counted_if(self, is_count: bool) -> Self {
        match self {
            Self::Scalar(Scalar::Number(count)) if is_count => Self::Count(count as usize),
            results => results,
        }
    }
}

impl Answer {
    /// How many results there are. A scalar is one.
    pub fn count(&self) -> usize {
        match &self.results {
            Results::Scalar(_) => 1,
            Results::Count(count) => *count,
            Results::Items(items) => items.len(),
            Results::Nodes(_, nodes) => nodes.len(),
        }
    }

    /// The one result, if it is a number, a string or a boolean.
    pub fn scalar(&self) -> Option<&Scalar> {
        if let Results::Scalar(scalar) = &self.results { Some(scalar) } else { None }
    }

    /// The results in the [`Form`] that was asked for; none for [`Form::Count`].
    pub fn strings(&self) -> impl Iterator<Item = Result<Cow<'_, str>, Error>> {
        let strings = (0..self.count()).map_while(|index| self.string(index));
        strings.map(|text| {
            if self.dtd.may_lack_text { require_known(&text).map(|()| text) } else { Ok(text) }
        })
    }

    /// How the query was answered.
    pub fn method(&self) -> Method {
        self.method
    }

    /// Whether the document declares a default namespace, which names without a prefix do not match.
    pub fn may_miss_namespace(&self) -> bool {
        self.may_miss_namespace
    }

    fn string(&self, index: usize) -> Option<Cow<'_, str>> {
        Some(match &self.results {
            Results::Count(_) => return None,
            // A scalar is one result, which is counted like any other.
            _ if self.form == Form::Count => return None,
            Results::Scalar(scalar) => scalar.to_string().into(),
            Results::Nodes(tree, nodes) => tree.render(nodes[index], self.form),
            Results::Items(items) => match &items[index] {
                Item::Text(text) => Cow::Borrowed(text),
                Item::Element(excerpt) => {
                    let tree = excerpt.tree(&self.dtd, &|_| None);
                    tree.render(tree.first_descendant(0), self.form).into_owned().into()
                }
                Item::InPlace { .. } | Item::Row(_) => unreachable!("only a stream makes these"),
            },
        })
    }
}
