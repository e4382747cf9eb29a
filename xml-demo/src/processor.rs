//! The entry points: checking, querying and canonical output.

use opg_runtime::{Collect, Parser};

use crate::answer::Results;
use crate::body::{Builder, Setting};
use crate::check::Counter;
use crate::downward::{Matcher, Plan};
use crate::limits::Growth;
use crate::prolog::{Allowances, Prolog};
use crate::text::{Forbidden, with_references};
use crate::tree::{Evaluator, Recorder, Tree};
use crate::xpath::{Operand, Reading};
use crate::{Answer, Entities, Error, Form, Input, Method, Query, Summary};

/// The settings for reading documents.
#[derive(Debug, Clone)]
pub struct Processor {
    pub(crate) parser: Parser<()>,
    pub(crate) allowances: Allowances,
    pub(crate) always_builds_tree: bool,
}

/// What a builder made of the document's children.
pub(crate) struct Built<T> {
    pub children: T,
    pub declares_default_namespace: bool,
}

impl Default for Processor {
    fn default() -> Self {
        Self::new()
    }
}

impl Processor {
    /// The default for [`max_entity_growth`](Self::max_entity_growth).
    pub const DEFAULT_ENTITY_GROWTH: u64 = Growth::DEFAULT.0;

    /// A processor with the default settings.
    pub fn new() -> Self {
        let allowances =
            Allowances { entities: None, growth: Growth::DEFAULT, forbidden: Forbidden::Refused };
        Self { parser: Parser::new(), allowances, always_builds_tree: false }
    }

    /// Uses the threads, chunk size, depth limit and observers of `parser`.
    #[must_use]
    pub fn parser(self, parser: Parser<()>) -> Self {
        Self { parser, ..self }
    }

    /// Adds entity declarations, after a document's own.
    #[must_use]
    pub fn entities(mut self, entities: Entities) -> Self {
        self.allowances.entities = Some(entities);
        self
    }

    /// Lets entities and attribute defaults add this many times a document's size to it.
    /// A document shorter than 100 kB counts as that long.
    #[must_use]
    pub fn max_entity_growth(mut self, factor: u64) -> Self {
        self.allowances.growth = Growth(factor);
        self
    }

    /// With `true`, a reference to a character that XML does not allow stands for U+FFFD, outside the
    /// DTD. A [`Repair`](crate::Repair) then counts them, and replaces such characters themselves.
    #[must_use]
    pub fn replace_invalid(mut self, replaces: bool) -> Self {
        self.allowances.forbidden = if replaces { Forbidden::Replaced } else { Forbidden::Refused };
        self
    }

    /// With `true`, answers every query on a tree. The answers are the same.
    #[must_use]
    pub fn always_build_tree(self, always_builds_tree: bool) -> Self {
        Self { always_builds_tree, ..self }
    }

    /// Checks that a document is well-formed, and counts its parts.
    pub fn check(&self, mut input: Input<'_>) -> Result<Summary, Error> {
        let prolog = self.prolog(&mut input)?;
        Ok(self.build(&mut Counter, &mut input, &prolog)?.children)
    }

    /// The document in the second canonical form of the W3C conformance suite. A reference to an
    /// entity whose text is not known stays as it is.
    pub fn canonical(&self, mut input: Input<'_>) -> Result<String, Error> {
        let (prolog, mut memory) = (self.prolog(&mut input)?, Vec::new());
        let input = &mut self.within_limits(input, &prolog, &mut memory)?;
        let tree = self.tree(input, &prolog)?.children;
        Ok(with_references(tree.canonical(&prolog.dtd, prolog.before_doctype)))
    }

    /// Answers a query: during the parse if it only looks downward, and otherwise on a tree.
    pub fn query(&self, mut input: Input<'_>, query: &Query, form: Form) -> Result<Answer, Error> {
        let (prolog, mut memory) = (self.prolog(&mut input)?, Vec::new());
        self.answer(&mut self.within_limits(input, &prolog, &mut memory)?, prolog, query, form)
    }

