//! Formats doubles, rounded to the digits that are significant.

use crate::Estimate;

/// A confidence interval as text, such as `[0.756, 0.85]`.
pub(super) fn interval(estimate: &Estimate) -> String {
    let [low, high] = [estimate.low, estimate.high].map(|end| rounded(end, digits(estimate)));
    format!("[{low}, {high}]")
}

/// The significant digits with which to show an estimate. They are enough to resolve about a
/// hundredth of the interval's width, however narrow that is.
pub(super) fn digits(&Estimate { low, high, .. }: &Estimate) -> usize {
    let needed = (low.abs().max(high.abs()) / (high - low)).log10().ceil() + 2.0;
    if needed.is_finite() { needed.clamp(3.0, 15.0) as usize } else { DIGITS }
}

pub(super) fn percent(share: f64) -> String {
    format!("{}%", rounded(100.0 * share, 12))
}

/// The significant digits of a time or a value.
const DIGITS: usize = 6;

/// A whole number in full, and any other in six digits.
pub(super) fn number(value: f64) -> String {
    rounded(value, if value.fract() == 0.0 { 15 } else { DIGITS })
}

pub(super) fn rounded(value: f64, digits: usize) -> String {
    // Adding 0 turns -0 into 0.
    let value = format!("{value:.0$e}", digits - 1).parse().unwrap_or(value) + 0.0;
    if value == 0.0 || (1e-5..1e15).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

#[cfg(test)]
mod tests {
    use super::number;

    #[test]
    fn numbers_are_short() {
        let shown = [0.1 + 0.2, -0.0, 2_147_483_647.0, 1e-9 / 3.0, 1e300, f64::NAN].map(number);
        assert_eq!(shown, ["0.3", "0", "2147483647", "3.33333e-10", "1e300", "NaN"]);
    }
}
