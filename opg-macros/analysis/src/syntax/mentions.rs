//! Where the names of rules and tokens are declared and used, for editors to lead from one to the other.

use std::collections::BTreeMap;

use proc_macro2::Ident;

use super::{File, Item, ItemKind, Name};

impl File {
    /// The first declaration of each name, and then every use of one of them.
    pub fn declarations_and_uses(&self) -> (Vec<&Ident>, Vec<&Ident>) {
        let tokens = self.patterns.iter().filter_map(|it| it.name.as_ref());
        let indentation = self.indentations.iter().flat_map(|it| &it.names);
        let mut declared: BTreeMap<&Ident, &Ident> = BTreeMap::new();
        for name in tokens.chain(indentation).chain(self.rules.iter().map(|it| &it.name)) {
            declared.entry(name).or_insert(name);
        }

        let mut uses: Vec<&Ident> = self.headers.iter().map(|it| &it.start).collect();
        let levels = self.levels.iter().flat_map(|it| &it.tokens);
        uses.extend(levels.chain(self.reserved.iter().map(|it| &it.word)).filter_map(Name::ident));
        for rule in &self.rules {
            let mut in_rule = Vec::new();
            for arm in &rule.arms {
                in_rule.extend(arm.level.as_ref().and_then(Name::ident));
                arm.items.iter().for_each(|it| it.add_names(&mut in_rule));
            }
            uses.extend(in_rule.into_iter().filter(|it| !rule.parameters.contains(it)));
        }
        uses.retain(|it| declared.contains_key(it));
        (declared.into_values().collect(), uses)
    }
}

impl Name {
    fn ident(&self) -> Option<&Ident> {
        if let Self::Declared(name) = self { Some(name) } else { None }
    }
}

impl Item {
    fn add_names<'a>(&'a self, names: &mut Vec<&'a Ident>) {
        let inner: Vec<&Self> = match &self.kind {
            ItemKind::Name(name) => return names.extend(name.ident()),
            ItemKind::Instance(name, arguments) => {
                names.push(name);
                arguments.iter().collect()
            }
            ItemKind::Optional(inner)
            | ItemKind::Yield { record: inner, .. }
            | ItemKind::Header { header: inner, .. } => vec![inner],
            ItemKind::Branches(branches) => branches.iter().flatten().collect(),
            ItemKind::List(list) => list.separator.iter().chain([&list.element]).collect(),
            ItemKind::Span | ItemKind::Context | ItemKind::Input => Vec::new(),
        };
        inner.into_iter().for_each(|it| it.add_names(names));
    }
}
