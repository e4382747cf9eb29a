//! What a report tells the user to change.

use std::collections::BTreeSet;

use super::levels::{Operator, Role};
use super::{Claim, Conflict, ConflictKind, Stages};
use crate::diagnostics::in_words;
use crate::lexer::is_word;
use crate::normalize::{NonterminalKind, ProductionId, Symbol};
use crate::resolve::{ArmId, RuleId, TokenId};
use crate::syntax::Text;

const OTHERWISE: &str = "\notherwise: `#[general]` accepts any grammar, on a slower engine \
     that has no `precedence`, `parse_reader` or `document`: there the earlier arm wins";
/// A fix names at most so many arms.
const MOST_ARMS: usize = 8;

impl Stages<'_> {
    /// The productions that want to end at a conflict.
    fn ending(self, conflict: &Conflict) -> Vec<ProductionId> {
        let reductions = self.automaton.states[conflict.state].reductions.iter();
        let ending = reductions.filter(|(_, columns)| columns.contains(conflict.column.index()));
        ending.map(|(&production, _)| production).collect()
    }

    /// How to wait for more input, if several rules want to end.
    fn waiting_fix(self, conflicts: &[&Conflict]) -> Option<String> {
        let name = |id: ProductionId| match self.plain.nonterminals[self.plain.productions[id].head]
            .kind
        {
            NonterminalKind::Rule(rule) => Some(format!("`{}`", self.grammar.rules[rule].name)),
            _ => None,
        };
        let rules =
            |it: &&Conflict| BTreeSet::from_iter(self.ending(it).into_iter().filter_map(name));
        let names = Vec::from_iter(conflicts.iter().map(rules).find(|it| it.len() > 1)?);
        Some(format!(
            "if later tokens tell {} apart, write their symbols straight into the arms that use them",
            in_words(&names)
        ))
    }

    /// What `#[greedy]` would do, if all that is in doubt is whether to read on.
    fn greedy_fix(self, conflicts: &[&Conflict]) -> Option<String> {
        let ended = |conflict: &&Conflict| {
            let state = &self.automaton.states[conflict.state];
            let column = conflict.column.index();
            let is_shift = |it: &Claim| self.shifts(*it);
            let [only] = self.ending(conflict)[..] else { return None };
            let production = &self.plain.productions[only];
            let is_list = matches!(
                self.plain.nonterminals[production.head].kind,
                NonterminalKind::List { .. }
            );
            production.arm.filter(|_| {
                !is_list && state.shifts.contains(column) && conflict.claims.iter().any(is_shift)
            })
        };
        let arms: BTreeSet<ArmId> = conflicts.iter().map(ended).collect::<Option<_>>()?;
        // A greedy arm would read on past every operator, whatever their levels say.
        let is_operator =
            |it: &&Conflict| !self.grammar.tokens[self.form.token_of(it.column)].levels.is_empty();
        if conflicts.iter().any(is_operator) && arms.iter().any(|&it| self.has_operator(it)) {
            return None;
        }
        let name = |&arm: &ArmId| {
            let arm = &self.grammar.arms[arm];
            format!("`{}` of `{}`", arm.text, self.grammar.rules[arm.rule].name)
        };
        let names: Vec<String> = arms.iter().map(name).collect();
        (names.len() <= MOST_ARMS).then(|| {
            format!("if reading on is always right here, put `#[greedy]` on {}", in_words(&names))
        })
    }

    /// Whether a token with a level can stand before the last symbol of `arm`, other than inside an operand.
    fn has_operator(self, arm: ArmId) -> bool {
        let (grammar, arm) = (self.grammar, &self.grammar.arms[arm]);
        let is_operand = |rule: RuleId| grammar.rules_below([rule]).contains(&arm.rule);
        arm.items.iter().rev().skip(1).any(|it| grammar.has_levels(it, |_, rule| !is_operand(rule)))
    }

    /// A token that would need a level, though the operator whose level counts comes only after it.
    fn token_before_operator(self, conflicts: &[&Conflict]) -> Option<TokenId> {
        let hides = |it: &&&Conflict| {
            let mut reading = it.claims.iter().filter(|&&claim| self.shifts(claim));
            reading.any(|claim| self.comes_before_operator(claim.item, it.column))
        };
        conflicts.iter().find(hides).map(|it| self.form.token_of(it.column))
    }

    /// How to do without a keyword that is listed as a name, or a line break that is listed as a blank.
    fn context_fix(self, conflicts: &[&Conflict]) -> Option<String> {
        let Stages { grammar, plain, form, .. } = self;
        let only_token = |id: ProductionId| match plain.productions[id].symbols[..] {
            [Symbol::Token(token)] => Some(token),
            _ => None,
        };
        let has_pattern = |token: TokenId, test: fn(&Text) -> bool| {
            grammar.patterns.iter().any(|it| it.token == Some(token) && test(&it.text))
        };
        let as_name = |id: ProductionId| {
            let siblings = &plain.nonterminals[plain.productions[id].head].productions;
            let mut others = siblings.iter().filter_map(|&it| only_token(it));
            only_token(id).filter(|&it| {
                has_pattern(it, is_word) && others.any(|it| has_pattern(it, |it| it.is_raw))
            })
        };
        let is_break: fn(&Text) -> bool =
            |it| ["\n", "\r\n", r"\n", r"\r?\n"].contains(&&*it.value);
        let keyword = conflicts.iter().flat_map(|it| self.ending(it)).find_map(as_name);
        let line_break = conflicts
            .iter()
            .map(|it| form.token_of(it.column))
            .find(|&it| has_pattern(it, is_break));
        let name = |token: TokenId| &grammar.tokens[token].name;
        let advice = match (keyword, line_break) {
            _ if grammar.start.has_contextual_tokens => return None,
            (Some(it), _) => format!(
                "{} is a name wherever it cannot come as a keyword, and needs no arm for that",
                name(it)
            ),
            (_, it) => format!("a `skip` can take a line break wherever {} cannot come", name(it?)),
        };
        Some(format!("add `#[contextual(tokens)]` to the grammar; then {advice}"))
    }

    /// For conflicts of one kind.
    pub(super) fn fix(self, conflicts: &[&Conflict]) -> String {
        let (fix, may_read_on) = match conflicts[0].kind {
            ConflictKind::NeedsContext => {
                return "fix: what came earlier in the input settles this, so add `#[contextual]` to the grammar".to_owned();
            }
            ConflictKind::NeedsLevels
                if let Some(token) = self.token_before_operator(conflicts) =>
            {
                let name = &self.grammar.tokens[token].name;
                (
                    format!(
                        "fix: the operator after {name} is not known yet, so let {name} come only after the operator"
                    ),
                    false,
                )
            }
            ConflictKind::NeedsLevels => {
                (self.missing_levels(conflicts), self.has_nested_arms(conflicts))
            }
            ConflictKind::Indistinct => {
                let fix = "fix: the input so far and the next token must leave one reading; \
                           merge the arms, or give one of them a token of its own";
                (fix.to_owned(), true)
            }
        };
        let greedy = may_read_on.then(|| self.greedy_fix(conflicts)).flatten();
        let others = greedy
            .into_iter()
            .chain(self.waiting_fix(conflicts))
            .chain(self.context_fix(conflicts));
        others.fold(fix, |all, it| all + "\nor: " + &it) + OTHERWISE
    }

    /// Whether one arm goes on where another ends, or the next token could start a new phrase.
    fn has_nested_arms(self, conflicts: &[&Conflict]) -> bool {
        conflicts.iter().any(|Conflict { claims, column, .. }| {
            let extends = |a: &Claim, b: &Claim| {
                self.shifts(*a) && !self.shifts(*b) && self.extends(a.item, b.item)
            };
            self.form.columns[*column].glue.is_some()
                || claims.iter().any(|a| claims.iter().any(|b| extends(a, b)))
        })
    }

    fn missing_levels(self, conflicts: &[&Conflict]) -> String {
        let mut operators: BTreeSet<Operator> = BTreeSet::new();
        let mut nested: BTreeSet<Operator> = BTreeSet::new();
        for conflict in conflicts {
            let (shifts, reductions): (Vec<Claim>, Vec<Claim>) =
                conflict.claims.iter().partition(|&&it| self.shifts(it));
            for (reducing, shifting) in
                reductions.iter().flat_map(|a| shifts.iter().map(move |b| (a.item, b.item)))
            {
                let pair = self
                    .last_operator(reducing)
                    .into_iter()
                    .chain([self.next_operator(shifting, conflict.column)]);
                let set =
                    if self.extends(shifting, reducing) { &mut nested } else { &mut operators };
                set.extend(pair.filter(|&operator| self.level(operator).is_none()));
            }
        }
        // An operator whose right operand is optional takes its left one with a single level.
        let all = operators.clone();
        operators.retain(|&it| {
            it.role != Role::Postfix || !all.contains(&Operator { role: Role::Infix, ..it })
        });
        let mut lines: Vec<String> = Vec::new();
        if !nested.is_empty() {
            let names: Vec<String> =
                nested.iter().map(|it| self.grammar.tokens[it.token].name.to_string()).collect();
            lines.push(format!("right {};", names.join(" ")));
        }
        for (role, keyword) in
            [(Role::Infix, "left"), (Role::Prefix, "prefix"), (Role::Postfix, "postfix")]
        {
            let with_role = operators.difference(&nested).filter(|it| it.role == role);
            lines.extend(
                with_role.map(|it| format!("{keyword} {};", self.grammar.tokens[it.token].name)),
            );
        }
        let lines = lines.join(" ");
        if self.grammar.tokens.iter().all(|token| token.levels.is_empty()) {
            format!(
                "fix: say what binds tighter, loosest first, such as `precedence {{ {lines} }}`"
            )
        } else {
            format!("fix: add `{lines}` to `precedence`, which lists the loosest first")
        }
    }
}
