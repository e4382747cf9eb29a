//! Where characters start.
#![allow(unsafe_code)]

/// Moves `at` forward over the rest of a character, so that no valid character is cut in two.
pub(crate) fn character_start(bytes: &[u8], at: usize) -> usize {
    if at == 0 || at >= bytes.len() {
        return at.min(bytes.len());
    }
    at + bytes[at..].iter().take(3).take_while(|&&byte| is_continuation(byte)).count()
}

/// The longest start of `bytes` that is UTF-8.
pub(crate) fn valid_prefix(bytes: &[u8]) -> &str {
    let length = simdutf8::compat::from_utf8(bytes).map_or_else(|it| it.valid_up_to(), str::len);
    // SAFETY: the check has passed these bytes.
    unsafe { str::from_utf8_unchecked(&bytes[..length]) }
}

/// The length of `bytes` without a character that their end cuts in two.
pub(crate) fn whole_characters(bytes: &[u8]) -> usize {
    if bytes.last().is_none_or(u8::is_ascii) {
        return bytes.len();
    }
    let is_cut = |&start: &usize| {
        str::from_utf8(&bytes[start..])
            .is_err_and(|it| it.valid_up_to() == 0 && it.error_len().is_none())
    };
    (bytes.len().saturating_sub(3)..bytes.len()).find(is_cut).unwrap_or(bytes.len())
}

#[inline(always)]
pub(crate) fn is_continuation(byte: u8) -> bool {
    byte & 0xC0 == 0x80
}

/// `text[start..end]`, or nothing if that is no slice of it. Unlike `str::get`, it has one straight
/// path for a token inside the text, and all checks vanish where the result is not used.
#[inline(always)]
pub(crate) fn slice(text: &str, start: usize, end: usize) -> &str {
    let bytes = text.as_bytes();
    if start < end
        && end < bytes.len()
        && !is_continuation(bytes[start])
        && !is_continuation(bytes[end])
    {
        // SAFETY: both offsets are inside the text, in order, and at the start of a character.
        return unsafe { text.get_unchecked(start..end) };
    }
    std::hint::cold_path();
    text.get(start..end).unwrap_or_default()
}
