//! The scanner for x86-64 processors with AVX2, which is found out at run time.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::{ByteClass, Scanner};

const BLOCK: usize = 32;

/// A class this small is white space or the like, whose runs are mostly over at once.
const FEW_MEMBERS: usize = 8;

/// Proof that the processor has AVX2 and the bit instructions that came with it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Avx2(());

/// A byte is found if, in either pair of tables, the entries for its low and its high
/// nibble share a bit. Each bit stands for one pattern of low nibbles, and most classes have no
/// more than the eight patterns that fit in the first pair.
#[derive(Debug, Clone)]
pub(super) struct Lookup {
    tables: [[[u8; 16]; 2]; 2],
    needs_both: bool,
    /// Whether the bytes found are the class or its complement.
    finds_members: bool,
    finds_only_ascii: bool,
    is_small: bool,
}

impl Lookup {
    pub const fn new(members: &[bool; 256]) -> Self {
        let (mut tables, mut patterns) = ([[[0; 16]; 2]; 2], [0_u16; 16]);
        let (finds_members, mut finds_only_ascii) = (!members[0x80], true);
        let (mut high, mut count, mut size) = (0, 0, 0);
        while high < 16 {
            let (mut low, mut pattern) = (0, 0_u16);
            while low < 16 {
                pattern |= ((members[high * 16 + low] == finds_members) as u16) << low;
                size += members[high * 16 + low] as usize;
                low += 1;
            }
            let mut index = 0;
            while index < count && patterns[index] != pattern {
                index += 1;
            }
            patterns[index] = pattern;
            count += (index == count) as usize;
            finds_only_ascii &= high < 8 || pattern == 0;
            tables[index / 8][1][high] = 1 << (index % 8);
            while low > 0 {
                low -= 1;
                tables[index / 8][0][low] |= ((pattern >> low & 1) as u8) << (index % 8);
            }
            high += 1;
        }
        Self {
            tables,
            needs_both: count > 8,
            finds_members,
            finds_only_ascii,
            is_small: size <= FEW_MEMBERS,
        }
    }
}

impl Avx2 {
    #[inline]
    pub fn detect() -> Option<Self> {
        let has_bits = is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("bmi2");
        (has_bits && is_x86_feature_detected!("avx2")).then_some(Self(()))
    }

    /// Runs `work`, compiled for AVX2 as far as it is inlined.
    #[inline]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2")]
        #[inline(never)]
        fn with_features<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: `self` proves that the processor has these features.
        unsafe { with_features(work) }
    }

    #[inline(never)]
    pub(super) fn skip_long(self, class: &ByteClass, bytes: &[u8], mut at: usize) -> usize {
        self.run(
            #[inline(always)]
            move || {
                while let Some(stops) = self.stops(class, bytes, at) {
                    if stops != 0 {
                        return at + stops.trailing_zeros() as usize;
                    }
                    at += BLOCK;
                }
                class.skip_scalar(bytes, at)
            },
        )
    }

    /// A bit for each byte of the block at `at` that is outside the class, if a whole block is left.
    #[inline(always)]
    fn stops(self, class: &ByteClass, bytes: &[u8], at: usize) -> Option<u32> {
        if at >= bytes.len().saturating_sub(BLOCK - 1) {
            return None;
        }
        let Lookup { tables, needs_both, finds_members, finds_only_ascii, .. } = &class.vector;
        // SAFETY: `self` proves that the processor has AVX2, the block lies inside `bytes`, and
        // each other load reads exactly one array.
        unsafe {
            let block = _mm256_loadu_si256(bytes.as_ptr().add(at).cast());
            let nibble = _mm256_set1_epi8(0xF);
            // A shuffle gives zero where the index has its high bit set.
            let low = if *finds_only_ascii { block } else { _mm256_and_si256(block, nibble) };
            let high = _mm256_and_si256(_mm256_srli_epi16::<4>(block), nibble);
            let mut found = _mm256_setzero_si256();
            for [by_low, by_high] in &tables[..1 + usize::from(*needs_both)] {
                let by_low = _mm256_broadcastsi128_si256(_mm_loadu_si128(by_low.as_ptr().cast()));
                let by_high = _mm256_broadcastsi128_si256(_mm_loadu_si128(by_high.as_ptr().cast()));
                let shared = _mm256_and_si256(
                    _mm256_shuffle_epi8(by_low, low),
                    _mm256_shuffle_epi8(by_high, high),
                );
                found = _mm256_or_si256(found, shared);
            }
            let others =
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(found, _mm256_setzero_si256())) as u32;
            Some(if *finds_members { others } else { !others })
        }
    }
}

impl Scanner for Avx2 {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn skip(self, class: &ByteClass, bytes: &[u8], mut at: usize) -> usize {
        if class.vector.is_small {
            // Predicted branches are quicker than waiting for a vector's answer.
            for _ in 0..2 {
                match bytes.get(at) {
                    Some(&byte) if class.members[usize::from(byte)] => at += 1,
                    _ => return at,
                }
            }
        }
        match self.stops(class, bytes, at) {
            Some(0) | None => self.skip_long(class, bytes, at),
            Some(stops) => at + stops.trailing_zeros() as usize,
        }
    }
}
