//! `sup`, `inf` and `bounds`.
//!
//! A search keeps a clock's value only up to a horizon. An answer within the horizon is exact, and
//! otherwise the search is run again with a farther one.

use std::collections::BTreeSet;

use timedart_network::{Cell, ClockId, Condition, Expr, Measure, Measured, Quantity};
use timedart_product::{Bound, BoundSide};

use super::Searcher;
use crate::answer::{Answer, End, Extent, Failure, Interval, Limit, Outcome, Remarks, Statistics};
use crate::budget::Budget;
use crate::goal::{Goal, MeasuredClock, Objective, ObservedValues, unite};
use crate::job::SearchSettings;
use crate::options::Engine;
use crate::scheduler::GoalResult;
use crate::strategy::{ClockGrowth, Finding};

/// Far enough for any path that fits in memory, and near enough for 64-bit bounds.
const FARTHEST: i64 = 1 << 52;

/// The searches for one query.
struct Measuring<'m> {
    searcher: &'m Searcher<'m>,
    when: &'m Condition,
    settings: SearchSettings,
    budget: &'m Budget,
    /// Those of the last search of the states, which is the one that the answer shows.
    statistics: Statistics,
    remarks: Remarks,
}

/// A result, or else the answer that says why there is none.
type OrAnswer<T> = Result<T, Box<Answer>>;

impl Searcher<'_> {
    pub(super) fn measure(
        &self,
        measure: Measure,
        when: &Condition,
        list: &[Measured],
        budget: &Budget,
    ) -> Answer {
        let (settings, (statistics, remarks)) =
            (SearchSettings::new(self.options), Default::default());
        let mut measuring =
            Measuring { searcher: self, when, settings, budget, statistics, remarks };
        match list.iter().map(|measured| measuring.extent(measure, measured)).collect() {
            Ok(extents) => measuring.answer(Ok(Outcome::Measured(extents))),
            Err(answer) => *answer,
        }
    }
}

impl<'m> Measuring<'m> {
    fn answer(&self, outcome: Result<Outcome, Failure>) -> Answer {
        Answer {
            outcome,
            statistics: self.statistics,
            witness: None,
            remarks: self.remarks.clone(),
        }
    }

    fn fail<T>(&self, failure: Failure) -> OrAnswer<T> {
        Err(Box::new(self.answer(Err(failure))))
    }

    fn record(
        &mut self,
        objective: Objective,
        settings: SearchSettings,
    ) -> OrAnswer<ObservedValues> {
        let goal = Goal::new(self.when, objective);
        match self.searcher.run_one(goal, settings, self.budget) {
            GoalResult { result: Ok(Finding::Recorded(record, _)), statistics, remarks } => {
                (self.statistics, self.remarks) = (statistics, remarks);
                Ok(record)
            }
            settled => Err(Box::new(self.searcher.failed(settled, &[goal], self.budget))),
        }
    }

    fn extent(
        &mut self,
        measure: Measure,
        Measured { quantity, offset, span }: &Measured,
    ) -> OrAnswer<Extent> {
        let place = match quantity {
            Quantity::Integer(integer) => {
                return Ok(integer_extent(
                    measure,
                    &self.record(Objective::Values(integer), self.settings)?.values,
                ));
            }
            Quantity::Clock(place) => place,
        };
        let Some(Cell::Clock(clock)) =
            place.address().map(|at| self.searcher.automaton.network().memory.cell(at))
        else {
            return self.fail(Failure::VaryingClock(*span));
        };
        let mut probe = self.probe(clock);
        let extent = match measure {
            Measure::Inf => self.infimum(probe)?,
            Measure::Sup => self.supremum(&mut probe)?.0,
            Measure::Bounds => self
                .intervals(probe)?
                .map_or_else(|| self.fail(Failure::EndlessIntervals(*span)), Ok)?,
        };
        Ok(shifted(extent, *offset))
    }

    /// A probe whose horizon is the largest constant that the search has anyway.
    fn probe(&self, clock: ClockId) -> MeasuredClock {
        let (automaton, assumptions) =
            (self.searcher.automaton, self.searcher.assumptions(self.budget));
        let largest = automaton
            .bounds(&assumptions, self.settings.precision, &[self.when], &[])
            .largest_constant();
        MeasuredClock { clock, horizon: largest.max(1), spare: automaton.spare_clock() }
    }

    fn look_farther(&self, probe: &mut MeasuredClock) -> OrAnswer<()> {
        probe.horizon *= 4;
        if probe.horizon > FARTHEST {
            self.fail(Failure::Limit(Limit::Size("units of time", FARTHEST as usize)))
        } else {
            Ok(())
        }
    }

    fn infimum(&mut self, mut probe: MeasuredClock) -> OrAnswer<Extent> {
        loop {
            match self.record(Objective::Extreme(probe, BoundSide::Lower), self.settings)?.bound {
                None => return Ok(Extent::Empty),
                Some(bound) if bound == probe.scale(BoundSide::Lower).0 => {
                    self.look_farther(&mut probe)?
                }
                Some(bound) => return Ok(Extent::Bound(lower_end(bound))),
            }
        }
    }

