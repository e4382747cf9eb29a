//! How far from a record a field looks, which decides whether a stream can give it.

use super::{Axis, Expression, Operand, Read, Reading, Selection, Start, Step};

/// A part of a document around an element.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Bounds {
    Subtree,
    /// Also the start tags of its ancestors.
    SubtreeAndTags,
}

/// Where a node may lie. An earlier variant allows fewer steps, and so can stand for a later one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Site {
    Ancestor,
    AncestorAttribute,
    /// At least so far below the element.
    Inside(usize),
}

impl Bounds {
    /// Whether they hold all that decides `operand` as a string.
    pub fn contain(self, operand: &Operand) -> bool {
        let expression = operand.clone().read(Reading::String);
        !expression.is_positional() && self.contain_reads(&expression, Site::Inside(0))
    }

    fn contain_reads(self, expression: &Expression, from: Site) -> bool {
        expression.all_reads(&mut |read| match read {
            Read::Position | Read::Size => true,
            Read::Language => self == Self::SubtreeAndTags,
            Read::Nodes(
                Reading::Any(_) | Reading::Sum | Reading::Strings | Reading::String,
                nodes,
            ) => self.site_of(nodes, from) > Some(Site::Ancestor),
            Read::Nodes(_, nodes) => self.site_of(nodes, from).is_some(),
        })
    }

    /// `None` if the selection may look outside the bounds.
    fn site_of(self, selection: &Selection, from: Site) -> Option<Site> {
        let checked = |site: Site, predicates: &[Expression]| {
            let is_allowed = self == Self::SubtreeAndTags || site >= Site::Inside(0);
            (is_allowed && predicates.iter().all(|it| self.contain_reads(it, site))).then_some(site)
        };
        let (start, steps) = match selection {
            Selection::Union(parts) => {
                return parts.iter().map(|it| self.site_of(it, from)).min()?;
            }
            Selection::Path(Start::Context, steps) => (from, steps),
            Selection::Path(Start::Filter(inner, predicates), steps) => {
                (checked(self.site_of(inner, from)?, predicates)?, steps)
            }
            Selection::Path(Start::Root | Start::Id(_), _) => return None,
        };
        steps.iter().try_fold(start, |site, step| {
            let next = match (step.axis, site) {
                (Axis::Child | Axis::Descendant | Axis::Attribute, Site::Inside(depth)) => {
                    Site::Inside(depth + 1)
                }
                (Axis::Itself, _) | (Axis::DescendantOrSelf, Site::Inside(_)) => site,
                (Axis::FollowingSibling | Axis::PrecedingSibling, Site::Inside(1..)) => site,
                (Axis::Parent, Site::Inside(depth @ 1..)) => Site::Inside(depth - 1),
                (Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf, _) => Site::Ancestor,
                (Axis::Attribute, _) => Site::AncestorAttribute,
                _ => return None,
            };
            checked(next, &step.predicates)
        })
    }
}

/// A path without predicates such as `../../@id`, `ancestor::way/@id` or `/osm/@version`.
#[derive(Debug)]
pub(crate) struct AncestorAttribute {
    /// How many `..` come before the step to the element.
    pub skipped: usize,
    pub element: Step,
    pub attribute: Step,
}

impl Selection {
    pub fn ancestor_attribute(&self) -> Option<AncestorAttribute> {
        let Self::Path(start, steps) = self else { return None };
        let [before @ .., element, attribute] = &steps[..] else { return None };
        let leads_there = match (start, element.axis) {
            (Start::Context, Axis::Parent | Axis::Ancestor) => {
                before.iter().all(|it| it.is_any(Axis::Parent))
            }
            (Start::Root, Axis::Child) => before.is_empty(),
            _ => false,
        };
        let is_plain =
            attribute.axis == Axis::Attribute && steps.iter().all(|it| it.predicates.is_empty());
        let (element, attribute) = (element.clone(), attribute.clone());
        (leads_there && is_plain).then_some(AncestorAttribute {
            skipped: before.len(),
            element,
            attribute,
        })
    }
}
