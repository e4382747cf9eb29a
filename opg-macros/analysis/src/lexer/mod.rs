//! One deterministic automaton for the tokens and skips of all modes.

mod adjacency;
mod blanks;
mod determinize;
mod families;
mod lexicons;
mod lookahead;
mod overlaps;
mod patterns;
mod simplify;

use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;

pub use adjacency::warn_of_impossible_arms;
use determinize::Limit;
pub use families::Family;
use index_vec::{IndexVec, define_index_type, index_vec};
pub use lexicons::Lexicons;
pub use lookahead::Lookahead;
pub use overlaps::{Overlaps, SKIPS};
pub(crate) use patterns::is_word;
use patterns::{SoundPattern, Use};

use crate::diagnostics::Diagnostics;
use crate::resolve::{Grammar, MAIN_MODE, ModeId, Pattern, PatternId, Recovery, TokenId};

define_index_type! { pub struct LexStateId = u32; }
define_index_type! { pub struct LookaheadId = u32; }

const MAX_STATES: usize = 16384;

/// What a finished match means.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Accept {
    /// `None` for a skip.
    pub token: Option<TokenId>,
    pub pattern: PatternId,
    pub next_mode: ModeId,
    /// Whether an `until` function must find its end.
    pub is_opening: bool,
    pub lookahead: Option<LookaheadId>,
}

#[derive(Clone)]
pub struct LexState {
    pub mode: ModeId,
    /// By byte.
    pub next: Vec<Option<LexStateId>>,
    /// The patterns that end here and can win, the best first. There are several only by lookaheads, or by context.
    pub matches: Vec<Accept>,
}

impl LexState {
    /// The best match, if that holds whatever follows.
    pub fn accept(&self) -> Option<Accept> {
        self.matches.first().copied().filter(|it| it.lookahead.is_none())
    }

    pub fn looks_ahead(&self) -> bool {
        self.matches.iter().any(|it| it.lookahead.is_some())
    }

    pub fn ends(&self, token: TokenId) -> bool {
        self.matches.iter().any(|it| it.token == Some(token))
    }

    /// The states that it leads to; one may come several times.
    fn targets(&self) -> Vec<LexStateId> {
        let mut targets: Vec<LexStateId> = self.next.iter().flatten().copied().collect();
        targets.dedup();
        targets
    }
}

#[derive(Clone, Default)]
pub struct Lexer {
    pub states: IndexVec<LexStateId, LexState>,
    pub starts: IndexVec<ModeId, LexStateId>,
    /// Whether its input is any bytes. If not, it relies on that being UTF-8.
    pub is_binary: bool,
    pub lookaheads: IndexVec<LookaheadId, Lookahead>,
    /// The tokens that can be of any length.
    pub unbounded: BTreeSet<TokenId>,
}

/// `None` if the automaton would be too large. Patterns with errors are left out of it.
pub fn build(grammar: &Grammar, diagnostics: &mut Diagnostics) -> Option<Lexer> {
    let mut lexer = Lexer { is_binary: grammar.options.is_binary, ..Lexer::default() };
    for mode in grammar.modes.indices() {
        let patterns = patterns::of_mode(grammar, mode, diagnostics);
        let is_unbounded = |it: &&SoundPattern<'_>| {
            it.pattern.until.is_some() || it.hir.properties().maximum_len().is_none()
        };
        lexer
            .unbounded
            .extend(patterns.iter().filter(is_unbounded).filter_map(|it| it.pattern.token));
        match determinize::add_mode(&mut lexer, mode, &patterns) {
            Ok(contests) => patterns::report_losers(grammar, &patterns, &contests, diagnostics),
            Err(limit) => {
                report_too_large(grammar, &patterns, limit, diagnostics);
                return None;
            }
        }
    }
    Some(simplify::simplify(lexer))
}

/// An automaton on any bytes, with a mode for the pattern of each `else skip`, in order. `None` on an error.
pub fn build_for_recovery(grammar: &Grammar, diagnostics: &mut Diagnostics) -> Option<Lexer> {
    let mut lexer = Lexer { is_binary: true, ..Lexer::default() };
    for Recovery { written, expression, .. } in &grammar.recoveries {
        let Some(text) = &written.pattern else { continue };
        let mode = lexer.starts.next_idx();
        let (hir, lookahead) =
            patterns::read(expression.as_ref()?, &grammar.options, Use::Recovery)
                .map_err(|message| diagnostics.error(text.span, message))
                .ok()?
                .pop()?;
        let pattern = &Pattern::plain(None, text, None);
        let patterns = [SoundPattern {
            id: PatternId::new(0),
            pattern,
            hir,
            lookahead,
            always_competes: true,
        }];
        determinize::add_mode(&mut lexer, mode, &patterns)
            .map_err(|limit| report_too_large(grammar, &patterns, limit, diagnostics))
            .ok()?;
    }
    Some(simplify::simplify(lexer))
}

