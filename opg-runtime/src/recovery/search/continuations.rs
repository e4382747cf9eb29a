//! The stacks from which `else recover` could go on after an error, whatever text it drops.

use std::ops::Range;

use opg_tables::Token;

use crate::engine::{OpenList, Recognizer, Reopening};
use crate::recovery::fork::Fork;

/// Before the end of the input, one error assumes at most so many tokens, and so many lists are asked to drop it.
const MOST_ASSUMED_TOKENS: usize = 64;
const MOST_DROPPING_LISTS: usize = 6;

/// A list drops its element or keeps it, and some tokens may then be assumed.
pub(super) struct Continuation<'a> {
    pub list: OpenList,
    /// Whether the element is complete and stays. No text can be dropped then.
    pub keeps_element: bool,
    /// The tokens that end constructs, as a range of [`Continuations::closing_tokens`], and a separator after them.
    pub closing: Range<usize>,
    pub separator: Option<Token>,
    pub fork: Fork<'a>,
}

pub(super) struct Continuations<'a> {
    stack: &'a Recognizer,
    /// Those that lose and assume the least come first.
    pub all: Vec<Continuation<'a>>,
    pub closing_tokens: Vec<Token>,
    /// Those of all lists that take errors.
    separators: Vec<Token>,
    most_assumed: usize,
}

impl<'a> Continuations<'a> {
    /// `stack` has read the token `previous` last, and has the open `lists`, the innermost first.
    pub fn find(
        stack: &'a Recognizer,
        previous: Token,
        lists: &[OpenList],
        limits: Limits,
    ) -> Self {
        let tables = &stack.tables.recovery;
        let recoveries = tables.recoveries_of(stack.recovering_lists);
        let mut separators =
            Vec::from_iter(recoveries.filter_map(|it| tables.recoveries.get(it).resumed));
        separators.sort_unstable();
        separators.dedup();
        let (most_assumed, most_lists) = match limits.is_at_end {
            true => (
                stack.frames.len() * usize::from(stack.tables.longest_handle) + MOST_ASSUMED_TOKENS,
                usize::MAX,
            ),
            false => (MOST_ASSUMED_TOKENS, MOST_DROPPING_LISTS),
        };
        let mut this =
            Self { stack, all: Vec::new(), closing_tokens: Vec::new(), separators, most_assumed };
        // An outer list drops its element only if no assumed tokens can end that element.
        let (mut unclosed_height, mut count) = (usize::MAX, 0);
        for &list in lists {
            if list.kept >= unclosed_height || count == most_lists {
                continue;
            }
            let start = Fork::new(stack, previous);
            if let Some((list, fork)) =
                keeping_element(&start, stack, list).filter(|_| limits.may_keep)
            {
                this.add_with_endings(list, true, fork);
            }
            if let Some(fork) = start.reopening(&list) {
                (unclosed_height, count) = (this.add_with_endings(list, false, fork), count + 1);
            }
        }
        this
    }

    /// Adds `fork`, and what each further assumed token makes of it. Gives the height at which none can follow.
    fn add_with_endings(
        &mut self,
        list: OpenList,
        keeps_element: bool,
        mut fork: Fork<'a>,
    ) -> usize {
        let (first, own) = (
            self.closing_tokens.len(),
            self.stack.tables.recovery.recoveries.get(list.recovery).resumed,
        );
        loop {
            let closing = first..self.closing_tokens.len();
            let separators = if closing.is_empty() { own.as_slice() } else { &self.separators };
            let separated = separators.iter().filter_map(|&it| Some((Some(it), fork.after(it)?)));
            for (separator, fork) in [(None, fork.clone())].into_iter().chain(separated) {
                let closing = closing.clone();
                self.all.push(Continuation { list, keeps_element, closing, separator, fork });
            }
            let ending = self.next_ending(&fork).filter(|_| closing.len() < self.most_assumed);
            let Some((token, next)) = ending.and_then(|it| Some((it, fork.after(it)?))) else {
                return fork.height();
            };
            self.closing_tokens.push(token);
            fork = next;
        }
    }

    /// The token to assume next: the one before which most is reduced, so that no optional part is made up.
    fn next_ending(&self, fork: &Fork<'a>) -> Option<Token> {
        let tables = &self.stack.tables.recovery;
        let rank = |token: Token| {
            let (symbol, mut reduced) = (fork.symbol_of(token)?, fork.clone());
            reduced.reduce_before(symbol);
            let place = tables.endings.get(reduced.state()).iter().position(|it| it == token)?;
            Some((reduced.height(), place, token))
        };
        tables.assumable.iter().filter_map(rank).min().map(|it| it.2)
    }
}

/// What an error allows.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// Whether the wrong token is the end of the input, so that all open constructs must be ended.
    pub is_at_end: bool,
    /// Whether an element that is complete may stay. It may not if its action has failed.
    pub may_keep: bool,
}

/// The way to take the unfinished element of `list` into it, if the element needs no further token.
fn keeping_element<'a>(
    start: &Fork<'a>,
    stack: &Recognizer,
    list: OpenList,
) -> Option<(OpenList, Fork<'a>)> {
    list.element_start?;
    let tables = &stack.tables.recovery;
    let row = tables.recoveries.get(list.recovery);
    let finish_with = |token: Token| {
        let symbol = start.symbol_of(token)?;
        let reopening = match (row.list, row.resumed) {
            (Some(_), _) => Reopening::Extended(symbol),
            (None, Some(_)) => Reopening::Separated(symbol),
            (None, None) => Reopening::Dropped(symbol),
        };
        let kept = OpenList { element_start: None, kept: start.height(), reopening, ..list };
        let fork = start.clone().reopening(&kept)?;
        // The same token may also go on with a list inside the element.
        let is_this_list = fork.height() <= list.kept + 2 && fork.lowest <= list.kept + 2;
        (is_this_list && row.list.is_none_or(|it| fork.has_on_top(it))).then_some((kept, fork))
    };
    match (row.resumed, row.list) {
        (Some(separator), _) => finish_with(separator),
        (None, None) => finish_with(row.dropped),
        (None, Some(_)) => tables.first_tokens.get(list.recovery).iter().find_map(finish_with),
    }
}
