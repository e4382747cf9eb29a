//! Building expressions. Types are known at once, so a query that parses cannot fail on a type.

use super::expression::{Operator, Type};
use super::value::Relation;
use super::{Comparison, Expression, Read, Reading, Selection, Start, Step};

#[derive(Debug, Clone)]
pub(crate) enum Operand {
    Nodes(Selection),
    Scalar(Expression),
}

impl Operand {
    pub(super) fn path(start: Start, steps: Vec<Vec<Step>>) -> Self {
        Self::Nodes(Selection::path(start, steps.into_iter().flatten()))
    }

    pub(super) fn filter(
        self,
        predicates: Vec<Expression>,
        steps: Vec<Vec<Step>>,
    ) -> Result<Self, String> {
        if predicates.is_empty() && steps.is_empty() {
            return Ok(self);
        }
        Ok(Self::path(
            Start::Filter(Box::new(self.nodes("a predicate or a step")?), predicates),
            steps,
        ))
    }

    pub(super) fn union(mut parts: Vec<Self>) -> Result<Self, String> {
        if parts.len() == 1 {
            return Ok(parts.remove(0));
        }
        let parts = parts.into_iter().map(|part| part.nodes("`|`"));
        Ok(Self::Nodes(Selection::Union(parts.collect::<Result<_, _>>()?)))
    }

    pub(super) fn nodes(self, user: &str) -> Result<Selection, String> {
        match self {
            Self::Nodes(selection) => Ok(selection),
            Self::Scalar(_) => {
                Err(format!("{user} needs nodes, not a number, a string or a boolean"))
            }
        }
    }

    /// A scalar stays as it is; of nodes, `reading` is taken.
    pub fn read(self, reading: Reading) -> Expression {
        match self {
            Self::Nodes(selection) => Expression::Read(Read::Nodes(reading, selection)),
            Self::Scalar(expression) => expression,
        }
    }

    pub(super) fn predicate(self) -> Expression {
        match self.read(Reading::Exists) {
            number if number.of_type() == Type::Number => {
                Expression::Read(Read::Position).chain(Operator::Compare(Relation::Equal), number)
            }
            condition => condition,
        }
    }

    pub(super) fn negate(self) -> Self {
        Self::Scalar(match self.read(Reading::String) {
            Expression::Number(number) => Expression::Number(-number),
            other => other.chain(Operator::Multiply, Expression::Number(-1.0)),
        })
    }

    pub(super) fn apply(self, operator: Operator, right: Self) -> Expression {
        let is_boolean =
            |it: &Self| matches!(it, Self::Scalar(it) if it.of_type() == Type::Boolean);
        let reading = match operator {
            Operator::Or | Operator::And => Reading::Exists,
            Operator::Compare(_) if is_boolean(&self) || is_boolean(&right) => Reading::Exists,
            Operator::Compare(relation) => match (&self, &right) {
                (Self::Nodes(_), Self::Scalar(it))
                    if let Some(it) = Comparison::new(relation, it) =>
                {
                    return self.read(Reading::Any(it));
                }
                (Self::Scalar(it), Self::Nodes(_))
                    if let Some(it) = Comparison::new(relation.mirrored(), it) =>
                {
                    return right.read(Reading::Any(it));
                }
                _ => Reading::Strings,
            },
            _ => Reading::String,
        };
        self.read(reading.clone()).chain(operator, right.read(reading))
    }
}
