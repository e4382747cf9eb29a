//! Reading `token` and `skip` declarations.

use proc_macro2::{Ident, TokenStream, TokenTree};
use syn::parse::ParseStream;
use syn::parse::discouraged::Speculative;
use syn::token::Paren;
use syn::{Error, Expr, Result, Token};

use super::attributes::Unread;
use super::{Action, Code, PatternDeclaration, TokenForm, TokenValue, arms, foreign, symbols};

syn::custom_keyword!(until);

/// What follows the keyword.
pub(super) fn declaration(
    input: ParseStream<'_>,
    is_skip: bool,
    mode: Option<&Ident>,
    is_in_part: bool,
    attributes: &mut Unread,
) -> Result<PatternDeclaration> {
    let label = if is_skip { None } else { attributes.label()? };
    let name: Option<Ident> = if is_skip { None } else { input.parse()? };
    let mut value = TokenValue::Implied;
    if name.is_some() {
        if input.parse::<Option<Token![:]>>()?.is_some() {
            value = match input.parse()? {
                syn::Type::Infer(_) => TokenValue::Nothing,
                written => TokenValue::Typed(Code::new(&written)),
            };
        }
        if input.peek(Token![;]) || input.peek(Token![,]) || input.peek(syn::Ident) {
            return Err(input.error(foreign::NO_PATTERN));
        }
        input.parse::<Token![=]>()?;
    }
    let has_type = matches!(value, TokenValue::Typed(_));
    let mut forms = vec![form(input, has_type)?];
    while name.is_some() && input.parse::<Option<Token![,]>>()?.is_some() {
        forms.push(form(input, has_type)?);
    }
    if (forms[0].text.is_raw || forms[0].until.is_some()) && name.is_none() && !is_skip {
        let message = "this token needs a name: `token NAME = r\"...\";`";
        return Err(Error::new(forms[0].text.span, message));
    } else if input.parse::<Token![;]>().is_err() {
        return Err(input.error(match name {
            None if input.peek(Token![,]) => "expected `;`: give each its own declaration",
            _ => "expected `;`: the order after a pattern is `until f`, `@span`, `-> Mode`, `=> action`",
        }));
    }
    Ok(PatternDeclaration {
        is_skip,
        mode: mode.cloned(),
        name,
        value,
        forms,
        may_be_unused: is_in_part || attributes.allows_unused(),
        is_in_part,
        ignores_case: attributes.flag("ignore_case").is_some(),
        label,
    })
}

fn form(input: ParseStream<'_>, has_type: bool) -> Result<TokenForm> {
    let text = input.parse()?;
    let until = input.parse::<Option<until>>()?.map(|_| until_function(input)).transpose()?;
    let mut extras = Vec::new();
    while input.peek(Token![@]) {
        extras.push(symbols::atom(input, 0)?);
    }
    let arrow: Option<Token![->]> = input.parse()?;
    let next_mode: Option<Ident> = arrow.map(|_| input.parse()).transpose()?;
    if let Some(command) = next_mode.as_ref().filter(|_| input.peek(Paren)) {
        return Err(Error::new(command.span(), foreign::MODE_STACK));
    }
    let has_action = input.peek(Token![=>]) || !extras.is_empty();
    if has_action && !has_type {
        return Err(
            input.error("only a token with a type takes an action: `token NAME: Type = ...`")
        );
    }
    let action = has_action.then(|| arms::action(input)).transpose()?;
    Ok(TokenForm { text, until, extras, next_mode, action })
}

fn until_function(input: ParseStream<'_>) -> Result<Action> {
    // An expression would take the start of `-> Mode` for a minus.
    let (ahead, mut tokens) = (input.fork(), TokenStream::new());
    while !ahead.is_empty() && !ahead.peek(Token![;]) {
        if ahead.peek(Token![->])
            && let Ok(function) = syn::parse2::<Expr>(tokens.clone())
        {
            input.advance_to(&ahead);
            return arms::function(&function);
        }
        tokens.extend([ahead.parse::<TokenTree>()?]);
    }
    if tokens.is_empty() || input.peek(syn::LitStr) {
        let message = "`until` takes a function, as in `until |opening, rest| Some(rest.find(opening)? + opening.len())`; \
                       for a fixed end, write a lazy repeat: `r\"<!--(?s:.)*?-->\"`";
        return Err(input.error(message));
    }
    arms::function(&input.parse()?)
}
