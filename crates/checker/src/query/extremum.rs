//! Answers `sup`, `inf` and `bounds` queries.
//!
//! A search keeps a clock's value only up to a horizon. An answer within the horizon is exact, and
//! otherwise the search is run again with a farther one.

use std::collections::BTreeSet;

use timedart_network::{Cell, ClockId, Condition, Expr, Measure, Measured, Place, Quantity};
use timedart_parser::Span;
use timedart_product::{Bound, BoundSide};

use super::SearchRunner;
use crate::answer::InexactReason;
use crate::answer::{
    Answer, End, Extent, Failure, Interval, Limit, Outcome, SearchSideFindings, Statistics,
};
use crate::goal::{Goal, MeasuredClock, Objective, ObservedValues, unite};
use crate::job::SearchSettings;
use crate::options::Engine;
use crate::search::GoalResult;
use crate::strategy::{ClockGrowth, Finding};

/// The largest value up to which a search may keep a measured clock exact. No path that fits in
/// memory takes longer, and sums of such values still fit in 64-bit bounds.
const LARGEST_HORIZON: i64 = 1 << 52;

/// The series of searches for one `sup`, `inf` or `bounds` query.
struct MeasureSearches<'m> {
    runner: &'m SearchRunner<'m>,
    /// The query's predicate: only states where it holds are measured.
    when: &'m Condition,
    settings: SearchSettings,
    /// The statistics of the last exhaustive search, which are the ones that the answer shows.
    statistics: Statistics,
    remarks: SearchSideFindings,
}

/// A result, or else the finished answer that says why there is none.
type ValueOrFailedAnswer<T> = Result<T, Box<Answer>>;

impl SearchRunner<'_> {
    pub(super) async fn measure(
        &self,
        measure: Measure,
        when: &Condition,
        list: &[Measured],
    ) -> Answer {
        let mut measurement = MeasureSearches {
            runner: self,
            when,
            settings: SearchSettings::new(self.options),
            statistics: Statistics::default(),
            remarks: SearchSideFindings::default(),
        };
        let mut extents = Vec::new();
        for measured in list {
            match measurement.extent(measure, measured).await {
                Ok(extent) => extents.push(extent),
                Err(answer) => return *answer,
            }
        }
        measurement.answer(Ok(Outcome::Measured(extents)))
    }

    /// The clock that a query measures. It must be the same in every state, which `x[i]` is not.
    pub(super) fn fixed_clock(&self, place: &Place, span: Span) -> Result<ClockId, Failure> {
        match place.address().map(|at| self.automaton.network().memory.cell(at)) {
            Some(Cell::Clock(clock)) => Ok(clock),
            _ => Err(Failure::VaryingClock(span)),
        }
    }
}

