//! Building the lane's graph, by running the table from each root with all its states at once.
//!
//! A *traced* root follows its tokens up to the next bracket or list, so that a round of a list is
//! one loop that never moves the stack. That copies code, so roots are traced only within a budget,
//! the lists first. A plain root pushes each token, and shares its reductions with all others.
//! States whose roots do not fit even so share one that reads the tables.

use std::collections::{BTreeMap, BTreeSet};

use opg_analysis::Analysis;
use opg_analysis::normalize::{self, NonterminalId, ProductionId};
use opg_analysis::resolve::{Grammar, PatternId, TokenId};
use opg_tables::{MOST_STAGED, State, Symbol, Token};

use super::graph::{Graph, Node, NodeId, Root, RootId, Staged, Target};
use super::known::Known;
use super::moves::{Group, Moves, Step};

/// Each node adds to the time that rustc takes. These bound those of one trace, of all traces, and
/// of all roots.
const MAX_NODES_OF_TRACE: usize = 96;
const MAX_TRACED_NODES: usize = 256;
const MAX_NODES_OF_ROOTS: usize = 420;
const MAX_SHARED_REDUCTIONS: usize = 160;
/// A nonterminal's code tests for so many of its shifts, and looks the others up.
const MAX_GOTOS: usize = 3;
/// It follows the token that must close a handle after it, if that takes no more nodes than this.
const MAX_NODES_OF_CLOSING: usize = 32;

pub(super) fn graph(grammar: &Grammar, analysis: &Analysis) -> Graph {
    let moves = &Moves::new(analysis);
    let groups = moves.groups();
    let mut count = groups.len();
    let mut planner = loop {
        // Roots jump to later ones, so with fewer of them all are planned again.
        match roots(grammar, analysis, moves, &groups[..count]) {
            Ok(planner) => break planner,
            Err(fitting) => count = fitting,
        }
    };
    if count < groups.len() {
        planner.add_table_root();
    }
    planner.add_gotos();
    planner.graph
}

/// Fails with how many of the groups fit.
fn roots<'a>(
    grammar: &'a Grammar,
    analysis: &'a Analysis,
    moves: &'a Moves<'a>,
    groups: &'a [Group],
) -> Result<Planner<'a>, usize> {
    let roots = groups.iter().zip(0..);
    let mut planner = Planner {
        grammar,
        analysis,
        moves,
        root_of: roots
            .flat_map(|(it, id)| it.states.iter().map(move |&it| (it, RootId::new(id))))
            .collect(),
        groups,
        shared_reductions: shared_reductions(analysis),
        graph: Graph::default(),
        rows: BTreeMap::new(),
        last_node: usize::MAX,
    };
    let mut budget = MAX_TRACED_NODES;
    for (id, group) in groups.iter().enumerate() {
        let first = planner.graph.nodes.next_idx();
        let traced = planner.root(RootId::new(id), Some(budget.min(MAX_NODES_OF_TRACE)));
        match traced {
            Ok(_) => budget = budget.saturating_sub(planner.graph.nodes.len() - first.index()),
            Err(TooLarge) => planner.graph.truncate(first),
        }
        let start = traced.or_else(|_| planner.root(RootId::new(id), None));
        let start = start.expect("a plain root has no limit");
        planner.graph.roots.push(Root {
            states: group.states.clone(),
            start,
            is_list: group.is_list,
        });
        if planner.graph.nodes.len() > MAX_NODES_OF_ROOTS {
            return Err(id);
        }
    }
    Ok(planner)
}

#[derive(Debug, Clone, Copy)]
struct TooLarge;

struct Planner<'a> {
    grammar: &'a Grammar,
    analysis: &'a Analysis,
    moves: &'a Moves<'a>,
    groups: &'a [Group],
    root_of: BTreeMap<State, RootId>,
    shared_reductions: BTreeSet<ProductionId>,
    graph: Graph,
    /// The rows of the current root, `None` while unfinished, and how far it may fill the graph.
    rows: BTreeMap<Known, Option<NodeId>>,
    last_node: usize,
}

type Planned = Result<NodeId, TooLarge>;

