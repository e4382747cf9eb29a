//! Writing Rust. Everything outside the user's own code is named through the runtime's hidden
//! module, and every name that is made up starts with two underscores.

mod actions;
mod ast;
mod checkpoints;
mod constants;
mod lane;
mod lexer;
mod links;
mod parts;
mod records;
mod reductions;
mod stacks;
mod steps;
mod streaming;
mod types;

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{quote, quote_spanned};

use opg_analysis::Analysis;
use opg_analysis::diagnostics::{Diagnostic, Diagnostics};
use opg_analysis::resolve::{Grammar, Type};
use opg_analysis::syntax::{Class, File, Header};
pub use parts::{ask, part};

/// What every part of code generation needs.
#[derive(Clone, Copy)]
struct Generator<'a> {
    grammar: &'a Grammar,
    /// The path of the runtime's hidden module.
    private: &'a TokenStream,
}

/// The grammar's items, around the `parsers` of its starts. They are there even if it has errors,
/// so that uses of it add none.
pub fn items(
    file: &File,
    grammar: &Grammar,
    parsers: &[TokenStream],
    diagnostics: &Diagnostics,
) -> TokenStream {
    let runtime = &file.runtime;
    let generator = Generator { grammar, private: &quote!(#runtime::__private) };
    let structs = file.headers.iter().map(|Header { attributes, visibility, name, .. }| {
        quote! {
            #(#attributes)*
            #[derive(::core::fmt::Debug, ::core::clone::Clone, ::core::marker::Copy)]
            #[allow(dead_code)]
            #visibility struct #name;
        }
    });
    let (generated_types, reports) = (generator.generated_types(), report(diagnostics));
    let actions = (!diagnostics.is_text_broken()).then(|| generator.action_functions());
    let links = links::to_declarations(file);
    quote! {
        #links
        #(#structs)*
        #generated_types
        #reports

        const _: () = {
            #actions
            #(const _: () = { #parsers };)*
        };
    }
}

/// The implementations for the start that `grammar` is focused on.
pub fn parser(
    File { runtime, .. }: &File,
    header @ Header { name, .. }: &Header,
    grammar: &Grammar,
    analysis: Option<&Analysis>,
) -> TokenStream {
    let private = &quote!(#runtime::__private);
    let generator = Generator { grammar, private };
    let (output, context, is_binary) =
        (generator.output(), generator.context(), grammar.options.is_binary);
    let has_contextual_tokens = grammar.start.has_contextual_tokens;
    let is_deterministic = (grammar.start.class != Class::General)
        .then(|| quote!(impl #runtime::Deterministic for #name {}));
    let is_bidirectional =
        grammar.start.is_bidirectional.then(|| quote!(impl #runtime::Bidirectional for #name {}));
    let (actions, engine) = match analysis {
        Some(analysis) => {
            (quote!(__OpgActions<'i, 'c>), generator.engine(runtime, header, analysis))
        }
        None => {
            let streaming = (grammar.start.class != Class::General)
                .then(|| streaming::never_called(private, runtime, name, &quote!()));
            let yielding = records::traits(generator, None, runtime, header);
            (quote!(#private::Absent<#output, #context>), quote!(#streaming #yielding))
        }
    };
    quote! {
        impl #runtime::Grammar for #name {
            type Output<'i> = #output;
            type Context<'i: 'c, 'c> = #context;
            type Actions<'i: 'c, 'c> = #actions;
            const IS_BINARY: #private::bool = #is_binary;
            const HAS_CONTEXTUAL_TOKENS: #private::bool = #has_contextual_tokens;
        }

        #is_deterministic
        #is_bidirectional

        impl #name {
            /// Parses `text` with the default settings: on all cores if it is large.
            ///
            /// # Errors
            ///
            /// The first thing wrong with `text`, from left to right.
            // An inline function is compiled only where it is called, and with it the whole parser.
            #[inline]
            pub fn parse<'i>(text: &'i #private::str) -> #private::Result<#output, #runtime::Error>
            where
                for<'any> <Self as #runtime::Grammar>::Context<'i, 'i>: #private::Default,
            {
                Self::parser().parse(text)
            }

            /// A reusable parser, whose settings can be changed.
            pub const fn parser() -> #runtime::Parser<Self> {
                #runtime::Parser::new()
            }

            /// The precedence relations between the grammar's tokens.
            pub fn precedence() -> #runtime::PrecedenceMatrix
            where
                for<'any> Self: #runtime::Deterministic,
            {
                let __actions: <Self as #runtime::Grammar>::Actions<'static, 'static> = #private::Default::default();
                #private::matrix_of(#private::Syntax::tables(__actions))
            }
        }

        #engine
    }
}

pub fn report(diagnostics: &Diagnostics) -> TokenStream {
    let errors = diagnostics.errors().iter().map(|Diagnostic { place, message }| {
        let name = quote_spanned!(place.first=> compile_error!);
        let mut message = Literal::string(message);
        message.set_span(place.last);
        let body = quote_spanned!(place.last=> { #message });
        quote!(#name #body)
    });
    // Stable Rust has no other way for a macro to warn.
    let warnings = diagnostics.warnings().map(|Diagnostic { place, message }| {
        let usage = quote_spanned!(place.first=> grammar_warning);
        quote! {
            const _: () = {
                #[deprecated = #message]
                const fn #usage() {}
                #usage()
            };
        }
    });
    errors.chain(warnings).collect()
}

impl Generator<'_> {
    fn output(self) -> TokenStream {
        let value =
            self.grammar.start.rule.and_then(|start| self.grammar.rules[start].value.as_ref());
        self.rust_type(value.unwrap_or(&Type::Tuple(Vec::new())))
    }

    fn context(self) -> TokenStream {
        self.grammar.context.as_ref().map_or(quote!(()), |context| quote!(#context))
    }

    fn engine(self, runtime: &TokenStream, header: &Header, analysis: &Analysis) -> TokenStream {
        let visibility = &header.visibility;
        let private = self.private;
        let (output, context) = (self.output(), self.context());
        let stacks = stacks::Stacks::new(self, analysis);
        let (values_definition, values) = (stacks.definition(visibility), stacks.name());
        let tables = self.tables(&analysis.tables);
        let parts = lexer::parts(self, analysis);
        let (families, lex) =
            (lexer::definitions(&parts), lexer::lex_function(self, analysis, &parts));
        let (shift, is_general) = (stacks.shift_function(), analysis.tables.chart.is_some());
        let plain = &analysis.plain;
        let empties =
            plain.nonterminals.indices().filter_map(|id| reductions::empty_function(&stacks, id));
        let reductions: Vec<_> =
            plain.productions.indices().map(|id| reductions::reduction(&stacks, id)).collect();
        let helpers = reductions.iter().map(|it| &it.definition);
        let reduce = reductions::reduce_function(&stacks, &reductions);
        let [lane, tree_lane] = lane::lane_functions(&stacks, &reductions, &parts);
        // Checking a second lane made a debug build take half as long again, even where no tree is built.
        let condition =
            (!header.always_has_tree_lane).then(|| quote!(#[cfg(not(debug_assertions))]));
        let tree_lane = tree_lane.map(|function| quote!(#condition #function));
        let steps = steps::step_functions(&stacks, &reductions);
        let moves = stacks.move_functions();
        let context_borrows = self.grammar.context.as_ref().is_some_and(|it| it.mentions("'i"));
        let actions = if context_borrows {
            quote!(impl<'i: 'c, 'c> #private::Actions<'i> for __OpgActions<'i, 'c>)
        } else {
            quote!(impl<'i, 'c> #private::Actions<'i> for __OpgActions<'_, 'c>)
        };
        let streaming = (!is_general).then(|| streaming::implementation(&stacks, runtime, header));
        let yielding = records::traits(self, Some(&stacks), runtime, header);
        let records = records::functions(&stacks);
        quote! {
            #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::default::Default)]
            #visibility struct __OpgActions<'i, 'c>(#private::PhantomData<fn(&'i (), &'c ())>);

            #tables
            #values_definition
            #(#families)*
            #(#empties)*
            #(#helpers)*

            impl #private::Syntax for __OpgActions<'_, '_> {
                #[inline(always)]
                fn tables(self) -> &'static #private::Tables {
                    __OPG_TABLES
                }

                #lex
            }

            impl #private::TreeLane for __OpgActions<'_, '_> {
                #tree_lane
            }

            #streaming
            #yielding

            #actions {
                type Values = #values;
                type Context = #context;
                type Output = #output;

                #lane
                #shift
                #reduce
                #steps
                #moves
                #records
            }
        }
    }
}

/// A trait `name` that nothing implements, and a `where` clause that asks for it. An `impl` with that
/// clause gives a message with a label and `notes` wherever it is needed.
fn unmet_bound(
    visibility: &syn::Visibility,
    name: &Ident,
    headings: [&str; 2],
    notes: &[String],
) -> (TokenStream, TokenStream) {
    // In these attributes, braces would be placeholders.
    let escape = |text: &str| text.replace('{', "{{").replace('}', "}}");
    let ([message, label], notes) = (headings.map(escape), notes.iter().map(|it| escape(it)));
    let definition = quote! {
        #[diagnostic::on_unimplemented(message = #message, label = #label #(, note = #notes)*)]
        #[allow(dead_code)]
        #visibility trait #name {}
    };
    // With the bound on `Self`, rustc would give the message of the implemented trait instead.
    (definition, quote!(where for<'any> __OpgActions<'any, 'any>: #name))
}

/// A number without a suffix, so that it fits whatever type is wanted.
fn number(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

/// Inlining into the driver's loop is what makes a parser fast, but only slows a debug build.
fn inline_when_optimized() -> TokenStream {
    quote!(#[cfg_attr(not(debug_assertions), inline(always))])
}
