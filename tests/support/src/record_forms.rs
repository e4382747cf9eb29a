//! `yield`, `header` and `else` for a random grammar.

use std::ops::Range;

use fastrand::Rng;

use crate::random_grammar::{ALPHABET, Arm, RandomGrammar, Rule, Symbol};

/// What follows a list's `else`.
#[derive(Debug, Clone, Copy)]
pub enum Else {
    Recover,
    Skip(Skip),
    SkipBefore(Skip),
}

impl Else {
    pub fn spell(self) -> String {
        match self {
            Self::Recover => "recover".to_owned(),
            Self::Skip(pattern) => format!("skip {}", pattern.spell()),
            Self::SkipBefore(pattern) => format!("skip before {}", pattern.spell()),
        }
    }
}

/// The pattern of an `else skip`.
#[derive(Debug, Clone, Copy)]
pub enum Skip {
    One(char),
    Run(char),
    /// The second after the first, with any spaces between.
    Pair(char, char),
}

impl Skip {
    fn new(random: &mut Rng, likely: &[char]) -> Self {
        let mut token =
            || *random.choice(if likely.is_empty() { &ALPHABET[..] } else { likely }).unwrap();
        let (first, second) = (token(), token());
        [Self::One(first), Self::One(first), Self::Run(first), Self::Pair(first, second)]
            [random.usize(..4)]
    }

    fn spell(self) -> String {
        match self {
            Self::One(token) => format!("\"{token}\""),
            Self::Run(token) => format!("r\"[{token}]+\""),
            Self::Pair(first, second) => format!("r\"[{first}] *[{second}]\""),
        }
    }

    /// The first match from `from` on.
    pub fn find(self, text: &str, from: usize) -> Option<Range<usize>> {
        (from..text.len()).find_map(|at| {
            let rest = match self {
                Self::One(token) => text[at..].strip_prefix(token),
                Self::Run(token) => Some(text[at..].strip_prefix(token)?.trim_start_matches(token)),
                Self::Pair(first, second) => {
                    text[at..].strip_prefix(first)?.trim_start().strip_prefix(second)
                }
            };
            Some(at..text.len() - rest?.len())
        })
    }
}

impl RandomGrammar {
    /// A list of this grammar's sentences, with records and `else skip` here and there.
    pub fn with_records(mut self, random: &mut Rng) -> Self {
        self.for_each_symbol(|symbol| {
            if let Symbol::Rule(rule) = symbol {
                *rule += 1;
            }
        });
        let (mut sentence, ending) = (Symbol::Rule(1), Symbol::Token(';'));
        if random.u8(..4) == 0 {
            // Left recursion, whose steps a chunk postpones and whose actions then fail in order.
            let chain = Symbol::Rule(self.rules.len() + 1);
            let runs = [vec![sentence.clone()], vec![chain.clone(), Symbol::Token('+'), sentence]];
            let arms =
                runs.map(|symbols| Arm { symbols, is_fallible: false, attribute: "" }).into();
            self.rules.push(Rule { has_value: true, arms, argument: None });
            sentence = chain;
        }
        let (element, separators) = match random.u8(..4) {
            0 => (sentence, Vec::new()),
            1 => (Symbol::Choice(vec![vec![sentence, ending]]), Vec::new()),
            _ => (sentence, vec![';']),
        };
        let trailing = !separators.is_empty() && random.u8(..4) == 0;
        let list = Symbol::List {
            element: Box::new(element),
            may_be_empty: random.bool(),
            separators,
            trailing,
            skip: None,
        };
        let symbols = match random.u8(..4) {
            0 => vec![Symbol::Token('<'), list, Symbol::Token('>')],
            1 => vec![Symbol::Rule(self.rules.len()), Symbol::Token('<'), list],
            _ => vec![list],
        };
        let arms = vec![Arm { symbols, is_fallible: false, attribute: "" }];
        self.rules.insert(0, Rule { has_value: true, arms, argument: None });

        let has_values = Vec::from_iter(self.rules.iter().map(|it| it.has_value));
        self.for_each_symbol(|symbol| match symbol {
            Symbol::Rule(rule)
                if has_values[*rule] && random.u8(..4) < if *rule == 1 { 3 } else { 1 } =>
            {
                *symbol =
                    if random.u8(..4) == 0 { Symbol::Split(*rule) } else { Symbol::Yield(*rule) };
            }
            Symbol::List { skip, separators, .. } if random.u8(..4) > 0 => {
                let likely = [&separators[..], &[';']].concat();
                let is_likely = random.u8(..4) > 0;
                *skip = Some(Else::Skip(Skip::new(random, if is_likely { &likely } else { &[] })));
            }
            _ => {}
        });
        for arm in self.rules.iter_mut().flat_map(|it| &mut it.arms) {
            arm.is_fallible |=
                random.u8(..4) == 0 && arm.symbols.iter().any(|it| matches!(it, Symbol::Token(_)));
        }
        self
    }

    /// The same with `else recover` or `else skip before` in the place of most patterns.
    pub fn with_every_else(mut self, random: &mut Rng) -> Self {
        self.for_each_symbol(|symbol| {
            if let Symbol::List { skip: Some(written), .. } = symbol
                && let Else::Skip(pattern) = *written
            {
                *written = match random.u8(..8) {
                    0 => Else::Skip(pattern),
                    1 | 2 => Else::SkipBefore(pattern),
                    _ => Else::Recover,
                };
            }
        });
        self
    }

