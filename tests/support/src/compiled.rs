//! Running the macro's analysis on the text of a grammar.

use opg_analysis::diagnostics::{Diagnostic, Diagnostics};
use opg_analysis::resolve::{Grammar, resolve};
use opg_analysis::syntax;
use opg_analysis::{Analysis, analyze};
use opg_runtime::__private::{self as runtime, Until};

use crate::counted::counted;

/// An accepted grammar, with the tables that generated code would hold as constants.
pub struct Compiled {
    pub grammar: Grammar,
    pub analysis: Analysis,
    pub tables: &'static runtime::Tables,
    pub warnings: Vec<String>,
}

/// Analyzes the body of a `grammar!` call for its last start, or gives its error messages.
///
/// Of all conditions, only `all()` holds. Every `until` function is taken to be `counted`.
pub fn compile(body: &str) -> Result<Compiled, Vec<String>> {
    let input =
        format!("[opg_runtime] {body}").parse().map_err(|error| vec![format!("{error}")])?;
    let mut diagnostics = Diagnostics::default();
    let file = syntax::parse(input, &mut diagnostics);
    if let Some(condition) = file.as_ref().and_then(|it| it.open_condition.as_ref()) {
        let holds = condition.to_string().replace(' ', "") == "all()";
        return compile(&format!("@({condition}) {holds} {body}"));
    }
    let messages = |all: &[Diagnostic]| Vec::from_iter(all.iter().map(|it| it.message.clone()));
    let compiled = file.and_then(|file| {
        let mut grammar = resolve(&file, &mut diagnostics)?;
        grammar.focus(*grammar.starts.last()?);
        let mut analysis = analyze(&grammar, &mut diagnostics)?;
        let tables = Box::leak(Box::new(std::mem::take(&mut analysis.tables)));
        if grammar.patterns.iter().any(|it| it.until.is_some()) {
            tables.lexer.until = match grammar.options.is_binary {
                true => Until::Bytes(|_, opening, rest| counted(opening, rest)),
                false => Until::Text(|_, opening, rest| counted(opening, rest)),
            };
        }
        Some(Compiled { tables, grammar, analysis, warnings: messages(diagnostics.warnings()) })
    });
    compiled.ok_or_else(|| messages(diagnostics.errors()))
}
