//! Tokens, skips and modes.

use std::collections::BTreeMap;

use proc_macro2::Ident;

use super::names::{Definition, suggestion};
use super::spellings::Subpatterns;
use super::{
    Argument, MAIN_MODE, Mode, ModeId, Pattern, Resolver, Token, TokenId, TokenName, Type,
};
use crate::diagnostics::{Place, in_words};
use crate::syntax::{self, Action, ModeEnding, PatternDeclaration, Text, TokenForm, TokenValue};

impl Resolver<'_> {
    pub(super) fn declare_tokens(&mut self) {
        let file = self.file;
        let end = self.add_token(TokenName::End, self.grammar.start.place);
        self.grammar.tokens[end].may_be_unused = true;
        let modes = self.declare_modes(&file.modes);
        self.subpatterns = Subpatterns::new(file, self.diagnostics);

        // Named tokens come first, so that a bare literal finds its name wherever that stands.
        let named: Vec<Option<TokenId>> =
            file.patterns.iter().map(|it| self.declare_named(it)).collect();
        for (declaration, named) in file.patterns.iter().zip(named) {
            let text = &declaration.forms[0].text;
            let token = match (&declaration.name, named) {
                (Some(_), None) => continue,
                (Some(_), token) => token,
                (None, _) if declaration.is_skip => None,
                (None, _) => {
                    Some(self.find_literal(text).unwrap_or_else(|| self.add_literal(text)))
                }
            };
            if let Some(token) = token.map(|it| &mut self.grammar.tokens[it]) {
                token.may_be_unused |= declaration.may_be_unused;
                token.ignores_case |= declaration.ignores_case;
                token.label = declaration.label.clone().or(token.label.take());
            }
            let mode = self.find_mode(&modes, declaration.mode.as_ref()).unwrap_or(MAIN_MODE);
            for form @ TokenForm { text, .. } in &declaration.forms {
                let next_mode = self.find_mode(&modes, form.next_mode.as_ref()).unwrap_or(mode);
                let (action, arguments) = self.token_action(form);
                let expression = self.expression(text, declaration.ignores_case);
                let until = form.until.as_ref().and_then(|it| self.until_function(it));
                self.grammar.patterns.push(Pattern {
                    token,
                    expression,
                    until,
                    text: text.clone(),
                    mode,
                    next_mode,
                    action,
                    arguments,
                    is_in_part: declaration.is_in_part,
                });
            }
        }
        for mode in file.modes.iter().filter(|it| it.name != "main") {
            self.check_mode(mode, modes[&mode.name.to_string()]);
        }
    }

    fn declare_modes(&mut self, written: &[syntax::Mode]) -> BTreeMap<String, ModeId> {
        let mut modes = BTreeMap::from([("main".to_owned(), MAIN_MODE)]);
        self.grammar.modes.push(Mode { name: "main".to_owned(), must_close: false });
        for syntax::Mode { name, ending, .. } in written {
            let next = self.grammar.modes.next_idx();
            let id = *modes.entry(name.to_string()).or_insert(next);
            if id == next {
                self.grammar.modes.push(Mode { name: name.to_string(), must_close: false });
            } else if id != MAIN_MODE {
                self.diagnostics.error(name.span(), format!("mode `{name}` is defined twice"));
            }
            self.grammar.modes[id].must_close |= *ending == Some(ModeEnding::MustClose);
        }
        modes
    }

    fn check_mode(&mut self, written: &syntax::Mode, mode: ModeId) {
        let syntax::Mode { name, ending, may_be_unused } = written;
        let mut patterns = self.grammar.patterns.iter();
        if !patterns.clone().any(|it| it.next_mode == mode && it.mode != mode) {
            if !may_be_unused {
                self.diagnostics
                    .warning(name.span(), format!("no token switches to mode `{name}`"));
            }
        } else if ending.is_none() && patterns.all(|it| it.mode != mode || it.token.is_none()) {
            let message = format!(
                "mode `{name}` has only skips, so input that ends in it is accepted and its tail is lost\n\
                 fix: put `#[must_close]` on the mode to make that an error, or `#[may_end]` to allow it"
            );
            self.diagnostics.warning(name.span(), message);
        }
    }

    /// The regular expression that `text` stands for, unless it has an error.
    pub(super) fn expression(&mut self, text: &Text, ignores_case: bool) -> Option<String> {
        let options = &self.grammar.options;
        if text.bytes.is_some() && !options.is_binary {
            self.diagnostics.error(text.span, "a byte string needs `#[bytes]` on the grammar");
            return None;
        }
        let ignores_case = ignores_case || options.ignores_case && !text.is_raw;
        self.subpatterns.expression(text, ignores_case, self.diagnostics)
    }

    fn until_function(&mut self, function: &Action) -> Option<Action> {
        if let Some((_, place)) = function.parameters.filter(|&(count, _)| count != 2) {
            let message = "an `until` function takes two arguments, as in `|opening, rest| ...`, and \
                           gives how many bytes of `rest` belong to the match";
            self.diagnostics.error(place, message);
            return None;
        }
        Some(function.clone())
    }

    fn find_mode(
        &mut self,
        modes: &BTreeMap<String, ModeId>,
        name: Option<&Ident>,
    ) -> Option<ModeId> {
        let name = name?;
        let mode = modes.get(&name.to_string()).copied();
        if mode.is_none() {
            let hint = syntax::mode_command(&name.to_string())
                .map_or_else(|| suggestion(name, modes.keys()), |ours| format!("; {ours}"));
            self.diagnostics.error(name.span(), format!("no mode is named `{name}`{hint}"));
        }
        mode
    }

    /// The action, unless it has an error, and what it is given.
    fn token_action(&mut self, form: &TokenForm) -> (Option<Action>, Vec<Argument>) {
        let errors_before = self.diagnostics.errors().len();
        let mut given = vec![(Argument::Value(Type::Text), "the token's text".to_owned())];
        given.extend(form.extras.iter().filter_map(|extra| self.extra(extra)));
        if let Some(action) = &form.action {
            self.check_closure(action, &given);
        }
        let action =
            form.action.clone().filter(|_| self.diagnostics.errors().len() == errors_before);
        (action, given.into_iter().map(|(argument, _)| argument).collect())
    }

    fn declare_named(&mut self, declaration: &PatternDeclaration) -> Option<TokenId> {
        let PatternDeclaration { name, value, forms, .. } = declaration;
        let name = name.as_ref()?;
        let definition = Definition::Token(self.grammar.tokens.next_idx());
        if !self.names.define(name, definition, self.diagnostics) {
            return None;
        }
        let id = self.add_token(TokenName::Named(name.to_string()), name.span().into());
        let token = &mut self.grammar.tokens[id];
        let is_literal = matches!(&forms[..], [only] if !only.text.is_raw && only.until.is_none());
        token.text = is_literal.then(|| forms[0].text.value.clone());
        token.value = match value {
            TokenValue::Typed(code) => Some(Type::written(code, &[])),
            TokenValue::Implied if !is_literal => Some(Type::Text),
            TokenValue::Implied | TokenValue::Nothing => None,
        };
        Some(id)
    }

    /// The token that a literal in a rule stands for. An undeclared one joins the main mode.
    pub(super) fn literal_token(&mut self, text: &Text) -> TokenId {
        self.find_literal(text).unwrap_or_else(|| {
            let token = self.add_literal(text);
            let expression = self.expression(text, false);
            self.grammar.patterns.push(Pattern::plain(Some(token), text, expression));
            token
        })
    }

    pub(super) fn find_literal(&mut self, text: &Text) -> Option<TokenId> {
        let tokens = self.grammar.tokens.iter_enumerated();
        let mut found: Vec<_> =
            tokens.clone().filter(|(_, it)| it.text.as_ref() == Some(&text.value)).collect();
        if found.is_empty() {
            let lowercase = Some(text.value.to_lowercase());
            found.extend(tokens.filter(|(_, it)| {
                it.ignores_case && it.text.as_deref().map(str::to_lowercase) == lowercase
            }));
        }
        if found.len() > 1 {
            let names: Vec<String> = found.iter().map(|(_, it)| format!("`{}`", it.name)).collect();
            let message = format!("{} have this text; write the name you mean", in_words(&names));
            self.diagnostics.error(text.span, message);
        }
        found.first().map(|&(id, _)| id)
    }

    pub(super) fn add_literal(&mut self, text: &Text) -> TokenId {
        let name = match text.bytes.as_deref().map(str::from_utf8) {
            Some(Err(_)) => TokenName::Named(text.value.clone()),
            _ => TokenName::Literal(text.value.clone()),
        };
        let token = self.add_token(name, text.span.into());
        self.grammar.tokens[token].text = Some(text.value.clone());
        token
    }

    /// A token that stands in for an undefined name, so that the analysis can go on.
    pub(super) fn placeholder_token(&mut self, name: &Ident) -> TokenId {
        let token = self.add_token(TokenName::Named(name.to_string()), name.span().into());
        self.grammar.tokens[token].value = Some(Type::Unknown);
        token
    }

    pub(super) fn add_token(&mut self, name: TokenName, place: Place) -> TokenId {
        self.grammar.tokens.push(Token {
            name,
            label: None,
            place,
            text: None,
            ignores_case: self.grammar.options.ignores_case,
            value: None,
            is_kept: false,
            may_be_unused: false,
            is_reserved: false,
            levels: Vec::new(),
        })
    }
}
