//! `yield` and `else skip`.

use super::arms::may_be_equal;
use super::{
    Grammar, Item, ItemKind, Recovery, RecoveryId, Resolver, Start, TokenId, TokenName, Type,
};
use crate::diagnostics::{Diagnostics, Place};
use crate::syntax::Text;

impl Resolver<'_> {
    /// Adds `else skip` with `pattern` to a list and its spelling.
    pub(super) fn recovery(
        &mut self,
        list: &mut String,
        pattern: &Text,
        is_separated: bool,
    ) -> RecoveryId {
        *list += &match pattern.is_raw {
            true => format!(" else skip r\"{}\"", pattern.value),
            false => format!(" else skip {:?}", pattern.value),
        };
        if let Some(known) = self.grammar.recoveries.position(|it| it.list == *list) {
            return known;
        }
        let mut made_up = |what: &str| {
            let name = TokenName::Named(format!("{what} of `{list}`"));
            let token = self.add_token(name, pattern.span.into());
            self.grammar.tokens[token].may_be_unused = true;
            token
        };
        let (dropped, resumed) =
            (made_up("a dropped element"), is_separated.then(|| made_up("the skipped text")));
        let expression = self.expression(pattern, false);
        let (list, text) = (list.clone(), pattern.clone());
        self.grammar.recoveries.push(Recovery {
            list,
            identity: String::new(),
            text,
            expression,
            dropped,
            resumed,
        })
    }

    /// Adds the token after which the parser reads a record or a header alone.
    pub(super) fn add_entrance(&mut self, record: &str, place: Place) {
        if !self.grammar.entrances.contains_key(record) {
            let token = self.add_token(TokenName::Named(format!("the start of `{record}`")), place);
            self.grammar.tokens[token].may_be_unused = true;
            self.grammar.entrances.insert(record.to_owned(), token);
        }
    }

    /// The value of `yield.0` before `pair`.
    pub(super) fn kept_half(&mut self, pair: &Item) -> Type {
        let value = pair.value.clone().unwrap_or(Type::Tuple(Vec::new()));
        if let Some([_, kept]) = value.halves() {
            return kept;
        }
        if !value.is_unknown() {
            let message = format!(
                "`yield.0` needs a pair, but `{}` gives `{}`\n\
                 fix: write its type as `(Record, Value)`",
                pair.text,
                self.grammar.spell(&value)
            );
            self.diagnostics.error(pair.place, message);
        }
        Type::Unknown
    }
}

pub(super) fn check_types(grammar: &Grammar, diagnostics: &mut Diagnostics) {
    for &start in &grammar.starts {
        require_one_type(grammar, &grammar.yielded_by(start), ["records", "yield"], diagnostics);
        require_one_type(grammar, &grammar.headers_of(start), ["headers", "use"], diagnostics);
    }
}

/// `items` are all `yield` or all `header`.
fn require_one_type(
    grammar: &Grammar,
    items: &[&Item],
    [noun, verb]: [&str; 2],
    diagnostics: &mut Diagnostics,
) {
    let differs = |it: &&&Item| !may_be_equal(&handed_on_type(items[0]), &handed_on_type(it));
    let Some(&other) = items.iter().find(differs) else { return };
    let gives = |it: &Item| {
        format!("`{}` gives `{}`", it.operand().text, grammar.spell(&handed_on_type(it)))
    };
    let message = format!(
        "all {noun} of a grammar have one type, but {} and {}\n\
         fix: make them variants of one `enum`, and {verb} rules of that type",
        gives(items[0]),
        gives(other)
    );
    diagnostics.error(other.operand().place, message);
}

/// The type of the records of a `yield`, or of the value of a `header`.
pub(super) fn handed_on_type(item: &Item) -> Type {
    let whole = item.operand().value.clone().unwrap_or(Type::Tuple(Vec::new()));
    match item.kind {
        ItemKind::Yield(_, Some(_)) => whole.halves().map_or(Type::Unknown, |[record, _]| record),
        _ => whole,
    }
}

impl Item {
    /// What stands after this `yield` or `header`.
    fn operand(&self) -> &Self {
        match &self.kind {
            ItemKind::Yield(inner, _) | ItemKind::Header(inner) => inner,
            _ => self,
        }
    }
}

impl Grammar {
    /// Each `yield` that `start` reaches.
    pub(super) fn yielded_by(&self, start: Start) -> Vec<&Item> {
        self.items_of(start, |it| matches!(it.kind, ItemKind::Yield(..)))
    }

    /// The items that `start` reaches and that pass `test`.
    pub(super) fn items_of(&self, start: Start, test: impl Fn(&Item) -> bool) -> Vec<&Item> {
        let mut items = Vec::new();
        for rule in self.rules_of(start) {
            self.walk_rule(rule, |item| items.extend(test(item).then_some(item)));
        }
        items
    }

    /// Whether no text has `token`.
    pub fn is_made_up(&self, token: TokenId) -> bool {
        self.recoveries.iter().any(|it| it.dropped == token || it.resumed == Some(token))
            || self.entrances.values().any(|&it| it == token)
    }
}
