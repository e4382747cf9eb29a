//! Arms, their symbols and the values that they pass on.

use super::names::Definition;
use super::{Argument, Arm, Build, Item, ItemKind, List, Resolver, RuleId, Storage, Type};
use crate::diagnostics::{Place, counted, in_words};
use crate::syntax::{self, Action, ArmResult, Name};

/// Whether the values of an arm's symbols are wanted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Values {
    Kept,
    Dropped,
}

/// An arm's arguments, each with the symbol that gives it.
pub(super) type Given = [(Argument, String)];

impl Resolver<'_> {
    pub(super) fn define_rule(&mut self, id: RuleId, arms: &[syntax::Arm]) {
        for written in arms {
            let arm = self.arm(id, written);
            if !matches!(arm.build, Build::Construct(_)) {
                let on = "an arm that defines no variant";
                syntax::warn_of_idle(&written.attributes, on, self.diagnostics);
            }
            let arm = self.grammar.arms.push(arm);
            self.grammar.rules[id].arms.push(arm);
            if written.level.is_some() || written.greedy.is_some() {
                self.marked_arms.push((arm, written.clone()));
            }
        }
    }

    fn arm(&mut self, rule: RuleId, arm: &syntax::Arm) -> Arm {
        let errors_before = self.diagnostics.errors().len();
        let values =
            if self.grammar.rules[rule].value.is_some() { Values::Kept } else { Values::Dropped };
        let (mut items, mut given, mut texts) = (Vec::new(), Vec::new(), Vec::new());
        for written in &arm.items {
            let (argument, text) = match self.extra(written) {
                Some((argument, text)) => (Some(argument), text),
                None => {
                    let item = self.item(written, values);
                    let result = (item.value.clone().map(Argument::Value), item.text.clone());
                    items.push(item);
                    result
                }
            };
            given.extend(
                argument.filter(|_| values == Values::Kept).map(|it| (it, format!("`{text}`"))),
            );
            texts.push(text);
        }
        let build = self.build(rule, arm, &given);
        Arm {
            rule,
            place: arm.place,
            text: texts.join(" "),
            items,
            arguments: given.into_iter().map(|(argument, _)| argument).collect(),
            build,
            level: None,
            is_greedy: arm.greedy.is_some(),
            is_faulty: self.diagnostics.errors().len() > errors_before
                || self.grammar.rules[rule].bindings.iter().any(|(_, of)| of.is_unknown()),
        }
    }

    fn build(&mut self, id: RuleId, arm: &syntax::Arm, given: &Given) -> Build {
        let rule = &self.grammar.rules[id];
        let name = &rule.name;
        match (&arm.result, &rule.value) {
            (ArmResult::Action(action), None) => {
                let message = format!(
                    "`{name}` carries no value, so its arms take no action; \
                     give it a type: `rule {name} -> Type`"
                );
                self.diagnostics.error(action.function.place(), message);
                Build::Nothing
            }
            (_, None) => Build::Nothing,
            (ArmResult::Action(action), Some(_)) => {
                self.check_closure(action, given);
                Build::Call(action.clone())
            }
            _ if rule.generated.is_some() => self.construct(id, arm, given),
            (_, Some(value)) => {
                let value = self.grammar.spell(value);
                if given.is_empty() && value != "()" {
                    let message = format!(
                        "`{name}` needs a value of type `{value}`, but no symbol here carries one; \
                         add an action: `=> || ...`"
                    );
                    self.diagnostics.error(arm.place, message);
                }
                self.refuse_context(arm.place, given);
                Build::Pass
            }
        }
    }

    /// The argument for `@span`, `@context` or `@input`, and its spelling.
    pub(super) fn extra(&mut self, item: &syntax::Item) -> Option<(Argument, String)> {
        match item.kind {
            syntax::ItemKind::Span => Some((Argument::Span, "@span".to_owned())),
            syntax::ItemKind::Input => Some((Argument::Input, "@input".to_owned())),
            syntax::ItemKind::Context => {
                if self.grammar.context.is_none() {
                    let message = "`@context` needs a declaration: add `context YourType;`";
                    self.diagnostics.error(item.place, message);
                }
                Some((Argument::Context, "@context".to_owned()))
            }
            _ => None,
        }
    }

    pub(super) fn check_closure(&mut self, action: &Action, given: &Given) {
        if let Some((count, place)) = action.parameters {
            let takes = format!("this closure takes {}", counted(count, "argument"));
            self.check_count(count, given, place, &takes);
        }
    }

    pub(super) fn refuse_context(&mut self, place: Place, given: &Given) {
        let is_borrowed =
            |it: &&(Argument, String)| matches!(it.0, Argument::Context | Argument::Input);
        if let Some((_, text)) = given.iter().find(is_borrowed) {
            self.diagnostics.error(place, format!("{text} can only be passed to an action"));
        }
    }

    pub(super) fn check_count(&mut self, count: usize, given: &Given, place: Place, takes: &str) {
        let is_unknown =
            |argument: &Argument| matches!(argument, Argument::Value(it) if it.is_unknown());
        if count == given.len() || given.iter().any(|(argument, _)| is_unknown(argument)) {
            return;
        }
        let describe = |(argument, text): &(Argument, String)| match argument {
            Argument::Value(value) => format!("`{}` from {text}", self.grammar.spell(value)),
            Argument::Span | Argument::Context | Argument::Input => text.clone(),
        };
        let list: Vec<String> = given.iter().map(describe).collect();
        let message = match list.len() {
            0 => format!("{takes}, but is given none: literal tokens carry no value"),
            length => format!("{takes}, but is given {length}: {}", in_words(&list)),
        };
        self.diagnostics.error(place, message);
    }

    pub(super) fn item(&mut self, written: &syntax::Item, values: Values) -> Item {
        let place = written.place;
        let (kind, text, value) = match &written.kind {
            syntax::ItemKind::Name(name) => return self.name(name, values),
            syntax::ItemKind::Instance(name, arguments) => {
                match self.instance(name, arguments, place) {
                    (Some(rule), text) => {
                        (ItemKind::Rule(rule), text, self.grammar.rules[rule].value.clone())
                    }
                    (None, text) => {
                        (ItemKind::Token(self.placeholder_token(name)), text, Some(Type::Unknown))
                    }
                }
            }
            syntax::ItemKind::Optional(inner) => {
                let inner = self.item(inner, values);
                let value =
                    inner.value.clone().map_or(Type::Flag, |it| Type::Optional(Box::new(it)));
                let text = format!("{}?", inner.text);
                (ItemKind::Optional(Box::new(inner)), text, Some(value))
            }
            syntax::ItemKind::Branches(branches) => self.branches(branches, place, values),
            syntax::ItemKind::List(list) => self.list(list, values),
            &syntax::ItemKind::Yield { ref record, is_split, is_optional } => {
                let (operand, text) = self.operand("yield", record, is_split, is_optional);
                if self.file.headers.iter().any(|it| it.is_bidirectional) {
                    self.add_entrance(&text, place);
                }
                let value = operand.kept.clone();
                (ItemKind::Yield(Box::new(operand)), text, value)
            }
            &syntax::ItemKind::Header { ref header, is_split } => {
                let (operand, text) = self.operand("header", header, is_split, false);
                self.add_entrance(&text, place);
                let value = operand.kept.clone();
                (ItemKind::Header(Box::new(operand)), text, value)
            }
            syntax::ItemKind::Span | syntax::ItemKind::Context | syntax::ItemKind::Input => {
                let message = "`@span`, `@context` and `@input` belong to a whole arm: \
                               move this out, or make the part around it a rule";
                self.diagnostics.error(place, message);
                (ItemKind::Branches(vec![Vec::new()]), "()".to_owned(), Some(Type::Unknown))
            }
        };
        Item { kind, place, text, value: value.filter(|_| values == Values::Kept) }
    }

    fn name(&mut self, name: &Name, values: Values) -> Item {
        let (kind, text) = match name {
            Name::Literal(text) => {
                let token = self.literal_token(text);
                let is_text = text.bytes.as_ref().is_none_or(|it| str::from_utf8(it).is_ok());
                let spelling =
                    if is_text { format!("{:?}", text.value) } else { text.value.clone() };
                (ItemKind::Token(token), spelling)
            }
            Name::Declared(name) => {
                let kind = match self.names.find(name, self.diagnostics) {
                    Some(Definition::Rule(rule)) => ItemKind::Rule(rule),
                    Some(Definition::Token(token)) => ItemKind::Token(token),
                    Some(Definition::Template(_)) => {
                        self.template(name, 0, name.span().into());
                        ItemKind::Token(self.placeholder_token(name))
                    }
                    None => ItemKind::Token(self.placeholder_token(name)),
                };
                (kind, name.to_string())
            }
        };
        let value = match kind {
            _ if values == Values::Dropped || matches!(name, Name::Literal(_)) => None,
            ItemKind::Rule(rule) => self.grammar.rules[rule].value.clone(),
            ItemKind::Token(token) => self.grammar.tokens[token].value.clone(),
            _ => None,
        };
        Item { kind, place: name.span().into(), text, value }
    }

    fn branches(
        &mut self,
        written: &[Vec<syntax::Item>],
        place: Place,
        values: Values,
    ) -> (ItemKind, String, Option<Type>) {
        let mut resolve =
            |items: &Vec<syntax::Item>| items.iter().map(|it| self.item(it, values)).collect();
        let branches: Vec<Vec<Item>> = written.iter().map(&mut resolve).collect();
        let text_of =
            |items: &Vec<Item>| items.iter().map(|it| &*it.text).collect::<Vec<_>>().join(" ");
        let value_of = |items: &Vec<Item>| {
            Type::of_run(items.iter().filter_map(|it| it.value.clone()).collect())
        };

        let mut value = value_of(&branches[0]);
        let types: Vec<Option<Type>> = branches.iter().map(value_of).collect();
        let odd_one = types.iter().position(|other| match (&value, other) {
            (Some(first), Some(other)) => !may_be_equal(first, other),
            _ => value != *other,
        });
        if types.iter().flatten().any(Type::is_unknown) {
            value = Some(Type::Unknown);
        } else if let Some(index) = odd_one {
            let gives = |index: usize| {
                let value = types[index].as_ref().map(|it| format!("`{}`", self.grammar.spell(it)));
                let value = value.as_deref().unwrap_or("no value");
                format!("`{}` gives {value}", text_of(&branches[index]))
            };
            let message = format!(
                "all branches of a choice have one type, but {} and {}",
                gives(0),
                gives(index)
            );
            self.diagnostics.error(place, message);
            value = Some(Type::Unknown);
        }
        let text = format!("({})", branches.iter().map(text_of).collect::<Vec<_>>().join(" | "));
        (ItemKind::Branches(branches), text, value)
    }

    fn list(&mut self, list: &syntax::List, values: Values) -> (ItemKind, String, Option<Type>) {
        let syntax::List { may_be_empty, may_end_with_separator, .. } = *list;
        let element = self.item(&list.element, values);
        let mut text = format!("{}{}", element.text, if may_be_empty { "*" } else { "+" });
        let mut separator = list.separator.as_ref().map(|it| self.item(it, Values::Dropped));
        if let Some(item) = &separator {
            text += &format!(" {} {}", if may_end_with_separator { "%%" } else { "%" }, item.text);
        }
        if let Some(wrong) = separator.take_if(|item| !is_one_token(item)) {
            let message = format!(
                "a separator is one token or a choice of them, such as `(\",\" | \";\")`, but this is `{0}`\n\
                 fix: write the list as `{1} ({0} {1})*`",
                wrong.text, element.text
            );
            self.diagnostics.error(wrong.place, message);
        }
        let recovery =
            list.recovery.as_ref().map(|it| self.recovery(&mut text, it, separator.is_some()));
        let bindings = &self.grammar.rules[self.current].bindings;
        let collector = list.collector.as_ref().map(|it| Type::written(it, bindings));
        let (storage, value) = match (values, collector, element.value.clone()) {
            (Values::Dropped, ..) => (Storage::Dropped, None),
            (_, Some(built), element) if let Some(context) = &list.context => {
                self.extra(context);
                text += &format!(" as {} in @context", self.grammar.spell(&built));
                let element = element.unwrap_or(Type::Tuple(Vec::new()));
                (Storage::Stacked { element, built_as: Some(built.clone()) }, Some(built))
            }
            (_, Some(collector), element) => {
                text += &format!(" as {}", self.grammar.spell(&collector));
                let element = element.unwrap_or(Type::Tuple(Vec::new()));
                (Storage::Collected { collector: collector.clone(), element }, Some(collector))
            }
            (_, None, Some(it)) => (
                Storage::Stacked { element: it.clone(), built_as: None },
                Some(Type::List(Box::new(it))),
            ),
            (_, None, None) => (Storage::Counted, Some(Type::Count)),
        };
        let list =
            List { element, may_be_empty, separator, may_end_with_separator, recovery, storage };
        if let Some(id) = recovery {
            self.grammar.recoveries[id].identity = self.grammar.list_identity(&list);
        }
        (ItemKind::List(Box::new(list)), text, value)
    }
}

fn is_one_token(item: &Item) -> bool {
    match &item.kind {
        ItemKind::Token(_) => true,
        ItemKind::Branches(branches) => {
            branches.iter().all(|it| matches!(&it[..], [only] if is_one_token(only)))
        }
        _ => false,
    }
}

/// A written type may be an alias of anything, so rustc has the last word on it.
pub(super) fn may_be_equal(left: &Type, right: &Type) -> bool {
    let is_written = |it: &Type| it.any(&|part| matches!(part, Type::Written(..) | Type::Unknown));
    left == right || is_written(left) || is_written(right)
}
