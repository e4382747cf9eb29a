//! Telling compressed files and archives by their first bytes.

use std::ops::RangeInclusive;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
    Zip,
}

/// What each of the first bytes may be.
type Signature = &'static [RangeInclusive<u8>];

macro_rules! signature {
    ($($low:literal $(..= $high:literal)?),*) => { &[$($low..=signature!(@last $low $($high)?)),*] };
    (@last $only:literal) => { $only };
    (@last $low:literal $high:literal) => { $high };
}

const SIGNATURES: [(Format, Signature); 8] = [
    (Format::Gzip, signature![0x1F, 0x8B]),
    // `BZh9` could be text, so the start of a block or of the stream's end counts too.
    (Format::Bzip2, signature![b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41]),
    (Format::Bzip2, signature![b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72]),
    (Format::Xz, signature![0xFD, b'7', b'z', b'X', b'Z', 0]),
    (Format::Zstd, signature![0x28, 0xB5, 0x2F, 0xFD]),
    // A frame that a decoder skips, with which `pzstd` begins.
    (Format::Zstd, signature![0x50..=0x5F, 0x2A, 0x4D, 0x18]),
    (Format::Zip, signature![b'P', b'K', 3, 4]),
    (Format::Zip, signature![b'P', b'K', 5, 6]),
];

/// The formats whose signatures agree with `head` as far as both go, and whether all of one is there.
fn fitting(head: &[u8]) -> impl Iterator<Item = (Format, bool)> {
    let fits =
        move |signature: Signature| signature.iter().zip(head).all(|(all, it)| all.contains(it));
    let signatures = SIGNATURES.into_iter().filter(move |it| fits(it.1));
    signatures.map(|(format, signature)| (format, signature.len() <= head.len()))
}

impl Format {
    pub fn of(head: &[u8]) -> Option<Self> {
        fitting(head).find(|it| it.1).map(|it| it.0)
    }

    /// Whether no further byte can change [`of`](Self::of).
    pub fn is_detectable(head: &[u8]) -> bool {
        fitting(head).all(|(_, is_whole)| is_whole)
    }

    /// Whether a stream of this format starts with `head`, or `None` if it takes more bytes to tell.
    #[cfg(feature = "decompress")]
    pub(super) fn starts(self, head: &[u8]) -> Option<bool> {
        fitting(head).find(|it| it.0 == self).map_or(Some(false), |it| it.1.then_some(true))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
            Self::Zip => "zip",
        }
    }
}
