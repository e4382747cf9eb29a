//! Finding true chunk starts without guessing.
//!
//! For each stride, in parallel, the lexer is run from every state that it could be in at the cut.
//! That gives a map from the first token boundary in the stride to the last. Composing the maps
//! from the left takes only the tokens that span the cuts.

use super::slots::{LOOKAHEAD, Slots};
use crate::lex::guess::first_boundaries;
use crate::lex::{Cursor, Syntax, Tokenizer};
use crate::system::Workers;

/// Readings that have met are merged after each step, and each step is this much longer.
const STEP_GROWTH: usize = 8;
const FIRST_STEP: usize = 16;

/// From a first boundary to the last one that is certain without the text after the stride.
type Crossings = Vec<(Cursor, Cursor)>;

pub(super) fn fill<S: Syntax>(slots: &mut Slots<'_, S>, workers: Workers<'_>) {
    // An `until` token has no state at a cut, and its function is to see only true openings.
    let has_openings = slots.syntax.tables().lexer.has_openings();
    let maps = if has_openings || workers.count() == 1 {
        vec![Crossings::new(); slots.stride_count()]
    } else {
        workers.map(0..slots.stride_count(), |stride| crossings(slots, stride))
    };
    let end = slots.stride_start(maps.len()) + LOOKAHEAD;
    let mut tokenizer = Tokenizer::new(slots.syntax, slots.text.up_to(end));
    let mut at = slots.entry;
    for (stride, map) in maps.iter().enumerate() {
        let cut = slots.stride_start(stride);
        // After an error there are no true starts, and the chunk that holds it will say so.
        at = at.and_then(|at| tokenizer.advance(at, cut).ok());
        slots.set_exact(stride, at);
        // A token that backs up over the cut is in no map, and the stride is then lexed here.
        at = at.map(|at| map.iter().find(|(first, _)| *first == at).map_or(at, |&(_, last)| last));
    }
    slots.is_exact = true;
}

fn crossings<S: Syntax>(slots: &Slots<'_, S>, stride: usize) -> Crossings {
    let (cut, end) = (slots.stride_start(stride), slots.stride_start(stride + 1));
    let view = slots.text.up_to(end);
    let tokenizer = || Tokenizer::new(slots.syntax, view);
    let mut map: Crossings = slots.entry.map(|it| (it, it)).into_iter().collect();
    if stride > 0 {
        map = first_boundaries(slots.syntax, view, cut).map(|first| (first, first)).collect();
    }
    let mut step = FIRST_STEP;
    loop {
        let stop = end.min(cut + step);
        let mut done: Crossings = Vec::new();
        for (_, last) in &mut map {
            let known = done.iter().find(|(from, _)| from == last).map(|&(_, to)| to);
            let next = known
                .unwrap_or_else(|| tokenizer().advance(*last, stop).unwrap_or_else(|stuck| stuck));
            done.push((std::mem::replace(last, next), next));
        }
        if stop == end {
            return map;
        }
        step *= STEP_GROWTH;
    }
}
