//! The code of a row: it lexes only what can come next.
//!
//! That is a shortcut and no more. A family of patterns is lexed whole, so the token is still the
//! longest match, and a match without a move goes to the machine.

use std::collections::{BTreeMap, BTreeSet};

use opg_analysis::Analysis;
use opg_analysis::resolve::{ModeId, PatternId};
use opg_tables::{Lexicon, Mode, Symbol};
use proc_macro2::TokenStream;
use quote::quote;

use super::Writer;
use super::graph::{Graph, Node, NodeId};
use crate::codegen::lexer::{self, Code, Part};
use crate::codegen::number;
use crate::codegen::stacks::Stacks;

/// How many of the lexer's states may be copied into rows, all told.
const MAX_INLINED_STATES: usize = 340;
/// A family with more first bytes than this is tried on any that no other has.
const MANY_BYTES: usize = 64;

pub(super) struct Lexing<'a> {
    parts: Vec<(&'a Part, Way)>,
    /// A row then needs no loop, which would keep the optimizer from joining it with the next.
    skips_only_blanks: bool,
}

#[derive(Clone, Copy)]
enum Way {
    /// Through the whole lexer, which is a call.
    Called,
    /// Whether some row keeps its match for after a reduction.
    Inlined { may_wait: bool },
}

type Case = (PatternId, NodeId);

impl<'a> Lexing<'a> {
    /// Inlines the families that take the fewest copies of states, as far as the budget goes.
    pub fn new(stacks: &Stacks<'_>, graph: &Graph, parts: &'a [Part]) -> Self {
        let survey = |part: &'a Part| {
            let Code::Function { states, .. } = part.code else { return (0, part, false) };
            let (mut cost, mut may_wait) = (0, false);
            for node in &graph.nodes {
                let Node::Row { lexicon, cases, .. } = node else { continue };
                let modes = stacks.generator.grammar.modes.indices();
                let mut modes = modes.map(|it| compiled_mode(stacks, *lexicon, it));
                let is_used = modes.any(|it| part.modes.contains(&it));
                let cases = if is_used { cases_of(part, cases) } else { Vec::new() };
                cost += if cases.is_empty() { 0 } else { states };
                may_wait |= cases.iter().any(|it| graph.may_take(it.1));
            }
            (cost, part, may_wait)
        };
        let mut costs: Vec<(usize, &Part, bool)> = parts.iter().map(survey).collect();
        costs.sort_by_key(|&(cost, ..)| cost);
        let mut total = 0;
        let way = |(cost, part, may_wait): (usize, &'a Part, bool)| {
            total += cost;
            (
                part,
                if total <= MAX_INLINED_STATES { Way::Inlined { may_wait } } else { Way::Called },
            )
        };
        let skips_only_blanks = parts.iter().all(|it| !has_other_skips(stacks, it));
        Self { parts: costs.into_iter().map(way).collect(), skips_only_blanks }
    }
}

fn compiled_mode(stacks: &Stacks<'_>, lexicon: Lexicon, mode: ModeId) -> ModeId {
    let count = stacks.generator.grammar.modes.len();
    ModeId::new(lexicon.mode(Mode::at(mode.index()), count).into())
}

/// The class that a row in a `mode` of the compiled lexer passes before it looks for a token.
fn blanks(analysis: &Analysis, mode: ModeId) -> Option<([u8; 32], TokenStream)> {
    let lexer = analysis.compiled_lexer();
    let class = lexer.blanks(lexer.starts[mode])?;
    Some((class, lexer::class(analysis, class)?))
}

fn has_other_skips(stacks: &Stacks<'_>, Part { modes, family, .. }: &Part) -> bool {
    let is_skip = |&id: &PatternId| stacks.generator.grammar.patterns[id].token.is_none();
    let is_blank = |(class, _): ([u8; 32], _)| {
        family.first_bytes.iter().all(|&it| class[usize::from(it / 8)] >> (it % 8) & 1 != 0)
    };
    family.patterns.iter().any(is_skip)
        && !modes.iter().all(|&it| blanks(stacks.analysis, it).is_some_and(is_blank))
}

fn cases_of(part: &Part, cases: &[Case]) -> Vec<Case> {
    let case = |id: &PatternId| cases.binary_search_by_key(id, |it| it.0).ok().map(|it| cases[it]);
    part.family.patterns.iter().filter_map(case).collect()
}

