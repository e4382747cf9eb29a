//! Deciding between shift and reduce, and refusing a grammar for which that cannot be done.

mod blame;
mod decide;
mod example;
mod fixes;
mod levels;
mod matrix;
mod one_way;
mod report;

use std::collections::{BTreeMap, BTreeSet};

use index_vec::IndexVec;
pub use matrix::Matrix;
pub use one_way::one_way_arms;

use crate::automaton::{Automaton, Item, MAX_STATES, Refinement, StateId};
use crate::diagnostics::Diagnostics;
use crate::lexer::Lexer;
use crate::normalize::{
    self, ColumnId, Direction, OperatorForm, OperatorShape, Operators, PlainGrammar, ProductionId,
    Splitting,
};
use crate::resolve::{ArmId, Grammar};
use crate::syntax::Class;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decision {
    Shift,
    Reduce(ProductionId),
    /// `nonassoc` forbids what the productions allow.
    Refuse,
}

/// By state, the decision for each column that can come next.
pub type Decisions = IndexVec<StateId, BTreeMap<ColumnId, Decision>>;

/// A grammar in operator form with every move decided.
pub struct Solution {
    pub form: OperatorForm,
    pub automaton: Automaton,
    pub decisions: Decisions,
    pub matrix: Matrix,
}

/// What a production wants done with the next token. It shifts unless its item is complete.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Claim {
    state: StateId,
    item: Item,
}

/// Claims on one column that cannot all be met.
#[derive(Debug)]
struct Conflict {
    kind: ConflictKind,
    column: ColumnId,
    claims: Vec<Claim>,
    /// A state in which the conflict shows, for the example.
    state: StateId,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum ConflictKind {
    /// Two operators claim one operand, and `precedence` does not say which gets it.
    NeedsLevels,
    /// All input so far and the next token leave more than one reading.
    Indistinct,
    /// The claims are made in different states, so only neighbouring tokens are not enough.
    NeedsContext,
}

/// The stages so far, as this one reads them.
#[derive(Clone, Copy)]
struct Stages<'a> {
    grammar: &'a Grammar,
    plain: &'a PlainGrammar,
    form: &'a OperatorForm,
    automaton: &'a Automaton,
}

/// Tries the grammar with all its operator rules written out, and with none. Writing out a rule in only some
/// of its places can make a conflict, so if both fail, it writes out just those that take part in one.
pub fn solve_with_operators(
    grammar: &Grammar,
    direction: Direction,
    lexer: Option<&Lexer>,
    diagnostics: &mut Diagnostics,
) -> Option<(PlainGrammar, Solution)> {
    let attempt = |operators: &Operators, diagnostics: &mut Diagnostics| {
        let plain = normalize::normalize(grammar, operators, direction, diagnostics);
        let plain = plain.ok_or_else(BTreeSet::new)?;
        solve(grammar, &plain, lexer, diagnostics).map(|solution| (plain, solution))
    };
    let quietly = |operators: &Operators| {
        let mut unseen = Diagnostics::default();
        let solved = attempt(operators, &mut unseen)?;
        if unseen.errors().is_empty() { Ok(solved) } else { Err(BTreeSet::new()) }
    };
    let [all, candidates] =
        [OperatorShape::OnlyTokens, OperatorShape::Padded].map(|it| Operators::find(grammar, it));
    let mut chosen = Operators::default();
    if !candidates.is_empty() {
        let solved = match (all.is_empty(), all.come_first()) {
            (true, _) => quietly(&chosen),
            (false, true) => quietly(&all).or_else(|_| quietly(&chosen)),
            (false, false) => quietly(&chosen).or_else(|blamed| quietly(&all).or(Err(blamed))),
        };
        let Err(mut blamed) = solved else { return solved.ok() };
        while chosen.adopt(&candidates, grammar, &blamed) {
            blamed = quietly(&chosen).err().unwrap_or_default();
        }
    }
    attempt(&chosen, diagnostics).ok()
}

/// Finds the simplest operator form without conflicts, or reports those of the most capable one. It then gives
/// the arms in the conflicts that `#[contextual]` would not mend.
fn solve(
    grammar: &Grammar,
    plain: &PlainGrammar,
    lexer: Option<&Lexer>,
    diagnostics: &mut Diagnostics,
) -> Result<Solution, BTreeSet<ArmId>> {
    // Without splitting, more tokens have one column, which the lane need not look up.
    if let Some((solution, conflicts)) = attempt(grammar, plain, Splitting::None)
        && conflicts.is_empty()
    {
        return Ok(solution);
    }
    let Some((solution, mut conflicts)) = attempt(grammar, plain, Splitting::ByPreviousToken)
    else {
        let message = format!(
            "this grammar is too large: its parser passes the limit of {MAX_STATES} states"
        );
        diagnostics.error(grammar.start.place, message);
        return Err(BTreeSet::new());
    };
    // A matrix would blame the symbols that records and recovery add, which the user cannot change.
    // The mirror never starts in the middle, and so needs none.
    let is_mirror = plain.direction == Direction::Backward;
    if grammar.start.class == Class::Contextual || plain.has_records_or_recovery() || is_mirror {
        conflicts.retain(|conflict| conflict.kind != ConflictKind::NeedsContext);
    }
    if conflicts.is_empty() {
        return Ok(solution);
    }
    let stages = Stages { grammar, plain, form: &solution.form, automaton: &solution.automaton };
    report::report(stages, &conflicts, lexer, diagnostics);
    let lasting = conflicts.iter().filter(|it| it.kind != ConflictKind::NeedsContext);
    let claims: BTreeSet<Claim> = lasting.flat_map(|it| &it.claims).copied().collect();
    Err(claims.into_iter().flat_map(|it| stages.arms(it)).collect())
}

fn attempt(
    grammar: &Grammar,
    plain: &PlainGrammar,
    splitting: Splitting,
) -> Option<(Solution, Vec<Conflict>)> {
    let form = OperatorForm::new(plain, grammar.tokens.len(), splitting);
    let mut automaton = Automaton::build(plain, &form, &Refinement::default())?;
    let mut refinement = decide::refinement(&form, &automaton);
    let decide = |automaton: &Automaton| {
        let stages = Stages { grammar, plain, form: &form, automaton };
        let (decisions, mut conflicts) = decide::decide(stages);
        let matrix = matrix::derive(stages, &decisions, &mut conflicts);
        (decisions, matrix, conflicts)
    };
    if !refinement.columns.is_empty() {
        automaton = Automaton::build(plain, &form, &refinement).unwrap_or(automaton);
    }
    let (mut decisions, mut matrix, mut conflicts) = decide(&automaton);

    // An example is a true one only if its state knows exactly whether the column can follow.
    let is_final =
        splitting == Splitting::ByPreviousToken && grammar.start.class != Class::Contextual;
    let refined_columns = refinement.columns.len();
    refinement.columns.extend(conflicts.iter().map(|conflict| conflict.column));
    if is_final
        && refinement.columns.len() > refined_columns
        && let Some(finer) = Automaton::build(plain, &form, &refinement)
    {
        (decisions, matrix, conflicts) = decide(&finer);
        automaton = finer;
    }
    Some((Solution { form, automaton, decisions, matrix }, conflicts))
}
