//! The tables of the chart engine, for `#[general]` grammars.

mod binary;
mod neighbours;

use binary::{Binary, ChartSymbol};
use opg_tables::{self as format, ChartTables, Ends, Join, Member, Rank};

use crate::diagnostics::Diagnostics;
use crate::normalize::{NonterminalKind, PlainGrammar, Production, Symbol, Term};
use crate::resolve::Grammar;

const MAX_SYMBOLS: usize = 1 << 15;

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
        diagnostics.error(grammar.start.place, message);
        return None;
    }
    let mut joins = vec![Vec::new(); binary.symbol_count];
    for join in &binary.joins {
        joins[join.right.index()].push(Join {
            left: number(join.left),
            head: number(join.head),
            guard: join.guard,
        });
    }
    let mut renamings = vec![Vec::new(); binary.symbol_count];
    for &(head, inner) in &binary.renamings {
        renamings[inner.index()].push(number(head));
    }
    let list = |id| binary.lists.get(&id).into_iter().flatten().copied().map(number);
    let choices = plain
        .nonterminals
        .iter()
        .map(|it| it.productions.iter().map(|it| format::Production::at(it.index())));
    Some(ChartTables {
        has_cycles: has_cycles(&renamings),
        joins: joins.into_iter().collect(),
        renamings: renamings.into_iter().collect(),
        delimiters: neighbours::table(&binary),
        choices: choices.collect(),
        lists: plain.nonterminals.indices().map(list).collect(),
        ranks: plain.productions.iter().map(|it| rank(plain, it)).collect(),
        members: plain.productions.iter().map(|it| members(it, &binary)).collect(),
        ends: plain.productions.iter().map(ends).collect(),
    })
}

fn number(symbol: ChartSymbol) -> format::Symbol {
    format::Symbol::at(symbol.index())
}

/// Takes away symbols that nothing renames to, until only cycles are left.
fn has_cycles(renamings: &[Vec<format::Symbol>]) -> bool {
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

fn rank(plain: &PlainGrammar, production: &Production) -> Rank {
    let Production { head, arm, marks, .. } = production;
    let is_rule = matches!(plain.nonterminals[*head].kind, NonterminalKind::Rule(_));
    let (opener, closer) = marks.brackets.map_or((0, 0), |it| (it.opener as u16, it.closer as u16));
    Rank { of_arm: arm.filter(|_| is_rule).map_or(0, |arm| arm.index() as u16), opener, closer }
}

fn ends(Production { symbols, continuation, .. }: &Production) -> Ends {
    let token = |symbol: Option<&Symbol>| match symbol? {
        Symbol::Token(token) => Some(format::Token::at(token.index())),
        Symbol::Nonterminal(_) => None,
    };
    let symbols = &symbols[usize::from(continuation.is_some())..];
    Ends {
        first: token(symbols.first()),
        last: token(symbols.last()),
        length: symbols.len() as u16,
        has_only_tokens: symbols.iter().all(|it| matches!(it, Symbol::Token(_))),
    }
}

fn members(Production { symbols, term, .. }: &Production, binary: &Binary) -> Vec<Member> {
    let written = (0..).zip(atoms(term)).filter(|&(_, is_symbol)| is_symbol);
    let member = |(index, (written, _)): (usize, (u16, bool))| {
        let rest = binary.known_run(&symbols[index + 1..]).map_or(format::Symbol(u16::MAX), number);
        Member { symbol: number(binary.symbol(symbols[index])), number: written, rest }
    };
    written.enumerate().map(member).collect()
}

/// For each thing written in the term, from left to right: whether it is a symbol, or left out.
fn atoms(term: &Term) -> Vec<bool> {
    match term {
        Term::Symbol(_) => vec![true],
        Term::Apply(_, children) if children.is_empty() => vec![false],
        Term::Apply(_, children) => children.iter().flat_map(atoms).collect(),
    }
}
