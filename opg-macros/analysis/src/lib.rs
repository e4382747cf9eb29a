//! From the text of a grammar to its tables. None of this is a stable interface.
//!
//! Data flows one way, through one folder for each stage:
//!
//! 1. `syntax` reads the macro's input into a tree.
//! 2. `resolve` binds names, works out types and checks each declaration.
//! 3. `normalize` rewrites the rules to plain productions in operator form.
//! 4. `automaton` builds the states that read handles, with their lookaheads.
//! 5. `precedence` decides each state's moves, derives the matrix and explains conflicts.
//! 6. `lexer` builds one automaton for all tokens.
//! 7. `tables` adds the states for an unknown left context and fills in the runtime's tables.
//!
//! [`analyze`] runs stages 3 to 7. For a `#[general]` grammar, `general` stands in for 4 and 5.
//! For a `#[bidirectional]` one, `mirror` runs them once more.
#![forbid(unsafe_code)]

mod automaton;
pub mod diagnostics;
mod general;
pub mod lexer;
mod mirror;
pub mod normalize;
mod precedence;
pub mod resolve;
mod sets;
pub mod syntax;
mod tables;

use std::collections::BTreeSet;

use diagnostics::Diagnostics;
use lexer::{Lexer, Lexicons};
use normalize::{Direction, OperatorForm, Operators, PlainGrammar, ProductionId};
use opg_tables::Tables;
use precedence::Solution;
use resolve::Grammar;
use syntax::Class;
pub use tables::OrdinaryState;

/// All that is known about an accepted grammar.
pub struct Analysis {
    pub plain: PlainGrammar,
    pub form: OperatorForm,
    pub lexer: Lexer,
    /// If tokens are chosen by context: the same with all modes once for each lexicon.
    lexer_by_lexicon: Option<Lexer>,
    pub tables: Tables,
    /// The states in which a parse can spend long, the likeliest first. None for the chart engine.
    pub ordinary_states: Vec<OrdinaryState>,
}

impl Analysis {
    /// The automaton that is written as code.
    pub fn compiled_lexer(&self) -> &Lexer {
        self.lexer_by_lexicon.as_ref().unwrap_or(&self.lexer)
    }
}

/// Runs every stage that can run, so that one compile shows all problems. `None` if there are any.
pub fn analyze(grammar: &Grammar, diagnostics: &mut Diagnostics) -> Option<Analysis> {
    if diagnostics.is_text_broken() {
        return None;
    }
    let lexer = lexer::build(grammar, diagnostics);
    let skips = lexer::build_for_recovery(grammar, diagnostics);
    let contextual = lexer.as_ref().filter(|_| grammar.start.has_contextual_tokens);
    let mut lexicons = contextual.map(|it| Lexicons::new(grammar, it));
    if grammar.start.is_bidirectional {
        mirror::refuse_one_way_forms(grammar, diagnostics);
    }
    let (plain, form, engine, ordinary_states) = if grammar.start.class == Class::General {
        let plain =
            normalize::normalize(grammar, &Operators::default(), Direction::Forward, diagnostics)?;
        let chart = Some(general::build(grammar, &plain, diagnostics)?);
        let form = OperatorForm::unchanged(&plain, grammar.tokens.len());
        (plain, form, Tables { chart, ..Tables::default() }, Vec::new())
    } else {
        let (plain, solution) = precedence::solve_with_operators(
            grammar,
            Direction::Forward,
            lexer.as_ref(),
            diagnostics,
        )?;
        let lexers = [lexer.as_ref()?, skips.as_ref()?];
        let (engine, states) =
            engine(grammar, &plain, &solution, lexers, lexicons.as_mut(), diagnostics)?;
        (plain, solution.form, engine, states)
    };
    let whole = lexer.as_ref().filter(|_| diagnostics.errors().is_empty())?;
    lexer::warn_of_impossible_arms(grammar, &plain, whole, diagnostics);
    let overlaps = lexicons.as_ref().map(|it| &it.overlaps);
    let mut tables = tables::complete(grammar, &plain, &form, (whole, overlaps), engine);
    let lexer_by_lexicon = lexicons.map(|it| it.lexer());
    lexer_by_lexicon.iter().for_each(|it| tables::add_classes(&mut tables.lexer, it));
    Some(Analysis { plain, form, lexer: lexer?, lexer_by_lexicon, tables, ordinary_states })
}

/// The tables of the operator-precedence engine, with those that `#[bidirectional]` adds.
fn engine(
    grammar: &Grammar,
    plain: &PlainGrammar,
    solution: &Solution,
    lexers @ [lexer, skips]: [&Lexer; 2],
    mut lexicons: Option<&mut Lexicons<'_>>,
    diagnostics: &mut Diagnostics,
) -> Option<(Tables, Vec<OrdinaryState>)> {
    let is_free = |&it: &ProductionId| plain.recurs_freely(grammar, &plain.productions[it]);
    let free: BTreeSet<ProductionId> = plain.proper_productions().filter(is_free).collect();
    let (mut engine, states) = tables::of_solution(
        grammar,
        plain,
        solution,
        (skips, lexicons.as_deref_mut()),
        &free,
        diagnostics,
    )?;
    let keep = |tables: Tables| &*Box::leak(Box::new(tables));
    if grammar.start.is_bidirectional && diagnostics.errors().is_empty() {
        engine.mirror = Some(keep(mirror::build(grammar, (plain, solution), lexers, diagnostics)?));
    }
    if !free.is_empty() {
        let (counting, _) = tables::of_solution(
            grammar,
            plain,
            solution,
            (skips, lexicons.as_deref_mut()),
            &BTreeSet::new(),
            diagnostics,
        )?;
        let overlaps = lexicons.map(|it| &it.overlaps);
        engine.trees = Some(keep(tables::complete(
            grammar,
            plain,
            &solution.form,
            (lexer, overlaps),
            counting,
        )));
    }
    Some((engine, states))
}
