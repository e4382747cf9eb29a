//! The forms of other parser generators, each with a message that gives ours.

use proc_macro2::Delimiter;
use syn::parse::ParseStream;
use syn::token::{Brace, Bracket};
use syn::{Error, LitChar, Token};

pub(super) const RULE: &str =
    "a rule is written `rule Name -> Type { A \"+\" B => |a, b| ..., C }`, or without `-> Type`";
pub(super) const LABELS: &str = "symbols take no names and no `<>`: the action is given every value \
     from left to right, as in `Expr \"+\" Expr => |a, b| a + b`";
pub(super) const POSITION: &str =
    "write `@span`, which gives the action the arm's bytes as a `Range<usize>`";
pub(super) const IMPORT: &str = "in a grammar, `use` names a part, as in `use common::numbers;`; \
     put other imports outside `grammar!`: actions see all that the module does";
pub(super) const NO_PATTERN: &str = "a token needs a pattern, as in `token NAME = r\"[a-z]+\";`\n\
     for tokens that open and close indented blocks, declare `indentation INDENT DEDENT;` and add `#[contextual(tokens)]`\n\
     for a name that only stands for a level, list it in `precedence` and use it in `#[level(NAME)]`";
pub(super) const MODE_STACK: &str = "modes have no stack: `-> Mode` switches to a mode, and `-> main` switches back\n\
     for nesting, write rules that nest and add `#[contextual(tokens)]`, which chooses each token by the rules";
const REPEAT: &str = "a counted repeat is written out, as `X X (X X?)?` for `X{2,4}`, \
     or is a list `X+` whose length an `=>?` action checks";
const CHARACTERS: &str = "characters belong in a token: declare `token NAME = r\"[a-z]+\";` and write \
     `NAME` here, or write a literal in double quotes";
const LEVELS: &str = "list the operators, loosest first, in `precedence { left \"+\"; left \"*\"; }`; \
     `#[level(\"*\")]` gives an arm the level of another token";

/// The error where an arm cannot go on, which is `otherwise` unless the form is a known one.
pub(super) fn in_arm(input: ParseStream<'_>, otherwise: &str) -> Error {
    let forms = [
        (input.peek(Token![<]) || input.peek(Token![:]), LABELS),
        (input.peek(Token![~]), "symbols follow each other without `~`: `A B`"),
        (
            input.peek(Token![|]) || input.peek(Token![/]),
            "arms are separated by `,`; a choice inside an arm is `(A | B)`",
        ),
        (input.peek(Token![;]), "arms are separated by `,`"),
        (
            input.peek(Token![!]) || input.peek(Token![&]),
            "an arm cannot look ahead, but a token can test the next character, as in `r\"a(?![0-9])\"`; for text \
             up to a mark, declare `token TEXT = r\"<(?s:.)*?>\";`; to get past errors, end a list in `else recover`",
        ),
        (
            input.peek(Token![$]),
            "a named token gives its text, and `@span @input` that of a whole arm",
        ),
        (
            input.peek(Token![^]),
            "for any letter case, put `#[ignore_case]` on the grammar or a token",
        ),
        (input.peek(LitChar) || input.peek(Bracket), CHARACTERS),
        (input.peek(Token![_]), "white space is declared once, as `skip r\"\\s+\";`"),
        (is_count(input), REPEAT),
        (input.peek(Brace), "an action is written `=> |a, b| ...`"),
        (
            input.peek(Token![%]),
            "a separator follows a list, as in `X* % \",\"`; for `%prec`, put `#[level(\"*\")]` before the arm",
        ),
    ];
    input.error(forms.into_iter().find(|(is_next, _)| *is_next).map_or(otherwise, |it| it.1))
}

/// Whether braces come next that hold only digits and commas, as in `X{2,4}`.
fn is_count(input: ParseStream<'_>) -> bool {
    let braces = input.cursor().group(Delimiter::Brace);
    let inside = braces.map(|it| it.0.token_stream().to_string()).unwrap_or_default();
    !inside.is_empty() && inside.chars().all(|it| it.is_ascii_digit() || ", ".contains(it))
}

/// The message for a declaration that starts with the unknown `word`, or with no word.
pub(super) fn declaration(word: &str, rest: ParseStream<'_>) -> Option<&'static str> {
    Some(match word {
        "part" => {
            "a part is declared by itself, as `grammar_part! { part name; ... }`; then write `use name;` here"
        }
        "match" | "extern" => {
            "tokens are declared one by one: `token NAME = r\"[a-z]+\";` and `skip r\"\\s+\";`"
        }
        "left" | "right" | "nonassoc" | "prefix" | "postfix" => LEVELS,
        "WHITESPACE" | "COMMENT" => "text between tokens is declared as `skip r\"\\s+\";`",
        "" if rest.peek(Token![%]) => {
            "write `token NAME = r\"[a-z]+\";` for `%token`, and `precedence { left \"+\"; }` for `%left`"
        }
        "" => return None,
        _ if rest.peek(Token![:]) || rest.peek(Token![=]) || rest.peek(Token![<]) => RULE,
        _ => return None,
    })
}

/// What to write for an attribute.
pub(super) fn attribute(name: &str) -> Option<&'static str> {
    Some(match name {
        "precedence" | "assoc" | "prec" => LEVELS,
        "inline" => "rules of operators are inlined without it",
        "token" | "regex" | "logos" => "declare `token NAME = r\"...\";` or `skip r\"...\";`",
        _ => return None,
    })
}

/// What to write for a rule that pest has built in.
pub fn built_in_rule(name: &str) -> Option<&'static str> {
    match name {
        "SOI" | "EOI" | "EOF" => Some("leave it out, since the start rule matches the whole input"),
        "NEWLINE" => Some("declare `token NEWLINE: _ = r\"\\r?\\n\";`"),
        _ if name == "ANY" || name.starts_with("ASCII") => Some(CHARACTERS),
        _ => None,
    }
}

/// What to write for a word that other tools have in the place of a mode.
pub fn mode_command(name: &str) -> Option<&'static str> {
    match name {
        "pop" | "popMode" | "pop_mode" => Some(MODE_STACK),
        "skip" => Some("text between tokens is declared as `skip r\"\\s+\";`"),
        _ => None,
    }
}
