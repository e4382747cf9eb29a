//! The actions that build a syntax tree for any grammar.

use std::mem;
use std::sync::Arc;

use opg_tables::{
    MOST_NESTED_RULES, Mode, Outline, Pattern, PlainOutline, Production, RecoveringLists, Rows,
    Shape, Symbol, Tables, Token,
};

use super::NodeKind;
use super::part::{Flat, Placed, Sequel};
use super::trivia::DroppedText;
use crate::engine::{Actions, CopyBudget, Found, Handle, Handover, Lane, Rejection, TreeLane};
use crate::lex::{Lexeme, Match, Scanner, Syntax};

/// Flat nodes are sealed into a block at about this many, since empty rules are inserted among them.
const BLOCK_NODES: usize = 1 << 15;

/// With `RECOVERS`, every list takes errors.
#[derive(Clone, Copy)]
pub(crate) struct TreeActions<S, const RECOVERS: bool = false>(pub S);

/// For each symbol on the stack, the nodes that it stands for: parts for the lower symbols, and
/// flat nodes for those that were read from text since the last join.
#[derive(Default)]
pub(crate) struct Forests {
    parts: Vec<Placed>,
    flats: Vec<Flat>,
    /// Where each symbol's flat nodes start.
    firsts: Vec<usize>,
    /// If the lowest symbol's flat nodes go on from the top part: how.
    sequel: Option<Sequel>,
    /// The error leaves, in order. Only the true machine makes any.
    pub(super) dropped: Vec<DroppedText>,
}

/// A production's outline, and its handle.
struct Reduction<'a> {
    tables: &'static Tables,
    outline: Rows<'static, Outline>,
    /// Whether the outline's first symbol is left out, for the rest to be added to it later.
    is_headless: bool,
    length: usize,
    handle: Handle<'a>,
}

impl Forests {
    /// A fragment's forests in a text with `distance` more bytes before them.
    pub fn moved(&self, distance: usize) -> Self {
        let moved = |it: &Placed| Placed { shift: it.shift + distance, part: it.part.clone() };
        Self { parts: self.parts.iter().map(moved).collect(), ..Self::default() }
    }

    /// The tree, in the fragment of a whole input.
    pub fn root(&self) -> Option<&Placed> {
        self.parts.first()
    }

    /// The nodes of each symbol, the lowest first.
    pub(super) fn take_parts(&mut self) -> Vec<Placed> {
        self.seal();
        mem::take(&mut self.parts)
    }

    /// Turns all flat nodes into parts.
    fn seal(&mut self) {
        if self.firsts.is_empty() {
            return;
        }
        self.flats.shrink_to_fit();
        let (block, firsts) = (Arc::new(mem::take(&mut self.flats)), mem::take(&mut self.firsts));
        for (&first, &end) in firsts.iter().zip(firsts[1..].iter().chain([&block.len()])) {
            self.parts.push(Placed::block(block.clone(), first..end));
            if let Some(sequel) = self.sequel.take() {
                self.merge_top(sequel);
            }
        }
    }

    /// Seals a full block. The next will be as long, so it need not grow step by step.
    #[cold]
    fn start_block(&mut self) {
        self.seal();
        self.flats.reserve_exact(BLOCK_NODES + BLOCK_NODES / 64);
    }

    fn pop(&mut self) -> Placed {
        self.seal();
        self.parts.pop().expect("every symbol on the stack has its nodes")
    }

    fn push(&mut self, part: Placed) {
        self.seal();
        self.parts.push(part);
    }

    /// Makes the top symbol, which is later elements or steps, a part of the one below it.
    fn merge_top(&mut self, sequel: Sequel) {
        match self.firsts.len() {
            0 => {
                let (later, earlier) = (self.pop(), self.pop());
                self.parts.push(Placed::continued(earlier, sequel, later));
            }
            1 => self.sequel = Some(sequel),
            _ => drop(self.firsts.pop()),
        }
    }

