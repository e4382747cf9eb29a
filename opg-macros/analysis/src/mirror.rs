//! The mirror of a `#[bidirectional]` grammar: the same stages, run on reversed arms.

use std::collections::BTreeSet;

use opg_tables::Tables;

use crate::diagnostics::Diagnostics;
use crate::lexer::Lexer;
use crate::normalize::{Direction, PlainGrammar};
use crate::precedence::{self, Solution};
use crate::resolve::Grammar;
use crate::syntax::Class;
use crate::tables;

const REMOVE: &str = "or remove `#[bidirectional]`";

/// Reports the forms that cannot be read backward.
pub(crate) fn refuse_one_way_forms(grammar: &Grammar, diagnostics: &mut Diagnostics) {
    if grammar.start.class == Class::General {
        let message = format!(
            "a `#[general]` grammar cannot be read backward\nfix: use `#[contextual]`, {REMOVE}"
        );
        diagnostics.error(grammar.start.place, message);
    }
    for pattern in grammar.patterns.iter().filter(|it| it.until.is_some()) {
        let message = format!(
            "an `until` token cannot be read backward, from right to left, since only its opening tells where it ends\n\
             fix: write all of it as a pattern, {REMOVE}"
        );
        diagnostics.error(pattern.text.span, message);
    }
    let rules = grammar.rules_of(grammar.start);
    for arm in grammar.arms.iter().filter(|it| it.is_greedy && rules.contains(&it.rule)) {
        let message = format!(
            "a `#[greedy]` arm cannot be read backward, since it chooses differently from right to left\n\
             fix: give the arm a closing token, {REMOVE}"
        );
        diagnostics.error(arm.place, message);
    }
}

/// The mirror's tables, if it has no errors. `lexers` are those of the tokens and of `else skip`.
pub(crate) fn build(
    grammar: &Grammar,
    (forward, forward_solution): (&PlainGrammar, &Solution),
    [lexer, skips]: [&Lexer; 2],
    diagnostics: &mut Diagnostics,
) -> Option<Tables> {
    let mut own = Diagnostics::default();
    let solved =
        precedence::solve_with_operators(grammar, Direction::Backward, Some(lexer), &mut own);
    for error in own.errors() {
        let message = format!("from right to left, for `#[bidirectional]`: {}", error.message);
        diagnostics.error(error.place, message);
    }
    let (plain, solution) = solved.filter(|_| own.errors().is_empty())?;
    let mut one_way = precedence::one_way_arms(grammar, forward, forward_solution);
    one_way.extend(precedence::one_way_arms(grammar, &plain, &solution));
    for arm in one_way {
        let message = format!(
            "this arm cannot be read backward: `precedence` decides a conflict of it that is not between \
             two operators, and would decide otherwise from right to left\n\
             fix: make the operators arms of one rule, which is also that of their operands, {REMOVE}"
        );
        diagnostics.error(grammar.arms[arm].place, message);
    }
    let (engine, _) = tables::of_solution(
        grammar,
        &plain,
        &solution,
        (skips, None),
        &BTreeSet::new(),
        diagnostics,
    )?;
    let whole = tables::complete(grammar, &plain, &solution.form, (lexer, None), engine);
    Some(tables::of_mirror(grammar, forward, &plain, &solution.form, whole))
}
