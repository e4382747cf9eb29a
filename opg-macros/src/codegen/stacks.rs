//! One stack for each type of value, and the code that moves values on and between them.

use std::collections::BTreeMap;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::{Generator, actions, inline_when_optimized, number, records};
use opg_analysis::Analysis;
use opg_analysis::normalize::{GOAL, NonterminalId, NonterminalKind, Symbol};
use opg_analysis::resolve::{Argument, PatternId, Storage, Type};

/// Where one of a symbol's values lies.
#[derive(Clone, PartialEq)]
pub(super) struct Home {
    pub stack: Ident,
    pub form: Form,
}

#[derive(Clone, PartialEq)]
pub(super) enum Form {
    Value,
    /// The elements of a list, side by side, and what they become if not a `Vec`.
    Elements(Option<Type>),
    /// The runtime's counter, which becomes a `usize`.
    Counter,
}

pub(super) struct Stacks<'a> {
    pub generator: Generator<'a>,
    pub analysis: &'a Analysis,
    /// By spelling: the field and its type.
    fields: BTreeMap<String, (Ident, TokenStream)>,
    homes: BTreeMap<Symbol, Vec<Home>>,
    pub borrows: bool,
    /// The type of a record's elements, if it is surely a `Vec`.
    pub row_element: Option<TokenStream>,
}

