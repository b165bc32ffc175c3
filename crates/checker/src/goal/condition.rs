//! Evaluates the condition of a goal in symbolic states, and tells whether integer time or coarse
//! clock bounds make the result unreliable.

use timedart_product::{
    Bound, BoundSide, BoundsPrecision, ClockContext, ClockFormula, Constraint, EvaluatedPredicate,
    FinalOrAllDeadlocks, PredicateEvaluator, Successors, TimeDomain, satisfiable,
};

use super::CompiledCondition;
use crate::answer::InexactReason;
use crate::budget::{Budget, SearchResult};
use crate::solver::{ConstraintSet, satisfy};
use crate::space::{Dbm, ValuationSets};

/// Turns a condition into a formula over clocks, given a discrete state.
pub(crate) struct ConditionEvaluator<'a> {
    pub(crate) reader: PredicateEvaluator<'a>,
    pub(crate) time: TimeDomain,
    pub(crate) precision: BoundsPrecision,
    /// Whether a symbolic state includes all delays from each of its clock valuations, as darts and
    /// zones do.
    pub(crate) holds_delays: bool,
    /// Whether a guard or an invariant of the model compares two clocks.
    pub(crate) model_has_differences: bool,
    /// Whether the model or a query compares two clocks.
    pub(crate) has_differences: bool,
}

/// The value of a condition in one discrete state.
pub(crate) enum ConditionValue {
    /// The condition holds for the clock valuations that satisfy the formula. If a search in
    /// integer time could miss such a valuation, the second field says why.
    Holds(ClockFormula, Option<InexactReason>),
    /// Some of the states may be deadlocked, and their L and U bounds are too coarse to tell.
    Imprecise,
}

impl ConditionEvaluator<'_> {
    /// Evaluates a condition in the discrete state that `successors` has entered.
    pub(crate) fn read(
        &mut self,
        condition: CompiledCondition,
        successors: &mut Successors,
        states: &dyn ValuationSets,
        budget: &Budget,
    ) -> SearchResult<ConditionValue> {
        if condition.is_untimed {
            return Ok(ConditionValue::Holds(
                self.reader.holds(condition.id, successors.state())?.into(),
                None,
            ));
        }
        // The condition is first evaluated with `deadlock` taken as false. Few states can be
        // deadlocked, and only in those is it evaluated again.
        let mut asks = false;
        let mut predicate = self.reader.predicate(condition.id, successors.state(), &mut || {
            asks = true;
            SearchResult::Ok(false.into())
        })?;
        let mut splits = false;
        if let Some(wanted) = condition.deadlocks.filter(|_| asks) {
            let deadlocks = self.deadlocks(wanted, successors, states, budget)?;
            splits = deadlocks.truth().is_none();
            if deadlocks.truth() != Some(false) {
                let mut deadlocks = || SearchResult::Ok(deadlocks.clone());
                predicate =
                    self.reader.predicate(condition.id, successors.state(), &mut deadlocks)?;
            }
        }
        self.check_exactness(predicate, asks.then_some(splits), successors.context(), budget)
    }

    /// Returns true only if a condition is false for every real clock valuation that some symbolic
    /// states stand for. Unlike [`read`](Self::read), this does not need the search's L and U
    /// bounds to preserve the condition, and returns false where they are too coarse to tell.
    pub(crate) fn rules_out(
        &mut self,
        condition: CompiledCondition,
        successors: &Successors,
        states: &dyn ValuationSets,
        budget: &Budget,
    ) -> SearchResult<bool> {
        if condition.is_untimed {
            return Ok(!self.reader.holds(condition.id, successors.state())?);
        }
        // In integer time, a clock difference never lies strictly between two consecutive integers,
        // so the search misses the states in which it does. The condition might hold in those.
        let misses_differences = self.time == TimeDomain::Integer && self.has_differences;
        if condition.deadlocks.is_some() || misses_differences {
            return Ok(false);
        }
        let mut no_deadlock =
            || -> SearchResult<ClockFormula> { unreachable!("the condition does not mention it") };
        let predicate =
            self.reader.predicate(condition.id, successors.state(), &mut no_deadlock)?;
        Ok(!self.may_hold(&predicate.formula, successors.context(), states, budget)?)
    }

    /// Evaluates `deadlock && within` in the discrete state that `successors` has entered.
    pub(crate) fn read_deadlock(
        &self,
        within: ClockFormula,
        successors: &mut Successors,
        states: &dyn ValuationSets,
        budget: &Budget,
    ) -> SearchResult<ConditionValue> {
        let wanted = if within.truth().is_some() {
            FinalOrAllDeadlocks::Final
        } else {
            FinalOrAllDeadlocks::All
        };
        let deadlocks = self.deadlocks(wanted, successors, states, budget)?;
        let splits = deadlocks.truth().is_none();
        let predicate =
            EvaluatedPredicate { formula: within.and(deadlocks), hides_strictness: false };
        self.check_exactness(predicate, Some(splits), successors.context(), budget)
    }

    /// Checks whether the search's L and U bounds, and integer time, are exact for an evaluated
    /// condition. `splits` is `None` if the condition does not depend on `deadlock`, and otherwise
    /// tells whether being deadlocked depends on the clock values.
    fn check_exactness(
        &self,
        predicate: EvaluatedPredicate,
        splits: Option<bool>,
        context: &ClockContext,
        budget: &Budget,
    ) -> SearchResult<ConditionValue> {
        let EvaluatedPredicate { mut formula, hides_strictness } = predicate;
        if splits == Some(true)
            && formula.truth().is_none()
            && self.precision == BoundsPrecision::Reachability
        {
            if satisfy(Dbm::invariant(context), &formula, budget)?.is_some() {
                return Ok(ConditionValue::Imprecise);
            }
            formula = false.into();
        }
        // Clock differences are tracked in the discrete state. The open interval between two
        // neighbouring constants is then a discrete state that integer time never reaches, and it may
        // be deadlocked.
        let in_gap = splits
            .is_some_and(|splits| self.model_has_differences || splits && self.has_differences);
        let is_inexact = self.time == TimeDomain::Integer
            && (hides_strictness || in_gap || StrictBoundKinds::of(&formula).mixed);
        let reason =
            if splits.is_some() { InexactReason::Deadlock } else { InexactReason::StrictQuery };
        Ok(ConditionValue::Holds(formula, is_inexact.then_some(reason)))
    }

    /// A formula for the clock valuations, among some states, that are deadlocked. The transitions
    /// that those states can take usually show that there are none. Only otherwise are all transitions
    /// of the discrete state computed.
    fn deadlocks(
        &self,
        wanted: FinalOrAllDeadlocks,
        successors: &mut Successors,
        states: &dyn ValuationSets,
        budget: &Budget,
    ) -> SearchResult<ClockFormula> {
        if self.holds_delays {
            let last = successors
                .deadlocks(FinalOrAllDeadlocks::Final, Some(&|guard| states.any_admits(guard)))?;
            if !self.may_hold(&last, successors.context(), states, budget)? {
                return Ok(false.into());
            }
            let is_exact = self.precision > BoundsPrecision::Reachability
                && wanted == FinalOrAllDeadlocks::Final;
            if self.time == TimeDomain::Dense && (is_exact || last.truth().is_some()) {
                return Ok(last);
            }
        }
        Ok(successors.deadlocks(wanted, None)?)
    }

    /// Returns false only if the formula holds for no real valuation that the states stand for. This
    /// over-approximates, so true is always safe.
    ///
    /// A symbolic state can be asked only about constraints within its L and U bounds, so the others
    /// are assumed to hold. In integer time a real valuation is represented by rounding it down. That
    /// preserves all constraints except strict lower bounds, which are therefore weakened.
    fn may_hold(
        &self,
        formula: &ClockFormula,
        context: &ClockContext,
        states: &dyn ValuationSets,
        budget: &Budget,
    ) -> SearchResult<bool> {
        if let Some(truth) = formula.truth() {
            return Ok(truth);
        }
        let rounded = |constraint: &Constraint| match (self.time, constraint.side) {
            (TimeDomain::Integer, BoundSide::Lower) => {
                Constraint { bound: Bound::closure(constraint.bound), ..*constraint }
            }
            _ => *constraint,
        };
        let invariant: Vec<_> = context.invariant().collect();
        let admits = |conjunction: &[Constraint]| {
            let known = conjunction
                .iter()
                .map(rounded)
                .filter(|&it| it.truth().is_none() && context.keeps(it));
            satisfiable(conjunction, &invariant)
                && states.any_admits(&known.collect::<smallvec::SmallVec<[_; 8]>>())
        };
        let weaker = formula.map(&|atom| atom.single().map_or(true.into(), ClockFormula::from));
        Ok(satisfy(ConstraintSet::within(admits), &weaker, budget)?.is_some())
    }
}