impl Writer<'_> {
    /// Code that finds no case falls through to the end, where the match may yet be a skip other than a blank.
    pub(super) fn row(&self, lexicon: Lexicon, cases: &[Case], staged: &[Symbol]) -> TokenStream {
        let (grammar, leave) = (self.stacks.generator.grammar, self.leave(staged));
        let modes: BTreeSet<ModeId> = cases.iter().map(|it| grammar.patterns[it.0].mode).collect();
        let codes = modes.iter().map(|&mode| self.in_mode(cases, lexicon, mode));
        let code = if grammar.modes.len() == 1 {
            quote!(#(#codes)*)
        } else {
            let modes = modes.iter().map(|it| number(it.index()));
            quote!(match __lane.mode() { #(#modes => { #codes })* _ => {} })
        };
        if self.lexing.skips_only_blanks {
            return quote!(#code #leave);
        }
        let Lexicon(lexicon) = lexicon;
        quote!(loop { #code if !__lane.pass_skip(#lexicon) { #leave } })
    }

    fn in_mode(&self, cases: &[Case], lexicon: Lexicon, mode: ModeId) -> TokenStream {
        let (mode, Lexicon(lexicon)) = (compiled_mode(self.stacks, lexicon, mode), lexicon);
        let (analysis, private) = (self.stacks.analysis, self.stacks.generator.private);
        let mut by_byte: BTreeMap<NodeId, BTreeSet<u8>> = BTreeMap::new();
        let (mut inlined, mut called) = (Vec::new(), Vec::new());
        for &(part, way) in self.lexing.parts.iter().filter(|(it, _)| it.modes.contains(&mode)) {
            let (cases, bytes) = (cases_of(part, cases), &part.family.first_bytes);
            match (&part.code, way, cases.first()) {
                (.., None) => {}
                (Code::OneByte(_), _, Some(&(_, next))) => {
                    by_byte.entry(next).or_default().extend(bytes)
                }
                (_, Way::Called, _) => called.extend(cases),
                (Code::Function { name, .. }, Way::Inlined { may_wait }, _) => {
                    let mut found = quote!(#name(__lane.lexer_input(), __first));
                    if may_wait {
                        found = quote!(match __lane.recall() { #private::Some(__match) => __match, _ => #found });
                    }
                    inlined.push((bytes, self.by_pattern(&found, &cases)));
                }
            }
        }
        inlined.sort_by_key(|(bytes, _)| bytes.len());
        let rest = if called.is_empty() {
            inlined.pop_if(|(bytes, _)| bytes.len() > MANY_BYTES).map(|(_, code)| code)
        } else {
            Some(self.by_pattern(&quote!(__lane.lex(#lexicon)), &called))
        };
        let named = by_byte.values().chain(inlined.iter().map(|it| it.0));
        let expected: Vec<u8> = named.flatten().copied().filter(|_| rest.is_none()).collect();
        let single = by_byte.iter().map(|(&next, bytes)| {
            let next = self.go_to(next);
            (bytes, quote!(let __carried = __lane.after_byte(); #next))
        });
        let (bytes, codes): (Vec<_>, Vec<_>) =
            single.chain(inlined).map(|(bytes, code)| (lexer::any_byte(bytes), code)).unzip();
        let peek = match (blanks(analysis, mode).map(|it| it.1), &expected[..]) {
            (None, _) => quote!(peek()),
            (Some(class), [first @ last] | [first, last]) => {
                quote!(peek_for([#first, #last], #class))
            }
            (Some(class), _) => quote!(peek_past(#class)),
        };
        quote! {
            if let #private::Some(__first) = __lane.#peek {
                match __first { #(#bytes => { #codes })* _ => { #rest } }
            }
        }
    }

    fn by_pattern(&self, found: &TokenStream, cases: &[Case]) -> TokenStream {
        let mut by_node: BTreeMap<NodeId, Vec<PatternId>> = BTreeMap::new();
        cases.iter().for_each(|&(pattern, next)| by_node.entry(next).or_default().push(pattern));
        let cases = by_node.iter().map(|(&next, patterns)| {
            let patterns = patterns.iter().map(|it| number(it.index()));
            let remember = self.graph.may_take(next).then(|| quote!(__lane.remember(__match);));
            let next = self.go_to(next);
            quote!(#(#patterns)|* => { #remember #next })
        });
        quote! {
            let __match = #found;
            let __carried = __match.end;
            match __match.pattern.0 { #(#cases)* _ => {} }
        }
    }
}
