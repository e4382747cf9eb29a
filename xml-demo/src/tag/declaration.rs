//! A namespace declaration.

use std::sync::Arc;

use compact_str::CompactString;

pub(crate) const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";

/// `xmlns:prefix="uri"`. The default namespace has the empty prefix.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Declaration {
    pub prefix: CompactString,
    pub uri: Arc<str>,
}

/// Sorted by prefix.
pub(crate) type Declarations = Vec<Declaration>;

/// Gives the namespace that a prefix stands for at some place.
pub(crate) type Bindings<'a> = &'a dyn Fn(&str) -> Option<Arc<str>>;

impl Declaration {
    pub fn new(prefix: &str, uri: &str) -> Result<Self, &'static str> {
        if prefix == "xmlns" || uri == XMLNS_NAMESPACE {
            Err("the prefix `xmlns` and its namespace cannot be declared")
        } else if (prefix == "xml") != (uri == XML_NAMESPACE) {
            Err("the prefix `xml` and its namespace can only be bound to each other")
        } else if uri.is_empty() && !prefix.is_empty() {
            Err("a prefix cannot be bound to the empty namespace name")
        } else {
            Ok(Self { prefix: prefix.into(), uri: uri.into() })
        }
    }

    pub fn find<'a>(all: &'a [Self], prefix: &str) -> Option<&'a Arc<str>> {
        all.binary_search_by(|it| it.prefix.as_str().cmp(prefix)).ok().map(|index| &all[index].uri)
    }
}
