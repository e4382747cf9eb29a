//! Reading the symbols of an arm.

use opg_tables::RecoveryMethod;
use proc_macro2::{Ident, TokenTree};
use syn::parse::{Parse, ParseStream};
use syn::token::Paren;
use syn::{Error, LitByteStr, LitStr, Result, Token};

use super::{Code, Else, Item, ItemKind, List, Name, Text, foreign, header_keyword};
use crate::diagnostics::Place;

/// Later stages recurse on a symbol's structure.
const MAX_NESTING: usize = 32;

/// One or more symbols.
pub(super) fn items(input: ParseStream<'_>, nesting: usize) -> Result<Vec<Item>> {
    let mut items = vec![item(input, nesting)?];
    while is_name(input) || input.peek(Paren) || input.peek(Token![@]) || input.peek(Token![yield])
    {
        items.push(item(input, nesting)?);
    }
    if input.peek(Token![else]) {
        return Err(input.error(
            "`else skip` ends a list, after its separator and before `as`: `X* % \",\" else skip \",\" as C`",
        ));
    }
    Ok(items)
}

fn item(input: ParseStream<'_>, mut nesting: usize) -> Result<Item> {
    let mut item = atom(input, nesting)?;
    loop {
        let mut place = item.place.to(input.span().into());
        let kind = if input.parse::<Option<Token![?]>>()?.is_some() {
            ItemKind::Optional(Box::new(item))
        } else if input.peek(Token![*]) || input.peek(Token![+]) {
            ItemKind::List(Box::new(list(input, item, &mut place, nesting)?))
        } else {
            return Ok(item);
        };
        item = Item { kind, place };
        nesting = deeper(input, nesting)?;
    }
}

fn deeper(input: ParseStream<'_>, nesting: usize) -> Result<usize> {
    if nesting == MAX_NESTING {
        return Err(input.error(format!("symbols nest at most {MAX_NESTING} deep; use a rule")));
    }
    Ok(nesting + 1)
}

pub(super) fn atom(input: ParseStream<'_>, nesting: usize) -> Result<Item> {
    let place = Place::from(input.span());
    if input.peek(Paren) {
        let nesting = deeper(input, nesting)?;
        let group: proc_macro2::Group = input.parse()?;
        let read = |inside: ParseStream<'_>| branches(inside, nesting);
        let branches = syn::parse::Parser::parse2(read, group.stream())?;
        Ok(Item { kind: ItemKind::Branches(branches), place: group.span().into() })
    } else if input.parse::<Option<Token![yield]>>()?.is_some() {
        let is_split = split_mark(input, "the record is the first of a pair: write `yield.0`")?;
        let is_optional = input.parse::<Option<Token![?]>>()?.is_some();
        let record = Box::new(atom(input, deeper(input, nesting)?)?);
        Ok(Item {
            place: place.to(record.place),
            kind: ItemKind::Yield { record, is_split, is_optional },
        })
    } else if input.peek2(Token![.])
        && input.fork().parse::<Ident>().is_ok_and(|it| it == header_keyword::KEYWORD)
    {
        input.parse::<Ident>()?;
        let is_split = split_mark(input, "the header is the first of a pair: write `header.0`")?;
        let header = Box::new(atom(input, deeper(input, nesting)?)?);
        Ok(Item { place: place.to(header.place), kind: ItemKind::Header { header, is_split } })
    } else if input.parse::<Option<Token![@]>>()?.is_some() {
        let word: Ident = input.parse()?;
        let kind = match word.to_string().as_str() {
            "span" => ItemKind::Span,
            "context" => ItemKind::Context,
            "input" => ItemKind::Input,
            "L" | "R" => return Err(Error::new(word.span(), foreign::POSITION)),
            _ => return Err(Error::new(word.span(), "expected `@span`, `@context` or `@input`")),
        };
        Ok(Item { kind, place: place.to(word.span().into()) })
    } else if input.peek(syn::Ident) && input.peek2(Token![<]) {
        instance(input, deeper(input, nesting)?)
    } else if is_name(input) {
        Ok(Item { kind: ItemKind::Name(input.parse()?), place })
    } else {
        Err(foreign::in_arm(input, "expected a token, a rule or a group; the empty run is `()`"))
    }
}

/// Reads `.0` if it comes next. Any other index is an error with this `message`.
fn split_mark(input: ParseStream<'_>, message: &str) -> Result<bool> {
    if input.parse::<Option<Token![.]>>()?.is_none() {
        return Ok(false);
    }
    let index: syn::Index = input.parse()?;
    if index.index == 0 { Ok(true) } else { Err(Error::new(index.span, message)) }
}

