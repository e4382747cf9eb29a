//! A downward query as sets of steps.

mod build;
mod name_tests;

pub(super) use self::name_tests::NameTests;
use super::steps::Steps;
use crate::Form;
use crate::fields::Fields;
use crate::leaf::Kind;
use crate::xpath::{AncestorAttribute, Expression, Reading, Step, Test};

/// The steps of a predicate's paths have lower bits than the step that it belongs to.
#[derive(Debug, Default)]
pub(crate) struct Plan {
    /// By bit.
    pub(super) guards: Vec<Guard>,
    pub(super) goals: Vec<Goal>,
    /// `None` if the answer is the nodes of the last goal.
    pub(super) scalar: Option<Expression<GoalId>>,
    /// The fields, if the answer is rows; and how they are read, unless that takes a tree of the record.
    pub(super) fields: Option<Fields>,
    pub(super) columns: Vec<Column>,
    /// Whether the results are handed on as they are found.
    pub(super) is_streamed: bool,
    /// The form of those results, unless they are rows.
    pub(super) form: Option<Form>,
    /// Whether a field reads the start tags of a record's ancestors.
    pub keeps_tags: bool,
    /// The namespaces that tests name. Any other is of the class after the last.
    uris: Vec<String>,
    pub(super) elements: NameTests,
    pub(super) attributes: NameTests,
    leaves: Vec<(Steps, Step)>,

    /// By axis: child, descendant and descendant-or-self; the last two; self and the last.
    pub(super) down: Steps,
    pub(super) deep: Steps,
    pub(super) selfish: Steps,
    pub(super) on_attributes: Steps,
    /// The steps that stay at a node of any kind.
    pub(super) on_any_self: Steps,
    /// The steps with any condition, with one that a start tag settles, and with one that it does not.
    pub(super) guarded: Steps,
    pub(super) settled_by_tag: Steps,
    pub(super) unsettled: Steps,
    /// The steps that the document node matches, and those that can lead to the root element.
    pub(super) of_document: Steps,
    pub(super) of_root: Steps,
    /// The steps that read the content of an element that matches them.
    pub(super) read_content: Steps,
    /// The steps that can be matched without looking at the node itself.
    pub(super) blind: Steps,
    /// The steps that an attribute step follows or starts a predicate of.
    pub(super) before_attributes: Steps,
    /// The last steps of all paths.
    pub(super) last: Steps,
    /// In a stream: the steps on the way to results, the last of those, and the unsettled ones.
    pub(super) trunk: Steps,
    pub(super) of_results: Steps,
    pub(super) awaited: Steps,
    /// The last steps of fields that have no condition, and lead down.
    pub(super) of_plain_fields: Steps,
    /// The same for the paths of a comparison with a constant, as in `[@id='7']`.
    pub(super) of_plain_comparisons: Steps,
    /// Whether any goal reads a name.
    pub(super) reads_names: bool,
}

/// A step's predicates, as conditions that must all hold.
#[derive(Debug, Default)]
pub(super) struct Guard {
    /// Those that a start tag settles come first.
    pub conditions: Vec<Expression<GoalId>>,
    pub settled: usize,
    /// If they only ask that some goals find a node, the starts of each.
    pub requirements: Option<Vec<Steps>>,
    /// The steps that start from a node that matches, for its conditions and its fields.
    pub inner_starts: Steps,
}

#[derive(Debug)]
pub(super) enum Column {
    Nodes(GoalId),
    Inherited(AncestorAttribute),
    Scalar(Expression<GoalId>),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct GoalId(pub usize);

/// One or more paths, and what is wanted of the nodes that they select.
#[derive(Debug)]
pub(super) struct Goal {
    pub starts: Steps,
    pub ends: Steps,
    pub want: Want,
}

#[derive(Debug)]
pub(super) enum Want {
    Read(Reading),
    Results(Form),
    /// The first string value, as a column. An unknown entity in it matters only if the row is kept.
    Field,
    /// Likewise all string values.
    List,
    Rows,
}

impl Plan {
    /// Whether all its results are elements.
    pub fn selects_elements(&self) -> bool {
        let of_leaves = self.leaves.iter().fold(self.on_attributes, |all, it| all | it.0);
        !self.of_results.meets(of_leaves)
    }

    /// Whether its results are known by their names, so that few others are taken for them.
    pub fn names_results(&self) -> bool {
        !self.of_results.meets(self.elements.of_any_name)
    }

    /// The steps whose element holds back the results inside it.
    #[inline]
    pub(super) fn holding(&self) -> Steps {
        self.awaited | self.of_results
    }

    pub(super) fn classes(&self) -> usize {
        self.uris.len() + 1
    }

    pub(super) fn class_of(&self, uri: &str) -> usize {
        self.uris.iter().position(|it| it == uri).unwrap_or(self.uris.len())
    }

    /// The steps whose test a text node, a comment or a processing instruction passes.
    pub(super) fn of_leaf(&self, kind: Kind, name: &str) -> Steps {
        let fitting = self.leaves.iter().filter(|(_, step)| step.matches(kind, "", name));
        fitting.fold(Steps::NONE, |all, (steps, _)| all | *steps)
    }

    /// Whether a leaf of this kind can be selected by any path.
    pub(super) fn can_select(&self, kind: Kind) -> bool {
        let targeted = self.leaves.iter().any(|(_, it)| matches!(it.test, Test::Target(_)));
        self.of_leaf(kind, "").meets(self.last) || kind == Kind::Instruction && targeted
    }
}
