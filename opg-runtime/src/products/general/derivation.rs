//! Choosing one derivation from the chart: the earlier arm, then the longer left part, and never
//! a rule inside itself over the same span.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use opg_tables::{Member, Production, Symbol};
use rayon::prelude::*;

use super::Gap;
use super::chart::{Block, Chart, Entry, Phrase};
use super::tables::ChartGrammar;
use crate::lex::Lexeme;

/// Phrases shorter than this are left to the workers.
const TOKENS_PER_TASK: Gap = 2048;
/// Room for so many elements spares most lists a second allocation.
const USUAL_LIST_LENGTH: usize = 16;

/// One move of a left-to-right parse.
#[derive(Debug, Clone, Copy)]
pub(super) enum Event {
    /// The next token opens a handle.
    Open,
    Shift,
    /// The flag says that a handle was opened for it.
    Reduce(Production, bool),
}

#[derive(Clone, Copy)]
enum Task {
    Emit(Event),
    Derive(Phrase),
}

/// The moves in runs, or `None` if the input has no derivation.
pub(super) fn choose(
    grammar: ChartGrammar,
    chart: &Chart<Vec<Block>>,
    lexemes: &[Lexeme],
    in_parallel: bool,
) -> Option<Vec<Vec<Event>>> {
    let goal = Some(Phrase::new(grammar.goal(), 0, chart.end)).filter(|&goal| chart.has(goal))?;
    let chooser = || Chooser {
        grammar,
        chart,
        lexemes,
        pending: Vec::new(),
        parts: Vec::new(),
        best: Vec::new(),
        above: Vec::new(),
    };
    let finish = |tasks: &[Task]| {
        let mut moves = Vec::new();
        chooser().run(tasks, 0, |task| {
            moves.extend(if let Task::Emit(it) = task { Some(it) } else { None })
        });
        moves
    };
    if !in_parallel || chart.end < 2 * TOKENS_PER_TASK {
        return Some(vec![finish(&[Task::Derive(goal)])]);
    }
    let (mut shares, mut size) = (vec![Vec::new()], 0);
    chooser().run(&[Task::Derive(goal)], TOKENS_PER_TASK, |task| {
        shares.last_mut().into_iter().for_each(|share| share.push(task));
        size += if let Task::Derive(phrase) = task { phrase.end - phrase.start } else { 0 };
        if size >= TOKENS_PER_TASK {
            shares.push(Vec::new());
            size = 0;
        }
    });
    Some(shares.par_iter().map(|tasks| finish(tasks)).collect())
}

/// A symbol of a production, and where it ends.
type Placement = (Member, Gap);

struct Chooser<'a> {
    grammar: ChartGrammar,
    chart: &'a Chart<Vec<Block>>,
    lexemes: &'a [Lexeme],
    /// The next one last.
    pending: Vec<Task>,
    parts: Vec<Placement>,
    best: Vec<Placement>,
    /// The phrase being derived, and those above it with the same span.
    above: Vec<Phrase>,
}

