//! Windows of time, and the tolerance with which times are compared.
//!
//! Two clocks that reach their bounds at the same moment in exact arithmetic may do so a few
//! rounding errors apart in floating point. So times that are closer than [`tolerance`] are one
//! moment, and the open end of a window lies a little more than that inside the bound.

/// Times that differ by no more than this from `time` are the same moment.
#[inline]
pub(crate) fn tolerance(time: f64) -> f64 {
    1e-12 * later(time, 1.0)
}

/// The lesser of two times. Unlike `f64::min` it makes no provision for NaN, and is one instruction.
#[inline]
pub(crate) fn earlier(first: f64, second: f64) -> f64 {
    if first < second { first } else { second }
}

/// The greater of two times. See [`earlier`].
#[inline]
pub(crate) fn later(first: f64, second: f64) -> f64 {
    if first > second { first } else { second }
}

/// Whether `time` is the same moment as `now`, or an earlier one.
#[inline]
pub(crate) fn has_come(time: f64, now: f64) -> bool {
    time <= now + tolerance(now)
}

/// The first moment that counts as later than `time`.
#[inline]
pub(crate) fn just_after(time: f64) -> f64 {
    time + 3.0 * tolerance(time)
}

/// The last moment that counts as earlier than `time`.
#[inline]
pub(crate) fn just_before(time: f64) -> f64 {
    time - 3.0 * tolerance(earlier(time, f64::MAX))
}

/// A step of about this length that has few significant bits. Adding it to a clock is then exact, so
/// that thousands of equal steps do not add up their rounding errors.
pub(crate) fn round_step(step: f64) -> f64 {
    f64::from_bits(step.to_bits() >> 32 << 32)
}

/// The times from `from` to `to`, both included, counted from the start of the run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Window {
    pub(crate) from: f64,
    pub(crate) to: f64,
}

impl Window {
    pub(crate) const NEVER: Window = Window { from: f64::MAX, to: f64::MIN };

    pub(crate) fn starting(from: f64) -> Window {
        Window { from, to: f64::INFINITY }
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        !has_come(self.from, self.to)
    }

    #[inline]
    pub(crate) fn contains(self, time: f64) -> bool {
        has_come(self.from, time) && has_come(time, self.to)
    }
}
