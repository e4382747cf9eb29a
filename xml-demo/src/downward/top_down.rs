//! Matching a plan from the document down, as far as start tags tell.

use super::plan::Plan;
use super::steps::Steps;

/// How far the steps of a plan may have come at one open node.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Reach {
    /// The steps that it may match, given its ancestors.
    pub(super) matched: Steps,
    /// The steps that may go on to its children and attributes.
    pub(super) onward: Steps,
}

impl Plan {
    pub fn at_document(&self) -> Reach {
        let starts = self.goals.last().map_or(Steps::NONE, |goal| goal.starts);
        self.stay(Steps::NONE, starts, self.of_document)
    }

    /// `possible` are the steps that the element's start tag allows.
    #[inline]
    pub(super) fn at_element(&self, parent: Reach, possible: Steps) -> Reach {
        let (matched, deep) = (possible & self.down & parent.onward, parent.onward & self.deep);
        let Reach { matched, onward } = self.stay(matched, Steps::NONE, possible);
        Reach { matched, onward: onward | deep }
    }

    /// Whether the content of a child of `parent` is read, if its start tag allows the steps `possible`.
    #[inline]
    pub(super) fn reads_content_of(&self, parent: Reach, possible: Steps) -> bool {
        possible.meets(self.read_content)
            && self.at_element(parent, possible).matched.meets(self.read_content)
    }

    /// A child's reach by its local name alone, and whether it may then be a result.
    pub fn at_name(&self, parent: Reach, local: &[u8]) -> (Reach, bool) {
        let reach = self.at_element(parent, self.elements.named(local));
        (reach, reach.matched.meets(self.of_results))
    }

    /// Adds the steps that stay at the node.
    #[inline]
    fn stay(&self, mut matched: Steps, mut onward: Steps, possible: Steps) -> Reach {
        loop {
            let inner =
                |all: Steps, (index, _): (usize, Steps)| all | self.guards[index].inner_starts;
            onward |= matched.iter().fold(matched.after(), inner);
            let more = (possible & self.selfish & onward) - matched;
            if !more.any() {
                return Reach { matched, onward };
            }
            matched |= more;
        }
    }
}
