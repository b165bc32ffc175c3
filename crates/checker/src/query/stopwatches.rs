//! Answers queries on a model with stopwatches. Zones over-approximate such a model, so they can
//! only prove that something is unreachable. A concrete run that has been replayed proves that it
//! is reachable. `docs/internals/stopwatches.md` has the argument.

use timedart_network::{BinaryOp, Condition, Expr, Measure, Measured, Quantity, Relation};
use timedart_product::{BoundsPrecision, Constraint};

use super::SearchRunner;
use super::extremum::integer_extent;
use super::narrowing::{SearchEffort, narrow_extremum, taken_values};
use crate::answer::{
    Answer, Extent, ExtremumBounds, Failure, Limit, Outcome, StopwatchUncertainty,
};
use crate::goal::{Goal, Objective};
use crate::job::{AllowedStrategies, ParentLinks, SearchSettings};
use crate::options::{Engine, Reductions};
use crate::policy::MOST_FALSIFIER_WORK;
use crate::search::GoalResult;
use crate::strategy::Finding;

/// If zones cannot settle a goal in a model with stopwatches, random walks and guided search get
/// this much work for each edge of the model.
const FALSIFIER_WORK_PER_EDGE: u64 = 1 << 20;

/// In the binary search for a supremum or infimum, each reachability question gets the usual work
/// of walks and guided search divided by this.
const NARROWING_FRACTION: u64 = 16;

/// If zones prove no bound on the expression of a `sup` query, runs are looked for that attain
/// values up to this one, or further in a model with large constants.
const LARGEST_TRIED_VALUE: i64 = 1 << 10;

/// Asks which values runs give to one expression of a `sup`, `inf` or `bounds` query.
struct AttainedValueSearch<'a> {
    runner: &'a SearchRunner<'a>,
    when: &'a Condition,
    measured: &'a Measured,
}

impl SearchSettings {
    /// These settings with parent links, so that each symbolic path that zones find can at once be
    /// tested for a real run with the stopwatches.
    pub(super) fn confirming(self, goals: &[Goal]) -> SearchSettings {
        let links = if self.links == ParentLinks::None { ParentLinks::Any } else { self.links };
        match goals.iter().any(|goal| matches!(goal.objective, Objective::MaximalPath(_))) {
            // Under reductions, a loop of symbolic states need not be a loop of the network itself,
            // so it could not be confirmed.
            true => SearchSettings { links, shows_run: true, ..self.unreduced() },
            false => SearchSettings { links, ..self },
        }
    }
}

impl SearchRunner<'_> {
    /// Where zones have found a path and no run, or have run out of memory, tries the exact search over
    /// polyhedra, and then lets walks and guided search go on alone.
    pub(super) async fn settle_beyond_zones(
        &self,
        goal: Goal<'_>,
        mut by_zones: GoalResult,
        settings: SearchSettings,
    ) -> GoalResult {
        // Zones may have reached discrete states that no run does, so a finished search does not
        // count as an exact exploration.
        by_zones.statistics.complete &= by_zones.result.is_err();
        match &by_zones.result {
            Ok(Finding::Unsettled(unsettled)) => by_zones.result = Err(unsettled.clone().into()),
            // A search for a maximal path keeps no run to an error, which may thus be spurious.
            Err(Failure::Fault(_)) => {}
            Err(Failure::Limit(Limit::Memory | Limit::Scratch(_) | Limit::Size(..))) => {}
            _ => return by_zones,
        }
        let may_prove =
            matches!(settings.strategies, AllowedStrategies::All | AllowedStrategies::Exhaustive);
        let may_falsify = settings.strategies == AllowedStrategies::All
            && !matches!(by_zones.result, Err(Failure::Fault(_)));
        let further = [
            (AllowedStrategies::Polyhedra, may_prove && settings.engine.allows_zones()),
            (AllowedStrategies::Falsifiers, may_falsify),
        ];
        for (strategies, _) in further.into_iter().filter(|(_, is_allowed)| *is_allowed) {
            let mut settings = SearchSettings { strategies, ..settings };
            settings.thresholds.seeking.get_or_insert(self.falsifier_work());
            let found = self.search_once(goal, settings).await;
            by_zones.statistics.elapsed = found.statistics.elapsed;
            match found.result {
                Ok(_) if strategies == AllowedStrategies::Falsifiers => return found,
                Ok(_) | Err(Failure::Limit(Limit::Interrupt)) => {
                    return GoalResult { result: found.result, ..by_zones };
                }
                Err(_) => {}
            }
        }
        by_zones
    }

    fn falsifier_work(&self) -> u64 {
        let edges = self.automaton.network().edges.len() as u64;
        (edges * FALSIFIER_WORK_PER_EDGE).min(MOST_FALSIFIER_WORK)
    }

    /// Keeps the answer that zones give to a `sup`, `inf` or `bounds` query only if runs attain it.
    pub(super) async fn confirm_extents(
        &self,
        (measure, when, list): (Measure, &Condition, &[Measured]),
        mut answer: Answer,
    ) -> Answer {
        // If zones have met a run-time error that no run was found for, they have proved no bound.
        // Asking which values are reachable may still find one.
        let has_spurious_error = answer.outcome == Err(StopwatchUncertainty::Fault.into());
        let by_zones = match &answer.outcome {
            Ok(Outcome::Measured(extents)) => extents.clone(),
            _ if has_spurious_error && measure != Measure::Bounds => {
                vec![Extent::Unbounded; list.len()]
            }
            _ => return answer,
        };
        let exact = match self.exact_extents(measure, when, list, &by_zones).await {
            Err(Failure::Stopwatches(StopwatchUncertainty::Extremes(_))) if has_spurious_error => {
                Err(StopwatchUncertainty::Fault.into())
            }
            other => other,
        };
        answer.statistics.elapsed = self.budget().elapsed();
        Answer { outcome: exact.map(Outcome::Measured), ..answer }
    }

    async fn exact_extents(
        &self,
        measure: Measure,
        when: &Condition,
        list: &[Measured],
        by_zones: &[Extent],
    ) -> Result<Vec<Extent>, Failure> {
        let mut extents = Vec::new();
        let mut all_bounds = Vec::new();
        for (measured, allowed) in list.iter().zip(by_zones) {
            let search = AttainedValueSearch { runner: self, when, measured };
            if measure == Measure::Bounds {
                extents.push(search.values(allowed).await?);
            } else {
                let bounds = search.extremum_bounds(measure, allowed).await;
                extents.push(bounds.proved.clone());
                all_bounds.push(bounds);
            }
        }
        match all_bounds.iter().all(ExtremumBounds::is_exact) {
            true => Ok(extents),
            false => Err(StopwatchUncertainty::Extremes(all_bounds).into()),
        }
    }

    /// Zones give an upper bound on the number of reachable locations, and integer time a lower bound.
    /// An exploration is complete only if the two agree.
    pub(super) async fn confirm_location_count(
        &self,
        goal: Goal<'_>,
        mut answer: Answer,
        settings: SearchSettings,
    ) -> Answer {
        let mut least = 1;
        if let Some(closed) = self.automaton.closed() {
            let in_integer_time = SearchSettings { engine: Engine::Darts(closed), ..settings };
            let by_darts = self.search_once(goal, in_integer_time).await;
            if let Err(Failure::Inexact(_)) = by_darts.result {
                least = by_darts.statistics.locations;
            }
        }
        let most = answer.statistics.locations;
        let is_reduced = answer.statistics.reductions != Reductions::NONE;
        if least < most && !is_reduced {
            answer.outcome = Err(StopwatchUncertainty::Locations(least..=most).into());
        }
        answer.statistics.complete = least == most && !is_reduced;
        answer
    }
}

