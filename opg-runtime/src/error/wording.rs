//! The message for each problem.

use std::borrow::Cow;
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
    pub mentioned: &'a Cell<Option<Mention>>,
}

/// A place that a message names, apart from that of the error.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Mention {
    pub span: Range<usize>,
    pub position: Position,
    /// A few words to stand beside the place.
    pub label: Cow<'static, str>,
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
                let end = self.mention(self.span.end..self.span.end, "the input ends here");
                let message =
                    format!("{what} that starts here is still open when the input ends at {end}");
                (ErrorKind::InvalidToken, message)
            }
            Problem::NoToken { attempt, last: (last, length), expected, open, .. } => {
                let text = self.excerpt.marked();
                let obstacle = || {
                    let span = self.span.end - length..self.span.end;
                    let place = self.mention(span, format!("{last} cannot come here"));
                    format!("{last} cannot come at {place}")
                };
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
                let place = self.mention(self.span.end - 1..self.span.end, "invalid UTF-8");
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
            Problem::TreeTooLarge => (
                ErrorKind::TooLarge,
                format!(
                    "a syntax tree holds at most {} nodes, of less than 1 TiB of text",
                    u32::MAX
                ),
            ),
            Problem::Cancelled => (ErrorKind::Cancelled, "cancelled".to_owned()),
            Problem::Action { message, reference, .. } => {
                let place = reference.map(|at| self.mention(at..at, "the message refers to this"));
                let place = place.map(|it| format!(" at {it}"));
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

    /// Notes `span` as the place that the message names, and gives its position.
    fn mention(&self, span: Range<usize>, label: impl Into<Cow<'static, str>>) -> Position {
        let position = (self.locate)(span.start..span.start).0;
        self.mentioned.set(Some(Mention { span, position, label: label.into() }));
        position
    }

    fn unexpected(&self, found: &str, expected: &[TokenName], open: Option<&Opening>) -> String {
        let mut message = format!("unexpected {}", without_article(found));
        match &abridged(expected)[..] {
            [] => {}
            [only] => message += &format!(", expected {only}"),
            [others @ .., last] => {
                message += &format!(", expected {} or {last}", others.join(", "))
            }
        }
        if let Some(Opening { name, span }) = open {
            let (position, excerpt) = (self.locate)(span.clone());
            let what = name.map_or("what starts".to_owned(), |it| definite(describe(it, &excerpt)));
            message += &format!("; {what} at {position} is still open");
            // Only a token's end is known to every engine.
            let span = span.start..if name.is_some() { span.end } else { span.start };
            self.mentioned.set(Some(Mention {
                span,
                position,
                label: "this is still open".into(),
            }));
        }
        message
    }
}

/// The names that a message lists. Of a long list it has the first few that are no keywords, and counts the rest.
fn abridged(expected: &[TokenName]) -> Vec<String> {
    const MOST_LISTED: usize = 16;
    const LISTED_IF_ABRIDGED: usize = 8;
    if expected.len() <= MOST_LISTED {
        return expected.iter().map(TokenName::to_string).collect();
    }
    let is_keyword = |it: &&TokenName| matches!(it, TokenName::Literal(text) if text.starts_with(char::is_alphabetic));
    let (keywords, others): (Vec<&TokenName>, Vec<&TokenName>) =
        expected.iter().partition(is_keyword);
    let listed = if others.is_empty() { &keywords } else { &others };
    let listed = &listed[..listed.len().min(LISTED_IF_ABRIDGED)];
    let rest = match expected.len() - listed.len() {
        count if count == keywords.len() => format!("one of {count} keywords"),
        count => format!("one of {count} other tokens"),
    };
    listed.iter().map(ToString::to_string).chain([rest]).collect()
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
