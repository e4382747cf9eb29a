//! What `precedence { ... }` says about a choice between shift and reduce.

use std::cmp::Ordering;

use super::Stages;
use crate::automaton::Item;
use crate::normalize::{ColumnId, Direction, OperatorSymbol};
use crate::resolve::{Level, TokenId};
use crate::syntax::Fixity;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    Shift,
    Reduce,
    Refuse,
}

/// A token in its place in a production.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Operator {
    pub token: TokenId,
    pub role: Role,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Infix,
    Prefix,
    Postfix,
}

impl Stages<'_> {
    /// `None` unless both operators have a level.
    pub(super) fn verdict(
        self,
        reducing: Item,
        shifting: Item,
        column: ColumnId,
    ) -> Option<Verdict> {
        let left = self.level(self.last_operator(reducing)?)?;
        let right = self.level(self.next_operator(shifting, column))?;
        let groups_left = matches!(left.fixity, Fixity::Left | Fixity::Postfix);
        Some(match left.tightness.cmp(&right.tightness) {
            Ordering::Greater => Verdict::Reduce,
            Ordering::Less => Verdict::Shift,
            Ordering::Equal if left.fixity == Fixity::Nonassoc => Verdict::Refuse,
            Ordering::Equal if groups_left == (self.plain.direction == Direction::Forward) => {
                Verdict::Reduce
            }
            Ordering::Equal => Verdict::Shift,
        })
    }

    /// The level declared for the operator's role or, failing that, for the nearest role.
    pub(super) fn level(self, operator: Operator) -> Option<Level> {
        let role = self.as_written(operator.role);
        let is_prefix = role == Role::Prefix;
        let levels = self.grammar.tokens[operator.token].levels.iter().copied();
        levels.min_by_key(|it| (role_of(it) != role, (role_of(it) == Role::Prefix) != is_prefix))
    }

    /// A role in the direction in which the grammar is written.
    fn as_written(self, role: Role) -> Role {
        match (self.plain.direction, role) {
            (Direction::Backward, Role::Prefix) => Role::Postfix,
            (Direction::Backward, Role::Postfix) => Role::Prefix,
            (_, role) => role,
        }
    }

    /// The production's tokens, each with its index in the body.
    fn operators(self, item: Item) -> impl DoubleEndedIterator<Item = (usize, Operator)> {
        let body = &self.form.bodies[item.production];
        body.iter().enumerate().filter_map(move |(index, symbol)| match *symbol {
            OperatorSymbol::Terminal(it) => {
                Some((index, Operator { token: self.form.terminals[it], role: role(body, index) }))
            }
            _ => None,
        })
    }

    /// The token whose level an arm has at its end, with its index. That is the last token. If that has no level,
    /// it is the first, provided that this has a level for just that role. So `E "+" NEWLINE E` has the level of `+`.
    fn level_giver(self, item: Item) -> Option<(usize, Operator)> {
        let last = self.operators(item).next_back()?;
        let has_own_role = |(_, it): &(usize, Operator)| {
            self.level(*it).is_some_and(|level| role_of(&level) == self.as_written(it.role))
        };
        let first = self.operators(item).next().filter(has_own_role);
        Some(first.filter(|_| self.level(last.1).is_none()).unwrap_or(last))
    }

    /// The operator with whose level the arm ends.
    pub(super) fn last_operator(self, item: Item) -> Option<Operator> {
        let last = self.level_giver(item).map(|it| it.1);
        let role = last.map_or(Role::Infix, |it| it.role);
        self.own_level(item).map(|token| Operator { token, role }).or(last)
    }

    /// Whether the arm has a level that the token before its last operand does not show.
    pub(super) fn has_hidden_level(self, item: Item) -> bool {
        let length = self.form.bodies[item.production].len();
        let is_hidden =
            |(index, it): (usize, Operator)| index + 2 < length && self.level(it).is_some();
        self.own_level(item).is_some()
            || self.ends_in_operand(item) && self.level_giver(item).is_some_and(is_hidden)
    }

    /// Whether the next token has no level, and stands between an arm's left operand and its operator.
    pub(super) fn comes_before_operator(self, item: Item, column: ColumnId) -> bool {
        let has_level = |it: Operator| self.level(it).is_some();
        let mut later = self.operators(item).filter(|it| it.0 > item.dot).map(|it| it.1);
        item.dot == 1
            && self.form.bodies[item.production][0].is_nonterminal()
            && !has_level(self.next_operator(item, column))
            && later.any(|it| it.role == Role::Infix && has_level(it))
    }

    /// The token that `#[level]` gives the item's arm.
    pub(super) fn own_level(self, item: Item) -> Option<TokenId> {
        self.plain.productions[item.production].marks.level
    }

    pub(super) fn next_operator(self, item: Item, column: ColumnId) -> Operator {
        let body = &self.form.bodies[item.production];
        // An arm claims its left operand with its own level too.
        if item.dot == 1
            && body[0].is_nonterminal()
            && self.own_level(item).is_some()
            && let Some(own) = self.last_operator(item)
        {
            return own;
        }
        let index = item.dot + usize::from(self.form.columns[column].glue.is_some());
        let role = if body[index].is_nonterminal() { Role::Prefix } else { role(body, index) };
        Operator { token: self.form.token_of(column), role }
    }

    /// Whether the production ends with an operand that another operator could claim.
    pub(super) fn ends_in_operand(self, item: Item) -> bool {
        let last = self.form.bodies[item.production].last();
        last.is_some_and(|it| it.is_nonterminal()) && self.last_operator(item).is_some()
    }
}

fn role_of(level: &Level) -> Role {
    match level.fixity {
        Fixity::Prefix => Role::Prefix,
        Fixity::Postfix => Role::Postfix,
        Fixity::Left | Fixity::Right | Fixity::Nonassoc => Role::Infix,
    }
}

/// A token's role follows from which ends of its production are open to an operand.
fn role(body: &[OperatorSymbol], index: usize) -> Role {
    let has_left = body[0].is_nonterminal();
    let has_right = index + 1 < body.len() && body[body.len() - 1].is_nonterminal();
    match (has_left, has_right) {
        (false, _) => Role::Prefix,
        (true, true) => Role::Infix,
        (true, false) => Role::Postfix,
    }
}
