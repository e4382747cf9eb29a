//! The states of one family as nested blocks, laid out along the automaton's dominator tree so that
//! every transition is a `break`, a `continue` or inline code.

use std::collections::{BTreeMap, BTreeSet};

use opg_analysis::Analysis;
use opg_analysis::lexer::{Accept, LexState, LexStateId};
use proc_macro2::{Literal, Span, TokenStream};
use quote::quote;
use syn::Lifetime;

use super::layout::Layout;
use crate::codegen::number;

/// More bytes than this are looked up in a table.
const MOST_COMPARED: usize = 2;
/// Inside a token, a class is taken to be rare beside one so many times as large.
const MINOR_SHARE: usize = 8;

/// The body of a family's function. A state with no way on breaks to `'__back`, where the last
/// match counts.
pub(super) fn code(
    private: &TokenStream,
    analysis: &Analysis,
    layout: &Layout,
    dense: &[[u8; 32]],
) -> TokenStream {
    let tree = Writer { private, analysis, layout, dense }.tree(layout.start);
    let entry = (!layout.entries.is_empty()).then(|| quote!(let mut __entry;));
    let start = analysis.lexer.is_binary.then(|| quote!(let __start = __at;));
    quote! {
        #entry
        #start
        let mut __passed = #private::Match::NONE;
        '__back: { #tree }
        __passed.unless_far_from(__at)
    }
}

struct Writer<'a> {
    private: &'a TokenStream,
    analysis: &'a Analysis,
    layout: &'a Layout,
    /// The classes that have a bitmap.
    dense: &'a [[u8; 32]],
}

fn label(kind: &str, state: LexStateId) -> Lifetime {
    Lifetime::new(&format!("'__{kind}{}", state.index()), Span::call_site())
}

