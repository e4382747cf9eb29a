//! The tokens after an error, and the bracketed groups among them.
//!
//! A *position* counts tokens from the wrong one, which has 0. The tokens are kept from one error to the
//! next, so that a bracket which never closes is not followed again for each.
//!
//! If tokens are chosen by context, these are guesses. They then only say where to try, and each trial lexes for itself.

use std::collections::VecDeque;
use std::ops::Range;

use opg_tables::{Tables, Token};

use super::fork::Fork;
use crate::lex::{
    BlockChange, Competition, Cursor, Expectation, Indentation, LenientLexer, LenientToken, Lexeme,
    Syntax, Tokenizer,
};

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

/// A place in the whole input, and the blocks that are open there.
#[derive(Clone, PartialEq)]
pub(super) struct LexerState {
    pub at: Cursor,
    pub indentation: Indentation,
}

struct Cached {
    token: LenientToken,
    /// If it opens a group whose end is known: whether that is closed, and how many tokens later.
    group: Option<(bool, u32)>,
}

/// Consecutive tokens of the input. It only saves work, and changes no result.
#[derive(Default)]
pub(crate) struct TokenCache {
    /// The place before the first.
    start: Option<LexerState>,
    tokens: VecDeque<Cached>,
    /// What each of the indentation tokens among them does, and the blocks that are open after the last.
    changes: VecDeque<BlockChange>,
    indentation: Indentation,
    /// How many tokens have left its front, and the openers whose end is unknown, counted with those.
    passed: usize,
    open: VecDeque<usize>,
    /// Blocks are matched apart from brackets, since a line break inside brackets may seem to open one.
    open_blocks: VecDeque<usize>,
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

    /// Gives the position 0 to the token after `place`.
    pub(super) fn start_at(&mut self, place: LexerState) {
        let (tables, cache) = (self.tables, &mut *self.cache);
        let lexes_alike = |known: &LexerState| match tables.has_contextual_tokens() {
            true => *known == place,
            false => (known.at.offset, known.at.mode) == (place.at.offset, place.at.mode),
        };
        while let Some(start) = &mut cache.start
            && !lexes_alike(start)
            && let Some(Cached { token, .. }) =
                cache.tokens.pop_front_if(|_| start.at.offset <= place.at.offset)
        {
            let is_indentation = token.token.is_some_and(|it| tables.lexer.is_indentation(it));
            cache
                .changes
                .pop_front_if(|_| is_indentation)
                .into_iter()
                .for_each(|it| start.indentation.apply(it));
            (start.at, cache.passed) = (token.exit(), cache.passed + 1);
        }
        if !cache.start.as_ref().is_some_and(lexes_alike) {
            cache.passed += cache.tokens.len();
            cache.tokens.clear();
            cache.changes.clear();
            cache.indentation = place.indentation.clone();
        }
        for open in [&mut cache.open, &mut cache.open_blocks] {
            while open.pop_front_if(|it| *it < cache.passed).is_some() {}
        }
        cache.start = Some(place);
    }

    /// Moves `place` past the token that `fork` would read there, and gives that. `None` past the limit on a record's size.
    pub(super) fn next_expected(
        &mut self,
        place: &mut LexerState,
        fork: &Fork<'_>,
    ) -> Result<Option<LenientToken>, NeedsText> {
        let tables = self.tables;
        let can_come = |token: Token| fork.allows(tables, fork.previous, token);
        let competition = if tables.has_contextual_tokens() {
            Competition::Among(&can_come)
        } else {
            Competition::All
        };
        self.cache.uses += 1;
        Ok(self.lex(place.at, &place.indentation, competition)?.map(|(mut token, change)| {
            token.token.take_if(|_| matches!(change, BlockChange::Misaligned(_)));
            place.at = token.exit();
            place.indentation.apply(change);
            token
        }))
    }

    /// The token after `at`, and what it does to the open blocks.
    #[inline(always)]
    fn lex(
        &mut self,
        at: Cursor,
        indentation: &Indentation,
        competition: Competition<'_>,
    ) -> Result<Option<(LenientToken, BlockChange)>, NeedsText> {
        let (tables, RawView { bytes, origin, is_all, is_at_limit }) =
            (&self.tables.lexer, self.view);
        let found = self.lexer.next(at, competition).and_then(|token| {
            if tables.indentation().is_none() {
                return Some((token, BlockChange::None));
            }
            let in_view = Cursor { offset: at.offset - origin, ..at };
            let change = indentation.change(bytes, is_all, in_view, token.span.start - origin)?;
            Some((change.lexeme(tables, at).map_or(token, Lexeme::into), change))
        });
        if found.is_some() || is_at_limit { Ok(found) } else { Err(NeedsText) }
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
        match position.checked_sub(1) {
            Some(previous) => self.cache.tokens[previous].token.exit(),
            None => self.cache.start.as_ref().expect("a lookahead has been given its start").at,
        }
    }

    /// Lexes one more token, and says whether there was one.
    fn extend(&mut self) -> Result<bool, NeedsText> {
        let position = self.cache.tokens.len();
        if self.cache.tokens.back().is_some_and(|it| it.token.token == Some(Token::END)) {
            return Ok(false);
        }
        let (tables, at, before) =
            (self.tables, self.place_before(position), self.cache.indentation.clone());
        let Some((found, change)) =
            self.lex(at, &before, Competition::without_stack(tables, at.previous))?
        else {
            return Ok(false);
        };
        let TokenCache { tokens, changes, indentation, passed, open, open_blocks, .. } =
            &mut *self.cache;
        let open = if change == BlockChange::None { open } else { open_blocks };
        changes.extend((change != BlockChange::None).then_some(change));
        indentation.apply(change);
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
