//! Everything up to the root element's start tag, the internal DTD subset included.
//!
//! Values are spans: what they mean depends on earlier declarations, which `dtd` reads in order.

mod encoding;

use std::ops::Range;

pub use encoding::apply_declared_encoding;

use crate::leaf::Leaf;
use crate::patterns::patterns;
use crate::text::{Flaw, Origin};

pub(crate) type Span = Range<usize>;

opg_runtime::grammar! {
    #[contextual]
    pub(crate) grammar PrologSyntax -> Skeleton;
    use patterns;

    token SPACE = r"(?&S)";
    token XML_DECLARATION = r#"(?x) <\?xml
        (?&S) version (?&EQUALS) ("1\.[0-9]+" | '1\.[0-9]+')
        ((?&S) encoding (?&EQUALS) ("[A-Za-z][-A-Za-z0-9._]*" | '[A-Za-z][-A-Za-z0-9._]*'))?
        ((?&S) standalone (?&EQUALS) ("yes" | "no" | 'yes' | 'no'))?
        (?&S)? \?>"#;
    token COMMENT = r"(?&COMMENT)";
    token INSTRUCTION = r"(?&INSTRUCTION)";
    token START_TAG: Span = r"(?&TAG)/?>" @span -> Body => |_, span| span;
    #[may_end]
    mode Body { skip r"(?s).+"; }

    token NAME = r"(?&LOCAL)";
    token PREFIXED_NAME = r"(?&LOCAL):(?&LOCAL)";
    token NAME_TOKEN = r"((?&NAME_PART)|:)+";
    token PARAMETER_REFERENCE = r"%(?&LOCAL);";
    token LITERAL: Span = r#"(?x) "[^"\x00-\x08\x0B\x0C\x0E-\x1F\uFFFE\uFFFF]*"
                                | '[^'\x00-\x08\x0B\x0C\x0E-\x1F\uFFFE\uFFFF]*'"#
        @span => |_, span| span.start + 1..span.end - 1;

    pub(crate) struct Skeleton {
        Misc* (Doctype Misc*)? START_TAG => { before, doctype, root }
    }

    pub(crate) enum Misc {
        S => Space,
        Comment @span => Comment,
        Instruction @span => Instruction,
        XmlDeclaration @span => XmlDeclaration,
    }

    pub(crate) struct Doctype {
        "<!DOCTYPE" S Name (S ExternalId)? Subset? End => { name, external, subset }
    }
    rule Subset -> Vec<Declaration> { S? "[" Declaration* "]" => |_, declarations| declarations }

    pub(crate) enum Declaration {
        Misc => Misc,
        ParameterReference @span => Parameter,
        "<!ELEMENT" S AnyName S ContentModel End => Element,
        "<!ATTLIST" S Name (S Definition)* End => Attributes { element, definitions },
        "<!ENTITY" S Local S LITERAL End => Entity { name, value },
        "<!ENTITY" S Local S ExternalId End => ExternalEntity { name, id },
        "<!ENTITY" S Local S ExternalId S "NDATA" S AnyLocal End => UnparsedEntity { name, id },
        "<!ENTITY" S "%" S Local S Replacement End => ParameterEntity { name, replacement },
        "<!NOTATION" S Local S ExternalId End => Notation { name, id },
        "<!NOTATION" S Local S "PUBLIC" S LITERAL End => PublicNotation { name, public },
    }

    pub(crate) enum Replacement { LITERAL => Internal, ExternalId => External }
    pub(crate) enum ExternalId {
        "SYSTEM" S LITERAL => System,
        "PUBLIC" S LITERAL S LITERAL => Public,
    }

    pub(crate) struct Definition { Name S AttributeType S Preset => { name, of_type, preset } }
    pub(crate) enum AttributeType { "CDATA" => Text, "ID" => Id, TokenType => Tokens }
    rule TokenType {
        ("IDREF" | "IDREFS" | "ENTITY" | "ENTITIES" | "NMTOKEN" | "NMTOKENS"),
        "NOTATION" S "(" S? AnyLocal (S? "|" S? AnyLocal)* S? ")",
        "(" S? AnyToken (S? "|" S? AnyToken)* S? ")",
    }
    rule Preset -> Option<Span> {
        ("#REQUIRED" | "#IMPLIED") => || None,
        ("#FIXED" S)? LITERAL => |_, value| Some(value),
    }

    rule ContentModel {
        ("EMPTY" | "ANY"),
        "(" S? "#PCDATA" S? ")" "*"?,
        "(" S? "#PCDATA" (S? "|" S? AnyName)+ S? ")" "*",
        Group Repeat?,
    }
    rule Group {
        "(" S? Particle (S? "|" S? Particle)+ S? ")",
        "(" S? Particle (S? "," S? Particle)* S? ")",
    }
    rule Particle { (AnyName | Group) Repeat? }
    rule Repeat { "?", "*", "+" }

    rule Name -> Span { AnyName @span }
    rule Local -> Span { AnyLocal @span }
    rule AnyToken { AnyName, NAME_TOKEN }
    rule AnyName { AnyLocal, PREFIXED_NAME }
    rule AnyLocal {
        NAME, "SYSTEM", "PUBLIC", "NDATA", "EMPTY", "ANY", "CDATA", "ID", "IDREF", "IDREFS",
        "ENTITY", "ENTITIES", "NMTOKEN", "NMTOKENS", "NOTATION",
    }

    rule End { S? ">" }
    rule S { SPACE }
    rule Comment { COMMENT }
    rule Instruction { INSTRUCTION }
    rule XmlDeclaration { XML_DECLARATION }
    rule ParameterReference { PARAMETER_REFERENCE }
}

/// Ends a text that has no root element of its own, so that this grammar can read it.
pub(crate) const STAND_IN_ROOT: &str = "<x/>";

pub(crate) fn skeleton(text: &str) -> Result<Skeleton, opg_runtime::Error> {
    PrologSyntax::parser().threads(1).parse(text)
}

impl Skeleton {
    pub fn is_standalone(&self, text: &str) -> bool {
        let Some(Misc::XmlDeclaration(span)) = self.before.first() else { return false };
        text[span.clone()].rsplit_once("standalone").is_some_and(|(_, value)| value.contains("yes"))
    }
}

/// The comments and processing instructions among `all`.
pub(crate) fn leaves(text: &str, all: &[Misc]) -> Result<Vec<Leaf<'static>>, Flaw> {
    let leaf = |misc: &Misc| match misc.clone() {
        Misc::Space => None,
        Misc::Comment(span) => Some(Ok(Leaf::comment(&text[span], Origin::Document))),
        Misc::Instruction(span) | Misc::XmlDeclaration(span) => {
            let start = span.start;
            Some(Leaf::instruction(&text[span], Origin::Document).map_err(|it| it.after(start)))
        }
    };
    all.iter().filter_map(leaf).map(|leaf| leaf.map(Leaf::into_owned)).collect()
}