    /// Most outlines are plain, and their symbols lie wholly in flat nodes. Such a one adds at most one node.
    #[inline(always)]
    fn reduce(&mut self, tables: &'static Tables, production: Production, handle: Handle<'_>) {
        let PlainOutline { symbols, rule } = tables.plain_outlines.get(production);
        let lowest = self.firsts.len().checked_sub(symbols.into());
        let Some(lowest) = lowest.filter(|&it| symbols > 0 && (it > 0 || self.sequel.is_none()))
        else {
            return self.reduce_by_outline(tables, production, handle);
        };
        self.firsts.truncate(lowest + 1);
        if let Some(rule) = rule {
            let size = (self.flats.len() + 1 - self.firsts[lowest]) as u32;
            let span = handle.span(tables.shape(production).length.into(), 0);
            self.flats.push(Flat::new(NodeKind::of_rule(rule), size, span));
        }
    }

    #[inline(never)]
    fn reduce_by_outline(
        &mut self,
        tables: &'static Tables,
        production: Production,
        handle: Handle<'_>,
    ) {
        let (Shape { length, head }, step) =
            (tables.shape(production), tables.postponed_step(production));
        let written = step.unwrap_or(production);
        let outline = tables.outlines.get(written);
        let count = outline.iter().filter_map(later_symbols).count();
        // How many of the top symbols lie wholly in flat nodes.
        let flat_count = self.firsts.len() - usize::from(self.sequel.is_some());
        // Adding to a part node by node keeps a long list, or a long run of steps, in few blocks.
        let is_headless = step.is_some()
            || count == flat_count + 1
                && tables.productions.get(production).extends_list
                && tables.chart.is_none();
        let reduction = Reduction { tables, outline, is_headless, length: length.into(), handle };
        let count = count - usize::from(is_headless);
        if count <= flat_count {
            self.reduce_flat(&reduction);
        } else {
            self.seal();
            self.reduce_parts(&reduction, count);
        }
        if is_headless && length == tables.shape(written).length {
            self.merge_top(sequel_of(tables, head));
        }
    }

    /// Goes from right to left, so that an insertion moves only flat nodes that are done.
    #[inline]
    fn reduce_flat(
        &mut self,
        &Reduction { tables, outline, is_headless, length, handle }: &Reduction<'_>,
    ) {
        let items = outline.iter();
        let mut first = self.flats.len();
        // For each node whose start is still to come: how many flat nodes follow it, and its end.
        let (mut ends, mut depth) = ([(0, 0); MOST_NESTED_RULES], 0);
        for (index, item) in items.clone().enumerate().rev() {
            let symbol_before = || items.clone().take(index).filter_map(later_symbols).next_back();
            let place = || symbol_before().unwrap_or(length);
            match item {
                Outline::Symbol(_) if is_headless && symbol_before().is_none() => {}
                Outline::Symbol(_) => {
                    first = self.firsts.pop().expect("every symbol on the stack has its nodes")
                }
                Outline::Empty(number) => {
                    let offset = handle.span(place(), place()).end;
                    self.flats.splice(first..first, empty_nodes(tables, number, offset));
                }
                Outline::Close(_) => {
                    ends[depth] = (self.flats.len() - first, place());
                    depth += 1;
                }
                Outline::Open(number) => {
                    depth -= 1;
                    let (kind, at) = (NodeKind::of_rule(number), self.flats.len() - ends[depth].0);
                    let span = handle.span(place(), ends[depth].1);
                    self.flats.insert(at, Flat::new(kind, (at + 1 - first) as u32, span));
                }
            }
        }
        self.firsts.push(first);
    }

    fn reduce_parts(
        &mut self,
        &Reduction { tables, outline, mut is_headless, length, handle }: &Reduction<'_>,
        count: usize,
    ) {
        let mut symbols = self.parts.drain(self.parts.len() - count..);
        let (mut children, mut open, mut place) = (Vec::with_capacity(count), Vec::new(), length);
        for item in outline.iter() {
            match item {
                Outline::Symbol(number) => {
                    if !mem::take(&mut is_headless) {
                        children.extend(symbols.next());
                    }
                    place = number.into();
                }
                Outline::Empty(number) => {
                    let flats = empty_nodes(tables, number, handle.span(place, place).end);
                    let all = 0..flats.len();
                    children.push(Placed::block(Arc::new(flats), all));
                }
                Outline::Open(_) => open.push((children.len(), place)),
                Outline::Close(number) => {
                    let (first, from) = open.pop().unwrap_or_default();
                    let node = (NodeKind::of_rule(number), handle.span(from, place));
                    let inside = children.split_off(first);
                    children.push(Placed::branch(Some(node), inside));
                }
            }
        }
        drop(symbols);
        let only = if children.len() == 1 { children.pop() } else { None };
        self.parts.push(only.unwrap_or_else(|| Placed::branch(None, children)));
    }
}

