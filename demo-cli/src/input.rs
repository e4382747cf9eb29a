//! One input: opening it, and the messages about it.

use std::error::Error as _;
use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use opg_runtime::source::{Encoding, Source};
use opg_runtime::{Error, ErrorKind, Parser};

use crate::accents::{FirstAccent, has_accent};
use crate::meter::Meter;
use crate::{Failure, Options, note};

/// Where a tar header says that it is one.
const TAR_MAGIC: (usize, &[u8]) = (257, b"ustar");

/// How a regular file that is not compressed is best got at.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// Mapped, unless the user forbids it.
    Whole,
    /// Read piece by piece, so that it takes no more memory than a pipe.
    Stream,
}

/// What is known about the input while it is parsed, for messages.
pub struct Input {
    /// The file's name as messages show it.
    pub name: String,
    /// The encoding that it is read in.
    pub encoding: Encoding,
    /// A parser with the settings that the flags ask for.
    pub parser: Parser<()>,
    /// The program's own advice on a few bytes that are not UTF-8.
    pub for_stray_bytes: Option<&'static str>,
    /// Its path, if it is an uncompressed regular file and the user allows mapping it.
    mappable: Option<PathBuf>,
    /// Its path, if it is a regular file, compressed or not.
    regular: Option<PathBuf>,
    head: Vec<u8>,
    first_accent: FirstAccent,
    meter: Arc<Meter>,
    timing: bool,
}

/// A file's name as messages show it: without control characters.
pub fn printable(path: &Path) -> String {
    path.display().to_string().chars().map(|it| if it.is_control() { '?' } else { it }).collect()
}

/// `None` is standard input.
pub(crate) fn name_of(path: Option<&Path>) -> String {
    path.map_or("standard input".to_owned(), printable)
}

#[allow(unsafe_code)]
fn map(path: &Path) -> io::Result<Source> {
    // SAFETY: the user is to say `--no-mmap` for a file that may change, as the help states.
    unsafe { Source::map(path) }
}

impl Input {
    /// Opens a file or standard input, decompresses it, and refuses an archive.
    pub(crate) fn open(
        options: &Options,
        path: Option<&Path>,
        access: Access,
    ) -> Result<(Self, Source), Failure> {
        let name = name_of(path);
        let failure = |error: io::Error| unreadable(&name, &error);
        let file = path.map(File::open).transpose().map_err(failure)?;
        let watched = file.as_ref().and_then(|it| it.try_clone().ok());
        let mut source = match file {
            Some(file) => Source::decompress_file(file),
            None => Source::decompress(io::stdin()),
        }
        .map_err(failure)?;
        let mut metadata = path.and_then(|it| it.metadata().ok()).filter(Metadata::is_file);
        // Files that the kernel makes up on the fly report no length, and can be read only once.
        let is_regular = metadata.as_ref().is_some_and(|it| it.len() > 0);
        let compressed = metadata.take_if(|_| source.decompressed_from().is_some());
        let mappable = path.filter(|_| metadata.is_some() && !options.no_mmap);
        if let (Some(path), Access::Whole) = (mappable, access) {
            source = map(path).map_err(failure)?;
        }
        if let Some(format) = archive(&mut source).map_err(failure)? {
            let command = if format == "zip" { "unzip -p" } else { "tar -xOf" };
            return Err(Failure::Malformed(format!(
                "error: {name} is a {format} archive\n\
                 help: pipe one member in: `{command} FILE MEMBER | ...`"
            )));
        }
        if let Some(encoding) = options.encoding {
            source.set_encoding(encoding);
        }
        let encoding = source.encoding();
        let meter = match &compressed {
            Some(metadata) => Meter::start(Some(metadata.len()), watched),
            None => Meter::start(metadata.map(|it| it.len() / encoding.ascii_width() as u64), None),
        };
        let input = Self {
            encoding,
            parser: meter.watch(options.parser()),
            for_stray_bytes: None,
            mappable: mappable.map(Path::to_owned),
            regular: path.filter(|_| is_regular).map(Path::to_owned),
            head: source.head().to_owned(),
            first_accent: FirstAccent::default(),
            meter,
            timing: options.timing,
            name,
        };
        Ok((input, source))
    }

    /// The text of this input's `source`.
    pub fn reader(&self, source: Source) -> impl Read + Send + use<> {
        self.first_accent.watch(source.into_reader())
    }

