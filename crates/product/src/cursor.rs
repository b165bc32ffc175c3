//! The flat automaton as a graph with numbered locations, for exporting and for simple clients.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use indexmap::IndexSet;
use timedart_network::{EdgeId, Fault, Reset, Word};

use crate::automaton::Automaton;
use crate::clocks::{BoundsPrecision, Constraint, satisfiable};
use crate::error::SuccessorResult;
use crate::successor::{FiredAction, SearchAbstraction, Successors};

/// The number of a discrete state that a [`Cursor`] has met.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DiscreteStateId(pub usize);

/// Explores the flat automaton one location at a time, and numbers the locations as it meets them.
pub struct Cursor<'a> {
    pub(crate) successors: Successors<'a>,
    pub(crate) states: IndexSet<Vec<Word>>,
}

/// An edge of the flat automaton.
#[derive(Clone, Debug)]
pub struct FlatStep {
    /// The step's clock guard. The invariants of the source and the target must hold in addition.
    pub guard: Vec<Constraint>,
    /// The clocks that the step resets, with their new values.
    pub resets: Vec<Reset>,
    /// The target location, or the run-time error that taking the step would cause.
    pub target: Result<DiscreteStateId, Box<Fault>>,
    /// The network's edges that the step is made of. Empty if the error is in a guard.
    pub edges: Vec<EdgeId>,
}

/// The steps from one location.
pub type Steps = Vec<FlatStep>;

impl Automaton<'_> {
    /// A cursor that uses the initial [assumptions](Self::assumptions) and no reductions.
    pub fn cursor(&self) -> Cursor<'_> {
        static NEVER: AtomicBool = AtomicBool::new(false);
        let assumptions = Arc::new(self.assumptions(&NEVER));
        let bounds = Arc::new(self.bounds(&assumptions, BoundsPrecision::Reachability, &[], &[]));
        Cursor::new(self.successors(
            &SearchAbstraction { assumptions, bounds, reductions: Arc::default() },
            &NEVER,
        ))
    }
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(successors: Successors<'a>) -> Self {
        Cursor { successors, states: IndexSet::new() }
    }

    /// The initial location.
    pub fn initial(&mut self) -> DiscreteStateId {
        DiscreteStateId(self.states.insert_full(self.successors.initial_state()).0)
    }

    /// The first process whose invariant fails in the initial state, if any does.
    pub fn initial_offender(&mut self) -> Option<timedart_network::ProcessId> {
        self.successors.initial_offender()
    }

    /// Replaces `steps` with the steps from a location whose guard is satisfiable within its
    /// invariant and is accepted by `wanted`.
    pub fn steps(
        &mut self,
        location: DiscreteStateId,
        wanted: &mut impl FnMut(&[Constraint]) -> bool,
        steps: &mut Steps,
    ) -> SuccessorResult<()> {
        steps.clear();
        if !self.successors.enter(&self.states[location.0])? {
            return Ok(());
        }
        let invariant: Vec<_> = self.successors.context().invariant().collect();
        let possible = |guard: &[Constraint]| satisfiable(guard, &invariant);
        self.successors.for_each_action(
            &mut self.states,
            |_, guard| possible(guard),
            |states, action| {
                if wanted(action.guard) {
                    push_steps(action, states, steps);
                }
                Ok(())
            },
        )
    }
}

/// Adds a step for each transition of an action, or one for its run-time error.
fn push_steps(action: FiredAction, states: &mut IndexSet<Vec<Word>>, steps: &mut Steps) {
    let FiredAction { edges, guard, outcome, .. } = action;
    let transitions = match outcome {
        Ok(transitions) => transitions,
        Err(fault) => {
            let target = Err(fault);
            return steps.push(FlatStep {
                guard: guard.to_vec(),
                resets: Vec::new(),
                target,
                edges: edges.to_vec(),
            });
        }
    };
    for transition in transitions {
        // The target's invariant is written at the target, so it is left out of the step's guard.
        let is_target_invariant = |own: &Constraint| {
            transition.resets.iter().all(|reset| reset.clock != own.clock)
                && transition.context.implies(*own)
        };
        let added = transition.guard[guard.len()..].iter().filter(|own| !is_target_invariant(own));
        steps.push(FlatStep {
            guard: guard.iter().chain(added).copied().collect(),
            resets: transition.resets.clone(),
            target: Ok(DiscreteStateId(states.insert_full(transition.target.clone()).0)),
            edges: edges.to_vec(),
        });
    }
}
