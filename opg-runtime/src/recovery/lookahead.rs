//! The tokens after an error, and the bracketed groups among them.
//!
//! A *position* counts tokens from the wrong one, which has 0. The tokens are kept from one error to the
//! next, so that a bracket which never closes is not followed again for each.

use std::collections::VecDeque;
use std::ops::Range;

use opg_tables::{Tables, Token};

use crate::lex::{Cursor, LenientLexer, LenientToken, Syntax, Tokenizer};

/// The bytes in view do not decide it.
pub(crate) struct NeedsText;

/// The bytes in view, valid or not.
#[derive(Clone, Copy)]
pub(crate) struct RawView<'a> {
    pub bytes: &'a [u8],
    /// Their offset in the whole input.
    pub origin: usize,
    /// Whether the input ends with them.
    pub is_all: bool,
    /// Whether they end at the limit on a record's size, so that waiting would show no more.
    pub is_at_limit: bool,
}

/// What becomes of a bracketed group. It depends only on the tokens from the opening bracket on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum GroupEnd {
    /// By the token at this position.
    Closed(usize),
    /// Another kind of closing bracket comes first, or the end of the input, at this position.
    Broken(usize),
    /// Neither, as far as was looked.
    Unknown,
}

struct Cached {
    token: LenientToken,
    /// If it opens a group whose end is known: whether that is closed, and how many tokens later.
    group: Option<(bool, u32)>,
}

/// Consecutive tokens of the input. It only saves work, and changes no result.
#[derive(Default)]
pub(crate) struct TokenCache {
    /// The place before the first, in the whole input.
    start: Option<Cursor>,
    tokens: VecDeque<Cached>,
    /// How many tokens have left its front, and the openers whose end is unknown, counted with those.
    passed: usize,
    open: VecDeque<usize>,
    /// How often a token has been lexed or asked for.
    pub uses: usize,
}

pub(crate) struct Lookahead<'a, 'i, S> {
    tables: &'static Tables,
    cache: &'a mut TokenCache,
    lexer: LenientLexer<'a, 'i, S>,
    view: RawView<'a>,
}

impl<'a, 'i, S: Syntax> Lookahead<'a, 'i, S> {
    /// `tokenizer` has the valid start of `view`.
    pub fn new(
        tables: &'static Tables,
        cache: &'a mut TokenCache,
        tokenizer: &'a mut Tokenizer<'i, S>,
        view: RawView<'a>,
    ) -> Self {
        Self { tables, cache, lexer: LenientLexer::new(tokenizer, view.bytes, view.is_all), view }
    }

