//! Decoding string tokens, which the lexer has already checked.

#[inline]
pub(crate) fn unquote(token: &str) -> &str {
    &token[1..token.len() - 1]
}

pub(crate) fn unescape(token: &str) -> String {
    let mut text = String::with_capacity(token.len() - 2);
    let mut rest = unquote(token);
    while let Some(at) = memchr::memchr(b'\\', rest.as_bytes()) {
        text.push_str(&rest[..at]);
        let (character, length) = match rest.as_bytes()[at + 1] {
            b'b' => ('\u{8}', 2),
            b'f' => ('\u{C}', 2),
            b'n' => ('\n', 2),
            b'r' => ('\r', 2),
            b't' => ('\t', 2),
            b'u' => unicode_escape(&rest[at..]),
            other => (char::from(other), 2),
        };
        text.push(character);
        rest = &rest[at + length..];
    }
    text + rest
}

/// The character of the `\u` escape or the surrogate pair that starts `text`, and its length.
fn unicode_escape(text: &str) -> (char, usize) {
    const LENGTH: usize = r"\u0000".len();
    let unit =
        |at: usize| u16::from_str_radix(text.get(at..at + LENGTH)?.strip_prefix(r"\u")?, 16).ok();
    match char::decode_utf16([0, LENGTH].into_iter().map_while(unit)).next() {
        Some(Ok(character)) => (character, LENGTH * character.len_utf16()),
        _ => (char::REPLACEMENT_CHARACTER, LENGTH),
    }
}
