//! Finding the first token that no valid input can have, with Earley's algorithm.
//!
//! The chart knows which stretches are phrases, but not which starts could still go on.

use std::collections::HashSet;
use std::ops::Range;

use opg_tables::{Mode, Production, Rank, Symbol, Token, TokenName};

use super::tables::ChartGrammar;
use super::tokens::Tokens;
use super::work::{STEPS_PER_ITEM, Work};
use crate::error::{Fault, MaxWork, Opening, Problem};
use crate::lex::{Competition, Cursor, Lexeme, Lexer, ModeTrail, Surroundings};
use crate::text::Text;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Item {
    production: u16,
    dot: u16,
    origin: u32,
    /// The position of its opener, once that is read.
    opener: u32,
    /// Whether it lay between its brackets at its latest token, as did all other readings of that.
    is_open: bool,
}

struct Earley<'a> {
    grammar: ChartGrammar,
    input: Text<'a>,
    tokens: &'a Tokens,
    work: Work<'a>,
    /// The items of all positions so far, and where those of each start.
    items: Vec<Item>,
    starts: Vec<usize>,
    seen: HashSet<Item>,
    /// By symbol, the last round in which it was predicted.
    predicted: Vec<usize>,
    round: usize,
}

/// The error, and how many tokens before it are valid. `None` if `budget` is not enough to find one.
pub(super) fn diagnose(
    grammar: ChartGrammar,
    input: Text<'_>,
    tokens: &Tokens,
    budget: MaxWork,
) -> Option<(Fault, usize)> {
    let (tables, predicted) = (grammar.tables, vec![0; grammar.chart.joins.bounds.count()]);
    let mut earley = Earley {
        grammar,
        input,
        tokens,
        work: Work::new(budget, None),
        items: Vec::new(),
        starts: Vec::new(),
        seen: HashSet::new(),
        predicted,
        round: 0,
    };
    let mut kernel: Vec<Item> =
        grammar.productions(grammar.goal()).map(|it| Item::new(it, 0)).collect();
    let mut valid = 0;
    for lexeme in &tokens.lexemes {
        earley.add_position(&kernel, Some(lexeme.token)).ok()?;
        let scanned = earley.scan(valid, lexeme.token);
        if scanned.is_empty() {
            earley.items.truncate(earley.starts.pop().unwrap_or(0));
            break;
        }
        (kernel, valid) = (scanned, valid + 1);
    }
    earley.add_position(&kernel, None).ok()?;
    let at = tokens.cursor(valid);
    let fault = match tokens.lexemes.get(valid) {
        None => tokens.failure?.fault(tables, input, &mut earley),
        Some(&Lexeme { token, start, end, .. }) => {
            let expected = earley.expected(at.mode);
            Fault::new(start..end, Problem::unexpected(tables, token, expected, earley.unclosed()))
        }
    };
    // The tokens do not say in which mode the skips before the error have ended.
    let mut lexer = Lexer::new(&tables.lexer, input);
    _ = lexer.next(at.offset, at.mode, Competition::All);
    Some((lexer.mark_if_incomplete(tables, at, fault), valid))
}

impl Item {
    fn new(production: Production, origin: u32) -> Self {
        Self { production: production.0, dot: 0, origin, opener: origin, is_open: false }
    }

    fn rank(self, grammar: ChartGrammar) -> Rank {
        grammar.chart.ranks.get(self.production)
    }

    fn is_between_brackets(self, grammar: ChartGrammar) -> bool {
        let Rank { opener, closer, .. } = self.rank(grammar);
        opener < self.dot && self.dot <= closer
    }

    fn advanced(self) -> Self {
        Self { dot: self.dot + 1, ..self }
    }

    fn symbol(self, grammar: ChartGrammar, index: u16) -> Option<Symbol> {
        grammar.members(Production(self.production)).nth(index.into()).map(|member| member.symbol)
    }

    fn head(self, grammar: ChartGrammar) -> Symbol {
        grammar.tables.shape(Production(self.production)).head
    }
}

