//! The distribution of any number of samples, in bounded memory.

use std::collections::HashMap;

use super::mean::RunningMean;
use crate::{Histogram, Setting, Settings};

/// Up to this many different values are counted exactly. More are rounded to a grid.
const MOST_VALUES: usize = 8192;

/// The most bars of a histogram whose width and number of bars are both automatic.
const MOST_AUTOMATIC_BARS: f64 = 100.0;

/// Counts finite samples.
#[derive(Clone, Debug)]
pub(super) struct SampleCounts {
    /// The number of samples, by the bits of a value, or of the lower end of a cell of the grid.
    counts: HashMap<u64, u64>,
    /// The width of a cell: a power of two, so that each grid refines the next. 0 means no grid.
    grid: f64,
    low: f64,
    high: f64,
    are_integers: bool,
    pub(super) mean: RunningMean,
}

impl SampleCounts {
    pub(super) fn new() -> Self {
        SampleCounts {
            counts: HashMap::new(),
            grid: 0.0,
            low: f64::INFINITY,
            high: f64::NEG_INFINITY,
            are_integers: true,
            mean: RunningMean::default(),
        }
    }

    pub(super) fn add(&mut self, sample: f64) {
        self.low = self.low.min(sample);
        self.high = self.high.max(sample);
        self.are_integers &= sample.fract() == 0.0;
        self.mean.add(sample);
        self.count(sample, 1);
        if self.counts.len() > MOST_VALUES {
            let cells = (MOST_VALUES / 2) as f64;
            self.grid = (self.high / cells - self.low / cells).log2().ceil().exp2();
            for (bits, count) in std::mem::take(&mut self.counts) {
                self.count(f64::from_bits(bits), count);
            }
        }
    }

    fn count(&mut self, value: f64, count: u64) {
        let cell = if self.grid > 0.0 { (value / self.grid).floor() * self.grid } else { value };
        // Adding 0 turns -0 into 0.
        *self.counts.entry((cell + 0.0).to_bits()).or_default() += count;
    }

    /// The histogram, if there are samples. `runs` also counts the runs that gave none.
    pub(super) fn histogram(&self, runs: u64, settings: &Settings) -> Option<Histogram> {
        if self.counts.is_empty() {
            return None;
        }
        let SampleCounts { low, high, grid, .. } = *self;
        let mut cells: Vec<_> =
            self.counts.iter().map(|(&bits, &count)| (f64::from_bits(bits), count)).collect();
        cells.sort_by(|a, b| a.0.total_cmp(&b.0));

        let (bar_width, bars) = self.bars(settings);
        let mut counts = vec![0; bars];
        let mut cumulative = Vec::with_capacity(cells.len());
        let mut total = 0;
        for (start, count) in cells {
            let bar = ((start + grid / 2.0 - low) / bar_width) as usize;
            counts[bar.min(bars - 1)] += count;
            total += count;
            cumulative.push([(start + grid).min(high), total as f64 / runs as f64]);
        }
        Some(Histogram { low, high, mean: self.mean.value, bar_width, counts, cumulative })
    }

    /// The width and the number of the bars.
    fn bars(&self, settings: &Settings) -> (f64, usize) {
        let range = self.high - self.low;
        if range == 0.0 {
            return (0.0, 1);
        }
        let (width, count) = (settings.get(Setting::BarWidth), settings.get(Setting::BarCount));
        let automatic = (self.mean.samples as f64).sqrt().ceil().min(MOST_AUTOMATIC_BARS);
        if width > 0.0 {
            let width = width.max(range / MOST_VALUES as f64);
            (width, (range / width) as usize + 1)
        } else if count == 0.0 && self.are_integers {
            // Bars of a fractional width would hold unequal numbers of possible values.
            let width = ((range + 1.0) / automatic).ceil();
            (width, (range / width) as usize + 1)
        } else {
            let count = if count > 0.0 { count.min(MOST_VALUES as f64) } else { automatic };
            (range / count, count as usize)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn few_values_are_counted_exactly() {
        let mut samples = SampleCounts::new();
        [3.0, 1.0, 1.0, 4.0].into_iter().for_each(|sample| samples.add(sample));
        let histogram = samples.histogram(8, &Settings::default()).unwrap();
        assert_eq!((histogram.bar_width, histogram.counts), (2.0, vec![2, 2]));
        assert_eq!(histogram.cumulative, [[1.0, 0.25], [3.0, 0.375], [4.0, 0.5]]);
    }

    #[test]
    fn many_values_take_bounded_memory() {
        let mut samples = SampleCounts::new();
        (0..100_000).for_each(|index| samples.add(f64::from(index) / 1000.0 - 50.0));
        assert!(samples.counts.len() <= MOST_VALUES);
        let histogram = samples.histogram(100_000, &Settings::default()).unwrap();
        assert!(histogram.counts.iter().all(|count| count.abs_diff(1000) <= 32));
        for [value, share] in histogram.cumulative {
            assert!((share - (value + 50.0) / 100.0).abs() < 2e-5, "{value} {share}");
        }
    }
}
