//! The nodes that have no children.

use std::borrow::Cow;

use crate::patterns::SPACES;
use crate::text::{Flaw, Origin};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Document,
    Element,
    Attribute,
    Namespace,
    Text,
    Comment,
    Instruction,
}

/// A text node, a comment or a processing instruction, decoded.
#[derive(Debug, Clone)]
pub(crate) struct Leaf<'a> {
    pub kind: Kind,
    /// The target of a processing instruction.
    pub name: Cow<'a, str>,
    pub value: Cow<'a, str>,
}

impl<'a> Leaf<'a> {
    #[inline]
    pub fn text(value: impl Into<Cow<'a, str>>) -> Self {
        Self { kind: Kind::Text, name: "".into(), value: value.into() }
    }

    pub fn comment(token: &'a str, origin: Origin) -> Self {
        let value = origin.normalise(&token["<!--".len()..token.len() - "-->".len()]);
        Self { kind: Kind::Comment, name: "".into(), value }
    }

    pub fn instruction(token: &'a str, origin: Origin) -> Result<Self, Flaw> {
        let inside = &token["<?".len()..token.len() - "?>".len()];
        let (target, data) = inside.split_once(SPACES).unwrap_or((inside, ""));
        if target.eq_ignore_ascii_case("xml") {
            let message = "an XML declaration must be at the very start, with not even a blank line before it";
            return Err(Flaw::new(0.."<?xml".len(), message));
        }
        let value = origin.normalise(data.trim_start_matches(SPACES));
        Ok(Self { kind: Kind::Instruction, name: target.into(), value })
    }

    pub fn into_owned(self) -> Leaf<'static> {
        let [name, value] = [self.name, self.value].map(|it| Cow::Owned(it.into_owned()));
        Leaf { kind: self.kind, name, value }
    }
}
