//! What each rule can match, and which rules and tokens are ever used.

use std::collections::BTreeSet;

use super::{Grammar, Item, ItemKind, Matches, ModeId, RuleId, Start, TokenId};
use crate::diagnostics::Diagnostics;
use crate::syntax::Class;

pub(super) fn check(grammar: &mut Grammar, diagnostics: &mut Diagnostics) {
    find_matches(grammar);
    report_endless_rules(grammar, diagnostics);
    let is_strict = |start: &Start| start.class != Class::General;
    let (all_are, strict) =
        (grammar.starts.iter().all(is_strict), grammar.rules_of_starts(is_strict));
    for arm in grammar.arms.indices() {
        let errors_before = diagnostics.errors().len();
        if !grammar.arms[arm].is_faulty && (all_are || strict.contains(&grammar.arms[arm].rule)) {
            for item in &grammar.arms[arm].items {
                item.walk(&mut |item| check_repetition(grammar, item, diagnostics));
            }
        }
        grammar.arms[arm].is_faulty |= diagnostics.errors().len() > errors_before;
    }
    report_unused(grammar, diagnostics);
}

impl Matches {
    pub fn anything(self) -> bool {
        self.empty || self.tokens
    }

    fn or(self, other: Self) -> Self {
        Self { empty: self.empty || other.empty, tokens: self.tokens || other.tokens }
    }
}

impl Grammar {
    /// Makes `start` the one that later stages see.
    pub fn focus(&mut self, start: Start) {
        let mut kept = BTreeSet::new();
        for rule in self.rules_of(start) {
            self.walk_rule(rule, |item| {
                if let (ItemKind::Token(token), Some(_)) = (&item.kind, &item.value) {
                    kept.insert(*token);
                }
            });
        }
        self.tokens.iter_mut_enumerated().for_each(|(id, it)| it.is_kept = kept.contains(&id));
        self.record = self.yielded_by(start).first().map(|it| it.handed_on.clone());
        let has_places = self.record.is_some() && start.class != Class::General;
        self.header =
            self.headers_of(start).first().filter(|_| has_places).map(|it| it.handed_on.clone());
        self.start = start;
    }

    /// The rule of `start`, and all that it uses.
    pub(crate) fn rules_of(&self, start: Start) -> BTreeSet<RuleId> {
        self.rules_below(start.rule).into_iter().chain(start.rule).collect()
    }

    /// The rules of the starts that pass `test`, and all that they use.
    pub(super) fn rules_of_starts(&self, test: impl Fn(&Start) -> bool) -> BTreeSet<RuleId> {
        let roots = || self.starts.iter().filter(|it| test(it)).filter_map(|it| it.rule);
        self.rules_below(roots()).into_iter().chain(roots()).collect()
    }

    /// `mode`, and those that skips lead to from it.
    pub fn modes_within_reach(&self, mode: ModeId) -> BTreeSet<ModeId> {
        let (mut seen, mut pending) = (BTreeSet::from([mode]), vec![mode]);
        while let Some(mode) = pending.pop() {
            let skips = self.patterns.iter().filter(|it| it.mode == mode && it.token.is_none());
            pending.extend(skips.map(|it| it.next_mode).filter(|&it| seen.insert(it)));
        }
        seen
    }

    /// The tokens that stand in `rules` themselves.
    pub fn tokens_of(&self, rules: &BTreeSet<RuleId>) -> BTreeSet<TokenId> {
        let mut tokens = BTreeSet::new();
        for &rule in rules {
            self.walk_rule(rule, |item| {
                if let ItemKind::Token(token) = item.kind {
                    tokens.insert(token);
                }
            });
        }
        tokens
    }

    /// Whether a token with a level stands in `item`, or below one of its rules for which `is_entered` holds.
    pub fn has_levels(&self, item: &Item, is_entered: impl Fn(&Item, RuleId) -> bool) -> bool {
        let (mut tokens, mut rules) = (Vec::new(), BTreeSet::new());
        item.walk(&mut |it| match it.kind {
            ItemKind::Token(token) => tokens.push(token),
            ItemKind::Rule(rule) if is_entered(it, rule) => _ = rules.insert(rule),
            _ => {}
        });
        rules.extend(self.rules_below(rules.clone()));
        tokens
            .into_iter()
            .chain(self.tokens_of(&rules))
            .any(|it| !self.tokens[it].levels.is_empty())
    }

    pub fn matches_of_run(&self, items: &[Item]) -> Matches {
        let all: Vec<Matches> = items.iter().map(|item| self.matches_of(item)).collect();
        Matches {
            empty: all.iter().all(|it| it.empty),
            tokens: all.iter().all(|it| it.anything()) && all.iter().any(|it| it.tokens),
        }
    }

