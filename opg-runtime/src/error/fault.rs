//! An error as the driver finds it, and its wording.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use super::located::Complaint;
use super::{Details, Error, ErrorKind, Excerpt, IoCause, Landmarks, Located};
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
    EndsEarly { expected: Vec<TokenName>, unclosed: Option<(Option<TokenName>, Range<usize>)> },
    NoToken { attempt: Option<TokenName>, last: char, is_cut_off: bool, expected: Vec<TokenName> },
    InvalidUtf8,
    Action { message: String, reference: Option<usize> },
    TooDeep(MaxDepth),
    Io(io::Error),
    Cancelled,
}

impl From<Located> for Fault {
    fn from(Located(complaint): Located) -> Self {
        let Complaint { span, message, reference } = *complaint;
        Self { span, problem: Problem::Action { message, reference } }
    }
}

impl Fault {
    pub fn locate(self, text: &str, landmarks: &Landmarks) -> Error {
        let Self { span, problem } = self;
        let span = match problem {
            Problem::Action { .. } => landmarks.confine(text, span),
            _ => span,
        };
        let (position, excerpt) = landmarks.locate(text, span.clone());
        let position_of = |at: usize| landmarks.locate(text, landmarks.confine(text, at..at)).0;
        let mut cause = None;
        let (kind, message, expected) = match problem {
            Problem::Unexpected { found, expected } => {
                let found = describe(found, &excerpt);
                let message = format!("unexpected {found}{}", alternatives(&expected));
                (ErrorKind::UnexpectedToken, message, expected)
            }
            Problem::EndsEarly { expected, unclosed } => {
                let mut message = format!("unexpected end of input{}", alternatives(&expected));
                if let Some((token, span)) = unclosed {
                    let (start, excerpt) = landmarks.locate(text, span);
                    let what = match token {
                        Some(name) => format!("the {}", describe(name, &excerpt)),
                        None => "what starts".to_owned(),
                    };
                    message += &format!("; {what} at {start} is still open");
                }
                (ErrorKind::UnexpectedEnd, message, expected)
            }
            Problem::NoToken { attempt, last, is_cut_off, expected } => {
                let obstacle = || {
                    format!("{last:?} cannot come at {}", position_of(span.end - last.len_utf8()))
                };
                let message = match attempt {
                    _ if is_cut_off => {
                        let what = attempt.map_or("token".to_owned(), |name| name.to_string());
                        let end = position_of(span.end);
                        format!(
                            "the {what} that starts here is still open when the input ends at {end}"
                        )
                    }
                    Some(TokenName::Named(name)) => format!("malformed {name}: {}", obstacle()),
                    None if span.len() > last.len_utf8() => {
                        format!("no token starts like `{}`: {}", excerpt.marked(), obstacle())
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
            Problem::Action { mut message, reference } => {
                message.extend(reference.map(|offset| format!(" at {}", position_of(offset))));
                (ErrorKind::Action, message, Vec::new())
            }
            Problem::TooDeep(MaxDepth(limit)) => {
                (ErrorKind::TooDeep, format!("nested deeper than the limit of {limit}"), Vec::new())
            }
        };

        Error(Box::new(Details { kind, span, position, message, expected, excerpt, cause }))
    }
}

fn describe(token: TokenName, excerpt: &Excerpt) -> String {
    match token {
        TokenName::Named(name) => format!("{name} `{}`", excerpt.marked()),
        literal => literal.to_string(),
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
