//! `else skip` and `else skip before`: the dropped text ends at a match of the list's pattern.

use opg_tables::RecoveryMethod;

use super::fork::Fork;
use super::lookahead::LexerState;
use super::{Lookahead, NeedsText, Skip, SyntaxError};
use crate::engine::Recognizer;
use crate::lex::{Cursor, Sought, Syntax, seek};

pub(super) fn choose_skip<S: Syntax>(
    error @ SyntaxError { at, lost, lists, .. }: &SyntaxError,
    stack: &Recognizer,
    mut lookahead: Lookahead<'_, '_, S>,
) -> Result<Skip, NeedsText> {
    let (tables, list, view) = (&stack.tables.recovery, lists[0], lookahead.view());
    let row = tables.recoveries.get(list.recovery);
    let pattern = row.pattern.expect("`else skip` has a pattern");
    let start = list.element_start.unwrap_or(view.origin + lost.start);
    // A match that stays in the input must lie after the first dropped byte, or the same error would come again.
    let keeps_match = row.method == RecoveryMethod::SkipBefore;
    let from = lost.end + usize::from(keeps_match && view.origin + lost.end == start);
    let mode = tables.mode_after(list.recovery, at.mode);
    let skip = |end: usize| Skip::new(list, start..view.origin + end, mode);
    match seek(tables, pattern, view.bytes, from.min(view.bytes.len()), view.is_all) {
        Sought::NeedsText => Err(NeedsText),
        Sought::Nowhere => Ok(skip(view.bytes.len())),
        Sought::Match(found) if !keeps_match => Ok(Skip { is_separated: true, ..skip(found.end) }),
        Sought::Match(found) if row.resumed.is_none() => Ok(skip(found.start)),
        Sought::Match(found) => {
            // The match may start with a separator or with the list's end, or else with an element that needs one.
            let offset = view.origin + found.start;
            let (line, indentation) = error.layout_after(stack, view, (list, &[]), offset);
            let place = LexerState { at: Cursor { offset, mode, line, ..*at }, indentation };
            let fork = Fork::new(stack, at.previous).reopening(&list);
            let mut can_go_on = |fork: &Fork<'_>| {
                let next =
                    lookahead.next_expected(&mut place.clone(), fork)?.and_then(|it| it.token);
                Ok(next.map(|it| fork.after(it).is_some()))
            };
            let separated = fork.as_ref().zip(row.resumed).and_then(|(fork, it)| fork.after(it));
            let is_separated = match fork.as_ref().map(&mut can_go_on).transpose()?.flatten() {
                Some(fits) => !fits,
                // A token that is chosen by context is none before the separator that it needs.
                None => separated.as_ref().map(can_go_on).transpose()?.flatten() == Some(true),
            };
            Ok(Skip { is_separated, ..skip(found.start) })
        }
    }
}
