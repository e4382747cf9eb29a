//! A downward query as sets of steps.

use super::steps::Steps;
use crate::Form;
use crate::leaf::Kind;
use crate::xpath::{Axis, Expression, Operand, Read, Reading, Selection, Start, Step, Test};

/// The steps of a predicate's paths have lower bits than the step that it belongs to.
#[derive(Debug, Default)]
pub(crate) struct Plan {
    /// By bit.
    pub(super) predicates: Vec<Vec<Expression<GoalId>>>,
    /// By bit: if its predicates only ask that some goals find a node, the starts of each.
    pub(super) requirements: Vec<Option<Vec<Steps>>>,
    pub(super) goals: Vec<Goal>,
    /// `None` if the answer is the nodes of the last goal.
    pub(super) scalar: Option<Expression<GoalId>>,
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
    /// The steps with predicates, and those of them that look at an element's attributes only.
    pub(super) guarded: Steps,
    pub(super) settled_by_tag: Steps,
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
}

#[derive(Debug, Default)]
pub(super) struct NameTests {
    by_local: Vec<(String, Steps)>,
    of_any_name: Steps,
    /// The steps that ask for no namespace in particular.
    pub anywhere: Steps,
    /// By class of namespace, the steps that ask for it.
    pub by_class: Vec<Steps>,
}

impl NameTests {
    #[inline]
    pub fn named(&self, local: &[u8]) -> Steps {
        let mut all = self.of_any_name;
        for (name, steps) in &self.by_local {
            if name.as_bytes().first() == local.first() && name.as_bytes() == local {
                all |= *steps;
            }
        }
        all
    }

    fn add(&mut self, step: Steps, local: Option<&String>, class: Option<usize>) {
        match (self.by_local.iter_mut().find(|(name, _)| Some(name) == local), local) {
            (Some((_, steps)), _) => *steps |= step,
            (None, Some(local)) => self.by_local.push((local.clone(), step)),
            (None, None) => self.of_any_name |= step,
        }
        self.by_class.resize(self.by_class.len().max(class.map_or(0, |it| it + 1)), Steps::NONE);
        *class.map_or(&mut self.anywhere, |class| &mut self.by_class[class]) |= step;
    }
}

/// Where a path starts.
#[derive(Clone, Copy, PartialEq)]
enum Level {
    Document,
    Predicate,
}

