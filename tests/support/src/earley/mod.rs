//! The reference parser: Earley's algorithm on the plainest lowering of a random grammar.

mod choices;
mod derivation;
mod recovery;

use std::collections::{BTreeSet, HashMap, HashSet};
use std::ops::Range;

pub use choices::Claim;
use derivation::Derivation;
pub use recovery::{Report, Step};

use crate::context_forms::ContextLexer;
use crate::random_grammar::{RandomGrammar, Symbol};
use crate::record_forms::Else;
use crate::rule_forms::Levels;
use crate::token_forms::{Ending, Lexed, TokenForms};

/// What a parser must say about a text.
#[derive(Debug, Clone, PartialEq)]
pub enum Outcome {
    Value(String),
    SyntaxError { offset: usize, expected: BTreeSet<String> },
    ActionError { span: Range<usize>, message: String },
}

impl From<Result<String, opg_runtime::Error>> for Outcome {
    fn from(result: Result<String, opg_runtime::Error>) -> Self {
        match result {
            Ok(value) => Self::Value(value),
            Err(error) if error.kind() == opg_runtime::ErrorKind::Action => {
                Self::ActionError { span: error.span(), message: error.message().to_owned() }
            }
            Err(error) => {
                let expected = error.expected().iter().map(ToString::to_string).collect();
                Self::SyntaxError { offset: error.span().start, expected }
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Token(char),
    Nonterminal(usize),
}

#[derive(Clone, Copy)]
enum Meaning {
    Arm {
        index: usize,
        is_fallible: bool,
    },
    Drop,
    Group,
    Present,
    Constant(&'static str),
    /// Passes on its values, which are the elements of a list.
    Elements,
    /// Of the list with this number among those with an `else`, if it has that.
    Element(Option<usize>),
    /// Of this rule.
    Record(usize),
    /// The rule is the record, and the token after it the value.
    Split(usize),
    /// Of this rule.
    Header(usize),
    /// Likewise the rule is the header.
    SplitHeader(usize),
    List {
        is_counted: bool,
    },
}

struct Production {
    head: usize,
    parts: Vec<Part>,
    meaning: Meaning,
    /// Whether it is an arm with a header.
    has_header: bool,
}

pub struct Reference {
    productions: Vec<Production>,
    rule_count: usize,
    nonterminal_count: usize,
    forms: TokenForms,
    levels: Levels,
    recoveries: Vec<Recovery>,
    /// Records and lists with an `else` that are written alike are one.
    lowered: HashMap<String, Part>,
}

struct Recovery {
    method: Else,
    separators: Vec<char>,
}

/// Tokens that no text has: a dropped element of a list, and the match that stands for its separator.
fn made_up(recovery: usize) -> [char; 2] {
    [0, 1].map(|it| char::from_u32(0xE000 + 2 * recovery as u32 + it).unwrap())
}

fn is_made_up(token: char) -> bool {
    token >= made_up(0)[0]
}

/// A production, how much of it is read, and the token at which it began.
type Item = (usize, usize, usize);

impl Reference {
    pub fn new(grammar: &RandomGrammar) -> Self {
        let mut this = Self {
            productions: Vec::new(),
            rule_count: grammar.rules.len(),
            nonterminal_count: grammar.rules.len(),
            forms: grammar.tokens,
            levels: grammar.levels.clone(),
            recoveries: Vec::new(),
            lowered: HashMap::new(),
        };
        let arms = grammar
            .rules
            .iter()
            .enumerate()
            .flat_map(|(head, rule)| rule.arms.iter().map(move |arm| (head, arm)));
        for (index, (head, arm)) in arms.enumerate() {
            let parts = this.lower_run(grammar, &arm.symbols);
            let is_fallible = arm.is_fallible;
            let meaning = if grammar.rules[head].has_value {
                Meaning::Arm { index, is_fallible }
            } else {
                Meaning::Drop
            };
            let mut has_header = false;
            for symbol in &mut arm.symbols.clone() {
                symbol.walk(&mut |it| {
                    has_header |= matches!(it, Symbol::Header(_) | Symbol::SplitHeader(_))
                });
            }
            this.productions.push(Production { head, parts, meaning, has_header });
        }
        this
    }

    fn define(&mut self, alternatives: Vec<(Vec<Part>, Meaning)>) -> Part {
        let head = self.nonterminal_count;
        self.nonterminal_count += 1;
        self.productions.extend(alternatives.into_iter().map(|(parts, meaning)| Production {
            head,
            parts,
            meaning,
            has_header: false,
        }));
        Part::Nonterminal(head)
    }

    fn lower_run(&mut self, grammar: &RandomGrammar, symbols: &[Symbol]) -> Vec<Part> {
        symbols.iter().map(|symbol| self.lower(grammar, symbol)).collect()
    }

    fn lower(&mut self, grammar: &RandomGrammar, symbol: &Symbol) -> Part {
        if !matches!(
            symbol,
            Symbol::Yield(_)
                | Symbol::Split(_)
                | Symbol::YieldIfThere(_)
                | Symbol::Header(_)
                | Symbol::SplitHeader(_)
                | Symbol::List { skip: Some(_), .. }
        ) {
            return self.lower_anew(grammar, symbol);
        }
        let key = format!("{symbol:?}");
        let part =
            self.lowered.get(&key).copied().unwrap_or_else(|| self.lower_anew(grammar, symbol));
        *self.lowered.entry(key).or_insert(part)
    }

    fn lower_anew(&mut self, grammar: &RandomGrammar, symbol: &Symbol) -> Part {
        match symbol {
            Symbol::Yield(rule) => {
                self.define(vec![(vec![Part::Nonterminal(*rule)], Meaning::Record(*rule))])
            }
            Symbol::Header(rule) => {
                self.define(vec![(vec![Part::Nonterminal(*rule)], Meaning::Header(*rule))])
            }
            Symbol::YieldIfThere(rule) => {
                let present =
                    (vec![Part::Nonterminal(*rule), Part::Token('a')], Meaning::Split(*rule));
                self.define(vec![present, (vec![Part::Token('a')], Meaning::Drop)])
            }
            Symbol::SplitHeader(rule) => {
                let parts = vec![Part::Nonterminal(*rule), Part::Token('x')];
                self.define(vec![(parts, Meaning::SplitHeader(*rule))])
            }
            Symbol::Split(rule) => {
                let parts = vec![Part::Nonterminal(*rule), Part::Token('x')];
                self.define(vec![(parts, Meaning::Split(*rule))])
            }
            Symbol::Token(token) => Part::Token(*token),
            Symbol::Rule(rule) => Part::Nonterminal(*rule),
            Symbol::Optional(inner) => {
                let absent =
                    Meaning::Constant(if grammar.has_value(inner) { "None" } else { "false" });
                let inner = self.lower(grammar, inner);
                self.define(vec![(vec![inner], Meaning::Present), (vec![], absent)])
            }
            Symbol::Choice(branches) => {
                let branches = branches
                    .iter()
                    .map(|it| (self.lower_run(grammar, it), Meaning::Group))
                    .collect();
                self.define(branches)
            }
            Symbol::List { element, may_be_empty, separators, trailing, skip } => {
                let meaning = Meaning::List { is_counted: !grammar.has_value(element) };
                let is_nullable = grammar.may_be_empty(element);
                let element = self.lower(grammar, element);
                let recovery = skip.map(|method| {
                    self.recoveries.push(Recovery { method, separators: separators.clone() });
                    self.recoveries.len() - 1
                });
                let [dropped, resumed] =
                    [0, 1].map(|at| recovery.map(|it| Part::Token(made_up(it)[at])));
                let mut ways = vec![(vec![element], Meaning::Element(recovery))];
                ways.extend(dropped.map(|it| (vec![it], Meaning::Drop)));
                let element = self.define(ways);
                let ways = separators.iter().map(|&it| (vec![Part::Token(it)], Meaning::Drop));
                let separator = (!separators.is_empty()).then(|| self.define(ways.collect()));
                let (resumed, own) =
                    (separator.and(resumed), Part::Nonterminal(self.nonterminal_count));
                let mut ways = vec![
                    vec![element],
                    [Some(own), separator, Some(element)].into_iter().flatten().collect(),
                ];
                ways.extend(resumed.map(|it| vec![own, it, element]));
                let elements =
                    self.define(ways.into_iter().map(|it| (it, Meaning::Elements)).collect());
                let may_end = !is_nullable && matches!(skip, Some(Else::Skip(_)));
                let endings = [separator.filter(|_| *trailing), resumed.filter(|_| may_end)];
                let mut forms = vec![(vec![elements], meaning)];
                forms.extend(endings.into_iter().flatten().map(|it| (vec![elements, it], meaning)));
                forms.extend(may_be_empty.then_some((vec![], meaning)));
                self.define(forms)
            }
        }
    }

    /// Actions run only if the whole text is valid. It panics if the text has several derivations.
    pub fn parse(&self, text: &str) -> Outcome {
        self.run(text, |derivation, end| {
            derivation
                .values(0, 0, end)
                .map_or_else(|error| error, |mut it| Outcome::Value(it.remove(0)))
        })
    }

    /// The syntax tree, as `Display` prints it.
    pub fn outline(&self, text: &str) -> Outcome {
        self.run(text, |derivation, end| Outcome::Value(derivation.outline(0, 0, end, 0)))
    }

    /// For a valid text with several derivations, `None`.
    pub fn parse_if_unambiguous(&self, text: &str) -> Option<Outcome> {
        let checked = self.run(text, |derivation, end| {
            Outcome::Value(derivation.is_unique(0, 0, end).to_string())
        });
        (checked != Outcome::Value("false".to_owned())).then(|| self.parse(text))
    }

    fn run(&self, text: &str, finish: impl FnOnce(&Derivation<'_>, usize) -> Outcome) -> Outcome {
        let by_context = self.forms.by_context;
        let Lexed { mut tokens, mut ending } =
            self.forms.lex(if by_context.is_some() { "" } else { text });
        let mut lexer = ContextLexer::default();
        let mut chart: Vec<Vec<Item>> = Vec::new();
        let mut items: Vec<Item> = self.starts(0, 0).collect();
        loop {
            let at = chart.len();
            chart.push(self.close(&chart, items));
            let next = |item: &Item| self.productions[item.0].parts.get(item.1).copied();
            let is_whole = chart[at]
                .iter()
                .any(|it| next(it).is_none() && self.productions[it.0].head == 0 && it.2 == 0);
            if let Some(forms) = by_context {
                let can_come =
                    |token| chart[at].iter().any(|it| next(it) == Some(Part::Token(token)));
                let upcoming = lexer.next(forms, text, &tokens, &can_come);
                lexer.pass(&upcoming);
                match upcoming.token {
                    Some(token) if can_come(token) => tokens.push((upcoming.span, token)),
                    Some(_) => ending = Ending::NoToken(upcoming.start),
                    None => {}
                }
            }
            let token = tokens.get(at).map(|&(_, token)| Part::Token(token));
            items = chart[at]
                .iter()
                .filter(|it| token.is_some() && next(it) == token)
                .map(|it| (it.0, it.1 + 1, it.2))
                .collect();
            if token.is_none() && is_whole && ending == Ending::Clean {
                let derivation =
                    Derivation { reference: self, chart: &chart, tokens: &tokens, text };
                return finish(&derivation, at);
            }
            if items.is_empty() {
                let tokens_here = chart[at].iter().filter_map(|it| match next(it)? {
                    Part::Token(token) if !is_made_up(token) => Some(self.forms.label(token)),
                    _ => None,
                });
                let all = tokens_here.clone().chain(is_whole.then(|| "end of input".to_owned()));
                let (offset, expected) = match (tokens.get(at), &ending) {
                    (Some((span, _)), _) => (span.start, all.collect()),
                    (None, Ending::Clean) => (text.len(), all.collect()),
                    (None, Ending::NoToken(offset)) => (*offset, all.collect()),
                    (None, Ending::InsideToken) => (text.len(), BTreeSet::new()),
                    (None, Ending::InsideComment) => (text.len(), tokens_here.collect()),
                };
                return Outcome::SyntaxError { offset, expected };
            }
        }
    }

    fn starts(&self, head: usize, at: usize) -> impl Iterator<Item = Item> {
        (0..self.productions.len())
            .filter(move |&it| self.productions[it].head == head)
            .map(move |it| (it, 0, at))
    }

    /// Predicts and completes until nothing is new.
    fn close(&self, chart: &[Vec<Item>], mut items: Vec<Item>) -> Vec<Item> {
        let mut seen: HashSet<Item> = items.iter().copied().collect();
        loop {
            let mut found = Vec::new();
            for &(production, dot, origin) in &items {
                let Production { head, parts, .. } = &self.productions[production];
                match parts.get(dot) {
                    Some(Part::Token(_)) => {}
                    Some(Part::Nonterminal(next)) => found.extend(self.starts(*next, chart.len())),
                    None => {
                        let waits = |it: &&Item| {
                            self.productions[it.0].parts.get(it.1)
                                == Some(&Part::Nonterminal(*head))
                        };
                        found.extend(
                            chart
                                .get(origin)
                                .unwrap_or(&items)
                                .iter()
                                .filter(waits)
                                .map(|it| (it.0, it.1 + 1, it.2)),
                        );
                    }
                }
            }
            found.retain(|&item| seen.insert(item));
            if found.is_empty() {
                return items;
            }
            items.extend(found);
        }
    }
}
