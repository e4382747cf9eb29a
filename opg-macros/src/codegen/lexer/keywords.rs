//! Keywords that are also names. The automaton spells each out, with a branch for every byte. Compiled
//! code instead scans all of them as names, with vectors, and looks the text up in a table.

use std::collections::{BTreeMap, BTreeSet};

use opg_analysis::lexer::{LexStateId, Lexer};
use opg_tables::{CASE_BIT, Keyword, Keywords, LONGEST_KEYWORD, Pattern};

/// Every name pays for the lookup, so it must stand in for many states. With 15 a parse was 5% slower, and with 32 it was 15% faster.
const FEWEST_PREFIXES: usize = 24;
/// More prefixes than this after one first byte are the spellings of a pattern, and too many to list.
const MOST_PREFIXES: usize = 2048;

/// The part of a family that a table stands in for.
pub(super) struct Lookup {
    /// The state inside a name that no keyword starts with.
    pub name: LexStateId,
    /// The first bytes that lead straight to that state in compiled code.
    pub first_bytes: BTreeSet<u8>,
    pub table: Keywords,
}

impl Lookup {
    /// `None` unless the matches from `start` with these `first_bytes` are names with some keywords among them.
    pub fn of(lexer: &Lexer, start: LexStateId, first_bytes: &BTreeSet<u8>) -> Option<Self> {
        let first_edges = by_target(lexer, start, first_bytes.iter().copied());
        // A name's state is at most two bytes from the start, unless every pair of bytes begins a keyword.
        let second = first_edges.keys().flat_map(|&it| lexer.states[it].next.iter().flatten());
        let near = BTreeSet::from_iter(first_edges.keys().chain(second).copied());
        let is_name = |it: &LexStateId| {
            *it != start && has_plain_match(lexer, *it) && run_size(lexer, *it) > 0
        };
        let name = near.into_iter().filter(is_name).max_by_key(|&it| run_size(lexer, it))?;
        // A match that comes back to the start would be led to the name's state in its middle.
        lexer.states.iter().all(|it| !it.next.contains(&Some(start))).then_some(())?;

        let (mut keywords, mut first_bytes, mut prefixes) = (Vec::new(), BTreeSet::new(), 0);
        for (state, bytes) in first_edges.into_iter().filter(|it| it.0 != name) {
            let mut search =
                Search { lexer, name, spelling: Vec::new(), prefixes: 0, found: Vec::new() };
            if search.follow(&bytes, state).is_some() {
                keywords.append(&mut search.found);
                first_bytes.extend(bytes);
                prefixes += search.prefixes;
            }
        }
        let table = (prefixes >= FEWEST_PREFIXES).then(|| Keywords::new(&keywords))??;
        Some(Self { name, first_bytes, table })
    }
}

/// The states to which `bytes` lead from `state`, each with its bytes.
fn by_target(
    lexer: &Lexer,
    state: LexStateId,
    bytes: impl Iterator<Item = u8>,
) -> BTreeMap<LexStateId, BTreeSet<u8>> {
    let mut targets = BTreeMap::<LexStateId, BTreeSet<u8>>::new();
    for byte in bytes {
        if let Some(next) = lexer.states[state].next[usize::from(byte)] {
            targets.entry(next).or_default().insert(byte);
        }
    }
    targets
}

/// Whether a match ends in `state`, whatever follows.
fn has_plain_match(lexer: &Lexer, state: LexStateId) -> bool {
    let state = &lexer.states[state];
    !state.looks_ahead() && state.accept().is_some_and(|it| !it.is_opening)
}

/// On how many ASCII bytes `state` stays as it is.
fn run_size(lexer: &Lexer, state: LexStateId) -> usize {
    lexer.states[state].next[..0x80].iter().filter(|it| **it == Some(state)).count()
}

/// Lists the keywords after one first byte.
struct Search<'a> {
    lexer: &'a Lexer,
    name: LexStateId,
    /// The bytes so far, each with its case bit.
    spelling: Vec<(u8, u8)>,
    prefixes: usize,
    found: Vec<Keyword>,
}

impl Search<'_> {
    /// Goes to `state` by each of `bytes`. `None` unless the automaton goes on from there as from the
    /// name's state, apart from keywords.
    fn follow(&mut self, bytes: &BTreeSet<u8>, state: LexStateId) -> Option<()> {
        for &byte in bytes {
            let has_both_cases = byte.is_ascii_alphabetic() && bytes.contains(&(byte ^ CASE_BIT));
            if !(has_both_cases && byte.is_ascii_uppercase()) {
                (byte.is_ascii() && self.spelling.len() < LONGEST_KEYWORD).then_some(())?;
                self.spelling.push((byte, if has_both_cases { CASE_BIT } else { 0 }));
                self.visit(state)?;
                self.spelling.pop();
            }
        }
        Some(())
    }

    fn visit(&mut self, state: LexStateId) -> Option<()> {
        let lexer = self.lexer;
        let (own, name) = (&lexer.states[state], &lexer.states[self.name]);
        (has_plain_match(lexer, state) && self.prefixes < MOST_PREFIXES).then_some(())?;
        self.prefixes += 1;
        if let Some(accept) = own.accept().filter(|it| Some(*it) != name.accept()) {
            let (mut text, mut case_bits) = ([0; LONGEST_KEYWORD], [0; LONGEST_KEYWORD]);
            self.spelling.iter().enumerate().for_each(|(at, &it)| (text[at], case_bits[at]) = it);
            let (length, pattern) =
                (self.spelling.len() as u16, Pattern::at(accept.pattern.index()));
            self.found.push(Keyword { text, case_bits, length, pattern });
        }
        // In text, no later byte of a character can follow an ASCII one.
        let can_come = |byte: &u8| lexer.is_binary || !(0x80..0xC0).contains(byte);
        let differs = |byte: &u8| own.next[usize::from(*byte)] != name.next[usize::from(*byte)];
        let different = Vec::from_iter((0..=u8::MAX).filter(can_come).filter(differs));
        let is_in_name = |&byte: &u8| {
            name.next[usize::from(byte)] == Some(self.name) && own.next[usize::from(byte)].is_some()
        };
        different.iter().all(is_in_name).then_some(())?;
        by_target(lexer, state, different.into_iter())
            .into_iter()
            .try_for_each(|(next, bytes)| self.follow(&bytes, next))
    }
}
