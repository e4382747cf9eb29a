//! The engine for `#[general]` grammars: Valiant's divide-and-conquer chart parser on sparse
//! matrices, after Bernardy and Claessen.
//!
//! `tokens` lexes, `chart` finds every phrase that its neighbours allow, `derivation` chooses one
//! reading, and `evaluate` runs the actions on it. If there is none, `diagnose` finds the error.

mod chart;
mod derivation;
mod diagnose;
mod evaluate;
mod merge;
mod tables;
mod tokens;
mod work;

use opg_tables::ChartTables;
use work::Work;

use crate::engine::{Driver, Erased, Order, Values};
use crate::error::{Error, Fault, LineIndex, MaxWork, Problem};
use crate::lex::Syntax;
use crate::pipeline::{Settings, Statistics};
use crate::text::Text;

/// A byte takes the general engine at least this many times as long as the other.
const COST_PER_BYTE: usize = 8;

/// A place between tokens, counted in tokens.
type Gap = u32;

#[inline(never)]
pub(crate) fn parse<'v>(
    settings: &Settings,
    actions: Erased<'_, 'v>,
    text: Text<'_>,
    chart_tables: &'static ChartTables,
) -> Result<Values<'v>, Error> {
    let mut statistics = Statistics::default();
    let result = parse_counting(settings, actions, text, chart_tables, &mut statistics);
    settings.finish(statistics);
    result.map_err(|fault| fault.locate(text.text, &LineIndex::default()))
}

fn parse_counting<'v>(
    settings: &Settings,
    actions: Erased<'_, 'v>,
    text: Text<'_>,
    chart_tables: &'static ChartTables,
    statistics: &mut Statistics,
) -> Result<Values<'v>, Fault> {
    let cost = if settings.chunk_size.is_some() { 1 } else { COST_PER_BYTE };
    let (plan, limit) = (settings.plan(text.len().saturating_mul(cost)), settings.max_work);
    let driver =
        &Driver { actions, max_depth: settings.max_depth, input: text, workers: plan.workers };
    let work = Work::new(limit, settings.on_progress.as_deref());
    let stopped = |problem: Problem| Fault::new(0..0, problem);
    let (tables, in_parallel) = (actions.tables(), plan.threads > 1);
    let tokens = tokens::lex(actions, text, plan, &work, statistics).map_err(stopped)?;
    let grammar = tables::ChartGrammar { tables, chart: chart_tables };
    let mut budget = limit;
    if tokens.failure.is_none() {
        let derive = || {
            let chart = merge::fill(grammar, &tokens.lexemes, plan, &work)?;
            Ok(derivation::choose(grammar, &chart, &tokens.lexemes, in_parallel))
        };
        match plan.workers.run(derive) {
            Ok(Some(moves)) => {
                return evaluate::evaluate(driver, &tokens.lexemes, &moves);
            }
            Ok(None) => {}
            Err(Problem::Cancelled) => return Err(stopped(Problem::Cancelled)),
            // A syntax error comes before the limit on work, if a little more work finds it.
            Err(_) => budget = MaxWork(limit.0 / 8),
        }
    }

    let (fault, valid) = diagnose::diagnose(grammar, text, &tokens, budget)
        .ok_or_else(|| stopped(Problem::TooMuchWork(limit)))?;
    // The action of a token before the error may fail first.
    evaluate::obey(driver, tokens.lexemes[..valid].iter().copied().map(Order::Shift))?;
    Err(fault)
}
