//! Inputs by their paths. Needs the feature `decompress`.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Input, Kind};
use crate::checkpoint::FileNumber;
use crate::interface::source::{Decoding, Source};
use crate::pipeline::{ByteSource, FileList};

impl Input<'_> {
    /// Opens a file or a named pipe. By its first bytes, gzip, bzip2, xz and zstd are decompressed on
    /// all threads, and the text is decoded as a [`Source`] does. For a `#[bytes]` grammar it is only
    /// decompressed. Needs the feature `decompress`.
    ///
    /// ```no_run
    /// # opg_runtime::grammar! { grammar Words -> All; skip " "; token WORD = r"\S+"; rule All { yield WORD* } }
    /// let input = opg_runtime::Input::open("words.txt.bz2")?;
    /// Words::parser().read(input).for_each(|item, _| item.map(|word| println!("{word}")))?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the file cannot be opened, or is a directory. Any later failure is an item.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        let file = File::open(&path)?;
        if file.metadata()?.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        Ok(Self { paths: [path.as_ref().to_owned()].into(), ..Self::of(Kind::Opened(file)) })
    }

    /// Several files as [`open`](Self::open) reads them, each a whole text of the grammar. Their items
    /// come in the order of `paths`, and [`Place::path`](crate::Place::path) names the file. Spans and
    /// lines count within each file. Small files are read side by side. Needs the feature `decompress`.
    ///
    /// A file that cannot be opened, or an error that ends a file's parse, is an item, and the next
    /// file follows.
    ///
    /// ```no_run
    /// # opg_runtime::grammar! { grammar Words -> All; skip " "; token WORD = r"\S+"; rule All { yield WORD* } }
    /// let input = opg_runtime::Input::open_all(["monday.txt.gz", "tuesday.txt"]);
    /// Words::parser().read(input).for_each(|item, place| {
    ///     item.map(|word| println!("{:?}, line {}: {word}", place.path(), place.line()))
    /// })?;
    /// # Ok::<(), opg_runtime::Error>(())
    /// ```
    pub fn open_all(paths: impl IntoIterator<Item: AsRef<Path>>) -> Self {
        let paths = paths.into_iter().map(|it| it.as_ref().to_owned()).collect();
        Self { paths, ..Self::of(Kind::Listed) }
    }
}

/// What a grammar reads of `file`. A failure becomes the error of the first read.
pub(super) fn contents(
    file: io::Result<File>,
    decoding: Decoding,
    is_binary: bool,
) -> ByteSource<'static> {
    let contents = |source: Source| match is_binary {
        true => Ok(source.into_bytes(decoding.is_unfinished)),
        false => Ok(source.with_detected_encoding()?.into_text(decoding)),
    };
    file.and_then(Source::decompressing_file).and_then(contents).unwrap_or_else(ByteSource::failing)
}

pub(super) fn list(
    paths: Arc<[PathBuf]>,
    decoding: Decoding,
    is_binary: bool,
) -> ByteSource<'static> {
    let open = move |FileNumber(number): FileNumber| {
        let is_unfinished = decoding.is_unfinished && number + 1 == paths.len();
        contents(File::open(&paths[number]), Decoding { is_unfinished, ..decoding }, is_binary)
    };
    ByteSource::Files(FileList { open: Arc::new(open), resumed: None })
}
