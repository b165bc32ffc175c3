//! Quantiles of the beta and Student's t distributions.

use std::f64::consts::SQRT_2;

use special::{Beta, Error};

/// The probability that a Beta(`a`, `b`) variable is at most `x`.
pub(super) fn beta_cdf(x: f64, a: f64, b: f64) -> f64 {
    x.clamp(0.0, 1.0).inc_beta(a, b, a.ln_beta(b))
}

/// The `x` at which [`beta_cdf`] reaches `probability`.
///
/// Bisection is used since it cannot fail to converge, even for billions of runs. It is done once
/// for each answer or report of progress, so its speed does not matter.
pub(super) fn beta_quantile(probability: f64, a: f64, b: f64) -> f64 {
    let (mut low, mut high) = (0.0, 1.0);
    while high - low > 1e-14 * high && high > f64::MIN_POSITIVE {
        let middle = f64::midpoint(low, high);
        if beta_cdf(middle, a, b) < probability {
            low = middle;
        } else {
            high = middle;
        }
    }
    f64::midpoint(low, high)
}

/// The `z` such that a standard normal variable lies outside `[-z, z]` with probability `alpha`.
pub(super) fn normal_critical(alpha: f64) -> f64 {
    SQRT_2 * (1.0 - alpha.max(f64::EPSILON)).inv_error()
}

/// The `t` such that a Student's t variable lies outside `[-t, t]` with probability `alpha`.
pub(super) fn student_critical(alpha: f64, freedom: f64) -> f64 {
    // The series for the beta distribution converges slowly here. But the first terms of the
    // Cornish-Fisher expansion around the normal distribution are then right to six digits.
    if freedom > 500.0 {
        let z = normal_critical(alpha);
        let first = (z.powi(3) + z) / 4.0;
        let second = (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / 96.0;
        return z + (first + second / freedom) / freedom;
    }
    // If T has that distribution, freedom / (freedom + T²) is Beta(freedom / 2, 1 / 2).
    let x = beta_quantile(alpha, freedom / 2.0, 0.5);
    (freedom * (1.0 - x) / x).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn critical_values_are_those_of_the_tables() {
        for (alpha, freedom, t) in [
            (0.05, 1.0, 12.7062),
            (0.05, 49.0, 2.0096),
            (0.01, 10.0, 3.1693),
            (0.001, 1000.0, 3.3003),
            (0.05, 1e12, 1.9600),
        ] {
            assert!((student_critical(alpha, freedom) - t).abs() < 1e-4, "{alpha} {freedom}");
        }
    }
}
