//! From a resolved grammar to its tables.

use crate::diagnostics::Diagnostics;
use crate::lexer::{self, Lexer};
use crate::normalize::{self, OperatorForm, PlainGrammar};
use crate::resolve::Grammar;
use crate::syntax::Class;
use crate::tables::{self, Engine, Tables};
use crate::{general, precedence};

/// All that is known about an accepted grammar.
pub struct Analysis {
    pub plain: PlainGrammar,
    pub form: OperatorForm,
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
    let (form, engine) = if grammar.class == Class::General {
        let form = OperatorForm::unchanged(&plain, grammar.tokens.len());
        (form, Engine::Chart(general::build(grammar, &plain, diagnostics)?))
    } else {
        let solution = precedence::solve(grammar, &plain, lexer.as_ref(), diagnostics)?;
        let engine = tables::precedence_engine(grammar, &plain, &solution, diagnostics)?;
        (solution.form, engine)
    };
    let lexer = lexer.filter(|_| diagnostics.errors().is_empty())?;
    let tables = tables::build(grammar, &plain, &form, &lexer, engine);
    Some(Analysis { plain, form, lexer, tables })
}