/// `Rule<A, B C>`. An argument of several symbols is a group.
fn instance(input: ParseStream<'_>, nesting: usize) -> Result<Item> {
    let (name, mut arguments): (Ident, Vec<Item>) = (input.parse()?, Vec::new());
    input.parse::<Token![<]>()?;
    while arguments.is_empty() || !input.peek(Token![>]) {
        let mut run = items(input, nesting)?;
        let place = run[0].place.to(run[run.len() - 1].place);
        let only = if run.len() == 1 { run.pop() } else { None };
        arguments.push(only.unwrap_or(Item { kind: ItemKind::Branches(vec![run]), place }));
        if !input.peek(Token![>]) && input.parse::<Token![,]>().is_err() {
            return Err(foreign::in_arm(input, "expected `,` or `>`"));
        }
    }
    let place = Place { first: name.span(), last: input.parse::<Token![>]>()?.span };
    Ok(Item { kind: ItemKind::Instance(name, arguments), place })
}

fn branches(input: ParseStream<'_>, nesting: usize) -> Result<Vec<Vec<Item>>> {
    if input.is_empty() {
        return Ok(vec![Vec::new()]);
    }
    let mut branches = vec![items(input, nesting)?];
    while !input.is_empty() {
        if input.parse::<Token![|]>().is_err() {
            return Err(foreign::in_arm(
                input,
                "expected a symbol, `|` or `)`; a group takes no action",
            ));
        }
        branches.push(items(input, nesting)?);
    }
    Ok(branches)
}

fn list(input: ParseStream<'_>, element: Item, place: &mut Place, nesting: usize) -> Result<List> {
    let may_be_empty = input.peek(Token![*]);
    input.parse::<TokenTree>()?;
    let mut list = List {
        element,
        may_be_empty,
        separator: None,
        may_end_with_separator: false,
        recovery: None,
        collector: None,
        context: None,
    };
    if input.parse::<Option<Token![%]>>()?.is_some() {
        list.may_end_with_separator = input.parse::<Option<Token![%]>>()?.is_some();
        let separator = atom(input, nesting)?;
        place.last = separator.place.last;
        list.separator = Some(separator);
    }
    if input.parse::<Option<Token![else]>>()?.is_some() {
        let recovery = recovery(input)?;
        place.last = recovery.span;
        list.recovery = Some(recovery);
    }
    if input.parse::<Option<Token![as]>>()?.is_some() {
        let collector = Code::new(&input.call(syn::Type::without_plus)?);
        place.last = collector.place().last;
        list.collector = Some(collector);
        if input.parse::<Option<Token![in]>>()?.is_some() {
            let context = atom(input, 0)?;
            if !matches!(context.kind, ItemKind::Context) {
                return Err(Error::new(context.place.first, "expected `@context`"));
            }
            place.last = context.place.last;
            list.context = Some(context);
        }
    }
    Ok(list)
}

/// Reads what follows a list's `else`.
fn recovery(input: ParseStream<'_>) -> Result<Else> {
    let take = |word: &str| {
        input.fork().parse::<Ident>().is_ok_and(|it| it == word) && input.parse::<Ident>().is_ok()
    };
    let span = input.span();
    if take("recover") {
        return Ok(Else { method: RecoveryMethod::Recover, pattern: None, span });
    }
    if !take("skip") {
        return Err(Error::new(
            span,
            "expected `recover`, or `skip` and a pattern, as in `else skip \"\\n\"`",
        ));
    }
    let method = if take("before") { RecoveryMethod::SkipBefore } else { RecoveryMethod::Skip };
    let pattern: Text = input.parse()?;
    Ok(Else { method, span: pattern.span, pattern: Some(pattern) })
}

fn is_name(input: ParseStream<'_>) -> bool {
    input.peek(LitStr) || input.peek(LitByteStr) || input.peek(syn::Ident)
}

impl Parse for Name {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        if !is_name(input) {
            return Err(input.error("expected one token"));
        } else if input.peek(syn::Ident) {
            return input.parse().map(Self::Declared);
        }
        let text: Text = input.parse()?;
        if text.is_raw {
            let message = "a raw string is a regular expression, which needs a name: \
                           declare `token NAME = r\"...\";` and write `NAME` here";
            return Err(Error::new(text.span, message));
        }
        Ok(Self::Literal(text))
    }
}

impl Parse for Text {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        if input.peek(LitStr) {
            let literal: LitStr = input.parse()?;
            let is_raw = literal.token().to_string().starts_with('r');
            return Ok(Self { value: literal.value(), bytes: None, is_raw, span: literal.span() });
        } else if !input.peek(LitByteStr) {
            return Err(input.error("expected a literal `\"text\"` or an expression `r\"[a-z]+\"`"));
        }
        let literal: LitByteStr = input.parse()?;
        let (bytes, is_raw) = (literal.value(), literal.token().to_string().starts_with("br"));
        let value = match str::from_utf8(&bytes) {
            Ok(expression) if is_raw => format!("(?-u){expression}"),
            Ok(text) => text.to_owned(),
            Err(_) => format!("b\"{}\"", bytes.escape_ascii()),
        };
        Ok(Self { value, bytes: Some(bytes), is_raw, span: literal.span() })
    }
}
