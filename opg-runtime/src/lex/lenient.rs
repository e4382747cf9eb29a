//! Lexing that never fails, for looking past an error.
//!
//! Text that is no token comes as one *invalid token*. That reaches to the end of a broken string or
//! comment, so that lexing does not start again inside one. So does a match with bad UTF-8 in it.

use std::ops::Range;

use opg_tables::{LexState, LexerTables, Mode, Token};

use super::{Competition, Cursor, Lexeme, Lexer, LineState, NoToken, Syntax, Tokenizer};
use crate::text::{Beyond, Text, utf8};

const MAIN_MODE: Mode = Mode(0);
/// So much text is copied at first to replace its bad UTF-8. It is enough for most errors.
const FIRST_COPY_BYTES: usize = 512;

#[derive(Debug, Clone)]
pub(crate) struct LenientToken {
    /// `None` if it is invalid.
    pub token: Option<Token>,
    pub span: Range<usize>,
    /// The mode after it.
    pub mode: Mode,
    pub line: LineState,
}

impl LenientToken {
    /// The place after it. An invalid token counts as [`Token::END`].
    #[inline(always)]
    pub fn exit(&self) -> Cursor {
        let Self { token, ref span, mode, line } = *self;
        Cursor { offset: span.end, mode, previous: token.unwrap_or(Token::END), line }
    }
}

impl From<Lexeme> for LenientToken {
    #[inline(always)]
    fn from(Lexeme { token, start, end, mode, line, .. }: Lexeme) -> Self {
        Self { token: Some(token), span: start..end, mode, line }
    }
}

/// Lexes the bytes in view, whether they are UTF-8 or not. Its offsets are in the whole input.
pub(crate) struct LenientLexer<'a, 'i, S> {
    /// It has the valid start of `bytes`.
    tokenizer: &'a mut Tokenizer<'i, S>,
    bytes: &'a [u8],
    /// Whether the input ends with `bytes`.
    is_all: bool,
    /// A part of `bytes` with an ASCII character for each byte that is not UTF-8, and where it starts.
    copy: String,
    copy_start: usize,
}

impl<'a, 'i, S: Syntax> LenientLexer<'a, 'i, S> {
    pub fn new(tokenizer: &'a mut Tokenizer<'i, S>, bytes: &'a [u8], is_all: bool) -> Self {
        Self { tokenizer, bytes, is_all, copy: String::new(), copy_start: 0 }
    }

    /// The token with text after `at`, unless the bytes in view do not decide it.
    #[inline(always)]
    pub fn next(&mut self, at: Cursor, competition: Competition<'_>) -> Option<LenientToken> {
        let view = self.tokenizer.lexer().input();
        let at = Cursor { offset: at.offset - view.origin, ..at };
        let (mut found, origin) = if view.len() < self.bytes.len() {
            (self.next_in_copy(at, competition)?, view.origin + self.copy_start)
        } else if let Competition::All = competition
            && let Ok(it) = self.tokenizer.next(at)
        {
            (it.into(), view.origin)
        } else {
            (
                self.tokenizer.lexer().next_lenient(at.offset, at.mode, competition, &|_| true)?,
                view.origin,
            )
        };
        found.span = origin + found.span.start..origin + found.span.end;
        Some(found)
    }

    /// Gives offsets in the copy, which it renews until that decides the token or holds all there is.
    fn next_in_copy(&mut self, at: Cursor, competition: Competition<'_>) -> Option<LenientToken> {
        let tables = self.tokenizer.lexer().tables;
        let mut tried = 0;
        loop {
            let (start, end) = (self.copy_start, self.copy_start + self.copy.len());
            if (start..=end).contains(&at.offset) {
                let is_last = self.is_all && end == self.bytes.len();
                let beyond = if is_last { Beyond::Nothing } else { Beyond::MoreText };
                let mut lexer = Lexer::new(tables, Text { beyond, ..Text::whole(&*self.copy) });
                let is_valid =
                    |span: Range<usize>| str::from_utf8(&self.bytes[start..][span]).is_ok();
                if let Some(found) =
                    lexer.next_lenient(at.offset - start, at.mode, competition, &is_valid)
                {
                    return Some(found);
                }
            }
            let rest = &self.bytes[at.offset..];
            if tried == rest.len() && self.copy_start == at.offset {
                return None;
            }
            tried = rest.len().min(FIRST_COPY_BYTES.max(tried.saturating_mul(2)));
            let is_whole = self.is_all && tried == rest.len();
            let length = if is_whole { tried } else { utf8::whole_characters(&rest[..tried]) };
            self.copy_start = at.offset;
            copy_as_text(tables, &rest[..length], &mut self.copy);
        }
    }
}