    /// The same with headers: some rules with values become one, and some arms get a new one.
    /// Some records become optional, which leaves headers without any.
    pub fn with_headers(mut self, random: &mut Rng) -> Self {
        let has_values = Vec::from_iter(self.rules.iter().map(|it| it.has_value));
        self.for_each_symbol(|symbol| match *symbol {
            Symbol::Rule(rule) if has_values[rule] && random.u8(..4) == 0 => {
                *symbol = if random.u8(..4) == 0 {
                    Symbol::SplitHeader(rule)
                } else {
                    Symbol::Header(rule)
                }
            }
            Symbol::Split(rule) if random.bool() => *symbol = Symbol::YieldIfThere(rule),
            _ => {}
        });
        let header = Symbol::Header(self.rules.len());
        let arms = self.rules.iter_mut().flat_map(|it| &mut it.arms);
        for (index, arm) in arms.enumerate() {
            if random.u8(..6) < if index == 0 { 3 } else { 2 } {
                let at = if random.bool() { 0 } else { random.usize(..=arm.symbols.len()) };
                let is_optional = random.u8(..6) == 0;
                let optional = Symbol::Optional(Box::new(header.clone()));
                arm.symbols.insert(at, if is_optional { optional } else { header.clone() });
            }
        }
        let symbols = vec![Symbol::Token('>'), Symbol::Token('x')];
        let arms = vec![Arm { symbols, is_fallible: random.u8(..4) == 0, attribute: "" }];
        self.rules.push(Rule { has_value: true, arms, argument: None });
        self
    }

    /// A list of this grammar's texts, each under a header of its own. Call it after [`with_headers`](Self::with_headers).
    pub fn in_sections(mut self) -> Self {
        let (header, section) = (Symbol::Header(self.rules.len() - 1), self.rules.len());
        let element = Box::new(Symbol::Rule(section));
        let list = Symbol::List {
            element,
            may_be_empty: false,
            separators: Vec::new(),
            trailing: false,
            skip: None,
        };
        let start = vec![Arm { symbols: vec![list], is_fallible: false, attribute: "" }];
        let mut arms = std::mem::replace(&mut self.rules[0].arms, start);
        for Arm { symbols, .. } in &mut arms {
            symbols.retain(|it| matches!(it, Symbol::List { .. }));
            symbols.splice(..0, [header.clone(), Symbol::Token('<')]);
            symbols.push(Symbol::Token('<'));
        }
        self.rules.push(Rule { has_value: false, arms, argument: None });
        self
    }

    /// The same with no type on most rules that have a record inside, so that few values wait at one.
    pub fn without_waiting_values(mut self, random: &mut Rng) -> Self {
        let (mut holders, mut records) = (vec![false; self.rules.len()], Vec::new());
        for index in (0..self.rules.len()).cycle().take(self.rules.len().pow(2)) {
            for symbol in self.rules[index].arms.iter_mut().flat_map(|it| &mut it.symbols) {
                symbol.walk(&mut |symbol| match *symbol {
                    Symbol::Rule(rule) => holders[index] |= holders[rule],
                    Symbol::Yield(rule) | Symbol::Split(rule) | Symbol::YieldIfThere(rule) => {
                        holders[index] = true;
                        records.push(rule);
                    }
                    Symbol::Header(rule) | Symbol::SplitHeader(rule) => {
                        holders[index] |= holders[rule];
                        records.push(rule);
                    }
                    _ => {}
                });
            }
        }
        for (index, rule) in self.rules.iter_mut().enumerate() {
            rule.has_value &=
                !holders[index] || records.contains(&index) || index > 0 && random.u8(..4) == 0;
        }
        self
    }

    pub fn may_be_empty(&self, symbol: &Symbol) -> bool {
        self.is_empty_within(symbol, self.rules.len())
    }

    fn is_empty_within(&self, symbol: &Symbol, depth: usize) -> bool {
        let all = |run: &[Symbol], depth| run.iter().all(|it| self.is_empty_within(it, depth));
        match symbol {
            Symbol::Token(_)
            | Symbol::Split(_)
            | Symbol::YieldIfThere(_)
            | Symbol::SplitHeader(_) => false,
            Symbol::Rule(rule) | Symbol::Yield(rule) | Symbol::Header(rule) => {
                depth > 0 && self.rules[*rule].arms.iter().any(|it| all(&it.symbols, depth - 1))
            }
            Symbol::Optional(_) => true,
            Symbol::Choice(branches) => branches.iter().any(|it| all(it, depth)),
            Symbol::List { element, may_be_empty, .. } => {
                *may_be_empty || self.is_empty_within(element, depth)
            }
        }
    }

    /// Whether a branch of a choice has a `.0`, which may give it another type than the other branches.
    /// Only rustc sees that.
    pub fn splits_in_a_choice(&mut self) -> bool {
        let mut splits = false;
        self.for_each_symbol(|symbol| {
            if matches!(symbol, Symbol::Choice(branches) if branches.len() > 1) {
                symbol.walk(&mut |it| {
                    splits |= matches!(it, Symbol::Split(_) | Symbol::SplitHeader(_))
                });
            }
        });
        splits
    }

    /// The rules that stand after a `yield` or a `header`.
    pub fn yielded(&mut self) -> Vec<usize> {
        let mut rules = Vec::new();
        self.for_each_symbol(|symbol| {
            if let Symbol::Yield(rule) | Symbol::Header(rule) = symbol {
                rules.push(*rule);
            }
        });
        rules
    }
}