impl<'a> Stacks<'a> {
    pub fn new(generator: Generator<'a>, analysis: &'a Analysis) -> Self {
        let Generator { grammar, private } = generator;
        let mut stacks = Self {
            generator,
            analysis,
            fields: BTreeMap::new(),
            homes: BTreeMap::new(),
            borrows: false,
            row_element: records::row_element(generator).map(|it| generator.rust_type(it)),
        };
        for (id, token) in grammar.tokens.iter_enumerated() {
            let value = token.value.iter().filter(|_| token.is_kept);
            let homes = value.map(|of| stacks.home(of, Form::Value)).collect();
            stacks.homes.insert(Symbol::Token(id), homes);
        }
        for (id, nonterminal) in analysis.plain.nonterminals.iter_enumerated() {
            let homes = match &nonterminal.kind {
                NonterminalKind::List {
                    storage: Storage::Stacked { element, built_as }, ..
                } => {
                    vec![stacks.home(element, Form::Elements(built_as.clone()))]
                }
                NonterminalKind::List { storage: Storage::Counted, .. } => {
                    vec![Home { stack: stacks.field(quote!(#private::Count)), form: Form::Counter }]
                }
                _ => stacks.value_types(id).iter().map(|of| stacks.home(of, Form::Value)).collect(),
            };
            stacks.homes.insert(Symbol::Nonterminal(id), homes);
        }
        stacks.borrows |=
            grammar.record.iter().chain(&grammar.header).any(|it| grammar.borrows(it));
        stacks
    }

    fn home(&mut self, of: &Type, form: Form) -> Home {
        self.borrows |= self.generator.grammar.borrows(of);
        Home { stack: self.field(self.generator.rust_type(of)), form }
    }

    fn field(&mut self, of: TokenStream) -> Ident {
        let name = format_ident!("stack{}", self.fields.len());
        self.fields.entry(of.to_string()).or_insert((name, of)).0.clone()
    }

    /// Whether the lists on `stack` are of the type of the records.
    pub fn holds_rows(&self, stack: &Ident) -> bool {
        self.row_element
            .as_ref()
            .and_then(|it| self.fields.get(&it.to_string()))
            .is_some_and(|it| it.0 == *stack)
    }

    pub fn homes(&self, symbol: Symbol) -> &[Home] {
        &self.homes[&symbol]
    }

    /// The types of the values that a nonterminal gives to the production that uses it.
    pub fn value_types(&self, nonterminal: NonterminalId) -> Vec<Type> {
        self.analysis.plain.value_types(self.generator.grammar, Symbol::Nonterminal(nonterminal))
    }

    /// The name of the struct of stacks.
    pub fn name(&self) -> TokenStream {
        if self.borrows { quote!(__OpgValues<'i>) } else { quote!(__OpgValues) }
    }

    pub fn definition(&self, visibility: &syn::Visibility) -> TokenStream {
        let (private, name) = (self.generator.private, self.name());
        let fields = self.fields.values().map(|(name, of)| quote!(#name: #private::Stack<#of>));
        let records = records::store(self).into_iter();
        quote! {
            #[derive(::core::default::Default)]
            #visibility struct #name { #(#fields,)* #(records: #records,)* }
        }
    }

    /// The stack of a symbol whose value can be handed on without it: one value, not a list.
    pub fn carrier(&self, symbol: Symbol) -> Option<&Ident> {
        let is_list = |id: NonterminalId| {
            matches!(self.analysis.plain.nonterminals[id].kind, NonterminalKind::List { .. })
        };
        match (symbol, self.homes(symbol)) {
            (Symbol::Nonterminal(id), _) if is_list(id) => None,
            (_, [only]) => Some(&only.stack),
            _ => None,
        }
    }

    /// The type of what [`carrier`](Self::carrier) holds, or `()`.
    pub fn carried_type(&self, symbol: Symbol) -> TokenStream {
        let field = self.fields.values().find(|(name, _)| Some(name) == self.carrier(symbol));
        field.map_or(quote!(()), |(_, of)| of.clone())
    }

    /// The value of the token in `__found`, if it is kept or its action must run.
    /// `check` wraps the result of an action that can fail.
    pub fn token_value(
        &self,
        id: PatternId,
        check: impl FnOnce(TokenStream) -> TokenStream,
    ) -> Option<TokenStream> {
        let pattern = &self.generator.grammar.patterns[id];
        let function = actions::pattern_function(id);
        let is_binary = self.generator.grammar.options.is_binary;
        let text = if is_binary { quote!(__found.bytes()) } else { quote!(__found.text()) };
        let arguments = pattern.arguments.iter().map(|argument| match argument {
            Argument::Value(_) => text.clone(),
            Argument::Span => quote!(__found.span()),
            Argument::Context => quote!(__context),
            Argument::Input => quote!(__found.view()),
        });
        match &pattern.action {
            Some(action) if action.is_fallible => {
                let result = check(quote!(#function(#(#arguments,)* __found.span())));
                Some(quote!(#result?))
            }
            Some(_) => Some(quote!(#function(#(#arguments),*))),
            None => self.carrier(Symbol::Token(pattern.token?)).map(|_| text.clone()),
        }
    }

    pub fn shift_function(&self) -> TokenStream {
        let Generator { grammar, private } = self.generator;
        let cases = grammar.patterns.iter_enumerated().filter_map(|(id, pattern)| {
            let (index, value) = (number(id.index()), self.token_value(id, |it| it)?);
            Some(match self.carrier(Symbol::Token(pattern.token?)) {
                Some(stack) => quote!(#index => __values.#stack.push(#value),),
                None => quote!(#index => { let _ = #value; }),
            })
        });
        let inline = inline_when_optimized();
        quote! {
            #inline
            fn shift(
                self,
                __found: #private::Found<'_, 'i>,
                __values: &mut Self::Values,
                __context: &mut Self::Context,
            ) -> #private::Result<(), #private::Rejection> {
                match __found.pattern() {
                    #(#cases)*
                    _ => {}
                }
                #private::Ok(())
            }
        }
    }

    /// Moves a symbol's values from `__from` to `__to`. Every value is moved twice, off a machine
    /// and onto one, which restores the order.
    pub fn transfer(&self, symbol: Symbol) -> TokenStream {
        let transfer = |Home { stack, form }: &Home| match form {
            Form::Elements(_) => quote!(__from.#stack.transfer_list(&mut __to.#stack);),
            Form::Value | Form::Counter => quote!(__from.#stack.transfer(&mut __to.#stack);),
        };
        self.homes(symbol).iter().map(transfer).collect()
    }

    /// `transfer`, `append` and `output`.
    pub fn move_functions(&self) -> TokenStream {
        let private = self.generator.private;
        let Analysis { plain, form, .. } = self.analysis;
        let terminals =
            form.terminals.iter_enumerated().map(|(id, &it)| (id.index(), Symbol::Token(it)));
        let nonterminals = plain
            .nonterminals
            .indices()
            .map(|id| (form.symbol_of(id).0.into(), Symbol::Nonterminal(id)));
        let transfers = terminals
            .chain(nonterminals)
            .filter(|&(_, it)| !self.homes(it).is_empty())
            .map(|(index, symbol)| {
                let (index, moves) = (number(index), self.transfer(symbol));
                quote!(#index => { #moves })
            });
        let appends = plain.nonterminals.iter_enumerated().filter_map(|(id, nonterminal)| {
            let NonterminalKind::List { storage, .. } = &nonterminal.kind else { return None };
            let stack = &self.homes(Symbol::Nonterminal(id)).first()?.stack;
            let method = match storage {
                Storage::Collected { element, .. } => {
                    let element = self.generator.rust_type(element);
                    quote!(append_collected::<#element>)
                }
                Storage::Counted => quote!(append_collected::<()>),
                Storage::Stacked { .. } | Storage::Dropped => quote!(append_list),
            };
            let index = form.symbol_of(id).0;
            Some(quote!(#index => __from.#stack.#method(&mut __to.#stack, __budget),))
        });
        let output = self.homes(Symbol::Nonterminal(GOAL)).iter().map(|home| &home.stack);
        quote! {
            fn transfer(self, __symbol: #private::Symbol, __from: &mut Self::Values, __to: &mut Self::Values) {
                match __symbol.0 {
                    #(#transfers)*
                    _ => {}
                }
            }

            fn append(self, __list: #private::Symbol, __budget: #private::CopyBudget, __from: &mut Self::Values, __to: &mut Self::Values) {
                match __list.0 {
                    #(#appends)*
                    _ => {}
                }
            }

            fn output(self, __values: &mut Self::Values) -> Self::Output {
                #(__values.#output.pop())*
            }
        }
    }
}
