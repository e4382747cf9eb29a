//! The x86-64 scanners: SSE2 inline for the usual short run, AVX2 for a long one.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::{ByteClass, Ranges};

#[inline(always)]
pub(super) fn skip_short(class: &ByteClass, ranges: &Ranges, bytes: &[u8], mut at: usize) -> usize {
    for _ in 0..2 {
        let Some(block) = block_at(bytes, at) else { break };
        let stops = stops_sse2(ranges, block);
        if stops != 0 {
            return at + stops.trailing_zeros() as usize;
        }
        at += 16;
    }
    skip_long(class, bytes, at)
}

#[inline(never)]
pub(super) fn skip_long(class: &ByteClass, bytes: &[u8], at: usize) -> usize {
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        unsafe { skip_long_avx2(class, bytes, at) }
    } else {
        skip_long_sse2(class, bytes, at)
    }
}

pub(super) fn skip_long_sse2(class: &ByteClass, bytes: &[u8], mut at: usize) -> usize {
    while let (Some(ranges), Some(block)) = (&class.ranges, block_at(bytes, at))
        && stops_sse2(ranges, block) == 0
    {
        at += 16;
    }
    class.skip_scalar(bytes, at)
}

#[inline(always)]
fn block_at<const LENGTH: usize>(bytes: &[u8], at: usize) -> Option<&[u8; LENGTH]> {
    bytes.get(at..at.wrapping_add(LENGTH))?.first_chunk()
}

/// A bit for each byte of `block` that is outside the class.
#[inline(always)]
fn stops_sse2(ranges: &Ranges, block: &[u8; 16]) -> u32 {
    // SAFETY: every x86-64 processor has SSE2, and the load reads exactly `block`.
    let inside = unsafe {
        let block = _mm_loadu_si128(block.as_ptr().cast());
        let mut inside = _mm_setzero_si128();
        for &(low, high) in &ranges.bounds[..ranges.count] {
            let hits = if low == high {
                _mm_cmpeq_epi8(block, _mm_set1_epi8(low as i8))
            } else {
                let offset = _mm_sub_epi8(block, _mm_set1_epi8(low as i8));
                _mm_cmpeq_epi8(_mm_min_epu8(offset, _mm_set1_epi8((high - low) as i8)), offset)
            };
            inside = _mm_or_si128(inside, hits);
        }
        _mm_movemask_epi8(inside) as u32
    };
    if ranges.are_members { inside ^ 0xFFFF } else { inside }
}

/// Looks each byte up by its nibbles, which costs the same for any class.
#[target_feature(enable = "avx2")]
fn skip_long_avx2(class: &ByteClass, bytes: &[u8], mut at: usize) -> usize {
    let table = |row: &[u8; 16]| {
        // SAFETY: the load reads exactly `row`.
        _mm256_broadcastsi128_si256(unsafe { _mm_loadu_si128(row.as_ptr().cast()) })
    };
    let (ascii, others) = (table(&class.nibbles[0]), table(&class.nibbles[1]));
    let bit_of = _mm256_set1_epi64x(i64::from_le_bytes([1, 2, 4, 8, 16, 32, 64, 128]));
    while let Some(block) = block_at::<32>(bytes, at) {
        // SAFETY: the load reads exactly `block`.
        let block = unsafe { _mm256_loadu_si256(block.as_ptr().cast()) };
        // A shuffle gives zero where the index has its high bit set.
        let flipped = _mm256_xor_si256(block, _mm256_set1_epi8(i8::MIN));
        let rows = _mm256_or_si256(
            _mm256_shuffle_epi8(ascii, block),
            _mm256_shuffle_epi8(others, flipped),
        );
        let middle = _mm256_and_si256(_mm256_srli_epi16::<4>(block), _mm256_set1_epi8(7));
        let hits = _mm256_and_si256(rows, _mm256_shuffle_epi8(bit_of, middle));
        let stops = _mm256_movemask_epi8(_mm256_cmpeq_epi8(hits, _mm256_setzero_si256()));
        if stops != 0 {
            return at + stops.trailing_zeros() as usize;
        }
        at += 32;
    }
    class.skip_scalar(bytes, at)
}
