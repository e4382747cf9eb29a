//! The grammar as written.

mod arms;
mod attributes;
mod code;
mod declarations;
mod foreign;
mod header_keyword;
mod mentions;
mod parts;
mod symbols;
mod tokens;

pub use attributes::warn_of_idle;
pub use code::Code;
pub use declarations::{parse, parse_part};
pub use foreign::{built_in_rule, mode_command};
use opg_tables::RecoveryMethod;
pub use parts::{PartHeader, Question};
use proc_macro2::{Ident, Span, TokenStream};

use crate::diagnostics::Place;

#[derive(Default)]
pub struct File {
    /// The path of the runtime crate.
    pub runtime: TokenStream,
    /// The first `#[cfg]` or `use` that rustc has yet to resolve. Until then, the other fields are incomplete.
    pub open_question: Option<Question>,
    pub headers: Vec<Header>,
    pub options: Options,
    pub modes: Vec<Mode>,
    pub patterns: Vec<PatternDeclaration>,
    /// Each `let NAME = r"...";`.
    pub subpatterns: Vec<(Ident, Text)>,
    pub reserved: Vec<Reserved>,
    pub indentations: Vec<Indentation>,
    pub levels: Vec<Level>,
    pub contexts: Vec<Code>,
    pub rules: Vec<Rule>,
}

/// `pub grammar Name -> Start;`
pub struct Header {
    pub attributes: Attributes,
    pub visibility: syn::Visibility,
    pub class: Class,
    /// `#[contextual(tokens)]`
    pub has_contextual_tokens: bool,
    pub is_bidirectional: bool,
    /// Whether a debug build too has the lane for syntax trees. The attribute is only for opg's own tests.
    pub always_has_tree_lane: bool,
    pub name: Ident,
    pub start: Ident,
}

/// The attributes that hold for all start rules.
#[derive(Default, Clone)]
pub struct Options {
    pub ignores_case: bool,
    /// `#[bytes]`
    pub is_binary: bool,
    /// `#[error(E)]`
    pub error: Option<Code>,
    /// `#[derive_all(...)]`
    pub derives: Vec<syn::Path>,
}

/// A word of a `reserved` line.
pub struct Reserved {
    pub word: Name,
    pub may_be_unused: bool,
}

/// `indentation INDENT DEDENT;`
pub struct Indentation {
    pub names: [Ident; 2],
    pub may_be_unused: bool,
}

pub struct Mode {
    pub name: Ident,
    /// `#[must_close]` or `#[may_end]`.
    pub ending: Option<ModeEnding>,
    pub may_be_unused: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ModeEnding {
    MustClose,
    MayEnd,
}

/// Which grammars are accepted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    OperatorPrecedence,
    Contextual,
    General,
}

pub type Attributes = Vec<syn::Attribute>;

/// A `token` or `skip` declaration.
pub struct PatternDeclaration {
    pub is_skip: bool,
    pub mode: Option<Ident>,
    pub name: Option<Ident>,
    pub value: TokenValue,
    pub forms: Vec<TokenForm>,
    pub may_be_unused: bool,
    pub is_in_part: bool,
    pub ignores_case: bool,
    /// `#[name = "..."]`
    pub label: Option<String>,
}

pub enum TokenValue {
    /// The text of an expression, and nothing for a literal.
    Implied,
    /// `: _`
    Nothing,
    Typed(Code),
}

/// One of the comma-separated patterns of a declaration, with what follows it.
pub struct TokenForm {
    pub text: Text,
    /// The function that finds the end, if the text is only the opening.
    pub until: Option<Action>,
    /// `@span`, `@context` and `@input`.
    pub extras: Vec<Item>,
    pub next_mode: Option<Ident>,
    pub action: Option<Action>,
}

/// A string literal.
#[derive(Debug, Clone)]
pub struct Text {
    /// For bytes that are not UTF-8, the literal as Rust writes it.
    pub value: String,
    /// If it is written as `b"..."`.
    pub bytes: Option<Vec<u8>>,
    /// A raw string is a regular expression.
    pub is_raw: bool,
    pub span: Span,
}

