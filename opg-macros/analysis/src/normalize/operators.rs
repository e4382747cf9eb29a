//! Rules that stand for an operator, as in `Expr Operator Expr`.
//!
//! Their arms are written into the arm that uses them, so that each production has its own token,
//! and with that its level.

use std::collections::BTreeSet;

use crate::resolve::{Arm, Grammar, Item, ItemKind, RuleId};

/// How many operator rules may lie inside each other.
const MAX_DEPTH: usize = opg_tables::MOST_NESTED_RULES - 1;

/// The uses of operator rules that are to be written out.
#[derive(Default)]
pub struct Operators {
    uses: BTreeSet<*const Item>,
    has_levels: bool,
    can_fail: bool,
}

impl Operators {
    pub fn find(grammar: &Grammar) -> Self {
        let mut operators = Self::default();
        for arm in &grammar.arms {
            operators.add_uses(grammar, arm);
        }
        operators
    }

    pub fn is_empty(&self) -> bool {
        self.uses.is_empty()
    }

    /// Whether to write them out even if the grammar might do without. An action that can fail
    /// would then run later.
    pub fn come_first(&self) -> bool {
        self.has_levels && !self.can_fail
    }

    pub(super) fn contains(&self, item: &Item) -> bool {
        self.uses.contains(&std::ptr::from_ref(item))
    }

    /// An operator has a level, or stands next to an operand at either end of the arm.
    fn add_uses(&mut self, grammar: &Grammar, Arm { rule, items, .. }: &Arm) {
        let is_operand = |item: Option<&Item>| matches!(item, Some(Item { kind: ItemKind::Rule(used), .. }) if grammar.rules_below([*used]).contains(rule));
        for (index, item) in items.iter().enumerate() {
            let mut inside = Inside::default();
            if !inside.add(grammar, item, MAX_DEPTH) || inside.rules.is_empty() {
                continue;
            }
            let tokens = grammar.tokens_of(&inside.rules);
            let has_level = tokens.iter().any(|&it| !grammar.tokens[it].levels.is_empty());
            if (index == 1 || has_level) && is_operand(items.first())
                || (index + 2 == items.len() || has_level) && is_operand(items.last())
            {
                let mut arms = inside.rules.iter().flat_map(|&it| &grammar.rules[it].arms);
                self.can_fail |= arms.any(|&it| grammar.arms[it].is_fallible());
                self.has_levels |= has_level;
                self.uses.extend(inside.uses);
            }
        }
    }
}

/// The rules inside an item.
#[derive(Default)]
struct Inside {
    rules: BTreeSet<RuleId>,
    uses: Vec<*const Item>,
}

impl Inside {
    /// Whether the item is made of tokens alone, without a list or a rule that can be empty.
    fn add(&mut self, grammar: &Grammar, item: &Item, depth: usize) -> bool {
        match &item.kind {
            ItemKind::Token(_) => true,
            ItemKind::List(_) | ItemKind::Yield(..) | ItemKind::Header(_) => false,
            ItemKind::Optional(inner) => self.add(grammar, inner, depth),
            ItemKind::Branches(branches) => {
                branches.iter().flatten().all(|it| self.add(grammar, it, depth))
            }
            ItemKind::Rule(id) => {
                self.rules.insert(*id);
                self.uses.push(item);
                let rule = &grammar.rules[*id];
                let mut items = rule.arms.iter().flat_map(|&arm| &grammar.arms[arm].items);
                depth > 0 && !rule.matches.empty && items.all(|it| self.add(grammar, it, depth - 1))
            }
        }
    }
}
