//! The flags for reading and parsing.

use std::fs::File;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use opg_runtime::source::Encoding;
use opg_runtime::{Parser, Recombination};
use same_file::Handle;

use crate::input::name_of;

/// The flags for reading and parsing.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Input and parsing")]
pub struct Options {
    /// The files to read, which may be compressed; standard input for `-` or none
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The input's encoding, such as latin1, utf-16 or shift_jis [default: detected]
    #[arg(long, value_name = "LABEL")]
    pub encoding: Option<Encoding>,
    /// Read the file instead of mapping it; for a file that may change meanwhile
    #[arg(long)]
    pub(crate) no_mmap: bool,
    /// How many threads parse [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// How far apart the input is cut [default: from its size]
    #[arg(long, value_name = "BYTES")]
    chunk_size: Option<NonZeroUsize>,
    /// How chunks are joined
    #[arg(long, value_name = "STRATEGY", default_value = "sequential")]
    recombination: Strategy,
    /// How many constructs may be open at once
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    pub max_depth: usize,
    /// Print the time, speed, chunks, time spent recombining and serial bytes on standard error
    #[arg(long)]
    pub(crate) timing: bool,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Strategy {
    Sequential,
    Logarithmic,
}

impl Options {
    /// `None` is standard input.
    pub(crate) fn paths(&self) -> impl Iterator<Item = Option<&Path>> {
        let named = self.files.iter().map(|it| Some(&**it).filter(|&it| it != Path::new("-")));
        named.chain(self.files.is_empty().then_some(None))
    }

    /// The name of the input, or of one of `others`, that is the same file as `file`.
    pub(crate) fn input_named(&self, file: &Handle, others: &[&Path]) -> Option<String> {
        let mut inputs = self.paths().chain(others.iter().copied().map(Some));
        let is_same = |input: &Option<&Path>| {
            input.map_or_else(|| Handle::stdin().ok(), regular_file).as_ref() == Some(file)
        };
        inputs.find(is_same).map(name_of)
    }

    /// Whether any input is there to be read.
    pub(crate) fn has_readable_input(&self) -> bool {
        let is_readable = |path: &Path| match path.metadata() {
            Ok(it) if it.is_file() => File::open(path).is_ok(),
            other => other.is_ok_and(|it| !it.is_dir()),
        };
        self.paths().any(|it| it.is_none_or(is_readable))
    }

    pub(crate) fn parser(&self) -> Parser<()> {
        Parser::new()
            .threads(self.threads.map_or(0, usize::from))
            .chunk_size(self.chunk_size.map_or(0, NonZeroUsize::get))
            .max_depth(self.max_depth)
            // One value may be the whole of a file.
            .max_record_size(usize::MAX)
            .recombination(match self.recombination {
                Strategy::Sequential => Recombination::Sequential,
                Strategy::Logarithmic => Recombination::Logarithmic,
            })
    }
}

/// The file at `path`, if it is a regular one. To open a named pipe would disturb it.
pub(crate) fn regular_file(path: &Path) -> Option<Handle> {
    path.is_file().then(|| Handle::from_path(path).ok()).flatten()
}
