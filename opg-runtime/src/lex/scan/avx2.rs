//! The scanner for x86-64 processors with AVX2, which is found out at run time.
#![allow(unsafe_code)]

use std::arch::asm;
use std::arch::x86_64::*;
use std::hint::{assert_unchecked, cold_path};

use opg_tables::{ByteClass, Nibbles, Sparse};

use super::{Scanner, Stop, skip_scalar};

const BLOCK: usize = 32;

/// Proof that the processor has AVX2 and the bit instructions that came with it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Avx2(());

impl Avx2 {
    #[inline]
    pub fn detect() -> Option<Self> {
        // The benchmark sets this, to time the path of older processors.
        if cfg!(opg_without_avx2) {
            return None;
        }
        let has_bits = is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("bmi2") && is_x86_feature_detected!("lzcnt");
        (has_bits && is_x86_feature_detected!("popcnt") && is_x86_feature_detected!("avx2")).then_some(Self(()))
    }

    /// Runs `work`, compiled for AVX2 as far as it is inlined. Only of a function's own arguments
    /// does the optimizer know that no store changes them, so `text` and `bytes` are passed through.
    #[inline]
    pub fn run<'i, T>(self, text: &'i str, bytes: &'i [u8], work: impl FnOnce(&'i str, &'i [u8]) -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        #[inline(never)]
        fn with_features<'i, T>(text: &'i str, bytes: &'i [u8], work: impl FnOnce(&'i str, &'i [u8]) -> T) -> T {
            work(text, bytes)
        }
        // SAFETY: `self` proves that the processor has these features.
        unsafe { with_features(text, bytes, work) }
    }

    #[inline(never)]
    pub(super) fn skip_long(mut self, class: &ByteClass, bytes: &[u8], at: usize) -> usize {
        self.run(
            "",
            bytes,
            #[inline(always)]
            move |_, bytes| {
                let last_block = bytes.len().saturating_sub(BLOCK).max(at);
                let stop = self.skip_run(class, bytes, at);
                stop.map_or_else(|| skip_scalar(class, bytes, last_block), |it| it.at)
            },
        )
    }

    #[inline(always)]
    pub(super) fn bitmap(self, class: &ByteClass, block: &[u8; 64]) -> u64 {
        let halves: &[[u8; BLOCK]] = block.as_chunks().0;
        u64::from(self.stops(class, &halves[0])) | u64::from(self.stops(class, &halves[1])) << BLOCK
    }

    /// A bit for each byte of `block` that is outside the class.
    #[inline(always)]
    fn stops(self, class: &ByteClass, block: &[u8; BLOCK]) -> u32 {
        // SAFETY: `self` proves that the processor has AVX2, and each load reads exactly one array.
        unsafe {
            let block = _mm256_loadu_si256(block.as_ptr().cast());
            // A shuffle gives zero where the index has its high bit set.
            macro_rules! look_up {
                ($table:expr, $index:expr) => {{
                    let table: &[u8; 16] = $table;
                    _mm256_shuffle_epi8(
                        _mm256_broadcastsi128_si256(_mm_loadu_si128(table.as_ptr().cast())),
                        $index,
                    )
                }};
            }
            if let Some(Sparse { table, below, finds_members }) = &class.sparse {
                let mut found = _mm256_cmpeq_epi8(look_up!(table, block), block);
                if let Some(last) = below.checked_sub(1) {
                    let lowered = _mm256_min_epu8(block, _mm256_set1_epi8(last.cast_signed()));
                    found = _mm256_or_si256(found, _mm256_cmpeq_epi8(lowered, block));
                }
                let found = _mm256_movemask_epi8(found).cast_unsigned();
                return if *finds_members { !found } else { found };
            }
            let Nibbles { tables, needs_both, finds_members, finds_only_ascii } = &class.nibbles;
            let nibble = _mm256_set1_epi8(0xF);
            let low = if *finds_only_ascii { block } else { _mm256_and_si256(block, nibble) };
            let high = _mm256_and_si256(_mm256_srli_epi16::<4>(block), nibble);
            let mut found = _mm256_setzero_si256();
            for [by_low, by_high] in &tables[..1 + usize::from(*needs_both)] {
                let shared = _mm256_and_si256(look_up!(by_low, low), look_up!(by_high, high));
                found = _mm256_or_si256(found, shared);
            }
            let others = _mm256_movemask_epi8(_mm256_cmpeq_epi8(found, _mm256_setzero_si256()));
            (if *finds_members { others } else { !others }).cast_unsigned()
        }
    }
}

#[inline(always)]
fn block_at(bytes: &[u8], at: usize) -> Option<&[u8; BLOCK]> {
    if at >= bytes.len().saturating_sub(BLOCK - 1) {
        cold_path();
        return None;
    }
    // SAFETY: the block lies inside `bytes`.
    Some(unsafe { &*bytes.as_ptr().add(at).cast() })
}

/// `offset`, of which the optimizer then knows nothing. It would keep a counter for each sum made of it.
#[inline(always)]
fn opaque(mut offset: usize) -> usize {
    // SAFETY: there is no instruction.
    unsafe { asm!("/* {0} */", inout(reg) offset, options(pure, nomem, nostack, preserves_flags)) };
    offset
}

impl Scanner for Avx2 {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn skip_run(&mut self, class: &ByteClass, bytes: &[u8], start: usize) -> Option<Stop> {
        let mut at = start;
        while let Some(block) = block_at(bytes, at) {
            let stops = self.stops(class, block);
            if stops != 0 {
                let at = at + stops.trailing_zeros() as usize;
                // SAFETY: the stop lies in the block, that in `bytes`, and no block before `start`.
                let byte = unsafe {
                    assert_unchecked(start <= at && at < bytes.len());
                    *bytes.get_unchecked(at)
                };
                return Some(Stop { at, byte });
            }
            // Or the optimizer gives this loop the registers of the whole lane.
            cold_path();
            at = opaque(at + BLOCK);
        }
        None
    }
}
