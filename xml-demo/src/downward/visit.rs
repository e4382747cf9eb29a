//! What one node does to the findings below it.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::iter;

use super::findings::{Findings, Item, Total};
use super::plan::{Column, Goal, GoalId, Plan, Want};
use super::steps::Steps;
use crate::Form;
use crate::fields::Row;
use crate::leaf::Kind;
use crate::markup::Name;
use crate::text::unknown_entity;
use crate::xpath::{ExactSum, Reading, Strings, Value, to_number};

/// The node being visited. Its content is decoded only if it is read.
pub(super) struct Subject<'a> {
    pub kind: Kind,
    pub name: Name<'a>,
    pub decode: &'a dyn Fn() -> Cow<'a, str>,
    /// For an element in this form, unless its string value will do.
    pub excerpt: &'a dyn Fn(Form) -> Option<Item>,
    pub string: OnceCell<Cow<'a, str>>,
    pub may_lack_text: bool,
    /// Whether a stream takes its findings straight away, which it does not inside an entity.
    pub is_handed_on: bool,
}

impl<'a> Subject<'a> {
    #[inline]
    pub fn new(
        kind: Kind,
        name: Name<'a>,
        decode: &'a dyn Fn() -> Cow<'a, str>,
        may_lack_text: bool,
    ) -> Self {
        let (string, is_handed_on) = (OnceCell::new(), false);
        Self { kind, name, decode, excerpt: &|_| None, string, may_lack_text, is_handed_on }
    }

    #[inline]
    fn string(&self) -> &str {
        self.string.get_or_init(self.decode)
    }

    /// An unknown entity in a result matters only if the result is kept.
    fn item(&self, form: Form) -> Item {
        (self.excerpt)(form).unwrap_or_else(|| Item::Text((self.decode)().into()))
    }

    /// What a reading of the first node takes from it.
    fn part(&self, reading: &Reading) -> &str {
        match reading {
            Reading::Name => self.name.text,
            Reading::LocalName => self.name.local(),
            _ => self.string(),
        }
    }
}

impl Plan {
    /// Turns the findings below a node into those of the node. `tested` are the steps whose test
    /// it passes.
    #[inline(always)]
    pub(super) fn visit(&self, subject: &Subject<'_>, tested: Steps, findings: &mut Findings) {
        let matched =
            if tested.meets(self.guarded) { self.guard(subject, tested, findings) } else { tested };
        let axes = if subject.kind == Kind::Attribute { self.on_attributes } else { self.down };
        // The fields must be read before their findings are lifted.
        let has_row = matched.meets(self.of_results) && !self.columns.is_empty();
        let mut row = has_row.then(|| self.row(subject, matched, findings)).flatten();
        self.pass(matched, axes, findings, |want, wants, findings| {
            let item = match want {
                Want::Rows => row.take().map(Item::Row),
                Want::Results(form) => Some(subject.item(*form)),
                _ => return add(subject, want, wants, findings),
            };
            match item {
                Some(item) if subject.is_handed_on => findings.own = Some((wants, item)),
                Some(item) => findings.more().prepend_item(wants, item),
                None => {}
            }
        });
        if subject.may_lack_text
            && let Some(name) = subject.string.get().and_then(|it| unknown_entity(it))
        {
            findings.more().unknown_entity = Some(name.to_owned());
        }
    }

    /// [`visit`](Self::visit) for an element whose steps are all [`blind`](Self::blind).
    #[inline(always)]
    pub(super) fn visit_blindly(&self, tested: Steps, findings: &mut Findings) {
        let mut matched = tested;
        for (index, step) in (tested & self.guarded).iter() {
            if !self.guards[index].requirements.iter().flatten().all(|it| it.meets(findings.exists))
            {
                matched = matched - step;
            }
        }
        self.pass(matched, self.down, findings, |want, wants, findings| match want {
            Want::Read(Reading::Count) => findings.add_total(wants, Total::Count(1)),
            _ => findings.exists |= wants,
        });
    }

    /// Those of the [plain comparisons](Self::of_plain_comparisons) in `tested` that `value` passes.
    #[inline]
    pub(super) fn compare(&self, tested: Steps, value: &str) -> Steps {
        self.goals.iter().fold(Steps::NONE, |passed, goal| match &goal.want {
            Want::Read(Reading::Any(comparison))
                if tested.meets(goal.ends.before()) && comparison.passes(value) =>
            {
                passed | (tested & goal.ends.before())
            }
            _ => passed,
        })
    }

    /// `axes` are the steps that can lead to the node from its parent.
    #[inline(always)]
    fn pass(
        &self,
        matched: Steps,
        axes: Steps,
        findings: &mut Findings,
        mut add: impl FnMut(&Want, Steps, &mut Findings),
    ) {
        let lift = move |wants: Steps| self.lift(wants, matched, axes);
        findings.lift(lift);
        if matched.meets(self.awaited) {
            findings.matched = matched;
        }
        if matched.meets(self.last) {
            for goal in &self.goals {
                let wants = lift(goal.ends);
                if wants.any() {
                    add(&goal.want, wants, findings);
                }
            }
        }
    }

    /// What is wanted of a node's parent, given what is wanted of the node and the steps that it matches.
    #[inline(always)]
    pub(super) fn lift(&self, wants: Steps, matched: Steps, axes: Steps) -> Steps {
        (self.settle(wants, matched).before() & matched & axes) | (wants & self.deep)
    }

    /// Adds the steps that stay at this node and lead to one of `wants`.
    #[inline(always)]
    pub(super) fn settle(&self, mut wants: Steps, matched: Steps) -> Steps {
        while let more = (wants.before() & matched & self.selfish) - wants
            && more.any()
        {
            wants |= more;
        }
        wants
    }

