//! The mean of samples, with a Student's t interval.

use super::quantile::student_critical;
use crate::Estimate;

/// A running mean and variance, by Welford's method.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct RunningMean {
    pub(super) samples: u64,
    pub(super) value: f64,
    /// The sum of squared differences from the mean.
    squares: f64,
}

impl RunningMean {
    pub(super) fn add(&mut self, sample: f64) {
        self.samples += 1;
        let difference = sample - self.value;
        self.value += difference / self.samples as f64;
        self.squares += difference * (sample - self.value);
    }

    pub(super) fn estimate(self, alpha: f64) -> Option<Estimate> {
        (self.samples > 0).then(|| {
            let radius = self.radius(alpha);
            Estimate {
                runs: self.samples,
                successes: None,
                mean: self.value,
                low: self.value - radius,
                high: self.value + radius,
                confidence: 1.0 - alpha,
            }
        })
    }

    /// Whether the interval's radius is at most `epsilon` times the mean. A mean near 0 would never
    /// get there, so the standard deviation takes its place if that is greater.
    pub(super) fn is_precise(self, alpha: f64, epsilon: f64) -> bool {
        self.radius(alpha) <= epsilon * self.value.abs().max(self.deviation())
    }

    fn deviation(self) -> f64 {
        (self.squares / (self.samples - 1) as f64).sqrt()
    }

    fn radius(self, alpha: f64) -> f64 {
        if self.samples < 2 {
            return f64::INFINITY;
        }
        let samples = self.samples as f64;
        student_critical(alpha, samples - 1.0) * self.deviation() / samples.sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn interval(samples: &[f64]) -> String {
        let mut mean = RunningMean::default();
        samples.iter().for_each(|&sample| mean.add(sample));
        let estimate = mean.estimate(0.05).unwrap();
        format!("{:.3} {:.3}", estimate.low, estimate.high)
    }

    #[test]
    fn small_samples() {
        assert_eq!(interval(&[1.0, 2.0, 3.0, 4.0, 5.0]), "1.037 4.963");
        assert_eq!(interval(&[0.1; 7]), "0.100 0.100");
        assert_eq!(interval(&[3.0]), "-inf inf");
    }
}
