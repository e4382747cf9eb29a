//! The reference for `yield`, `header` and `else`, on tokens of one character. Without
//! recovery, they may also be chosen by context.
//!
//! It has no stack. What has happened at a place is read off the chart, for the token that comes next,
//! or for every token that could. A dropped element is taken out of the tokens, and the chart with it.

use std::collections::{BTreeSet, HashSet};
use std::ops::Range;

use super::{Claim, Derivation, Item, Meaning, Outcome, Part, Reference, is_made_up, made_up};
use crate::context_forms::{ContextLexer, Upcoming};
use crate::interpreter::arm_value;
use crate::record_forms::Else;

/// An item of the record methods.
#[derive(Debug, Clone, PartialEq)]
pub enum Step {
    Record(String),
    Error { outcome: Outcome, skipped: Option<Range<usize>> },
}

/// The items, and the value unless an error has ended the parse.
pub type Report = (Vec<Step>, Option<String>);

impl From<Result<String, opg_runtime::Error>> for Step {
    fn from(item: Result<String, opg_runtime::Error>) -> Self {
        item.map_or_else(
            |it| Self::Error { skipped: it.skipped(), outcome: Err(it).into() },
            Self::Record,
        )
    }
}

/// Something that ends at the last token, and the token at which it began.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Event {
    /// Also with the token at which its rule ends.
    Record(usize, usize, usize),
    Header(usize, usize, usize),
    ArmWithHeader(usize),
    FallibleArm(usize, usize),
    Element(usize, usize),
}

/// `None` is the end of the input.
pub(super) type Next = Option<char>;

#[derive(Clone)]
pub(super) struct Run<'a> {
    pub reference: &'a Reference,
    pub text: &'a str,
    pub claim: &'a Claim<'a>,
    pub offset: usize,
    lexer: ContextLexer,
    pub tokens: Vec<(Range<usize>, char)>,
    pub chart: Vec<Vec<Item>>,
    /// How many of the events at the last token have been acted on.
    fired: usize,
    pub doom: Option<Doom>,
    pub steps: Vec<Step>,
    /// The open headers with their first tokens, and the headers of each step.
    open: Vec<(usize, String)>,
    pub headers: Vec<Vec<String>>,
}

/// A run that has ended, and its value.
pub(super) type Ended<'a> = (Run<'a>, Option<String>);

/// An action that has failed in an element which has not ended yet.
#[derive(Clone)]
pub(super) struct Doom {
    start: usize,
    pub error: Outcome,
    /// How many tokens there were then.
    at: usize,
}

impl Reference {
    /// `!` stands for a byte that is not UTF-8. `None` if the contract leaves the result open, as when two
    /// lists have an equal claim to an error. Where `else recover` has a choice, it follows `claim` if it may.
    pub fn recover(&self, text: &str, claim: &Claim<'_>) -> Option<Report> {
        self.start(text, claim).run().map(|(run, value)| (run.steps, value))
    }

    /// The headers of each item that [`recover`](Self::recover) gives.
    pub fn headers(&self, text: &str, claim: &Claim<'_>) -> Option<Vec<Vec<String>>> {
        self.start(text, claim).run().map(|(run, _)| run.headers)
    }

    fn start<'a>(&'a self, text: &'a str, claim: &'a Claim<'a>) -> Run<'a> {
        let chart = vec![self.close(&[], self.starts(0, 0).collect())];
        let (tokens, steps, open, headers) = Default::default();
        Run {
            reference: self,
            text,
            claim,
            offset: 0,
            lexer: ContextLexer::default(),
            tokens,
            chart,
            fired: 0,
            doom: None,
            steps,
            open,
            headers,
        }
    }
}

impl<'a> Run<'a> {
    pub fn give(&mut self, step: Step) {
        self.steps.push(step);
        self.headers.push(self.open.iter().map(|it| it.1.clone()).collect());
    }

    /// Closes the headers that have begun at the token `start` or later.
    pub fn close_from(&mut self, start: usize) {
        self.open.retain(|it| it.0 < start);
    }

