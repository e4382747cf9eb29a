//! The regular expression that a literal or a raw string stands for.
//!
//! `let NAME = r"...";` names a part of one, a subpattern, and `(?&NAME)` uses it.
//!
//! The expressions are part of a grammar's identity, so their spelling must not change.

use std::collections::BTreeMap;

use proc_macro2::Ident;
use regex_syntax::ast::ErrorKind;
use regex_syntax::hir::Hir;

use super::names::suggestion;
use crate::diagnostics::Diagnostics;
use crate::syntax::{File, Options, Text};

/// Subpatterns that use each other can double in length at every step.
const MAX_LENGTH: usize = 1 << 18;

/// Opens a group in which a subpattern means what it means alone.
const DEFAULT_FLAGS: &str = "(?u-imsxRU:";
const CASELESS_FLAGS: &str = "(?ui-msxRU:";

/// By name: the expression, or `None` if it has an error.
#[derive(Default)]
pub(super) struct Subpatterns(BTreeMap<String, Option<String>>);

impl Subpatterns {
    /// Each may use those before it.
    pub fn new(file: &File, diagnostics: &mut Diagnostics) -> Self {
        let mut known = Self(BTreeMap::new());
        for (name, text) in &file.subpatterns {
            let expression = known.fill_in(text, diagnostics).filter(|expression| {
                let error = read_expression(expression, &file.options).err();
                error.map(|it| diagnostics.error(text.span, explain_bad_expression(&it))).is_none()
            });
            if known.0.insert(name.to_string(), expression).is_some() {
                diagnostics.error(name.span(), format!("`let {name}` is defined twice"));
            }
        }
        known
    }

    /// The regular expression that `text` stands for.
    pub fn expression(
        &self,
        text: &Text,
        ignores_case: bool,
        diagnostics: &mut Diagnostics,
    ) -> Option<String> {
        match (text.is_raw, ignores_case) {
            (false, _) => Some(literal_expression(text, ignores_case)),
            (true, false) => self.fill_in(text, diagnostics),
            (true, true) => Some(
                "(?i)".to_owned()
                    + &self.fill_in(text, diagnostics)?.replace(DEFAULT_FLAGS, CASELESS_FLAGS),
            ),
        }
    }

    fn fill_in(&self, text: &Text, diagnostics: &mut Diagnostics) -> Option<String> {
        if !text.is_raw {
            return Some(literal_expression(text, false));
        }
        let (mut filled, mut rest) = (String::new(), &*text.value);
        while let Some((before, after)) = rest.split_once("(?&") {
            filled += before;
            let is_escaped = (filled.len() - filled.trim_end_matches('\\').len()) % 2 == 1;
            let used = after.split_once(')').filter(|_| !is_escaped);
            let used =
                used.and_then(|(name, after)| Some((syn::parse_str::<Ident>(name).ok()?, after)));
            let Some((name, after_name)) = used else {
                (filled, rest) = (filled + "(?&", after);
                continue;
            };
            let Some(expression) = self.0.get(&name.to_string()) else {
                let hint = suggestion(&name, self.0.keys());
                diagnostics.error(text.span, format!("no earlier `let` is named `{name}`{hint}"));
                return None;
            };
            (filled, rest) = (filled + DEFAULT_FLAGS + expression.as_ref()? + ")", after_name);
            if filled.len() > MAX_LENGTH {
                let message = format!("filled in, this passes the limit of {MAX_LENGTH} bytes");
                diagnostics.error(text.span, message);
                return None;
            }
        }
        Some(filled + rest)
    }
}

/// An ASCII letter has only its ASCII twin: `ſelect` is nobody's keyword.
fn literal_expression(text: &Text, ignores_case: bool) -> String {
    let flag = if ignores_case { "i" } else { "" };
    if let Some(bytes) = text.bytes.as_ref().filter(|it| str::from_utf8(it).is_err()) {
        let escapes: Vec<String> = bytes.iter().map(|byte| format!("\\x{byte:02X}")).collect();
        return format!("(?{flag}-u:{})", escapes.concat());
    }
    let spell = |letter: char| match letter {
        _ if !ignores_case || !letter.is_alphabetic() => regex_syntax::escape(&letter.to_string()),
        _ if letter.is_ascii() => format!("(?i-u:{letter})"),
        _ => format!("(?i:{letter})"),
    };
    text.value.chars().map(spell).collect()
}

/// `(?=C)` or `(?!C)`. `regex-syntax` has neither, so each is read as a group with a name that says which.
#[derive(Clone, Copy, PartialEq)]
pub enum LookaheadKind {
    Is,
    IsNot,
}

impl LookaheadKind {
    /// Each with its opening, and the start of its group's name.
    const ALL: [(Self, &str, &str); 2] =
        [(Self::Is, "(?=", "next_is_"), (Self::IsNot, "(?!", "next_not_")];

    pub fn of_group(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|it| name.starts_with(it.2)).map(|it| it.0)
    }
}

pub fn read_expression(
    expression: &str,
    options: &Options,
) -> Result<Hir, Box<regex_syntax::Error>> {
    let mut expression = expression.to_owned();
    loop {
        let read =
            regex_syntax::ParserBuilder::new().utf8(!options.is_binary).build().parse(&expression);
        let start = match &read {
            Err(regex_syntax::Error::Parse(it))
                if *it.kind() == ErrorKind::UnsupportedLookAround =>
            {
                it.span().start.offset
            }
            _ => return Ok(read?),
        };
        let mut kinds = LookaheadKind::ALL.into_iter();
        let Some((_, opening, name)) = kinds.find(|it| expression[start..].starts_with(it.1))
        else {
            return Ok(read?);
        };
        expression.replace_range(start..start + opening.len(), &format!("(?<{name}{start}>"));
    }
}

pub fn explain_bad_expression(error: &regex_syntax::Error) -> String {
    let (reason, offset, text) = match error {
        regex_syntax::Error::Parse(it) => {
            (it.kind().to_string(), it.span().start.offset, it.pattern())
        }
        regex_syntax::Error::Translate(it) => {
            (it.kind().to_string(), it.span().start.offset, it.pattern())
        }
        other => return format!("bad regular expression: {other}"),
    };
    if reason.contains("look-around") {
        return "a pattern cannot look behind\n\
                fix: with `#[contextual(tokens)]`, the rules say after which tokens it can come"
            .to_owned();
    }
    let rest: String = text[offset..].chars().take(12).collect();
    let fix =
        if reason.contains("invalid UTF-8") { "\nfix: add `#[bytes]` to the grammar" } else { "" };
    format!("bad regular expression at `{rest}`: {reason}{fix}")
}
