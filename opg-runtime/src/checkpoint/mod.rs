//! Layer 8: a place in an input from which a parse can go on, and its stored form.
//!
//! A checkpoint names symbols as the grammar writes them, and holds no value and no state number.
//! Its top symbol is an *anchor*, below which no value is needed. Of the open [`headers`] it holds the text.
//!
//! The committer keeps a [`journal`], from which [`trace`] finds the stack after any item. [`bytes`]
//! stores a checkpoint and [`restore`] fits it to a grammar again. [`speculate`] guesses one in the
//! middle of an input, and [`correction`] confirms that.

mod bytes;
mod correction;
mod headers;
mod journal;
mod restore;
mod speculate;
mod surroundings;
mod trace;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::lex::{Indentation, LineState};
use crate::text::NextCharacter;
pub use correction::{Correction, confirm};
pub(crate) use headers::OpenHeaders;
pub(crate) use journal::{Given, Journal, Note, Occasion};
pub(crate) use restore::Restored;
pub use speculate::guess_checkpoint;
pub(crate) use surroundings::{LONGEST_LEAD, Landmark, Surroundings};

/// The place after an item, from [`Place::checkpoint`](crate::Place::checkpoint).
/// [`Reading::resume`](crate::Reading::resume) goes on from it.
///
/// It holds the text of the open headers, and a little more for the excerpts of later errors.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Checkpoint {
    /// The digest of the grammar.
    pub(crate) grammar: u64,
    pub(crate) file: FileNumber,
    pub(crate) offset: usize,
    /// Whether an error has ended the parse.
    pub(crate) is_over: bool,
    /// The last of the items from `offset` on that have been given already.
    pub(crate) given: Rank,
    /// The lexer's mode, and the token before `offset`.
    pub(crate) mode: String,
    pub(crate) previous: String,
    pub(crate) line: LineState,
    pub(crate) indentation: Indentation,
    /// The match that began the mode, if that must close.
    pub(crate) switch: Option<Range<usize>>,
    /// The lowest first. The last ends at `offset`.
    pub(crate) symbols: Vec<OpenSymbol>,
    pub(crate) surroundings: Surroundings,
    /// The outermost first.
    pub(crate) headers: Vec<StoredHeader>,
}

/// An open header, as a checkpoint names it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct StoredHeader {
    pub name: String,
    /// The lexer's mode before it.
    pub mode: String,
    pub start: usize,
    pub text: Arc<[u8]>,
    pub next: NextCharacter,
    /// Its end, or that of the next token if it is empty.
    pub made_at: usize,
}

/// The place of a text in a list of files, from 0.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FileNumber(pub usize);

impl FileNumber {
    pub const FIRST: Self = Self(0);

    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct OpenSymbol {
    pub name: String,
    pub span: Range<usize>,
}

/// An item's place in the order: where it ends, and how many of the items up to it end there.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank {
    pub end: usize,
    pub ties: u64,
}

impl Rank {
    /// That of the next item, which ends at `end`.
    #[inline]
    pub fn then(self, end: usize) -> Self {
        Self { end, ties: if end == self.end { self.ties + 1 } else { 1 } }
    }
}

/// Why a [`Checkpoint`] cannot be used.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum CheckpointError {
    /// The bytes are cut short or altered, or are no checkpoint.
    Damaged,
    /// A later release has written it, in this version of the format.
    LaterVersion(u16),
    /// The grammar has other tokens or rules than the one that made it.
    OtherGrammar,
    /// More constructs are open at it than [`max_depth`](crate::Parser::max_depth) allows.
    TooDeep,
    /// The input is shorter than the checkpoint, or differs from the text that the checkpoint holds.
    OtherInput,
}

impl Checkpoint {
    /// Where in the input the reader for [`resume`](crate::Parser::resume) must start.
    ///
    /// As a rule that is the end of the last item. It lies earlier if that item is part of something
    /// whose text or values are still needed; the items in between are not given again.
    pub fn offset(&self) -> u64 {
        self.offset as u64
    }

    /// The place before all input.
    pub(crate) fn start(grammar: u64) -> Self {
        Self {
            grammar,
            file: FileNumber::FIRST,
            offset: 0,
            is_over: false,
            given: Rank::default(),
            mode: "main".to_owned(),
            previous: String::new(),
            line: LineState::Inside,
            indentation: Indentation::default(),
            switch: None,
            symbols: Vec::new(),
            surroundings: Surroundings::NONE,
            headers: Vec::new(),
        }
    }

    /// The place after an error at `offset` that has ended the parse.
    pub(crate) fn over(&self, offset: usize) -> Self {
        Self { file: self.file, offset, is_over: true, ..Self::start(self.grammar) }
    }

    /// Whether it holds something that only a grammar with `indentation` has.
    pub(crate) fn has_layout(&self) -> bool {
        self.line != LineState::Inside || !self.indentation.widths().is_empty()
    }

    /// Where the last item before it ends, or its offset if that is later.
    pub(crate) fn given_to(&self) -> usize {
        self.offset.max(self.given.end)
    }

    /// Where its surroundings' text starts.
    pub(crate) fn origin(&self) -> usize {
        self.offset - self.surroundings.lead.len()
    }

    /// The earlier offsets at which an error can still start or point.
    pub(crate) fn places(&self) -> impl Iterator<Item = usize> {
        let symbols = self.symbols.iter().flat_map(|it| [it.span.start, it.span.end]);
        [0].into_iter().chain(symbols).chain(self.switch.iter().map(|it| it.start))
    }
}

impl fmt::Display for CheckpointError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Damaged => formatter.write_str("the checkpoint is damaged, or is none"),
            Self::LaterVersion(version) => write!(
                formatter,
                "the checkpoint has format version {version}, which needs a later release of opg"
            ),
            Self::OtherGrammar => formatter
                .write_str("the checkpoint is that of a grammar with other tokens or rules"),
            Self::OtherInput => formatter.write_str("the checkpoint is that of another input"),
            Self::TooDeep => {
                formatter.write_str("the checkpoint is nested deeper than `max_depth` allows")
            }
        }
    }
}

impl std::error::Error for CheckpointError {}
