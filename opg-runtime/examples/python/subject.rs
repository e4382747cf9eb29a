//! The subject of a `match` that starts with a bracket or a sign.
//!
//! Only its `:` tells `match (x):` from a call. So the grammar reads an expression that starts with the
//! name `match`, and this module takes that name off again.

use super::checks::Checked;
use super::grammar::{
    Argument, Arithmetic, Binary, Expr, Exprs, Item, Logic, Named, Primary, Slice, Star, Unary,
};

const NO_MATCH: &str = "an annotation must follow on the same line";
const KEYWORD: Primary<'static> = Primary::Name("match");

pub fn after_match(whole: Exprs<'_>) -> Checked<Vec<Item<'_>>> {
    let stars = match whole {
        Exprs::One(only) => vec![Star::Plain(only)],
        Exprs::Starred(_) => return Err(NO_MATCH),
        Exprs::Tuple(all) => all,
    };
    let item = |star| match star {
        Star::Plain(it) => Item::Plain(it),
        Star::Starred(it) => Item::Starred(it),
    };
    let mut items: Vec<Item<'_>> = stars.into_iter().map(item).collect();
    let Item::Plain(first) = &mut items[0] else { return Err(NO_MATCH) };
    if let Expr::Logic(Logic::Arithmetic(Arithmetic::Binary(left, Binary::Multiply, right))) = first
        && **left == Arithmetic::Primary(KEYWORD)
    {
        items[0] = Item::Starred(Arithmetic::clone(right));
        return Ok(items);
    }
    match first {
        Expr::Logic(it) => in_logic(it),
        Expr::Conditional { then, .. } => in_logic(then),
        Expr::Lambda { .. } => None,
    }
    .map_or(Err(NO_MATCH), |()| Ok(items))
}

fn in_logic(logic: &mut Logic<'_>) -> Option<()> {
    match logic {
        Logic::Arithmetic(first) => in_arithmetic(first),
        Logic::Compare(first, _) => in_arithmetic(first),
        Logic::And(first, _) | Logic::Or(first, _) => in_logic(first),
        Logic::Not(_) => None,
    }
}

fn in_arithmetic(arithmetic: &mut Arithmetic<'_>) -> Option<()> {
    match arithmetic {
        Arithmetic::Binary(left, operator @ (Binary::Add | Binary::Subtract), right)
            if **left == Arithmetic::Primary(KEYWORD) =>
        {
            let sign = if *operator == Binary::Add { Unary::Plus } else { Unary::Minus };
            *arithmetic = Arithmetic::Unary(sign, right.clone());
            Some(())
        }
        Arithmetic::Binary(first, ..) => in_arithmetic(first),
        Arithmetic::Primary(first) => in_primary(first),
        Arithmetic::Await(_) | Arithmetic::Unary(..) => None,
    }
}

fn in_primary(primary: &mut Primary<'_>) -> Option<()> {
    *primary = match primary {
        Primary::Call(callee, arguments) if **callee == KEYWORD => match &arguments[..] {
            [Argument::Positional(only)] => Primary::Group(Named::Plain(only.clone()).into()),
            [Argument::Assign(only)] => Primary::Group(Named::Assign(only.clone()).into()),
            _ => Primary::Tuple(arguments.drain(..).map(argument_as_item).collect::<Option<_>>()?),
        },
        Primary::CallWithGenerator(callee, generator) if **callee == KEYWORD => {
            Primary::Generator(generator.clone())
        }
        Primary::Subscript(value, only) if **value == KEYWORD => {
            Primary::List(vec![slice_as_item(Slice::clone(only))?])
        }
        Primary::SubscriptByTuple(value, all) if **value == KEYWORD => {
            Primary::List(all.iter().cloned().map(slice_as_item).collect::<Option<_>>()?)
        }
        Primary::Attribute(first, _)
        | Primary::Call(first, _)
        | Primary::CallWithGenerator(first, _)
        | Primary::Subscript(first, _)
        | Primary::SubscriptByTuple(first, _) => return in_primary(first),
        _ => return None,
    };
    Some(())
}

fn argument_as_item(argument: Argument<'_>) -> Option<Item<'_>> {
    match argument {
        Argument::Positional(it) => Some(Item::Plain(it)),
        Argument::Assign(it) => Some(Item::Assign(it)),
        Argument::Sequence(Expr::Logic(Logic::Arithmetic(it))) => Some(Item::Starred(it)),
        _ => None,
    }
}

fn slice_as_item(slice: Slice<'_>) -> Option<Item<'_>> {
    match slice {
        Slice::Index(it) => Some(Item::Plain(it)),
        Slice::Assign(it) => Some(Item::Assign(it)),
        Slice::Sequence(it) => argument_as_item(Argument::Sequence(it)),
        Slice::Range { .. } => None,
    }
}
