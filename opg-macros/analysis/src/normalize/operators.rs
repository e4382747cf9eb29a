//! Rules that stand for an operator, as in `Expr Operator Expr`.
//!
//! Their arms are written into the arm that uses them, so that each production has its own token,
//! and with that its level.

use std::collections::BTreeSet;

use crate::resolve::{Arm, ArmId, Grammar, Item, ItemKind, RuleId};

/// How many operator rules may lie inside each other.
const MAX_DEPTH: usize = opg_tables::MOST_NESTED_RULES - 1;

/// The uses of operator rules that are to be written out.
#[derive(Default)]
pub struct Operators {
    uses: Vec<Use>,
    /// The items inside all `uses`, for lookup.
    items: BTreeSet<*const Item>,
    has_levels: bool,
    can_fail: bool,
}

/// What the arms of an operator rule may hold.
#[derive(Clone, Copy, PartialEq)]
pub enum OperatorShape {
    OnlyTokens,
    /// After the first symbol also lists and rules that can be empty, such as line breaks.
    Padded,
}

/// One operator in one arm.
#[derive(Clone)]
struct Use {
    arm: ArmId,
    inside: Inside,
}

impl Operators {
    pub fn find(grammar: &Grammar, shape: OperatorShape) -> Self {
        let mut operators = Self::default();
        for arm in grammar.arms.indices() {
            operators.add_uses(grammar, arm, shape);
        }
        operators
    }

    pub fn is_empty(&self) -> bool {
        self.uses.is_empty()
    }

    /// Takes over those of the `candidates` that stand in one of the `arms`, or whose rule has one of
    /// them. Says whether any is new.
    pub fn adopt(&mut self, candidates: &Self, grammar: &Grammar, arms: &BTreeSet<ArmId>) -> bool {
        let known = self.items.len();
        let rules: BTreeSet<RuleId> = arms.iter().map(|&it| grammar.arms[it].rule).collect();
        let takes_part = |it: &&Use| arms.contains(&it.arm) || !it.inside.rules.is_disjoint(&rules);
        candidates.uses.iter().filter(takes_part).for_each(|it| self.add(it.clone()));
        self.items.len() > known
    }

    fn add(&mut self, operator: Use) {
        self.items.extend(&operator.inside.uses);
        self.uses.push(operator);
    }

    /// Whether to write them out even if the grammar might do without. An action that can fail
    /// would then run later.
    pub fn come_first(&self) -> bool {
        self.has_levels && !self.can_fail
    }

    pub(super) fn contains(&self, item: &Item) -> bool {
        self.items.contains(&std::ptr::from_ref(item))
    }

    /// An operator has a level, or stands next to an operand at either end of the arm.
    fn add_uses(&mut self, grammar: &Grammar, arm: ArmId, shape: OperatorShape) {
        let Arm { rule, items, .. } = &grammar.arms[arm];
        let is_operand = |item: Option<&Item>| matches!(item, Some(Item { kind: ItemKind::Rule(used), .. }) if grammar.rules_below([*used]).contains(rule));
        for (index, item) in items.iter().enumerate() {
            let mut inside = Inside::default();
            let is_padding =
                |it: &Item| shape == OperatorShape::Padded && is_padding(grammar, it, *rule);
            if !inside.add(grammar, item, MAX_DEPTH, &is_padding) || inside.rules.is_empty() {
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
                self.add(Use { arm, inside });
            }
        }
    }
}

/// Whether `item` may be empty, and holds neither an operand of `rule` nor a record or a header.
fn is_padding(grammar: &Grammar, item: &Item, rule: RuleId) -> bool {
    let is_content = |it: &Item| match it.kind {
        ItemKind::Rule(used) => used == rule,
        _ => matches!(it.kind, ItemKind::Yield(_) | ItemKind::Header(_)),
    };
    grammar.matches_of(item).empty && !grammar.any_deeply(item, is_content)
}

/// The rules inside an item.
#[derive(Default, Clone)]
struct Inside {
    rules: BTreeSet<RuleId>,
    uses: Vec<*const Item>,
}

impl Inside {
    /// Whether the item is made of tokens alone, without a list or a rule that can be empty, apart from padding.
    fn add(
        &mut self,
        grammar: &Grammar,
        item: &Item,
        depth: usize,
        is_padding: &dyn Fn(&Item) -> bool,
    ) -> bool {
        match &item.kind {
            ItemKind::Token(_) => true,
            ItemKind::List(_) | ItemKind::Yield(..) | ItemKind::Header(_) => false,
            ItemKind::Optional(inner) => self.add(grammar, inner, depth, is_padding),
            ItemKind::Branches(branches) => {
                branches.iter().flatten().all(|it| self.add(grammar, it, depth, is_padding))
            }
            ItemKind::Rule(id) => {
                self.rules.insert(*id);
                self.uses.push(item);
                let rule = &grammar.rules[*id];
                let items =
                    rule.arms.iter().flat_map(|&arm| grammar.arms[arm].items.iter().enumerate());
                let mut items = items.filter(|&(index, it)| index == 0 || !is_padding(it));
                depth > 0
                    && !rule.matches.empty
                    && items.all(|it| self.add(grammar, it.1, depth - 1, is_padding))
            }
        }
    }
}