/// `=> f` or `=>? f`.
#[derive(Debug, Clone)]
pub struct Action {
    pub function: Code,
    pub is_fallible: bool,
    /// If it is a closure: how many parameters it has, and where.
    pub parameters: Option<(usize, Place)>,
    /// Whether it is a closure that uses `?` and `Ok`, from which rustc cannot tell its error type.
    pub converts_errors: bool,
}

/// A line of `precedence { ... }`.
pub struct Level {
    pub fixity: Fixity,
    pub tokens: Vec<Name>,
    pub may_be_unused: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fixity {
    Left,
    Right,
    Nonassoc,
    Prefix,
    Postfix,
}

impl Fixity {
    pub const ALL: [Self; 5] =
        [Self::Left, Self::Right, Self::Nonassoc, Self::Prefix, Self::Postfix];

    pub fn keyword(self) -> &'static str {
        match self {
            Self::Left => "left",
            Self::Right => "right",
            Self::Nonassoc => "nonassoc",
            Self::Prefix => "prefix",
            Self::Postfix => "postfix",
        }
    }
}

/// A mention of a token or a rule.
#[derive(Clone)]
pub enum Name {
    Literal(Text),
    Declared(Ident),
}

impl Name {
    pub fn span(&self) -> Span {
        match self {
            Self::Literal(text) => text.span,
            Self::Declared(name) => name.span(),
        }
    }
}

pub struct Rule {
    pub name: Ident,
    pub parameters: Vec<Ident>,
    pub kind: RuleKind,
    pub arms: Vec<Arm>,
    pub may_be_unused: bool,
}

pub enum RuleKind {
    Plain { value: Option<Code> },
    Generated(TypeHeader),
}

/// What comes before the name of an `enum` or `struct` rule.
#[derive(Clone)]
pub struct TypeHeader {
    pub is_enum: bool,
    pub attributes: Attributes,
    pub visibility: syn::Visibility,
    pub derives: bool,
}

#[derive(Clone)]
pub struct Arm {
    /// Those that are left for a variant.
    pub attributes: Attributes,
    /// `#[level(...)]`
    pub level: Option<Name>,
    /// Where `#[greedy]` stands.
    pub greedy: Option<Span>,
    pub items: Vec<Item>,
    /// The symbols, without the action.
    pub place: Place,
    pub result: ArmResult,
}

#[derive(Clone)]
pub enum ArmResult {
    Values,
    Action(Action),
    /// `=> Variant`, `=> Variant { fields }` or `=> { fields }`.
    Shape {
        variant: Option<Ident>,
        fields: Option<Vec<Ident>>,
        place: Place,
    },
}

#[derive(Clone)]
pub struct Item {
    pub kind: ItemKind,
    pub place: Place,
}

#[derive(Clone)]
pub enum ItemKind {
    Name(Name),
    /// `Rule<A, B>`
    Instance(Ident, Vec<Item>),
    Optional(Box<Item>),
    /// A group has one branch, a choice several.
    Branches(Vec<Vec<Item>>),
    List(Box<List>),
    /// `yield.0` splits a pair, and `yield?` takes an `Option`.
    Yield {
        record: Box<Item>,
        is_split: bool,
        is_optional: bool,
    },
    /// `header.0` splits a pair.
    Header {
        header: Box<Item>,
        is_split: bool,
    },
    Span,
    Context,
    Input,
}

#[derive(Clone)]
pub struct List {
    pub element: Item,
    pub may_be_empty: bool,
    pub separator: Option<Item>,
    pub may_end_with_separator: bool,
    pub recovery: Option<Else>,
    pub collector: Option<Code>,
    /// The `@context` of `as C in @context`.
    pub context: Option<Item>,
}

/// What stands after a list's `else`.
#[derive(Clone)]
pub struct Else {
    pub method: RecoveryMethod,
    /// `None` for `else recover`.
    pub pattern: Option<Text>,
    /// Its last word.
    pub span: Span,
}

impl Else {
    /// Its words from `else` on, with the pattern as `spell` gives it.
    pub fn spelled(&self, spell: impl FnOnce(&Text) -> String) -> String {
        let pattern = self.pattern.as_ref().map(spell).unwrap_or_default();
        match self.method {
            RecoveryMethod::Recover => "else recover".to_owned(),
            RecoveryMethod::Skip => format!("else skip {pattern}"),
            RecoveryMethod::SkipBefore => format!("else skip before {pattern}"),
        }
    }
}
