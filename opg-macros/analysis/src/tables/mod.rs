//! Filling in the tables that `opg-tables` defines.
//!
//! The limits on states, productions and cells keep every number within 16 bits.

mod backward;
mod checkpoints;
mod context;
mod doubts;
mod lexer;
mod lists;
mod openness;
mod outlines;
mod records;
mod recovery;
mod recursion;
mod situations;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

pub(crate) use backward::of_mirror;
pub(crate) use lexer::add_classes;
use opg_tables::{
    self as format, Cell, FilledCells, Grid, ListRow, Move, ProductionRow, Relations, Rule, Shape,
    State, StateRow, Tables, TerminalRow, Token,
};
use situations::{Row, Situations};

use crate::diagnostics::Diagnostics;
use crate::lexer::{Lexer, Lexicons, Overlaps};
use crate::normalize::{
    Neighbours, NonterminalId, NonterminalKind, OperatorForm, OperatorSymbol, PlainGrammar,
    ProductionId, Symbol,
};
use crate::precedence::Solution;
use crate::resolve::{Build, END, Grammar, Storage, TokenId, TokenName};

const MAX_CELLS: usize = 1 << 22;

/// A state that a parse can come back to without freezing.
pub struct OrdinaryState {
    pub state: State,
    /// The tokens that it can follow. There are none if it is only ever below a symbol.
    pub previous: Vec<TokenId>,
    /// The list on top, if that can go on here.
    pub open_list: Option<NonterminalId>,
}

