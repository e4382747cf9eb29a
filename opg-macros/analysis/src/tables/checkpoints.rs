//! The tables for checkpoints.

use opg_tables::{CheckpointTables, HeaderRow, Outcome, Token, digest};

use crate::normalize::{
    GOAL, Neighbours, NonterminalKind, OpenedHeader, OperatorForm, PlainGrammar, Production,
    ProductionId, Symbol, Yields,
};
use crate::resolve::{Argument, Grammar, TokenId};

/// `None` if the grammar has no checkpoints.
pub(super) fn build(
    grammar: &Grammar,
    plain: &PlainGrammar,
    form: &OperatorForm,
    neighbours: &Neighbours,
) -> Option<CheckpointTables> {
    if grammar.record.is_none()
        || grammar.optional_yield().is_some()
        || plain.waiting_value(grammar).is_some()
    {
        return None;
    }
    let holders = plain.record_holders(grammar);
    let separates_holder = |token: TokenId| {
        plain.productions.iter().any(|it| {
            let recovery = it.recovery().map(|it| &grammar.recoveries[it]);
            recovery.is_some_and(|it| it.resumed == Some(token))
                && holders.contains(&Symbol::Nonterminal(it.head))
        })
    };
    let anchor_ends = |symbol: Symbol| {
        let is_anchor = match symbol {
            Symbol::Token(token) => grammar.is_made_up(token) && separates_holder(token),
            Symbol::Nonterminal(id) => {
                id != GOAL
                    && holders.contains(&symbol)
                    && plain.value_types(grammar, symbol).is_empty()
            }
        };
        let ends = is_anchor.then(|| neighbours.last(symbol).to_vec());
        ends.into_iter().flatten().map(|it| Token::at(it.index()))
    };
    let name = |symbol: Symbol| match symbol {
        Symbol::Token(token) => grammar.token_identity(token).into_bytes(),
        Symbol::Nonterminal(id) => plain.nonterminals[id].identity.clone().into_bytes(),
    };
    let outcome = |production: &Production| {
        let Yields { records, acts_last } = plain.yields(grammar, &production.term);
        let makes_list = plain.storage(Symbol::Nonterminal(production.head)).is_some();
        let closes_headers = plain.closes_headers(grammar, production);
        Outcome {
            records: records.try_into().unwrap_or(u32::MAX),
            acts_last,
            makes_list,
            closes_headers,
        }
    };
    let opened = |id: ProductionId| {
        let later = move |before: usize| form.later_counts(id).nth(before).map_or(0, |it| it + 1);
        let row = move |OpenedHeader { header, empty_after }| HeaderRow {
            symbol: form.symbol_of(header),
            start: later(empty_after.unwrap_or(0)) as u16,
            end: empty_after.map_or(0, later) as u16,
        };
        plain.headers_opened(&plain.productions[id].term).into_iter().map(row)
    };
    let entrance = |symbol: Symbol| match symbol {
        Symbol::Nonterminal(id)
            if let NonterminalKind::Header(text, _) = &plain.nonterminals[id].kind =>
        {
            Some(Token::at(grammar.entrances[text].index()))
        }
        _ => None,
    };
    let sees_start = |it: &Production| {
        let has_span =
            it.term.arms().any(|it| grammar.arms[it].arguments.contains(&Argument::Span));
        it.symbols.iter().any(|it| holders.contains(it)) && (has_span || plain.is_record(it.head))
    };
    let tokens = form.columns.indices().map(|it| Symbol::Token(form.token_of(it)));
    let symbols = tokens.chain(plain.nonterminals.indices().map(Symbol::Nonterminal));
    Some(CheckpointTables {
        digest: [digest(grammar.identity().as_bytes())].into_iter().collect(),
        token_names: grammar.tokens.indices().map(Symbol::Token).map(name).collect(),
        symbol_names: symbols.clone().map(name).collect(),
        entrances: symbols.clone().map(entrance).collect(),
        opened_headers: plain.productions.indices().map(opened).collect(),
        anchor_ends: symbols.map(anchor_ends).collect(),
        outcomes: plain.productions.iter().map(outcome).collect(),
        sees_open_starts: plain.productions.iter().any(sees_start),
    })
}
