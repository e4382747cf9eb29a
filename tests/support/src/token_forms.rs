//! How a random grammar's tokens are declared and spelled, and the reference's lexer for them.

use std::ops::Range;

use fastrand::Rng;

use crate::context_forms::ContextForms;
use crate::random_grammar::{ALPHABET, is_named};

/// By default each token is its one character.
#[derive(Debug, Clone, Copy, Default)]
pub struct TokenForms {
    pub ignores_case: bool,
    pub is_binary: bool,
    /// `x` is followed by a digit and so many bytes, and `y` by anything up to `;;`.
    pub has_long_tokens: bool,
    /// In braces, as a mode that must close.
    pub has_comments: bool,
    /// `e` is an expression without a value, and `x` has a `#[name]`.
    pub has_names: bool,
    /// `b` is also a `_` before a space, and any other `_` is a skip.
    pub has_lookahead: bool,
    /// These take the place of all other forms.
    pub by_context: Option<ContextForms>,
}

/// The tokens of a text, each as its character, and why they end.
pub struct Lexed {
    pub tokens: Vec<(Range<usize>, char)>,
    pub ending: Ending,
}

#[derive(PartialEq)]
pub enum Ending {
    Clean,
    NoToken(usize),
    InsideToken,
    InsideComment,
}

impl TokenForms {
    pub fn new(random: &mut Rng) -> Self {
        let [ignores_case, is_binary, has_long_tokens, has_comments, has_names] =
            [(); 5].map(|()| random.bool());
        let has_lookahead = ignores_case ^ has_comments ^ has_names;
        Self {
            ignores_case,
            is_binary,
            has_long_tokens,
            has_comments,
            has_names,
            has_lookahead,
            by_context: None,
        }
    }

    pub fn attributes(self) -> String {
        let all = [(self.ignores_case, "#[ignore_case] "), (self.is_binary, "#[bytes] ")];
        all.into_iter().filter(|it| it.0).map(|it| it.1).collect()
    }

    pub fn declarations(self, tokens: impl Iterator<Item = char>) -> String {
        if let Some(forms) = self.by_context {
            return forms.declarations();
        }
        let mut source = "skip \" \";\n".to_owned();
        if self.has_lookahead {
            source += "skip r\"_(?! )\";\n";
        }
        if self.has_comments {
            source += "skip \"{\" -> Comment;\n#[must_close] mode Comment { skip \"}\" -> main; skip r\"[^}]\"; }\n";
        }
        for token in tokens {
            let label = if self.has_names && token == 'x' { "#[name = \"an x\"] " } else { "" };
            let rest = match token {
                'x' if self.has_long_tokens => "X = r\"x[0-9]\" until counted".to_owned(),
                'y' if self.has_long_tokens => "Y = r\"y.*?;;\"".to_owned(),
                'b' if self.has_lookahead => "B: _ = r\"[bB]|_(?= )\"".to_owned(),
                'e' if self.has_names => "E: _ = r\"[eE]\"".to_owned(),
                _ if is_named(token) => format!("{} = r\"{token}\"", self.symbol(token)),
                _ => self.symbol(token),
            };
            source += &format!("#[allow(unused)] {label}token {rest};\n");
        }
        source
    }

    /// The token as a rule writes it.
    pub fn symbol(self, token: char) -> String {
        if self.by_context.is_some() {
            ContextForms::name(token)
        } else if is_named(token)
            || self.has_names && token == 'e'
            || self.has_lookahead && token == 'b'
        {
            token.to_ascii_uppercase().to_string()
        } else {
            format!("\"{token}\"")
        }
    }

    /// The token as an error names it.
    pub fn label(self, token: char) -> String {
        if self.has_names && token == 'x' { "an x".to_owned() } else { self.symbol(token) }
    }

    /// A token's text as `{:?}` prints its value.
    pub fn value(self, text: &str) -> String {
        if self.is_binary { format!("{:?}", text.as_bytes()) } else { format!("{text:?}") }
    }

    /// One way to write the token. What lies inside it or before it looks like other tokens.
    pub fn spell(self, token: char, random: &mut Rng) -> String {
        let [filling, remark] = [(); 2].map(|()| {
            let length = random.usize(..10);
            let letters = Vec::from_iter(ALPHABET.into_iter().chain("3{ ".chars()));
            String::from_iter((0..length).map(|_| letters[random.usize(..letters.len())]))
        });
        let text = match token {
            'x' if self.has_long_tokens => format!("x{}{filling}", filling.len()),
            'y' if self.has_long_tokens => format!("y{filling};{remark}a;;"),
            'b' if self.has_lookahead && filling.len() < 5 => "_ ".to_owned(),
            _ if self.has_lookahead && filling.len() == 9 => format!("_{token}"),
            _ if self.ignores_case && !is_named(token) && random.bool() => {
                token.to_ascii_uppercase().into()
            }
            _ => token.into(),
        };
        if self.has_comments && random.u8(..5) == 0 { format!("{{{remark}}}{text}") } else { text }
    }

    pub fn lex(self, text: &str) -> Lexed {
        let (mut tokens, mut at) = (Vec::new(), 0);
        let ending = loop {
            let rest = &text[at..];
            let Some(first) = rest.chars().next() else { break Ending::Clean };
            let length = match first {
                '{' => rest.find('}').map(|it| it + 1).ok_or(Ending::InsideComment),
                'x' if self.has_long_tokens => {
                    match rest[1..].chars().next().and_then(|it| it.to_digit(10)) {
                        Some(count) if 2 + count as usize <= rest.len() => Ok(2 + count as usize),
                        Some(_) => Err(Ending::InsideToken),
                        None => Err(Ending::NoToken(at)),
                    }
                }
                'y' if self.has_long_tokens => {
                    rest.find(";;").map(|it| it + 2).ok_or(Ending::NoToken(at))
                }
                _ => Ok(1),
            };
            match length {
                Ok(_) if rest.starts_with("_ ") => {
                    tokens.push((at..at + 1, 'b'));
                    at += 1;
                }
                Ok(length) if " {_".contains(first) => at += length,
                Ok(length) => {
                    tokens.push((at..at + length, first.to_ascii_lowercase()));
                    at += length;
                }
                Err(ending) => break ending,
            }
        };
        Lexed { tokens, ending }
    }
}
