//! The message for each problem.

use std::cell::Cell;
use std::ops::Range;

use opg_tables::TokenName;

use super::{ErrorKind, Excerpt, MaxDepth, MaxRecordSize, MaxWork, Opening, Position, Problem};

pub(crate) type Locate<'a> = &'a dyn Fn(Range<usize>) -> (Position, Excerpt);

/// Where a problem lies.
pub(super) struct Wording<'a> {
    pub span: Range<usize>,
    pub excerpt: &'a Excerpt,
    pub locate: Locate<'a>,
    /// The one other place that a message may name.
    pub mentioned: &'a Cell<Option<Position>>,
}

impl Wording<'_> {
    pub fn of(&self, problem: &Problem) -> (ErrorKind, String) {
        match problem {
            Problem::Unexpected { found, expected, open } => {
                let found = describe(*found, self.excerpt);
                (ErrorKind::UnexpectedToken, self.unexpected(&found, expected, open.as_ref()))
            }
            Problem::EndsEarly { expected, open } => {
                (ErrorKind::UnexpectedEnd, self.unexpected("end of input", expected, open.as_ref()))
            }
            Problem::NoToken { attempt, is_cut_off: true, .. } => {
                let what = definite(attempt.map_or("token".to_owned(), |name| name.to_string()));
                let end = self.position(self.span.end);
                let message =
                    format!("{what} that starts here is still open when the input ends at {end}");
                (ErrorKind::InvalidToken, message)
            }
            Problem::NoToken { attempt, last: (last, length), expected, open, .. } => {
                let text = self.excerpt.marked();
                let obstacle =
                    || format!("{last} cannot come at {}", self.position(self.span.end - length));
                let message = match attempt {
                    Some(TokenName::Named(name)) if has_article(name) => {
                        format!("{name} is malformed: {}", obstacle())
                    }
                    Some(TokenName::Named(name)) => format!("malformed {name}: {}", obstacle()),
                    None if self.span.len() > *length => {
                        format!("no token starts like `{text}`: {}", obstacle())
                    }
                    _ => self.unexpected(&format!("text `{text}`"), expected, open.as_ref()),
                };
                (ErrorKind::InvalidToken, message)
            }
            Problem::Misaligned { .. } => (
                ErrorKind::InvalidToken,
                "this line is indented like no block around it".to_owned(),
            ),
            Problem::WrongEnd { token, answer, left } => {
                let what = token.map_or("a skip".to_owned(), |it| it.to_string());
                let fault = if answer > left {
                    format!("only {left} follow")
                } else {
                    "that cuts a character in two".to_owned()
                };
                let message =
                    format!("by its `until` function, {what} has {answer} more bytes, but {fault}");
                (ErrorKind::InvalidToken, message)
            }
            Problem::InvalidUtf8 => (ErrorKind::InvalidUtf8, "invalid UTF-8".to_owned()),
            Problem::RunsIntoInvalidUtf8 => {
                let place = self.position(self.span.end - 1);
                (
                    ErrorKind::InvalidUtf8,
                    format!("the token that starts here runs into invalid UTF-8 at {place}"),
                )
            }
            Problem::RecordTooLarge(MaxRecordSize(limit)) => {
                let message = format!(
                    "what starts here is still open after the limit of {limit} bytes for a record; \
                     `max_record_size` raises it"
                );
                (ErrorKind::TooLarge, message)
            }
            Problem::InputTooLong => {
                let bits = usize::BITS;
                let message = format!("the input is longer than a {bits}-bit program can count");
                (ErrorKind::TooLarge, message)
            }
            Problem::Io(error) => (ErrorKind::Io, format!("cannot read on: {error}")),
            Problem::TooMuchWork(MaxWork(limit)) => {
                let message = format!(
                    "parsing this takes more than the limit of {limit} steps; `max_work` raises it"
                );
                (ErrorKind::TooLarge, message)
            }
            Problem::TooManyNodes => {
                (ErrorKind::TooLarge, format!("a syntax tree holds at most {} nodes", u32::MAX))
            }
            Problem::Cancelled => (ErrorKind::Cancelled, "cancelled".to_owned()),
            Problem::Action { message, reference, .. } => {
                let place = reference.map(|offset| format!(" at {}", self.position(offset)));
                (ErrorKind::Action, format!("{message}{}", place.unwrap_or_default()))
            }
            Problem::TooDeep { limit: MaxDepth(limit), recurring } => {
                let mut message = format!("nested deeper than the limit of {limit}");
                message.extend(recurring.map(|rule| {
                    format!(
                        ": `{rule}` ends with itself, so each round is a level; \
                         a list, written with `*` or `+`, has no such limit"
                    )
                }));
                (ErrorKind::TooDeep, message)
            }
        }
    }

    fn position(&self, offset: usize) -> Position {
        let position = (self.locate)(offset..offset).0;
        self.mentioned.set(Some(position));
        position
    }

    fn unexpected(&self, found: &str, expected: &[TokenName], open: Option<&Opening>) -> String {
        let mut message = format!("unexpected {}", without_article(found));
        let names: Vec<String> = expected.iter().map(TokenName::to_string).collect();
        match &names[..] {
            [] => {}
            [only] => message += &format!(", expected {only}"),
            [others @ .., last] => {
                message += &format!(", expected {} or {last}", others.join(", "))
            }
        }
        if let Some(Opening { name, span }) = open {
            let (start, excerpt) = (self.locate)(span.clone());
            self.mentioned.set(Some(start));
            let what = name.map_or("what starts".to_owned(), |it| definite(describe(it, &excerpt)));
            message += &format!("; {what} at {start} is still open");
        }
        message
    }
}

fn describe(token: TokenName, excerpt: &Excerpt) -> String {
    match token {
        TokenName::Named(name) if !excerpt.marked().is_empty() => {
            format!("{name} `{}`", excerpt.marked())
        }
        other => other.to_string(),
    }
}

/// `#[name]` may give a token words such as "a string".
fn without_article(name: &str) -> &str {
    ["a ", "an ", "the "].iter().find_map(|article| name.strip_prefix(article)).unwrap_or(name)
}

fn has_article(name: &str) -> bool {
    without_article(name) != name
}

fn definite(name: String) -> String {
    if has_article(&name) { name } else { format!("the {name}") }
}
