//! Tests the goals of a search in each state that it visits.

use timedart_network::Fault;
use timedart_product::{BoundSide, ClockFormula, Successors, TimeDomain};

use super::{
    CompiledGoal, ConditionEvaluator, ConditionValue, GoalId, Goals, Objective, ObservedValues,
    PremiseTracker, UnreachedPremises,
};
use crate::answer::{Failure, InexactReason, Limit};
use crate::budget::{Budget, SearchResult, SearchStop};
use crate::expander::IntegerFallback;
use crate::space::ValuationSets;

/// Tests the goals for one thread, and collects the values that they ask for.
pub(crate) struct GoalObserver<'a> {
    goals: &'a Goals<'a>,
    pub(crate) evaluator: ConditionEvaluator<'a>,
    fallback: IntegerFallback,
    /// The goals that this thread tests. Once a state has settled a goal, that goal is left out
    /// until `resume` is called.
    watched: Vec<GoalId>,
    pub(crate) values: Vec<ObservedValues>,
    premises: Vec<PremiseTracker>,
}

/// Something that settles a goal before the search has seen all states.
pub(crate) enum GoalHit {
    /// The goal's condition holds in the symbolic state at this position among those that were
    /// tested, for the clock values that satisfy the formula.
    Reached(usize, ClockFormula),
    /// Evaluating the goal makes a run-time error.
    Fault(Box<Fault>),
    /// The state may be deadlocked, but its L and U bounds are too coarse to tell. The goal needs a
    /// search with bounds that preserve deadlocks.
    Imprecise,
    /// The measured clock has reached 0, for `inf`, or its horizon, for `sup`, so no further state
    /// can change the result.
    Extreme,
}

impl<'a> GoalObserver<'a> {
    pub(crate) fn new(
        goals: &'a Goals<'a>,
        evaluator: ConditionEvaluator<'a>,
        fallback: IntegerFallback,
    ) -> Self {
        let (watched, values) = (
            goals.open().map(|open| open.0).collect(),
            vec![ObservedValues::default(); goals.len()],
        );
        let premises = (0..goals.len()).map(|id| PremiseTracker::new(goals.get(GoalId(id))));
        GoalObserver { goals, evaluator, fallback, watched, values, premises: premises.collect() }
    }

    /// The premises of a goal that have been false in every state that this thread has tested.
    pub(crate) fn unreached_premises(&self, goal: GoalId) -> UnreachedPremises {
        self.premises[goal.0].unreached()
    }

    /// Makes the observer test every open goal again, including those that it stopped testing after
    /// a hit.
    pub(crate) fn resume(&mut self) {
        self.watched.clear();
        self.watched.extend(self.goals.open().map(|open| open.0));
    }

    /// In the search for a fastest trace: whether some states can be skipped, because they are
    /// reached no sooner than the goal already has been. Time only grows, so their successors
    /// cannot be sooner either.
    pub(crate) fn prunes(&self, states: &dyn ValuationSets) -> bool {
        let [id] = self.watched[..] else { return false };
        let Objective::Extreme(measured, BoundSide::Lower) = self.goals.get(id).goal.objective
        else {
            return false;
        };
        let sooner = self.values[id.0]
            .bound
            .map_or(measured.within(), |best| measured.exceeding(BoundSide::Lower, best));
        measured.clock == measured.spare
            && (sooner.truth() == Some(false) || !states.any_admits(&[sooner]))
    }

