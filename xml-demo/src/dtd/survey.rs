//! What each entity would come to, worked out without expanding any.

use std::ops::Range;

use super::{ByName, Dtd, Entity, Place};
use crate::limits::MAX_ENTITY_NESTING;
use crate::patterns::xml_grammar;
use crate::text::{self, Reference};

#[derive(Debug, Clone, Default)]
pub(crate) struct Survey {
    /// How many bytes are read to expand it fully.
    pub size: u64,
    /// Whether it holds more than text, itself or through other entities.
    pub has_markup: bool,
    /// From its first tag, comment or processing instruction to the end of its last.
    pub markup: Option<Range<usize>>,
    nesting: usize,
    in_content: Option<String>,
    in_attribute: Option<String>,
}

impl Survey {
    /// Why a reference to it is an error. Its markup is checked when it is parsed.
    pub fn fault(&self, place: Place) -> Option<&str> {
        match place {
            Place::Content => self.in_content.as_deref(),
            Place::Attribute => self.in_attribute.as_deref(),
        }
    }

    fn refuse(&mut self, place: Place, fault: String) {
        match place {
            Place::Content => self.in_content.get_or_insert(fault),
            Place::Attribute => self.in_attribute.get_or_insert(fault),
        };
    }

    fn refuse_everywhere(&mut self, fault: &str) {
        [Place::Content, Place::Attribute]
            .into_iter()
            .for_each(|it| self.refuse(it, fault.to_owned()));
    }
}

xml_grammar! {
    grammar Pieces -> All;

    token TEXT = r"[^<]+";
    token CDATA = r"(?&CDATA)";
    token TAG = r"(?&TAG)/?>|</(?&QUALIFIED)(?&S)?>";
    token OTHER = r"(?&COMMENT)|(?&INSTRUCTION)";

    rule All -> Vec<Piece<'i>> { Piece* }
    enum Piece { TEXT => Text, Section => Section, TAG @span => Tag, Other @span => Other }
    rule Section { CDATA }
    rule Other { OTHER }
}

fn pieces(text: &str) -> Result<Vec<Piece<'_>>, opg_runtime::Error> {
    Pieces::parser().threads(1).parse(text)
}

pub(super) fn too_deep() -> String {
    format!("entities nest deeper than the limit of {MAX_ENTITY_NESTING}")
}

/// The names in the well-formed references of `text`.
pub(super) fn references(text: &str) -> impl Iterator<Item = &str> {
    memchr::memchr_iter(b'&', text.as_bytes()).filter_map(|at| match text::reference(text, at) {
        Ok((Reference::Entity(name), _)) => Some(name),
        _ => None,
    })
}

/// Surveys each entity after those that it refers to. Any that never get a turn are in a cycle.
pub(super) fn survey_all(dtd: &mut Dtd) {
    let mut waiting: ByName<usize> = ByName::default();
    let mut users: ByName<Vec<Box<str>>> = ByName::default();
    for (name, entity) in &dtd.entities {
        let Entity::Internal(entity) = entity else { continue };
        let count = waiting.entry(name.clone()).or_default();
        for piece in pieces(&entity.text).unwrap_or_default() {
            let (Piece::Text(text) | Piece::Tag(text, _)) = piece else { continue };
            for used in references(text)
                .filter(|it| matches!(dtd.entities.get(*it), Some(Entity::Internal(_))))
            {
                users.entry(used.into()).or_default().push(name.clone());
                *count += 1;
            }
        }
    }
    let mut ready: Vec<Box<str>> =
        waiting.extract_if(|_, count| *count == 0).map(|it| it.0).collect();
    while let Some(name) = ready.pop() {
        set(dtd, &name, survey(dtd, &name));
        for user in users.remove(&name).unwrap_or_default() {
            let count = waiting.entry(user.clone()).and_modify(|count| *count -= 1).or_default();
            ready.extend((*count == 0).then_some(user));
        }
    }
    for (name, _) in waiting.into_iter().filter(|&(_, count)| count > 0) {
        let mut survey = Survey::default();
        survey
            .refuse_everywhere(&format!("the entity `{name}` leads to one that refers to itself"));
        set(dtd, &name, survey);
    }
}

fn set(dtd: &mut Dtd, name: &str, survey: Survey) {
    if let Some(Entity::Internal(entity)) = dtd.entities.get_mut(name) {
        entity.survey = survey;
    }
}

fn survey(dtd: &Dtd, name: &str) -> Survey {
    let Some(Entity::Internal(entity)) = dtd.entities.get(name) else { return Survey::default() };
    let mut survey = Survey { size: entity.text.len() as u64, nesting: 1, ..Survey::default() };
    let inside = |fault: &str| format!("{fault}, in the entity `{name}`");
    if entity.text.contains('<') {
        survey.refuse(Place::Attribute, inside("an attribute's value cannot hold `<`"));
    }
    let pieces =
        pieces(&entity.text).inspect_err(|it| survey.refuse_everywhere(&inside(it.message())));
    for piece in pieces.unwrap_or_default() {
        if let Piece::Tag(_, span) | Piece::Other(span) = &piece {
            survey.markup.get_or_insert(span.clone()).end = span.end;
            survey.has_markup = true;
        }
        if matches!(piece, Piece::Text(text) if text.contains("]]>")) {
            survey.refuse(Place::Content, inside("text cannot hold `]]>`"));
        }
        let (text, in_content) = match piece {
            Piece::Text(text) => (text, Place::Content),
            Piece::Tag(text, _) => (text, Place::Attribute),
            _ => continue,
        };
        for at in memchr::memchr_iter(b'&', text.as_bytes()) {
            match text::reference(text, at) {
                Ok((Reference::Entity(used), _)) => {
                    add_reference(dtd, used, in_content, &mut survey)
                }
                Ok((Reference::Character(_), _)) => {}
                Err(flaw) => survey.refuse_everywhere(&inside(&flaw.message)),
            }
        }
    }
    if survey.nesting > MAX_ENTITY_NESTING {
        survey.refuse_everywhere(&too_deep());
    }
    survey
}

/// `in_content` is where the reference stands if the entity that holds it is used as content.
fn add_reference(dtd: &Dtd, name: &str, in_content: Place, survey: &mut Survey) {
    for (place, inner) in [(Place::Content, in_content), (Place::Attribute, Place::Attribute)] {
        dtd.entity(name, inner).err().into_iter().for_each(|fault| survey.refuse(place, fault));
    }
    if let Some(Entity::Internal(used)) = dtd.entities.get(name) {
        survey.size = survey.size.saturating_add(used.survey.size);
        survey.nesting = survey.nesting.max(used.survey.nesting + 1);
        survey.has_markup |= used.survey.has_markup;
    }
}
