//! A grammar with its names bound and its types known.

use std::collections::BTreeMap;
use std::fmt;

use index_vec::{IndexVec, define_index_type};
use proc_macro2::Ident;

use super::{Bindings, Type};
use crate::diagnostics::Place;
use crate::syntax::{Action, Attributes, Class, Code, Else, Fixity, Options, Text, TypeHeader};

define_index_type! { pub struct TokenId = u32; }
define_index_type! { pub struct PatternId = u32; }
define_index_type! { pub struct ModeId = u32; }
define_index_type! { pub struct RuleId = u32; }
define_index_type! { pub struct ArmId = u32; }
define_index_type! { pub struct RecoveryId = u32; }

/// Stands after the last token, and before the first.
pub const END: TokenId = TokenId::from_raw_unchecked(0);
pub const MAIN_MODE: ModeId = ModeId::from_raw_unchecked(0);

pub struct Grammar {
    /// One for each `grammar` line.
    pub starts: Vec<Start>,
    /// The one that later stages are to make a parser for; see [`Grammar::focus`].
    pub start: Start,
    pub options: Options,
    pub context: Option<Code>,
    pub modes: IndexVec<ModeId, Mode>,
    pub tokens: IndexVec<TokenId, Token>,
    /// In the order of their declarations.
    pub patterns: IndexVec<PatternId, Pattern>,
    pub rules: IndexVec<RuleId, Rule>,
    pub arms: IndexVec<ArmId, Arm>,
    pub recoveries: IndexVec<RecoveryId, Recovery>,
    /// As declared; [`Grammar::indentation`] says whether the start has it.
    pub declared_indentation: Option<Indentation>,
    /// By the spelling of each `header`, and of each `yield` if a start is bidirectional: a token that
    /// no text has. After it, the parser reads that header or record alone.
    pub entrances: BTreeMap<String, TokenId>,
    /// The type of what the start yields, if it has a `yield`.
    pub record: Option<Type>,
    /// The type of the start's headers, if it has any and has records to give them to.
    pub header: Option<Type>,
}

#[derive(Clone, Copy)]
pub struct Start {
    pub class: Class,
    pub has_contextual_tokens: bool,
    pub is_bidirectional: bool,
    /// Where errors about the whole grammar go.
    pub place: Place,
    pub rule: Option<RuleId>,
}

/// The two tokens of `indentation`.
#[derive(Clone, Copy)]
pub struct Indentation {
    pub indent: TokenId,
    pub dedent: TokenId,
}

pub struct Mode {
    pub name: String,
    pub must_close: bool,
}

pub struct Token {
    pub name: TokenName,
    /// Its name in the errors of a parse, if that is another.
    pub label: Option<String>,
    pub place: Place,
    /// The text, if it is a literal.
    pub text: Option<String>,
    pub ignores_case: bool,
    pub value: Option<Type>,
    /// Whether any arm below the start keeps the value. If none does, it never goes on a stack.
    pub is_kept: bool,
    pub may_be_unused: bool,
    pub is_reserved: bool,
    pub levels: Vec<Level>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum TokenName {
    End,
    Literal(String),
    Named(String),
}

impl fmt::Display for TokenName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::End => formatter.write_str("the end of the input"),
            Self::Literal(text) => write!(formatter, "{text:?}"),
            Self::Named(name) => formatter.write_str(name),
        }
    }
}

/// A token's place in `precedence { ... }`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Level {
    /// Higher binds tighter.
    pub tightness: usize,
    pub fixity: Fixity,
}

/// Text that the lexer knows in one mode.
pub struct Pattern {
    /// `None` for a `skip`.
    pub token: Option<TokenId>,
    pub text: Text,
    /// The regular expression with its subpatterns filled in; `None` if one has an error.
    pub expression: Option<String>,
    /// The function that finds the end, if the expression is only the opening.
    pub until: Option<Action>,
    pub mode: ModeId,
    pub next_mode: ModeId,
    pub action: Option<Action>,
    /// What the action is given: the text, and then any `@span`, `@context` and `@input`.
    pub arguments: Vec<Argument>,
    pub is_in_part: bool,
}

/// The `else` of all lists that are spelled alike.
pub struct Recovery {
    /// The list's spelling.
    pub list: String,
    /// The same in a checkpoint.
    pub identity: String,
    pub written: Else,
    /// Its pattern with the subpatterns filled in; `None` if it has none, or that has an error.
    pub expression: Option<String>,
    /// Tokens that no text has. One stands for a dropped element, and one for a separator that was
    /// skipped or is missing.
    pub dropped: TokenId,
    pub resumed: Option<TokenId>,
}

