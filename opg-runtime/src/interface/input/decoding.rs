//! Inputs that are not plain UTF-8. Needs the feature `source`.

use std::io::{Cursor, Read};

use super::{Input, Kind};
use crate::interface::source::{Decoding, Encoding, Source};

impl Input<'_> {
    /// Reads the input as `encoding`, like [`Source::set_encoding`]. Offsets then count the bytes of the
    /// text as UTF-8. A `#[bytes]` grammar ignores it. Needs the feature `source`.
    ///
    /// ```
    /// use opg_runtime::Input;
    ///
    /// opg_runtime::grammar! {
    ///     grammar Lines -> File;
    ///     token LINE = r".+";
    ///     rule File { yield (LINE "\n")* }
    /// }
    ///
    /// let mut lines = Vec::new();
    /// for input in [
    ///     Input::from(b"caf\xE9\n").encoding("latin1".parse()?),
    ///     Input::from(b"caf\xE9\n").replace_invalid(),
    /// ] {
    ///     Lines::parser().read(input).for_each(|item, _| item.map(|it| lines.push(it.to_owned())))?;
    /// }
    /// assert_eq!(lines, ["café", "caf\u{FFFD}"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn encoding(mut self, encoding: Encoding) -> Self {
        self.decoding.encoding = Some(encoding);
        self
    }

    /// Reads bytes that are not valid in the encoding as U+FFFD, so that their record is kept. See
    /// [`encoding`](Self::encoding) for an example. Needs the feature `source`.
    #[must_use]
    pub fn replace_invalid(mut self) -> Self {
        self.decoding.replaces_invalid = true;
        self
    }
}

/// The text as [`Source::into_reader`] gives it. All threads decompress it, or read it if it is a
/// regular file that needs no decoding.
impl From<Source> for Input<'_> {
    fn from(source: Source) -> Self {
        Self::of(Kind::Source(Box::new(source)))
    }
}

impl Kind<'_> {
    /// Makes a source of an input that `decoding` may change.
    pub(super) fn decoded(self, decoding: Decoding) -> Self {
        if decoding.encoding.is_none() && !decoding.replaces_invalid {
            return self;
        }
        // The decoder runs on a thread that may outlive a borrow.
        let copy = |bytes: &[u8]| Box::new(Cursor::new(bytes.to_vec()));
        let has_label = decoding.encoding.is_some();
        let reader: Box<dyn Read + Send> = match self {
            Self::Text(text) if has_label => copy(text.as_bytes()),
            Self::Bytes(bytes) if has_label || str::from_utf8(bytes).is_err() => copy(bytes),
            Self::File(file) => Box::new(file),
            Self::Reader(reader) => reader,
            other => return other,
        };
        // Without a label nothing is detected, and a byte order mark stays part of the text.
        Self::Source(Box::new(if has_label {
            Source::deferring_errors(reader)
        } else {
            Source::undetected(reader)
        }))
    }
}
