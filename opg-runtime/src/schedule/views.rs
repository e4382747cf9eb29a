//! The views that are likely to follow bytes that are not UTF-8, so that helpers can work past those.
//!
//! A view is one `&str`, and after such bytes the parse starts a new one where it recovers. Those
//! places are guessed here, by the pattern that it used last. The leader takes a view only if it has
//! recovered just at its start, so an action sees the same text on every thread.

use std::sync::OnceLock;

use opg_tables::{Mode, RecordTables, Recovery};

use crate::lex::{Cursor, Sought, seek};
use crate::text::{Beyond, Text};

/// After so many the parse pauses, which bounds the memory for them and for their chunks.
const MOST_VIEWS: usize = 256;

/// How the parse has last got past bytes that are not UTF-8.
#[derive(Clone, Copy)]
pub(super) struct Precedent {
    pub recovery: Recovery,
    /// Whether the time before, if any, was alike.
    pub is_steady: bool,
}

pub(super) struct Views<'a, 'i> {
    first: &'a Text<'i>,
    /// `None` if the parse pauses at all bad bytes.
    pattern: Option<(&'static RecordTables, Recovery)>,
    later: OnceLock<Vec<OnceLock<Option<Box<LaterView<'i>>>>>>,
}

pub(super) struct LaterView<'i> {
    pub text: Text<'i>,
    /// Where it starts in the first view, and how the lexer is likely to stand there.
    pub entry: Cursor,
}

impl<'a, 'i> Views<'a, 'i> {
    pub fn new(first: &'a Text<'i>, pattern: Option<(&'static RecordTables, Recovery)>) -> Self {
        Self { first, pattern, later: OnceLock::new() }
    }

    /// Those that start up to `last`, an offset in the first.
    pub fn up_to(&self, last: usize) -> impl Iterator<Item = &LaterView<'i>> {
        let has_any = self.pattern.is_some() && fault_before(self.first, last).is_some();
        let cells = || (0..MOST_VIEWS).map(|_| OnceLock::new()).collect();
        let cells = has_any.then(|| self.later.get_or_init(cells)).into_iter().flatten();
        cells.scan((self.first, 0), move |(text, start), cell| {
            let next = match cell.get() {
                Some(next) => next,
                None => {
                    let fault = *start + fault_before(text, last - *start)?;
                    cell.get_or_init(|| self.after(fault))
                }
            };
            let next = next.as_deref().filter(|it| it.entry.offset <= last)?;
            (*text, *start) = (&next.text, next.entry.offset);
            Some(next)
        })
    }

    fn after(&self, fault: usize) -> Option<Box<LaterView<'i>>> {
        let (records, recovery) = self.pattern?;
        let entry = past_error(records, recovery, self.first.raw().0, fault, Cursor::START.mode)?;
        let text = self.first.without(entry.offset);
        (entry.offset > fault).then(|| Box::new(LaterView { text, entry }))
    }
}

/// Where the first bytes lie that are not UTF-8, if that is before `end`.
pub(super) fn fault_before(text: &Text<'_>, end: usize) -> Option<usize> {
    let input = text.at_least(end);
    (input.beyond == Beyond::InvalidUtf8).then(|| input.text.len())
}

/// Where the parse is likely to go on if `recovery` takes an error at `from`.
pub(super) fn past_error(
    records: &RecordTables,
    recovery: Recovery,
    bytes: &[u8],
    from: usize,
    mode: Mode,
) -> Option<Cursor> {
    let Sought::Match(offset) = seek(records, recovery, bytes, from.min(bytes.len()), true) else {
        return None;
    };
    let row = records.recoveries.get(recovery);
    let (mode, previous) = (records.mode_after(recovery, mode), row.resumed.unwrap_or(row.dropped));
    Some(Cursor { offset, mode, previous })
}
