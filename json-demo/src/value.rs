//! The tree of a document.

use std::borrow::Cow;
use std::cell::Cell;

use crate::Number;

/// A JSON value that borrows from the text it was parsed from.
///
/// Printing and dropping it work at any depth; `Clone`, `Debug` and `PartialEq` recurse.
#[derive(Debug, Clone, PartialEq)]
pub enum Value<'i> {
    /// `null`
    Null,
    /// `true` or `false`
    Bool(bool),
    /// A number.
    Number(Number<'i>),
    /// A string, with its escapes decoded. A lone surrogate becomes U+FFFD.
    String(Cow<'i, str>),
    /// An array.
    Array(Vec<Value<'i>>),
    /// An object's members in their order, duplicates included.
    Object(Vec<(Cow<'i, str>, Value<'i>)>),
}

impl Value<'_> {
    /// The last member of an object that has this key.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Self::Object(members) = self else { return None };
        members.iter().rfind(|(name, _)| name == key).map(|(_, value)| value)
    }

    fn take_children(&mut self, into: &mut Vec<Self>) {
        match self {
            Self::Array(elements) => into.append(elements),
            Self::Object(members) => into.extend(members.drain(..).map(|(_, value)| value)),
            _ => {}
        }
    }

    /// Recursion is the quick way to drop, so it is used as far as it is safe.
    fn drop_children(&mut self) {
        const DEEPEST_RECURSION: u8 = 64;
        thread_local!(static DEPTH: Cell<u8> = const { Cell::new(0) });
        let depth = DEPTH.get();
        if depth < DEEPEST_RECURSION {
            DEPTH.set(depth + 1);
            match self {
                Self::Array(elements) => elements.clear(),
                Self::Object(members) => members.clear(),
                _ => {}
            }
            return DEPTH.set(depth);
        }
        let mut pending = Vec::new();
        self.take_children(&mut pending);
        while let Some(mut value) = pending.pop() {
            value.take_children(&mut pending);
        }
    }
}

impl Drop for Value<'_> {
    #[inline]
    fn drop(&mut self) {
        match self {
            Self::Array(elements) if !elements.is_empty() => self.drop_children(),
            Self::Object(members) if !members.is_empty() => self.drop_children(),
            _ => {}
        }
    }
}
