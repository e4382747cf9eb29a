//! Where a segment lies among the texts, and why a text ends.

use std::any::Any;
use std::io;

use crate::checkpoint::FileNumber;
use crate::system::CutShort;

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

    /// What it means for a text that may still grow. Compressed data is then cut short as a rule.
    pub(super) fn of_unfinished_text(self) -> Self {
        match self {
            Self::End => Self::Unfinished,
            Self::Failed(it) if CutShort::is_cause_of(&it) => Self::Unfinished,
            other => other,
        }
    }
}

/// Where a segment lies among the texts, and what follows it.
pub(crate) struct Provenance {
    pub file: FileNumber,
    /// How many bytes of the input, as it is stored, lie before its end, if that is not its offset.
    pub stored_position: Option<u64>,
    pub ending: Option<Ending>,
}