    /// The steps of `tested` whose predicates hold.
    #[inline(never)]
    pub(super) fn guard(&self, subject: &Subject<'_>, tested: Steps, below: &Findings) -> Steps {
        (tested & self.guarded).iter().fold(tested - self.guarded, |matched, (index, step)| {
            let read =
                &mut |goal: &GoalId| self.read(&self.goals[goal.0], Some(subject), matched, below);
            let holds = self.guards[index].conditions.iter().all(|it| it.evaluate(read).boolean());
            if holds { matched | step } else { matched }
        })
    }

    /// The steps of `tested` that a start tag with these `attributes` does not rule out.
    pub(super) fn guard_by_tag(
        &self,
        name: Name<'_>,
        tested: Steps,
        attributes: &Findings,
    ) -> Steps {
        let decode = || Cow::Borrowed("");
        let subject = Subject::new(Kind::Element, name, &decode, false);
        (tested & self.settled_by_tag).iter().fold(tested, |possible, (index, step)| {
            let read = &mut |goal: &GoalId| {
                self.read(&self.goals[goal.0], Some(&subject), tested, attributes)
            };
            let guard = &self.guards[index];
            let holds =
                guard.conditions[..guard.settled].iter().all(|it| it.evaluate(read).boolean());
            if holds { possible } else { possible - step }
        })
    }

    #[inline(never)]
    fn row(&self, subject: &Subject<'_>, matched: Steps, below: &Findings) -> Option<Row> {
        let (fields, mut row) = (self.fields.as_ref()?, Row::with_usual_capacity());
        let read =
            &mut |goal: &GoalId| self.read(&self.goals[goal.0], Some(subject), matched, below);
        for (index, column) in self.columns.iter().enumerate() {
            match column {
                Column::Scalar(it) => {
                    fields.write(index, iter::once(it.evaluate(read).string()), &mut row)
                }
                Column::Inherited(_) => row.leave_gap(),
                Column::Nodes(goal) => {
                    let Goal { starts, ends, .. } = self.goals[goal.0];
                    let is_selected = |wants: Steps| self.settle(wants, matched).meets(starts);
                    let itself = is_selected(ends).then(subject.decode);
                    // A list has all its texts. A field has only its first, which here stands for the others too.
                    let firsts = below.totals.iter().filter(|it| is_selected(it.0)).flat_map(
                        |it| match &it.1 {
                            Total::First(text, has_more) => {
                                iter::repeat_n(&**text, 1 + usize::from(*has_more))
                            }
                            _ => iter::repeat_n("", 0),
                        },
                    );
                    let texts = firsts.chain(below.texts(is_selected));
                    fields.write(index, itself.as_deref().into_iter().chain(texts), &mut row);
                }
            }
        }
        Some(row)
    }

    /// A goal's value with the subject, or else the document, as the context node.
    pub(super) fn read<'a>(
        &self,
        goal: &Goal,
        subject: Option<&'a Subject<'_>>,
        matched: Steps,
        below: &'a Findings,
    ) -> Value<'a> {
        let is_selected = |wants: Steps| self.settle(wants, matched).meets(goal.starts);
        let itself = subject.filter(|_| is_selected(goal.ends));
        let mut totals = below.totals.iter().filter(|it| is_selected(it.0)).map(|it| &it.1);
        let Want::Read(reading) = &goal.want else {
            unreachable!("results are not read by an expression")
        };
        match reading {
            Reading::Exists => Value::Boolean(itself.is_some() || is_selected(below.exists)),
            Reading::Any(comparison) => Value::Boolean(
                is_selected(below.exists)
                    || itself.is_some_and(|it| comparison.passes(it.string())),
            ),
            Reading::Count => {
                let counts =
                    totals.map(|total| if let Total::Count(count) = total { *count } else { 0 });
                Value::Number((u64::from(itself.is_some()) + counts.sum::<u64>()) as f64)
            }
            Reading::Sum => {
                let mut sum = ExactSum::of(itself.map_or(0.0, |it| to_number(it.string())));
                totals.for_each(|total| {
                    if let Total::Sum(more) = total {
                        sum.add(more.clone())
                    }
                });
                Value::Number(sum.value())
            }
            Reading::Strings => {
                let texts = itself.map(Subject::string).into_iter().chain(below.texts(is_selected));
                Strings::value(texts.map(Cow::Borrowed))
            }
            _ => Value::String(Cow::Borrowed(match (itself, totals.next()) {
                (Some(subject), _) => subject.part(reading),
                (None, Some(Total::First(text, _))) => text.as_str(),
                (None, _) => "",
            })),
        }
    }
}

/// Adds what is read of the subject before all that is below it.
#[inline(always)]
fn add(subject: &Subject<'_>, want: &Want, wants: Steps, findings: &mut Findings) {
    match want {
        Want::Read(Reading::Count) => findings.add_total(wants, Total::Count(1)),
        Want::Read(Reading::Any(comparison)) if !comparison.passes(subject.string()) => {}
        Want::Read(Reading::Exists | Reading::Any(_)) => findings.exists |= wants,
        _ => add_content(subject, want, wants, findings),
    }
}

#[inline(never)]
fn add_content(subject: &Subject<'_>, want: &Want, wants: Steps, findings: &mut Findings) {
    match want {
        Want::Read(Reading::Sum) => {
            findings.add_total(wants, Total::Sum(ExactSum::of(to_number(subject.string()))))
        }
        Want::Read(Reading::Strings) => {
            findings.more().prepend_item(wants, Item::Text(subject.string().into()))
        }
        Want::Read(reading) => findings.prepend_first(wants, subject.part(reading).into()),
        Want::List => findings.more().prepend_item(wants, Item::Text((subject.decode)().into())),
        _ => findings.prepend_first(wants, (subject.decode)().into()),
    }
}
