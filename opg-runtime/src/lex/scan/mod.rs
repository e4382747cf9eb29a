//! Skipping a run of bytes of one class, many bytes at a time.

mod bitmap;
#[cfg(any(
    test,
    not(any(
        target_arch = "x86_64",
        all(target_arch = "aarch64", target_endian = "little", target_feature = "neon")
    ))
))]
mod word;

cfg_select! {
    target_arch = "x86_64" => {
        mod extensions;
        mod vectors;
        mod x86;
        use x86 as native;

        // Each grammar's lane is compiled for just one extension, since a second would double its size and its time to build.
        #[cfg(opg_without_avx2)]
        pub(crate) type Fastest = vectors::Vectors<extensions::Ssse3>;
        #[cfg(all(not(opg_without_avx2), not(target_feature = "avx512bw")))]
        pub(crate) type Fastest = vectors::Vectors<extensions::Avx2>;
        #[cfg(all(not(opg_without_avx2), target_feature = "avx512bw"))]
        pub(crate) type Fastest = vectors::Vectors<extensions::Avx512>;
    }
    all(target_arch = "aarch64", target_endian = "little", target_feature = "neon") => {
        mod neon;
        pub(crate) use self::Baseline as Fastest;
        use neon as native;
    }
    _ => {
        pub(crate) use self::Baseline as Fastest;
        use word as native;
    }
}

pub(crate) use bitmap::{Bitmaps, WithBitmaps};
use opg_tables::ByteClass;

/// The first byte after a run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stop {
    /// Its offset.
    pub at: usize,
    /// Its value.
    pub byte: u8,
}

impl Stop {
    /// The byte at `at`, if that is in view.
    #[inline(always)]
    pub fn at(bytes: &[u8], at: usize) -> Option<Self> {
        if at < bytes.len() {
            return Some(Self { at, byte: bytes[at] });
        }
        std::hint::cold_path();
        None
    }
}

/// The instructions that generated code scans with. Its classes are constants, whose comparisons
/// are then compiled in.
pub trait Scanner {
    /// The first byte from `at` on that is not in `class`. If that is among the last few of `bytes`,
    /// it may give `None` instead.
    fn skip_run(&mut self, class: &ByteClass, bytes: &[u8], at: usize) -> Option<Stop>;

    /// The same, for a class whose runs are short and close together. `which` is its own
    /// number below [`BITMAPS`](opg_tables::BITMAPS).
    #[inline(always)]
    fn skip_dense(
        &mut self,
        _which: usize,
        class: &ByteClass,
        bytes: &[u8],
        at: usize,
    ) -> Option<Stop> {
        self.skip_run(class, bytes, at)
    }

    /// [`skip_run`](Self::skip_run), where there may well be no run.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn skip(&mut self, class: &ByteClass, bytes: &[u8], mut at: usize) -> Option<Stop> {
        if class.is_small {
            // Predicted branches are quicker than waiting for a vector's answer.
            for _ in 0..2 {
                let stop = Stop::at(bytes, at)?;
                if !class.members[usize::from(stop.byte)] {
                    return Some(stop);
                }
                at += 1;
            }
        }
        self.skip_run(class, bytes, at)
    }
}

/// What every processor of the target has.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Baseline;

impl Scanner for Baseline {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn skip_run(&mut self, class: &ByteClass, bytes: &[u8], at: usize) -> Option<Stop> {
        Stop::at(bytes, native::skip_short(class, bytes, at))
    }
}

#[cfg(not(target_arch = "x86_64"))]
impl Baseline {
    pub fn detect() -> Option<Self> {
        Some(Self)
    }

    #[inline(never)]
    pub fn run<'i, T>(
        self,
        text: &'i str,
        bytes: &'i [u8],
        work: impl FnOnce(&'i str, &'i [u8]) -> T,
    ) -> T {
        work(text, bytes)
    }

    #[inline(always)]
    fn bitmap(self, class: &ByteClass, block: &[u8; 64]) -> u64 {
        native::bitmap(class, block)
    }
}

/// [`Scanner::skip`] for a class that is only known at run time.
#[inline]
pub(crate) fn skip_any(class: &ByteClass, bytes: &[u8], at: usize) -> usize {
    let near = bytes.len().min(at + 16);
    let end = skip_scalar(class, &bytes[..near], at);
    if end < near { end } else { native::skip_long(class, bytes, end) }
}

