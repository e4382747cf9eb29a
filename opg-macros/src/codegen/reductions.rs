//! The code that evaluates each production's term.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::stacks::{Form, Home, Stacks};
use super::{Generator, actions, inline_when_optimized, number};
use opg_analysis::normalize::{NonterminalId, Operation, ProductionId, Symbol, Term};
use opg_analysis::resolve::{Argument, ArmId, Storage, Type};

/// The code for one production.
pub(super) struct Reduction {
    /// `None` if there is nothing to do. It takes the last symbol's value and gives the head's,
    /// each if it has a [carrier](Stacks::carrier); all others are on the stacks.
    pub function: Option<Ident>,
    pub definition: TokenStream,
    /// Whether it looks at where the handle's symbols lie.
    pub has_spans: bool,
}

pub(super) fn last_symbol(stacks: &Stacks<'_>, production: ProductionId) -> Symbol {
    let symbols = &stacks.analysis.plain.productions[production].symbols;
    symbols[symbols.len() - 1]
}

pub(super) fn reduction(stacks: &Stacks<'_>, id: ProductionId) -> Reduction {
    let private = stacks.generator.private;
    let head = Symbol::Nonterminal(stacks.analysis.plain.productions[id].head);
    let term = &stacks.analysis.plain.productions[id].term;
    let is_idle = matches!(term, Term::Apply(Operation::Postpone(_) | Operation::Leave, _));
    let (body, has_spans) =
        if is_idle { (quote!(), false) } else { Evaluator::reduction(stacks, id) };
    if body.is_empty() {
        return Reduction { function: None, definition: body, has_spans };
    }
    let name = format_ident!("__opg_reduce{}", id.index());
    let (inline, context, values) =
        (inline_when_optimized(), stacks.generator.context(), stacks.name());
    let (last, result) = (stacks.carried_type(last_symbol(stacks, id)), stacks.carried_type(head));
    let definition = quote! {
        #inline
        #[allow(clippy::unused_unit)]
        fn #name<'i, 'c>(__values: &mut #values, __last: #last, __handle: #private::Handle<'_>, __context: &mut #context)
            -> #private::Result<#result, #private::Rejection>
        {
            #private::Ok({ #body })
        }
    };
    Reduction { function: Some(name), definition, has_spans }
}