    /// The offset of the next token, and that.
    pub fn next(&self) -> (usize, Next) {
        if let Some(Upcoming { start, token, .. }) = self.next_by_context() {
            return (start, token);
        }
        let start = self.text.len() - self.text[self.offset..].trim_start().len();
        (start, self.text[start..].chars().next())
    }

    fn next_by_context(&self) -> Option<Upcoming> {
        let can_come = |token| !self.taking(Some(token)).is_empty();
        Some(self.lexer.next(self.reference.forms.by_context?, self.text, &self.tokens, &can_come))
    }

    pub fn run(mut self) -> Option<Ended<'a>> {
        loop {
            if self.fire(self.certain()) {
                continue;
            }
            let (start, next) = self.next();
            if self.valid().contains(&next) {
                if self.fire(self.events(next)) {
                    continue;
                }
                if let Some(token) = next {
                    let upcoming = self.next_by_context().inspect(|it| self.lexer.pass(it));
                    self.push(upcoming.map_or(start..start + 1, |it| it.span), token);
                    continue;
                }
            } else if let lists @ [innermost, ..] = &self.lists_for_error(start)?[..] {
                match self.reference.recoveries[innermost.1].method {
                    Else::Recover if self.claim.skips(&self) || next.is_some() => {
                        return self.follow_claim(lists);
                    }
                    Else::Recover => {}
                    method => {
                        self.skip(start, *innermost, method)?;
                        continue;
                    }
                }
            }
            let is_valid = self.valid().contains(&next);
            let outcome = match self.doom.take() {
                Some(doom) if is_valid || doom.at < self.tokens.len() => doom.error,
                None if is_valid => {
                    let value = self.derivation().values(0, 0, self.tokens.len()).unwrap().pop();
                    return Some((self, value.or(Some("()".to_owned()))));
                }
                _ => self.syntax_error(start),
            };
            self.give(Step::Error { outcome, skipped: None });
            return Some((self, None));
        }
    }

    fn derivation(&self) -> Derivation<'_> {
        Derivation {
            reference: self.reference,
            chart: &self.chart,
            tokens: &self.tokens,
            text: self.text,
        }
    }

    pub fn next_part(&self, &(production, dot, _): &Item) -> Option<Part> {
        self.reference.productions[production].parts.get(dot).copied()
    }

    pub fn head(&self, item: &Item) -> usize {
        self.reference.productions[item.0].head
    }

    pub fn last(&self) -> &[Item] {
        self.chart.last().unwrap()
    }

    /// The items that go on with `next`.
    pub fn taking(&self, next: Next) -> Vec<Item> {
        let takes = |it: &&Item| match next {
            Some(token) => self.next_part(it) == Some(Part::Token(token)),
            None => self.next_part(it).is_none() && self.head(it) == 0 && it.2 == 0,
        };
        self.last().iter().filter(takes).copied().collect()
    }

    pub fn valid(&self) -> BTreeSet<Next> {
        let tokens = self.last().iter().filter_map(|it| match self.next_part(it)? {
            Part::Token(token) => Some(Some(token)),
            Part::Nonterminal(_) => None,
        });
        let mut valid: BTreeSet<Next> =
            tokens.chain((!self.taking(None).is_empty()).then_some(None)).collect();
        // After a match comes an element or the list's end, and no separator but after an empty element.
        for (index, recovery) in self.reference.recoveries.iter().enumerate() {
            let resumed = made_up(index)[1];
            if self.tokens.last().is_some_and(|it| it.1 == resumed)
                && matches!(recovery.method, Else::Skip(_))
                && !valid.contains(&Some(resumed))
            {
                valid.retain(|it| it.is_none_or(|it| !recovery.separators.contains(&it)));
            }
        }
        valid
    }

    pub fn push(&mut self, span: Range<usize>, token: char) {
        let items = self.taking(Some(token)).into_iter().map(|it| (it.0, it.1 + 1, it.2)).collect();
        self.chart.push(self.reference.close(&self.chart, items));
        (self.offset, self.fired) = (span.end, 0);
        self.tokens.push((span, token));
    }

    /// What has ended at the last token if `next` comes, the innermost first.
    pub fn events(&self, next: Next) -> Vec<Event> {
        let (mut seen, mut events) = (HashSet::new(), Vec::new());
        self.taking(next).into_iter().for_each(|it| self.explain(it, &mut seen, &mut events));
        events
    }

    /// Adds the events that `item` owes its place in the last set to.
    fn explain(
        &self,
        item @ (production, dot, origin): Item,
        seen: &mut HashSet<Item>,
        events: &mut Vec<Event>,
    ) {
        if !seen.insert(item) {
            return;
        }
        let (here, rule) = (self.tokens.len(), &self.reference.productions[production]);
        for &other in self.last() {
            let is_parent =
                origin == here && self.next_part(&other) == Some(Part::Nonterminal(rule.head));
            let is_child = dot > 0
                && self.next_part(&other).is_none()
                && rule.parts[dot - 1] == Part::Nonterminal(self.head(&other))
                && self.chart[other.2].contains(&(production, dot - 1, origin));
            if is_child && other.2 == here {
                self.explain((production, dot - 1, origin), seen, events);
            } else if is_child || is_parent {
                self.explain(other, seen, events);
            }
        }
        if dot < rule.parts.len() || origin == here {
            return;
        }
        events.extend(rule.has_header.then_some(Event::ArmWithHeader(origin)));
        let event = match rule.meaning {
            Meaning::Header(rule) => Event::Header(rule, origin, here),
            Meaning::SplitHeader(rule) => Event::Header(rule, origin, here - 1),
            Meaning::Record(rule) => Event::Record(rule, origin, here),
            Meaning::Split(rule) => Event::Record(rule, origin, here - 1),
            Meaning::Arm { index, is_fallible: true } => Event::FallibleArm(index, origin),
            Meaning::Element(Some(recovery)) => Event::Element(recovery, origin),
            _ => return,
        };
        events.push(event);
    }

    /// What has ended at the last token whatever comes next.
    pub fn certain(&self) -> Vec<Event> {
        let all = self.valid().into_iter().map(|it| self.events(it));
        let shared = |a: Vec<Event>, b: Vec<Event>| {
            a.into_iter().zip(b).take_while(|it| it.0 == it.1).map(|it| it.0).collect()
        };
        all.reduce(shared).unwrap()
    }

    /// Acts on those of `events` that are new. Gives whether that has dropped an element.
    pub fn fire(&mut self, events: Vec<Event>) -> bool {
        let here = self.tokens.len();
        while let Some(&event) = events.get(self.fired) {
            self.fired += 1;
            match (event, &self.doom) {
                (Event::Record(rule, start, end), None) => {
                    let value = self.derivation().values(rule, start, end).unwrap().remove(0);
                    self.give(Step::Record(value));
                }
                (Event::Header(rule, start, end), None) => {
                    let value = self.derivation().values(rule, start, end).unwrap().remove(0);
                    self.open.push((start, value));
                }
                (Event::ArmWithHeader(start), None) => self.close_from(start),
                (Event::FallibleArm(index, start), None) => {
                    let span = self.derivation().span(start, here);
                    let failure = arm_value(index, &[], &span, true).err();
                    self.doom = failure.map(|message| Doom {
                        start,
                        error: Outcome::ActionError { span, message },
                        at: here,
                    });
                }
                (Event::Element(recovery, start), Some(doom)) if start <= doom.start => {
                    let (outcome, span) =
                        (self.doom.take().unwrap().error, self.derivation().span(start, here));
                    self.close_from(start);
                    self.give(Step::Error { outcome, skipped: Some(span.clone()) });
                    self.drop_element(recovery, start, span);
                    return true;
                }
                _ => {}
            }
        }
        false
    }

    pub fn drop_element(&mut self, recovery: usize, start: usize, span: Range<usize>) {
        self.tokens.truncate(start);
        self.chart.truncate(start + 1);
        let [dropped, resumed] = made_up(recovery);
        if self.taking(Some(dropped)).is_empty() {
            self.push(span.start..span.start, resumed);
        }
        self.push(span, dropped);
    }

    /// The open lists, each with the token at which its unfinished element starts or its next would.
    fn open_lists(&self) -> BTreeSet<(usize, usize)> {
        let (here, certain) = (self.tokens.len(), self.certain());
        let mut pending = Vec::from_iter(self.last().iter().copied().filter(|it| it.2 < here));
        let mut seen = HashSet::<Item>::from_iter(pending.iter().copied());
        let mut open = BTreeSet::new();
        while let Some(item) = pending.pop() {
            if let Meaning::Element(Some(recovery)) = self.reference.productions[item.0].meaning
                && !certain.contains(&Event::Element(recovery, item.2))
            {
                open.insert((item.2, recovery));
            }
            let waits =
                |it: &&Item| self.next_part(it) == Some(Part::Nonterminal(self.head(&item)));
            pending.extend(self.chart[item.2].iter().filter(waits).filter(|it| seen.insert(**it)));
        }
        for recovery in 0..self.reference.recoveries.len() {
            let can_come = |&token: &char| {
                !self.taking(Some(token)).is_empty()
                    && !self
                        .events(Some(token))
                        .iter()
                        .skip(certain.len())
                        .any(|it| matches!(it, Event::Element(..)))
            };
            open.extend(made_up(recovery).iter().any(can_come).then_some((here, recovery)));
        }
        open.retain(|&(start, _)| self.doom.as_ref().is_none_or(|it| start <= it.start));
        open
    }

    /// The open lists for the syntax error at `from`, from the one that takes it outwards.
    fn lists_for_error(&self, from: usize) -> Option<Vec<(usize, usize)>> {
        let searches =
            |recovery: usize| matches!(self.reference.recoveries[recovery].method, Else::Recover);
        let takes_it = |&(start, recovery): &(usize, usize)| {
            from < self.text.len() || searches(recovery) || {
                let mut trial = self.clone();
                trial.drop_element(recovery, start, 0..0);
                trial.valid().contains(&None)
            }
        };
        let lists =
            Vec::from_iter(self.open_lists().into_iter().rev().skip_while(|it| !takes_it(it)));
        let tied = Vec::from_iter(lists.iter().filter(|it| it.0 == lists[0].0 && takes_it(it)));
        (tied.len() < 2 || tied.iter().all(|it| searches(it.1))).then_some(lists)
    }

    /// Gets past the syntax error at `from` by the pattern of a list.
    fn skip(&mut self, from: usize, (start, recovery): (usize, usize), method: Else) -> Option<()> {
        let (here, length) = (self.tokens.len(), self.text.len());
        let (error, [dropped, resumed]) = (self.syntax_error(from), made_up(recovery));
        if start == here && self.doom.is_none() {
            self.fire(self.events(Some(dropped)));
            if self.doom.is_some() {
                // An arm before the list has failed, as it was about to start.
                return None;
            }
        }
        let first = self.tokens.get(start).map_or(from, |it| it.0.start);
        let end = match method {
            Else::Skip(pattern) => pattern.find(self.text, from).map(|it| it.end),
            Else::SkipBefore(pattern) => {
                pattern.find(self.text, from.max(first + 1)).map(|it| it.start)
            }
            Else::Recover => unreachable!(),
        };
        let span = first..end.unwrap_or(length);
        let outcome = self.doom.take().map_or(error, |it| it.error);
        self.close_from(start);
        self.give(Step::Error { outcome, skipped: Some(span.clone()) });
        self.drop_element(recovery, start, span);
        let next = self.next().1;
        let needs_separator = matches!(method, Else::Skip(_))
            || next.is_some_and(|it| self.reference.is_token(it)) && !self.valid().contains(&next);
        if let Some(end) = end.filter(|_| needs_separator && !self.taking(Some(resumed)).is_empty())
        {
            self.push(end..end, resumed);
        }
        Some(())
    }

    pub fn syntax_error(&self, offset: usize) -> Outcome {
        let label =
            |it: Next| it.map_or("end of input".to_owned(), |it| self.reference.forms.label(it));
        let is_named =
            |it: &Next| !it.is_some_and(is_made_up) && !self.text[offset..].starts_with('!');
        Outcome::SyntaxError {
            offset,
            expected: self.valid().into_iter().filter(is_named).map(label).collect(),
        }
    }
}
