//! Overlapping tokens and indentation for a random grammar, and the reference's lexer for them.

use std::ops::Range;

use fastrand::Rng;

use crate::random_grammar::{Arm, RandomGrammar, Rule, Symbol};
use crate::record_forms::Else;
use crate::token_forms::TokenForms;

pub const INDENT: char = '[';
pub const DEDENT: char = ']';
/// What the lexer gives where no token can come.
const NO_TOKEN: char = '?';

/// The length of the longest match at the start of a text.
type Matcher = fn(&str) -> Option<usize>;

/// A pattern as it is declared, some of its texts, and its matcher.
type Expression = (&'static str, &'static [&'static str], Matcher);

const LITERALS: [(char, &str); 10] = [
    ('a', "if"),
    ('b', "i"),
    ('c', "-"),
    ('d', "--"),
    ('(', "1"),
    (',', ".."),
    ('<', "<"),
    ('>', "<<"),
    ('+', "+"),
    (';', "\n"),
];

fn run(text: &str, is_member: fn(char) -> bool) -> Option<usize> {
    Some(text.len() - text.trim_start_matches(is_member).len()).filter(|&it| it > 0)
}

const NUMBER: Expression = (r"1\.(?![.a-z])|1+(?=-)", &["1.", "1. "], |text| {
    let is_bad = |it: char| it == '.' || it.is_ascii_lowercase();
    let fraction = text.strip_prefix("1.").filter(|it| !it.starts_with(is_bad)).map(|_| 2);
    fraction.or(run(text, |it| it == '1').filter(|&it| text[it..].starts_with('-')))
});
const NAME: Expression =
    ("[a-z]+", &["x", "iffy", "if", "i", "fi"], |text| run(text, |it| it.is_ascii_lowercase()));
const LONG_TOKENS: [Expression; 3] = [
    (r"-[^-\n]+-", &["-i-", "- if 1 -"], |text| {
        let end = 1 + run(text.strip_prefix('-')?, |it| !"-\n".contains(it))?;
        text[end..].starts_with('-').then_some(end + 1)
    }),
    (r"[^+\n]+", &["if 1 -- y", "?"], |text| run(text, |it| !"+\n".contains(it))),
    (r"[0-9]*[A-Z]+1?", &["Y", "1Y1"], |text| {
        let digits = run(text, |it| it.is_ascii_digit()).unwrap_or(0);
        let end = digits + run(&text[digits..], |it| it.is_ascii_uppercase())?;
        Some(end + usize::from(text[end..].starts_with('1')))
    }),
];

/// The tokens of a grammar with `#[contextual(tokens)]`. `;` is a line break, which is also a skip.
#[derive(Debug, Clone, Copy)]
pub struct ContextForms {
    pub has_indentation: bool,
    reserves_if: bool,
    /// Which of the long tokens `y` is.
    long_token: usize,
}

impl ContextForms {
    pub fn name(token: char) -> String {
        format!("T{}", u32::from(token))
    }

    pub fn token_named(name: &str) -> char {
        char::from_u32(name[1..].parse().unwrap()).unwrap()
    }

    fn expressions(self) -> [(char, Expression); 3] {
        [('e', NUMBER), ('x', NAME), ('y', LONG_TOKENS[self.long_token])]
    }

    pub fn declarations(self) -> String {
        let mut source = String::new();
        for (token, text) in LITERALS {
            source += &format!("#[allow(unused)] token {} = {text:?};\n", Self::name(token));
        }
        for (token, (pattern, ..)) in self.expressions() {
            let value = if token == 'e' { ": _" } else { "" };
            source +=
                &format!("#[allow(unused)] token {}{value} = r\"{pattern}\";\n", Self::name(token));
        }
        source += "skip r\"[ \\t]|\\n|#[^\\n]*\";\n";
        if self.reserves_if {
            source += "reserved \"if\";\n";
        }
        if self.has_indentation {
            source += &format!("indentation {} {};\n", Self::name(INDENT), Self::name(DEDENT));
        }
        source
    }

    /// A text that is likely to be lexed as `tokens`.
    pub fn spell(self, tokens: &[char], random: &mut Rng) -> String {
        let (mut text, mut blocks) = (String::new(), Vec::new());
        for &token in tokens {
            let literal = LITERALS.iter().find(|it| it.0 == token).map(|it| it.1);
            let samples = self.expressions().into_iter().find(|it| it.0 == token).map(|it| it.1.1);
            let Some(word) = literal.or_else(|| random.choice(samples?).copied()) else {
                match token {
                    INDENT => blocks.push(["  ", " ", "\t"][random.usize(..3)]),
                    _ => _ = blocks.pop(),
                }
                continue;
            };
            if text.ends_with('\n') {
                text += ["\n", "  # if\n", " \n"].get(random.usize(..40)).unwrap_or(&"");
                text += &blocks.concat();
            } else if !text.is_empty() && token != ';' {
                text += ["", "", "\n", "\n "].get(random.usize(..40)).unwrap_or(&" ");
            }
            text += word;
        }
        text
    }

    /// The longest match among the tokens that `can_come`, and `None` for a skip.
    fn longest(self, text: &str, can_come: &dyn Fn(char) -> bool) -> Option<(usize, Option<char>)> {
        let is_in_word = |it: char| it.is_alphanumeric() || it == '_';
        let literals = LITERALS.map(|(token, literal)| {
            let rest = text.strip_prefix(literal);
            let is_whole = rest
                .is_some_and(|it| !literal.ends_with(is_in_word) || !it.starts_with(is_in_word));
            (token, is_whole.then_some(literal.len()))
        });
        let expressions = self.expressions().map(|(token, (.., matcher))| (token, matcher(text)));
        let competes = |token: char| can_come(token) || token == 'a' && self.reserves_if;
        let tokens = literals.into_iter().chain(expressions).filter(|it| competes(it.0));
        let skip = match text.chars().next() {
            Some(' ' | '\t' | '\n') => Some(1),
            Some('#') => run(text, |it| it != '\n'),
            _ => None,
        };
        let all = tokens.map(|(token, length)| (length, Some(token))).chain([(skip, None)]);
        all.filter_map(|(length, token)| Some((length?, token))).rev().max_by_key(|it| it.0)
    }

    /// Where the text of the next token starts after `offset`, and that token unless the input ends.
    fn next_with_text(
        self,
        text: &str,
        mut at: usize,
        can_come: &dyn Fn(char) -> bool,
    ) -> (Range<usize>, Option<char>) {
        while at < text.len() {
            match self.longest(&text[at..], can_come) {
                Some((length, None)) => at += length,
                Some((length, token)) => return (at..at + length, token),
                None => return (at..at, Some(NO_TOKEN)),
            }
        }
        (at..at, None)
    }
}

/// The reference's lexer in one text.
#[derive(Clone, Default)]
pub struct ContextLexer {
    widths: Vec<usize>,
}

/// What comes next.
pub struct Upcoming {
    /// `None` at the end of the input.
    pub token: Option<char>,
    pub span: Range<usize>,
    /// Where an error would be reported.
    pub start: usize,
    width: usize,
}

impl ContextLexer {
    /// The token after those that are `read`.
    pub fn next(
        &self,
        forms: ContextForms,
        text: &str,
        read: &[(Range<usize>, char)],
        can_come: &dyn Fn(char) -> bool,
    ) -> Upcoming {
        let (offset, previous) = read.last().map_or((0, ' '), |it| (it.0.end, it.1));
        let (span, token) = forms.next_with_text(text, offset, can_come);
        let line = &text[text[..span.start].rfind('\n').map_or(0, |it| it + 1)..];
        let blanks = line.chars().take_while(|it| " \t".contains(*it));
        let width =
            blanks.fold(0, |width, it| if it == ' ' { width + 1 } else { width / 8 * 8 + 8 });
        let innermost = self.widths.last().copied().unwrap_or(0);
        let starts_line =
            forms.has_indentation && text[..offset].ends_with('\n') && previous != INDENT;
        let implied = match token {
            None => self.widths.last().map(|_| DEDENT),
            Some(_) if !starts_line || width == innermost => None,
            Some(_) if width < innermost => Some(DEDENT),
            Some(_) => Some(if previous == DEDENT { NO_TOKEN } else { INDENT }),
        };
        let start = span.start;
        Upcoming {
            token: implied.or(token),
            span: implied.map_or(span, |_| offset..offset),
            start,
            width,
        }
    }

    pub fn pass(&mut self, next: &Upcoming) {
        match next.token {
            Some(INDENT) => self.widths.push(next.width),
            Some(DEDENT) => _ = self.widths.pop(),
            _ => {}
        }
    }
}

impl RandomGrammar {
    /// The same with tokens that overlap, and are chosen by context.
    pub fn with_contextual_tokens(mut self, random: &mut Rng) -> Self {
        let mut has_indentation = false;
        self.for_each_symbol(|it| has_indentation |= matches!(it, Symbol::Token(INDENT)));
        let forms = ContextForms {
            has_indentation,
            reserves_if: random.u8(..3) == 0,
            long_token: random.usize(..3),
        };
        Self { tokens: TokenForms { by_context: Some(forms), ..TokenForms::default() }, ..self }
    }

    /// Lines of this grammar's sentences, in indented blocks. `recovery` is the `else` of each list of lines.
    pub fn with_blocks(
        mut self,
        random: &mut Rng,
        has_records: bool,
        recovery: Option<Else>,
    ) -> Self {
        self.for_each_symbol(|symbol| {
            if let Symbol::Rule(rule) = symbol {
                *rule += 2;
            }
        });
        let mut used = |rule: usize| {
            if has_records && random.bool() { Symbol::Yield(rule) } else { Symbol::Rule(rule) }
        };
        let (sentence, line) = (used(2), used(1));
        let lines = |may_be_empty: bool| Symbol::List {
            element: Box::new(line.clone()),
            may_be_empty,
            separators: Vec::new(),
            trailing: false,
            skip: recovery,
        };
        let [end, indent, dedent, open, close] = [';', INDENT, DEDENT, '<', '>'].map(Symbol::Token);
        let block = vec![end.clone(), indent.clone(), lines(false), dedent.clone()];
        let mut runs = vec![vec![sentence.clone(), end.clone()]];
        runs.extend(match random.u8(..6) {
            // The two tokens are no pair in any arm.
            0 => vec![vec![indent], vec![dedent]],
            1 | 2 => vec![[vec![sentence], block].concat()],
            3 => vec![[vec![open], block.clone(), vec![close], block].concat()],
            _ => vec![
                [vec![open.clone(), sentence], block.clone()].concat(),
                [vec![close], block, vec![open.clone(), open, end]].concat(),
            ],
        });
        let mut rule = |runs: Vec<Vec<Symbol>>| {
            let arm = |symbols: Vec<Symbol>| {
                let is_fallible = symbols.len() > 1 && random.u8(..6) == 0;
                Arm { symbols, is_fallible, attribute: "" }
            };
            Rule { has_value: true, arms: runs.into_iter().map(arm).collect(), argument: None }
        };
        self.rules.splice(0..0, [rule(vec![vec![lines(true)]]), rule(runs)]);
        self
    }
}
