//! Expressions that give a number, a string or a boolean.
//!
//! Node sets occur only as a [`Read`], which says what is wanted of them. So the two ways of
//! answering a query differ only in how they do a read.

use super::functions::Function;
use super::value::Relation;
use super::{Comparison, Selection, Value};

#[derive(Debug, Clone)]
pub(crate) enum Expression<R = Read> {
    Number(f64),
    Literal(String),
    /// Operators applied from left to right. Unlike a tree, a long chain is not deep.
    Chain(Box<Self>, Vec<(Operator, Self)>),
    Call(Function, Vec<Self>),
    Read(R),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operator {
    Or,
    And,
    Compare(Relation),
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
}

#[derive(Debug, Clone)]
pub(crate) enum Read {
    Nodes(Reading, Selection),
    Position,
    Size,
    /// The nearest `xml:lang`, or false.
    Language,
}

#[derive(Debug, Clone)]
pub(crate) enum Reading {
    Exists,
    /// Whether any string value passes.
    Any(Comparison),
    Count,
    Sum,
    /// All string values.
    Strings,
    /// This and the rest are of the first node.
    String,
    Name,
    LocalName,
    NamespaceUri,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Type {
    Boolean,
    Number,
    String,
}

impl<R> Expression<R> {
    pub fn evaluate<'a>(&'a self, read: &mut dyn FnMut(&'a R) -> Value<'a>) -> Value<'a> {
        match self {
            Self::Number(number) => Value::Number(*number),
            Self::Literal(text) => Value::String(text.into()),
            Self::Read(what) => read(what),
            Self::Call(function, arguments) => {
                function.apply(arguments.iter().map(|it| it.evaluate(read)))
            }
            Self::Chain(first, rest) => {
                rest.iter().fold(first.evaluate(read), |left, (operator, right)| {
                    operator.apply(&left, &mut || right.evaluate(read))
                })
            }
        }
    }

    /// Whether `test` holds for all of its reads.
    pub fn all_reads(&self, test: &mut dyn FnMut(&R) -> bool) -> bool {
        self.convert(&mut |read| test(read).then_some(())).is_some()
    }

    /// Adds the conditions that `and` joins in it, or else itself.
    pub fn split_into(self, conditions: &mut Vec<Self>) {
        let Self::Chain(first, mut rest) = self else { return conditions.push(self) };
        let kept = rest.iter().rposition(|it| it.0 != Operator::And).map_or(0, |last| last + 1);
        let later = rest.split_off(kept);
        if rest.is_empty() {
            first.split_into(conditions);
        } else {
            conditions.push(Self::Chain(first, rest));
        }
        later.into_iter().for_each(|(_, it)| it.split_into(conditions));
    }

    /// The same expression with other reads, unless `convert` refuses one.
    pub fn convert<T>(&self, convert: &mut dyn FnMut(&R) -> Option<T>) -> Option<Expression<T>> {
        Some(match self {
            Self::Number(number) => Expression::Number(*number),
            Self::Literal(text) => Expression::Literal(text.clone()),
            Self::Read(read) => Expression::Read(convert(read)?),
            Self::Call(function, arguments) => Expression::Call(
                *function,
                arguments.iter().map(|it| it.convert(convert)).collect::<Option<_>>()?,
            ),
            Self::Chain(first, rest) => {
                let first = Box::new(first.convert(convert)?);
                let rest =
                    rest.iter().map(|(operator, it)| Some((*operator, it.convert(convert)?)));
                Expression::Chain(first, rest.collect::<Option<_>>()?)
            }
        })
    }
}

impl Expression {
    pub(super) fn chain(self, operator: Operator, right: Self) -> Self {
        let (first, mut rest) = match self {
            Self::Chain(first, rest) => (first, rest),
            first => (Box::new(first), Vec::new()),
        };
        rest.push((operator, right));
        Self::Chain(first, rest)
    }

    pub(super) fn of_type(&self) -> Type {
        match self {
            Self::Number(_)
            | Self::Read(
                Read::Position | Read::Size | Read::Nodes(Reading::Count | Reading::Sum, _),
            ) => Type::Number,
            Self::Read(Read::Nodes(Reading::Exists | Reading::Any(_), _)) => Type::Boolean,
            Self::Literal(_) | Self::Read(_) => Type::String,
            Self::Call(function, _) => function.result(),
            Self::Chain(_, rest) => match rest.last() {
                Some((Operator::Or | Operator::And | Operator::Compare(_), _)) => Type::Boolean,
                _ => Type::Number,
            },
        }
    }

    /// Whether it depends on the context's position or size.
    pub fn is_positional(&self) -> bool {
        !self.all_reads(&mut |read| match read {
            Read::Position | Read::Size => false,
            Read::Nodes(_, selection) => !selection.is_positional(),
            Read::Language => true,
        })
    }

    /// Whether it is the predicate `[1]`.
    pub fn is_first(&self) -> bool {
        let Self::Chain(_, rest) = self else { return false };
        let is_one = matches!(rest[..], [(Operator::Compare(Relation::Equal), Self::Number(1.0))]);
        is_one && self.last_passing().is_some()
    }

    /// For a predicate such as `[3]` or `[position() < 4]`: a position after which none passes.
    pub fn last_passing(&self) -> Option<usize> {
        let Self::Chain(first, rest) = self else { return None };
        match (&**first, &rest[..]) {
            (
                Self::Read(Read::Position),
                [
                    (
                        Operator::Compare(Relation::Equal | Relation::Less | Relation::LessOrEqual),
                        Self::Number(bound),
                    ),
                ],
            ) => Some(*bound as usize),
            _ => None,
        }
    }
}

impl Operator {
    fn apply<'a>(self, left: &Value<'a>, right: &mut dyn FnMut() -> Value<'a>) -> Value<'a> {
        match self {
            Self::Or => Value::Boolean(left.boolean() || right().boolean()),
            Self::And => Value::Boolean(left.boolean() && right().boolean()),
            Self::Compare(relation) => Value::Boolean(relation.holds(left, &right())),
            Self::Add => Value::Number(left.number() + right().number()),
            Self::Subtract => Value::Number(left.number() - right().number()),
            Self::Multiply => Value::Number(left.number() * right().number()),
            Self::Divide => Value::Number(left.number() / right().number()),
            Self::Modulo => Value::Number(left.number() % right().number()),
        }
    }
}
