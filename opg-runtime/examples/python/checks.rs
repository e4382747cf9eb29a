//! What the reference grammar says by backtracking: which expressions are targets, and the order in lists.

use super::grammar::{
    Argument, Arithmetic, Expr, Exprs, Item, Logic, Manager, Named, Parameter, Pattern, Primary,
    Star, Target,
};

/// An error is its message.
pub type Checked<T> = Result<T, &'static str>;

fn ensure<T>(holds: bool, value: T, message: &'static str) -> Checked<T> {
    if holds { Ok(value) } else { Err(message) }
}

pub fn bytes(literal: &str) -> Checked<&str> {
    ensure(literal.is_ascii(), literal, "bytes can hold only ASCII characters")
}

impl<'i> Expr<'i> {
    fn primary(&self) -> Option<&Primary<'i>> {
        if let Self::Logic(Logic::Arithmetic(Arithmetic::Primary(it))) = self {
            Some(it)
        } else {
            None
        }
    }
}

impl Primary<'_> {
    /// Whether it names one place, perhaps in brackets.
    fn is_place(&self) -> bool {
        match self {
            Self::Name(_)
            | Self::Attribute(..)
            | Self::Subscript(..)
            | Self::SubscriptByTuple(..) => true,
            Self::Group(inner) => {
                matches!(&**inner, Named::Plain(it) if it.primary().is_some_and(Self::is_place))
            }
            _ => false,
        }
    }

    /// Whether it is a place, or a list of such targets. Those have a `*` only if they `may_spread`.
    fn is_target(&self, may_spread: bool) -> bool {
        let is_target = |expr: &Expr<'_>| expr.primary().is_some_and(|it| it.is_target(may_spread));
        match self {
            Self::Group(inner) => matches!(&**inner, Named::Plain(it) if is_target(it)),
            Self::Tuple(items) | Self::List(items) => items.iter().all(|item| match item {
                Item::Plain(it) => is_target(it),
                Item::Assign(_) => false,
                Item::Starred(it) => {
                    may_spread && matches!(it, Arithmetic::Primary(it) if it.is_target(true))
                }
            }),
            _ => self.is_place(),
        }
    }
}

const NO_TARGET: &str = "this cannot be assigned to";

pub fn stored(target: Primary<'_>) -> Checked<Primary<'_>> {
    ensure(target.is_target(true), target, NO_TARGET)
}

pub fn deleted(target: Primary<'_>) -> Checked<Primary<'_>> {
    ensure(target.is_target(false), target, "this cannot be deleted")
}

pub fn assigned(targets: Exprs<'_>) -> Checked<Exprs<'_>> {
    let plain = |expr: &Expr<'_>| expr.primary().is_some_and(|it| it.is_target(true));
    let starred = |it: &Arithmetic<'_>| matches!(it, Arithmetic::Primary(it) if it.is_target(true));
    let holds = match &targets {
        Exprs::One(it) => plain(it),
        Exprs::Starred(it) => starred(it),
        Exprs::Tuple(all) => all.iter().all(|star| match star {
            Star::Plain(it) => plain(it),
            Star::Starred(it) => starred(it),
        }),
    };
    ensure(holds, targets, NO_TARGET)
}

pub fn single(target: Exprs<'_>) -> Checked<Exprs<'_>> {
    let holds = matches!(&target, Exprs::One(it) if it.primary().is_some_and(Primary::is_place));
    ensure(holds, target, "only a name, an attribute or a subscript can stand here")
}

pub fn managers<'i>(
    before: Vec<Item<'i>>,
    value: Expr<'i>,
    target: Target<'i>,
    after: Vec<Manager<'i>>,
    _has_comma: bool,
) -> Checked<Vec<Manager<'i>>> {
    let plain = before.into_iter().map(|item| match item {
        Item::Plain(value) => Ok(Manager { value, target: None }),
        _ => Err("a context manager has no `*` or `:=`"),
    });
    plain
        .chain([Manager { value, target: Some(target) }].into_iter().chain(after).map(Ok))
        .collect()
}

pub fn arguments(all: Vec<Argument<'_>>) -> Checked<Vec<Argument<'_>>> {
    let (mut has_keyword, mut has_mapping) = (false, false);
    for argument in &all {
        match argument {
            Argument::Positional(_) | Argument::Assign(_) if has_keyword => {
                return Err("a positional argument follows a keyword");
            }
            Argument::Sequence(_) if has_mapping => return Err("a `*` argument follows a `**`"),
            Argument::Keyword(..) => has_keyword = true,
            Argument::Mapping(_) => (has_keyword, has_mapping) = (true, true),
            _ => {}
        }
    }
    Ok(all)
}

pub fn fields<'i>(
    all: Vec<(Option<&'i str>, Pattern<'i>)>,
) -> Checked<Vec<(Option<&'i str>, Pattern<'i>)>> {
    ensure(all.is_sorted_by_key(|it| it.0.is_some()), all, "a positional pattern follows a keyword")
}

pub fn parameters(all: Vec<Parameter<'_>>) -> Checked<Vec<Parameter<'_>>> {
    let (mut has_default, mut has_slash, mut has_star) = (false, false, false);
    for (index, parameter) in all.iter().enumerate() {
        let next = all.get(index + 1);
        match parameter {
            Parameter::Plain { default: None, .. } if has_default && !has_star => {
                return Err("a parameter without a default follows one with a default");
            }
            Parameter::Plain { default, .. } => has_default |= default.is_some(),
            Parameter::EndOfPositional if index == 0 || has_slash || has_star => {
                return Err("`/` comes once, after a parameter and before any `*`");
            }
            Parameter::EndOfPositional => has_slash = true,
            Parameter::StartOfKeywords if !matches!(next, Some(Parameter::Plain { .. })) => {
                return Err("a named parameter must follow a bare `*`");
            }
            Parameter::StartOfKeywords | Parameter::OtherPositional { .. } => {
                has_star = ensure(!has_star, true, "`*` comes only once")?;
            }
            Parameter::OtherKeywords { .. } => {
                ensure(next.is_none(), (), "nothing can follow `**`")?
            }
        }
    }
    Ok(all)
}
