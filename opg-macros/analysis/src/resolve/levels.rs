//! The `precedence` block, and the attributes of arms that go with it.

use std::collections::BTreeSet;

use super::names::Definition;
use super::{Level, Resolver, RuleId, TokenId, TokenName};
use crate::syntax::{self, Class, Fixity, Name};

const NOT_GENERAL: &str = "the earlier arm wins, then the longer left part\n\
     fix: put the arms of looser operators first, or give each level a rule";

impl Resolver<'_> {
    pub(super) fn assign_levels(&mut self) {
        let general = self.grammar.rules_of_starts(|it| it.class == Class::General);
        let marked = std::mem::take(&mut self.marked_arms);
        for (arm, written) in &marked {
            self.grammar.arms[*arm].level =
                written.level.as_ref().and_then(|it| self.level_token(it));
            let mark = written.greedy.or(written.level.as_ref().map(Name::span));
            if let Some(span) = mark.filter(|_| general.contains(&self.grammar.arms[*arm].rule)) {
                let message = format!(
                    "a `#[general]` grammar has no `#[level]` or `#[greedy]`: {NOT_GENERAL}"
                );
                self.diagnostics.error(span, message);
            }
        }
        if self.read_block(&general).is_none() {
            return;
        }
        for (arm, written) in &marked {
            if let (Some(token), Some(name)) = (self.grammar.arms[*arm].level, &written.level)
                && let token = &self.grammar.tokens[token]
                && token.levels.is_empty()
                && !general.contains(&self.grammar.arms[*arm].rule)
            {
                let message = format!(
                    "{0} has no level\nfix: add it to `precedence`, as in `precedence {{ left {0}; }}`",
                    token.name
                );
                self.diagnostics.error(name.span(), message);
            }
        }
    }

    /// `None` if a `#[general]` start would need it. Those reach the rules `general`.
    fn read_block(&mut self, general: &BTreeSet<RuleId>) -> Option<()> {
        let is_all_general = self.grammar.starts.iter().all(|it| it.class == Class::General);
        let general_tokens = self.grammar.tokens_of(general);
        for (tightness, &syntax::Level { fixity, ref tokens, may_be_unused }) in
            self.file.levels.iter().enumerate()
        {
            for name in tokens {
                let token = if is_all_general { None } else { self.operator(name, may_be_unused) };
                if is_all_general || token.is_some_and(|it| general_tokens.contains(&it)) {
                    let message =
                        format!("a `#[general]` grammar has no `precedence`: {NOT_GENERAL}");
                    self.diagnostics.error(name.span(), message);
                    return None;
                }
                let Some(token) = token else { continue };
                let token = &mut self.grammar.tokens[token];
                let role = |fixity: Fixity| fixity.max(Fixity::Nonassoc);
                if let Some(earlier) =
                    token.levels.iter().find(|it| role(it.fixity) == role(fixity))
                {
                    let (name_text, keyword) = (&token.name, earlier.fixity.keyword());
                    let message = format!("{name_text} already has a level, as `{keyword}`");
                    self.diagnostics.error(name.span(), message);
                } else {
                    token.levels.push(Level { tightness, fixity });
                }
            }
        }
        Some(())
    }

    /// A name that only stands for a level becomes a token that matches nothing.
    fn level_token(&mut self, name: &Name) -> Option<TokenId> {
        let token = match name {
            Name::Literal(text) if self.find_literal(text).is_none() => self.add_literal(text),
            Name::Declared(name) if !self.names.has(name) => {
                let token = self.add_token(TokenName::Named(name.to_string()), name.span().into());
                self.names.define(name, Definition::Token(token), self.diagnostics);
                token
            }
            _ => return self.operator(name, false),
        };
        self.grammar.tokens[token].may_be_unused = true;
        Some(token)
    }

    fn operator(&mut self, name: &Name, may_be_unused: bool) -> Option<TokenId> {
        match name {
            Name::Literal(text) => {
                let token = self.find_literal(text);
                if token.is_none() && !may_be_unused {
                    self.diagnostics.warning(text.span, format!("no rule uses {:?}", text.value));
                }
                token
            }
            Name::Declared(name) => match self.names.find(name, self.diagnostics)? {
                Definition::Token(token) => Some(token),
                Definition::Rule(_) | Definition::Template(_) => {
                    let message = format!(
                        "`{name}` is a rule, but only tokens have precedence; list its tokens here"
                    );
                    self.diagnostics.error(name.span(), message);
                    None
                }
            },
        }
    }
}
