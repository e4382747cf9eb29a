//! Errors and warnings, collected so that one compile shows them all.

use std::collections::BTreeMap;

use proc_macro2::Span;

/// A stretch of the grammar's text. Stable Rust cannot join spans, so both ends are kept.
#[derive(Debug, Clone, Copy)]
pub struct Place {
    pub first: Span,
    pub last: Span,
}

impl Place {
    pub fn to(self, end: Self) -> Self {
        Self { first: self.first, last: end.last }
    }
}

impl From<Span> for Place {
    fn from(span: Span) -> Self {
        Self { first: span, last: span }
    }
}

#[derive(Debug)]
pub struct Diagnostic {
    pub place: Place,
    pub message: String,
}

#[derive(Debug, Default)]
pub struct Diagnostics {
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    /// By the number of an arm: the warning that no input matches it, or `None` once any start can.
    impossible_arms: BTreeMap<usize, Option<Diagnostic>>,
    is_text_broken: bool,
}

impl Diagnostics {
    pub fn error(&mut self, place: impl Into<Place>, message: impl Into<String>) {
        if !self.is_text_broken {
            self.errors.push(Diagnostic { place: place.into(), message: message.into() });
        }
    }

    /// Records text that could not be read. Later errors would only be its echoes, and are dropped.
    pub fn syntax_error(&mut self, error: &syn::Error) {
        self.errors.push(Diagnostic { place: error.span().into(), message: error.to_string() });
        self.is_text_broken = true;
    }

    /// Notes errors that have been reported elsewhere, so that the errors which follow from them are dropped.
    pub fn inherit(&mut self, other: &Self) {
        self.is_text_broken |= !other.errors.is_empty() || other.is_text_broken;
    }

    pub fn warning(&mut self, place: impl Into<Place>, message: impl Into<String>) {
        self.warnings.push(Diagnostic { place: place.into(), message: message.into() });
    }

    /// Notes what one start finds of an arm. The `warning` counts only if every start with that arm has one.
    pub fn judge_arm(&mut self, arm: usize, warning: Option<Diagnostic>) {
        if warning.is_none() || !self.impossible_arms.contains_key(&arm) {
            self.impossible_arms.insert(arm, warning);
        }
    }

    pub fn is_text_broken(&self) -> bool {
        self.is_text_broken
    }

    pub fn errors(&self) -> &[Diagnostic] {
        &self.errors
    }

    /// None while there are errors, which are often their cause.
    pub fn warnings(&self) -> impl Iterator<Item = &Diagnostic> {
        let all = self.warnings.iter().chain(self.impossible_arms.values().flatten());
        all.filter(|_| self.errors.is_empty())
    }
}

/// "a", "a and b", "a, b and c".
pub fn in_words(items: &[String]) -> String {
    match items {
        [] => String::new(),
        [only] => only.clone(),
        [others @ .., last] => format!("{} and {last}", others.join(", ")),
    }
}

/// "1 value", "2 values".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
