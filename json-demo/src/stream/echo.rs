//! Printing a whole document, by putting commas and indentation back between its pieces.

use std::io;

use super::grammars::{Opening, Piece};
use super::shape::write_value;
use super::walker::Level;
use crate::Layout;
use crate::print::{new_line, write_key};

/// No value ends with an opening bracket, so this tells whether the innermost container is still empty.
fn ends_with_opening(text: &[u8]) -> bool {
    matches!(text.last(), Some(b'[' | b'{'))
}

/// Adds a piece that lies in `levels`. An empty `text` is taken to follow a value.
pub(super) fn write(
    piece: &Piece<'_>,
    levels: &[Level],
    layout: Layout,
    is_raw: bool,
    text: &mut Vec<u8>,
) -> io::Result<()> {
    let (is_first, in_array) =
        (ends_with_opening(text), levels.last().is_some_and(|it| it.is_array));
    let depth = levels.len() - usize::from(matches!(piece, Piece::Close));
    match piece {
        Piece::Close if is_first => {}
        Piece::Close => new_line(text, layout, depth)?,
        _ if in_array || matches!(piece, Piece::Open(Opening::Key(_))) => {
            text.extend((!is_first).then_some(b','));
            new_line(text, layout, depth)?;
        }
        _ => {}
    }
    match piece {
        Piece::Open(Opening::Key(key)) => write_key(text, layout, key)?,
        Piece::Open(opening) => text.push(if let Opening::Array = opening { b'[' } else { b'{' }),
        Piece::Close => {
            text.push(if in_array { b']' } else { b'}' });
            text.extend((depth == 0).then_some(b'\n'));
        }
        Piece::Scalar(value) if depth == 0 => write_value(value, layout, is_raw, text),
        Piece::Scalar(value) => value.write(text, layout)?,
        Piece::Whole(lines, _) => {
            let mut start = 0;
            for end in memchr::memchr_iter(b'\n', lines) {
                if start > 0 {
                    new_line(text, layout, depth)?;
                }
                text.extend_from_slice(&lines[start..end]);
                start = end + 1;
            }
        }
    }
    Ok(())
}

/// What is to be printed of `text` after the byte `last`, which its worker did not know.
pub(super) fn after(last: Option<u8>, text: &[u8]) -> &[u8] {
    match text {
        _ if !ends_with_opening(last.as_slice()) => text,
        [b',', rest @ ..] => rest,
        _ => text.trim_ascii_start(),
    }
}
