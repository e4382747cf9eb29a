//! Checking a document and counting its parts, without building it.

use std::fmt;

use demo_cli::counted;
use opg_runtime::{Collect, Error, Parser};

use crate::body::{Body, Builder, Element, Scanner, Setting, Start, Text};
use crate::leaf::{Kind, Leaf};
use crate::markup::Attribute;

/// What a document holds, with its entities expanded.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// How many elements.
    pub elements: u64,
    /// How many attributes, with defaults and without namespace declarations.
    pub attributes: u64,
    /// How many elements lie inside each other at most.
    pub depth: u64,
}

impl Collect<Self> for Summary {
    #[inline]
    fn push(&mut self, later: Self) {
        // Entities can multiply the counts; the limit on growth then refuses the document.
        self.elements = self.elements.wrapping_add(later.elements);
        self.attributes = self.attributes.wrapping_add(later.attributes);
        self.depth = self.depth.max(later.depth);
    }

    fn append(&mut self, later: Self) {
        self.push(later);
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (elements, attributes) =
            (counted(self.elements, "element"), counted(self.attributes, "attribute"));
        write!(formatter, "{elements}, {attributes}, depth {}", self.depth)
    }
}

pub(crate) struct Counter;

impl Builder for Counter {
    type Built = Summary;
    type Opened = usize;

    fn fork(&self) -> Self {
        Self
    }

    #[inline]
    fn wants(&self, _: Kind) -> bool {
        false
    }

    fn leaf(&mut self, _: &Leaf<'_>) -> Summary {
        Summary::default()
    }

    #[inline(always)]
    fn open<'a>(
        &mut self,
        _: &Start<'a>,
        attributes: &mut impl Iterator<Item = Attribute<'a>>,
    ) -> usize {
        let mut count = 0;
        // `count` would not be inlined, and the attributes would have to be made.
        while attributes.next().is_some() {
            count += 1;
        }
        count
    }

    #[inline]
    fn close(&mut self, attributes: usize, mut children: Summary, _: Element<'_>) -> Summary {
        children.push(Summary {
            elements: 1,
            attributes: attributes as u64,
            depth: children.depth + 1,
        });
        children
    }

    fn parse(
        parser: &Parser<()>,
        text: Text<'_>,
        setting: &Setting<'_, Self>,
    ) -> Result<Body<Summary>, Error> {
        type Worker<'c> = Scanner<'c, Counter>;
        type Built = Summary;
        type Forest = crate::body::Forest<Built>;
        type Opened = usize;
        opg_runtime::grammar! { grammar Xml -> Document; use crate::body::whole_body; }

        let (parser, worker) = (parser.for_grammar::<Xml>(), || Scanner::new(setting));
        match text {
            Text::Bytes(bytes) => parser.parse_bytes_with(bytes, worker),
            Text::Reader(reader) => parser.parse_reader_with(reader, worker),
        }
    }
}