impl Plan {
    /// `None` if the query needs a tree.
    pub fn new(query: &Operand, form: Form) -> Option<Self> {
        let mut plan = Self::default();
        match query {
            Operand::Nodes(selection) => {
                _ = plan.goal(Want::Results(form), selection, Level::Document)?
            }
            Operand::Scalar(expression) => {
                plan.scalar = Some(plan.expression(expression, Level::Document)?)
            }
        }
        let is_blind = |it: &&Goal| matches!(it.want, Want::Read(Reading::Exists | Reading::Count));
        let sighted = plan
            .goals
            .iter()
            .filter(|it| !is_blind(it))
            .fold(Steps::NONE, |all, it| all | it.ends.before());
        for (index, requirement) in plan.requirements.iter().enumerate() {
            plan.blind |=
                Steps::only(index).filter(|_| requirement.is_some()).unwrap_or_default() - sighted;
        }
        plan.before_attributes |= plan.on_attributes.before();
        let classes = plan.classes();
        plan.elements.by_class.resize(classes, Steps::NONE);
        plan.attributes.by_class.resize(classes, Steps::NONE);
        Some(plan)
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

    fn expression(&mut self, expression: &Expression, level: Level) -> Option<Expression<GoalId>> {
        expression.convert(&mut |read| match read {
            Read::Nodes(Reading::NamespaceUri, _)
            | Read::Position
            | Read::Size
            | Read::Language => None,
            Read::Nodes(reading, selection) => {
                self.goal(Want::Read(reading.clone()), selection, level)
            }
        })
    }

    fn goal(&mut self, want: Want, selection: &Selection, level: Level) -> Option<GoalId> {
        let mut goal = Goal { starts: Steps::NONE, ends: Steps::NONE, want };
        self.add_paths(selection, level, &mut goal)?;
        self.last |= (goal.ends - goal.starts).before();
        if goal.reads_content() {
            self.read_content |= (goal.ends - goal.starts).before();
        }
        self.goals.push(goal);
        Some(GoalId(self.goals.len() - 1))
    }

    fn add_paths(&mut self, selection: &Selection, level: Level, goal: &mut Goal) -> Option<()> {
        match selection {
            Selection::Union(parts) => {
                parts.iter().try_for_each(|it| self.add_paths(it, level, goal))
            }
            Selection::Path(Start::Context, steps) => self.add_path(steps, level, goal),
            Selection::Path(Start::Root, steps) if level == Level::Document => {
                self.add_path(steps, level, goal)
            }
            Selection::Path(Start::Filter(inner, predicates), steps) => {
                // `(a | b)[p]/c` is `a[p]/c | b[p]/c`, since no predicate here is positional.
                let filter = Step { predicates: predicates.clone(), ..Step::any(Axis::Itself) };
                let more: Vec<Step> = (!predicates.is_empty())
                    .then_some(filter)
                    .into_iter()
                    .chain(steps.clone())
                    .collect();
                self.add_paths(&extended(inner, &more), level, goal)
            }
            Selection::Path(Start::Root | Start::Id(_), _) => None,
        }
    }

    fn add_path(&mut self, steps: &[Step], level: Level, goal: &mut Goal) -> Option<()> {
        let mut guards = Vec::new();
        for step in steps {
            let first_goal = self.goals.len();
            let predicates = step.predicates.iter().map(|it| self.expression(it, Level::Predicate));
            guards.push((predicates.collect::<Option<Vec<_>>>()?, first_goal..self.goals.len()));
        }
        goal.starts |= Steps::only(self.predicates.len())?;
        let (mut at_document, mut at_root) = (level == Level::Document, level == Level::Predicate);
        for (step, (predicates, goals)) in steps.iter().zip(guards) {
            let bit = Steps::only(self.predicates.len())?;
            self.add_step(bit, step)?;
            let is_selfish = self.selfish.meets(bit);
            at_root = at_root && is_selfish || at_document && self.down.meets(bit);
            at_document &= is_selfish && step.test == Test::Any;
            if at_document && !predicates.is_empty() {
                return None;
            }
            let goals = &self.goals[goals];
            let asks_attributes = goals.iter().any(|it| it.starts.meets(self.on_attributes));
            let on_attributes = self.on_attributes;
            let is_attribute = |it: &Goal| {
                it.starts == it.ends.before() && it.starts - on_attributes == Steps::NONE
            };
            for (set, holds) in [
                (&mut self.of_document, at_document),
                (&mut self.of_root, at_root),
                (&mut self.before_attributes, asks_attributes),
                (&mut self.on_any_self, is_selfish && step.test == Test::Any),
                (&mut self.guarded, !predicates.is_empty()),
                (
                    &mut self.settled_by_tag,
                    !predicates.is_empty() && goals.iter().all(is_attribute),
                ),
                (
                    &mut self.read_content,
                    goals.iter().any(|it| it.starts.meets(it.ends) && it.reads_content()),
                ),
            ] {
                *set |= if holds { bit } else { Steps::NONE };
            }
            self.requirements.push(predicates.iter().map(|it| self.requirement(it)).collect());
            self.predicates.push(predicates);
        }
        goal.ends |= Steps::only(self.predicates.len())?;
        self.requirements.push(None);
        self.predicates.push(Vec::new());
        // The document itself is no result that an action could make.
        (!at_document).then_some(())
    }

    fn requirement(&self, predicate: &Expression<GoalId>) -> Option<Steps> {
        let Expression::Read(goal) = predicate else { return None };
        let Goal { starts, want, .. } = &self.goals[goal.0];
        let goes_down_first =
            *starts - ((self.down | self.on_attributes) - self.selfish) == Steps::NONE;
        (goes_down_first && matches!(want, Want::Read(Reading::Exists | Reading::Any(_))))
            .then_some(*starts)
    }

    fn add_step(&mut self, bit: Steps, step: &Step) -> Option<()> {
        match step.axis {
            Axis::Child => self.down |= bit,
            Axis::Descendant => (self.down, self.deep) = (self.down | bit, self.deep | bit),
            Axis::DescendantOrSelf => {
                (self.down, self.deep, self.selfish) =
                    (self.down | bit, self.deep | bit, self.selfish | bit)
            }
            Axis::Itself => self.selfish |= bit,
            Axis::Attribute => self.on_attributes |= bit,
            _ => return None,
        }
        let is_on_attributes = step.axis == Axis::Attribute;
        match &step.test {
            Test::Name { uri, local } => {
                self.uris.extend(uri.clone().filter(|uri| !self.uris.contains(uri)));
                let class = uri.as_ref().map(|uri| self.class_of(uri));
                let tests =
                    if is_on_attributes { &mut self.attributes } else { &mut self.elements };
                tests.add(bit, local.as_ref(), class);
                return Some(());
            }
            Test::Any if is_on_attributes => self.attributes.add(bit, None, None),
            Test::Any => self.elements.add(bit, None, None),
            Test::Kind(_) | Test::Target(_) => {}
        }
        self.leaves.extend(
            (!is_on_attributes)
                .then(|| (bit, Step { test: step.test.clone(), ..Step::any(step.axis) })),
        );
        Some(())
    }
}

impl Goal {
    fn reads_content(&self) -> bool {
        !matches!(
            self.want,
            Want::Read(Reading::Exists | Reading::Count | Reading::Name | Reading::LocalName)
        )
    }
}

fn extended(selection: &Selection, more: &[Step]) -> Selection {
    match selection {
        Selection::Union(parts) => {
            Selection::Union(parts.iter().map(|it| extended(it, more)).collect())
        }
        Selection::Path(start, steps) => Selection::Path(start.clone(), [steps, more].concat()),
    }
}
