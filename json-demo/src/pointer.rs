//! JSON Pointer, RFC 6901.

use std::fmt;
use std::str::FromStr;

use crate::Value;

/// A path to a value, such as `/nights/0/date`. The empty pointer is the whole document.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Pointer(pub(crate) Vec<Segment>);

/// A key, which may also be an index.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Segment {
    pub key: String,
    pub index: Option<usize>,
}

impl Segment {
    fn new(written: &str) -> Self {
        let key = written.replace("~1", "/").replace("~0", "~");
        Self { index: key.parse().ok().filter(|index: &usize| index.to_string() == key), key }
    }

    pub fn is_wildcard(&self) -> bool {
        self.key == "*"
    }
}

/// What a value is called in its container.
#[derive(Clone, Copy)]
pub(crate) enum Name<'a> {
    Key(&'a str),
    Index(usize),
}

impl Pointer {
    /// Whether a segment is `*`, which matches everything in the paths of records and of lists.
    pub fn has_wildcard(&self) -> bool {
        self.0.iter().any(Segment::is_wildcard)
    }
}

/// Why a text is not a [`Pointer`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum InvalidPointer {
    /// It is not empty, and does not start with `/`.
    NoLeadingSlash,
    /// It has a `~` that is not part of `~0` or `~1`.
    BadEscape,
}

impl FromStr for Pointer {
    type Err = InvalidPointer;

    fn from_str(text: &str) -> Result<Self, InvalidPointer> {
        if !text.is_empty() && !text.starts_with('/') {
            return Err(InvalidPointer::NoLeadingSlash);
        }
        if text.split('~').skip(1).any(|after| !after.starts_with(['0', '1'])) {
            return Err(InvalidPointer::BadEscape);
        }
        Ok(Self(text.split('/').skip(1).map(Segment::new).collect()))
    }
}

impl fmt::Display for InvalidPointer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::NoLeadingSlash => "a pointer starts with `/`",
            Self::BadEscape => "in a pointer, `~` is written `~0` and `/` is written `~1`",
        })
    }
}

impl std::error::Error for InvalidPointer {}

impl Value<'_> {
    /// The value that `pointer` leads to.
    pub fn pointer(&self, pointer: &Pointer) -> Option<&Self> {
        self.follow(&pointer.0)
    }

    /// The values in an array or an object.
    pub(crate) fn children(&self) -> impl Iterator<Item = (Name<'_>, &Self)> {
        let elements = if let Self::Array(all) = self { &all[..] } else { &[] };
        let members = if let Self::Object(all) = self { &all[..] } else { &[] };
        let elements = elements.iter().enumerate().map(|(index, it)| (Name::Index(index), it));
        elements.chain(members.iter().map(|(key, it)| (Name::Key(key), it)))
    }

    /// Visits each value that `segments` lead to, with `*` as a wildcard. It recurses once for each segment.
    pub(crate) fn for_each_match<'a>(
        &'a self,
        segments: &[Segment],
        visit: &mut impl FnMut(&'a Self),
    ) {
        let [segment, rest @ ..] = segments else { return visit(self) };
        let is_match = |name| match name {
            _ if segment.is_wildcard() => true,
            Name::Key(key) => segment.key == key,
            Name::Index(index) => segment.index == Some(index),
        };
        self.children().filter(|it| is_match(it.0)).for_each(|it| it.1.for_each_match(rest, visit));
    }

    pub(crate) fn follow(&self, segments: &[Segment]) -> Option<&Self> {
        segments.iter().try_fold(self, |value, segment| match value {
            Self::Array(elements) => elements.get(segment.index?),
            _ => value.get(&segment.key),
        })
    }
}
