//! The Clopper-Pearson interval of a probability, and UPPAAL 5's rule for when to stop.

use super::quantile::{beta_cdf, beta_quantile, normal_critical};
use crate::Estimate;

/// A count of successes among runs.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Proportion {
    pub(super) successes: u64,
    pub(super) runs: u64,
}

/// Says when both ends of the interval lie within `epsilon` of the observed proportion.
#[derive(Clone, Copy, Debug)]
pub(super) struct PrecisionTest {
    alpha: f64,
    epsilon: f64,
    /// The critical value of the normal distribution.
    z: f64,
}

impl Proportion {
    pub(super) fn add(&mut self, success: bool) {
        self.successes += u64::from(success);
        self.runs += 1;
    }

    pub(super) fn estimate(self, alpha: f64) -> Option<Estimate> {
        (self.runs > 0).then(|| Estimate {
            runs: self.runs,
            successes: Some(self.successes),
            mean: self.mean(),
            low: self.lower_end(alpha),
            high: 1.0 - self.complement().lower_end(alpha),
            confidence: 1.0 - alpha,
        })
    }

    fn mean(self) -> f64 {
        self.successes as f64 / self.runs as f64
    }

    /// The count of failures. Its interval is the mirror image of this one's.
    fn complement(self) -> Proportion {
        Proportion { successes: self.runs - self.successes, runs: self.runs }
    }

    /// The parameters of the beta distribution whose quantile is the interval's lower end.
    fn shape(self) -> Option<(f64, f64)> {
        (self.successes > 0)
            .then(|| (self.successes as f64, (self.runs - self.successes + 1) as f64))
    }

    fn lower_end(self, alpha: f64) -> f64 {
        self.shape().map_or(0.0, |(a, b)| beta_quantile(alpha / 2.0, a, b))
    }
}

impl PrecisionTest {
    pub(super) fn new(alpha: f64, epsilon: f64) -> Self {
        PrecisionTest { alpha, epsilon, z: normal_critical(alpha) }
    }

    pub(super) fn is_reached(self, count: Proportion) -> bool {
        // The longer side of the exact interval is longer than that of the normal approximation,
        // which is much cheaper. So the exact test is needed only for the last few runs.
        let mean = count.mean();
        let approximate = self.z * (mean * (1.0 - mean) / count.runs as f64).sqrt();
        approximate <= 1.001 * self.epsilon
            && self.lower_end_is_near(count)
            && self.lower_end_is_near(count.complement())
    }

    fn lower_end_is_near(self, count: Proportion) -> bool {
        let least = count.mean() - self.epsilon;
        count.shape().is_none_or(|(a, b)| beta_cdf(least, a, b) <= self.alpha / 2.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stop(alpha: f64, epsilon: f64, succeeds: impl Fn(u64) -> bool) -> Estimate {
        let (precision, mut count) = (PrecisionTest::new(alpha, epsilon), Proportion::default());
        while count.runs == 0 || !precision.is_reached(count) {
            count.add(succeeds(count.runs));
        }
        count.estimate(alpha).unwrap()
    }

    #[test]
    fn runs_stop_where_uppaal_stops_them() {
        let all = stop(0.05, 0.05, |_| true);
        assert_eq!((all.runs, format!("{:.6}", all.low), all.high), (72, "0.950056".into(), 1.0));
        assert_eq!(stop(0.05, 0.05, |run| run == 3).runs, 89);
        let none = stop(0.01, 0.01, |_| false);
        assert_eq!((none.runs, none.low), (528, 0.0));
        assert_eq!(format!("{:.8}", none.high), "0.00998451");
    }

    #[test]
    fn intervals_are_those_that_uppaal_prints() {
        let estimate = Proportion { successes: 237, runs: 294 }.estimate(0.05).unwrap();
        assert_eq!(format!("{:.5} {:.6}", estimate.low, estimate.high), "0.75623 0.849725");
    }

    #[test]
    fn a_billion_runs_give_the_normal_interval() {
        let count = Proportion { successes: 500_000_000, runs: 1_000_000_000 };
        let radius = count.estimate(0.05).unwrap().high - 0.5;
        assert!((radius / (1.96 * 0.5 / 1e9_f64.sqrt()) - 1.0).abs() < 1e-3, "{radius}");
    }
}
