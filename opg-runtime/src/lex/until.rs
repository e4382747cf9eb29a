//! Calling a grammar's `until` functions, which are trusted with nothing but being pure.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use opg_tables::{LexerTables, Pattern, Until};

use crate::text::Content;

/// Where the match with this opening ends, if that is in `text`. It may be inside a character.
///
/// A wrong guess or a short view may show the function what no valid input would. So a panic counts
/// as no answer here, and is repeated if the true parse comes to it.
#[inline]
pub(super) fn end(
    tables: &LexerTables,
    pattern: Pattern,
    text: Content<'_>,
    opening: Range<usize>,
) -> Option<usize> {
    let ask = AssertUnwindSafe(|| answer(tables, pattern, text, opening.clone()));
    let end = catch_unwind(ask).ok().flatten().and_then(|it| it.checked_add(opening.end));
    end.filter(|&end| end <= text.len())
}

#[inline]
pub(super) fn answer(
    tables: &LexerTables,
    pattern: Pattern,
    text: Content<'_>,
    opening: Range<usize>,
) -> Option<usize> {
    let (rest, opening) = (text.get(opening.end..text.len())?, text.get(opening)?);
    match tables.until {
        Until::Unused => None,
        Until::Text(function) => function(pattern, opening.as_str(), rest.as_str()),
        Until::Bytes(function) => function(pattern, opening.as_bytes(), rest.as_bytes()),
    }
}
