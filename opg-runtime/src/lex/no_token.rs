//! Why there is no next token, and the error that this makes.

use std::ops::Range;

use opg_tables::{LexState, Mode, Pattern, Tables, TokenName};

use super::until;
use crate::error::{Fault, Opening, Problem};
use crate::text::{Content, Text};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum NoToken {
    /// Nothing matches at `start`; the automaton got as far as `reached`, in `state`.
    NoMatch { start: usize, reached: usize, state: LexState, mode: Mode },
    /// The `until` function gives no proper end for the opening from `start` to `end`.
    NoEnd { pattern: Pattern, start: usize, end: usize, mode: Mode },
    /// The line of the token at `start` is as wide as no open block.
    Misaligned { start: usize, mode: Mode },
    /// The input ends in a mode that must close.
    OpenMode(Mode),
    /// The answer depends on what lies after the text in view.
    OutOfText,
}

/// What a parser knows of the input before the place where its lexer failed.
pub(crate) trait Surroundings {
    fn expected(&mut self, mode: Mode) -> Vec<TokenName>;

    /// The innermost construct that still needs its end.
    fn unclosed(&self) -> Option<Opening>;

    /// The match that last switched the mode, in the whole input.
    fn mode_start(&self) -> Range<usize>;
}

impl NoToken {
    /// What the lexer found wrong after the text that fits.
    pub fn fault(
        self,
        tables: &'static Tables,
        Text { text, origin, .. }: Text<'_>,
        parser: &mut impl Surroundings,
    ) -> Fault {
        let ends_inside = |expected: Vec<TokenName>, opening: Opening| {
            (text.len()..text.len(), Problem::EndsEarly { expected, open: Some(opening) })
        };
        let mut can_come = true;
        let (span, problem) = match self {
            Self::OutOfText => (text.len()..text.len() + 1, Problem::InvalidUtf8),
            Self::NoMatch { start, reached, state, mode } => {
                let outcome =
                    tables.lexer.states.get(state).only_outcome.filter(|_| reached > start);
                let end = text.boundary_from(reached + 1);
                let problem = Problem::NoToken {
                    last: last_character(text, end),
                    attempt: outcome.map(|token| tables.label(token)),
                    is_cut_off: reached == text.len(),
                    expected: parser.expected(mode),
                    // Another mode is as a rule the inside of something, such as a string.
                    open: (mode != Mode(0)).then(|| parser.unclosed()).flatten(),
                };
                (start..end, problem)
            }
            Self::NoEnd { pattern, start, end, mode } => {
                let name = tables.lexer.patterns.get(pattern).token.map(|it| tables.label(it));
                can_come = name.is_none_or(|it| parser.expected(mode).contains(&it));
                // If the function has panicked, it now does so for the caller to see.
                match until::answer(&tables.lexer, pattern, text, start..end) {
                    None => ends_inside(
                        Vec::new(),
                        Opening { name, span: origin + start..origin + end },
                    ),
                    Some(answer) => (
                        start..end,
                        Problem::WrongEnd { token: name, answer, left: text.len() - end },
                    ),
                }
            }
            Self::Misaligned { start, mode } => {
                (start..start, Problem::Misaligned { expected: parser.expected(mode) })
            }
            Self::OpenMode(mode) => {
                let mut expected = parser.expected(mode);
                expected.retain(|&it| it != TokenName::EndOfInput);
                let name = Some(TokenName::Named(tables.lexer.mode_names.text(mode)));
                ends_inside(expected, Opening { name, span: parser.mode_start() })
            }
        };
        let fault = Fault::new(origin + span.start..origin + span.end, problem);
        Fault { is_incomplete: fault.is_incomplete && can_come, ..fault }
    }
}

fn last_character(text: Content<'_>, end: usize) -> (Box<str>, usize) {
    match text {
        Content::Text(text) => {
            let last = text[..end].chars().next_back().unwrap_or_default();
            (format!("{last:?}").into(), last.len_utf8())
        }
        Content::Bytes(bytes) => (format!("'{}'", bytes[end - 1].escape_ascii()).into(), 1),
    }
}