/// For a symbol of an outline: how many of the handle's come after it.
fn later_symbols(item: Outline) -> Option<usize> {
    if let Outline::Symbol(later) = item { Some(later.into()) } else { None }
}

fn sequel_of(tables: &Tables, list: Symbol) -> Sequel {
    if tables.is_left_recursive(list) { Sequel::Steps } else { Sequel::Elements }
}

/// The nodes of something that matches nothing at `offset`. It recurses only on the grammar.
fn empty_nodes(tables: &Tables, outline: u16, offset: usize) -> Vec<Flat> {
    let (mut flats, mut open) = (Vec::new(), Vec::new());
    for item in tables.outlines.get(outline).iter() {
        match item {
            Outline::Open(_) => open.push(flats.len()),
            Outline::Close(number) => {
                let size = (flats.len() + 1 - open.pop().unwrap_or(0)) as u32;
                flats.push(Flat::new(NodeKind::of_rule(number), size, offset..offset));
            }
            Outline::Symbol(_) => {}
            Outline::Empty(number) => flats.extend(empty_nodes(tables, number, offset)),
        }
    }
    flats
}

impl<S: Syntax, const RECOVERS: bool> Syntax for TreeActions<S, RECOVERS> {
    #[inline(always)]
    fn tables(self) -> &'static Tables {
        self.0.tables().for_trees()
    }

    #[inline(always)]
    fn lex(self, scanner: impl Scanner, bytes: &[u8], at: usize, mode: Mode) -> Match {
        self.0.lex(scanner, bytes, at, mode)
    }
}

impl<'i, S: TreeLane, const RECOVERS: bool> Actions<'i> for TreeActions<S, RECOVERS> {
    type Values = Forests;
    type Context = ();
    type Output = Placed;

    #[inline(always)]
    fn runs_actions(self) -> bool {
        false
    }

    #[inline(always)]
    fn recovering_lists(self) -> RecoveringLists {
        if RECOVERS { RecoveringLists::All } else { RecoveringLists::Declared }
    }

    /// Recovery in every list needs checks before reductions, which compiled code does not make.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run_lane(
        lane: &mut Lane<'_, 'i, Self>,
        forests: &mut Forests,
        context: &mut (),
    ) -> Result<Handover, Rejection> {
        if RECOVERS {
            lane.run_by_table(forests, context)
        } else {
            S::run_tree_lane(lane, forests, context)
        }
    }

    #[inline(always)]
    fn shift(
        self,
        found: Found<'_, 'i>,
        forests: &mut Forests,
        (): &mut (),
    ) -> Result<(), Rejection> {
        let (Lexeme { token, pattern, mode, .. }, span) = (found.lexeme, found.span());
        if forests.flats.len() >= BLOCK_NODES {
            forests.start_block();
        }
        forests.firsts.push(forests.flats.len());
        if RECOVERS && token == Token::ERROR {
            // An outer list may drop an element that has error leaves already.
            while forests
                .dropped
                .pop_if(|it| it.span.start >= span.start && it.span.end > span.start)
                .is_some()
            {}
            forests.dropped.push(DroppedText { span: span.clone(), mode });
        }
        // The end of the input has no node, nor has a token that recovery assumes.
        if pattern != Pattern::NONE
            || self.0.tables().lexer.is_indentation(token)
            || RECOVERS && token == Token::ERROR
        {
            forests.flats.push(Flat::new(NodeKind::of_token(token), 1, span));
        }
        Ok(())
    }

    #[inline(always)]
    fn reduce(
        self,
        production: Production,
        handle: Handle<'_>,
        forests: &mut Forests,
        (): &mut (),
    ) -> Result<Shape, Rejection> {
        forests.reduce(self.tables(), production, handle);
        Ok(self.tables().shape(production))
    }

    fn transfer(self, symbol: Symbol, from: &mut Forests, to: &mut Forests) {
        if !self.tables().is_glue(symbol) {
            to.push(from.pop());
        }
    }

    fn append(self, list: Symbol, _: CopyBudget, from: &mut Forests, to: &mut Forests) {
        to.push(from.pop());
        to.merge_top(sequel_of(self.tables(), list));
    }

    fn output(self, forests: &mut Forests) -> Placed {
        forests.pop()
    }
}
