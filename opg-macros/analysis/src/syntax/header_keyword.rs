//! `header X`. The word is a keyword only where nothing is named `header`, so that it stays free as a name.

use super::{File, Item, ItemKind, Name};
use crate::diagnostics::Place;

pub(super) const KEYWORD: &str = "header";

/// Turns each `header` that has been read as a name into the keyword.
pub(super) fn recognize(file: &mut File) {
    let tokens = file.patterns.iter().filter_map(|it| it.name.as_ref());
    if tokens.chain(file.rules.iter().map(|it| &it.name)).any(|it| it == KEYWORD) {
        return;
    }
    let rules = file.rules.iter_mut().filter(|it| it.parameters.iter().all(|it| it != KEYWORD));
    rules.flat_map(|it| &mut it.arms).for_each(|arm| in_run(&mut arm.items));
}

fn in_run(run: &mut Vec<Item>) {
    run.iter_mut().for_each(in_item);
    for index in (1..run.len()).rev() {
        if matches!(&run[index - 1].kind, ItemKind::Name(Name::Declared(it)) if it == KEYWORD) {
            let keyword = run.remove(index - 1).place;
            prefix(&mut run[index - 1], keyword);
        }
    }
}

fn in_item(item: &mut Item) {
    match &mut item.kind {
        ItemKind::Instance(_, arguments) => arguments.iter_mut().for_each(in_item),
        ItemKind::Optional(inner) | ItemKind::Header { header: inner, .. } => in_item(inner),
        ItemKind::Yield { record, .. } => in_item(record),
        ItemKind::Branches(branches) => branches.iter_mut().for_each(in_run),
        ItemKind::List(list) => {
            list.separator.iter_mut().chain([&mut list.element]).for_each(in_item);
        }
        ItemKind::Name(_) | ItemKind::Span | ItemKind::Context | ItemKind::Input => {}
    }
}

/// Puts the keyword before `item`. Like `yield`, it binds tighter than a suffix.
fn prefix(item: &mut Item, keyword: Place) {
    match &mut item.kind {
        ItemKind::Optional(inner) => prefix(inner, keyword),
        ItemKind::List(list) => prefix(&mut list.element, keyword),
        _ => item.kind = ItemKind::Header { header: Box::new(item.clone()), is_split: false },
    }
    item.place = keyword.to(item.place);
}