    /// Tests the goals in some symbolic states of the discrete state that `successors` has entered.
    /// `again` says that this discrete state has been visited before.
    #[inline]
    pub(crate) fn observe(
        &mut self,
        successors: &mut Successors,
        states: &dyn ValuationSets,
        again: bool,
        budget: &Budget,
        mut report: impl FnMut(GoalId, GoalHit),
    ) -> SearchResult {
        let mut next = 0;
        while let Some(&id) = self.watched.get(next) {
            let compiled = self.goals.get(id);
            self.premises[id.0].observe(&mut self.evaluator, successors, states, again, budget);
            let hit = match self
                .test_goal(id, compiled, successors, states, again, budget)
                .map_err(|stop| *stop)
            {
                Ok(hit) => hit,
                Err(SearchStop::Failed(Failure::Fault(fault))) => Some(GoalHit::Fault(fault)),
                Err(stop) => return Err(Box::new(stop)),
            };
            match hit {
                Some(hit) => report(self.watched.swap_remove(next), hit),
                None => next += 1,
            }
        }
        Ok(())
    }

    #[inline]
    fn test_goal(
        &mut self,
        id: GoalId,
        compiled: &CompiledGoal,
        successors: &mut Successors,
        states: &dyn ValuationSets,
        again: bool,
        budget: &Budget,
    ) -> SearchResult<Option<GoalHit>> {
        let depends_on_clocks = compiled.goal.within.is_some()
            || matches!(compiled.goal.objective, Objective::Extreme(..) | Objective::Intervals(_));
        if compiled.condition.is_untimed
            && (again && !depends_on_clocks
                || !self.evaluator.reader.holds(compiled.condition.id, successors.state())?)
        {
            return Ok(None);
        }
        let ConditionValue::Holds(mut formula, mut inexact) =
            self.evaluator.read(compiled.condition, successors, states, budget)?
        else {
            return Ok(Some(GoalHit::Imprecise));
        };
        if let Some(within) = compiled.goal.within {
            formula = formula.and(within.into());
        }
        let is_strict = || {
            compiled.goal.condition.atoms().any(|atom| atom.relation.is_strict())
                || formula.any_atom(&mut |atom| atom.bound.is_strict())
        };
        if depends_on_clocks && self.evaluator.time == TimeDomain::Integer && is_strict() {
            inexact = inexact.or(Some(InexactReason::StrictExtreme));
        }
        if let Some(reason) = inexact {
            self.fallback.note_inexact(&mut self.values[id.0].inexact, reason)?;
        }
        match states.find(&formula, budget)? {
            Some(index) => self.record(id, compiled, (index, formula), successors, states, budget),
            None => Ok(None),
        }
    }

    /// Does what a goal's objective asks for in states where its condition holds: reports that it
    /// is reached, or records a value.
    fn record(
        &mut self,
        id: GoalId,
        compiled: &CompiledGoal,
        (index, formula): (usize, ClockFormula),
        successors: &Successors,
        states: &dyn ValuationSets,
        budget: &Budget,
    ) -> SearchResult<Option<GoalHit>> {
        let observed = &mut self.values[id.0];
        match compiled.goal.objective {
            Objective::Reach => return Ok(Some(GoalHit::Reached(index, formula))),
            Objective::Values(_) => {
                let integer = compiled.integer.expect("it was compiled with the goal");
                observed.values.insert(self.evaluator.reader.integer(integer, successors.state())?);
            }
            Objective::Extreme(measured, side) => {
                let holds = |formula: &ClockFormula| Ok(states.find(formula, budget)?.is_some());
                observed.bound =
                    measured.improve(&holds, &formula, side, observed.bound)?.or(observed.bound);
                return Ok(
                    (observed.bound == Some(measured.scale(side).1)).then_some(GoalHit::Extreme)
                );
            }
            Objective::Intervals(measured) => {
                measured.collect(
                    states,
                    &formula,
                    successors.context().is_unbounded(),
                    &mut observed.intervals,
                    budget,
                )?;
            }
            Objective::Flatten(most, _) => {
                observed.states.insert(successors.state().to_vec());
                if observed.states.len() > most {
                    return Err(Limit::Size("locations", most).into());
                }
            }
            Objective::Fault
            | Objective::MaximalPath(_)
            | Objective::Growth(..)
            | Objective::Cover(_)
            | Objective::Simulate(_) => {}
        }
        Ok(None)
    }
}