pub struct Rule {
    pub name: Ident,
    /// Its name in a checkpoint, with any arguments.
    pub identity: String,
    /// If it is an instance of a rule with parameters: the type that each stands for.
    pub bindings: Bindings,
    pub value: Option<Type>,
    pub generated: Option<GeneratedType>,
    pub arms: Vec<ArmId>,
    pub may_be_unused: bool,
    pub matches: Matches,
}

/// Which inputs something can match.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Matches {
    pub empty: bool,
    pub tokens: bool,
}

/// The type that an `enum` or `struct` rule defines. A struct has one variant, without a name.
pub struct GeneratedType {
    pub header: TypeHeader,
    pub variants: Vec<Variant>,
    pub borrows: bool,
}

pub struct Variant {
    pub name: Option<Ident>,
    pub attributes: Attributes,
    pub field_names: Option<Vec<Ident>>,
    pub fields: Vec<Type>,
}

pub struct Arm {
    pub rule: RuleId,
    pub place: Place,
    /// The symbols as written.
    pub text: String,
    pub items: Vec<Item>,
    pub arguments: Vec<Argument>,
    pub build: Build,
    /// The token whose level it has, in place of that of its last token.
    pub level: Option<TokenId>,
    pub is_greedy: bool,
    /// An error was reported here, so others that follow from it are not.
    pub is_faulty: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Argument {
    /// The value of the next item that has one.
    Value(Type),
    Span,
    Context,
    Input,
}

/// How an arm makes its value from its arguments.
pub enum Build {
    Nothing,
    /// The one argument, or the tuple of them.
    Pass,
    Call(Action),
    /// An index into the rule's variants.
    Construct(usize),
}

pub struct Item {
    pub kind: ItemKind,
    pub place: Place,
    /// As written.
    pub text: String,
    /// `None` also if the rule drops what it matches.
    pub value: Option<Type>,
}

pub enum ItemKind {
    Token(TokenId),
    Rule(RuleId),
    Optional(Box<Item>),
    Branches(Vec<Vec<Item>>),
    List(Box<List>),
    Yield(Box<Operand>),
    Header(Box<Operand>),
}

/// What stands after `yield` or `header`.
pub struct Operand {
    /// It always keeps its value.
    pub item: Item,
    /// The type of the record or the header.
    pub handed_on: Type,
    /// The type of what stays, if the value is a pair that is split.
    pub kept: Option<Type>,
    /// Whether there is a record only if an `Option` has one.
    pub is_optional: bool,
}

impl Operand {
    /// What follows the keyword directly.
    pub fn marks(&self) -> &'static str {
        match (self.kept.is_some(), self.is_optional) {
            (false, false) => "",
            (false, true) => "?",
            (true, false) => ".0",
            (true, true) => ".0?",
        }
    }
}

pub struct List {
    pub element: Item,
    pub may_be_empty: bool,
    pub separator: Option<Item>,
    pub may_end_with_separator: bool,
    pub recovery: Option<RecoveryId>,
    pub storage: Storage,
}

/// What happens to a list's elements.
#[derive(Debug, Clone, PartialEq)]
pub enum Storage {
    Dropped,
    Counted,
    /// They stay on their stack until the list ends, and become a `Vec` or, through `FromList`,
    /// another type.
    Stacked {
        element: Type,
        built_as: Option<Type>,
    },
    Collected {
        collector: Type,
        element: Type,
    },
}

impl Pattern {
    /// One in the main mode, without a function or an action.
    pub fn plain(token: Option<TokenId>, text: &Text, expression: Option<String>) -> Self {
        Self {
            token,
            text: text.clone(),
            expression,
            until: None,
            mode: MAIN_MODE,
            next_mode: MAIN_MODE,
            action: None,
            arguments: Vec::new(),
            is_in_part: false,
        }
    }
}

impl Arm {
    /// Whether its action is written with `=>?`.
    pub fn is_fallible(&self) -> bool {
        matches!(&self.build, Build::Call(action) if action.is_fallible)
    }

    /// Whether its value or its error depends on where it lies.
    pub fn needs_span(&self) -> bool {
        self.is_fallible() || self.arguments.contains(&Argument::Span)
    }
}

impl Item {
    /// Calls `visit` on this item and every item inside it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Item)) {
        visit(self);
        match &self.kind {
            ItemKind::Token(_) | ItemKind::Rule(_) => {}
            ItemKind::Optional(item) => item.walk(visit),
            ItemKind::Yield(operand) | ItemKind::Header(operand) => operand.item.walk(visit),
            ItemKind::Branches(branches) => {
                branches.iter().flatten().for_each(|item| item.walk(visit))
            }
            ItemKind::List(list) => {
                list.element.walk(visit);
                list.separator.iter().for_each(|separator| separator.walk(visit));
            }
        }
    }
}
