//! A grammar as checkpoints speak of it: what it matches and yields, without actions, types or layout.
//!
//! Stored checkpoints hold these spellings, and a digest of them. So they must never change.

use std::collections::BTreeSet;

use super::{Arm, Grammar, Item, ItemKind, List, ModeId, Pattern, RuleId, TokenId, TokenName};
use crate::syntax::{Fixity, Text};

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\""))
}

fn written(text: &Text) -> String {
    format!("{}{}", if text.is_raw { "r" } else { "" }, quoted(&text.value))
}

fn joined(parts: impl Iterator<Item = String>, between: &str) -> String {
    Vec::from_iter(parts).join(between)
}

impl Grammar {
    pub fn token_identity(&self, token: TokenId) -> String {
        let made_up = self.recoveries.iter().find_map(|it| {
            let what = if it.dropped == token { "dropped" } else { "skipped" };
            (it.dropped == token || it.resumed == Some(token))
                .then(|| format!("{what} from {}", it.identity))
        });
        made_up.unwrap_or_else(|| match &self.tokens[token].name {
            TokenName::End => String::new(),
            TokenName::Literal(text) => quoted(text),
            TokenName::Named(name) => name.clone(),
        })
    }

    pub fn run_identity<'a>(&self, items: impl IntoIterator<Item = &'a Item>) -> String {
        joined(items.into_iter().map(|it| self.item_identity(it)), " ")
    }

    pub fn item_identity(&self, item: &Item) -> String {
        match &item.kind {
            ItemKind::Token(token) => self.token_identity(*token),
            ItemKind::Rule(rule) => self.rules[*rule].identity.clone(),
            ItemKind::Optional(inner) => format!("{}?", self.item_identity(inner)),
            ItemKind::Branches(runs) => {
                format!("({})", joined(runs.iter().map(|it| self.run_identity(it)), " | "))
            }
            ItemKind::List(list) => self.list_identity(list),
            ItemKind::Yield(it) => format!("yield{} {}", it.marks(), self.item_identity(&it.item)),
            ItemKind::Header(it) => {
                format!("header{} {}", it.marks(), self.item_identity(&it.item))
            }
        }
    }

    pub(super) fn list_identity(&self, list: &List) -> String {
        let repeat = if list.may_be_empty { "*" } else { "+" };
        self.repetition(list, repeat, if list.may_end_with_separator { "%%" } else { "%" })
    }

    /// One or more elements of `list`, with their separators.
    pub fn elements_identity(&self, list: &List) -> String {
        self.repetition(list, "+", "%")
    }

    fn repetition(&self, list: &List, repeat: &str, by: &str) -> String {
        let mut text = self.item_identity(&list.element) + repeat;
        text.extend(list.separator.iter().map(|it| format!(" {by} {}", self.item_identity(it))));
        text.extend(
            list.recovery.map(|it| format!(" {}", self.recoveries[it].written.spelled(written))),
        );
        text
    }

    /// All that decides which items an input gives, a line for each fact, in sorted order.
    pub fn identity(&self) -> String {
        let start = self.start.rule.iter().map(|&it| format!("start {}", self.rules[it].identity));
        let mut lines: BTreeSet<String> = start.collect();
        lines.extend(self.options.is_binary.then(|| "bytes".to_owned()));
        lines.extend(self.start.has_contextual_tokens.then(|| self.context_identity()));
        lines.extend(self.modes.indices().map(|it| self.mode_identity(it)));
        lines.extend(self.tokens.indices().flat_map(|it| self.level_identities(it)));
        for rule in self.rules_of(self.start) {
            let arms = self.rules[rule].arms.iter();
            lines.extend(arms.map(|&it| self.arm_identity(rule, &self.arms[it])));
            // A pattern as it is written may name subpatterns.
            self.walk_rule(rule, |item| {
                if let ItemKind::List(list) = &item.kind {
                    let skip = list.recovery.and_then(|it| self.recoveries[it].expression.as_ref());
                    lines.extend(skip.map(|it| format!("else {}", quoted(it))));
                }
            });
        }
        joined(lines.into_iter(), "\n")
    }

    fn context_identity(&self) -> String {
        let reserved = self.tokens.indices().filter(|&it| self.tokens[it].is_reserved);
        let reserved = BTreeSet::from_iter(reserved.map(|it| self.token_identity(it)));
        let indentation = self.indentation().into_iter().flat_map(|it| [it.indent, it.dedent]);
        let indentation = joined(indentation.map(|it| self.token_identity(it)), " ");
        format!(
            "contextual tokens; reserved {}; indentation {indentation}",
            joined(reserved.into_iter(), " ")
        )
    }

    /// The order of expressions decides their ties. That of literals decides nothing.
    fn mode_identity(&self, id: ModeId) -> String {
        let patterns = self.patterns.iter().filter(|it| it.mode == id);
        let of_kind = |is_raw: bool| {
            let patterns = patterns.clone().filter(move |it| it.text.is_raw == is_raw);
            patterns.map(|it| self.pattern_identity(it))
        };
        let all = BTreeSet::from_iter(of_kind(false)).into_iter().chain(of_kind(true));
        let ending = if self.modes[id].must_close { " must close" } else { "" };
        format!("mode {}{ending}: {}", self.modes[id].name, joined(all, "; "))
    }

    fn pattern_identity(&self, pattern: &Pattern) -> String {
        let token = pattern.token.map_or("skip".to_owned(), |it| self.token_identity(it));
        let expression = quoted(pattern.expression.as_deref().unwrap_or_default());
        let until = if pattern.until.is_some() { " until" } else { "" };
        format!("{token} = {expression}{until} -> {}", self.modes[pattern.next_mode].name)
    }

    fn level_identities(&self, token: TokenId) -> impl Iterator<Item = String> {
        self.tokens[token].levels.iter().map(move |level| {
            let fixity = match level.fixity {
                Fixity::Left => "left",
                Fixity::Right => "right",
                Fixity::Nonassoc => "nonassoc",
                Fixity::Prefix => "prefix",
                Fixity::Postfix => "postfix",
            };
            format!("level {} {fixity} {}", level.tightness, self.token_identity(token))
        })
    }

    fn arm_identity(&self, rule: RuleId, arm: &Arm) -> String {
        let mut text =
            format!("rule {} = {}", self.rules[rule].identity, self.run_identity(&arm.items));
        text.extend(arm.level.map(|it| format!(" #level {}", self.token_identity(it))));
        text.extend(arm.is_greedy.then_some(" #greedy"));
        text
    }
}
