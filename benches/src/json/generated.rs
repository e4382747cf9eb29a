//! JSON with the other parser generators. Like the plain opg grammar they build `Vec`s and borrow
//! strings that have no escape.

use std::borrow::Cow;

use logos::Logos;
use pest::Parser as _;
use pest::iterators::Pair;

use crate::race::{Contestant, lap};

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/json/grammar.rs"
);

pub enum Tree<'i> {
    Constant,
    Number(#[expect(dead_code, reason = "converting it is part of the work")] f64),
    String(Cow<'i, str>),
    Array(Vec<Tree<'i>>),
    Object(Vec<(Cow<'i, str>, Tree<'i>)>),
}

fn weigh(tree: &Tree<'_>) -> u64 {
    1 + match tree {
        Tree::Constant | Tree::Number(_) => 0,
        Tree::String(text) => text.len() as u64,
        Tree::Array(elements) => elements.iter().map(weigh).sum(),
        Tree::Object(members) => members.iter().map(|it| it.0.len() as u64 + weigh(&it.1)).sum(),
    }
}

fn decode(token: &str) -> Cow<'_, str> {
    if token.contains('\\') {
        Cow::Owned(serde_json::from_str(token).expect("a JSON string"))
    } else {
        Cow::Borrowed(&token[1..token.len() - 1])
    }
}

#[derive(Debug, Clone, Logos)]
#[logos(skip r"[ \t\r\n]+")]
pub enum Token<'i> {
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token(",")]
    Comma,
    #[token(":")]
    Colon,
    #[token("null")]
    #[token("true")]
    #[token("false")]
    Constant,
    #[regex(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?", |it| it.slice().parse().ok())]
    Number(f64),
    #[regex(r#""([^"\\\x00-\x1F]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*""#)]
    String(&'i str),
}

pub fn lalrpop() -> Contestant<'static> {
    fn parse(bytes: &[u8]) -> Option<Tree<'_>> {
        let tokens = Token::lexer(str::from_utf8(bytes).ok()?).spanned();
        let tokens = tokens.map(|(token, span)| token.map(|token| (span.start, token, span.end)));
        grammar::ValueParser::new().parse(tokens).ok()
    }
    Contestant::new("logos + LALRPOP", |it| lap(|| parse(it.bytes()).expect("valid JSON"), weigh))
}

#[derive(pest_derive::Parser)]
#[grammar = "json/grammar.pest"]
struct PestJson;

pub fn pest() -> Contestant<'static> {
    fn build(pair: Pair<'_, Rule>) -> Option<Tree<'_>> {
        Some(match pair.as_rule() {
            Rule::number => Tree::Number(pair.as_str().parse().ok()?),
            Rule::string => Tree::String(decode(pair.as_str())),
            Rule::array => Tree::Array(pair.into_inner().map(build).collect::<Option<_>>()?),
            Rule::object => {
                let (mut parts, mut members) = (pair.into_inner(), Vec::new());
                while let Some(key) = parts.next() {
                    members.push((decode(key.as_str()), build(parts.next()?)?));
                }
                Tree::Object(members)
            }
            _ => Tree::Constant,
        })
    }
    fn parse(bytes: &[u8]) -> Option<Tree<'_>> {
        build(PestJson::parse(Rule::document, str::from_utf8(bytes).ok()?).ok()?.next()?)
    }
    Contestant::new("pest", |it| lap(|| parse(it.bytes()).expect("valid JSON"), weigh))
}
