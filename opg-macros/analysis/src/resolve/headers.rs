//! `header`: which arms have one, and the warnings about where it stays open.

use std::collections::BTreeSet;

use super::{Arm, Grammar, Item, ItemKind, RuleId, Start};
use crate::diagnostics::Diagnostics;

impl Item {
    fn is_header(&self) -> bool {
        matches!(self.kind, ItemKind::Header(_))
    }

    fn is_recovering_list(&self) -> bool {
        matches!(&self.kind, ItemKind::List(list) if list.recovery.is_some())
    }

    /// Whether this item is a `header`, or has one inside that is not part of another rule.
    pub fn has_header(&self) -> bool {
        let mut has_header = false;
        self.walk(&mut |it| has_header |= it.is_header());
        has_header
    }
}

impl Arm {
    /// Whether this arm's end closes any header.
    pub fn has_header(&self) -> bool {
        self.items.iter().any(Item::has_header)
    }
}

impl Grammar {
    /// Calls `visit` on every item inside `item`, and in the rules that it uses, directly or not.
    fn walk_deeply<'a>(&'a self, item: &'a Item, visit: &mut impl FnMut(&'a Item)) {
        let mut rules = BTreeSet::new();
        item.walk(&mut |it| match it.kind {
            ItemKind::Rule(rule) => _ = rules.insert(rule),
            _ => visit(it),
        });
        rules.extend(self.rules_below(rules.clone()));
        rules.into_iter().for_each(|rule| self.walk_rule(rule, &mut *visit));
    }

    /// Whether `test` holds for any item that [`walk_deeply`](Self::walk_deeply) visits.
    pub(crate) fn any_deeply(&self, item: &Item, test: impl Fn(&Item) -> bool) -> bool {
        let mut is_found = false;
        self.walk_deeply(item, &mut |it| is_found |= test(it));
        is_found
    }

    /// Whether `item`, or a rule that it uses, has a `yield`.
    pub fn reaches_yield(&self, item: &Item) -> bool {
        self.any_deeply(item, |it| matches!(it.kind, ItemKind::Yield(..)))
    }

    /// The rules whose one match is always the whole input of `start`.
    fn whole_input_rules(&self, start: Start) -> BTreeSet<RuleId> {
        let arms = self.rules_of(start).into_iter().flat_map(|it| &self.rules[it].arms);
        let mut parts = BTreeSet::new();
        for arm in arms.map(|&it| &self.arms[it]) {
            if !matches!(arm.items[..], [Item { kind: ItemKind::Rule(_), .. }]) {
                for item in &arm.items {
                    item.walk(&mut |it| {
                        if let ItemKind::Rule(rule) = it.kind {
                            parts.insert(rule);
                        }
                    });
                }
            }
        }
        parts.extend(self.rules_below(parts.clone()));
        &self.rules_of(start) - &parts
    }
}

pub(super) fn warn(grammar: &Grammar, diagnostics: &mut Diagnostics) {
    // Each item gets one warning, however many starts and headers lie above it.
    let mut warned = BTreeSet::new();
    let mut warn = |item: &Item, message: String| {
        if warned.insert(std::ptr::from_ref(item)) {
            diagnostics.warning(item.place, message);
        }
    };
    for &start in &grammar.starts {
        let whole = grammar.whole_input_rules(start);
        for rule in grammar.rules_of(start) {
            for arm in grammar.rules[rule].arms.iter().map(|&it| &grammar.arms[it]) {
                if let Some(header) = unused_header(grammar, arm) {
                    warn(header, unused_message(&grammar.rules[rule].name.to_string()));
                }
                let repeated = arm.items.iter().flat_map(|it| repeated_headers(grammar, it));
                repeated.for_each(|list| warn(list, REPEATED_HEADER.to_owned()));
                for list in
                    skipping_lists(grammar, arm).into_iter().filter(|_| !whole.contains(&rule))
                {
                    warn(list, skipping_message(&grammar.rules[rule].name.to_string()));
                }
            }
        }
    }
}

const REPEATED_HEADER: &str = "a header stays open until its arm ends, so each element's records also get the headers of all earlier elements\n\
    fix: make the element a rule of its own";

fn skipping_message(rule: &str) -> String {
    format!(
        "`else skip` can skip past the end of `{rule}`, and the records after that would get its header\n\
         fix: write `else recover`, which stays inside `{rule}`"
    )
}

fn unused_message(rule: &str) -> String {
    format!(
        "this header closes at the end of `{rule}`, and no record lies in that arm\n\
         fix: write `header` in the arm that has the records, as in `header {rule} yield Row*`"
    )
}

/// The first header of `arm`, if the arm gives no item that could have it.
fn unused_header<'a>(grammar: &'a Grammar, arm: &'a Arm) -> Option<&'a Item> {
    let header = arm.items.iter().find(|it| it.has_header())?;
    let gives_items =
        |it: &Item| grammar.reaches_yield(it) || grammar.any_deeply(it, Item::is_recovering_list);
    (!arm.items.iter().any(gives_items)).then_some(header)
}

/// The lists in `item` whose element has both a header and records.
fn repeated_headers<'a>(grammar: &'a Grammar, item: &'a Item) -> Vec<&'a Item> {
    let mut lists = Vec::new();
    item.walk(&mut |list| {
        if matches!(list.kind, ItemKind::List(_))
            && list.has_header()
            && grammar.reaches_yield(list)
        {
            lists.push(list);
        }
    });
    lists
}

/// The lists with `else skip` that come after a header of `arm`, at any depth.
fn skipping_lists<'a>(grammar: &'a Grammar, arm: &'a Arm) -> Vec<&'a Item> {
    let (mut lists, mut is_open) = (Vec::new(), false);
    let mut note = |item: &'a Item| {
        if let ItemKind::List(list) = &item.kind
            && list.recovery.is_some_and(|it| grammar.recoveries[it].written.pattern.is_some())
        {
            lists.push(item);
        }
    };
    for item in &arm.items {
        let is_first_header = item.is_header() && !is_open;
        is_open |= item.has_header();
        if is_open && !is_first_header {
            grammar.walk_deeply(item, &mut note);
        }
    }
    lists
}