    /// Leaves the horizon beyond the supremum, if there is one.
    fn supremum(&mut self, probe: &mut MeasuredClock) -> OrAnswer<(Extent, ClockGrowth)> {
        let (mut growth, mut allowance) = (ClockGrowth::Unsettled, 0);
        // Time may pass for ever while a stopwatch stands still, so growth is believed only far out.
        let patience = if self.searcher.has_stopwatches() { probe.horizon << 4 } else { 0 };
        loop {
            match self.record(Objective::Extreme(*probe, BoundSide::Upper), self.settings)?.bound {
                None => return Ok((Extent::Empty, ClockGrowth::Bounded)),
                Some(bound) if bound != probe.scale(BoundSide::Upper).1 => {
                    return Ok((Extent::Bound(upper_end(bound)), ClockGrowth::Bounded));
                }
                Some(_) if growth == ClockGrowth::Bounded || probe.horizon < patience => {}
                Some(_) => {
                    // The graph that tells may be far larger than the search that would find a bound.
                    allowance =
                        (4 * allowance).max(self.statistics.discovered as usize).max(1 << 12);
                    growth = self.growth(probe.clock, allowance)?;
                    if let ClockGrowth::Unbounded { .. } = growth {
                        return Ok((Extent::Unbounded, growth));
                    }
                }
            }
            self.look_farther(probe)?;
        }
    }

    /// Builds no more than `allowance` nodes to tell. Any period will do, and a long one splits the fewest states.
    fn growth(&self, clock: ClockId, allowance: usize) -> OrAnswer<ClockGrowth> {
        let goal = Goal::new(self.when, Objective::Growth(self.probe(clock), allowance));
        match self.searcher.run_one(goal, self.settings.alone(), self.budget) {
            GoalResult { result: Ok(Finding::Growth(growth)), .. } => Ok(growth),
            settled => Err(Box::new(self.searcher.failed(
                GoalResult { statistics: self.statistics, ..settled },
                &[goal],
                self.budget,
            ))),
        }
    }

    /// All values of a clock, unless those may make infinitely many intervals.
    fn intervals(&mut self, mut probe: MeasuredClock) -> OrAnswer<Option<Extent>> {
        if !self.settings.engine.allows_zones() {
            return self.fail(Failure::Inexact(
                "whole times do not show the gaps between a clock's values",
            ));
        }
        let (supremum, growth) = self.supremum(&mut probe)?;
        let endless = match growth {
            ClockGrowth::Unbounded { from } if is_true(self.when) => Some(from),
            _ => None,
        };
        probe.horizon = probe.horizon.max(endless.unwrap_or(0));
        let settings = SearchSettings { engine: Engine::Zones, ..self.settings.precise() };
        let mut intervals = self.record(Objective::Intervals(probe), settings)?.intervals;
        endless.inspect(|from| unite(&mut intervals, (Bound::at_most(-from), Bound::INFINITY)));
        if supremum == Extent::Unbounded
            && intervals.last().is_none_or(|last| last.1 != Bound::INFINITY)
        {
            return Ok(None);
        }
        let interval = |&(low, high): &(_, _)| Interval {
            low: lower_end(low),
            high: (high != Bound::INFINITY).then(|| upper_end(high)),
        };
        Ok(Some(if intervals.is_empty() {
            Extent::Empty
        } else {
            Extent::Intervals(intervals.iter().map(interval).collect())
        }))
    }
}

pub(super) fn integer_extent(measure: Measure, values: &BTreeSet<i32>) -> Extent {
    let values: Vec<_> =
        values.iter().map(|&value| End { value: value.into(), strict: false }).collect();
    let runs = values.chunk_by(|a, b| a.value + 1 == b.value);
    match (measure, &values[..]) {
        (_, []) => Extent::Empty,
        (Measure::Inf, [least, ..]) => Extent::Bound(*least),
        (Measure::Sup, [.., greatest]) => Extent::Bound(*greatest),
        (Measure::Bounds, _) => Extent::Intervals(
            runs.map(|run| Interval { low: run[0], high: run.last().copied() }).collect(),
        ),
    }
}

fn shifted(mut extent: Extent, offset: i32) -> Extent {
    let shift = |end: &mut End| end.value += i64::from(offset);
    match &mut extent {
        Extent::Empty | Extent::Unbounded => {}
        Extent::Bound(end) => shift(end),
        Extent::Intervals(intervals) => {
            intervals
                .iter_mut()
                .flat_map(|Interval { low, high }| std::iter::once(low).chain(high))
                .for_each(shift);
        }
    }
    extent
}

fn is_true(condition: &Condition) -> bool {
    matches!(condition, Condition::Test(Expr::Constant(1), _)) || *condition == Condition::TRUE
}

fn lower_end(bound: Bound) -> End {
    End { value: -bound.value(), strict: bound.is_strict() }
}

fn upper_end(bound: Bound) -> End {
    End { value: bound.value(), strict: bound.is_strict() }
}
