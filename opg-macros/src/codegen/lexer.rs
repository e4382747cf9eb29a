//! The common paths of the lexer, as straight code.
//!
//! States become nested blocks, laid out along the automaton's dominator tree so that every
//! transition is a `break`, a `continue` or inline code. Whatever is rare returns `None` and is
//! left to the tables: backing up far, the end of the text, most multi-byte characters, and states
//! past the budget.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::Lifetime;

use super::{Generator, inline_when_optimized, number};
use crate::analysis::Analysis;
use crate::lexer::{Accept, LexStateId, Lexer};

const MAX_STATES: usize = 320;
const MAX_DISTANCE: usize = 24;
/// Backing up further needs the table lexer, which remembers dead ends to stay linear.
const MAX_BACKING_UP: usize = 32;

impl Generator<'_> {
    pub(super) fn lex_function(self, analysis: &Analysis) -> TokenStream {
        let private = self.private;
        let lexer = &analysis.lexer;
        let modes = lexer.starts.iter_enumerated().map(|(mode, &start)| {
            let layout = Layout::new(lexer, start);
            let code = Writer { private, analysis, layout: &layout }.mode(start);
            let mode = number(mode.index());
            if lexer.starts.len() == 1 {
                quote!(_ => { #code })
            } else {
                quote!(#mode => { #code })
            }
        });
        let other_modes = (lexer.starts.len() > 1).then(|| quote!(_ => return #private::None,));
        let inline = inline_when_optimized();
        quote! {
            #inline
            fn lex(self, __scanner: impl #private::Scanner, __bytes: &[#private::u8], mut __at: #private::usize, mut __mode: #private::Mode)
                -> #private::Option<#private::Lexeme>
            {
                '__token: loop {
                    let __start = __at;
                    match __mode.0 {
                        #(#modes)*
                        #other_modes
                    }
                }
            }
        }
    }
}

/// The compiled states of one mode, and how they nest.
struct Layout {
    /// Positions in reverse postorder.
    order: BTreeMap<LexStateId, usize>,
    dominators: BTreeMap<LexStateId, LexStateId>,
    /// States that more than one earlier state leads to.
    joins: BTreeSet<LexStateId>,
    /// States that a later state leads back to.
    loops: BTreeSet<LexStateId>,
}

impl Layout {
    fn new(lexer: &Lexer, start: LexStateId) -> Self {
        let successors = compiled_states(lexer, start);
        let mut sorted = Vec::new();
        postorder(start, &successors, &mut BTreeSet::from([start]), &mut sorted);
        sorted.reverse();
        let order = sorted.iter().enumerate().map(|(position, &state)| (state, position)).collect();
        let mut layout = Self {
            order,
            dominators: BTreeMap::new(),
            joins: BTreeSet::new(),
            loops: BTreeSet::new(),
        };
        for &state in &sorted {
            for &next in successors[&state].iter().filter(|next| successors.contains_key(next)) {
                if layout.order[&next] > layout.order[&state] {
                    layout.add_forward_edge(state, next);
                } else if layout.dominates(next, state) {
                    layout.loops.insert(next);
                }
            }
        }
        layout
    }

    fn add_forward_edge(&mut self, mut from: LexStateId, to: LexStateId) {
        if let Some(&other) = self.dominators.get(&to) {
            self.joins.insert(to);
            while !self.dominates(from, other) {
                from = self.dominators[&from];
            }
        }
        self.dominators.insert(to, from);
    }

    fn dominates(&self, above: LexStateId, below: LexStateId) -> bool {
        std::iter::successors(Some(below), |state| self.dominators.get(state).copied())
            .any(|it| it == above)
    }
}

type Successors = BTreeMap<LexStateId, BTreeSet<LexStateId>>;

/// The states nearest to `start` that lie between characters, each with the others it leads to.
fn compiled_states(lexer: &Lexer, start: LexStateId) -> Successors {
    let is_inside_character =
        |id: LexStateId| lexer.states[id].next[0x80..0xC0].iter().flatten().any(|&it| it != id);
    let mut successors = Successors::new();
    let mut layer = BTreeSet::from([start]);
    for _ in 0..MAX_DISTANCE {
        for state in std::mem::take(&mut layer) {
            if successors.len() < MAX_STATES
                && !successors.contains_key(&state)
                && !is_inside_character(state)
            {
                let next = lexer.states[state].next.iter().flatten().copied();
                let next: BTreeSet<LexStateId> = next.filter(|&next| next != state).collect();
                layer.extend(&next);
                successors.insert(state, next);
            }
        }
    }
    successors
}

fn postorder(
    state: LexStateId,
    successors: &Successors,
    seen: &mut BTreeSet<LexStateId>,
    sorted: &mut Vec<LexStateId>,
) {
    for &next in &successors[&state] {
        if successors.contains_key(&next) && seen.insert(next) {
            postorder(next, successors, seen, sorted);
        }
    }
    sorted.push(state);
}

struct Writer<'a> {
    private: &'a TokenStream,
    analysis: &'a Analysis,
    layout: &'a Layout,
}

fn label(kind: &str, state: LexStateId) -> Lifetime {
    Lifetime::new(&format!("'__{kind}{}", state.index()), Span::call_site())
}

impl Writer<'_> {
    /// The code of a mode. A state with no way on breaks to `'__back`, where the last match counts.
    fn mode(&self, start: LexStateId) -> TokenStream {
        let (private, states) = (self.private, &self.analysis.lexer.states);
        let tree = self.tree(start);
        let passed = self.layout.order.keys().filter(|&&state| self.may_be_passed(state));
        let matches: BTreeSet<Accept> = passed.filter_map(|&state| states[state].accept).collect();
        let cases = matches.into_iter().map(|accept| {
            let (pattern, code) = (number(accept.pattern.index()), self.accept(accept));
            quote!(#private::Some(#pattern) if __is_near => { #code })
        });
        quote! {
            let mut __passed: (#private::Option<#private::usize>, _) = (#private::None, __at);
            '__back: { #tree }
            let __is_near = __at - __passed.1 <= #MAX_BACKING_UP;
            __at = __passed.1;
            match __passed.0 {
                #(#cases)*
                _ => return #private::None,
            }
        }
    }

    /// Whether the state leads to a compiled one that is no match.
    fn may_be_passed(&self, state: LexStateId) -> bool {
        self.analysis.lexer.states[state].next.iter().flatten().any(|next| self.is_no_match(*next))
    }

    fn is_no_match(&self, state: LexStateId) -> bool {
        self.layout.order.contains_key(&state) && self.analysis.lexer.states[state].accept.is_none()
    }

    /// The code of `state` and of all that it dominates. It never falls through.
    fn tree(&self, state: LexStateId) -> TokenStream {
        let Layout { order, dominators, joins, loops } = self.layout;
        let mut followers: Vec<LexStateId> =
            joins.iter().copied().filter(|it| dominators[it] == state).collect();
        followers.sort_by_key(|follower| order[follower]);
        let code = followers.into_iter().fold(self.step(state), |inner, follower| {
            let (label, code) = (label("to", follower), self.tree(follower));
            quote!(#label: { #inner } #code)
        });
        if loops.contains(&state) {
            let label = label("again", state);
            quote!(#label: loop { #code })
        } else {
            code
        }
    }

    fn step(&self, id: LexStateId) -> TokenStream {
        let private = self.private;
        let Analysis { lexer, tables, .. } = self.analysis;
        let state = &lexer.states[id];
        let run = lexer.run(id).and_then(|run| tables.lexer.runs.iter().position(|it| *it == run));
        let skip =
            run.map(|index| quote!(__at = __scanner.skip(const { &__OPG_RUNS[#index] }, __bytes, __at);));
        let finish = state.accept.map_or(quote!(break '__back;), |accept| self.accept(accept));

        let mut ranges: BTreeMap<Option<LexStateId>, Vec<TokenStream>> = BTreeMap::new();
        let mut first = 0;
        for bytes in state.next.chunk_by(|left, right| left == right) {
            if let Some(next) = bytes[0].filter(|&next| next != id) {
                let (low, high) = (number(first), number(first + bytes.len() - 1));
                let range = if bytes.len() == 1 { quote!(#low) } else { quote!(#low..=#high) };
                ranges
                    .entry(self.layout.order.contains_key(&next).then_some(next))
                    .or_default()
                    .push(range);
            }
            first += bytes.len();
        }
        if ranges.is_empty() && run.is_none() {
            return finish;
        }
        let cases = ranges.iter().map(|(next, ranges)| {
            let jump = next.and_then(|next| self.jump(id, next));
            let passed = state.accept.filter(|_| next.is_some_and(|next| self.is_no_match(next)));
            let passed = passed.map(|accept| number(accept.pattern.index())).into_iter();
            let jump = jump.map_or(
                quote!(return #private::None;),
                |jump| quote!(#(__passed = (#private::Some(#passed), __at);)* __at += 1; #jump),
            );
            quote!(#(#ranges)|* => { #jump })
        });
        quote! {
            #skip
            if __at >= __bytes.len() {
                return #private::None;
            }
            match __bytes[__at] {
                #(#cases)*
                _ => { #finish }
            }
        }
    }

    fn jump(&self, from: LexStateId, to: LexStateId) -> Option<TokenStream> {
        if self.layout.order[&to] < self.layout.order[&from] {
            let label = label("again", to);
            self.layout.dominates(to, from).then(|| quote!(continue #label;))
        } else if self.layout.joins.contains(&to) {
            let label = label("to", to);
            Some(quote!(break #label;))
        } else {
            Some(self.tree(to))
        }
    }

    fn accept(&self, accept: Accept) -> TokenStream {
        let private = self.private;
        let (pattern, mode) = (number(accept.pattern.index()), number(accept.next_mode.index()));
        match accept.token.map(|token| number(token.index())) {
            Some(token) => {
                quote!(return #private::Lexeme::found(#token, #pattern, __start, __at, #mode);)
            }
            None => quote!(__mode = #private::Mode(#mode); continue '__token;),
        }
    }
}
