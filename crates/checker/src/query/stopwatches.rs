//! Queries on a model with stopwatches, which are approached from both sides: zones cover all runs, and
//! a run that replays is real. `docs/stopwatches.md` has the argument.

use timedart_network::{BinaryOp, Cell, Condition, Expr, Measure, Measured, Quantity, Relation};
use timedart_product::{BoundsPrecision, Constraint};

use super::Searcher;
use super::extremum::integer_extent;
use crate::answer::{Answer, Bracket, End, Extent, Failure, Limit, Outcome, Unsettled};
use crate::budget::Budget;
use crate::goal::{Goal, Objective};
use crate::job::{ParentLinks, SearchSettings};
use crate::options::{Engine, Search};
use crate::policy;
use crate::polyhedra::{Effort, ExactSearch, narrow_extremum, taken_values};
use crate::scheduler::GoalResult;
use crate::strategy::Finding;

/// The searches that narrow down the best run get this share of the usual work each.
const NARROWING_SHARE: u64 = 16;
/// Where zones prove no bound, values are tried up to this, or further in a model with large constants.
const FARTHEST: i64 = 1 << 10;

/// One expression of a `sup`, `inf` or `bounds` query, to be held against runs.
struct Attaining<'a> {
    searcher: &'a Searcher<'a>,
    when: &'a Condition,
    measured: &'a Measured,
    budget: &'a Budget,
}

impl SearchSettings {
    /// The same, keeping the path to whatever a prover finds for some goals.
    pub(super) fn confirming(self, goals: &[Goal]) -> SearchSettings {
        let links = if self.links == ParentLinks::None { ParentLinks::Any } else { self.links };
        match goals.iter().any(|goal| matches!(goal.objective, Objective::MaximalPath(_))) {
            // A reduced loop need not close in the network.
            true => SearchSettings { links, shows_run: true, ..self.unreduced() },
            false => SearchSettings { links, ..self },
        }
    }
}

impl Searcher<'_> {
    pub(crate) fn has_stopwatches(&self) -> bool {
        self.automaton.network().has_stopwatches()
    }

    /// Where zones have found a path and no run, or have run out of memory, tries the exact search over
    /// polyhedra, and then lets walks and guided search go on alone.
    pub(super) fn seek_run(
        &self,
        goal: Goal,
        mut settled: GoalResult,
        settings: SearchSettings,
        budget: &Budget,
    ) -> GoalResult {
        // Zones may have reached locations that no run does.
        settled.statistics.complete &= settled.result.is_err();
        match &settled.result {
            Ok(Finding::Unsettled(unsettled)) => settled.result = Err(unsettled.clone().into()),
            // A search for a maximal path keeps no run to an error, which may thus be spurious.
            Err(Failure::Fault(_) | Failure::Limit(Limit::Memory | Limit::Size(..))) => {}
            _ => return settled,
        }
        if settings.only_seeks || matches!(settings.search, Search::Random | Search::Guided) {
            return settled;
        }
        let mut seeking = SearchSettings { only_seeks: true, ..settings };
        let seeking_work = *seeking.thresholds.seeking.get_or_insert(self.seeking_allowance());
        if settings.engine.allows_zones() {
            let (automaton, cancel) = (self.automaton, self.watchdog.cancel());
            let assumptions = self.assumptions(budget);
            let exact = ExactSearch { automaton, goal, assumptions, seeking_work, cancel, budget };
            let result = exact.run().transpose();
            settled.statistics.elapsed = budget.elapsed();
            if let Some(result) = result {
                return GoalResult { result, ..settled };
            }
        }
        if settings.search != Search::Auto || matches!(settled.result, Err(Failure::Fault(_))) {
            return settled;
        }
        let sought = self.run_one(goal, seeking, budget);
        match sought.result {
            Ok(_) | Err(Failure::Limit(Limit::Interrupt)) => sought,
            Err(_) => {
                settled.statistics.elapsed = budget.elapsed();
                settled
            }
        }
    }

    fn seeking_allowance(&self) -> u64 {
        policy::seeking_with_stopwatches(self.automaton.network().edges.len())
    }

    /// Keeps the answer that zones give to a `sup`, `inf` or `bounds` query only if runs attain it.
    pub(super) fn attained(
        &self,
        (measure, when, list): (Measure, &Condition, &[Measured]),
        mut answer: Answer,
        budget: &Budget,
    ) -> Answer {
        // An error that only zones meet leaves no bound proved, but reachability questions may find one.
        let has_spurious_error = answer.outcome == Err(Unsettled::Fault.into());
        let extents = match &answer.outcome {
            Ok(Outcome::Measured(extents)) => extents.clone(),
            _ if has_spurious_error && measure != Measure::Bounds => {
                vec![Extent::Unbounded; list.len()]
            }
            _ => return answer,
        };
        let each = list.iter().map(|measured| Attaining { searcher: self, when, measured, budget });
        let each = each.zip(&extents);
        let exact = if measure == Measure::Bounds {
            each.map(|(attaining, extent)| attaining.values(extent)).collect()
        } else {
            let brackets: Vec<_> =
                each.map(|(attaining, extent)| attaining.bracket(measure, extent)).collect();
            if brackets.iter().all(Bracket::is_exact) {
                Ok(brackets.into_iter().map(|bracket| bracket.proved).collect())
            } else if has_spurious_error {
                Err(Unsettled::Fault.into())
            } else {
                Err(Unsettled::Extremes(brackets).into())
            }
        };
        answer.statistics.elapsed = budget.elapsed();
        Answer { outcome: exact.map(Outcome::Measured), ..answer }
    }

    /// Keeps the number of locations that zones reach only if whole times reach them all.
    pub(crate) fn counted(
        &self,
        goal: Goal,
        mut answer: Answer,
        settings: SearchSettings,
        budget: &Budget,
    ) -> Answer {
        let least = self.automaton.closed().map_or(1, |closed| {
            let whole_times = SearchSettings { engine: Engine::Darts(closed), ..settings };
            let GoalResult { result, statistics, .. } = self.run_one(goal, whole_times, budget);
            if matches!(result, Err(Failure::Inexact(_))) { statistics.locations } else { 1 }
        });
        let most = answer.statistics.locations;
        let is_reduced = answer.statistics.reductions != Default::default();
        if least < most && !is_reduced {
            answer.outcome = Err(Unsettled::Locations(least..=most).into());
        }
        answer.statistics.complete = least == most && !is_reduced;
        answer
    }
}

