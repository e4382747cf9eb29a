//! Reading the arms of a rule.

use proc_macro2::{Ident, TokenTree};
use syn::parse::discouraged::Speculative;
use syn::parse::{Parse, ParseStream};
use syn::spanned::Spanned;
use syn::token::Brace;
use syn::{Error, Expr, Result, ReturnType, Token, braced};

use super::parts::Answers;
use super::{Action, Arm, ArmResult, Code, RuleKind, foreign, symbols};
use crate::diagnostics::{Diagnostics, Place};

/// Reads arms up to the first one that is malformed.
pub(super) fn arms(
    input: ParseStream<'_>,
    kind: &RuleKind,
    answers: &mut Answers,
    diagnostics: &mut Diagnostics,
) -> Vec<Arm> {
    let mut arms = Vec::new();
    while !input.is_empty() {
        match arm(input, kind, answers) {
            Ok(arm) => arms.extend(arm),
            Err(error) => {
                diagnostics.syntax_error(&error);
                while input.parse::<TokenTree>().is_ok() {}
            }
        }
    }
    arms
}

/// `None` if a `#[cfg]` leaves it out.
fn arm(input: ParseStream<'_>, kind: &RuleKind, answers: &mut Answers) -> Result<Option<Arm>> {
    let mut attributes = answers.attributes(input)?;
    let (level, greedy) = (attributes.argument("level", "\"+\"")?, attributes.flag("greedy"));
    let items = symbols::items(input, 0)?;
    let place = items[0].place.to(items[items.len() - 1].place);
    let result = if !input.peek(Token![=>]) {
        ArmResult::Values
    } else if matches!(kind, RuleKind::Generated(_)) && is_shape(&input.fork()) {
        shape(input)?
    } else {
        ArmResult::Action(action(input)?)
    };
    if !input.is_empty() && input.parse::<Token![,]>().is_err() {
        return Err(foreign::in_arm(input, "expected `,` between arms"));
    }
    let arm = Arm { attributes: attributes.rest, level, greedy, items, place, result };
    Ok(attributes.is_enabled.then_some(arm))
}

fn is_shape(ahead: ParseStream<'_>) -> bool {
    let is_arrow = ahead.parse::<Token![=>]>().is_ok();
    is_arrow && (ahead.peek(Brace) || ahead.peek(syn::Ident) && !ahead.peek2(Token![::]))
}

fn shape(input: ParseStream<'_>) -> Result<ArmResult> {
    input.parse::<Token![=>]>()?;
    let mut place = Place::from(input.span());
    let variant = input.parse()?;
    let mut fields = None;
    if input.peek(syn::token::Paren) {
        let message = "name only the variant, as `=> Add`: the arm's values become its fields";
        return Err(input.error(message));
    }
    if input.peek(Brace) {
        let names;
        place.last = braced!(names in input).span.close();
        fields = Some(names.parse_terminated(Ident::parse, Token![,])?.into_iter().collect());
    }
    Ok(ArmResult::Shape { variant, fields, place })
}

pub(super) fn action(input: ParseStream<'_>) -> Result<Action> {
    input.parse::<Token![=>]>()?;
    let is_fallible = input.parse::<Option<Token![?]>>()?.is_some();
    let ahead = input.fork();
    let expression = ahead.parse().map_err(|error| {
        let has_placeholder = input.to_string().replace(' ', "").contains("<>");
        if has_placeholder { Error::new(error.span(), foreign::LABELS) } else { error }
    })?;
    input.advance_to(&ahead);
    Ok(Action { is_fallible, ..function(&expression)? })
}

pub(super) fn function(function: &Expr) -> Result<Action> {
    let parameters = match function {
        Expr::Closure(closure) => {
            let place = Place { first: closure.or1_token.span, last: closure.or2_token.span };
            Some((closure.inputs.len(), place))
        }
        Expr::Lit(_) | Expr::Tuple(_) | Expr::Struct(_) | Expr::Call(_) | Expr::Binary(_) => {
            let message = "an action is a closure or the path of a function; write `|| ...` here";
            return Err(Error::new(function.span(), message));
        }
        _ => None,
    };
    let is_untyped =
        matches!(function, Expr::Closure(it) if matches!(it.output, ReturnType::Default));
    let function = Code::new(function);
    let converts_errors = is_untyped && function.mentions("?") && function.mentions("Ok");
    Ok(Action { function, is_fallible: false, parameters, converts_errors })
}
