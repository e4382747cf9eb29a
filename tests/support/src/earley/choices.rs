//! The reference for `else recover`, whose contract leaves it a choice of what to drop and to assume.
//!
//! It is given the items that a parser claims, and searches for choices within the contract that
//! explain them. If there are none, it gives items that differ.

use std::cell::Cell;
use std::collections::HashSet;
use std::ops::Range;

use super::recovery::{Ended, Run};
use super::{Item, Meaning, Outcome, Part, Reference, Step, is_made_up, made_up};
use crate::random_grammar::{ALPHABET, is_named};

/// A search gives up after so many choices.
const MOST_CHOICES: usize = 3000;
const MOST_ASSUMED: usize = 12;

/// What a parser has given. The search ignores what is `None`.
pub struct Claim<'a> {
    pub steps: &'a [Step],
    pub value: Option<&'a Option<String>>,
    pub headers: Option<&'a [Vec<String>]>,
    /// How many choices have been tried, and how many tokens the explanation assumes.
    choices: Cell<usize>,
    pub assumed: Cell<usize>,
}

impl<'a> Claim<'a> {
    pub fn new(steps: &'a [Step]) -> Self {
        Self { steps, value: None, headers: None, choices: Cell::new(0), assumed: Cell::new(0) }
    }

    pub fn with_value(self, value: &'a Option<String>) -> Self {
        Self { value: Some(value), ..self }
    }

    pub fn with_headers(self, headers: &'a [Vec<String>]) -> Self {
        Self { headers: Some(headers), ..self }
    }

    /// The text that the next error drops, if it does not end the parse.
    fn skipped(&self, run: &Run<'_>) -> Option<Range<usize>> {
        let mut later = self.steps.iter().skip(run.steps.len());
        later.find_map(|it| {
            if let Step::Error { skipped, .. } = it { Some(skipped.clone()) } else { None }
        })?
    }

    pub(super) fn skips(&self, run: &Run<'_>) -> bool {
        self.skipped(run).is_some()
    }

    fn starts_with(&self, run: &Run<'_>) -> bool {
        self.steps.starts_with(&run.steps)
            && self.headers.is_none_or(|it| it.starts_with(&run.headers))
    }

    fn is_explained_by(&self, (run, value): &Ended<'_>) -> bool {
        self.starts_with(run)
            && self.steps.len() == run.steps.len()
            && self.value.is_none_or(|it| it == value)
    }
}

/// How a search among choices ends.
enum Found<'a> {
    Explanation(Box<Ended<'a>>),
    Nothing,
    /// Some choice leads to a result that the contract leaves open, or there are too many.
    Open,
}

impl<'a> Found<'a> {
    fn or(self, other: impl FnOnce() -> Self) -> Self {
        match self {
            Self::Explanation(_) => self,
            Self::Nothing => other(),
            Self::Open => {
                Some(other()).filter(|it| matches!(it, Self::Explanation(_))).unwrap_or(Self::Open)
            }
        }
    }
}

impl Reference {
    pub(super) fn is_token(&self, character: char) -> bool {
        self.productions.iter().any(|it| it.parts.contains(&Part::Token(character)))
            || ALPHABET.contains(&character)
            || "<>".contains(character)
    }
}

