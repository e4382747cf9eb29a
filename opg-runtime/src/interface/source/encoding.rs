//! Character encodings, their labels and their marks.

use std::fmt;
use std::str::FromStr;

/// A character encoding. It is parsed from a label such as `latin1`, `utf-16le` or `shift_jis`:
/// those of the WHATWG Encoding Standard, and UTF-32. Unlike there, US-ASCII and ISO-8859-1 are
/// not windows-1252.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Encoding(pub(super) Kind);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Utf8,
    Utf16(Order),
    Utf32(Order),
    Ascii,
    Latin1,
    Legacy(&'static encoding_rs::Encoding),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    Big,
    Little,
    /// Little-endian, unless the input shows otherwise.
    Unstated,
}

impl Encoding {
    /// UTF-8.
    pub const UTF_8: Self = Self(Kind::Utf8);

    /// How many bytes an ASCII character takes: 1, 2 or 4.
    pub fn ascii_width(self) -> usize {
        match self.0 {
            Kind::Utf16(_) => 2,
            Kind::Utf32(_) => 4,
            Kind::Utf8 | Kind::Ascii | Kind::Latin1 | Kind::Legacy(_) => 1,
        }
    }

    pub(super) fn detect(head: &[u8]) -> Self {
        Self(match head {
            [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=0x7F, ..] => Kind::Utf32(Order::Big),
            [0xFF, 0xFE, 0, 0, ..] | [1..=0x7F, 0, 0, 0, ..] => Kind::Utf32(Order::Little),
            [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => Kind::Utf16(Order::Big),
            [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => Kind::Utf16(Order::Little),
            _ => Kind::Utf8,
        })
    }

    /// Whether no further byte can change what is detected, or finish a byte order mark.
    pub(super) fn is_detectable(head: &[u8]) -> bool {
        let is_open = matches!(
            head,
            [] | [0..=0x7F | 0xEF | 0xFE | 0xFF]
                | [0xEF, 0xBB]
                | [0..=0x7F, 0]
                | [0xFF, 0xFE]
                | [0..=0x7F, 0, 0]
                | [0xFF, 0xFE, 0]
                | [0, 0, 0xFE]
        );
        !is_open
    }

    pub(super) fn with_order_of(self, detected: Self) -> Self {
        match (self.0, detected.0) {
            (Kind::Utf16(Order::Unstated), Kind::Utf16(_))
            | (Kind::Utf32(Order::Unstated), Kind::Utf32(_)) => detected,
            _ => self,
        }
    }

    pub(super) fn byte_order_mark(self) -> &'static [u8] {
        match self.0 {
            Kind::Utf8 => b"\xEF\xBB\xBF",
            Kind::Utf16(Order::Big) => b"\xFE\xFF",
            Kind::Utf16(_) => b"\xFF\xFE",
            Kind::Utf32(Order::Big) => b"\0\0\xFE\xFF",
            Kind::Utf32(_) => b"\xFF\xFE\0\0",
            Kind::Ascii | Kind::Latin1 | Kind::Legacy(_) => b"",
        }
    }
}

impl FromStr for Encoding {
    type Err = UnknownEncoding;

    fn from_str(label: &str) -> Result<Self, UnknownEncoding> {
        let plain = label.trim().to_ascii_lowercase().replace(['-', '_', '.', ':'], "");
        Ok(Self(match plain.as_str() {
            "utf8" => Kind::Utf8,
            "utf16" | "ucs2" | "iso10646ucs2" | "unicode" => Kind::Utf16(Order::Unstated),
            "utf16le" => Kind::Utf16(Order::Little),
            "utf16be" => Kind::Utf16(Order::Big),
            "utf32" | "ucs4" | "iso10646ucs4" => Kind::Utf32(Order::Unstated),
            "utf32le" => Kind::Utf32(Order::Little),
            "utf32be" => Kind::Utf32(Order::Big),
            // The names and aliases that IANA registers for these two.
            "ascii" | "usascii" | "us" | "isoir6" | "ansix341968" | "ansix341986"
            | "iso646irv1991" | "iso646us" | "ibm367" | "cp367" | "csascii" => Kind::Ascii,
            "latin1" | "l1" | "iso88591" | "iso885911987" | "isoir100" | "ibm819" | "cp819"
            | "csisolatin1" => Kind::Latin1,
            "cp932" => Kind::Legacy(encoding_rs::SHIFT_JIS),
            _ => match encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()) {
                Some(known) if known == encoding_rs::UTF_8 => Kind::Utf8,
                Some(known) if known == encoding_rs::UTF_16LE => Kind::Utf16(Order::Little),
                Some(known) if known == encoding_rs::UTF_16BE => Kind::Utf16(Order::Big),
                Some(known) => Kind::Legacy(known),
                None => return Err(UnknownEncoding(label.to_owned())),
            },
        }))
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self.0 {
            Kind::Utf8 => "UTF-8",
            Kind::Utf16(_) => "UTF-16",
            Kind::Utf32(_) => "UTF-32",
            Kind::Ascii => "US-ASCII",
            Kind::Latin1 => "ISO-8859-1",
            Kind::Legacy(encoding) => encoding.name(),
        })
    }
}

/// A label that names no known [`Encoding`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct UnknownEncoding(String);

impl fmt::Display for UnknownEncoding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "unknown encoding {:?}", self.0)
    }
}

impl std::error::Error for UnknownEncoding {}
