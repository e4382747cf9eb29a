//! Filling the chart: the two halves in parallel, and then the phrases that cross their border.
//!
//! Two phrases that cross a border cannot be neighbours. So each new one need only be tried with
//! what the halves hold already, and every pair of neighbours is looked at exactly once.

use std::collections::HashSet;

use opg_tables::{Symbol, Token};

use super::Gap;
use super::chart::{Block, Chart, Phrase};
use super::tables::ChartGrammar;
use super::work::{STEPS_PER_ITEM, Work};
use crate::error::Problem;
use crate::lex::Lexeme;
use crate::pipeline::Plan;

const LARGEST_BLOCK: usize = 4096;
/// Up to this many new phrases are searched one by one.
const FEW: usize = 24;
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
        (0..lexemes.len().div_ceil(1 << block_bits)).map(|_| Block::new(0)).collect();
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
    fn fill(self, chart: Half<'_>) -> Result<(), Problem> {
        self.work.spend(0)?;
        let Chart { block_bits, start, end, .. } = chart;
        let mut closure =
            Closure { filler: self, chart, new: Vec::new(), known: HashSet::new(), steps: 0 };
        if let [block] = closure.chart.blocks {
            *block = Block::new((end - start) as usize);
            // Inside a block, the left half is all that is read so far and the right one token.
            for (position, lexeme) in (start..end).zip(&self.lexemes[start as usize..]) {
                closure.offer(Phrase::new(Symbol(lexeme.token.0), position, position + 1));
                closure.close()?;
            }
            let offset =
                |position: Gap| self.lexemes[..position as usize].last().map_or(0, |it| it.end);
            self.work.report(offset(end) - offset(start));
        } else {
            let half = closure.chart.blocks.len() / 2;
            let middle = start + ((half as Gap) << block_bits);
            let (left, right) = closure.chart.blocks.split_at_mut(half);
            let left = Chart { blocks: left, block_bits, start, end: middle };
            let right = Chart { blocks: right, block_bits, start: middle, end };
            let (left, right) = if self.in_parallel {
                rayon::join(|| self.fill(left), || self.fill(right))
            } else {
                (self.fill(left), self.fill(right))
            };
            left.and(right)?;
            let before: Vec<(Symbol, Gap)> = closure.chart.ending_at(middle).collect();
            for (symbol, start) in before {
                closure.join_with_later(Phrase::new(symbol, start, middle));
                closure.pay(LOT)?;
            }
            closure.close()?;
        }
        closure.pay(0)
    }
}

/// The phrases that cross one border.
struct Closure<'a> {
    filler: Filler<'a>,
    chart: Half<'a>,
    new: Vec<Phrase>,
    /// The new phrases after the first few.
    known: HashSet<Phrase>,
    steps: u64,
}

impl Closure<'_> {
    fn close(&mut self) -> Result<(), Problem> {
        let (grammar, mut done) = (self.filler.grammar, 0);
        while let Some(&phrase) = self.new.get(done) {
            grammar
                .chart
                .renamings
                .get(phrase.symbol)
                .iter()
                .for_each(|head| self.offer(Phrase::new(head, phrase.start, phrase.end)));
            self.join_with_earlier(phrase);
            self.join_with_later(phrase);
            self.chart.add(phrase);
            (done, self.steps) = (done + 1, self.steps + STEPS_PER_ITEM);
            self.pay(LOT)?;
        }
        self.new.clear();
        if !self.known.is_empty() {
            self.known = HashSet::new();
        }
        Ok(())
    }

    #[inline]
    fn pay(&mut self, at_least: u64) -> Result<(), Problem> {
        if self.steps < at_least {
            return Ok(());
        }
        if self.steps >= LOT {
            // No byte is finished, but the observer may want to cancel.
            self.filler.work.report(0);
        }
        self.filler.work.spend(std::mem::take(&mut self.steps))
    }

    #[inline]
    fn join_with_earlier(&mut self, right: Phrase) {
        let Self { filler, chart, new, known, steps } = self;
        for (left, start) in chart.ending_at(right.start) {
            let heads = filler.grammar.joins(left, right.symbol, [start, right.start, right.end]);
            heads.for_each(|head| filler.offer(Phrase::new(head, start, right.end), new, known));
            *steps += 1;
        }
    }

    #[inline]
    fn join_with_later(&mut self, left: Phrase) {
        let Self { filler, chart, new, known, steps } = self;
        for (right, end) in chart.starting_at(left.end) {
            let heads = filler.grammar.joins(left.symbol, right, [left.start, left.end, end]);
            heads.for_each(|head| filler.offer(Phrase::new(head, left.start, end), new, known));
            *steps += 1;
        }
    }

    #[inline]
    fn offer(&mut self, phrase: Phrase) {
        self.filler.offer(phrase, &mut self.new, &mut self.known);
    }
}

impl Filler<'_> {
    /// Keeps a phrase if it is new and its neighbours allow it.
    #[inline]
    fn offer(self, phrase: Phrase, new: &mut Vec<Phrase>, known: &mut HashSet<Phrase>) {
        let token =
            |position: Gap| self.lexemes.get(position as usize).map_or(Token::END, |it| it.token);
        if self.grammar.delimiters(phrase.symbol, token(phrase.end)).may_follow
            && self
                .grammar
                .delimiters(phrase.symbol, token(phrase.start.wrapping_sub(1)))
                .may_precede
            && !new[..new.len().min(FEW)].contains(&phrase)
            && (new.len() < FEW || known.insert(phrase))
        {
            new.push(phrase);
        }
    }
}
