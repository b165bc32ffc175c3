//! Interval arithmetic on the model's 32-bit integers.
//!
//! The static analysis uses it to find which operations can fail, and the compiler to drop range
//! checks. Both are sound only because every operation here over-approximates the evaluator.

use crate::eval::operator::apply;
use crate::{BinaryOp, Range};

/// What is known about a value before the code runs: it is at least `low` and at most `high`.
///
/// A [`Range`] is what a declaration allows, whereas an interval is computed from the code.
///
/// ```
/// use timedart_network::{BinaryOp, Interval};
///
/// let digit = Interval { low: 0, high: 9 };
/// let square = digit.apply(BinaryOp::Multiply, digit);
/// assert_eq!(square, Some(Interval { low: 0, high: 81 }));
/// assert!(digit.may_fail(BinaryOp::Divide, digit));
/// assert_eq!(digit.compare(BinaryOp::Less, Interval::just(10)), Some(true));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    /// The least value of the interval.
    pub low: i32,
    /// The greatest value of the interval.
    pub high: i32,
}

impl From<Range> for Interval {
    fn from(Range { low, high }: Range) -> Self {
        Interval { low, high }
    }
}

impl From<Interval> for Range {
    fn from(Interval { low, high }: Interval) -> Self {
        Range { low, high }
    }
}

impl Interval {
    /// Every 32-bit integer.
    pub const ALL: Interval = Interval { low: i32::MIN, high: i32::MAX };

    /// 0 and 1, the values of a boolean.
    pub const TRUTHS: Interval = Interval { low: 0, high: 1 };

    /// The interval of one value.
    pub fn just(value: impl Into<i32>) -> Interval {
        let value = value.into();
        Interval { low: value, high: value }
    }

    /// The interval between two bounds, unless one of them needs more than 32 bits.
    pub fn between(low: i64, high: i64) -> Option<Interval> {
        Some(Interval { low: low.try_into().ok()?, high: high.try_into().ok()? })
    }

    /// The values of a boolean that is known to be true, known to be false, or not known.
    pub fn of_truth(truth: Option<bool>) -> Interval {
        truth.map_or(Interval::TRUTHS, Interval::just)
    }

    /// The interval's value, if it has just one.
    pub fn only(self) -> Option<i32> {
        (self.low == self.high).then_some(self.low)
    }

    /// How many values the interval has.
    pub fn count(self) -> u64 {
        (i64::from(self.high) - i64::from(self.low) + 1).max(0) as u64
    }

    /// Whether a value of the interval is true as a condition, if all its values agree on that.
    pub fn truth(self) -> Option<bool> {
        if self.contains(0) { self.only().map(|_| false) } else { Some(true) }
    }

    /// Whether `value` is one of its values.
    pub fn contains(self, value: i32) -> bool {
        self.low <= value && value <= self.high
    }

