//! Numbers from a token's text. They give just what [`str::parse`] gives, in less time.
//!
//! ```
//! use opg_runtime::number;
//!
//! opg_runtime::grammar! {
//!     grammar Reading -> Pair;
//!     skip " ";
//!     token COUNT: u32 = r"[0-9]+" =>? number::integer;
//!     token LEVEL: f64 = r"-?[0-9]+\.[0-9]+(e-?[0-9]+)?" =>? number::float;
//!     rule Pair -> (u32, f64) { COUNT LEVEL }
//! }
//!
//! assert_eq!(Reading::parse("12 -0.25"), Ok((12, -0.25)));
//! ```

mod words;

use std::num::ParseFloatError;
use std::str::FromStr;

use words::{ZEROS, eight_digits, join_three};

/// So many digits always fit in an `i64`, and one more in a `u64`.
const MOST_DIGITS: usize = 18;
/// By the length of a text's end, of up to two words: ten to that power, and its bytes in those words.
const ENDINGS: &[(u64, [u64; 2]); 17] = &endings();

/// Every integer below this is a float.
const EXACT_SIZES: u64 = 1 << f64::MANTISSA_DIGITS;
/// Between these powers of ten, no result is subnormal or infinite.
const LOWEST_POWER: i32 = -300;
const HIGHEST_POWER: i32 = 280;
const MANTISSAS: &[u64; (HIGHEST_POWER - LOWEST_POWER + 1) as usize] = &mantissas();

/// A decimal integer, of any of Rust's integer types.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn integer<T: FromStr + TryFrom<i64>>(text: &str) -> Result<T, T::Err> {
    match short_integer(text.as_bytes()).map(T::try_from) {
        Some(Ok(value)) => Ok(value),
        _ => unusual(text),
    }
}

/// The float nearest to a decimal number.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn float(text: &str) -> Result<f64, ParseFloatError> {
    short_float(text.as_bytes()).map_or_else(|| unusual(text), Ok)
}

#[cold]
fn unusual<T: FromStr>(text: &str) -> Result<T, T::Err> {
    text.parse()
}

#[inline(always)]
fn short_integer(text: &[u8]) -> Option<i64> {
    let is_negative = *text.first()? == b'-';
    let size = only_digits(&text[usize::from(is_negative)..])?.cast_signed();
    // An unsigned type refuses "-0".
    (size >= i64::from(is_negative)).then_some(if is_negative { -size } else { size })
}

/// The value of a text of nothing but digits, with few branches on its length.
#[inline(always)]
fn only_digits(text: &[u8]) -> Option<u64> {
    match text.len() {
        1..4 => Some(few_digits(text, 0, 0)).filter(|it| it.1 == text.len()).map(|it| it.0),
        length @ 4..8 => {
            let half = |bytes: &[u8; 4]| u64::from(u32::from_le_bytes(*bytes) ^ ZEROS as u32);
            let (first, last) = (half(text.first_chunk()?), half(text.last_chunk()?));
            eight_digits((first << (64 - 8 * length) | last << 32) ^ ZEROS)
        }
        length @ 8..=16 => {
            let (scale, [_, in_last]) = ENDINGS[length - 8];
            let [_, first, last] =
                join_three([0, word(text, 0)?, word(text, length - 8)? & in_last])?;
            Some(first * scale + last)
        }
        17..=MOST_DIGITS => with_later_words(word(text, 0)?, text),
        _ => None,
    }
}

/// The eight bytes at `at`, in which each digit is its value.
#[inline(always)]
fn word(text: &[u8], at: usize) -> Option<u64> {
    Some(u64::from_le_bytes(*text.get(at..)?.first_chunk()?) ^ ZEROS)
}

/// The value of a text of up to three words, in which `first` stands for the first.
#[inline(always)]
fn with_later_words(first: u64, text: &[u8]) -> Option<u64> {
    let rest = text.len().checked_sub(8)?;
    let &(scale, [in_middle, in_last]) = ENDINGS.get(rest)?;
    let (middle, last) =
        (word(text, rest.saturating_sub(8))? & in_middle, word(text, rest)? & in_last);
    let [first, middle, last] = join_three([first, middle, last])?;
    first.checked_mul(scale)?.checked_add(middle * 100_000_000 + last)
}

#[inline(always)]
fn short_float(text: &[u8]) -> Option<f64> {
    let is_negative = *text.first()? == b'-';
    let text = &text[usize::from(is_negative)..];
    let signed = |bits: u64| Some(f64::from_bits(bits | u64::from(is_negative) << 63));
    let (size, power) = match long_fraction(text) {
        Some(decimal) => decimal,
        None => match any_decimal(text)? {
            (size @ 0..EXACT_SIZES, power @ -16..=0) => {
                // Both numbers are floats without any rounding, so the division rounds only once.
                let scale = ENDINGS[power.unsigned_abs() as usize].0.cast_signed();
                return signed((size.cast_signed() as f64 / scale as f64).to_bits());
            }
            decimal => decimal,
        },
    };
    signed(if size == 0 { 0 } else { nearest(size, power)? })
}

