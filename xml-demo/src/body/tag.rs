//! Taking apart a start tag whose form the lexer has checked.

use std::borrow::Cow;
use std::collections::HashSet;
use std::ops::Range;

use smallvec::SmallVec;
use wide::u8x16;

use super::{Declaration, Declarations};
use crate::dtd::{AttributeList, Dtd};
use crate::limits::{MAX_NAMESPACE_GROWTH, check_growth};
use crate::prolog::grammar::AttributeType;
use crate::text::{Flaw, Origin};

/// Up to this many attributes stay on the stack and are compared in pairs.
const FEW: usize = 24;

/// A name as it is written, with or without a prefix.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Name<'a> {
    pub text: &'a str,
    pub local_start: u32,
}

impl<'a> Name<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, local_start: text.find(':').map_or(0, |colon| colon as u32 + 1) }
    }

    #[inline]
    pub fn prefix(self) -> &'a str {
        &self.text[..(self.local_start as usize).saturating_sub(1)]
    }

    #[inline]
    pub fn local(self) -> &'a str {
        &self.text[self.local_start as usize..]
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Attribute<'a> {
    pub name: Name<'a>,
    written: &'a str,
}

pub(crate) struct Tag<'a> {
    pub text: &'a str,
    pub name: Name<'a>,
    /// With the defaults, and without the namespace declarations.
    pub attributes: SmallVec<[Attribute<'a>; FEW]>,
    pub declarations: Declarations,
    /// How many bytes entities and defaults add.
    pub growth: u64,
    pub has_prefixes: bool,
    origin: Origin,
    dtd: &'a Dtd,
    list: Option<&'a AttributeList>,
}

impl<'a> Tag<'a> {
    /// The tag is large, so it is made first and then [`read`](Self::read) in place.
    #[inline(always)]
    pub fn new(text: &'a str, origin: Origin, dtd: &'a Dtd) -> Self {
        Self {
            text,
            name: Name::default(),
            attributes: SmallVec::new(),
            declarations: Vec::new(),
            growth: 0,
            has_prefixes: false,
            origin,
            dtd,
            list: None,
        }
    }

    /// `allowance` is how many bytes its entities may add.
    #[inline(always)]
    pub fn read(&mut self, allowance: u64) -> Result<(), Flaw> {
        let (text, bytes) = (self.text, self.text.as_bytes());
        let mut at;
        (self.name, at) = name_at(text, 1);
        self.has_prefixes = self.name.local_start > 0;
        let (mut is_unusual, mut seen) = (!self.dtd.attribute_lists.is_empty(), 0_u64);
        loop {
            while bytes[at] <= b' ' {
                at += 1;
            }
            if matches!(bytes[at], b'/' | b'>') {
                break;
            }
            let (name, end) = name_at(text, at);
            let mut open = end + 1;
            while !matches!(bytes[open], b'"' | b'\'') {
                open += 1;
            }
            let quote = u8x16::splat(bytes[open]);
            let mut close = find(bytes, open + 1, |it| it.simd_eq(quote) | is(it, b'&'));
            if bytes[close] == b'&' {
                (close, is_unusual) = (find(bytes, close, |it| it.simd_eq(quote)), true);
            }
            // Most names differ in this cheap hash, and then none need be compared.
            let hash = 1
                << ((usize::from(bytes[at]) * 5 + usize::from(bytes[end - 1]) * 3 + end - at) % 64);
            let may_repeat =
                seen & hash != 0 && (self.attributes.len() > FEW || self.has(name.text));
            is_unusual |= may_repeat | (bytes[at] == b'x' && name.text.starts_with("xmlns"));
            self.has_prefixes |= name.local_start > 0;
            self.attributes.push(Attribute { name, written: &text[open + 1..close] });
            (seen, at) = (seen | hash, close + 1);
        }
        if is_unusual { self.apply_all_rules(allowance) } else { Ok(()) }
    }

    #[inline]
    fn has(&self, name: &str) -> bool {
        self.attributes.iter().any(|it| it.name.text == name)
    }

    #[inline]
    pub fn value(&self, attribute: Attribute<'a>) -> Cow<'a, str> {
        let of_type = self.list.and_then(|list| list.types.get(attribute.name.text));
        self.dtd.value(
            attribute.written,
            self.origin,
            of_type.is_some_and(|it| *it != AttributeType::Text),
        )
    }

    /// Where `part` lies in the tag. A default lies nowhere, and stands for the tag's name.
    pub fn span_of(&self, part: &str) -> Range<usize> {
        let start = part.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr());
        if start < self.text.len() {
            start..start + part.len()
        } else {
            1..1 + self.name.text.len()
        }
    }

