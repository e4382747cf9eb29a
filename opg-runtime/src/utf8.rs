//! Checking UTF-8, in parallel where that pays.
#![allow(unsafe_code)]

use rayon::prelude::*;

const BLOCK: usize = 1 << 18;

/// The longest prefix of `bytes` that is UTF-8.
pub(crate) fn valid_prefix(bytes: &[u8], in_parallel: bool) -> &str {
    let first_fault = |block: usize| {
        let start = character_start(bytes, block * BLOCK);
        let end = character_start(bytes, (block + 1) * BLOCK);
        let fault = simdutf8::compat::from_utf8(&bytes[start..end]).err()?;
        Some(start + fault.valid_up_to())
    };
    let mut blocks = 0..bytes.len().div_ceil(BLOCK);
    let fault = if in_parallel {
        blocks.into_par_iter().filter_map(first_fault).min()
    } else {
        blocks.find_map(first_fault)
    };
    // SAFETY: the blocks tile `bytes`. All before the first fault are UTF-8, as is the start of
    // the block that holds it, and so is their concatenation.
    unsafe { std::str::from_utf8_unchecked(&bytes[..fault.unwrap_or(bytes.len())]) }
}

/// Moves `at` forward over the rest of a character, so that no valid character is cut in two.
fn character_start(bytes: &[u8], at: usize) -> usize {
    if at == 0 || at >= bytes.len() {
        return at.min(bytes.len());
    }
    at + bytes[at..].iter().take(3).take_while(|&&byte| is_continuation(byte)).count()
}

pub(crate) fn is_continuation(byte: u8) -> bool {
    byte & 0xC0 == 0x80
}

/// The first character boundary at or after `at`, or the end of `text`.
pub(crate) fn boundary_from(text: &str, at: usize) -> usize {
    character_start(text.as_bytes(), at)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_standard_library_around_a_block_boundary() {
        let endings: [&[u8]; 5] =
            ["😀é".as_bytes(), b"\xF0\x9F\x98x", b"\x80", b"\xF0\x9F\x98\x80\x80\x80", b"\xE2\x82"];
        for ending in endings {
            for padding in BLOCK - 6..BLOCK + 2 {
                let bytes = [&vec![b'a'; padding], ending].concat();
                let expected = bytes.utf8_chunks().next().unwrap().valid().len();
                assert_eq!(valid_prefix(&bytes, false).len(), expected);
                assert_eq!(valid_prefix(&bytes, true).len(), expected);
            }
        }
    }
}
