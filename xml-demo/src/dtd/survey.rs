//! What each entity would come to, worked out without expanding any.

use std::ops::Range;

use super::{ByName, Dtd, Entity, NO_MARKUP_IN_VALUE, Site};
use crate::limits::MAX_ENTITY_NESTING;
use crate::patterns::patterns;
use crate::text::{self, Forbidden, Reference};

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
    pub fn fault(&self, site: Site) -> Option<&str> {
        match site {
            Site::Content => self.in_content.as_deref(),
            Site::Attribute => self.in_attribute.as_deref(),
        }
    }

    fn refuse(&mut self, site: Site, fault: String) {
        match site {
            Site::Content => self.in_content.get_or_insert(fault),
            Site::Attribute => self.in_attribute.get_or_insert(fault),
        };
    }

    fn refuse_everywhere(&mut self, fault: &str) {
        [Site::Content, Site::Attribute]
            .into_iter()
            .for_each(|it| self.refuse(it, fault.to_owned()));
    }
}

opg_runtime::grammar! {
    grammar Stretches -> All;
    use patterns;

    token TEXT = r"[^<]+";
    token CDATA = r"(?&CDATA)";
    token TAG = r"(?&TAG)/?>|</(?&QUALIFIED)(?&S)?>";
    token OTHER = r"(?&COMMENT)|(?&INSTRUCTION)";

    rule All -> Vec<Stretch> { Stretch* }
    enum Stretch { Characters @span => Text, Section => Section, Markup @span => Tag, Other @span => Other }
    rule Characters { TEXT }
    rule Markup { TAG }
    rule Section { CDATA }
    rule Other { OTHER }
}

type Parsed = Result<Vec<Stretch>, opg_runtime::Error>;

fn stretches(text: &str) -> Parsed {
    Stretches::parser().threads(1).parse(text)
}

pub(super) fn too_deep() -> String {
    format!("entities nest deeper than the limit of {MAX_ENTITY_NESTING}")
}

/// The names in the well-formed references of `text`.
pub(super) fn references(text: &str) -> impl Iterator<Item = &str> {
    memchr::memchr_iter(b'&', text.as_bytes()).filter_map(|at| {
        match text::reference(text, at, Forbidden::Refused) {
            Ok((Reference::Entity(name), _)) => Some(name),
            _ => None,
        }
    })
}

/// Surveys each entity after those that it refers to. Any that never get a turn are in a cycle.
pub(super) fn survey_all(dtd: &mut Dtd) {
    let mut waiting: ByName<usize> = ByName::default();
    let mut parsed: ByName<Parsed> = ByName::default();
    let mut users: ByName<Vec<Box<str>>> = ByName::default();
    for (name, entity) in &dtd.entities {
        let Entity::Internal(entity) = entity else { continue };
        let count = waiting.entry(name.clone()).or_default();
        let all = parsed.entry(name.clone()).or_insert(stretches(&entity.text));
        for stretch in all.iter().flatten() {
            let (Stretch::Text(span) | Stretch::Tag(span)) = stretch else { continue };
            for used in references(&entity.text[span.clone()])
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
        set(dtd, &name, survey(dtd, &name, &parsed[&name]));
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

fn survey(dtd: &Dtd, name: &str, parsed: &Parsed) -> Survey {
    let Some(Entity::Internal(entity)) = dtd.entities.get(name) else { return Survey::default() };
    let mut survey = Survey { size: entity.text.len() as u64, nesting: 1, ..Survey::default() };
    let inside = |fault: &str| format!("{fault}, in the entity `{name}`");
    if entity.text.contains('<') {
        survey.refuse(Site::Attribute, inside(NO_MARKUP_IN_VALUE));
    }
    if let Err(error) = parsed {
        survey.refuse_everywhere(&inside(error.message()));
    }
    for stretch in parsed.iter().flatten() {
        if let Stretch::Tag(span) | Stretch::Other(span) = stretch {
            survey.markup.get_or_insert(span.clone()).end = span.end;
            survey.has_markup = true;
        }
        let (text, in_content) = match stretch {
            Stretch::Text(span) => (&entity.text[span.clone()], Site::Content),
            Stretch::Tag(span) => (&entity.text[span.clone()], Site::Attribute),
            _ => continue,
        };
        if in_content == Site::Content && text.contains("]]>") {
            survey.refuse(Site::Content, inside("text cannot hold `]]>`"));
        }
        for at in memchr::memchr_iter(b'&', text.as_bytes()) {
            match text::reference(text, at, Forbidden::Refused) {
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
fn add_reference(dtd: &Dtd, name: &str, in_content: Site, survey: &mut Survey) {
    for (site, inner) in [(Site::Content, in_content), (Site::Attribute, Site::Attribute)] {
        dtd.entity(name, inner).err().into_iter().for_each(|fault| survey.refuse(site, fault));
    }
    if let Some(Entity::Internal(used)) = dtd.entities.get(name) {
        survey.size = survey.size.saturating_add(used.survey.size);
        survey.nesting = survey.nesting.max(used.survey.nesting + 1);
        survey.has_markup |= used.survey.has_markup;
    }
}
