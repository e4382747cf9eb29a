//! Replacing the characters that XML does not allow.

use super::pieces::{Piece, Shape};
use crate::text::{character, is_allowed};

/// Appends `piece` to `output` with U+FFFD for each such character and for bytes that are not UTF-8. Tells how
/// many those are, with the references to such characters. The references stay, so that no column moves.
pub(super) fn replace(piece: Piece<'_>, output: &mut Vec<u8>) -> u64 {
    let is_plain = |it: u8| matches!(it, b'\t' | b'\n' | b'\r' | b' '..=0x7F) && it != b'&';
    if piece.text.iter().fold(true, |all, &it| all & is_plain(it)) {
        output.extend(piece.text);
        return 0;
    }
    let (replacement, mut count) = ("\u{FFFD}".as_bytes(), 0);
    for chunk in piece.text.utf8_chunks() {
        for (index, part) in chunk.valid().split(|it| !is_allowed(it)).enumerate() {
            output.extend(if index > 0 { replacement } else { b"" });
            output.extend(part.as_bytes());
            count += u64::from(index > 0);
        }
        if !matches!(piece.shape, Shape::Opaque | Shape::Declaration) {
            let numbers = chunk.valid().split("&#").skip(1).filter_map(|it| it.split_once(';'));
            count += numbers.filter(|(number, _)| character(number) == Ok(None)).count() as u64;
        }
        if !chunk.invalid().is_empty() {
            output.extend(replacement);
            count += 1;
        }
    }
    count
}
