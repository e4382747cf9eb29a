//! `INDENT` and `DEDENT`: tokens without text, which come before the first token of a line.
//!
//! They lie at the end of the token before them. Each is found from there anew, so all that lasts
//! from one to the next is the [`LineState`] of a cursor and the widths of the open blocks.

use std::sync::Arc;

use opg_tables::{LexerTables, Token};

use super::{Cursor, Lexeme};

const TAB_COLUMNS: usize = 8;

/// Whether indentation tokens may be due after some place. Without `indentation` it is always `Inside`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum LineState {
    #[default]
    Inside,
    /// The last token has ended in a line break.
    AfterBreak,
    /// A `DEDENT` has followed that, so the line cannot open a block.
    AfterDedent,
    /// Recovery has dropped a part of a line. A line break before the next token then counts, even if it is skipped.
    AfterError,
}

impl LineState {
    pub const ALL: [Self; 4] =
        [Self::Inside, Self::AfterBreak, Self::AfterDedent, Self::AfterError];

    /// After a token that ends at `end`.
    #[inline(always)]
    pub fn after_token(tables: &LexerTables, bytes: &[u8], end: usize) -> Self {
        let ends_line = tables.indentation().is_some() && ends_with_break(&bytes[..end]);
        if ends_line { Self::AfterBreak } else { Self::Inside }
    }

    /// After dropped text, in a list that `has_lines` or not.
    pub fn after_error(has_lines: bool, ends_with_break: bool) -> Self {
        match (has_lines, ends_with_break) {
            (false, _) => Self::Inside,
            (true, true) => Self::AfterBreak,
            (true, false) => Self::AfterError,
        }
    }
}

pub(crate) fn ends_with_break(bytes: &[u8]) -> bool {
    matches!(bytes.last(), Some(b'\n' | b'\r'))
}

/// How many columns the leading blanks of a line take.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Width(pub usize);

impl Width {
    /// The width of the line that holds the offset `start`, and the offset after its blanks. A line
    /// that begins before `from` is measured from `from`.
    pub fn of_line(bytes: &[u8], from: usize, start: usize) -> (Self, usize) {
        // As a rule the line is the next one, and has only spaces before the token.
        if bytes[from..start].iter().all(|&it| it == b' ')
            && !matches!(bytes.get(start), Some(b' ' | b'\t'))
        {
            return (Self(start - from), start);
        }
        let last_break = bytes[from..start].iter().rposition(|it| matches!(it, b'\n' | b'\r'));
        let (mut width, mut at) = (0_usize, last_break.map_or(from, |it| from + it + 1));
        loop {
            width = match bytes.get(at) {
                Some(b' ') => width + 1,
                Some(b'\t') => (width + 1).next_multiple_of(TAB_COLUMNS),
                _ => return (Self(width), at),
            };
            at += 1;
        }
    }
}

/// What the next line does to the open blocks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum BlockChange {
    None,
    Indent(Width),
    Dedent,
    /// The line has closed a block, and is wider than the enclosing block.
    Misaligned(Width),
}

impl BlockChange {
    /// Its token at `at`, if it has one. A misaligned line counts as opening a block.
    pub fn lexeme(self, tables: &LexerTables, at: Cursor) -> Option<Lexeme> {
        let tokens = tables.indentation()?;
        let (token, line): (Token, LineState) = match self {
            Self::None => return None,
            Self::Indent(_) | Self::Misaligned(_) => (tokens.indent(), LineState::Inside),
            Self::Dedent => (tokens.dedent(), LineState::AfterDedent),
        };
        Some(Lexeme { line, ..at.made_up(token) })
    }
}

/// The widths of the open blocks. A clone is cheap.
#[derive(Debug, Clone, Default)]
pub(crate) struct Indentation {
    /// The width of the text outside all blocks. It is 0, except for a header that is parsed by itself.
    base: Width,
    /// The outermost first. `None` saves an allocation in grammars without blocks.
    widths: Option<Arc<Vec<Width>>>,
}

impl PartialEq for Indentation {
    fn eq(&self, other: &Self) -> bool {
        (self.base, self.widths()) == (other.base, other.widths())
    }
}

impl Eq for Indentation {}

impl FromIterator<Width> for Indentation {
    fn from_iter<I: IntoIterator<Item = Width>>(widths: I) -> Self {
        Self { base: Width::default(), widths: Some(Arc::new(widths.into_iter().collect())) }
    }
}

impl Indentation {
    pub fn widths(&self) -> &[Width] {
        self.widths.as_deref().map_or(&[], Vec::as_slice)
    }

    /// No open block, in a text that lies inside the outermost `count` of these.
    pub fn inside(&self, count: usize) -> Self {
        Self {
            base: self.widths().iter().take(count).next_back().copied().unwrap_or_default(),
            widths: None,
        }
    }

    /// Without the innermost `count` blocks, if that is positive.
    pub fn without(&self, count: isize) -> Self {
        let mut rest = self.clone();
        (0..count).for_each(|_| rest.apply(BlockChange::Dedent));
        rest
    }

    pub fn apply(&mut self, change: BlockChange) {
        match change {
            BlockChange::None => {}
            BlockChange::Indent(width) | BlockChange::Misaligned(width) => {
                Arc::make_mut(self.widths.get_or_insert_default()).push(width);
            }
            BlockChange::Dedent => {
                self.widths.iter_mut().for_each(|it| _ = Arc::make_mut(it).pop())
            }
        }
    }

    /// What is due at `at` before the token at `start`, which may be the end of `bytes`. `None` if that depends on
    /// further bytes, which may follow unless the input `ends` with these.
    pub fn change(
        &self,
        bytes: &[u8],
        ends: bool,
        at: Cursor,
        start: usize,
    ) -> Option<BlockChange> {
        let may_dedent = !self.widths().is_empty();
        let starts_line = match at.line {
            _ if ends && start == bytes.len() => {
                return Some(if may_dedent { BlockChange::Dedent } else { BlockChange::None });
            }
            LineState::Inside => false,
            LineState::AfterBreak | LineState::AfterDedent => true,
            LineState::AfterError => {
                memchr::memchr2(b'\n', b'\r', &bytes[at.offset..start]).is_some()
            }
        };
        if !starts_line {
            return Some(BlockChange::None);
        }
        let (width, end) = Width::of_line(bytes, at.offset, start);
        let innermost = self.widths().last().copied().unwrap_or(self.base);
        (ends || end < bytes.len()).then_some(match width {
            _ if width == innermost => BlockChange::None,
            _ if width < innermost && may_dedent => BlockChange::Dedent,
            _ if width < innermost || at.line == LineState::AfterDedent => {
                BlockChange::Misaligned(width)
            }
            _ => BlockChange::Indent(width),
        })
    }
}
