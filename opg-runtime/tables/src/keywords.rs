//! A perfect hash table of keywords. Compiled code scans a name with vectors, and then looks it up here.

use std::collections::BTreeSet;

use crate::ids::Pattern;
use crate::packed::{Table, rows};

/// No keyword in a table has more bytes.
pub const LONGEST_KEYWORD: usize = 16;
/// The bit in which the two cases of an ASCII letter differ.
pub const CASE_BIT: u8 = 0x20;
/// So many multipliers are tried for each size of the table, from the smallest up.
const TRIES_FOR_A_SIZE: u64 = 2000;
const MOST_HASH_BITS: u32 = 14;

rows! {
    pub struct Keyword {
        /// Its bytes with their `case_bits` set, and then zeros.
        pub text: [u8; LONGEST_KEYWORD],
        /// [`CASE_BIT`] for each letter that may have either case.
        pub case_bits: [u8; LONGEST_KEYWORD],
        pub length: u16,
        pub pattern: Pattern,
    }
}

pub struct Keywords {
    pub multiplier: u64,
    pub hash_bits: u32,
    /// The bits that the hash ignores in every byte: none, or [`CASE_BIT`].
    pub ignored: u8,
    /// By hash: the only keyword that may match.
    pub slots: Table<u16>,
    pub keywords: Table<Keyword>,
}

/// The first `length` of `bytes` as a number, with the bits of `set` in each.
#[inline(always)]
fn word(bytes: [u8; LONGEST_KEYWORD], set: [u8; LONGEST_KEYWORD], length: usize) -> u128 {
    const ONES_THEN_ZEROS: [u8; 2 * LONGEST_KEYWORD] = {
        let mut bytes = [0; 2 * LONGEST_KEYWORD];
        let mut index = 0;
        while index < LONGEST_KEYWORD {
            (bytes[index], index) = (u8::MAX, index + 1);
        }
        bytes
    };
    let kept = ONES_THEN_ZEROS[LONGEST_KEYWORD.saturating_sub(length)..].first_chunk().copied();
    (u128::from_le_bytes(bytes) | u128::from_le_bytes(set))
        & u128::from_le_bytes(kept.unwrap_or_default())
}

#[inline(always)]
fn hash(word: u128, multiplier: u64, bits: u32) -> usize {
    let mixed = word as u64 ^ ((word >> u64::BITS) as u64).rotate_left(29);
    (mixed.wrapping_mul(multiplier) >> (u64::BITS - bits)) as usize
}

impl Keywords {
    /// `None` if no hash tells all `keywords` apart, as when two differ only in a case that others ignore.
    pub fn new(keywords: &[Keyword]) -> Option<Self> {
        let ignored = keywords.iter().flat_map(|it| it.case_bits).max()?;
        let words = Vec::from_iter(
            keywords.iter().map(|it| word(it.text, [ignored; LONGEST_KEYWORD], it.length.into())),
        );
        (BTreeSet::from_iter(&words).len() == words.len()).then_some(())?;
        // Among n keys in m slots, the chance that none collide is about e to the power of -n²/2m.
        let fewest_bits =
            (words.len().pow(2) / 12).max(words.len()).next_power_of_two().ilog2().max(1);
        (fewest_bits..=MOST_HASH_BITS).find_map(|hash_bits| {
            // Odd multiples of the golden ratio, which spread well.
            let multipliers =
                (0..TRIES_FOR_A_SIZE).map(|it| (2 * it + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15));
            let (multiplier, slots) = multipliers.into_iter().find_map(|multiplier| {
                let mut slots = vec![None; 1 << hash_bits];
                let is_free = |(&word, index): (&u128, u16)| {
                    slots[hash(word, multiplier, hash_bits)].replace(index).is_none()
                };
                words.iter().zip(0..).all(is_free).then_some((multiplier, slots))
            })?;
            let slots = slots.into_iter().map(Option::unwrap_or_default).collect();
            Some(Self {
                multiplier,
                hash_bits,
                ignored,
                slots,
                keywords: keywords.iter().copied().collect(),
            })
        })
    }

    /// The pattern of the keyword that the first `length` of `bytes` spell, or else `name`.
    #[inline(always)]
    pub fn find(&self, bytes: &[u8; LONGEST_KEYWORD], length: usize, name: Pattern) -> Pattern {
        let slot = hash(
            word(*bytes, [self.ignored; LONGEST_KEYWORD], length),
            self.multiplier,
            self.hash_bits,
        );
        let keyword = self.keywords.get(self.slots.get(slot));
        let case_bits = if self.ignored == 0 { [0; LONGEST_KEYWORD] } else { keyword.case_bits };
        let is_equal = word(*bytes, case_bits, length) == u128::from_le_bytes(keyword.text);
        if is_equal & (length == keyword.length.into()) { keyword.pattern } else { name }
    }
}
