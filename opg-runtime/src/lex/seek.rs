//! Finding the pattern of `else skip`, in bytes that need not be UTF-8.

use std::ops::Range;

use opg_tables::{LexState, RecoveryTables};

pub(crate) enum Sought {
    /// The leftmost match, at its longest.
    Match(Range<usize>),
    Nowhere,
    NeedsText,
}

/// Seeks the pattern whose first state is `first` from `at` on, in time linear in the bytes read.
/// `is_all` says that no more will follow.
pub(crate) fn seek(
    tables: &RecoveryTables,
    first: LexState,
    bytes: &[u8],
    mut at: usize,
    is_all: bool,
) -> Sought {
    // The matches under way, each with its start, the leftmost first. Of two in one state it wins.
    let mut tries: Vec<(usize, LexState)> = Vec::new();
    let mut next = tries.clone();
    let mut found = None;
    loop {
        if found.is_none() {
            if tries.is_empty() {
                at += bytes[at..]
                    .iter()
                    .take_while(|&&byte| tables.next(first, byte).is_none())
                    .count();
            }
            tries.push((at, first));
        }
        let Some(&byte) = bytes.get(at).filter(|_| !tries.is_empty()) else { break };
        at += 1;
        for (start, state) in tries.drain(..) {
            let Some(state) = tables.next(state, byte) else { continue };
            if next.iter().all(|it| it.1 != state) {
                next.push((start, state));
            }
            if tables.accepts.get(state) {
                found = Some(start..at);
                break;
            }
        }
        std::mem::swap(&mut tries, &mut next);
    }
    let can_go_on = |state: LexState| (0..=u8::MAX).any(|byte| tables.next(state, byte).is_some());
    match found {
        _ if !is_all && tries.iter().any(|it| can_go_on(it.1)) => Sought::NeedsText,
        Some(span) => Sought::Match(span),
        None => Sought::Nowhere,
    }
}
