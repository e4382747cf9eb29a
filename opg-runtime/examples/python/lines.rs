//! Two rules about lines that tokens chosen by context do not give.

use std::ops::Range;

use memchr::{memchr2, memchr2_iter};
use opg_runtime::{Located, View};

/// The first statement has no line break before it, and so would get no `INDENT`.
pub fn unindented<T>(statements: T, span: Range<usize>, input: View<'_>) -> Result<T, Located> {
    match input.bytes(0..span.start).and_then(<[u8]>::last) {
        Some(b' ' | b'\t') => {
            Err(Located::new(span.start..span.start, "the first statement is indented"))
        }
        _ => Ok(statements),
    }
}

/// The grammar skips a line break wherever no statement can end, as after `x +`. Python does so only in brackets.
pub fn unbroken<T>(value: T, span: Range<usize>, input: View<'_>) -> Result<T, Located> {
    let text = input.bytes(span.clone()).unwrap_or_default();
    match memchr2(b'\n', b'\r', text).and_then(|_| bare_break(text)).map(|it| span.start + it) {
        Some(at) => Err(Located::new(at..at, "the line ends before its statement does")),
        None => Ok(value),
    }
}

/// The first line break in the valid tokens `text` that lies in no bracket or string, and after no backslash.
fn bare_break(text: &[u8]) -> Option<usize> {
    let (mut at, mut depth) = (0, 0);
    while let Some(&byte) = text.get(at) {
        let rest = &text[at..];
        at += match byte {
            b'\n' | b'\r' if depth == 0 => return Some(at),
            b'\\' if rest.starts_with(b"\\\r\n") => 3,
            b'\\' => 2,
            b'#' => memchr2(b'\n', b'\r', rest)?,
            b'"' | b'\'' => string_length(rest)?,
            _ => {
                depth += i32::from(matches!(byte, b'(' | b'[' | b'{'))
                    - i32::from(matches!(byte, b')' | b']' | b'}'));
                1
            }
        };
    }
    None
}

/// `text` starts with the string's first quote.
fn string_length(text: &[u8]) -> Option<usize> {
    let quotes = &text[..if text.starts_with(&[text[0]; 3]) { 3 } else { 1 }];
    let mut from = quotes.len();
    for at in memchr2_iter(text[0], b'\\', text) {
        if at >= from && text[at..].starts_with(quotes) {
            return Some(at + quotes.len());
        } else if at >= from && text[at] == b'\\' {
            from = at + 2;
        }
    }
    None
}
