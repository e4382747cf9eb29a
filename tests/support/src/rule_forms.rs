//! The forms of rules that a random grammar can be given on top of its plain ones.

use fastrand::Rng;

use crate::random_grammar::{ALPHABET, Arm, RandomGrammar, Rule, Symbol};
use crate::token_forms::TokenForms;

/// The tokens that only the ambiguous rules use.
pub const OPERATOR_TOKENS: [char; 8] = ['[', ']', '+', '*', '-', 'n', '?', ':'];

/// `precedence`, loosest first: each operator, and whether it groups to the left.
pub type Levels = Vec<(char, bool)>;

impl RandomGrammar {
    pub fn with_every_form(mut self, random: &mut Rng) -> Self {
        self.tokens = TokenForms::new(random);
        self.has_extras = true;
        for (index, rule) in self.rules.iter_mut().enumerate() {
            let mut tokens = Vec::new();
            for symbol in rule.arms.iter_mut().flat_map(|it| &mut it.symbols) {
                symbol.walk(&mut |symbol| match symbol {
                    Symbol::Token(token) => tokens.push(*token),
                    Symbol::List { separators, .. } if !separators.is_empty() => {
                        let other = ALPHABET[random.usize(..ALPHABET.len())];
                        separators.extend(Some(other).filter(|it| !separators.contains(it)));
                        tokens.extend(&*separators);
                    }
                    _ => {}
                });
            }
            rule.argument = random.choice(tokens).filter(|_| index > 0);
        }
        self
    }

    /// Gives the start an arm with rules that only levels and `#[greedy]` make unambiguous.
    pub fn with_operators(mut self, random: &mut Rng) -> Self {
        let [statement, expression, operator] =
            [0, 1, 2].map(|it| Symbol::Rule(self.rules.len() + it));
        let arm = |spelling: &str, attribute| {
            let symbol = |letter| match letter {
                'S' => statement.clone(),
                'E' => expression.clone(),
                'O' => operator.clone(),
                token => Symbol::Token(token),
            };
            Arm { symbols: spelling.chars().map(symbol).collect(), is_fallible: false, attribute }
        };
        self.rules[0].arms.push(arm("[S]", ""));
        let rules = [
            (true, vec![arm("E", ""), arm("?S", "#[greedy]"), arm("?S:S", "")]),
            (true, vec![arm("n", ""), arm("EOE", ""), arm("E-E", "#[level(\"minus\")]")]),
            (random.bool(), vec![arm("+", ""), arm("*", "")]),
        ];
        self.rules.extend(rules.map(|(has_value, arms)| Rule { has_value, arms, argument: None }));
        self.levels = ['+', '*', '-'].map(|it| (it, random.bool())).to_vec();
        random.shuffle(&mut self.levels);
        self
    }
}

pub fn precedence(levels: &Levels) -> String {
    let line = |&(token, is_left): &(char, bool)| {
        let name = if token == '-' { "minus".to_owned() } else { token.into() };
        format!("{} {name:?}; ", if is_left { "left" } else { "right" })
    };
    format!("precedence {{ {}}}\n", String::from_iter(levels.iter().map(line)))
}