impl Writer<'_> {
    fn state(&self, id: LexStateId) -> &LexState {
        &self.analysis.lexer.states[id]
    }

    /// The code of `state` and of all that it dominates. It never falls through.
    fn tree(&self, state: LexStateId) -> TokenStream {
        let Layout { order, dominators, joins, loops, .. } = self.layout;
        let mut followers: Vec<LexStateId> =
            joins.iter().copied().filter(|it| dominators[it] == state).collect();
        followers.sort_by_key(|follower| order[follower]);
        let step = if state == self.layout.switch {
            self.switch()
        } else {
            self.fixed_text(state).unwrap_or_else(|| self.step(state))
        };
        let code = followers.into_iter().fold(step, |inner, follower| {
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

    fn switch(&self) -> TokenStream {
        let last = self.layout.entries.last();
        let cases = self.layout.entries.iter().map(|entry| {
            let (key, code) = (number(entry.index()), self.tree(*entry));
            if Some(entry) == last { quote!(_ => { #code }) } else { quote!(#key => { #code }) }
        });
        quote!(match __entry { #(#cases)* })
    }

    /// One comparison for a run of states that each go on with one byte only, as in `true`.
    fn fixed_text(&self, from: LexStateId) -> Option<TokenStream> {
        let Layout { start, order, joins, entries, .. } = self.layout;
        let only_edge = |id: LexStateId| {
            let mut edges = self.layout.edges(self.state(id), id);
            let edge = edges.next().filter(|(_, next)| *next != id && order.contains_key(next));
            edge.filter(|_| self.state(id).accept.is_none() && edges.next().is_none())
        };
        let (byte, mut to) = only_edge(from).filter(|_| from != *start)?;
        let (mut text, mut last) = (vec![byte], from);
        while let Some((byte, next)) = only_edge(to)
            && order[&to] > order[&last]
            && self.layout.has_one_way_in(to)
            && !joins.contains(&next)
            && !entries.contains(&next)
        {
            text.push(byte);
            (last, to) = (to, next);
        }
        let (private, length, text) = (self.private, text.len(), Literal::byte_string(&text));
        let jump = (length > 1).then(|| self.jump(last, to))?;
        Some(quote! {
            match #private::has_text(__bytes, __at, #text) {
                #private::Some(true) => { __at += #length; #jump }
                #private::Some(false) => break '__back,
                #private::None => return #private::Match::give_up(),
            }
        })
    }

    fn step(&self, id: LexStateId) -> TokenStream {
        let (private, state) = (self.private, self.state(id));
        let run = self.analysis.lexer.run(id).and_then(|it| super::class(self.analysis, it));
        let found = state.accept.map(|it| self.found(it));
        // An opening that a longer match may yet beat is not worth a search for its end.
        let passed = state
            .accept
            .map(|it| if it.is_opening { quote!(#private::Match::NONE) } else { self.found(it) });
        let finish = found.as_ref().map_or(quote!(break '__back;), |it| quote!(return #it;));

        // The bytes that lead to each compiled state, and those that lead to the tables.
        let mut targets: BTreeMap<Option<LexStateId>, BTreeSet<u8>> = BTreeMap::new();
        for (byte, next) in self.layout.edges(state, id).filter(|&(_, next)| next != id) {
            let next = self.layout.order.contains_key(&next).then_some(next);
            targets.entry(next).or_default().insert(byte);
        }
        if targets.is_empty() && run.is_none() {
            return finish;
        }
        let go_to = |next: Option<LexStateId>| {
            let Some(next) = next else { return quote!(return #private::Match::give_up();) };
            let jump = self.jump(id, next);
            let Some(passed) = passed.as_ref().filter(|_| self.state(next).accept.is_none()) else {
                return quote!(__at += 1; #jump);
            };
            let look_ahead = self.look_ahead(next, passed);
            quote!(#look_ahead __passed = #passed; __at += 1; #jump)
        };
        // rustc makes slow code of ranges, so targets with several bytes are looked up in a table.
        let (mut by_value, mut by_table, mut table) = (Vec::new(), Vec::new(), [0; 256]);
        let ascii_count = |bytes: &BTreeSet<u8>| bytes.range(..0x80).count();
        let most = targets.values().map(ascii_count).max().unwrap_or(0);
        let is_inside = id != self.layout.start && found.is_none();
        for (target, bytes) in targets {
            // Told what is rare, the optimizer keeps its registers and first tests for the rest.
            let count = ascii_count(&bytes);
            let is_minor = is_inside && count > MOST_COMPARED && count * MINOR_SHARE < most;
            let is_rare = !self.analysis.lexer.is_binary && (count == 0 || is_minor);
            let (hint, code) = (is_rare.then(|| quote!(::core::hint::cold_path();)), go_to(target));
            let code = quote!(#hint #code);
            if bytes.len() <= MOST_COMPARED {
                let bytes = super::any_byte(&bytes);
                by_value.push(quote!(#bytes => { #code }));
            } else {
                let key = number(by_table.len() + 1);
                by_table.push(quote!(#key => { #code }));
                bytes.iter().for_each(|&byte| table[usize::from(byte)] = by_table.len() as u8);
            }
        }
        let table = Literal::byte_string(&table);
        let rest = if by_table.is_empty() {
            quote!(_ => { #finish })
        } else {
            quote!(__byte => match #table[__byte as #private::usize] { #(#by_table)* _ => { #finish } },)
        };
        if id == self.layout.start && run.is_none() && self.layout.has_one_way_in(id) {
            return quote!(match __first { #(#by_value)* #rest });
        }
        let bitmap = self.dense.iter().position(|&it| Some(it) == self.analysis.lexer.run(id));
        let stop = match (run, bitmap.filter(|_| found.is_some())) {
            (Some(run), Some(which)) => quote!(__scanner.skip_dense(#which, #run, __bytes, __at)),
            (Some(run), None) => quote!(__scanner.skip(#run, __bytes, __at)),
            (None, _) => quote!(#private::Stop::at(__bytes, __at)),
        };
        quote! {
            let #private::Some(__stop) = #stop else { return #private::Match::give_up() };
            __at = __stop.at;
            match __stop.byte { #(#by_value)* #rest }
        }
    }

    /// Gives the match `passed` at once if `next`, one byte after it, has few ways on and takes none.
    /// Some tokens mostly end so, and all other backing up can then count as rare.
    fn look_ahead(&self, next: LexStateId, passed: &TokenStream) -> Option<TokenStream> {
        let bytes: BTreeSet<u8> =
            self.layout.edges(self.state(next), next).map(|it| it.0).collect();
        (1..=MOST_COMPARED).contains(&bytes.len()).then(|| {
            let bytes = super::any_byte(&bytes);
            quote!(if __at + 1 < __bytes.len() && !::core::matches!(__bytes[__at + 1], #bytes) {
                return #passed;
            })
        })
    }

    fn jump(&self, from: LexStateId, to: LexStateId) -> TokenStream {
        if self.layout.entries.contains(&to) {
            let (key, jump) = (number(to.index()), self.jump(from, self.layout.switch));
            quote!(__entry = #key; #jump)
        } else if self.layout.order[&to] < self.layout.order[&from] {
            let label = label("again", to);
            quote!(continue #label;)
        } else {
            self.forward(to)
        }
    }

    fn forward(&self, to: LexStateId) -> TokenStream {
        if self.layout.joins.contains(&to) {
            let label = label("to", to);
            quote!(break #label;)
        } else {
            self.tree(to)
        }
    }

    fn found(&self, Accept { pattern, is_opening, .. }: Accept) -> TokenStream {
        let (private, pattern) = (self.private, number(pattern.index()));
        let found = quote!(#private::Match::new(#pattern, __at));
        match (is_opening, self.analysis.lexer.is_binary) {
            (false, _) => found,
            (true, true) => quote!(#found.closed(__OPG_TABLES, __bytes, __start)),
            (true, false) => quote!(#private::Match::NONE),
        }
    }
}