impl MeasureSearches<'_> {
    fn answer(&self, outcome: Result<Outcome, Failure>) -> Answer {
        let remarks = self.remarks.clone();
        Answer { outcome, statistics: self.statistics, witness: None, remarks }
    }

    fn fail<T>(&self, failure: Failure) -> ValueOrFailedAnswer<T> {
        Err(Box::new(self.answer(Err(failure))))
    }

    /// Searches all states, and gives the values that the objective asks for.
    async fn observe(
        &mut self,
        objective: Objective<'_>,
        settings: SearchSettings,
    ) -> ValueOrFailedAnswer<ObservedValues> {
        let goal = Goal::new(self.when, objective);
        match self.runner.search_for(goal, settings).await {
            GoalResult { result: Ok(Finding::Recorded(observed, _)), statistics, remarks } => {
                self.statistics = statistics;
                self.remarks = remarks;
                Ok(observed)
            }
            result => Err(Box::new(self.runner.failed(result, goal).await)),
        }
    }

    async fn extent(
        &mut self,
        measure: Measure,
        measured: &Measured,
    ) -> ValueOrFailedAnswer<Extent> {
        let place = match &measured.quantity {
            Quantity::Integer(integer) => {
                let observed = self.observe(Objective::Values(integer), self.settings).await?;
                return Ok(integer_extent(measure, &observed.values));
            }
            Quantity::Clock(place) => place,
        };
        let clock = self.runner.fixed_clock(place, measured.span).or_else(|it| self.fail(it))?;
        let mut clock = self.with_first_horizon(clock);
        let extent = match measure {
            Measure::Inf => self.infimum(clock).await?,
            Measure::Sup => self.supremum(&mut clock).await?.0,
            Measure::Bounds => match self.intervals(clock).await? {
                Some(extent) => extent,
                None => return self.fail(Failure::EndlessIntervals(measured.span)),
            },
        };
        Ok(shifted(extent, measured.offset))
    }

    /// A clock to be measured, with its first horizon: the value up to which the search keeps it
    /// exact. That is the largest constant of the model and the query, which the search must handle
    /// anyway.
    fn with_first_horizon(&self, clock: ClockId) -> MeasuredClock {
        let automaton = self.runner.automaton;
        let assumptions = self.runner.context.assumptions();
        let bounds = automaton.bounds(&assumptions, self.settings.precision, &[self.when], &[]);
        let horizon = bounds.largest_constant().max(1);
        MeasuredClock { clock, horizon, spare: automaton.spare_clock() }
    }

    fn extend_horizon(&self, clock: &mut MeasuredClock) -> ValueOrFailedAnswer<()> {
        clock.horizon *= 4;
        match clock.horizon > LARGEST_HORIZON {
            true => {
                self.fail(Failure::Limit(Limit::Size("units of time", LARGEST_HORIZON as usize)))
            }
            false => Ok(()),
        }
    }

    async fn infimum(&mut self, mut clock: MeasuredClock) -> ValueOrFailedAnswer<Extent> {
        loop {
            let (beyond_horizon, _) = clock.scale(BoundSide::Lower);
            let least = Objective::Extreme(clock, BoundSide::Lower);
            match self.observe(least, self.settings).await?.bound {
                None => return Ok(Extent::Empty),
                Some(bound) if bound == beyond_horizon => self.extend_horizon(&mut clock)?,
                Some(bound) => return Ok(Extent::Bound(lower_end(bound))),
            }
        }
    }

    /// Finds the supremum of a clock, by raising its horizon until the supremum lies within it or
    /// the clock is shown to be unbounded. `clock` is left with the last horizon.
    async fn supremum(
        &mut self,
        clock: &mut MeasuredClock,
    ) -> ValueOrFailedAnswer<(Extent, ClockGrowth)> {
        let mut growth = ClockGrowth::Unsettled;
        let mut most_nodes = 0;
        // The test for an unbounded clock looks for a cycle in which time passes, but a stopwatch
        // may stand still along that cycle. So with stopwatches, the test is run only after some
        // larger horizons have failed to show a bound.
        let first_tested = if self.runner.has_stopwatches() { clock.horizon << 4 } else { 0 };
        loop {
            let (_, beyond_horizon) = clock.scale(BoundSide::Upper);
            let greatest = Objective::Extreme(*clock, BoundSide::Upper);
            match self.observe(greatest, self.settings).await?.bound {
                None => return Ok((Extent::Empty, ClockGrowth::Bounded)),
                Some(bound) if bound != beyond_horizon => {
                    return Ok((Extent::Bound(upper_end(bound)), ClockGrowth::Bounded));
                }
                Some(_) if growth == ClockGrowth::Bounded || clock.horizon < first_tested => {}
                Some(_) => {
                    // The test for an unbounded clock builds a graph with no covering, which may be
                    // far larger than the search with the next horizon. So it gets only about as
                    // many nodes as the last search had.
                    most_nodes =
                        (4 * most_nodes).max(self.statistics.discovered as usize).max(1 << 12);
                    growth = self.growth(clock.clock, most_nodes).await?;
                    if let ClockGrowth::Unbounded { .. } = growth {
                        return Ok((Extent::Unbounded, growth));
                    }
                }
            }
            self.extend_horizon(clock)?;
        }
    }

    /// Whether a clock is unbounded, as far as a graph of `most_nodes` symbolic states shows. The
    /// test looks for a cycle in which a fixed period of time passes. Any period is sound, and a
    /// long one splits fewer states, so the first horizon is used.
    async fn growth(&self, clock: ClockId, most_nodes: usize) -> ValueOrFailedAnswer<ClockGrowth> {
        let goal =
            Goal::new(self.when, Objective::Growth(self.with_first_horizon(clock), most_nodes));
        match self.runner.search_for(goal, self.settings.on_one_thread()).await {
            GoalResult { result: Ok(Finding::Growth(growth)), .. } => Ok(growth),
            result => {
                let result = GoalResult { statistics: self.statistics, ..result };
                Err(Box::new(self.runner.failed(result, goal).await))
            }
        }
    }

    /// All values of a clock, as intervals. Returns `None` if the clock is unbounded and its values
    /// may have infinitely many gaps.
    async fn intervals(&mut self, mut clock: MeasuredClock) -> ValueOrFailedAnswer<Option<Extent>> {
        if !self.settings.engine.allows_zones() {
            return self.fail(Failure::Inexact(InexactReason::ClockIntervals));
        }
        let (supremum, growth) = self.supremum(&mut clock).await?;
        // With no predicate, a clock that grows for ever takes every value from its last reset on.
        let endless_from = match growth {
            ClockGrowth::Unbounded { from } if is_true(self.when) => Some(from),
            _ => None,
        };
        clock.horizon = clock.horizon.max(endless_from.unwrap_or(0));
        let settings =
            SearchSettings { engine: Engine::Zones, ..self.settings.preserving_deadlocks() };
        let mut intervals = self.observe(Objective::Intervals(clock), settings).await?.intervals;
        if let Some(from) = endless_from {
            unite(&mut intervals, (Bound::at_most(-from), Bound::INFINITY));
        }
        let is_last_endless = intervals.last().is_some_and(|last| last.1 == Bound::INFINITY);
        if supremum == Extent::Unbounded && !is_last_endless {
            return Ok(None);
        }
        let interval = |&(low, high): &(_, _)| Interval {
            low: lower_end(low),
            high: (high != Bound::INFINITY).then(|| upper_end(high)),
        };
        Ok(Some(match intervals.is_empty() {
            true => Extent::Empty,
            false => Extent::Intervals(intervals.iter().map(interval).collect()),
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
