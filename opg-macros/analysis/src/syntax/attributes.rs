//! Attributes: `#[cfg]`, those that the macro reads, and warnings for those that nothing reads.

use proc_macro2::Span;
use quote::ToTokens;
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Attribute, Error, Expr, ExprLit, Lit, Meta, Path, Result, Token};

use super::parts::Answers;
use super::{Attributes, Code, foreign};
use crate::diagnostics::Diagnostics;

impl Answers {
    /// The attributes that come next, with their conditions applied.
    pub fn attributes(&mut self, input: ParseStream<'_>) -> Result<Unread> {
        let mut unread = Unread { rest: Vec::new(), is_enabled: true };
        let mut pending = input.call(Attribute::parse_outer)?;
        pending.reverse();
        while let Some(attribute) = pending.pop() {
            if attribute.path().is_ident("cfg") {
                let condition = attribute.meta.require_list()?.tokens.clone();
                unread.is_enabled = unread.is_enabled && self.holds(condition);
            } else if attribute.path().is_ident("cfg_attr")
                && let Ok(parts) =
                    attribute.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated)
                && let mut parts = parts.into_iter()
                && let Some(condition) = parts.next()
            {
                if self.holds(condition.into_token_stream()) {
                    pending.extend(parts.rev().map(|meta| Attribute { meta, ..attribute.clone() }));
                }
            } else {
                unread.rest.push(attribute);
            }
        }
        Ok(unread)
    }
}

/// The attributes of one thing that have not been taken yet.
pub(super) struct Unread {
    pub rest: Attributes,
    /// Whether all its `#[cfg]`s hold.
    pub is_enabled: bool,
}

impl Unread {
    fn take(&mut self, name: &str) -> Option<Attribute> {
        self.rest.extract_if(.., |it| it.path().is_ident(name)).last()
    }

    /// `#[name]`, and where it stands.
    pub fn flag(&mut self, name: &str) -> Option<Span> {
        self.take(name).map(|it| it.path().span())
    }

    /// Whether there is a `#[name(word)]`. It stays, to be taken as a flag.
    pub fn has_argument(&self, name: &str, word: &str) -> Result<bool> {
        let mut lists = self.rest.iter().filter_map(|it| it.meta.require_list().ok());
        match lists.find(|it| it.path.is_ident(name)) {
            Some(list) if list.tokens.to_string() != word => Err(Error::new(
                list.path.span(),
                format!("write `#[{name}]` or `#[{name}({word})]`"),
            )),
            found => Ok(found.is_some()),
        }
    }

    /// The argument of `#[name(...)]`. `example` shows one.
    pub fn argument<T: Parse>(&mut self, name: &str, example: &str) -> Result<Option<T>> {
        let read = |it: Attribute| {
            let message = format!("write this as in `#[{name}({example})]`");
            it.parse_args().map_err(|_| Error::new(it.path().span(), message))
        };
        self.take(name).map(read).transpose()
    }

    /// The traits of every `#[derive_all(...)]`.
    pub fn derives(&mut self) -> Result<Vec<Path>> {
        let mut traits = Vec::new();
        for attribute in self.rest.extract_if(.., |it| it.path().is_ident("derive_all")) {
            let listed = attribute.parse_args_with(Punctuated::<Path, Token![,]>::parse_terminated);
            let message = "write this as in `#[derive_all(Eq, serde::Serialize)]`";
            traits.extend(listed.map_err(|_| Error::new(attribute.path().span(), message))?);
        }
        Ok(traits)
    }

    /// The text of `#[name = "..."]`.
    pub fn label(&mut self) -> Result<Option<String>> {
        let read = |it: Attribute| match it.meta.require_name_value().map(|it| &it.value) {
            Ok(Expr::Lit(ExprLit { lit: Lit::Str(text), .. })) if !text.value().is_empty() => {
                Ok(text.value())
            }
            _ => Err(Error::new(it.path().span(), "write this as in `#[name = \"a number\"]`")),
        };
        self.take("name").map(read).transpose()
    }

    pub fn allows_unused(&self) -> bool {
        self.rest.iter().any(allows_unused)
    }

    /// Ends the reading for a token, a skip or a plain rule.
    pub fn finish_allowing_unused(mut self, on: &str, diagnostics: &mut Diagnostics) {
        self.rest.retain(|it| !allows_unused(it));
        warn_of_idle(&self.rest, on, diagnostics);
    }
}

fn allows_unused(attribute: &Attribute) -> bool {
    attribute.meta.require_list().is_ok_and(|list| {
        let lints = Code::new(&list.tokens);
        list.path.is_ident("allow") && (lints.mentions("unused") || lints.mentions("dead_code"))
    })
}

/// Where each of the macro's own attributes belongs.
const HOMES: [(&str, &str); 13] = [
    ("bidirectional", "on a `grammar` line"),
    ("contextual", "on a `grammar` line"),
    ("general", "on a `grammar` line"),
    ("bytes", "on the first `grammar` line"),
    ("derive_all", "on the first `grammar` line"),
    ("error", "on the first `grammar` line"),
    ("ignore_case", "on the first `grammar` line, a token or a skip"),
    ("name", "on a token"),
    ("must_close", "on a mode"),
    ("may_end", "on a mode"),
    ("level", "on an arm"),
    ("greedy", "on an arm"),
    ("no_derive", "on an `enum` or a `struct`"),
];

/// Takes the macro's own attributes from those that go to rustc, which would not know them.
pub(super) fn take_misplaced(attributes: &mut Attributes) -> Attributes {
    let is_own = |it: &mut Attribute| HOMES.iter().any(|(name, _)| it.path().is_ident(name));
    attributes.extract_if(.., is_own).collect()
}

/// Warns of attributes that nothing reads. A doc comment is still a comment.
pub fn warn_of_idle(attributes: &[Attribute], on: &str, diagnostics: &mut Diagnostics) {
    for attribute in attributes.iter().filter(|it| !it.path().is_ident("doc")) {
        let name = Code::new(attribute.path()).to_string();
        let near = HOMES.iter().find(|(known, _)| strsim::osa_distance(known, &name) <= 2);
        let advice = match (near, foreign::attribute(&name)) {
            (Some((known, home)), _) if *known == name => format!("it belongs {home}"),
            (_, Some(ours)) => ours.to_owned(),
            (Some((known, _)), _) => format!("did you mean `#[{known}]`?"),
            (None, None) => "remove it".to_owned(),
        };
        let message = format!("`#[{name}]` has no effect on {on}; {advice}");
        diagnostics.warning(attribute.path().span(), message);
    }
}
