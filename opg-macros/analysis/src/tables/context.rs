//! The tables for tokens that are chosen by context.

use std::collections::BTreeSet;

use opg_tables::{Cell, ContextTables, IndentationTables, Lexicon, Move, Table, Token, TokenRole};

use super::situations::{Row, Rows};
use crate::lexer::{LexStateId, Lexer, Lexicons, Overlaps, SKIPS};
use crate::normalize::{ColumnId, OperatorForm, PlainGrammar, Production, Symbol};
use crate::resolve::{Grammar, Indentation, TokenId};

pub(super) fn build(
    grammar: &Grammar,
    (plain, form): (&PlainGrammar, &OperatorForm),
    lexer: &Lexer,
    overlaps: &Overlaps,
) -> ContextTables {
    let role = |id: TokenId| TokenRole {
        is_reserved: grammar.tokens[id].is_reserved,
        is_free_text: overlaps.is_free_text(lexer, id),
        may_end_line: overlaps.line_ends.contains(&id),
        overlaps_skip: overlaps.fallbacks[id].contains(SKIPS.index()),
    };
    // The lexer stops at the first that competes, so the likeliest come first.
    let reachable = |state: LexStateId| {
        let rank = |id: TokenId| {
            let always_competes = id == SKIPS || grammar.tokens[id].is_reserved;
            (!always_competes).then(|| (!lexer.unbounded.contains(&id), Token::at(id.index())))
        };
        let ranked =
            BTreeSet::from_iter(overlaps.reachable[state].ones().map(TokenId::new).map(rank));
        ranked.into_iter().map(|it| it.map(|(_, token)| token))
    };
    ContextTables {
        tokens: grammar.tokens.indices().map(role).collect(),
        reachable: lexer.states.indices().map(reachable).collect(),
        indentation: grammar.indentation().map(|tokens| IndentationTables {
            indent: tokens.indent.index() as u16,
            dedent: tokens.dedent.index() as u16,
            may_skip_first_token: form.pairs.keys().any(|&(previous, token)| {
                let starts_line = previous == tokens.dedent
                    || overlaps.line_ends.contains(&previous)
                    || grammar.is_made_up(previous);
                starts_line && overlaps.fallbacks[token].contains(SKIPS.index())
            }),
            is_paired: plain
                .proper_productions()
                .all(|it| is_paired(&plain.productions[it], tokens)),
        }),
    }
}

fn is_paired(production: &Production, Indentation { indent, dedent }: Indentation) -> bool {
    let open = production.symbols.iter().try_fold(0_usize, |open, &symbol| match symbol {
        Symbol::Token(token) if token == indent => Some(open + 1),
        Symbol::Token(token) if token == dedent => open.checked_sub(1),
        _ => Some(open),
    });
    open == Some(0)
}

/// Gives each row its lexicon. Where a token may prove wrong after a reduction, and another could then
/// take its text, the row checks the stack first.
pub(super) fn choose_lexicons(
    rows: &mut Rows,
    form: &OperatorForm,
    lexicons: &mut Lexicons<'_>,
) -> Table<Option<Lexicon>> {
    let choose = |row: &mut Row| {
        let tokens_with = |row: &Row, test: fn(Cell) -> bool| -> BTreeSet<TokenId> {
            let columns = form.columns.indices().filter(|it| test(row.cells[it.index()]));
            columns.map(|it| form.token_of(it)).collect()
        };
        let possible = tokens_with(row, |it| !it.is(Move::Refuse));
        let is_contested = |&&column: &&ColumnId| {
            let mut fallbacks =
                lexicons.overlaps.fallbacks[form.token_of(column)].ones().map(TokenId::new);
            fallbacks.any(|it| it == SKIPS || possible.contains(&it))
        };
        for column in row.doubtful.iter().filter(is_contested) {
            let cell = &mut row.cells[column.index()];
            *cell = Cell::new(Move::Check, cell.target.into());
        }
        // Only the stack can say whether such a long token is worth reading.
        let is_sure = !tokens_with(row, |it| it.is(Move::Check))
            .into_iter()
            .any(|it| lexicons.may_read_far(it));
        (row.is_ordinary && is_sure)
            .then(|| lexicons.for_state(|it| possible.contains(&it)))
            .flatten()
    };
    rows.iter_mut().map(choose).collect()
}
