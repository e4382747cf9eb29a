//! Reading and checking each token's text or regular expression.

use regex_syntax::hir::{Hir, HirKind};

use super::determinize::Contest;
use super::lookahead::{self, Branch, Lookahead};
use super::{Accept, LookaheadId};
use crate::diagnostics::Diagnostics;
use crate::resolve::{
    Grammar, ModeId, Pattern, PatternId, explain_bad_expression, read_expression,
};
use crate::syntax::{Options, Text};

const BY_CONTEXT: &str = "\nor: add `#[contextual(tokens)]` to the grammar, so that a token competes only where it can come next";

/// A pattern, or those of its alternatives that share a lookahead.
pub(super) struct SoundPattern<'a> {
    pub id: PatternId,
    pub pattern: &'a Pattern,
    pub hir: Hir,
    pub lookahead: Option<Lookahead>,
    /// Whether it competes wherever the lexer is in its mode.
    pub always_competes: bool,
}

impl SoundPattern<'_> {
    pub fn accept(&self, lookahead: Option<LookaheadId>) -> Accept {
        let Pattern { token, next_mode, ref until, .. } = *self.pattern;
        Accept { token, pattern: self.id, next_mode, is_opening: until.is_some(), lookahead }
    }

    /// Whether it wins wherever `later` matches the same text.
    pub fn shadows(&self, later: &Self) -> bool {
        (self.lookahead.is_none() || self.lookahead == later.lookahead)
            && (self.always_competes || self.pattern.token == later.pattern.token)
    }

    /// Whether it ends at its first match.
    pub fn is_lazy(&self) -> bool {
        has_lazy_repeat(&self.hir)
    }
}

/// The sound patterns of `mode`. On a tie the earlier one wins.
pub(super) fn of_mode<'a>(
    grammar: &'a Grammar,
    mode: ModeId,
    diagnostics: &mut Diagnostics,
) -> Vec<SoundPattern<'a>> {
    let (mut checked, is_contextual) = (Vec::new(), grammar.start.has_contextual_tokens);
    let end_of_word = is_contextual.then(Lookahead::end_of_word);
    for (id, pattern) in grammar.patterns.iter_enumerated().filter(|(_, it)| it.mode == mode) {
        let Some(expression) = &pattern.expression else { continue };
        let always_competes =
            !is_contextual || pattern.token.is_none_or(|it| grammar.tokens[it].is_reserved);
        let sound = |(hir, lookahead): Branch| {
            let implied = || end_of_word.as_ref().filter(|_| is_word(&pattern.text)).cloned();
            SoundPattern {
                id,
                pattern,
                hir,
                lookahead: lookahead.or_else(implied),
                always_competes,
            }
        };
        match read(expression, &grammar.options, Use::Token) {
            Ok(branches) => checked.extend(branches.into_iter().map(sound)),
            Err(message) => diagnostics.error(pattern.text.span, message),
        }
    }
    checked.sort_by_key(|it| it.pattern.text.is_raw);
    checked
}

/// Whether `text` is a literal that ends in a letter, a digit or `_`.
pub fn is_word(text: &Text) -> bool {
    let is_in_word = |it: char| it.is_alphanumeric() || it == '_';
    !text.is_raw
        && match text.bytes.as_ref().filter(|it| str::from_utf8(it).is_err()) {
            Some(bytes) => bytes.last().is_some_and(|&it| it.is_ascii() && is_in_word(it.into())),
            None => text.value.ends_with(is_in_word),
        }
}

/// What a pattern is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    Token,
    Recovery,
}

/// An error is a message.
pub(super) fn read(
    expression: &str,
    options: &Options,
    purpose: Use,
) -> Result<Vec<Branch>, String> {
    let hir =
        read_expression(expression, options).map_err(|error| explain_bad_expression(&error))?;
    let branches = lookahead::branches(&hir)?;
    let problem = match lookahead::has_lookahead(&hir) {
        true if purpose == Use::Recovery => Some(
            "the pattern of an `else` cannot look ahead\n\
             fix: write `else skip before`, which leaves its match in the input",
        ),
        true if has_lazy_repeat(&hir) => Some(
            "a pattern with a lazy repeat ends at its first match, and so cannot look ahead\n\
             fix: repeat a class that leaves out the closing mark",
        ),
        _ => branches.iter().find_map(|it| problem_of(&it.0, purpose)),
    };
    problem.map_or(Ok(branches), |it| Err(it.to_owned()))
}

