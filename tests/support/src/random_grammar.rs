//! Small random grammars, in a model that shares nothing with the macro.

use std::fmt::Write;

use fastrand::Rng;

use crate::compiled::{Compiled, compile};
use crate::record_forms::Else;
use crate::rule_forms::{Levels, OPERATOR_TOKENS, precedence};
use crate::token_forms::TokenForms;
use opg_analysis::resolve::TokenId;

/// Each token is one character. `x` and `y` are named tokens, and carry their text.
pub const ALPHABET: [char; 9] = ['a', 'b', 'c', 'd', 'e', '(', ',', 'x', 'y'];

/// Tokens that only the start uses, which a lookalike or records add.
const BRACKETS: [char; 2] = ['<', '>'];

#[derive(Debug, Clone)]
pub enum Symbol {
    Token(char),
    Rule(usize),
    Yield(usize),
    /// `yield.0` of the rule and an `x`.
    Split(usize),
    /// `yield?` of the rule, which may be missing, and an `a`.
    YieldIfThere(usize),
    Header(usize),
    /// `header.0` of the rule and an `x`.
    SplitHeader(usize),
    Optional(Box<Symbol>),
    Choice(Vec<Vec<Symbol>>),
    List {
        element: Box<Symbol>,
        may_be_empty: bool,
        separators: Vec<char>,
        trailing: bool,
        skip: Option<Else>,
    },
}

impl Symbol {
    pub fn walk(&mut self, visit: &mut impl FnMut(&mut Self)) {
        visit(self);
        match self {
            Self::Token(_)
            | Self::Rule(_)
            | Self::Yield(_)
            | Self::Split(_)
            | Self::YieldIfThere(_)
            | Self::Header(_)
            | Self::SplitHeader(_) => {}
            Self::Optional(inner) | Self::List { element: inner, .. } => inner.walk(visit),
            Self::Choice(branches) => branches.iter_mut().flatten().for_each(|it| it.walk(visit)),
        }
    }
}

#[derive(Debug)]
pub struct Arm {
    pub symbols: Vec<Symbol>,
    pub is_fallible: bool,
    pub attribute: &'static str,
}

#[derive(Debug)]
pub struct Rule {
    pub has_value: bool,
    pub arms: Vec<Arm>,
    /// A token that is written as a parameter, and passed by every use.
    pub argument: Option<char>,
}

/// The first rule is the start.
#[derive(Debug, Default)]
pub struct RandomGrammar {
    pub rules: Vec<Rule>,
    pub tokens: TokenForms,
    pub levels: Levels,
    /// Whether it is written with a second start, `#[error]` and `#[cfg]`, which change no result.
    pub has_extras: bool,
}

pub fn is_named(token: char) -> bool {
    matches!(token, 'x' | 'y')
}

impl RandomGrammar {
    pub fn new(random: &mut Rng) -> Self {
        let has_values: Vec<bool> =
            (0..random.usize(1..=4)).map(|index| index == 0 || random.u8(..6) > 0).collect();
        let may_fail = random.u8(..4) == 0;
        let mut drawer = Drawer { random, has_values: &has_values };
        let rules = has_values.iter().enumerate().map(|(index, &has_value)| {
            let arms = (0..drawer.random.usize(1..=3)).map(|arm| {
                // The first arm uses only later rules, so that every rule matches something.
                let mut symbols = drawer.arm(if arm == 0 { index + 1 } else { 0 });
                if arm > 0 && drawer.random.u8(..5) == 0 {
                    symbols.insert(0, Symbol::Rule(index));
                }
                let has_token = symbols.iter().any(|symbol| matches!(symbol, Symbol::Token(_)));
                Arm {
                    symbols,
                    is_fallible: may_fail && has_token && drawer.random.bool(),
                    attribute: "",
                }
            });
            Rule { has_value, arms: arms.collect(), argument: None }
        });
        Self { rules: rules.collect(), ..Self::default() }
    }

