//! Running the macro's analysis on the text of a grammar.

use opg_analysis::diagnostics::{Diagnostic, Diagnostics};
use opg_analysis::resolve::{Grammar, resolve};
use opg_analysis::syntax::{self, Question};
use opg_analysis::{Analysis, analyze};
use opg_runtime::__private::{self as runtime, Until};
use opg_tables::Constant;

use crate::counted::counted;

/// An accepted grammar, with the tables that generated code would hold as constants.
pub struct Compiled {
    pub grammar: Grammar,
    pub analysis: Analysis,
    pub tables: &'static runtime::Tables,
    pub warnings: Vec<String>,
}

impl Compiled {
    /// How many bytes its tables add to a program.
    pub fn table_bytes(&self) -> usize {
        fn bytes_of(constant: &Constant<'_>) -> usize {
            match constant {
                Constant::Table(bytes) => bytes.len(),
                Constant::Optional(Some(inner)) | Constant::Reference(inner) => bytes_of(inner),
                Constant::Struct(_, fields) => fields.iter().map(|it| bytes_of(&it.1)).sum(),
                _ => 0,
            }
        }
        bytes_of(&self.tables.into())
    }
}

/// Analyzes the body of a `grammar!` call and gives its last start, or else its error messages.
///
/// Of all conditions, only `all()` holds. Every `until` function is taken to be `counted`.
pub fn compile(body: &str) -> Result<Compiled, Vec<String>> {
    let input =
        format!("[opg_runtime] {body}").parse().map_err(|error| vec![format!("{error}")])?;
    let mut diagnostics = Diagnostics::default();
    let file = syntax::parse(input, &mut diagnostics);
    match file.as_ref().and_then(|it| it.open_question.as_ref()) {
        Some(Question::Condition(condition)) => {
            let holds = condition.to_string().replace(' ', "") == "all()";
            return compile(&format!("@cfg ({condition}) {holds} {body}"));
        }
        Some(Question::Part(path)) => return Err(vec![format!("no part is named `{path}`")]),
        None => {}
    }
    let compiled = file.and_then(|file| {
        let mut grammar = resolve(&file, &mut diagnostics)?;
        let analyses = grammar.starts.clone().into_iter().map(|start| {
            grammar.focus(start);
            analyze(&grammar, &mut diagnostics)
        });
        let mut analysis = Vec::from_iter(analyses).pop()??;
        let tables = Box::leak(Box::new(std::mem::take(&mut analysis.tables)));
        if grammar.patterns.iter().any(|it| it.until.is_some()) {
            tables.lexer.until = match grammar.options.is_binary {
                true => Until::Bytes(|_, opening, rest| counted(opening, rest)),
                false => Until::Text(|_, opening, rest| counted(opening, rest)),
            };
        }
        Some(Compiled { tables, grammar, analysis, warnings: messages(diagnostics.warnings()) })
    });
    compiled.ok_or_else(|| messages(diagnostics.errors().iter()))
}

fn messages<'a>(all: impl Iterator<Item = &'a Diagnostic>) -> Vec<String> {
    all.map(|it| it.message.clone()).collect()
}
