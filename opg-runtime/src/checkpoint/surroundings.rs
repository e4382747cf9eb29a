//! What later errors need of the text before a checkpoint: lines, columns and excerpts.

use std::collections::BTreeMap;

use crate::error::{EXCERPT_CHARACTERS, Excerpt, LineIndex, Position};
use crate::text::{Content, utf8};

/// No lead has more bytes.
pub(crate) const LONGEST_LEAD: usize = 2 * EXCERPT_CHARACTERS * char::MAX_LEN_UTF8;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Surroundings {
    /// The text just before the checkpoint, for the excerpts that reach across it.
    pub lead: Vec<u8>,
    /// Where that starts.
    pub start: Position,
    /// By offset: the places whose excerpts end before the checkpoint.
    pub landmarks: BTreeMap<usize, Landmark>,
}

/// A place, and the text on each side as an error shows it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Landmark {
    pub position: Position,
    pub before: String,
    pub after: String,
}

impl Landmark {
    pub const BLANK: Self =
        Self { position: Position::START, before: String::new(), after: String::new() };

    /// Whether `bytes` can be what follows it. Either of the two texts may be cut short.
    pub fn is_followed_by(&self, bytes: &[u8], is_binary: bool) -> bool {
        let text = if is_binary { Content::Bytes(bytes) } else { utf8::valid_prefix(bytes).into() };
        let (_, found) = Excerpt::new(text, 0..0).into_sides();
        found.starts_with(&self.after) || self.after.starts_with(&found)
    }
}

impl Surroundings {
    pub const NONE: Self =
        Self { lead: Vec::new(), start: Position::START, landmarks: BTreeMap::new() };

    /// Those of `offset` and of the earlier `places`. `text` is in view, and `known` has the rest.
    pub fn of(
        offset: usize,
        places: impl Iterator<Item = usize>,
        text: Content<'_>,
        known: &LineIndex,
    ) -> Self {
        let (origin, bytes) = (known.origin(), text.as_bytes());
        let end = offset - origin;
        let near =
            origin + text.starts_before(end).take(EXCERPT_CHARACTERS - 1).last().unwrap_or(end);
        // What follows a CR decides whether it ends a line.
        let mut first = offset - usize::from(bytes[..end].ends_with(b"\r"));
        let mut landmarks = BTreeMap::new();
        for place in places {
            if place >= near {
                first = first.min(place);
            } else {
                landmarks.entry(place).or_insert_with(|| {
                    let (position, excerpt) = known.locate(text, place..place);
                    let (before, after) = excerpt.into_sides();
                    Landmark { position, before, after }
                });
            }
        }
        let in_line =
            text.starts_before(first - origin).take_while(|&it| !b"\r\n".contains(&bytes[it]));
        let from = in_line.take(EXCERPT_CHARACTERS).last().unwrap_or(first - origin);
        let start = known.locate(text, origin + from..origin + from).0;
        Self { lead: bytes[from..end].to_vec(), start, landmarks }
    }

    /// What a parse knows whose view starts with the lead, at `origin`.
    pub fn restore(&self, origin: usize, is_binary: bool) -> LineIndex {
        let earlier =
            self.landmarks.iter().map(|(&offset, Landmark { position, before, after })| {
                let excerpt = Excerpt::of_sides(before.clone(), after.clone(), is_binary);
                (offset, (*position, excerpt).into())
            });
        LineIndex::starting_at(origin, self.start, earlier.collect())
    }
}
