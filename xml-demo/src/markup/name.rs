//! Names of elements and attributes.

/// A name as it is written, with or without a prefix.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Name<'a> {
    pub text: &'a str,
    pub local_start: u32,
}

impl<'a> Name<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, local_start: text.find(':').map_or(0, |colon| colon as u32 + 1) }
    }

    #[inline(always)]
    pub fn prefix(self) -> &'a str {
        &self.text[..(self.local_start as usize).saturating_sub(1)]
    }

    #[inline]
    pub fn local(self) -> &'a str {
        if self.local_start == 0 { self.text } else { &self.text[self.local_start as usize..] }
    }
}

/// A name that outlives its token. Most fit in two registers, and compare in two instructions.
#[derive(Clone, PartialEq)]
pub(crate) struct OwnedName {
    /// Padded with zeros.
    short: (u64, u64),
    #[expect(clippy::box_collection, reason = "a thin pointer keeps the common case small")]
    long: Option<Box<String>>,
}

impl OwnedName {
    const SHORT: usize = 16;

    /// `onward` starts with the name, and may go on after it.
    #[inline(always)]
    pub fn new(name: &str, onward: &[u8]) -> Self {
        match onward.first_chunk() {
            Some(block) if (1..=Self::SHORT).contains(&name.len()) => {
                let unused = 8 * (Self::SHORT - name.len());
                Self::short(u128::from_le_bytes(*block) & (u128::MAX >> unused))
            }
            _ => Self::new_slowly(name),
        }
    }

    #[inline(always)]
    fn short(bytes: u128) -> Self {
        Self { short: (bytes as u64, (bytes >> 64) as u64), long: None }
    }

    #[inline(always)]
    fn new_slowly(name: &str) -> Self {
        if name.len() > Self::SHORT {
            return Self { short: (0, 0), long: Some(Box::new(name.to_owned())) };
        }
        Self::short(name.bytes().rfold(0, |bytes, byte| bytes << 8 | u128::from(byte)))
    }

    pub fn unpack(&self) -> compact_str::CompactString {
        let bytes = [self.short.0, self.short.1].map(u64::to_le_bytes);
        let short = str::from_utf8(bytes.as_flattened()).unwrap_or_default().trim_end_matches('\0');
        self.long.as_deref().map_or(short, String::as_str).into()
    }
}
