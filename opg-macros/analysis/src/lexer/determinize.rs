//! From patterns to states, by way of `regex-automata`.

use std::collections::HashMap;
use std::fmt;

use regex_automata::dfa::{Automaton, StartKind, dense};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::util::primitives::StateID;
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};
use regex_syntax::hir::Hir;

use super::patterns::SoundPattern;
use super::{Accept, LexState, LexStateId, Lexer, MAX_STATES};
use crate::resolve::ModeId;

const NFA_BYTES: usize = 2 << 20;
const DFA_BYTES: usize = 8 << 20;
const WORKING_BYTES: usize = 4 << 20;

/// What some patterns are too large for.
#[derive(Debug, Clone, Copy)]
pub(super) enum Limit {
    Expression,
    Automaton,
    States,
}

impl fmt::Display for Limit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Expression => {
                write!(formatter, "{} MiB with the repeats spelled out", NFA_BYTES >> 20)
            }
            Self::Automaton => write!(
                formatter,
                "{} MiB for the lexer's automaton, or {} MiB for building it",
                DFA_BYTES >> 20,
                WORKING_BYTES >> 20
            ),
            Self::States => write!(formatter, "{MAX_STATES} lexer states"),
        }
    }
}

/// How a pattern fares. Each is itself if it ever wins, and otherwise one that beats it.
#[derive(Clone, Copy, Default)]
pub(super) struct Contest {
    pub winner: Option<usize>,
    /// The same on ASCII text alone.
    pub ascii_winner: Option<usize>,
}

/// An automaton for all greedy patterns, or for one lazy pattern, which stops at its first match.
struct Component {
    dfa: dense::DFA<Vec<u32>>,
    /// Their places among the mode's patterns.
    patterns: Vec<usize>,
    is_lazy: bool,
}

/// The state of each component that can still match.
type Progress = Vec<(usize, StateID)>;

impl Component {
    fn matches(&self, state: StateID) -> impl Iterator<Item = usize> {
        // These automata show a match one step late.
        let ended = self.dfa.next_eoi_state(state);
        let count = if self.dfa.is_match_state(ended) { self.dfa.match_len(ended) } else { 0 };
        (0..count).map(move |index| self.patterns[self.dfa.match_pattern(ended, index).as_usize()])
    }

    fn next(&self, state: StateID, byte: u8) -> Option<StateID> {
        let is_over = self.is_lazy && self.matches(state).next().is_some();
        Some(self.dfa.next_state(state, byte)).filter(|&it| !is_over && !self.dfa.is_dead_state(it))
    }
}

/// Adds the states of one mode, and gives each pattern's contest.
pub(super) fn add_mode(
    lexer: &mut Lexer,
    mode: ModeId,
    patterns: &[SoundPattern<'_>],
) -> Result<Vec<Contest>, Limit> {
    let components = components(patterns)?;
    let anchored = start::Config::new().anchored(Anchored::Yes);
    let starts =
        components.iter().map(|it| it.dfa.start_state(&anchored).map_err(|_| Limit::Automaton));
    let start: Progress = (0..).zip(starts.collect::<Result<Vec<StateID>, Limit>>()?).collect();
    let first = lexer.states.next_idx();
    lexer.starts.push(first);

    let is_like_previous = |byte: u8| {
        let mut classes = components.iter().map(|it| it.dfa.byte_classes());
        byte > 0 && classes.all(|it| it.get(byte) == it.get(byte - 1))
    };
    let is_like_previous: Vec<bool> = (0..=u8::MAX).map(is_like_previous).collect();
    let accept =
        |it: &SoundPattern<'_>| it.accept(it.lookahead.as_ref().map(|it| lexer.intern(it)));
    let accepts: Vec<Accept> = patterns.iter().map(accept).collect();
    let mut ids: HashMap<Progress, LexStateId> = HashMap::from([(start.clone(), first)]);
    let mut found = vec![start];
    let mut matching: Vec<Vec<usize>> = Vec::new();
    while let Some(progress) = found.get(matching.len()).cloned() {
        let mut next = Vec::with_capacity(256);
        for (byte, &is_like_previous) in (0..=u8::MAX).zip(&is_like_previous) {
            if is_like_previous {
                next.push(next[next.len() - 1]);
                continue;
            }
            let step = |&(index, state): &(usize, StateID)| {
                Some((index, components[index].next(state, byte)?))
            };
            let target: Progress = progress.iter().filter_map(step).collect();
            next.push((!target.is_empty()).then(|| {
                *ids.entry(target).or_insert_with_key(|target| {
                    found.push(target.clone());
                    first + (found.len() - 1)
                })
            }));
        }
        let mut matches: Vec<usize> =
            progress.iter().flat_map(|&(index, state)| components[index].matches(state)).collect();
        matches.sort_unstable();
        let possible = matches.iter().filter(|&&it| winner(patterns, &matches, it) == it);
        lexer.states.push(LexState {
            mode,
            next,
            matches: possible.map(|&it| accepts[it]).collect(),
        });
        matching.push(matches);
        if first.index() + found.len() > MAX_STATES {
            return Err(Limit::States);
        }
    }

    let mut contests = vec![Contest::default(); patterns.len()];
    let ascii_states = lexer.reached_from([first], 0..0x80);
    for (offset, matches) in matching.iter().enumerate() {
        let is_ascii = ascii_states.contains(&(first + offset));
        for &pattern in matches {
            let best = Some(winner(patterns, matches, pattern));
            let Contest { winner, ascii_winner } = &mut contests[pattern];
            (*winner, *ascii_winner) =
                (best.max(*winner), best.filter(|_| is_ascii).max(*ascii_winner));
        }
    }
    Ok(contests)
}

/// The first of the sorted `matches` that shadows `pattern`, or else that itself.
fn winner(patterns: &[SoundPattern<'_>], matches: &[usize], pattern: usize) -> usize {
    let mut earlier = matches.iter().copied().take_while(|&it| it < pattern);
    earlier.find(|&it| patterns[it].shadows(&patterns[pattern])).unwrap_or(pattern)
}

fn components(patterns: &[SoundPattern<'_>]) -> Result<Vec<Component>, Limit> {
    let (lazy, greedy): (Vec<usize>, Vec<usize>) =
        (0..patterns.len()).partition(|&it| patterns[it].is_lazy());
    let component = |(members, is_lazy): (Vec<usize>, bool)| {
        let hirs: Vec<&Hir> = members.iter().map(|&it| &patterns[it].hir).collect();
        Ok(Component { dfa: compile(&hirs)?, patterns: members, is_lazy })
    };
    lazy.into_iter().map(|it| (vec![it], true)).chain([(greedy, false)]).map(component).collect()
}

fn compile(hirs: &[&Hir]) -> Result<dense::DFA<Vec<u32>>, Limit> {
    let config =
        thompson::Config::new().which_captures(WhichCaptures::None).nfa_size_limit(Some(NFA_BYTES));
    let nfa = thompson::Compiler::new()
        .configure(config)
        .build_many_from_hir(hirs)
        .map_err(|_| Limit::Expression)?;
    let config = dense::Config::new()
        .match_kind(MatchKind::All)
        .start_kind(StartKind::Anchored)
        .accelerate(false)
        .dfa_size_limit(Some(DFA_BYTES))
        .determinize_size_limit(Some(WORKING_BYTES));
    dense::Builder::new().configure(config).build_from_nfa(&nfa).map_err(|_| Limit::Automaton)
}
