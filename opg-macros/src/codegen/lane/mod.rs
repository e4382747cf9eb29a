//! The ordinary moves of a parse, as straight code.
//!
//! `moves` reads the table, `plan` runs it at compile time and notes what is left to do in a `graph`,
//! `layout` places the graph's nodes, and this module and `rows` write them.

mod graph;
mod known;
mod layout;
mod moves;
mod plan;
mod rows;

use std::collections::BTreeMap;

use opg_analysis::normalize::{self, ProductionId};
use opg_analysis::resolve::PatternId;
use opg_tables::{State, Symbol};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::Lifetime;

use super::lexer::Part;
use super::reductions::{self, Reduction};
use super::stacks::Stacks;
use super::{inline_when_optimized, number};
use graph::{Graph, Node, NodeId, Staged, Target};
use layout::{Block, Layout};
use rows::Lexing;

/// What a lane builds.
#[derive(Clone, Copy, PartialEq)]
enum Product {
    /// The grammar's values, with its actions in line and the latest value in a variable.
    Values,
    /// A syntax tree, which wants every symbol's place, and is told of each token and reduction.
    Tree,
}

/// The functions `run_lane` and `run_tree_lane`, where the grammar has them.
pub(super) fn lane_functions(
    stacks: &Stacks<'_>,
    reductions: &[Reduction],
    parts: &[Part],
) -> [Option<TokenStream>; 2] {
    let tables = &stacks.analysis.tables;
    if tables.chart.is_some() {
        return [None, None];
    }
    let graph = &plan::graph(stacks.generator.grammar, stacks.analysis);
    let (layout, lexing) = (&Layout::new(graph), &Lexing::new(stacks, graph, parts));
    let function =
        |product: Product| lane_function(stacks, reductions, graph, layout, lexing, product);
    // The graph has run the grammar's own tables.
    [Some(function(Product::Values)), tables.trees.is_none().then(|| function(Product::Tree))]
}

