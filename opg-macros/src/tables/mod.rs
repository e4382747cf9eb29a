//! Packing the analysis into the words that `opg-runtime` reads. Its `tables` module documents
//! each field.

mod lexer;
mod outlines;
mod situations;

use std::collections::{BTreeMap, BTreeSet};

pub use lexer::LexerTables;
use situations::{Cell, Move, Rows};

use crate::diagnostics::Diagnostics;
use crate::general::ChartTables;
use crate::lexer::Lexer;
use crate::normalize::{
    NonterminalId, NonterminalKind, OperatorForm, PlainGrammar, Production, ProductionId, Symbol,
};
use crate::precedence::Solution;
use crate::resolve::{Build, Grammar, Storage, TokenId};

const MAX_CELLS: usize = 1 << 22;
const ABSENT: u16 = u16::MAX;

const EXTENDS_LIST: u16 = 1;
const BUILDS_NODE: u16 = 2;
const HOLDS_NODES: u16 = 4;

pub struct Tables {
    pub lexer: LexerTables,
    pub pairs: Vec<u16>,
    pub reads_pairs: bool,
    pub terminals: Vec<u16>,
    pub productions: Vec<u16>,
    pub tracks_nesting: bool,
    pub outlines: Vec<Vec<u16>>,
    pub precedence: PrecedenceTables,
    pub chart: Option<ChartTables>,
}

pub enum Engine {
    Precedence(PrecedenceTables),
    Chart(ChartTables),
}

/// Empty for a grammar on the chart engine.
#[derive(Default)]
pub struct PrecedenceTables {
    pub state_bits: u32,
    pub cells: Vec<u16>,
    pub unclosed: Vec<u8>,
    pub relations: Vec<u8>,
    pub moves: BTreeMap<Symbol, Moves>,
}

/// The ordinary moves that some row of the table has for a token or a nonterminal.
#[derive(Default)]
pub struct Moves {
    pub shifts: bool,
    pub closes: BTreeSet<ProductionId>,
    pub takes: BTreeSet<ProductionId>,
    /// The token's columns. The first has the token's own number.
    pub columns: Vec<usize>,
}

/// A nonterminal's number among the symbols. The columns come first.
pub fn symbol_number(form: &OperatorForm, nonterminal: NonterminalId) -> u16 {
    word(form.columns.len() + nonterminal.index())
}

/// The limits on states, productions and cells keep every number below `ABSENT`.
pub fn word(number: usize) -> u16 {
    number as u16
}

pub fn precedence_engine(
    grammar: &Grammar,
    plain: &PlainGrammar,
    solution: &Solution,
    diagnostics: &mut Diagnostics,
) -> Option<Engine> {
    let form = &solution.form;
    let symbol_count = form.columns.len() + plain.nonterminals.len();
    if symbol_count * solution.automaton.states.len() > MAX_CELLS
        || symbol_count >= usize::from(ABSENT)
    {
        let message =
            format!("this grammar is too large: its table passes the limit of {MAX_CELLS} cells");
        diagnostics.error(grammar.place, message);
        return None;
    }
    let rows = situations::build(plain, solution);
    let height = rows.len().next_power_of_two();
    let column = |symbol: usize| {
        let cells = rows.iter().map(move |row| pack(row.cells[symbol]));
        cells.chain(std::iter::repeat([0; 2])).take(height).flatten()
    };
    Some(Engine::Precedence(PrecedenceTables {
        state_bits: height.ilog2(),
        cells: (0..symbol_count).flat_map(column).collect(),
        unclosed: rows.iter().map(|row| row.is_unclosed.into()).collect(),
        relations: token_pairs(grammar)
            .map(|pair| solution.matrix.get(&pair).map_or(0, |it| it.0))
            .collect(),
        moves: moves(plain, form, &rows),
    }))
}

fn token_pairs(grammar: &Grammar) -> impl Iterator<Item = (TokenId, TokenId)> {
    grammar.tokens.indices().flat_map(|a| grammar.tokens.indices().map(move |b| (a, b)))
}

