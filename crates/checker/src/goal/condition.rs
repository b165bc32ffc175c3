//! What a condition comes to in some symbolic states, and whether those can be believed about it.

use timedart_product::{
    Bound, BoundSide, BoundsPrecision, ClockContext, ClockFormula, Constraint, DeadlockScope,
    Predicate, PredicateReader, Successors, TimeDomain, satisfiable,
};

use super::CompiledCondition;
use crate::budget::{Budget, SearchResult};
use crate::expander::InexactReason;
use crate::solver::{ConstraintSet, satisfy};
use crate::space::{ClockSets, Dbm};

const DEADLOCK_BETWEEN: InexactReason = "a deadlock may lie between two whole times";
const BOUNDS_BETWEEN: InexactReason =
    "the query's strict bounds may hold only between two whole times";

/// Reads conditions for one kind of state.
pub(crate) struct ConditionEvaluator<'a> {
    pub(crate) reader: PredicateReader<'a>,
    pub(crate) time: TimeDomain,
    pub(crate) precision: BoundsPrecision,
    /// Whether a state holds every delay from each of its values.
    pub(crate) holds_delays: bool,
    /// Whether the model compares two clocks, and whether it or the query does.
    pub(crate) model_has_differences: bool,
    pub(crate) has_differences: bool,
}

/// The clock values for which a condition holds.
pub(crate) enum ConditionValue {
    /// With the reason why integer points may miss them, if there is one.
    Holds(ClockFormula, Option<InexactReason>),
    /// The states may be deadlocked, and their bounds are too coarse to tell.
    Imprecise,
}

impl ConditionEvaluator<'_> {
    /// Reads a condition in the discrete state that `successors` has entered.
    pub(crate) fn read(
        &mut self,
        condition: CompiledCondition,
        successors: &mut Successors,
        states: &dyn ClockSets,
        budget: &Budget,
    ) -> SearchResult<ConditionValue> {
        if condition.is_untimed {
            return Ok(ConditionValue::Holds(
                self.reader.holds(condition.id, successors.state())?.into(),
                None,
            ));
        }
        // The formula is read a second time only in the few states that may be deadlocked.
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
        self.weigh(predicate, asks.then_some(splits), successors.context(), budget)
    }

    /// Reads `deadlock` itself, together with a formula that it must hold within.
    pub(crate) fn read_deadlock(
        &self,
        within: ClockFormula,
        successors: &mut Successors,
        states: &dyn ClockSets,
        budget: &Budget,
    ) -> SearchResult<ConditionValue> {
        let wanted =
            if within.truth().is_some() { DeadlockScope::Final } else { DeadlockScope::All };
        let deadlocks = self.deadlocks(wanted, successors, states, budget)?;
        let splits = deadlocks.truth().is_none();
        let predicate = Predicate { formula: within.and(deadlocks), hides_strictness: false };
        self.weigh(predicate, Some(splits), successors.context(), budget)
    }

    /// `splits` is there if `deadlock` was read, and tells whether it depends on the clocks.
    fn weigh(
        &self,
        predicate: Predicate,
        splits: Option<bool>,
        context: &ClockContext,
        budget: &Budget,
    ) -> SearchResult<ConditionValue> {
        let Predicate { mut formula, hides_strictness } = predicate;
        if splits == Some(true)
            && formula.truth().is_none()
            && self.precision == BoundsPrecision::Reachability
        {
            if satisfy(Dbm::invariant(context), &formula, budget)?.is_some() {
                return Ok(ConditionValue::Imprecise);
            }
            formula = false.into();
        }
        // Two differences can leave a gap that is a discrete state of its own, and has no whole times.
        let in_gap = splits
            .is_some_and(|splits| self.model_has_differences || splits && self.has_differences);
        let is_inexact = self.time == TimeDomain::Integer
            && (hides_strictness || in_gap || StrictAtoms::of(&formula).mixed);
        let reason = if splits.is_some() { DEADLOCK_BETWEEN } else { BOUNDS_BETWEEN };
        Ok(ConditionValue::Holds(formula, is_inexact.then_some(reason)))
    }

    /// The deadlocked values among some states. Few states have any, which is seen from the transitions
    /// that they can take. Only then are all transitions of the discrete state built.
    fn deadlocks(
        &self,
        wanted: DeadlockScope,
        successors: &mut Successors,
        states: &dyn ClockSets,
        budget: &Budget,
    ) -> SearchResult<ClockFormula> {
        if self.holds_delays {
            let last = successors
                .deadlocks(DeadlockScope::Final, Some(&|guard| states.any_admits(guard)))?;
            if !self.may_hold(&last, successors.context(), states, budget)? {
                return Ok(false.into());
            }
            let is_exact =
                self.precision > BoundsPrecision::Reachability && wanted == DeadlockScope::Final;
            if self.time == TimeDomain::Dense && (is_exact || last.truth().is_some()) {
                return Ok(last);
            }
        }
        Ok(successors.deadlocks(wanted, None)?)
    }

    /// Whether a formula may hold at a real value that some states stand for. A doubt is a yes.
    ///
    /// States know only the constraints within their L and U, and the others are taken to hold. In
    /// integer time the value is rounded down, which keeps all bounds but the strict lower ones.
    fn may_hold(
        &self,
        formula: &ClockFormula,
        context: &ClockContext,
        states: &dyn ClockSets,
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

/// The strict atoms that the conjunctions of a formula may have.
///
/// A closed model reaches a conjunction in whole time if it does so at all, provided that its strict
/// atoms are all upper bounds (round down), all lower bounds (round up), or just one of any kind.
#[derive(Clone, Copy, Default)]
struct StrictAtoms {
    upper: bool,
    lower: bool,
    difference: bool,
    /// Some conjunction is none of those.
    mixed: bool,
}

impl StrictAtoms {
    fn of(formula: &ClockFormula) -> StrictAtoms {
        match formula {
            ClockFormula::Atom(atom) if atom.bound.is_strict() => {
                let side = atom.single().map(|constraint| constraint.side);
                StrictAtoms {
                    upper: side == Some(BoundSide::Upper),
                    lower: side == Some(BoundSide::Lower),
                    difference: side.is_none(),
                    mixed: false,
                }
            }
            ClockFormula::Atom(_) => StrictAtoms::default(),
            ClockFormula::All(members) => {
                members.iter().map(StrictAtoms::of).fold(StrictAtoms::default(), StrictAtoms::and)
            }
            ClockFormula::Any(members) => {
                members.iter().map(StrictAtoms::of).fold(StrictAtoms::default(), StrictAtoms::or)
            }
        }
    }

    fn or(self, other: StrictAtoms) -> StrictAtoms {
        StrictAtoms {
            upper: self.upper || other.upper,
            lower: self.lower || other.lower,
            difference: self.difference || other.difference,
            mixed: self.mixed || other.mixed,
        }
    }

    fn and(self, other: StrictAtoms) -> StrictAtoms {
        let clash = |a: StrictAtoms, b: StrictAtoms| {
            a.upper && b.lower || a.difference && (b.upper || b.lower || b.difference)
        };
        let either = self.or(other);
        StrictAtoms { mixed: either.mixed || clash(self, other) || clash(other, self), ..either }
    }
}