impl Planner<'_> {
    fn add_table_root(&mut self) {
        let shared = self.shared_reductions.clone();
        let case = |production: ProductionId| {
            let (last, next) = (self.last_symbol(production), self.reduce_anywhere(production));
            (production, self.graph.add(Node::Take { last, is_staged: true, next }))
        };
        let cases = shared.into_iter().map(case).collect();
        let start = self.graph.add(Node::ByTable { cases });
        self.graph.roots.push(Root { states: Vec::new(), start, is_list: false });
    }

    fn add_gotos(&mut self) {
        let mut next = NodeId::new(0);
        while let Some(node) = self.graph.nodes.get(next) {
            if let Node::Jump(Target::Goto(head)) = *node {
                let start = self.goto_from_any(head);
                self.graph.gotos.insert(head, start);
            }
            next += 1;
        }
    }

    fn root(&mut self, root: RootId, budget: Option<usize>) -> Planned {
        self.rows.clear();
        self.last_node = budget.map_or(usize::MAX, |it| self.graph.nodes.len() + it);
        let threads = self.groups[root.index()].states.iter().map(|&it| vec![it]).collect();
        self.row(&Known {
            root,
            is_traced: budget.is_some(),
            staged: Vec::new(),
            threads,
            previous: None,
        })
    }

    fn row(&mut self, known: &Known) -> Planned {
        if let Some(row) = *self.rows.entry(known.clone()).or_default() {
            return Ok(row);
        }
        let (machine, mut cases) = (self.graph.jump(Target::Machine(known.symbols())), Vec::new());
        let lexicon =
            same(known.states(known.staged.len()).map(|it| self.moves.lexicon(it))).flatten();
        for (id, pattern) in self.grammar.patterns.iter_enumerated().filter(|_| lexicon.is_some()) {
            if self.graph.nodes.len() + self.rows.len() > self.last_node {
                return Err(TooLarge);
            }
            let Some(token) = pattern.token else { continue };
            let mut by_symbol = Vec::new();
            for symbol in self.symbols_of(known, token) {
                let read =
                    |this: &mut Self, known: &Known, step| this.token(known, id, token, step);
                by_symbol.push((symbol, self.by_step(known, symbol, machine, read)?));
            }
            let Some(&(_, first)) = by_symbol.first() else { continue };
            let next = if by_symbol.iter().all(|it| it.1 == first) {
                first
            } else {
                by_symbol.retain(|it| it.1 != machine);
                self.graph.add(Node::BySymbol { token, cases: by_symbol, otherwise: machine })
            };
            cases.extend((next != machine).then_some((id, next)));
        }
        let row = lexicon.map_or(machine, |lexicon| {
            self.graph.add(Node::Row { lexicon, cases, staged: known.symbols() })
        });
        self.rows.insert(known.clone(), Some(row));
        Ok(row)
    }

    /// What `token` can be here.
    fn symbols_of(&self, known: &Known, token: TokenId) -> BTreeSet<Symbol> {
        let all = self.moves.columns.get(&token).cloned().unwrap_or_default();
        let after = |previous: &TokenId| {
            self.analysis.tables.pair(Token::at(previous.index()), Token::at(token.index()))
        };
        match &known.previous {
            _ if all.len() <= 1 => all,
            Some(previous) => after(previous).into_iter().collect(),
            None => self.groups[known.root.index()].previous.iter().filter_map(after).collect(),
        }
    }

    /// Goes on with each step that some threads have for `symbol`, after a test if they differ.
    fn by_step(
        &mut self,
        known: &Known,
        symbol: Symbol,
        mut otherwise: NodeId,
        mut go_on: impl FnMut(&mut Self, &Known, Step) -> Planned,
    ) -> Planned {
        let mut by_step: BTreeMap<Step, Vec<Vec<State>>> = BTreeMap::new();
        for thread in &known.threads {
            if let Some(step) = self.moves.step(thread[known.staged.len()], symbol) {
                by_step.entry(step).or_default().push(thread.clone());
            }
        }
        let mut cases: Vec<(Vec<State>, NodeId)> = Vec::new();
        for (step, threads) in by_step {
            let known = Known { threads, staged: known.staged.clone(), ..*known };
            cases.push((known.states(0).collect(), go_on(self, &known, step)?));
        }
        cases.sort_by_key(|it| it.0.len());
        if cases.iter().map(|it| it.0.len()).sum::<usize>() == known.threads.len() {
            otherwise = cases.pop().map_or(otherwise, |it| it.1);
        }
        Ok(if cases.is_empty() {
            otherwise
        } else {
            self.graph.add(Node::ByState { cases, otherwise })
        })
    }

    fn token(&mut self, known: &Known, pattern: PatternId, token: TokenId, step: Step) -> Planned {
        let (glue, symbol, opened, closes) = match step {
            Step::Take(production) => return self.take(known, production),
            // The check reads the stack, so it cannot see staged symbols.
            Step::Check(..) if !known.staged.is_empty() => {
                return Ok(self.graph.jump(Target::Machine(known.symbols())));
            }
            Step::Check(production, symbol) => {
                let next = self.take(known, production)?;
                return Ok(self.graph.add(Node::Check { symbol, next }));
            }
            Step::Push { glue, symbol, opened, closes } => (glue, symbol, opened, closes),
        };
        let mut after = Known { previous: Some(token), ..known.clone() };
        glue.into_iter().for_each(|(glue, opened)| self.stage(&mut after, glue, opened));
        let next = match closes {
            Some(production) => self.reduce(&after, production)?,
            None => self.shift(after, normalize::Symbol::Token(token), symbol, opened)?,
        };
        let (before, more): (u8, u8) =
            (known.staged.iter().map(|it| it.1).sum(), opened + glue.map_or(0, |it| it.1));
        let (opened, has_glue) = (if more > 0 { before + more } else { 0 }, glue.is_some());
        Ok(self.graph.add(Node::Read { pattern, staged: known.symbols(), has_glue, opened, next }))
    }

    fn stage(&self, known: &mut Known, symbol: Symbol, opened: u8) {
        for thread in &mut known.threads {
            thread.push(self.analysis.tables.cell(thread[known.staged.len()], symbol).state());
        }
        known.staged.push((symbol, opened));
    }

    fn shift(
        &mut self,
        mut known: Known,
        of: normalize::Symbol,
        symbol: Symbol,
        opened: u8,
    ) -> Planned {
        self.stage(&mut known, symbol, opened);
        let is_repeat = self.rows.get(&known) == Some(&None);
        let ends_trace = |state: State| {
            let root = self.root_of.get(&state).map(|it| &self.groups[it.index()]);
            root.is_none_or(|it| it.is_list) || self.analysis.tables.states.get(state).is_opener
        };
        // The next token needs two slots if it has glue.
        let goes_on = known.is_traced && !is_repeat && known.staged.len() + 2 <= MOST_STAGED;
        let next = if goes_on && !known.states(known.staged.len()).any(ends_trace) {
            self.row(&known)?
        } else {
            self.commit(&known)
        };
        Ok(self.graph.add(Node::Keep { symbol: of, next }))
    }

    fn commit(&mut self, known: &Known) -> NodeId {
        let staged = known.staged.iter().zip(1..).map(|(&(symbol, opened), height)| Staged {
            symbol,
            state: same(known.states(height)),
            opened,
        });
        let root = self.root_at(known, known.staged.len());
        let next = self.graph.jump(root.map_or(Target::AnyRoot, Target::Root));
        self.graph.add(Node::Commit { staged: staged.collect(), next })
    }

    /// The root after so many of the staged symbols, if it is the same for all threads.
    fn root_at(&self, known: &Known, height: usize) -> Option<RootId> {
        same(known.states(height).map(|it| self.root_of.get(&it).copied())).flatten()
    }

    fn take(&mut self, known: &Known, production: ProductionId) -> Planned {
        let next = match known.staged.len().checked_sub(1) {
            Some(slot) => self.reduce(&known.keeping(slot), production)?,
            None => self.reduce_anywhere(production),
        };
        let (last, is_staged) = (self.last_symbol(production), !known.staged.is_empty());
        Ok(self.graph.add(Node::Take { last, is_staged, next }))
    }

    fn last_symbol(&self, production: ProductionId) -> normalize::Symbol {
        let symbols = &self.analysis.plain.productions[production].symbols;
        symbols[symbols.len() - 1]
    }

    /// The production's last symbol is in flight.
    fn reduce(&mut self, known: &Known, production: ProductionId) -> Planned {
        let Analysis { plain, form, .. } = self.analysis;
        if !known.is_traced && known.staged.is_empty() {
            return Ok(self.reduce_anywhere(production));
        }
        let (head, others) =
            (plain.productions[production].head, form.bodies[production].len() - 1);
        let next = match known.staged.len().checked_sub(others) {
            Some(kept) => self.goto(&known.keeping(kept), head)?,
            None => {
                return Ok(self.reduce_below(known.symbols(), self.root_at(known, 0), production));
            }
        };
        Ok(self.graph.add(Node::Reduce { production, staged: known.symbols(), popped: 0, next }))
    }

    fn reduce_anywhere(&mut self, production: ProductionId) -> NodeId {
        if self.shared_reductions.contains(&production) {
            return self.reduce_below(Vec::new(), None, production);
        }
        let next = self.graph.jump(Target::AnyReduction(production));
        self.graph.add(Node::Keep { symbol: self.last_symbol(production), next })
    }

    /// Reduces a handle that takes up all staged symbols, down to a state that is not known.
    fn reduce_below(
        &mut self,
        staged: Vec<Symbol>,
        root: Option<RootId>,
        id: ProductionId,
    ) -> NodeId {
        let production = &self.analysis.plain.productions[id];
        let head = normalize::Symbol::Nonterminal(production.head);
        let mut popped = self.analysis.form.bodies[id].len() - 1 - staged.len();
        let next = if production.symbols[0] == head && popped > 0 {
            // The entry of the first symbol is just what the head's would be.
            popped -= 1;
            let next =
                self.graph.jump(root.filter(|_| popped == 0).map_or(Target::AnyRoot, Target::Root));
            if production.step().is_some() {
                next
            } else {
                self.graph.add(Node::Keep { symbol: head, next })
            }
        } else {
            self.graph.jump(Target::Goto(production.head))
        };
        self.graph.add(Node::Reduce { production: id, staged, popped, next })
    }

    /// `head` is in flight.
    fn goto(&mut self, known: &Known, head: NonterminalId) -> Planned {
        let (of, symbol) =
            (normalize::Symbol::Nonterminal(head), self.analysis.form.symbol_of(head));
        let next = self.graph.jump(Target::Machine([known.symbols(), vec![symbol]].concat()));
        let otherwise = self.graph.add(Node::Keep { symbol: of, next });
        self.by_step(known, symbol, otherwise, |this, known, step| match step {
            Step::Push { closes: Some(production), .. } => this.reduce(known, production),
            _ => this.shift(known.clone(), of, symbol, 0),
        })
    }

    fn goto_from_any(&mut self, head: NonterminalId) -> NodeId {
        let (of, symbol) =
            (normalize::Symbol::Nonterminal(head), self.analysis.form.symbol_of(head));
        let mut closes: BTreeMap<ProductionId, Vec<State>> = BTreeMap::new();
        let mut shifts: BTreeMap<RootId, Vec<Vec<State>>> = BTreeMap::new();
        for below in self.analysis.ordinary_states.iter().map(|it| it.state) {
            let Some(step) = self.moves.step(below, symbol) else { continue };
            let state = self.analysis.tables.cell(below, symbol).state();
            match (step, self.root_of.get(&state)) {
                (Step::Push { closes: Some(id), .. }, _) => {
                    closes.entry(id).or_default().push(below)
                }
                (_, Some(&root)) => shifts.entry(root).or_default().push(vec![below, state]),
                _ => {}
            }
        }
        let mut cases: Vec<(Vec<State>, NodeId)> =
            closes.into_iter().map(|(id, states)| (states, self.reduce_anywhere(id))).collect();
        for (root, threads) in shifts.into_iter().take(MAX_GOTOS) {
            let known = Known {
                root,
                is_traced: false,
                staged: vec![(symbol, 0)],
                threads,
                previous: None,
            };
            let next = self.trace_closing(&known).unwrap_or_else(|| self.commit(&known));
            cases
                .push((known.states(0).collect(), self.graph.add(Node::Keep { symbol: of, next })));
        }
        let next = self.graph.jump(Target::AnyGoto(head));
        let otherwise = self.graph.add(Node::Keep { symbol: of, next });
        self.graph.add(Node::ByState { cases, otherwise })
    }

    /// Goes on from a staged nonterminal without pushing it, if just one token can follow and that
    /// ends a handle. It must not lead to another nonterminal's code, which might lie before.
    fn trace_closing(&mut self, known: &Known) -> Option<NodeId> {
        let (first, group) = (self.graph.nodes.next_idx(), &self.groups[known.root.index()]);
        if !group.only_closes || first.index() > MAX_NODES_OF_ROOTS {
            return None;
        }
        self.rows.clear();
        self.last_node = first.index() + MAX_NODES_OF_CLOSING;
        let row = self.row(&Known { is_traced: true, ..known.clone() });
        let row = row.ok().filter(|&it| !self.graph.leads_to_goto(it));
        if row.is_none() {
            self.graph.truncate(first);
        }
        row
    }
}

/// The one value that all are.
fn same<T: PartialEq>(mut all: impl Iterator<Item = T>) -> Option<T> {
    all.next().filter(|first| all.all(|it| it == *first))
}

/// The productions that have code for plain roots. If not all fit, the shortest go first: they
/// are the leaves and the lists, which most reductions of any input are for.
fn shared_reductions(Analysis { plain, .. }: &Analysis) -> BTreeSet<ProductionId> {
    // A chunk starts a continuation only once, and the machine does that.
    let continuations: BTreeSet<ProductionId> =
        plain.productions.iter().filter_map(|it| it.continuation).collect();
    let mut all: Vec<ProductionId> =
        plain.productions.indices().filter(|id| !continuations.contains(id)).collect();
    all.sort_by_key(|&id| {
        let production = &plain.productions[id];
        (production.continuation.is_none(), production.step().is_some(), production.symbols.len())
    });
    all.into_iter().take(MAX_SHARED_REDUCTIONS).collect()
}
