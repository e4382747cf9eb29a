//! The entities of a DTD file.

use opg_runtime::source::Source;

use super::declare::Reader;
use super::{ByName, Entity};
use crate::limits::Growth;
use crate::patterns::{SPACES, patterns};
use crate::syntax::Span;
use crate::text::Flaw;
use crate::{Error, apply_declared_encoding};

/// The general entities that a DTD file declares. Other declarations in it are passed over, and
/// files that it names are not opened.
#[derive(Debug, Clone)]
pub struct Entities(pub(super) ByName<Entity>);

opg_runtime::grammar! {
    grammar ExternalSubset -> Items;
    use patterns;

    skip r"(?&S)|(?&COMMENT)|(?&INSTRUCTION)";
    token ENTITY: Span = r#"<!ENTITY((?&QUOTED)|[^"'>])*>"# @span => |_, span| span;
    skip r#"<!(ELEMENT|ATTLIST|NOTATION)((?&QUOTED)|[^"'>])*>"#;
    token REFERENCE: Span = r"%(?&LOCAL);" @span => |_, span| span;
    token SECTION = r"<!\[(?&S)?(INCLUDE|IGNORE|%(?&LOCAL);)(?&S)?\[";

    rule Items -> Vec<Item<'i>> { Item* }
    enum Item { ENTITY => Entity, REFERENCE => Reference, SECTION Item* "]]>" => Section }
}

/// Conditional sections are read recursively.
const MAX_DEPTH: usize = 32;

impl Entities {
    /// Reads a DTD file, in the encoding that it declares.
    pub fn read(mut source: Source) -> Result<Self, Error> {
        apply_declared_encoding(&mut source)?;
        let bytes = source.load()?;
        // Only bytes that are not UTF-8 make the two differ, and parsing them says where they are.
        let text = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        if text.len() < bytes.len() {
            ExternalSubset::parser().threads(1).max_depth(MAX_DEPTH).parse_bytes(&bytes)?;
        }
        Ok(Self::parse(text)?)
    }

    /// Reads the text of a DTD file.
    pub fn parse(text: &str) -> Result<Self, opg_runtime::Error> {
        let mut reader = Reader::new(Growth::DEFAULT.allowance(text.len()));
        reader.is_external = true;
        read(&mut reader, text)
            .map_err(|flaw| opg_runtime::Error::new(text, flaw.span, flaw.message))?;
        Ok(Self(reader.dtd.entities))
    }
}

fn read(reader: &mut Reader, text: &str) -> Result<(), Flaw> {
    let items = ExternalSubset::parser().threads(1).max_depth(MAX_DEPTH).parse(text);
    read_items(reader, text, items.map_err(|error| Flaw::new(error.span(), error.message()))?)
}

fn read_items(reader: &mut Reader, text: &str, items: Vec<Item<'_>>) -> Result<(), Flaw> {
    items.into_iter().try_for_each(|item| match item {
        Item::Entity(span) => {
            reader.declare_all(&text[span.clone()]).map_err(|it| it.after(span.start))
        }
        Item::Reference(span) => {
            reader.include(&text[span.clone()], read).map(drop).map_err(|it| Flaw::new(span, it))
        }
        Item::Section(start, items) => {
            let keyword = start["<![".len()..start.len() - 1].trim_matches(SPACES);
            let named =
                reader.parameters.get(keyword.trim_matches(['%', ';'])).and_then(Option::as_deref);
            let is_ignored = named.unwrap_or(keyword).trim_matches(SPACES) == "IGNORE";
            if is_ignored { Ok(()) } else { read_items(reader, text, items) }
        }
    })
}
