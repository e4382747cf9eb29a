//! Numbers, converted and yet kept exactly.

use opg_runtime::number;

/// A JSON number. It keeps its text, so that no digit is lost whatever its size.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Number<'i> {
    text: &'i str,
    value: f64,
}

impl<'i> Number<'i> {
    /// `text` is a JSON number without a fraction or an exponent.
    #[inline(always)]
    pub(crate) fn integer(text: &'i str) -> Self {
        match number::integer::<i64>(text) {
            // Zero may have a sign.
            Ok(value) if value != 0 || text == "0" => Self { text, value: value as f64 },
            _ => Self { text, value: unusual_integer(text) },
        }
    }

    /// `text` is a JSON number.
    #[inline(always)]
    pub(crate) fn decimal(text: &'i str) -> Self {
        Self { text, value: number::float(text).unwrap_or(f64::NAN) }
    }

    /// The number as it was written.
    pub fn as_str(&self) -> &'i str {
        self.text
    }

    /// The nearest float, which is infinite for a number such as `1e999`.
    pub fn as_f64(&self) -> f64 {
        self.value
    }

    /// The number, if it was written as an integer and fits.
    pub fn as_i64(&self) -> Option<i64> {
        self.text.parse().ok()
    }

    /// The number, if it was written as an integer without a sign and fits.
    pub fn as_u64(&self) -> Option<u64> {
        self.text.parse().ok()
    }
}

/// The float for `-0`, or for an integer too large for an `i64`.
#[cold]
pub(crate) fn unusual_integer(text: &str) -> f64 {
    text.parse().unwrap_or(f64::NAN)
}
