//! Queries on a model with stopwatches, which are approached from both sides: zones cover all runs, and
//! a run that replays is real. `docs/stopwatches.md` has the argument.

use timedart_network::{BinaryOp, Cell, Condition, Expr, Measure, Measured, Quantity, Relation};
use timedart_product::Constraint;

use super::Searcher;
use crate::answer::{Answer, Bracket, End, Extent, Failure, Interval, Limit, Outcome, Unsettled};
use crate::budget::Budget;
use crate::goal::{Goal, Objective};
use crate::job::{ParentLinks, SearchSettings};
use crate::options::{Engine, Search};
use crate::policy;
use crate::scheduler::GoalResult;
use crate::strategy::Finding;

/// The searches that narrow down the best run get this share of the usual work each.
const NARROWING_SHARE: u64 = 16;
/// The best run is looked for no further than this, where nothing is proved.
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

    /// Lets walks and guided search go on alone, where zones have found a path and no run, or have
    /// run out of room.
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
            Err(Failure::Limit(Limit::Memory | Limit::Size(..))) => {}
            _ => return settled,
        }
        if settings.search != Search::Auto || settings.only_seeks {
            return settled;
        }
        let mut seeking = SearchSettings { only_seeks: true, ..settings };
        seeking.thresholds.seeking.get_or_insert(self.seeking_allowance());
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
        let Ok(Outcome::Measured(extents)) = &answer.outcome else { return answer };
        let each = list.iter().map(|measured| Attaining { searcher: self, when, measured, budget });
        let mut each = each.zip(extents);
        let failure = if measure == Measure::Bounds {
            each.try_for_each(|(attaining, extent)| attaining.all_of(extent)).err()
        } else {
            let brackets: Vec<_> =
                each.map(|(attaining, extent)| attaining.bracket(measure, extent)).collect();
            (!brackets.iter().all(Bracket::is_exact)).then(|| Unsettled::Extremes(brackets).into())
        };

        answer.statistics.elapsed = budget.elapsed();
        Answer { outcome: failure.map_or(answer.outcome, Err), ..answer }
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
    /// Looks for a run to the proved bound, and failing that for the one that comes nearest.
    fn bracket(&self, measure: Measure, proved: &Extent) -> Bracket {
        let (relation, outwards) = match measure {
            Measure::Inf => (Relation::LessEqual, -1),
            Measure::Sup | Measure::Bounds => (Relation::GreaterEqual, 1),
        };
        let bracket = |attained| Bracket { proved: proved.clone(), attained };
        // Values are counted outwards, so that the larger is always the better.
        let mut missed = match *proved {
            Extent::Bound(End { value, strict: false })
                if self.reaches(&[relation], value, 1) == Ok(true) =>
            {
                return bracket(Some(value));
            }
            Extent::Bound(end) => outwards * end.value,
            Extent::Unbounded => FARTHEST,
            Extent::Empty | Extent::Intervals(_) => return bracket(None),
        };
        let reaches =
            |value| self.reaches(&[relation], outwards * value, NARROWING_SHARE) == Ok(true);
        let mut steps_back =
            std::iter::successors(Some(1), |step| Some(4 * step).filter(|&it| it < 1 << 32));
        let start = missed;
        let found = steps_back.find_map(|step| {
            let is_reached = reaches(start - step);
            missed = if is_reached { missed } else { start - step };
            is_reached.then_some(start - step)
        });
        let Some(mut best) = found else { return bracket(None) };
        while best + 1 < missed {
            let middle = best.midpoint(missed);
            if reaches(middle) { best = middle } else { missed = middle }
        }
        bracket(Some(outwards * best))
    }

    /// Fails unless some run has each of the values.
    fn all_of(&self, extent: &Extent) -> Result<(), Failure> {
        let Extent::Intervals(intervals) = extent else { return Ok(()) };
        if matches!(self.measured.quantity, Quantity::Clock(_)) {
            return Err(Unsettled::Unsupported("the intervals of a clock's values").into());
        }
        let values = |&Interval { low, high }: &Interval| low.value..=high.unwrap_or(low).value;
        intervals.iter().flat_map(values).try_for_each(|value| {
            let is_taken =
                self.reaches(&[Relation::LessEqual, Relation::GreaterEqual], value, 1)?;
            is_taken.then_some(()).ok_or(Unsettled::Path.into())
        })
    }

    /// Whether a run is found to where the expression is so related to a value. A clock takes one relation.
    fn reaches(&self, relations: &[Relation], value: i64, share: u64) -> Result<bool, Failure> {
        let Attaining { searcher, when, measured, budget } = *self;
        let (mut members, mut within) = (vec![when.clone()], None);
        for &relation in relations {
            match &measured.quantity {
                Quantity::Integer(integer) => {
                    let op = if relation == Relation::LessEqual {
                        BinaryOp::LessEqual
                    } else {
                        BinaryOp::GreaterEqual
                    };
                    let Ok(value) = value.try_into() else { return Ok(false) };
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
        settings.thresholds.seeking.get_or_insert(searcher.seeking_allowance() / share);
        let condition = Condition::All(members);
        let goal = Goal { within, ..Goal::new(&condition, Objective::Reach) };
        Ok(matches!(searcher.run_one(goal, settings, budget).result?, Finding::Reached(_)))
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