    /// A list of this grammar's sentences, beside a list of loose tokens that matches the same text.
    /// Only the first token of the input tells them apart, so no chunk can.
    pub fn with_lookalike(mut self) -> Self {
        self.for_each_symbol(|symbol| {
            if let Symbol::Rule(rule) = symbol {
                *rule += 2;
            }
        });
        let arm = |symbols: Vec<Symbol>| Arm { symbols, is_fallible: false, attribute: "" };
        let list = |element| Symbol::List {
            element: Box::new(element),
            may_be_empty: false,
            separators: Vec::new(),
            trailing: false,
            skip: None,
        };
        let [open, close] = BRACKETS.map(Symbol::Token);
        let sentences =
            list(Symbol::Choice(vec![vec![open.clone(), Symbol::Rule(2), close.clone()]]));
        let start = vec![arm(vec![open, sentences]), arm(vec![close, list(Symbol::Rule(1))])];
        let loose =
            ALPHABET.into_iter().chain(BRACKETS).map(|it| arm(vec![Symbol::Token(it)])).collect();
        self.rules.splice(
            0..0,
            [start, loose].map(|arms| Rule { has_value: true, arms, argument: None }),
        );
        self
    }

    pub fn for_each_symbol(&mut self, mut visit: impl FnMut(&mut Symbol)) {
        let arms = self.rules.iter_mut().flat_map(|it| &mut it.arms);
        arms.flat_map(|it| &mut it.symbols).for_each(|symbol| symbol.walk(&mut visit));
    }

    /// Its analysis and its source, with `#[contextual]` if it needs that.
    pub fn accepted(&self) -> Option<(Compiled, String)> {
        let classes = match self.tokens.by_context {
            Some(_) => &["#[contextual(tokens)]"][..],
            None => &["", "#[contextual]"],
        };
        let mut sources = classes.iter().map(|it| self.source(it));
        sources.find_map(|source| Some((compile(&source).ok()?, source)))
    }

    pub fn has_value(&self, symbol: &Symbol) -> bool {
        match symbol {
            Symbol::Token(token) => is_named(*token),
            Symbol::Rule(rule) => self.rules[*rule].has_value,
            Symbol::Yield(_) | Symbol::YieldIfThere(_) | Symbol::Header(_) => false,
            Symbol::Split(_) | Symbol::SplitHeader(_) => true,
            Symbol::Choice(branches) => branches[0].iter().any(|symbol| self.has_value(symbol)),
            Symbol::Optional(_) | Symbol::List { .. } => true,
        }
    }

    /// The body of a `grammar!` call. Its actions call `act`, which is to do what
    /// [`arm_value`](crate::interpreter::arm_value) does and give a `Shown`. `attribute` is its class.
    pub fn source(&self, attribute: &str) -> String {
        let mut source = self.tokens.attributes();
        if self.has_extras {
            source += "#[error(String)] pub grammar Spare -> Other;\n";
        }
        source += &format!("{attribute} pub grammar Random -> R0;\n");
        if self.has_extras {
            source += "rule Other -> usize { X* => |all| all.len() }\n#[cfg(any())] skip \"a\";\n";
        }
        let operators = OPERATOR_TOKENS.into_iter().filter(|_| !self.levels.is_empty());
        source += &self.tokens.declarations(ALPHABET.into_iter().chain(BRACKETS).chain(operators));
        if !self.levels.is_empty() {
            source += &precedence(&self.levels);
        }
        let mut arm_index = 0;
        for (index, rule) in self.rules.iter().enumerate() {
            let parameter = if rule.argument.is_some() { "<P>" } else { "" };
            let value = if rule.has_value { "-> Shown" } else { "" };
            writeln!(source, "#[allow(unused)] rule R{index}{parameter} {value} {{").unwrap();
            if self.has_extras {
                source += "    #[cfg(any())] \"a\",\n    #[cfg(all())]\n";
            }
            for Arm { symbols, is_fallible, attribute } in &rule.arms {
                write!(source, "    {attribute}{}", self.spell_run(rule, symbols)).unwrap();
                if rule.has_value {
                    let count = symbols.iter().filter(|symbol| self.has_value(symbol)).count();
                    let names: String = (0..count).map(|index| format!("v{index}, ")).collect();
                    let (arrow, end) = if *is_fallible { ("=>?", "") } else { ("=>", ".unwrap()") };
                    let arguments = names.replace('v', "&v");
                    write!(source, " @span {arrow} |{names}span| act({arm_index}, &[{arguments}], span, {is_fallible}){end}").unwrap();
                }
                source += ",\n";
                arm_index += 1;
            }
            source += "}\n";
        }
        source
    }

    fn spell_run(&self, within: &Rule, symbols: &[Symbol]) -> String {
        let words = Vec::from_iter(symbols.iter().map(|it| self.spell(within, it)));
        if symbols.is_empty() { "()".to_owned() } else { words.join(" ") }
    }

