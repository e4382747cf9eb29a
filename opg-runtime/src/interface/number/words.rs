//! Eight digits at a time, as the bytes of a word. The first is the lowest.

pub(super) const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

#[inline(always)]
pub(super) fn eight_digits(word: u64) -> Option<u64> {
    (others(word ^ ZEROS) == 0).then(|| join(word ^ ZEROS))
}

/// Not zero if any byte of `ones` is more than nine.
#[inline(always)]
fn others(ones: u64) -> u64 {
    (ones.wrapping_add(0x7676_7676_7676_7676) | ones) & 0x8080_8080_8080_8080
}

/// Joins neighbouring digits in pairs, then in fours, then all.
#[inline(always)]
fn join(ones: u64) -> u64 {
    let twos = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (twos.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

/// [`join`] for three words at once, unless any byte is more than nine.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
#[inline(always)]
pub(super) fn join_three(words: [u64; 3]) -> Option<[u64; 3]> {
    use std::arch::x86_64::*;
    let [first, middle, last] = words.map(u64::cast_signed);
    // SAFETY: every x86-64 processor has SSE2.
    unsafe {
        let (low, high) = (_mm_set_epi64x(last, middle), _mm_cvtsi64_si128(first));
        if _mm_movemask_epi8(_mm_adds_epu8(_mm_max_epu8(low, high), _mm_set1_epi8(0x76))) != 0 {
            return None;
        }
        let twos = |ones| _mm_srli_epi16::<8>(_mm_mullo_epi16(ones, _mm_set1_epi16(10 << 8 | 1)));
        let fours = |ones| _mm_madd_epi16(twos(ones), _mm_set1_epi32(1 << 16 | 100));
        let fours = _mm_packs_epi32(fours(low), fours(high));
        let eights = _mm_madd_epi16(fours, _mm_set1_epi32(1 << 16 | 10_000));
        let later = _mm_cvtsi128_si64(eights).cast_unsigned();
        let first = _mm_cvtsi128_si32(_mm_srli_si128::<8>(eights)).cast_unsigned();
        Some([first.into(), later & u64::from(u32::MAX), later >> 32])
    }
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
pub(super) fn join_three(words: [u64; 3]) -> Option<[u64; 3]> {
    (words.into_iter().fold(0, |all, it| all | others(it)) == 0).then(|| words.map(join))
}