/// The tables that only the operator-precedence engine has, and its ordinary states. The right
/// recursion of the productions `free` is no depth.
pub(crate) fn of_solution(
    grammar: &Grammar,
    plain: &PlainGrammar,
    solution: &Solution,
    (skips, lexicons): (&Lexer, Option<&mut Lexicons<'_>>),
    free: &BTreeSet<ProductionId>,
    diagnostics: &mut Diagnostics,
) -> Option<(Tables, Vec<OrdinaryState>)> {
    let form = &solution.form;
    let symbol_count = form.columns.len() + plain.nonterminals.len();
    if symbol_count * solution.automaton.states.len() > MAX_CELLS
        || symbol_count >= usize::from(u16::MAX)
    {
        let message =
            format!("this grammar is too large: its table passes the limit of {MAX_CELLS} cells");
        diagnostics.error(grammar.start.place, message);
        return None;
    }
    let Situations { mut rows, assuming } = situations::build(plain, solution, free);
    let mut line_ends =
        lexicons.as_ref().map(|it| it.overlaps.line_ends.clone()).unwrap_or_default();
    line_ends.extend(grammar.indentation().map(|it| it.dedent));
    let lexicons = lexicons.map(|it| context::choose_lexicons(&mut rows, form, it));
    let cells = |symbols: Range<usize>| {
        let filled = |row: &Row| {
            let cells = row.cells[symbols.clone()].iter().copied().enumerate();
            cells.filter(|it| !it.1.is(Move::Refuse)).collect()
        };
        Vec::from_iter(rows.iter().map(filled))
    };
    let moves = Grid::new(&cells(0..form.columns.len()), form.columns.len(), Cell::REFUSE);
    // Beside sparse moves, dense gotos would double the size for little gain.
    let like_moves = if moves.is_dense() { Grid::new } else { Grid::sparse };
    let gotos = like_moves(
        &cells(form.columns.len()..symbol_count),
        plain.nonterminals.len(),
        Cell::REFUSE,
    );
    let recursive = recursion::right_recursive(plain);
    let state = |row: &Row| StateRow {
        is_opener: row.openness.is_opener,
        open_symbols: row.openness.open_symbols as u16,
        own_symbols: row.openness.own_symbols as u16,
        wrapped: (row.only_state.and_then(|it| openness::wrapped(plain, solution, it)))
            .map(|it| Token::at(it.index())),
        is_open_list: row.only_state.is_some() && row.open_list.is_some(),
        recurring: row.awaiting_last.iter().find_map(|&it| recursive[it]),
    };
    let list = |id: NonterminalId| ListRow {
        is_left_recursive: plain.nonterminals[id]
            .productions
            .iter()
            .any(|&it| plain.productions[it].postponed.is_some()),
        assuming: assuming.get(&id).map(|row| State::at(row.index())),
    };
    let neighbours = Neighbours::new(plain, grammar.tokens.len());
    let last_tokens = |id: NonterminalId| {
        let tokens = assuming.contains_key(&id).then(|| neighbours.last(Symbol::Nonterminal(id)));
        tokens.into_iter().flatten().map(|it| Token::at(it.index()))
    };
    let tables = Tables {
        moves,
        gotos,
        states: rows.iter().map(state).collect(),
        lexicons: lexicons.unwrap_or_default(),
        lists: plain.nonterminals.indices().map(list).collect(),
        last_tokens: plain.nonterminals.indices().map(last_tokens).collect(),
        records: (plain.has_records_or_recovery()).then(|| records::build(grammar, plain, form)),
        recovery: recovery::build(grammar, plain, solution, &rows, &neighbours, skips, &line_ends),
        checkpoints: checkpoints::build(grammar, plain, form, &neighbours),
        relations: Grid::sparse(
            &by_first_token(grammar, &solution.matrix, |it| it),
            grammar.tokens.len(),
            Relations::default(),
        ),
        ..Tables::default()
    };
    let ordinary = rows.iter_enumerated().filter(|(_, row)| row.is_ordinary);
    let ordinary = ordinary.map(|(id, row)| {
        let previous = match row.top {
            Some(OperatorSymbol::Terminal(terminal)) => {
                Vec::from_iter(Some(form.terminals[terminal]).filter(|&it| !grammar.is_made_up(it)))
            }
            Some(OperatorSymbol::Nonterminal(top)) => {
                neighbours.last(Symbol::Nonterminal(top)).to_vec()
            }
            _ if State::at(id.index()) == State::INITIAL => vec![END],
            _ => Vec::new(),
        };
        OrdinaryState { state: State::at(id.index()), previous, open_list: row.open_list }
    });
    Some((tables, ordinary.collect()))
}

/// Adds what both engines have to the tables of one.
pub(crate) fn complete(
    grammar: &Grammar,
    plain: &PlainGrammar,
    form: &OperatorForm,
    (lexer, overlaps): (&Lexer, Option<&Overlaps>),
    engine: Tables,
) -> Tables {
    let recursive = recursion::right_recursive(plain);
    let productions: Vec<ProductionRow> = plain
        .productions
        .indices()
        .map(|id| production(grammar, plain, form, id, recursive[id]))
        .collect();
    let terminals = form.columns.iter_enumerated().map(|(id, column)| TerminalRow {
        token: Token::at(form.token_of(id).index()),
        after_glue: format::Symbol::at(column.terminal.index()),
    });
    let closers: BTreeSet<Symbol> = (plain.productions.iter())
        .filter_map(|it| it.symbols.get(it.marks.brackets?.closer..).filter(|rest| rest.len() == 1))
        .map(|rest| rest[0])
        .filter(|it| matches!(it, Symbol::Token(token) if grammar.tokens[*token].text.is_some()))
        .collect();
    let names = grammar.tokens.iter_enumerated().map(|(id, token)| match &token.name {
        TokenName::Named(name) if !grammar.is_made_up(id) => name.bytes(),
        _ => "".bytes(),
    });
    let outlines = outlines::build(grammar, plain, form);
    Tables {
        lexer: lexer::build(
            grammar,
            lexer,
            overlaps.map(|it| context::build(grammar, (plain, form), lexer, it)),
        ),
        token_names: names.collect(),
        token_texts: grammar
            .tokens
            .iter()
            .map(|it| it.text.as_deref().unwrap_or_default().bytes())
            .collect(),
        token_labels: grammar
            .tokens
            .iter()
            .map(|it| it.label.as_deref().unwrap_or_default().bytes())
            .collect(),
        closers: grammar.tokens.indices().map(|it| closers.contains(&Symbol::Token(it))).collect(),
        token_count: grammar.tokens.len() as u16,
        rule_names: grammar.rules.iter().map(|rule| rule.name.to_string().into_bytes()).collect(),
        pairs: Grid::new(
            &by_first_token(grammar, &form.pairs, |it| Some(format::Symbol::at(it.index()))),
            grammar.tokens.len(),
            None,
        ),
        terminals: terminals.collect(),
        longest_handle: productions.iter().map(|it| it.shape.length).max().unwrap_or(0),
        tracks_nesting: productions.iter().any(|it| it.builds_node),
        has_steps: productions.iter().any(|it| it.postpones.is_some()),
        productions: productions.into_iter().collect(),
        plain_outlines: outlines::plain_forms(plain, &outlines),
        outlines,
        ..engine
    }
}

/// The rows of a grid that has a cell for each of the `pairs`.
fn by_first_token<T: Copy, U: Clone>(
    grammar: &Grammar,
    pairs: &BTreeMap<(TokenId, TokenId), T>,
    cell: fn(T) -> U,
) -> Vec<FilledCells<U>> {
    let mut rows = vec![Vec::new(); grammar.tokens.len()];
    for (&(first, second), &value) in pairs {
        rows[first.index()].push((second.index(), cell(value)));
    }
    rows
}

fn production(
    grammar: &Grammar,
    plain: &PlainGrammar,
    form: &OperatorForm,
    id: ProductionId,
    recurring: Option<Rule>,
) -> ProductionRow {
    let production = &plain.productions[id];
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
        NonterminalKind::Record(..) | NonterminalKind::Header(..) => (false, false),
    };
    let has_inner_spans = plain.has_inner_spans(production, grammar);
    ProductionRow {
        shape: Shape {
            length: form.bodies[id].len() as u16,
            head: form.symbol_of(production.head),
        },
        extends_list: production.continuation.is_some(),
        builds_node,
        holds_nodes,
        has_inner_spans,
        has_work: has_inner_spans
            || plain.inlined_arms(production).next().is_some()
            || production.symbols.iter().any(|&it| !plain.value_types(grammar, it).is_empty()),
        postpones: production.step().map(|it| format::Production::at(it.index())),
        recurring,
    }
}