/// The digits and the power of ten of a text of one to three words, with a point in the first and
/// no exponent. Measurements mostly look so, and no branch here depends on their lengths.
#[inline(always)]
fn long_fraction(text: &[u8]) -> Option<(u64, i32)> {
    let first = word(text, 0)?;
    // No digit has this bit.
    let point = (first & 0x1010_1010_1010_1010).trailing_zeros() / 8 % 8;
    if text[point as usize] != b'.' {
        return None;
    }
    let moved = u64::MAX >> (56 - 8 * point);
    let size = with_later_words((first << 8 & moved) | (first & !moved), text)?;
    Some((size, point.cast_signed() + 1 - text.len() as i32))
}

/// The same for such a text with an exponent after it.
#[inline(always)]
fn long_scientific(text: &[u8]) -> Option<(u64, i32)> {
    // Of the bytes of a number, only the letter has this bit.
    let letters = u64::from_le_bytes(*text.last_chunk()?) & 0x4040_4040_4040_4040;
    let from_end = 8 - letters.checked_ilog2()? as usize / 8;
    let (fraction, suffix) = text.split_at(text.len() - from_end);
    let (size, power) = long_fraction(fraction)?;
    Some((size, power + exponent(suffix)?))
}

/// The same for any text without a sign whose digits fit.
#[inline]
fn any_decimal(text: &[u8]) -> Option<(u64, i32)> {
    if let Some(decimal) = long_scientific(text) {
        return Some(decimal);
    }
    let (mut size, mut end) = few_digits(text, 0, 0);
    let (mut count, mut power) = (end, 0);
    if text.get(end) == Some(&b'.') {
        let point = end + 1;
        (size, end) = digits(text, point, size);
        (count, power) = (count + end - point, -i32::try_from(end - point).ok()?);
    }
    if count == 0
        || count > MOST_DIGITS + 1 && count - leading_zeros(&text[..end]) > MOST_DIGITS + 1
    {
        return None;
    }
    if end < text.len() {
        power = power.checked_add(exponent(&text[end..])?)?;
    }
    Some((size, power))
}

fn leading_zeros(text: &[u8]) -> usize {
    text.iter().filter(|&&it| it != b'.').take_while(|&&it| it == b'0').count()
}

/// The value of a text such as `e-7`.
#[inline(always)]
fn exponent(text: &[u8]) -> Option<i32> {
    let [b'e' | b'E', text @ ..] = text else { return None };
    let start = usize::from(matches!(text.first()?, b'+' | b'-'));
    let (size, end) = few_digits(text, start, 0);
    let is_plain = end == text.len() && (1..=4).contains(&(end - start));
    is_plain.then(|| if text[0] == b'-' { -(size as i32) } else { size as i32 })
}

/// Appends the digits from `at` on to `value`, which may wrap, and gives where they end.
#[inline(always)]
fn digits(text: &[u8], mut at: usize, mut value: u64) -> (u64, usize) {
    while let Some(eight) = text[at..].first_chunk() {
        let Some(more) = eight_digits(u64::from_le_bytes(*eight)) else {
            return few_digits(text, at, value);
        };
        (value, at) = (value.wrapping_mul(100_000_000).wrapping_add(more), at + 8);
    }
    // The last eight bytes hold what is left, so a loop of uncertain length is not needed.
    let left = text.len() - at;
    let (scale, [_, in_last]) = ENDINGS[left];
    let last = text.last_chunk().map(|it| u64::from_le_bytes(*it) & in_last | ZEROS & !in_last);
    match last.and_then(eight_digits) {
        Some(more) => (value.wrapping_mul(scale).wrapping_add(more), text.len()),
        None => few_digits(text, at, value),
    }
}

#[inline(always)]
fn few_digits(text: &[u8], mut at: usize, mut value: u64) -> (u64, usize) {
    while let Some(digit @ 0..10) = text.get(at).map(|it| it.wrapping_sub(b'0')) {
        (value, at) = (value.wrapping_mul(10).wrapping_add(digit.into()), at + 1);
    }
    (value, at)
}

const fn endings<const COUNT: usize>() -> [(u64, [u64; 2]); COUNT] {
    let (mut all, mut length) = ([(1, [0; 2]); COUNT], 1);
    while length < COUNT {
        let bytes = u128::MAX << (128 - 8 * length);
        all[length] = (all[length - 1].0 * 10, [bytes as u64, (bytes >> 64) as u64]);
        length += 1;
    }
    all
}

