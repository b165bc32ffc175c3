//! Exact times.

use std::fmt;

use crate::Time;

/// An exact time or clock value, in lowest terms.
///
/// ```
/// use timedart_network::Fraction;
///
/// assert_eq!(Fraction::new(14, 4).to_string(), "7/2");
/// assert_eq!(Fraction::new(10, 2).to_string(), "5");
/// assert_eq!(Fraction::new(14, 4).to_f64(), 3.5);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fraction {
    numerator: Time,
    denominator: Time,
}

impl Fraction {
    /// No time.
    pub const ZERO: Fraction = Fraction { numerator: 0, denominator: 1 };

    /// `numerator / denominator`.
    ///
    /// # Panics
    /// If the numerator is negative or the denominator is not positive.
    pub fn new(numerator: Time, denominator: Time) -> Fraction {
        assert!(numerator >= 0 && denominator > 0, "{numerator}/{denominator} is not a time");
        let common = gcd(numerator, denominator);
        Fraction { numerator: numerator / common, denominator: denominator / common }
    }

    /// The number above the line.
    pub fn numerator(self) -> Time {
        self.numerator
    }

    /// The number below the line, which is 1 for a whole number.
    pub fn denominator(self) -> Time {
        self.denominator
    }

    /// Whether it is 0.
    pub fn is_zero(self) -> bool {
        self.numerator == 0
    }

    /// Its value, rounded to a float.
    pub fn to_f64(self) -> f64 {
        self.numerator as f64 / self.denominator as f64
    }

    /// The sum of two times of one trace. Their denominators divide its ticks, so it fits.
    pub(super) fn plus(self, other: Fraction) -> Fraction {
        let common =
            self.denominator / gcd(self.denominator, other.denominator) * other.denominator;
        let scaled = |time: Fraction| time.numerator * (common / time.denominator);
        Fraction::new(scaled(self) + scaled(other), common)
    }
}

impl fmt::Display for Fraction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.denominator {
            1 => self.numerator.fmt(f),
            denominator => f.pad(&format!("{}/{denominator}", self.numerator)),
        }
    }
}

fn gcd(mut a: Time, mut b: Time) -> Time {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}