    pub fn matches_of(&self, item: &Item) -> Matches {
        match &item.kind {
            ItemKind::Token(_) => Matches { empty: false, tokens: true },
            ItemKind::Rule(rule) => self.rules[*rule].matches,
            ItemKind::Yield(it) | ItemKind::Header(it) => self.matches_of(&it.item),
            ItemKind::Optional(inner) => Matches { empty: true, ..self.matches_of(inner) },
            ItemKind::Branches(branches) => branches
                .iter()
                .map(|it| self.matches_of_run(it))
                .fold(Matches::default(), Matches::or),
            ItemKind::List(list) => {
                let element = self.matches_of(&list.element);
                let tokens = element.tokens || element.empty && list.separator.is_some();
                Matches { empty: list.may_be_empty || element.empty, tokens }
            }
        }
    }

    pub(crate) fn walk_rule<'a>(&'a self, rule: RuleId, mut visit: impl FnMut(&'a Item)) {
        let items = self.rules[rule].arms.iter().flat_map(|&arm| &self.arms[arm].items);
        items.for_each(|item| item.walk(&mut visit));
    }

    /// The rules that `from` uses, directly or not.
    pub fn rules_below(&self, from: impl IntoIterator<Item = RuleId>) -> BTreeSet<RuleId> {
        let mut reached = BTreeSet::new();
        let mut pending: Vec<RuleId> = from.into_iter().collect();
        while let Some(rule) = pending.pop() {
            self.walk_rule(rule, |item| match item.kind {
                ItemKind::Rule(used) if reached.insert(used) => pending.push(used),
                _ => {}
            });
        }
        reached
    }
}

fn find_matches(grammar: &mut Grammar) {
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for rule in grammar.rules.indices().rev() {
            let arms = grammar.rules[rule].arms.iter();
            let arms = arms.map(|&arm| grammar.matches_of_run(&grammar.arms[arm].items));
            let matches = arms.fold(Matches::default(), Matches::or);
            changed |= std::mem::replace(&mut grammar.rules[rule].matches, matches) != matches;
        }
    }
}

/// Blames only the rules at the root: those that need no other endless rule outside their cycle.
fn report_endless_rules(grammar: &Grammar, diagnostics: &mut Diagnostics) {
    let is_endless = |rule: &RuleId| !grammar.rules[*rule].matches.anything();
    for id in grammar.rules.indices().filter(is_endless) {
        let mut endless_below = grammar.rules_below([id]).into_iter().filter(is_endless);
        if endless_below.all(|below| grammar.rules_below([below]).contains(&id)) {
            let rule = &grammar.rules[id];
            let reason = if rule.arms.is_empty() {
                "it has no arms"
            } else {
                "every arm leads back to it; add an arm that ends the recursion"
            };
            diagnostics
                .error(rule.name.span(), format!("`{}` matches no input: {reason}", rule.name));
        }
    }
}

fn check_repetition(grammar: &Grammar, item: &Item, diagnostics: &mut Diagnostics) {
    if let ItemKind::List(outer) = &item.kind
        && let ItemKind::List(inner) = &outer.element.kind
        && outer.separator.is_none()
        && inner.separator.is_none()
    {
        let message = format!(
            "`{}` is ambiguous: nothing says where one inner list ends\n\
             fix: for a list with a separator, write `{} % \",\"`",
            item.text, outer.element.text
        );
        return diagnostics.error(item.place, message);
    }
    let (inner, doubt, fix) = match &item.kind {
        ItemKind::Optional(inner) => (&**inner, "whether it is there", "drop the `?`"),
        ItemKind::List(list)
            if list.may_be_empty || list.separator.is_none() || list.may_end_with_separator =>
        {
            (&list.element, "how many there are", "use `+ %` with a separator")
        }
        _ => return,
    };
    if grammar.matches_of(inner).empty {
        let (whole, inner) = (&item.text, &inner.text);
        let message = format!(
            "`{whole}` is ambiguous: `{inner}` may be empty, so nothing says {doubt}\n\
             fix: make `{inner}` match at least one token, or {fix}"
        );
        diagnostics.error(item.place, message);
    }
}

fn report_unused(grammar: &Grammar, diagnostics: &mut Diagnostics) {
    let allowed = grammar.rules.indices().filter(|&rule| grammar.rules[rule].may_be_unused);
    let roots: Vec<RuleId> =
        allowed.chain(grammar.starts.iter().filter_map(|it| it.rule)).collect();
    let mut used_rules = grammar.rules_below(roots.clone());
    used_rules.extend(roots);
    let used_tokens = grammar.tokens_of(&grammar.rules.indices().collect());
    for (id, rule) in grammar.rules.iter_enumerated() {
        if !used_rules.contains(&id) && rule.bindings.is_empty() {
            diagnostics.warning(rule.name.span(), format!("rule `{}` is never used", rule.name));
        }
    }
    for (id, token) in grammar.tokens.iter_enumerated() {
        if !used_tokens.contains(&id) && !token.may_be_unused {
            diagnostics.warning(token.place, format!("token `{}` is never used", token.name));
        }
    }
}
