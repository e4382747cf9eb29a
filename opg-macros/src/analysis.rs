//! From a resolved grammar to its tables.

use crate::diagnostics::Diagnostics;
use crate::lexer::{self, Lexer};
use crate::normalize::{self, PlainGrammar};
use crate::precedence::{self, Solution};
use crate::resolve::Grammar;
use crate::tables::{self, Tables};

/// All that is known about an accepted grammar.
pub struct Analysis {
    pub plain: PlainGrammar,
    pub solution: Solution,
    pub lexer: Lexer,
    pub tables: Tables,
}

/// Runs every stage that can run, so that one compile shows all problems. `None` if there are any.
pub fn analyze(grammar: &Grammar, diagnostics: &mut Diagnostics) -> Option<Analysis> {
    if diagnostics.is_text_broken() {
        return None;
    }
    let lexer = lexer::build(grammar, diagnostics);
    let plain = normalize::normalize(grammar, diagnostics)?;
    let solution = precedence::solve(grammar, &plain, lexer.as_ref(), diagnostics)?;
    let lexer = lexer.filter(|_| diagnostics.errors().is_empty())?;
    let tables = tables::build(grammar, &plain, &solution, &lexer, diagnostics)?;
    Some(Analysis { plain, solution, lexer, tables })
}