/// Blames the first pattern that passes a limit by itself, or else all of them together.
fn report_too_large(
    grammar: &Grammar,
    patterns: &[SoundPattern<'_>],
    limit: Limit,
    diagnostics: &mut Diagnostics,
) {
    let fix = "fix: shorten counted repeats such as `{100}`, above all those of Unicode classes";
    let alone = |pattern: &[SoundPattern<'_>]| {
        let limit = determinize::add_mode(&mut Lexer::default(), MAIN_MODE, pattern).err()?;
        Some((pattern[0].pattern.text.span, limit))
    };
    match patterns.chunks(1).find_map(alone) {
        Some((span, limit)) => diagnostics.error(
            span,
            format!("this pattern is too complex: it passes the limit of {limit}\n{fix}"),
        ),
        None => diagnostics.error(
            grammar.start.place,
            format!("the tokens are too complex: together they pass the limit of {limit}\n{fix}"),
        ),
    }
}

/// A bit for each byte that is a member; `None` if none is.
fn class_of(is_member: impl Fn(usize) -> bool) -> Option<[u8; 32]> {
    let mut bitmap = [0; 32];
    (0..256).filter(|&byte| is_member(byte)).for_each(|byte| bitmap[byte / 8] |= 1 << (byte % 8));
    (bitmap != [0; 32]).then_some(bitmap)
}

impl Lexer {
    fn intern(&mut self, lookahead: &Lookahead) -> LookaheadId {
        let known = self.lookaheads.position(|it| it == lookahead);
        known.unwrap_or_else(|| self.lookaheads.push(lookahead.clone()))
    }

    /// Whether `accept` holds before a character that starts with `byte`, if that byte decides it.
    pub fn holds_before(&self, accept: Accept, byte: u8) -> Option<bool> {
        accept.lookahead.map_or(Some(true), |it| self.lookaheads[it].holds_before(byte))
    }

    /// A short and readable text of `token`.
    pub fn sample(&self, token: TokenId) -> Option<String> {
        let preferred = (b'1'..=b'9').chain(b'a'..=b'z').chain(b'!'..=b'~').chain(*b" \n\t\r");
        let alphabet: Vec<u8> = preferred.collect();
        let mut seen = BTreeSet::new();
        let mut queue: VecDeque<(LexStateId, String)> =
            self.starts.iter().map(|&it| (it, String::new())).collect();
        while let Some((id, text)) = queue.pop_front() {
            let state = &self.states[id];
            if state.ends(token) {
                return Some(text);
            }
            for &byte in &alphabet {
                if let Some(next) = state.next[usize::from(byte)].filter(|&next| seen.insert(next))
                {
                    queue.push_back((next, format!("{text}{}", char::from(byte))));
                }
            }
        }
        None
    }

    /// The states that any run of `bytes` leads to from `starts`, and those themselves.
    fn reached_from(
        &self,
        starts: impl IntoIterator<Item = LexStateId>,
        bytes: Range<usize>,
    ) -> BTreeSet<LexStateId> {
        let mut pending: Vec<LexStateId> = starts.into_iter().collect();
        let mut seen: BTreeSet<LexStateId> = pending.iter().copied().collect();
        while let Some(id) = pending.pop() {
            let mut next: Vec<LexStateId> =
                self.states[id].next[bytes.clone()].iter().flatten().copied().collect();
            next.dedup();
            pending.extend(next.into_iter().filter(|&it| seen.insert(it)));
        }
        seen
    }

    /// The bytes on which a state stays as it is, a bit for each; `None` if there are none.
    pub fn run(&self, id: LexStateId) -> Option<[u8; 32]> {
        class_of(|byte| self.states[id].next[byte] == Some(id))
    }

    /// Whether the state lies between the bytes of one character.
    pub fn is_inside_character(&self, id: LexStateId) -> bool {
        !self.is_binary && self.states[id].next[0x80..0xC0].iter().flatten().any(|&it| it != id)
    }

    /// For each state, up to two of the things that can still be accepted from it.
    pub fn outcomes(&self) -> IndexVec<LexStateId, Vec<Option<TokenId>>> {
        let mut sources: IndexVec<LexStateId, Vec<LexStateId>> =
            index_vec![Vec::new(); self.states.len()];
        let mut pending = Vec::new();
        for (id, state) in self.states.iter_enumerated() {
            for &next in state.next.iter().flatten() {
                if sources[next].last() != Some(&id) {
                    sources[next].push(id);
                }
            }
            pending.extend(state.matches.iter().map(|accept| (id, accept.token)));
        }
        let mut outcomes = index_vec![Vec::new(); self.states.len()];
        while let Some((id, outcome)) = pending.pop() {
            if outcomes[id].len() < 2 && !outcomes[id].contains(&outcome) {
                outcomes[id].push(outcome);
                pending.extend(sources[id].iter().map(|&source| (source, outcome)));
            }
        }
        outcomes
    }

    /// Groups the bytes that no state tells apart: each byte's group, and one byte of each group.
    pub fn byte_groups(&self) -> ([u8; 256], Vec<u8>) {
        let (mut groups, mut members) = ([0; 256], Vec::<u8>::new());
        let are_alike = |one: u8, other: u8| {
            self.states.iter().all(|it| it.next[usize::from(one)] == it.next[usize::from(other)])
        };
        for byte in 0..=u8::MAX {
            // A byte is likeliest to be in the latest group.
            let group = members.iter().rposition(|&it| are_alike(it, byte)).unwrap_or_else(|| {
                members.push(byte);
                members.len() - 1
            });
            groups[usize::from(byte)] = group as u8;
        }
        (groups, members)
    }
}
