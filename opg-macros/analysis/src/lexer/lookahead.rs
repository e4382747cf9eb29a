//! The test of the next character that a pattern may end with.

use std::ops::RangeInclusive;

use regex_syntax::hir::{Class, Hir, HirKind};

use crate::resolve::LookaheadKind;

const MISPLACED: &str = "`(?=C)` and `(?!C)` can only end a pattern, or one of its alternatives\n\
    fix: move it to the end, or leave those characters out of the class that follows it";
const TOO_LONG: &str = "a lookahead tests one character\n\
    fix: write one character or one class, as in `(?![a-z])`; for a longer test, give that text a longer token";

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Lookahead {
    pub is_negated: bool,
    /// Whether its class has bytes, and not characters.
    pub is_binary: bool,
    pub ranges: Vec<RangeInclusive<u32>>,
}

/// One way for a pattern to match.
pub(super) type Branch = (Hir, Option<Lookahead>);

impl Lookahead {
    /// What a keyword has where tokens are chosen by context: no letter, digit or `_` may follow.
    pub(super) fn end_of_word() -> Self {
        let class = regex_syntax::parse(r"[\p{Alphabetic}\p{N}_]").ok();
        class.and_then(|it| Self::new(LookaheadKind::IsNot, &it)).expect("that is one class")
    }

    fn new(kind: LookaheadKind, class: &Hir) -> Option<Self> {
        let (is_binary, ranges) = match class.kind() {
            HirKind::Capture(group) => return Self::new(kind, &group.sub),
            HirKind::Class(Class::Unicode(class)) => {
                (false, class.iter().map(|it| it.start().into()..=it.end().into()).collect())
            }
            HirKind::Class(Class::Bytes(class)) => {
                (true, class.iter().map(|it| it.start().into()..=it.end().into()).collect())
            }
            HirKind::Literal(literal) => match *literal.0 {
                [byte] => (true, vec![byte.into()..=byte.into()]),
                _ => {
                    let character: char = str::from_utf8(&literal.0).ok()?.parse().ok()?;
                    (false, vec![character.into()..=character.into()])
                }
            },
            _ => return None,
        };
        Some(Self { is_negated: kind == LookaheadKind::IsNot, is_binary, ranges })
    }

    /// Whether it holds before a character that starts with `byte`, if that byte decides it.
    pub fn holds_before(&self, byte: u8) -> Option<bool> {
        let is_ascii = || self.ranges.last().is_none_or(|it| *it.end() < 0x80);
        let is_member = self.ranges.iter().any(|it| it.contains(&byte.into()));
        (self.is_binary || byte.is_ascii() || is_ascii()).then_some(is_member != self.is_negated)
    }
}

pub(super) fn has_lookahead(hir: &Hir) -> bool {
    kind_of(hir).is_some() || hir.kind().subs().iter().any(has_lookahead)
}

fn kind_of(hir: &Hir) -> Option<LookaheadKind> {
    let HirKind::Capture(group) = hir.kind() else { return None };
    LookaheadKind::of_group(group.name.as_ref()?)
}

/// Splits `hir` where its alternatives end in different lookaheads. An error is a message.
pub(super) fn branches(hir: &Hir) -> Result<Vec<Branch>, &'static str> {
    if let Some(kind) = kind_of(hir) {
        let lookahead = Lookahead::new(kind, &hir.kind().subs()[0]).ok_or(TOO_LONG)?;
        return Ok(vec![(Hir::empty(), Some(lookahead))]);
    }
    match hir.kind() {
        _ if !has_lookahead(hir) => Ok(vec![(hir.clone(), None)]),
        HirKind::Capture(group) => branches(&group.sub),
        HirKind::Alternation(all) => {
            Ok(all.iter().map(branches).collect::<Result<Vec<_>, _>>()?.concat())
        }
        HirKind::Concat(all)
            if let [start @ .., last] = &all[..]
                && !start.iter().any(has_lookahead) =>
        {
            let complete =
                |(end, lookahead): Branch| (Hir::concat([start, &[end]].concat()), lookahead);
            Ok(branches(last)?.into_iter().map(complete).collect())
        }
        _ => Err(MISPLACED),
    }
}