    #[inline(never)]
    fn apply_all_rules(&mut self, allowance: u64) -> Result<(), Flaw> {
        let is_crowded = self.attributes.len() > FEW;
        let mut names: HashSet<&str> = HashSet::new();
        for (index, Attribute { name, .. }) in self.attributes.iter().enumerate() {
            let repeats = || self.attributes[..index].iter().any(|it| it.name.text == name.text);
            if if is_crowded { !names.insert(name.text) } else { repeats() } {
                let message = format!("the attribute `{}` is given twice", name.text);
                return Err(Flaw::new(self.span_of(name.text), message));
            }
        }
        self.list = self.dtd.attribute_lists.get(self.name.text);
        let written = self.attributes.len();
        for (name, value) in self.list.iter().flat_map(|list| &list.defaults) {
            let is_given = || self.attributes[..written].iter().any(|it| it.name.text == &**name);
            if !(if is_crowded { names.contains(&**name) } else { is_given() }) {
                self.attributes.push(Attribute { name: Name::new(name), written: value });
                self.growth += (name.len() + value.len()) as u64;
                self.has_prefixes |= name.contains(':');
            }
        }
        (0..self.attributes.len())
            .try_for_each(|index| self.check_value(self.attributes[index], allowance))?;
        self.attributes.retain(|it| declared_prefix(it.name).is_none());
        self.declarations.sort_by(|left, right| left.prefix.cmp(&right.prefix));
        Ok(())
    }

    fn check_value(&mut self, attribute: Attribute<'a>, allowance: u64) -> Result<(), Flaw> {
        let span = self.span_of(attribute.written);
        let growth =
            self.dtd.check_value(attribute.written).map_err(|flaw| flaw.after(span.start))?;
        self.growth = self.growth.saturating_add(growth);
        check_growth(self.growth, allowance).map_err(|it| Flaw::new(span.clone(), it))?;
        let Some(prefix) = declared_prefix(attribute.name) else { return Ok(()) };
        if growth > MAX_NAMESPACE_GROWTH {
            let message = format!(
                "entities may add at most {MAX_NAMESPACE_GROWTH} bytes to a namespace name"
            );
            return Err(Flaw::new(span, message));
        }
        let declaration = Declaration::new(prefix, &self.value(attribute));
        self.declarations
            .push(declaration.map_err(|it| Flaw::new(self.span_of(attribute.name.text), it))?);
        Ok(())
    }
}

fn declared_prefix(name: Name<'_>) -> Option<&str> {
    if name.text == "xmlns" { Some("") } else { name.text.strip_prefix("xmlns:") }
}

/// The name that starts at `start`, and its end.
#[inline(always)]
fn name_at(text: &str, start: usize) -> (Name<'_>, usize) {
    let stops = |it: u8x16| {
        let is_space = it.min(u8x16::splat(b' ')).simd_eq(it);
        is_space | is(it, b'=') | is(it, b'>') | is(it, b'/') | is(it, b':')
    };
    let (mut end, mut local_start) = (find(text.as_bytes(), start, stops), 0);
    if text.as_bytes()[end] == b':' {
        (local_start, end) = ((end + 1 - start) as u32, find(text.as_bytes(), end + 1, stops));
    }
    (Name { text: &text[start..end], local_start }, end)
}

#[inline(always)]
fn is(block: u8x16, byte: u8) -> u8x16 {
    block.simd_eq(u8x16::splat(byte))
}

/// The first byte from `at` on that `stops` marks. There must be one.
#[inline(always)]
fn find(bytes: &[u8], mut at: usize, stops: impl Fn(u8x16) -> u8x16) -> usize {
    let Some(last_block) = bytes.len().checked_sub(16) else {
        while stops(u8x16::splat(bytes[at])).to_bitmask() == 0 {
            at += 1;
        }
        return at;
    };
    loop {
        let start = at.min(last_block);
        let block: [u8; 16] = std::array::from_fn(|index| bytes[start..start + 16][index]);
        let found = stops(u8x16::from_array(block)).to_bitmask() >> (at - start);
        if found != 0 {
            return at + found.trailing_zeros() as usize;
        }
        at += 16;
    }
}
