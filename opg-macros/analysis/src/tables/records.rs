//! The tables for records and recovery.

use std::collections::BTreeSet;

use opg_tables::{
    ItemRow, LexState, Mode, Production, RecordTables, Recovery, RecoveryRow, Role, Token,
};

use super::situations::{Row, Rows};
use crate::automaton::Item;
use crate::lexer::Lexer;
use crate::normalize::{
    Direction, Neighbours, NonterminalId, NonterminalKind, OperatorForm, OperatorSymbol,
    PlainGrammar, ProductionId, Symbol,
};
use crate::precedence::Solution;
use crate::resolve::{self, Grammar, ModeId, RecoveryId, TokenId};

/// `skips` has a mode for each recovery.
pub(super) fn build(
    grammar: &Grammar,
    plain: &PlainGrammar,
    solution @ Solution { form, .. }: &Solution,
    rows: &Rows,
    skips: &Lexer,
) -> RecordTables {
    let neighbours = Neighbours::new(plain, grammar.tokens.len());
    let first_tokens = |id: RecoveryId| -> BTreeSet<TokenId> {
        elements(plain, id)
            .filter_map(|it| it.first())
            .flat_map(|&it| neighbours.first(it))
            .collect()
    };
    let leading = |id: RecoveryId| {
        let first = first_tokens(id);
        let all = grammar.recoveries.iter_enumerated();
        all.filter(move |(other, it)| *other != id && first.contains(&it.dropped))
            .map(|(other, _)| Recovery::at(other.index()))
    };
    let recovery = |(id, it): (RecoveryId, &resolve::Recovery)| RecoveryRow {
        dropped: Token::at(it.dropped.index()),
        resumed: it.resumed.map(|it| Token::at(it.index())),
        start: LexState::at(skips.starts[ModeId::new(id.index())].index()),
        holds_records: elements(plain, id).any(|it| holds_records(plain, it)),
    };
    let tokens = form.columns.indices().map(|it| Symbol::Token(form.token_of(it)));
    let symbols = tokens.chain(plain.nonterminals.indices().map(Symbol::Nonterminal));
    let borrows =
        |it: Symbol| plain.stacked_types(grammar, it).iter().any(|it| grammar.borrows(it));
    let (columns, bytes) = skips.byte_groups();
    RecordTables {
        items: rows.iter().map(|row| items(plain, solution, row)).collect(),
        roles: plain.productions.indices().map(|id| role(plain, form, id)).collect(),
        borrows: symbols.map(borrows).collect(),
        has_headers: grammar.header.is_some(),
        borrows_headers: grammar.header.as_ref().is_some_and(|it| grammar.borrows(it)),
        splits_borrowing_pairs: plain.nonterminals.iter().any(
            |it| matches!(&it.kind, NonterminalKind::Record(_, Some(kept)) | NonterminalKind::Header(_, Some(kept)) if grammar.borrows(kept)),
        ),
        recoveries: grammar.recoveries.iter_enumerated().map(recovery).collect(),
        modes: grammar.recoveries.indices().map(|id| modes(grammar, &first_tokens(id))).collect(),
        leading: grammar.recoveries.indices().map(leading).collect(),
        columns: columns.into_iter().collect(),
        column_count: bytes.len() as u16,
        transitions: super::lexer::transitions(skips, &bytes),
        accepts: skips.states.iter().map(|it| it.accept.is_some()).collect(),
    }
}

/// The symbols of each form that the list's element has.
fn elements(plain: &PlainGrammar, id: RecoveryId) -> impl Iterator<Item = &[Symbol]> {
    plain.productions.iter().filter_map(move |production| {
        let element = production.element.as_ref().filter(|it| it.recovery == id)?;
        Some(&production.symbols[element.position..])
    })
}

/// Whether something in `symbols` repeats, and has a record inside.
fn holds_records(plain: &PlainGrammar, symbols: &[Symbol]) -> bool {
    plain.down_to_records(symbols).into_iter().filter(|&it| !plain.is_record(it)).any(|id| {
        let productions = plain.nonterminals[id].productions.iter();
        let symbols: Vec<Symbol> =
            productions.flat_map(|&it| &plain.productions[it].symbols).copied().collect();
        let inside = plain.down_to_records(&symbols);
        inside.contains(&id) && inside.iter().any(|&it| plain.is_record(it))
    })
}

/// The modes that have the most of `tokens`.
fn modes(grammar: &Grammar, tokens: &BTreeSet<TokenId>) -> Vec<Mode> {
    let count = |mode: ModeId| {
        let patterns = grammar.patterns.iter().filter(|it| it.mode == mode);
        let own: BTreeSet<TokenId> = patterns.filter_map(|it| it.token).collect();
        own.intersection(tokens).count()
    };
    let most = grammar.modes.indices().map(count).max();
    let best = grammar.modes.indices().filter(|&it| Some(count(it)) == most);
    best.map(|it| Mode::at(it.index())).collect()
}

fn role(plain: &PlainGrammar, form: &OperatorForm, id: ProductionId) -> Role {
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
        recovery: element.map(|it| Recovery::at(it.recovery.index())),
        before_element: (form.bodies[id].len() - length) as u16,
    }
}

fn items(
    plain: &PlainGrammar,
    Solution { form, automaton, .. }: &Solution,
    row: &Row,
) -> Vec<ItemRow> {
    let Some(state) = row.only_state.map(|it| &automaton.states[it]) else { return Vec::new() };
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
    state.kernel.iter().copied().chain(predicted).map(row).collect()
}
