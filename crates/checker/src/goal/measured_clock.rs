//! Reading a clock's value. A search follows a clock only up to a horizon, and finds its extremes by
//! asking the states about bounds.

use timedart_network::{ClockId, Relation};
use timedart_product::{Bound, BoundSide, ClockFormula, Constraint};

use crate::budget::{Budget, SearchResult};
use crate::space::ClockSets;

/// A clock, and how far it is followed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MeasuredClock {
    pub(crate) clock: ClockId,
    pub(crate) horizon: i64,
    /// The clock that the model does not have. It measures the time since the start.
    pub(crate) spare: ClockId,
}

/// A clock's values from a bound on its negative to a bound on itself.
pub(crate) type ClockInterval = (Bound, Bound);

impl MeasuredClock {
    /// The constraint that the clock is within the horizon.
    pub(crate) fn within(&self) -> Constraint {
        Constraint::new(self.clock, Relation::LessEqual, self.horizon)
    }

    /// The constraint that the spare clock has run for as long as the horizon.
    pub(crate) fn tick(&self) -> Constraint {
        Constraint::new(self.spare, Relation::GreaterEqual, self.horizon)
    }

    /// The bounds that one side can have. For `Lower` the first means "beyond the horizon", and
    /// for `Upper` the last does.
    pub(crate) fn scale(&self, side: BoundSide) -> (Bound, Bound) {
        match side {
            BoundSide::Lower => (self.within().negated().bound, Bound::ZERO),
            BoundSide::Upper => (Bound::ZERO, self.within().bound.looser()),
        }
    }

    /// That the clock passes a bound on one side.
    pub(crate) fn exceeding(&self, side: BoundSide, bound: Bound) -> Constraint {
        Constraint { clock: self.clock, side, bound }.negated()
    }

    /// The tightest bound on one side of the values for which `holds` finds a formula true, if that
    /// is looser than the `best` so far. There must be such a value.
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

    /// Adds the clock's values where a formula holds in some zones, as far as the horizon shows them.
    pub(super) fn collect(
        &self,
        states: &dyn ClockSets,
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

/// Adds a stretch to a rising list, merging it with those that it touches.
pub(crate) fn unite(intervals: &mut Vec<ClockInterval>, new: ClockInterval) {
    let apart = |below: ClockInterval, above: ClockInterval| below.1 < above.0.negated();
    let first = intervals.partition_point(|&known| apart(known, new));
    let end = intervals.partition_point(|&known| !apart(new, known));
    let merged = intervals[first..end].iter().fold(new, |a, b| (a.0.max(b.0), a.1.max(b.1)));
    intervals.splice(first..end, [merged]);
}
