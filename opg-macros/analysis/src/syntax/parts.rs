//! What a macro cannot find out by itself: whether a `#[cfg]` holds, and what a used part contains.
//!
//! The reader notes the first such *question*. The macro then has rustc call it again, with the
//! *answer* before the grammar:
//!
//! - `@cfg (condition) true`, or `false`;
//! - `@use (path) "identity" { answers items }`. A part is a `macro_rules!` that adds this. Its own
//!   questions are answered where it is defined, so its paths and conditions mean what they do there.

use std::collections::BTreeMap;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::parse::ParseStream;
use syn::{Error, LitBool, LitStr, Result, Token, UseTree, Visibility, braced, parenthesized};

use super::{Attributes, foreign};

/// `pub part name;`
pub struct PartHeader {
    pub attributes: Attributes,
    pub visibility: Visibility,
    pub name: Ident,
    /// The answers to the part's own questions, and then the part's items.
    pub body: TokenStream,
}

pub enum Question {
    /// Whether this condition of a `#[cfg]` holds.
    Condition(TokenStream),
    /// What the part at this path contains.
    Part(TokenStream),
}

#[derive(Clone)]
pub(super) struct Part {
    /// The same by whichever path the part is reached.
    pub identity: String,
    pub body: TokenStream,
}

#[derive(Default)]
pub(super) struct Answers {
    /// The key of both maps is the spelling of the condition or the path.
    conditions: BTreeMap<String, bool>,
    parts: BTreeMap<String, Part>,
    pub open: Option<Question>,
}

impl Answers {
    pub fn read(input: ParseStream<'_>) -> Result<Self> {
        let mut answers = Self::default();
        while input.parse::<Option<Token![@]>>()?.is_some() {
            let is_part = input.parse::<Option<Token![use]>>()?.is_some();
            input.parse::<Option<Ident>>()?;
            let (question, body);
            parenthesized!(question in input);
            let question = spelling(&question.parse()?);
            if is_part {
                let identity = input.parse::<LitStr>()?.value();
                braced!(body in input);
                answers.parts.insert(question, Part { identity, body: body.parse()? });
            } else {
                answers.conditions.insert(question, input.parse::<LitBool>()?.value);
            }
        }
        Ok(answers)
    }

    /// A condition that is not known yet is taken to hold.
    pub fn holds(&mut self, condition: TokenStream) -> bool {
        self.conditions.get(&spelling(&condition)).copied().unwrap_or_else(|| {
            self.open.get_or_insert(Question::Condition(condition));
            true
        })
    }

    /// The part at `path`, if it is known yet.
    pub fn part(&mut self, path: TokenStream) -> Option<Part> {
        let part = self.parts.get(&spelling(&path)).cloned();
        if part.is_none() {
            self.open.get_or_insert(Question::Part(path));
        }
        part
    }
}

/// Printing spaces tokens as they were written, which passing them on does not keep.
fn spelling(tokens: &TokenStream) -> String {
    let mut is_quoted = false;
    let counts = |&it: &char| {
        is_quoted ^= it == '"';
        is_quoted || !it.is_whitespace()
    };
    tokens.to_string().chars().filter(counts).collect()
}

/// The paths that follow the word `use`, up to the `;`.
pub(super) fn used_paths(input: ParseStream<'_>) -> Result<Vec<TokenStream>> {
    let root: Option<Token![::]> = input.parse()?;
    let (mut paths, mut pending) = (Vec::new(), vec![(root.into_token_stream(), input.parse()?)]);
    while let Some((prefix, tree)) = pending.pop() {
        match tree {
            UseTree::Path(it)
                if prefix.is_empty() && ["std", "core"].iter().any(|name| it.ident == name) =>
            {
                return Err(Error::new(it.ident.span(), foreign::IMPORT));
            }
            UseTree::Path(syn::UsePath { ident, colon2_token, tree }) => {
                pending.push((quote!(#prefix #ident #colon2_token), *tree));
            }
            UseTree::Name(name) => paths.push(quote!(#prefix #name)),
            UseTree::Group(group) => {
                pending.extend(group.items.into_iter().rev().map(|it| (prefix.clone(), it)));
            }
            UseTree::Rename(it) => return Err(Error::new(it.as_token.span, foreign::IMPORT)),
            UseTree::Glob(it) => return Err(Error::new(it.star_token.span, foreign::IMPORT)),
        }
    }
    // The `;` is read last, since after an error the reader skips to the next one.
    input.parse::<Token![;]>()?;
    Ok(paths)
}
