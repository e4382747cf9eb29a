//! Making a plan of a query.

use std::ops::Range;

use super::{Column, Goal, GoalId, Guard, Plan, Want};
use crate::Form;
use crate::downward::steps::Steps;
use crate::fields::{Field, Fields};
use crate::xpath::{
    Axis, Bounds, Expression, Operand, Read, Reading, Selection, Start, Step, Test,
};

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
        Some(plan.finished())
    }

    /// For results that are handed on as they are found. `None` if they need a tree of the document.
    pub fn streamed(records: &Selection, form: Form, fields: Option<&Fields>) -> Option<Self> {
        let Some(fields) = fields else {
            return Self { form: Some(form), ..Self::default() }
                .with_trunk(Want::Results(form), records);
        };
        let on_trees = || {
            let keeps_tags = !fields.stay_within(Bounds::Subtree);
            let plan = Self { keeps_tags, ..Self::default() }
                .with_trunk(Want::Results(Form::Xml), records)?;
            (plan.selects_elements() && fields.stay_within(Bounds::SubtreeAndTags)).then_some(plan)
        };
        let plan = Self::with_columns(records, fields).or_else(on_trees)?;
        Some(Self { fields: Some(fields.clone()), ..plan })
    }

    fn with_columns(records: &Selection, fields: &Fields) -> Option<Self> {
        let mut plan = Self::default();
        for Field { operand, is_list, .. } in &fields.all {
            let (want, deep) = (if *is_list { Want::List } else { Want::Field }, plan.deep);
            let column = match operand {
                Operand::Nodes(it) if let Some(path) = it.ancestor_attribute() => {
                    Column::Inherited(path)
                }
                Operand::Nodes(it) => Column::Nodes(plan.goal(want, it, Level::Predicate)?),
                Operand::Scalar(it) => Column::Scalar(plan.expression(it, Level::Predicate)?),
            };
            // Any ancestor could want the texts of such a list, so they would pile up at the root.
            if *is_list && plan.deep != deep {
                return None;
            }
            plan.keeps_tags |= matches!(column, Column::Inherited(_));
            plan.columns.push(column);
        }
        let goals = 0..plan.goals.len();
        let mut plan = plan.with_trunk(Want::Rows, records)?;
        plan.start_from(plan.of_results, goals);
        (!plan.keeps_tags || plan.selects_elements()).then_some(plan)
    }

    fn with_trunk(mut self, want: Want, records: &Selection) -> Option<Self> {
        let GoalId(index) = self.goal(want, records, Level::Document)?;
        let Goal { starts, ends, .. } = self.goals[index];
        let mut steps = starts;
        while steps.any() {
            self.trunk |= steps;
            steps = (steps - ends).after();
        }
        (self.of_results, self.awaited) = (ends.before(), self.trunk & self.unsettled);
        Some(Self { is_streamed: true, ..self }.finished())
    }

    fn finished(mut self) -> Self {
        let is_blind = |it: &&Goal| matches!(it.want, Want::Read(Reading::Exists | Reading::Count));
        let sighted = self.goals.iter().filter(|it| !is_blind(it));
        let sighted = sighted.fold(Steps::NONE, |all, it| all | it.ends.before());
        for (index, guard) in self.guards.iter().enumerate() {
            let step = Steps::only(index).filter(|_| guard.requirements.is_some());
            self.blind |= step.unwrap_or_default() - sighted;
        }
        for Goal { starts, ends, want } in &self.goals {
            let plain = (*ends - *starts).before() - self.guarded - self.selfish;
            match want {
                Want::Field => self.of_plain_fields |= plain,
                Want::Read(Reading::Any(_)) => self.of_plain_comparisons |= plain,
                _ => {}
            }
            self.reads_names |= matches!(want, Want::Read(Reading::Name | Reading::LocalName));
        }
        self.before_attributes |= self.on_attributes.before();
        let classes = self.classes();
        self.elements.by_class.resize(classes, Steps::NONE);
        self.attributes.by_class.resize(classes, Steps::NONE);
        self
    }

    /// Notes that `goals` are read with a node that matches one of `steps` as the context.
    fn start_from(&mut self, steps: Steps, goals: Range<usize>) {
        for goal in &self.goals[goals] {
            steps.iter().for_each(|(index, _)| self.guards[index].inner_starts |= goal.starts);
            if goal.starts.meets(self.on_attributes) {
                self.before_attributes |= steps;
            }
            if goal.starts.meets(goal.ends) && goal.reads_content() {
                self.read_content |= steps;
            }
        }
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
            let (first_goal, mut conditions) = (self.goals.len(), Vec::new());
            for predicate in &step.predicates {
                self.expression(predicate, Level::Predicate)?.split_into(&mut conditions);
            }
            guards.push((self.guard_of(conditions), first_goal..self.goals.len()));
        }
        goal.starts |= Steps::only(self.guards.len())?;
        let (mut at_document, mut at_root) = (level == Level::Document, level == Level::Predicate);
        for (step, (guard, goals)) in steps.iter().zip(guards) {
            let bit = Steps::only(self.guards.len())?;
            self.add_step(bit, step)?;
            let is_selfish = self.selfish.meets(bit);
            at_root = at_root && is_selfish || at_document && self.down.meets(bit);
            at_document &= is_selfish && step.test == Test::Any;
            if at_document && !guard.conditions.is_empty() {
                return None;
            }
            for (set, holds) in [
                (&mut self.of_document, at_document),
                (&mut self.of_root, at_root),
                (&mut self.on_any_self, is_selfish && step.test == Test::Any),
                (&mut self.guarded, !guard.conditions.is_empty()),
                (&mut self.settled_by_tag, guard.settled > 0),
                (&mut self.unsettled, guard.settled < guard.conditions.len()),
            ] {
                *set |= if holds { bit } else { Steps::NONE };
            }
            self.guards.push(guard);
            self.start_from(bit, goals);
        }
        goal.ends |= Steps::only(self.guards.len())?;
        self.guards.push(Guard::default());
        // The document itself is no result that an action could make.
        (!at_document).then_some(())
    }

    fn guard_of(&self, conditions: Vec<Expression<GoalId>>) -> Guard {
        let (mut conditions, others): (Vec<_>, Vec<_>) = conditions
            .into_iter()
            .partition(|it| it.all_reads(&mut |goal| self.is_in_tag(&self.goals[goal.0])));
        let settled = conditions.len();
        conditions.extend(others);
        let requirements = conditions.iter().map(|it| self.requirement(it)).collect();
        Guard { conditions, settled, requirements, inner_starts: Steps::NONE }
    }

    /// Whether a start tag has all that `goal` reads: attributes, and the element's own name.
    fn is_in_tag(&self, goal: &Goal) -> bool {
        let only_steps = goal.starts - goal.ends;
        let plain_selves = self.selfish - self.down - self.guarded;
        let is_of_itself = only_steps != goal.starts || only_steps.meets(plain_selves);
        only_steps.after() - goal.ends == Steps::NONE
            && only_steps - self.on_attributes - plain_selves == Steps::NONE
            && !(is_of_itself && goal.reads_content())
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
                | Want::Rows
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
