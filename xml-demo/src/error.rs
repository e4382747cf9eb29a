//! Why there is no answer.

use std::{fmt, io};

/// What can go wrong with a document or a query.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The document is not well-formed, or passes a limit at some place.
    Malformed(opg_runtime::Error),
    /// The query is wrong.
    Query(opg_runtime::Error),
    /// The input cannot be read.
    Io(io::Error),
    /// The answer needs the text of this entity, which is external or declared outside the document.
    UnknownEntity(String),
    /// A tree holds at most 2³² nodes and end tags.
    TooManyNodes,
    /// From a reader, too many different prefixes may stand for the query's namespaces.
    TooManyPrefixes,
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Malformed(error) => error.fmt(formatter),
            Self::Query(error) => write!(formatter, "in the query, {error}"),
            Self::Io(error) => write!(formatter, "cannot read on: {error}"),
            Self::UnknownEntity(name) => {
                write!(formatter, "the answer needs the text of the unknown entity `&{name};`")
            }
            Self::TooManyNodes => write!(
                formatter,
                "this needs a tree, which holds at most {} nodes and end tags",
                u32::MAX
            ),
            Self::TooManyPrefixes => formatter.write_str(
                "too many prefixes may stand for the query's namespaces to follow them in a stream",
            ),
        }
    }
}

impl std::error::Error for Error {}

impl From<opg_runtime::Error> for Error {
    fn from(error: opg_runtime::Error) -> Self {
        Self::Malformed(error)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}
