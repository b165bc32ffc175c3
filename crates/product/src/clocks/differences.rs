//! Diagonal constraints such as `x - y <= 3`, tracked in the discrete state.
//!
//! Extrapolation is unsound for models with diagonal constraints. But a difference changes only
//! when one of its clocks is reset, and the value of the other clock then determines it. So each
//! pair of clocks gets a *hidden field* after the network's own words of the state. The field tells
//! between which two *thresholds*, the constants that the difference is compared with, the
//! difference lies.

use foldhash::fast::FixedState;
use indexmap::IndexMap;
use timedart_network::{ClockId, Relation, Word};

use super::constraint::{Bound, BoundSide, Constraint};

/// After this many restarts for new thresholds of one difference, further thresholds are guessed by
/// continuing an arithmetic progression.
const MISSES_BEFORE_GUESSING: u32 = 3;

/// The constraint that `clock - minus` is within `bound`. It is normalised so that `clock` has the
/// lower id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) struct DiagonalConstraint {
    pub(crate) clock: ClockId,
    pub(crate) minus: ClockId,
    pub(crate) bound: Bound,
}

/// The thresholds that the difference of two clocks is compared with, and the position of its
/// hidden field in a state.
#[derive(Clone, Debug, Default)]
pub(crate) struct DifferenceThresholds {
    /// The constants that the clock difference is compared with, in increasing order. The hidden
    /// field of a state holds the difference's *rank*, which is the number of these thresholds that
    /// it exceeds.
    pub(crate) thresholds: Vec<Bound>,
    misses: u32,
    word: usize,
    shift: u32,
    mask: Word,
}

/// All pairs of clocks whose difference is tracked.
#[derive(Clone, Debug)]
pub(crate) struct TrackedDifferences {
    pub(crate) pairs: IndexMap<(ClockId, ClockId), DifferenceThresholds, FixedState>,
    /// The number of words in the network's own state.
    visible_words: usize,
    /// The number of words in a discrete state, including the hidden fields that track clock
    /// differences.
    pub(crate) words: usize,
}

impl DiagonalConstraint {
    /// Normalises `clock - minus relation value`. Returns a constraint, and `true` if the
    /// comparison is equivalent to it or `false` if it is equivalent to its negation.
    pub(crate) fn deciding(
        clock: ClockId,
        minus: ClockId,
        relation: Relation,
        value: i32,
    ) -> (Self, bool) {
        let Constraint { side, bound, .. } = Constraint::new(clock, relation, value.into());
        let (clock, minus) = if side == BoundSide::Upper { (clock, minus) } else { (minus, clock) };
        if clock <= minus {
            (DiagonalConstraint { clock, minus, bound }, true)
        } else {
            (DiagonalConstraint { clock: minus, minus: clock, bound: bound.negated() }, false)
        }
    }
}

impl DifferenceThresholds {
    /// The number of thresholds that a difference with exactly this value exceeds.
    pub(crate) fn rank_of(&self, difference: i64) -> usize {
        self.thresholds.partition_point(|&bound| bound < Bound::at_most(difference))
    }

    pub(crate) fn set_rank(&self, state: &mut [Word], rank: usize) {
        let word = &mut state[self.word];
        *word = *word & !(self.mask << self.shift) | (rank as Word) << self.shift;
    }

    /// The largest absolute value among the thresholds.
    pub(crate) fn constant(&self) -> i64 {
        let ends = self.thresholds.first().into_iter().chain(self.thresholds.last());
        ends.map(|bound| bound.value().abs()).max().unwrap_or(0)
    }

    /// Guesses more thresholds, by continuing the step from the nearest threshold to the newest. A
    /// bound that counts upwards then causes only logarithmically many restarts.
    fn extrapolate(&mut self, newest: Bound) {
        let alike = self.thresholds.iter().filter(|bound| bound.is_strict() == newest.is_strict());
        let others = alike.filter(|&&bound| bound != newest);
        let Some(nearest) = others.min_by_key(|bound| bound.value().abs_diff(newest.value()))
        else {
            return;
        };
        let stride = newest.value() - nearest.value();
        let guesses =
            (1..=self.thresholds.len() as i64).map(|step| newest + Bound::at_most(step * stride));
        let guesses = guesses.take_while(|bound| i32::try_from(bound.value()).is_ok());
        self.thresholds.extend(guesses);
    }
}

impl TrackedDifferences {
    pub(crate) fn new(
        visible_words: usize,
        known: impl Iterator<Item = DiagonalConstraint>,
    ) -> Self {
        let mut differences =
            TrackedDifferences { pairs: IndexMap::default(), visible_words, words: visible_words };
        for DiagonalConstraint { clock, minus, bound } in known {
            differences.pairs.entry((clock, minus)).or_default().thresholds.push(bound);
        }
        differences.lay_out();
        differences
    }

    /// Whether a diagonal constraint holds in a state, or `None` if its bound is not a tracked
    /// threshold.
    pub(crate) fn holds(&self, diagonal: DiagonalConstraint, state: &[Word]) -> Option<bool> {
        let pair = self.pairs.get(&(diagonal.clock, diagonal.minus))?;
        let position = pair.thresholds.binary_search(&diagonal.bound).ok()?;
        Some(position as Word >= state[pair.word] >> pair.shift & pair.mask)
    }

    pub(crate) fn add(&mut self, DiagonalConstraint { clock, minus, bound }: DiagonalConstraint) {
        let pair = self.pairs.entry((clock, minus)).or_default();
        if pair.thresholds.contains(&bound) {
            return;
        }
        pair.thresholds.push(bound);
        pair.misses += 1;
        if pair.misses > MISSES_BEFORE_GUESSING {
            pair.extrapolate(bound);
        }
        self.lay_out();
    }

    fn lay_out(&mut self) {
        let mut used = Word::BITS;
        self.words = self.visible_words;
        for pair in self.pairs.values_mut() {
            pair.thresholds.sort_unstable();
            pair.thresholds.dedup();
            let bits = pair.thresholds.len().ilog2() + 1;
            if used + bits > Word::BITS {
                self.words += 1;
                used = 0;
            }
            pair.word = self.words - 1;
            pair.shift = used;
            pair.mask = (1 << bits) - 1;
            used += bits;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at_most(value: i64) -> DiagonalConstraint {
        DiagonalConstraint { clock: ClockId(0), minus: ClockId(1), bound: Bound::at_most(value) }
    }

    #[test]
    fn a_rank_decides_every_threshold() {
        let differences = TrackedDifferences::new(1, [4, -2, 7].into_iter().map(at_most));
        let (pair, mut state) = (&differences.pairs[0], [0; 2]);
        for difference in -4..9 {
            pair.set_rank(&mut state, pair.rank_of(difference));
            for threshold in [4, -2, 7] {
                assert_eq!(
                    differences.holds(at_most(threshold), &state),
                    Some(difference <= threshold)
                );
            }
        }
        assert_eq!(differences.holds(at_most(5), &state), None);
    }

    #[test]
    fn a_counter_costs_few_restarts() {
        let mut differences = TrackedDifferences::new(0, std::iter::empty());
        let misses = (0..1000).map(|n| at_most(10 * n)).filter(|&diagonal| {
            let missed = differences.holds(diagonal, &[0]).is_none();
            differences.add(diagonal);
            missed
        });
        assert!(misses.count() < 15);
    }
}
