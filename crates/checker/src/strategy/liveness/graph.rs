//! The graph in which a maximal path is looked for: the symbolic states that stay within a condition.

use timedart_network::{Ending, Word};
use timedart_product::{
    BoundSide, ClockContext, ClockFormula, Constraint, FinalOrAllDeadlocks, Transition,
    time_predecessors,
};

use super::parts::{ConvexPartSuccessors, StateInConvexPart};
use crate::answer::Failure;
use crate::budget::{Budget, SearchResult};
use crate::expander::{IntegerFallback, StateExpander};
use crate::goal::{CompiledCondition, ConditionValue};
use crate::job::StrategySetup;
use crate::space::{ExpandedStates, StateBatch, ValuationSets, VectorBlock};

/// Computes the graph that a liveness search explores. A node is a symbolic state, together with
/// the convex part of the goal's condition that it lies in.
pub(super) struct LivenessGraph<'j> {
    pub(super) convex_parts: ConvexPartSuccessors<'j>,
    trigger: Option<CompiledCondition>,
    /// Whether the trigger or the condition to stay within compares a clock.
    pub(super) is_timed: bool,
    fallback: IntegerFallback,
}

/// Whether a maximal path can end in a state, by a deadlock or by letting time pass for ever.
pub(super) enum PathEndCheck {
    No,
    /// A maximal path can end in the state, at the clock values that satisfy the formula.
    Yes(ClockFormula, Ending),
    /// The L and U bounds are too coarse to tell.
    Imprecise,
}

impl<'j> LivenessGraph<'j> {
    pub(super) fn new(setup: &StrategySetup<'j>, budget: &Budget) -> Self {
        let (compiled, mut evaluator) = (setup.job.goals.only(), setup.evaluator());
        let is_timed = compiled.goal.is_timed();
        evaluator.holds_delays &= !is_timed;
        let convex_parts = ConvexPartSuccessors {
            evaluator,
            stays: compiled.condition,
            crossing: setup.space(budget),
            budget: budget.clone(),
        };
        LivenessGraph {
            convex_parts,
            trigger: compiled.trigger,
            is_timed,
            fallback: setup.fallback,
        }
    }

    /// Emits the nodes in which a path from the initial state can start.
    pub(super) fn initial_nodes(
        &mut self,
        expander: &mut StateExpander,
        emit: &mut dyn FnMut(StateInConvexPart) -> SearchResult,
    ) -> SearchResult {
        let (transition, origin) = (
            expander.successors.initial()?.ok_or(Failure::InitialInvariant)?,
            expander.space.origin(),
        );
        expander.space.set_source(&ClockContext { urgent: true, ..ClockContext::default() });
        self.convex_parts.take((&mut *expander.space, &origin), &[], &transition, emit)
    }

    /// Emits the nodes in which a path can start from the part of a reachable state that satisfies the
    /// trigger. The expander must have entered that state's discrete state.
    pub(super) fn triggered_nodes(
        &mut self,
        expander: &mut StateExpander,
        state: &[VectorBlock],
        emit: &mut dyn FnMut(StateInConvexPart) -> SearchResult,
    ) -> SearchResult {
        let (target, context) =
            (expander.successors.state().to_vec(), expander.successors.context().clone());
        let stay = Transition { target, context, ..Transition::default() };
        for part in self
            .trigger
            .map_or(Ok(Vec::new()), |trigger| self.convex_parts.parts(trigger, &stay.target))?
        {
            self.convex_parts.take((&mut *expander.space, state), &part, &stay, emit)?;
        }
        Ok(())
    }

    /// Emits the successors of a node, whose discrete state the expander must have entered. They
    /// always come in the same order, so that a path can be rebuilt from their positions.
    pub(super) fn successors(
        &mut self,
        expander: &mut StateExpander,
        (part, state): (usize, &[VectorBlock]),
        emit: &mut dyn FnMut(StateInConvexPart) -> SearchResult,
    ) -> SearchResult {
        let ConvexPartSuccessors { evaluator, stays, .. } = &mut self.convex_parts;
        if !self.is_timed {
            let failing = expander.expand(StateBatch::of(state), |successor| {
                let (transition, symbolic) = (successor.transition, successor.symbolic);
                match evaluator.reader.holds(stays.id, &transition.target)? {
                    true => emit(StateInConvexPart { transition, part: 0, symbolic, guards: &[] }),
                    false => Ok(()),
                }
            })?;
            return failing.map_or(Ok(()), |failing| Err(Failure::Fault(failing.fault).into()));
        }
        let within = self.part(part, expander.successors.state())?;
        expander.counters.explored += 1;
        expander.list().map(drop)?;
        let StateExpander { successors, space, counters, .. } = expander;
        successors.for_each_action(
            space,
            |space, guard| space.admits(state, &[guard, &within].concat()),
            |space, fired| {
                for transition in fired.outcome.map_err(Failure::Fault)? {
                    counters.discovered += 1;
                    self.convex_parts.take((&mut **space, state), &within, transition, emit)?;
                }
                Ok(())
            },
        )
    }

    fn part(&mut self, part: usize, state: &[Word]) -> SearchResult<Vec<Constraint>> {
        if !self.is_timed {
            return Ok(Vec::new());
        }
        Ok(self.convex_parts.parts(self.convex_parts.stays, state)?.swap_remove(part))
    }

    /// Tests whether a maximal path can end in a node. It can at clock values from which no delay
    /// leaves the node's convex part, if time can then pass for ever or the state is deadlocked.
    pub(super) fn path_end(
        &mut self,
        expander: &mut StateExpander,
        (part, state): (usize, &[VectorBlock]),
        budget: &Budget,
    ) -> SearchResult<PathEndCheck> {
        let part = self.part(part, expander.successors.state())?;
        let StateExpander { successors, space, inexact, .. } = expander;
        let confined = ClockFormula::all(
            part.iter().map(|&constraint| never_leaves(constraint, successors.context())),
        );
        if confined.truth() == Some(false) {
            return Ok(PathEndCheck::No);
        }
        let held = ExpandedStates(&**space, StateBatch::of(state));
        let (last, ending) = if successors.context().is_unbounded() {
            let is_stuck =
                successors.deadlocks(FinalOrAllDeadlocks::All, None)?.truth() == Some(true);
            (confined, if is_stuck { Ending::Deadlock } else { Ending::EndlessWait })
        } else {
            let ConditionValue::Holds(last, inexact_reason) =
                self.convex_parts.evaluator.read_deadlock(confined, successors, &held, budget)?
            else {
                return Ok(PathEndCheck::Imprecise);
            };
            if let Some(reason) = inexact_reason {
                self.fallback.note_inexact(inexact, reason)?;
            }
            (last, Ending::Deadlock)
        };
        Ok(held.find(&last, budget)?.map_or(PathEndCheck::No, |_| PathEndCheck::Yes(last, ending)))
    }
}

/// The clock valuations that satisfy a constraint, and still do after every delay that the
/// invariant allows.
fn never_leaves(constraint: Constraint, context: &ClockContext) -> ClockFormula {
    match constraint.side {
        BoundSide::Lower => constraint.into(),
        BoundSide::Upper if context.implies(constraint) => true.into(),
        BoundSide::Upper => time_predecessors(&[constraint.negated()], context).negated(),
    }
}
