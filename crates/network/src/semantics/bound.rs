//! The bound on a clock, or on the difference of two clocks.

use std::fmt;
use std::ops::Add;

/// `< c` or `<= c`. Bounds are ordered by how much they allow, so the tighter is the smaller:
/// `< 3`, `<= 3`, `< 4`.
///
/// ```
/// use timedart_network::Bound;
///
/// assert!(Bound::below(3) < Bound::at_most(3));
/// assert_eq!(Bound::below(3) + Bound::at_most(4), Bound::below(7));
/// // `x <= 3` fails exactly where `-x < -3`.
/// assert_eq!(Bound::at_most(3).negated(), Bound::below(-3));
/// ```
#[derive(
    Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct Bound(i64);

impl Bound {
    /// `<= 0`
    pub const ZERO: Bound = Bound::at_most(0);

    /// No bound. A few of these and any 32-bit constants add up without overflow, but `+` does not
    /// keep the sum equal to it. [`Bound::saturating_add`] does.
    pub const INFINITY: Bound = Bound(1 << 60);

    /// `< value` if `strict`, and `<= value` otherwise.
    #[inline]
    pub const fn new(value: i64, strict: bool) -> Bound {
        Bound(2 * value + !strict as i64)
    }

    /// `<= value`
    #[inline]
    pub const fn at_most(value: i64) -> Bound {
        Bound::new(value, false)
    }

    /// `< value`
    #[inline]
    pub const fn below(value: i64) -> Bound {
        Bound::new(value, true)
    }

    /// The constant.
    #[inline]
    pub const fn value(self) -> i64 {
        self.0 >> 1
    }

    /// Whether the constant itself is excluded.
    #[inline]
    pub fn is_strict(self) -> bool {
        self.0 & 1 == 0
    }

    /// The largest integer within the bound.
    #[inline]
    pub fn floor(self) -> i64 {
        (self.0 - 1) >> 1
    }

    /// The bound on `-d` that holds exactly where this bound on `d` fails.
    #[inline]
    pub fn negated(self) -> Bound {
        Bound(1 - self.0)
    }

    /// The same bound with its own constant allowed.
    #[inline]
    pub fn closure(self) -> Bound {
        Bound(self.0 | 1)
    }

    /// The next bound in the order: `<= 3` after `< 3`, and `< 4` after `<= 3`.
    #[inline]
    pub fn looser(self) -> Bound {
        Bound(self.0 + 1)
    }

    /// The bound before this one in the order.
    #[inline]
    pub fn tighter(self) -> Bound {
        Bound(self.0 - 1)
    }

    /// The bound halfway to another in the order, rounded to the tighter side, for a bisection.
    #[inline]
    pub fn midway(self, other: Bound) -> Bound {
        Bound((self.0 + other.0) >> 1)
    }

    /// This bound with its constant multiplied by a positive factor.
    #[inline]
    pub fn scaled(self, factor: i64) -> Bound {
        Bound::new(self.value() * factor, self.is_strict())
    }

    /// The bound on a sum, which is infinite if either part is.
    #[inline]
    pub fn saturating_add(self, other: Bound) -> Bound {
        if self.max(other) >= Bound::INFINITY { Bound::INFINITY } else { self + other }
    }

    /// The bound as one integer, to pack or to send it: `2c` for `< c`, and `2c + 1` for `<= c`.
    /// These integers have the order of the bounds.
    #[inline]
    pub const fn to_bits(self) -> i64 {
        self.0
    }

    /// The inverse of [`Bound::to_bits`].
    #[inline]
    pub const fn from_bits(bits: i64) -> Bound {
        Bound(bits)
    }
}

impl Add for Bound {
    type Output = Bound;

    /// The bound on a sum, which is strict if either part is.
    #[inline]
    fn add(self, other: Bound) -> Bound {
        Bound(self.0 + other.0 - ((self.0 | other.0) & 1))
    }
}

impl fmt::Debug for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Bound::INFINITY => write!(f, "< ∞"),
            _ if self.is_strict() => write!(f, "< {}", self.value()),
            _ => write!(f, "<= {}", self.value()),
        }
    }
}
