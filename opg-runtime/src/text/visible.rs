//! The part of the input that a lexer can see.

use opg_tables::LexerTables;

use super::{Content, Lookback};

/// What lies after a [`Text`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Beyond {
    Nothing,
    InvalidUtf8,
    MoreText,
}

/// The first bytes after a part of the input that is lexed by itself. Only a lookahead sees them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct NextCharacter {
    bytes: [u8; char::MAX_LEN_UTF8],
    length: u8,
}

impl NextCharacter {
    /// The first character of `rest`, or its first byte if that starts none.
    pub fn of(rest: &[u8]) -> Self {
        let mut next = Self::default();
        let start = &rest[..rest.len().min(char::MAX_LEN_UTF8)];
        let character = start.utf8_chunks().next().and_then(|it| it.valid().chars().next());
        let length = character.map_or(start.len().min(1), char::len_utf8);
        next.bytes[..length].copy_from_slice(&start[..length]);
        Self { length: length as u8, ..next }
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.length.into()]
    }
}

/// A valid stretch of the input: the text in view.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Text<'i> {
    pub text: Content<'i>,
    /// The offset of `text` in the whole input.
    pub origin: usize,
    pub beyond: Beyond,
    /// It counts only if nothing is said to lie beyond.
    pub next: NextCharacter,
    /// How actions reach earlier text. `None` if all of it is in view.
    pub lookback: Option<&'i Lookback<'i>>,
}

impl<'i> Text<'i> {
    /// All of an input.
    pub fn whole(text: impl Into<Content<'i>>) -> Self {
        let next = NextCharacter::default();
        Self { text: text.into(), origin: 0, beyond: Beyond::Nothing, next, lookback: None }
    }

    /// All of `bytes` that are valid input for `lexer`.
    pub fn of_bytes(bytes: &'i [u8], lexer: &LexerTables) -> Self {
        WholeText::of_bytes(bytes, lexer).check()
    }

    pub fn len(self) -> usize {
        self.text.len()
    }

    /// Whether the whole input ends at `at`.
    pub fn ends_at(self, at: usize) -> bool {
        self.beyond == Beyond::Nothing && at == self.len()
    }

    /// Hides the text from about `end` on, so that a wrong guess cannot read far.
    pub fn up_to(self, end: usize) -> Self {
        if end >= self.len() {
            return self;
        }
        let text = self.text.get(0..self.text.boundary_from(end)).unwrap_or(self.text);
        Self { text, beyond: Beyond::MoreText, ..self }
    }
}

/// An input in memory. Bytes are checked as UTF-8 only as they are read.
#[derive(Clone, Copy)]
pub enum WholeText<'i> {
    /// Text that needs no check.
    Checked(Content<'i>),
    /// Bytes that should be UTF-8.
    Unchecked(&'i [u8]),
}

impl<'i> WholeText<'i> {
    /// The input of `lexer`.
    pub fn of_bytes(bytes: &'i [u8], lexer: &LexerTables) -> Self {
        if lexer.is_binary { Self::Checked(Content::Bytes(bytes)) } else { Self::Unchecked(bytes) }
    }

    pub(crate) fn of_str(text: &'i str, lexer: &LexerTables) -> Self {
        Self::Checked(if lexer.is_binary { Content::Bytes(text.as_bytes()) } else { text.into() })
    }

    pub(crate) fn bytes(self) -> &'i [u8] {
        match self {
            Self::Checked(text) => text.as_bytes(),
            Self::Unchecked(bytes) => bytes,
        }
    }

    /// The first character boundary at or after `at`, if the text is valid there.
    pub(crate) fn boundary_from(self, at: usize) -> usize {
        match self {
            Self::Checked(text) => text.boundary_from(at),
            Self::Unchecked(bytes) => super::utf8::character_start(bytes, at),
        }
    }

    /// The text up to the first bytes that are not UTF-8.
    pub(crate) fn check(self) -> Text<'i> {
        match self {
            Self::Checked(text) => Text::whole(text),
            Self::Unchecked(bytes) => match super::utf8::valid_prefix(bytes) {
                valid if valid.len() == bytes.len() => Text::whole(valid),
                valid => Text { beyond: Beyond::InvalidUtf8, ..Text::whole(valid) },
            },
        }
    }
}