impl Attaining<'_> {
    /// The bound that zones have proved, narrowed down by reachability questions.
    fn bracket(&self, measure: Measure, proved: &Extent) -> Bracket {
        let Attaining { searcher, when, budget, .. } = *self;
        let assumptions = searcher.assumptions(budget);
        let bounds =
            searcher.automaton.bounds(&assumptions, BoundsPrecision::Reachability, &[when], &[]);
        let farthest = FARTHEST.max(16 * bounds.largest_constant());
        narrow_extremum(measure, proved, farthest, &|relations, value, effort| {
            self.reaches(relations, value, effort)
        })
    }

    /// Those of the values that zones allow which some run has.
    fn values(&self, allowed: &Extent) -> Result<Extent, Failure> {
        let Extent::Intervals(intervals) = allowed else { return Ok(allowed.clone()) };
        if matches!(self.measured.quantity, Quantity::Clock(_)) {
            return Err(Unsettled::Unsupported("the intervals of a clock's values").into());
        }
        let reaches = |relations: &[_], value, effort| self.reaches(relations, value, effort);
        Ok(integer_extent(Measure::Bounds, &taken_values(intervals, &reaches)?))
    }

    /// Whether a state is reachable in which the expression has these relations to a value, of which
    /// a clock takes at most one. `Ok(true)` rests on a run, and `Ok(false)` on a proof.
    fn reaches(&self, relations: &[Relation], value: i64, effort: Effort) -> Result<bool, Failure> {
        let Attaining { searcher, when, measured, budget } = *self;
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
                    let value = value.try_into().map_err(|_| Unsettled::Path)?;
                    let operands = Box::new([integer.clone(), Expr::Constant(value)]);
                    members.push(Condition::Test(
                        Expr::Binary(op, operands, measured.span),
                        measured.span.into(),
                    ));
                }
                Quantity::Clock(place) => {
                    let cell =
                        place.address().map(|at| searcher.automaton.network().memory.cell(at));
                    let Some(Cell::Clock(clock)) = cell else {
                        return Err(Failure::VaryingClock(measured.span));
                    };
                    within =
                        Some(Constraint::new(clock, relation, value - i64::from(measured.offset)));
                }
            }
        }
        let mut settings =
            SearchSettings { shows_run: false, ..SearchSettings::new(searcher.options) };
        let share = if effort == Effort::Full { 1 } else { NARROWING_SHARE };
        settings.thresholds.seeking.get_or_insert(searcher.seeking_allowance() / share);
        let condition = Condition::All(members);
        let goal = Goal { within, ..Goal::new(&condition, Objective::Reach) };
        match searcher.run_one(goal, settings, budget).result? {
            Finding::Reached(_) => Ok(true),
            Finding::Recorded(..) => Ok(false),
            _ => Err(Unsettled::Path.into()),
        }
    }
}

impl Bracket {
    /// Whether the two sides meet.
    pub fn is_exact(&self) -> bool {
        match self.proved {
            Extent::Empty => true,
            Extent::Bound(End { value, strict }) => !strict && self.attained == Some(value),
            Extent::Unbounded | Extent::Intervals(_) => false,
        }
    }
}
