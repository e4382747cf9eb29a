//! The scanner for any x86-64 processor: SSE2 inline for the usual short run.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use opg_tables::{ByteClass, Ranges};

use super::{Fastest, skip_any, skip_scalar};

#[inline(always)]
pub(super) fn skip_short(class: &ByteClass, bytes: &[u8], mut at: usize) -> usize {
    let Some(ranges) = &class.ranges else { return skip_any(class, bytes, at) };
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
    match Fastest::detect() {
        Some(vectors) => vectors.skip_long(class, bytes, at),
        None => skip_long_sse2(class, bytes, at),
    }
}

pub(super) fn skip_long_sse2(class: &ByteClass, bytes: &[u8], mut at: usize) -> usize {
    while let (Some(ranges), Some(block)) = (&class.ranges, block_at(bytes, at))
        && stops_sse2(ranges, block) == 0
    {
        at += 16;
    }
    skip_scalar(class, bytes, at)
}

#[inline(always)]
fn block_at(bytes: &[u8], at: usize) -> Option<&[u8; 16]> {
    bytes.get(at..at.wrapping_add(16))?.first_chunk()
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
