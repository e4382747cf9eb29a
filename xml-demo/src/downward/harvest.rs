//! Taking the results out of findings, and turning them into text.

use std::mem;

use smallvec::SmallVec;

use super::findings::{Findings, Item, More};
use super::plan::{Plan, Want};
use super::steps::Steps;
use crate::dtd::Dtd;
use crate::tag::Bindings;
use crate::text::push_unknown;
use crate::tree::{Evaluator, Focus, Tree};
use crate::{Error, Form};

pub(super) type Results = SmallVec<[(Steps, Item); 1]>;

/// What the in-order stage needs of one node's findings.
#[derive(Default)]
pub(crate) struct Harvest {
    pub(super) matched: Steps,
    /// Each with its wants.
    pub(super) results: Results,
    pub(super) unknown_entity: Option<String>,
}

impl Plan {
    #[inline]
    pub(super) fn has_harvest(&self, findings: &Findings) -> bool {
        let has_any = |more: &More| {
            more.unknown_entity.is_some() || more.runs.iter().any(|run| run.0.meets(self.trunk))
        };
        findings.matched.any()
            || findings.own.is_some()
            || findings.more.as_deref().is_some_and(has_any)
    }

    #[inline]
    pub(super) fn harvest(&self, findings: &mut Findings) -> Harvest {
        let matched = mem::take(&mut findings.matched);
        let mut results = findings.own.take().map_or(SmallVec::new(), |it| [it].into());
        let Some(more) = &mut findings.more else {
            return Harvest { matched, results, unknown_entity: None };
        };
        let unknown_entity = more.unknown_entity.take();
        // The other items are strings that a predicate further up may compare.
        if more.runs.iter().any(|run| run.0.meets(self.trunk)) {
            for _ in 0..more.runs.len() {
                let Some(run @ (wants, length)) = more.runs.pop_front() else { break };
                if wants.meets(self.trunk) {
                    results.extend(more.items.drain(..length).map(|item| (wants, item)));
                } else {
                    more.items.rotate_left(length);
                    more.runs.push_back(run);
                }
            }
        }
        findings.more.take_if(|more| more.is_empty());
        Harvest { matched, results, unknown_entity }
    }

    /// A result as it is printed, under ancestors with these `bindings`.
    pub(super) fn render(&self, item: Item, dtd: &Dtd, bindings: Bindings<'_>) -> String {
        let tree = match item {
            Item::Text(text) => return text,
            Item::Element(excerpt) => excerpt.tree(dtd, bindings),
        };
        let Some(fields) = &self.fields else {
            let is_text =
                matches!(self.goals.last().map(|it| &it.want), Some(Want::Results(Form::Text)));
            let form = if is_text { Form::Text } else { Form::Xml };
            return tree.render(Tree::FIRST_CHILD, form).into_owned();
        };
        let row =
            fields.row_on_tree(&mut Evaluator::new(&tree, dtd), Focus::alone(Tree::FIRST_CHILD));
        // As in any other result, an unknown entity matters only if this one is kept.
        row.unwrap_or_else(|error| {
            let mut text = String::new();
            if let Error::UnknownEntity(name) = error {
                push_unknown(&mut text, &name);
            }
            text
        })
    }
}
