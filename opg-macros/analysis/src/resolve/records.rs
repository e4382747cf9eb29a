//! `yield`, the types of records and headers, and `else`.

use super::arms::{Values, may_be_equal};
use super::{
    Grammar, Item, ItemKind, Operand, Recovery, RecoveryId, Resolver, Start, TokenId, TokenName,
    Type,
};
use crate::diagnostics::{Diagnostics, Place};
use crate::syntax::{self, Else};

impl Resolver<'_> {
    /// Adds `written` to a list and its spelling.
    pub(super) fn recovery(
        &mut self,
        list: &mut String,
        written: &Else,
        is_separated: bool,
    ) -> RecoveryId {
        let words = written.spelled(|pattern| match pattern.is_raw {
            true => format!("r\"{}\"", pattern.value),
            false => format!("{:?}", pattern.value),
        });
        *list += &format!(" {words}");
        if let Some(known) = self.grammar.recoveries.position(|it| it.list == *list) {
            return known;
        }
        let mut made_up = |what: &str| {
            let name = TokenName::Named(format!("{what} of `{list}`"));
            let token = self.add_token(name, written.span.into());
            self.grammar.tokens[token].may_be_unused = true;
            token
        };
        let (dropped, resumed) =
            (made_up("a dropped element"), is_separated.then(|| made_up("the skipped text")));
        let expression = written.pattern.as_ref().and_then(|it| self.expression(it, false));
        let (list, written) = (list.clone(), written.clone());
        self.grammar.recoveries.push(Recovery {
            list,
            identity: String::new(),
            written,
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

    /// Resolves what stands after `keyword`, and gives the spelling of both.
    pub(super) fn operand(
        &mut self,
        keyword: &str,
        written: &syntax::Item,
        is_split: bool,
        is_optional: bool,
    ) -> (Operand, String) {
        let item = self.item(written, Values::Kept);
        let whole = item.value.clone().unwrap_or(Type::Tuple(Vec::new()));
        let halves = is_split.then(|| whole.halves());
        let first = halves.clone().map_or(Some(whole.clone()), |it| it.map(|[first, _]| first));
        let handed_on = if is_optional {
            first.clone().and_then(|it| it.option_content())
        } else {
            first.clone()
        };
        let kept = halves.map(|it| it.map_or(Type::Unknown, |[_, second]| second));
        let is_wrong = handed_on.is_none() && !whole.is_unknown();
        let operand =
            Operand { item, handed_on: handed_on.unwrap_or(Type::Unknown), kept, is_optional };
        let (marks, Item { text, place, .. }) = (operand.marks(), &operand.item);
        if is_wrong {
            let (needed, noun) = (
                if first.is_none() { "a pair" } else { "an `Option`" },
                if keyword == "yield" { "Record" } else { "Header" },
            );
            let form = if is_optional { format!("Option<{noun}>") } else { noun.to_owned() };
            let form = if is_split { format!("({form}, Value)") } else { form };
            let given = self.grammar.spell(&whole);
            let message = format!(
                "`{keyword}{marks}` needs {needed}, but `{text}` gives `{given}`\nfix: write its type as `{form}`"
            );
            self.diagnostics.error(*place, message);
        }
        let text = format!("{keyword}{marks} {text}");
        (operand, text)
    }
}

pub(super) fn check_types(grammar: &Grammar, diagnostics: &mut Diagnostics) {
    for &start in &grammar.starts {
        require_one_type(grammar, &grammar.yielded_by(start), ["records", "yield"], diagnostics);
        require_one_type(grammar, &grammar.headers_of(start), ["headers", "use"], diagnostics);
    }
}

fn require_one_type(
    grammar: &Grammar,
    operands: &[&Operand],
    [noun, verb]: [&str; 2],
    diagnostics: &mut Diagnostics,
) {
    let differs = |it: &&&Operand| !may_be_equal(&operands[0].handed_on, &it.handed_on);
    let Some(&other) = operands.iter().find(differs) else { return };
    let gives =
        |it: &Operand| format!("`{}` gives `{}`", it.item.text, grammar.spell(&it.handed_on));
    let message = format!(
        "all {noun} of a grammar have one type, but {} and {}\n\
         fix: make them variants of one `enum`, and {verb} rules of that type",
        gives(operands[0]),
        gives(other)
    );
    diagnostics.error(other.item.place, message);
}

impl Grammar {
    /// Each `yield` that `start` reaches.
    pub fn yielded_by(&self, start: Start) -> Vec<&Operand> {
        self.operands_of(start, |it| if let ItemKind::Yield(it) = it { Some(it) } else { None })
    }

    /// Each `header` that `start` reaches.
    pub(super) fn headers_of(&self, start: Start) -> Vec<&Operand> {
        self.operands_of(start, |it| if let ItemKind::Header(it) = it { Some(it) } else { None })
    }

    fn operands_of(&self, start: Start, pick: fn(&ItemKind) -> Option<&Operand>) -> Vec<&Operand> {
        let mut operands = Vec::new();
        for rule in self.rules_of(start) {
            self.walk_rule(rule, |item| operands.extend(pick(&item.kind)));
        }
        operands
    }

    /// A `yield?` that the start reaches. Only an action can tell whether that gives a record.
    pub fn optional_yield(&self) -> Option<&Operand> {
        self.yielded_by(self.start).into_iter().find(|it| it.is_optional)
    }

    /// Whether no text has `token`.
    pub fn is_made_up(&self, token: TokenId) -> bool {
        self.recoveries.iter().any(|it| it.dropped == token || it.resumed == Some(token))
            || self.entrances.values().any(|&it| it == token)
    }
}
