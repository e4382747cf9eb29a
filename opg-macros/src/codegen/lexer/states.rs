//! The states of one family as nested blocks, laid out along the automaton's dominator tree so that
//! every transition is a `break`, a `continue` or inline code.

use std::collections::{BTreeMap, BTreeSet};

use opg_analysis::Analysis;
use opg_analysis::lexer::{Accept, LexState, LexStateId};
use opg_tables::Keywords;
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
    let keywords = layout.keywords.as_ref().map(|it| {
        let Keywords { multiplier, hash_bits, ignored, slots, keywords } = &it.table;
        let [slots, keywords] = [slots.bytes(), keywords.bytes()].map(Literal::byte_string);
        quote! {
            const __KEYWORDS: &#private::Keywords = &#private::Keywords {
                multiplier: #multiplier,
                hash_bits: #hash_bits,
                ignored: #ignored,
                slots: #private::Table::new(#slots),
                keywords: #private::Table::new(#keywords),
            };
        }
    });
    let needs_start = analysis.compiled_lexer().is_binary || keywords.is_some();
    let start = needs_start.then(|| quote!(let __start = __at;));
    quote! {
        #keywords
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

/// What has matched in a state, given the next byte.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Nothing,
    Match(Accept),
    /// Only the tables can say.
    Unknown,
}

/// Where a byte leads from a state.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    /// To a state that has no code.
    Tables,
    /// To this state. The verdict is kept for backing up, unless that state has a match whatever follows.
    Next(LexStateId, Verdict),
    Stop(Verdict),
}

fn label(kind: &str, state: LexStateId) -> Lifetime {
    Lifetime::new(&format!("'__{kind}{}", state.index()), Span::call_site())
}

impl Writer<'_> {
    fn state(&self, id: LexStateId) -> &LexState {
        &self.analysis.compiled_lexer().states[id]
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
            edge.filter(|_| self.state(id).matches.is_empty() && edges.next().is_none())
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

    fn verdict(&self, id: LexStateId, byte: u8) -> Verdict {
        let lexer = self.analysis.compiled_lexer();
        let decide = |&accept: &Accept| match lexer.holds_before(accept, byte) {
            Some(holds) => holds.then_some(Verdict::Match(accept)),
            None => Some(Verdict::Unknown),
        };
        // A lookahead that fails after a run may have held inside it.
        let is_unsure = || self.state(id).looks_ahead() && lexer.run(id).is_some();
        let found = self.state(id).matches.iter().find_map(decide);
        found.unwrap_or_else(|| if is_unsure() { Verdict::Unknown } else { Verdict::Nothing })
    }

    /// The bytes for each way out of a state, and the verdict for all others.
    fn exits(&self, id: LexStateId) -> (BTreeMap<Exit, BTreeSet<u8>>, Verdict) {
        let (state, mut exits) = (self.state(id), BTreeMap::<Exit, BTreeSet<u8>>::new());
        for (byte, next) in self.layout.edges(state, id).filter(|&(_, next)| next != id) {
            let exit = match self.state(next).accept() {
                _ if !self.layout.order.contains_key(&next) => Exit::Tables,
                Some(_) => Exit::Next(next, Verdict::Nothing),
                None => Exit::Next(next, self.verdict(id, byte)),
            };
            exits.entry(exit).or_default().insert(byte);
        }
        if !state.looks_ahead() {
            return (exits, state.accept().map_or(Verdict::Nothing, Verdict::Match));
        }
        let mut stops = BTreeMap::<Verdict, BTreeSet<u8>>::new();
        for byte in (0..=u8::MAX).filter(|&it| state.next[usize::from(it)].is_none()) {
            stops.entry(self.verdict(id, byte)).or_default().insert(byte);
        }
        let commonest =
            stops.iter().max_by_key(|it| it.1.len()).map_or(Verdict::Unknown, |it| *it.0);
        stops.remove(&commonest);
        exits.extend(stops.into_iter().map(|(verdict, bytes)| (Exit::Stop(verdict), bytes)));
        (exits, commonest)
    }

    fn leave(&self, from: LexStateId, exit: Exit) -> TokenStream {
        let private = self.private;
        match exit {
            Exit::Tables | Exit::Stop(Verdict::Unknown) => {
                quote!(return #private::Match::give_up();)
            }
            Exit::Stop(Verdict::Nothing) => quote!(break '__back;),
            Exit::Stop(Verdict::Match(accept)) => {
                let found = self.found(from, accept);
                quote!(return #found;)
            }
            Exit::Next(next, verdict) => {
                let jump = self.jump(from, next);
                let passed = match verdict {
                    Verdict::Nothing => return quote!(__at += 1; #jump),
                    Verdict::Match(accept) if !accept.is_opening => self.found(from, accept),
                    // An opening that a longer match may yet beat is not worth a search for its end.
                    _ => quote!(#private::Match::NONE),
                };
                let look_ahead = self.look_ahead(next, &passed);
                quote!(#look_ahead __passed = #passed; __at += 1; #jump)
            }
        }
    }

    fn step(&self, id: LexStateId) -> TokenStream {
        let (private, state) = (self.private, self.state(id));
        let run =
            self.analysis.compiled_lexer().run(id).and_then(|it| super::class(self.analysis, it));
        let (targets, otherwise) = self.exits(id);
        let finish = self.leave(id, Exit::Stop(otherwise));
        if targets.is_empty() && run.is_none() && !state.looks_ahead() {
            return finish;
        }
        // rustc makes slow code of ranges, so targets with several bytes are looked up in a table.
        let (mut by_value, mut by_table, mut table) = (Vec::new(), Vec::new(), [0; 256]);
        let ascii_count = |bytes: &BTreeSet<u8>| bytes.range(..0x80).count();
        let most = targets.values().map(ascii_count).max().unwrap_or(0);
        let is_inside = id != self.layout.start && state.matches.is_empty();
        for (target, bytes) in targets {
            // Told what is rare, the optimizer keeps its registers and first tests for the rest.
            let count = ascii_count(&bytes);
            let is_minor = is_inside && count > MOST_COMPARED && count * MINOR_SHARE < most;
            let is_rare = !self.analysis.compiled_lexer().is_binary && (count == 0 || is_minor);
            let (hint, code) =
                (is_rare.then(|| quote!(::core::hint::cold_path();)), self.leave(id, target));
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
        let bitmap =
            self.dense.iter().position(|&it| Some(it) == self.analysis.compiled_lexer().run(id));
        let stop = match (run, bitmap.filter(|_| !state.matches.is_empty())) {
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
        ((1..=MOST_COMPARED).contains(&bytes.len()) && self.state(next).matches.is_empty()).then(
            || {
                let bytes = super::any_byte(&bytes);
                quote!(if __at + 1 < __bytes.len() && !::core::matches!(__bytes[__at + 1], #bytes) {
                    return #passed;
                })
            },
        )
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

    fn found(&self, state: LexStateId, Accept { pattern, is_opening, .. }: Accept) -> TokenStream {
        let (private, pattern) = (self.private, number(pattern.index()));
        let found = quote!(#private::Match::new(#pattern, __at));
        match (is_opening, self.analysis.compiled_lexer().is_binary) {
            _ if self.layout.keywords.as_ref().is_some_and(|it| it.name == state) => {
                quote!(#found.or_keyword(__KEYWORDS, __bytes, __start))
            }
            (false, _) => found,
            (true, true) => quote!(#found.closed(__OPG_TABLES, __bytes, __start)),
            (true, false) => quote!(#private::Match::NONE),
        }
    }
}
