//! Tracks which of a query's premises hold in some state that its search visits, to detect vacuous
//! verdicts.
//!
//! This must never cost the query its answer, so a premise changes neither the clock bounds nor the
//! engine, and an error in it is no error of the search. Wherever the search cannot tell, it counts
//! the premise as reached, and then nothing is claimed about it.

use std::collections::BTreeSet;

use timedart_product::Successors;

use super::{CompiledCondition, CompiledGoal, ConditionEvaluator};
use crate::budget::Budget;
use crate::space::ValuationSets;

/// The premises of one goal that have been false in all states that one thread has visited.
#[derive(Default)]
pub(crate) struct PremiseTracker {
    /// The premises that have not been seen to hold, each with its position among the goal's
    /// premises.
    unreached: Vec<(usize, CompiledCondition)>,
}

impl PremiseTracker {
    pub(crate) fn new(goal: &CompiledGoal) -> Self {
        PremiseTracker { unreached: goal.premises.iter().copied().enumerate().collect() }
    }

    /// Tests the unreached premises in some symbolic states of the discrete state that `successors`
    /// has entered. `again` says that this discrete state has been visited before.
    #[inline]
    pub(crate) fn observe(
        &mut self,
        evaluator: &mut ConditionEvaluator,
        successors: &Successors,
        states: &dyn ValuationSets,
        again: bool,
        budget: &Budget,
    ) {
        if !self.unreached.is_empty() {
            self.unreached.retain(|&(_, premise)| {
                again && premise.is_untimed
                    || matches!(evaluator.rules_out(premise, successors, states, budget), Ok(true))
            });
        }
    }

    pub(crate) fn unreached(&self) -> UnreachedPremises {
        UnreachedPremises(Some(self.unreached.iter().map(|&(position, _)| position).collect()))
    }
}

/// The positions of the premises that are false in every state that some threads or ranks have
/// visited. The default, `None`, means that nothing is known, as with a strategy that does not
/// track premises.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct UnreachedPremises(Option<BTreeSet<usize>>);

impl UnreachedPremises {
    /// Adds what another thread or rank has seen in the same search. Only premises that neither has
    /// reached stay unreached.
    pub(crate) fn merge(&mut self, other: UnreachedPremises) {
        self.0 = match (self.0.take(), other.0) {
            (Some(own), Some(other)) => Some(&own & &other),
            (own, other) => own.or(other),
        };
    }

    pub(crate) fn positions(&self) -> impl Iterator<Item = usize> {
        self.0.iter().flatten().copied()
    }
}
