//! `sup`, `inf` and `bounds` of a clock.
//!
//! A search keeps a clock's value only up to a horizon. An answer within the horizon is exact, and
//! otherwise the search is run again with a farther one.

use std::sync::Mutex;

use timedart_network::{ClockId, Condition, Expr, Measure, Relation};
use timedart_parser::Span;
use timedart_product::{Bound, Constraint, Formula, Side};

use super::growth::Growth;
use crate::budget::{Budget, Flow, Stop};
use crate::search::{Advice, Doubt, Job, Observer, Searched, Visit, lock};
use crate::solver::{Conjunction, Parts};
use crate::space::{Batch, Kind};
use crate::{Checker, End, Engine, Extent, Failure, Interval, Limit, Statistics};

/// Far enough for any path that fits in memory, and near enough for 64-bit bounds.
const FARTHEST: i64 = 1 << 52;

/// A clock, the states in which it is read, and how far it is followed.
#[derive(Clone, Copy)]
pub(super) struct Gauge<'q> {
    pub(super) clock: ClockId,
    pub(super) when: &'q Condition,
    pub(super) horizon: i64,
}

/// A clock's values from a bound on its negative to a bound on itself.
type Stretch = (Bound, Bound);

impl Gauge<'_> {
    /// The constraint that the clock is within the horizon.
    pub(super) fn within(&self) -> Constraint {
        Constraint::new(self.clock, Relation::LessEqual, self.horizon)
    }

    /// The bounds that one side can have. For `Lower` the first means "beyond the horizon", and
    /// for `Upper` the last does.
    fn scale(&self, side: Side) -> (Bound, Bound) {
        match side {
            Side::Lower => (self.within().negated().bound, Bound::ZERO),
            Side::Upper => (Bound::ZERO, Bound(self.within().bound.0 + 1)),
        }
    }

    /// The tightest bound on one side of the clock's values in some states, if it is looser than
    /// the `best` so far. The formula must hold somewhere in them.
    pub(super) fn improve(
        &self,
        visit: &Visit,
        states: Batch,
        formula: &Formula,
        side: Side,
        best: Option<Bound>,
    ) -> Flow<Option<Bound>> {
        let exceeds = |bound| {
            let beyond = Constraint { clock: self.clock, side, bound }.negated();
            Ok::<_, Box<Stop>>(visit.find(states, &formula.clone().and(beyond.into()))?.is_some())
        };
        let (mut low, mut high) = self.scale(side);
        if let Some(best) = best {
            if best == high || !exceeds(best)? {
                return Ok(None);
            }
            low = Bound(best.0 + 1);
        }
        while low < high {
            let middle = Bound((low.0 + high.0) >> 1);
            if exceeds(middle)? { low = Bound(middle.0 + 1) } else { high = middle }
        }
        Ok(Some(low))
    }

    /// Where the clock is read at the visited location, if it is in any visited state.
    pub(super) fn formula(&self, visit: &mut Visit, doubt: &Doubt) -> Flow<Option<Formula>> {
        let formula = visit.here(self.when, doubt)?;
        if visit.shared.kind != Kind::Zones
            && self.when.atoms().any(|atom| atom.relation.is_strict())
        {
            visit.shared.suspect(
                doubt,
                "the query's strict bounds may put the extreme between two whole times",
            )?;
        }
        Ok(visit.find(visit.states, &formula)?.map(|_| formula))
    }
}

