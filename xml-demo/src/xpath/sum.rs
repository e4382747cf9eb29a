//! A sum of floats that is exact until it is read, so that its order does not matter.

/// A fixed-point number that spans all floats. Each limb has room for 2^64 carries.
type Limbs = [i128; 36];
const LIMB_BITS: u32 = 62;
const LIMB_MASK: i128 = (1 << LIMB_BITS) - 1;
/// The lowest bit stands for 2 to this power.
const LOWEST_EXPONENT: i32 = -1074;

#[derive(Debug, Clone, Default)]
pub(crate) struct ExactSum {
    /// The terms that could be added without rounding.
    small: f64,
    others: Option<Box<Limbs>>,
}

impl ExactSum {
    pub fn of(term: f64) -> Self {
        Self { small: term, others: None }
    }

    pub fn add(&mut self, other: Self) {
        let sum = self.small + other.small;
        let is_exact = sum - self.small == other.small && sum - other.small == self.small;
        if is_exact || !self.small.is_finite() || !other.small.is_finite() {
            self.small = sum;
        } else {
            add_term(self.others.get_or_insert_with(|| Box::new([0; _])), other.small);
        }
        match (&mut self.others, other.others) {
            (Some(limbs), Some(others)) => {
                limbs.iter_mut().zip(*others).for_each(|(limb, more)| *limb += more)
            }
            (slot @ None, others) => *slot = others,
            (Some(_), None) => {}
        }
    }

    /// The nearest float.
    pub fn value(&self) -> f64 {
        let Some(mut limbs) = self.others.as_deref().copied().filter(|_| self.small.is_finite())
        else {
            return self.small + 0.0;
        };
        add_term(&mut limbs, self.small);
        let is_negative = carry(&mut limbs) < 0;
        if is_negative {
            limbs = limbs.map(|limb| -limb);
            carry(&mut limbs);
        }
        let top = limbs.iter().rposition(|&limb| limb != 0).unwrap_or(0).max(1);
        // Any lower bit only breaks a tie, and the conversion rounds correctly.
        let has_more = limbs[..top - 1].iter().any(|&limb| limb != 0);
        let leading = limbs[top] << LIMB_BITS | limbs[top - 1] | i128::from(has_more);
        let exponent = (top as i32 - 1) * LIMB_BITS as i32 + LOWEST_EXPONENT;
        // In two steps, since the power itself may be no float.
        let size = leading as f64 * 2_f64.powi(exponent / 2) * 2_f64.powi(exponent - exponent / 2);
        if is_negative { -size } else { size }
    }
}

fn add_term(limbs: &mut Limbs, term: f64) {
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    let bits = term.abs().to_bits();
    let shift = ((bits >> FRACTION_BITS) as u32).saturating_sub(1);
    let size = i128::from(bits - (u64::from(shift) << FRACTION_BITS)) << (shift % LIMB_BITS);
    let (limb, sign) = ((shift / LIMB_BITS) as usize, if term < 0.0 { -1 } else { 1 });
    limbs[limb] += sign * (size & LIMB_MASK);
    limbs[limb + 1] += sign * (size >> LIMB_BITS);
}

/// Leaves the sign in the last limb, and gives that.
fn carry(limbs: &mut Limbs) -> i128 {
    for index in 1..limbs.len() {
        limbs[index] += limbs[index - 1] >> LIMB_BITS;
        limbs[index - 1] &= LIMB_MASK;
    }
    limbs[limbs.len() - 1]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum(terms: &[f64]) -> f64 {
        let mut sum = ExactSum::default();
        terms.iter().for_each(|&term| sum.add(ExactSum::of(term)));
        sum.value()
    }

    #[test]
    fn rounds_once() {
        assert_eq!(sum(&[0.1; 10]), 1.0);
        assert_eq!(sum(&[1e300, 0.1, -1e300]), 0.1);
        assert_eq!(sum(&[f64::MAX, f64::MAX, -f64::MAX]), f64::MAX);
        assert_eq!(sum(&[f64::MAX, f64::MAX]), f64::INFINITY);
        assert_eq!(sum(&[1.0, -5e-324, -1.0]), -5e-324);
        assert_eq!(sum(&[1.0, f64::EPSILON / 2.0, 1e-200]), 1.0 + f64::EPSILON);
        assert!(sum(&[0.1, 0.2, f64::NAN]).is_nan());
    }

    #[test]
    fn agrees_with_integers() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let terms =
                [(); 9].map(|()| (random.i64(..) >> 12) as f64 * 2_f64.powi(random.i32(0..60)));
            let exact = terms.iter().map(|&it| it as i128).sum::<i128>() as f64;
            let scale = 2_f64.powi(random.i32(-900..800));
            assert_eq!(sum(&terms.map(|it| it * scale)), exact * scale);
        }
    }
}
