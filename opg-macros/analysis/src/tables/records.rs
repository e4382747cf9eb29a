//! The tables for records and headers.

use opg_tables::RecordTables;

use crate::normalize::{NonterminalKind, OperatorForm, PlainGrammar, Symbol};
use crate::resolve::Grammar;

pub(super) fn build(grammar: &Grammar, plain: &PlainGrammar, form: &OperatorForm) -> RecordTables {
    let tokens = form.columns.indices().map(|it| Symbol::Token(form.token_of(it)));
    let symbols = tokens.chain(plain.nonterminals.indices().map(Symbol::Nonterminal));
    let borrows =
        |it: Symbol| plain.stacked_types(grammar, it).iter().any(|it| grammar.borrows(it));
    RecordTables {
        borrows: symbols.map(borrows).collect(),
        has_headers: grammar.header.is_some(),
        borrows_headers: grammar.header.as_ref().is_some_and(|it| grammar.borrows(it)),
        splits_borrowing_pairs: plain.nonterminals.iter().any(
            |it| matches!(&it.kind, NonterminalKind::Record(_, Some(kept)) | NonterminalKind::Header(_, Some(kept)) if grammar.borrows(kept)),
        ),
    }
}
