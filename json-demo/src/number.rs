//! Numbers, converted and yet kept exactly.

/// A JSON number. It keeps its text, so that no digit is lost whatever its size.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Number<'i> {
    text: &'i str,
    value: f64,
}

impl<'i> Number<'i> {
    /// `text` is a JSON number without a fraction or an exponent.
    #[inline]
    pub(crate) fn integer(text: &'i str) -> Self {
        let digits = text.strip_prefix('-').unwrap_or(text);
        match small_magnitude(digits) {
            Some(size) => Self {
                text,
                value: if digits.len() < text.len() { -(size as f64) } else { size as f64 },
            },
            None => Self::decimal(text),
        }
    }

    /// `text` is a JSON number.
    #[inline]
    pub(crate) fn decimal(text: &'i str) -> Self {
        Self { text, value: fast_float2::parse(text).unwrap_or(f64::NAN) }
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

/// The value of up to 18 digits.
#[inline]
pub(crate) fn small_magnitude(digits: &str) -> Option<i64> {
    (digits.len() <= 18)
        .then(|| digits.bytes().fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0')))
}
