//! The compile-time half of opg. Use it through `opg_runtime::grammar!`.
//!
//! `opg-analysis` takes a grammar from its text to its tables, and `codegen` writes the Rust.

mod codegen;

use opg_analysis::diagnostics::Diagnostics;
use opg_analysis::{analyze, resolve, syntax};
use proc_macro2::TokenStream;
use quote::quote;

/// Expands `[path to opg_runtime] grammar...`. Not part of the stable interface.
#[doc(hidden)]
#[proc_macro]
pub fn expand_grammar(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand(input.into()).into()
}

/// Expands `[path to opg_runtime] part...`. Not part of the stable interface.
#[doc(hidden)]
#[proc_macro]
pub fn expand_part(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let (input, mut diagnostics) = (TokenStream::from(input), Diagnostics::default());
    let output = match syntax::parse_part(input.clone(), &mut diagnostics) {
        None => codegen::report(&diagnostics),
        Some((header, file)) => match &file.open_question {
            Some(question) => codegen::ask(&file, question, &quote!(expand_part), input),
            None => codegen::part(&header, &file, &diagnostics),
        },
    };
    output.into()
}

fn expand(input: TokenStream) -> TokenStream {
    let mut diagnostics = Diagnostics::default();
    let Some(file) = syntax::parse(input.clone(), &mut diagnostics) else {
        return codegen::report(&diagnostics);
    };
    if let Some(question) = &file.open_question {
        return codegen::ask(&file, question, &quote!(expand_grammar), input);
    }
    let Some(mut grammar) = resolve::resolve(&file, &mut diagnostics) else {
        return codegen::report(&diagnostics);
    };
    let mut parsers = Vec::new();
    for (header, start) in file.headers.iter().zip(grammar.starts.clone()) {
        grammar.focus(start);
        let analysis = analyze(&grammar, &mut diagnostics);
        parsers.push(codegen::parser(&file, header, &grammar, analysis.as_ref()));
    }
    codegen::items(&file, &grammar, &parsers, &diagnostics)
}