impl Earley<'_> {
    fn at(&self, position: usize) -> Range<usize> {
        self.starts[position]..self.starts.get(position + 1).copied().unwrap_or(self.items.len())
    }

    fn waiting(&self, position: usize, symbol: Symbol) -> impl Iterator<Item = Item> {
        self.items[self.at(position)]
            .iter()
            .copied()
            .filter(move |item| item.symbol(self.grammar, item.dot) == Some(symbol))
    }

    /// The items that read `token` at `position`.
    fn scan(&self, position: usize, token: Token) -> Vec<Item> {
        let mut items: Vec<Item> =
            self.waiting(position, Symbol(token.0)).map(Item::advanced).collect();
        let is_open = items.iter().all(|it| it.is_between_brackets(self.grammar));
        let shortest = items.iter().map(|it| it.dot).min();
        for item in &mut items {
            if item.dot == item.rank(self.grammar).opener + 1 {
                item.opener = position as u32;
            }
            if is_open || Some(item.dot) == shortest {
                item.is_open = is_open;
            }
        }
        items
    }

    /// Completes only what `next` can follow, if it is given, which keeps right recursion linear.
    fn add_position(&mut self, kernel: &[Item], next: Option<Token>) -> Result<(), Problem> {
        let (grammar, origin, first) = (self.grammar, self.starts.len() as u32, self.items.len());
        self.starts.push(first);
        self.items.extend(kernel);
        self.seen.clear();
        self.seen.shrink_to(64);
        self.round += 1;
        // The chart builds lists another way, so it does not know what continues one.
        let may_end = |head, token| {
            grammar.list(head).is_some() || grammar.delimiters(head, token).may_follow
        };
        let (mut done, mut steps) = (first, 0);
        while let Some(&item) = self.items.get(done) {
            match item.symbol(grammar, item.dot) {
                Some(symbol) if self.predicted[usize::from(symbol.0)] == self.round => {}
                Some(symbol) => {
                    self.predicted[usize::from(symbol.0)] = self.round;
                    let items = grammar.productions(symbol).map(|it| Item::new(it, origin));
                    let is_possible = |first: Symbol| {
                        grammar.nonterminal(first).is_some()
                            || next.is_none_or(|it| it.0 == first.0)
                    };
                    self.items
                        .extend(items.filter(|it| it.symbol(grammar, 0).is_some_and(is_possible)));
                }
                None if next.is_some_and(|token| !may_end(item.head(grammar), token)) => {}
                None => {
                    for index in self.at(item.origin as usize) {
                        let parent = self.items[index];
                        if parent.symbol(grammar, parent.dot) == Some(item.head(grammar))
                            && self.seen.insert(Item { opener: 0, is_open: false, ..parent })
                        {
                            self.items.push(parent.advanced());
                        }
                        steps += 1;
                    }
                }
            }
            done += 1;
        }
        self.work.spend(steps + (done - first) as u64 * STEPS_PER_ITEM / 2)
    }
}

/// What an error says of the last position, once all valid tokens are read.
impl Surroundings for Earley<'_> {
    fn expected(&mut self, mode: Mode) -> Vec<TokenName> {
        let last = self.starts.len() - 1;
        let fits = |token: Token| self.waiting(last, Symbol(token.0)).next().is_some();
        self.grammar.tables.expected(mode, fits)
    }

    fn mode_start(&self) -> Range<usize> {
        let lexer = &self.grammar.tables.lexer;
        let outside = self.tokens.lexemes.iter().rfind(|it| !lexer.must_close.get(it.mode));
        let from = outside.map_or(Cursor::START, |&it| Cursor::after(it));
        ModeTrail::new(from).last_switch(lexer, self.input, usize::MAX)
    }

    /// The innermost construct that still needs its end, as the other engine names it.
    fn unclosed(&self) -> Option<Opening> {
        let grammar = self.grammar;
        let last = &self.items[self.at(self.starts.len() - 1)];
        let mut pending: Vec<Item> = last
            .iter()
            .copied()
            .filter(|it| it.dot > 0 && it.symbol(grammar, it.dot).is_some())
            .collect();
        // A nonterminal that ends with the input might have gone on, so it has opened nothing yet.
        let has_begun = |it: &Item| {
            it.dot > 1
                || it.symbol(grammar, 0).is_some_and(|first| grammar.nonterminal(first).is_none())
        };
        let mut open: HashSet<Item> = pending.iter().copied().filter(has_begun).collect();
        while let Some(item) = pending.pop() {
            pending.extend(
                self.waiting(item.origin as usize, item.head(grammar))
                    .filter(|&it| open.insert(it)),
            );
        }
        let opener = |item: Item| {
            let symbol =
                item.symbol(grammar, item.rank(grammar).opener).filter(|_| item.dot > 0)?;
            let is_opened = |it: Item| it.dot == 0 && it.advanced().is_between_brackets(grammar);
            let is_open = item.is_open
                || grammar.nonterminal(symbol).is_some()
                    && item.is_between_brackets(grammar)
                    && self.waiting(item.origin as usize, symbol).all(is_opened);
            is_open.then_some((item.opener, std::cmp::Reverse(symbol.0)))
        };
        let (position, symbol) = open.into_iter().filter_map(opener).max()?;
        let lexeme = self.tokens.lexemes[position as usize];
        // A nonterminal that stands for one token has that token's name.
        let wrapped = |outer: &Symbol| {
            let mut members = grammar.productions(*outer).flat_map(|it| grammar.members(it));
            members.next().filter(|_| members.next().is_none()).map(|it| it.symbol)
        };
        let token = std::iter::successors(Some(Symbol(symbol.0)), wrapped)
            .find_map(|it| grammar.tables.token_of(it));
        let name = token.map(|token| grammar.tables.label(token));
        let read = &self.tokens.lexemes[position as usize..self.starts.len() - 1];
        let bracket =
            Opening::of_bracket(grammar.tables, read.iter().map(|it| (it.token, it.start)));
        Some(bracket.unwrap_or(Opening { name, span: lexeme.start..lexeme.end }))
    }
}
