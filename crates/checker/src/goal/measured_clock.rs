//! Measures a clock for `sup`, `inf` and `bounds`. A search keeps the clock's value exact only up to a
//! horizon, and finds its extremes by testing bounds against the states.

use serde::{Deserialize, Serialize};
use timedart_network::{ClockId, Relation};
use timedart_product::{Bound, BoundSide, ClockFormula, Constraint};

use crate::budget::{Budget, SearchResult};
use crate::space::ValuationSets;

/// A clock whose value is asked for, with the horizon up to which the search keeps that value exact.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct MeasuredClock {
    pub(crate) clock: ClockId,
    pub(crate) horizon: i64,
    /// An extra clock that the model never resets. It measures the time since the start.
    pub(crate) spare: ClockId,
}

/// An interval of a clock's values, as a bound on the clock's negative and a bound on the clock
/// itself.
pub(crate) type ClockInterval = (Bound, Bound);

impl MeasuredClock {
    /// The constraint `clock <= horizon`, within which the search keeps the clock's value exact.
    pub(crate) fn within(&self) -> Constraint {
        Constraint::new(self.clock, Relation::LessEqual, self.horizon)
    }

    /// The constraint that the spare clock has reached the horizon. The search for an unbounded
    /// clock uses it to mark that a fixed period of time has passed.
    pub(crate) fn tick(&self) -> Constraint {
        Constraint::new(self.spare, Relation::GreaterEqual, self.horizon)
    }

    /// The two ends of the range within which a search can measure the clock's least or greatest
    /// value, as the tightest and the loosest bound. One end is 0, and the other stands for any
    /// value beyond the horizon.
    pub(crate) fn scale(&self, side: BoundSide) -> (Bound, Bound) {
        match side {
            BoundSide::Lower => (self.within().negated().bound, Bound::ZERO),
            BoundSide::Upper => (Bound::ZERO, self.within().bound.looser()),
        }
    }

    /// The constraint that the measured clock is beyond a lower or an upper bound. It holds for the
    /// values that would improve on that bound as an infimum or a supremum.
    pub(crate) fn exceeding(&self, side: BoundSide, bound: Bound) -> Constraint {
        Constraint { clock: self.clock, side, bound }.negated()
    }

    /// Finds by binary search the least or the greatest value of the clock at which a formula
    /// holds, as a bound. `holds` tells whether a formula is satisfiable in the current states, and
    /// this one must be. Gives `None` if the result does not improve on `best`.
    pub(super) fn improve(
        &self,
        holds: &dyn Fn(&ClockFormula) -> SearchResult<bool>,
        formula: &ClockFormula,
        side: BoundSide,
        best: Option<Bound>,
    ) -> SearchResult<Option<Bound>> {
        let exceeds = |bound| holds(&formula.clone().and(self.exceeding(side, bound).into()));
        let (mut low, mut high) = self.scale(side);
        if let Some(best) = best {
            if best == high || !exceeds(best)? {
                return Ok(None);
            }
            low = best.looser();
        }
        while low < high {
            let middle = low.midway(high);
            if exceeds(middle)? { low = middle.looser() } else { high = middle }
        }
        Ok(Some(low))
    }

    /// Adds to `intervals` the values that the clock has where a formula holds in some zones, up to
    /// the horizon.
    pub(super) fn collect(
        &self,
        states: &dyn ValuationSets,
        formula: &ClockFormula,
        time_is_unbounded: bool,
        intervals: &mut Vec<ClockInterval>,
        budget: &Budget,
    ) -> SearchResult {
        use crate::solver::{ConstraintSet, ConvexParts};
        for index in 0..states.count() {
            let mut parts = ConvexParts::new(
                ConstraintSet::within(|guard| states.admits(index, guard)),
                formula,
            );
            while let Some(ConstraintSet { constraints, .. }) = parts.next(budget)? {
                let is_endless =
                    time_is_unbounded && constraints.iter().all(|it| it.side == BoundSide::Lower);
                let part = ClockFormula::all(constraints);
                let end = |side| {
                    self.improve(&|formula| states.meets(index, formula, budget), &part, side, None)
                };
                if let (Some(low), Some(high)) = (end(BoundSide::Lower)?, end(BoundSide::Upper)?)
                    && low != self.scale(BoundSide::Lower).0
                {
                    unite(
                        intervals,
                        (
                            low,
                            if is_endless {
                                Bound::INFINITY
                            } else {
                                high.min(self.within().bound)
                            },
                        ),
                    );
                }
            }
        }
        Ok(())
    }
}

/// Adds an interval to a sorted list of disjoint ones, and merges it with those that it touches.
pub(crate) fn unite(intervals: &mut Vec<ClockInterval>, new: ClockInterval) {
    let apart = |below: ClockInterval, above: ClockInterval| below.1 < above.0.negated();
    let first = intervals.partition_point(|&known| apart(known, new));
    let end = intervals.partition_point(|&known| !apart(new, known));
    let merged = intervals[first..end].iter().fold(new, |a, b| (a.0.max(b.0), a.1.max(b.1)));
    intervals.splice(first..end, [merged]);
}
