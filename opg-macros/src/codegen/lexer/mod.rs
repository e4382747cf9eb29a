//! The common paths of the lexer, as straight code: a function for each family of patterns.
//!
//! Whatever is rare gives no match and is left to the tables: backing up far, the end of the text,
//! most multi-byte characters, the end of an `until` token in text, and states past the budget.

mod keywords;
mod layout;
mod states;

use std::collections::{BTreeMap, BTreeSet};

use opg_analysis::Analysis;
use opg_analysis::lexer::{Family, LexStateId, Lexer};
use opg_analysis::resolve::{ModeId, PatternId};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::{Generator, inline_when_optimized, number};
use layout::Layout;

/// The code for the matches that start with some bytes.
pub(super) struct Part {
    /// Of the compiled lexer. Lexicons share a part if they have the same family.
    pub modes: Vec<ModeId>,
    pub family: Family,
    pub code: Code,
}

pub(super) enum Code {
    /// The first byte is all of the match.
    OneByte(PatternId),
    Function {
        name: Ident,
        states: usize,
        definition: TokenStream,
    },
}

pub(super) fn parts(generator: Generator<'_>, analysis: &Analysis) -> Vec<Part> {
    let (private, lexer, inline) =
        (generator.private, analysis.compiled_lexer(), inline_when_optimized());
    let dense = dense_classes(lexer);
    let part = |(index, (modes, family)): (usize, (Vec<ModeId>, Family))| {
        if let Some(pattern) = family.only_byte(lexer) {
            return Part { modes, family, code: Code::OneByte(pattern) };
        }
        let (name, start) = (format_ident!("__opg_family{index}"), lexer.starts[modes[0]]);
        let layout = Layout::new(lexer, start, &family.first_bytes);
        let body = states::code(private, analysis, &layout, &dense);
        let definition = quote! {
            #inline
            fn #name(
                (mut __scanner, __bytes, mut __at): (impl #private::Scanner, &[#private::u8], #private::usize),
                __first: #private::u8,
            ) -> #private::Match {
                #body
            }
        };
        Part {
            modes,
            family,
            code: Code::Function { name, states: layout.states().count(), definition },
        }
    };
    families(lexer).into_iter().enumerate().map(part).collect()
}

/// Each with the modes that have it.
fn families(lexer: &Lexer) -> Vec<(Vec<ModeId>, Family)> {
    let (mut all, mut known) = (Vec::new(), BTreeMap::new());
    for (mode, &start) in lexer.starts.iter_enumerated() {
        for family in lexer.families(start) {
            let edge = |&byte: &u8| (byte, lexer.states[start].next[usize::from(byte)]);
            let index = *known
                .entry(Vec::from_iter(family.first_bytes.iter().map(edge)))
                .or_insert(all.len());
            all.extend((index == all.len()).then_some((Vec::new(), family)));
            all[index].0.push(mode);
        }
    }
    all
}

/// The classes that get a bitmap: the first few whose run is the end of a token, as in a number, a
/// name or a bare field. Those tokens are short and close together, so a block holds several. A token
/// with a closing mark, or a skip, is as often long, and a vector for each run is then quicker.
fn dense_classes(lexer: &Lexer) -> Vec<[u8; 32]> {
    let ends_token =
        |id: &LexStateId| lexer.states[*id].accept().is_some_and(|it| it.token.is_some());
    let mut classes: Vec<[u8; 32]> = Vec::new();
    for class in lexer.states.indices().filter(ends_token).filter_map(|id| lexer.run(id)) {
        // A run of only the later bytes of characters is no real one.
        let has_ascii = class[..16] != [0; 16];
        if has_ascii && !classes.contains(&class) && classes.len() < opg_tables::BITMAPS {
            classes.push(class);
        }
    }
    classes
}

pub(super) fn definitions(parts: &[Part]) -> impl Iterator<Item = &TokenStream> {
    parts.iter().filter_map(|part| match &part.code {
        Code::Function { definition, .. } => Some(definition),
        Code::OneByte(_) => None,
    })
}

/// The whole lexer. It is for the machine, and for what the lane does not inline.
pub(super) fn lex_function(
    generator: Generator<'_>,
    analysis: &Analysis,
    parts: &[Part],
) -> TokenStream {
    let private = generator.private;
    let mode = |mode: usize| {
        let mut parts: Vec<&Part> =
            parts.iter().filter(|it| it.modes.contains(&ModeId::new(mode))).collect();
        parts.sort_by_key(|it| it.family.first_bytes.len());
        // A function tests its first byte, so the one with the most needs no list of them.
        let widest = parts.pop_if(|it| matches!(it.code, Code::Function { .. }));
        let code = |part: &Part| match &part.code {
            Code::OneByte(pattern) => {
                let pattern = number(pattern.index());
                quote!(#private::Match::new(#pattern, __at + 1))
            }
            Code::Function { name, .. } => {
                quote!(#name((__scanner, __bytes, __at), __first))
            }
        };
        let bytes = parts.iter().map(|it| any_byte(&it.family.first_bytes));
        let (codes, rest) =
            (parts.iter().copied().map(code), widest.map_or(quote!(#private::Match::NONE), code));
        let mode = number(mode);
        quote!((#mode, #private::Some(&__first)) => match __first { #(#bytes => #codes,)* _ => #rest },)
    };
    let inline = inline_when_optimized();
    let modes = (0..analysis.compiled_lexer().starts.len()).map(mode);
    quote! {
        #inline
        fn lex(self, __scanner: impl #private::Scanner, __bytes: &[#private::u8], __at: #private::usize, __mode: #private::Mode) -> #private::Match {
            match (__mode.0, __bytes.get(__at)) { #(#modes)* _ => #private::Match::NONE }
        }
    }
}

/// A pattern that names each byte, since rustc makes slow code of ranges.
pub(super) fn any_byte(bytes: &BTreeSet<u8>) -> TokenStream {
    let bytes = bytes.iter().map(|&byte| number(byte.into()));
    quote!(#(#bytes)|*)
}

/// The constant for a class that the tables have.
pub(super) fn class(analysis: &Analysis, class: [u8; 32]) -> Option<TokenStream> {
    let index = analysis.tables.lexer.classes.iter().position(|it| it.bitmap == class)?;
    Some(quote!(const { &__OPG_CLASSES[#index] }))
}