/// The kinds of strict constraint that occur together in some conjunction of a formula.
///
/// Runs of a closed model can be rounded to whole times. A conjunction stays true under some such
/// rounding if its strict constraints are all upper bounds (round down), all lower bounds (round up),
/// or just one of any kind.
#[derive(Clone, Copy, Default)]
struct StrictBoundKinds {
    upper: bool,
    lower: bool,
    difference: bool,
    /// Whether some conjunction combines strict constraints so that rounding a run to whole times,
    /// either up or down, may make it false.
    mixed: bool,
}

impl StrictBoundKinds {
    fn of(formula: &ClockFormula) -> StrictBoundKinds {
        match formula {
            ClockFormula::Atom(atom) if atom.bound.is_strict() => {
                let side = atom.single().map(|constraint| constraint.side);
                StrictBoundKinds {
                    upper: side == Some(BoundSide::Upper),
                    lower: side == Some(BoundSide::Lower),
                    difference: side.is_none(),
                    mixed: false,
                }
            }
            ClockFormula::Atom(_) => StrictBoundKinds::default(),
            ClockFormula::All(members) => members
                .iter()
                .map(StrictBoundKinds::of)
                .fold(StrictBoundKinds::default(), StrictBoundKinds::and),
            ClockFormula::Any(members) => members
                .iter()
                .map(StrictBoundKinds::of)
                .fold(StrictBoundKinds::default(), StrictBoundKinds::or),
        }
    }

    fn or(self, other: StrictBoundKinds) -> StrictBoundKinds {
        StrictBoundKinds {
            upper: self.upper || other.upper,
            lower: self.lower || other.lower,
            difference: self.difference || other.difference,
            mixed: self.mixed || other.mixed,
        }
    }

    fn and(self, other: StrictBoundKinds) -> StrictBoundKinds {
        let clash = |a: StrictBoundKinds, b: StrictBoundKinds| {
            a.upper && b.lower || a.difference && (b.upper || b.lower || b.difference)
        };
        let either = self.or(other);
        StrictBoundKinds {
            mixed: either.mixed || clash(self, other) || clash(other, self),
            ..either
        }
    }
}