impl AttainedValueSearch<'_> {
    /// Tightens the bound that zones have proved for a `sup` or `inf` expression, and finds the
    /// best value that a run attains, by a series of reachability questions.
    async fn extremum_bounds(&self, measure: Measure, proved: &Extent) -> ExtremumBounds {
        let AttainedValueSearch { runner, when, .. } = *self;
        let assumptions = runner.context.assumptions();
        let bounds =
            runner.automaton.bounds(&assumptions, BoundsPrecision::Reachability, &[when], &[]);
        let farthest = LARGEST_TRIED_VALUE.max(16 * bounds.largest_constant());
        let reaches =
            async |relations: &[_], value, effort| self.reaches(relations, value, effort).await;
        narrow_extremum(measure, proved, farthest, reaches).await
    }

    /// Of the values that zones allow for the expression, those that some real run gives it.
    async fn values(&self, allowed: &Extent) -> Result<Extent, Failure> {
        let Extent::Intervals(intervals) = allowed else { return Ok(allowed.clone()) };
        if matches!(self.measured.quantity, Quantity::Clock(_)) {
            return Err(
                StopwatchUncertainty::Unsupported("the intervals of a clock's values").into()
            );
        }
        let reaches =
            async |relations: &[_], value, effort| self.reaches(relations, value, effort).await;
        Ok(integer_extent(Measure::Bounds, &taken_values(intervals, reaches).await?))
    }

    /// Whether a state is reachable in which the measured expression has all these relations to
    /// `value`. For a clock there may be at most one relation. `Ok(true)` rests on a run, and
    /// `Ok(false)` on a proof.
    async fn reaches(
        &self,
        relations: &[Relation],
        value: i64,
        effort: SearchEffort,
    ) -> Result<bool, Failure> {
        let AttainedValueSearch { runner, when, measured } = *self;
        let (mut members, mut within) = (vec![when.clone()], None);
        for &relation in relations {
            match &measured.quantity {
                Quantity::Integer(integer) => {
                    let op = match relation {
                        Relation::Less => BinaryOp::Less,
                        Relation::LessEqual => BinaryOp::LessEqual,
                        Relation::GreaterEqual => BinaryOp::GreaterEqual,
                        Relation::Greater => BinaryOp::Greater,
                    };
                    let value = value.try_into().map_err(|_| StopwatchUncertainty::Path)?;
                    let operands = Box::new([integer.clone(), Expr::Constant(value)]);
                    members.push(Condition::Test(
                        Expr::Binary(op, operands, measured.span),
                        measured.span.into(),
                    ));
                }
                Quantity::Clock(place) => {
                    let clock = runner.fixed_clock(place, measured.span)?;
                    within =
                        Some(Constraint::new(clock, relation, value - i64::from(measured.offset)));
                }
            }
        }
        let mut settings =
            SearchSettings { shows_run: false, ..SearchSettings::new(runner.options) };
        let share = if effort == SearchEffort::Full { 1 } else { NARROWING_FRACTION };
        settings.thresholds.seeking.get_or_insert(runner.falsifier_work() / share);
        let condition = Condition::All(members);
        let goal = Goal { within, ..Goal::new(&condition, Objective::Reach) };
        match runner.search_for(goal, settings).await.result? {
            Finding::Reached(_) => Ok(true),
            Finding::Recorded(..) => Ok(false),
            _ => Err(StopwatchUncertainty::Path.into()),
        }
    }
}
