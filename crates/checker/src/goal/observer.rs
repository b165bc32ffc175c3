//! Looks at the states of a search on behalf of its goals.

use timedart_network::Fault;
use timedart_product::{BoundSide, ClockFormula, SearchAbstraction, Successors, TimeDomain};

use super::{
    CompiledGoal, ConditionEvaluator, ConditionValue, GoalId, Goals, Objective, ObservedValues,
};
use crate::answer::{Failure, Limit};
use crate::budget::{Budget, SearchResult, SearchStop};
use crate::expander::IntegerFallback;
use crate::space::ClockSets;

/// One thread's view of the goals, with what it has gathered for each.
pub(crate) struct GoalObserver<'a> {
    goals: &'a Goals<'a>,
    pub(crate) evaluator: ConditionEvaluator<'a>,
    fallback: IntegerFallback,
    abstraction: SearchAbstraction,
    /// The goals that it looks for. One that has been sighted rests until `resume`.
    watched: Vec<GoalId>,
    pub(crate) records: Vec<ObservedValues>,
}

/// What settles a goal, short of a complete search.
pub(crate) enum GoalHit {
    /// The goal holds in the state with this index, where the formula does.
    Reached(usize, ClockFormula),
    /// Reading the goal makes a run-time error.
    Fault(Box<Fault>),
    /// The goal needs bounds that keep deadlocks.
    Imprecise,
    /// The record cannot change any more.
    Extreme,
}

impl<'a> GoalObserver<'a> {
    pub(crate) fn new(
        goals: &'a Goals<'a>,
        evaluator: ConditionEvaluator<'a>,
        fallback: IntegerFallback,
        abstraction: SearchAbstraction,
    ) -> Self {
        let (watched, records) = (
            goals.open().map(|open| open.0).collect(),
            vec![ObservedValues::default(); goals.len()],
        );
        GoalObserver { goals, evaluator, fallback, abstraction, watched, records }
    }

    /// Looks for all open goals again.
    pub(crate) fn resume(&mut self) {
        self.watched.clear();
        self.watched.extend(self.goals.open().map(|open| open.0));
    }

    /// Whether some states are too late to matter, in a search for the least time since the start.
    pub(crate) fn prunes(&self, states: &dyn ClockSets) -> bool {
        let [id] = self.watched[..] else { return false };
        let Objective::Extreme(probe, BoundSide::Lower) = self.goals.get(id).goal.objective else {
            return false;
        };
        let sooner = self.records[id.0]
            .bound
            .map_or(probe.within(), |best| probe.exceeding(BoundSide::Lower, best));
        probe.clock == probe.spare
            && (sooner.truth() == Some(false) || !states.any_admits(&[sooner]))
    }

    /// Looks at some states of the discrete state that `successors` has entered. `again` says that it
    /// has seen that discrete state before.
    #[inline]
    pub(crate) fn observe(
        &mut self,
        successors: &mut Successors,
        states: &dyn ClockSets,
        again: bool,
        budget: &Budget,
        mut report: impl FnMut(GoalId, GoalHit),
    ) -> SearchResult {
        let mut next = 0;
        while let Some(&id) = self.watched.get(next) {
            let compiled = self.goals.get(id);
            let hit = match self
                .look(id, compiled, successors, states, again, budget)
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
    fn look(
        &mut self,
        id: GoalId,
        compiled: &CompiledGoal,
        successors: &mut Successors,
        states: &dyn ClockSets,
        again: bool,
        budget: &Budget,
    ) -> SearchResult<Option<GoalHit>> {
        let minds_clocks = compiled.goal.within.is_some()
            || matches!(compiled.goal.objective, Objective::Extreme(..) | Objective::Intervals(_));
        if compiled.condition.is_untimed
            && (again && !minds_clocks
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
        if minds_clocks && self.evaluator.time == TimeDomain::Integer && is_strict() {
            inexact = inexact
                .or(Some("the query's strict bounds may put the extreme between two whole times"));
        }
        if let Some(reason) = inexact {
            self.fallback.note_inexact(&mut self.records[id.0].inexact, reason)?;
        }
        match states.find(&formula, budget)? {
            Some(index) => self.note(id, compiled, (index, formula), successors, states, budget),
            None => Ok(None),
        }
    }

    /// Does what a goal wants with states in which its condition holds.
    fn note(
        &mut self,
        id: GoalId,
        compiled: &CompiledGoal,
        (index, formula): (usize, ClockFormula),
        successors: &Successors,
        states: &dyn ClockSets,
        budget: &Budget,
    ) -> SearchResult<Option<GoalHit>> {
        let record = &mut self.records[id.0];
        match compiled.goal.objective {
            Objective::Reach => return Ok(Some(GoalHit::Reached(index, formula))),
            Objective::Values(_) => {
                let integer = compiled.integer.expect("it was compiled with the goal");
                record.values.insert(self.evaluator.reader.integer(integer, successors.state())?);
            }
            Objective::Extreme(probe, side) => {
                let holds = |formula: &ClockFormula| Ok(states.find(formula, budget)?.is_some());
                record.bound =
                    probe.improve(&holds, &formula, side, record.bound)?.or(record.bound);
                return Ok((record.bound == Some(probe.scale(side).1)).then_some(GoalHit::Extreme));
            }
            Objective::Intervals(probe) => {
                probe.collect(
                    states,
                    &formula,
                    successors.context().is_unbounded(),
                    &mut record.intervals,
                    budget,
                )?;
            }
            Objective::States(most, _) => {
                let (_, seen) = record
                    .states
                    .get_or_insert_with(|| (self.abstraction.clone(), Default::default()));
                seen.insert(successors.state().to_vec());
                if seen.len() > most {
                    return Err(Limit::Size("locations", most).into());
                }
            }
            Objective::Fault | Objective::MaximalPath(_) | Objective::Growth(..) => {}
        }
        Ok(None)
    }
}
