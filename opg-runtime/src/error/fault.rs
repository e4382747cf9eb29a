//! An error as the driver finds it, and its wording.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use super::{Details, Error, ErrorKind, IoCause, Landmarks};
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
    NoToken { attempt: Option<TokenName>, last: char, is_cut_off: bool, expected: Vec<TokenName> },
    InvalidUtf8,
    Action(String),
    TooDeep(MaxDepth),
    Io(io::Error),
    Cancelled,
}

impl Fault {
    pub fn locate(self, text: &str, landmarks: &Landmarks) -> Error {
        let Self { span, problem } = self;
        let (position, excerpt) = landmarks.locate(text, span.clone());
        let position_of = |offset: usize| landmarks.locate(text, offset..offset).0;
        let mut cause = None;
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
                    message += &format!("; {what} at {} is still open", position_of(start));
                }
                (ErrorKind::UnexpectedEnd, message, expected)
            }
            Problem::NoToken { attempt, last, is_cut_off, expected } => {
                let message = match attempt {
                    _ if is_cut_off => {
                        let what = attempt.map_or("token".to_owned(), |name| name.to_string());
                        let end = position_of(span.end);
                        format!(
                            "the {what} that starts here is still open when the input ends at {end}"
                        )
                    }
                    Some(TokenName::Named(name)) => {
                        let at = position_of(span.end - last.len_utf8());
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
            Problem::Io(error) => {
                let message = format!("cannot read on: {error}");
                cause = Some(IoCause(Arc::new(error)));
                (ErrorKind::Io, message, Vec::new())
            }
            Problem::Cancelled => (ErrorKind::Cancelled, "cancelled".to_owned(), Vec::new()),
            Problem::Action(message) => (ErrorKind::Action, message, Vec::new()),
            Problem::TooDeep(MaxDepth(limit)) => {
                (ErrorKind::TooDeep, format!("nested deeper than the limit of {limit}"), Vec::new())
            }
        };

        Error(Box::new(Details { kind, span, position, message, expected, excerpt, cause }))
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