impl Chooser<'_> {
    /// Gives `emit` the moves, and in their place the phrases shorter than `shortest`. Those are
    /// strictly inside their parents, so no rule is above them.
    fn run(&mut self, tasks: &[Task], shortest: Gap, mut emit: impl FnMut(Task)) {
        self.pending.extend(tasks.iter().rev());
        while let Some(task) = self.pending.pop() {
            match task {
                Task::Derive(phrase) if phrase.end - phrase.start >= shortest => {
                    if self.grammar.chart.has_cycles {
                        self.above.retain(|it| (it.start, it.end) == (phrase.start, phrase.end));
                        self.above.push(phrase);
                    }
                    match self.grammar.list(phrase.symbol) {
                        Some(elements) => self.derive_list(phrase, elements),
                        None => _ = self.derive(phrase, self.grammar.productions(phrase.symbol)),
                    }
                }
                _ => emit(task),
            }
        }
    }

    /// Schedules the best of `productions` over the span of `phrase`. One that extends a list is matched
    /// without the list. The chart must hold a phrase of one, so only a cycle can leave none that fits.
    fn derive(&mut self, phrase: Phrase, productions: impl Iterator<Item = Production>) -> bool {
        let (grammar, mut chosen) = (self.grammar, None);
        let ends = [phrase.start, phrase.end - 1].map(|it| self.lexemes[it as usize].token);
        let mut candidates =
            productions.filter(|&it| grammar.may_span(it, ends, phrase.end - phrase.start));
        let mut next = candidates.next();
        while let Some(production) = next {
            let rank = |production: Production| grammar.chart.ranks.get(production).of_arm;
            if chosen.is_some_and(|it| rank(it) != rank(production)) {
                break;
            }
            next = candidates.next();
            let must_fit = chosen.is_none() && next.is_none() && !grammar.chart.has_cycles;
            let key = |&(member, end): &Placement| (Reverse(member.number), end);
            if self.split(phrase, production, must_fit).is_some()
                && (chosen.is_none() || self.parts.iter().map(key).gt(self.best.iter().map(key)))
            {
                chosen = Some(production);
                std::mem::swap(&mut self.parts, &mut self.best);
            }
        }
        chosen.inspect(|&production| self.schedule(production, phrase.start)).is_some()
    }

    fn schedule(&mut self, production: Production, start: Gap) {
        let starts_with_token = self.grammar.nonterminal(self.best[0].0.symbol).is_none();
        // A handle opens at its first token, or after its first symbol.
        let opener = usize::from(
            !starts_with_token && !self.grammar.tables.productions.get(production).extends_list,
        );
        self.pending.push(Task::Emit(Event::Reduce(production, opener < self.best.len())));
        for (index, &(member, end)) in self.best.iter().enumerate().rev() {
            let start = index.checked_sub(1).map_or(start, |before| self.best[before].1);
            self.pending.push(match self.grammar.nonterminal(member.symbol) {
                Some(_) => Task::Derive(Phrase::new(member.symbol, start, end)),
                None => Task::Emit(Event::Shift),
            });
            self.pending.extend((index == opener).then_some(Task::Emit(Event::Open)));
        }
    }

    /// Fills `parts`, making each symbol as long as the later ones allow. Once the production is known
    /// to fit, the place beside a token needs no search.
    fn split(&mut self, phrase: Phrase, production: Production, mut fits: bool) -> Option<()> {
        let grammar = self.grammar;
        let is_token = |symbol: Symbol| grammar.nonterminal(symbol).is_none();
        let mut members = grammar.members(production);
        if grammar.tables.productions.get(production).extends_list {
            members.next();
        }
        let mut start = phrase.start;
        self.parts.clear();
        while let Some(member) = members.next() {
            let last = Phrase::new(member.symbol, start, phrase.end);
            start = match members.len() {
                0 => (fits || self.chart.has(last) && self.avoids_those_above(last))
                    .then_some(phrase.end)?,
                _ if fits && is_token(member.symbol) => start + 1,
                _ if fits && is_token(member.rest) => phrase.end - 1,
                _ => self.longest(member, start, phrase.end)?,
            };
            self.parts.push((member, start));
            fits = true;
        }
        Some(())
    }

    /// The last place at which `member` can end and the rest begin.
    fn longest(&self, member: Member, start: Gap, end: Gap) -> Option<Gap> {
        let (row, column) = (self.chart.starting_at(start), self.chart.ending_at(end));
        let (list, listed) =
            if row.len() < column.len() { (row, member.symbol) } else { (column, member.rest) };
        let other = |middle: Gap| match row.len() < column.len() {
            true => Phrase::new(member.rest, middle, end),
            false => Phrase::new(member.symbol, start, middle),
        };
        let mut longest = None;
        for &Entry { symbol, other_end: middle } in list {
            if symbol == listed && Some(middle) > longest && self.chart.has(other(middle)) {
                longest = Some(middle);
            }
        }
        longest
    }

    /// Whether `phrase` has a derivation without any of those above it.
    fn avoids_those_above(&self, phrase: Phrase) -> bool {
        self.has_way_down(phrase, &mut Vec::new())
    }

    /// It recurses only along renamings, of which a grammar has few in a row.
    fn has_way_down(&self, phrase: Phrase, tried: &mut Vec<Symbol>) -> bool {
        let (grammar, Phrase { start, end, .. }) = (self.grammar, phrase);
        if !grammar.chart.has_cycles || grammar.nonterminal(phrase.symbol).is_none() {
            return true;
        } else if self.above.contains(&phrase) || tried.contains(&phrase.symbol) {
            return false;
        }
        tried.push(phrase.symbol);
        let starts = grammar
            .productions(phrase.symbol)
            .filter(|&it| !grammar.tables.productions.get(it).extends_list);
        let is_long_list = |elements| self.boundaries(phrase, elements).is_some();
        grammar.list(phrase.symbol).is_some_and(is_long_list)
            || starts.map(|it| grammar.members(it)).any(|mut members| {
                match (members.next(), members.len()) {
                    (Some(only), 0) => {
                        let inner = Phrase::new(only.symbol, start, end);
                        self.chart.has(inner) && self.has_way_down(inner, tried)
                    }
                    (first, _) => first.and_then(|first| self.longest(first, start, end)).is_some(),
                }
            })
    }

    fn derive_list(&mut self, list: Phrase, elements @ [first, _]: [Symbol; 2]) {
        let (grammar, tables) = (self.grammar, self.grammar.tables);
        let productions = |extends: bool| {
            grammar
                .productions(list.symbol)
                .filter(move |&it| tables.productions.get(it).extends_list == extends)
        };
        if self.chart.has(Phrase::new(first, list.start, list.end))
            && self.derive(list, productions(false))
        {
            return;
        }
        let boundaries = self.boundaries(list, elements).expect("the chart holds the list");
        for (index, pair) in boundaries.windows(2).enumerate().rev() {
            self.derive(Phrase { start: pair[0], end: pair[1], ..list }, productions(index > 0));
        }
    }

    /// Divides a list into two or more elements, each as long as the later ones allow.
    fn boundaries(&self, list: Phrase, [first, later]: [Symbol; 2]) -> Option<Vec<Gap>> {
        let (mut path, mut dead_ends) = (Vec::with_capacity(USUAL_LIST_LENGTH), BTreeSet::new());
        path.push(list.start);
        while let Some(&at) = path.last().filter(|&&at| at < list.end) {
            let (symbol, furthest) =
                if at == list.start { (first, list.end - 1) } else { (later, list.end) };
            let ends = self
                .chart
                .starting_at(at)
                .iter()
                .filter(|it| it.symbol == symbol && it.other_end <= furthest)
                .map(|it| it.other_end);
            match ends.filter(|end| dead_ends.is_empty() || !dead_ends.contains(end)).max() {
                Some(end) => path.push(end),
                None => dead_ends.extend(path.pop()),
            }
        }
        (!path.is_empty()).then_some(path)
    }
}
