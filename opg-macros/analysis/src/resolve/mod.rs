//! Binding names and working out types. The result is complete even if the grammar has errors.

mod arms;
mod context;
mod generated;
mod headers;
mod identity;
mod instances;
mod levels;
mod model;
mod names;
mod reach;
mod records;
mod spellings;
mod tokens;
mod types;

use std::collections::BTreeMap;

use index_vec::IndexVec;
pub use model::*;
pub use spellings::{LookaheadKind, explain_bad_expression, read_expression};
pub use types::{Bindings, Type};

use crate::diagnostics::Diagnostics;
use crate::syntax::{self, File, RuleKind};
use names::{Definition, Names};
use spellings::Subpatterns;

/// The grammar, focused on its first start. `None` if `#[cfg]` leaves it none.
pub fn resolve(file: &File, diagnostics: &mut Diagnostics) -> Option<Grammar> {
    let unbound = |it: &syntax::Header| Start {
        class: it.class,
        has_contextual_tokens: it.has_contextual_tokens,
        is_bidirectional: it.is_bidirectional,
        place: it.name.span().into(),
        rule: None,
    };
    let mut resolver = Resolver {
        file,
        grammar: Grammar {
            starts: Vec::new(),
            start: unbound(file.headers.first()?),
            options: file.options.clone(),
            context: file.contexts.first().cloned(),
            modes: IndexVec::new(),
            tokens: IndexVec::new(),
            patterns: IndexVec::new(),
            rules: IndexVec::new(),
            arms: IndexVec::new(),
            recoveries: IndexVec::new(),
            declared_indentation: None,
            entrances: BTreeMap::new(),
            record: None,
            header: None,
        },
        subpatterns: Subpatterns::default(),
        names: Names::default(),
        instances: BTreeMap::new(),
        undefined: IndexVec::new(),
        current: RuleId::new(0),
        marked_arms: Vec::new(),
        diagnostics,
    };
    if let Some(second) = file.contexts.iter().find(|it| **it != file.contexts[0]) {
        resolver.diagnostics.error(second.place(), "a grammar has one `context`; use a tuple");
    }
    resolver.declare_tokens();
    resolver.declare_indentation();
    resolver.declare_rules();
    for header in &file.headers {
        let rule = resolver.find_start(header);
        resolver.grammar.starts.push(Start { rule, ..unbound(header) });
    }
    // Defining a rule can declare instances.
    while let Some(undefined) = resolver.undefined.get_mut(resolver.current) {
        let arms = std::mem::take(&mut undefined.arms);
        resolver.define_rule(resolver.current, &arms);
        resolver.current += 1;
    }
    resolver.report_unused_templates();
    resolver.reserve_words();
    resolver.assign_levels();

    let mut grammar = resolver.grammar;
    generated::lay_out(&mut grammar);
    generated::report_endless_types(&grammar, diagnostics);
    reach::check(&mut grammar, diagnostics);
    records::check_types(&grammar, diagnostics);
    context::check_starts(&grammar, diagnostics);
    headers::warn(&grammar, diagnostics);
    grammar.focus(grammar.starts[0]);
    Some(grammar)
}

struct Resolver<'a> {
    file: &'a File,
    grammar: Grammar,
    names: Names,
    subpatterns: Subpatterns,
    /// By their spelling, such as `Commas<Expr>`.
    instances: BTreeMap<String, RuleId>,
    undefined: IndexVec<RuleId, Undefined>,
    /// The rule being defined.
    current: RuleId,
    /// The arms with `#[level]` or `#[greedy]`.
    marked_arms: Vec<(ArmId, syntax::Arm)>,
    diagnostics: &'a mut Diagnostics,
}

/// A rule that is declared, and whose arms are still to be resolved.
struct Undefined {
    arms: Vec<syntax::Arm>,
    /// How many instances lead to it, each from the arms of the one before.
    depth: usize,
}

impl Resolver<'_> {
    fn declare_rules(&mut self) {
        for (index, rule) in self.file.rules.iter().enumerate() {
            if !rule.parameters.is_empty() {
                self.names.define(&rule.name, Definition::Template(index), self.diagnostics);
                continue;
            }
            let definition = Definition::Rule(self.grammar.rules.next_idx());
            if self.names.define(&rule.name, definition, self.diagnostics) {
                self.declare_rule(
                    rule,
                    Vec::new(),
                    Undefined { arms: rule.arms.clone(), depth: 0 },
                );
            }
        }
    }

    fn declare_rule(&mut self, rule: &syntax::Rule, bindings: Bindings, body: Undefined) -> RuleId {
        let id = self.undefined.push(body);
        let (value, generated) = match &rule.kind {
            RuleKind::Plain { value } => {
                (value.as_ref().map(|it| Type::written(it, &bindings)), None)
            }
            RuleKind::Generated(header) => {
                let generated =
                    GeneratedType { header: header.clone(), variants: Vec::new(), borrows: false };
                (Some(Type::Generated(id)), Some(generated))
            }
        };
        self.grammar.rules.push(Rule {
            name: rule.name.clone(),
            identity: rule.name.to_string(),
            bindings,
            value,
            generated,
            arms: Vec::new(),
            may_be_unused: rule.may_be_unused,
            matches: Matches::default(),
        })
    }

    fn find_start(&mut self, syntax::Header { start, .. }: &syntax::Header) -> Option<RuleId> {
        let message = match self.names.find(start, self.diagnostics)? {
            Definition::Rule(rule) => return Some(rule),
            Definition::Token(_) => format!("`{start}` is a token, but a grammar starts at a rule"),
            Definition::Template(_) => {
                format!("`{start}` has parameters; start at a rule that uses it, as `{start}<...>`")
            }
        };
        self.diagnostics.error(start.span(), message);
        None
    }
}
