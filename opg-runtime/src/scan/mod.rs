//! Skipping a run of bytes of one class, many bytes at a time.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(any(test, not(target_arch = "x86_64")))]
mod word;
#[cfg(target_arch = "x86_64")]
mod x86;

#[cfg(not(target_arch = "x86_64"))]
use word as native;
#[cfg(target_arch = "x86_64")]
use x86 as native;

#[cfg(not(target_arch = "x86_64"))]
pub(crate) use self::Baseline as Fastest;
#[cfg(target_arch = "x86_64")]
pub(crate) use avx2::Avx2 as Fastest;

/// The instructions that generated code scans with.
pub trait Scanner: Copy {
    /// The offset of the first byte from `at` on that is not in `class`, or the length.
    ///
    /// Meant for a constant class, whose comparisons are then compiled in.
    fn skip(self, class: &ByteClass, bytes: &[u8], at: usize) -> usize;
}

/// What every processor of the target has.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Baseline;

impl Scanner for Baseline {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn skip(self, class: &ByteClass, bytes: &[u8], at: usize) -> usize {
        match &class.ranges {
            Some(ranges) => native::skip_short(class, ranges, bytes, at),
            None => class.skip_any(bytes, at),
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
impl Baseline {
    pub fn detect() -> Option<Self> {
        Some(Self)
    }

    #[inline(never)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }
}

/// A class that needs more ranges than this is quicker to look up byte by byte.
const MAX_RANGES: usize = 5;

/// A set of bytes, in the forms that the scanners need.
#[derive(Debug, Clone)]
pub struct ByteClass {
    members: [bool; 256],
    #[cfg(target_arch = "x86_64")]
    vector: avx2::Lookup,
    ranges: Option<Ranges>,
}

/// Inclusive ranges that cover a class or its complement, whichever takes fewer.
#[derive(Debug, Clone, Copy)]
struct Ranges {
    bounds: [(u8, u8); MAX_RANGES],
    count: usize,
    are_members: bool,
}

impl Ranges {
    const fn of(members: &[bool; 256], are_members: bool) -> Option<Self> {
        let mut ranges = Self { bounds: [(0, 0); MAX_RANGES], count: 0, are_members };
        let mut byte = 0;
        while byte < 256 {
            if members[byte] == are_members {
                if byte == 0 || members[byte - 1] != are_members {
                    if ranges.count == MAX_RANGES {
                        return None;
                    }
                    ranges.bounds[ranges.count].0 = byte as u8;
                    ranges.count += 1;
                }
                ranges.bounds[ranges.count - 1].1 = byte as u8;
            }
            byte += 1;
        }
        Some(ranges)
    }
}

impl ByteClass {
    /// The class with a byte for each bit set in `bitmap`, lowest bit first.
    pub const fn new(bitmap: &[u8; 32]) -> Self {
        let mut members = [false; 256];

        let mut byte = 0;
        while byte < 256 {
            members[byte] = bitmap[byte / 8] & (1 << (byte % 8)) != 0;
            byte += 1;
        }
        let ranges = match (Ranges::of(&members, true), Ranges::of(&members, false)) {
            (Some(inside), Some(outside)) if outside.count < inside.count => Some(outside),
            (Some(inside), _) => Some(inside),
            (None, outside) => outside,
        };
        Self {
            members,
            #[cfg(target_arch = "x86_64")]
            vector: avx2::Lookup::new(&members),
            ranges,
        }
    }

    /// [`Scanner::skip`] for a class that is only known at run time.
    #[inline]
    pub(crate) fn skip_any(&self, bytes: &[u8], at: usize) -> usize {
        let near = bytes.len().min(at + 16);
        let end = self.skip_scalar(&bytes[..near], at);
        if end < near { end } else { native::skip_long(self, bytes, end) }
    }

    #[inline]
    fn skip_scalar(&self, bytes: &[u8], mut at: usize) -> usize {
        while bytes.get(at).is_some_and(|&byte| self.members[usize::from(byte)]) {
            at += 1;
        }
        at
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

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
            negated: bool,
            run in prop::collection::vec(any::<u8>(), 0..200),
            tail in prop::collection::vec(any::<u8>(), 0..70),
            start in 0..20usize,
        ) {
            let has = |byte: u8| {
                negated != bounds.iter().any(|&(low, more)| (low..=low.saturating_add(more)).contains(&byte))
            };
            let members: Vec<u8> = (0..=255).filter(|&byte| has(byte)).collect();
            let mut bitmap = [0; 32];
            members.iter().for_each(|&byte| bitmap[usize::from(byte / 8)] |= 1 << (byte % 8));
            let class = ByteClass::new(&bitmap);
            let run = run.iter().filter_map(|&pick| members.get(usize::from(pick) % members.len().max(1)));
            let bytes: Vec<u8> = run.chain(&tail).copied().collect();
            let start = start.min(bytes.len());

            let expected = start + bytes[start..].iter().take_while(|&&byte| has(byte)).count();
            prop_assert_eq!(class.skip_scalar(&bytes, start), expected);
            prop_assert_eq!(Baseline.skip(&class, &bytes, start), expected);
            if let Some(fastest) = Fastest::detect() {
                prop_assert_eq!(fastest.skip(&class, &bytes, start), expected);
            }
            prop_assert_eq!(class.skip_any(&bytes, start), expected);
            prop_assert_eq!(native::skip_long(&class, &bytes, start), expected);
            prop_assert_eq!(word::skip_long(&class, &bytes, start), expected);
            #[cfg(target_arch = "x86_64")]
            prop_assert_eq!(x86::skip_long_sse2(&class, &bytes, start), expected);
        }
    }
}