    /// The text of this input's `source`, which all threads read or decompress if it is a regular file.
    pub fn text(&self, source: Source) -> opg_runtime::Input<'static> {
        match self.regular {
            Some(_) => source.into(),
            None => opg_runtime::Input::reader(self.reader(source)),
        }
    }

    /// Whether it can be read again, and by several threads.
    pub fn is_regular_file(&self) -> bool {
        self.regular.is_some()
    }

    /// Calls `work` with all of the text of this input's `source`.
    pub fn with_text<T>(
        &self,
        source: Source,
        work: impl FnOnce(&[u8]) -> T,
    ) -> Result<T, Failure> {
        if let Some(bytes) = source.mapped() {
            return Ok(work(bytes));
        }
        let mut bytes = Vec::new();
        self.reader(source).read_to_end(&mut bytes).map_err(|error| self.unreadable(&error))?;
        Ok(work(&bytes))
    }

    /// The input once more, if it is a file that can be mapped.
    pub fn reopen(&self) -> Option<Source> {
        let mut source = map(self.mappable.as_ref()?).ok()?;
        source.set_encoding(self.encoding);
        Some(source)
    }

    /// Prints the figures of the parse that just ended, if they were asked for.
    pub fn report_timing(&self, remark: Option<&str>) {
        if self.timing {
            note(self.meter.figures() + &remark.map(|it| format!(", {it}")).unwrap_or_default());
        }
    }

    /// The failure for an input that could not be read.
    pub fn unreadable(&self, error: &io::Error) -> Failure {
        unreadable(&self.name, error)
    }

    /// The failure for a parse error. `help` is the format's own advice, if it has any.
    pub fn refuse(&self, mut error: Error, help: Option<&str>) -> Failure {
        if let Some(cause) = error.source().and_then(|it| it.downcast_ref()) {
            return self.unreadable(cause);
        }
        let help = match error.kind() {
            ErrorKind::UnexpectedEnd if error.span().start == 0 => {
                return Failure::Malformed(format!("error: {} is empty", self.name));
            }
            ErrorKind::InvalidUtf8 => {
                error = error.with_message(self.invalid_bytes());
                if self.encoding == Encoding::UTF_8 && self.has_accents(&error) {
                    self.for_stray_bytes.or(Some("other text here is UTF-8, so these are damaged"))
                } else {
                    Some("name the input's encoding with `--encoding`, such as `--encoding latin1`")
                }
            }
            ErrorKind::TooDeep => Some("`--max-depth` raises the limit"),
            _ => help,
        };
        let help = help.map(|help| format!("\nhelp: {help}")).unwrap_or_default();
        Failure::Malformed(format!("{}{help}", error.report(&self.name)))
    }

    pub(crate) fn invalid_bytes(&self) -> String {
        format!("these bytes are not valid {}", self.encoding)
    }

    /// Whether there are any in the input's head, or before `error`.
    fn has_accents(&self, error: &Error) -> bool {
        let offset = error.span().start;
        // A parse of a file watches nothing. If this reading fails, the advice is only less apt.
        let open = |path| File::open(path).and_then(Source::decompress).ok();
        if let Some(text) = self.regular.as_ref().and_then(open).map(Source::into_reader) {
            let _ =
                io::copy(&mut self.first_accent.watch(text.take(offset as u64)), &mut io::sink());
        }
        has_accent(&self.head) || self.first_accent.is_before(offset)
    }
}

/// Only a tar header has a zero so early, so nothing else is waited for.
fn archive(source: &mut Source) -> io::Result<Option<&'static str>> {
    let (at, magic) = TAR_MAGIC;
    let is_wide = source.encoding().ascii_width() > 1;
    source.extend_head(|head| is_wide || !head.contains(&0) || head.len() >= at + magic.len())?;
    let head = source.head();
    let is_tar = head.contains(&0) && head.get(at..).is_some_and(|it| it.starts_with(magic));
    Ok(if is_tar { Some("tar") } else { source.compression().filter(|&it| it == "zip") })
}

/// Compressed data that is cut short or damaged counts as malformed.
fn unreadable(name: &str, error: &io::Error) -> Failure {
    match error.kind() {
        io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => {
            Failure::Malformed(format!("error: {name}: {error}"))
        }
        _ => Failure::Unusable(format!("error: cannot read {name}: {error}")),
    }
}
