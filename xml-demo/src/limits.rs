//! How far entities may go.

/// How deeply entities may refer to entities.
pub(crate) const MAX_ENTITY_NESTING: usize = 64;

/// How many bytes entities may add to a namespace name, which even a check has to expand.
pub(crate) const MAX_NAMESPACE_GROWTH: u64 = 8 << 10;

/// A shorter document may grow as if it had this many bytes.
const SMALLEST_BASE: u64 = 100_000;

/// How many times its own size entities and attribute defaults may add to a document.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Growth(pub u64);

impl Growth {
    pub const DEFAULT: Self = Self(100);
    /// For text whose growth is accounted for elsewhere.
    pub const UNLIMITED: Self = Self(u64::MAX);

    /// How many bytes may be added to the first `length` bytes of a document.
    pub fn allowance(self, length: usize) -> u64 {
        self.0.saturating_mul(SMALLEST_BASE.max(length as u64))
    }
}

/// How every message about too much growth starts.
pub(crate) const TOO_MUCH_GROWTH: &str = "entities and attribute defaults expand past the limit";

pub(crate) fn check_growth(bytes: u64, allowance: u64) -> Result<(), String> {
    if bytes <= allowance { Ok(()) } else { Err(format!("{TOO_MUCH_GROWTH} of {allowance} bytes")) }
}
