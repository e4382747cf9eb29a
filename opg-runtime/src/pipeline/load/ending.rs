//! Where a segment lies among the texts, and why a text ends.

use std::any::Any;
use std::io;

use crate::checkpoint::FileNumber;
use crate::system::StreamFault;

/// Why no segment of a text follows.
pub(crate) enum Ending {
    End,
    /// The text has no more bytes now, and may get more.
    Unfinished,
    Failed(io::Error),
    TooLong,
    Panicked(Box<dyn Any + Send>),
}

impl Ending {
    /// The ending of a text that has been read as far as it could be, with this `result`.
    pub(super) fn after(result: io::Result<()>) -> Self {
        result.map_or_else(Self::Failed, |()| Self::End)
    }

    /// Whether the text is whole. An error about bytes after it then follows its last item.
    pub(super) fn completes_text(&self) -> bool {
        match self {
            Self::Failed(it) => matches!(StreamFault::in_error(it), Some(StreamFault::Trailing(_))),
            other => matches!(other, Self::End),
        }
    }

    /// The ending for a text that may still grow, whose compressed data is cut short as a rule.
    pub(super) fn of_unfinished_text(self) -> Self {
        match self {
            Self::End => Self::Unfinished,
            Self::Failed(it)
                if matches!(StreamFault::in_error(&it), Some(StreamFault::CutShort(_))) =>
            {
                Self::Unfinished
            }
            other => other,
        }
    }
}

/// Where a segment lies among the texts, and what follows it.
pub(crate) struct Provenance {
    pub file: FileNumber,
    /// How many stored bytes lie before the segment's end. `None` if the text is stored as it is parsed.
    pub stored_position: Option<u64>,
    pub ending: Option<Ending>,
}
