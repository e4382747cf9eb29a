//! The tables for finding the open constructs on a stack, and for recovery.

mod brackets;
mod contents;
mod endings;
mod lists;

use std::collections::BTreeSet;

use opg_tables::{
    Grid, ItemRow, LexState, Production, Recovery, RecoveryRow, RecoveryTables, Role, Rule, Token,
};

use super::situations::{Row, Rows};
use crate::automaton::{Item, StateId};
use crate::lexer::Lexer;
use crate::normalize::{
    Direction, Neighbours, NonterminalId, NonterminalKind, OperatorForm, OperatorSymbol,
    PlainGrammar, ProductionId,
};
use crate::precedence::Solution;
use crate::resolve::{Grammar, TokenId};
use contents::Contents;
use endings::Endings;
use lists::{ListFacts, Lists};

/// `skips` has a mode for each pattern of an `else skip`. Indentation counts after the tokens `line_ends`.
pub(super) fn build(
    grammar: &Grammar,
    plain: &PlainGrammar,
    solution @ Solution { form, .. }: &Solution,
    rows: &Rows,
    neighbours: &Neighbours,
    skips: &Lexer,
    line_ends: &BTreeSet<TokenId>,
) -> RecoveryTables {
    let contents = &Contents::new(grammar, plain);
    let lists = Lists::new(grammar, plain, form, neighbours, contents);
    let brackets = brackets::find(grammar, plain, neighbours, contents);
    let endings = Endings::new(grammar, plain, solution, neighbours, contents, &brackets);
    let known_state = |row: &Row| row.only_state.filter(|_| row.holds_everything);

    let mut patterns = skips.starts.iter().map(|it| LexState::at(it.index()));
    let row = |it: &ListFacts| RecoveryRow {
        pattern: it.has_pattern().then(|| patterns.next()).flatten(),
        has_lines: it.separators.iter().chain(&it.last_tokens).any(|it| line_ends.contains(it)),
        ..it.row
    };
    let tokens = |pick: fn(&ListFacts) -> &Vec<TokenId>| {
        lists.all.iter().map(|it| pick(it).iter().copied().map(token)).collect()
    };
    let (columns, bytes) = skips.byte_groups();
    RecoveryTables {
        items: (rows.iter().map(known_state))
            .map(|state| state.map(|it| items(plain, solution, it)).unwrap_or_default())
            .collect(),
        roles: plain.productions.indices().map(|id| role(plain, form, &lists, id)).collect(),
        recoveries: lists.all.iter().map(row).collect(),
        declared_count: grammar.recoveries.len() as u16,
        modes: lists.all.iter().map(|it| it.modes(grammar)).collect(),
        leading: (0..lists.all.len()).map(|it| lists.leading(it, contents)).collect(),
        first_tokens: tokens(|it| &it.first_tokens),
        separators: tokens(|it| &it.separators),
        terminators: tokens(|it| &it.terminators),
        inner_tokens: tokens(|it| &it.inner_tokens),
        brackets: brackets.iter().map(|it| it.map(token)).collect(),
        assumable: endings.all().map(token).collect(),
        endings: (rows.iter().map(known_state))
            .map(|state| state.into_iter().flat_map(|it| endings.of(it)).map(token))
            .collect(),
        doubts: if plain.has_records_or_recovery() { Grid::default() } else { doubts(form, rows) },
        start_rule: grammar.start.rule.iter().map(|it| Rule::at(it.index())).collect(),
        columns: columns.into_iter().filter(|_| !skips.starts.is_empty()).collect(),
        column_count: bytes.len() as u16,
        transitions: super::lexer::transitions(skips, &bytes),
        accepts: skips.states.iter().map(|it| it.accept().is_some()).collect(),
    }
}

fn token(id: TokenId) -> Token {
    Token::at(id.index())
}

fn doubts(form: &OperatorForm, rows: &Rows) -> Grid<bool> {
    let filled = |row: &Row| row.doubtful.iter().map(|column| (column.index(), true)).collect();
    Grid::new(&Vec::from_iter(rows.iter().map(filled)), form.columns.len(), false)
}

fn role(plain: &PlainGrammar, form: &OperatorForm, lists: &Lists, id: ProductionId) -> Role {
    let production = &plain.productions[id];
    let element = production.element.as_ref();
    let length =
        element.and_then(|it| form.later_counts(id).nth(it.position)).map_or(0, |it| it + 1);
    Role {
        // What stays in the parse may be as long as the input, so its text is not kept.
        is_record: matches!(
            (&plain.nonterminals[production.head].kind, plain.direction),
            (NonterminalKind::Record(_, None), _)
                | (NonterminalKind::Record(..), Direction::Backward)
        ),
        is_header: matches!(plain.nonterminals[production.head].kind, NonterminalKind::Header(..)),
        declared: production.recovery().map(|it| Recovery::at(it.index())),
        implied: element.and_then(|_| lists.implied.get(&production.head).copied()),
        before_element: (form.bodies[id].len() - length) as u16,
    }
}

fn items(
    plain: &PlainGrammar,
    Solution { form, automaton, .. }: &Solution,
    state: StateId,
) -> Vec<ItemRow> {
    let state = &automaton.states[state];
    let nonterminal = |symbol: OperatorSymbol| -> Option<NonterminalId> {
        if let OperatorSymbol::Nonterminal(id) = symbol { Some(id) } else { None }
    };
    let predicted = (state.transitions.keys().filter_map(|&it| nonterminal(it)))
        .flat_map(|it| &plain.nonterminals[it].productions)
        .map(|&production| Item { production, dot: 0 })
        .filter(|it| it.next(form).is_some_and(OperatorSymbol::is_nonterminal));
    let row = |item: Item| ItemRow {
        production: Production::at(item.production.index()),
        dot: item.dot as u16,
        next: item.next(form).and_then(nonterminal).map(|it| form.symbol_of(it)),
    };
    let mut rows: Vec<ItemRow> = state.kernel.iter().copied().chain(predicted).map(row).collect();
    // Of the productions that are alike so far, one says all that a walk down the stack asks for.
    let mut seen = BTreeSet::new();
    rows.retain(|it| {
        let id = ProductionId::new(it.production.into());
        let production = &plain.productions[id];
        seen.insert((production.head, it.dot, it.next, production.element.is_some().then_some(id)))
    });
    rows
}
