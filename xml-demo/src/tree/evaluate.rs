//! Answering any query on a tree.

use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::ops::ControlFlow;

use super::axes::in_order;
use super::sweep::{Shares, Sweep};
use super::{Node, Tree};
use crate::Error;
use crate::dtd::Dtd;
use crate::leaf::Kind;
use crate::syntax::AttributeType;
use crate::text::require_known;
use crate::xpath::{
    Axis, ExactSum, Expression, Operand, Read, Reading, Selection, Start, Step, Strings, Value,
    to_number,
};

pub(crate) struct Evaluator<'a> {
    tree: &'a Tree,
    dtd: &'a Dtd,
    /// By address, the reads that many contexts share: the node that each last started from, and its value.
    shared: RefCell<HashMap<*const Read, (Node, Value<'a>)>>,
    /// By address and by the node that it lies below, each read along a sideways axis.
    sweeps: RefCell<HashMap<(*const Selection, u32), Sweep<'a>, foldhash::fast::RandomState>>,
    ids: OnceCell<HashMap<&'a str, Node>>,
    failure: OnceCell<Error>,
}

#[derive(Clone, Copy)]
pub(crate) struct Focus {
    pub node: Node,
    pub position: usize,
    pub size: usize,
}

impl Focus {
    pub const fn alone(node: Node) -> Self {
        Self { node, position: 1, size: 1 }
    }
}

impl<'a> Evaluator<'a> {
    pub fn new(tree: &'a Tree, dtd: &'a Dtd) -> Self {
        Self {
            tree,
            dtd,
            shared: RefCell::default(),
            sweeps: RefCell::default(),
            ids: OnceCell::new(),
            failure: OnceCell::new(),
        }
    }

    pub fn nodes(&mut self, selection: &'a Selection) -> Result<Vec<Node>, Error> {
        let nodes = self.select(selection, Focus::alone(Node::DOCUMENT));
        self.failure.take().map_or(Ok(nodes), Err)
    }

    pub fn scalar(self, expression: &'a Expression) -> Result<Value<'a>, Error> {
        let value = self.evaluate(expression, Focus::alone(Node::DOCUMENT));
        self.failure.into_inner().map_or(Ok(value), Err)
    }

    /// The string values of the first `most` nodes that `operand` selects, or else its value as a string.
    /// It tells too whether there are further nodes.
    pub fn texts(
        &mut self,
        operand: &'a Operand,
        focus: Focus,
        most: usize,
    ) -> Result<(Vec<Cow<'a, str>>, bool), Error> {
        let found = match operand {
            Operand::Nodes(selection) => {
                let nodes = self.select(selection, focus);
                (nodes.iter().take(most).map(|&it| self.string(it)).collect(), nodes.len() > most)
            }
            Operand::Scalar(expression) => (vec![self.evaluate(expression, focus).string()], false),
        };
        self.failure.take().map_or(Ok(found), Err)
    }

    fn evaluate(&self, expression: &'a Expression, focus: Focus) -> Value<'a> {
        expression.evaluate(&mut |read| match read {
            Read::Position => Value::Number(focus.position as f64),
            Read::Size => Value::Number(focus.size as f64),
            Read::Language => {
                self.language(focus.node).map_or(Value::Boolean(false), Value::String)
            }
            Read::Nodes(reading, selection)
                if let Some(anchor) = self.anchor(selection, focus.node) =>
            {
                let known = self
                    .shared
                    .borrow()
                    .get(&(&raw const *read))
                    .filter(|it| it.0 == anchor)
                    .cloned();
                known.map_or_else(
                    || {
                        let value = self.read(reading, selection, focus);
                        self.shared.borrow_mut().insert(read, (anchor, value.clone()));
                        value
                    },
                    |(_, value)| value,
                )
            }
            Read::Nodes(reading, selection) => self
                .sweep(reading, selection, focus.node)
                .unwrap_or_else(|| self.read(reading, selection, focus)),
        })
    }

    /// The value of a read that goes sideways and then a fixed way down, if a sweep can give it.
    fn sweep(
        &self,
        reading: &'a Reading,
        selection: &'a Selection,
        node: Node,
    ) -> Option<Value<'a>> {
        let Selection::Path(Start::Context, steps) = selection else { return None };
        let (step, rest) = steps.split_first()?;
        let top = self.tree.swept_from(step.axis, node)?;
        let key = (&raw const *selection, top.index);
        if !self.sweeps.borrow().contains_key(&key) {
            let is_of_first_node = matches!(
                reading,
                Reading::String | Reading::Name | Reading::LocalName | Reading::NamespaceUri
            );
            if is_of_first_node || !goes_straight_down(step, rest) {
                return None;
            }
            let nodes =
                self.tree.swept(step.axis, top, &mut |it| self.passes(step, &step.predicates, it));
            let below = nodes.iter().map(|&it| self.steps(rest, vec![it]));
            let sweep = Sweep::new(self.tree, step.axis, &nodes, self.shares(reading, below));
            self.sweeps.borrow_mut().insert(key, sweep);
        }
        Some(self.sweeps.borrow_mut().get_mut(&key)?.value(self.tree, step.axis, node))
    }

    fn shares(&self, reading: &Reading, groups: impl Iterator<Item = Vec<Node>>) -> Shares<'a> {
        let strings = |nodes: Vec<Node>| nodes.into_iter().map(|it| self.string(it));
        match reading {
            Reading::Exists => Shares::Truths(groups.map(|it| !it.is_empty()).collect()),
            Reading::Any(comparison) => Shares::Truths(
                groups.map(|it| strings(it).any(|it| comparison.passes(&it))).collect(),
            ),
            Reading::Count => {
                Shares::Terms(groups.map(|it| ExactSum::of(it.len() as f64)).collect())
            }
            Reading::Sum => Shares::Terms(groups.map(|it| self.sum(it)).collect()),
            _ => Shares::Strings(groups.map(|it| strings(it).collect()).collect()),
        }
    }

