//! Making the automaton small, and its loops as wide as they can be.

use std::collections::{BTreeSet, HashMap};
use std::ops::RangeInclusive;

use index_vec::{IndexVec, index_vec};

use super::{LexState, LexStateId, Lexer};

/// Refining takes a round for each byte of the longest literal; past this it is not worth it.
const MAX_ROUNDS: usize = 64;
const CONTINUATION: RangeInclusive<u8> = 0x80..=0xBF;

pub(super) fn simplify(mut lexer: Lexer) -> Lexer {
    let outcomes = lexer.outcomes();
    for next in lexer.states.iter_mut().flat_map(|state| &mut state.next) {
        next.take_if(|next| outcomes[*next].is_empty());
    }
    let mut lexer = minimize(&lexer);
    if !lexer.is_binary {
        shortcut_characters(&mut lexer);
    }
    renumber(&lexer, &lexer.states.indices().collect())
}

/// Moore's refinement.
fn minimize(lexer: &Lexer) -> Lexer {
    let (_, bytes) = lexer.byte_groups();
    let mut firsts = HashMap::new();
    let mut leaders: IndexVec<LexStateId, LexStateId> = (lexer.states.iter_enumerated())
        .map(|(id, state)| *firsts.entry((state.mode, &state.matches)).or_insert(id))
        .collect();
    for _ in 0..MAX_ROUNDS {
        let mut firsts = HashMap::new();
        let leader = |(id, state): (LexStateId, &LexState)| {
            let targets = bytes.iter().map(|&byte| state.next[usize::from(byte)]);
            let targets: Vec<u32> =
                targets.map(|it| it.map_or(u32::MAX, |it| leaders[it].raw())).collect();
            *firsts.entry((leaders[id], targets)).or_insert(id)
        };
        let refined: IndexVec<_, _> = lexer.states.iter_enumerated().map(leader).collect();
        if refined == leaders {
            return renumber(lexer, &leaders);
        }
        leaders = refined;
    }
    renumber(lexer, &lexer.states.indices().collect())
}

/// Replaces each state with its leader, and keeps those that can be reached, nearest first.
fn renumber(lexer: &Lexer, leaders: &IndexVec<LexStateId, LexStateId>) -> Lexer {
    let mut new_ids: IndexVec<LexStateId, Option<LexStateId>> = index_vec![None; leaders.len()];
    let mut new_id = |old: LexStateId, states: &mut IndexVec<LexStateId, LexState>| {
        *new_ids[leaders[old]]
            .get_or_insert_with(|| states.push(lexer.states[leaders[old]].clone()))
    };
    let mut states = IndexVec::new();
    let starts = lexer.starts.iter().map(|&start| new_id(start, &mut states)).collect();
    let mut id = LexStateId::new(0);
    while id < states.next_idx() {
        let mut next = std::mem::take(&mut states[id].next);
        next.iter_mut().flatten().for_each(|target| *target = new_id(*target, &mut states));
        states[id].next = next;
        id += 1;
    }
    let (lookaheads, unbounded) = (lexer.lookaheads.clone(), lexer.unbounded.clone());
    Lexer { states, starts, is_binary: lexer.is_binary, lookaheads, unbounded }
}

/// Input is valid UTF-8. So where all characters with one first byte lead to the same state, that
/// byte can lead there at once, and the state can pass over the rest. A class such as `[^"]`
/// then becomes a loop on a set of bytes, which vector instructions can skip.
fn shortcut_characters(lexer: &mut Lexer) {
    let mut endings = HashMap::new();
    let mut shortcuts = Vec::new();
    for (id, state) in lexer.states.iter_enumerated() {
        for lead in 0xC2..=0xF4_u8 {
            let (second, more) = match lead {
                0xE0 => (0xA0..=0xBF, 1),
                0xED => (0x80..=0x9F, 1),
                0xF0 => (0x90..=0xBF, 2),
                0xF4 => (0x80..=0x8F, 2),
                _ => (CONTINUATION, u8::from(lead >= 0xE0) + u8::from(lead >= 0xF0)),
            };
            let inside = state.next[usize::from(lead)];
            // A lookahead must not be tested inside a character.
            if let Some(end) =
                inside.and_then(|it| only_ending(lexer, it, second, more, &mut endings))
                && !lexer.states[end].looks_ahead()
            {
                shortcuts.push((id, lead, end));
            }
        }
    }
    let mut ends = BTreeSet::new();
    for (id, lead, end) in shortcuts {
        // Bytes that never occur join their neighbours, so that ranges stay few.
        let leads = match lead {
            0xC2 => 0xC0..=0xC2,
            0xF4 => 0xF4..=0xFF,
            _ => lead..=lead,
        };
        leads.for_each(|lead| lexer.states[id].next[usize::from(lead)] = Some(end));
        ends.insert(end);
    }
    for end in ends {
        CONTINUATION.for_each(|byte| lexer.states[end].next[usize::from(byte)] = Some(end));
    }
}

type Endings = HashMap<(LexStateId, RangeInclusive<u8>), Option<LexStateId>>;

/// The state after any byte of `bytes` and `more` continuation bytes, if it is always the same.
fn only_ending(
    lexer: &Lexer,
    from: LexStateId,
    bytes: RangeInclusive<u8>,
    more: u8,
    known: &mut Endings,
) -> Option<LexStateId> {
    if let Some(&ending) = known.get(&(from, bytes.clone())) {
        return ending;
    }
    let mut endings = bytes.clone().map(|byte| {
        let next = lexer.states[from].next[usize::from(byte)]?;
        if more == 0 { Some(next) } else { only_ending(lexer, next, CONTINUATION, more - 1, known) }
    });
    let ending = endings.next().flatten().filter(|&first| endings.all(|it| it == Some(first)));
    known.insert((from, bytes), ending);
    ending
}