fn problem_of(hir: &Hir, purpose: Use) -> Option<&'static str> {
    let properties = hir.properties();
    Some(if !properties.look_set().is_empty() && purpose == Use::Recovery {
        "the pattern of an `else` cannot look around\n\
         fix: for the start of a line, make the line break the list's separator, and begin the pattern with it"
    } else if !properties.look_set().is_empty() {
        "a token cannot look around\n\
         fix: leave out `\\b`, since the longest match wins anyway, or end with `(?!\\w)`; for `^` or `$`, match the line break itself"
    } else if properties.minimum_len() == Some(0) && purpose == Use::Recovery {
        "this matches the empty string, but `else skip` needs at least one character to move on\n\
         fix: match what ends a bad element, such as `\"\\n\"`"
    } else if properties.minimum_len() == Some(0) {
        "this matches the empty string, but a token or a skip needs at least one character\n\
         fix: write `+` for `*`, and make the token optional in the rule, as `TOKEN?`"
    } else if properties.minimum_len().is_none() {
        "this matches no text at all"
    } else {
        return None;
    })
}

fn has_lazy_repeat(hir: &Hir) -> bool {
    matches!(hir.kind(), HirKind::Repetition(repeat) if !repeat.greedy)
        || hir.kind().subs().iter().any(has_lazy_repeat)
}

/// Reports the patterns that never win, or only in a way that nobody means.
pub(super) fn report_losers(
    grammar: &Grammar,
    patterns: &[SoundPattern<'_>],
    contests: &[Contest],
    diagnostics: &mut Diagnostics,
) {
    let name = |index: usize| match patterns[index].pattern.token {
        Some(token) => format!("`{}`", grammar.tokens[token].name),
        None => format!("`skip` of `{}`", patterns[index].pattern.text.value.escape_debug())
            .replace("\\\\", "\\"),
    };
    let used = grammar.tokens_of(&grammar.rules_of(grammar.start));
    for (index, contest) in contests.iter().enumerate() {
        let Pattern { text, expression, token, is_in_part, .. } = patterns[index].pattern;
        // A part may bring a token that no rule needs, or a skip that the grammar has already.
        let is_spare = |winner: usize| {
            *is_in_part
                && token.map_or(patterns[winner].pattern.token.is_none(), |it| !used.contains(&it))
        };
        let beaten_by = |winner: Option<usize>| winner.filter(|&it| it != index && !is_spare(it));
        let loses_to_literal = |winner: usize| text.is_raw && !patterns[winner].pattern.text.is_raw;
        let reason = |winner: usize| match loses_to_literal(winner) {
            true => "a literal beats an expression",
            false => "the earlier declaration wins a tie",
        };
        if let Some(winner) = beaten_by(contest.winner) {
            let token = *token;
            let has_more = patterns.iter().filter(|it| it.pattern.token == token).count() > 1;
            let rival = patterns[winner].pattern.token;
            let is_curable =
                !grammar.start.has_contextual_tokens && rival.is_some() && rival != token;
            let cure = if is_curable { BY_CONTEXT } else { "" };
            let fix = match loses_to_literal(winner) {
                true => "remove it, and let the rules name the literals that take its text",
                false => {
                    "declare it first, and let the rules accept it wherever such text can stand"
                }
            };
            let message = format!(
                "{}{} can never win: all that it matches is taken by others, such as {}, since {}\n\
                 fix: {fix}{cure}",
                if token.is_some() && has_more { "this pattern of " } else { "" },
                name(index),
                name(winner),
                reason(winner),
            );
            diagnostics.error(text.span, message);
        } else if let Some(winner) = beaten_by(contest.ascii_winner)
            && expression.as_ref().is_some_and(|it| it.contains("(?i"))
        {
            let message = format!(
                "{0} wins only on letters such as `ſ`: all its ASCII spellings are taken by others, \
                 such as {1}, since {2}\n\
                 fix: declare {0} before {1}, or write it as a literal with `#[ignore_case]`",
                name(index),
                name(winner),
                reason(winner),
            );
            diagnostics.warning(text.span, message);
        }
    }
}
