//! Random inputs for a grammar, valid and damaged.

use fastrand::Rng;

use opg_analysis::resolve::{Grammar, Item, ItemKind, RuleId, TokenId};

/// Past this depth a sentence takes the shortest way out.
const DEEPEST: usize = 12;

pub struct Sentences<'a> {
    grammar: &'a Grammar,
    /// By rule: the height of its lowest derivation.
    heights: Vec<usize>,
}

impl<'a> Sentences<'a> {
    pub fn new(grammar: &'a Grammar) -> Self {
        let mut this = Self { grammar, heights: vec![usize::MAX; grammar.rules.len()] };
        for _ in &grammar.rules {
            for (id, rule) in grammar.rules.iter_enumerated() {
                let lowest =
                    rule.arms.iter().map(|&arm| this.height(&grammar.arms[arm].items)).min();
                this.heights[id.index()] = lowest.unwrap().saturating_add(1);
            }
        }
        this
    }

    fn height(&self, items: &[Item]) -> usize {
        let height = |item: &Item| match &item.kind {
            ItemKind::Yield(it) | ItemKind::Header(it) => {
                self.height(std::slice::from_ref(&it.item))
            }
            ItemKind::Rule(rule) => self.heights[rule.index()],
            ItemKind::Branches(branches) => {
                branches.iter().map(|it| self.height(it)).min().unwrap()
            }
            ItemKind::List(list) if !list.may_be_empty => {
                self.height(std::slice::from_ref(&list.element))
            }
            _ => 0,
        };
        items.iter().map(height).max().unwrap_or(0)
    }

    /// A sentence that stops growing at about `length` tokens.
    pub fn draw(&self, random: &mut Rng, length: usize) -> Vec<TokenId> {
        self.write(random, length, None)
    }

    /// A sentence in which one list or left-recursive rule goes on for about `length` tokens, if
    /// the choices lead to one. Its elements are short, apart from a rare one that is long in turn.
    pub fn draw_long(&self, random: &mut Rng, length: usize) -> Vec<TokenId> {
        self.write(random, 30, Some(length))
    }

    fn write(&self, random: &mut Rng, length: usize, long: Option<usize>) -> Vec<TokenId> {
        let mut writer = Writer { sentences: self, random, length, long, tokens: Vec::new() };
        writer.rule(self.grammar.start.rule.unwrap(), 0);
        writer.tokens
    }
}

struct Writer<'a> {
    sentences: &'a Sentences<'a>,
    random: &'a mut Rng,
    length: usize,
    /// The length of a long run that is still to come.
    long: Option<usize>,
    tokens: Vec<TokenId>,
}

impl Writer<'_> {
    fn may_grow(&self, depth: usize) -> bool {
        self.tokens.len() < self.length && depth < DEEPEST
    }

    fn rule(&mut self, rule: RuleId, depth: usize) {
        let grammar = self.sentences.grammar;
        self.one_of(
            &Vec::from_iter(grammar.rules[rule].arms.iter().map(|&arm| &grammar.arms[arm].items)),
            depth + 1,
        );
        let steps =
            grammar.rules[rule].arms.iter().filter_map(|&arm| match &grammar.arms[arm].items[..] {
                [Item { kind: ItemKind::Rule(first), .. }, rest @ ..] if *first == rule => {
                    Some(rest)
                }
                _ => None,
            });
        let steps = Vec::from_iter(steps);
        if !steps.is_empty() {
            self.go_on_for_long(|this| {
                steps[this.random.usize(..steps.len())]
                    .iter()
                    .for_each(|it| this.item(it, depth + 1))
            });
        }
    }

    /// Repeats `more` for the long run, if that is to come here.
    fn go_on_for_long(&mut self, more: impl Fn(&mut Self)) {
        let Some(length) = self.long.take_if(|_| self.random.u8(..3) > 0) else { return };
        let end = self.tokens.len() + length;
        for _ in 0..4 * length {
            let written = self.tokens.len();
            if written >= end {
                break;
            }
            self.length = written + self.random.usize(..20);
            self.long =
                (self.random.usize(..length) < 20).then_some(length / 30).filter(|&it| it > 0);
            more(self);
        }
        (self.length, self.long) = (self.tokens.len() + 10, None);
    }

    fn one_of(&mut self, runs: &[&Vec<Item>], depth: usize) {
        let lowest = runs.iter().min_by_key(|run| self.sentences.height(run)).unwrap();
        let run = if self.may_grow(depth) { runs[self.random.usize(..runs.len())] } else { lowest };
        run.iter().for_each(|item| self.item(item, depth));
    }

    fn item(&mut self, item: &Item, depth: usize) {
        match &item.kind {
            ItemKind::Token(token) => self.tokens.push(*token),
            ItemKind::Rule(rule) => self.rule(*rule, depth),
            ItemKind::Optional(inner) if self.may_grow(depth) && self.random.bool() => {
                self.item(inner, depth)
            }
            ItemKind::Optional(_) => {}
            ItemKind::Yield(it) | ItemKind::Header(it) => self.item(&it.item, depth),
            ItemKind::Branches(branches) => self.one_of(&Vec::from_iter(branches), depth),
            ItemKind::List(list) => {
                let another = |this: &mut Self| {
                    list.separator.iter().for_each(|it| this.item(it, depth));
                    this.item(&list.element, depth);
                };
                let mut count = 0;
                while count == 0 && !list.may_be_empty
                    || self.may_grow(depth) && self.random.u8(..4) > 0
                {
                    if count > 0 {
                        another(self)
                    } else {
                        self.item(&list.element, depth)
                    }
                    count += 1;
                }
                if count > 0 {
                    self.go_on_for_long(another);
                }
                if count > 0 && list.may_end_with_separator && self.random.bool() {
                    list.separator.iter().for_each(|it| self.item(it, depth));
                }
            }
        }
    }
}

/// Deletes, replaces, inserts or cuts off at one or two places.
pub fn damage<T: Clone>(random: &mut Rng, items: &mut Vec<T>, alphabet: &[T]) {
    for _ in 0..random.usize(1..=2) {
        let at = random.usize(..=items.len());
        let next = items.len().min(at + 1);
        let other = alphabet[random.usize(..alphabet.len())].clone();
        match random.u8(..7) {
            0 => items.truncate(at),
            1 | 2 => drop(items.drain(at..next)),
            3 | 4 => drop(items.splice(at..next, [other])),
            _ => items.insert(at, other),
        }
    }
}