    pub(super) fn view(&self) -> RawView<'a> {
        self.view
    }

    /// Gives the position 0 to the token after `at`, a place in the whole input.
    pub(super) fn start_at(&mut self, at: Cursor) {
        let cache = &mut *self.cache;
        let mut start = cache.start.map(|it| (it.offset, it.mode));
        while start.is_some_and(|it| it.0 <= at.offset && it != (at.offset, at.mode)) {
            start = cache.tokens.pop_front().map(|it| (it.token.span.end, it.token.mode));
            cache.passed += 1;
        }
        if start != Some((at.offset, at.mode)) {
            cache.tokens.clear();
            cache.open.clear();
        }
        while cache.open.pop_front_if(|it| *it < cache.passed).is_some() {}
        cache.start = Some(at);
    }

    /// The token at `position`. `None` after the end of the input, or past the limit on a record's size.
    #[inline]
    pub(super) fn get(&mut self, position: usize) -> Result<Option<LenientToken>, NeedsText> {
        self.cache.uses += 1;
        while self.cache.tokens.len() <= position {
            if !self.extend()? {
                return Ok(None);
            }
        }
        Ok(Some(self.cache.tokens[position].token.clone()))
    }

    /// The place before the token at `position`, which must have been asked for.
    pub(super) fn place_before(&self, position: usize) -> Cursor {
        let start = self.cache.start.expect("a lookahead has been given its start");
        let previous = position.checked_sub(1).map(|it| &self.cache.tokens[it].token);
        previous.map_or(start, |it| Cursor { offset: it.span.end, mode: it.mode, ..start })
    }

    /// Lexes one more token, and says whether there was one.
    fn extend(&mut self) -> Result<bool, NeedsText> {
        let position = self.cache.tokens.len();
        if self.cache.tokens.back().is_some_and(|it| it.token.token == Some(Token::END)) {
            return Ok(false);
        }
        let Some(found) = self.lexer.next(self.place_before(position)) else {
            return if self.view.is_at_limit { Ok(false) } else { Err(NeedsText) };
        };
        let (tables, TokenCache { tokens, passed, open, .. }) = (self.tables, &mut *self.cache);
        match found.token.map_or(Bracket::None, |it| Bracket::of(tables, it)) {
            Bracket::None => {}
            Bracket::Opens(_) => open.push_back(*passed + position),
            Bracket::Closes(closer) => {
                while let Some(opener) = open.pop_back().map(|it| it - *passed) {
                    let bracket = tokens[opener].token.token.map(|it| Bracket::of(tables, it));
                    let is_closed = bracket == Some(Bracket::Opens(closer));
                    tokens[opener].group = Some((is_closed, (position - opener) as u32));
                    if is_closed {
                        break;
                    }
                }
            }
        }
        tokens.push_back(Cached { token: found, group: None });
        self.cache.uses += 1;
        Ok(true)
    }

    /// What the token at `position` is for the groups. `None` if there is no such token.
    fn bracket(&mut self, position: usize) -> Result<Option<Bracket>, NeedsText> {
        let token = self.get(position)?.map(|it| it.token);
        Ok(token.map(|it| it.map_or(Bracket::None, |it| Bracket::of(self.tables, it))))
    }

    /// The end of the group that opens at `position`, if that comes before the position `limit`.
    pub(super) fn group_end(
        &mut self,
        position: usize,
        limit: usize,
    ) -> Result<GroupEnd, NeedsText> {
        while self.cache.tokens[position].group.is_none()
            && self.cache.tokens.len() < limit
            && self.extend()?
        {}
        Ok(match self.cache.tokens[position].group.map(|it| (it.0, position + it.1 as usize)) {
            Some((true, end)) if end < limit => GroupEnd::Closed(end),
            Some((false, end)) if end < limit => GroupEnd::Broken(end),
            _ => GroupEnd::Unknown,
        })
    }

    /// The first closing bracket among some positions that closes no group which opens among them.
    pub(super) fn unmatched_closer(
        &mut self,
        Range { start: mut position, end: limit }: Range<usize>,
    ) -> Result<Option<UnmatchedCloser>, NeedsText> {
        let mut breaks_group = false;
        while position < limit {
            position = match self.bracket(position)? {
                None => break,
                Some(Bracket::None) => position + 1,
                Some(Bracket::Closes(token)) => {
                    return Ok(Some(UnmatchedCloser { position, token, breaks_group }));
                }
                Some(Bracket::Opens(_)) => match self.group_end(position, limit)? {
                    GroupEnd::Closed(end) => end + 1,
                    GroupEnd::Broken(end) => {
                        breaks_group = true;
                        end
                    }
                    GroupEnd::Unknown => break,
                },
            };
        }
        Ok(None)
    }
}

pub(super) struct UnmatchedCloser {
    pub position: usize,
    pub token: Token,
    /// Whether it lies in a group of another kind.
    pub breaks_group: bool,
}

/// What a token is for the bracketed groups, with the token that closes its kind of group.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Bracket {
    None,
    Opens(Token),
    /// The end of the input counts as a closing bracket that matches none.
    Closes(Token),
}

impl Bracket {
    pub fn of(tables: &Tables, token: Token) -> Self {
        match tables.recovery.brackets.get(token) {
            _ if token == Token::END => Self::Closes(token),
            Some(closer) if closer == token => Self::Closes(closer),
            Some(closer) => Self::Opens(closer),
            None => Self::None,
        }
    }
}