    pub(crate) fn answer(
        &self,
        input: &mut Input<'_>,
        prolog: Prolog,
        query: &Query,
        form: Form,
    ) -> Result<Answer, Error> {
        let operand = query.resolve(&prolog.root_declarations)?;
        let is_count = form == Form::Count && matches!(operand, Operand::Nodes(_));
        let operand =
            if is_count { Operand::Scalar(operand.read(Reading::Count)) } else { operand };
        let plan = Plan::new(&operand, form).filter(|_| !self.always_builds_tree);
        let matched = plan.map(|plan| self.match_plan(&plan, input, &prolog)).transpose()?;
        let (method, Built { children: results, declares_default_namespace }) =
            match matched.flatten() {
                Some(results) => (Method::DuringParse, results),
                None => (Method::Tree, self.evaluate(&operand, input, &prolog)?),
            };
        let may_miss_namespace = declares_default_namespace && query.minds_default_namespace();
        let results = results.counted_if(is_count);
        Ok(Answer { results, form, method, may_miss_namespace, dtd: prolog.dtd })
    }

    pub(crate) fn prolog(&self, input: &mut Input<'_>) -> Result<Prolog, Error> {
        input.prolog(|head, is_whole| Prolog::read(head, is_whole, &self.allowances))
    }

    /// Growth is only known at the end. So if it could pass the limit, the document is first read into
    /// `memory` and checked, which expands nothing.
    pub(crate) fn within_limits<'a>(
        &self,
        input: Input<'a>,
        prolog: &Prolog,
        memory: &'a mut Vec<u8>,
    ) -> Result<Input<'a>, Error> {
        if prolog.dtd.steepest_growth() <= self.allowances.growth {
            return Ok(input);
        }
        let mut input = Input::Bytes(input.load(memory)?);
        self.build(&mut Counter, &mut input, prolog)?;
        Ok(input)
    }

    fn build<B: Builder>(
        &self,
        builder: &mut B,
        input: &mut Input<'_>,
        prolog: &Prolog,
    ) -> Result<Built<B::Built>, Error> {
        let body = B::parse(
            &self.parser,
            input.text(),
            &Setting::document(builder, prolog, self.allowances.growth),
        )?;
        let mut children = B::Built::default();
        prolog.leaves.iter().for_each(|leaf| children.push(builder.leaf(leaf)));
        children.push(body.root.built);
        body.epilog.iter().for_each(|leaf| children.push(builder.leaf(leaf)));
        Ok(Built { children, declares_default_namespace: body.declares_default_namespace })
    }

    pub(crate) fn tree(
        &self,
        input: &mut Input<'_>,
        prolog: &Prolog,
    ) -> Result<Built<Tree>, Error> {
        let mut recorder = Recorder::default();
        let built = self.build(&mut recorder, input, prolog)?;
        if built.children.events() >= u32::MAX as usize {
            return Err(Error::TooManyNodes);
        }
        Ok(built.with(|rope| recorder.finish(&rope, &|_| None)))
    }

    fn evaluate(
        &self,
        operand: &Operand,
        input: &mut Input<'_>,
        prolog: &Prolog,
    ) -> Result<Built<Results>, Error> {
        let built = self.tree(input, prolog)?;
        let mut evaluator = Evaluator::new(&built.children, &prolog.dtd);
        Ok(match operand {
            Operand::Nodes(selection) => {
                let nodes = evaluator.nodes(selection)?;
                built.with(|tree| Results::Nodes(tree, nodes))
            }
            Operand::Scalar(expression) => {
                let scalar = evaluator.scalar(expression)?.into();
                built.with(|_| Results::Scalar(scalar))
            }
        })
    }

    /// `None` if it takes a tree after all.
    fn match_plan(
        &self,
        plan: &Plan,
        input: &mut Input<'_>,
        prolog: &Prolog,
    ) -> Result<Option<Built<Results>>, Error> {
        let can_repeat = matches!(input, Input::Bytes(_));
        let matcher = &mut Matcher::new(plan, prolog);
        let built = self.build(matcher, input, prolog)?;
        let children = match matcher.finish(built.children)? {
            Some(matched) => matched.into(),
            None if can_repeat => return Ok(None),
            None => return Err(Error::TooManyPrefixes),
        };
        Ok(Some(Built { children, declares_default_namespace: built.declares_default_namespace }))
    }
}

impl<T> Built<T> {
    fn with<U>(self, convert: impl FnOnce(T) -> U) -> Built<U> {
        Built {
            children: convert(self.children),
            declares_default_namespace: self.declares_default_namespace,
        }
    }
}
