//! Code for x86-64 processors with AVX2, which is found out at run time.
#![allow(unsafe_code)]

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
        let has_bits = is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt");
        (has_bits && is_x86_feature_detected!("avx2")).then_some(Self(()))
    }

    /// Runs `work`, compiled for AVX2 as far as it is inlined. Only of a function's own arguments
    /// does the optimizer know that no store changes them, so `text` and `bytes` are passed through.
    #[inline]
    pub fn run<'i, T>(
        self,
        text: &'i str,
        bytes: &'i [u8],
        work: impl FnOnce(&'i str, &'i [u8]) -> T,
    ) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt")]
        #[inline(never)]
        fn with_features<'i, T>(
            text: &'i str,
            bytes: &'i [u8],
            work: impl FnOnce(&'i str, &'i [u8]) -> T,
        ) -> T {
            work(text, bytes)
        }
        // SAFETY: `self` proves that the processor has these features.
        unsafe { with_features(text, bytes, work) }
    }
}
