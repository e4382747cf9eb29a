//! Rules with parameters. Each use with other arguments becomes a rule of its own, an *instance*.

use proc_macro2::Ident;

use super::arms::Values;
use super::names::Definition;
use super::{Bindings, Resolver, RuleId, Type, Undefined};
use crate::diagnostics::{Place, counted};
use crate::syntax::{self, Item, ItemKind, Name, RuleKind};

/// A rule that uses itself with ever larger arguments would have no end of instances.
const MAX_DEPTH: usize = 16;
const MAX_INSTANCES: usize = 2048;
const MAX_SPELLING: usize = 2048;

impl Resolver<'_> {
    /// The rule for `name<arguments>`, unless there is an error, and its spelling.
    pub(super) fn instance(
        &mut self,
        name: &Ident,
        arguments: &[Item],
        place: Place,
    ) -> (Option<RuleId>, String) {
        let resolved: Vec<super::Item> =
            arguments.iter().map(|it| self.item(it, Values::Kept)).collect();
        let texts: Vec<&str> = resolved.iter().map(|it| it.text.as_str()).collect();
        let text = format!("{name}<{}>", texts.join(", "));
        if let Some(&known) = self.instances.get(&text) {
            return (Some(known), text);
        }
        let Some(template) = self.template(name, arguments.len(), place) else {
            return (None, text);
        };
        let depth = self.undefined[self.current].depth + 1;
        if depth > MAX_DEPTH || self.instances.len() == MAX_INSTANCES || text.len() > MAX_SPELLING {
            let message = format!(
                "`{name}` has too many instances: the limits are {MAX_INSTANCES} in all, {MAX_DEPTH} \
                 inside each other and {MAX_SPELLING} bytes for one\n\
                 fix: where a rule uses itself, pass its parameters on unchanged"
            );
            self.diagnostics.error(place, message);
            return (None, text);
        }

        let bindings = self.bindings(template, &resolved);
        let mut arms = template.arms.clone();
        for item in arms.iter_mut().flat_map(|arm| &mut arm.items) {
            substitute(item, &template.parameters, arguments);
        }
        for arm in &mut arms {
            if let Some(level) = &mut arm.level
                && let Some(ItemKind::Name(token)) =
                    argument_for(level, &template.parameters, arguments).map(|it| &it.kind)
            {
                *level = token.clone();
            }
        }
        let rule = self.declare_rule(template, bindings, Undefined { arms, depth });
        let identities: Vec<String> =
            resolved.iter().map(|it| self.grammar.item_identity(it)).collect();
        self.grammar.rules[rule].identity = format!("{name}<{}>", identities.join(", "));
        self.instances.insert(text.clone(), rule);
        (Some(rule), text)
    }

    fn bindings(&mut self, template: &syntax::Rule, arguments: &[super::Item]) -> Bindings {
        let bind = |(parameter, argument): (&Ident, &super::Item)| {
            let is_needed = matches!(&template.kind, RuleKind::Plain { value: Some(it) } if it.mentions(&parameter.to_string()));
            let value = argument.value.clone().unwrap_or_else(|| {
                if !is_needed {
                    return Type::Tuple(Vec::new());
                }
                let message = format!(
                    "`{}` carries no value, but the type of `{}` mentions `{parameter}`\n\
                     fix: pass a symbol with a value, or use a rule without a type",
                    argument.text, template.name
                );
                self.diagnostics.error(argument.place, message);
                Type::Unknown
            });
            (parameter.clone(), value)
        };
        template.parameters.iter().zip(arguments).map(bind).collect()
    }

    pub(super) fn report_unused_templates(&mut self) {
        for rule in self.file.rules.iter().filter(|it| !it.may_be_unused) {
            if self.grammar.rules.iter().all(|it| it.name != rule.name) {
                self.diagnostics
                    .warning(rule.name.span(), format!("rule `{}` is never used", rule.name));
            }
        }
    }
}

impl<'a> Resolver<'a> {
    /// The rule that `name` with so many arguments is an instance of.
    pub(super) fn template(
        &mut self,
        name: &Ident,
        count: usize,
        place: Place,
    ) -> Option<&'a syntax::Rule> {
        let message = match self.names.find(name, self.diagnostics)? {
            Definition::Template(index) => {
                let template = &self.file.rules[index];
                if template.parameters.len() == count {
                    return Some(template);
                }
                let names: Vec<String> = template.parameters.iter().map(Ident::to_string).collect();
                let wanted = counted(names.len(), "argument");
                format!("`{name}` takes {wanted}: write `{name}<{}>`", names.join(", "))
            }
            Definition::Rule(_) | Definition::Token(_) => format!(
                "`{name}` has no parameters; leave out the `<>`, since the action is given every value"
            ),
        };
        self.diagnostics.error(place, message);
        None
    }
}

fn argument_for<'a>(name: &Name, parameters: &[Ident], arguments: &'a [Item]) -> Option<&'a Item> {
    let Name::Declared(name) = name else { return None };
    Some(&arguments[parameters.iter().position(|it| it == name)?])
}

fn substitute(item: &mut Item, parameters: &[Ident], arguments: &[Item]) {
    let inside = |item: &mut Item| substitute(item, parameters, arguments);
    match &mut item.kind {
        ItemKind::Name(name) => {
            if let Some(argument) = argument_for(name, parameters, arguments) {
                *item = argument.clone();
            }
        }
        ItemKind::Instance(_, items) => items.iter_mut().for_each(inside),
        ItemKind::Optional(inner) | ItemKind::Header { header: inner, .. } => inside(inner),
        ItemKind::Yield { record, .. } => inside(record),
        ItemKind::Branches(branches) => branches.iter_mut().flatten().for_each(inside),
        ItemKind::List(list) => {
            list.separator.iter_mut().chain([&mut list.element]).for_each(inside)
        }
        ItemKind::Span | ItemKind::Context | ItemKind::Input => {}
    }
}