/// The bits of the float nearest to `size` times ten to the `power`, after Eisel and Lemire.
/// `None` if 64 bits of the power cannot tell which way to round.
#[inline(always)]
fn nearest(size: u64, power: i32) -> Option<u64> {
    let mantissa = MANTISSAS.get(power.wrapping_sub(LOWEST_POWER).cast_unsigned() as usize)?;
    let shift = size.leading_zeros();
    // The true product lies less than three units above this.
    let product = ((u128::from(size << shift) * u128::from(*mantissa)) >> 64) as u64;
    let high_bit = (product >> 63) as u32;
    let product = product >> high_bit;
    let half: u64 = 1 << 9;
    if half.wrapping_sub(product) % (2 * half) < 3 {
        return None;
    }
    // The fraction is the logarithm of ten to the base two.
    let exponent = ((power * 217_706) >> 16) + 1085 + high_bit.cast_signed() - shift.cast_signed();
    let rounded = (product + half) / (2 * half);
    // The leading bit adds one to the exponent, or two if rounding carried.
    Some((u64::from(exponent.cast_unsigned()) << 52) + rounded)
}

/// The leading 64 bits of each power of ten, rounded down. They are worked out with 125.
const fn mantissas<const COUNT: usize>() -> [u64; COUNT] {
    const ONE: u128 = 1 << 124;
    let (mut all, zero) = ([0; COUNT], LOWEST_POWER.unsigned_abs() as usize);
    let (mut up, mut down, mut step) = (ONE, ONE, 0);
    while step <= zero {
        if zero + step < COUNT {
            all[zero + step] = (up >> 61) as u64;
        }
        all[zero - step] = (down >> 61) as u64;
        up *= 5;
        up >>= 3 - up.leading_zeros();
        down = (down << 3) / 5;
        down >>= 3 - down.leading_zeros();
        step += 1;
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    fn agrees(text: &str) {
        assert_eq!(float(text).map(f64::to_bits), text.parse().map(f64::to_bits), "{text}");
        assert_eq!(integer::<i64>(text), text.parse(), "{text}");
        assert_eq!(integer::<u32>(text), text.parse(), "{text}");
        assert_eq!(integer::<i128>(text), text.parse(), "{text}");
    }

    #[test]
    fn odd_texts_give_what_the_standard_library_gives() {
        let texts = ", - . -. 1. .5 -0 -0.0 +1 1e 1e+ e5 1e5 1E-5 1e99999 inf NaN 1_0 ١ 0e999 1.2.3 12345678:0 \
            9007199254740993 9007199254740993.0001 4294967296 -9223372036854775808 18446744073709551616 \
            0.00000000000000000000000001 1e-300 1e-301 4.9e-324 9999999999999999999e280 1.7976931348623159e308";
        texts.split([' ', ',']).for_each(agrees);
    }

    #[test]
    fn so_does_every_length_with_the_point_or_a_flaw_anywhere() {
        for digits in [
            "98765432109876543210987654",
            "00000018446744073709551616",
            "18446744073709551615999999",
        ] {
            for (length, point) in
                (1..=digits.len()).flat_map(|it| (0..=it).map(move |at| (it, at)))
            {
                let text = format!("{}.{}", &digits[..point], &digits[point..length]);
                let fits = digits[..length].parse::<u64>().is_ok();
                let is_long = (8..=24).contains(&text.len()) && point < 8 && fits;
                assert_eq!(long_fraction(text.as_bytes()).is_some(), is_long, "{text}");
                let (whole, scientific) = (&digits[..length], format!("{text}E-{point}"));
                assert_eq!(long_scientific(scientific.as_bytes()).is_some(), is_long, "{text}");
                assert_eq!(short_integer(whole.as_bytes()).is_some(), length <= MOST_DIGITS);
                for text in [&text, whole, &scientific] {
                    agrees(text);
                    agrees(&format!("-{text}"));
                    let flaws = [".", "e", ":", "/", "-", "é", "\0"].iter().cycle();
                    for (at, flaw) in (0..text.len()).zip(flaws.skip(length + point)) {
                        agrees(&format!("{}{flaw}{}", &text[..at], &text[at + 1..]));
                    }
                }
            }
        }
    }

    #[test]
    fn so_do_random_ones_and_most_take_the_short_way() {
        let random = &mut fastrand::Rng::with_seed(1);
        let mut short = 0;
        for _ in 0..20_000 {
            let value = f64::from_bits(random.u64(..));
            let plain = format!("{}", (random.f64() - 0.5) * 10_f64.powi(random.i32(-8..12)));
            // These lie at or beside the middle between two floats.
            let tie = (random.u64(1 << 52..1 << 53) * 2 + 1) << random.u32(..10);
            let noise: String = (0..random.usize(..24))
                .map(|_| random.choice("00123456789999.e-".chars().collect::<Vec<_>>()).unwrap())
                .collect();
            let integer = random.i64(..) >> random.u32(..64);
            short += usize::from(short_float(plain.as_bytes()).is_some());
            [
                format!("{value:e}"),
                plain,
                (tie + random.u64(..3) - 1).to_string(),
                format!("{tie}0e-1"),
                noise,
                format!("{:.*}", random.usize(..6), random.f64() * 100.0),
                format!("{}e-{}", (1_u64 << 53) + random.u64(..4) - 2, random.u8(..19)),
                integer.to_string(),
            ]
            .iter()
            .for_each(|it| agrees(it));
        }
        assert!(short > 19_800, "{short}");
    }
}
