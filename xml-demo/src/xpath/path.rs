//! Expressions that select nodes.

use super::Expression;
use crate::leaf::Kind;

#[derive(Debug, Clone)]
pub(crate) enum Selection {
    Path(Start, Vec<Step>),
    Union(Vec<Selection>),
}

#[derive(Debug, Clone)]
pub(crate) enum Start {
    Root,
    Context,
    Filter(Box<Selection>, Vec<Expression>),
    Id(Box<Expression>),
}

#[derive(Debug, Clone)]
pub(crate) struct Step {
    pub axis: Axis,
    pub test: Test,
    pub predicates: Vec<Expression>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Axis {
    Ancestor,
    AncestorOrSelf,
    Attribute,
    Child,
    Descendant,
    DescendantOrSelf,
    Following,
    FollowingSibling,
    Namespace,
    Parent,
    Preceding,
    PrecedingSibling,
    Itself,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Test {
    Any,
    Kind(Kind),
    /// A processing instruction with this target.
    Target(String),
    /// A node of the axis's principal kind. `None` matches anything.
    Name {
        uri: Option<String>,
        local: Option<String>,
    },
}

impl Axis {
    pub fn named(name: &str) -> Result<Self, String> {
        Ok(match name {
            "ancestor" => Self::Ancestor,
            "ancestor-or-self" => Self::AncestorOrSelf,
            "attribute" => Self::Attribute,
            "child" => Self::Child,
            "descendant" => Self::Descendant,
            "descendant-or-self" => Self::DescendantOrSelf,
            "following" => Self::Following,
            "following-sibling" => Self::FollowingSibling,
            "namespace" => Self::Namespace,
            "parent" => Self::Parent,
            "preceding" => Self::Preceding,
            "preceding-sibling" => Self::PrecedingSibling,
            "self" => Self::Itself,
            _ => return Err(format!("there is no axis `{name}`")),
        })
    }

    pub fn principal_kind(self) -> Kind {
        match self {
            Self::Attribute => Kind::Attribute,
            Self::Namespace => Kind::Namespace,
            _ => Kind::Element,
        }
    }
}

impl Step {
    pub fn any(axis: Axis) -> Self {
        Self { axis, test: Test::Any, predicates: Vec::new() }
    }

    pub fn is_any(&self, axis: Axis) -> bool {
        self.axis == axis && self.test == Test::Any && self.predicates.is_empty()
    }

    pub fn matches(&self, kind: Kind, uri: &str, local: &str) -> bool {
        match &self.test {
            Test::Any => true,
            Test::Kind(wanted) => kind == *wanted,
            Test::Target(target) => kind == Kind::Instruction && local == target,
            Test::Name { uri: wanted_uri, local: wanted_local } => {
                kind == self.axis.principal_kind()
                    && wanted_local.as_ref().is_none_or(|it| it == local)
                    && wanted_uri.as_ref().is_none_or(|it| it == uri)
            }
        }
    }
}

impl Selection {
    /// Leaves out `.`, and makes one step of `//name` where positions do not count.
    pub fn path(start: Start, written: impl IntoIterator<Item = Step>) -> Self {
        let mut steps: Vec<Step> = Vec::new();
        for mut step in written.into_iter().filter(|step| !step.is_any(Axis::Itself)) {
            let may_merge =
                step.axis == Axis::Child && !step.predicates.iter().any(Expression::is_positional);
            if steps.pop_if(|last| may_merge && last.is_any(Axis::DescendantOrSelf)).is_some() {
                step.axis = Axis::Descendant;
            }
            steps.push(step);
        }
        Self::Path(start, steps)
    }

    /// Whether it gives the same nodes in any context.
    pub fn is_absolute(&self) -> bool {
        match self {
            Self::Union(parts) => parts.iter().all(Self::is_absolute),
            Self::Path(Start::Root, _) => true,
            Self::Path(Start::Filter(inner, _), _) => inner.is_absolute(),
            Self::Path(Start::Context | Start::Id(_), _) => false,
        }
    }

    /// Takes off a last `[1]`, which does not change the first node, and tells whether there was one.
    pub fn drop_first_predicate(&mut self) -> bool {
        let Self::Path(_, steps) = self else { return false };
        let last = steps.last_mut().filter(|it| it.axis == Axis::Child);
        last.and_then(|it| it.predicates.pop_if(|it| it.is_first())).is_some()
    }

    /// Its steps alone.
    pub fn without_predicates(&self) -> Self {
        let (start, steps) = match self {
            Self::Union(parts) => {
                return Self::Union(parts.iter().map(Self::without_predicates).collect());
            }
            Self::Path(Start::Filter(inner, _), steps) => {
                (Start::Filter(Box::new(inner.without_predicates()), Vec::new()), steps)
            }
            Self::Path(start, steps) => (start.clone(), steps),
        };
        let bare = |step: &Step| Step { test: step.test.clone(), ..Step::any(step.axis) };
        Self::Path(start, steps.iter().map(bare).collect())
    }

    pub(super) fn is_positional(&self) -> bool {
        match self {
            Self::Union(parts) => parts.iter().any(Self::is_positional),
            Self::Path(Start::Filter(inner, _), _) => inner.is_positional(),
            Self::Path(Start::Id(names), _) => names.is_positional(),
            Self::Path(Start::Root | Start::Context, _) => false,
        }
    }
}
