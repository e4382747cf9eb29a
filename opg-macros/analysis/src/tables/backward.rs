//! What the mirror's tables have besides the parse table.

use std::collections::BTreeSet;

use index_vec::{IndexVec, index_vec};
use opg_tables::{BackwardTables, EmptyRecord, MirroredRow, RecoveryTables, Tables, Token};

use crate::normalize::{
    NonterminalId, NonterminalKind, Operation, OperatorForm, OperatorSymbol, PlainGrammar,
    Production, ProductionId, Symbol, Term,
};
use crate::resolve::{ArmId, Grammar};

/// `whole` are the tables of `mirror` as those of any grammar, of which a recognizer needs only some.
pub(crate) fn of_mirror(
    grammar: &Grammar,
    forward: &PlainGrammar,
    mirror: &PlainGrammar,
    form: &OperatorForm,
    whole: Tables,
) -> Tables {
    let is_tail =
        |id: NonterminalId| matches!(forward.nonterminals[id].kind, NonterminalKind::Tail(_));
    let split: BTreeSet<Option<ArmId>> =
        forward.productions.iter().filter(|it| is_tail(it.head)).map(|it| it.arm).collect();
    let row = |Production { head, symbols, arm, .. }: &Production| {
        let is_list = mirror.storage(Symbol::Nonterminal(*head)).is_some();
        let is_free =
            is_list || mirror.is_rule_without_value(grammar, *head) && !split.contains(arm);
        MirroredRow {
            first_is_flat: is_free && symbols[0] == Symbol::Nonterminal(*head),
            last_is_flat: !is_list,
            entrance: entrance(grammar, mirror, *head),
        }
    };
    let holders = mirror.record_holders(grammar);
    let has_inner_record = |it: &Production| {
        it.symbols.iter().any(|it| holders.contains(it))
            || mirror.yields(grammar, &it.term).records > 1
    };
    let symbols = |id: Option<ProductionId>| {
        id.into_iter().flat_map(|it| &form.bodies[it]).filter_map(|symbol| match *symbol {
            OperatorSymbol::Terminal(terminal) => Some(opg_tables::Symbol::at(terminal.index())),
            OperatorSymbol::Nonterminal(id) => Some(form.symbol_of(id)),
            OperatorSymbol::Glue(_) => None,
        })
    };
    let backward = BackwardTables {
        productions: mirror.productions.iter().map(row).collect(),
        empty_records: mirror
            .productions
            .iter()
            .map(|it| empty_records(grammar, mirror, it))
            .collect(),
        shortest: shortest(mirror).into_iter().map(symbols).collect(),
        tails: forward.nonterminals.indices().filter(|&it| is_tail(it)).count() as u16,
        has_nested_records: mirror
            .productions
            .iter()
            .any(|it| mirror.is_record(it.head) && has_inner_record(it)),
    };
    let Tables { token_count, pairs, terminals, productions, moves, gotos, recovery, .. } = whole;
    let (items, roles) = if backward.has_nested_records {
        (recovery.items, recovery.roles)
    } else {
        Default::default()
    };
    Tables {
        token_count,
        pairs,
        terminals,
        productions,
        moves,
        gotos,
        recovery: RecoveryTables { items, roles, ..RecoveryTables::default() },
        backward: Some(backward),
        ..Tables::default()
    }
}

fn entrance(grammar: &Grammar, plain: &PlainGrammar, id: NonterminalId) -> Option<Token> {
    let NonterminalKind::Record(text, _) = &plain.nonterminals[id].kind else { return None };
    Some(Token::at(grammar.entrances[text].index()))
}

/// The outermost ones, from right to left.
fn empty_records(
    grammar: &Grammar,
    plain: &PlainGrammar,
    production: &Production,
) -> Vec<EmptyRecord> {
    let (mut records, mut unread, mut pending) =
        (Vec::new(), production.symbols.len(), vec![&production.term]);
    while let Some(term) = pending.pop() {
        match term {
            Term::Symbol(_) => unread = unread.saturating_sub(1),
            Term::Apply(Operation::Empty(id), _) => match entrance(grammar, plain, *id) {
                Some(entrance) => records.push(EmptyRecord { entrance, is_last: unread == 0 }),
                None => {
                    let inner = &plain.nonterminals[*id];
                    pending
                        .extend(inner.empty.iter().filter(|_| inner.yields_when_empty.records > 0));
                }
            },
            Term::Apply(_, children) => pending.extend(children.iter().rev()),
        }
    }
    records
}

/// By nonterminal: the production that matches the fewest tokens.
fn shortest(plain: &PlainGrammar) -> IndexVec<NonterminalId, Option<ProductionId>> {
    let mut best: IndexVec<NonterminalId, Option<(usize, ProductionId)>> =
        index_vec![None; plain.nonterminals.len()];
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for id in plain.proper_productions() {
            let Production { head, symbols, .. } = &plain.productions[id];
            let length = symbols.iter().try_fold(0_usize, |sum, symbol| match *symbol {
                Symbol::Token(_) => Some(sum.saturating_add(1)),
                Symbol::Nonterminal(inner) => Some(sum.saturating_add(best[inner]?.0)),
            });
            if let Some(length) = length.filter(|&it| best[*head].is_none_or(|known| it < known.0))
            {
                (best[*head], has_changed) = (Some((length, id)), true);
            }
        }
    }
    best.into_iter().map(|it| Some(it?.1)).collect()
}