fn lane_function(
    stacks: &Stacks<'_>,
    reductions: &[Reduction],
    graph: &Graph,
    layout: &Layout,
    lexing: &Lexing<'_>,
    product: Product,
) -> TokenStream {
    let private = stacks.generator.private;
    let mut labelled: BTreeMap<Block, Vec<NodeId>> = BTreeMap::new();
    for (node, owner) in layout.owners.iter_enumerated().rev() {
        if let Some(owner) = owner.filter(|&it| layout.uses[node] > 1 && it != Block::Shared(node))
        {
            labelled.entry(owner).or_default().push(node);
        }
    }
    let roots = graph.roots.iter_enumerated().map(|(id, root)| {
        let (states, label) =
            (any_state(&root.states), label("block", layout.positions[&Block::Root(id)]));
        quote!(#states => break #label,)
    });
    let mut code = quote!(match __state { #(#roots)* _ => break '__next &[] });
    for (position, &block) in layout.blocks.iter().enumerate() {
        let writer = Writer { stacks, reductions, graph, layout, lexing, product, block };
        let body = writer.block(labelled.get(&block).map_or(&[], Vec::as_slice));
        code = followed_by(&code, &label("block", position), &body);
    }
    let inline = inline_when_optimized();
    let (name, actions) = match product {
        Product::Values => (quote!(run_lane), quote!(Self)),
        Product::Tree => (quote!(run_tree_lane<'i, __Tree: #private::Actions<'i>>), quote!(__Tree)),
    };
    quote! {
        #inline
        #[allow(unreachable_code, unreachable_patterns, unused_labels)]
        fn #name(__lane: &mut #private::Lane<'_, 'i, #actions>, __values: &mut #actions::Values, __context: &mut #actions::Context)
            -> #private::Result<#private::Handover, #private::Rejection>
        {
            let mut __state = __lane.state();
            let __staged: &[#private::u16] = '__next: loop {
                let __carried = '__tables: { #code };
                if let __due @ #private::Some(_) = __lane.finish(__carried, __values, __context)? {
                    return #private::Ok(__lane.leave(&[], __due));
                }
                __state = __lane.state();
            };
            #private::Ok(__lane.leave(__staged, #private::None))
        }
    }
}

fn label(kind: &str, index: usize) -> Lifetime {
    Lifetime::new(&format!("'__{kind}{index}"), Span::call_site())
}

/// `code`, in which a jump to `label` leads to `body`. Neither falls through.
fn followed_by(code: &TokenStream, label: &Lifetime, body: &TokenStream) -> TokenStream {
    quote!(let __carried = #label: { #code }; #body)
}

fn any_state(states: &[State]) -> TokenStream {
    if states.is_empty() {
        return quote!(_);
    }
    let states = states.iter().map(|&it| number(it.into()));
    quote!(#(#states)|*)
}

/// Writes one block. The value that a node is given is `__carried` in its code.
struct Writer<'a> {
    stacks: &'a Stacks<'a>,
    reductions: &'a [Reduction],
    graph: &'a Graph,
    layout: &'a Layout,
    lexing: &'a Lexing<'a>,
    product: Product,
    block: Block,
}

impl Writer<'_> {
    fn block(&self, labelled: &[NodeId]) -> TokenStream {
        let start = self.block.start(self.graph);
        let first =
            if self.block == Block::Shared(start) { self.code(start) } else { self.go_to(start) };
        let code = labelled.iter().fold(first, |code, &node| {
            followed_by(&code, &label("node", node.index()), &self.code(node))
        });
        if let Block::Root(_) = self.block { quote!('__again: loop { #code }) } else { code }
    }

    fn go_to(&self, node: NodeId) -> TokenStream {
        let label = match self.layout.owners[node] {
            Some(owner) if owner != self.block => label("block", self.layout.positions[&owner]),
            Some(_) if self.layout.uses[node] > 1 => label("node", node.index()),
            _ => return self.code(node),
        };
        let value = self.graph.nodes[node].takes_value().then(|| quote!(__carried));
        quote!(break #label #value;)
    }

    fn code(&self, node: NodeId) -> TokenStream {
        let private = self.stacks.generator.private;
        let (code, next) = match &self.graph.nodes[node] {
            Node::Row { lexicon, cases, staged } => return self.row(*lexicon, cases, staged),
            Node::ByTable { cases } => return self.by_table(cases),
            Node::Jump(target) => return self.jump(target),
            Node::BySymbol { token, cases, otherwise } => {
                let token = number(token.index());
                let case = |&(Symbol(symbol), next): &(Symbol, NodeId)| {
                    (quote!(#private::Some(#symbol)), next)
                };
                return self.branch(&quote!(symbol_of(#token)), cases.iter().map(case), *otherwise);
            }
            Node::ByState { cases, otherwise } => {
                let cases = cases.iter().map(|(states, next)| (any_state(states), *next));
                return self.branch(&quote!(state()), cases, *otherwise);
            }
            Node::Read { pattern, staged, has_glue, opened, next } => {
                (self.read(*pattern, staged, *has_glue, *opened, *next), next)
            }
            Node::Check { symbol: Symbol(symbol), next } => {
                let leave = self.leave(&[]);
                (quote!(if !__lane.can_come(#symbol) { #leave }), next)
            }
            Node::Take { last, is_staged, next } => {
                let stack = self.carrier(*last).into_iter();
                let lift = (!is_staged).then(|| quote!(__lane.pop(1);));
                (quote!(#lift let __carried = { #(__values.#stack.pop())* };), next)
            }
            Node::Reduce { production, staged, popped, next } => {
                (self.reduce(*production, staged, *popped), next)
            }
            Node::Keep { symbol, next } => (self.keep(*symbol), next),
            Node::Commit { staged, next } => (self.commit(staged), next),
        };
        let next = self.go_to(*next);
        quote!(#code #next)
    }

    fn branch(
        &self,
        method: &TokenStream,
        cases: impl Iterator<Item = (TokenStream, NodeId)>,
        otherwise: NodeId,
    ) -> TokenStream {
        let cases = cases.map(|(pattern, next)| {
            let code = self.go_to(next);
            quote!(#pattern => { #code })
        });
        let otherwise = self.go_to(otherwise);
        quote!(match __lane.#method { #(#cases)* _ => { #otherwise } })
    }

    fn by_table(&self, cases: &[(ProductionId, NodeId)]) -> TokenStream {
        let (private, pushed) = (self.stacks.generator.private, self.jump(&Target::AnyRoot));
        let (productions, codes): (Vec<_>, Vec<_>) =
            cases.iter().map(|&(id, next)| (number(id.index()), self.go_to(next))).unzip();
        quote! {
            match __lane.read_by_table(__values, __context)? {
                #private::TableMove::Pushed => { #pushed }
                #private::TableMove::Reduce(__production) => match __production {
                    #(#productions => { #codes })*
                    _ => break '__tables #private::Due::Reduce(__production),
                },
                #private::TableMove::Unusual => break '__next &[],
            }
        }
    }

    fn jump(&self, target: &Target) -> TokenStream {
        let private = self.stacks.generator.private;
        let ahead = |to: Block| {
            let position = self.layout.positions[&to];
            (position > self.layout.positions[&self.block]).then(|| label("block", position))
        };
        match *target {
            Target::Root(root) if self.block == Block::Root(root) => quote!(continue '__again;),
            Target::Root(root) => {
                let state = self.graph.roots[root].states[0].0;
                ahead(Block::Root(root))
                    .map_or(quote!(__state = #state; continue '__next;), |it| quote!(break #it;))
            }
            Target::AnyRoot => quote!(__state = __lane.state(); continue '__next;),
            Target::Goto(head) => ahead(Block::Goto(head)).map_or_else(
                || {
                    [
                        self.keep(normalize::Symbol::Nonterminal(head)),
                        self.jump(&Target::AnyGoto(head)),
                    ]
                    .into_iter()
                    .collect()
                },
                |label| quote!(break #label __carried;),
            ),
            Target::AnyGoto(head) => {
                let head = self.stacks.analysis.form.symbol_of(head).0;
                quote!(break '__tables #private::Due::Goto(#head);)
            }
            Target::AnyReduction(production) => {
                let production = number(production.index());
                quote!(break '__tables #private::Due::Reduce(#production);)
            }
            Target::Machine(ref staged) => self.leave(staged),
        }
    }

    fn leave(&self, staged: &[Symbol]) -> TokenStream {
        let staged = staged.iter().map(|&it| number(it.into()));
        quote!(break '__next __lane.stop(&[#(#staged),*]);)
    }

    /// `result`, of which an exact machine is told where it failed.
    fn checked(
        &self,
        result: TokenStream,
        staged: &[Symbol],
        arm: Option<ProductionId>,
    ) -> TokenStream {
        if !self.stacks.analysis.tables.is_exact() {
            return result;
        }
        let (private, staged) =
            (self.stacks.generator.private, staged.iter().map(|&it| number(it.into())));
        let arm = arm
            .map(|it| number(it.index()))
            .map_or(quote!(#private::None), |it| quote!(#private::Some(#it)));
        quote!({ let __result = #result; __lane.check(__result, &[#(#staged),*], #arm) })
    }

    /// The stack of `symbol`, if its value is carried in a variable.
    fn carrier(&self, symbol: normalize::Symbol) -> Option<&Ident> {
        self.stacks.carrier(symbol).filter(|_| self.product == Product::Values)
    }

    fn keep(&self, symbol: normalize::Symbol) -> TokenStream {
        let stack = self.carrier(symbol).into_iter();
        quote!(#(__values.#stack.push(__carried);)*)
    }

    fn read(
        &self,
        id: PatternId,
        staged: &[Symbol],
        has_glue: bool,
        opened: u8,
        next: NodeId,
    ) -> TokenStream {
        let pattern = &self.stacks.generator.grammar.patterns[id];
        let private = self.stacks.generator.private;
        let token = pattern.token.expect("only tokens are read");
        let admit = (opened > 0).then(|| {
            let (opened, leave) = (number(opened.into()), self.leave(staged));
            quote!(if !__lane.may_open(#opened) { #leave })
        });
        let may_fail = pattern.action.as_ref().is_some_and(|it| it.is_fallible);
        let is_placed = self.product == Product::Tree
            || may_fail && self.stacks.analysis.tables.is_exact()
            || self.needs_place(next);
        let slots =
            (staged.len()..).take(usize::from(has_glue) + usize::from(is_placed)).map(number);
        let own_value = || {
            self.stacks.token_value(id, |it| self.checked(it, staged, None)).map_or(
                quote!(()),
                |value| match self.stacks.carrier(normalize::Symbol::Token(token)) {
                    Some(_) if pattern.action.is_some() => quote!(#private::detached(#value)),
                    Some(_) => value,
                    None => quote!({ let _ = #value; }),
                },
            )
        };
        let value = match self.product {
            Product::Values => own_value(),
            Product::Tree => quote!(__lane.shift(__found, __values, __context)),
        };
        let [token, id, mode] = [token.index(), id.index(), pattern.next_mode.index()].map(number);
        quote! {
            #admit
            #(__lane.place(#slots);)*
            let __found = __lane.read(#token, #id, __carried, #mode);
            let __carried = #value;
        }
    }

    /// Whether anything from `node` on may ask where the symbol in flight lies. Nothing does if
    /// it is only the end of a longer handle, which needs no span and cannot be given back.
    fn needs_place(&self, node: NodeId) -> bool {
        let analysis = self.stacks.analysis;
        match self.graph.nodes[node] {
            Node::Reduce { production, next, .. } => {
                analysis.tables.tracks_nesting
                    || analysis.plain.productions[production].step().is_some()
                    || self.reductions[production.index()].has_spans
                    || analysis.form.bodies[production].len() == 1 && self.needs_place(next)
            }
            ref branch @ Node::ByState { .. } => {
                branch.successors().into_iter().any(|it| self.needs_place(it))
            }
            _ => true,
        }
    }

    fn reduce(&self, id: ProductionId, staged: &[Symbol], popped: usize) -> TokenStream {
        let (private, analysis) = (self.stacks.generator.private, self.stacks.analysis);
        let [index, slot, length] =
            [id.index(), staged.len(), analysis.form.bodies[id].len()].map(number);
        let keep = self.keep(reductions::last_symbol(self.stacks, id));
        let pop = (popped > 0).then(|| number(popped)).into_iter();
        let pop = quote!(#(__lane.pop(#pop);)*);
        if self.product == Product::Tree {
            return quote!(let __carried = __lane.reduce(#index, #slot, #length, __values, __context); #pop);
        } else if analysis.plain.productions[id].step().is_some() {
            return quote!(#keep __lane.postpone(#index, #slot, #length); #pop);
        }
        let nest = analysis.tables.tracks_nesting.then(|| {
            let staged = staged.iter().map(|&it| number(it.into()));
            quote!(if !__lane.nest(#index, #slot, #length) {
                #keep
                let __due = #private::Some(#private::Due::Reduce(#index));
                return #private::Ok(__lane.leave(__lane.stop(&[#(#staged),*]), __due));
            })
        });
        let Reduction { function, has_spans, .. } = &self.reductions[id.index()];
        let handle =
            if *has_spans { quote!(handle(#slot, #length)) } else { quote!(bare_handle()) };
        let value = function.as_ref().map_or(quote!(let __carried = ();), |function| {
            let call = quote!(#function(__values, __carried, __lane.#handle, __context));
            let call = self.checked(call, staged, Some(id));
            quote! {
                let __carried = #private::detached(#call?);
                __lane.end_arm();
            }
        });
        quote!(#nest #value #pop)
    }

    fn commit(&self, staged: &[Staged]) -> TokenStream {
        let private = self.stacks.generator.private;
        let leave = self.leave(&Vec::from_iter(staged.iter().map(|it| it.symbol)));
        let entries = staged.iter().map(|Staged { symbol: Symbol(symbol), state, opened }| {
            let state =
                state.map_or(quote!(#private::None), |State(it)| quote!(#private::Some(#it)));
            let opened = number((*opened).into());
            quote!(__lane.push(#symbol, #state, #opened);)
        });
        let count = staged.len();
        quote!(if !__lane.has_room(#count) { #leave } #(#entries)*)
    }
}