impl<'a> Run<'a> {
    /// Goes on after a syntax error that one of `lists` takes, each with the token at which its element starts.
    pub(super) fn follow_claim(self, lists: &[(usize, usize)]) -> Option<Ended<'a>> {
        let found = match self.claim.skipped(&self).filter(|_| self.claim.starts_with(&self)) {
            Some(span) => lists.iter().fold(Found::Nothing, |found, &list| {
                found
                    .or(|| self.clone().keeping(list.1))
                    .or(|| self.clone().dropping(list, span.clone()))
                    .or(|| self.clone().dropping_after_separator(list, span.clone()))
            }),
            None => Found::Nothing,
        };
        match found {
            Found::Explanation(ended) => Some(*ended),
            Found::Nothing => {
                Some((self, Some("no recovery within the contract gives the claim".to_owned())))
            }
            Found::Open => None,
        }
    }

    /// The list drops its unfinished element and whole tokens after it, which make up `span`.
    fn dropping(self, list: (usize, usize), span: Range<usize>) -> Found<'a> {
        let error = self.syntax_error(self.next().0);
        self.dropping_with(error, list, span)
    }

    fn dropping_with(
        mut self,
        error: Outcome,
        (start, recovery): (usize, usize),
        span: Range<usize>,
    ) -> Found<'a> {
        let (from, _) = self.next();
        let first = self.tokens.get(start).map_or(from.min(span.end), |it| it.0.start);
        let ends_with_token =
            span.end == self.offset || span.end > from && !self.text[..span.end].ends_with(' ');
        if span.start != first || !ends_with_token {
            return Found::Nothing;
        }
        if start == self.tokens.len() && self.doom.is_none() {
            self.fire(self.events(Some(made_up(recovery)[0])));
            if self.doom.is_some() {
                return Found::Open;
            }
        }
        let outcome = self.doom.take().map_or(error, |it| it.error);
        self.close_from(start);
        self.give(Step::Error { outcome, skipped: Some(span.clone()) });
        self.drop_element(recovery, start, span);
        self.assuming(0)
    }

    /// The same as one more element of the list, where a second such list could start as well.
    fn dropping_after_separator(
        mut self,
        (start, recovery): (usize, usize),
        span: Range<usize>,
    ) -> Found<'a> {
        let [dropped, resumed] = made_up(recovery);
        let can_come = |token: char| !self.taking(Some(token)).is_empty();
        if start < self.tokens.len() || !can_come(dropped) || !can_come(resumed) {
            return Found::Nothing;
        }
        let error = self.syntax_error(self.next().0);
        if !self.assume(resumed) {
            return Found::Open;
        }
        self.dropping_with(error, (start + 1, recovery), span)
    }

    /// Nothing is dropped, since the list's element is complete.
    fn keeping(mut self, recovery: usize) -> Found<'a> {
        let ([dropped, resumed], outcome) = (made_up(recovery), self.syntax_error(self.next().0));
        let is_separated = !self.reference.recoveries[recovery].separators.is_empty();
        if self.doom.is_some() {
            return Found::Nothing;
        }
        for token in [resumed, dropped].into_iter().skip(usize::from(!is_separated)) {
            if self.taking(Some(token)).is_empty() {
                return Found::Nothing;
            } else if !self.assume(token) {
                return Found::Open;
            }
        }
        self.give(Step::Error { outcome, skipped: Some(self.offset..self.offset) });
        self.assuming(0)
    }

    /// Reads a token that the text lacks, unless an action fails before it.
    fn assume(&mut self, token: char) -> bool {
        let is_sound = !self.fire(self.certain())
            && !self.fire(self.events(Some(token)))
            && self.doom.is_none();
        if is_sound {
            self.push(self.offset..self.offset, token);
        }
        is_sound
    }

    /// Whether `token` can come without starting an element, a record, a header or a rule with a value.
    fn goes_on_with_something_begun(&self, token: char) -> bool {
        let (mut pending, mut seen) = (self.taking(Some(token)), HashSet::new());
        while let Some(item) = pending.pop() {
            if item.2 < self.tokens.len() {
                return true;
            }
            let meaning = self.reference.productions[item.0].meaning;
            if matches!(meaning, Meaning::Drop | Meaning::Group | Meaning::Present) {
                let waits =
                    |it: &&Item| self.next_part(it) == Some(Part::Nonterminal(self.head(&item)));
                pending.extend(self.last().iter().filter(waits).filter(|it| seen.insert(**it)));
            }
        }
        false
    }

    /// Goes on with the text, or assumes one more token: one without a value that goes on with something begun.
    fn assuming(self, count: usize) -> Found<'a> {
        let claim = self.claim;
        claim.choices.set(claim.choices.get() + 1);
        if !claim.starts_with(&self) {
            return Found::Nothing;
        } else if claim.choices.get() > MOST_CHOICES {
            return Found::Open;
        }
        let found = match self.clone().run() {
            Some(ended) if claim.is_explained_by(&ended) => {
                claim.assumed.set(claim.assumed.get() + count);
                return Found::Explanation(Box::new(ended));
            }
            None => Found::Open,
            Some(_) if count == MOST_ASSUMED => return Found::Open,
            Some(_) => Found::Nothing,
        };
        let goes_on = |&token: &char| match is_made_up(token) {
            true => !(token as u32).is_multiple_of(2),
            false => self.goes_on_with_something_begun(token),
        };
        // Nothing but the text follows a separator.
        let is_separated = self
            .tokens
            .last()
            .is_some_and(|it| is_made_up(it.1) && !(it.1 as u32).is_multiple_of(2));
        let tokens = self
            .valid()
            .into_iter()
            .flatten()
            .filter(|it| !is_separated && !is_named(*it) && goes_on(it));
        tokens.fold(found, |found, token| {
            found.or(|| {
                let mut next = self.clone();
                if next.assume(token) { next.assuming(count + 1) } else { Found::Open }
            })
        })
    }
}
