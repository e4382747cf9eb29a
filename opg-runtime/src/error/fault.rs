//! An error as the driver finds it, and its wording.

use std::ops::Range;

use super::excerpt::Excerpt;
use super::{Details, Error, ErrorKind, Position};
use crate::driver::MaxDepth;
use crate::tables::TokenName;

/// An error that knows its offsets, but not yet its line or its text.
#[derive(Debug)]
pub(crate) struct Fault {
    pub span: Range<usize>,
    pub problem: Problem,
}

#[derive(Debug)]
pub(crate) enum Problem {
    Unexpected { found: TokenName, expected: Vec<TokenName> },
    EndsEarly { expected: Vec<TokenName>, unclosed: Option<(Option<TokenName>, usize)> },
    NoToken { attempt: Option<TokenName>, is_cut_off: bool, expected: Vec<TokenName> },
    InvalidUtf8,
    Action(String),
    TooDeep(MaxDepth),
}

impl Fault {
    pub fn locate(self, text: &str) -> Error {
        let Self { span, problem } = self;
        let excerpt = Excerpt::new(text, span.clone());
        let (kind, message, expected) = match problem {
            Problem::Unexpected { found, expected } => {
                let found = match found {
                    TokenName::Named(name) => format!("{name} `{}`", excerpt.marked()),
                    literal => literal.to_string(),
                };
                let message = format!("unexpected {found}{}", alternatives(&expected));
                (ErrorKind::UnexpectedToken, message, expected)
            }
            Problem::EndsEarly { expected, unclosed } => {
                let mut message = format!("unexpected end of input{}", alternatives(&expected));
                if let Some((token, start)) = unclosed {
                    let what = token.map_or("what starts".to_owned(), |name| format!("the {name}"));
                    message += &format!("; {what} at {} is still open", Position::of(text, start));
                }
                (ErrorKind::UnexpectedEnd, message, expected)
            }
            Problem::NoToken { attempt, is_cut_off, expected } => {
                let last = text[span.clone()].chars().next_back().unwrap_or_default();
                let message = match attempt {
                    _ if is_cut_off => {
                        let what = attempt.map_or("token".to_owned(), |name| name.to_string());
                        let end = Position::of(text, span.end);
                        format!(
                            "the {what} that starts here is still open when the input ends at {end}"
                        )
                    }
                    Some(TokenName::Named(name)) => {
                        let at = Position::of(text, span.end - last.len_utf8());
                        format!("malformed {name}: {last:?} cannot come at {at}")
                    }
                    _ => {
                        format!("unexpected text `{}`{}", excerpt.marked(), alternatives(&expected))
                    }
                };
                (ErrorKind::InvalidToken, message, expected)
            }
            Problem::InvalidUtf8 => {
                (ErrorKind::InvalidUtf8, "invalid UTF-8".to_owned(), Vec::new())
            }
            Problem::Action(message) => (ErrorKind::Action, message, Vec::new()),
            Problem::TooDeep(MaxDepth(limit)) => {
                (ErrorKind::TooDeep, format!("nested deeper than the limit of {limit}"), Vec::new())
            }
        };
        let position = Position::of(text, span.start);
        Error(Box::new(Details { kind, span, position, message, expected, excerpt }))
    }
}

fn alternatives(expected: &[TokenName]) -> String {
    let names: Vec<String> = expected.iter().map(TokenName::to_string).collect();
    match &names[..] {
        [] => String::new(),
        [only] => format!(", expected {only}"),
        [others @ .., last] => format!(", expected {} or {last}", others.join(", ")),
    }
}
