//! What a document type declares, and what that does to references and attributes.

mod declare;
mod external;
mod survey;

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

pub(crate) use declare::read;
pub use external::Entities;
pub(crate) use survey::Survey;

use crate::leaf::Leaf;
use crate::limits::Growth;
use crate::markup::Attribute;
use crate::syntax::AttributeType;
use crate::text::{self, Flaw, Forbidden, Origin, Reference};

const NO_MARKUP_IN_VALUE: &str = "an attribute's value cannot hold `<`";

type ByName<T> = HashMap<Box<str>, T, foldhash::fast::RandomState>;

#[derive(Debug, Default)]
pub(crate) struct Dtd {
    pub name: String,
    entities: ByName<Entity>,
    pub attribute_lists: ByName<AttributeList>,
    pub notations: BTreeMap<String, Notation>,
    pub instructions: Vec<Leaf<'static>>,
    /// Whether declarations may be missing, so that an undeclared entity is no error.
    is_incomplete: bool,
    /// Whether any reference can be to an entity whose text is not known.
    pub may_lack_text: bool,
    pub forbidden: Forbidden,
}

#[derive(Debug, Clone)]
enum Entity {
    Internal(Internal),
    /// It is never opened.
    External,
    Unparsed,
}

#[derive(Debug, Clone)]
pub(crate) struct Internal {
    pub text: String,
    pub survey: Survey,
}

#[derive(Debug, Default)]
pub(crate) struct AttributeList {
    pub types: ByName<AttributeType>,
    /// Each is a name joined to its value as written, and the length of the name.
    pub defaults: Vec<(String, usize)>,
    /// The most bytes that the defaults add to a tag.
    growth: u64,
}

#[derive(Debug)]
pub(crate) struct Notation {
    pub public: Option<String>,
    pub system: Option<String>,
}

/// Where a reference stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Site {
    Content,
    Attribute,
}

impl Dtd {
    /// The entity that a reference brings in; `None` if its text is not known.
    pub fn entity(&self, name: &str, site: Site) -> Result<Option<&Internal>, String> {
        match self.entities.get(name) {
            Some(Entity::Internal(entity)) => match entity.survey.fault(site) {
                Some(fault) => Err(fault.to_owned()),
                None => Ok(Some(entity)),
            },
            Some(Entity::External) if site == Site::Content => Ok(None),
            Some(Entity::External) => {
                Err(format!("an attribute cannot refer to the external entity `{name}`"))
            }
            Some(Entity::Unparsed) => {
                Err(format!("the entity `{name}` is unparsed, so nothing can refer to it"))
            }
            None => {
                text::check_name(name)?;
                if self.is_incomplete {
                    Ok(None)
                } else {
                    Err(format!("the entity `{name}` is not declared"))
                }
            }
        }
    }

    pub fn has_markup_entities(&self) -> bool {
        self.entities.values().any(|it| matches!(it, Entity::Internal(it) if it.survey.has_markup))
    }

    /// The most that any one reference or tag grows.
    pub fn steepest_growth(&self) -> Growth {
        let entities = self.entities.iter().filter_map(|(name, entity)| match entity {
            Entity::Internal(entity)
                if entity.survey.has_markup && !self.attribute_lists.is_empty() =>
            {
                Some((name, u64::MAX))
            }
            Entity::Internal(entity) => Some((name, entity.survey.size)),
            _ => None,
        });
        let lists = self.attribute_lists.iter().map(|(name, list)| (name, list.growth));
        let ratios = entities.chain(lists).map(|(name, size)| size.div_ceil(name.len() as u64 + 2));
        Growth(ratios.max().unwrap_or(0))
    }

    /// Checks the references in an attribute's value, and gives how many bytes they add.
    pub fn check_value(&self, written: &str) -> Result<u64, Flaw> {
        let mut growth: u64 = 0;
        for at in memchr::memchr_iter(b'&', written.as_bytes()) {
            if let (Reference::Entity(name), end) = text::reference(written, at, self.forbidden)? {
                let entity =
                    self.entity(name, Site::Attribute).map_err(|it| Flaw::new(at..end, it))?;
                growth = growth.saturating_add(entity.map_or(0, |it| it.survey.size));
            }
        }
        Ok(growth)
    }

    /// The normalised form of a value that has been checked.
    #[inline]
    pub fn value<'a>(&self, attribute: Attribute<'a>, origin: Origin) -> Cow<'a, str> {
        let (written, Attribute { has_reference, is_tokens, .. }) =
            (attribute.written(), attribute);
        if is_tokens
            || has_reference
            || written.bytes().fold(false, |found, byte| found | (byte < b' '))
        {
            Cow::Owned(self.normalise(written, origin, is_tokens))
        } else {
            Cow::Borrowed(written)
        }
    }

    fn normalise(&self, written: &str, origin: Origin, is_tokens: bool) -> String {
        let mut value = String::with_capacity(written.len());
        self.expand_value(&origin.normalise(written), &mut value);
        if is_tokens {
            value = value.split(' ').filter(|it| !it.is_empty()).collect::<Vec<&str>>().join(" ");
        }
        value
    }

    fn expand_value(&self, mut written: &str, value: &mut String) {
        // A fold does not stop early, so it is done with vectors.
        let has_space = written.bytes().fold(false, |found, byte| found | (byte < b' '));
        let next = |text: &str| match has_space {
            true => text.bytes().position(|it| it == b'&' || it < b' '),
            false => memchr::memchr(b'&', text.as_bytes()),
        };
        while let Some(at) = next(written) {
            value.push_str(&written[..at]);
            let reference = written[at..]
                .starts_with('&')
                .then(|| text::reference(written, at, self.forbidden).ok());
            let (reference, end) =
                reference.flatten().unwrap_or((Reference::Character(' '), at + 1));
            match reference {
                Reference::Character(character) => value.push(character),
                Reference::Entity(name) => match self.entities.get(name) {
                    Some(Entity::Internal(entity)) => self.expand_value(&entity.text, value),
                    _ => text::push_unknown(value, name),
                },
            }
            written = &written[end..];
        }
        value.push_str(written);
    }
}
