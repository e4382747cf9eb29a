//! The tables of the chart engine, for `#[general]` grammars. The runtime's `general::tables`
//! documents each field.

mod binary;
mod neighbours;

use binary::{Binary, ChartSymbol};

use crate::diagnostics::Diagnostics;
use crate::normalize::{NonterminalKind, PlainGrammar, Production, Symbol, Term};
use crate::resolve::Grammar;
use crate::tables::word;

const MAX_SYMBOLS: usize = 1 << 15;

pub struct ChartTables {
    pub joins: Vec<Vec<u16>>,
    pub renamings: Vec<Vec<u16>>,
    pub neighbours: Vec<u8>,
    pub choices: Vec<Vec<u16>>,
    pub lists: Vec<Vec<u16>>,
    pub bodies: Vec<Vec<u16>>,
    pub has_cycles: bool,
}

pub fn build(
    grammar: &Grammar,
    plain: &PlainGrammar,
    diagnostics: &mut Diagnostics,
) -> Option<ChartTables> {
    let binary = Binary::new(plain, grammar.tokens.len());
    if binary.symbol_count > MAX_SYMBOLS {
        let message = format!(
            "this grammar is too large: in binary form it passes the limit of {MAX_SYMBOLS} symbols"
        );
        diagnostics.error(grammar.place, message);
        return None;
    }
    let number = |symbol: ChartSymbol| word(symbol.index());
    let bodies = plain.productions.iter().map(|it| body(plain, it, &binary)).collect();
    let mut joins = vec![Vec::new(); binary.symbol_count];
    for join in &binary.joins {
        joins[join.left.index()].extend([number(join.right), number(join.head), join.guard as u16]);
    }
    let mut renamings = vec![Vec::new(); binary.symbol_count];
    for &(head, inner) in &binary.renamings {
        renamings[inner.index()].push(number(head));
    }
    let list = |id| binary.lists.get(&id).into_iter().flatten().copied().map(number).collect();
    Some(ChartTables {
        has_cycles: has_cycles(&renamings),
        joins,
        renamings,
        neighbours: neighbours::table(&binary),
        choices: plain
            .nonterminals
            .iter()
            .map(|it| it.productions.iter().map(|it| word(it.index())).collect())
            .collect(),
        lists: plain.nonterminals.indices().map(list).collect(),
        bodies,
    })
}

/// Takes away symbols that nothing renames to, until only cycles are left.
fn has_cycles(renamings: &[Vec<u16>]) -> bool {
    let mut sources = vec![0; renamings.len()];
    renamings.iter().flatten().for_each(|&head| sources[usize::from(head)] += 1);
    let mut free: Vec<usize> = (0..sources.len()).filter(|&it| sources[it] == 0).collect();
    while let Some(symbol) = free.pop() {
        for head in renamings[symbol].iter().map(|&it| usize::from(it)) {
            sources[head] -= 1;
            free.extend((sources[head] == 0).then_some(head));
        }
    }
    sources.iter().any(|&count| count > 0)
}

fn body(plain: &PlainGrammar, production: &Production, binary: &Binary) -> Vec<u16> {
    let Production { head, symbols, term, arm, .. } = production;
    let is_rule = matches!(plain.nonterminals[*head].kind, NonterminalKind::Rule(_));
    let must_be_closed = is_rule
        && symbols.len() > 1
        && symbols[0] != Symbol::Nonterminal(*head)
        && matches!(symbols[symbols.len() - 1], Symbol::Token(_));
    let rank = arm.filter(|_| is_rule).map_or(0, |arm| arm.index());
    let mut words = vec![word(rank), must_be_closed.into()];
    let places = atoms(term).into_iter().enumerate().filter(|&(_, is_symbol)| is_symbol);
    for (index, (place, _)) in places.enumerate() {
        let rest = binary.known_run(&symbols[index + 1..]).map_or(u16::MAX, |it| word(it.index()));
        words.extend([word(binary.symbol(symbols[index]).index()), word(place), rest]);
    }
    words
}

/// For each thing written in the term, from left to right: whether it is a symbol, or left out.
fn atoms(term: &Term) -> Vec<bool> {
    match term {
        Term::Symbol(_) => vec![true],
        Term::Apply(_, children) if children.is_empty() => vec![false],
        Term::Apply(_, children) => children.iter().flat_map(atoms).collect(),
    }
}
