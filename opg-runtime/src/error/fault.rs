//! An error as the driver finds it.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use opg_tables::{Tables, Token, TokenName};

use super::located::Complaint;
use super::wording::{Locate, Wording};
use super::{Details, Error, IoCause, LineIndex, Located, Payload, Uncompared};
use crate::text::Content;

/// A limit on open handles and on the nesting of generated values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct MaxDepth(pub u32);

/// A limit on the steps of the general engine.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MaxWork(pub u64);

/// A limit on the bytes of one record from a reader.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MaxRecordSize(pub usize);

/// An error that knows its offsets, but not yet its line or its text.
#[derive(Debug)]
pub(crate) struct Fault {
    pub span: Range<usize>,
    pub problem: Box<Problem>,
    /// For a syntax error, where the outermost construct that is still open starts.
    pub outermost: Option<usize>,
    /// Whether more text could make the input valid.
    pub is_incomplete: bool,
}

#[derive(Debug)]
pub(crate) enum Problem {
    Unexpected {
        found: TokenName,
        expected: Vec<TokenName>,
        open: Option<Opening>,
    },
    EndsEarly {
        expected: Vec<TokenName>,
        open: Option<Opening>,
    },
    /// `last` is the character at which the lexer failed, in quotes, and its length in the input.
    NoToken {
        attempt: Option<TokenName>,
        last: (Box<str>, usize),
        is_cut_off: bool,
        expected: Vec<TokenName>,
        open: Option<Opening>,
    },
    /// A line closes a block, and is wider than the one around that.
    Misaligned {
        expected: Vec<TokenName>,
    },
    /// An `until` function gave `answer`, when `left` bytes came after the opening.
    WrongEnd {
        token: Option<TokenName>,
        answer: usize,
        left: usize,
    },
    InvalidUtf8,
    /// The last byte of the span is not UTF-8, and has an error of its own still to come.
    RunsIntoInvalidUtf8,
    Action {
        message: String,
        reference: Option<usize>,
        payload: Option<Payload>,
    },
    TooDeep {
        limit: MaxDepth,
        recurring: Option<&'static str>,
    },
    Io(io::Error),
    Cancelled,
    TooMuchWork(MaxWork),
    TreeTooLarge,
    RecordTooLarge(MaxRecordSize),
    /// An offset would not fit in a `usize`.
    InputTooLong,
}

/// The start of something that still needs its end: a token, a mode, or a phrase without a name.
#[derive(Debug)]
pub(crate) struct Opening {
    pub name: Option<TokenName>,
    pub span: Range<usize>,
}

impl Opening {
    /// The last bracket that is still open among the tokens of a construct, each given with its start.
    /// A message prefers the bracket to the construct's first token: in `g(1` it names `(`, not `g`.
    pub fn of_bracket(
        tables: &'static Tables,
        tokens: impl DoubleEndedIterator<Item = (Token, usize)>,
    ) -> Option<Self> {
        let mut closed = 0_usize;
        for (token, start) in tokens.rev() {
            match tables.token_texts.text(token) {
                ")" | "]" | "}" => closed += 1,
                "(" | "[" | "{" if closed > 0 => closed -= 1,
                "(" | "[" | "{" => {
                    return Some(Self { name: Some(tables.label(token)), span: start..start + 1 });
                }
                _ => {}
            }
        }
        None
    }
}

impl Problem {
    /// A token that cannot come here, inside the construct `open`.
    pub fn unexpected(
        tables: &'static Tables,
        token: Token,
        expected: Vec<TokenName>,
        open: Option<Opening>,
    ) -> Self {
        if token == Token::END {
            return Self::EndsEarly { expected, open };
        }
        let open = open.filter(|_| tables.is_wrong_closer(token, &expected));
        Self::Unexpected { found: tables.label(token), expected, open }
    }

    /// Too many open handles. `recurring` has the rule of each that is a round of right recursion,
    /// and the commonest is named if they are most of them.
    pub fn too_deep(limit: MaxDepth, recurring: impl Iterator<Item = &'static str>) -> Self {
        let mut counts: BTreeMap<&'static str, u32> = BTreeMap::new();
        recurring.for_each(|rule| *counts.entry(rule).or_default() += 1);
        let is_the_cause = counts.values().sum::<u32>() > (limit.0 / 2).max(1);
        let commonest = counts.into_iter().max_by_key(|&(_, count)| count);
        Self::TooDeep { limit, recurring: commonest.filter(|_| is_the_cause).map(|(rule, _)| rule) }
    }
}

impl From<Located> for Fault {
    fn from(Located(complaint): Located) -> Self {
        let Complaint { span, message, reference, payload } = *complaint;
        Self::new(span, Problem::Action { message, reference, payload })
    }
}

impl Fault {
    pub fn new(span: Range<usize>, problem: Problem) -> Self {
        let is_incomplete = matches!(problem, Problem::EndsEarly { .. });
        Self { span, problem: Box::new(problem), outermost: None, is_incomplete }
    }

    /// The last offset that the error speaks of.
    pub fn reach(&self) -> usize {
        let reference =
            if let Problem::Action { reference, .. } = *self.problem { reference } else { None };
        self.span.start.max(self.span.end).max(reference.unwrap_or(0))
    }

    pub fn locate(mut self, text: Content<'_>, landmarks: &LineIndex) -> Error {
        if let Problem::Action { reference, .. } = &mut *self.problem {
            self.span = landmarks.confine(text, self.span);
            *reference = reference.map(|at| landmarks.confine(text, at..at).start);
        }
        self.locate_with(&|span| landmarks.locate(text, span))
    }

    pub fn locate_with(self, locate: Locate<'_>) -> Error {
        let Self { span, problem, outermost, is_incomplete } = self;
        let outermost = Uncompared(outermost.map(|start| locate(start..start).0));
        let (position, excerpt) = locate(span.clone());
        let mentioned = Cell::new(None);
        let (kind, message) =
            Wording { span: span.clone(), excerpt: &excerpt, locate, mentioned: &mentioned }
                .of(&problem);
        let (mut cause, mut payload, mut expected) = (None, None, Vec::new());
        match *problem {
            Problem::Unexpected { expected: tokens, .. }
            | Problem::EndsEarly { expected: tokens, .. }
            | Problem::Misaligned { expected: tokens }
            | Problem::NoToken { expected: tokens, .. } => expected = tokens,
            Problem::Io(error) => cause = Some(IoCause(Arc::new(error))),
            Problem::Action { payload: kept, .. } => payload = kept,
            _ => {}
        }
        Error(Box::new(Details {
            kind,
            span,
            position,
            message,
            mentioned: mentioned.into_inner(),
            is_incomplete,
            outermost,
            expected,
            excerpt: excerpt.trimmed(),
            cause,
            payload,
            skipped: None,
            skipped_bytes: None,
        }))
    }
}
