//! The reference for `yield`, `header` and `else skip`, on tokens of one character.
//!
//! It has no stack. What has happened at a place is read off the chart, for the token that comes next,
//! or for every token that could. A dropped element is taken out of the tokens, and the chart with it.

use std::collections::{BTreeSet, HashSet};
use std::ops::Range;

use super::{Derivation, Item, Meaning, Outcome, Part, Reference, is_made_up, made_up};
use crate::interpreter::arm_value;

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
enum Event {
    /// Also with the token at which its rule ends.
    Record(usize, usize, usize),
    Header(usize, usize, usize),
    ArmWithHeader(usize),
    FallibleArm(usize, usize),
    Element(usize, usize),
}

/// `None` is the end of the input.
type Next = Option<char>;

struct Run<'a> {
    reference: &'a Reference,
    text: &'a str,
    offset: usize,
    tokens: Vec<(Range<usize>, char)>,
    chart: Vec<Vec<Item>>,
    /// How many of the events at the last token have been acted on.
    fired: usize,
    doom: Option<Doom>,
    steps: Vec<Step>,
    /// The open headers with their first tokens, and the headers of each step.
    open: Vec<(usize, String)>,
    headers: Vec<Vec<String>>,
}

/// An action that has failed in an element which has not ended yet.
struct Doom {
    start: usize,
    error: Outcome,
    /// How many tokens there were then.
    at: usize,
}

impl Reference {
    /// `!` stands for a byte that is not UTF-8. `None` if two lists have an equal claim to an error.
    pub fn recover(&self, text: &str) -> Option<Report> {
        self.start(text).run()
    }

    /// The headers of each item that [`recover`](Self::recover) gives.
    pub fn headers(&self, text: &str) -> Option<Vec<Vec<String>>> {
        let mut run = self.start(text);
        run.run().map(|_| run.headers)
    }

    fn start<'a>(&'a self, text: &'a str) -> Run<'a> {
        let chart = vec![self.close(&[], self.starts(0, 0).collect())];
        let (tokens, steps, open, headers) = Default::default();
        Run {
            reference: self,
            text,
            offset: 0,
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

impl Run<'_> {
    fn give(&mut self, step: Step) {
        self.steps.push(step);
        self.headers.push(self.open.iter().map(|it| it.1.clone()).collect());
    }

    /// Closes the headers that have begun at the token `start` or later.
    fn close_from(&mut self, start: usize) {
        self.open.retain(|it| it.0 < start);
    }

    fn run(&mut self) -> Option<Report> {
        loop {
            if self.fire(self.certain()) {
                continue;
            }
            let start = self.text.len() - self.text[self.offset..].trim_start().len();
            let next = self.text[start..].chars().next();
            if self.valid().contains(&next) {
                if self.fire(self.events(next)) {
                    continue;
                }
                if let Some(token) = next {
                    self.push(start..start + 1, token);
                    continue;
                }
            } else if self.skip(start)? {
                continue;
            }
            let is_valid = self.valid().contains(&next);
            let outcome = match self.doom.take() {
                Some(doom) if is_valid || doom.at < self.tokens.len() => doom.error,
                None if is_valid => {
                    let value = self.derivation().values(0, 0, self.tokens.len()).unwrap().pop();
                    return Some((self.steps.clone(), value.or(Some("()".to_owned()))));
                }
                _ => self.syntax_error(start),
            };
            self.give(Step::Error { outcome, skipped: None });
            return Some((self.steps.clone(), None));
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

    fn next_part(&self, &(production, dot, _): &Item) -> Option<Part> {
        self.reference.productions[production].parts.get(dot).copied()
    }

    fn head(&self, item: &Item) -> usize {
        self.reference.productions[item.0].head
    }

    fn last(&self) -> &[Item] {
        self.chart.last().unwrap()
    }

    /// The items that go on with `next`.
    fn taking(&self, next: Next) -> Vec<Item> {
        let takes = |it: &&Item| match next {
            Some(token) => self.next_part(it) == Some(Part::Token(token)),
            None => self.next_part(it).is_none() && self.head(it) == 0 && it.2 == 0,
        };
        self.last().iter().filter(takes).copied().collect()
    }

    fn valid(&self) -> BTreeSet<Next> {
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
                && !valid.contains(&Some(resumed))
            {
                valid.retain(|it| it.is_none_or(|it| !recovery.separators.contains(&it)));
            }
        }
        valid
    }

    fn push(&mut self, span: Range<usize>, token: char) {
        let items = self.taking(Some(token)).into_iter().map(|it| (it.0, it.1 + 1, it.2)).collect();
        self.chart.push(self.reference.close(&self.chart, items));
        (self.offset, self.fired) = (span.end, 0);
        self.tokens.push((span, token));
    }

    /// What has ended at the last token if `next` comes, the innermost first.
    fn events(&self, next: Next) -> Vec<Event> {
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
    fn certain(&self) -> Vec<Event> {
        let all = self.valid().into_iter().map(|it| self.events(it));
        let shared = |a: Vec<Event>, b: Vec<Event>| {
            a.into_iter().zip(b).take_while(|it| it.0 == it.1).map(|it| it.0).collect()
        };
        all.reduce(shared).unwrap()
    }

    /// Acts on those of `events` that are new. Gives whether that has dropped an element.
    fn fire(&mut self, events: Vec<Event>) -> bool {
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

    fn drop_element(&mut self, recovery: usize, start: usize, span: Range<usize>) {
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

    /// Gets past the syntax error at `from`, if a list is open.
    fn skip(&mut self, from: usize) -> Option<bool> {
        let (here, length) = (self.tokens.len(), self.text.len());
        let can_end = |&(start, recovery): &(usize, usize)| {
            let (tokens, chart) = (self.tokens.clone(), self.chart.clone());
            let mut trial = Run { tokens, chart, ..self.reference.start(self.text) };
            trial.drop_element(recovery, start, 0..0);
            trial.valid().contains(&None)
        };
        let mut open =
            self.open_lists().into_iter().rev().filter(|it| from < length || can_end(it));
        let Some((start, recovery)) = open.next() else { return Some(false) };
        if open.next().is_some_and(|it| it.0 == start) {
            return None;
        }
        let (error, [dropped, resumed]) = (self.syntax_error(from), made_up(recovery));
        if start == here && self.doom.is_none() {
            self.fire(self.events(Some(dropped)));
            if self.doom.is_some() {
                // An arm before the list has failed, as it was about to start.
                return None;
            }
        }
        let list = &self.reference.recoveries[recovery];
        let end = list.skip.find(&self.text[from..]).map(|it| from + it);
        let span = self.tokens.get(start).map_or(from, |it| it.0.start)..end.unwrap_or(length);
        let outcome = self.doom.take().map_or(error, |it| it.error);
        self.close_from(start);
        self.give(Step::Error { outcome, skipped: Some(span.clone()) });
        self.drop_element(recovery, start, span);
        if let Some(end) = end.filter(|_| !list.separators.is_empty()) {
            self.push(end..end, resumed);
        }
        Some(true)
    }

    fn syntax_error(&self, offset: usize) -> Outcome {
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
