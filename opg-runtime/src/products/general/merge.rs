//! Filling the chart: the two halves in parallel, and then the phrases that cross their border.
//!
//! Two phrases that cross a border cannot be neighbours. So each new one need only be tried with
//! what the halves hold already, and every pair of neighbours is looked at exactly once.

use std::collections::HashSet;
use std::hash::Hash;

use opg_tables::{Symbol, Token};

use super::Gap;
use super::chart::{Block, Chart, Entry, Lists, Phrase};
use super::tables::{ChartGrammar, allows};
use super::work::{STEPS_PER_ITEM, Work};
use crate::error::Problem;
use crate::lex::Lexeme;
use crate::pipeline::Plan;

const LARGEST_BLOCK: usize = 4096;
/// Up to this many new phrases are searched one by one.
const FEW: usize = 24;
/// Most grammars have fewer.
const USUAL_PHRASES_PER_TOKEN: usize = 4;
/// Steps are reported in lots of this size.
const LOT: u64 = 1 << 16;

pub(super) fn fill(
    grammar: ChartGrammar,
    lexemes: &[Lexeme],
    plan: Plan<'_>,
    work: &Work<'_>,
) -> Result<Chart<Vec<Block>>, Problem> {
    let block_bits = plan.chunk_size.unwrap_or(usize::MAX).min(LARGEST_BLOCK).ilog2();
    let mut blocks: Vec<Block> =
        (0..lexemes.len().div_ceil(1 << block_bits)).map(|_| Block::default()).collect();
    let end = lexemes.len() as Gap;
    Filler { grammar, lexemes, work, in_parallel: plan.threads > 1 }.fill(Chart {
        blocks: &mut blocks,
        block_bits,
        start: 0,
        end,
    })?;
    Ok(Chart { blocks, block_bits, start: 0, end })
}

#[derive(Clone, Copy)]
struct Filler<'a> {
    grammar: ChartGrammar,
    lexemes: &'a [Lexeme],
    work: &'a Work<'a>,
    in_parallel: bool,
}

type Half<'a> = Chart<&'a mut [Block]>;