#[inline]
fn skip_scalar(class: &ByteClass, bytes: &[u8], mut at: usize) -> usize {
    while bytes.get(at).is_some_and(|&byte| class.members[usize::from(byte)]) {
        at += 1;
    }
    at
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Checks an extension, if the processor has it.
    #[cfg(target_arch = "x86_64")]
    fn assert_agrees<E: extensions::Extension>(class: &ByteClass, bytes: &[u8], start: usize) {
        let Some(scanner) = vectors::Vectors::<E>::detect() else { return };
        assert_eq!(scanner.skip_long(class, bytes, start), skip_scalar(class, bytes, start));
        if let Some(block) = bytes.first_chunk() {
            assert_eq!(scanner.bitmap(class, block), word::bitmap(class, block));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 2000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn every_scanner_agrees_with_the_scalar_one(
            bounds in prop::collection::vec((any::<u8>(), prop_oneof![Just(0), any::<u8>()]), 0..14),
            few in prop::option::of((0..40_u8, prop::collection::vec(0..128_u8, 0..6))),
            negated: bool,
            run in prop::collection::vec(any::<u8>(), 0..200),
            tail in prop::collection::vec(any::<u8>(), 0..200),
            start in 0..20usize,
        ) {
            let has = |byte: u8| {
                negated != match &few {
                    Some((below, others)) => byte < *below || others.contains(&byte),
                    None => bounds.iter().any(|&(low, more)| (low..=low.saturating_add(more)).contains(&byte)),
                }
            };
            let members: Vec<u8> = (0..=255).filter(|&byte| has(byte)).collect();
            let mut bitmap = [0; 32];
            members.iter().for_each(|&byte| bitmap[usize::from(byte / 8)] |= 1 << (byte % 8));
            let class = ByteClass::new(&bitmap);
            let run = run.iter().filter_map(|&pick| members.get(usize::from(pick) % members.len().max(1)));
            let bytes: Vec<u8> = run.chain(&tail).copied().collect();
            let start = start.min(bytes.len());

            let expected = start + bytes[start..].iter().take_while(|&&byte| has(byte)).count();
            prop_assert_eq!(skip_scalar(&class, &bytes, start), expected);
            let stop = Stop::at(&bytes, expected);
            let is_right = |found: Option<Stop>| found == stop || found.is_none() && expected + 64 > bytes.len();
            prop_assert_eq!(Baseline.skip(&class, &bytes, start), stop);
            if let Some(mut scanner) = Fastest::detect() {
                prop_assert!(is_right(scanner.skip(&class, &bytes, start)));
                let mut dense = WithBitmaps { scanner, bitmaps: &mut Bitmaps::default() };
                // Each run is found from what the one before it has left.
                let mut at = start;
                while let Some(stop) = dense.skip_dense(1, &class, &bytes, at) {
                    prop_assert_eq!(Some(stop), Stop::at(&bytes, skip_scalar(&class, &bytes, at)));
                    at = stop.at + 1 + usize::from(stop.byte % 3);
                }
                prop_assert!(skip_scalar(&class, &bytes, at) + 64 > bytes.len());
            }
            if let Some(block) = bytes.first_chunk() {
                let naive = block.iter().rev().fold(0, |bits, &byte| bits << 1 | u64::from(!has(byte)));
                prop_assert_eq!(word::bitmap(&class, block), naive);
                prop_assert!(Fastest::detect().is_none_or(|it| it.bitmap(&class, block) == naive));
            }
            prop_assert_eq!(skip_any(&class, &bytes, start), expected);
            prop_assert_eq!(native::skip_long(&class, &bytes, start), expected);
            prop_assert_eq!(word::skip_long(&class, &bytes, start), expected);
            #[cfg(target_arch = "x86_64")]
            {
                prop_assert_eq!(x86::skip_long_sse2(&class, &bytes, start), expected);
                assert_agrees::<extensions::Ssse3>(&class, &bytes, start);
                assert_agrees::<extensions::Avx2>(&class, &bytes, start);
                assert_agrees::<extensions::Avx512>(&class, &bytes, start);
            }
        }
    }
}