pub fn build(
    grammar: &Grammar,
    plain: &PlainGrammar,
    form: &OperatorForm,
    lexer: &Lexer,
    engine: Engine,
) -> Tables {
    let (precedence, chart) = match engine {
        Engine::Precedence(tables) => (tables, None),
        Engine::Chart(tables) => (PrecedenceTables::default(), Some(tables)),
    };
    let flags: Vec<u16> = plain.productions.iter().map(|it| flags(grammar, plain, it)).collect();
    let productions =
        plain.productions.iter_enumerated().zip(&flags).flat_map(|((id, it), &flags)| {
            [word(form.bodies[id].len()), symbol_number(form, it.head), flags]
        });
    let terminals = form.columns.iter_enumerated();
    Tables {
        lexer: lexer::build(grammar, lexer),
        pairs: token_pairs(grammar)
            .map(|pair| optional(form.pairs.get(&pair).map(|it| it.index())))
            .collect(),
        reads_pairs: form.columns.len() > grammar.tokens.len(),
        terminals: terminals
            .flat_map(|(id, it)| [word(form.token_of(id).index()), word(it.terminal.index())])
            .collect(),
        productions: productions.collect(),
        tracks_nesting: flags.iter().any(|flags| flags & BUILDS_NODE != 0),
        outlines: outlines::build(grammar, plain, form),
        precedence,
        chart,
    }
}

fn moves(plain: &PlainGrammar, form: &OperatorForm, rows: &Rows) -> BTreeMap<Symbol, Moves> {
    let tokens = form.columns.indices().map(|column| Symbol::Token(form.token_of(column)));
    let mut all: BTreeMap<Symbol, Moves> = BTreeMap::new();
    for (index, symbol) in
        tokens.chain(plain.nonterminals.indices().map(Symbol::Nonterminal)).enumerate()
    {
        let moves = all.entry(symbol).or_default();
        moves.columns.push(index);
        for row in rows {
            match row.cells[index].action {
                Move::Shift(_) => moves.shifts = true,
                Move::Close(production) => moves.closes.extend([production]),
                Move::Take(production) => moves.takes.extend([production]),
                Move::Glue(_) | Move::Freeze(_) | Move::Continue(_) | Move::Refuse => {}
            }
        }
    }
    all
}

fn optional(number: Option<usize>) -> u16 {
    number.map_or(ABSENT, word)
}

fn pack(cell: Cell) -> [u16; 2] {
    let (kind, target) = match cell.action {
        Move::Shift(row) => (0, row.index()),
        Move::Close(production) => (1, production.index()),
        Move::Take(production) => (2, production.index()),
        Move::Glue(row) => (3, row.index()),
        Move::Freeze(row) => (4, row.index()),
        Move::Continue(production) => (5, production.index()),
        Move::Refuse => (6, 0),
    };
    [word(target), u16::from_le_bytes([kind, cell.yields.into()])]
}

fn flags(grammar: &Grammar, plain: &PlainGrammar, production: &Production) -> u16 {
    let (builds_node, holds_nodes) = match &plain.nonterminals[production.head].kind {
        NonterminalKind::Rule(rule) => {
            let rule = &grammar.rules[*rule];
            let passes =
                production.arm.is_some_and(|arm| matches!(grammar.arms[arm].build, Build::Pass));
            let holds_nodes = rule.value.as_ref().is_some_and(|it| grammar.holds_generated(it));
            (rule.generated.is_some() && !passes, holds_nodes)
        }
        NonterminalKind::List { storage, .. } => (false, *storage != Storage::Dropped),
        NonterminalKind::Goal | NonterminalKind::Tail(_) => (false, true),
    };
    let flags = [
        (production.continuation.is_some(), EXTENDS_LIST),
        (builds_node, BUILDS_NODE),
        (holds_nodes, HOLDS_NODES),
    ];
    flags.into_iter().filter(|&(is_set, _)| is_set).map(|(_, flag)| flag).sum()
}