/// Reduces a production whose values are all on their stacks, and leaves the result on its own.
pub(super) fn call(
    stacks: &Stacks<'_>,
    id: ProductionId,
    reduction: &Reduction,
) -> Option<TokenStream> {
    let function = reduction.function.as_ref()?;
    let last = stacks.carrier(last_symbol(stacks, id)).into_iter();
    let result =
        stacks.carrier(Symbol::Nonterminal(stacks.analysis.plain.productions[id].head)).into_iter();
    Some(quote! {
        let __last = { #(__values.#last.pop())* };
        let __value = #function(__values, __last, __handle, __context)?;
        #(__values.#result.push(__value);)*
    })
}

pub(super) fn reduce_function(stacks: &Stacks<'_>, reductions: &[Reduction]) -> TokenStream {
    let private = stacks.generator.private;
    let (plain, form) = (&stacks.analysis.plain, &stacks.analysis.form);
    // The runtime postpones a step by itself. Those productions come last.
    let count = plain.productions.iter().take_while(|it| it.step().is_none()).count();
    let cases = plain.productions.iter_enumerated().zip(reductions).take(count).map(
        |((id, production), reduction)| {
            let call = call(stacks, id, reduction);
            let (length, head) = (number(form.bodies[id].len()), form.symbol_of(production.head).0);
            let is_last = id.index() + 1 == count;
            let index = if is_last { quote!(_) } else { number(id.index()).into_token_stream() };
            quote!(#index => { #call (#length, #head) })
        },
    );
    quote! {
        #[inline]
        fn reduce(
            self,
            __production: #private::Production,
            __handle: #private::Handle<'_>,
            __values: &mut Self::Values,
            __context: &mut Self::Context,
        ) -> #private::Result<#private::Shape, #private::Rejection> {
            let (__length, __head) = match __production.0 { #(#cases)* };
            #private::Ok(#private::Shape { length: __length, head: #private::Symbol(__head) })
        }
    }
}

fn empty_function_name(nonterminal: NonterminalId) -> Ident {
    format_ident!("__opg_empty{}", nonterminal.index())
}

/// Computes the values of a nonterminal that matches nothing, `__place` symbols from the top.
pub(super) fn empty_function(
    stacks: &Stacks<'_>,
    nonterminal: NonterminalId,
) -> Option<TokenStream> {
    let term = stacks.analysis.plain.nonterminals[nonterminal].empty.as_ref()?;
    let (private, context) = (stacks.generator.private, stacks.generator.context());
    let mut evaluator = Evaluator::new(stacks, Vec::new());
    let values = evaluator.evaluate(term);
    let statements = evaluator.statements;
    let types =
        stacks.value_types(nonterminal).into_iter().map(|of| stacks.generator.rust_type(&of));
    let (name, stacks) = (empty_function_name(nonterminal), stacks.name());
    Some(quote! {
        #[inline]
        fn #name<'i, 'c>(__values: &mut #stacks, __handle: #private::Handle<'_>, __place: #private::usize, __context: &mut #context)
            -> #private::Result<(#(#types,)*), #private::Rejection>
        {
            #statements
            #private::Ok((#(#values,)*))
        }
    })
}

struct Popped {
    name: Ident,
    home: Home,
    /// Whether it is only dropped. A parse from a checkpoint then may not have it.
    is_spare: bool,
}

struct Evaluator<'a> {
    stacks: &'a Stacks<'a>,
    generator: Generator<'a>,
    /// For each symbol of the production: how many lie from it to the top, glue included.
    places: Vec<usize>,
    symbols_read: usize,
    /// The values to pop, from left to right.
    popped: Vec<Popped>,
    /// For each symbol: whether its value is used.
    used: Vec<bool>,
    statements: TokenStream,
    locals: usize,
    has_spans: bool,
}

impl<'a> Evaluator<'a> {
    fn new(stacks: &'a Stacks<'a>, places: Vec<usize>) -> Self {
        let (popped, statements) = (Vec::new(), TokenStream::new());
        Self {
            stacks,
            generator: stacks.generator,
            places,
            symbols_read: 0,
            popped,
            used: Vec::new(),
            statements,
            locals: 0,
            has_spans: false,
        }
    }

    /// Pops all values before any action runs and leaves none until all have, so that a failure
    /// leaves the stacks as the driver expects.
    fn reduction(stacks: &'a Stacks<'a>, id: ProductionId) -> (TokenStream, bool) {
        let production = &stacks.analysis.plain.productions[id];
        let mut this =
            Self::new(stacks, stacks.analysis.form.later_counts(id).map(|it| it + 1).collect());
        this.used = stacks.analysis.plain.used_symbols(stacks.generator.grammar, production);
        let values = this.evaluate(&production.term);
        let homes = stacks.homes(Symbol::Nonterminal(production.head));

        let starts_list = matches!(production.term, Term::Apply(Operation::StartList, _));
        let (targets, finish): (Vec<&Ident>, TokenStream) = match this.storage(production.head) {
            None if stacks.carrier(Symbol::Nonterminal(production.head)).is_some() => {
                (Vec::new(), quote!(#(#values)*))
            }
            None => (homes.iter().map(|home| &home.stack).collect(), quote!()),
            Some(Storage::Dropped) => (Vec::new(), quote!()),
            Some(Storage::Stacked { .. }) => {
                let (stack, length) = (&homes[0].stack, values.len());
                let start = starts_list.then(|| quote!(__values.#stack.start_list(#length);));
                (vec![stack; length], quote!(#start))
            }
            Some(storage) => {
                let stack = &homes[0].stack;
                let finish = if starts_list {
                    let collector = this.collect(storage, &values);
                    quote!(__values.#stack.push(#collector);)
                } else {
                    let push = this.collector(storage).1;
                    quote!(#(#push(__values.#stack.top(), #values);)*)
                };
                (Vec::new(), finish)
            }
        };
        let last_is_carried = stacks.carrier(last_symbol(stacks, id)).is_some();
        let pops =
            this.popped.iter().rev().enumerate().map(|(index, Popped { name, home: Home { stack, form }, is_spare })| {
                match form {
                    _ if index == 0 && last_is_carried => quote!(let #name = __last;),
                    Form::Value if *is_spare => quote!(__values.#stack.discard();),
                    Form::Value => quote!(let #name = __values.#stack.pop();),
                    Form::Elements(None) if stacks.holds_rows(stack) => {
                        quote!(let #name = __values.#stack.pop_list_reusing(__values.records.spare(), __handle.workers());)
                    }
                    Form::Elements(None) => quote!(let #name = __values.#stack.pop_list(__handle.workers());),
                    Form::Elements(Some(built)) => {
                        let built = stacks.generator.rust_type(built);
                        quote!(let #name: #built = __values.#stack.pop_list_into(__handle.workers(), __context);)
                    }
                    Form::Counter => quote!(let #name = __values.#stack.pop().0;),
                }
            });
        let statements = &this.statements;
        (quote!(#(#pops)* #statements #(__values.#targets.push(#values);)* #finish), this.has_spans)
    }

    /// Expressions without effects for the values of `term`. Actions go to `statements`, in order.
    fn evaluate(&mut self, term: &Term) -> Vec<TokenStream> {
        let private = self.generator.private;
        let (operation, mut children) = match term {
            Term::Symbol(symbol) => return self.pop(*symbol),
            Term::Apply(operation, children) => (operation, &children[..]),
        };
        if let Operation::ExtendList = operation {
            self.symbols_read += 1;
            children = &children[1..];
        }
        let start = self.place();
        let mut values: Vec<TokenStream> =
            children.iter().flat_map(|child| self.evaluate(child)).collect();
        let value = match operation {
            Operation::Sequence | Operation::StartList | Operation::ExtendList => return values,
            Operation::Drop | Operation::Leave | Operation::Postpone(_) => None,
            &Operation::Yield { is_split, is_optional } => {
                let ((record, kept), end) = (self.split(values, is_split), self.place());
                self.has_spans = true;
                let push = |record: TokenStream| quote!(__values.records.push(__handle.span(#start, #end), __handle.end(), #record););
                self.statements.extend(match is_optional.then(|| push(quote!(__record))) {
                    Some(push) => quote!(if let #private::Some(__record) = #record { #push }),
                    None => push(record),
                });
                kept
            }
            &Operation::Header { opened, is_split } => {
                let ((header, kept), end) = (self.split(values, is_split), self.place());
                if let Some(opened) = opened {
                    self.has_spans = true;
                    let symbol = self.stacks.analysis.form.symbol_of(opened).0;
                    let site =
                        quote!(__handle.header_site(#private::Symbol(#symbol), #start, #end));
                    self.statements.extend(quote!(__values.records.open_header(#site, #header);));
                }
                kept
            }
            Operation::Group if values.len() > 1 => Some(quote!((#(#values,)*))),
            Operation::Group => values.pop(),
            Operation::Element => Some(values.pop().unwrap_or(quote!(()))),
            Operation::Present => {
                Some(values.pop().map_or(quote!(true), |it| quote!(#private::Some(#it))))
            }
            Operation::Absent(Type::Flag) => Some(quote!(false)),
            Operation::Absent(_) => Some(quote!(#private::None)),
            Operation::Arm(arm) => {
                let grammar = self.generator.grammar;
                // An arm that matches nothing has opened no header.
                if grammar.header.is_some()
                    && grammar.arms[*arm].has_header()
                    && !self.places.is_empty()
                {
                    self.has_spans = true;
                    self.statements
                        .extend(quote!(__values.records.close_headers(__handle.span(#start, 0));));
                }
                self.call_arm(*arm, values, &start)
            }
            Operation::WholeList(list) => self.whole_list(*list, &values),
            Operation::Empty(nonterminal) => {
                let names: Vec<Ident> =
                    self.stacks.value_types(*nonterminal).iter().map(|_| self.local()).collect();
                let function = empty_function_name(*nonterminal);
                self.has_spans = true;
                self.statements.extend(
                    quote!(let (#(#names,)*) = #function(__values, __handle, #start, __context)?;),
                );
                return names.iter().map(ToTokens::to_token_stream).collect();
            }
        };
        value.into_iter().collect()
    }

    /// What `yield` or `header` takes of its operand's `values`, and what stays if it splits a pair.
    fn split(
        &mut self,
        mut values: Vec<TokenStream>,
        is_split: bool,
    ) -> (TokenStream, Option<TokenStream>) {
        let whole = values.pop().unwrap_or(quote!(()));
        if !is_split {
            return (whole, None);
        }
        let [first, second] = [self.local(), self.local()];
        self.statements.extend(quote!(let (#first, #second) = #whole;));
        (quote!(#first), Some(quote!(#second)))
    }

    /// The place before the next symbol, as the runtime's `Handle` counts.
    fn place(&self) -> TokenStream {
        if self.places.is_empty() {
            return quote!(__place);
        }
        number(self.places.get(self.symbols_read).copied().unwrap_or(0)).into_token_stream()
    }

    fn local(&mut self) -> Ident {
        self.locals += 1;
        format_ident!("__value{}", self.locals)
    }

    fn bind(&mut self, expression: &TokenStream) -> TokenStream {
        let name = self.local();
        self.statements.extend(quote!(let #name = #expression;));
        name.into_token_stream()
    }

    fn pop(&mut self, symbol: Symbol) -> Vec<TokenStream> {
        let is_spare = !self.used[self.symbols_read];
        self.symbols_read += 1;
        let homes = self.stacks.homes(symbol).iter();
        let pop = |home: &Home| {
            let name = self.local();
            self.popped.push(Popped { name: name.clone(), home: home.clone(), is_spare });
            name.into_token_stream()
        };
        homes.map(pop).collect()
    }

    fn call_arm(
        &mut self,
        id: ArmId,
        values: Vec<TokenStream>,
        start: &TokenStream,
    ) -> Option<TokenStream> {
        let arm = &self.generator.grammar.arms[id];
        self.generator.grammar.rules[arm.rule].value.as_ref()?;
        let mut values = values.into_iter();
        if self.generator.only_passes(arm) {
            return values.next();
        }
        self.has_spans |= arm.needs_span();
        let end = self.place();
        let span = quote!(__handle.span(#start, #end));
        let arguments = arm.arguments.iter().filter_map(|argument| match argument {
            Argument::Value(_) => values.next(),
            Argument::Span => Some(span.clone()),
            Argument::Context => Some(quote!(__context)),
            Argument::Input => Some(quote!(__handle.view())),
        });
        let function = actions::arm_function(id);
        let call = if arm.is_fallible() {
            quote!(#function(#(#arguments,)* #span)?)
        } else {
            quote!(#function(#(#arguments),*))
        };
        Some(self.bind(&call))
    }

    fn storage(&self, nonterminal: NonterminalId) -> Option<&'a Storage> {
        self.stacks.analysis.plain.storage(Symbol::Nonterminal(nonterminal))
    }

    fn whole_list(&mut self, list: NonterminalId, elements: &[TokenStream]) -> Option<TokenStream> {
        let private = self.generator.private;
        match self.storage(list)? {
            Storage::Dropped => None,
            Storage::Counted => Some(elements.len().into_token_stream()),
            Storage::Stacked { built_as: None, .. } => Some(quote!(#private::vec![#(#elements),*])),
            Storage::Stacked { built_as: Some(built), .. } => {
                let (built, length) = (self.generator.rust_type(built), elements.len());
                let stack = &self.stacks.homes(Symbol::Nonterminal(list))[0].stack;
                Some(self.bind(&quote!({
                    #(__values.#stack.push(#elements);)*
                    __values.#stack.pop_into::<#built, _>(#length, __context)
                })))
            }
            storage => Some(self.collect(storage, elements)),
        }
    }

    /// A new collector that has been given `elements`.
    fn collect(&mut self, storage: &Storage, elements: &[TokenStream]) -> TokenStream {
        let private = self.generator.private;
        let (collector, push) = self.collector(storage);
        self.bind(&quote!({
            let mut __collector = <#collector as #private::Default>::default();
            #(#push(&mut __collector, #elements);)*
            __collector
        }))
    }

    /// The collector's type, and its `push` function.
    fn collector(&self, storage: &Storage) -> (TokenStream, TokenStream) {
        let private = self.generator.private;
        let (collector, element) = match storage {
            Storage::Collected { collector, element } => {
                (self.generator.rust_type(collector), self.generator.rust_type(element))
            }
            _ => (quote!(#private::Count), quote!(())),
        };
        let push = quote!(<#collector as #private::Collect<#element>>::push);
        (collector, push)
    }
}
