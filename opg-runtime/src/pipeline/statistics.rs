//! What a parse tells its observers.

use std::ops::ControlFlow;
use std::time::Duration;

use crate::engine::Paths;

/// How far a parse has come, for [`Parser::on_progress`](crate::Parser::on_progress).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// How many bytes of text are parsed, in all files so far.
    pub bytes: usize,
    /// About how many bytes of the input, as it is stored, gave that text. For a compressed file, this
    /// over the file's size is the share that is done.
    pub stored_bytes: u64,
}

pub(crate) type ProgressObserver = dyn Fn(Progress) -> ControlFlow<()> + Send + Sync;

/// How a parse went, for [`Parser::on_statistics`](crate::Parser::on_statistics).
///
/// On several threads the figures vary from run to run. On one, with a chunk size set, they do not.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Into how many chunks the input was cut.
    pub chunks: usize,
    /// How many chunks were parsed and thrown away: wrongly guessed, or no longer needed.
    pub discarded_chunks: usize,
    /// The most symbols that any chunk left to recombination.
    pub longest_residue: usize,
    /// The time spent joining chunks.
    pub recombining: Duration,
    /// How much of the input had to be parsed in order, because its chunk was wrongly guessed,
    /// given up, or left to recombination token by token. It is 0 for an input of one chunk.
    pub serial_bytes: usize,
    #[doc(hidden)]
    pub paths: Paths,
}