    /// Whether all the interval's values are in `other`.
    pub fn is_within(self, other: Interval) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    /// The least interval that includes both.
    pub fn hull(self, other: Interval) -> Interval {
        Interval { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The intersection of both, unless it is empty.
    pub fn common(self, other: Interval) -> Option<Interval> {
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
        (low <= high).then_some(Interval { low, high })
    }

    /// Narrows the interval to the values `x` for which `x relation y` can hold with some `y` in
    /// `other`. Gives `None` only if there is no such value.
    pub fn related(self, relation: BinaryOp, other: Interval) -> Option<Interval> {
        let Interval { low, high } = self;
        self.common(match relation {
            BinaryOp::Less => Interval { low, high: other.high.checked_sub(1)? },
            BinaryOp::LessEqual => Interval { low, high: other.high },
            BinaryOp::Equal => other,
            BinaryOp::GreaterEqual => Interval { low: other.low, high },
            BinaryOp::Greater => Interval { low: other.low.checked_add(1)?, high },
            BinaryOp::NotEqual if other.only() == Some(low) => {
                Interval { low: low.checked_add(1)?, high }
            }
            BinaryOp::NotEqual if other.only() == Some(high) => {
                Interval { low, high: high.checked_sub(1)? }
            }
            _ => self,
        })
    }

    /// The outcome of a comparison, if it is the same for all operands in the two intervals.
    pub fn compare(self, relation: BinaryOp, right: Interval) -> Option<bool> {
        if self.related(relation, right).is_none() {
            return Some(false);
        }
        self.related(relation.negated()?, right).is_none().then_some(true)
    }

    /// Returns false only if `left op right` is never a run-time error, for any operands in the two
    /// intervals. Wrapping round at 32 bits is no error.
    pub fn may_fail(self, op: BinaryOp, right: Interval) -> bool {
        match op {
            BinaryOp::Divide | BinaryOp::Remainder => {
                right.contains(0) || self.contains(i32::MIN) && right.contains(-1)
            }
            BinaryOp::ShiftLeft | BinaryOp::ShiftRight => {
                !right.is_within(Interval { low: 0, high: 31 })
            }
            BinaryOp::Power => self.constant_result(op, right).is_none(),
            _ => false,
        }
    }

    /// Bounds on the results of an operator, or `None` if it may fail. A result that may wrap round
    /// can be any integer.
    pub fn apply(self, op: BinaryOp, right: Interval) -> Option<Interval> {
        (!self.may_fail(op, right)).then(|| self.exact_results(op, right).unwrap_or(Interval::ALL))
    }

    /// Bounds on the results of an operator, for those operands on which it does not fail. Gives
    /// `None` if it cannot rule out a result that needs more than 32 bits.
    pub fn exact_results(self, op: BinaryOp, right: Interval) -> Option<Interval> {
        if let Some(result) = self.constant_result(op, right) {
            return Some(Interval::just(result));
        }
        let [a, b, c, d] = [self.low, self.high, right.low, right.high].map(i64::from);
        // A function that is monotone in each argument has its extremes at the four corners.
        let corners = |at: fn(i64, i64) -> i64| {
            let corners = [at(a, c), at(a, d), at(b, c), at(b, d)];
            Interval::between(corners.into_iter().min()?, corners.into_iter().max()?)
        };
        match op {
            BinaryOp::Add => corners(|x, y| x + y),
            BinaryOp::Subtract => corners(|x, y| x - y),
            BinaryOp::Multiply => corners(|x, y| x * y),
            BinaryOp::Min => corners(i64::min),
            BinaryOp::Max => corners(i64::max),
            BinaryOp::ShiftLeft => corners(|x, y| x << y.clamp(0, 31)),
            BinaryOp::ShiftRight => corners(|x, y| x >> y.clamp(0, 31)),
            BinaryOp::Divide if c >= 0 => corners(|x, y| x / y.max(1)),
            BinaryOp::Divide if d <= 0 => corners(|x, y| x / y.min(-1)),
            BinaryOp::Divide => Interval::between(a.min(-b), b.max(-a)),
            BinaryOp::Remainder => {
                let largest = (c.abs().max(d.abs()) - 1).max(0);
                Interval::between(a.clamp(-largest, 0), b.clamp(0, largest))
            }
            BinaryOp::Power => None,
            BinaryOp::BitAnd if a >= 0 && c >= 0 => Interval::between(0, b.min(d)),
            BinaryOp::BitAnd if a >= 0 => Interval::between(0, b),
            BinaryOp::BitAnd if c >= 0 => Interval::between(0, d),
            BinaryOp::BitAnd | BinaryOp::BitOr | BinaryOp::BitXor => {
                // All operands lie from `-limit` to `limit - 1`. Their higher bits are then copies
                // of the sign bit, and so are those of the result.
                let limit = (b.max(d).max(!a).max(!c) as u64 + 1).next_power_of_two() as i64;
                Interval::between(if a.min(c) < 0 { -limit } else { 0 }, limit - 1)
            }
            BinaryOp::Xor | BinaryOp::Imply => Some(Interval::TRUTHS),
            BinaryOp::Less
            | BinaryOp::LessEqual
            | BinaryOp::Equal
            | BinaryOp::NotEqual
            | BinaryOp::GreaterEqual
            | BinaryOp::Greater => Some(Interval::of_truth(self.compare(op, right))),
        }
    }

    fn constant_result(self, op: BinaryOp, right: Interval) -> Option<i32> {
        apply(op, self.only()?, right.only()?)
    }
}

#[cfg(test)]
mod tests {
    use BinaryOp::*;

    use super::*;
    use crate::eval::operator::wrapping;

    const ARITHMETIC: [BinaryOp; 8] = [Add, Subtract, Multiply, Divide, Remainder, Power, Min, Max];
    const BITWISE: [BinaryOp; 7] = [ShiftLeft, ShiftRight, BitAnd, BitOr, BitXor, Xor, Imply];
    const RELATIONS: [BinaryOp; 6] = [Less, LessEqual, Equal, NotEqual, GreaterEqual, Greater];

    /// An interval and a value in it. Extremes and small numbers are drawn often.
    fn draw(rng: &mut fastrand::Rng) -> (Interval, i32) {
        let mut points = [(); 3].map(|()| match rng.u8(..8) {
            0 => [i32::MIN, i32::MIN + 1, i32::MAX - 1, i32::MAX][rng.usize(..4)],
            1 => rng.i32(-2..=33),
            _ => rng.i32(..) >> rng.u32(..40).min(31),
        });
        points.sort_unstable();
        if rng.u8(..5) == 0 {
            points = [points[rng.usize(..3)]; 3];
        }
        (Interval { low: points[0], high: points[2] }, points[rng.usize(..3)])
    }

    #[test]
    fn every_outcome_of_the_evaluator_is_predicted() {
        let mut rng = fastrand::Rng::with_seed(1);
        let operators = [&ARITHMETIC[..], &BITWISE, &RELATIONS].concat();
        let mut bounded = 0;
        for &op in operators.iter().cycle().take(400_000) {
            let (left, a) = draw(&mut rng);
            let (right, b) = draw(&mut rng);
            let case = || format!("{op:?} of {a} in {left:?} and {b} in {right:?}");
            let exact = left.exact_results(op, right);
            match (apply(op, a, b), wrapping(op, a, b)) {
                (Some(result), _) => {
                    assert!(exact.is_none_or(|it| it.contains(result)), "{}", case());
                    bounded += u32::from(exact.is_some_and(|it| it != Interval::ALL));
                }
                (None, Some(_)) => assert!(exact.is_none(), "{}", case()),
                (None, None) => assert!(left.may_fail(op, right), "{}", case()),
            }
        }
        assert!(bounded > 200_000, "only {bounded} results were bounded at all");
    }

    #[test]
    fn narrowing_keeps_every_value_that_satisfies_the_relation() {
        let mut rng = fastrand::Rng::with_seed(2);
        for &relation in RELATIONS.iter().cycle().take(100_000) {
            let (left, a) = draw(&mut rng);
            let (right, b) = draw(&mut rng);
            if apply(relation, a, b) == Some(1) {
                let narrowed = left.related(relation, right);
                let is_kept = narrowed.is_some_and(|it| it.contains(a) && it.is_within(left));
                assert!(is_kept, "{a} in {left:?} {relation:?} {b} in {right:?}");
            }
        }
    }
}
