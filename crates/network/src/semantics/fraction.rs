//! Exact times.

use std::fmt;

use num_rational::Ratio;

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
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fraction(Ratio<Time>);

impl Fraction {
    /// No time.
    pub const ZERO: Fraction = Fraction(Ratio::new_raw(0, 1));

    /// `numerator / denominator`.
    ///
    /// # Panics
    /// If the numerator is negative or the denominator is not positive.
    pub fn new(numerator: Time, denominator: Time) -> Fraction {
        assert!(numerator >= 0 && denominator > 0, "{numerator}/{denominator} is not a time");
        // Nearly all times are whole, and those need no reducing.
        Fraction(if denominator == 1 {
            numerator.into()
        } else {
            Ratio::new(numerator, denominator)
        })
    }

    /// The number above the line.
    pub fn numerator(self) -> Time {
        *self.0.numer()
    }

    /// The number below the line, which is 1 for a whole number.
    pub fn denominator(self) -> Time {
        *self.0.denom()
    }

    /// Whether it is 0.
    pub fn is_zero(self) -> bool {
        self.numerator() == 0
    }

    /// Its value, rounded to a float.
    pub fn to_f64(self) -> f64 {
        self.numerator() as f64 / self.denominator() as f64
    }

    /// The sum of two times of one trace. Their denominators divide its ticks, so it fits.
    pub(super) fn plus(self, other: Fraction) -> Fraction {
        Fraction(self.0 + other.0)
    }

    /// The time halfway between two times of one trace.
    pub(super) fn midpoint(self, other: Fraction) -> Fraction {
        Fraction((self.0 + other.0) / 2)
    }

    /// The least multiple of `ticks_per_unit` at which this is a whole number of ticks, if it fits.
    pub(super) fn refine(self, ticks_per_unit: Time) -> Option<Time> {
        ticks_per_unit.checked_mul(*Ratio::new(ticks_per_unit, self.denominator()).denom())
    }

    /// This time in ticks, if that fits. Its denominator must divide `ticks_per_unit`.
    pub(super) fn in_ticks(self, ticks_per_unit: Time) -> Option<Time> {
        (ticks_per_unit / self.denominator()).checked_mul(self.numerator())
    }
}

impl fmt::Display for Fraction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.is_integer() {
            true => fmt::Display::fmt(&self.numerator(), f),
            false => f.pad(&self.0.to_string()),
        }
    }
}

impl fmt::Debug for Fraction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fraction")
            .field("numerator", &self.numerator())
            .field("denominator", &self.denominator())
            .finish()
    }
}