impl Filler<'_> {
    fn fill(self, mut chart: Half<'_>) -> Result<(), Problem> {
        self.work.spend(0)?;
        let Chart { block_bits, start, end, .. } = chart;
        if let [block] = chart.blocks {
            *block = self.fill_block(start, end)?;
            let offset =
                |position: Gap| self.lexemes[..position as usize].last().map_or(0, |it| it.end);
            self.work.report(offset(end) - offset(start));
            return Ok(());
        }
        let half = chart.blocks.len() / 2;
        let middle = start + ((half as Gap) << block_bits);
        let (left, right) = chart.blocks.split_at_mut(half);
        let left = Chart { blocks: left, block_bits, start, end: middle };
        let right = Chart { blocks: right, block_bits, start: middle, end };
        let (left, right) = if self.in_parallel {
            rayon::join(|| self.fill(left), || self.fill(right))
        } else {
            (self.fill(left), self.fill(right))
        };
        left.and(right)?;
        self.fill_across(&mut chart, middle)
    }

    /// Inside a block, the left half is all that is read so far and the right one token. So the new
    /// phrases are just one column, and nothing follows them yet.
    fn fill_block(self, start: Gap, end: Gap) -> Result<Block, Problem> {
        let (grammar, tokens) = (self.grammar, (end - start) as usize);
        let mut entries: Vec<Entry> = Vec::with_capacity(tokens * USUAL_PHRASES_PER_TOKEN);
        let (mut places, mut known, mut steps) =
            (Vec::<[u32; 2]>::with_capacity(tokens), Known::default(), 0);
        for end in start + 1..=end {
            let (first, next) = (entries.len(), self.token(end));
            let mut offer = |entries: &mut Vec<Entry>, symbol: Symbol, start: Gap| {
                let entry = Entry { symbol, other_end: start };
                if self.may_start(symbol, start) && known.is_new(&entries[first..], entry) {
                    entries.push(entry);
                }
            };
            let may_end = |symbol: Symbol| grammar.delimiters(symbol, next).may_follow;
            let token = Symbol(self.token(end - 1).0);
            if may_end(token) {
                offer(&mut entries, token, end - 1);
            }
            let mut done = first;
            while let Some(&Entry { symbol: right, other_end: middle }) = entries.get(done) {
                for head in grammar.chart.renamings.get(right).iter().filter(|&it| may_end(it)) {
                    offer(&mut entries, head, middle);
                }
                let before =
                    (middle - start).checked_sub(1).map_or([0; 2], |it| places[it as usize]);
                for join in grammar.joins(right).filter(|it| may_end(it.head)) {
                    for index in before[0]..before[0] + before[1] {
                        let Entry { symbol, other_end: start } = entries[index as usize];
                        if symbol == join.left && allows(join.guard, [start, middle, end]) {
                            offer(&mut entries, join.head, start);
                        }
                    }
                }
                (done, steps) = (done + 1, steps + STEPS_PER_ITEM + u64::from(before[1]));
                self.pay(&mut steps, LOT)?;
            }
            places.push([first as u32, (done - first) as u32]);
            known.clear();
        }
        self.pay(&mut steps, 0)?;
        Ok(Block::of_columns(start, Lists::packed(places, entries)))
    }

    /// Adds the phrases that cross `middle`.
    fn fill_across(self, chart: &mut Half<'_>, middle: Gap) -> Result<(), Problem> {
        let mut crossing =
            Crossing { filler: self, new: Vec::new(), known: Known::default(), steps: 0 };
        for &Entry { symbol, other_end: start } in chart.ending_at(middle) {
            crossing.join_with_later(chart, Phrase::new(symbol, start, middle));
            self.pay(&mut crossing.steps, LOT)?;
        }
        let mut done = 0;
        while let Some(&phrase) = crossing.new.get(done) {
            for head in self.grammar.chart.renamings.get(phrase.symbol).iter() {
                crossing.offer(Phrase { symbol: head, ..phrase });
            }
            for &Entry { symbol, other_end: start } in chart.ending_at(phrase.start) {
                crossing.join(Phrase::new(symbol, start, phrase.start), phrase);
            }
            crossing.join_with_later(chart, phrase);
            chart.add(phrase);
            (done, crossing.steps) = (done + 1, crossing.steps + STEPS_PER_ITEM);
            self.pay(&mut crossing.steps, LOT)?;
        }
        self.pay(&mut crossing.steps, 0)
    }

    /// Spends `steps`, if there are at least so many.
    #[inline]
    fn pay(self, steps: &mut u64, at_least: u64) -> Result<(), Problem> {
        if *steps < at_least {
            return Ok(());
        }
        if *steps >= LOT {
            // No byte is finished, but the observer may want to cancel.
            self.work.report(0);
        }
        self.work.spend(std::mem::take(steps))
    }

    /// The token after `position`. The end of the input stands on both sides of all tokens.
    #[inline]
    fn token(self, position: Gap) -> Token {
        self.lexemes.get(position as usize).map_or(Token::END, |it| it.token)
    }

    /// Whether `symbol` can follow the token before `position`.
    #[inline]
    fn may_start(self, symbol: Symbol, position: Gap) -> bool {
        self.grammar.delimiters(symbol, self.token(position.wrapping_sub(1))).may_precede
    }
}

/// The phrases that cross one border.
struct Crossing<'a> {
    filler: Filler<'a>,
    new: Vec<Phrase>,
    known: Known<Phrase>,
    steps: u64,
}

impl Crossing<'_> {
    fn join_with_later(&mut self, chart: &Half<'_>, left: Phrase) {
        for &Entry { symbol, other_end: end } in chart.starting_at(left.end) {
            self.join(left, Phrase::new(symbol, left.end, end));
        }
    }

    #[inline]
    fn join(&mut self, left: Phrase, right: Phrase) {
        for join in self.filler.grammar.joins(right.symbol) {
            if join.left == left.symbol && allows(join.guard, [left.start, left.end, right.end]) {
                self.offer(Phrase::new(join.head, left.start, right.end));
            }
        }
        self.steps += 1;
    }

    /// Keeps a phrase if it is new and its neighbours allow it.
    fn offer(&mut self, phrase: Phrase) {
        let filler = self.filler;
        if filler.grammar.delimiters(phrase.symbol, filler.token(phrase.end)).may_follow
            && filler.may_start(phrase.symbol, phrase.start)
            && self.known.is_new(&self.new, phrase)
        {
            self.new.push(phrase);
        }
    }
}

/// The new phrases after the first few.
struct Known<T>(HashSet<T>);

impl<T> Default for Known<T> {
    fn default() -> Self {
        Self(HashSet::new())
    }
}

impl<T: Copy + Eq + Hash> Known<T> {
    /// Whether `phrase` is not among the `new` ones. If so, the caller must add it to them.
    #[inline]
    fn is_new(&mut self, new: &[T], phrase: T) -> bool {
        new.iter().take(FEW).all(|it| *it != phrase) && (new.len() < FEW || self.0.insert(phrase))
    }

    #[inline]
    fn clear(&mut self) {
        if !self.0.is_empty() {
            *self = Self::default();
        }
    }
}