impl Checker<'_> {
    /// The values of a clock, written at `span`, in the reachable states where a condition holds.
    pub(crate) fn measure_clock(
        &mut self,
        measure: Measure,
        clock: ClockId,
        span: Span,
        when: &Condition,
        budget: &Budget,
    ) -> (Result<Extent, Failure>, Statistics) {
        let largest =
            Job::new(&self.options, vec![when]).bounds(&self.automaton).largest_constant();
        let mut gauge = Gauge { clock, when, horizon: largest.max(1) };
        let mut statistics = Statistics::default();
        let extent = match measure {
            Measure::Inf => self.infimum(gauge, budget, &mut statistics),
            Measure::Sup => {
                self.supremum(&mut gauge, budget, &mut statistics).map(|(extent, _)| extent)
            }
            Measure::Bounds => self.intervals(gauge, span, budget, &mut statistics),
        };
        (extent, statistics)
    }

    fn infimum(
        &mut self,
        mut gauge: Gauge,
        budget: &Budget,
        statistics: &mut Statistics,
    ) -> Result<Extent, Failure> {
        loop {
            match self.extreme(gauge, Side::Lower, budget, statistics)? {
                None => return Ok(Extent::Empty),
                Some(bound) if bound == gauge.scale(Side::Lower).0 => {
                    gauge.horizon = farther(gauge.horizon)?
                }
                Some(bound) => return Ok(Extent::Bound(lower_end(bound))),
            }
        }
    }

    /// Leaves the horizon beyond the supremum, if there is one.
    fn supremum(
        &mut self,
        gauge: &mut Gauge,
        budget: &Budget,
        statistics: &mut Statistics,
    ) -> Result<(Extent, Growth), Failure> {
        let (mut growth, mut allowance) = (Growth::Unsettled, 0);
        loop {
            match self.extreme(*gauge, Side::Upper, budget, statistics)? {
                None => return Ok((Extent::Empty, Growth::Bounded)),
                Some(bound) if bound != gauge.scale(Side::Upper).1 => {
                    return Ok((Extent::Bound(upper_end(bound)), Growth::Bounded));
                }
                Some(_) if growth == Growth::Bounded => {}
                Some(_) => {
                    // The graph that tells may be far larger than the search that would find a bound.
                    allowance = (4 * allowance).max(statistics.discovered as usize).max(1 << 12);
                    growth = self.growth(*gauge, allowance, budget)?;
                    if let Growth::Unbounded { .. } = growth {
                        return Ok((Extent::Unbounded, growth));
                    }
                }
            }
            gauge.horizon = farther(gauge.horizon)?;
        }
    }

    /// The loosest bound on one side of the clock, on the gauge's scale.
    fn extreme(
        &mut self,
        gauge: Gauge,
        side: Side,
        budget: &Budget,
        statistics: &mut Statistics,
    ) -> Result<Option<Bound>, Failure> {
        let (best, doubt) = (Mutex::new(None), Doubt::new());
        let watch = || -> Observer {
            Box::new(|visit| {
                let Some(formula) = gauge.formula(visit, &doubt)? else {
                    return Ok(Advice::Expand);
                };
                let known = *lock(&best);
                let Some(bound) = gauge.improve(visit, visit.states, &formula, side, known)? else {
                    return Ok(Advice::Expand);
                };
                let mut best = lock(&best);
                *best = best.max(Some(bound));
                if bound == gauge.scale(side).1 {
                    Err(Box::new(Stop::Done))
                } else {
                    Ok(Advice::Expand)
                }
            })
        };
        let mut job = Job::new(&self.options, vec![gauge.when]);
        job.constraints.push(if side == Side::Lower {
            gauge.within()
        } else {
            gauge.within().negated()
        });
        conclude(self.search(job, budget, &watch), &doubt, statistics)?;
        Ok(*lock(&best))
    }

    fn intervals(
        &mut self,
        mut gauge: Gauge,
        span: Span,
        budget: &Budget,
        statistics: &mut Statistics,
    ) -> Result<Extent, Failure> {
        if !matches!(self.options.engine, Engine::Auto | Engine::Zones) {
            return Err(Failure::Inexact(
                "whole times do not show the gaps between a clock's values",
            ));
        }
        let (supremum, growth) = self.supremum(&mut gauge, budget, statistics)?;
        let mut stretches = Vec::new();
        if let Growth::Unbounded { from } = growth
            && is_true(gauge.when)
        {
            stretches.push((Bound::at_most(-from), Bound::INFINITY));
            gauge.horizon = gauge.horizon.max(from);
        }
        let (stretches, doubt) = (Mutex::new(stretches), Doubt::new());
        let watch = || -> Observer {
            Box::new(|visit| gauge.collect(visit, &doubt, &stretches).map(|()| Advice::Expand))
        };
        let job = Job {
            engine: Engine::Zones,
            constraints: vec![gauge.within()],
            ..Job::new(&self.options, vec![gauge.when])
        };
        conclude(self.search(job.precise(), budget, &watch), &doubt, statistics)?;
        let stretches = std::mem::take(&mut *lock(&stretches));
        if supremum == Extent::Unbounded
            && stretches.last().is_none_or(|last| last.1 != Bound::INFINITY)
        {
            return Err(Failure::EndlessIntervals(span));
        }
        let interval = |(low, high)| Interval {
            low: lower_end(low),
            high: (high != Bound::INFINITY).then(|| upper_end(high)),
        };
        Ok(if stretches.is_empty() {
            Extent::Empty
        } else {
            Extent::Intervals(stretches.into_iter().map(interval).collect())
        })
    }
}

impl Gauge<'_> {
    /// Adds the clock's values in the visited zones, as far as the horizon shows them.
    fn collect(&self, visit: &mut Visit, doubt: &Doubt, stretches: &Mutex<Vec<Stretch>>) -> Flow {
        let Some(formula) = self.formula(visit, doubt)? else { return Ok(()) };
        for state in visit.states.iter() {
            let mut parts =
                Parts::new(Conjunction::within(|guard| visit.space.admits(state, guard)), &formula);
            while let Some(Conjunction { constraints, .. }) = parts.next(visit.budget)? {
                let endless = visit.shape.is_unbounded()
                    && constraints.iter().all(|constraint| constraint.side == Side::Lower);
                let part = Formula::all(constraints);
                let end = |side| self.improve(visit, Batch::of(state), &part, side, None);
                if let (Some(low), Some(high)) = (end(Side::Lower)?, end(Side::Upper)?)
                    && low != self.scale(Side::Lower).0
                {
                    unite(
                        &mut lock(stretches),
                        (
                            low,
                            if endless { Bound::INFINITY } else { high.min(self.within().bound) },
                        ),
                    );
                }
            }
        }
        Ok(())
    }
}

/// Adds a stretch to a rising list, merging it with those that it touches.
fn unite(stretches: &mut Vec<Stretch>, new: Stretch) {
    let apart = |below: Stretch, above: Stretch| below.1 < above.0.negated();
    let first = stretches.partition_point(|&known| apart(known, new));
    let end = stretches.partition_point(|&known| !apart(new, known));
    let merged = stretches[first..end].iter().fold(new, |a, b| (a.0.max(b.0), a.1.max(b.1)));
    stretches.splice(first..end, [merged]);
}

fn conclude(searched: Searched, doubt: &Doubt, statistics: &mut Statistics) -> Result<(), Failure> {
    *statistics = searched.statistics;
    searched.conclusive(doubt)
}

fn farther(horizon: i64) -> Result<i64, Failure> {
    (horizon < FARTHEST)
        .then_some(4 * horizon)
        .ok_or(Failure::Limit(Limit::Size("units of time", FARTHEST as usize)))
}

fn is_true(condition: &Condition) -> bool {
    matches!(condition, Condition::Test(Expr::Constant(1))) || *condition == Condition::TRUE
}

fn lower_end(bound: Bound) -> End {
    End { value: -bound.value(), strict: bound.is_strict() }
}

fn upper_end(bound: Bound) -> End {
    End { value: bound.value(), strict: bound.is_strict() }
}
