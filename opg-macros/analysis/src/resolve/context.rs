//! `#[contextual(tokens)]`, and the two declarations that go with it: `reserved` and `indentation`.

use proc_macro2::Ident;

use super::names::Definition;
use super::{Grammar, Indentation, Resolver, Start, TokenId, TokenName};
use crate::diagnostics::Diagnostics;
use crate::syntax::{self, Class, Name};

const ADD_ATTRIBUTE: &str = "fix: put `#[contextual(tokens)]` on the `grammar` line";

impl Resolver<'_> {
    pub(super) fn declare_indentation(&mut self) {
        for &syntax::Indentation { ref names, may_be_unused } in &self.file.indentations {
            if self.grammar.declared_indentation.is_some() {
                self.diagnostics.error(names[0].span(), "a grammar has one `indentation`");
            }
            let [indent, dedent] =
                names.each_ref().map(|it| self.declare_without_text(it, may_be_unused));
            self.grammar.declared_indentation = Some(Indentation { indent, dedent });
        }
    }

    fn declare_without_text(&mut self, name: &Ident, may_be_unused: bool) -> TokenId {
        let token = self.add_token(TokenName::Named(name.to_string()), name.span().into());
        self.names.define(name, Definition::Token(token), self.diagnostics);
        self.grammar.tokens[token].may_be_unused = may_be_unused;
        token
    }

    pub(super) fn reserve_words(&mut self) {
        if let Some(first) = self.file.reserved.iter().find(|it| !it.may_be_unused)
            && !self.file.headers.iter().any(|it| it.has_contextual_tokens)
        {
            let message = format!(
                "`reserved` has no effect, since every literal competes everywhere\n{ADD_ATTRIBUTE}, or remove this"
            );
            self.diagnostics.warning(first.word.span(), message);
        }
        for name in self.file.reserved.iter().map(|it| &it.word) {
            let token = match name {
                Name::Literal(text) => (!text.is_raw).then(|| self.literal_token(text)),
                Name::Declared(name) => match self.names.find(name, self.diagnostics) {
                    Some(Definition::Token(token)) => Some(token),
                    Some(_) => None,
                    None => continue,
                },
            };
            match token.map(|it| &mut self.grammar.tokens[it]).filter(|it| it.text.is_some()) {
                Some(token) => (token.is_reserved, token.may_be_unused) = (true, true),
                None => self.diagnostics.error(name.span(), "only a literal can be reserved"),
            }
        }
    }
}

impl Grammar {
    /// The indentation tokens, if the start uses either.
    pub fn indentation(&self) -> Option<Indentation> {
        self.indentation_of(self.start).filter(|_| self.start.has_contextual_tokens)
    }

    fn indentation_of(&self, start: Start) -> Option<Indentation> {
        self.declared_indentation.filter(|it| {
            let used = self.tokens_of(&self.rules_of(start));
            used.contains(&it.indent) || used.contains(&it.dedent)
        })
    }
}

/// Reports the starts that lack the attribute, or have it beside one that needs tokens before any parse.
pub(super) fn check_starts(grammar: &Grammar, diagnostics: &mut Diagnostics) {
    for &start in &grammar.starts {
        let other = match start.class {
            Class::General => Some("general"),
            _ => start.is_bidirectional.then_some("bidirectional"),
        };
        if let Some(other) = other.filter(|_| start.has_contextual_tokens) {
            let message = format!(
                "`#[{other}]` finds tokens without the parse before them, which `#[contextual(tokens)]` needs\n\
                 fix: remove one of the two"
            );
            diagnostics.error(start.place, message);
        } else if let Some(it) =
            grammar.indentation_of(start).filter(|_| !start.has_contextual_tokens)
        {
            let message =
                format!("`indentation` needs tokens that are chosen by context\n{ADD_ATTRIBUTE}");
            diagnostics.error(grammar.tokens[it.indent].place, message);
        }
    }
}
