//! The vector extensions of x86-64 that the lane can be compiled for, behind one set of operations.
//!
//! A value of each type proves that the processor has the extension, since only `detect` makes one.
#![allow(unsafe_code)]
// A build uses one of them, and the tests all.
#![cfg_attr(not(test), allow(dead_code))]

use std::arch::x86_64::*;

pub(crate) trait Extension: Copy {
    /// The bytes of a vector.
    const WIDTH: usize;
    type Vector: Copy;
    /// The answer of a comparison, for each byte.
    type Mask: Copy;

    fn detect() -> Option<Self>;

    /// Runs `work`, compiled for the extension as far as it is inlined. Only of a function's own arguments
    /// does the optimizer know that no store changes them, so `text` and `bytes` are passed through.
    fn run<'i, T>(self, text: &'i str, bytes: &'i [u8], work: impl FnOnce(&'i str, &'i [u8]) -> T) -> T;

    /// The first [`WIDTH`](Self::WIDTH) of `bytes`.
    fn load(self, bytes: &[u8]) -> Self::Vector;
    fn splat(self, byte: u8) -> Self::Vector;
    /// The entry of `table` for the low nibble of each index, or zero where an index has its high bit set.
    fn look_up(self, table: &[u8; 16], indexes: Self::Vector) -> Self::Vector;
    /// Shifts by four bits. The high nibble of each byte is then that of a neighbour.
    fn shift_right(self, vector: Self::Vector) -> Self::Vector;
    fn and(self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    fn or(self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    fn min(self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    fn equal(self, left: Self::Vector, right: Self::Vector) -> Self::Mask;
    fn either(self, left: Self::Mask, right: Self::Mask) -> Self::Mask;
    /// A bit for each byte, the first byte's lowest.
    fn bits(self, mask: Self::Mask) -> u64;
}

/// Declares an extension with the features that it needs, and the body of each operation.
macro_rules! extension {
    (
        $(#[$about:meta])* $name:ident: $vector:ty, $mask:ty, [$($feature:tt),*];
        $(fn $operation:ident($($argument:ident: $type:ty),*) -> $result:ty = $body:expr;)*
    ) => {
        $(#[$about])*
        #[derive(Debug, Clone, Copy)]
        pub(crate) struct $name(());

        impl Extension for $name {
            const WIDTH: usize = size_of::<$vector>();
            type Vector = $vector;
            type Mask = $mask;

            #[inline]
            fn detect() -> Option<Self> {
                ($(is_x86_feature_detected!($feature))&&*).then_some(Self(()))
            }

            #[inline]
            fn run<'i, T>(self, text: &'i str, bytes: &'i [u8], work: impl FnOnce(&'i str, &'i [u8]) -> T) -> T {
                $(#[target_feature(enable = $feature)])*
                #[inline(never)]
                fn with_features<'i, T>(text: &'i str, bytes: &'i [u8], work: impl FnOnce(&'i str, &'i [u8]) -> T) -> T {
                    work(text, bytes)
                }
                // SAFETY: `self` proves that the processor has these features.
                unsafe { with_features(text, bytes, work) }
            }

            $(
                #[inline(always)]
                #[allow(unused_unsafe)]
                fn $operation(self, $($argument: $type),*) -> $result {
                    // SAFETY: `self` proves that the processor has the instructions, and each load below
                    // reads an array or a slice of just its width.
                    unsafe { $body }
                }
            )*
        }
    };
}

extension! {
    /// What Intel's processors have had since 2006, and AMD's since 2011.
    Ssse3: __m128i, __m128i, ["ssse3"];
    fn load(bytes: &[u8]) -> __m128i = _mm_loadu_si128(bytes[..16].as_ptr().cast());
    fn splat(byte: u8) -> __m128i = _mm_set1_epi8(byte.cast_signed());
    fn look_up(table: &[u8; 16], indexes: __m128i) -> __m128i = _mm_shuffle_epi8(_mm_loadu_si128(table.as_ptr().cast()), indexes);
    fn shift_right(vector: __m128i) -> __m128i = _mm_srli_epi16::<4>(vector);
    fn and(left: __m128i, right: __m128i) -> __m128i = _mm_and_si128(left, right);
    fn or(left: __m128i, right: __m128i) -> __m128i = _mm_or_si128(left, right);
    fn min(left: __m128i, right: __m128i) -> __m128i = _mm_min_epu8(left, right);
    fn equal(left: __m128i, right: __m128i) -> __m128i = _mm_cmpeq_epi8(left, right);
    fn either(left: __m128i, right: __m128i) -> __m128i = _mm_or_si128(left, right);
    fn bits(mask: __m128i) -> u64 = _mm_movemask_epi8(mask).cast_unsigned().into();
}

extension! {
    /// AVX2, and the bit instructions that came with it.
    Avx2: __m256i, __m256i, ["avx2", "bmi1", "bmi2", "lzcnt", "popcnt"];
    fn load(bytes: &[u8]) -> __m256i = _mm256_loadu_si256(bytes[..32].as_ptr().cast());
    fn splat(byte: u8) -> __m256i = _mm256_set1_epi8(byte.cast_signed());
    fn look_up(table: &[u8; 16], indexes: __m256i) -> __m256i =
        _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_loadu_si128(table.as_ptr().cast())), indexes);
    fn shift_right(vector: __m256i) -> __m256i = _mm256_srli_epi16::<4>(vector);
    fn and(left: __m256i, right: __m256i) -> __m256i = _mm256_and_si256(left, right);
    fn or(left: __m256i, right: __m256i) -> __m256i = _mm256_or_si256(left, right);
    fn min(left: __m256i, right: __m256i) -> __m256i = _mm256_min_epu8(left, right);
    fn equal(left: __m256i, right: __m256i) -> __m256i = _mm256_cmpeq_epi8(left, right);
    fn either(left: __m256i, right: __m256i) -> __m256i = _mm256_or_si256(left, right);
    fn bits(mask: __m256i) -> u64 = _mm256_movemask_epi8(mask).cast_unsigned().into();
}

extension! {
    /// AVX-512 with its instructions for bytes.
    Avx512: __m512i, __mmask64, ["avx512bw", "bmi1", "bmi2", "lzcnt", "popcnt"];
    fn load(bytes: &[u8]) -> __m512i = _mm512_loadu_si512(bytes[..64].as_ptr().cast());
    fn splat(byte: u8) -> __m512i = _mm512_set1_epi8(byte.cast_signed());
    fn look_up(table: &[u8; 16], indexes: __m512i) -> __m512i =
        _mm512_shuffle_epi8(_mm512_broadcast_i32x4(_mm_loadu_si128(table.as_ptr().cast())), indexes);
    fn shift_right(vector: __m512i) -> __m512i = _mm512_srli_epi16::<4>(vector);
    fn and(left: __m512i, right: __m512i) -> __m512i = _mm512_and_si512(left, right);
    fn or(left: __m512i, right: __m512i) -> __m512i = _mm512_or_si512(left, right);
    fn min(left: __m512i, right: __m512i) -> __m512i = _mm512_min_epu8(left, right);
    fn equal(left: __m512i, right: __m512i) -> __mmask64 = _mm512_cmpeq_epi8_mask(left, right);
    fn either(left: __mmask64, right: __mmask64) -> __mmask64 = left | right;
    fn bits(mask: __mmask64) -> u64 = mask;
}
