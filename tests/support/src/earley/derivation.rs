//! The one derivation in a finished chart, and its value.

use std::collections::BTreeSet;
use std::ops::Range;

use super::{Item, Meaning, Outcome, Part, Production, Reference};
use crate::interpreter::{arm_value, tuple};
use crate::random_grammar::is_named;

pub(super) struct Derivation<'a> {
    pub reference: &'a Reference,
    pub chart: &'a [Vec<Item>],
    pub tokens: &'a [(Range<usize>, char)],
    pub text: &'a str,
}

impl Derivation<'_> {
    fn completions(&self, head: usize, end: usize) -> impl Iterator<Item = Item> {
        self.chart[end].iter().copied().filter(move |&(production, dot, _)| {
            let production = &self.reference.productions[production];
            production.head == head && dot == production.parts.len()
        })
    }

    /// The production of `head` over the tokens `start..end` and the bounds of its parts, if there
    /// is just one choice.
    fn split(&self, head: usize, start: usize, end: usize) -> Option<(&Production, Vec<usize>)> {
        let Reference { levels, rule_count, .. } = self.reference;
        if !levels.is_empty() && (rule_count - 3..*rule_count).contains(&head) {
            return self.preferred_split(head, start, end);
        }
        let (index, _, _) = only(self.completions(head, end).filter(|item| item.2 == start))?;
        let production = &self.reference.productions[index];
        let mut bounds = vec![end; production.parts.len() + 1];
        for (dot, part) in production.parts.iter().enumerate().rev() {
            bounds[dot] = match *part {
                Part::Token(_) => bounds[dot + 1] - 1,
                Part::Nonterminal(inner) => {
                    let origins = self.completions(inner, bounds[dot + 1]).map(|item| item.2);
                    only(
                        BTreeSet::from_iter(origins)
                            .into_iter()
                            .filter(|&origin| self.chart[origin].contains(&(index, dot, start))),
                    )?
                }
            };
        }
        Some((production, bounds))
    }

    /// The same for the ambiguous rules. The outermost arm is the shortest, which leaves a `:` to
    /// the nearest `?`, or else that of the loosest operator.
    fn preferred_split(
        &self,
        head: usize,
        start: usize,
        end: usize,
    ) -> Option<(&Production, Vec<usize>)> {
        let mut ways = Vec::new();
        for (index, _, _) in self.completions(head, end).filter(|item| item.2 == start) {
            let production = &self.reference.productions[index];
            let mut tails = vec![vec![end]];
            for (dot, part) in production.parts.iter().enumerate().rev() {
                let longer = |tail: &Vec<usize>| {
                    let origins = match *part {
                        Part::Token(_) => vec![tail[0] - 1],
                        Part::Nonterminal(inner) => {
                            self.completions(inner, tail[0]).map(|it| it.2).collect()
                        }
                    };
                    let fitting = origins
                        .into_iter()
                        .filter(|&it| self.chart[it].contains(&(index, dot, start)));
                    Vec::from_iter(fitting.map(|origin| [&[origin], &tail[..]].concat()))
                };
                tails = tails.iter().flat_map(longer).collect();
            }
            ways.extend(tails.into_iter().map(|bounds| (production, bounds)));
        }
        ways.into_iter().min_by_key(|(_, bounds)| {
            let operator = self.tokens.get(bounds[1]).map(|it| it.1);
            let level =
                self.reference.levels.iter().enumerate().find(|(_, it)| Some(it.0) == operator);
            (
                bounds.len(),
                level.map(|(tightness, &(_, is_left))| {
                    (tightness, if is_left { end - bounds[1] } else { bounds[1] })
                }),
            )
        })
    }

    pub fn is_unique(&self, head: usize, start: usize, end: usize) -> bool {
        self.split(head, start, end).is_some_and(|(production, bounds)| {
            production.parts.iter().zip(bounds.windows(2)).all(|(part, bounds)| match *part {
                Part::Token(_) => true,
                Part::Nonterminal(inner) => self.is_unique(inner, bounds[0], bounds[1]),
            })
        })
    }

    pub fn span(&self, start: usize, end: usize) -> Range<usize> {
        let last = end.checked_sub(1).map_or(0, |last| self.tokens[last].0.end);
        (if start == end { last } else { self.tokens[start].0.start })..last
    }

    pub fn outline(&self, head: usize, start: usize, end: usize, mut depth: usize) -> String {
        let (production, bounds) = self.split(head, start, end).expect(AMBIGUOUS);
        let mut lines = String::new();
        if head < self.reference.rule_count {
            lines = format!("{}R{head} {:?}\n", "  ".repeat(depth), self.span(start, end));
            depth += 1;
        }
        for (part, bounds) in production.parts.iter().zip(bounds.windows(2)) {
            lines += &match *part {
                Part::Nonterminal(inner) => self.outline(inner, bounds[0], bounds[1], depth),
                Part::Token(token) => {
                    let (name, span) =
                        (self.reference.forms.symbol(token), self.span(bounds[0], bounds[1]));
                    let text = if name.starts_with('"') {
                        String::new()
                    } else {
                        format!(" {:?}", &self.text[span.clone()])
                    };
                    format!("{}{name} {span:?}{text}\n", "  ".repeat(depth))
                }
            };
        }
        lines
    }

    pub fn values(&self, head: usize, start: usize, end: usize) -> Result<Vec<String>, Outcome> {
        let (Production { parts, meaning, .. }, bounds) =
            self.split(head, start, end).expect(AMBIGUOUS);
        let mut values = Vec::new();
        for (part, bounds) in parts.iter().zip(bounds.windows(2)) {
            match *part {
                Part::Token(token) => {
                    let text = &self.text[self.span(bounds[0], bounds[1])];
                    values.extend(is_named(token).then(|| self.reference.forms.value(text)))
                }
                Part::Nonterminal(inner) => {
                    values.extend(self.values(inner, bounds[0], bounds[1])?)
                }
            }
        }
        Ok(match *meaning {
            Meaning::Arm { index, is_fallible } => {
                let span = self.span(start, end);
                let value = arm_value(index, &values, &span, is_fallible);
                vec![value.map_err(|message| Outcome::ActionError { span, message })?]
            }
            Meaning::Drop | Meaning::Record(_) | Meaning::Header(_) => Vec::new(),
            Meaning::Split(_) | Meaning::SplitHeader(_) => values.split_off(1),
            Meaning::Group => tuple(values),
            Meaning::Present => {
                vec![values.first().map_or("true".to_owned(), |it| format!("Some({it})"))]
            }
            Meaning::Constant(text) => vec![text.to_owned()],
            Meaning::Elements => values,
            Meaning::Element(_) => vec![values.pop().unwrap_or_default()],
            Meaning::List { is_counted: true } => vec![values.len().to_string()],
            Meaning::List { is_counted: false } => vec![format!("[{}]", values.join(", "))],
        })
    }
}

const AMBIGUOUS: &str = "an ambiguous grammar was accepted";

fn only<T>(mut ways: impl Iterator<Item = T>) -> Option<T> {
    ways.next().filter(|_| ways.next().is_none())
}
