//! Running the lexer's automaton, for all tokens or for those that compete at some place.

use std::cell::Cell;

use opg_tables::{Accept, LexState, LexerTables, MatchRow, Token};

use super::scan;
use crate::text::{Beyond, Text};

/// Says whether a token can come next. Skips and reserved words compete even so.
pub(crate) type CanCome<'a> = &'a dyn Fn(Token) -> bool;

/// How far the automaton got from some state and offset.
#[derive(Debug, Clone, Copy)]
pub(super) struct Walk {
    /// The end and meaning of the longest match on the way.
    pub longest: Option<(usize, Accept)>,
    pub reached: usize,
    pub state: LexState,
}

/// Which of the tokens that a state can still make compete, a bit for each.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Competitors(u64);

pub(super) struct Walker<'a> {
    tables: &'a LexerTables,
    input: &'a Text<'a>,
    /// With `None`, all tokens compete.
    can_come: Option<CanCome<'a>>,
    /// Whether a lookahead has needed a character that is not in view.
    needs_text: Cell<bool>,
}

impl<'a> Walker<'a> {
    pub fn new(
        tables: &'a LexerTables,
        input: &'a Text<'a>,
        can_come: Option<CanCome<'a>>,
    ) -> Self {
        Self { tables, input, can_come, needs_text: Cell::new(false) }
    }

    /// Runs from `state` at `at` until no competitor can match, or up to `end`.
    pub fn walk(&self, mut state: LexState, mut at: usize, end: usize) -> Walk {
        let (bytes, mut longest) = (&self.input.text.as_bytes()[..end], None);
        loop {
            let goes_on = self.has_competitor_ahead(state);
            let run = self.tables.run(state).filter(|_| goes_on);
            at = run.map_or(at, |class| scan::skip_any(class, bytes, at));
            longest = self.accept(state, at).map(|accept| (at, accept)).or(longest);
            match bytes.get(at).filter(|_| goes_on).and_then(|&byte| self.tables.next(state, byte))
            {
                Some(next) => (state, at) = (next, at + 1),
                None => return Walk { longest, reached: at, state },
            }
        }
    }

    /// The best match that ends in `state` at `at`.
    #[inline]
    pub fn accept(&self, state: LexState, at: usize) -> Option<Accept> {
        if self.can_come.is_none() && !self.tables.states.get(state).looks_ahead {
            return self.tables.accept(state);
        }
        self.tables.matches.get(state).iter().find_map(|MatchRow { pattern, lookahead }| {
            let accept = self.tables.patterns.get(pattern);
            let holds = || {
                let Text { text, beyond, ref next, .. } = *self.input;
                let rest = match &text.as_bytes()[at..] {
                    [] if beyond == Beyond::Nothing => next.as_bytes(),
                    rest => rest,
                };
                lookahead.map_or(Some(true), |it| {
                    self.tables.holds(it, rest, beyond == Beyond::MoreText)
                })
            };
            let holds = self.competes(accept.token).then(holds)?;
            self.needs_text.set(self.needs_text.get() || holds.is_none());
            holds?.then_some(accept)
        })
    }

    /// Whether the text after the view could change the outcome of `walk`.
    pub fn is_undecided(&self, Walk { longest, reached, state }: Walk) -> bool {
        let is_cut_off = reached == self.input.len()
            && self.has_competitor_ahead(state)
            && match self.input.beyond {
                Beyond::Nothing => false,
                Beyond::InvalidUtf8 => longest.is_none_or(|it| it.0 < reached),
                Beyond::MoreText => self.tables.can_go_on(state),
            };
        is_cut_off || self.needs_text.get()
    }

    /// The competitors that `state` can reach. `None` if the state can make too many tokens for a bit each.
    pub fn competitors(&self, state: LexState) -> Option<Competitors> {
        let Some(context) = self.tables.context.as_ref().filter(|_| self.can_come.is_some()) else {
            return Some(Competitors(u64::MAX));
        };
        let mut competing =
            context.reachable.get(state).iter().zip(0..).filter(|it| self.competes(it.0));
        competing
            .try_fold(0, |bits, (_, index)| Some(bits | 1_u64.checked_shl(index)?))
            .map(Competitors)
    }

    #[inline]
    fn has_competitor_ahead(&self, state: LexState) -> bool {
        let context = self.tables.context.as_ref().filter(|_| self.can_come.is_some());
        context.is_none_or(|it| it.reachable.get(state).iter().any(|it| self.competes(it)))
    }

    /// `None` is a skip.
    pub fn competes(&self, token: Option<Token>) -> bool {
        let (Some(token), Some(can_come), Some(context)) =
            (token, self.can_come, &self.tables.context)
        else {
            return true;
        };
        context.tokens.get(token).is_reserved || can_come(token)
    }
}
