//! XPath 1.0: its syntax, and all of its meaning that does not depend on how nodes are found.

mod bounds;
mod expression;
mod functions;
mod grammar;
mod operand;
mod path;
mod strings;
mod sum;
mod value;

use std::collections::BTreeMap;

pub(crate) use bounds::{AncestorAttribute, Bounds};
pub(crate) use expression::{Expression, Read, Reading};
pub(crate) use operand::Operand;
pub(crate) use path::{Axis, Selection, Start, Step, Test};
pub(crate) use strings::Strings;
pub(crate) use sum::ExactSum;
pub(crate) use value::{Comparison, Value, to_number};

use crate::Error;
use crate::tag::{Declaration, XML_NAMESPACE};

/// An XPath 1.0 expression, and how its names are matched.
#[derive(Debug, Clone)]
pub struct Query {
    text: String,
    max_depth: usize,
    bindings: BTreeMap<String, String>,
    ignores_namespaces: bool,
}

/// What the prefixes of a query stand for.
#[derive(Clone, Copy)]
pub(crate) enum Prefixes<'a> {
    Ignored,
    Bound { given: &'a BTreeMap<String, String>, on_root: &'a [Declaration] },
}

impl Query {
    /// How many constructs of a query may be open at once, unless it is given another limit.
    pub const DEFAULT_MAX_DEPTH: usize = 200;
    /// The highest limit there can be, since a query is evaluated recursively.
    pub const HIGHEST_MAX_DEPTH: usize = 500;

    /// Reads a query. Its prefixes are looked up once the document's root element is known.
    pub fn new(text: &str) -> Result<Self, Error> {
        Self::with_max_depth(text, Self::DEFAULT_MAX_DEPTH)
    }

    /// [`new`](Self::new) with another limit on nesting.
    pub fn with_max_depth(text: &str, max_depth: usize) -> Result<Self, Error> {
        let max_depth = max_depth.min(Self::HIGHEST_MAX_DEPTH);
        let query = Self {
            text: text.to_owned(),
            max_depth,
            bindings: BTreeMap::new(),
            ignores_namespaces: false,
        };
        query.parse(Prefixes::Ignored).map(|_| query)
    }

    /// Binds a prefix. Those declared on the root element are bound already, and this overrides them.
    #[must_use]
    pub fn namespace(mut self, prefix: &str, uri: &str) -> Self {
        self.bindings.insert(prefix.to_owned(), uri.to_owned());
        self
    }

    /// With `true`, matches names by their local part alone.
    #[must_use]
    pub fn ignore_namespaces(mut self, ignores: bool) -> Self {
        self.ignores_namespaces = ignores;
        self
    }

    /// Whether it selects nodes, and gives no number, string or boolean.
    pub fn selects_nodes(&self) -> bool {
        matches!(self.by_local_names(), Operand::Nodes(_))
    }

    /// Its form, which does not depend on any document.
    pub(crate) fn by_local_names(&self) -> Operand {
        self.parse(Prefixes::Ignored).expect("it was parsed when it was made")
    }

    pub(crate) fn resolve(&self, on_root: &[Declaration]) -> Result<Operand, Error> {
        let bound = Prefixes::Bound { given: &self.bindings, on_root };
        self.parse(if self.ignores_namespaces { Prefixes::Ignored } else { bound })
    }

    /// Whether a default namespace in the document can keep it from matching.
    pub(crate) fn minds_default_namespace(&self) -> bool {
        !self.ignores_namespaces && self.bindings.is_empty()
    }

    fn parse(&self, prefixes: Prefixes<'_>) -> Result<Operand, Error> {
        let parser = grammar::XPath::parser().threads(1).max_depth(self.max_depth);
        parser.parse_with(&self.text, || prefixes).map_err(Error::Query)
    }
}

impl Prefixes<'_> {
    /// The test for `name`, `prefix:name` or `prefix:*`.
    fn test(self, written: &str) -> Result<Test, String> {
        let (prefix, local) = written.split_once(':').unwrap_or(("", written));
        let local = (local != "*").then(|| local.to_owned());
        let Self::Bound { given, on_root } = self else {
            return Ok(Test::Name { uri: None, local });
        };
        let declared = || Declaration::find(on_root, prefix).map(|uri| &**uri);
        let uri = match prefix {
            "" => "",
            "xml" => XML_NAMESPACE,
            _ => given.get(prefix).map(String::as_str).or_else(declared).ok_or_else(|| {
                format!(
                    "the prefix `{prefix}` is not bound, and the root element does not declare it"
                )
            })?,
        };
        Ok(Test::Name { uri: Some(uri.to_owned()), local })
    }
}
