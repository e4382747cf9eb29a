//! The compile-time half of opg. Use it through `opg_runtime::grammar!`.
//!
//! Data flows one way, through one folder for each stage:
//!
//! 1. `syntax` reads the macro's input into a tree.
//! 2. `resolve` binds names, works out types and checks each declaration.
//! 3. `normalize` rewrites the rules to plain productions in operator form.
//! 4. `automaton` builds the states that read handles, with their lookaheads.
//! 5. `precedence` decides each state's moves, derives the matrix and explains conflicts.
//! 6. `lexer` builds one automaton for all tokens.
//! 7. `tables` adds the states for an unknown left context and packs everything into words.
//! 8. `codegen` writes Rust.
//!
//! `analysis` runs stages 3 to 7. For a `#[general]` grammar, `general` stands in for 4 and 5.

mod analysis;
mod automaton;
mod codegen;
mod diagnostics;
mod general;
mod lexer;
mod normalize;
mod precedence;
mod resolve;
mod syntax;
mod tables;

use proc_macro2::TokenStream;

/// Expands `[path to opg_runtime] grammar...`. Not part of the stable interface.
#[doc(hidden)]
#[proc_macro]
pub fn expand_grammar(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand(input.into()).into()
}

fn expand(input: TokenStream) -> TokenStream {
    let mut diagnostics = diagnostics::Diagnostics::default();
    let Some(file) = syntax::parse(input, &mut diagnostics) else {
        return codegen::report(&diagnostics);
    };
    let grammar = resolve::resolve(&file, &mut diagnostics);
    let analysis = analysis::analyze(&grammar, &mut diagnostics);
    codegen::generate(&file.header, &grammar, analysis.as_ref(), &diagnostics)
}