    fn sum(&self, nodes: Vec<Node>) -> ExactSum {
        let mut sum = ExactSum::default();
        nodes.into_iter().for_each(|it| sum.add(ExactSum::of(to_number(&self.string(it)))));
        sum
    }

    /// The ancestor that a selection starts by going to, such as with `/` or `../..`.
    fn anchor(&self, selection: &Selection, node: Node) -> Option<Node> {
        match selection {
            _ if selection.is_absolute() => Some(Node::DOCUMENT),
            Selection::Path(Start::Context, steps) => {
                let ups = steps.iter().take_while(|step| step.is_any(Axis::Parent)).count();
                self.tree.ancestors_or_self(node).nth(ups).filter(|_| ups > 0)
            }
            _ => None,
        }
    }

    fn string(&self, node: Node) -> Cow<'a, str> {
        let value = self.tree.string_value(node);
        if self.dtd.may_lack_text
            && let Err(error) = require_known(&value)
        {
            self.failure.get_or_init(|| error);
        }
        value
    }

    fn language(&self, node: Node) -> Option<Cow<'a, str>> {
        let tree = self.tree;
        let mut attributes =
            tree.ancestors_or_self(node).flat_map(|it| tree.in_tag(it.index, Kind::Attribute));
        attributes.find(|&it| tree.label(it).name == "xml:lang").map(|it| self.string(Node::at(it)))
    }

    fn read(&self, reading: &'a Reading, selection: &'a Selection, focus: Focus) -> Value<'a> {
        let nodes = || self.select(selection, focus).into_iter();
        let of_first = |part: &dyn Fn(Node) -> Cow<'a, str>| {
            Value::String(nodes().next().map(part).unwrap_or_default())
        };
        match reading {
            Reading::Exists => Value::Boolean(self.any(selection, focus, &|_| true)),
            Reading::Any(comparison) => Value::Boolean(
                self.any(selection, focus, &|it| comparison.passes(&self.string(it))),
            ),
            Reading::Count => Value::Number(nodes().len() as f64),
            Reading::Sum => Value::Number(self.sum(self.select(selection, focus)).value()),
            Reading::Strings => Strings::value(nodes().map(|it| self.string(it))),
            Reading::String => of_first(&|it| self.string(it)),
            Reading::Name => of_first(&|it| self.tree.name(it).text.into()),
            Reading::LocalName => of_first(&|it| self.tree.name(it).local().into()),
            Reading::NamespaceUri => of_first(&|it| self.tree.uri(it).into()),
        }
    }

    /// Stops at the first node where it can, so that `[following::a]` need not walk far.
    fn any(&self, selection: &'a Selection, focus: Focus, passes: &dyn Fn(Node) -> bool) -> bool {
        match selection {
            Selection::Path(Start::Context, steps)
                if let [step, rest @ ..] = &steps[..]
                    && goes_straight_down(step, rest) =>
            {
                let leads_on = |node: Node| match rest {
                    [] => passes(node),
                    _ => self.steps(rest, vec![node]).into_iter().any(passes),
                };
                let mut visit =
                    |it| stop_if(self.passes(step, &step.predicates, it) && leads_on(it));
                self.tree.walk(step.axis, focus.node, &mut visit).is_break()
            }
            _ => self.select(selection, focus).into_iter().any(passes),
        }
    }

    fn select(&self, selection: &'a Selection, focus: Focus) -> Vec<Node> {
        let (start, steps) = match selection {
            Selection::Union(parts) => {
                return in_order(parts.iter().flat_map(|it| self.select(it, focus)).collect());
            }
            Selection::Path(start, steps) => (start, steps),
        };
        let nodes = match start {
            Start::Root => vec![Node::DOCUMENT],
            Start::Context => vec![focus.node],
            Start::Filter(inner, predicates) => self.filter(self.select(inner, focus), predicates),
            Start::Id(names) => match self.evaluate(names, focus) {
                Value::Strings(strings) => self.with_ids(strings.iter()),
                scalar => self.with_ids([&*scalar.string()].into_iter()),
            },
        };
        self.steps(steps, nodes)
    }

    fn steps(&self, steps: &'a [Step], contexts: Vec<Node>) -> Vec<Node> {
        steps.iter().fold(contexts, |nodes, step| self.step(step, &nodes))
    }

    fn step(&self, step: &'a Step, contexts: &[Node]) -> Vec<Node> {
        let Some(first_positional) = step.predicates.iter().position(Expression::is_positional)
        else {
            return self
                .tree
                .walk_all(step.axis, contexts, &mut |it| self.passes(step, &step.predicates, it));
        };
        let (plain, positional) = step.predicates.split_at(first_positional);
        let enough = positional[0].last_passing().unwrap_or(usize::MAX);
        let of_one = |&context: &Node| {
            let mut nodes = Vec::new();
            let _ = self.tree.walk(step.axis, context, &mut |it| {
                nodes.extend(self.passes(step, plain, it).then_some(it));
                stop_if(nodes.len() >= enough)
            });
            self.filter(nodes, positional)
        };
        // Contexts may share most of their nodes, so duplicates go before they pile up.
        let (mut all, mut distinct) = (Vec::new(), 0);
        for nodes in contexts.iter().map(of_one) {
            all.extend(nodes);
            if all.len() > 4 * distinct {
                all = in_order(all);
                distinct = all.len();
            }
        }
        in_order(all)
    }

    /// None of `predicates` is positional.
    fn passes(&self, step: &Step, predicates: &'a [Expression], node: Node) -> bool {
        step.matches(self.tree.kind(node), self.tree.uri(node), self.tree.name(node).local())
            && predicates.iter().all(|it| self.evaluate(it, Focus::alone(node)).boolean())
    }

    fn filter(&self, mut nodes: Vec<Node>, predicates: &'a [Expression]) -> Vec<Node> {
        for predicate in predicates {
            let (size, mut position) = (nodes.len(), 0);
            nodes.retain(|&node| {
                position += 1;
                self.evaluate(predicate, Focus { node, position, size }).boolean()
            });
        }
        nodes
    }

    fn with_ids<'t>(&self, lists: impl Iterator<Item = &'t str>) -> Vec<Node> {
        let Self { tree, dtd, .. } = *self;
        let ids = self.ids.get_or_init(|| {
            let attributes =
                tree.subtree(0).rev().filter(|&it| tree.label(it).kind == Kind::Attribute);
            let id = |attribute: u32| {
                let (element, name) =
                    (tree.links[attribute as usize].parent, &*tree.label(attribute).name);
                let list = dtd.attribute_lists.get(&*tree.label(element).name);
                let is_id = name == "xml:id"
                    || list.and_then(|it| it.types.get(name)) == Some(&AttributeType::Id);
                is_id.then(|| (tree.own_text(attribute).trim_ascii(), Node::at(element)))
            };
            attributes.filter_map(id).collect()
        });
        in_order(
            lists
                .flat_map(str::split_ascii_whitespace)
                .filter_map(|id| ids.get(id).copied())
                .collect(),
        )
    }
}

/// Whether each node of `first` counts on its own, and leads to nodes that no other does.
fn goes_straight_down(first: &Step, rest: &[Step]) -> bool {
    rest.iter().all(|it| matches!(it.axis, Axis::Child | Axis::Attribute))
        && !first.predicates.iter().any(Expression::is_positional)
}

fn stop_if(condition: bool) -> ControlFlow<()> {
    if condition { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}