    fn spell(&self, within: &Rule, symbol: &Symbol) -> String {
        let token = |token: char| self.spell(within, &Symbol::Token(token));
        let choice = |branches: Vec<String>| format!("({})", branches.join(" | "));
        match symbol {
            Symbol::Token(token) if within.argument == Some(*token) => "P".to_owned(),
            Symbol::Token(token) => self.tokens.symbol(*token),
            Symbol::Rule(rule) => {
                let argument = self.rules[*rule].argument.map(|it| format!("<{}>", token(it)));
                format!("R{rule}{}", argument.unwrap_or_default())
            }
            Symbol::Yield(rule) => format!("yield {}", self.spell(within, &Symbol::Rule(*rule))),
            Symbol::Header(rule) => format!("header {}", self.spell(within, &Symbol::Rule(*rule))),
            Symbol::YieldIfThere(rule) => {
                format!("yield? ({}? {})", self.spell(within, &Symbol::Rule(*rule)), token('a'))
            }
            Symbol::SplitHeader(rule) => {
                format!("header.0 ({} {})", self.spell(within, &Symbol::Rule(*rule)), token('x'))
            }
            Symbol::Split(rule) => {
                format!("yield.0 ({} {})", self.spell(within, &Symbol::Rule(*rule)), token('x'))
            }
            Symbol::Optional(inner) => format!("({})?", self.spell(within, inner)),
            Symbol::Choice(branches) => {
                choice(branches.iter().map(|it| self.spell_run(within, it)).collect())
            }
            Symbol::List { element, may_be_empty, separators, trailing, skip } => {
                let mark = if *trailing { "%%" } else { "%" };
                let separator = match separators[..] {
                    [] => String::new(),
                    [only] => format!(" {mark} {}", token(only)),
                    _ => format!(
                        " {mark} {}",
                        choice(separators.iter().copied().map(token).collect())
                    ),
                };
                let repeat = if *may_be_empty { '*' } else { '+' };
                let skip = skip.map(|it| format!(" else {}", it.spell())).unwrap_or_default();
                format!("({}){repeat}{separator}{skip}", self.spell(within, element))
            }
        }
    }
}

/// The character of each token.
pub fn spell_sentence(compiled: &Compiled, tokens: &[TokenId]) -> Vec<char> {
    let names = compiled.grammar.tokens.iter().map(|it| it.name.to_string().to_lowercase());
    let characters = Vec::from_iter(names.map(|it| it.chars().find(|&it| it != '"').unwrap()));
    tokens.iter().map(|token| characters[token.index()]).collect()
}

struct Drawer<'a> {
    random: &'a mut Rng,
    has_values: &'a [bool],
}

impl Drawer<'_> {
    fn arm(&mut self, lowest_rule: usize) -> Vec<Symbol> {
        if self.random.u8(..20) == 0 {
            // Enough options in a row to need a tail.
            let optional = |&token| Symbol::Optional(Box::new(Symbol::Token(token)));
            let mut symbols: Vec<Symbol> = ALPHABET[2..].iter().map(optional).collect();
            symbols.insert(self.random.usize(..8), self.symbol(lowest_rule, 1));
            return symbols;
        }
        let length = [0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4][self.random.usize(..11)];
        (0..length).map(|_| self.symbol(lowest_rule, 0)).collect()
    }

    fn token(&mut self) -> char {
        ALPHABET[self.random.usize(..ALPHABET.len())]
    }

    fn symbol(&mut self, lowest_rule: usize, nesting: usize) -> Symbol {
        let inner = |this: &mut Self| this.symbol(lowest_rule, nesting + 1);
        match self.random.usize(..if nesting < 2 { 15 } else { 10 }) {
            0..4 if lowest_rule < self.has_values.len() => {
                Symbol::Rule(self.random.usize(lowest_rule..self.has_values.len()))
            }
            0..10 => Symbol::Token(self.token()),
            10 => Symbol::Optional(Box::new(inner(self))),
            11 => Symbol::Choice(vec![vec![inner(self), inner(self)]]),
            12 => {
                let shared = self.random.bool().then(|| inner(self));
                let branch = |first: char| {
                    [Symbol::Token(first)].into_iter().chain(shared.clone()).collect()
                };
                let first = self.random.usize(..5);
                Symbol::Choice(ALPHABET[first..first + 2].iter().copied().map(branch).collect())
            }
            _ => {
                let separator = self.random.bool().then(|| self.token());
                let trailing = separator.is_some() && self.random.u8(..4) == 0;
                Symbol::List {
                    element: Box::new(inner(self)),
                    may_be_empty: self.random.bool(),
                    separators: Vec::from_iter(separator),
                    trailing,
                    skip: None,
                }
            }
        }
    }
}