/// Makes `copy` as long as `bytes`. A bad byte is most often a letter in another encoding. It becomes
/// a letter if a token can start with one of those, and else a character that only strings and comments take.
fn copy_as_text(tables: &LexerTables, bytes: &[u8], copy: &mut String) {
    let takes_accents = tables.next(tables.starts.get(MAIN_MODE), "é".as_bytes()[0]).is_some();
    let stand_in = if takes_accents { 'z' } else { '\x7F' };
    copy.clear();
    for chunk in bytes.utf8_chunks() {
        copy.push_str(chunk.valid());
        copy.extend(chunk.invalid().iter().map(|_| stand_in));
    }
}

impl Lexer<'_> {
    /// The next token, valid or not. A match is invalid unless its span `is_valid`.
    fn next_lenient(
        &mut self,
        mut at: usize,
        mut mode: Mode,
        competition: Competition<'_>,
        is_valid: &dyn Fn(Range<usize>) -> bool,
    ) -> Option<LenientToken> {
        let (tables, bytes) = (self.tables, self.input.text.as_bytes());
        let invalid = |span: Range<usize>, mode: Mode| {
            Some(LenientToken {
                token: None,
                line: LineState::after_token(tables, bytes, span.end),
                span,
                mode,
            })
        };
        // Where the skips begin that have led into a mode which must close.
        let mut unclosed_from = None;
        let reason = loop {
            let (end, accept) = match self.next_match(at, mode, competition) {
                Ok(found) => found,
                Err(reason) => break reason,
            };
            if !is_valid(at..end) {
                return invalid(at..end, accept.next_mode);
            } else if let Some(lexeme) = self.lexeme(accept, at..end) {
                return Some(lexeme.into());
            }
            let must_close = self.tables.must_close.get(accept.next_mode);
            unclosed_from = must_close.then(|| unclosed_from.unwrap_or(at));
            (at, mode) = (end, accept.next_mode);
        };
        match reason {
            NoToken::OutOfText | NoToken::Misaligned { .. } => None,
            NoToken::NoMatch { .. } if matches!(competition, Competition::Among(_)) => {
                invalid(at..at + 1, mode)
            }
            NoToken::OpenMode(_) => invalid(unclosed_from.unwrap_or(at)..at, MAIN_MODE),
            NoToken::NoEnd { pattern, .. } => {
                let is_skip = self.tables.patterns.get(pattern).token.is_none();
                invalid(at..self.end_of_unclosed(at, is_skip)?, mode)
            }
            NoToken::NoMatch { reached, .. } => {
                // The token that ends a mode may be what is missing.
                if reached == at && mode != MAIN_MODE {
                    match self.next_match(at, MAIN_MODE, competition) {
                        Ok(_) => return invalid(at..at, MAIN_MODE),
                        Err(NoToken::OutOfText) => return None,
                        Err(_) => {}
                    }
                }
                let end = self.end_of_broken(at, mode)?.max(at + 1);
                invalid(at..self.input.text.boundary_from(end), mode)
            }
        }
    }

    /// Where the text at `start` ends, which matches no token. If it fails inside free text, as a string
    /// with a wrong escape does, it goes on to its closing mark or to the end of that line.
    fn end_of_broken(&self, start: usize, mode: Mode) -> Option<usize> {
        let tables = self.tables;
        let takes_free_text =
            |state: LexState| b"a ".iter().all(|&it| tables.next(state, it) == Some(state));
        let (mut state, mut free_text, mut at) = (tables.starts.get(mode), None, start);
        while let Some(&byte) = self.input.text.as_bytes().get(at) {
            if tables.accept(state).is_some() {
                return Some(at);
            }
            free_text = Some(state).filter(|&it| takes_free_text(it)).or(free_text);
            match (tables.next(state, byte), free_text.filter(|_| !is_line_break(byte))) {
                (Some(next), _) => (state, at) = (next, at + 1),
                (None, None) => return Some(at),
                (None, Some(inside)) if inside != state => state = inside,
                (None, Some(_)) => at += 1,
            }
        }
        match self.input.beyond {
            _ if tables.accept(state).is_some() => Some(at),
            Beyond::Nothing => {
                self.end_of_unclosed(start, tables.states.get(state).only_outcome.is_none())
            }
            Beyond::MoreText | Beyond::InvalidUtf8 => None,
        }
    }

    /// A comment that never closes takes the rest of the input. A token takes the rest of its line, since
    /// its opening quote is likely to be a stray one.
    fn end_of_unclosed(&self, start: usize, is_skip: bool) -> Option<usize> {
        let bytes = self.input.text.as_bytes();
        let line_end =
            (start + 1..bytes.len()).take_while(|_| !is_skip).find(|&it| is_line_break(bytes[it]));
        line_end.or((self.input.beyond == Beyond::Nothing).then_some(bytes.len()))
    }
}

fn is_line_break(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}
