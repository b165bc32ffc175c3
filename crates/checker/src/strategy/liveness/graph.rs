//! The graph in which a maximal path is looked for: the symbolic states that stay within a condition.

use timedart_network::{Ending, Word};
use timedart_product::{
    BoundSide, ClockContext, ClockFormula, Constraint, DeadlockScope, Transition, time_predecessors,
};

use super::parts::{ConfinedState, ConfinedStepper};
use crate::answer::Failure;
use crate::budget::{Budget, SearchResult};
use crate::expander::{IntegerFallback, StateExpander};
use crate::goal::{CompiledCondition, ConditionValue, GoalId};
use crate::job::StrategySetup;
use crate::space::{ClockSets, SourceStates, StateBatch, VectorBlock};

pub(super) struct LivenessGraph<'j> {
    pub(super) confinement: ConfinedStepper<'j>,
    trigger: Option<CompiledCondition>,
    /// Whether either condition has clocks.
    pub(super) is_timed: bool,
    fallback: IntegerFallback,
}

/// Whether a path can end in a state.
pub(super) enum DeadEnd {
    No,
    /// It can, where the formula holds.
    Yes(ClockFormula, Ending),
    /// It takes bounds that keep deadlocks to tell.
    Imprecise,
}

impl<'j> LivenessGraph<'j> {
    pub(super) fn new(setup: &StrategySetup<'j>, budget: &Budget) -> Self {
        let (compiled, mut evaluator) = (setup.job.goals.get(GoalId(0)), setup.evaluator());
        let is_timed = compiled.goal.is_timed();
        evaluator.holds_delays &= !is_timed;
        let confinement = ConfinedStepper {
            evaluator,
            stays: compiled.condition,
            crossing: setup.space(budget),
            budget: budget.clone(),
        };
        LivenessGraph { confinement, trigger: compiled.trigger, is_timed, fallback: setup.fallback }
    }

    /// Gives the nodes in which a path starts at time 0.
    pub(super) fn initial_nodes(
        &mut self,
        expander: &mut StateExpander,
        emit: &mut dyn FnMut(ConfinedState) -> SearchResult,
    ) -> SearchResult {
        let (transition, origin) = (
            expander.successors.initial()?.ok_or(Failure::InitialInvariant)?,
            expander.space.origin(),
        );
        expander.space.leave(&ClockContext { urgent: true, ..ClockContext::default() });
        self.confinement.take((&mut *expander.space, &origin), &[], &transition, emit)
    }

    /// Gives the nodes in which a path starts where the trigger holds, in a state of the explorer's source.
    pub(super) fn triggered_nodes(
        &mut self,
        expander: &mut StateExpander,
        state: &[VectorBlock],
        emit: &mut dyn FnMut(ConfinedState) -> SearchResult,
    ) -> SearchResult {
        let (target, context) =
            (expander.successors.state().to_vec(), expander.successors.context().clone());
        let stay = Transition { target, context, ..Transition::default() };
        for part in self
            .trigger
            .map_or(Ok(Vec::new()), |trigger| self.confinement.parts(trigger, &stay.target))?
        {
            self.confinement.take((&mut *expander.space, state), &part, &stay, emit)?;
        }
        Ok(())
    }

    /// Gives the successors of a node of the explorer's source, in an order that never changes.
    pub(super) fn successors(
        &mut self,
        expander: &mut StateExpander,
        (part, state): (usize, &[VectorBlock]),
        emit: &mut dyn FnMut(ConfinedState) -> SearchResult,
    ) -> SearchResult {
        let ConfinedStepper { evaluator, stays, .. } = &mut self.confinement;
        if !self.is_timed {
            let failing = expander.expand(StateBatch::of(state), |successor| {
                let (transition, symbolic) = (successor.transition, successor.symbolic);
                match evaluator.reader.holds(stays.id, &transition.target)? {
                    true => emit(ConfinedState { transition, part: 0, symbolic, guards: &[] }),
                    false => Ok(()),
                }
            })?;
            return failing.map_or(Ok(()), |failing| Err(Failure::Fault(failing.fault).into()));
        }
        let within = self.part(part, expander.successors.state())?;
        expander.counters.explored += 1;
        for action in expander.list()? {
            let StateExpander { successors, space, counters, .. } = &mut *expander;
            let admits = |guard: &[Constraint]| space.admits(state, &[guard, &within].concat());
            if admits(successors.guard(action)) {
                for transition in successors.fire(action, &admits)? {
                    counters.discovered += 1;
                    self.confinement.take((&mut **space, state), &within, transition, emit)?;
                }
            }
        }
        Ok(())
    }

    fn part(&mut self, part: usize, state: &[Word]) -> SearchResult<Vec<Constraint>> {
        if !self.is_timed {
            return Ok(Vec::new());
        }
        Ok(self.confinement.parts(self.confinement.stays, state)?.swap_remove(part))
    }

    /// A path may end where no delay leaves its part, and time never stops or nothing can move.
    pub(super) fn dead_end(
        &mut self,
        expander: &mut StateExpander,
        (part, state): (usize, &[VectorBlock]),
        budget: &Budget,
    ) -> SearchResult<DeadEnd> {
        let part = self.part(part, expander.successors.state())?;
        let StateExpander { successors, space, inexact, .. } = expander;
        let confined =
            ClockFormula::all(part.iter().map(|&wall| never_leaves(wall, successors.context())));
        if confined.truth() == Some(false) {
            return Ok(DeadEnd::No);
        }
        let held = SourceStates(&**space, StateBatch::of(state));
        let (last, ending) = if successors.context().is_unbounded() {
            let is_stuck = successors.deadlocks(DeadlockScope::All, None)?.truth() == Some(true);
            (confined, if is_stuck { Ending::Deadlock } else { Ending::EndlessWait })
        } else {
            let ConditionValue::Holds(last, inexact_reason) =
                self.confinement.evaluator.read_deadlock(confined, successors, &held, budget)?
            else {
                return Ok(DeadEnd::Imprecise);
            };
            inexact_reason.map_or(Ok(()), |reason| self.fallback.note_inexact(inexact, reason))?;
            (last, Ending::Deadlock)
        };
        Ok(held.find(&last, budget)?.map_or(DeadEnd::No, |_| DeadEnd::Yes(last, ending)))
    }
}

/// The values at which a constraint holds, and still does after every delay that is allowed.
fn never_leaves(wall: Constraint, context: &ClockContext) -> ClockFormula {
    match wall.side {
        BoundSide::Lower => wall.into(),
        BoundSide::Upper if context.implies(wall) => true.into(),
        BoundSide::Upper => time_predecessors(&[wall.negated()], context).negated(),
    }
}
